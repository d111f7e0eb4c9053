import pytest
from scipy.stats import binom

from benchmarks.calibration import CASES, is_false
from psne.judge import Judge

DELTA, TRIALS = 0.3, 40


def false_verdicts(name):
    case = CASES[name]
    short = case._replace(budget=min(case.budget // 5, 20_000))
    return sum(is_false(short, DELTA, seed) for seed in range(TRIALS))


@pytest.mark.parametrize("name", CASES)
def test_false_verdicts_stay_within_delta(name):
    assert false_verdicts(name) <= binom.ppf(0.95, TRIALS, DELTA)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.delayed])
def test_delay_would_fool_a_judge_that_ignored_outstanding_samples(name, monkeypatch):
    monkeypatch.setattr(Judge, "verdict", Judge.provisional)
    assert false_verdicts(name) == TRIALS
