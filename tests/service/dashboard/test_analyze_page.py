"""Dropping a file on the dashboard to see what it proves."""

from tests.support.pages import MARKUP, submit, text_of

ODD = "a,b,c,weight\n" + "oak,elm,oak,30\nelm,oak,elm,2\n"


def analyzed(http, text, **fields):
    return " ".join(
        text_of(submit(http, "/analyze", {"file": ("votes.csv", text)}, **fields)).split()
    )


def test_a_known_layout_needs_no_choices_and_stays_text(http):
    text = f"winner\tloser\t{MARKUP}\n" + f"{MARKUP}\telm\t\n" * 30
    response = submit(http, "/analyze", {"file": ("votes.tsv", text)})
    assert (MARKUP in response.text, "certified at delta 0.05" in text_of(response)) == (
        False,
        True,
    )
    assert "30 of 30 rows used" in analyzed(http, text)


def test_a_guess_is_called_one_and_a_doubt_names_its_field(http):
    assert "give “weight” under “Votes in a row”" in analyzed(http, ODD)
    page = analyzed(http, ODD, weight="weight")
    assert ("The winner is oak" in page, "The columns are a guess" in page) == (True, True)
    assert "Not used: weight" in analyzed(http, ODD, ignore="weight")


def test_picks_replace_what_was_found(http):
    shape = {"shape": "winner loser", "weight": "weight"}
    assert "pick its column" in analyzed(http, ODD, **shape)
    page = analyzed(http, ODD, **shape, winner="b", loser="a")
    assert ("The winner is elm" in page, "are a guess" in page) == (True, False)


def test_an_ab_test_takes_its_range_direction_and_periods(http):
    text = "date,option,count,sum\n2027-01-04,old,900,4500\n2027-01-04,new,900,2700\n"
    assert "“Lowest value” and “Highest value”" in analyzed(http, text)
    terms = {"low": "0", "high": "10", "better": "lower", "control": "old"}
    page = analyzed(http, text, **terms)
    assert ("The winner is new" in page, "-40.0%" in page, "1 period" in page) == (True, True, True)
    assert "Not used: date" in analyzed(http, text, **terms, period=" none")


def test_a_file_that_is_no_table_is_named(http):
    assert "a PDF" in analyzed(http, "%PDF-1.7")
