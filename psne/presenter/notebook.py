"""Lays a report out for a notebook. It needs no script or style sheet, and suits any theme."""

from html import escape

from ..models.status import Estimate
from .report import Report, Table

_MOST_ROWS = 10
_WIDTH, _MARGIN = 280, 8
_COLOURS = {"good": "#2e9464", "warn": "#c98a1b", "": "#4a7fd6"}


def as_html(report: Report) -> str:
    parts = [f"<p><b>{escape(report.headline)}</b></p>"]
    parts += (f"<p>{escape(str(note))}</p>" for note in report.notes)
    parts.append(f"<p><small>{escape(' · '.join(map(': '.join, report.facts)))}</small></p>")
    parts += (_table(table, _COLOURS[report.tone]) for table in report.tables)
    return f"<div>{''.join(parts)}</div>"


def _table(table: Table, colour: str) -> str:
    rows = [[*map(escape, row)] for row in table.rows[:_MOST_ROWS]]
    for row, bar in zip(rows, table.bars, strict=False):
        row.append(_chart(table, bar, colour))
    headers = [*map(escape, table.headers), *["ahead if right of the line"] * bool(table.bars)]
    body = "".join(_row("td", row) for row in rows)
    return (
        f"<table><thead>{_row('th', headers)}</thead><tbody>{body}</tbody></table>"
        f"<p><small>{escape(table.footnote(_MOST_ROWS))}</small></p>"
    )


def _chart(table: Table, bar: Estimate, colour: str) -> str:
    ends = [end for each in table.bars[:_MOST_ROWS] for end in (each.low, each.mean, each.high)]
    known = [table.even, *(end for end in ends if end is not None)]

    def x(value: float | None, unbounded: float = 0) -> str:
        span = max(known) - min(known) or 1
        share = unbounded if value is None else (value - min(known)) / span
        return f"{_MARGIN + share * (_WIDTH - 2 * _MARGIN):.1f}"

    return (
        f'<svg width="{_WIDTH}" height="20" style="display:block" aria-hidden="true">'
        f'<path d="M{x(table.even)} 0v20" stroke="currentColor" opacity=".5"/>'
        f'<path d="M{x(bar.low)} 10H{x(bar.high, 1)}" stroke="{colour}" stroke-width="3"/>'
        f'<circle cx="{x(bar.mean)}" cy="10" r="5" fill="{colour}"/></svg>'
    ) * (bar.mean is not None)


def _row(tag: str, cells: list[str]) -> str:
    style = 'style="text-align:left;padding:2px 8px"'
    return f"<tr>{''.join(f'<{tag} {style}>{cell}</{tag}>' for cell in cells)}</tr>"
