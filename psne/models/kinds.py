"""What differs between duels, arms and games for a user: their fields, labels and words.

How each is judged and sampled is in the `duel` and `game` files of `judge` and `goals.winner`.
"""

from dataclasses import dataclass
from typing import Literal

from ..matrix.problem import KindName

Role = Literal["option", "row", "column"]

DUEL_COUNTS = ("left_wins", "ties", "right_wins")
SUMS = ("count", "sum", "sum_of_squares")


@dataclass(frozen=True, slots=True)
class Kind:
    name: KindName
    # What a user labels: the matrix's rows, and then its columns if they have labels of their own.
    roles: tuple[Role, ...]
    # The fields that name a cell's row and column, its answer, and those that carry a content.
    cell_fields: tuple[str, ...]
    answer_fields: tuple[str, ...]
    content_fields: tuple[str, ...]
    # The fields of an outcome of one sample, and of many.
    one_sample: str
    many_samples: tuple[str, ...]
    # Whether a rater chooses between two sides. If not, values are reported on some scale.
    has_sides: bool
    # The leader's mean against a rival that is its equal.
    even: float
    cell_word: str
    solution_word: str
    # What it means that there is no solution, and why no single choice is then safe.
    no_solution: str
    no_single_choice: str = ""

    @property
    def label_fields(self) -> tuple[str, ...]:
        """The settings that hold the labels."""
        return tuple(f"{role}s" for role in self.roles)


DUEL = Kind(
    "duel",
    roles=("option",),
    cell_fields=("left", "right"),
    answer_fields=("winner",),
    content_fields=("left", "right"),
    one_sample="winner",
    many_samples=DUEL_COUNTS,
    has_sides=True,
    even=0.5,
    cell_word="pair",
    solution_word="winner",
    no_solution="no option beats all the others",
    no_single_choice="Whichever option you pick, another one does at least as well against it.",
)
ARMS = Kind(
    "arms",
    roles=("option",),
    cell_fields=("option",),
    answer_fields=("winner",),
    content_fields=("option",),
    one_sample="value",
    many_samples=SUMS,
    has_sides=False,
    even=0.0,
    cell_word="option",
    solution_word="winner",
    no_solution="no option is the best",
)
GAME = Kind(
    "game",
    roles=("row", "column"),
    cell_fields=("row", "column"),
    answer_fields=("row", "column"),
    content_fields=(),
    one_sample="value",
    many_samples=SUMS,
    has_sides=False,
    even=0.0,
    cell_word="cell",
    solution_word="equilibrium",
    no_solution="no pair of a row and a column is an equilibrium",
    no_single_choice="Whichever row you pick, the other side has a reply that makes you switch.",
)
KINDS = {kind.name: kind for kind in (DUEL, ARMS, GAME)}
