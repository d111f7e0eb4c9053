"""Finds the δ at which the proof would just certify some data, and holds a judge to it.

A right threshold is no use if the judge compares the wrong evidence with it. With the data fixed,
a verdict must appear as δ rises past that point, and never below it.
"""

from dataclasses import replace
from math import exp, log

from scipy.optimize import brentq

# In nats. The judge of a game may give up 0.01 in its search over the unknown mean.
_ALLOWED_LOSS = 0.03


def assert_turns(shape, margin, is_certified):
    """Both take a shape. `margin` is the proof's evidence less its threshold, in nats."""

    def at(log_delta):
        return replace(shape, delta=exp(log_delta))

    turn = brentq(lambda log_delta: margin(at(log_delta)), log(1e-60), log(0.9), xtol=1e-6)
    assert not is_certified(at(turn - 1e-4)), "it certifies with less evidence than is needed"
    assert is_certified(at(turn + _ALLOWED_LOSS)), "it needs more evidence than the proof does"
