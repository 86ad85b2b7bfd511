"""Settle who the people of a scenario are."""

import re

from agentepi import limits
from agentepi.errors import InputError
from agentepi.plugin.blame import blame
from agentepi.plugin.population import Population
from agentepi.scenario.model import RosterKeys, Scenario


def find_population(scenario: Scenario) -> tuple[Population, list[str]]:
    """The people, and sentences on how they were found."""
    named = {}
    for name, layer in scenario.layers.items():
        with blame(layer, "ids"):
            named[name] = [str(each) for each in layer.ids()]
    given = scenario.population
    if given is None:
        ids = sorted(set().union(*named.values()), key=_numbers_first)
        if not ids:
            raise InputError("the key 'population' is missing, and no layer names any people")
        if len(ids) > limits.PEOPLE:
            raise InputError(f"the layers name {len(ids):,} people, and the limit is {limits.PEOPLE:,}")
        return Population(len(ids), ids), []
    if isinstance(given, RosterKeys):
        population, notes = Population(len(given.roster.ids), given.roster.ids, given.roster), list(given.roster.notes)
        if not population.size:
            raise InputError("the roster lists nobody", key=("population",))
    else:
        population, notes = Population(given), []
    for name, ids in named.items():
        strangers = [ids[place] for place in (population.index(ids) < 0).nonzero()[0]]
        if not strangers:
            continue
        who = ", ".join(f"'{each}'" for each in strangers[:3]) + (
            f" and {len(strangers) - 3:,} more" * (len(strangers) > 3)
        )
        if not isinstance(given, RosterKeys):
            cause = f"with a population of {given} the ids are 0 to {given - 1}, but this layer names {who}"
            raise InputError(f"{cause}. Leave 'population' out, or give a roster", key=("layers", name))
        if given.strangers == "refuse":
            cause = f"this layer names {who}, but the roster does not. Add them to it"
            raise InputError(f"{cause}, or write 'strangers: drop' under 'population'", key=("layers", name))
        notes.append(f"Dropped from the layer '{name}', since they are not on the roster: {who}.")
    return population, notes


def _numbers_first(text: str) -> tuple[bool, int, str]:
    """An order that does not depend on the order of any file's rows."""
    is_number = re.fullmatch("[0-9]+", text) is not None
    return not is_number, len(text) * is_number, text
