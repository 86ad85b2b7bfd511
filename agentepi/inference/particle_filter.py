"""A particle filter over parameters and courses together.

Each *founder* has parameter values and a run number of its own. The data are taken in *stages* of one or more blocks.
In each, the courses so far are tried further with fresh keys, the tries are weighed by the stage's rows and by the
guide, and some are kept according to their weights (Gordon, Salmond and Smith, 1993). A stage goes on until enough
tries count, as the alive filter does (Del Moral and others, 2015). A try is only its parent and its key: those that are
kept are made again, and so only they need a snapshot.

The steps of a random walk follow from the key, so they are known before anything is simulated. Where a try is dear,
the guide therefore picks it among many *candidates*, as in the auxiliary particle filter (Pitt and Shephard, 1999).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from agentepi.errors import InputError
from agentepi.inference.evidence import Weighed
from agentepi.inference.filter_plan import Diagnostics, FilterPlan, Sample, Simulator
from agentepi.inference.guide import BlockMoments
from agentepi.inference.observation import Backlog, Reporting
from agentepi.inference.proposal import effective_size, normalised, systematic, without_repeats

_KEPT_PER_COUNTING_TRY = 2
_LARGEST_BATCH = 2_000  # tries that are weighed together
_MOST_CANDIDATES = 20_000  # for one batch
_KEYS = 2**31  # keys and run numbers are below this
_FEWEST_POSSIBLE = 0.2  # of the founders from the prior
_DEFENSIVE_SHARE = 0.1  # of the kept courses are chosen by flattened weights, in case the guide is wrong
_FLATTENING = 0.4  # the power of those weights

_Outcome = tuple[np.ndarray, np.ndarray]  # what `Simulator.advance` returns


class _Courses(NamedTuple):
    """Courses up to the end of a stage, or founders that have not begun."""

    points: np.ndarray
    runs: np.ndarray
    keys: np.ndarray  # [course, stage]; the first stage's is not used
    log_weights: np.ndarray  # without the guide's promise
    records: np.ndarray  # [course, time, column, channel]
    features: np.ndarray | None  # at the end
    reportings: list[Reporting]  # by column
    backlogs: list[Backlog]
    snapshots: list[object]  # or the founders themselves

    def of(self, chosen: np.ndarray, keys: np.ndarray) -> "_Courses":
        """Return copies of these courses, each with its key for the next stage. They share their snapshots."""
        return _Courses(
            self.points[chosen],
            self.runs[chosen],
            np.column_stack([self.keys[chosen], keys]),
            self.log_weights[chosen],
            self.records[chosen],
            None if self.features is None else self.features[chosen],
            [reporting.of(chosen) for reporting in self.reportings],
            [backlog.of(chosen) for backlog in self.backlogs],
            [self.snapshots[index] for index in chosen],
        )


class _Candidates(NamedTuple):
    """Ways to go through a stage."""

    parents: np.ndarray  # courses, or in the first stage founders
    keys: np.ndarray
    log_factors: np.ndarray  # on their weights, which make up for how they were picked


class _Tries(NamedTuple):
    """Tries of one stage."""

    parents: np.ndarray
    keys: np.ndarray
    log_weights: np.ndarray  # [try, block], at the end of each
    log_promises: np.ndarray  # the guide's part in the last of those
    log_exact_weights: np.ndarray  # at the end, had the stage no tolerance

    def joined(self, more: "_Tries") -> "_Tries":
        return _Tries(*(np.concatenate(pair) for pair in zip(self, more, strict=True)))


def _counting(log_weights: np.ndarray) -> float:
    """Return the effective number of these tries."""
    if not np.isfinite(log_weights).any():
        return 0.0
    return effective_size(normalised(log_weights))


def _defensive_chances(log_weights: np.ndarray) -> np.ndarray:
    """Return chances that follow the weights, but leave some to courses that the guide may have misjudged."""
    return (1 - _DEFENSIVE_SHARE) * normalised(log_weights) + _DEFENSIVE_SHARE * normalised(_FLATTENING * log_weights)


class ParticleFilter:
    """One filter. It serves one call of `run`."""

    def __init__(self, simulator: Simulator, plan: FilterPlan) -> None:
        self._simulator = simulator
        self._evidence = simulator.evidence
        self._plan = plan
        self._random = np.random.default_rng(plan.seed)
        self._kept = _KEPT_PER_COUNTING_TRY * plan.size
        self._diagnostics = Diagnostics()
        self._first_fault: InputError | None = None
        self._points = np.zeros((0, len(plan.proposal.covariance)))  # of all founders
        self._runs = np.zeros(0, int)
        self._walk_products = np.ones((self._evidence.blocks, 1, 1))

    def run(self) -> Sample:
        """Take all stages. If nearly all tries of one are impossible, this raises the first fault."""
        work_before = self._simulator.work
        if self._simulator.walks:
            self._walk_products = self._products_of_free_walks()
        courses = None
        for stage in self._plan.stages:
            tries = self._try_stage(courses, stage)
            self._diagnostics.work = self._simulator.work - work_before
            is_from_the_prior = self._plan.guide is None and courses is None
            possible = np.isfinite(tries.log_weights[:, -1]).mean()
            if self._first_fault and possible <= (_FEWEST_POSSIBLE if is_from_the_prior else 0):
                raise self._first_fault
            self._note(tries)
            if self._plan.point is not None and not self._diagnostics.is_exact:
                nothing = np.zeros((0, 0))
                return Sample(nothing, nothing, nothing, nothing, nothing, self._diagnostics)
            chosen, log_weights = self._choose(tries)
            courses = self._children(courses, tries.parents[chosen], tries.keys[chosen])
            courses = courses._replace(log_weights=log_weights - tries.log_promises[chosen])
            if stage.stop < self._evidence.blocks or self._plan.keeps_misses:
                courses = self._make_again(courses, chosen, stage)
        assert courses is not None
        misses = self._misses(courses) if self._plan.keeps_misses else np.zeros((self._kept, 0))
        return Sample(courses.points, courses.runs, courses.keys[:, 1:], courses.log_weights, misses, self._diagnostics)

    def _products_of_free_walks(self) -> np.ndarray:
        """Return the `walk_products` of each block. The tries cannot give them, since their steps may be picked."""
        founders = self._draw_founders(self._kept)
        walks = self._simulator.walks_of_founders(self._points[founders], self._runs[founders])
        at_starts = np.pad(walks[:, :-1], ((0, 0), (1, 0), (0, 0)))
        terms = np.concatenate([np.ones_like(walks[:, :, :1]), at_starts, walks], axis=2)
        return np.einsum("nbi,nbj->bij", terms, terms)

    def _misses(self, courses: _Courses) -> np.ndarray:
        """Return the misses of whole courses, less what the observation's own error accounts for."""
        evidence = self._evidence
        tolerance = self._plan.tolerance
        backlogs = [observation.no_backlog(self._kept) for observation in evidence.observations]
        weighed = evidence.weigh(courses.records, courses.reportings, backlogs, range(evidence.blocks), tolerance)
        misses, own_variances, added_variances = np.moveaxis(np.concatenate(weighed.rows, axis=1), 2, 0)
        return misses * (1 - np.sqrt(own_variances / (own_variances + tolerance**2 * added_variances)))

    def _try_stage(self, courses: _Courses | None, stage: range) -> _Tries:
        """Try until enough count. Each pass tries every course once, and the first stage draws new founders."""
        plan = self._plan
        tries = None
        wanted = self._kept
        work_before = self._simulator.work
        while wanted > 0:
            passes = max(1, min(wanted, _LARGEST_BATCH) // self._kept)
            batch = self._try_batch(courses, self._picked(courses, passes, stage), stage)
            tries = batch if tries is None else tries.joined(batch)
            # Without a tolerance, tries that all miss would count alike, as outliers.
            counting = _counting(tries.log_weights[:, -1] if plan.tolerance else tries.log_exact_weights)
            made = len(tries.parents)
            needed = int(made * min(0.9 * plan.size / max(counting, 1e-9), 3))
            affordable = made * plan.most_work / (self._simulator.work - work_before)
            wanted = int(min(needed, affordable, plan.most_tries)) - made
        assert tries is not None
        return tries

    def _picked(self, courses: _Courses | None, passes: int, stage: range) -> _Candidates:
        """Return what to try in so many passes: all candidates, or the most promising among more."""
        count = passes * self._kept
        for_each_try = max(1, min(self._plan.candidates, _MOST_CANDIDATES // count))
        if courses is None:
            parents = self._draw_founders(count * for_each_try)
        else:
            parents = np.repeat(np.arange(self._kept), passes * for_each_try)
        keys = self._random.integers(_KEYS, size=len(parents))
        if for_each_try == 1:
            return _Candidates(parents, keys, np.zeros(count))
        chances = _defensive_chances(self._foreseen_log_weights(courses, parents, keys, stage))
        chances = without_repeats(chances, count)
        picked = systematic(chances, count, self._random)
        return _Candidates(parents[picked], keys[picked], -np.log(chances[picked] * len(chances)))

    def _foreseen_log_weights(
        self, courses: _Courses | None, parents: np.ndarray, keys: np.ndarray, stage: range
    ) -> np.ndarray:
        """Return the weights that the guide expects of candidates, from the steps that their walks will make."""
        if courses is None:
            points = self._points[parents]
            features = None
            log_weights = self._plan.proposal.log_weights(points)
            walks = self._simulator.walks_of_founders(points, self._runs[parents])
        else:
            assert courses.features is not None
            points = courses.points[parents]
            features = courses.features[parents]
            log_weights = courses.log_weights[parents]
            families = zip(courses.snapshots, keys.reshape(self._kept, -1), strict=True)
            walks = np.concatenate([self._simulator.walks_after(*family) for family in families])
        assert self._plan.guide
        within = walks[:, stage.start : stage.stop]
        return log_weights + self._plan.guide.log_promise_given_walks(stage, points, features, within)

    def _draw_founders(self, count: int) -> np.ndarray:
        """Draw more founders, and return their indices."""
        plan = self._plan
        points = plan.proposal.draw(count, self._random) if plan.point is None else np.tile(plan.point, (count, 1))
        self._points = np.vstack([self._points, points])
        self._runs = np.append(self._runs, self._random.integers(_KEYS, size=count))
        return np.arange(len(self._runs) - count, len(self._runs))

    def _children(self, courses: _Courses | None, parents: np.ndarray, keys: np.ndarray) -> _Courses:
        """Return courses that are ready for the next stage. In the first, the parents are founders."""
        if courses is not None:
            return courses.of(parents, keys)
        points = self._points[parents]
        observations = self._evidence.observations
        founders, reportings = self._simulator.founders(points, self._runs[parents])
        return _Courses(
            points,
            self._runs[parents],
            keys[:, None],
            self._plan.proposal.log_weights(points),
            np.zeros((len(parents), 0, len(observations), 3)),
            None,
            reportings,
            [observation.no_backlog(len(parents)) for observation in observations],
            founders,
        )

    def _try_batch(self, courses: _Courses | None, candidates: _Candidates, stage: range) -> _Tries:
        parents, keys, log_factors = candidates
        batch = self._children(courses, parents, keys)
        outcomes = [self._try(batch, index, stage) for index in range(len(parents))]
        self._diagnostics.tries += len(parents)
        is_possible = np.array([outcome is not None for outcome in outcomes])
        if not is_possible.any():
            nothing = np.full((len(parents), len(stage)), -np.inf)
            return _Tries(parents, keys, nothing, np.zeros(len(parents)), nothing[:, -1])
        stand_in = next(outcome for outcome in outcomes if outcome is not None)
        records, features = self._extended(batch, [outcome or stand_in for outcome in outcomes], stage)
        weighed = self._evidence.weigh(records, batch.reportings, batch.backlogs, stage, self._plan.tolerance)
        promises = np.zeros_like(weighed.tolerant)
        if self._plan.guide is not None:
            for place, block in enumerate(stage):
                promises[:, place] = self._plan.guide.log_promise(block, batch.points, features[:, place])
        before = np.where(is_possible, batch.log_weights + log_factors, -np.inf)
        log_weights = before[:, None] + np.cumsum(weighed.tolerant, axis=1) + promises
        if self._plan.point is None and len(self._diagnostics.moments) == stage.start:
            self._note_moments(batch, features, weighed, log_weights - log_factors[:, None])
        log_exact_weights = before + weighed.exact.sum(axis=1) + promises[:, -1]
        return _Tries(parents, keys, log_weights, promises[:, -1], log_exact_weights)

    def _try(self, courses: _Courses, index: int, stage: range) -> _Outcome | None:
        """Take one course through the stage, or return None if that is impossible."""
        try:
            return self._go_on(courses, index, stage)
        except InputError as fault:
            self._diagnostics.faults += 1
            self._first_fault = self._first_fault or fault
            self._diagnostics.first_fault = str(self._first_fault)
            return None

    def _go_on(self, courses: _Courses, index: int, stage: range) -> _Outcome:
        if stage.start == 0:
            self._simulator.start(courses.snapshots[index])
        else:
            self._simulator.resume(courses.snapshots[index], int(courses.keys[index, -1]))
        return self._simulator.advance(stage)

    def _extended(self, courses: _Courses, outcomes: list[_Outcome], stage: range) -> tuple[np.ndarray, np.ndarray]:
        """Return the whole records after the stage, and the features at the ends of its blocks."""
        new_records, states = (np.array(part) for part in zip(*outcomes, strict=True))
        records = np.concatenate([courses.records, new_records], axis=1)
        return records, self._evidence.features(records, self._simulator.features(states), stage.start, stage.stop)

    def _note_moments(self, batch: _Courses, features: np.ndarray, weighed: Weighed, log_weights: np.ndarray) -> None:
        """Keep what the next guide is learnt from. Flattened weights make it best where the good courses are."""
        before = np.zeros_like(features[:, 0]) if batch.features is None else batch.features
        weights = np.isfinite(log_weights[:, 0]).astype(float)
        for place, rows in enumerate(weighed.rows):
            terms = np.column_stack([np.ones(len(before)), batch.points, before, features[:, place], rows[:, :, 0]])
            weights = weights * effective_size(weights) / weights.sum()
            products = np.einsum("ni,nj->ij", terms * weights[:, None], terms)
            variances = np.einsum("n,nrk->kr", weights, rows[:, :, 1:])
            moments = self._diagnostics.moments
            moments.append(BlockMoments(products, self._walk_products[len(moments)], *variances))
            before = features[:, place]
            weights = normalised(_FLATTENING * log_weights[:, place])

    def _note(self, tries: _Tries) -> None:
        log_count = np.log(len(tries.parents))
        losses = log_count + logsumexp(2 * tries.log_weights, axis=0) - 2 * logsumexp(tries.log_weights, axis=0)
        if self._plan.candidates > 1:  # the tries were picked for the stage's end, and say little of the way there
            losses = np.linspace(0, losses[-1], len(losses) + 1)[1:]
        self._diagnostics.losses += np.diff(losses, prepend=0).tolist()
        self._diagnostics.is_exact &= bool(np.isfinite(tries.log_exact_weights).any())

    def _choose(self, tries: _Tries) -> tuple[np.ndarray, np.ndarray]:
        """Return the tries that are kept, and log-weights whose mean is on average that of all tries."""
        log_weights = tries.log_weights[:, -1]
        if self._plan.keeps_all:
            return np.arange(len(log_weights)), log_weights
        is_defensive = self._plan.guide is not None and np.isfinite(tries.log_exact_weights).mean() > 0.5
        chances = _defensive_chances(log_weights) if is_defensive else normalised(log_weights)
        order = np.argsort(tries.parents, kind="stable")  # so that each family keeps close to its share
        chosen = order[systematic(chances[order], self._kept, self._random)]
        return chosen, log_weights[chosen] - np.log(chances[chosen] * len(chances))

    def _make_again(self, courses: _Courses, chosen: np.ndarray, stage: range) -> _Courses:
        """Take the kept tries through the stage once more, for their snapshots. Copies of one try stand together."""
        outcomes: list[_Outcome] = []
        snapshots = courses.snapshots
        for index in range(len(chosen)):
            if index > 0 and chosen[index] == chosen[index - 1]:
                outcomes.append(outcomes[-1])
                snapshots[index] = snapshots[index - 1]
            else:
                outcomes.append(self._go_on(courses, index, stage))
                snapshots[index] = self._simulator.snapshot()  # which lets go of the parent's, so memory stays level
        records, features = self._extended(courses, outcomes, stage)
        if any(backlog.seen.size for backlog in courses.backlogs):
            self._evidence.weigh(records, courses.reportings, courses.backlogs, stage, self._plan.tolerance)
        return courses._replace(records=records, features=features[:, -1])
