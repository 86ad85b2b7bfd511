"""Runs that follow the data: their law, their common past, their stored courses, and all that takes them."""

import copy
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fit_cases import recoveries, uniform
from pytest import approx
from scipy.stats import binom, poisson

import agentepi
from agentepi import InputError
from agentepi.app.lessons.reading import from_teacher
from agentepi.inference.job import FitJob
from agentepi.inference.particle_filter import ParticleFilter

CASES = Path(__file__).parent / "cases"
ILL = pd.DataFrame({"time": [2, 4, 6, 8], "ill": [136, 88, 62, 39]})
QUICK = {"runs": 30, "jobs": 1}

pytestmark = pytest.mark.xdist_group("following")  # so that the fit is made once


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    agentepi.fit(CASES / "reported-outbreak.yaml", folder, jobs=1)
    return folder / "fitted.yaml"


@pytest.fixture(scope="module")
def study(fitted):
    return agentepi.run(fitted, jobs=1)


@pytest.fixture(autouse=True)
def no_more_than_is_asked(monkeypatch):
    monkeypatch.setattr("agentepi.inference.job._TRIFLE", 0)


@pytest.fixture
def no_fit(monkeypatch):
    monkeypatch.setattr(FitJob, "run", lambda *given: pytest.fail("the stored courses were not used"))


def counts_of(results, arm):
    rows = results.counts[results.counts["arm"] == arm]
    return rows.pivot(index="run", columns="time", values="I")


def test_the_past_the_present_and_the_future_are_exact(study):
    for row in pd.read_csv(CASES / "reported-outbreak.expected.csv").itertuples():
        if row.state == "beta":
            values = study.summary["parameters.beta"]
        else:
            values = study.counts.query("arm == @row.arm and time == @row.time")[row.state]
        assert values.mean() == approx(row.mean, abs=row.sd / 5)
        assert 0.8 < values.std() / row.sd < 1.25


def test_arms_share_the_past_until_they_differ(study):
    first, later, earlier = (counts_of(study, arm) for arm in study.counts["arm"].unique())
    assert first.loc[:, :18].equals(later.loc[:, :18])
    assert first.loc[:, :12].equals(earlier.loc[:, :12])
    assert len(first.drop_duplicates()) == len(first)


def test_the_forecast_has_every_arm_period_and_level(study):
    forecast = study.tables["forecast"]
    assert list(forecast) == ["arm", "series", "time", "quantile", "value"]
    values = forecast["value"].to_numpy().reshape(3, 14, 23)
    assert np.all(np.diff(values) >= 0)
    assert np.array_equal(values[0, :9], values[1, :9])
    assert not values[2, 6:].any()
    # From day 18 to 28, 60% of the 67.8 infections that the exact case expects
    assert values[0, 9:, 2:-2].mean(axis=1).sum() == approx(0.6 * (161.268 - 93.4356), rel=0.12)


def test_a_mesa_model_and_its_copies_give_the_run_of_the_study(fitted, study, no_fit):
    model = agentepi.EpidemicModel(fitted, arm="distancing from today", run=7)
    model.advance(5)
    wanted = counts_of(study, "distancing from today").loc[7]
    for twin in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model), model):
        for time in (18, 28):
            twin.advance(time)
            assert twin.counts["I"] == wanted[time]


def test_other_arms_and_a_later_end_keep_the_courses(fitted, study, no_fit):
    changes = {"time.end": 40, "arms": {"later": [{"type": "scale", "factor": 0.5, "start": 19}]}}
    results = agentepi.run(fitted, set=changes | {"outcomes": {"ill": {"entries": "I"}}}, **QUICK)
    assert counts_of(results, "later").loc[:, :19].equals(counts_of(study, "as it was").loc[:29, :19])


def test_a_search_starts_from_today(fitted, no_fit):
    search = {"vary": {"arms.distancing from today.0.start": [18, 22, 26]}, "minimise": "infections"}
    arms = {"as it was": [], "distancing from today": [{"type": "scale", "factor": 0, "start": 18}]}
    found = agentepi.search(fitted, set={"search": search, "arms": arms}, **QUICK)
    assert list(found.best.values()) == [18]
    assert found.tables["tried"]["infections"].min() == approx(199 - 161.268, abs=4)  # the infections up to today


