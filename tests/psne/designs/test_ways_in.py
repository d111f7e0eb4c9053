"""The same data gives the same verdict and doubts by every way in, for every accepted shape."""

import csv
import io
import random
from dataclasses import replace
from itertools import combinations, product

import pytest

import psne
from psne.files.periods import read_periods
from psne.models.votes import Reading
from tests.psne.designs.shapes import PANEL, SHAPES, Shape

ITEMS = [f"t{k}" for k in range(150)]
SIZES = {"duel": (3, 3), "arms": (3, 1), "game": (2, 2)}
# A lower index is better, and the game's saddle is its first cell.
MEANS = {"arms": [[0.7], [0.4], [0.3]], "game": [[0.5, 0.8], [0.2, 0.5]]}


class Study:
    """One shape, with simulated raters or visitors. `maker` is psne.Experiment or a client."""

    def __init__(self, shape, algorithm="auto", seed=0):
        self.shape = replace(shape, first=SIZES[shape.kind])
        self.fields = self.shape.fields() | {"algorithm": algorithm, "seed": seed}
        if shape.goal == "equilibrium":
            self.fields["epsilon"] = 0.4 if shape.outcome else 0.2
        self.rng = random.Random(seed)
        self.rows = self.fields.get("rows") or self.fields["options"]

    def new(self, maker=psne.Experiment, name="e"):
        fields = {key: value for key, value in self.fields.items() if value is not None}
        experiment = getattr(maker, fields.pop("kind"))(name, **fields)
        if self.shape.claim != "long-run":
            contents = dict.fromkeys(self.rows, "text")
            experiment.set_items(
                [{"id": id_, "prompt": "?", "contents": contents} for id_ in ITEMS]
            )
        return experiment

    def analyze(self, data, *, is_export=False):
        """An export brings all but the question."""
        told = ["epsilon", "goal", "top"] + ["claim", "unit", "panel", "min_periods"] * (
            not is_export
        )
        scale = {} if is_export else self.fields["outcome"] or {}
        return psne.analyze(io.BytesIO(data), **{key: self.fields[key] for key in told}, **scale)

    def imported(self, data, *maker):
        experiment = self.new(*maker)
        if not self.shape.periods:
            return experiment.import_votes(io.BytesIO(data)).status
        with pytest.raises(psne.WrongStateError, match="report the file's periods"):
            experiment.import_votes(io.BytesIO(data))
        # The command `report` and the page's upload both read a file so.
        periods = read_periods(io.BytesIO(data), Reading(), self.shape.kind)
        return experiment.report_periods(period.model_dump() for period in periods)

    def winner(self, i, j):
        return "left" if (i < j) == (self.rng.random() < 0.85) else "right"

    def sums(self, i, j, count, level=0.0):
        mean = MEANS[self.shape.kind][i][j] + level
        if self.fields["outcome"]:
            return {"count": count, "sum": self.rng.gauss(count * mean, count**0.5)}
        return {"count": count, "sum": sum(self.rng.random() < mean for _ in range(count))}

    def cells(self):
        labels = product(enumerate(self.rows), enumerate(self.fields.get("columns") or [None]))
        for (i, row), (j, column) in labels:
            yield i, j, {"row": row, "column": column} if column else {"option": row}

    def played(self, sizes, most=2000):
        """An experiment after so many steps, or at its verdict, and the steps that it took."""
        experiment = self.new()
        for step in range(most):
            if not self.play(experiment, step, sizes):
                return experiment, step + self.shape.periods
        return experiment, most

    def play(self, experiment, step, sizes):
        """One ask and its answers, with a few skips, or one period. False if it has ended."""
        if self.shape.periods:
            totals = [labels | self.sums(i, j, 60) for i, j, labels in self.cells()]
            return not experiment.report(f"day {step}", totals).certified
        count, size = sizes[step % len(sizes)]
        outcomes = []
        is_a_crowd = self.shape.unit == "rater"
        for rater in self.shape.panel or [f"worker {step}" if is_a_crowd else None]:
            for query in experiment.ask(count, rater=rater, max_samples=size, quota=count):
                outcome = {"skip": True}
                if (is_a_crowd or self.rng.random() > 0.03) and self.shape.kind == "duel":
                    outcome = {"winner": self.winner(query.i, query.j)}
                elif self.shape.kind != "duel":
                    outcome = self.sums(query.i, query.j, query.samples)
                outcomes.append({"query_id": query.id, **outcome})
        return outcomes and experiment.tell(outcomes)

    def file(self, size, *, is_dated):
        """Votes that nobody asked for. Every rater judges every item, and the shares are even."""
        if self.shape.kind != "duel":
            return [
                ({"date": f"2027-01-0{day + 1}"} if is_dated else {})
                | labels
                | self.sums(i, j, size, 0.05 * day)
                for day in range(3)
                for i, j, labels in self.cells()
            ]
        rows = []
        for item, rater, pair in product(
            ITEMS[:size], ["ann", "bo", "cy"], combinations(range(3), 2)
        ):
            i, j = self.rng.sample(pair, 2)
            sides = {"left": self.rows[i], "right": self.rows[j], "winner": self.winner(i, j)}
            rater += item[-1] * (self.shape.unit == "rater")
            rows.append({"item": item, "rater": rater, **sides})
        return rows


