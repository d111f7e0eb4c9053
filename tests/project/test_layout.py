"""What docs/theory/architecture.md promises, beyond the import contracts in pyproject.toml."""

import ast
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
from psne_service import usecases

ROOT = Path(__file__).parents[2]


def sources(*folders):
    files = (file for folder in folders for file in (ROOT / folder).rglob("*.py"))
    return {file.relative_to(ROOT).as_posix(): file.read_text(encoding="utf-8") for file in files}


@pytest.mark.parametrize("package", ["psne", "service"])
def test_few_modules_lie_loose(package):
    assert len(list((ROOT / package).glob("*.py"))) <= 6


def test_use_cases_load_no_web_framework():
    modules = [
        each.name for each in pkgutil.walk_packages(usecases.__path__, f"{usecases.__name__}.")
    ]
    code = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "psne_service.usecases.turns" in loaded
    assert not {"fastapi", "starlette"} & set(loaded)


def test_only_the_ledger_touches_its_insides():
    """The library's reports may read its run. Nobody else may, and nobody may assign to it."""
    for name, text in sources("psne", "service").items():
        if name.startswith("psne/ledger/"):
            continue
        may_read_run = name.startswith(("psne/status/", "psne/analysis/"))
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value).endswith("ledger"):
                is_inside = node.attr.startswith("_") or (node.attr == "run" and not may_read_run)
                assert isinstance(node.ctx, ast.Load), f"{name}:{node.lineno}"
                assert not is_inside, f"{name}:{node.lineno}"


def test_outcomes_reach_the_ledger_by_one_path():
    calls = ("ledger.step(", "ledger.plain_step(")
    callers = [name for name, text in sources("service").items() if any(c in text for c in calls)]
    assert callers == ["service/live/unit_of_work.py"]


def test_one_file_reads_the_configuration():
    reads = re.compile(r"environ\.get|getenv|BaseSettings|envvar=")
    readers = [name for name, text in sources("service").items() if reads.search(text)]
    assert readers == ["service/config.py"]
