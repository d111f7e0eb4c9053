"""Dropping a file of votes to see what it proves. Nothing is stored.

A field that is left empty means what was detected.
"""

from dataclasses import dataclass, field, fields
from typing import IO

from fastapi import APIRouter, Request, Response

from psne.analysis import Analysis
from psne.analysis.presenting import report_of
from psne.analysis.report import analysis_of
from psne.analysis.tallied import Terms, tally_votes
from psne.errors import InvalidInputError
from psne.files.imports import limits
from psne.files.preview import Preview, preview
from psne.models.votes import READING, Reading

from .fields import MANNERS, ON_A_PAGE, shown
from .forms import Form, SentWithFile
from .rendering import render

router = APIRouter()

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
    "option count rate": "Visitors, and their mean",
    "row column value": "One value of a game",
    "row column count sum": "Totals of a game",
}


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
    def terms(self) -> list[str]:
        """The settings that apply to this kind of file."""
        kind = "duel" if self.is_duel else "arms" if self.shape.startswith("option") else "game"
        return shown((term.name for term in fields(Terms)), f"for-{kind}")

    @property
    def further_roles(self) -> list[str]:
        if self.is_duel:
            ties = "ties" if "wins" in self.shape else "tie_if"
            again = ["second_winner", "swapped_winner"] * (self.shape == "left right winner")
            return ["item", "rater", ties, "weight", *again]
        if "rate" in self.shape:
            return ["period", "variance", "sd", "item"]
        return ["period", "sum_of_squares" if "sum" in self.shape else "weight", "item"]


@router.get("/analyze")
def analyze_form(request: Request) -> Response:
    return _page(request, Form(), Look())


@router.post("/analyze")
def analyze(request: Request, form: SentWithFile) -> Response:
    look = Look()
    with form.noting_refusal():
        file = form.chosen("file")
        reading, terms = _read(look, file, form), Terms(**form.values(look.terms))
        tallied = tally_votes(file, reading, terms, trace=True, most_bytes=limits.MOST_BYTES)
        look.analysis = analysis_of(tallied, ON_A_PAGE)
    return _page(request, form, look)


def _read(look: Look, file: IO[bytes], form: Form) -> Reading:
    """Fills `look` in as far as the file allows."""
    given = form.values(MANNERS)
    first = look.seen = preview(file, Reading.parse(given))
    look.detected = first.columns
    found = next((shape for shape in SHAPES if first.columns.keys() >= {*shape.split()}), "")
    look.shape = form.text("shape") if form.text("shape") in SHAPES else found
    picks = {role: form.text(role) for role in look.shape.split()}
    if look.shape == found and not any(picks.values()):
        given = first.reading.model_dump(exclude_defaults=True)
    else:
        for role, name in picks.items():
            if not (name or role in first.columns):
                raise InvalidInputError(f"{role}: pick its column")
            given[role] = name or first.columns[role]
    for role in look.further_roles:
        if form.text(role) == NO_COLUMN:
            given.pop(role, None)
            given["ignore"] = [*given.get("ignore", ()), *filter(None, [first.columns.get(role)])]
        elif form.text(role):
            given[role] = form.text(role)
    look.seen = preview(file, Reading.parse(given))
    look.seen.is_guess |= first.is_guess and not all(picks.values())
    if look.seen.refusal:
        raise look.seen.refusal
    return look.seen.reading


def _page(request: Request, form: Form, look: Look) -> Response:
    form.offered |= {*READING, *look.terms}
    context = {"SHAPES": SHAPES, "NO_COLUMN": NO_COLUMN, "manners": MANNERS}
    report = look.analysis and report_of(look.analysis)
    # A preview that finds a fault has done its job.
    return render(request, "analyze.html", form=form, look=look, report=report, **context)
