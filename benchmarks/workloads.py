"""The scenarios that the benchmarks time."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

import agentepi

Scenario = dict[str, Any]

_GAMMA = {"type": "gamma", "shape": 3, "rate": 2}


def _scenario(people: int, layers: dict[str, Any], rules: list[Any], **keys: Any) -> Scenario:
    fixed = {name: {**layer, "fixed": True} for name, layer in layers.items()}
    return {"population": people, "layers": fixed, "states": ["S", "I", "R"], "rules": rules, "seed": 1, **keys}


def _infection(**keys: Any) -> dict[str, Any]:
    return {"type": "infection", "from": "S", "to": "I", "by": "I", **keys}


def _transition(before: str, after: str, /, **keys: Any) -> dict[str, Any]:
    return {"type": "transition", "from": before, "to": after, **keys}


def town(people: int) -> Scenario:
    """Continuous SIR in households, classes, workplaces and a layer that mixes by age."""
    contacts = [[4, 2, 0.3], [0.7, 5, 0.6], [0.3, 1.8, 2]]
    layers = {
        "home": {"type": "groups", "by": "household"},
        "school": {"type": "groups", "by": "class", "weight": 0.1},
        "work": {"type": "groups", "by": "workplace", "weight": 0.1},
        "town": {"type": "mixing", "bands": [0, 18, 65], "contacts": contacts, "weight": 0.2},
    }
    rules = [_infection(rate=0.15), _transition("I", "R", rate=0.2)]
    scenario = _scenario(people, layers, rules, initial={"I": 100}, time={"mode": "continuous", "end": 200})
    return scenario | {"population": {"type": "town", "size": people}}


def clocks(people: int, period: Any = _GAMMA) -> Scenario:
    """Continuous SIR on a 15-regular graph, with a gamma period."""
    return _scenario(
        people,
        {"work": {"type": "random_regular", "degree": 15}},
        [_infection(rate=0.35), _transition("I", "R", after=period)],
        initial={"I": 10},
        time={"mode": "continuous", "end": 30},
    )


def steps(people: int) -> Scenario:
    """Discrete SIRS on a 10-regular graph, for 200 updates."""
    return _scenario(
        people,
        {"work": {"type": "random_regular", "degree": 10}},
        [_infection(probability=0.05), _transition("I", "R", probability=0.1), _transition("R", "S", probability=0.02)],
        initial={"I": "1%"},
        time={"mode": "discrete", "end": 200},
    )


def sparse(people: int) -> Scenario:
    """Discrete SEIRH on a small world: an outbreak of about one size, whatever the population."""
    exits = [("E", "I", 0.25), ("I", "H", 0.0075), ("I", "R", 0.1429), ("H", "R", 0.1429)]
    return _scenario(
        people,
        {"work": {"type": "watts_strogatz", "degree": 10, "rewire": 0.05}},
        [_infection(to="E", probability=0.0392), *(_transition(*move, probability=each) for *move, each in exits)],
        states=list("SEIHR"),
        initial={"E": 100},
        time={"mode": "discrete", "end": 100},
    )


def mixed(people: int, mode: str = "continuous") -> Scenario:
    """Well-mixed SEIR with an R0 of 2.5 and gamma periods, for 180 days."""
    latent = _transition("E", "I", after={"type": "gamma", "mean": 3, "sd": 1})
    infectious = _transition("I", "R", after={"type": "gamma", "mean": 5, "sd": 2})
    return _scenario(
        people,
        {"everyone": {"type": "complete"}},
        [_infection(to="E", rate=0.5 / (people - 1)), latent, infectious],
        states=list("SEIR"),
        initial={"I": 100},
        time={"mode": mode, "end": 180},
    )


def mixed_daily(people: int) -> Scenario:
    """`mixed` in daily updates. They round each period up, so the outbreak is a little larger."""
    return mixed(people, "discrete")


def groups(people: int, pressure: Any = None) -> Scenario:
    """Continuous SIS in households of 5 and workplaces of 10, with the pressure capped at 7."""
    return _scenario(
        people,
        {"home": {"type": "groups", "size": 5}, "work": {"type": "groups", "size": 10}},
        [_infection(rate=0.18, pressure=pressure or {"type": "capped", "at": 7}), _transition("I", "S", rate=1)],
        states=["S", "I"],
        initial={"I": "10%"},
        time={"mode": "continuous", "end": 15},
    )


def lockdown(people: int) -> Scenario:
    """`routine`, locked down as the wave rises."""
    closing = {"type": "lockdown", "start": 4, "end": 6, "close": "work", "instead": "home", "compliance": 0.9}
    return routine(people) | {"arms": {"lockdown": [closing]}}


def routine(people: int) -> Scenario:
    """The graph of `clocks` at work and households of 4 at home, half a day each."""
    scenario = clocks(people)
    scenario["layers"]["home"] = {"type": "groups", "size": 4, "fixed": True}
    return scenario | {"routine": ["work", "home"]}


def tracing(people: int) -> Scenario:
    """`routine` with daily tests. Tracing comes late, so that the epidemic keeps its size and the work is real."""
    trace = {"chance": {"home": 1, "work": 0.5}, "look_back": 5, "delay": 2, "quarantine": 10}
    test = {"type": "test", "states": "I", "chance": 0.3, "delay": 1, "isolate": 10, "layers": "work", "trace": trace}
    return routine(people) | {"arms": {"tracing": [test]}}


def adaptive(people: int) -> Scenario:
    """`clocks`, while links to the ill are cut and the healthy slowly form new ones."""
    scenario = clocks(people)
    scenario["rules"] += [
        {"type": "cut_links", "layer": "work", "between": ["S", "I"], "rate": 1},
        {"type": "form_links", "layer": "work", "between": ["S", "S"], "rate": 0.5 / people},
    ]
    return scenario


def among_ages(scenario: Scenario, differing: bool) -> Scenario:
    """In a town. If people differ, their infection and recovery go by age, and a vaccine comes on a second track."""
    scenario = scenario | {"population": {"type": "town", "size": scenario["population"]}}
    if not differing:
        return scenario
    infection, recovery, *others = scenario["rules"]
    pace = "rate" if "rate" in infection else "probability"
    bands = {age: factor * infection[pace] for age, factor in {0: 0.7, 18: 1.1, 65: 1.4}.items()}
    infection = infection | {pace: {"column": "age", "bands": bands}}
    infection["susceptibility"] = {"column": "vaccine", "values": {"unvaccinated": 1, "vaccinated": 0.6}}
    recovery = recovery | {"to": {"R": "rest", "D": {"column": "age", "bands": {0: 0.0001, 18: 0.001, 65: 0.02}}}}
    vaccination = _transition("unvaccinated", "vaccinated", **{pace: 0.3 / scenario["time"]["end"]})
    states = {"disease": ["S", "I", "R", "D"], "vaccine": ["unvaccinated", "vaccinated"]}
    return scenario | {"states": states, "rules": [infection, recovery, *others, vaccination]}


def late_arms(scenario: Scenario, count: int) -> Scenario:
    """An SIR scenario with arms that part once three quarters of its events are over."""
    counts = agentepi.run(scenario, runs=1, set={"time.record_every": 0.01}).counts
    events = counts["I"] + 2 * counts["R"]
    start = float(counts["time"][events >= 0.75 * events.max()].min())
    arms = {f"arm{each}": [{"type": "scale", "start": start, "factor": 0.9 - 0.1 * each}] for each in range(count)}
    return scenario | {"arms": arms}


def bundled(name: str) -> Scenario:
    return YAML(typ="safe").load((Path(__file__).parent.parent / "scenarios" / f"{name}.yaml").read_text("utf-8"))


def drawn_anew(scenario: Scenario) -> Scenario:
    return scenario | {"layers": {name: layer | {"fixed": False} for name, layer in scenario["layers"].items()}}


def covid(people: int) -> Scenario:
    """The bundled `covid-town` for 180 days, with the schools closed from day 21 to day 91."""
    scenario = bundled("covid-town")
    scenario["population"]["size"] = people
    scenario["initial"] = {"E": 40}
    scenario["parameters"].pop("masked")
    scenario["labels"].pop("masked")
    arms = {"schools": [{"type": "lockdown", "close": "school", "start": 21, "end": 91}]}
    return scenario | {"time": {"mode": "continuous", "end": 180}, "arms": arms}


def figures(workload: str, results: agentepi.Results, people: int) -> list[float]:
    """What the peers must agree on, as shares of the population."""
    if workload == "clocks":
        return [results.summary["peak"].mean() / people, results.summary["final_R"].mean() / people]
    if workload in ("sparse", "covid", "mixed", "mixed_daily"):
        return [1 - results.summary["final_S"].mean() / people]
    since = 10 if workload == "groups" else 200
    return [results.counts.loc[results.counts["time"] >= since, "I"].mean() / people]
