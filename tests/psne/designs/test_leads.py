"""A lead that could be luck of the items, the raters or the skips is a doubt."""

import io
import json

import pytest

import psne
from psne.designs.item_groups import ItemGroups


def duel(items, **fields):
    experiment = psne.Experiment.duel(options=["a", "b"], seed=3, **fields)
    if items:
        contents = {"a": "one", "b": "other"}
        experiment.set_items(
            [{"id": str(k), "prompt": "?", "contents": contents} for k in range(items)]
        )
    return experiment


def side(query, a_wins):
    return "left" if (query.left == "a") == a_wins else "right"


def codes(status):
    assert status.certified
    return [doubt.code for doubt in status.doubts]


@pytest.mark.parametrize(("wins", "doubts"), [(21, ["within_chance"]), (38, [])])
def test_a_count_that_is_within_chance_is_in_doubt(wins, doubts):
    status = duel(40, claim="these-items").run(lambda q: side(q, int(q.item.id) < wins))
    assert codes(status) == doubts
    assert "count of votes" in status.message


@pytest.mark.parametrize(
    ("wins", "words"),
    [
        (21, "On these 40 items a leads 21 to 19, which is within chance. About 380 more would"),
        (17, "On these 40 items b leads 23 to 17, which is within chance."),
        (20, "On these 40 items a and b are level at 20 each."),
    ],
)
def test_when_new_items_run_out_the_reader_gets_the_count(wins, words):
    status = duel(40, claim="new-items").run(lambda q: side(q, int(q.item.id) < wins))
    assert words in status.message


@pytest.mark.parametrize("fields", [{"claim": "new-items"}, {}, {"unit": "rater"}], ids=str)
def test_skipping_the_items_that_one_side_loses_is_a_doubt(fields):
    def judge(query):
        item = int(query.item.id)
        return None if item % 10 < 3 else side(query, item % 10 >= 5)

    # Only repeats can show that skips keep to some items, unless skipped ones are asked again.
    experiment = duel(200 if fields else 20, **fields)
    for k in range(200):
        for query in experiment.ask(3, rater=f"w{k}", quota=3):
            query.answer(**({"winner": winner} if (winner := judge(query)) else {"skip": True}))
    assert "skipped_items" in codes(experiment.status())


@pytest.mark.parametrize("claim", ["new-items", "these-items"])
def test_random_skips_are_asked_again_soon_and_raise_no_doubt(claim):
    def play(skip_every):
        asked = []

        def judge(query):
            asked.append(query)
            return side(query, int(query.item.id) % 10 < 7) if len(asked) % skip_every else None

        return duel(1000, claim=claim).run(judge, rater="ann"), [q.item.id for q in asked]

    (plain, _), (skipping, items) = play(10**6), play(5)
    assert codes(plain) == codes(skipping) == []
    # The fifth query was skipped, and comes back after two others.
    assert items[7] == items[4] != items[5]


def test_skips_without_items_are_a_warning_if_they_could_overturn_it():
    experiment = duel(0)
    for k, query in enumerate(experiment.queries()):
        query.answer(**({"skip": True} if k % 2 else {"winner": side(query, True)}))
    status = experiment.status()
    assert (codes(status), len(status.warnings)) == ([], 1)
    assert "skipped this pair" in status.warnings[0]


@pytest.mark.parametrize(("wins", "doubts"), [(7, ["few_items"]), (10, [])])
def test_a_crowds_lead_on_a_few_items_that_differ_is_in_doubt(wins, doubts):
    experiment = duel(10, claim="these-items", unit="rater")
    for k in range(40):
        experiment.run(lambda q: side(q, int(q.item.id) < wins), rater=f"w{k}")
    assert codes(experiment.status()) == doubts


def test_a_rater_who_skips_everything_puts_no_option_in_doubt():
    experiment = psne.Experiment.duel(options=["a", "b", "c"], unit="rater", seed=1)
    for k in range(40):
        for query in experiment.ask(10, rater=f"w{k}", quota=10):
            winner = "left" if query.i < query.j else "right"
            query.answer(**({"skip": True} if k == 3 else {"winner": winner}))
    assert codes(experiment.status()) == []


VOTES = [
    {
        "who": f"w{k % 3}",
        "item": f"i{k}",
        "left": "a",
        "right": "b",
        "winner": "left" if k % 7 else "right",
    }
    for k in range(60)
]


