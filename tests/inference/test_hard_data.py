"""Data that the model cannot give, or hardly, end in a posterior or in a plain statement of the misfit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fit_cases import recoveries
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
