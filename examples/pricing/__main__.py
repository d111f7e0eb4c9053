"""At which prices do two rival firms settle? An A/B system reports totals for each day."""

import itertools
import random
from collections import Counter

import psne

from ..harness import run
from .market import PRICES, REPORT_DELAY_DAYS, daily_totals, equilibrium

QUERIES_A_DAY = 10
CUSTOMERS_A_QUERY = 100
# Well above the reports' delay, so that no query expires before its totals arrive.
LEASE_DAYS = 7


def price(url, name, seed):
    with psne.Client(url) as client:
        prices, lease = list(PRICES), LEASE_DAYS * 24 * 3600
        study = client.game(name, rows=prices, columns=prices, lease_seconds=lease, seed=seed)
        rng, reports = random.Random(seed), {}
        for day in itertools.count(1):
            if day in reports:
                results = study.tell(outcomes(*reports.pop(day)))
                assert all(result.status == "accepted" for result in results), results

            queries = study.ask(QUERIES_A_DAY, max_samples=CUSTOMERS_A_QUERY)
            if queries.state != "running" and not reports:
                break
            plan = Counter()
            for query in queries:
                plan[query.row, query.column] += query.samples
            if plan:
                reports[day + REPORT_DELAY_DAYS] = queries, daily_totals(plan, rng)
            shown = ", ".join(f"{a}/{b} to {n}" for (a, b), n in plan.most_common())
            print(f"Simulated day {day}: {f'show {shown}' if plan else 'wait for the reports'}")
        return study.status(), "row {}, column {}".format(*equilibrium())


def outcomes(queries, totals):
    """A pair's total may cover several queries. Told together, they may share it in any way."""
    unclaimed = {pair: total["sum"] for pair, total in totals.items()}
    for query in queries:
        sales = min(unclaimed[query.row, query.column], query.samples)
        unclaimed[query.row, query.column] -= sales
        yield {"query_id": query.id, "count": query.samples, "sum": sales}


if __name__ == "__main__":
    run(price, "pricing")
