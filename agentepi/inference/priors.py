"""The parameters that are fitted, and their values at the sampler's points."""

import numpy as np
from scipy.special import ndtr

from agentepi.scenario.parameters.definitions import Random
from agentepi.scenario.parameters.distributions import Distribution
from agentepi.scenario.parameters.series import RandomWalk
from agentepi.scenario.variant import Variant


def used_parameters(variant: Variant) -> set[str]:
    """Return the parameters on which the runs of a variant, or its observation, depend."""
    names: set[str] = set()
    for path, formula in variant.formulas.items():
        is_of_another_arm = path[0] == "arms" and path[1] != variant.arm
        if not is_of_another_arm and path[0] not in ("search", "outcomes", "observers"):
            names.update(formula.names)
    return variant.parameters.behind(names)


class Priors:
    """Every parameter with a distribution. Those that the first arm or its observation depends on are `used`."""

    def __init__(self, variant: Variant) -> None:
        self._parameters = variant.parameters
        self.distributions = variant.parameters.priors(variant.values)
        self.names = list(self.distributions)
        used = used_parameters(variant)
        self.used = [name for name in self.names if name in used]
        definitions = variant.parameters.definitions
        self.walks = [name for name in definitions if name in used and isinstance(definitions[name], RandomWalk)]

    def values(self, names: list[str], points: np.ndarray) -> dict[str, np.ndarray]:
        """Return the values at a normal score for each of these names. A prior that depends on others follows them."""
        shares = dict(zip(names, ndtr(points).T, strict=True))
        values: dict[str, np.ndarray] = {}
        for name, definition in self._parameters.definitions.items():
            if name not in shares or not isinstance(definition, Random):
                continue
            if self._parameters.behind(definition.needs).isdisjoint(values):
                values[name] = self.distributions[name].quantile(shares[name])
                continue
            quantiles = []
            for given, share in zip(rows_of(values, len(points)), shares[name], strict=True):
                quantiles.append(definition.distribution(self._parameters.values(0, None, given)).quantile(share))
            values[name] = np.array(quantiles)
        return {name: values[name] for name in names}


def is_logarithmic(prior: Distribution) -> bool:
    """Tell whether a prior spans a factor of ten or more, about evenly on the scale of logarithms."""
    low, median, high = prior.quantile(np.array([0.025, 0.5, 0.975]))
    if prior.is_discrete or low <= 0 or high < 10 * low:
        return False
    return bool(np.log(median / low) < 0.6 * np.log(high / low))


def rows_of(columns: dict[str, np.ndarray], count: int) -> list[dict[str, float]]:
    """Return this many rows of a table, which may have no column."""
    lists = {name: np.asarray(values, float).tolist() for name, values in columns.items()}
    return [{name: values[row] for name, values in lists.items()} for row in range(count)]
