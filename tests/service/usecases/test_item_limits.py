"""Each limit in docs/reference/items.md. None depends on the kind of database."""

import asyncio
import json

import pytest
from fastapi.testclient import TestClient
from psne_service.app import create_app

from psne.models.items import ItemSet
from tests.support.api import ALL, DUEL, Study, body, refusal

MB = 1024 * 1024
ITEMS = f"{ALL}/study/items"
ROUTES = [("PUT", ITEMS), ("POST", f"{ALL}/study/options")]


@pytest.fixture
def http(sqlite_file):
    with TestClient(create_app(str(sqlite_file)), "http://127.0.0.1:8000") as http:
        yield http


def test_only_routes_with_items_take_64_mb(http):
    def declaring(size, method, url):
        return http.request(method, url, content=b"[]", headers={"content-length": str(size)})

    for route in ROUTES:
        assert "send a JSON object" in refusal(declaring(64 * MB, *route), 422)
        assert "over 64 MB" in refusal(declaring(64 * MB + 1, *route), 413)
    assert "over 8 MB" in refusal(declaring(8 * MB + 1, "POST", f"{ALL}/study/voids"), 413)


@pytest.mark.parametrize("route", ROUTES)
def test_floods_are_refused_unvalidated(http, route):
    values, fields = f"[{'0,' * 1_000_001} not JSON", json.dumps(dict.fromkeys(range(4097)))
    assert "over 1,000,000 values" in refusal(http.request(*route, content=values), 422)
    assert "over 4,096 fields" in refusal(http.request(*route, content=fields), 422)


def test_a_thousand_options_may_fill_more_than_8_mb(http):
    options = [f"m{n}" for n in range(1000)]
    study = Study(http).create(kind="duel", options=options)
    item = {"prompt": "p", "contents": {option: option.ljust(9000) for option in options}}
    assert body(http.put(ITEMS, json={"items": [item]})) == {"items": 1}
    query = study.take()
    assert query["item"]["right"] == {"text": query["right"].ljust(9000)}


def test_large_contents_shorten_a_reply(http, monkeypatch):
    for module in ("live.showing", "usecases.items"):
        monkeypatch.setattr(f"psne_service.{module}.MOST_BYTES_SHOWN", MB)
    study = Study(http).create(**DUEL, algorithm="uniform")

    def put(length):
        item = {"prompt": "p" * length, "contents": dict.fromkeys("abc", "x" * length)}
        return http.put(ITEMS, json={"items": [item] * 4})

    assert "at most 100000 characters" in refusal(put(100_001), 422)
    body(put(100_000))
    # A query shows 300 kB, and an item holds 400 kB.
    assert len(study.ask(count=1000)["queries"]) == 3
    assert study.status()["samples"]["outstanding"] == 3
    assert body(http.get(ITEMS))["next_offset"] == 2


def test_contents_are_counted_over_all_items(http, monkeypatch):
    monkeypatch.setattr("psne.models.items.MOST_CONTENTS", 6)
    Study(http).create(**DUEL)
    item = {"prompt": "p", "contents": dict.fromkeys("abc", "x")}
    assert body(http.put(ITEMS, json={"items": [item] * 2}))
    assert "over 6 contents" in refusal(http.put(ITEMS, json={"items": [item] * 3}), 422)


def test_items_are_parsed_off_the_event_loop(http, monkeypatch):
    parse, loops = ItemSet.parse, []

    def spy(fields):
        loops.append(asyncio._get_running_loop())
        return parse(fields)

    monkeypatch.setattr(ItemSet, "parse", spy)
    assert refusal(http.put(ITEMS, json={"items": [{"contents": {}}]}), 404)
    assert loops == [None]
