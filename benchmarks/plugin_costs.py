"""What plugins cost beside the plain run: three of them written in two ways each, and the examples in plugins/.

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


class _Water(Rule):
    """The ill shed germs into water that everyone drinks."""

    def _rate(self, world: World) -> float:
        germs = world.memory.get("germs", 0) * math.exp(-_DECAY * world.interval)
        world.memory["germs"] = germs + world.count("I") * world.interval
        return _DRINKING * world.memory["germs"] / world.everyone


@announces(infections={"S": "I"})
class _WaterByRate(_Water):
    type = "water_by_rate"

    def update(self, world: World) -> None:
        world.set_rate("S", "I", self._rate(world))


@announces(infections={"S": "I"})
class _WaterByMoves(_Water):
    type = "water_by_moves"

    def update(self, world: World) -> None:
        chance = -math.expm1(-self._rate(world) * world.interval)
        world.move(world.is_in("S") & (world.random("drink") < chance), "I")


class _ClosingByMask(Rule):
    """A case closes its class for a week."""

    type = "closing_by_mask"

    @reacts("I")
    def close_class(self, change: Change) -> None:
        world = change.person.world
        if change.person["class"]:
            world.close("school", people=world.select({"class": change.person["class"]}), duration=7)


class _ClosingByText(Rule):
    type = "closing_by_text"

    @reacts("I")
    def close_class(self, change: Change) -> None:
        world = change.person.world
        if change.person["class"]:
            world.close("school", people=world.population.column("class") == change.person["class"], duration=7)


class _ClosingByList(Rule):
    type = "closing_by_list"

    @reacts("I")
    def close_class(self, change: Change) -> None:
        person = change.person
        if person["class"]:
            person.world.close("school", people=[person, *person.contacts("school", now=False)], duration=7)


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


def _seconds(*experiments: Experiment) -> list[float]:
    """Return the least processor time of a run of each one's last arm. They take turns."""
    simulations = [Simulation(Plan(experiment.variant(0, experiment.arms[-1]))) for experiment in experiments]
    least = [math.inf] * len(simulations)
    for _ in range(_TURNS):
        for place, simulation in enumerate(simulations):
            start = time.process_time()
            simulation.reset(0)
            simulation.finish()
            least[place] = min(least[place], time.process_time() - start)
    return least


WAYS = {
    "A reservoir, with `set_rate` four times a day": _WaterByRate(every=0.25),
    "with `set_rate` once a day": _WaterByRate(),
    "with `move` once a day": _WaterByMoves(),
    "Closing classes, by comparing a column's texts": _ClosingByText(),
    "with `select`": _ClosingByMask(),
    "with `contacts`": _ClosingByList(),
    "Imitation, in `step`": _ImitatingOneByOne(),
    "in `update`": _ImitatingAtOnce(),
}


def ways() -> None:
    heading(f"A town of {_PEOPLE:,}, for {_DAYS} days", "One run", "Times the plain run")
    for name, rule in WAYS.items():
        plain, seconds = _seconds(Experiment.read(_town()), Experiment.read(_town(rule)))
        row(name, duration(seconds), f"{seconds / plain:.1f}")


def examples() -> None:
    heading("Example", "One run of its last arm")
    for path in sorted(_EXAMPLES.glob("*.yaml")):
        row(f"`{path.stem}`", *map(duration, _seconds(Experiment.read(path))))


if __name__ == "__main__":
    for part in sys.argv[1:] or ["ways", "examples"]:
        {"ways": ways, "examples": examples}[part]()
