"""Find the posterior of parameters and courses, by rounds of particle filters.

The filters of a round are independent, and their weighted courses are pooled: that is importance sampling, in which
each filter's estimate of the evidence keeps the weights unbiased (Vergé and others, 2015). Each round draws its
parameters around the last one's posterior, as population Monte Carlo does (Cappé and others, 2004).

The first rounds have a wide tolerance, so that a wide prior does no harm, and it then falls to 0. It stays above 0 in
two cases. Where exact hits are too rare, a small one is kept, and taken out by a regression. Where the model cannot
follow the data, the one with the highest evidence is kept, which then measures the model's discrepancy.

If the weights collapse on the way down, scouts look for the posterior anew (see `scouting.py`).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from agentepi.inference.adjustment import adjusted
from agentepi.inference.evidence import Evidence
from agentepi.inference.filter_plan import FilterPlan, Sample
from agentepi.inference.guide import Guide, learnt_guide, surprises
from agentepi.inference.pooling import Round
from agentepi.inference.proposal import Proposal, systematic
from agentepi.inference.scouting import scouted

_LAST_TOLERANCE = 0.5  # of the descent
_ADJUSTED_TOLERANCE = 1.0  # which a regression takes out again
_MOST_HALVINGS = 2  # of that tolerance
_COST_OF_A_HALVING = 3
_FIRST_CONTRAST = 12.0  # in the first round, a course that shows nothing is about this many variances from the data
_FILTERS = 8  # in a round that is large enough
_SMALLEST_FILTER = 20
_MOST_TRIES = 20  # in a stage, for each that should count
_TRIES_TO_HIT = 150  # the same in the search for exact courses
_SIZE_TO_HIT = 8
_PROBES = 6  # filters, which show whether exact courses can be found
_PILOT_SHARE = 0.035  # of the budget, for a round on the way down
_MODEST_SHARE = 0.2  # of the budget
_CLEAR_FALL = 12.0  # in the logarithm of the evidence
_DOUBT_OF_A_PARAMETER = 10.0  # by which it can seem to fall further, if too few founders count
_FURTHER_SEARCHES = 4
_TOLERANCE_TO_LOCATE = 1.0
_LOST = 3.5  # standard deviations
_MOST_PILOTS = 14
_MOST_EXTENSIONS = 25
_COLLAPSED = 4  # effective founders, below which a round has lost the posterior
_TOLERANCE_TO_SCOUT = 1.0
_FEWEST_TO_SCOUT = 4  # parameters
_SCOUTS = 40  # for each parameter, in each of two filters
_SCOUTING_SHARE = 0.25  # of the budget


class Aim(NamedTuple):
    """When a fit is finished."""

    effective: float  # the number of independent founders that its courses should be worth
    enough: float  # fewer mean that it has not settled
    budget: float  # in the simulator's units of work
    largest_filter: int
    trifle: float = 0  # work that is not worth saving


class _Kind(NamedTuple):
    """How the filters of a round differ from the usual ones."""

    most_tries: int = _MOST_TRIES
    keeps_misses: bool = False
    stages: tuple[range, ...] = ()  # in place of those that the last round suggests
    most_work: float = math.inf  # in a stage, of all filters together
    candidates: int = 1
    keeps_all: bool = False


_USUAL = _Kind()


class Posterior(NamedTuple):
    """What the rounds found."""

    found: Round
    points: np.ndarray  # of its courses, with any tolerance that is no misfit's taken out
    is_settled: bool
    is_misfit: bool  # the evidence is clearly highest with a tolerance


class Standing(NamedTuple):
    """How far the search has come as a round begins."""

    round: int
    spent: float  # as a share of the budget
    worth: tuple[float, float] | None  # the effective founders so far, and those wanted; None on the way down


RunFilters = Callable[[list[FilterPlan]], list[Sample]]


class Rounds:
    """The search for one posterior. It serves one call of `run`, which the other public methods may follow."""

    def __init__(self, run_filters: RunFilters, evidence: Evidence, parameters: int, aim: Aim, seed: int) -> None:
        self._run_filters = run_filters
        self._evidence = evidence
        self._parameters = parameters
        self._aim = aim
        self._seed = seed
        self._random = np.random.default_rng([seed, 0])
        self._pilot_effective = min(20 + 10 * parameters, aim.enough)
        self._proposal = Proposal.prior(parameters)
        self._closest: Round  # the last of the descent
        self._made = 0
        self.spent = 0.0
        self._worth: tuple[float, float] | None = None

    @property
    def standing(self) -> Standing:
        """How far the search has come."""
        return Standing(self._made, self.spent / self._aim.budget, self._worth)

    def run(self) -> Posterior:
        """Lower the tolerance as far as it should go, and then add rounds until the aim is met or the budget spent."""
        aim = self._aim
        self._closest, best = self._descend()
        closest = self._closest
        if _has_fallen(closest, best):
            found = self._extend(best, aim.enough, aim.budget)
            return Posterior(found, found.points, found.effective >= aim.enough / 2, True)

        if closest.tolerance == 0 or not closest.has_sharp_rows():
            found = self._completed(self._pilot(closest, 0.0) if closest.tolerance else closest)
            return Posterior(found, found.points, found.effective >= 0.8 * aim.enough, False)

        found = self._completed(self._pilot_to_adjust())
        misses = np.concatenate([sample.misses for sample in found.samples])
        points = adjusted(found.points, misses, found.weights, found.effective)
        return Posterior(found, points, found.effective >= 0.8 * aim.enough, False)

    def _pilot_to_adjust(self) -> Round:
        """Return a round at the lowest tolerance that costs little, since the regression is only linear."""
        aim = self._aim
        found = self._pilot(self._closest, _ADJUSTED_TOLERANCE, _Kind(keeps_misses=True))
        for _ in range(_MOST_HALVINGS):
            if _COST_OF_A_HALVING * found.work / found.effective * aim.effective > 2 * aim.trifle:
                break
            kind = _Kind(keeps_misses=True, stages=self._evidence.stages_by_row(steering=0))
            found = self._pilot(found, found.tolerance / 2, kind)
        return found

    def _completed(self, found: Round) -> Round:
        """Add rounds until half the aim is met or the budget spent, and then more for as long as they cost little."""
        aim = self._aim
        found = self._extend(found, max(aim.effective / 2, aim.enough), aim.budget)
        found = self._extend(found, aim.effective, _MODEST_SHARE * aim.budget)
        if self.spent < aim.trifle / 2:
            found = self._extend(found, 4 * aim.effective, aim.trifle)
        return found

    def closest_courses(self, posterior: Posterior) -> Round:
        """Return a smaller sample of courses that hit the data exactly, or nearly if that would take too long.

        Each of some points of the posterior gets a small filter of its own, and all of these count alike.
        """
        aim = self._aim
        budget = aim.budget / 3
        chosen = self._random.permutation(systematic(posterior.found.weights, int(aim.effective / 2), self._random))
        guide = learnt_guide(self._closest.moments(), np.diag(self._proposal.covariance), 0.0)
        size = _SIZE_TO_HIT
        plan = FilterPlan(
            (), self._proposal, guide, 0.0, self._evidence.stages_by_row(steering=2), size, _TRIES_TO_HIT * size
        )
        plans = [
            plan._replace(seed=(self._seed, 0, number), point=point)
            for number, point in enumerate(posterior.points[chosen])
        ]
        samples = self._run_filters(plans[:_PROBES])
        hits = sum(sample.diagnostics.is_exact for sample in samples)
        affordable = int(budget * _PROBES / sum(sample.diagnostics.work for sample in samples))
        if affordable * hits / _PROBES < aim.enough / 2 or hits < _PROBES / 3:
            return self._extend(self._closest, aim.enough, self.spent + budget)
        samples += self._run_filters(plans[_PROBES:affordable])
        samples = [sample for sample in samples if sample.diagnostics.is_exact]
        alike = [sample._replace(log_weights=sample.log_weights - logsumexp(sample.log_weights)) for sample in samples]
        return Round([plan] * len(alike), alike)

    def first_lost_block(self) -> int | None:
        """Return the first block whose rows lie far from all courses that have followed the data so far.

        A fit to all the data spreads a misfit over early and late rows. So this filters from the prior, with no guide.
        """
        self._proposal = Proposal.prior(self._parameters)
        stages = self._evidence.stages_by_row(steering=0)
        made = self._round(None, _TOLERANCE_TO_LOCATE, stages, int(4 * self._pilot_effective), _Kind(_MOST_TRIES // 2))
        for block, moments in enumerate(made.moments()):
            if np.any(surprises(moments, _TOLERANCE_TO_LOCATE) > _LOST):
                return block
        return None

    def _descend(self) -> tuple[Round, Round]:
        """Return the round at which the descent ends, and the one with the highest evidence."""
        latest = self._first()
        best = latest
        may_scout = self._parameters >= _FEWEST_TO_SCOUT
        volume = 0.0
        pilots_left = _MOST_PILOTS
        while latest.tolerance > _LAST_TOLERANCE:
            shrinkage = volume - latest.log_volume()
            volume -= shrinkage
            step = float(np.interp(shrinkage, [0.3, 1.5], [2.8, 1.7])) if latest.has_kept_up else 1.5
            pilots_left = max(pilots_left - 1, 1)
            step = max(step, (latest.tolerance / _LAST_TOLERANCE) ** (1 / pilots_left))
            tolerance = latest.tolerance / step
            if tolerance <= 1.3 * _LAST_TOLERANCE:
                tolerance = _LAST_TOLERANCE
            if tolerance < latest.negligible_tolerance():
                tolerance = 0.0
            latest = self._pilot(latest, tolerance)
            if may_scout and latest.effective < _COLLAPSED:
                may_scout = False
                latest = self._scouted(max(latest.tolerance, _LAST_TOLERANCE))
            best = max(best, latest, key=_log_evidence)
            doubt = 0 if latest.is_reliable else _DOUBT_OF_A_PARAMETER * self._parameters
            if _has_fallen(latest, best, doubt):
                return latest, best

        # A few founders may have missed a narrow posterior, and the evidence then only seems to fall.
        for _ in range(min(self._parameters - 2, _FURTHER_SEARCHES)):
            if _has_fallen(latest, best) and not latest.is_reliable:
                latest = self._pilot(latest, latest.tolerance)
        return latest, best

    def _scouted(self, tolerance: float) -> Round:
        """Start again from the prior with scouts, and return a round around what they find."""
        whole = (range(self._evidence.blocks),)

        def run_courses(proposal: Proposal) -> list[Sample]:
            self._proposal = proposal
            kind = _Kind(most_tries=1, keeps_all=True)
            return self._round(None, _TOLERANCE_TO_SCOUT, whole, _SCOUTS * self._parameters, kind).samples

        self._proposal = scouted(run_courses, self._parameters, _SCOUTING_SHARE * self._aim.budget, self._random)
        return self._from_proposal(tolerance)

    def _extend(self, found: Round, wanted: float, budget: float) -> Round:
        """Add rounds like this one. Each at most triples the sample, so that the next can learn from it."""
        plan = found.plans[0]
        kind = _Kind(plan.most_tries // plan.size, plan.keeps_misses)
        latest = found
        for _ in range(_MOST_EXTENSIONS):
            if found.effective >= wanted or self.spent >= 0.95 * budget:
                break
            self._worth = (found.effective, wanted)
            affordable = min(budget - self.spent, 0.3 * self._aim.budget) / found.work
            growth = min(1.1 * wanted / found.effective - 1, 2, affordable)
            latest = self._next(found, found.tolerance, int(growth * found.size), kind, latest)
            found = found.joined(latest)
        return found

    def _first(self) -> Round:
        """Make a round from the prior."""
        contrast = sum(np.sum(observation.contrasts) for observation in self._evidence.observations)
        tolerance = max(math.sqrt(contrast / _FIRST_CONTRAST), 3 * _LAST_TOLERANCE)
        return self._from_proposal(tolerance)

    def _from_proposal(self, tolerance: float) -> Round:
        """Make a round without a guide. Its few stages drop a runaway outbreak before it is dear."""
        parts = np.array_split(np.arange(self._evidence.blocks), min(3, self._evidence.blocks))
        stages = tuple(range(part[0], part[-1] + 1) for part in parts)
        size = min(int(2 * self._pilot_effective + 20 * self._parameters), 2 * self._aim.largest_filter)
        return self._round(None, tolerance, stages, size, _Kind(_MOST_TRIES // 2))

    def _pilot(self, latest: Round, tolerance: float, kind: _Kind = _USUAL) -> Round:
        """Make a round that is just large enough to aim the next."""
        growth = min(self._pilot_effective / latest.effective, _PILOT_SHARE * self._aim.budget / latest.work)
        kind = kind._replace(most_work=_PILOT_SHARE * self._aim.budget)
        return self._next(latest, tolerance, int(min(growth, 1.5) * latest.size), kind)

    def _next(self, found: Round, tolerance: float, size: int, kind: _Kind, latest: Round | None = None) -> Round:
        """Make a round with the guide, the proposal and the stages that follow from those before it."""
        guide = learnt_guide(found.moments(), np.diag(self._proposal.covariance), tolerance)
        self._proposal = self._proposal.adapted(*found.founders(), guide.posterior, self._random)
        latest = latest or found
        kind = kind._replace(candidates=latest.candidates())
        return self._round(guide, tolerance, kind.stages or latest.stages(), size, kind)

    def _round(self, guide: Guide | None, tolerance: float, stages: tuple[range, ...], size: int, kind: _Kind) -> Round:
        """Make an even number of filters, whose sizes sum to about `size`."""
        self._made += 1
        pairs = max(min(size // 120, _FILTERS // 2), math.ceil(size / self._aim.largest_filter / 2), 1)
        size = max(size // (2 * pairs), _SMALLEST_FILTER)
        plan = FilterPlan(
            seed=(),
            proposal=self._proposal,
            guide=guide,
            tolerance=tolerance,
            stages=stages,
            size=size,
            most_tries=kind.most_tries * size,
            keeps_misses=kind.keeps_misses,
            most_work=kind.most_work / (2 * pairs),
            candidates=kind.candidates,
            keeps_all=kind.keeps_all,
        )
        plans = [plan._replace(seed=(self._seed, self._made, number)) for number in range(2 * pairs)]
        made = Round(plans, self._run_filters(plans))
        self.spent += made.work
        return made


def _log_evidence(made: Round) -> float:
    return made.log_evidence


def _has_fallen(latest: Round, best: Round, doubt: float = 0) -> bool:
    return latest.log_evidence < best.log_evidence - _CLEAR_FALL - doubt
