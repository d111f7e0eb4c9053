"""The verdict that a file of votes supports."""

from collections.abc import Sequence

from ..files.votes import Source
from ..matrix.problem import Claim, GoalName, Unit
from ..models.settings import Better
from ..models.votes import Reading
from .models import Analysis
from .report import analysis_of
from .tallied import Terms, tally_votes

__all__ = ["Analysis", "analyze"]


def analyze(
    source: Source,
    *,
    delta: float = 0.05,
    epsilon: float = 0.0,
    low: float | None = None,
    high: float | None = None,
    sigma: float | None = None,
    better: Better = "higher",
    control: str | None = None,
    min_periods: int = 1,
    claim: Claim | None = None,
    goal: GoalName = "winner",
    top: int | None = None,
    panel: list[str] | None = None,
    unit: Unit | None = None,
    cumulative: bool = False,
    matures_after: int = 0,
    **reading: str | bool | Sequence[str] | None,
) -> Analysis:
    """Judge the votes in a path, a binary stream, a data frame or an iterable of dicts.

    Values of a game or arms lie from `low` to `high` (by default 0 to 1), or have noise `sigma`.
    They are judged by period if the file has dates: `cumulative` says that its totals are running
    ones, and `matures_after` leaves out so many of the newest. Arms get lifts against a `control`.
    If a duel's votes name their items, the `claim` is by default about new ones. The raters
    of a `panel` weigh equally. With the `unit` "rater", they stand for a larger crowd.
    psne's own export brings its settings, in place of these defaults.
    `reading` takes the command's other flags, such as `left="Model 1"` or `case="merge"`.
    Raises `InvalidInputError` for votes that cannot be read, or that could be read two ways.
    """
    scale, counting = (low, high, sigma, better), (cumulative, matures_after)
    terms = Terms(
        delta, epsilon, *scale, control, min_periods, claim, goal, top, panel, unit, *counting
    )
    return analysis_of(tally_votes(source, Reading.parse(reading), terms, trace=True))
