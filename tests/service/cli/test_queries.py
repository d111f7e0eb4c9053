import csv
import errno
import io

import openpyxl
import pytest

import psne
from tests.psne.client.test_client import counts
from tests.service.cli.test_commands import run


@pytest.fixture
def file(tmp_path):
    return tmp_path / "queries.csv"


@pytest.fixture
def ask(server_url, fresh_name, file):
    def ask(count, *flags):
        return run("ask", fresh_name, "--count", count, "--out", file, "--url", server_url, *flags)

    return ask


@pytest.fixture
def tell(server_url, fresh_name, file):
    def tell(rows, *flags, **how):
        save(file, rows, **how)
        return run("tell", fresh_name, file, "--url", server_url, *flags)

    return tell


@pytest.fixture
def duel(client, fresh_name):
    return lambda *options, **tuning: client.duel(fresh_name, options=options, seed=0, **tuning)


def rows_of(file):
    with file.open(newline="", encoding="utf-8-sig") as text:
        return list(csv.DictReader(text))


def filled(file, column, *cells):
    return [row | {column: cell} for row, cell in zip(rows_of(file), cells, strict=True)]


def save(file, rows, encoding="utf-8", delimiter=",", title=False):
    table = [["Batch 1"], []] * title + [list(rows[0]), *(list(row.values()) for row in rows)]
    if encoding == "xlsx":
        book = openpyxl.Workbook()
        for row in table:
            book.active.append(row)
        book.save(file)
    else:
        with file.open("w", newline="", encoding=encoding) as text:
            csv.writer(text, delimiter=delimiter).writerows(table)


def wins(study):
    [cell] = study.cells()
    return {cell.left: cell.left_wins, cell.right: cell.right_wins, "ties": cell.ties}


def test_more_than_one_request_holds_goes_out_and_counts_once(duel, ask, tell, file):
    study = duel("a", "b")
    assert "before the leases end, at 20" in ask(1100, "--rater", "007").stderr
    rows = filled(file, "winner", *["tie"] * 1100)
    assert "1,100 accepted (lines 2-1101)" in tell(rows).stdout
    again = tell(rows)
    assert (again.exit_code, "1,100 duplicate" in again.stdout) == (0, True)
    assert counts(study) == (1100, 0)
    assert [rater.rater for rater in study.raters()] == ["007"]


@pytest.mark.parametrize(
    "how",
    [
        {"encoding": "utf-16", "delimiter": "\t"},
        {"encoding": "cp1252", "delimiter": ";", "title": True},
        {"encoding": "xlsx", "title": True},
    ],
)
def test_file_is_read_however_it_was_saved(duel, ask, tell, file, how):
    study = duel("café", "NA")
    ask(5)
    first_left = rows_of(file)[0]["left"]
    rows = filled(file, "winner", " Left ", "CAFÉ", "NA", "café", "Tie")
    assert (
        tell([{key.title(): cell for key, cell in r.items()} for r in rows], **how).exit_code == 0
    )
    expected = {"café": 2, "NA": 1, "ties": 1}
    expected[first_left] += 1
    assert wins(study) == expected


def test_no_text_becomes_a_formula_and_names_still_win(duel, ask, tell, file):
    study = duel("=1+1", "@b")
    study.set_items([{"id": "-1", "prompt": "+é", "contents": {"=1+1": "=A1", "@b": "x\n,y"}}])
    ask(2, "--max-samples", 10)
    assert file.read_bytes().startswith(b"\xef\xbb\xbfquery_id,")
    for row in rows_of(file):
        assert (row["item"], row["prompt"]) == ("'-1", "'+é")
        shown = {row[side]: row[f"{side}_content"] for side in ("left", "right")}
        assert shown == {"'=1+1": "'=A1", "'@b": "x\n,y"}
    tell(filled(file, "winner", "=1+1", "'=1+1"))
    assert wins(study) == {"=1+1": 2, "@b": 0, "ties": 0}


def test_totals_with_decimal_commas(client, fresh_name, ask, tell, file):
    study = client.game(fresh_name, rows=["x", "y"], columns=["z"], outcome={"sigma": 1})
    ask(1, "--max-samples", 4)
    [row] = rows_of(file)
    assert (row["samples"], row["count"], row["sum"]) == ("4", "", "")
    assert "asked for 4" in tell([row | {"count": 5, "sum": 1}]).stderr
    assert "both count and sum" in tell([row | {"count": 2}]).stderr
    assert "--decimal" in tell([row | {"count": 2, "sum": "1,500"}], delimiter=";").stderr
    tell([row | {"count": 2, "sum": "-1,5"}], delimiter=";")
    assert [cell.mean for cell in study.cells() if cell.samples] == [-0.75]


