"""Each kind of verdict: settings, simulated raters who lead to it, and what the page then says."""

from tests.support.api import ARMS, DUEL, first_wins

GAME = {"kind": "game", "rows": ["r0", "r1"], "columns": ["c0", "c1"]}


def in_a_cycle(query):
    return {"winner": "left" if (query["j"] - query["i"]) % 3 == 1 else "right"}


def paying(matrix):
    return lambda query: {"value": matrix[query["i"]][query["j"]]}


VERDICTS = {
    "winner": (DUEL, first_wins, ["The winner is a,", "The winner against each rival"]),
    "cycle": (DUEL, in_a_cycle, ["No option beats all", "a beats b", "b beats c", "c beats a"]),
    "best arm": (ARMS, paying([[0], [1]]), ["The winner is y,"]),
    "equilibrium": (GAME, paying([[0, 0], [1, 0.5]]), ["is row r1, column c1,"]),
    "crossing": (
        GAME,
        paying([[1, 0], [0, 1]]),
        ["No pair of a row and a column is an equilibrium", "entries that cross"],
    ),
}
