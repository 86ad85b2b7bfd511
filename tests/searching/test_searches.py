"""Whole searches, and their sentences against the runs."""

import re

import pandas as pd
import pytest
import threadpoolctl
from helpers import cli
from parameter_cases import uniform, village

import agentepi
from agentepi import InputError
from agentepi.execution.runner import Runner
from agentepi.scenario import yaml_text
from agentepi.searching.surrogate import Surrogate

START, FACTOR = "arms.masks.0.start", "arms.masks.0.factor"
LOCKDOWN = {"type": "lockdown", "close": "all", "start": 0, "duration": 10, "compliance": 0.5}


def masks(search, spell=(), **keys):
    arms = {"open": [], "masks": [{"type": "scale", "factor": 0.3, "start": 3, "duration": 8, **dict(spell)}]}
    search = {"vary": {START: {"from": 0, "to": 20}}, "minimise": "peak", "budget": 60, **search}
    usual = {"population": 300, "parameters": {"beta": 0.0025, "period": 4}, "time": {"mode": "continuous", "end": 90}}
    return village(**{**usual, "arms": arms, "search": search, "runs": 12, **keys})


def searched(*arguments, **keys):
    return agentepi.search(masks(*arguments, **keys), jobs=1)


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".runs" not in path.parts)
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("search")
    # With many first cases, all runs peak at about the same time, so that a late start has a clear price.
    town = {"population": 1200, "initial": {"I": 48}, "parameters": {"beta": 0.0025 / 4, "period": 4}}
    (folder / "masks.yaml").write_text(yaml_text.dump(masks({"budget": 150}, runs=20, **town)), "utf-8")
    answer = cli("search", folder / "masks.yaml", "--out", folder / "out", "--jobs", 1)
    assert answer.code == 0, answer.err
    return folder / "out", answer.out


def test_best_yaml_gives_the_stated_gain(saved):
    found, again = agentepi.load(saved[0]), agentepi.run(saved[0] / "best.yaml")
    pd.testing.assert_frame_equal(found.effects, again.effects)
    assert found.verdict in saved[1] and f"{START} = {found.best[START]}." in found.verdict
    assert found.effects.set_index("measure").high["peak"] < 0
    own = found.tried[found.tried[START] == found.best[START]].iloc[0]
    assert "in 9 of 10 outbreaks" in found.verdict.splitlines()[1] and "<td>chosen<br>" in found._repr_html_()
    assert own.runs == found.tried.runs.max() and own.peak != found.tables["best"].peak[0]


def test_the_price_of_a_late_start_is_that_of_a_study(saved):
    found = agentepi.load(saved[0])
    start = found.best[START]
    late = round(start + 3, 6)
    study = agentepi.run(saved[0] / "best.yaml", runs=10, set={"sweep": {START: [start, late]}})
    means = study.summary.query("arm == 'masks'").groupby(START).peak.mean()
    assert found.tables["neighbours"].set_index(START).difference[late] == pytest.approx(means[late] - means[start])
    said = re.search(r"3 days later raises the peak by ([\d.]+) ", found.verdict)[1]
    assert float(said) == round(means[late] - means[start], len(said.partition(".")[2]))
    low, high = map(float, re.search(r"start from ([\d.]+) to ([\d.]*\d)", found.verdict).groups())
    assert low <= start <= high < late


def test_a_search_carries_on_and_repeats_to_the_byte(saved, tmp_path, monkeypatch):
    made, make = [], Runner.make

    def breaking(self, runs, *more):
        made.append(make(self, runs, *more))
        if len(made) == 8:
            raise OSError("the disk is full")
        return made[-1]

    monkeypatch.setattr(Runner, "make", breaking)
    with pytest.raises(OSError, match="full"):
        agentepi.search(saved[0].parent / "masks.yaml", tmp_path, jobs=1)
    answer = cli("search", saved[0].parent / "masks.yaml", "--out", tmp_path, "--jobs", 2)
    assert "Carrying on" in answer.err and contents(tmp_path) == contents(saved[0])


def test_a_cluster_finds_the_same():
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        found = agentepi.search(masks({"budget": 20}), scheduler=client)
    pd.testing.assert_frame_equal(found.tried, searched({"budget": 20}).tried)


def test_pushing_the_wave_past_the_end_is_told():
    search = {"vary": {FACTOR: {"from": 0.2, "to": 1}}, "minimise": "infections"}
    early = searched(search, {"start": 0}, initial={"I": 20}, time={"mode": "continuous", "end": 8}).verdict
    assert re.search("wins (only|mostly) by pushing the wave past the end of the run: with runs to day 24", early)
    assert "lower bound of its range, 0.2. A better value may lie beyond it" in early
    whole = searched(search | {"vary": {FACTOR: {"from": 0, "to": 1}}}, {"duration": 500}).verdict
    assert "pushing" not in whole


def test_a_bound_is_kept_or_the_nearest_is_given():
    def verdict_and_cost(most):
        vary = {"arms.masks.0.compliance": {"from": 0.2, "to": 1}}
        search = {"vary": vary, "minimise": "infections", "subject_to": {"person_days_restricted": {"below": most}}}
        found = searched(search, arms={"open": [], "masks": [LOCKDOWN | {"duration": 90}]})
        return found.verdict, found.tables["best"].person_days_restricted[0]

    verdict, cost = verdict_and_cost(9000)
    assert "It meets the bound" in verdict and 8000 < cost <= 9000
    verdict, cost = verdict_and_cost(100)
    assert verdict.startswith("No schedule that was tried meets the bound.\nThe nearest has")
    assert cost == pytest.approx(0.2 * 300 * 90, rel=0.05)


