"""An experiment in process keeps what a server would, and can be saved."""

import csv
import gzip
import io
import json
import pickle
import random
from pathlib import Path

import pandas as pd
import pytest

import psne
from psne.memory.saved import VERSION


def items(options="abc", ids=range(30)):
    return [
        {"id": f"t{k}", "prompt": f"Q{k}", "contents": {o: f"{o}{k}" for o in options}} for k in ids
    ]


def exported(study, format="csv"):
    study.export(file := io.BytesIO(), format=format)
    return file.getvalue().decode("utf-8-sig")


def reloaded(study):
    study.save(file := io.BytesIO())
    return psne.Experiment.load(io.BytesIO(file.getvalue()))


def play(study, rounds, seed):
    """What was asked, without the ids, which are secret and so never the same twice."""
    rng, asked = random.Random(seed), []
    for _ in range(rounds):
        for query in study.ask(3, rater="r1"):
            asked.append((query.i, query.j, query.item))
            side = rng.choice(["left", "right", "tie"])
            query.answer(**{"winner": side} if query.left else {"value": rng.random()})
    return asked


def with_a_history(study):
    study.set_items(items())
    study.import_votes(io.BytesIO(b"item,left,right,winner\nt1,a,b,left\nt2,b,c,tie\n"))
    play(study, 3, seed=0)
    study.add_items(items(ids=range(25, 40)))
    study.add_options(["d"], items=items("d", range(40)))
    study.retire_options(["a"])
    study.set_budget(500)
    study.set_goal(epsilon=0.01)
    return study


DUEL = {"options": ["a", "b", "c"], "seed": 3, "claim": "these-items", "budget": 100}


def test_it_asks_and_exports_just_as_a_server_does(client, fresh_name):
    local, remote = (with_a_history(m.duel(fresh_name, **DUEL)) for m in (psne.Experiment, client))
    assert play(local, 10, seed=1) == play(remote, 10, seed=1)
    assert local.status() == remote.status().model_copy(update={"last_answer_at": None})
    assert exported(local, "preferences") == exported(remote, "preferences")
    assert '"chosen": "a1", "rejected": "b1"' in exported(local, "preferences")


@pytest.mark.parametrize(
    "make",
    [
        lambda: with_a_history(psne.Experiment.duel(**DUEL)),
        lambda: psne.Experiment.duel(options=["a", "b", "c"], seed=1, panel=["r1"]),
        lambda: psne.Experiment.arms(options=["a", "b"], seed=1, outcome={"sigma": 1}),
        lambda: psne.Experiment.game(
            rows=["a", "b"], columns=["c", "d"], seed=1, algorithm="findpsne"
        ),
    ],
)
def test_loaded_experiment_goes_on_as_if_it_had_never_stopped(make):
    study, twin = make(), make()
    for seed in range(3):
        assert play(study, 5, seed) == play(twin, 5, seed) != []
        before, study = study, reloaded(study)
        assert exported(study) == exported(before)
    assert study.status() == twin.status()


def test_periods_are_saved():
    study = psne.Experiment.arms(options=["a", "b"], periods=True)
    study.report("day", [{"option": o, "count": 100, "sum": 10} for o in "ab"])
    loaded = reloaded(study)
    assert (list(loaded.periods()), loaded.split()) == (list(study.periods()), study.split())


def test_answers_and_imports_count_once_across_a_save():
    study, votes = (
        psne.Experiment.duel(options=["a", "b"]),
        pd.DataFrame({"left": ["a"], "right": ["b"], "winner": ["b"]}),
    )
    told, held = study.ask(2)
    told.answer(winner="left")
    assert study.import_votes(votes).imported == 1
    study = reloaded(study)
    results = study.tell({"query_id": query.id, "winner": "left"} for query in (told, held))
    assert [result.status for result in results] == ["duplicate", "accepted"]
    assert study.import_votes(votes).already_present == 1
    assert study.import_votes(io.BytesIO(exported(study).encode())).already_present == 3
    assert len(list(csv.DictReader(io.StringIO(exported(study))))) == 3


def test_refused_change_leaves_nothing_behind():
    study, twin = (with_a_history(psne.Experiment.duel(**DUEL)) for _ in range(2))
    with pytest.raises(psne.InvalidInputError, match="no content for 'e'"):
        study.add_options(["e"], items=items("e", range(39)))
    assert study.status() == twin.status()
    assert play(reloaded(study), 5, seed=1) == play(twin, 5, seed=1)


def test_items_come_from_a_data_frame():
    study = psne.Experiment.arms(options=["a", "b"])
    assert study.set_items(pd.DataFrame({"prompt": ["Q"], "a": ["by a"], "b": ["by b"]})) == 1
    [query] = study.ask()
    assert (query.item.prompt.text, query.item.option.text) == ("Q", f"by {query.option}")


def test_raised_budget_lets_it_run_again():
    study = psne.Experiment.duel(options=["a", "b"], budget=4)
    assert study.run(lambda query: "tie").state == "budget_exhausted"
    study.set_budget(9)
    assert study.run(lambda query: "tie").samples.answered == 9


def test_other_files_are_refused(tmp_path):
    psne.Experiment.duel(options=["a", "b"]).save(path := tmp_path / "study.json")
    whole = path.read_bytes()
    for content, complaint in (
        (whole[:-9], "damaged"),
        (pickle.dumps({}), "no saved experiment"),
        (json.dumps(json.loads(whole) | {"version": 99}).encode(), "upgrade psne"),
    ):
        path.write_bytes(content)
        with pytest.raises(psne.InvalidInputError, match=complaint):
            psne.Experiment.load(path)


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_file_of_each_format_opens_whole_and_goes_on(version):
    """`with_a_history` made it: 2 imported votes and 9 answers, on 40 items, with `a` retired."""
    saved = Path(__file__).parents[1] / f"saved/experiment-{version}.json.gz"
    study = psne.Experiment.load(io.BytesIO(gzip.decompress(saved.read_bytes())))
    status = study.status()
    assert (status.samples.answered, status.items, status.budget) == (11, 40, 500)
    assert ([line.label for line in status.retired], status.epsilon) == (["a"], 0.01)
    # The goal changed once. The first format did not count changes, so it gives an upper bound.
    assert status.changes == (2 if version == 1 else 1)
    assert len(exported(study, "jsonl").splitlines()) == 11
    status = study.run(lambda query: "left" if query.left > query.right else "right")
    assert (status.certified, status.answer.winner) == (True, "d")
