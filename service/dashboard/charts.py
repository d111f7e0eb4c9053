"""Where things go in a chart. Places are percentages, so that a chart fits any width."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor, log10, sqrt
from typing import NamedTuple, Self

from psne.models.status import Estimate, Lift
from psne.presenter.phrases import span_of
from psne.status.heat_map import HeatMap
from psne.status.report import Progress

from . import formats

_MARGIN = 0.04
_MOST_STEPS = 5
# Evidence goes on growing past what is needed, which the chart shows up to this multiple.
_HEADROOM = 1.15
_SHADES = 6
# A lift's first intervals are vast, so its chart shows this multiple of the latest ones.
_LIFT_HEADROOM = 2.0
_ROOMY_COLUMNS = 5
_LEAST_SCORE_MARGIN = 30


@dataclass(frozen=True, slots=True)
class Axis:
    start: float
    end: float
    # Ticks are counted from here, so that it has one.
    origin: float = 0.0

    @classmethod
    def around(cls, estimates: Iterable[Estimate], *marks: float, origin: float = 0.0) -> Self:
        ends = (value for e in estimates for value in (e.low, e.mean, e.high) if value is not None)
        values = [*marks, *ends]
        start, end = min(values), max(values)
        margin = _MARGIN * (end - start) or abs(start) or 1
        return cls(start - margin, end + margin, origin)

    @property
    def span(self) -> float:
        return self.end - self.start

    @property
    def step(self) -> float:
        """Between ticks: 1, 2 or 5 times a power of ten."""
        power = 10.0 ** floor(log10(self.span / _MOST_STEPS))
        return next(m * power for m in (1, 2, 5, 10) if self.span <= _MOST_STEPS * m * power)

    def ticks(self) -> list[float]:
        step, origin = self.step, self.origin
        first, last = ceil((self.start - origin) / step), floor((self.end - origin) / step)
        return [origin + k * step for k in range(first, last + 1)]

    def place(self, value: float) -> float:
        return round(100 * min(max((value - self.start) / self.span, 0), 1), 2)


def score_axis(scores: Sequence[float]) -> Axis:
    """Wide enough that a few points of difference do not look like much."""
    margin = max(2 * _MARGIN * (max(scores) - min(scores)), _LEAST_SCORE_MARGIN)
    return Axis(min(scores) - margin, max(scores) + margin)


class EvidenceChart(NamedTuple):
    """Lines are SVG points, in a box of 100 by 100 whose top is 0.

    A void takes samples back, so the evidence starts anew there, and `voided` has the old lines.
    """

    samples: Axis
    evidence: str
    settled: str
    voided: list[str]
    lead_changes: list[float]
    tip: tuple[float, float]
    latest: Progress

    @staticmethod
    def height(share: float) -> float:
        return 100 - Axis(0, _HEADROOM).place(share)


def evidence_chart(points: Sequence[Progress]) -> EvidenceChart | None:
    if not any(point.answered for point in points):
        return None
    samples = Axis(0, max(_MOST_STEPS, *(point.answered for point in points)))
    stretches = [[points[0]]]
    for before, point in pairwise(points):
        if point.answered < before.answered:
            stretches.append([])
        stretches[-1].append(point)

    def spot(point: Progress, share: float) -> tuple[float, float]:
        return samples.place(point.answered), round(EvidenceChart.height(share), 2)

    def evidence(stretch: list[Progress]) -> str:
        return _line(spot(point, point.evidence / point.needed) for point in stretch)

    *voided, current = stretches
    return EvidenceChart(
        samples,
        evidence(current),
        _line(spot(point, point.settled / point.rivals) for point in current),
        [evidence(stretch) for stretch in voided],
        [samples.place(new.answered) for old, new in pairwise(current) if new.leader != old.leader],
        spot(points[-1], points[-1].evidence / points[-1].needed),
        points[-1],
    )


class LiftLine(NamedTuple):
    """SVG points as above. `band` is the outline of the intervals."""

    latest: Lift
    line: str
    band: str
    tip: tuple[float, float]


class LiftChart(NamedTuple):
    """One small chart for each variant, all on one axis, which is in percent."""

    axis: Axis
    first: str
    last: str
    lines: list[LiftLine]


def lift_chart(history: Sequence[tuple[str, list[Lift]]], most: int) -> LiftChart | None:
    latest = [lift for _, lifts in history[-1:] for lift in lifts if lift.mean is not None][:most]
    if len(history) < 2 or not latest:
        return None
    now = Axis.around(latest, 0)
    room = (_LIFT_HEADROOM - 1) / 2 * now.span
    axis, across = Axis(now.start - room, now.end + room), Axis(0, len(history) - 1)

    def spot(step: int, value: float | None, unbounded: float = 0) -> tuple[float, float]:
        return across.place(step), round(100 - axis.place(unbounded if value is None else value), 2)

    def line_of(last: Lift) -> LiftLine:
        own = [
            (step, lift)
            for step, (_, lifts) in enumerate(history)
            for lift in lifts
            if lift.option == last.option and lift.mean is not None
        ]
        means = [spot(step, lift.mean) for step, lift in own]
        highs = [spot(step, lift.high, axis.end) for step, lift in own]
        lows = [spot(step, lift.low, axis.start) for step, lift in own]
        return LiftLine(last, _line(means), _line(highs + lows[::-1]), means[-1])

    return LiftChart(axis, history[0][0], history[-1][0], [line_of(lift) for lift in latest])


def standing_of(lift: Lift, better: str) -> str:
    """Against the control: `better`, `worse`, or `open` while its interval holds both."""
    low, high = lift.difference.low, lift.difference.high
    is_higher, is_lower = low is not None and low >= 0, high is not None and high <= 0
    if is_higher == is_lower:
        return "open"
    return "better" if is_higher == (better == "higher") else "worse"


def _line(spots: Iterable[tuple[float, float]]) -> str:
    return " ".join(f"{x:g},{y:g}" for x, y in spots)


class Shading:
    """The CSS class and the text of each cell of the two heat maps."""

    def __init__(self, heat_map: HeatMap, *, as_percent: bool, better: str) -> None:
        cells = [cell for row in heat_map.cells for cell in row if cell]
        means = [cell.mean for cell in cells if cell.mean is not None] or [0.0]
        self._as_percent, self._better = as_percent, better
        self._least, self._span = min(means), max(means) - min(means)
        is_roomy = len(heat_map.columns) <= _ROOMY_COLUMNS
        self._detail = span_of(means) if is_roomy else 10 * self._span
        self._most_samples = max(1, *(cell.samples for cell in cells))

    def of_mean(self, mean: float) -> str:
        if self._as_percent:
            return f"{'high' if mean > 0.5 else 'low'} {_shade(abs(mean - 0.5) / 0.35)}"
        height = (mean - self._least) / self._span if self._span else 0.5
        return f"high {_shade(height if self._better == 'higher' else 1 - height)}"

    def of_samples(self, samples: int) -> str:
        return f"busy {_shade(sqrt(samples / self._most_samples))}"

    def text(self, mean: float) -> str:
        return f"{100 * mean:.0f}" if self._as_percent else formats.number(mean, self._detail)


def _shade(strength: float) -> str:
    return f"shade-{round(min(strength, 1) * _SHADES)}"