def test_lost_or_stale_courses_are_made_again(tmp_path):
    scenario = recoveries(ILL, {"ill": {"count": "I", "noise": "poisson"}}, runs=20)
    agentepi.fit(scenario, tmp_path / "fit", jobs=1)
    stored = agentepi.run(tmp_path / "fit/fitted.yaml", jobs=1).counts
    shutil.copytree(tmp_path / "fit", tmp_path / "copy")
    (tmp_path / "copy/courses.json").write_text("{")
    assert agentepi.run(tmp_path / "copy/fitted.yaml", jobs=1).counts.equals(stored)
    edited = agentepi.run(tmp_path / "fit/fitted.yaml", set={"fit.observe.ill.reported": 0.8}, jobs=1)
    assert counts_of(edited, "baseline")[6].mean() == approx(62 / 0.8, abs=6)


def test_without_a_fitted_parameter_the_future_starts_from_the_data_and_later_rows_are_scored():
    scenario = recoveries(ILL, {"ill": {"count": "I"}}, parameters={"rate": 0.2}, follow=True, runs=300)
    results = agentepi.run(scenario, set={"fit.until": 4}, jobs=1)
    ill = counts_of(results, "baseline")
    assert (ill[4] == 88).all()
    assert ill[8].mean() == approx(88 * np.exp(-0.8), abs=4 * 4.7 / np.sqrt(300))
    forecast = results.tables["forecast"].query("time == 8 and quantile in (0.1, 0.9)")
    assert forecast["value"].tolist() == approx(binom.ppf([0.1, 0.9], 88, np.exp(-0.8)), abs=2)
    assert forecast["date"].astype(str).tolist() == ["2020-03-09"] * 2
    assert "Of 2 later values of 'ill' that the fit has not seen, the forecast's 95% band holds 2" in results.verdict


def test_a_random_walk_follows_a_change_of_pace_in_steps():
    data = pd.DataFrame({"time": [2, 4, 6], "ill": [162, 131, 47]})  # a chance of 0.1 a day, and then of 0.4
    scenario = recoveries(data, {"ill": {"count": "I", "noise": "poisson"}}, follow=True, runs=50)
    scenario["parameters"] = {"drift": {"type": "random_walk", "every": 2, "sd": 0.7}}
    scenario["rules"] = [{"type": "transition", "from": "I", "to": "R", "rate": "0.105 * $drift"}]
    scenario["time"] = {"mode": "discrete", "end": 8}
    ill = counts_of(agentepi.run(scenario, jobs=1), "baseline")
    assert ill[6].mean() == approx(49, abs=6)
    assert ill[8].median() == approx(49 * 0.4, rel=0.35)


def drifting_recoveries(draws, random):
    """Return the rates and the counts [draw, day] of the scenario below, simulated by NumPy alone."""
    rate = random.uniform(0.02, 0.5, draws)
    drift = np.ones(draws)
    ill = [np.full(draws, 200)]
    for day in range(8):
        if day in (2, 4, 6):
            drift = drift * np.exp(0.6 * random.standard_normal(draws))
        ill.append(random.binomial(ill[-1], np.exp(-rate * drift)))
    return rate, np.transpose(ill)


@pytest.mark.long
def test_tries_that_are_picked_by_their_walks_keep_the_law_of_plain_importance_sampling(monkeypatch):
    monkeypatch.setattr("agentepi.inference.pooling._WORK_FOR_A_CANDIDATE", 8e-5)
    monkeypatch.setattr("agentepi.inference.pooling._LOSS_IN_A_STAGE", 0.6)
    plans = []
    run = ParticleFilter.__init__
    monkeypatch.setattr(ParticleFilter, "__init__", lambda *given: (plans.append(given[2]), run(*given))[1])
    data = pd.DataFrame({"time": [2, 4, 6], "ill": [162, 131, 47]})
    scenario = recoveries(data, {"ill": {"count": "I", "noise": "poisson"}}, follow=True, runs=300, effort=0.7)
    scenario["parameters"]["drift"] = {"type": "random_walk", "every": 2, "sd": 0.6}
    scenario["rules"][0]["rate"] = "$rate * $drift"
    scenario["time"]["end"] = 8
    results = agentepi.run(scenario, jobs=1)
    assert plans[-1].candidates > 1
    assert len(plans[-1].stages) > 1

    rate, ill = drifting_recoveries(400_000, np.random.default_rng(1))
    weights = poisson.pmf(data["ill"], ill[:, data["time"]]).prod(axis=1)
    ours = counts_of(results, "baseline")
    for found, drawn in [(results.summary["parameters.rate"], rate), *((ours[day], ill[:, day]) for day in (4, 6, 8))]:
        mean = np.average(drawn, weights=weights)
        sd = np.sqrt(np.average((drawn - mean) ** 2, weights=weights))
        assert found.mean() == approx(mean, abs=0.3 * sd)
        assert 0.75 < found.std() / sd < 1.33


