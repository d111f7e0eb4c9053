import json
from collections import Counter

import pytest
from psne_service.store.items import StoredItems

from tests.support.api import ARMS, DUEL, Study, body, refusal
from tests.support.databases import dump, sql


def items_for(options, ids=("q1", "q2", "q3")):
    return [
        {"id": id_, "prompt": f"ask {id_}", "contents": {o: f"{o} on {id_}" for o in options}}
        for id_ in ids
    ]


def put(study, items):
    return study.http.put(f"{study.url}/items", content=json.dumps({"items": items}))


def change(study, **fields):
    return study.http.post(f"{study.url}/options", json=fields)


def listed(study, **page):
    return body(study.http.get(f"{study.url}/items", params=page))


def check_shown(queries, sides=("left", "right")):
    assert queries
    for query in queries:
        id_ = query["item"]["id"]
        contents = {side: {"text": f"{query[side]} on {id_}"} for side in sides}
        assert query["item"] == {"id": id_, "prompt": {"text": f"ask {id_}"}, **contents}
        assert query["samples"] == 1


@pytest.fixture
def duel(study):
    assert body(put(study.create(**DUEL, algorithm="uniform"), items_for("abc"))) == {"items": 3}
    return study


def test_every_way_to_get_a_query_carries_its_item(duel, start):
    def ask(http):
        wanted = {"count": 300, "max_samples": 9}
        return body(http.post(f"{duel.url}/queries", json=wanted, headers={"Idempotency-Key": "k"}))

    queries = ask(duel.http)["queries"]
    check_shown(queries)
    # Each is drawn 100 times on average, give or take 8.
    draws = Counter(query["item"]["id"] for query in queries)
    assert all(70 < draws[id_] < 130 for id_ in ("q1", "q2", "q3"))
    assert ask(start())["queries"] == queries
    check_shown(duel.tell([{"query_id": queries[0]["id"], "winner": "tie"}], next={})["queries"])


def test_arms_take_items_and_a_game_is_told_why_not(http, monkeypatch):
    arms = Study(http, "arms").create(**ARMS)
    with monkeypatch.context() as without_items:
        for read in ("largest_bytes", "at"):
            without_items.delattr(StoredItems, read)
        assert ["item" in query for query in arms.ask(count=2)["queries"]] == [False, False]
    body(put(arms, items_for("xy")))
    check_shown(arms.ask(count=4)["queries"], ["option"])
    game = Study(http, "game").create(kind="game", rows=["x", "y"], columns=["z"])
    assert "a row meeting a column" in refusal(put(game, items_for("xy")), 422)


def test_contents_come_back_exactly_in_pages_and_go_with_the_experiment(study, database):
    contents = {
        "a": {"markdown": ' \t# "é" 😀\r\n\n\\ %s :x \0 '},
        "b": {"image": "https://example.com/b.png?x=1"},
        "c": {"audio": "HTTP://example.com/c.ogg"},
    }
    body(put(study.create(**DUEL), [{"prompt": p, "contents": contents} for p in ("", " ", "p")]))
    assert listed(study, offset=1, limit=1) == {
        "items": [{"id": "2", "prompt": {"text": " "}, "contents": contents}],
        "total": 3,
        "next_offset": 2,
    }
    assert listed(study, offset=2)["next_offset"] is None
    assert listed(study, offset=3) == {"items": [], "total": 3, "next_offset": None}
    study.http.delete(study.url)
    assert not any(sql(database, f"SELECT * FROM {t}") for t in ("item_sets", "items", "contents"))


