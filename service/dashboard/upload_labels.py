"""Which of an experiment's options each label in an uploaded file stands for."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from psne.errors import InvalidInputError
from psne.ledger.totals import label_key
from psne.models.periods import Period, Total
from psne.models.settings import Settings

from .forms import Form
from .rendering import digest

LEAVE_OUT = "leave-out"
# Each takes a list of every option. With more, the wrong column is likely to have been picked.
MOST_TO_PICK = 30

Picked = dict[str, dict[str, str | None]]


class Match(NamedTuple):
    """A label that the experiment does not have as it is written. `label` is the one it means."""

    role: str
    text: str
    how: Literal["spelling", "picked", "unknown"]
    label: str | None
    choices: Sequence[str]

    @property
    def field(self) -> str:
        return f"label-{digest((self.role, self.text))}"

    @property
    def value(self) -> str:
        """A digest stands for the label, since a form would rewrite any line break in it."""
        return "" if self.how == "unknown" else digest(self.label) if self.label else LEAVE_OUT


def matches_in(
    periods: Sequence[Period], labels: Settings, form: Form, remembered: Picked
) -> list[Match]:
    """`labels` has every label that the experiment has had."""
    found = []
    axes = labels.row_labels, labels.column_labels
    for role, own in zip(labels.traits.cell_fields, axes, strict=False):
        keys = Counter(map(label_key, own))
        by_key = {label_key(label): label for label in own if keys[label_key(label)] == 1}
        by_value: dict[str, str | None] = {LEAVE_OUT: None, **{digest(each): each for each in own}}
        texts = {getattr(total, role) for period in periods for total in period.totals}
        for text in sorted(texts.difference(own)):
            match = Match(role, text, "unknown", None, own)
            value = form.text(match.field)
            if not form.has(match.field) and text in remembered.get(role, {}):
                value = match._replace(how="picked", label=remembered[role][text]).value
            if label := by_key.get(label_key(text)):
                match = match._replace(how="spelling", label=label)
            elif value in by_value:
                match = match._replace(how="picked", label=by_value[value])
            found.append(match)
    return found


def relabelled(
    periods: list[Period], matches: Sequence[Match], roles: Sequence[str]
) -> list[Period]:
    """The periods under the experiment's labels, without the rows that are left out."""
    _check_known(matches)
    if not matches:
        return periods
    by_text = {(match.role, match.text): match for match in matches}
    changed = [p.model_copy(update={"totals": _totals_of(p, by_text, roles)}) for p in periods]
    if not (kept := [period for period in changed if period.totals]):
        raise InvalidInputError("every row is left out; say which option a label stands for")
    return kept


def picked_in(matches: Sequence[Match], remembered: Picked) -> Picked:
    picked = {role: dict(own) for role, own in remembered.items()}
    for match in matches:
        if match.how == "picked":
            picked.setdefault(match.role, {})[match.text] = match.label
    return picked


def _check_known(matches: Sequence[Match]) -> None:
    if not (unknown := [match for match in matches if match.how == "unknown"]):
        return
    cause = f"the experiment has no {unknown[0].role} {unknown[0].text!r}"
    if len(unknown) > MOST_TO_PICK:
        raise InvalidInputError(
            f"{cause}, nor {len(unknown) - 1:,} more of the file's",
            "check which column holds them, or filter the file with {where}",
        )
    raise InvalidInputError(cause, "say which one it stands for, or leave its rows out")


def _totals_of(
    period: Period, by_text: Mapping[tuple[str, str], Match], roles: Sequence[str]
) -> list[Total]:
    """Rows are added up only where a person said that they are one option, and not by spelling."""
    by_cell: dict[tuple[str | None, ...], list[tuple[Total, bool]]] = {}
    for total in period.totals:
        own = [match for role in roles if (match := by_text.get((role, getattr(total, role))))]
        if all(match.label for match in own):
            named = total.model_copy(update={m.role: m.label for m in own}) if own else total
            is_picked = any(match.how == "picked" for match in own)
            by_cell.setdefault((named.option, named.row, named.column), []).append(
                (named, is_picked)
            )
    for cell, rows in by_cell.items():
        if sum(not is_picked for _, is_picked in rows) > 1:
            whose = " against ".join(map(repr, filter(None, cell)))
            raise InvalidInputError(
                f"the period {period.period!r} has {whose} in two spellings",
                "remove the copy, or if they are different visitors, spell them alike",
            )
    return [_added([total for total, _ in rows]) for rows in by_cell.values()]


def _added(totals: Sequence[Total]) -> Total:
    if len(totals) == 1:
        return totals[0]
    squares = [total.sum_of_squares for total in totals]
    sums = {
        "count": sum(total.count for total in totals),
        "sum": sum(total.sum for total in totals),
        "sum_of_squares": None if None in squares else sum(each or 0 for each in squares),
    }
    return totals[0].model_copy(update=sums)
