"""Puts faults into a copy of the source, one at a time, and reports those that no test notices.

A wrong threshold breaks nothing that a user can see: verdicts only become false more often than δ.
So the tests that hold δ are themselves tested, with the faults that are listed in faults.toml.
"""

import argparse
import ast
import multiprocessing
import os
import shutil
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
COPIED = ["psne", "tests", "benchmarks"]
# Exact tests come before simulations, which a fault can keep from ever ending.
TESTS = [
    "tests/psne/designs/test_thresholds.py",
    "tests/psne/designs/labelling",
    "tests/psne/designs/traffic/test_verdicts.py",
    "tests/psne/designs/traffic/test_pairs.py",
    "tests/psne/designs/test_duel_verdicts.py",
    "tests/psne/designs/traffic/test_batches.py",
    "tests/psne/designs/independent",
    "tests/psne/judge",
    "tests/psne/goals",
]
# By default `--generate` mutates these. A name after the colon limits it to those definitions.
THRESHOLD_CODE = [
    "psne/designs/independent/thresholds.py",
    "psne/designs/traffic/judge.py:thresholds_with_batches",
    "psne/designs/labelling/judge.py:_thresholds_for",
    "psne/goals/ranking/places.py:_CYCLE_SHARE,place_thresholds",
    "psne/goals/equilibrium/bounds.py:threshold",
]
LONGEST_RUN_SECONDS = 180
# Every run is forked from a process that has imported these, which saves most of its start.
PRELOADED = ["hypothesis", "nashpy", "numpy", "pydantic", "pytest", "scipy.optimize", "scipy.stats"]

# Python exits with 1 on a crash, which must not pass for a fault that was noticed.
_TESTS_FAILED = 10
_OTHER_OPERATOR = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Pow: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
}


class Fault(NamedTuple):
    """`source` is the whole file with the fault in it, or None if the fault no longer fits."""

    path: str
    name: str
    source: str | None


def listed(root: Path) -> Iterator[Fault]:
    table = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    for path, faults in table.items():
        source = (root / path).read_text(encoding="utf-8") if (root / path).exists() else ""
        for name, (right, wrong) in faults.items():
            fits = source.count(right) == 1
            yield Fault(path, name, source.replace(right, wrong) if fits else None)


def generated(root: Path, target: str) -> Iterator[Fault]:
    """One fault for each constant, operator and condition."""
    path, _, names = target.partition(":")
    tree = ast.parse((root / path).read_text(encoding="utf-8"))
    wanted = [node for node in ast.walk(tree) if _name_of(node) in names.split(",")]
    if names and len(wanted) < len(names.split(",")):
        yield Fault(path, names, None)
    within = {id(node) for top in wanted or [tree] for node in _running_code(top)}
    for position, node in enumerate(ast.walk(tree)):
        for wrong in _mutations(node) if id(node) in within else ():
            copy = deepcopy(tree)
            twin = list(ast.walk(copy))[position]
            vars(twin).update(vars(wrong))
            name = f"line {node.lineno}: {_first_line(node)}  →  {_first_line(wrong)}"
            yield Fault(path, name, ast.unparse(copy))


def _name_of(node: ast.AST) -> str | None:
    if isinstance(node, ast.Assign):
        return ast.unparse(node.targets[0])
    return node.name if isinstance(node, ast.FunctionDef | ast.ClassDef) else None


def _running_code(node: ast.AST) -> Iterator[ast.AST]:
    """Leaves out annotations and decorators, which change no result."""
    yield node
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns", "decorator_list"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from _running_code(child)


def _mutations(node: ast.AST) -> Iterator[ast.AST]:
    def changed(**fields: object) -> ast.AST:
        return type(node)(**vars(node) | fields)

    match node:
        case ast.Constant(value=bool(value)):
            yield changed(value=not value)
        case ast.Constant(value=int(value)):
            yield from (changed(value=value + 1), changed(value=value - 1))
        case ast.Constant(value=float(value)):
            yield changed(value=1.2 * value or 0.1)
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op):
            if type(op) in _OTHER_OPERATOR:
                yield changed(op=_OTHER_OPERATOR[type(op)]())
        case ast.Compare(ops=[op]) if type(op) in _OTHER_OPERATOR:
            yield changed(ops=[_OTHER_OPERATOR[type(op)]()])
        case ast.If() | ast.IfExp():
            yield from (changed(test=ast.Constant(value)) for value in (True, False))
        case ast.Name(id="min" | "max"):
            yield changed(id="max" if node.id == "min" else "min")