@pytest.mark.parametrize(
    ("options", "winner", "complaint"),
    [
        (("left", "b"), "left", "--winner-is"),
        (("skip", "b"), "skip", "--winner-is"),
        (("gpt", "GPT"), "gpt", "write left or right"),
        (("x", "y"), "lfet", "'lfet'"),
    ],
)
def test_one_doubtful_row_stops_the_whole_file(duel, ask, tell, file, options, winner, complaint):
    study = duel(*options)
    ask(3)
    result = tell(filled(file, "winner", "", winner, "tie"))
    assert result.exit_code == 1
    assert complaint in result.stderr.split("line 3: ")[1]
    assert counts(study) == (0, 3)


def test_flag_settles_an_option_called_left(duel, ask, tell, file):
    study = duel("left", "b")
    ask(8)
    tell(filled(file, "winner", *["left"] * 8), "--winner-is", "name")
    assert wins(study) == {"left": 8, "b": 0, "ties": 0}


def test_two_answers_to_one_query_or_one_to_none_are_refused(duel, ask, tell, file):
    study = duel("x", "y")
    ask(1)
    [row] = filled(file, "winner", "left")
    complaints = tell([row, row | {"winner": "right"}, row | {"query_id": ""}]).stderr
    assert "line 3: line 2 answers this query too" in complaints
    assert "line 4: this answer has no query_id" in complaints
    assert counts(study) == (0, 1)


def test_each_result_is_reported_with_its_lines(client, fresh_name, ask, tell, file):
    study = client.arms(fresh_name, options=["a", "b"])
    ask(7)
    rows = filled(file, "value", 1, 1, 0.5, 7, "", "Skip", 0)
    rows[-1]["query_id"] = "q-mistyped"
    study.tell({"query_id": rows[k]["query_id"], "value": 1 - k} for k in (0, 1))
    result = tell(rows)
    assert [line.split(":")[0] for line in result.stdout.splitlines()[:7]] == [
        "1 accepted (line 4)",
        "1 accepted (line 7)",
        "1 duplicate (line 2)",
        "1 conflict (line 3)",
        "1 invalid (line 5)",
        "1 unknown (line 8)",
        "1 unfilled (line 6)",
    ]
    assert (result.exit_code, result.stderr) == (1, "Error: 3 answers were not stored\n")
    assert counts(study) == (3, 3)


def test_ask_explains_fewer_queries_and_none(duel, ask, tell, file):
    study = duel("a", "b", budget=2)
    assert "fewer than 5" in ask(5).stderr
    rows = filled(file, "winner", "tie", "tie")
    file.unlink()
    waiting = ask(5)
    assert (waiting.exit_code, "outstanding" in waiting.stderr, file.exists()) == (4, True, False)
    study.tell({"query_id": row["query_id"], "winner": "tie"} for row in rows)
    ended = ask(5)
    assert (ended.exit_code, "budget is spent" in ended.stderr, file.exists()) == (3, True, False)


def test_standard_output_holds_only_the_file(duel, server_url):
    shown = run("ask", duel("a", "b").name, "--count", 2, "--url", server_url).stdout
    assert [row["winner"] for row in csv.DictReader(io.StringIO(shown))] == ["", ""]
    assert shown.startswith("query_id,")


def test_existing_file_is_kept_and_nothing_is_leased(duel, ask, file):
    study = duel("a", "b")
    file.write_text("answers")
    assert ask(2).exit_code == 1
    assert (file.read_text(), study.status().queries.issued) == ("answers", 0)


def test_queries_that_cannot_be_written_are_given_back(duel, ask, file, monkeypatch):
    def full_disk(*_):
        yield b"query_id"
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("psne_service.cli.ask.query_lines", full_disk)
    study = duel("a", "b")
    assert "(No space left on device); they were given back" in ask(3).stderr
    assert (counts(study), file.exists()) == ((0, 0), False)


def test_queries_leased_before_a_failure_are_still_written(duel, ask, file, monkeypatch):
    real = psne.RemoteExperiment.ask

    def once(study, count, **wanted):
        if count < 3:
            raise psne.ServerUnavailableError("no answer")
        return real(study, 2, **wanted)

    monkeypatch.setattr(psne.RemoteExperiment, "ask", once)
    duel("a", "b")
    result = ask(3)
    assert (result.exit_code, "no answer" in result.stderr, len(rows_of(file))) == (1, True, 2)
