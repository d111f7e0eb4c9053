"""The forms' fields: their labels, where each applies, and errors worded in those labels."""

from collections.abc import Collection, Iterable

from psne.errors import PsneError
from psne.models.crowd import CROWD
from psne.models.settings import GOAL_PARAMETERS, SETTINGS
from psne.models.votes import READING, ROLES
from psne.remedies import Spelling, Value

# What templates may use.
__all__ = ["FIELDS", "GOAL_PARAMETERS", "ONLY", "ON_THE_FORM", "choice_of", "title_of", "worded"]

FIELDS = READING | CROWD | SETTINGS
# The settings that a form offers. Its name and kind come first, and apart.
ON_THE_FORM = [k for k in SETTINGS if k not in ("name", "kind", "outcome", "algorithm", "seed")]
# The fields of a reading that say how a file is written.
MANNERS = [name for name in READING if name not in ROLES]
# The CSS classes that show a field only for some kinds, ways of reporting and goals.
ONLY = {
    **{name: f"goal-{goal}" for name, goal in GOAL_PARAMETERS.items()},
    **dict.fromkeys(["low", "high", "sigma", "better", "periods"], "for-arms for-game"),
    **dict.fromkeys(["rows", "columns"], "for-game"),
    **dict.fromkeys(["claim", "unit", "panel"], "for-duel unless-mix"),
    **dict.fromkeys(["winner_is", "left_word", "right_word", "tie_word", "shuffled"], "for-duel"),
    "options": "for-duel for-arms",
    **dict.fromkeys(["control", "arm"], "for-arms"),
    **dict.fromkeys(
        ["min_periods", "cumulative", "matures_after", "split"], "for-arms for-game by-period"
    ),
    "lease_seconds": "by-query",
    "goal": "for-duel for-game by-query",
    "top": "for-duel goal-ranking",
}
# An error about one of the `totals` names its option, which is all that the form shows.
_TITLES = {"totals": "", "only_period": "Name of this file's period", "outputs": "Files"}
_CHOICES = {
    "winner": "The best",
    "ranking": "A ranking",
    "equilibrium": "A mix",
    "new-items": "New items like these",
    "vote": "A vote",
    "rater": "A rater from a crowd",
    "adaptive": "psne's",
    "own": "Your own",
    "long-run": "The long run, with repeats",
}


def title_of(name: str) -> str:
    usual = FIELDS[name].title if name in FIELDS else name.replace("_", " ").capitalize()
    return _TITLES.get(name, usual)


def choice_of(value: str) -> str:
    return _CHOICES.get(value) or value.replace("-", " ").capitalize()


def shown(names: Iterable[str], *states: str) -> list[str]:
    """The fields that a page shows in these states, such as `for-arms` and `by-period`."""

    def fits(name: str, state: str) -> bool:
        group = state.partition("-")[0]
        rivals = [each for each in ONLY.get(name, "").split() if each.startswith(f"{group}-")]
        return not rivals or state in rivals

    return [name for name in names if all(fits(name, state) for state in states)]


def input_of(field: str) -> str:
    """The input that an error's field, such as `options[2]`, was typed in."""
    return field.removeprefix("outcome.").partition("[")[0]


def _setting(name: str, value: Value) -> str:
    if value is False:
        return f"“No” under “{title_of(name)}”"
    if not isinstance(value, str):
        return f"“{title_of(name)}”"
    text = choice_of(value) if name in FIELDS and FIELDS[name].choices else value
    return f"“{text}” under “{title_of(name)}”"


ON_A_PAGE = Spelling(_setting, field=lambda field: title_of(input_of(field)))


def worded(error: PsneError, offered: Collection[str] = (), *, by_its_field: bool = False) -> str:
    """An error as a sentence, for a page with the `offered` fields."""
    spelling = ON_A_PAGE._replace(offers=offered.__contains__)
    text = error.spelt(spelling)
    if by_its_field and error.field:
        text = text.removeprefix(f"{spelling.field(error.field)}: ")
    return f"{text[:1].upper()}{text[1:]}."
