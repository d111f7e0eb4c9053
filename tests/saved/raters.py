"""What the saved experiments are about. Saved databases rely on it, so it must not change."""

from pathlib import Path

FOLDER = Path(__file__).parent
NOW = 1_800_000_000.0
# The solution is the first row and the first column; in a duel, the first option.
PAYOFFS = [[0.5, 0.875], [0.125, 0.5]]


def rate(query):
    if "left" in query:
        return {"winner": "left" if query["i"] < query["j"] else "right"}
    count = query["samples"]
    return {"count": count, "sum": count * PAYOFFS[query["i"]][query["j"]]}
