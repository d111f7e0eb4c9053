"""What choosing a leader has in common for duels and games."""

import numpy as np

from ...arrays import Floats


def least_doubted(doubts: Floats, rng: np.random.Generator) -> int:
    """Ties are drawn by lot, so that the order of the labels favours none."""
    tied = np.flatnonzero(doubts == doubts.min())
    return int(tied[0] if len(tied) == 1 else rng.choice(tied))
