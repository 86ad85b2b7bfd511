"""Where a round's parameters are drawn from: the prior at first, and then around the posterior so far.

A *point* holds a normal score for each parameter, so every prior is the standard normal.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

_MOST_KERNELS = 200
_KERNEL_WIDTH = 0.65  # times the posterior's spread
_GUESS_WIDTH = 1.3
_BROAD_WIDTH = 2.0
_BROAD_SHARE = 0.12  # of the draws, which keeps any weight from being huge (Hesterberg, 1995)
_FURTHEST = 6.0  # normal score, so that no value lies on the very edge of its prior


class Normal(NamedTuple):
    """A normal distribution of points."""

    mean: np.ndarray
    covariance: np.ndarray


class _Kernels(NamedTuple):
    """Normal distributions of one shape around several centres."""

    centres: np.ndarray  # [kernel, parameter]
    shares: np.ndarray  # of all draws
    axes: np.ndarray  # [parameter, axis]
    spreads: np.ndarray  # [axis]

    @classmethod
    def of(cls, centres: np.ndarray, shares: np.ndarray, covariance: np.ndarray, widest: float) -> "_Kernels":
        """Return kernels of this covariance, but with no spread above `widest`."""
        variances, axes = np.linalg.eigh(covariance)
        return cls(centres, shares, axes, np.sqrt(np.clip(variances, 1e-16, widest**2)))

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        chosen = random.choice(len(self.shares), count, p=self.shares / self.shares.sum())
        steps = self.spreads * random.standard_normal((count, len(self.spreads)))
        return self.centres[chosen] + np.einsum("na,pa->np", steps, self.axes)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        scaled = self.axes / self.spreads
        scores = np.einsum("np,pa->na", points, scaled)[:, None] - np.einsum("kp,pa->ka", self.centres, scaled)
        exponents = np.log(self.shares) - np.einsum("nka,nka->nk", scores, scores) / 2
        return logsumexp(exponents, axis=1) - np.log(self.spreads).sum()


class Proposal(NamedTuple):
    """A mixture of normal distributions, and the covariance of the posterior that it was made for."""

    parts: tuple[_Kernels, ...]
    covariance: np.ndarray

    @classmethod
    def prior(cls, parameters: int) -> "Proposal":
        """Return the prior itself."""
        unit = np.eye(parameters)
        return cls((_Kernels(np.zeros((1, parameters)), np.ones(1), unit, np.ones(parameters)),), unit)

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return this many points."""
        counts = random.multinomial(count, [part.shares.sum() for part in self.parts])
        points = [part.draw(number, random) for part, number in zip(self.parts, counts, strict=True)]
        return np.clip(np.vstack(points), -_FURTHEST, _FURTHEST)

    def log_weights(self, points: np.ndarray) -> np.ndarray:
        """Return the logarithm of the prior's density over this one's."""
        log_density = np.logaddexp.reduce([part.log_density(points) for part in self.parts])
        return -(points**2).sum(axis=1) / 2 - log_density

    def adapted(
        self, points: np.ndarray, weights: np.ndarray, guess: Normal, random: np.random.Generator
    ) -> "Proposal":
        """Return a proposal around a weighted sample of the posterior, and around the guide's guess at it.

        A few points understate the spread in most directions. The fewer count, the more say has the guess.
        """
        parameters = len(self.covariance)
        if not parameters:
            return self
        doubt = 1 / (1 + effective_size(weights) / (2 * parameters))
        weights = flattened(weights, 3 * parameters + 5)
        mean, covariance = weighted_moments(points, weights)
        fallback = 0.7 * guess.covariance + 0.3 * self.covariance
        chosen, copies = np.unique(systematic(weights, _MOST_KERNELS, random), return_counts=True)
        guess_share = 0.15 + 0.25 * doubt
        kernel_shares = (1 - guess_share - _BROAD_SHARE) * copies / copies.sum()
        kernel = (1 - doubt) * _KERNEL_WIDTH**2 * covariance + doubt * fallback
        covariance = (1 - doubt) * covariance + doubt * fallback
        parts = (
            _Kernels.of(points[chosen], kernel_shares, kernel, widest=0.6),
            _Kernels.of(guess.mean[None], np.array([guess_share]), _GUESS_WIDTH**2 * guess.covariance, widest=1),
            _Kernels.of(mean[None], np.array([_BROAD_SHARE]), _BROAD_WIDTH**2 * covariance, widest=1.3),
        )
        return Proposal(parts, covariance)


def weighted_moments(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and covariance. `einsum` uses no threads, so its last bits are the same on any machine."""
    mean = np.einsum("n,np->p", weights, points)
    return mean, np.einsum("n,np,nq->pq", weights, points - mean, points - mean)


def effective_size(weights: np.ndarray) -> float:
    """Return the number of independent draws that a weighted sample is worth (Kish, 1965)."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def normalised(log_weights: np.ndarray) -> np.ndarray:
    """Return weights that sum to 1."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def systematic(weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Return `count` rising indices, each as often as its weight says, to within one (Kitagawa, 1996)."""
    reached = np.cumsum(weights)
    marks = (np.arange(count) + random.random()) / count * reached[-1]
    return np.minimum(np.searchsorted(reached, marks, "right"), np.flatnonzero(weights)[-1])


def without_repeats(chances: np.ndarray, count: int) -> np.ndarray:
    """Return the chances with their largest ones cut, so that `systematic` takes no index twice among `count`."""
    falling = np.sort(chances)[::-1]
    rests = np.cumsum(falling[::-1])[::-1]  # the sum from each one on
    ceilings = rests[:count] / np.arange(count, 0, -1)  # were all before it cut
    cut = np.minimum(chances, ceilings[np.argmax(falling[:count] <= ceilings)])
    return cut / cut.sum() if cut.any() else chances


def flattened(weights: np.ndarray, fewest: int) -> np.ndarray:
    """Return the weights, raised to a lower power if that is needed for them to be worth `fewest` draws."""
    for _ in range(30):
        if effective_size(weights) >= min(fewest, np.count_nonzero(weights) / 2):
            break
        weights = weights**0.8
    return weights / weights.sum()
