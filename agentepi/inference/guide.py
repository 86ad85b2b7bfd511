"""A rough forecast of how well a course will fit the data that are still to come.

Cases show in the data only days after the infections that decide them, so a plain filter keeps the wrong courses for a
while, and loses the right ones. A *guide* lets it look ahead. The time of the data is cut into *blocks*. Within each, a
linear regression on the last round's tries gives the *features* of a course at the block's end, and its misses of the
block's rows, from its parameters, its features at the block's start and its random walks at the block's end. That is a
linear Gaussian model, whose likelihood of all later rows follows by a backward recursion. It twists the filter's
weights, as in the iterated auxiliary particle filter (Guarniero, Johansen and Lee, 2017), and is divided out again. So
a poor guide costs time, but adds no bias.

A *form* is a matrix F that stands for the log-likelihood -x'Fx / 2. The *terms* x are 1, the parameters and the
features, of which the first are the random walks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agentepi.inference.proposal import Normal

_CAUTION = 1.2  # a factor on every variance, since a guide that is too sure does more harm than a vague one
_RIDGE = 0.002  # times the variance of a parameter in the proposal
_GRAIN = 0.002  # the same for a feature, which is the square root of a count
_OUTLYING = 3.0  # standard deviations, beyond which a row is trusted less


class BlockMoments(NamedTuple):
    """Sums over the tries that went through one block. Those of several filters can be added."""

    products: np.ndarray  # of [1, parameters, features at the start, features at the end, misses] with itself
    walk_products: np.ndarray  # the same of [1, walks at the start, walks at the end], which no data have selected
    own_variances: np.ndarray  # of each row's miss, by the observation model
    added_variances: np.ndarray  # the same by a tolerance of 1


class _BlockModel:
    """The linear Gaussian model of one block."""

    def __init__(self, moments: BlockMoments, variances: np.ndarray, tolerance: float) -> None:
        self._lasting = 1 + len(variances)  # the terms that no block changes
        features = (len(moments.products) - self._lasting - len(moments.own_variances)) // 2
        self.terms = self._lasting + features
        self._walks = len(moments.walk_products) // 2
        inputs_then_outputs = np.r_[: self.terms + self._walks, self.terms : len(moments.products)]
        products = moments.products[np.ix_(inputs_then_outputs, inputs_then_outputs)]
        ridge = np.concatenate([_RIDGE * variances, np.full(features + self._walks, _GRAIN)])
        self._slopes, self._spread = _regression(products, ridge)
        self._walk_slopes, self._walk_spread = _regression(moments.walk_products, np.full(self._walks, _GRAIN))
        distrust = np.maximum(surprises(moments, tolerance) / _OUTLYING, 1) ** 4  # so that no outlier leads astray
        self._precisions = 1 / (_CAUTION * distrust * _row_variances(moments, tolerance))

    def form_given_walks(self, later: np.ndarray) -> np.ndarray:
        """Return the form in [terms at the start, walks at the end, others], from one in [terms at the end, others]."""
        inputs = self.terms + self._walks
        others = len(later) - self.terms
        size = len(later) + len(self._precisions)
        cost = np.zeros((size, size))
        cost[: len(later), : len(later)] = later
        cost[len(later) :, len(later) :] = np.diag(self._precisions)
        outputs = np.r_[self._lasting : self.terms, len(later) : size]
        move = np.zeros((size, inputs + others))
        move[: self._lasting, : self._lasting] = np.eye(self._lasting)
        move[outputs, :inputs] = self._slopes
        move[self.terms : len(later), inputs:] = np.eye(others)
        return _form_before(cost, move, outputs, self._spread)

    def form(self, later: np.ndarray) -> np.ndarray:
        """Return the form in the terms at the start, from that in the terms at the end."""
        walks_at_end = np.arange(self.terms, self.terms + self._walks)
        constant_and_walks = np.r_[0, self._lasting : self._lasting + self._walks]
        move = np.eye(self.terms + self._walks, self.terms)
        move[np.ix_(walks_at_end, constant_and_walks)] = self._walk_slopes
        return _form_before(self.form_given_walks(later), move, walks_at_end, self._walk_spread)


def _form_before(cost: np.ndarray, move: np.ndarray, random_terms: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Return the form in x, where `cost` is one in `move` times x, with normal errors on some of those terms."""
    chance = np.zeros_like(cost)
    chance[np.ix_(random_terms, random_terms)] = _CAUTION * spread
    form = move.T @ np.linalg.solve(np.eye(len(cost)) + cost @ chance, cost) @ move
    return (form + form.T) / 2


