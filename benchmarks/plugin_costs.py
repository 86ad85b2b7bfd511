"""What plugins cost: three of them written in the natural way and in quicker ones, and the examples in plugins/.

python benchmarks/plugin_costs.py [ways | examples]
"""

import math
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import workloads
from measuring import duration, heading, row

from agentepi import Change, Person, Rule, World, announces, reacts
from agentepi.compiler.plan import Plan
from agentepi.experiment.experiment import Experiment
from agentepi.simulation.simulation import Simulation

_PEOPLE = 10_000
_DAYS = 100
_TURNS = 5
_EXAMPLES = Path(__file__).parents[1] / "plugins"
_DECAY = 0.2  # of the germs in the water, for each day
_DRINKING = 0.02
_REVISING = 0.05  # the share of the people who think again on a day
_COST_OF_CARE = 0.1
_MEAN_WEIGHT = 5  # of all the contacts of a person in this town, roughly


@announces(infections={"S": "I"})
class _Water(Rule):
    """The ill shed germs into water that everyone drinks."""

    type = "water"

    def update(self, world: World) -> None:
        germs = world.memory.get("germs", 0) * math.exp(-_DECAY * world.interval)
        world.memory["germs"] = germs + world.count("I") * world.interval
        world.set_rate("S", "I", _DRINKING * world.memory["germs"] / world.everyone)


class _Closing(Rule):
    """A case closes its class for a week."""

    type = "closing"

    @reacts("I")
    def close_class(self, change: Change) -> None:
        world = change.person.world
        if change.person["class"]:
            world.close("school", people=world.select({"class": change.person["class"]}), duration=7)


class _ImitatingOneByOne(Rule):
    """People copy a contact's habit, the more readily the better that contact fares."""

    type = "imitating_one_by_one"

    def step(self, person: Person) -> None:
        if person.draw("revise") >= _REVISING:
            return
        contacts = person.contacts(now=False)
        if not contacts:
            return
        model = contacts[int(person.draw("whom") * len(contacts))]
        if person.draw("copy") < 1 / (1 + math.exp(self._payoff(person) - self._payoff(model))):
            person.state = model["habit"]

    def _payoff(self, person: Person) -> float:
        return -(person.state == "I") - _COST_OF_CARE * (person["habit"] == "careful")


class _ImitatingAtOnce(Rule):
    type = "imitating_at_once"

    def update(self, world: World) -> None:
        is_careful = world.is_in("careful")
        payoff = -1.0 * world.is_in("I") - _COST_OF_CARE * is_careful
        model = world.pick_contact(None, now=False)
        chance = _REVISING / (1 + np.exp(payoff - payoff[model]))
        copies = (model >= 0) & (world.random("copy") < chance)
        world.move(copies & is_careful[model], "careful")
        world.move(copies & ~is_careful[model], "careless")


class _ImitatingDescribed(Rule):
    """The same odds as infections on the track of habits. Each link counts here, and not each person alike."""

    type = "imitating_described"

    def describe(self) -> list[Any]:
        rules = []
        for old, new, gain in (("careless", "careful", -_COST_OF_CARE), ("careful", "careless", _COST_OF_CARE)):
            for own_states, own_loss in ((["S", "R"], 0), (["I"], 1)):
                of_well, of_ill = (1 / (1 + math.exp(loss - own_loss - gain)) for loss in (0, 1))
                by_model = {"column": "disease", "values": {"S": of_well, "I": of_ill, "R": of_well}}
                rule = {"type": "infection", "from": old, "to": new, "by": new, "rate": _REVISING / _MEAN_WEIGHT}
                rules.append(rule | {"where": {"disease": own_states}, "infectiousness": by_model})
        return rules


def _town(*rules: Any) -> workloads.Scenario:
    """Return a town in which a third are careful, and so half as susceptible."""
    scenario = workloads.town(_PEOPLE)
    infection, recovery = scenario["rules"]
    infection["susceptibility"] = {"column": "habit", "values": {"careless": 1, "careful": 0.5}}
    return scenario | {
        "states": {"disease": ["S", "I", "R"], "habit": ["careless", "careful"]},
        "initial": {"I": 100, "careful": "33%"},
        "rules": [infection, recovery, *rules],
        "time": {"mode": "continuous", "end": _DAYS},
    }


def _germs_on_a_track() -> workloads.Scenario:
    """Return the town with the water of `_Water`, in which each person's germs are either there or not."""
    scenario = _town(
        {"type": "transition", "from": "none", "to": "shed", "rate": _DECAY, "where": {"disease": "I"}},
        {"type": "transition", "from": "shed", "to": "none", "rate": _DECAY, "where": {"disease": ["S", "R"]}},
        {"type": "infection", "from": "S", "to": "I", "by": "shed", "layers": "water", "rate": _DRINKING / _DECAY},
    )
    scenario["states"]["germs"] = ["none", "shed"]
    scenario["rules"][0]["layers"] = list(scenario["layers"])
    scenario["layers"]["water"] = {"type": "complete", "weight": 1 / _PEOPLE}
    return scenario


def _closing_per_class() -> workloads.Scenario:
    closing = {"type": "lockdown", "close": "school", "per": "class", "when": {"state": "I", "above": 0}, "duration": 7}
    return _town() | {"interventions": [closing]}


def _timed_run(simulation: Simulation) -> float:
    start = time.process_time()
    simulation.reset(0)
    simulation.finish()
    return time.process_time() - start


def _simulation(scenario: workloads.Scenario | Path) -> Simulation:
    """Return the simulation of a scenario's last arm."""
    experiment = Experiment.read(scenario)
    return Simulation(Plan(experiment.variant(0, experiment.arms[-1])))


def ways() -> None:
    scenarios = {
        "A reservoir, with `set_rate` in `update`": _town(_Water()),
        "The same as a track": _germs_on_a_track(),
        "Closing classes, in a reaction": _town(_Closing()),
        "The same with `per`": _closing_per_class(),
        "Imitation, in `step`": _town(_ImitatingOneByOne()),
        "The same in `update`": _town(_ImitatingAtOnce()),
        "The same described as infections": _town(_ImitatingDescribed()),
    }
    plain = _simulation(_town())
    heading(f"A town of {_PEOPLE:,}, for {_DAYS} days", "One run", "Times the plain run", "Infections")
    for name, scenario in scenarios.items():
        simulation = _simulation(scenario)
        # The two take turns, so that a slow spell of the machine does not fall on one alone.
        without, seconds = np.min([(_timed_run(plain), _timed_run(simulation)) for _ in range(_TURNS)], axis=0)
        row(name, duration(seconds), f"{seconds / without:.1f}", f"{simulation.measures()['infections']:,.0f}")


def examples() -> None:
    heading("Example", "One run of its last arm")
    for path in sorted(_EXAMPLES.glob("*.yaml")):
        simulation = _simulation(path)
        row(f"`{path.stem}`", duration(min(_timed_run(simulation) for _ in range(_TURNS))))


if __name__ == "__main__":
    for part in sys.argv[1:] or ["ways", "examples"]:
        {"ways": ways, "examples": examples}[part]()
