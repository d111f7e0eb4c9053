import gzip
import io
import zipfile

import pytest

from psne import InvalidInputError
from psne.files.votes import read_votes
from tests.psne.files.votes.files import LEFT, RIGHT, TIE, as_workbook, left_out, read, results

HEAD = "left,right,winner\n"
RECORD = '{"left": "a", "right": "b", "winner": "left"}'
SHEET = [("winner", "loser"), ("a", "b")]


def zipped(name, content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return file.getvalue()


AMBIGUOUS = {
    "a late option called left": (
        HEAD + "a,b,left\n" * 300 + "a,Left,left\n",
        r"line 302: an option is called 'Left'.*winner_is='",
        [({"winner_is": "side"}, ("a", "Left", LEFT))],
    ),
    "an option called tie": (
        HEAD + "a,tie,tie\n",
        r"line 2: an option is called 'tie'.*winner_is='",
        [({"winner_is": "side"}, ("a", "tie", TIE)), ({"winner_is": "name"}, ("a", "tie", RIGHT))],
    ),
    "a letter as a side, then as an option": (
        HEAD + "x,y,A\nx,a,A\n",
        r"line 3: an option is called 'a'.*winner_is='",
        [({"winner_is": "side"}, ("x", "a", LEFT))],
    ),
    "a letter as an option, then as a side": (
        HEAD + "x,a,A\nx,y,A\n",
        r"line 3: an option is called 'a'.*winner_is='",
        [({"winner_is": "side"}, ("x", "y", LEFT))],
    ),
    "labels that differ in case": (
        HEAD + "gpt,b,left\nb,GPT,GPT\n",
        r"line 3: 'GPT' and 'gpt' \(line 2\).*case='",
        [({"case": "keep"}, ("b", "GPT", RIGHT)), ({"case": "merge"}, ("b", "gpt", RIGHT))],
    ),
    "a comma before three digits": (
        'option,count,sum\na,9,2\na,9,"1,234"\n',
        r"line 3: .*'1,234'.*decimal='",
        [
            ({"decimal": "point"}, ("a", None, (9, 1234, None))),
            ({"decimal": "comma"}, ("a", None, (9, 1.234, None))),
        ],
    ),
    "a count with thousands": (
        "option;count;sum\na;1.200;5\n",
        r"line 2: .*'1.200'.*decimal='",
        [({"decimal": "comma"}, ("a", None, (1200, 5, None)))],
    ),
    "a point among decimal commas": (
        "option\tcount\tsum\na\t1\t0,5\na\t9\t1.234\n",
        r"line 3: .*'1.234'.*decimal='",
        [({"decimal": "comma"}, ("a", None, (9, 1234, None)))],
    ),
    "two layouts": (
        "Votes\nleft,right,model_a,model_b,winner\na,b,x,y,tie\n",
        r"line 2: .*layout='plain' .* or layout='arena'",
        [
            ({"layout": "arena"}, ("x", "y", TIE)),
            ({"left": "left", "right": "right"}, ("a", "b", TIE)),
        ],
    ),
    "two sheets": (
        as_workbook(May=SHEET, June=[SHEET[0], ("b", "a")]),
        r"line 1: .*'May', 'June'.*`sheet`",
        [({"sheet": "june"}, ("b", "a", LEFT))],
    ),
    "two encodings": (
        (HEAD + "É”,b,left\né,b,left\n").encode("cp1252"),
        r"line 3: .*mixes.*`encoding`",
        [({"encoding": "cp1252"}, ("é", "b", LEFT))],
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_an_ambiguity_names_its_line_and_the_flag_that_settles_it(case):
    source, message, settlements = AMBIGUOUS[case]
    with pytest.raises(InvalidInputError, match=message):
        read(source, skip_invalid=True)
    for flags, last in settlements:
        assert results(source, **flags)[-1] == last


def test_two_encodings_of_one_accent_are_one_label():
    assert results(HEAD + "caf\xe9,b,left\ncafe\u0301,b,left\n") == [("caf\xe9", "b", LEFT)] * 2


BROKEN = {
    "empty": ("\n\n", "has no rows"),
    "unknown columns": ("Title\nx;y;z\n1;2;3\n", r"'x', 'y', 'z'.*`left`, `right` and `winner`"),
    "a column twice": ("left,right,winner,Winner\n", "'winner' more than once"),
    "reordered header": ("winner,loser\na,b\nloser,winner\nb,a\n", "line 3: .*another order"),
    "too many cells": ("option,value,\na,0,5\n", "line 2: this row has 3 cells"),
    "unclosed quote": (HEAD + 'a,b,left\na,"b,left\na,b,left\n', "line 3: a quote"),
    "unclosed last quote": (HEAD + 'a,b,"left', "line 2: a quote"),
    "quote that swallows a row": (HEAD + '"a,b,left\n"c",d,left\n', "line 2: a quote"),
    "huge field": (HEAD + "a,b," + "x" * 4_000_001, "line 2: .*over 4,000,000 characters"),
    "huge quoted field": (HEAD + 'a,"' + ("x" * 999 + "\n") * 4001, "line 2: .*over 4,000,000"),
    "huge record": (RECORD + '\n{"left": "' + "x" * 9_000_000, "line 2: .*over 4,000,000"),
    "truncated gzip": (
        gzip.compress((HEAD + "a,b,left\n" * 99).encode())[:-5],
        "gzip .* cut short",
    ),
    "truncated json list": (f"[{RECORD},\n{RECORD}", "line 2: the JSON is cut short"),
    "truncated json lines": (f"{RECORD}\n{RECORD[:20]}", "line 2: the JSON is cut short"),
    "broken json line": (f"{RECORD}\n{RECORD[:20]}\n{RECORD}\n", "line 2: this JSON cannot"),
    "json under a comment": (f"// votes\n[{RECORD}]", "JSON with other text above"),
    "json of lists": ('[["left", "right", "winner"]]', "must be an object"),
    "json by column": ('{"winner": {"0": "a"}, "loser": {"0": "b"}}', "one record for each row"),
    "deep json": ('[{"left": ' + "[" * 100_000, "nested too deeply"),
    "truncated utf-16": ((HEAD + "a,b,left").encode("utf-16")[:-1], "cut short"),
    "truncated xlsx": (as_workbook(votes=SHEET)[:-99], "workbook is cut short"),
    "old xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504), r"old \.xls"),
    "zip": (zipped("votes.csv", HEAD), "not an xlsx workbook"),
    "binary": (b"\x7fELF" + bytes(99), "not a text file"),
    "too many labels": (
        "option,value\n" + "".join(f"o{n},1\n" for n in range(4097)),
        "line 4098: there are over 4,096",
    ),
    "not dicts": ([("a", "b")], "record 1 is of type tuple"),
    "not a table": (7, "type int cannot be read"),
}


@pytest.mark.parametrize("case", BROKEN)
def test_a_broken_file_is_refused_with_its_cause(case):
    source, message = BROKEN[case]
    with pytest.raises(InvalidInputError, match=message):
        read(source, skip_invalid=True)


@pytest.mark.parametrize(
    ("text", "message", "reason"),
    [
        (HEAD + "a,b,lfet\n", "'lfet'.*`left_word`", "unknown winner"),
        (HEAD + "x" * 201 + ",b,left\n", "at most 200", "invalid label"),
        (HEAD + "a\0,b,left\n", "no NUL", "invalid label"),
        ('\n{"winner": "\\ud800", "loser": "b"}', "valid Unicode", "invalid label"),
        ("winner,loser,rater\na,b," + "x" * 201, "the rater", "invalid rater"),
        ("condition_A,condition_B,is_A_selected\na,b,2", "not 1 or 0", "unknown winner"),
        (
            "model_a,model_b,winner_model_a,winner_model_b,winner_tie\na,b,1,1,0",
            "several winners",
            "unknown winner",
        ),
        ("option,value\na,inf\n", "not a number", "invalid number"),
        ("option,value\na,1e200\n", "too large", "invalid number"),
        ("option,count,sum\na,-1,0\n", "not a count", "invalid number"),
        ("option,count,sum\na,3,\n", "give both", "invalid number"),
    ],
)
def test_an_invalid_cell_stops_the_reading_or_is_reported(text, message, reason):
    with pytest.raises(InvalidInputError, match=f"line 2: .*{message}") as refusal:
        read(text)
    # To skip rows by their result would favour an option.
    assert ("skip_invalid=True" in str(refusal.value)) == (
        reason in ("invalid label", "invalid rater")
    )
    assert left_out(read(text, skip_invalid=True)[1].rows.reasons) == {reason: [2]}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"winner": "choice"}, "no column 'choice'; give `winner` one of 'left', 'right'"),
        ({"rater": "who"}, "no column 'who'; give `rater`"),
        ({"left": "right"}, "different columns"),
        ({"layout": "elo"}, "no layout 'elo'"),
        ({"layout": "pwcmp"}, "pwcmp does not fit"),
        ({"encoding": "gzip"}, "not an encoding"),
        ({"encoding": "hex"}, "not an encoding"),
        ({"left_word": "x", "tie_word": "X"}, "must all differ"),
    ],
)
def test_a_wrong_flag_is_named(flags, message):
    with pytest.raises(InvalidInputError, match=message):
        read(HEAD + "a,b,left\n", **flags)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InvalidInputError, match=r"cannot read .*absent\.csv"):
        read(tmp_path / "absent.csv")


@pytest.mark.parametrize(
    "packed", [gzip.compress(b"\n" * 20_000), zipped("xl/workbook.xml", " " * 20_000)]
)
def test_the_size_limit_holds_after_unpacking(packed):
    with (
        pytest.raises(InvalidInputError, match="over 10,000 bytes"),
        read_votes(packed, most_bytes=10_000),
    ):
        pass
