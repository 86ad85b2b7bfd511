"""Running integrals against SciPy's."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from agentepi.analysis.integrals import running_integral


@pytest.mark.parametrize("axis", [0, 1, -2, -1])
@pytest.mark.parametrize("shape", [(3, 4, 5), (1, 1, 1)])
def test_the_running_integral_is_the_trapezoidal_one(shape, axis):
    rng = np.random.default_rng(1)
    counts = rng.integers(100, size=shape)
    times = np.cumsum(rng.random(shape[axis]))
    assert running_integral(counts, times, axis) == pytest.approx(
        cumulative_trapezoid(counts, times, axis=axis, initial=0)
    )
