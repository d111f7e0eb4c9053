"""How many samples an experiment will take, by simulating `auto`."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from math import ceil
from typing import Annotated

import numpy as np
from pydantic import BaseModel, Field

from ...analysis.tallied import Tallied, Terms
from ...designs.traffic.limits import TOO_LARGE, fits_batches
from ...errors import InvalidInputError
from ...matrix.problem import GoalName, KindName, State
from ...matrix.tallies import CellRecord
from ...models.crowd import USUAL_QUOTA
from ...models.fields import WHOLE, Input, Number, setting
from ...models.settings import Settings
from ...models.votes import Columns, RowCounts
from .crowds import MOST_WORKERS, CrowdFutures
from .pilot import Pilot
from .runs import DailyFutures, Futures, Truths, lines_of
from .supposed import MOST_LINES, Supposition, describe, supposed_instance

__all__ = ["Plan", "Planning", "Supposition", "plan_for_gap", "plan_from_pilot"]

# A run of many options is slow, so there are fewer. With 59, the 90th percentile still covers
# 80% to 97% of fresh runs in 49 plans out of 50.
_TRIALS_TIMES_LINES = 4500
_FEWEST_TRIALS, _MOST_TRIALS = 59, 149
# Their runs are slower, and vary less, since each adds up many comparisons.
_TRIALS_FOR_OTHER_GOALS = 29

_Simulated = Futures | DailyFutures | CrowdFutures
Ending = tuple[State, int]
# Passes the runs on, given how many there will be. It can show progress.
Watcher = Callable[[Iterator[Ending], int], Iterable[Ending]]


class Planning(Input):
    """How to simulate. By default the `trials` are fewer the more options there are."""

    seed: int = setting(..., "The same seed repeats a plan. By default it is random.", ge=0)
    # With fewer than 9, no run lies beyond nine in ten of all runs.
    trials: Annotated[int, Field(ge=9, le=10_000), WHOLE] | None = setting(
        None, "How many runs to simulate. By default 59 to 149, by the number of options."
    )
    budget: Annotated[int, Field(ge=1, le=10**15), WHOLE] = setting(10**10, "A run's most samples.")
    price: Annotated[Number, Field(ge=0, le=1e100)] | None = setting(
        None, "The cost of a sample or worker."
    )
    quota: Annotated[int, Field(ge=1, le=1000), WHOLE] = setting(
        USUAL_QUOTA, "With the unit rater: the votes from each worker."
    )
    taste: Annotated[Number, Field(ge=0, le=0.5)] = setting(
        0.14, "With the unit rater: the standard deviation of workers' own rates on a pair."
    )
    per_day: Annotated[int, Field(ge=1, le=10**12), WHOLE] | None = setting(
        None, "The visitors in a day. Runs then go by periods of a day."
    )


class Percentiles(BaseModel):
    """One is null if it lies among the runs that the budget cut short."""

    median: int | float | None
    p90: int | float | None

    def converted(self, convert: Callable[[float], float]) -> "Percentiles":
        median, p90 = (samples and convert(samples) for samples in (self.median, self.p90))
        return Percentiles(median=median, p90=p90)


class Plan(BaseModel):
    simulated: str = Field(description="What the runs were played on, in words.")
    kind: KindName
    goal: GoalName = "winner"
    delta: float
    epsilon: float
    budget: int
    seed: int
    trials: int
    verdicts: dict[str, int]
    imported: int = Field(description="The samples that each run started with.")
    samples: Percentiles = Field(description="Beyond those imported.")
    at_best_estimate: Percentiles | None = Field(
        default=None, description="The samples if the pilot's rates, smoothed, were the true ones."
    )
    per_day: int | None = None
    days: Percentiles | None = Field(default=None, description="At `per_day` visitors a day.")
    quota: int | None = None
    workers: Percentiles | None = Field(default=None, description="At `quota` votes each.")
    price: float | None
    cost: Percentiles | None
    rows: RowCounts | None = Field(description="Of the pilot's file.")
    columns: Columns | None = Field(default=None, description="Of the pilot's file.")


def _unwatched(runs: Iterator[Ending], trials: int) -> Iterable[Ending]:
    return runs


def plan_for_gap(
    supposed: Supposition, terms: Terms, planning: Planning, watch: Watcher = _unwatched
) -> Plan:
    labels = [str(number) for number in range(supposed.options)]
    settings = _small_enough(terms.settings(supposed.kind, labels, labels))
    instance = supposed_instance(supposed, settings)
    futures: _Simulated = _futures(settings, instance.shuffled, [], planning)
    if (planning.per_day or supposed.lift) and not settings.traits.has_sides:
        if settings.goal != "winner":
            raise InvalidInputError(
                f"the goal {settings.goal} cannot go by periods", "leave out {per_day} and {lift}"
            )
        if not fits_batches(settings.problem):
            raise InvalidInputError(f"options: {TOO_LARGE}; plan for fewer")
        futures = DailyFutures(
            settings.problem, instance.shuffled, planning.budget, planning.per_day or 1
        )
    return _plan(describe(supposed, settings), settings, futures, planning, watch)


def plan_from_pilot(
    pilot: Tallied, planning: Planning, watch: Watcher = _unwatched, *, afresh: bool = False
) -> Plan:
    """The runs start with the pilot's votes counted, unless `afresh`."""
    settings = _small_enough(pilot.settings)
    model, known = Pilot(settings, pilot.cells), [] if afresh else pilot.cells
    fields = settings.traits.label_fields
    size = " and ".join(f"{len(getattr(settings, field))} {field}" for field in fields)
    simulated = f"the pilot's {size}, with new means for each run that could have given its votes"
    futures = _futures(settings, model.draw, known, planning)
    plan = _plan(simulated, settings, futures, planning, watch)
    estimate = model.best_estimate(np.random.default_rng(planning.seed))
    at_estimate = replace(futures, truths=lambda _: estimate)
    plan.at_best_estimate = _plan(simulated, settings, at_estimate, planning, watch).samples
    plan.rows, plan.columns = pilot.rows, pilot.columns
    return plan


