"""The docs' examples run, and what they point to exists."""

import random
import re
import shlex
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from tests.support.chat import Chat
from tests.support.servers import Server, environment

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*/README.md")]
SNIPPET = re.compile(r"^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def read(page):
    return page.read_text(encoding="utf-8")


def in_a_shell(code, url, chat):
    """Commands go to our own server, and a simulated model stands in for OpenAI's."""
    code = code.replace(".venv/bin/psne", f"{shlex.quote(sys.executable)} -m psne_service")
    code = re.sub(r"--base-url \S+", f"--base-url {chat.base_url}", code)
    variables = environment(PSNE_URL=url, OPENAI_API_KEY="", COLUMNS="100")
    return subprocess.check_output(
        ["sh", "-ec", code], env=variables, text=True, stdin=subprocess.DEVNULL
    )


class Reader:
    """Follows the snippets in one Python session and one shell, beside a server."""

    def __init__(self, url, chat, monkeypatch):
        self.url, self.chat, self.monkeypatch = url, chat, monkeypatch
        self.names = {}

    def python(self, code):
        code = code.replace("http://localhost:8000", self.url)
        before = random.getstate()
        # With seeds, a rare false verdict cannot fail the test now and then.
        exec(code.replace("options=", "seed=0, options="), self.names)
        if "winner" in code:
            assert random.getstate() != before, f"no rater was asked by:\n{code}"

    def sh(self, code):
        if code.startswith("make "):
            # These install, and serve on a fixed port. `serve` and `demo` have tests of their own.
            targets = re.findall(r"^make (\S+)", code, re.MULTILINE)
            subprocess.run(
                ["make", "--dry-run", *targets], cwd=ROOT, check=True, stdout=subprocess.DEVNULL
            )
            return
        shown = in_a_shell(f"{code}\nenv", self.url, self.chat)
        for name, value in re.findall(r"^((?:WORKER|READER)_KEY)=(.*)", shown, re.MULTILINE):
            self.monkeypatch.setenv(name, value)


@pytest.mark.slow
def test_snippets_of_the_readme_and_the_client_run_in_order(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PSNE_API_KEY", raising=False)
    Path("examples").symlink_to(ROOT / "examples")
    random.seed(0)
    with Server("psne.db") as server, Chat() as chat:
        reader = Reader(server.url, chat, monkeypatch)
        for page in ("README.md", "docs/reference/client.md"):
            for language, code in SNIPPET.findall(read(ROOT / page)):
                getattr(reader, language)(code)
    assert capsys.readouterr().out.split() == ["b", "identified", "b"]


@pytest.mark.slow
@pytest.mark.parametrize("page", ["compare", "old-votes", "ab-tests", "notebooks"])
def test_walkthrough_prints_what_it_shows(page, tmp_path, monkeypatch, capsys):
    """The crowd's walkthrough is followed in a browser, by tests/browser/test_crowd.py."""
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    blocks = defaultdict(list)
    for language, code in SNIPPET.findall(read(ROOT / f"docs/guides/{page}.md")):
        blocks[language].append(code)
    if blocks["sh"]:
        with Server("psne.db") as server, Chat() as chat:
            shown = in_a_shell("".join(blocks["sh"]), server.url, chat)
    else:
        exec("".join(blocks["python"]).replace("options=", "seed=0, options="), {})
        shown = capsys.readouterr().out
    assert blocks["text"]
    for part in (part for promised in blocks["text"] for part in promised.split("…")):
        assert " ".join(part.split()) in " ".join(shown.split())
    if page in ("compare", "notebooks"):
        assert '"chosen_option": "helpful"' in read(Path("preferences.jsonl"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", SNIPPET.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {path}#{anchor}"


def test_cited_source_files_exist():
    cited = re.compile(r"`((?:psne|service|tests|migrations|benchmarks)/[\w./]*)`")
    paths = {path for page in PAGES for path in cited.findall(read(page))}
    assert "psne/designs/independent/overshoot.py" in paths
    assert [path for path in paths if not (ROOT / path).exists()] == []