def as_csv(rows):
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def exported(experiment):
    experiment.export(file := io.BytesIO())
    return file.getvalue()


def verdict_of(result):
    """What a reader relies on. Without a verdict, the guess may differ."""
    doubts = sorted(doubt.code for doubt in result.doubts)
    if not result.certified:
        return None, doubts
    answer = result.places or (None if result.goal == "equilibrium" else str(result.answer))
    return (result.state, answer, result.claim), doubts


def accepts(shape, algorithm):
    try:
        Study(shape, algorithm).new()
    except psne.InvalidInputError:
        return False
    return True


STUDIES = [(s, a) for s in SHAPES for a in ("auto", "uniform") if accepts(s, a)]


def _case(shape, algorithm, seed):
    """The quick cases have every design, goal and algorithm. The slow ones add every variant."""
    is_plain = not (shape.top or shape.outcome or shape.min_periods > 1)
    is_quick = not seed and is_plain and bool(shape.epsilon) == (shape.goal == "equilibrium")
    marks = () if is_quick else pytest.mark.slow
    return pytest.param(shape, algorithm, seed, marks=marks, id=f"{shape}-{algorithm}-{seed}")


CASES = [_case(*study, seed) for study in STUDIES for seed in (0, 1)]
every_case = pytest.mark.parametrize(("shape", "algorithm", "seed"), CASES)
# Asks as (count, max_samples): single samples, batches, and batches with switchbacks and blocks.
ASKS = [[(40, 1)], [(8, 30)], [(20, 1), (8, 20), (1, 20), (1, 20), (5, 1)]]


@every_case
def test_an_export_gives_its_experiments_verdict_and_no_sooner(shape, algorithm, seed):
    turn = seed + STUDIES.index((shape, algorithm)) // 2
    sizes = [(4, 1)] if shape.kind == "duel" else ASKS[turn % len(ASKS)]
    study = Study(shape, algorithm, seed)
    live, steps = study.played(sizes)
    earlier, _ = Study(shape, algorithm, seed).played(sizes, steps - 1)
    assert (live.status().certified, earlier.status().certified) == (True, False)
    # An equilibrium is looked for only now and then, so a file can show it sooner.
    for experiment in [live] + [earlier] * (shape.goal != "equilibrium" and steps > 1):
        status, data = experiment.status(), exported(experiment)
        assert verdict_of(study.analyze(data, is_export=True)) == verdict_of(status)
        assert verdict_of(study.imported(data)) == verdict_of(status)


@every_case
def test_a_file_gives_one_verdict_by_every_way_and_in_any_order(shape, algorithm, seed):
    study = Study(shape, algorithm, seed)
    is_dated = shape.periods or (shape.goal == "winner" and (algorithm == "uniform") != seed % 2)
    rows = study.file(study.rng.choice([12, 40, 100, 150]), is_dated=is_dated)
    data = as_csv(rows)
    expected = verdict_of(study.imported(data))
    if shape.claim == "long-run" and shape.panel:
        # Votes that only a rater tells apart count by their rank, so the order has a say.
        again = data
    else:
        again = as_csv(sorted(rows, key=lambda row: (str(row.get("winner")), study.rng.random())))
    assert verdict_of(study.imported(again)) == expected
    if shape.claim == "these-items" and shape.panel:
        with pytest.raises(psne.InvalidInputError, match="import it into an experiment"):
            study.analyze(data)
    elif shape.claim == "these-items":
        # A file alone does not show that there are more items.
        whole = as_csv(study.file(len(ITEMS), is_dated=False))
        assert verdict_of(study.analyze(whole)) == verdict_of(study.imported(whole))
    else:
        assert verdict_of(study.analyze(again)) == expected


SERVED = [
    (Shape("duel", claim="these-items", panel=PANEL), [(4, 1)]),
    (Shape("duel", claim="new-items", panel=PANEL), [(4, 1)]),
    (Shape("duel", claim="these-items", unit="rater"), [(4, 1)]),
    (Shape("arms"), ASKS[2]),
    (Shape("game", periods=True, min_periods=3), ()),
]


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "sizes"), SERVED, ids=lambda each: str(each)[:30])
def test_a_server_counts_and_exports_files_as_this_process_does(shape, sizes, client, fresh_name):
    study = Study(shape)
    live, _ = study.played(sizes)
    dated = as_csv(study.file(100, is_dated=True))
    for k, data in enumerate((exported(live), dated)):
        served = study.imported(data, client, name := f"{fresh_name}-{k}")
        assert served.certified
        assert verdict_of(served) == verdict_of(study.imported(data))
        again = study.imported(exported(client.experiment(name)))
        assert (again.rivals, again.basis) == (served.rivals, served.basis)