def _futures(
    settings: Settings, truths: Truths, known: Sequence[CellRecord], planning: Planning
) -> Futures | CrowdFutures:
    """A crowd starts afresh, since a pilot's tallies do not say who gave which vote."""
    if settings.unit == "rater":
        budget = min(planning.budget, MOST_WORKERS * planning.quota)
        return CrowdFutures(settings.problem, truths, budget, planning.quota, planning.taste)
    if given := sorted(planning.model_fields_set & {"quota", "taste"}):
        raise InvalidInputError("it is for a crowd", "add {unit=rater}", field=given[0])
    return Futures(settings.problem, truths, known, planning.budget)


def _small_enough(settings: Settings) -> Settings:
    if (lines := lines_of(settings.problem)) > MOST_LINES:
        what = " and ".join(settings.traits.label_fields)
        raise InvalidInputError(
            f"a plan takes at most {MOST_LINES} {what}, and this has {lines:,}; plan for fewer, "
            "and expect the samples to grow a little faster than their number"
        )
    return settings


def _plan(
    simulated: str,
    settings: Settings,
    futures: _Simulated,
    planning: Planning,
    watch: Watcher,
) -> Plan:
    affordable = _TRIALS_TIMES_LINES // lines_of(settings.problem)
    usual = min(max(affordable, _FEWEST_TRIALS), _MOST_TRIALS)
    trials = planning.trials or (usual if settings.goal == "winner" else _TRIALS_FOR_OTHER_GOALS)
    runs = list(watch(islice(futures.play(planning.seed), trials), trials))
    ended = sorted(samples for state, samples in runs if state != "budget_exhausted")
    median, p90 = (_percentile(ended, trials, percent) for percent in (50, 90))
    needed, price, per_day = Percentiles(median=median, p90=p90), planning.price, planning.per_day
    quota = planning.quota if settings.unit == "rater" else None
    workers = needed.converted(lambda votes: votes // quota) if quota else None
    if quota:
        simulated += f"; workers' own rates have a standard deviation of {planning.taste:g}"
    return Plan(
        simulated=simulated,
        kind=settings.kind,
        goal=settings.goal,
        delta=settings.delta,
        epsilon=settings.epsilon,
        budget=futures.budget,
        seed=planning.seed,
        trials=trials,
        verdicts=dict(Counter(state for state, _ in runs).most_common()),
        imported=sum(cell.samples for cell in futures.known),
        samples=needed,
        per_day=per_day,
        days=needed.converted(lambda samples: ceil(samples / per_day)) if per_day else None,
        quota=quota,
        workers=workers,
        price=price,
        cost=None if price is None else (workers or needed).converted(lambda each: each * price),
        rows=None,
    )


def _percentile(ended: list[int], trials: int, percent: int) -> int | None:
    """A fresh run is at most the k-th of n with chance k / (n + 1), however few they are."""
    rank = ceil(percent * (trials + 1) / 100)
    return ended[rank - 1] if rank <= len(ended) else None
