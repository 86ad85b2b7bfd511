"""An intervention with a memory. Its field `every` has it applied again and again while it is in force."""

import numpy as np

from agentepi import Chance, Intervention, LayerName, LayerNames, Positive, StateNames, World, hookimpl


class TraceAndQuarantine(Intervention):
    """Test the ill, trace the contacts of those found, and keep both at home."""

    type = "trace_and_quarantine"
    states: StateNames
    """The states that a test finds."""
    testing: Chance
    """The chance that a case is found in one round."""
    tracing: Chance
    """The chance that a found case names any one contact."""
    days: Positive = 14
    """The length of a quarantine. It ends with the first round after that."""
    close: LayerNames
    """The layers that people in quarantine keep away from."""
    instead: LayerName | None = None
    """Where they spend that time."""
    every: Positive = 1
    """The time between two rounds."""

    def apply(self, world: World) -> None:
        size, ill = world.population.size, world.is_in(self.states)
        known = world.memory.get("known", np.zeros(size, bool)) & ill
        found = ill & ~known & (world.random("test") < self.testing)
        world.memory["known"] = known | found

        named_by = world.contacts_with(found, now=False)
        traced = world.random("trace") < 1 - (1 - self.tracing) ** named_by

        free_at = world.memory.setdefault("free at", np.zeros(size))
        free_at[found | traced] = world.time + self.days
        world.close(self.close, instead=self.instead, people=free_at > world.time)


@hookimpl
def agentepi_components() -> list[type]:
    return [TraceAndQuarantine]
