"""How near a verdict is, in a few numbers that can be charted over time."""

from typing import NamedTuple

from ..ledger import Ledger
from .report import answer_of, leader_of


class Progress(NamedTuple):
    """`evidence` is the leader's log e-value against its hardest rival, and must reach `needed`.

    `settled` counts the rivals against which the evidence is enough. None of this is certified.
    """

    answered: int
    leader: str
    evidence: float
    needed: float
    settled: int
    rivals: int


def progress_of(ledger: Ledger) -> Progress | None:
    """Returns None without a leader, for other goals, and if the sampler certifies by itself."""
    run = ledger.run
    if not run.judged or run.problem.goal != "winner" or not (leader := leader_of(run)):
        return None
    evidence, needed = run.judge.rivals(leader).evidence, run.judge.thresholds.passing[0]
    settled = int((evidence >= needed).sum())
    # As in the status, the last rival is settled only by the verdict.
    most = len(evidence) if run.state == "identified" else len(evidence) - 1
    return Progress(
        ledger.answered,
        str(answer_of(ledger, leader)),
        float(evidence.min()),
        needed,
        min(settled, most),
        len(evidence),
    )
