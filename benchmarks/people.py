"""Verdicts from people, judged against what they truly prefer and not against the count.

Unless its name says otherwise, a case has the settings that `psne compare` would give it. The
raters are simulated, apart from MT-Bench's, whose real votes are drawn again.
"""

import csv
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Executor
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from psne.designs.item_groups import ItemGroups
from psne.ledger import Ledger, amend
from psne.ledger.entries import Issued
from psne.models.ask_tell import Ask, Outcome
from psne.models.crowd import USUAL_QUOTA
from psne.models.settings import DEFAULTS_BY_RATERS, Settings
from psne.status import status_of

from .shared import data_folder, print_header, print_row

# Real raters' own rates spread this much, on MT-Bench and in a study of tone mapping.
TASTE = 0.14
_SIDES = {1.0: "left", 0.5: "tie", 0.0: "right"}


class Case(NamedTuple):
    """Option a wins each other with chance `rate`, give or take the rater's `taste` and the item's.

    `raters` may come in all, `at_once` of them together, and each takes `batch` queries at a time.
    A crowd's leave after their `quota`. `skips` is the share of answers that are skipped at random,
    and `shunned` that of the items, all lost by a, which are always skipped. With `hasty_fans`,
    those who like a answer three times as fast. `real` names two of MT-Bench's models.
    If it `is_centred`, the items' own leads add up to nothing. If the items share so many
    `prompts`, each prompt moves the chance up or down by `prompt_lead`.
    """

    who: str
    items: int
    rate: float = 0.5
    taste: float = 0.0
    item_spread: float = 0.0
    raters: int = 3
    at_once: int = 3
    batch: int = 4
    quota: int | None = None
    skips: float = 0.0
    shunned: float = 0.0
    is_centred: bool = False
    prompts: int = 0
    prompt_lead: float = 0.0
    hasty_fans: bool = False
    options: int = 2
    real: tuple[str, str] | None = None
    settings: dict[str, Any] = {}  # noqa: RUF012


def _crowd(items: int = 40, quota: int = USUAL_QUOTA, **more: Any) -> Case:
    usual = {"taste": TASTE, "raters": 100, "at_once": 1, "batch": quota}
    return Case("crowd", items, quota=quota, **usual | more)


_BY_VOTE = {"claim": "long-run", "unit": "vote"}