def test_a_column_that_seems_to_name_the_raters_is_a_doubt_until_it_is_read_or_ignored():
    rows = [{"PROLIFIC_PID" if key == "who" else key: v for key, v in row.items()} for row in VOTES]
    assert codes(psne.analyze(rows, shuffled=True)) == ["unread_raters"]
    assert codes(psne.analyze(rows, shuffled=True, ignore=["PROLIFIC_PID"])) == []
    read = psne.analyze(rows, shuffled=True, rater="PROLIFIC_PID")
    assert read.message.endswith("from 3 raters; other raters may judge otherwise.")


def test_the_same_peoples_votes_in_another_order_with_one_more_are_refused():
    def take(rows, **flags):
        return experiment.import_votes(io.BytesIO(json.dumps(rows).encode()), rater="who", **flags)

    experiment, grown = duel(0), [VOTES[1] | {"item": "another"}, *reversed(VOTES)]
    take(VOTES)
    with pytest.raises(psne.InvalidInputError, match="59 of these votes were imported before"):
        take(grown[:-1])
    # Without ids or times, which row is the new one cannot be told for sure.
    with pytest.raises(psne.InvalidInputError, match="60 of these votes were imported before"):
        take(grown)
    assert take(grown[:1]).imported == 1
    assert take(grown, batch="a second round").imported == 61


def sampled_items(prompts, copies=False):
    """Item k is a sample of prompt k modulo `prompts`. Copies have no prompt."""
    return [
        {
            "id": str(k),
            "prompt": "" if copies else f"Question {k % prompts}",
            "contents": {option: f"{option} {k % prompts if copies else k}" for option in "ab"},
        }
        for k in range(300)
    ]


def rated(experiment, a_wins):
    for k in range(150):
        for query in experiment.ask(4, rater=f"w{k}", quota=4):
            query.answer(winner=side(query, a_wins(int(query.item.id))))
    return experiment


@pytest.mark.parametrize("copies", [False, True])
@pytest.mark.parametrize(
    "fields",
    [
        {"claim": claim, "unit": unit}
        for claim in ("new-items", "these-items")
        for unit in ("vote", "rater")
    ],
    ids=str,
)
def test_a_lead_on_seven_of_ten_repeated_prompts_is_in_doubt(fields, copies):
    experiment = duel(0, **fields)
    experiment.set_items(sampled_items(10, copies))
    status = rated(experiment, lambda item: item % 10 < 7).status()
    assert "few_items" in codes(status)
    assert any("300 items" in each and "only 10 different" in each for each in status.warnings)


@pytest.mark.parametrize(
    ("prompts", "a_wins"), [(1, lambda k: k % 10 < 7), (10, lambda k: k // 10 % 10 < 8)]
)
def test_one_prompt_for_all_or_prompts_that_agree_raise_no_doubt(prompts, a_wins):
    experiment = duel(0, claim="new-items")
    experiment.set_items(sampled_items(prompts))
    assert codes(rated(experiment, a_wins).status()) == []


def test_shared_prompts_are_known_after_adding_saving_and_exporting(tmp_path):
    experiment, items = duel(0, claim="new-items"), sampled_items(10)
    experiment.set_items(items[:10])
    experiment.add_items(items)
    experiment.save(tmp_path / "saved.json")
    experiment = rated(psne.Experiment.load(tmp_path / "saved.json"), lambda item: item % 10 < 7)
    assert codes(experiment.status()) == ["few_items"]
    experiment.export(tmp_path / "votes.csv")
    assert "few_items" in codes(psne.analyze(tmp_path / "votes.csv"))


@pytest.mark.parametrize(
    ("ids", "series"),
    [
        (["p1_seed1", "p2_seed1", "p1_seed2", "p2_seed10"], (0, 1, 0, 1)),
        (["clip1", "clip2", "clip3", "clip4"], ()),
        (["a3f9", "a3f1", "07bc", "e4d2"], ()),
    ],
)
def test_items_without_prompts_are_grouped_by_the_series_of_their_ids(ids, series):
    assert ItemGroups.of([None] * 4, range(4), ids).series == series
    assert ItemGroups.of("wxyz", range(4), ids).series == ()
