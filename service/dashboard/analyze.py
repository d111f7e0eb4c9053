"""Dropping a file of votes to see what it proves. Nothing is stored.

A field that is left empty means what was detected, as a flag that is left out does.
"""

import re
from dataclasses import dataclass, field
from typing import IO, Any

from fastapi import APIRouter, Request, Response

from psne.analysis import Analysis
from psne.analysis.presenting import report_of
from psne.analysis.report import analysis_of
from psne.analysis.tallied import Terms, tally_votes
from psne.errors import InvalidInputError
from psne.files.imports import limits
from psne.files.preview import Preview, preview
from psne.models.votes import Reading

from .forms import Form, SentWithFile
from .rendering import render

router = APIRouter()

_ROWS_SHOWN = 4
# No column's name starts with a space.
NO_COLUMN = " none"
# What a row may hold, by its roles.
SHAPES = {
    "left right winner second_winner": "Two options, and a verdict for each order",
    "left right winner": "Two options, and who won",
    "winner loser": "The chosen option, and the other",
    "left right left_wins right_wins": "Two options, and how often each won",
    "left right left_rank right_rank": "Two options, and their ranks",
    "left right left_score right_score": "Two options, and their scores",
    "left right left_share": "Two options, and a preference for the left",
    "left right right_share": "Two options, and a preference for the right",
    "option value": "One visitor",
    "option count sum": "Totals of visitors",
    "row column value": "One value of a game",
    "row column count sum": "Totals of a game",
}
# The page's field for each flag of the command line, where that is not the flag's own name.
_TITLES = {
    "item": "Prompt",
    "weight": "Votes in a row",
    "where": "Keep only rows with",
    "ignore": "Columns that don't matter",
    "left_word": "Words for left",
    "right_word": "Words for right",
    "tie_word": "Words for a tie",
    "winner_is": "The winner is given by",
    "dates": "Order of dates",
    "decimal": "Decimal mark",
    "case": "Upper and lower case",
    "skip_invalid": "Invalid rows",
    "claim": "The verdict is about",
    "low": "Lowest value",
    "high": "Highest value",
}
_LISTS = ("where", "ignore", "left_word", "right_word", "tie_word")
_MANNERS = ("layout", "winner_is", "dates", "decimal", "case", "sheet", "encoding", "skip_invalid")


@dataclass(slots=True)
class Look:
    """As much as could be made of the file. `detected` is the column for each role, unprompted."""

    seen: Preview | None = None
    detected: dict[str, str] = field(default_factory=dict)
    shape: str = ""
    analysis: Analysis | None = None

    @property
    def is_duel(self) -> bool:
        return not self.shape.startswith(("option", "row"))

    @property
    def further_roles(self) -> list[str]:
        if self.is_duel:
            return ["item", "rater", "ties" if "wins" in self.shape else "tie_if", "weight"]
        return ["period", "sum_of_squares" if "sum" in self.shape else "weight", "item"]


def title_of(name: str) -> str:
    return _TITLES.get(name) or name.replace("_", " ").capitalize()


@router.get("/analyze")
def analyze_form(request: Request) -> Response:
    return _page(request, Form(), Look())


@router.post("/analyze")
def analyze(request: Request, form: SentWithFile) -> Response:
    look = Look()
    with form.noting_refusal():
        if (file := form.file("file")) is None:
            raise InvalidInputError("file: choose one")
        limits.check_size(file)
        reading = _read(look, file, form)
        tallied = tally_votes(
            file, reading, _terms_of(form, look), trace=True, most_bytes=limits.MOST_BYTES
        )
        look.analysis = analysis_of(tallied)
    return _page(request, form, look)


def _read(look: Look, file: IO[bytes], form: Form) -> Reading:
    """Fills `look` in as far as the file allows."""
    flags: dict[str, Any] = {name: form.text(name).strip() for name in _MANNERS}
    flags |= {name: form.lines(name) for name in _LISTS}
    flags = {name: given for name, given in flags.items() if given}
    first = look.seen = _preview(file, flags)
    look.detected = first.columns
    found = next((shape for shape in SHAPES if first.columns.keys() >= {*shape.split()}), "")
    look.shape = form.text("shape") if form.text("shape") in SHAPES else found
    picks = {role: form.text(role) for role in look.shape.split()}
    if look.shape == found and not any(picks.values()):
        flags = first.reading.model_dump(exclude_defaults=True)
    else:
        for role, name in picks.items():
            if not (name or role in first.columns):
                raise InvalidInputError(f"{role}: pick its column")
            flags[role] = name or first.columns[role]
    for role in look.further_roles:
        if form.text(role) == NO_COLUMN:
            flags.pop(role, None)
            flags["ignore"] = [*flags.get("ignore", ()), *filter(None, [first.columns.get(role)])]
        elif form.text(role):
            flags[role] = form.text(role)
    look.seen = _preview(file, flags)
    look.seen.is_guess |= first.is_guess and not all(picks.values())
    if look.seen.refusal:
        raise InvalidInputError(look.seen.refusal)
    return look.seen.reading


def _preview(file: IO[bytes], flags: dict[str, Any]) -> Preview:
    file.seek(0)
    seen = preview(file, Reading.parse(flags), rows=_ROWS_SHOWN, most_bytes=limits.MOST_BYTES)
    file.seek(0)
    return seen


def _terms_of(form: Form, look: Look) -> Terms:
    numbers = ("delta", "epsilon", *(() if look.is_duel else ("low", "high")))
    texts = ("claim",) if look.is_duel else ("better", "control")
    given: dict[str, Any] = {name: form.number(name) for name in numbers}
    given |= {name: form.text(name) or None for name in texts}
    return Terms(**{name: value for name, value in given.items() if value is not None})


def _page(request: Request, form: Form, look: Look) -> Response:
    if form.refusal:
        form.refusal = form.refusal._replace(
            error=InvalidInputError(in_fields(form.refusal.detail))
        )
    context = {
        "title_of": title_of,
        "in_fields": in_fields,
        "SHAPES": SHAPES,
        "NO_COLUMN": NO_COLUMN,
        "report": look.analysis and report_of(look.analysis),
    }
    # A preview that finds a fault has done its job.
    return render(request, "analyze.html", form=form, look=look, **context)


def in_fields(text: str) -> str:
    """Remedies name flags of the command line, and here those are fields."""
    text = text.replace(", or else their noise with --sigma", "")
    return re.sub(
        r"(?<= )--([a-z-]+)", lambda flag: f"“{title_of(flag[1].replace('-', '_'))}”", text
    )