EVEN_OR_CLOSE = {
    "colleagues, identical systems, 40 items": Case("colleagues", 40),
    "colleagues, 55:45 on each of 40 items": Case("colleagues", 40, 0.55),
    "colleagues, MT-Bench's GPT-4 and Claude": Case("colleagues", 0, real=("gpt-4", "claude-v1")),
    "colleagues, MT-Bench's Claude and GPT-3.5": Case(
        "colleagues", 0, real=("claude-v1", "gpt-3.5-turbo")
    ),
    "colleagues who skip the tenth of 600 items that A loses": Case("colleagues", 600, shunned=0.1),
    "an even crowd, 20 votes each": _crowd(quota=20),
    "an even crowd, 5 votes each": _crowd(quota=5),
    "an even crowd, 20 at once, where A's fans are fast": _crowd(
        at_once=20, batch=5, hasty_fans=True
    ),
    "an even crowd, three systems": _crowd(options=3, raters=60),
    "an even crowd that skips the tenth of 400 items that A loses": _crowd(400, shunned=0.1),
    "an even crowd that skips a fifth at random, on 4 items": _crowd(
        4, 2, skips=0.2, item_spread=0.25, is_centred=True
    ),
    "a crowd, on systems that are equal over many items": _crowd(item_spread=0.2),
    "colleagues, 10 prompts sampled 30 times": Case(
        "colleagues", 300, prompts=10, prompt_lead=0.35
    ),
    "colleagues, 25 prompts sampled 10 times": Case("colleagues", 250, prompts=25, prompt_lead=0.3),
    "colleagues, 30 prompts copied 5 times": Case("colleagues", 150, prompts=30, prompt_lead=0.4),
    "a crowd, 10 prompts sampled 20 times": _crowd(200, prompts=10, prompt_lead=0.35),
    "a model, 10 prompts sampled 30 times": Case(
        "model", 300, raters=1, prompts=10, prompt_lead=0.35
    ),
    "a model's coin tosses, 40 items": Case("model", 40, raters=1),
    "a model's coin tosses, 500 items": Case("model", 500, raters=1, batch=8),
    "an even crowd, 20 votes each, judged by vote": _crowd(0, 20, raters=50, settings=_BY_VOTE),
}
HEALTHY = {
    "colleagues, 60:40": Case("colleagues", 1000, 0.6),
    "colleagues, 60:40, a tenth skipped at random": Case("colleagues", 1000, 0.6, skips=0.1),
    "a crowd, 60:40, 5 votes each": _crowd(quota=5, rate=0.6, raters=400),
    "a crowd, 60:40, 10 votes each": _crowd(rate=0.6, raters=400),
    "a crowd, 60:40, a tenth skipped at random": _crowd(400, rate=0.6, raters=400, skips=0.1),
    "colleagues, 60:40, 10 like prompts sampled 100 times": Case(
        "colleagues", 1000, 0.6, prompts=10
    ),
    "colleagues, 60:40, 200 unlike prompts sampled 5 times": Case(
        "colleagues", 1000, 0.6, prompts=200, prompt_lead=0.15
    ),
    "colleagues, 70:30, 30 unlike prompts sampled 10 times": Case(
        "colleagues", 300, 0.7, prompts=30, prompt_lead=0.1
    ),
    "a crowd, 60:40, 20 like prompts sampled 10 times": _crowd(
        200, rate=0.6, raters=400, prompts=20
    ),
    "`these-items`, 60:40": Case("model", 1000, 0.6, raters=1, batch=1),
    "`these-items`, 60:40, a tenth skipped at random": Case(
        "model", 1000, 0.6, raters=1, batch=1, skips=0.1
    ),
}


class Result(NamedTuple):
    is_certified: bool
    is_false: bool
    is_doubted: bool
    queries: int
    raters: int


@cache
def _real_votes(first: str, second: str) -> list[list[float]]:
    """The scores of `first` from MT-Bench's people, for each question and turn."""
    scores = defaultdict(list)
    with (data_folder() / "logs" / "mtbench_human_slim.csv").open() as file:
        for row in csv.DictReader(file):
            if {row["model_a"], row["model_b"]} == {first, second}:
                score = float(row[row["winner"]] == first) if row["winner"] in row else 0.5
                scores[row["question_id"], row["turn"]].append(score)
    return list(scores.values())


def _people(case: Case, rng: np.random.Generator) -> tuple[Callable, int, float, np.ndarray]:
    """How they answer a query, the number of items, the true rate of a, and their tastes."""
    real = _real_votes(*case.real) if case.real else []
    items = case.items or len(real)
    tastes = rng.normal(0, case.taste / 2**0.5, (case.raters, case.options))
    on_items = rng.normal(0, case.item_spread / 2**0.5, (max(items, 1), case.options))
    on_items -= case.is_centred * on_items.mean(axis=0)
    if case.prompts:
        leads = case.prompt_lead * rng.choice([-1, 1], case.prompts)
        on_items[:, 0] += leads[np.arange(items) % case.prompts]
    is_shunned = rng.random(max(items, 1)) < case.shunned
    lead = (case.rate / (1 - case.shunned) - 0.5) * (np.arange(case.options) == 0)

    def answer(query: Issued) -> Outcome:
        (i, j), item = query.cell, query.item or 0
        if is_shunned[item] or rng.random() < case.skips:
            return Outcome(query_id=query.query_id, skip=True)
        worth = lead + tastes[int(query.rater or 0)] + on_items[item]
        score = float(rng.random() < 0.5 + worth[i] - worth[j])
        if real:
            score = abs(i - rng.choice(real[item]))
        return Outcome(query_id=query.query_id, winner=_SIDES[abs(query.flipped - score)])

    return answer, items, np.mean([*map(np.mean, real)]) if real else case.rate, tastes


