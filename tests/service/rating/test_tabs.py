"""Which tab holds a pair, and when it goes back."""

import pytest
from psne_service.usecases.turns.tabs import take_back_abandoned

from tests.support.api import DUEL, body
from tests.support.pages import Rater


class Tab:
    def __init__(self, rater, name):
        self.rater, self.name, self.calls, self.pairs = rater, name, 0, []

    def call(self, presence="visible", *, number=None, is_new=False, **turn):
        self.calls += 1
        tab = {"id": self.name, "call": number or self.calls, "presence": presence}
        reply = body(self.rater.send(tab={**tab, "is_new": is_new}, holding=self.pairs, **turn))
        self.pairs = [key for key in self.pairs if key not in reply["gone"]]
        self.pairs += [pair["id"] for pair in reply["pairs"]]
        return reply


@pytest.fixture
def rater(study):
    return Rater(study.create(**DUEL))


@pytest.fixture
def tab(rater):
    tab = Tab(rater, "one")
    tab.call(want=1)
    return tab


@pytest.fixture
def out_after(study, clock):
    def out_after(seconds):
        clock.now += seconds
        take_back_abandoned(study.http.app.state.experiments)
        return study.status()["samples"]["outstanding"]

    return out_after


@pytest.mark.parametrize(("presence", "seconds"), [("closed", 5), ("visible", 20), ("hidden", 600)])
def test_pair_goes_back_once_its_tab_is_gone(tab, out_after, presence, seconds):
    tab.call(presence)
    assert (out_after(seconds - 1), out_after(1)) == (1, 0)


def test_thinking_for_minutes_loses_no_pair(tab, out_after):
    for _ in range(30):
        assert out_after(15) == 1
        tab.call()


def test_answer_to_a_pair_that_went_back_counts_once(study, rater, tab, out_after):
    assert out_after(20) == 0
    assert tab.call()["lapsed"] == tab.pairs
    for _ in range(2):
        assert body(rater.answer({"id": tab.pairs[0]}))["answered"] == 1
    assert study.status()["warnings"] == []


def test_call_that_was_overtaken_does_not_reopen_the_tab(tab, out_after):
    tab.call("closed", number=9)
    tab.call("hidden", number=8)
    assert out_after(5) == 0


def test_two_tabs_on_one_link_get_different_pairs(rater, tab, out_after):
    other = Tab(rater, "two")
    other.call(want=2, is_new=True, give_back=tab.pairs)
    assert len({*tab.pairs, *other.pairs}) == 3
    other.call("closed")
    assert out_after(5) == 1
    assert tab.call()["lapsed"] == []


def test_reloaded_page_takes_its_pair_over(rater, tab, out_after):
    reloaded = Tab(rater, "two")
    reloaded.pairs = shown = list(tab.pairs)
    reloaded.call(is_new=True)
    assert tab.call("closed")["gone"] == shown
    assert (out_after(19), reloaded.pairs) == (1, shown)


def test_tab_with_nothing_to_do_takes_over_from_one_in_the_background(study):
    rater = Rater(study.create(**DUEL, budget=1))
    phone, laptop = Tab(rater, "phone"), Tab(rater, "laptop")
    phone.call(want=1)
    assert laptop.call(want=2)["pairs"] == []
    phone.call("hidden")
    laptop.call(want=2)
    assert phone.call()["gone"] == laptop.pairs != []


def test_many_tabs_hold_no_more_than_sixteen_pairs(rater, out_after):
    for name in "abcdef":
        Tab(rater, name).call(want=4)
    assert out_after(0) == 16


def test_tab_in_use_takes_over_from_one_that_lies_open(study):
    rater = Rater(study.create(**DUEL, budget=3))
    phone, laptop = Tab(rater, "phone"), Tab(rater, "laptop")
    phone.call(want=2)
    laptop.call(want=2, is_new=True)
    laptop.call(want=2, answers=[{"id": laptop.pairs.pop(), "choice": "tie", "seconds": 2}])
    assert len(laptop.pairs) == 2
    assert phone.call(want=2)["gone"] == laptop.pairs
    assert phone.call(want=2)["pairs"] == []
