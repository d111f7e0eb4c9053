"""`psne plan`: the samples that an experiment will take, and their cost."""

import secrets
from collections.abc import Iterator
from inspect import Parameter
from typing import Annotated, Any

from pydantic import BaseModel
from typer import Argument, BadParameter, Option

from psne.analysis.presenting import column_facts, row_facts
from psne.analysis.tallied import Terms, tally_votes
from psne.models.fields import described
from psne.models.settings import GOAL_PARAMETERS, SCALE
from psne.models.votes import Reading
from psne.simulation.plan import Ending, Plan, Planning, Supposition, plan_for_gap, plan_from_pilot

from .flags import AsJson, flag, with_flags, with_settings
from .terminal import counted, progress_bar, say, say_json, say_table
from .vote_flags import showing_progress, source_of, with_reading

_MUCH_MORE = 5
_ALIASES = {"baseline": ["--base-rate"], "per_day": ["--visitors-per-day"]}


def _flags(model: type[BaseModel], panel: str) -> Iterator[Parameter]:
    for name, field in described(model).items():
        # A lift may be typed with its percent sign.
        own = field._replace(is_required=False, type=str if name == "lift" else field.type)
        yield flag(name, own, panel, aliases=_ALIASES.get(name, ()))


@with_reading()
@with_flags("supposed", dict, _flags(Supposition, "Without a pilot"))
@with_flags("planned", dict, _flags(Planning, "The simulation"))
@with_settings(["delta", "epsilon", "unit", "goal", *GOAL_PARAMETERS, *SCALE])
def plan(
    pilot: Annotated[
        str | None, Argument(metavar="[PILOT]", help="Earlier votes, or - for standard input.")
    ] = None,
    afresh: Annotated[
        bool, Option("--afresh", help="Plan a run that does not import the pilot's votes.")
    ] = False,
    as_json: AsJson = False,
    *,
    supposed: dict[str, Any],
    planned: dict[str, Any],
    settings: dict[str, Any],
    reading: Reading,
) -> None:
    if pilot is not None and supposed:
        raise BadParameter(f"a pilot's votes take the place of --{next(iter(supposed))}; give one")
    if lift := supposed.get("lift"):
        supposed = {"kind": "arms", "options": 2, **supposed, "lift": _percent(lift)}
    elif pilot is None and not supposed.keys() >= {"options", "gap"}:
        raise BadParameter("give --options and --gap, --baseline and --lift, or a pilot's votes")
    if pilot is None and (afresh or reading.model_dump(exclude_defaults=True)):
        raise BadParameter("--afresh and the flags for reading a file need a pilot's vote file")
    terms, planning = Terms(**settings), Planning.parse({"seed": secrets.randbits(32), **planned})
    if pilot is None:
        made = plan_for_gap(Supposition.parse(supposed), terms, planning, _with_progress)
    else:
        with showing_progress() as watch:
            tallied = tally_votes(source_of(pilot), reading, terms, watch=watch)
        made = plan_from_pilot(tallied, planning, _with_progress, afresh=afresh)
    if as_json:
        say_json(made)
    else:
        _show(made, "visitor" if lift and made.kind != "duel" else "sample")


def _percent(text: str) -> float:
    try:
        return float(text.strip().removesuffix("%"))
    except ValueError:
        raise BadParameter("give --lift in percent, such as 10 or 2.5%") from None


def _with_progress(runs: Iterator[Ending], trials: int) -> Iterator[Ending]:
    with progress_bar() as bar:
        task = bar.add_task("trials", total=trials, samples=0)
        for state, samples in runs:
            bar.update(task, advance=1, samples=samples)
            yield state, samples


def _show(plan: Plan, unit: str) -> None:
    say(_headline(plan, unit), style="bold")
    say()
    facts = [(f"{unit}s", _both(plan.samples.median, plan.samples.p90, plan.budget, ",.0f"))]
    if plan.days and plan.per_day:
        days = _both(plan.days.median, plan.days.p90, plan.budget / plan.per_day, ",.0f")
        facts.append(("days", f"{days}, at {plan.per_day:,} {unit}s a day"))
    most_paid_for = plan.budget / (plan.quota or 1)
    if plan.workers:
        workers = _both(plan.workers.median, plan.workers.p90, most_paid_for, ",.0f")
        facts.insert(0, ("workers", f"{workers}, at {plan.quota:,} votes each"))
    if plan.cost is not None and plan.price is not None:
        cost = _both(plan.cost.median, plan.cost.p90, most_paid_for * plan.price, ",.2f")
        facts.append(("cost", f"{cost}, at {plan.price:g} a {'worker' if plan.workers else unit}"))
    if (sure := plan.at_best_estimate) and plan.samples.p90 != 0:
        figures = _both(sure.median, sure.p90, plan.budget, ",.0f")
        facts.append(("if exact", f"{figures}, were the pilot's smoothed rates the true ones"))
    verdicts = ", ".join(f"{state} {count}" for state, count in plan.verdicts.items())
    facts += [
        ("simulated", plan.simulated),
        (
            "settings",
            f"{plan.goal}, auto, delta {plan.delta:g}, epsilon {plan.epsilon:g}, seed {plan.seed}",
        ),
        ("trials", f"{plan.trials}: {verdicts}"),
        *(row_facts(plan.rows) if plan.rows else []),
        *(column_facts(plan.columns) if plan.columns else []),
    ]
    say_table(facts)
    if _is_pilot_small(plan):
        say(
            "Most of that allows for a near-tie, which this pilot is too small to rule out. Give "
            "--epsilon, the difference that doesn't matter, or run a larger pilot.",
            style="yellow",
        )
    if cut_short := plan.verdicts.get("budget_exhausted"):
        say(
            f"{cut_short} of {plan.trials} runs had no verdict after {plan.budget:,} samples. "
            "If close options are as good as each other, set --epsilon.",
            style="yellow",
        )


def _is_pilot_small(plan: Plan) -> bool:
    sure = plan.at_best_estimate and plan.at_best_estimate.p90
    return bool(sure and plan.samples.p90 and plan.samples.p90 > _MUCH_MORE * sure)


def _headline(plan: Plan, unit: str) -> str:
    if plan.samples.p90 == 0:
        return "The pilot's votes already give a verdict, which psne analyze shows."
    beyond = f" beyond the pilot's {plan.imported:,}" if plan.imported else ""
    if plan.samples.p90 is None:
        return f"Over one run in ten needs more than {plan.budget:,} {unit}s{beyond}."
    if plan.workers and plan.workers.p90:
        return f"Nine runs in ten reach a verdict within {plan.workers.p90:,} workers."
    days = f", or {counted(int(plan.days.p90), 'day')}" if plan.days and plan.days.p90 else ""
    return f"Nine runs in ten reach a verdict within {plan.samples.p90:,} {unit}s{beyond}{days}."


def _both(median: float | None, p90: float | None, cap: float, style: str) -> str:
    shown = (f"over {cap:{style}}" if each is None else f"{each:{style}}" for each in (median, p90))
    return "median {}, 90th percentile {}".format(*shown)