class Guide(NamedTuple):
    """The form at the end of each block, and the posterior that they imply."""

    forms: np.ndarray  # [block, term, term]
    posterior: Normal
    models: list[_BlockModel]

    def log_promise(self, block: int, points: np.ndarray, features: np.ndarray) -> np.ndarray:
        """Return the log-likelihood of the rows after this block, up to a constant, for each course."""
        return _value_of(self.forms[block], points, features)

    def log_promise_given_walks(
        self, stage: range, points: np.ndarray, features: np.ndarray | None, walks: np.ndarray
    ) -> np.ndarray:
        """Return the same from the start of a stage on, given the walks [course, block, walk] throughout it."""
        form = self.forms[stage.stop - 1]
        if features is None:
            features = np.zeros((len(points), len(form) - 1 - points.shape[1]))
        for block in reversed(stage):
            form = self.models[block].form_given_walks(form)
        return _value_of(form, points, features, walks.reshape(len(points), -1))


def _value_of(form: np.ndarray, *parts: np.ndarray) -> np.ndarray:
    terms = np.column_stack([np.ones(len(parts[0])), *parts])
    return -np.einsum("ni,ni->n", np.einsum("ni,ij->nj", terms, form), terms) / 2


def learnt_guide(blocks: Sequence[BlockMoments], variances: np.ndarray, tolerance: float) -> Guide:
    """Return the guide for a round at this tolerance. `variances` are the parameters' in the tries' proposal."""
    models = [_BlockModel(moments, variances, tolerance) for moments in blocks]
    forms = np.zeros((len(blocks) + 1, models[0].terms, models[0].terms))
    for block in reversed(range(len(blocks))):
        forms[block] = models[block].form(forms[block + 1])
    parameters = slice(1, 1 + len(variances))
    covariance = np.linalg.inv(np.eye(len(variances)) + forms[0, parameters, parameters])
    mean = np.clip(-covariance @ forms[0, parameters, 0], -4, 4)
    return Guide(forms[1:], Normal(mean, covariance), models)


def _regression(products: np.ndarray, ridge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients of the later variables on the first ones, and the covariance of what is left."""
    products = products / products[0, 0]
    mean = products[0, 1:]
    covariance = products[1:, 1:] - np.outer(mean, mean)
    inputs = len(ridge)
    cross = covariance[:inputs, inputs:]
    slopes = np.linalg.solve(covariance[:inputs, :inputs] + np.diag(ridge), cross).T
    spread = covariance[inputs:, inputs:] - slopes @ cross
    return np.column_stack([mean[inputs:] - slopes @ mean[:inputs], slopes]), spread


def surprises(moments: BlockMoments, tolerance: float) -> np.ndarray:
    """Return how far each row of a block lies from what the tries foretold, in standard deviations."""
    weight = moments.products[0, 0]
    first = len(moments.products) - len(moments.own_variances)
    mean = moments.products[0, first:] / weight
    spread = np.maximum(np.diag(moments.products)[first:] / weight - mean**2, 0)
    return np.abs(mean) / np.sqrt(_row_variances(moments, tolerance) + spread)


def _row_variances(moments: BlockMoments, tolerance: float) -> np.ndarray:
    """Return the variance that the observation and the tolerance give to each row's miss."""
    return (moments.own_variances + tolerance**2 * moments.added_variances) / moments.products[0, 0]
