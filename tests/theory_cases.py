"""Scenarios and shortcuts that the tests of the theory share."""

import numpy as np

import agentepi


def infect(**keys):
    return {"type": "infection", "from": "S", "to": "I", "by": "I", **keys}


def leave(state="I", to="R", **keys):
    return {"type": "transition", "from": state, "to": to, **keys}


def change(kind, between, rate, **keys):
    return {"type": f"{kind}_links", "layer": "contacts", "between": list(between), "rate": rate, **keys}


def gamma(shape, mean):
    return {"type": "gamma", "shape": shape, "mean": mean}


def continuous(end, every=1):
    return {"mode": "continuous", "end": end, "record_every": every}


def discrete(end, every=1):
    return {"mode": "discrete", "end": end, "record_every": every}


def regular(tau=0.35, after=1.5, degree=15, **keys):
    return {
        "population": 1000,
        "layers": {"contacts": {"type": "random_regular", "degree": degree}},
        "states": ["S", "I", "R"],
        "initial": {"I": 1},
        "rules": [infect(rate=tau), leave(after=after)],
        "time": continuous(4),
        "seed": 1,
        **keys,
    }


def small(**keys):
    """Five people with weighted links at work and two homes."""
    return {
        "population": 5,
        "layers": {
            "work": {"type": "edges", "edges": [[0, 3, 1], [1, 4, 0.5], [2, 3, 0.8], [0, 4, 0.3]]},
            "home": {"type": "groups", "members": [[0, 1, 2], [3, 4]], "weight": 0.7},
        },
        "routine": [{"layers": "work", "share": 0.3}, "home"],
        "states": ["S", "I", "R"],
        "initial": {"I": [0]},
        "rules": [infect(rate=1.5), leave(rate=0.5)],
        "time": continuous(3, 0.5),
        "seed": 1,
        **keys,
    }


def numbers(solution):
    (only,) = solution.numbers["arms"].values()
    return only


def curve(scenario, model, column="I"):
    return agentepi.solve(scenario, model).counts[column].to_numpy()


def simulated(scenario, runs):
    """The mean counts, in the order of a solution's rows."""
    counts = agentepi.run(scenario, runs=runs, jobs=1).counts
    means = counts.groupby(["arm", "time"], sort=False, observed=True)[scenario["states"]].mean()
    return np.asarray(means)
