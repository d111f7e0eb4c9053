import numpy as np
import pytest

from psne.errors import InvalidInputError
from psne.matrix.tallies import Tally
from psne.run import Run
from psne.simulation.instance import hard_instance
from tests.psne.samplers.cases import EASY, instance_of

pytestmark = pytest.mark.slow

compiled = pytest.importorskip("psne.simulation.compiled")

GAMES = {
    "hard": hard_instance(8).shuffled(np.random.default_rng(0)),
    # More actions than one block of the compiled Tsallis-INF holds.
    "70x3": instance_of("game", np.random.default_rng(1).random((70, 3))),
    "1x4": EASY["1x4"][0],
    "arms": EASY["arms"][0],
    # LUCB-G stops by itself on these two.
    "clear saddle": instance_of("game", [[0.0, 1.0], [0.5, 1.0]]),
    "no saddle": instance_of("game", [[0.9, 0.1], [0.1, 0.9]]),
}
STEPS = 2000


def play_singly(algorithm, instance, seed):
    """The state machine's answer before the first sample and after each."""
    run = Run(instance.settings().problem, algorithm, seed, judged=False)
    outcomes = compiled.outcome_rng(seed)
    answers = [run.guess()]
    for _ in range(STEPS):
        for cell, _, ticket, _, _ in run.propose(1):
            value = float(outcomes.random() < instance.means[cell])
            run.record(cell, ticket, 1, Tally(1, value, value))
        run.conclude()
        answers.append(run.guess())
    return answers


@pytest.mark.parametrize("game", GAMES)
@pytest.mark.parametrize("algorithm", ["exp3-ix", "tsallis-inf", "lucb-g"])
def test_compiled_trial_equals_the_state_machine_at_every_step(algorithm, game):
    instance = GAMES[game]
    expected = play_singly(algorithm, instance, seed=3)
    assert compiled.guesses(algorithm, instance, range(STEPS + 1), seed=3) == expected


@pytest.mark.parametrize(
    ("algorithm", "case", "checkpoints", "cause"),
    [
        ("auto", "3x5", [1], "not compiled"),
        ("lucb-g", "duel", [1], "only games"),
        ("lucb-g", "gaussian 3x5", [1], "only games"),
        ("lucb-g", "3x5", [2, 1], "ascending"),
    ],
)
def test_what_is_not_compiled_is_refused(algorithm, case, checkpoints, cause):
    with pytest.raises(InvalidInputError, match=cause):
        compiled.guesses(algorithm, EASY[case][0], checkpoints, seed=0)
