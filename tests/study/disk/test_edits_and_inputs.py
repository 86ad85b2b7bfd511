"""A command never loses a scenario that the user has edited, its own inputs, or larger work."""

import os

import pandas as pd
import pytest
from helpers import cli
from study_cases import batches_in, saved, village

import agentepi
from agentepi.experiment.experiment import Experiment
from agentepi.report import search_page
from agentepi.storage.folder import Intent
from agentepi.storage.opening import opened
from agentepi.study.batch import as_columns
from agentepi.study.tables import ResultTable

pytestmark = pytest.mark.usefixtures("no_report")
NOTE = "# my own note\n"


def everything_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def edit(path):
    path.write_text(NOTE + path.read_text("utf-8"), "utf-8")


def is_edited(path):
    return path.read_text("utf-8").startswith(NOTE)


def with_rate(**changes):
    scenario = village(parameters={"rate": {"type": "uniform", "low": 0.1, "high": 0.5}}, **{"runs": 3} | changes)
    scenario["rules"][1] = {"type": "transition", "from": "I", "to": "R", "rate": "$rate"}
    return scenario


def fit(folder, overwrite=False, **changes):
    """Write a fit's folder, without the seconds that its runs would take."""
    intent = Intent("fit", ["posterior.csv", "fitted.yaml"])
    with opened(folder, Experiment.read(with_rate(**changes)), overwrite, intent) as open_folder:
        posterior = ResultTable.of(as_columns({"rate": [0.2, 0.3]}))
        fitted = open_folder.scenario_text({"draws": "posterior.csv"})
        open_folder.finish({"posterior": posterior}, {"fitted.yaml": fitted}, [], command="fit")


@pytest.fixture
def search(tmp_path, monkeypatch):
    monkeypatch.setattr(search_page, "search_files", lambda found: {"report.html": b"<p>"})
    monkeypatch.chdir(tmp_path)
    keys = {"vary": {"rules.1.rate": [0.2, 0.4]}, "minimise": "peak", "budget": 20}
    scenario = saved(village(search=keys), tmp_path / "a.yaml")
    return lambda *flags: cli("search", scenario, "--jobs", 1, *flags)


def test_repeating_a_search_leaves_an_edit_and_says_so(tmp_path, search):
    best = tmp_path / "a-search" / "best.yaml"
    search()
    edit(best)
    for flags in ([], ["--overwrite"]):
        answer = search(*flags)
        assert answer.code == 0 and "You have edited" in answer.err and is_edited(best)
    before = everything_in(best.parent)
    answer = search("--out", best.parent, "--runs", 14)
    assert answer.code == 2 and "you have edited 'best.yaml'" in answer.err
    assert everything_in(best.parent) == before
    assert "a-search-2" in search("--runs", 14).out


def test_a_smaller_search_replaces_a_larger_one_only_when_asked(tmp_path, search):
    search("--out", "out", "--runs", 14)
    before = everything_in(tmp_path / "out")
    answer = search("--out", "out", "--runs", 11)
    assert answer.code == 2 and "14 runs, more than the 11" in answer.err
    assert everything_in(tmp_path / "out") == before
    assert search("--out", "out", "--runs", 11, "--overwrite").code == 0
    assert search("--out", "out", "--runs", 12).code == 0
    assert agentepi.load("out").tables["best"].runs.tolist() == [12]


def test_a_looser_precision_replaces_a_finer_one_only_when_asked(tmp_path):
    def study(within, **options):
        precision = {"measure": "peak", "within": within, "max_runs": 40}
        return agentepi.run(village(precision=precision), tmp_path, jobs=1, **options).summary["run"].max() + 1

    assert study(0.001) == 40
    with pytest.raises(agentepi.InputError, match="40 runs, more than the 30"):
        study(1000)
    assert agentepi.load(tmp_path).summary["run"].max() == 39
    assert study(1000, overwrite=True) == 30


def test_an_edited_fit_outlasts_every_later_command(tmp_path):
    fit(tmp_path)
    edit(tmp_path / "fitted.yaml")
    fit(tmp_path)
    before = everything_in(tmp_path)
    for command in (
        lambda: fit(tmp_path, runs=9),
        lambda: fit(tmp_path, overwrite=True, seed=77),
        lambda: agentepi.run(village(), tmp_path, overwrite=True),
    ):
        with pytest.raises(agentepi.InputError, match=r"you have edited 'fitted\.yaml'"):
            command()
    assert everything_in(tmp_path) == before and is_edited(tmp_path / "fitted.yaml")
    (tmp_path / "fitted.yaml").rename(tmp_path / "mine.yaml")
    fit(tmp_path, overwrite=True, seed=77)
    assert is_edited(tmp_path / "mine.yaml")


def test_an_edit_during_the_work_is_safe_too(tmp_path, monkeypatch):
    agentepi.run(village(), tmp_path, runs=2)
    monkeypatch.setattr("agentepi.report.html_page.report_files", lambda *given: edit(tmp_path / "scenario.yaml") or {})
    with pytest.raises(agentepi.InputError, match=r"you have edited 'scenario\.yaml'"):
        agentepi.run(village(), tmp_path, runs=3)
    assert is_edited(tmp_path / "scenario.yaml") and batches_in(tmp_path)


@pytest.mark.parametrize("is_changed", [False, True])
def test_a_fit_that_is_run_into_its_own_folder_keeps_its_inputs(tmp_path, is_changed):
    fit(tmp_path)
    if is_changed:
        edit(tmp_path / "fitted.yaml")
    inputs = {name: (tmp_path / name).read_bytes() for name in ("fitted.yaml", "posterior.csv")}
    first = agentepi.run(tmp_path / "fitted.yaml", tmp_path, overwrite=True)
    assert agentepi.run(tmp_path, tmp_path, runs=4).summary["run"].max() == 3
    assert agentepi.run(tmp_path / "fitted.yaml", tmp_path, overwrite=True).summary.equals(first.summary)
    assert {name: (tmp_path / name).read_bytes() for name in inputs} == inputs


def test_inputs_that_no_study_needs_any_more_go(tmp_path):
    fit(tmp_path)
    agentepi.run(tmp_path / "fitted.yaml", tmp_path, overwrite=True)
    agentepi.run(village(), tmp_path, overwrite=True)
    assert not {"fitted.yaml", "posterior.csv", "inputs"} & set(os.listdir(tmp_path))


def test_a_result_never_takes_the_place_of_an_input(tmp_path):
    agentepi.run(village(), tmp_path, runs=2)
    pd.DataFrame({"rate": [0.2]}).to_csv(tmp_path / "summary.csv", index=False)
    before = everything_in(tmp_path)
    with pytest.raises(agentepi.InputError, match=r"'summary\.csv', which is one of its own inputs"):
        agentepi.run(with_rate(draws=str(tmp_path / "summary.csv")), tmp_path, overwrite=True)
    assert everything_in(tmp_path) == before


def test_a_copy_never_takes_the_place_of_another_input(tmp_path):
    out = tmp_path / "out"

    def study(**files):
        layers = {name: {"type": "edges", "file": str(file)} for name, file in files.items()}
        agentepi.run(village(layers=layers), out, runs=1, overwrite=True)

    (tmp_path / "links.csv").write_text("0,1\n", "utf-8")
    study(work=tmp_path / "links.csv", home=tmp_path / "links.csv")
    (tmp_path / "links.csv").write_text("2,3\n", "utf-8")
    study(work=tmp_path / "links.csv", home=out / "inputs" / "links.csv")
    assert (out / "inputs" / "links.csv").read_text("utf-8") == "0,1\n"
