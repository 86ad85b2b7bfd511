"""Particle filters as work for a job: each is one item, so workers keep no state and the bytes stay the same."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from agentepi.execution.bench import Bench
from agentepi.execution.calculations import Arrays, Calculation
from agentepi.inference.filter_plan import Diagnostics, FilterPlan, Sample
from agentepi.inference.guide import BlockMoments
from agentepi.inference.observing import Rows
from agentepi.inference.particle_filter import ParticleFilter
from agentepi.inference.simulator import ScenarioSimulator


@dataclass(frozen=True)
class Filters(Calculation):
    """An item is a FilterPlan for the first arm."""

    columns: tuple[Rows, ...]
    digest: str  # tells this fit from any other in the same folder
    size: int

    @property
    def runs_in_an_item(self) -> int:
        """The number of courses that a filter keeps."""
        return 2 * self.size

    def calculate(self, bench: Bench, item: FilterPlan) -> Mapping[str, ArrayLike]:
        """Run a filter, and return its sample as arrays."""
        simulator = bench.kept((ScenarioSimulator, self.digest), lambda: ScenarioSimulator(bench, self.columns))
        simulator.work = 0.0
        sample = ParticleFilter(simulator, item).run()
        diagnostics = sample.diagnostics
        arrays: dict[str, ArrayLike] = {
            "points": sample.points,
            "runs": sample.runs,
            "keys": sample.keys,
            "log_weights": sample.log_weights,
            "misses": sample.misses,
            "solved": simulator.solved_values(sample.points, sample.runs),
            "losses": diagnostics.losses,
            "is_exact": diagnostics.is_exact,
            "blocks": len(diagnostics.moments),
            "tries": diagnostics.tries,
            "work": diagnostics.work,
            "faults": diagnostics.faults,
            "first_fault": diagnostics.first_fault,
        }
        for block, moments in enumerate(diagnostics.moments):
            arrays |= {f"{name} {block}": values for name, values in moments._asdict().items()}
        return arrays


def sample_from(arrays: Arrays) -> Sample:
    """Return the sample that a worker has sent."""
    moments = []
    for block in range(int(arrays["blocks"])):
        moments.append(BlockMoments(*(arrays[f"{name} {block}"] for name in BlockMoments._fields)))
    diagnostics = Diagnostics(
        losses=arrays["losses"].tolist(),
        moments=moments,
        is_exact=bool(arrays["is_exact"]),
        tries=int(arrays["tries"]),
        work=float(arrays["work"]),
        faults=int(arrays["faults"]),
        first_fault=str(arrays["first_fault"]),
    )
    points = np.ascontiguousarray(arrays["points"])
    return Sample(
        points, arrays["runs"], arrays["keys"], arrays["log_weights"], arrays["misses"], diagnostics, arrays["solved"]
    )
