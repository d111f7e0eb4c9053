import csv
import sys

import pytest
from PIL import Image
from psne_service.cli import app
from typer.testing import CliRunner

from psne.simulation.paper import trials as paper_trials
from psne.simulation.paper.figures import FIGURES, Figure, Panel

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def small_figure(monkeypatch):
    figure = Figure("size", "Small", ("midsearch", "uniform"), [[Panel(4), Panel(8)]])
    monkeypatch.setitem(FIGURES, "size", figure)


def reproduce(out, *options):
    arguments = ["reproduce", "--out", out, "--figure", "size", "--jobs", 1, *options]
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def table(out):
    return list(csv.DictReader((out / "results.csv").read_text().splitlines()))


def test_table_and_plot_cover_every_curve_and_budget(tmp_path):
    result = reproduce(tmp_path, "--quick")
    assert result.stdout.split() == [str(tmp_path / "results.csv"), str(tmp_path / "size.png")]
    rows = table(tmp_path)
    assert len(rows) == 2 * 2 * 7
    assert (rows[0]["d"], rows[0]["budget"], rows[0]["trials"]) == ("4", "600", "5")
    assert all(float(row["rate"]) == int(row["correct"]) / 5 for row in rows)
    with Image.open(tmp_path / "size.png") as plot:
        assert len(plot.getcolors()) > 10


def test_interrupted_run_resumes_to_the_result_of_an_unbroken_parallel_one(tmp_path, monkeypatch):
    perform, performed = paper_trials.perform, []

    def interrupted_once(task):
        performed.append(task)
        if len(performed) == 8:
            raise KeyboardInterrupt
        return perform(task)

    with monkeypatch.context() as patch:
        patch.setattr(paper_trials, "perform", interrupted_once)
        assert reproduce(tmp_path / "broken", "--trials", 6).exit_code == 130
        assert sum(int(row["trials"]) for row in table(tmp_path / "broken")) == 7 * 7
        assert "17 trials to run, 7 done" in reproduce(tmp_path / "broken", "--trials", 6).stderr
    assert len(performed) == 24 + 1
    reproduce(tmp_path / "unbroken", "--trials", 6, "--jobs", 2)
    assert table(tmp_path / "broken") == table(tmp_path / "unbroken")


def test_algorithms_run_apart_are_reported_together(tmp_path):
    reproduce(tmp_path, "--trials", 2, "--algorithm", "midsearch")
    reproduce(tmp_path, "--trials", 1, "--algorithm", "uniform")
    assert reproduce(tmp_path, "--trials", 0).exit_code == 0
    counts = {(row["algorithm"], row["trials"]) for row in table(tmp_path)}
    assert counts == {("midsearch", "2"), ("uniform", "1")}


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--figure", "7"], "choose from size"),
        (["--algorithm", "findpsne"], "choose from auto"),
        (["--algorithm", "auto"], "no trial to run"),
        (["--quick", "--short"], "not both"),
        (["--trials", -1], "--trials"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, complaint):
    result = reproduce(tmp_path / "out", *options)
    assert result.exit_code == 2
    assert complaint in result.stderr
    assert not (tmp_path / "out").exists()


def test_unusable_folder_is_named(tmp_path):
    (tmp_path / "file").touch()
    result = reproduce(tmp_path / "file" / "out")
    assert result.exit_code == 1
    assert "choose another --out" in result.stderr


def test_missing_extra_is_named_with_its_remedy(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    result = reproduce(tmp_path)
    assert result.exit_code == 1
    assert "needs numba" in result.stderr
    assert ".[reproduce]" in result.stderr
