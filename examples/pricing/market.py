"""A simulated market of two firms, and the A/B system that sets the prices which visitors see."""

PRICES = {"$9": 9, "$12": 12, "$15": 15}
# Made up: for each dollar by which a firm is dearer, it loses this share of the customers.
SHARE_FOR_A_DOLLAR = 0.02
REPORT_DELAY_DAYS = 2


def share(price_a, price_b):
    """The chance that a customer buys from firm A. The rest buy from B."""
    return 0.5 + SHARE_FOR_A_DOLLAR * (PRICES[price_b] - PRICES[price_a])


def daily_totals(plan, rng):
    """Show each pair of prices to its planned number of customers, and count who chose A."""
    return {
        pair: {"count": count, "sum": sum(rng.random() < share(*pair) for _ in range(count))}
        for pair, count in plan.items()
    }


def equilibrium():
    """The pair of prices from which neither firm gains by moving alone."""
    [pair] = [
        (a, b)
        for a in PRICES
        for b in PRICES
        if all(share(other, b) <= share(a, b) <= share(a, other) for other in PRICES)
    ]
    return pair
