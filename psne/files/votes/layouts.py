"""The known layouts. Each is a declaration: which column plays which role, for which reader."""

from collections.abc import Mapping
from typing import NamedTuple

from ...matrix.problem import KindName
from . import rows
from .label_studio import every_annotation
from .names import BATCH, ITEMS, PERIODS, RATERS
from .unfolding import Unfold, every_cell, every_pair

Names = tuple[str, ...]


class Layout(NamedTuple):
    """A role is named as the flag that moves it to another column.

    `columns` must all be there. `extras` gives the names under which each further role is looked
    for, in place of its usual ones. No option may be called as one of the winner's `words`. Flags
    do not move the columns of a layout that `is_fixed`, whose codes only its own tool uses.
    """

    name: str
    kind: KindName
    reader: type[rows.RowReader]
    columns: Mapping[str, str]
    extras: Mapping[str, Names] = {}
    words: Names = ()
    unfold: Unfold | None = None
    is_fixed: bool = False

    @property
    def further_roles(self) -> dict[str, Names]:
        usual: dict[str, Names] = {"rater": RATERS, "item": ITEMS, "valid": ("valid", "is_valid")}
        if self.kind != "duel":
            usual |= {"period": PERIODS, "batch": (BATCH,)}
        if not issubclass(self.reader, rows.Sums):
            usual["weight"] = ()
        if self.reader is rows.DuelCounts:
            usual["ties"] = ("ties", "tie", "draws", "draw")
        elif self.kind == "duel":
            usual["tie_if"] = ("tie", "is_tie", "tied", "draw", "is_draw", "drawn")
        roles = usual | dict(self.extras)
        return {role: names for role, names in roles.items() if role not in self.columns}

    @property
    def open_roles(self) -> list[str]:
        """Those that a column which is not read might have. Totals need no weight."""
        if not self.columns:
            return []
        return [
            r for r in self.further_roles if r != "weight" or self.reader is not rows.DuelCounts
        ]

    @property
    def has_sides(self) -> bool:
        """Whether left and right may be where a rater saw the options."""
        is_by_side = self.reader in (rows.WinnerColumn, rows.OneHot, rows.LeftSelected)
        return is_by_side or (self.name == "psne" and self.kind == "duel")


def _same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


def _duel(
    name: str, reader: type[rows.RowReader], roles: str, columns: str = "", **more: object
) -> Layout:
    named = dict(zip(roles.split(), (columns or roles).split(), strict=True))
    return Layout(name, "duel", reader, named)._replace(**more)  # type: ignore[arg-type]


def _rater(*names: str) -> dict[str, Names]:
    return {"rater": (*names, *RATERS)}


_PLAIN, _COUNTS = "left right winner", "left right left_wins right_wins"
_RANKS = "left right left_rank right_rank"
_GAME, _ARMS, _SUMS = _same("row", "column"), _same("option"), _same("count", "sum")
_RATES = _same("count", "rate")
_SQUARES: dict[str, Names] = {"sum_of_squares": ("sum_of_squares",), "variance": (), "sd": ()}
_EXPORT = {"id": "outcome_id"}
_PLACED: dict[str, Names] = {"place": ("place",)}
_ARENA_WORDS = ("model_a", "model_b", "tie", "tie_(bothbad)", "both_bad")

LABEL_STUDIO = _duel("label-studio", rows.WinnerColumn, "data annotations", unfold=every_annotation)
# Its header is the options' names, so it is known by its rows.
SQUARE = _duel("row-beats-column", rows.WinnerFirst, "", unfold=every_cell)

# A header that fits two of these is refused.
COMMON = (
    _duel("plain", rows.WinnerColumn, _PLAIN, words=("left", "right", "tie")),
    _duel(
        "arena",
        rows.WinnerColumn,
        _PLAIN,
        "model_a model_b winner",
        extras=_rater("judge"),
        words=_ARENA_WORDS,
    ),
    _duel(
        "one-hot",
        rows.OneHot,
        "left right left_won tied right_won",
        "model_a model_b winner_model_a winner_tie winner_model_b",
        extras=_rater("judge"),
    ),
    _duel("winner-loser", rows.WinnerFirst, "winner loser"),
    _duel(
        "pwcmp",
        rows.LeftSelected,
        "left right selected",
        "condition_a condition_b is_a_selected",
        extras=_rater("observer"),
    ),
    _duel("counts", rows.DuelCounts, f"{_COUNTS} ties"),
    LABEL_STUDIO,
    Layout("game", "game", rows.OneValue, _GAME | _same("value")),
    Layout("game-sums", "game", rows.Sums, _GAME | _SUMS, _SQUARES),
    Layout("arms", "arms", rows.OneValue, _ARMS | _same("value")),
    Layout("arms-sums", "arms", rows.Sums, _ARMS | _SUMS, _SQUARES),
    _duel(
        "psne", rows.DuelCounts, f"id {_COUNTS} ties", f"outcome_id {_COUNTS} ties", extras=_PLACED
    ),
    Layout("psne", "game", rows.Sums, _EXPORT | _GAME | _SUMS, _SQUARES),
    Layout("psne", "arms", rows.Sums, _EXPORT | _ARMS | _SUMS, _SQUARES),
)
# Where none of those fits, the first of these that does.
FURTHER = (
    Layout("game-rates", "game", rows.Rates, _GAME | _RATES, _SQUARES),
    Layout("arms-rates", "arms", rows.Rates, _ARMS | _RATES, _SQUARES),
    _duel("counts", rows.DuelCounts, _COUNTS),
    _duel("ranks", rows.Ranks, _RANKS),
    _duel("scores", rows.Scores, "left right left_score right_score"),
    _duel("left-share", rows.Preference, "left right left_share"),
    _duel("right-share", rows.Preference, "left right right_share"),
    _duel("both-orders", rows.BothOrders, f"{_PLAIN} second_winner"),
    _duel("both-orders", rows.BothOrders, f"{_PLAIN} swapped_winner"),
    _duel(
        "fastchat",
        rows.BothOrders,
        f"{_PLAIN} second_winner",
        "model_1 model_2 g1_winner g2_winner",
        is_fixed=True,
    ),
    _duel(
        "alpaca-eval",
        rows.Preference,
        "left right preference",
        "generator_1 generator_2 preference",
        is_fixed=True,
    ),
    _duel(
        "wmt",
        rows.Ranks,
        _RANKS,
        "system1id system2id system1rank system2rank",
        extras=_rater("judgeid") | {"item": ("srcindex", "segmentid")},
        unfold=every_pair,
        is_fixed=True,
    ),
    # Its `Prompt ID` names the pair, and is no item.
    _duel(
        "all-our-ideas",
        rows.WinnerColumn,
        _PLAIN,
        "left_choice_id right_choice_id winner_id",
        extras=_rater("session_id") | {"item": ()},
        is_fixed=True,
    ),
    _duel("bradley-terry", rows.DuelCounts, _COUNTS, "player1 player2 win1 win2", is_fixed=True),
    *(
        _duel("chosen", rows.WinnerFirst, "winner loser", columns, is_fixed=True)
        for columns in (
            "candidate_chosen candidate_not_chosen",
            "chosen not_chosen",
            "chosen_option rejected_option",
            "chosen_model rejected_model",
        )
    ),
)
