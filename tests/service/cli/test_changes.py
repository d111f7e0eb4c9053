import pytest

from tests.service.cli.test_commands import run
from tests.support.situations import in_a_cycle


@pytest.fixture
def command(server_url, fresh_name):
    return lambda verb, *words: run(verb, fresh_name, *words, "--url", server_url)


@pytest.fixture
def settled(client, fresh_name):
    """Rater r1 has made b the winner."""
    study = client.duel(fresh_name, options=["a", "b"], seed=0)
    [query] = study.ask(rater="r1")
    query.answer(winner="left" if query.left == "b" else "right")
    study.tell(
        {"query_id": query.id, "winner": "left" if query.left == "b" else "right"}
        for query in study.ask(19, rater="r1")
    )
    assert study.status().state == "identified"
    return study


def test_voiding_a_rater_says_what_fell_and_is_safe_to_repeat(command, settled):
    shown = command("void", "--rater", "r1", "--reason", "careless").stdout
    assert "Voided 20 samples" in shown
    assert "no longer stands: The winner is b" in shown
    assert f"{settled.name}: running" in shown
    again = command("void", "--rater", "r1", "--reason", "careless")
    assert (again.exit_code, "No sample" in again.stdout) == (0, True)


def test_void_takes_several_ids_either_way(command, client, fresh_name):
    study = client.duel(fresh_name, options=["a", "b"])
    ids = [query.id for query in study.ask(4)]
    study.tell({"query_id": each, "winner": "tie"} for each in ids)
    command("void", "--outcome", ids[0], ids[1], "--outcome", ids[2], "--reason", "slips")
    assert study.status().samples.answered == 1


@pytest.mark.parametrize(
    ("words", "exit_code"),
    [
        ([], 2),
        (["--rater", "r1", "--outcome", "x"], 2),
        (["--rater", "r1", "r2"], 2),
        (["--rater", "nobody"], 1),
    ],
)
def test_unclear_void_changes_nothing(command, settled, words, exit_code):
    assert command("void", *words, "--reason", "careless").exit_code == exit_code
    assert settled.status().samples.answered == 20


def test_add_and_retire_say_what_changed(command, settled):
    added = command("add", "b", "c\x1b[2J").stdout
    assert "Added: c\\x1b[2J\nAlready in play: b\n" in added
    assert f"{settled.name}: running" in added
    assert "Retired: a\n" in command("retire", "a").stdout
    assert "Already retired: a\n" in command("retire", "a").stdout
    assert "\nRetired: a. " in command("status").stdout
    assert "check its spelling" in command("retire", "z").stderr


def test_game_changes_one_side(command, client, fresh_name):
    study = client.game(fresh_name, rows=["x", "y"], columns=["u", "v"])
    assert "rows or columns" in command("add", "x").stderr
    assert "Added: x\n" in command("add", "x", "--of", "columns").stdout
    assert [line.label for line in study.standings() if line.role == "column"] == ["u", "v", "x"]


def test_added_option_brings_its_content(command, client, fresh_name, tmp_path):
    study = client.arms(fresh_name, options=["a", "b"])
    study.set_items([{"id": "q1", "prompt": "Greet.", "contents": {"a": "Hi", "b": "Hello"}}])
    assert command("add", "c").exit_code == 1
    (file := tmp_path / "c.csv").write_text("id,c\nq1,*Hey*\n")
    assert command("add", "c", "--items", file, "--contents-as", "markdown").exit_code == 0
    assert {q.item.option.markdown for q in study.ask(30) if q.option == "c"} == {"*Hey*"}


def test_status_shows_flagged_raters_until_they_are_void(command, client, fresh_name):
    study = client.duel(fresh_name, options=["a", "b"], seed=0)
    study.tell(
        {"query_id": query.id, "winner": winner, "rater": rater, "seconds": 9}
        for rater, winner in [("lefty", "left"), ("careful", "tie")]
        for query in study.ask(20)
    )
    shown = command("status").stdout
    assert ["lefty", "20", "always", "left"] in [line.split() for line in shown.splitlines()]
    assert "careful" not in shown
    study.void(rater="lefty", reason="one side only")
    assert "lefty" not in command("status").stdout


def test_claim_and_panel_are_set_changed_and_shown(command, client, fresh_name, tmp_path):
    flags = "--kind duel --options a --options b --claim new-items --panel r1"
    assert "psne items" in command("create", *flags.split()).stdout
    (file := tmp_path / "items.csv").write_text("prompt,a,b\nWhy?,x,y\n")
    command("items", file)
    for query in client.experiment(fresh_name).queries(rater="r1"):
        query.answer(winner="left" if query.left == "b" else "right")
    assert "FILE --add" in command("status").stdout
    assert "in doubt (identified)" in command("goal", "--claim", "these-items").stdout
    file.write_text("prompt,a,b\nWhy?,x,y\nHow?,x,y\n")
    assert "has 2 items" in command("items", file, "--add").stdout
    assert "give goal" in command("goal").stderr


def test_status_shows_the_leaderboard_the_places_and_the_mix(command, client, fresh_name):
    study = client.duel(fresh_name, options=["a", "b", "c"], seed=0)

    def play():
        while queries := study.ask(8):
            study.tell({"query_id": q.id, **in_a_cycle(dict(q))} for q in queries)
        return " ".join(command("status").stdout.split())

    shown = play()
    assert "likely mix" in shown
    assert f"psne goal {fresh_name} equilibrium" in shown
    assert "leaderboard rank score samples" in shown
    assert command("goal", "ranking").exit_code == 0
    assert "(they beat each other in a cycle)" in play()
    assert command("goal", "equilibrium", "--epsilon", 0.2).exit_code == 0
    assert "the mix how often" in play()
