"""Each limit in docs/reference/api.md, at its edge."""

import json

import pytest
from psne_service.errors import StartupError

from tests.support.api import ALL, DUEL, Study, body, refusal
from tests.support.databases import dump
from tests.support.keys import bearer, new_key

ONE = f"{ALL}/study"


def test_rate_is_limited_for_each_key(start, database, clock, monkeypatch):
    monkeypatch.setenv("PSNE_RATE_LIMIT", "4")
    busy, quiet = (bearer(new_key(database, "reader")) for _ in range(2))
    http = start()

    def admitted(key):
        return sum(http.get(ALL, headers=key).is_success for _ in range(6))

    assert admitted(busy) == 4
    response = http.get(ALL, headers=busy)
    assert "4 requests a second" in refusal(response, 429)
    assert response.headers["retry-after"] == "1"
    assert admitted(quiet) == 4
    clock.now += 0.5
    assert admitted(busy) == 2
    clock.now += 3600
    assert admitted(busy) == 4


def test_rate_of_zero_is_no_limit(start, database, monkeypatch):
    monkeypatch.setenv("PSNE_RATE_LIMIT", "0")
    assert body(start(headers=bearer(new_key(database, "reader"))).get(ALL))


@pytest.mark.parametrize("rate", ["-1", "fast", "nan"])
def test_unusable_rate_stops_the_start(start, monkeypatch, rate):
    monkeypatch.setenv("PSNE_RATE_LIMIT", rate)
    with pytest.raises(StartupError, match="PSNE_RATE_LIMIT"):
        start()


@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}")])
def test_nesting_may_reach_16_levels(http, opening, closing):
    def complaint(depth):
        return refusal(http.post(ALL, content=f"{opening * depth}0{closing * depth}"), 422)

    assert "nested" not in complaint(16)
    assert "past 16 levels" in complaint(17)


@pytest.mark.parametrize("value", ["0", "[]", "{}", '""'])
def test_flood_of_values_is_refused_unparsed(http, value):
    content = f"[{','.join([value] * 2_000_000)} not JSON"
    assert "over 100,000 values" in refusal(http.post(ALL, content=content), 422)


def test_punctuation_in_labels_is_not_structure(study):
    labels = [
        "\\",
        "[" * 200,
        '"' + "{" * 199,
        '\\"' + "[" * 99,
        *(f"{n:,<200}" for n in range(900)),
    ]
    standings = study.create(kind="arms", options=labels).status()["standings"]
    assert [standing["label"] for standing in standings[:4]] == labels[:4]


def test_labels_and_options_may_reach_their_limits(http):
    def create(name, options):
        return http.post(ALL, json={"name": name, "kind": "arms", "options": options})

    assert body(create("long", ["a", "😀" * 200]), 201)
    assert refusal(create("longer", ["a", "b" * 201]), 422).startswith("options[1]: ")
    assert body(create("many", [str(n) for n in range(4096)]), 201)
    assert refusal(create("more", [str(n) for n in range(4097)]), 422).startswith("options: ")


@pytest.mark.parametrize("text", ["a\0", "a\ud800", "\udfffa"], ids=ascii)
def test_unstorable_text_is_refused_in_every_field(http, database, text):
    query = Study(http).create(**DUEL).take()
    duel, game = {"name": "new", **DUEL}, {"name": "new", "kind": "game"}
    requests = [
        *(("POST", ALL, duel | {field: text}) for field in ("name", "kind", "algorithm", text)),
        ("POST", ALL, duel | {"options": ["a", text]}),
        ("POST", ALL, game | {"rows": ["a", text], "columns": ["a"]}),
        ("POST", ALL, game | {"rows": ["a"], "columns": ["a", text]}),
        ("POST", f"{ONE}/queries", {"rater": text}),
        ("POST", f"{ONE}/outcomes", {"outcomes": [{"query_id": text, "skip": True}]}),
        ("POST", f"{ONE}/outcomes", {"outcomes": [{"query_id": query["id"], "winner": text}]}),
        ("POST", f"{ONE}/outcomes", {"outcomes": [], "next": {"rater": text}}),
        ("PUT", f"{ONE}/budget", {"budget": 5, text: 1}),
        ("PUT", f"{ONE}/webhook", {"url": f"http://127.0.0.1/{text}"}),
    ]
    before = dump(database)
    for method, url, fields in requests:
        detail = refusal(http.request(method, url, content=json.dumps(fields)), 422)
        assert "public address" not in detail, "the text must be refused, and not just the host"
    assert dump(database) == before
