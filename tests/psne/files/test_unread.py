"""Columns that are not read, judged by what they hold."""

import io

import numpy as np
import pytest

import psne
from benchmarks.columns import HARMLESS, PLANTED, SPARE, file_of, play
from psne.files.periods import read_periods
from psne.files.votes import spare
from psne.models.votes import Reading

# Three raters who all lean one way look just like three segments that do.
_CAUGHT = {name: make for name, make in PLANTED.items() if not name.startswith("3 raters")}


def of_columns(result):
    return [doubt for doubt in result.doubts if doubt.code == "unread_column"]


def codes(result):
    return [doubt.code for doubt in of_columns(result)]


@pytest.mark.parametrize("name", _CAUGHT)
def test_planted_column_is_a_doubt_where_it_gives_a_verdict(name):
    played = [play(_CAUGHT[name], seed) for seed in range(8)]
    assert sum(certified and not doubted for certified, doubted in played) <= 1
    assert sum(doubted for _, doubted in played) >= 3


@pytest.mark.parametrize("name", HARMLESS)
def test_harmless_columns_are_rarely_a_doubt(name):
    assert sum(play(HARMLESS[name], seed)[1] for seed in range(6)) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("name", _CAUGHT)
def test_silent_verdicts_from_a_planted_column_are_consistent_with_delta(name):
    played = (play(_CAUGHT[name], seed) for seed in range(60))
    # At a rate of 5%, more than 7 of 60 come once in a hundred times.
    assert sum(certified and not doubted for certified, doubted in played) <= 7


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("a ramp, by dates", {"period": SPARE}),
        ("a ramp, by visitors' times", {"period": SPARE}),
        ("two tests in one file", {"period": SPARE}),
        ("two measures", {"where": f"{SPARE}=osto"}),
        ("subtotals", {"where": f"{SPARE}!=kaikki"}),
        ("votes that a flag disowns", {"where": f"{SPARE}=ja"}),
        ("60 judgements, on 5 criteria each", {"item": SPARE}),
    ],
)
def test_doubt_names_the_column_and_a_flag_that_settles_it(name, remedy):
    [doubt] = of_columns(psne.analyze(file_of(PLANTED[name], 0)))
    [(flag, value)] = remedy.items()
    assert f"{flag}='{value if '!' in value else SPARE}" in doubt.message
    settled = psne.analyze(file_of(PLANTED[name], 0), **remedy)
    assert not settled.certified
    assert "unread_column" not in codes(settled)
    assert not codes(psne.analyze(file_of(PLANTED[name], 0), ignore=SPARE))


def test_two_visitors_who_fill_a_file_are_a_doubt_even_as_its_raters():
    rows = [f"u{k},{'ab'[k % 2]},{int(k % 5 == 0)}" for k in range(100)]
    text = "\n".join(["who,option,value", *rows, *["x,a,1", "y,b,0"] * 150]).encode()
    for reading in ({}, {"rater": "who"}):
        assert codes(psne.analyze(io.BytesIO(text), **reading)) == ["unread_column"]


def test_another_judges_verdict_or_a_rate_beside_the_sums_is_no_doubt():
    rng = np.random.default_rng(0)
    winners = np.where(rng.random(300) < 0.68, "fern", "moss")
    picks = np.where(rng.random(300) < 0.8, winners, np.where(winners == "fern", "moss", "fern"))
    votes = (
        {"winner": w, "loser": "fernmoss".replace(w, ""), "x": p}
        for w, p in zip(winners, picks, strict=True)
    )
    sums = rng.binomial(1000, [0.05, 0.07], (14, 2)).tolist()
    totals = (
        {"period": day, "option": arm, "count": 1000, "sum": total, "x": f"{total / 1000:.0%}"}
        for day, own in enumerate(sums)
        for arm, total in zip("ab", own, strict=True)
    )
    for analysis in map(psne.analyze, (votes, totals)):
        assert (analysis.certified, codes(analysis)) == (True, [])


def test_total_among_the_dates_is_a_doubt():
    days = [("2027-01-13", 1000, 50), ("2027-01-14", 1200, 66), ("Summe", 2200, 116)]
    rows = [
        f"{day},{arm},{n},{s + 9 * (arm == 'b') * (1 + (n > 2000))}"
        for day, n, s in days
        for arm in "ab"
    ]
    text = "\n".join(["period,option,count,sum", *rows]).encode()
    [doubt] = of_columns(psne.analyze(io.BytesIO(text)))
    assert "where='period!=Summe'" in doubt.message


def test_import_keeps_the_doubt_and_so_does_its_export():
    study = psne.Experiment.duel(options=["teal", "plum"])
    file = file_of(PLANTED["votes that a flag disowns"], 0)
    assert codes(study.import_votes(file).status) == ["unread_column"]
    study.export(exported := io.BytesIO())
    assert codes(psne.analyze(io.BytesIO(exported.getvalue()))) == ["unread_column"]


def test_report_keeps_the_doubt_until_the_file_comes_with_its_remedy():
    def periods(**reading):
        return read_periods(file_of(PLANTED["subtotals"], 0), Reading(**reading), "arms")

    study = psne.Experiment.arms(options=["teal", "plum"], periods=True)
    doubled = study.report_periods(periods())
    assert codes(doubled) == ["unread_column"]
    typed = [each.model_copy(update={"unread_columns": None}) for each in periods()]
    assert codes(study.report_periods(typed)) == ["unread_column"]
    dismissed = study.report_periods(periods(ignore=SPARE))
    assert (codes(dismissed), dismissed.changes) == ([], 0)
    assert codes(study.report_periods(periods())) == ["unread_column"]
    settled = study.report_periods(periods(where=f"{SPARE}!=kaikki"), replace=True)
    assert (codes(settled), 2 * settled.samples.answered) == ([], doubled.samples.answered)


def test_file_too_large_to_check_says_which_columns_were_let_go(monkeypatch):
    monkeypatch.setattr(spare, "MOST_KEYS", 1200)
    analysis = psne.analyze(file_of(HARMLESS["even votes"], 0))
    assert any("too large to check its columns 'c4'" in each for each in analysis.warnings)
    assert analysis.samples == 500
