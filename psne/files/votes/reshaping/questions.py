"""A survey: a row for each respondent, and a column for each question, which names two options."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ....calendar import is_date
from ....errors import InvalidInputError
from ....models.votes import Reading
from ....remedies import placeholder
from ...tables import Record, Table
from ...tables.cells import fold, listed, shown
from ..numbers import mark_of
from ..winners import is_result_word
from .samples import Sample, plain_text, samples_of, unused_name

_MOST_FURTHER_HEADER_ROWS = 3
_LONGEST_HEADING = 2000

Pairs = dict[str, list[str]]


class _Column(NamedTuple):
    """`headings` has the column's cell in each row of the header."""

    name: str
    headings: list[str]
    answers: list[str]


def by_questions(table: Table, reading: Reading) -> Table | None:
    if reading.arm or reading.named_columns().keys() & {"option", "row", "loser"}:
        return None
    samples = samples_of(table, reading)
    depth = _further_header_rows(samples)
    columns = [
        _Column(own.name, [own.name, *own.texts[:depth]], [*filter(None, own.texts[depth:])])
        for own in samples
        if not (own.is_numeric or own.is_dated)
    ]
    if not (pairs := _pairs_of(columns)):
        return None
    for name, options in pairs.items():
        if len(options) != 2:
            raise InvalidInputError(
                f"the question {shown(name)} names {listed(options)}, and not two options",
                f"name both in its header, or give {placeholder('ignore', name)}",
            )
    pairs = {table.column(name) or name: pairs[name] for name in pairs}
    return _unfolded(table, pairs, depth, has_rater=bool(reading.rater))


def _further_header_rows(samples: Sequence[Sample]) -> int:
    for row in range(_MOST_FURTHER_HEADER_ROWS):
        filled = [own for own in samples if own.texts[row + 1 :] and own.texts[row]]
        if not filled or any(_is_data(own, row) for own in filled):
            return row
    return _MOST_FURTHER_HEADER_ROWS


def _is_data(column: Sample, row: int) -> bool:
    """Whether a cell is a number, a date, a text that comes again, or a choice from those above."""
    text = column.texts[row]
    if column.numbers[row] is not None or is_date(text) or text in column.texts[row + 1 :]:
        return True
    above = [column.name, *column.texts[:row]]
    return any(fold(own) != fold(text) and _named_in(own, [text]) for own in above)


def _pairs_of(columns: Sequence[_Column]) -> Pairs:
    """The options that each question names. The answers show which words are options."""
    asked = {column.name: chosen for column in columns if (chosen := _chosen_in(column))}
    options = {fold(option): option for chosen in asked.values() for option in chosen}
    if not options:
        return {}
    named = {
        column.name: max(
            (_named_in(text, [*options.values()]) for text in column.headings), key=len
        )
        for column in columns
        if column.name in asked or not column.answers or all(map(is_result_word, column.answers))
    }
    wording = _usual_wording(named)
    pairs = {}
    for column in columns:
        matches = named.get(column.name, ())
        found = [*dict.fromkeys(options.get(fold(match[0]), match[0]) for match in matches)]
        # An option that nobody chose is known only by its place in the question's wording.
        worded = (wording.fullmatch(text) for text in column.headings) if wording else ()
        for match in filter(None, worded):
            both = [options.get(fold(part), part) for part in match.groups()]
            if len(found) <= 2 and {*map(fold, asked.get(column.name, ()))} <= {*map(fold, both)}:
                found = both
        if column.name in asked or len(found) == 2:
            pairs[column.name] = found
    # A question such as `home or away` shares no option with another, and is no comparison.
    times = Counter(option for found in pairs.values() for option in found)
    shared = {name: own for name, own in pairs.items() if any(times[each] > 1 for each in own)}
    is_alone = len(columns) == 1 and len(times) == 2
    return pairs if is_alone else shared if 2 in map(len, shared.values()) else {}


def _chosen_in(column: _Column) -> list[str]:
    """The answers that the column's header names, if most answers are of those."""
    answers = Counter(column.answers)
    named = [
        answer
        for answer in answers
        if mark_of(answer) is None
        if any(_named_in(text, [answer]) and fold(text) != fold(answer) for text in column.headings)
    ]
    others = sum(answers[a] for a in answers if a not in named and not is_result_word(a))
    return named if sum(map(answers.__getitem__, named)) > others else []


def _named_in(heading: str, options: Sequence[str]) -> list[re.Match[str]]:
    """An option is not found inside a longer name, as `gpt-4` is inside `gpt-4.1`."""
    heading = heading[:_LONGEST_HEADING]
    present = [option for option in options if option.lower() in heading.lower()]
    # Case is kept where it can be, so that the option `A` is not found in `a shop`.
    patterns = [
        re.escape(option) if option in heading else f"(?i:{re.escape(option)})"
        for option in sorted(present, key=len, reverse=True)
    ]
    either = rf"(?<![^\W_])(?<!\w[-.])(?:{'|'.join(patterns)})(?![^\W_]|[-.]\w)"
    return [*re.finditer(either, heading)] if patterns else []


def _usual_wording(named: dict[str, list[re.Match[str]]]) -> re.Pattern[str] | None:
    """The commonest text round a question's two options, whatever the question's number."""
    wordings: Counter[tuple[str, ...]] = Counter()
    for one, other in (found for found in named.values() if len(found) == 2):
        text = one.string
        parts = text[: one.start()], text[one.end() : other.start()], text[other.end() :]
        if parts[1] != " ":
            wordings[tuple(re.sub(r"\d+", r"\\d+", re.escape(part)) for part in parts)] += 1
    return re.compile(r"(.{1,200}?)".join(wordings.most_common(1)[0][0])) if wordings else None


def _unfolded(table: Table, pairs: Pairs, depth: int, *, has_rater: bool) -> Table:
    kept = [name for name in table.header if name not in pairs]
    roles = {role: unused_name(role, kept) for role in ("left", "right", "winner")}
    left, right, winner = roles.values()
    by_pair: dict[frozenset[str], list[str]] = {}
    for name, options in pairs.items():
        by_pair.setdefault(frozenset(options), []).append(name)
    again = max(by_pair.values(), key=len)
    respondent = [unused_name("respondent", kept)] * (len(again) > 1)

    def records() -> Iterator[tuple[int, Record]]:
        rows = iter(table)
        for line, _ in islice(rows, depth):
            table.ignored.add("part of the header", line)
        for line, record in rows:
            own = {name: record.get(name) for name in kept} | dict.fromkeys(respondent, line)
            for name, (one, other) in pairs.items():
                if plain_text(record.get(name)):
                    yield line, {**own, left: one, right: other, winner: record[name]}

    note = f"a row for each answer to {listed(pairs)}"
    long = table.recast([*roles.values(), *respondent, *kept], records(), note)
    long.reshaped.implied |= {**roles, "winner_is": "name"}
    if respondent and not has_rater:
        long.reshaped.refusal = InvalidInputError(
            f"the questions {listed(again)} compare the same two options",
            f"if they ask the same thing, give {placeholder('rater', respondent[0])}, and if not, "
            f"keep one and give the others as in {placeholder('ignore', again[-1])}",
        )
    return long
