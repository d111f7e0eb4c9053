"""A duel's leaderboard to take away: as CSV, and as a chart for a slide."""

import re
import unicodedata
from typing import Literal

from fastapi import APIRouter, Response

from psne.files.tables.writing import Cell, csv_lines
from psne.models.status import LeaderboardRow, Status
from psne.presenter.status import StatusWords
from psne.status.leaderboard import leaderboard_of

from ..http.common import UseCases
from ..http.pages import security_headers
from .rendering import EXPERIMENT, text_from

router = APIRouter(prefix=EXPERIMENT)

_MOST_ON_A_SLIDE = 15
# In the widths of a Latin letter.
_WIDEST_LABEL = 46
_NOT_IN_XML = re.compile(r"[\x00-\x1f\ufffe\uffff]")


@router.get("/leaderboard")
def download(name: str, experiments: UseCases, format: Literal["csv", "svg"] = "csv") -> Response:
    with experiments.current(name) as loaded:
        rows, status = leaderboard_of(loaded.ledger), loaded.status()
    headers = security_headers()
    headers["Content-Disposition"] = f'attachment; filename="{name}-leaderboard.{format}"'
    if format == "svg":
        return Response(_slide(rows, status), headers=headers, media_type="image/svg+xml")
    lines = csv_lines(LeaderboardRow.model_fields, map(_cells, rows))
    return Response("".join(lines), headers=headers, media_type="text/csv")


def _cells(row: LeaderboardRow) -> list[Cell]:
    fields = row.model_dump()
    fields.update(score=round(row.score, 1), thin=str(row.thin).lower())
    return list(fields.values())


def _slide(rows: list[LeaderboardRow], status: Status) -> str:
    shown = rows[:_MOST_ON_A_SLIDE]
    labels = [_fitted(row.label) for row in shown]
    context = {"status": status, "rows": shown, "labels": labels, "total": len(rows)}
    widest = max(map(_width, labels))
    return text_from("leaderboard.svg", widest=widest, words=StatusWords(status), **context)


def _fitted(label: str) -> str:
    whole = text = _NOT_IN_XML.sub(" ", label)
    while _width(text) > _WIDEST_LABEL:
        text = text[:-1]
    return text if text == whole else f"{text}…"


def _width(text: str) -> float:
    """A guess, since the font is the reader's."""
    return sum(
        1.8 if unicodedata.east_asian_width(char) in "WF" else 1.3 if char.isupper() else 1
        for char in text
    )
