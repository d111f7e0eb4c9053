"""Label Studio's tasks, unfolded to one record for each annotation."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from ...errors import InvalidInputError
from ...models.votes import Reading
from ...remedies import literal, placeholder
from ..tables import Record, Table, column_key
from ..tables.cells import fold, is_blank, listed, shown, text_of
from .conditions import NO_VOTE
from .names import ITEMS
from .unfolding import Unfolded

_ROLES = {role: role for role in ("left", "right", "winner", "rater", "item")}


def every_annotation(table: Table, columns: Mapping[str, str], reading: Reading) -> Unfolded:
    tasks = _Tasks(table, columns, reading)
    if tasks.answer == "selected":
        reading = reading.model_copy(update={"winner_is": "side"})
    return Unfolded(table.unfolded(tasks.annotations), {**columns, **_ROLES}, reading)


class _Tasks:
    """`left` and `right` name keys of a task's data, and `winner` one of its questions.

    The `answer` is what a Pairwise tag has `selected`, or without one, a Choices tag's `choices`.
    """

    def __init__(self, table: Table, columns: Mapping[str, str], reading: Reading) -> None:
        self._columns = columns
        self._reading = reading
        self._sides: tuple[str, str] | None = None
        self._questions: set[str] = set()
        self.answer = "selected"
        with suppress(InvalidInputError):  # it is raised again, with its line
            first = [each for task in table.sample() for each in self._annotations_of(task)]
            has_selected = any(self._answers(each, "selected") for each in first)
            if not has_selected and any(self._answers(each, "choices") for each in first):
                self.answer = "choices"

    def annotations(self, task: Record) -> Iterator[Record]:
        """A task that has none gives one record, so that it is counted."""
        data = _nested(task.get(self._columns["data"]), dict, "data")
        left, right = self._sides = self._sides or _sides(data, self._reading)
        for annotation in self._annotations_of(task) or [{}]:
            if not annotation:
                yield {**task, NO_VOTE: "the task has no annotation"}
            elif fold(text_of(annotation.get("was_cancelled"))) in ("true", "1"):
                yield {**task, NO_VOTE: "the annotation was cancelled"}
            else:
                yield {
                    **task,
                    "left": data.get(left),
                    "right": data.get(right),
                    "winner": self._winner(annotation),
                    "rater": self._rater(annotation, data),
                    "item": self._item(data),
                }

    def _annotations_of(self, task: Record) -> list[Record]:
        return _objects(task.get(self._columns["annotations"]), "annotations")

    def _answers(self, annotation: Record, key: str) -> list[tuple[str, object]]:
        """Lists an annotation's answers, each with its question."""
        wanted, answers = fold(self._reading.winner or key), []
        for result in _objects(annotation.get("result"), "result"):
            value = _nested(result.get("value"), dict, "value")
            question = text_of(result.get("from_name"))
            if key in value and wanted in (key, fold(question)):
                answers.append((question, value[key]))
        return answers

    def _winner(self, annotation: Record) -> object:
        answers = self._answers(annotation, self.answer)
        self._questions.update(question for question, _ in answers)
        # Answers to "which is safer?" and "which is funnier?" must not be added up.
        if len(answers) > 1 or len(self._questions) > 1:
            raise InvalidInputError(
                f"there are several questions ({listed(sorted(self._questions))})",
                "choose one with {winner}",
            )
        answer = answers[0][1] if answers else None
        return " and ".join(map(str, answer)) if isinstance(answer, list) else answer

    def _item(self, data: Record) -> object:
        if self._reading.item:
            return data[_key(data, self._reading.item, "item")]
        keys = {column_key(key): key for key in data}
        ignored = {*map(column_key, self._reading.ignore)}
        return next((data[keys[name]] for name in ITEMS if name in keys.keys() - ignored), None)

    def _rater(self, annotation: Record, data: Record) -> object:
        name = self._reading.rater
        fields = {**data, **annotation}
        rater = fields.get(_key(fields, name, "rater") if name else "completed_by")
        return rater.get("id", rater.get("email")) if isinstance(rater, dict) else rater


def _sides(data: Record, reading: Reading) -> tuple[str, str]:
    """Keys must say their side: the order in which they were saved says nothing."""
    if reading.left and reading.right:
        return _key(data, reading.left, "left"), _key(data, reading.right, "right")
    keys = {column_key(key): key for key in data}
    pairs = [pair for pair in (("left", "right"), ("model_a", "model_b")) if keys.keys() >= {*pair}]
    if len(pairs) != 1 or reading.left or reading.right:
        raise InvalidInputError(
            f"this Label Studio task's data has the keys {listed(data)}",
            "say which hold the options' names with {left} and {right}",
        )
    return keys[pairs[0][0]], keys[pairs[0][1]]


def _key(fields: Record, name: str, role: str) -> str:
    if name in fields:
        return name
    for key in fields:
        if column_key(key) == column_key(name).removeprefix("data."):
            return key
    remedy = f"give {placeholder(role)} one of {literal(listed(fields))}"
    raise InvalidInputError(f"there is no key {shown(name)}", remedy)


def _objects(cell: object, name: str) -> list[Record]:
    return [_nested(entry, dict, name) for entry in _nested(cell, list, name)]


def _nested(cell: object, kind: type, name: str) -> Any:
    """In a spreadsheet, a list or an object is a cell of JSON."""
    if is_blank(cell):
        return kind()
    try:
        value = json.loads(cell) if isinstance(cell, str) else cell
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, kind):
        raise InvalidInputError(f"`{name}` is not as Label Studio writes it; export it as JSON")
    return value