class Recover(agentepi.Rule):
    """Lets the ill recover by the plugin's own draws, and remembers how many have."""

    type = "recover"
    rate: float

    def update(self, world):
        recovers = world.is_in("I") & (world.random("recovery") < -np.expm1(-self.rate))
        world.memory["recovered"] = world.memory.get("recovered", 0) + int(recovers.sum())
        assert world.memory["recovered"] == world.count("R") + recovers.sum()
        world.move(recovers, "R")


def test_a_python_rule_with_its_own_draws_and_memory_follows_the_data():
    scenario = recoveries(ILL.head(2), {"ill": {"count": "I"}}, parameters={"rate": 0.2}, follow=True, runs=100)
    scenario["rules"] = [{"type": "recover", "rate": "$rate"}]
    scenario["time"] = {"mode": "discrete", "end": 8}
    ill = counts_of(agentepi.run(scenario | {"plugins": [Recover]}, jobs=1), "baseline")
    assert (ill[[2, 4]] == [136, 88]).all(axis=None)
    assert ill[8].mean() == approx(88 * np.exp(-0.8), abs=4 * 4.7 / np.sqrt(100))


class Steady(agentepi.Rule):
    """Sets one rate at every look, so that it does not matter how often it looks."""

    type = "steady"

    def update(self, world):
        world.set_rate("I", "R", 0.2)


def test_runs_that_follow_unusual_data_are_not_taken_for_an_effect_of_polling():
    data = pd.DataFrame({"time": [4], "ill": [72]})  # where free runs have 90
    scenario = recoveries(data, {"ill": {"count": "I", "noise": {"type": "normal", "sd": 3}}}, follow=True, runs=30)
    scenario |= {"parameters": {}, "rules": [{"type": "steady", "every": 2}], "plugins": [Steady]}
    scenario["time"]["end"] = 4
    results = agentepi.run(scenario, jobs=1)
    assert counts_of(results, "baseline")[4].mean() < 79
    assert "halving" not in results.verdict


def test_a_sweep_of_the_first_arm_follows_the_data_at_each_point():
    observe = {"ill": {"count": "I", "noise": "poisson", "reported": "$seen"}}
    scenario = recoveries(ILL.tail(2), observe, follow=True, runs=50, sweep={"parameters.seen": [1, 0.5]})
    scenario["parameters"]["seen"] = 1
    counts = agentepi.run(scenario, jobs=1).counts.query("time == 8")
    assert counts.groupby("parameters.seen")["I"].mean().to_dict() == approx({1: 41, 0.5: 88}, rel=0.15)


def test_the_classroom_plays_a_fitted_scenario_with_the_values_of_its_posterior(fitted, no_fit):
    lesson = from_teacher(str(fitted))
    posterior = agentepi.load(fitted.parent).posterior["beta"]
    assert np.isclose(lesson.experiment.variant_of_run(0, lesson.first_arm, 3).values["beta"], posterior, 1e-9).any()


def test_a_misfit_is_dated_and_leads_every_study_on_it():
    data = pd.DataFrame({"time": range(1, 9), "ill": [164, 134, 110, 90, 74, 160, 170, 180]})
    scenario = recoveries(data, {"ill": {"count": "I", "noise": "poisson"}}, follow=True, runs=5)
    verdict = agentepi.run(scenario, jobs=1).verdict
    assert verdict.startswith("The model cannot follow the data from 7 March 2020 on")


def test_a_share_at_its_very_limit_brings_no_advice_to_widen():
    scenario = recoveries(ILL, {"ill": {"count": "I", "reported": "$seen", "noise": "poisson"}})
    verdict = agentepi.fit(scenario, set={"parameters.seen": uniform(0.2, 1)}, jobs=1).verdict
    assert "widen" not in verdict


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"fit": None, "follow": True}, "nothing to follow"), ({"follow": True, "fit.until": 1}, "leaves no data")],
)
def test_faults_of_following(changes, message):
    with pytest.raises(InputError, match=message):
        agentepi.run(recoveries(ILL, {"ill": {"count": "I"}}), set=changes)