def test_a_range_may_lie_beyond_another_keys_written_value():
    vary = {START: {"from": 5, "to": 12}, "arms.masks.0.end": {"from": 8, "to": 30}}
    found = searched({"vary": vary, "budget": 100}, {"duration": None, "end": 4})
    assert (found.tried[START] <= found.tried["arms.masks.0.end"]).all() and found.best["arms.masks.0.end"] > 8


def test_a_range_that_goes_far_beyond_the_run_is_cut():
    def between(first, last):
        time = {"mode": "continuous", "start": "2020-03-02", "end": 90}
        return searched({"vary": {START: {"from": first, "to": last}}, "budget": 30}, time=time)

    found = between("0001-01-01", "9999-12-31")
    assert "searched from 2020-03-02 to 2020-05-31" in found.verdict
    assert found.tried.equals(between("2020-03-02", "2020-05-31").tried)
    assert between("9999-01-01", "9999-12-31").best[START].startswith("9999")


def test_linear_algebra_has_one_thread_whatever_the_user_has_set(monkeypatch):
    threads, fit = set(), Surrogate.fit

    def counting(*given):
        threads.update(pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas")
        return fit(*given)

    monkeypatch.setattr(Surrogate, "fit", counting)
    with threadpoolctl.threadpool_limits(2):
        searched({"budget": 20})
    assert threads <= {1}


def test_a_key_that_changes_nothing():
    assert "gave the same result for the peak" in searched({"vary": {START: {"from": 100, "to": 200}}}).verdict


def test_drawn_parameters_are_averaged_over():
    """At the median draw the best guess is 1/8. On average it is the mean of the cube, 1/4."""
    parameters = {
        "guess": 0,
        "period": 4,
        "truth": uniform(0, 1),
        "beta": "0.001 * ($guess - $truth * $truth * $truth) ** 2",
    }
    found = searched(
        {"vary": {"parameters.guess": {"from": -1, "to": 1}}, "minimise": "infections", "budget": 1500},
        runs=100,  # the cube has a standard deviation of 0.28, so fewer draws would leave its mean open
        parameters=parameters,
        initial={"I": 150},
    )
    assert found.best["parameters.guess"] == pytest.approx(0.25, abs=0.1) and "draws of 'truth'" in found.verdict


def test_dates_whole_numbers_and_choices_make_a_trade_off(tmp_path):
    vary = {
        START: {"from": "2020-03-02", "to": "2020-03-20"},
        "arms.masks.0.close": ["all", ["all", "<b>"]],
        "arms.masks.1.size": {"from": 2, "to": 9},
        "arms.masks.0.compliance": [0.1, 0.3, 0.9],
    }
    lockdown = LOCKDOWN | {"duration": 60}  # too long for a rebound, so that each compliance buys more than the last
    scenario = masks(
        {"vary": vary, "minimise": "person_days_restricted", "maximise": "final_S", "budget": 120},
        layers={"all": {"type": "complete"}, "<b>": {"type": "groups", "size": 5}},
        arms={"open": [], "masks": [lockdown, {"type": "limit_groups", "size": 3, "layers": "<b>", "duration": 1}]},
        time={"mode": "continuous", "start": "2020-03-02", "end": 90},
    )
    found = agentepi.search(scenario, tmp_path, jobs=1)
    front = found.tables["trade_off"]
    assert len(front) > 2 and front.person_days_restricted.is_monotonic_increasing
    assert front.final_S.iloc[-1] > front.final_S.iloc[0]
    assert re.fullmatch(r"2020-03-\d\d", found.best[START]) and found.tried["arms.masks.1.size"].dtype == "int64"
    assert "<b>" not in (tmp_path / "report.html").read_text("utf-8")
    pd.testing.assert_frame_equal(agentepi.run(tmp_path / "best.yaml").effects, found.effects)


@pytest.mark.parametrize(
    ("search", "told"),
    [
        ({"arm": "mask"}, "search.arm.*Did you mean 'masks'"),
        ({"minimise": "peek"}, "search.minimise.*Did you mean 'peak'"),
        ({"minimise": []}, "give a measure"),
        ({"minimise": ["peak", "infections", "final_R"]}, "one aim or two"),
        ({"subject_to": {"cost": {"below": 1}}}, "subject_to.cost.*measure"),
        ({"subject_to": {"peak": {"below": 1, "above": "5%"}}}, "nothing can meet both"),
        ({"vary": {"parameters.betta": [1, 2]}}, "Did you mean 'beta'"),
        ({"vary": {"arms.masks.0.strat": {"from": 1, "to": 2}}}, "Did you mean 'start'"),
        ({"vary": {"arms.masks.0.layers": ["all", "al"]}}, "Did you mean 'all'"),
        ({"vary": {START: {"from": 5, "to": 2}}}, "must lie above 'from'"),
        ({"vary": {START: {"from": 5, "to": "soon"}}}, "expected a number, a date"),
        ({"vary": {START: {"from": "2020-03-02", "to": "2020-04-02"}}}, "give the date of time 0"),
        ({"vary": {START: {"from": -1e308, "to": 1e308}}}, "numbers up to 1e"),
        ({"vary": {FACTOR: {"from": 0, "to": 1e-320}}}, "too near"),
        ({"vary": {FACTOR: {"from": 1, "to": 1 + 1e-15}}}, "too near"),
        ({"vary": {START: 5}}, "expected a list of values, or a range"),
        ({"vary": {"time.end": [5, 9]}}, "cannot be varied"),
    ],
)
def test_bad_input(search, told):
    with pytest.raises(InputError, match=told):
        searched(search)


def test_a_scenario_without_a_search_or_with_another_sweep():
    with pytest.raises(InputError, match="does not say what to search for"):
        agentepi.search(village())
    with pytest.raises(InputError, match="a search has no sweep"):
        searched({}, sweep={FACTOR: [0, 1]})
