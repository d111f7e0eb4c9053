"""Counting a file by column gives what replaying its entries one by one does."""

from collections import defaultdict

from hypothesis import given
from hypothesis import strategies as st

from psne.designs.sources import Sources
from psne.designs.traffic.batches import Batches
from psne.ledger.entries import count_entry
from psne.ledger.imported import Checked, ImportedVotes, Votes
from psne.ledger.packing import dump_step, load_step
from psne.ledger.raters import RaterTotals
from psne.ledger.sources import note_source
from psne.matrix.lineup import Lineup, OptionsChanged
from psne.models.settings import Settings
from tests.psne.matrix.test_tallies import INDEX, LAYOUTS, seen

RESULTS = {
    "duel": [{"winner": "left"}, {"winner": "right"}, {"left_wins": 3, "ties": 1}, {"ties": 0}],
    "game": [{"value": 0.1}, {"value": 0.7}, {"count": 3, "sum": 1.1}, {"count": 0, "sum": 0}],
}
VOTE = st.tuples(
    st.tuples(INDEX, INDEX).filter(lambda cell: cell[0] != cell[1]),
    st.sampled_from([None, "r", "s", "void"]),
    st.sampled_from([None, "own", "foreign", "another"]),
    st.integers(0, 3),
)


class Counts:
    def __init__(self, lineup, has_batches):
        self.all, self.in_play = lineup.tallies(())
        self.batches, self.sources, self.raters = Batches(), Sources(), defaultdict(RaterTotals)
        if has_batches:
            self.batches.begin(self.all)

    def seen(self):
        sources = self.sources
        noted = sources.rows.tolist(), sources.raters.all, sources.foreign.all, sources.skippers
        return seen(self.all), seen(self.in_play), self.batches.all, noted, self.raters


@given(
    st.sampled_from(LAYOUTS),
    st.lists(st.lists(VOTE, min_size=1, max_size=20), max_size=3),
    st.lists(INDEX, max_size=2, unique=True),
    st.booleans(),
)
def test_columns_count_as_their_entries_do(layout, parts, retired, has_batches):
    problem = Settings(name="any", **layout).problem
    lineup = Lineup(problem, [OptionsChanged(0, [], [], retired)])
    by_column, by_entry = Counts(lineup, has_batches), Counts(lineup, has_batches)
    results = [Checked.of(fields, problem) for fields in RESULTS[layout["kind"]]]
    for part in parts:
        votes = Votes([f"i{k}" for k in range(len(part))], *zip(*part, strict=True), results)
        imported = ImportedVotes(votes, {"void"}, {"own": 0})
        imported.count(by_column.all, by_column.batches)
        imported.note_in(by_column.sources)
        imported.credit(by_column.raters)
        for entry, (cell, rater, item, code) in zip(
            load_step(dump_step(imported)), part, strict=True
        ):
            assert (entry.cell, entry.rater, entry.item_id) == (cell, rater, item)
            assert entry.outcome.model_dump(exclude={"query_id", "rater"}) == results[code].fields
            count_entry(by_entry.all, by_entry.batches, entry)
            note_source(by_entry.sources, entry)
            if rater:
                by_entry.raters[rater].take(entry)
    assert by_column.seen() == by_entry.seen()
