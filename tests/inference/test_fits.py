"""Whole fits: their numbers, their words and their folder."""

import numpy as np
import pandas as pd
import pytest
from fit_cases import recoveries, uniform
from scipy.stats import binom

import agentepi
from agentepi import InputError
from agentepi.cli import main
from agentepi.execution.progress import Progress
from agentepi.experiment.experiment import Experiment
from agentepi.tasks.fit import FitTask
from agentepi.tasks.task import RunOptions

ILL = pd.DataFrame({"time": [2, 4, 6, 8], "ill": [136, 88, 62, 39]})
COUNTED = {"ill": {"count": "I"}}


def assert_near(values, low, median, high):
    found = np.quantile(values, [0.025, 0.5, 0.975])
    assert abs(found[1] - median) < 0.1 * (high - low)
    assert 0.85 < (found[2] - found[0]) / (high - low) < 1.25


@pytest.mark.long
def test_eyam_has_its_exact_posterior():
    fit = agentepi.fit("eyam", jobs=1)
    assert_near(fit.posterior["beta"], 0.01656, 0.01982, 0.02371)
    assert_near(fit.posterior["removal"], 2.709, 3.240, 3.870)
    assert len(fit.verdict.splitlines()) == 2


def test_an_under_reported_outbreak_has_its_exact_posterior():
    cases = pd.DataFrame({"time": [2, 4, 6, 8, 10], "cases": [30, 17, 13, 9, 4]})
    scenario = recoveries(cases, {"cases": {"entries": "R", "reported": "$seen"}}, effort=0.5)
    fit = agentepi.fit(scenario, set={"parameters.seen": uniform(0, 1)}, jobs=1)
    rate, seen = np.meshgrid(np.linspace(0.02, 0.5, 400), np.linspace(0.001, 1, 400))
    chances = -seen[..., None] * np.diff(np.exp(-rate[..., None] * np.arange(0, 11, 2)))
    logs = np.log(chances) @ cases["cases"].to_numpy() + (200 - 73) * np.log1p(-chances.sum(axis=-1))
    for name, grid in {"rate": rate, "seen": seen}.items():
        exact = np.quantile(grid, [0.025, 0.5, 0.975], weights=np.exp(logs - logs.max()), method="inverted_cdf")
        assert_near(fit.posterior[name], *exact)


def test_intervals_hold_the_truth_as_often_as_they_say(monkeypatch):
    monkeypatch.setattr("agentepi.inference.job._TRIFLE", 0)
    random = np.random.default_rng(1)
    ranks = []
    for seed in range(8):
        rate = random.uniform(0.02, 0.5)
        chances = -0.3 * np.diff(np.exp(-rate * np.array([0, 2, 4])))
        cases = pd.DataFrame({"time": [2, 4], "cases": random.multinomial(200, [*chances, 0])[:-1]})
        scenario = recoveries(cases, {"cases": {"entries": "R", "reported": 0.3}}, seed=seed)
        ranks.append(np.mean(agentepi.fit(scenario, jobs=1).posterior["rate"] < rate))
    ranks = np.array(ranks)
    for share in (0.5, 0.9):
        least, most = binom.interval(0.995, ranks.size, share)
        assert least <= np.sum(np.abs(ranks - 0.5) < share / 2) <= most


@pytest.mark.long
def test_the_boarding_school_shows_that_a_plain_sir_does_not_fit():
    in_bed = [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]  # British Medical Journal, 1978
    data = pd.DataFrame({"date": pd.date_range("1978-01-22", periods=14), "bed": in_bed, "ill": [None] * 13 + [512]})
    changes = {
        "population": 763,
        "initial.I": 1,
        "parameters": {"beta": uniform(0.0005, 0.006), "removal": uniform(0.1, 1.5)},
        "time": {"mode": "continuous", "start": "1978-01-21", "end": 14},
        "fit": {"data": data, "observe": {"bed": {"count": "I"}, "ill": {"entries": "I", "cumulative": True}}},
        "fit.effort": 0.1,
    }
    first, second, *_ = agentepi.fit("eyam", set=changes, jobs=1).verdict.splitlines()
    assert first.startswith("The model cannot follow the data")
    assert second.startswith("'ill' is 512 on 4 February 1978, but the fitted runs give")


