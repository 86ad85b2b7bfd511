"""The pooled courses of one round of filters, and what they suggest for the next round."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from agentepi.inference.filter_plan import FilterPlan, Sample
from agentepi.inference.guide import BlockMoments
from agentepi.inference.proposal import effective_size, normalised, weighted_moments

_LOSS_IN_A_STAGE = 2.0  # summed over its blocks, so that about a fifth of its tries count
_FAIR_SHARE = 0.1  # of a round's size, as effective founders
_SHARP = 30  # the ratio of the variance that chance gives to a row to that of its observation
_RELIABLE = 12  # effective founders
_WORK_FOR_A_CANDIDATE = 2e-4  # a try that costs n times this is picked among n candidates
_SHARE_OF_PICKING = 0.3  # of that, which each candidate adds to its cost
_FEWEST_CANDIDATES = 4
_MOST_CANDIDATES = 64


class Round:
    """The pooled courses of some filters at one tolerance."""

    def __init__(self, plans: Sequence[FilterPlan], samples: Sequence[Sample]) -> None:
        self.plans = list(plans)
        self.samples = list(samples)
        self._diagnostics = [sample.diagnostics for sample in samples]
        self.tolerance = plans[0].tolerance
        self.size = sum(plan.size for plan in plans)
        self.work = sum(sample.diagnostics.work for sample in samples)
        self.points = np.concatenate([sample.points for sample in samples])
        self.runs = np.concatenate([sample.runs for sample in samples])
        log_weights = np.concatenate([sample.log_weights for sample in samples])
        self.log_evidence = float(logsumexp(log_weights) - np.log(len(log_weights)))
        self.weights = normalised(log_weights)
        self.effective = effective_size(self.founders()[1])

    @property
    def is_reliable(self) -> bool:
        """Whether enough founders count for its evidence to be believed."""
        return self.effective >= _RELIABLE

    @property
    def has_kept_up(self) -> bool:
        """Whether it is reliable, or at least as good as so small a round can be. The next may then go faster."""
        return self.is_reliable or self.effective >= _FAIR_SHARE * self.size

    def founders(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the point of each founder that has courses left, and the sum of their weights."""
        _, first, family = np.unique(self.runs, return_index=True, return_inverse=True)
        return self.points[first], np.bincount(family, self.weights)

    def moments(self) -> list[BlockMoments]:
        """Return the sums over all filters for each block."""
        by_block = zip(*(diagnostics.moments for diagnostics in self._diagnostics), strict=True)
        return [_added(block) for block in by_block]

    def stages(self) -> tuple[range, ...]:
        """Return stages for the next round, each of which would lose about the same share of its tries."""
        losses = np.mean([diagnostics.losses for diagnostics in self._diagnostics], axis=0)
        losses = np.maximum.accumulate(np.cumsum(losses))
        edges = [0]
        loss_before = 0.0
        for block in range(len(losses) - 1):
            loss = losses[block] - loss_before
            with_next = losses[block + 1] - loss_before
            if loss > _LOSS_IN_A_STAGE / 4 and with_next > _LOSS_IN_A_STAGE:
                edges.append(block + 1)
                loss_before = losses[block]
        return tuple(itertools.starmap(range, itertools.pairwise([*edges, len(losses)])))

    def candidates(self) -> int:
        """Return among how many candidates the next round should pick each try."""
        has_walks = len(self._diagnostics[0].moments[0].walk_products) > 1
        work_of_a_try = self.work / sum(diagnostics.tries for diagnostics in self._diagnostics)
        affordable = int(work_of_a_try / _WORK_FOR_A_CANDIDATE - _SHARE_OF_PICKING * self.plans[0].candidates)
        return min(affordable, _MOST_CANDIDATES) if has_walks and affordable >= _FEWEST_CANDIDATES else 1

    def has_sharp_rows(self) -> bool:
        """Tell whether some rows have so little error of their own that hardly any try would hit them."""
        return any(np.any(block.added_variances > _SHARP * block.own_variances) for block in self.moments())

    def negligible_tolerance(self) -> float:
        """Return the tolerance below which one may as well have none, since most rows have more error of their own."""
        if self.has_sharp_rows() or not self.has_kept_up:
            return 0.0
        shares = np.concatenate([block.own_variances / block.added_variances for block in self.moments()])
        return min(math.sqrt(np.quantile(shares, 0.25)), 1.0)

    def log_volume(self) -> float:
        """Return the logarithm of the posterior's volume, as a share of the prior's."""
        covariance = weighted_moments(*self.founders())[1]
        return float(np.log(np.maximum(np.linalg.eigvalsh(covariance), 1e-12)).sum() / 2)

    def joined(self, later: "Round") -> "Round":
        """Return the two together, unless the later one alone is worth more, as it is after a poor proposal."""
        both = Round([*self.plans, *later.plans], [*self.samples, *later.samples])
        return later if later.effective > both.effective else both


def _added(moments: Sequence[BlockMoments]) -> BlockMoments:
    return BlockMoments(*(np.sum(parts, axis=0) for parts in zip(*moments, strict=True)))
