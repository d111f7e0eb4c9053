"""An error keeps its field and remedy apart, and users' text stays text."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import psne
from psne import InvalidInputError
from psne.remedies import IN_PYTHON, IN_WORDS, literal, placeholder


def parts(error):
    return error.field, error.cause, error.remedy


def test_a_whole_message_is_taken_apart():
    error = InvalidInputError("top: it is 0; give {1}")
    assert parts(error) == ("top", "it is 0", "give {{1}}")
    assert str(error) == "top: it is 0; give {1}"


@given(st.text())
def test_a_whole_message_reads_as_it_was_given(text):
    assert str(InvalidInputError(text)) == text


@given(st.text() | st.sampled_from(["true", "false", "{@void}", "a, or b", "%41"]))
def test_users_text_in_a_remedy_is_never_respelt(text):
    assert IN_PYTHON(literal(text)) == text
    assert IN_PYTHON(placeholder("ignore", text)) == f"ignore={text!r}"


def test_a_place_keeps_the_remedy_and_is_never_taken_for_a_field():
    error = InvalidInputError("it is odd", "give {case=keep}").at("delta", otherwise="stop")
    assert parts(error) == (None, "delta: it is odd", "give {case=keep}, or stop")
    assert InvalidInputError("it is odd").at("delta").field is None


def test_an_alternative_that_the_reader_cannot_take_is_left_out():
    spelling = IN_WORDS._replace(offers=lambda name: name != "encoding")
    assert spelling("save it again, or give {encoding}; then wait") == "save it again; then wait"
    assert spelling("give {encoding}") == "give “encoding”"


def test_a_validators_error_keeps_its_parts_through_pydantic_and_pickle():
    with pytest.raises(InvalidInputError) as caught:
        psne.Experiment.duel(options=["a", "b"], top=1)
    assert str(caught.value).endswith("set goal='ranking', or remove `top`")
    assert caught.value.field == "top"
    assert parts(pickle.loads(pickle.dumps(caught.value))) == parts(caught.value)


def test_every_mistaken_field_is_spelt():
    with pytest.raises(InvalidInputError) as caught:
        psne.Experiment.duel(options=["a", "b"], delta="x", min_periods="y")
    spelt = caught.value.spelt(IN_WORDS._replace(field=str.upper))
    assert spelt == "DELTA: send a number; MIN_PERIODS: send a whole number"


@pytest.mark.parametrize("args", [(), ("bad", 3), ("a", "b", "c"), (KeyError("k"),)])
def test_an_error_keeps_other_arguments_as_any_exception_does(args):
    error = InvalidInputError(*args)
    assert (error.args, str(error)) == (args, str(Exception(*args)))
