"""`make faults` takes minutes, so this checks quickly that it still fits the source."""

import runpy
from pathlib import Path

ROOT = Path(__file__).parents[2]
TOOL = runpy.run_path(str(ROOT / ".ci" / "faults.py"))


def test_every_listed_fault_still_fits_the_source():
    faults = list(TOOL["listed"](ROOT))
    stale = [f"{fault.path}: {fault.name}" for fault in faults if fault.source is None]
    assert stale == [], "the code has changed; put its new text into .ci/faults.toml"
    for fault in faults:
        # A fault that does not compile would fail every test, and so prove nothing.
        compile(fault.source, fault.path, "exec")


def test_the_tests_and_the_code_that_the_tool_names_exist():
    assert [path for path in TOOL["TESTS"] if not (ROOT / path).exists()] == []
    for target in TOOL["THRESHOLD_CODE"]:
        assert next(TOOL["generated"](ROOT, target)).source, target


def test_generated_faults_change_one_thing_each_in_the_named_definition(tmp_path):
    (tmp_path / "m.py").write_text("KEPT = 1\nSHARE = min(a, 0.5) / b\n")
    sources = {fault.source for fault in TOOL["generated"](tmp_path, "m.py:SHARE")}
    wrong = "min(a, 0.5) * b", "max(a, 0.5) / b", "min(a, 0.6) / b"
    assert sources == {f"KEPT = 1\nSHARE = {each}" for each in wrong}