def play(case: Case, delta: float, seed: int) -> Result:
    rng = np.random.default_rng([seed, 1])
    answer, items, rate, tastes = _people(case, rng)
    fields = {"name": "people", "kind": "duel", "options": [*"abc"[: case.options]], "seed": seed}
    fields |= {"delta": delta, **DEFAULTS_BY_RATERS[case.who], **case.settings}
    ledger = Ledger.start(Settings.parse(fields))
    if items:
        prompts = [str(item % (case.prompts or items)) for item in range(items)]
        amend.set_items(ledger, items, ItemGroups.of(prompts, range(items)))
    left = dict.fromkeys(range(case.raters), case.quota or 10**9)
    speeds = 1 + 2 * case.hasty_fans * (tastes[:, 0] > tastes[:, 1])
    at_work: list[int] = []
    while left and not ledger.has_ended:
        at_work = [rater for rater in at_work if rater in left]
        newcomers = [rater for rater in left if rater not in at_work]
        at_work += newcomers[: case.at_once - len(at_work)]
        rater = rng.choice(at_work, p=speeds[at_work] / speeds[at_work].sum()).item()
        outcomes = [answer(query) for query in ledger.open_queries if query.rater == str(rater)]
        left[rater] -= sum(not outcome.skip for outcome in outcomes)
        ask = Ask(count=max(min(case.batch, left[rater]), 1), rater=str(rater), quota=case.quota)
        reply, _ = ledger.step(0, outcomes, ask if left[rater] else None)
        if reply.share_done or not left[rater]:
            del left[rater]
    status = status_of(ledger)
    winners = ["a"] if rate > 0.5 else ["b"] if rate < 0.5 else []
    named = [str(status.answer)] if status.state == "identified" else []
    is_false = status.certified and named != winners
    return Result(
        status.certified, is_false, bool(status.doubts), status.queries.issued, status.basis.raters
    )


def _played(pool: Executor, case: Case, trials: int) -> Result:
    """Each field of the result is an array, with an entry for each trial."""
    results = pool.map(partial(play, case, 0.05), range(trials), chunksize=10)
    return Result(*map(np.array, zip(*results, strict=True)))


def report(pool: Executor, trials: int, only: str = "") -> None:
    print_header(f"case, of {trials:,} trials", "false verdicts", "with no doubt")
    for name, case in EVEN_OR_CLOSE.items():
        if only in name:
            found = _played(pool, case, trials)
            print_row(name, found.is_false.sum(), (found.is_false & ~found.is_doubted).sum())
    print()
    print_header("healthy case", "verdicts", "false", "in doubt", "median queries", "mean")
    for name, case in HEALTHY.items():
        if only in name:
            found = _played(pool, case, trials)
            counts = found.is_certified.sum(), found.is_false.sum(), found.is_doubted.sum()
            print_row(
                name, *counts, f"{np.median(found.queries):.0f}", f"{found.queries.mean():.0f}"
            )


def report_quotas(pool: Executor, trials: int) -> None:
    """A worker's instructions, practice and checks are paid for too, and priced here in votes."""
    overheads = 5, 10, 20
    print_header("quota", "mean workers", "mean votes", *(f"cost, at {n}" for n in overheads))
    for quota in (2, 5, 10, 20, 40):
        found = _played(pool, _crowd(quota=quota, rate=0.6, raters=800), trials)
        workers, votes = found.raters.mean(), found.queries.mean()
        costs = (f"{votes + overhead * workers:,.0f}" for overhead in overheads)
        print_row(quota, f"{workers:.0f}", f"{votes:,.0f}", *costs)
