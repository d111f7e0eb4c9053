"""Draws a figure: the share of correct answers against the budget, a panel for each instance."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, PercentFormatter
from numpy.typing import ArrayLike
from PIL import Image

from .curves import Curves, Point
from .figures import MULTIPLES, REPORTED, Figure, Panel, Series


class _Style(NamedTuple):
    color: str
    marker: str
    linestyle: str


# Okabe and Ito's colours. Markers and dashes tell the curves apart without them.
_STYLES = {
    "auto": _Style("#000000", "o", "-"),
    "midsearch": _Style("#0072B2", "s", "-"),
    "tsallis-inf": _Style("#D55E00", "^", "--"),
    "exp3-ix": _Style("#009E73", "D", "-."),
    "lucb-g": _Style("#CC79A7", "v", ":"),
    "uniform": _Style("#B88000", "X", "--"),
}
# Curves are shifted sideways by this factor each, or those at 100% would hide one another.
_SHIFT = 1.045
_WIDTH_INCHES = 10
_DOTS_AN_INCH = 110
_PALETTE_SIZE = 128


def draw(figure: Figure, curves: Curves, path: Path) -> None:
    """Leaves out the rows of panels that have no trials. At least one must have some."""
    drawn = [series for series in figure.series if series in curves]
    grid = [row for row in figure.grid if any(series.panel in row for series in drawn)]
    canvas = Canvas((_WIDTH_INCHES, 1.1 + 2.9 * len(grid)), _DOTS_AN_INCH, layout="constrained")
    axes = canvas.subplots(len(grid), len(grid[0]), sharex=True, sharey=True, squeeze=False)
    for row, panels in zip(axes, grid, strict=True):
        row[0].set_ylabel("trials correct")
        for ax, panel in zip(row, panels, strict=True):
            _draw_panel(ax, panel, [series for series in drawn if series.panel == panel], curves)
    for ax in axes[-1]:
        ax.set_xlabel("budget, in multiples of H1")
    canvas.suptitle(f"{figure.title}: A_hard(Δmin, β), with 95% Wilson intervals")
    keys = _legend(figure, drawn)
    canvas.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    canvas.savefig(path)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(_PALETTE_SIZE, Image.Quantize.FASTOCTREE)
    small.save(path, optimize=True)


def _draw_panel(ax: Axes, panel: Panel, drawn: list[Series], curves: Curves) -> None:
    for k, series in enumerate(drawn):
        _draw_curve(ax, series, curves[series], _SHIFT ** (k - (len(drawn) - 1) / 2))
    counts = [f"{series.algorithm} {curves[series][0].trials}" for series in drawn]
    lines = [", ".join(counts[k : k + 3]) for k in range(0, len(counts), 3)]
    note = "trials: " + (",\n".join(lines) or "none")
    ax.text(0.5, 1.02, note, transform=ax.transAxes, ha="center", va="bottom", size=8, color="0.3")
    title = f"d = {panel.size}, Δmin = {panel.least_gap:g}, β = {panel.gap:g}"
    ax.set_title(title, size=10.5, pad=8 + 10 * max(len(lines), 1))
    ax.set(xscale="log", ylim=(-0.04, 1.04))
    ax.set_xticks(MULTIPLES, map(str, MULTIPLES))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)


def _draw_curve(ax: Axes, series: Series, points: list[Point], shift: float) -> None:
    style = _STYLES[series.algorithm]
    budgets = shift * np.array(MULTIPLES)
    low, high = zip(*(point.interval for point in points), strict=True)
    ax.vlines(budgets, low, high, color=style.color, linewidth=1, alpha=0.55)
    rates = [point.rate for point in points]
    ax.plot(budgets, rates, markersize=4.5, linewidth=1.4, **style._asdict())
    if series in REPORTED:
        multiples, rates = map(list, zip(*REPORTED[series].rates.items(), strict=True))
        ax.add_line(_hollow(style, shift * np.array(multiples), rates))


def _hollow(style: _Style, budgets: ArrayLike, rates: ArrayLike) -> Line2D:
    outline = style._replace(linestyle="none")._asdict()
    return Line2D(budgets, rates, markersize=9, markerfacecolor="none", **outline)


def _legend(figure: Figure, drawn: list[Series]) -> list[Line2D]:
    present = {series.algorithm for series in drawn}
    keys = [
        Line2D([], [], label=name, markersize=5, **_STYLES[name]._asdict())
        for name in figure.algorithms
        if name in present
    ]
    if any(series in REPORTED for series in drawn):
        keys.append(_hollow(_Style("0.3", "s", "none"), [], []))
        keys[-1].set_label("the authors'")
    return keys