def test_bad_items_are_refused_by_name_and_change_nothing(duel, database):
    [good], query = items_for("abc", ["q7"]), duel.take()
    urls = ["javascript:alert(1)", "data:image/png,x", "//example.com/a", "http://", "http://a\n"]
    cases = [
        ([good, *items_for("ab", ["q8"])], "item 'q8' has no content for 'c'"),
        (items_for("abcd"), "item 'q1' has content for 'd', which is not an option"),
        ([good, good], "two have the id 'q7'"),
        ([good | {"id": "2"}, good | {"id": None}], "two have the id '2'"),
        ([good | {"prompt": None}], "item 'q7' has no prompt"),
        ([], "items: "),
        ([good | {"prompt": 7}], "items[0].prompt: send text"),
        ([good | {"prompt": {}}], "exactly one"),
        ([good | {"prompt": {"text": "a", "markdown": "b"}}], "exactly one"),
        ([good | {"prompt": "\ud800"}], "surrogate"),
        ([good | {"id": "\0"}], "NUL"),
        *(([good | {"prompt": {k: url}}], "https://") for url in urls for k in ("image", "audio")),
    ]
    before = dump(database)
    for items, complaint in cases:
        assert complaint in refusal(put(duel, items), 422)
    assert dump(database) == before
    assert duel.answer(query, winner="tie")["status"] == "accepted"


def test_same_items_are_safe_and_others_are_refused_once_there_are_answers(duel, database):
    first, second = duel.ask(count=2)["queries"]
    duel.answer(first, winner="left")
    before = dump(database)
    respelt = items_for("cba")
    respelt[0]["prompt"] = {"text": "ask q1"}
    assert body(put(duel, respelt)) == {"items": 3}
    respelt[2]["contents"]["b"] += " "
    for others in (respelt, items_for("abc")[:2]):
        assert "there are answers already" in refusal(put(duel, others), 409)
    assert dump(database) == before
    assert duel.answer(second, winner="left")["status"] == "accepted"


def test_new_items_withdraw_the_queries_that_showed_the_old(duel, start):
    def ask():
        wanted, key = {"count": 9}, {"Idempotency-Key": "k"}
        return body(duel.http.post(f"{duel.url}/queries", json=wanted, headers=key))

    old = ask()["queries"]
    body(put(Study(start()), items_for("abc", ["new"])))
    assert ask() == {"state": "running", "retry_after": 1, "queries": []}
    assert duel.answer(old[0], winner="left")["status"] == "invalid"
    queries = duel.ask(count=9)["queries"]
    check_shown(queries)
    assert {query["item"]["id"] for query in queries} == {"new"}


def test_added_option_brings_its_content_and_repeats_are_safe(duel, database):
    duel.answer(duel.take(), winner="left")
    brought = [{"id": item["id"], "contents": item["contents"]} for item in items_for("d")]
    body(change(duel, add=["d"], items=brought[::-1]))
    before = dump(database)
    body(change(duel, add=["d"], items=brought))
    body(change(duel, add=["d"], items=items_for("abcd")))
    body(put(duel, items_for("abc")))
    body(put(duel, items_for("abcd")))
    assert dump(database) == before
    queries = duel.ask(count=30)["queries"]
    check_shown(queries)
    assert "d" in {query["left"] for query in queries}


def test_option_is_not_added_without_all_its_content(duel, database):
    whole, recast = items_for("d"), items_for("ad")
    recast[1]["contents"]["a"] = "better"
    cases = [
        (None, 422, "item 'q1' has no content for 'd'"),
        (whole[:2], 422, "item 'q3' has no content for 'd'"),
        (whole + items_for("d", ["q9"]), 422, "no item 'q9'"),
        (items_for("de"), 422, "'e', which is not an option"),
        (recast, 409, "item 'q2' has other content for 'a'"),
        ([whole[0] | {"prompt": "new"}, *whole[1:]], 409, "item 'q1' has another prompt"),
    ]
    before = dump(database)
    for items, status, complaint in cases:
        assert complaint in refusal(change(duel, add=["d"], retire=["b"], items=items), status)
        assert [standing["label"] for standing in duel.status()["standings"]] == ["a", "b", "c"]
    assert dump(database) == before


def test_retired_option_needs_content_only_if_it_has_none(study):
    study.create(kind="duel", options=[*"abcd"], algorithm="uniform")
    assert "has none" in refusal(change(study, add=["e"], items=items_for("e")), 422)
    body(change(study, retire=["b"]))
    body(put(study, items_for("acd")))
    body(change(study, retire=["c"]))
    body(change(study, add=["c"]))
    assert "no content for 'b'" in refusal(change(study, add=["b"]), 422)
    body(change(study, add=["b"], items=items_for("b")))
    check_shown(study.ask(count=30)["queries"])
