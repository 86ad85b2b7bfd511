"""Pairwise equations with links that are cut and formed."""

import numpy as np
import pytest
from pytest import approx
from theory_cases import change, continuous, curve, infect, leave, numbers, regular, simulated

import agentepi


def adaptive(people, degree, tau, gamma, omega, density=1, **keys):
    rules = [infect(rate=tau), leave(rate=gamma), change("cut", "SI", omega), change("form", "SS", 0.01 * density)]
    rules += [change("cut", "SS", 0.01 * (1 - density))] * (density < 1)
    keys = {"population": people, "initial": {"I": 10}, "rules": rules, "time": continuous(100), **keys}
    return regular(degree=degree, **keys)


@pytest.mark.parametrize(
    ("form", "values", "peaks", "left"),
    [
        ("full", (100, 6, 1, 3, 3), [(0.15, 11.54), (10.93, 8.631), (39.15, 1.914)], 13.2358),
        ("full", (200, 12, 1 / 7, 1, 1), [(0.52, 11.40), (11.22, 15.95), (43.35, 2.729)], 26.6509),
        ("reduced", (200, 12, 1 / 7, 1, 1), [(0.62, 11.61), (10.56, 12.69), (38.12, 2.289), (84.56, 0.6576)], 20.8885),
        ("density_holding", (100, 6, 0.6, 1, 1, 0.06), [(1.04, 22.21)], 38.3042),
    ],
)
def test_peaks_and_the_susceptible_left(form, values, peaks, left):
    solution = agentepi.solve(
        adaptive(*values), {"type": "pairwise", "form": form} if form == "reduced" else "pairwise"
    )
    found = numbers(solution)
    assert found["form"] == form
    assert [peak["time"] for peak in found["peaks"]] == approx([time for time, _ in peaks], abs=0.006)
    assert [peak["height"] for peak in found["peaks"]] == approx([height for _, height in peaks], rel=5e-4)
    assert solution.counts["S"].iloc[-1] == approx(left, abs=1e-4)
    assert found["extrema"] == len(peaks) + found["flare_ups"]
    assert found["flare_ups"] - len(peaks) in (-1, 0)  # the last may not have peaked yet
    assert found["peak"] == approx(max(height for _, height in peaks), rel=5e-4)


def test_the_reduced_form_has_its_closed_form_for_pairs_and_its_bounds():
    solution = agentepi.solve(adaptive(200, 12, 1 / 7, 1, 1), {"type": "pairwise", "form": "reduced"})
    counts, (low, high) = solution.counts, numbers(solution)["final_susceptible_bounds"]
    assert counts["[SS]"].tolist() == approx(counts["S"] ** 2 * (1 + (12 / 200 - 1) * np.exp(-0.01 * counts["time"])))
    assert (low, high) == approx((0.000576, 165.526), rel=1e-3)
    assert low < numbers(solution)["final_susceptible"] < numbers(solution)["rho"] == approx(15)


def test_at_its_own_density_the_bounds_meet_in_the_final_size():
    found = numbers(agentepi.solve(adaptive(100, 6, 0.6, 1, 1, 0.06, time=continuous(1)), "pairwise"))
    assert [found["final_susceptible"], *found["final_susceptible_bounds"]] == approx([38.3042] * 3, abs=1e-4)


@pytest.mark.parametrize(
    ("form", "density", "limit"), [("full", 1, 98), ("reduced", 1, 100), ("density_holding", 0.5, 50)]
)
@pytest.mark.parametrize("side", [-1, 1])
def test_the_disease_free_state_is_stable_when_rho_passes_its_limit(form, density, limit, side):
    omega = limit + side * 0.5 - 2
    found = numbers(agentepi.solve(adaptive(100, 6, 1, 1, omega, density), {"type": "pairwise", "form": form}))
    assert (found["stable_if_rho_exceeds"], found["threshold_cut_rate"]) == approx((limit, limit - 2))
    assert found["disease_free_stable"] is (side > 0)


def test_without_changes_the_full_form_is_the_plain_pairwise_model():
    scenario = regular(0.35, {"type": "exponential", "mean": 1.5})
    assert curve(scenario, {"type": "pairwise", "form": "full"})[1] == approx(52.329, rel=2e-3)


@pytest.mark.parametrize(
    "keys", [{"initial": {}}, {"time": continuous(0)}, {"layers": {"contacts": {"type": "edges", "edges": []}}}]
)
def test_nothing_spreads_without_cases_time_or_links(keys):
    counts = agentepi.solve(adaptive(100, 6, 1, 3, 3, **keys), "pairwise").counts
    assert counts["S"].to_numpy() == approx(counts["S"][0])


def test_simulation_on_a_large_graph_lies_on_the_curve():
    people = 20_000
    rules = [infect(rate=0.5), leave(rate=1), change("cut", "SI", 1), change("form", "SS", 1 / people)]
    scenario = regular(degree=8, population=people, initial={"I": "2%"}, rules=rules, time=continuous(8))
    wanted = agentepi.solve(scenario, "pairwise").counts[["S", "I", "R"]].to_numpy()
    assert simulated(scenario, runs=4) == approx(wanted, abs=0.025 * people)