def _first_line(node: ast.AST) -> str:
    return ast.unparse(node).partition("\n")[0]


def _tests_for(fault: Fault | None) -> list[str]:
    """A run stops at its first failure, so the sums come first and then the file's own tests."""
    sums, *others = TESTS
    mirrored = f"tests/{fault.path}" if fault else ""
    return [
        sums,
        *sorted(others, key=lambda path: not mirrored.startswith(path.split("/test_")[0])),
    ]


def _run_pytest(copy: Path, log: Path, tests: list[str], is_faulty: bool) -> None:
    import pytest

    os.chdir(copy)
    sys.path.insert(0, str(copy))
    # Python would take a cached fault for the next one if both had the same size and second.
    sys.dont_write_bytecode = is_faulty
    with log.open("w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    options = ["-q", "-x", "-m", "not slow", "--tb=no" if is_faulty else "--tb=short"]
    # Collecting every file takes longer than most faults take to fail.
    if any(pytest.main([*options, "-p", "no:cacheprovider", path]) for path in tests):
        sys.exit(_TESTS_FAILED)
    assert Path(sys.modules["psne"].__file__).is_relative_to(copy), "the copy was not tested"


def failure_in(copy: Path, fault: Fault | None = None) -> str | None:
    """What pytest printed, or None if every test passed."""
    context, log = multiprocessing.get_context("forkserver"), copy / "pytest.log"
    context.set_forkserver_preload(PRELOADED)
    arguments = copy, log, _tests_for(fault), fault is not None
    process = context.Process(target=_run_pytest, args=arguments, daemon=True)
    log.write_text("")
    process.start()
    process.join(LONGEST_RUN_SECONDS)
    if process.is_alive():
        process.kill()
        process.join()
        return "FAILED to finish in time"
    if process.exitcode not in (0, _TESTS_FAILED):
        sys.exit(f"{log.read_text(encoding='utf-8')}\nThe tests could not be run.")
    return log.read_text(encoding="utf-8") if process.exitcode else None


def noticed_by(copy: Path, fault: Fault) -> str | None:
    file = copy / fault.path
    right, times = file.read_bytes(), file.stat()
    file.write_text(fault.source, encoding="utf-8")
    os.utime(file, (0, 0))
    try:
        output = failure_in(copy, fault)
    finally:
        file.write_bytes(right)
        os.utime(file, ns=(times.st_atime_ns, times.st_mtime_ns))
    if output is None:
        return None
    failures = (line for line in output.splitlines() if line.startswith(("FAILED", "ERROR")))
    return next(failures, "ERROR at import").split(" ", 1)[1].split(" - ")[0]


def try_all(copy: Path, faults: list[Fault]) -> int:
    stale = [fault for fault in faults if fault.source is None]
    for fault in stale:
        print(f"STALE     {fault.path}: {fault.name} (its text must occur exactly once)")
    if output := failure_in(copy):
        sys.exit(f"{output}\nThe tests fail without any fault; mend that first.")
    survivors = []
    for fault in faults:
        if fault.source is None:
            continue
        if test := noticed_by(copy, fault):
            print(f"noticed   {fault.path}: {fault.name}\n            by {test}", flush=True)
        else:
            print(f"SURVIVED  {fault.path}: {fault.name}", flush=True)
            survivors.append(fault)
    print(f"\nOf {len(faults)} faults, {len(survivors)} survived and {len(stale)} are stale.")
    for fault in [*survivors, *stale]:
        print(f"  {fault.path}: {fault.name}")
    return 1 if survivors or stale else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="try only faults with this in file or name")
    parser.add_argument(
        "--generate",
        nargs="*",
        metavar="FILE[:NAME,...]",
        help="in place of the list, change each constant, operator and condition in these files; "
        "by default, in the code that sets thresholds",
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="psne-faults-") as folder:
        copy = Path(folder).resolve()
        for name in COPIED:
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        if arguments.generate is None:
            faults = list(listed(copy))
        else:
            targets = arguments.generate or THRESHOLD_CODE
            faults = [fault for target in targets for fault in generated(copy, target)]
        faults = [fault for fault in faults if arguments.only in f"{fault.path}: {fault.name}"]
        if not faults:
            parser.error("that leaves no fault to try")
        return try_all(copy, faults)


if __name__ == "__main__":
    sys.exit(main())
