"""Each person's probabilities."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from theory_cases import continuous, curve, discrete, gamma, infect, leave, numbers, regular, small

import agentepi


def test_the_published_recursion_with_routine_and_lockdown():
    work, home = 0.1 * (1 - np.eye(6)), 0.9 * (np.kron(np.eye(2), np.ones((3, 3))) - np.eye(6))
    people = agentepi.solve("work-home-backfire", "individual").tables["people"].query("arm == 'lockdown'")
    i = np.array([1.0, 0, 0, 1, 0, 0])
    s, r = 1 - i, 0 * i
    for day in range(12):
        for weights in (home if 1 <= day < 7 else work, home):
            escape = (1 - 0.3 * weights * i).prod(axis=1)
            s, i, r = s * escape + 0.2 * r, 0.9 * i + s * (1 - escape), 0.1 * i + 0.8 * r
        found = people[people["time"] == day + 1]
        assert approx(np.array([s, i, r])) == found[["chance_S", "chance_I", "chance_R"]].to_numpy().T
        assert found["id"].tolist() == list("012345")


@pytest.mark.parametrize("pressure", ["linear", {"type": "capped", "at": 1.5}, {"type": "threshold", "at": 2}])
@pytest.mark.parametrize("keys", [{"probability": 1}, {"probability": 0.3, "susceptibility": "frailty"}, {"rate": 0.4}])
def test_one_update_from_independent_sources_is_exact(pressure, keys):
    """In the first update half of the people in A become sources, each by their own luck. In the second they infect."""
    scenario = small(
        population=pd.DataFrame({"id": range(6), "frailty": [1, 1, 1, 1, 0.5, 2]}),
        layers={
            "work": {"type": "edges", "edges": [[3, 4, 0.5]]},
            "home": {"type": "groups", "members": [[0, 1, 2, 4, 5], [3, 4]], "weights": [1, 0.2]},
        },
        routine=["home", "home", "work"],
        states=["S", "A", "I", "R"],
        initial={"A": [0, 1, 2, 3]},
        rules=[leave("A", "I", probability=0.5), infect(to="R", pressure=pressure, **keys)],
        time=discrete(0.7),
    )
    assert curve(scenario, "individual", "R") == approx(curve(scenario, "exact", "R"))
    assert curve(scenario, "individual", "R")[-1] > 0


@pytest.mark.parametrize("time", [continuous, discrete])
def test_it_is_exact_while_the_source_is_certain(time):
    interventions = [
        {"type": "lockdown", "start": 0.1, "end": 1.2, "close": "work", "instead": "home"},
        {"type": "scale", "start": 0.5, "factor": 0.5},
        {"type": "limit_groups", "start": 2, "size": 2},
        {"type": "isolate", "start": 1.2, "end": 1.4, "states": "I"},
        {"type": "move", "start": 1, "from": "E", "to": "S", "ids": [1, 3]},
    ]
    rules = [infect(to="E", rate=1), leave("E", "R", after=gamma(2, 1))]
    scenario = small(states=list("SEIR"), rules=rules, time=time(3, 0.25), arms={"policy": interventions})
    assert curve(scenario, "individual", "E") == approx(curve(scenario, "exact", "E"), abs=1e-8)


def test_on_a_regular_graph_with_random_first_cases_it_is_the_mean_field():
    scenario = regular(
        0.35, gamma(3, 1.5), layers={"contacts": {"type": "random_regular", "degree": 15, "fixed": True}}
    )
    assert curve(scenario, "individual") == approx([1, 147.419, 784.379, 374.188, 113.390], rel=1e-5)


def test_groups_with_linear_pressure_are_cliques():
    pairs = {"type": "edges", "edges": [[0, 1], [0, 2], [1, 2], [3, 4]], "weight": 0.7}
    with_pairs = small(layers=small()["layers"] | {"home": pairs})
    assert curve(with_pairs, "individual") == approx(curve(small(), "individual"))


def test_what_each_run_draws_is_averaged():
    lockdown = {"type": "lockdown", "close": ["work", "home"], "compliance": 0.4}
    solution = agentepi.solve(small(time=discrete(2), arms={"policy": [lockdown]}), "individual")
    assert numbers(solution)["draws"] == 10
    assert solution.counts["S"].iloc[-1] > curve(small(time=discrete(2)), "individual", "S")[-1]
