"""Drives a ledger as the service does, with memory for a store and a clock that tests move."""

import numpy as np

from psne.ledger import Ledger, amend, questions
from psne.ledger.checkpoint import CHECKPOINT_JSON
from psne.ledger.entries import Expired, Issued
from psne.ledger.imported import Checked, Votes
from psne.ledger.packing import dump_step, load_step
from psne.ledger.queries import Lease
from psne.models.ask_tell import Ask, Outcome
from psne.models.changes import OptionChange, Question, Void
from psne.models.settings import Settings

LAYOUTS = {"duel": {"options": list("abcd")}, "arms": {"options": list("abc")}}
FATES = ["part", "skip", "twice", "never", *["whole"] * 10]


class Driver:
    """A ledger with a clock, a store of closed leases and a log."""

    def __init__(self, kind="duel", **fields):
        fields = {"name": "e", "kind": kind, "seed": 1, **LAYOUTS.get(kind, {}), **fields}
        self.ledger = Ledger.start(Settings.parse(fields))
        self.now, self.closed, self.log, self.pages = 0.0, {}, [], {}

    @property
    def samples(self):
        return self.ledger.run.all_tallies.answered, self.ledger.run.all_tallies.outstanding

    def step(self, outcomes=(), ask=None):
        reply, changes = self.ledger.step(self.now, outcomes, ask, self.closed)
        self.closed.update(changes.closed)
        self.log.append(dump_step(changes.entries))
        return reply

    def ask(self, count=1, **fields):
        return self.step(ask=Ask(count=count, **fields)).queries

    def tell(self, query, **fields):
        return self.step([Outcome(query_id=query.id, **fields)]).results[0].status

    def record(self, step):
        self.log.append(dump_step(step))
        for entry in step:
            if isinstance(entry, Expired):
                self.closed[entry.query_id] = Lease(self.issued(entry.query_id), expired=True)

    def steps(self):
        return [step for step in map(load_step, self.log) if step]

    def issued(self, query_id):
        entries = (entry for step in self.steps() for entry in step)
        return next(e for e in entries if isinstance(e, Issued) and e.query_id == query_id)

    def change(self, **change):
        self.record(amend.change_options(self.ledger, OptionChange.parse(change)))

    def set_items(self, count):
        self.record(amend.set_items(self.ledger, count))

    def add_items(self, *ids):
        self.record(amend.add_items(self.ledger, ids))

    def set_goal(self, **question):
        self.record(questions.change_question(self.ledger, Question.parse(question)))

    def item_of(self, query):
        return self.ledger.open_query(query.id).item

    def void(self, **void):
        ledger, void = self.ledger, Void.parse({"reason": "careless", **void})
        recount = amend.recount_for(ledger, void)
        recount.read(self.steps())
        self.record(amend.void(ledger, recount))

    def take_in(self, *parts, positions=None):
        """Import a file, given in parts that each hold (cell, an outcome's fields and `item`)."""
        for part in parts:
            cells, rows = [cell for cell, _ in part], [dict(fields) for _, fields in part]
            ids = [f"file{len(self.log)}-{k}" for k in range(len(part))]
            raters, items = ([row.pop(name, None) for row in rows] for name in ("rater", "item"))
            results = [Checked.of(row, self.ledger.run.problem) for row in rows]
            votes = Votes(ids, cells, raters, items, range(len(part)), results)
            self.log.append(dump_step(amend.import_votes(self.ledger, votes, positions or {})))
        self.record(amend.end_import(self.ledger, {}))

    def restart(self):
        old = self.ledger
        checkpoint = CHECKPOINT_JSON.validate_json(CHECKPOINT_JSON.dump_json(old.checkpoint()))
        self.pages |= old.registers.changed_pages()
        cells = reversed(old.run.all_tallies.records())
        self.ledger = Ledger.restore(
            old.requested, old.amendments, checkpoint, cells, old.open_queries, self.pages
        )


class MessyRaters:
    """Simulated raters who answer out of order, in part, twice, late or never.

    `asked` holds every query that they took, and `told` how many samples they gave for each.
    """

    def __init__(self, driver, instance, sizes):
        self.driver, self.instance, self.sizes = driver, instance, sizes
        self.rng = np.random.default_rng(5)
        self.waiting, self.asked, self.told = [], [], {}

    def steps(self):
        """Makes one request at a time until the verdict. Yields each ask with its queries."""
        rng, driver = self.rng, self.driver
        while not driver.ledger.run.verdict:
            count = int(rng.integers(1, 5))
            ask = Ask(count=count, max_samples=int(rng.choice(self.sizes)))
            queries = driver.step(ask=ask).queries
            self.asked += queries
            self.waiting += queries
            yield ask, queries
            while len(self.waiting) > rng.integers(4):
                self._answer(self.waiting.pop(rng.integers(len(self.waiting))))
                yield None, []
            driver.now += driver.ledger.settings.lease_seconds / 3

    def _answer(self, query):
        fate = FATES[self.rng.integers(len(FATES))]
        if fate == "never":
            return
        samples = {"part": query.samples // 2, "skip": 0}.get(fate, query.samples)
        cell = (query.i, query.j)
        outcome = self.instance.outcome(cell, samples, self.rng) if samples else {"skip": True}
        assert self.driver.tell(query, **outcome) == "accepted"
        self.told[query.id] = samples
        if fate == "twice":
            assert self.driver.tell(query, **outcome) == "duplicate"
