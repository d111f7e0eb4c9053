from copy import deepcopy

from hypothesis import given
from hypothesis import strategies as st

from psne.matrix.lineup import Lineup, OptionsChanged
from psne.matrix.tallies import Tallies, Tally
from psne.models.settings import Settings

LABELS = list("abcde")
LAYOUTS = [{"kind": "duel", "options": LABELS}, {"kind": "game", "rows": LABELS, "columns": LABELS}]
INDEX = st.integers(0, 4)


def seen(tallies):
    lines = range(tallies.problem.columns)
    return (
        tallies.records(),
        (tallies.answered, tallies.outstanding, tallies.revision),
        tallies.answered_since(1).tolist(),
        [(tallies.row(k).tolist(), tallies.column(k).tolist()) for k in lines[:3]],
    )


@given(
    st.sampled_from(LAYOUTS),
    st.lists(st.tuples(INDEX, INDEX, st.integers(0, 2), st.integers(0, 2))),
    st.lists(INDEX, max_size=2, unique=True),
)
def test_filling_from_a_table_is_adding_each_record(layout, counts, retired):
    lineup = Lineup(Settings(name="any", **layout).problem, [OptionsChanged(0, [], [], retired)])
    tallies, _ = lineup.tallies(())
    for i, j, wins, held in counts:
        if i != j:
            tallies.close((i, j), -held, Tally.of_duels(wins, 0, wins // 2))
    at_once, in_turn = lineup.tallies(tallies.table()), lineup.tallies(tallies.records())
    assert list(map(seen, at_once)) == list(map(seen, in_turn))
    assert at_once[0].records() == tallies.records()


def test_copy_counts_apart():
    tallies = Tallies(Settings(name="any", **LAYOUTS[0]).problem)
    tallies.add((0, 1), Tally(1, 1.0, 1.0))
    copy = deepcopy(tallies)
    copy.add((1, 0), Tally(1, 1.0, 1.0))
    assert (tallies[0, 1], copy[0, 1]) == ((1, 1, 1), (2, 1, 1))
