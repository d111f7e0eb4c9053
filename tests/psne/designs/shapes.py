"""Every shape of experiment that `Settings` accepts, and a real run of each."""

from dataclasses import dataclass, replace
from itertools import product
from typing import get_args

from psne.errors import InvalidInputError
from psne.goals import GOALS
from psne.models.kinds import KINDS
from psne.models.settings import Claim, Settings, Unit
from tests.support.ledgers import Driver

PANEL = ["ann", "bo", "cy"]
# Each setting that bears on how δ is spent, with a value of each sort.
CHOICES = {
    "kind": list(KINDS),
    "goal": list(GOALS),
    "top": [None, 1],
    "claim": get_args(Claim),
    "unit": get_args(Unit),
    "panel": [None, PANEL],
    "periods": [False, True],
    "min_periods": [1, 3],
    "epsilon": [0.0, 0.05],
    "outcome": [None, {"sigma": 1.0}],
}
# These reach both sides of each `min` and `max` in the proof. The last arms and the last game
# are too large to be compared within batches.
SIZES = {
    "duel": [(2, 2), (3, 3), (5, 5), (90, 90)],
    "arms": [(2, 1), (3, 1), (4, 1), (9, 1), (150, 1)],
    "game": [(1, 2), (1, 7), (2, 2), (3, 3), (3, 4), (6, 5), (30, 20)],
}


@dataclass(frozen=True)
class Change:
    """Rows and columns are added, and then the first row may be retired, and then brought back."""

    rows: int = 0
    columns: int = 0
    retires: bool = False
    restores: bool = False


CHANGES = [
    Change(),
    Change(rows=1),
    Change(rows=2, columns=3),
    Change(retires=True),
    Change(retires=True, restores=True),
    Change(rows=2, retires=True),
]


@dataclass(frozen=True)
class Shape:
    """The settings and the history of an experiment. `first` is its size before any change."""

    kind: str = "duel"
    goal: str = "winner"
    top: int | None = None
    claim: str = "long-run"
    unit: str = "vote"
    panel: list[str] | None = None
    periods: bool = False
    min_periods: int = 1
    epsilon: float = 0.0
    outcome: dict[str, float] | None = None
    first: tuple[int, int] = (3, 3)
    change: Change = CHANGES[0]
    delta: float = 0.05

    def __str__(self):
        chosen = (name for name in list(CHOICES)[2:] if getattr(self, name) != CHOICES[name][0])
        words = (self.claim if name == "claim" else name for name in chosen)
        return "-".join([self.kind, self.goal, *words])

    @property
    def ever(self):
        """The size with every option that there has been."""
        rows = self.first[0] + self.change.rows
        columns = self.first[1] + self.change.columns
        return rows, {"duel": rows, "arms": 1, "game": columns}[self.kind]

    @property
    def has_changed(self):
        return self.change.retires or self.ever != self.first

    def fields(self):
        labels = (
            [f"{axis}{k}" for k in range(n)] for axis, n in zip("rc", self.first, strict=True)
        )
        fields = dict(zip(KINDS[self.kind].label_fields, labels, strict=False))
        return fields | {name: getattr(self, name) for name in [*CHOICES, "delta"]}

    def is_accepted(self):
        try:
            Settings.parse({"name": "e", **self.fields()})
        except InvalidInputError:
            return False
        return True

    def driver(self, **fields):
        driver, change = Driver(**self.fields() | fields), self.change
        rows = KINDS[self.kind].label_fields[0]
        if change.rows:
            driver.change(of=rows, add=[f"new{k}" for k in range(change.rows)])
        if change.columns and self.kind == "game":
            driver.change(of="columns", add=[f"new{k}" for k in range(change.columns)])
        if change.retires:
            driver.change(of=rows, retire=["r0"])
        if change.restores:
            driver.change(of=rows, add=["r0"])
        return driver

    def variants(self):
        """This shape at each size and after each change, by turns at a usual δ and a large one."""
        for (k, first), change in product(enumerate(SIZES[self.kind]), CHANGES):
            shape = replace(self, first=first, change=change, delta=(0.05, 0.6)[k % 2])
            leaves_too_few = change.retires and shape.ever[0] <= 2 - (self.kind == "game")
            if not leaves_too_few and (shape.is_accepted() or not shape.is_too_large):
                yield shape

    @property
    def is_too_large(self):
        return self.kind != "duel" and self.first == SIZES[self.kind][-1]


def _accepted():
    for values in product(*CHOICES.values()):
        chosen = dict(zip(CHOICES, values, strict=True))
        if (shape := Shape(**chosen, first=SIZES[chosen["kind"]][2])).is_accepted():
            yield shape


SHAPES = list(_accepted())
