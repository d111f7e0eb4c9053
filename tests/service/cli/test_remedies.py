"""One refusal, as each way of reaching a server words it."""

import re

import httpx
import pytest
from psne_service.http.problems import OVER_HTTP

import psne
from psne.remedies import IN_PYTHON
from tests.service.cli.test_commands import run

ODD = "left,right,winner\n--x {top},b,{goal=ranking}\n"


def test_a_servers_refusal_is_spelt_for_http_and_python(server_url, client, fresh_name):
    fields = {"options": ["a", "b"], "top": 1}
    sent = {"name": fresh_name, "kind": "duel", **fields}
    problem = httpx.post(f"{server_url}/v1/experiments", json=sent).json()
    cause = "only a ranking has places"
    assert problem["detail"] == f'top: {cause}; set "goal": "ranking", or remove `top`'
    assert (problem["field"], problem["cause"]) == ("top", cause)
    with pytest.raises(psne.InvalidInputError) as caught:
        client.duel(fresh_name, **fields)
    assert str(caught.value) == f"top: {cause}; set goal='ranking', or remove `top`"


def test_a_servers_refusal_is_spelt_in_flags_and_commands(server_url, client, fresh_name):
    client.duel(fresh_name, options=["a", "b", "c"])
    said = run("goal", fresh_name, "--top", 1, "--url", server_url).stderr
    assert said == "Error: --top: only a ranking has places; set --goal ranking, or remove --top\n"
    assert run("goal", fresh_name, "--top", 1, "--goal", "ranking", "--url", server_url).stdout
    assert f"(`psne ask {fresh_name}`)" in run("split", fresh_name, "--url", server_url).stderr


def test_labels_that_look_like_flags_or_placeholders_stay(server_url, client, fresh_name, tmp_path):
    client.duel(fresh_name, options=["--x {top}", "b"])
    (votes := tmp_path / "votes.csv").write_text(ODD)
    said = run("import", fresh_name, votes, "--url", server_url).stderr
    assert "'{goal=ranking}' cannot be read as a result of '--x {top}' against" in said
    assert "with --left-word, --right-word or --tie-word" in said


def test_an_older_servers_refusal_reads_as_it_was_sent():
    detail = "top: no {top} here; give --top"
    transport = httpx.MockTransport(lambda _: httpx.Response(422, json={"detail": detail}))
    with psne.Client(transport=transport) as client, pytest.raises(psne.ApiError) as caught:
        client.experiment("study")
    assert str(caught.value) == detail


def test_a_command_without_the_flag_does_not_offer_it(tmp_path):
    (mixed := tmp_path / "a.csv").write_bytes("id,output\n1,é\n".encode() + b"2,\xe9\n")
    assert run("analyze", mixed).stderr.endswith("or name its encoding with --encoding\n")
    assert run("compare", mixed, "--crowd").stderr.endswith("; save the file as UTF-8\n")


@pytest.mark.parametrize(
    ("spelling", "call"),
    [
        (IN_PYTHON, "(set_goal(cumulative=True))"),
        (OVER_HTTP, '(PUT /goal with {"cumulative": true})'),
    ],
)
def test_a_change_of_goal_is_spelt_with_its_argument(spelling, call):
    assert spelling("set {cumulative}{@set_goal}").endswith(call)


def test_plan_for_a_crowd_answers_in_raters():
    said = run("plan", "--options", 2, "--gap", 0.3, "--unit", "rater").stdout
    assert re.search(r"\d+ (raters|workers)", said)
