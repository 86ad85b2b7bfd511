"""A vectorised rule that gives each person a rate."""

import numpy as np

from agentepi import NonNegative, Rule, StateName, World, hookimpl


class Overload(Rule):
    """Patients who find no bed die sooner. The beds go to those who have waited longest."""

    type = "overload"
    patients: StateName
    """Those who need a bed."""
    dead: StateName
    """Where they go if they die."""
    beds: NonNegative
    """How many can be cared for at once."""
    rate_with_bed: NonNegative
    """Of death, for each time unit."""
    rate_without: NonNegative
    """The same for those without a bed."""

    def update(self, world: World) -> None:
        patients = np.flatnonzero(world.is_in(self.patients))
        queue = patients[np.lexsort((world.trait("ties")[patients], -world.time_in_state[patients]))]
        # Whoever becomes a patient before the next update finds a bed if one is free now.
        rate = np.full(world.population.size, self.rate_with_bed if len(queue) < self.beds else self.rate_without)
        rate[queue[: int(self.beds)]] = self.rate_with_bed
        world.set_rate(self.patients, self.dead, rate)


@hookimpl
def agentepi_components() -> list[type]:
    return [Overload]
