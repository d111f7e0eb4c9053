import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.pages import PHONE, RaterPage, overflows
from tests.support.media import wav

pytestmark = pytest.mark.slow

SYSTEMS = ["ant", "bee", "cat", "dog", "elk"]


def test_from_five_files_to_a_leaderboard_and_preferences(
    new_page, client, server_url, fresh_name, axe, tmp_path
):
    for quality, system in enumerate(SYSTEMS):
        ids = range(system == "cat", 31)
        rows = ({"id": k, "prompt": f"Q{k} <i>", "output": f"**Grade** {quality}"} for k in ids)
        (tmp_path / f"{system}.jsonl").write_text("\n".join(map(json.dumps, rows)))
    owner, page = new_page(), new_page()
    owner.goto(server_url)
    owner.get_by_role("link", name="output files").click()
    owner.get_by_label("Files", exact=True).set_input_files(sorted(tmp_path.iterdir()))
    expect(owner.locator("#found")).to_contain_text("5 systems on 30 items")
    expect(owner.locator("#left-out")).to_contain_text("1 with no output from 'cat': '0'")
    expect(owner.locator("#sample .content")).to_have_text(["Q1 <i>", "Grade 0", "Grade 1"])
    axe(owner)
    owner.get_by_label("Raters (optional)", exact=True).fill("r1")
    owner.get_by_label("Experiment's name").fill(fresh_name)
    owner.get_by_role("button", name="Create experiment").click()

    page.clock.install()
    rater = RaterPage(page, owner.locator("#link-1").input_value())
    finished = page.get_by_role("heading", name="Finished")
    for _ in range(300):
        rater.pass_time_until(page.locator("#pair").or_(finished).locator("visible=true").count)
        if finished.is_visible():
            break
        left, right = (page.locator(f"#{side}").text_content() for side in ("left", "right"))
        page.keyboard.press("ArrowLeft" if left > right else "ArrowRight")
    expect(owner.locator("#sentence")).to_contain_text("elk")
    expect(owner.locator("#standing")).to_contain_text("Certified")
    expect(owner.locator("#leaderboard tbody th").first).to_have_text("elk")
    expect(owner.locator("#leaderboard tbody th")).to_have_count(5)
    axe(owner)

    with owner.expect_download() as download:
        owner.get_by_role("link", name="Preferences").click()
    votes = list(map(json.loads, Path(download.value.path()).read_text().splitlines()))
    assert len(votes) == client.experiment(fresh_name).status().samples.answered
    for vote in votes:
        assert vote["chosen"] == f"**Grade** {SYSTEMS.index(vote['chosen_option'])}"
        assert vote["chosen"] > vote["rejected"]


def test_folder_of_clips_is_previewed_and_uploaded(
    new_page, client, server_url, fresh_name, tmp_path
):
    for seconds, system in ((0.5, "a"), (1, "b")):
        (tmp_path / system).mkdir()
        (tmp_path / system / "one.wav").write_bytes(wav(seconds=seconds))
    page = new_page(**PHONE)
    page.goto(f"{server_url}/compare")
    page.get_by_label("Or a folder").set_input_files(tmp_path)
    expect(page.locator("#sample audio").last).to_have_js_property("duration", 1)
    assert not overflows(page)
    page.get_by_label("Experiment's name").fill(fresh_name)
    page.get_by_role("button", name="Create experiment").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(fresh_name)
    study = client.experiment(fresh_name)
    [query] = study.ask()
    study.download(query.item.left, got := tmp_path / "got")
    assert got.read_bytes() == (tmp_path / query.left / "one.wav").read_bytes()