def test_a_prior_that_cuts_off_and_parameters_without_effect_are_named():
    parameters = {"rate": uniform(0.02, 0.19), "idle": uniform(0, 1), "spare": uniform(0, 1)}
    rules = [{"type": "transition", "from": "I", "to": "R", "rate": "$rate + $idle / 1e6"}]
    fit = agentepi.fit(recoveries(ILL, COUNTED, parameters=parameters, rules=rules, effort=0.3), jobs=1)
    assert list(fit.posterior) == ["rate", "idle", "spare"]
    assert fit.posterior["rate"].max() <= 0.19
    assert "'rate' leans on the upper edge of its prior, 0.19" in fit.verdict
    assert "The data say nothing about 'idle'" in fit.verdict
    assert "nothing about 'spare', since the first arm does not use it" in fit.verdict


def test_two_factors_of_one_rate_cannot_be_told_apart():
    rules = [{"type": "transition", "from": "I", "to": "R", "rate": "$a * $b"}]
    parameters = {"a": uniform(0.1, 1), "b": uniform(0.1, 1)}
    fit = agentepi.fit(recoveries(ILL, COUNTED, parameters=parameters, rules=rules, effort=0.3), jobs=1)
    assert "'a' and 'b' cannot be told apart: a higher 'a' with a lower 'b'" in fit.verdict
    assert (fit.posterior["a"] * fit.posterior["b"]).median() == pytest.approx(0.2, abs=0.01)


def test_the_start_of_an_intervention_is_found_and_impossible_values_are_ruled_out():
    data = pd.DataFrame({"time": range(1, 9), "ill": [200, 200, 200, 200, 0, 0, 0, 0]})
    arms = {"cure": [{"type": "move", "from": "I", "to": "R", "count": "100%", "start": "$start"}]}
    parameters = {"start": {"type": "normal", "mean": 4, "sd": 3}}
    fit = agentepi.fit(recoveries(data, COUNTED, parameters=parameters, rules=[], arms=arms), jobs=1)
    assert fit.posterior["start"].quantile([0.05, 0.95]).tolist() == pytest.approx([4.05, 4.95], abs=0.1)
    assert "runs were impossible" in fit.verdict


class Interrupting(Progress):
    def show(self, done, total):
        if done > 700:
            raise KeyboardInterrupt


def test_a_folder_is_the_same_after_an_interruption_on_other_workers_and_then_runs(tmp_path, capsys):
    data = {"table": ILL.rename(columns={"time": "visit"}), "columns": {"time": "visit"}}
    scenario = recoveries(data, {"ill": {"count": "I", "noise": "poisson"}}, runs=50)
    with pytest.raises(KeyboardInterrupt):
        FitTask(Experiment.read(scenario)).into(tmp_path / "a", RunOptions(Interrupting(), jobs=1))
    fit = agentepi.fit(scenario, tmp_path / "a", jobs=1)
    assert main(["fit", str(tmp_path / "a/scenario.yaml"), "--out", str(tmp_path / "b"), "--jobs", "2"]) == 0
    assert fit.verdict.partition("\n")[0] in capsys.readouterr().out
    assert fit.posterior["rate"].median() == pytest.approx(0.2, abs=0.01)
    assert (tmp_path / "a/posterior.csv").read_bytes() == (tmp_path / "b/posterior.csv").read_bytes()
    assert agentepi.load(tmp_path / "a").posterior.equals(fit.posterior)
    assert "<img" in fit._repr_html_()
    summary = agentepi.run(tmp_path / "a/fitted.yaml", jobs=1).summary
    assert len(summary) == 50
    assert np.isclose(summary["parameters.rate"].to_numpy()[:, None], fit.posterior["rate"], 1e-12).any(axis=1).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fit": None}, "nothing to fit to"),
        ({"parameters.rate": 0.2}, "give the first arm a parameter with a distribution"),
        ({"fit.observe.ill.count": "X"}, "fit.observe.ill.count: unknown state 'X'"),
        ({"fit.observe.ill.noise": "normal"}, "normal noise needs 'sd'"),
        ({"fit.observe.ill.reported": "3 * $rate"}, "fit.observe.ill.reported: must be"),
        ({"fit.observe.ill.where": {"age": 3}}, "fit.observe.ill.where"),
    ],
)
def test_a_fault_comes_before_any_work(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        agentepi.fit(recoveries(ILL, COUNTED), tmp_path / "out", set=changes)
    assert not (tmp_path / "out").exists()
