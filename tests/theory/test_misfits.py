"""A model that does not fit says why, and which models do."""

import pandas as pd
import pytest
from theory_cases import change, discrete, gamma, infect, leave, regular, small

import agentepi
from agentepi import InputError
from agentepi.experiment.experiment import Experiment
from agentepi.experiment.solving import fitting_models
from agentepi.tasks.solution import solve

RECOVERY = leave(rate=1)
ROSTER = pd.DataFrame({"id": range(5), "frailty": [1, 0.5, 2, 0, 1]})
LOCKDOWN = {"type": "lockdown", "close": "contacts"}
TIMED = {"type": "timed", "rows": [[0, 0, 1], [40, 1, 2]]}


class Fear(agentepi.Rule):
    type = "fear"

    def update(self, world):
        world.set_rate("S", "R", world.counts["I"])


class Curfew(agentepi.Intervention):
    type = "curfew"

    def apply(self, world):
        world.close("work", people=world.is_in("I"))


def with_rules(*rules):
    return regular(rules=list(rules))


def on(layer):
    return regular(layers={"contacts": layer})


def under(intervention, base=small, **keys):
    return base(arms={"policy": [intervention]}, **keys)


@pytest.mark.parametrize(
    ("model", "scenario", "words"),
    [
        ("pairwise", regular(time=discrete(3)), "continuous time"),
        ("pairwise", with_rules(infect(rate=1), leave(to="S", rate=1)), "leads back to 'S'"),
        ("pairwise", with_rules(infect(rate=1), RECOVERY, leave("R", "S", rate=1)), "leaves 'R'"),
        ("pairwise", with_rules(infect(rate=1, by=["I", "R"])), "spread by 'I' and 'R'"),
        ("pairwise", with_rules(infect(rate=1), RECOVERY, RECOVERY), "one recovery rule"),
        ("pairwise", with_rules(infect(rate=1, profile=gamma(2, 1))), "'profile'"),
        ("pairwise", with_rules(infect(rate=1, susceptibility=gamma(2, 1))), "'susceptibility'"),
        ("pairwise", on({"type": "groups", "size": 4}), "holds groups"),
        ("pairwise", on({"type": "barabasi_albert", "m": 2}), "degrees on 'contacts' range"),
        ("pairwise", on({"type": "edges", "edges": [[0, 1, 1], [2, 3, 2]]}), "equal weights"),
        ("pairwise", regular(layers={"a": "cycle", "b": "cycle"}), "2 layers"),
        ("pairwise", small(), "routine"),
        ("pairwise", under(LOCKDOWN, regular), "'lockdown'"),
        ("pairwise", with_rules(infect(rate=1), leave(after=1), change("cut", "SI", 1)), "memory"),
        ("pairwise", with_rules(infect(rate=1), change("rewire", "SI", 1, keep="S", toward="S")), "rewire_links"),
        ("pairwise", with_rules(infect(rate=1), change("cut", "SR", 1)), "between S and R"),
        ({"type": "pairwise", "form": "full"}, with_rules(infect(rate=1), change("cut", "SS", 1)), "never cuts"),
        ("mean_field", with_rules(infect(rate=1), change("cut", "SI", 1)), "links last"),
        ("mean_field", with_rules(infect(rate=1), leave(to="S", after=1)), "fixed clock"),
        ("mean_field", under(LOCKDOWN | {"compliance": 0.5}, regular), "only some comply"),
        ("mean_field", under({"type": "move", "from": "S", "to": "R", "ids": [1]}, regular), "particular ones"),
        ("mean_field", on(TIMED), "timed record"),
        ("individual", under(LOCKDOWN | {"when": {"state": "I", "above": 3}}, regular), "waits for a count"),
        ("individual", regular(after=gamma(2.5, 1)), "whole shape"),
        ("individual", regular(after=gamma(2, 1), initial={"I": {"count": 1, "age": 1}}), "'age'"),
        ("individual", regular(after=gamma(20, 1), population=10**6), "22,000,000"),
        (
            "individual",
            small(
                population=ROSTER,
                rules=[infect(rate=1, infectiousness="frailty", pressure={"type": "capped", "at": 1})],
            ),
            "'infectiousness'",
        ),
        ("exact", regular(after=gamma(1, 1)), r"1,000 people make about 10\^477 joint states \(3\^1000\).*1,100,000"),
        ("exact", small(population=14), r"3,188,646 joint states \(2\^1 x 3\^13\)"),
        (
            "exact",
            regular(population=6, degree=2, rules=[infect(rate=1), change("form", "SS", 1)]),
            "15 changing links",
        ),
        ("exact", small(population=16, time=discrete(1), rules=[infect(rate=1), leave(to="S", rate=1)]), "moves among"),
        ("exact", under(LOCKDOWN | {"close": "work", "compliance": 0.5}, population=12), "924 ways"),
        ("exact", regular(population=6, degree=3, after=gamma(1, 1)), "'fixed: true'"),
        ("exact", small(layers={"work": TIMED, "home": "cycle"}), "timed record"),
        ("exact", small(rules=[infect(rate=1, infectiousness=gamma(2, 1))]), "drawn anew"),
        ("exact", small(rules=[Fear()]), "'fear' runs as Python"),
        ("exact", under(Curfew()), "'curfew', which uses world.is_in"),
        ("exact", under({"type": "isolate", "states": "I", "delay": 1}), "'delay'"),
        ("exact", under({"type": "move", "from": "S", "to": "R", "count": 1, "choose": "most_connected"}), "connected"),
    ],
)
def test_the_failed_assumption_is_named(model, scenario, words):
    with pytest.raises(InputError, match=f"does not fit this scenario: .*{words}"):
        agentepi.solve(scenario, model)


def test_the_models_that_fit_are_named():
    with pytest.raises(InputError, match=r"Models that fit: individual, exact\.$"):
        agentepi.solve("work-home-backfire", "pairwise")
    with pytest.raises(InputError, match="No theory fits this scenario"):
        agentepi.solve(small(rules=[Fear()]), "pairwise")
    assert fitting_models(Experiment.read(regular())) == ["mean_field", "pairwise"]


def test_arms_that_do_not_fit_are_named_or_skipped():
    experiment = Experiment.read(
        regular(arms={"open": [], "shut": [LOCKDOWN]}, time=discrete(0) | {"mode": "continuous"})
    )
    with pytest.raises(InputError, match="the arm 'shut'"):
        solve(experiment, "pairwise")
    solution = solve(experiment, "pairwise", skip_misfits=True)
    assert set(solution.counts["arm"]) == {"open"}
    assert "lockdown" in solution.numbers["arms"]["shut"]["misfit"]


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("pairwize", "Did you mean 'pairwise'"),
        ({"type": "pairwise", "form": "reduce"}, "Did you mean 'reduced'"),
        (3, "expected"),
    ],
)
def test_a_wrong_model_is_an_input_error(model, words):
    with pytest.raises(InputError, match=words):
        agentepi.solve(regular(), model)


def test_a_fault_in_the_scenario_comes_before_any_misfit():
    with pytest.raises(InputError, match="continuous mode has none"):
        agentepi.solve(with_rules(infect(probability=0.1)), "mean_field")
