"""The chance that a fair pair's evidence ever reaches a threshold.

Ville's inequality puts it at 1/threshold. Votes come in whole steps, so the evidence jumps past
the threshold, and the wealth in those jumps is wealth that no other path can have.
"""

import numpy as np

from ...judge.bets import Bets
from ...matrix.arrays import Floats, log_sum_exp

# Later jumps are small. Leaving them out only errs on the safe side.
_VOTES_FOLLOWED = 320


def crossing_chances(bets: Bets, thresholds: Floats) -> Floats:
    """An upper bound for each threshold, which is an e-value above 1."""
    prices = np.log1p(bets.stakes / 2)
    # The chance of each number of wins so far, on the paths that have not yet crossed.
    below = np.zeros((len(thresholds), _VOTES_FOLLOWED + 1))
    below[:, 0] = 1
    overshoot = np.zeros(len(thresholds))
    for votes in range(1, _VOTES_FOLLOWED + 1):
        below[:, 1:] += below[:, :-1]
        below /= 2
        # Only a side that is ahead has an e-value above 1.
        ahead = slice(votes // 2 + 1, votes + 1)
        wins = np.arange(ahead.start, ahead.stop)[:, None]
        evidence = np.exp(log_sum_exp(bets.log_weights + wins * bets.tilts - votes * prices))
        excess = evidence - thresholds[:, None]
        overshoot += (below[:, ahead] * np.maximum(excess, 0)).sum(axis=1)
        below[:, ahead] *= excess < 0
    return (1 - overshoot) / thresholds
