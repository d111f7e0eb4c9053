import pytest

from psne.errors import InvalidInputError
from psne.models.settings import Settings

DUEL = {"name": "e", "kind": "duel", "options": ["a", "b"]}
ARMS = {**DUEL, "kind": "arms"}
GAME = {"name": "e", "kind": "game", "rows": ["a"], "columns": ["a", "b"]}


@pytest.mark.parametrize(
    ("fields", "detail"),
    [
        ({**DUEL, "name": "a/b"}, "name: use a letter"),
        ({**DUEL, "name": "a\n"}, "name: use a letter"),
        ({**DUEL, "options": ["a"]}, "options: nothing to compare"),
        ({**DUEL, "options": ["a", "a"]}, "options: 'a' appears 2 times"),
        ({**DUEL, "options": ["a", "b\0"]}, r"options\[1\]: .*NUL"),
        ({**DUEL, "options": ["a", "\ud800"]}, r"options\[1\]: .*surrogate"),
        ({**DUEL, "options": ["a", "x" * 201]}, r"options\[1\]: .*200"),
        ({**DUEL, "options": list(map(str, range(4097)))}, "options: .*4096"),
        ({**DUEL, "rows": ["a"]}, "rows: .*remove it"),
        ({**DUEL, "outcome": {"sigma": 1}}, "outcome: .*give no range or sigma"),
        ({**DUEL, "epsilon": 0.5}, "epsilon: .*less than 0.5"),
        ({**DUEL, "delta": 1}, "delta"),
        ({**DUEL, "budget": True}, "budget: send a whole number"),
        ({**DUEL, "algorithm": "best"}, "algorithm: choose one of auto"),
        ({**DUEL, "lease_seconds": 0.5}, "lease_seconds"),
        (
            {**ARMS, "outcome": {"low": 1, "high": 1}},
            "outcome: the range is empty; `low` must be below `high`",
        ),
        ({**ARMS, "outcome": {"low": 0}}, "outcome: it is incomplete; give both"),
        ({**ARMS, "outcome": {"sigma": 0}}, "outcome: there is no noise; `sigma` must be above 0"),
        ({**GAME, "columns": None}, "columns: .*add it"),
        ({**GAME, "columns": ["a"]}, "nothing to compare"),
    ],
)
def test_bad_settings_name_the_field_and_the_remedy(fields, detail):
    with pytest.raises(InvalidInputError, match=detail):
        Settings.parse(fields)


def test_spelling_out_the_defaults_changes_nothing():
    spelt_out = {**ARMS, "outcome": {"low": 0, "high": 1}, "delta": 0.05, "lease_seconds": 600}
    assert Settings.parse(spelt_out) == Settings.parse(ARMS)


def test_epsilon_is_in_the_outcomes_units():
    settings = Settings.parse({**ARMS, "outcome": {"low": -10, "high": 30}, "epsilon": 4})
    assert settings.problem.epsilon == 0.1
