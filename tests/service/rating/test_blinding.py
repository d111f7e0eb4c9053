"""Nothing that the rater page is sent tells an attention check from a real pair."""

import re
from itertools import combinations

import pytest

from tests.support.api import DUEL, body
from tests.support.workers import CHECKS, Worker, is_real

TEXT = "1. *{}*\n\n2. <b>"


@pytest.fixture
def study(study):
    return study.create(**DUEL)


def opened(study, checks=CHECKS):
    return body(study.http.post(f"{study.url}/crowd", json={"quota": 8, "checks": checks}))["url"]


def seen_by(study, url, name="w1"):
    worker = Worker(study.http.post, url, name)
    worker.work()
    return worker.seen


def test_ids_have_one_shape_and_no_order(study):
    url = opened(study)
    pairs = seen_by(study, url, "w1") + seen_by(study, url, "w2")
    ids, real = [pair["id"] for pair in pairs], [pair["id"] for pair in filter(is_real, pairs)]
    assert (len(ids), len(real)) == (20, 16)
    assert all(re.fullmatch("p[0-9a-f]{22}", each) for each in ids)
    assert real != sorted(real)
    assert all(a[:9] != b[:9] and a[-8:] != b[-8:] for a, b in combinations(ids, 2))
    assert study.status()["samples"]["answered"] == 16


def test_reply_names_pairs_as_the_page_knows_them(study, start, clock):
    worker = Worker(study.http.post, opened(study))
    pairs = worker.send(want=4)["pairs"]
    ids, unknown = [pair["id"] for pair in pairs], "p" + "0" * 22
    worker.post = start().post
    clock.now += 601
    reply = worker.send(holding=[*ids, unknown])
    assert reply["gone"] == [unknown]
    assert reply["lapsed"] == [pair["id"] for pair in pairs if is_real(pair)]
    assert worker.answer({"id": unknown}, "tie")["refused"] == [unknown]


def test_answer_that_a_page_of_an_earlier_release_kept_still_counts(study):
    worker = Worker(study.http.post, opened(study))
    assert worker.answer(study.take(rater="w1"), "tie")["refused"] == []
    assert study.status()["samples"]["answered"] == 1


@pytest.mark.parametrize("check_form", ["text", "markdown"])
@pytest.mark.parametrize("real_form", ["text", "markdown"])
def test_check_has_the_markup_of_the_real_pairs(study, real_form, check_form):
    contents = {option: {real_form: TEXT.format("real")} for option in DUEL["options"]}
    item = {"prompt": {real_form: TEXT.format("why")}, "contents": contents}
    body(study.http.put(f"{study.url}/items", json={"items": [item]}))
    words = {"prompt": "why", "better": "sense", "worse": "noise"}
    check = {part: {check_form: TEXT.format(word)} for part, word in words.items()}
    pairs = seen_by(study, opened(study, [check]))
    shapes = {re.sub("sense|noise", "real", str(pair | {"id": ""})) for pair in pairs}
    assert (len(pairs), len(shapes)) == (9, 1)
    assert ("<em>" in shapes.pop()) == (real_form == "markdown")


def test_check_among_bare_names_looks_like_a_name(study):
    check = {"better": {"markdown": "sense"}, "worse": "noise"}
    pairs = seen_by(study, opened(study, [check]))
    tags = {tuple(re.findall("<.*?>", pair["left"] + pair["right"])) for pair in pairs}
    assert (len(pairs), len(tags)) == (9, 1)


def test_check_whose_markdown_shows_an_image_still_shows_it(study):
    check = {"better": {"markdown": "![sense](https://media.test/1.png)"}, "worse": "noise"}
    assert sum("<img" in str(pair) for pair in seen_by(study, opened(study, [check]))) == 1
