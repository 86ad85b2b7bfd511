"""Integrate curves over time. SciPy can too, but importing its integrators adds a tenth to the time of a command."""

import numpy as np


def running_integral(values: np.ndarray, times: np.ndarray, axis: int) -> np.ndarray:
    """Return the integral up to each of the times, which lie along `axis`, by the trapezoidal rule."""
    values = np.moveaxis(values, axis, -1)
    integrals = np.zeros(values.shape)
    integrals[..., 1:] = np.cumsum(np.diff(times) * (values[..., 1:] + values[..., :-1]) / 2, axis=-1)
    return np.moveaxis(integrals, -1, axis)
