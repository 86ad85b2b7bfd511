"""Take a tolerance out of a posterior by a linear regression, as Beaumont, Zhang and Balding (2002) do."""

import numpy as np

from agentepi.inference.proposal import weighted_moments

_RIDGE = 0.02  # times the variance of a miss
_USUAL_SHIFT = 0.4  # that a tolerance gives to a posterior, in its standard deviations


def adjusted(points: np.ndarray, misses: np.ndarray, weights: np.ndarray, effective: float) -> np.ndarray:
    """Return each point where it would lie had its course not missed the data. `misses` are [course, row]."""
    parameters = points.shape[1]
    mean, covariance = weighted_moments(np.hstack([points, misses]), weights)
    of_misses = covariance[parameters:, parameters:]
    ridge = _RIDGE + misses.shape[1] / effective  # many rows and few courses would explain anything
    inverse = np.linalg.inv(of_misses + np.diag(ridge * np.diag(of_misses) + 1e-12))
    slopes = inverse @ covariance[parameters:, :parameters]
    mean_miss = mean[parameters:]
    # Where all courses miss alike, the regression reaches far beyond its sample, and its shift is mostly noise.
    variance_of_shift = mean_miss @ inverse @ mean_miss / effective  # as a share of the posterior's
    trust = _USUAL_SHIFT**2 / (_USUAL_SHIFT**2 + variance_of_shift)
    centre = mean[:parameters] - trust * mean_miss @ slopes
    scatter = points - mean[:parameters] - (misses - mean_miss) @ slopes
    fitted_share = min(np.trace(inverse @ of_misses) / effective / 2, 0.3)  # of the scatter, which the slopes take up
    return np.clip(centre + scatter / np.sqrt(1 - fitted_share), -6, 6)
