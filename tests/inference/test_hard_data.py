"""Data that the model cannot give, or hardly, end in a posterior or in a plain statement of the misfit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fit_cases import recoveries, series_of
from threadpoolctl import threadpool_limits

import agentepi

CASES = Path(__file__).parent / "cases"
ILL = pd.DataFrame({"time": [2, 4, 6, 8], "ill": [136, 88, 62, 39]})


def test_a_week_of_cases_on_one_day_is_a_misfit():
    fit = agentepi.fit(CASES / "reported-on-one-day.yaml", set={"fit.effort": 0.1}, jobs=1)
    assert fit.verdict.startswith("The model cannot follow the data")


def test_a_flat_posterior_stays_flat_at_a_low_effort():
    fit = agentepi.fit(CASES / "low-effort-posterior.yaml", jobs=1)
    assert fit.posterior["stop"].quantile([0.25, 0.75]).tolist() == pytest.approx([6.6, 8.2], abs=0.55)
    assert "widen" not in fit.verdict
    assert "not settled" not in fit.verdict


@pytest.mark.parametrize(
    "noise",
    [
        {"type": "lognormal", "sigma": 150},
        {"type": "normal", "sd": 1e200},
        {"type": "negative_binomial", "dispersion": 1e-12},
    ],
)
def test_huge_noise_gives_a_posterior(noise):
    fit = agentepi.fit(recoveries(ILL, {"ill": {"count": "I", "noise": noise}}), jobs=1)
    assert np.isfinite(fit.posterior["rate"]).all()
    assert fit.posterior["rate"].between(0.02, 0.5).all()


def test_the_posterior_does_not_depend_on_the_threads_of_the_linear_algebra():
    posteriors = []
    for threads in (1, 2):
        with threadpool_limits(threads, "blas"):
            posteriors.append(
                agentepi.fit(recoveries(ILL, {"ill": {"count": "I", "noise": "poisson"}}), jobs=1).posterior
            )
    assert posteriors[0].equals(posteriors[1])


def test_a_prior_over_decades_that_cuts_the_posterior_off_below_is_named(monkeypatch):
    monkeypatch.setattr("agentepi.inference.job._TRIFLE", 0)
    scenario = recoveries(ILL.head(1), {"ill": {"count": "I", "noise": {"type": "normal", "sd": 45}}})
    scenario["parameters"]["rate"] = {"type": "loguniform", "low": 0.2, "high": 20}
    fit = agentepi.fit(scenario, jobs=1)
    assert "leans on the lower edge of its prior, 0.2" in fit.verdict
    assert "<img" in fit._repr_html_()


@pytest.mark.long
def test_data_that_count_the_first_cases_too_are_not_called_possible():
    data = pd.DataFrame({"time": [10, 20, 30, 40, 50], "cases": [9, 17, 10, 3, 1]})  # all 40, with the first two
    scenario = recoveries(data, {"cases": {"entries": "I", "cumulative": False}}, people=40)
    scenario |= {"states": ["S", "I"], "initial": {"I": 2}, "layers": {"all": {"type": "complete"}}}
    scenario["rules"] = [{"type": "infection", "from": "S", "to": "I", "by": "I", "rate": "$rate / 40"}]
    verdict = agentepi.fit(scenario, jobs=1).verdict
    assert "can give such data" not in verdict
    assert "'cases' adds up to 40, but the fitted runs give" in verdict
    assert "leave them out of the data" in verdict


def test_a_whole_list_of_cases_beside_some_people_is_doubted():
    cases = pd.DataFrame({"onset": ["2020-03-02", "2020-03-04", "2020-03-04"], "ward": ["a", "a", "b"]})
    observe = {"onset": {"entries": "R", "where": {"ward": "a"}}}
    roster = {"table": pd.DataFrame({"id": range(4), "ward": ["a", "a", "b", "b"]})}
    scenario = recoveries({"table": cases}, observe, people=4, population=roster)
    assert "every row of the list counts" in series_of(scenario)[1]
    scenario["fit"]["data"]["only"] = {"ward": "a"}
    series, warnings = series_of(scenario)
    assert series.values.sum() == 2
    assert not warnings
