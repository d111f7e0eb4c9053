"""Queries as a CSV file for people to fill in, and the outcomes in one that comes back."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, field

from ..errors import InvalidInputError
from ..models.ask_tell import Outcome, Query
from ..models.kinds import DUEL_COUNTS, SUMS
from ..models.votes import Reading
from .tables import Record, Source, Table, open_table, text_of, trim
from .tables.cells import fold, shown
from .tables.writing import Cell, csv_lines, unguard
from .votes.faults import NO_ANSWER
from .votes.numbers import Numbers
from .votes.winners import LEFT, RIGHT, TIE, Winners

MOST_FAULTS = 10

_ANSWERS = ("winner", *DUEL_COUNTS, "value", *SUMS)
_COUNTS = (*DUEL_COUNTS, "count")
_COLUMNS = ("query_id", "left", "right", "samples", *_ANSWERS, "rater", "seconds")
_SIDES = {LEFT: "left", TIE: "tie", RIGHT: "right"}
_SKIPS = ("skip", "skipped")


def answer_columns(queries: Sequence[Query], *, in_bulk: bool) -> tuple[str, ...]:
    """With items, a query holds one sample however many were wanted."""
    first = queries[0]
    if in_bulk and not first.item:
        return SUMS if first.left is None else DUEL_COUNTS
    return ("value",) if first.left is None else ("winner",)


def query_lines(queries: Sequence[Query], columns: tuple[str, ...]) -> Iterator[bytes]:
    """Spreadsheets need a byte-order mark to know UTF-8. It trips scripts, so ASCII has none."""
    rows = [_cells(query, columns) for query in queries]
    header = list(rows[-1])
    if not all(str(cell).isascii() for row in rows for cell in row.values()):
        yield "\ufeff".encode()
    for line in csv_lines(header, (map(row.get, header) for row in rows)):
        yield line.encode()


def _cells(query: Query, columns: tuple[str, ...]) -> dict[str, Cell]:
    cells: dict[str, Cell] = {"query_id": query.id}
    cells |= query.model_dump(include={"left", "right", "row", "column", "option"})
    if item := query.item:
        shown = {"left_content": item.left, "right_content": item.right, "content": item.option}
        cells |= {"item": item.id, "prompt": str(item.prompt)}
        cells |= {name: str(content) for name, content in shown.items() if content}
    if columns in (DUEL_COUNTS, SUMS):
        cells["samples"] = query.samples
    cells |= dict.fromkeys((*columns, "rater"))
    return cells | {"expires_at": f"{query.expires_at:%Y-%m-%dT%H:%M:%SZ}"}


@dataclass(slots=True)
class Answers:
    """Each outcome with its line. If there are faults, the outcomes may be incomplete."""

    unit: str
    outcomes: list[tuple[int, Outcome]] = field(default_factory=list)
    unfilled: list[int] = field(default_factory=list)
    faults: list[InvalidInputError] = field(default_factory=list)


def read_answers(source: Source, reading: Reading) -> Answers:
    remedy = (
        "answers need query_id, and winner, value, count and sum, or left_wins and right_wins; "
        "keep the header that the queries came with"
    )
    with open_table(
        source, _is_header, sheet=reading.sheet, encoding=reading.encoding, header_remedy=remedy
    ) as table:
        return _Reader(table, reading).answers()


def _is_header(keys: Set[str]) -> bool:
    return "query_id" in keys and not keys.isdisjoint(_ANSWERS)


class _Reader:
    def __init__(self, table: Table, reading: Reading) -> None:
        self._table = table
        self._columns = {key: name for key in _COLUMNS if (name := table.column(key))}
        self._numbers = Numbers(table, reading.decimal)
        self._winners = Winners(reading, _SIDES.values(), "left", "right")
        self._winner_is = reading.winner_is
        self._earlier: dict[str, tuple[int, Outcome]] = {}

    def answers(self) -> Answers:
        answers = Answers(self._table.unit)
        for line, record in self._table:
            try:
                self._take(line, record, answers)
            except InvalidInputError as fault:
                answers.faults.append(self._table.error(line, fault))
                if len(answers.faults) == MOST_FAULTS:
                    return answers
        try:
            self._numbers.finish()
        except InvalidInputError as fault:
            answers.faults.append(fault)
        return answers

    def _take(self, line: int, record: Record, answers: Answers) -> None:
        row = {key: record.get(name) for key, name in self._columns.items()}
        # A spreadsheet may have changed the case of anything, and ids are in lower case.
        query_id = _text(row["query_id"]).lower()
        answer = self._answer(line, row)
        if not answer:
            answers.unfilled += [line] if query_id else []
            return
        if not query_id:
            raise InvalidInputError("this answer has no query_id; restore it, or remove the row")
        rater = _text(row.get("rater")) or None
        seconds = self._numbers.number(row.get("seconds"), line)
        outcome = Outcome.parse(
            {"query_id": query_id, **answer, "rater": rater, "seconds": seconds}
        )
        self._check_size(outcome, self._numbers.count(row.get("samples"), line))
        first_line, first = self._earlier.setdefault(query_id, (line, outcome))
        if first != outcome:
            raise InvalidInputError(
                f"{answers.unit} {first_line} answers this query too, and a query takes one "
                "answer; keep one of the two"
            )
        answers.outcomes.append((line, outcome))

    def _answer(self, line: int, row: Record) -> dict[str, object]:
        answer: dict[str, object] = {}
        for key in _ANSWERS:
            cell = row.get(key)
            if key == "winner":
                answer |= self._duel(_text(cell), _text(row.get("left")), _text(row.get("right")))
            elif fold(text_of(cell)) in _SKIPS:
                answer["skip"] = True
            else:
                read = self._numbers.count if key in _COUNTS else self._numbers.number
                if (number := read(cell, line)) is not None:
                    answer[key] = number
        return answer

    def _duel(self, winner: str, left: str, right: str) -> dict[str, object]:
        if not winner:
            return {}
        word = fold(winner)
        named = 0 if self._winner_is == "side" else [fold(left), fold(right)].count(word)
        if named == 2:
            raise InvalidInputError(
                f"the winner {shown(winner)} could be either option; write left or right"
            )
        if named and word in _SKIPS and self._winner_is is None:
            raise InvalidInputError(
                f"{shown(winner)} could be the winner or a skip",
                "give {winner_is=side} or {winner_is=name}",
            )
        if not named and word in NO_ANSWER:
            return {"skip": True} if word in _SKIPS else {}
        for label in filter(None, (left, right)):
            self._winners.note_option(label)
        return {"winner": _SIDES[self._winners.of(winner, left or "left", right or "right")]}

    @staticmethod
    def _check_size(outcome: Outcome, asked: int | None) -> None:
        given = sum(getattr(outcome, key) or 0 for key in _COUNTS)
        if asked is not None and given > asked:
            raise InvalidInputError(
                f"this row holds {given:,} samples, but its query asked for {asked:,}; "
                f"report only the first {asked:,}"
            )


def _text(cell: object) -> str:
    return trim(unguard(trim(text_of(cell))))
