"""Make a fit: check it, find the posterior of parameters and courses, and run some of the courses to the end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from agentepi.compiler.checks import check_plan
from agentepi.compiler.plan import Plan
from agentepi.engine.jit.numba_internals import on_compiling
from agentepi.errors import InputError
from agentepi.execution.job import Job
from agentepi.execution.preflight import check_study
from agentepi.execution.progress import Progress
from agentepi.experiment.courses import Course, Courses
from agentepi.experiment.experiment import Experiment
from agentepi.inference.filter_plan import Diagnostics, FilterPlan, Sample
from agentepi.inference.filtering import Filters, sample_from
from agentepi.inference.forecast import continued
from agentepi.inference.joining import joined
from agentepi.inference.observing import ColumnKeys, Rows
from agentepi.inference.pooling import Round
from agentepi.inference.priors import Priors, is_logarithmic, rows_of
from agentepi.inference.proposal import systematic
from agentepi.inference.replaying import Replayed, replayed
from agentepi.inference.rounds import Aim, Rounds, Standing
from agentepi.inference.series import Series
from agentepi.inference.simulator import evidence_of
from agentepi.inference.subject import Subject
from agentepi.inputs import Doubt
from agentepi.scenario.parameters.definitions import PREFIX
from agentepi.study.store import Store

# At an effort of 1:
_ROWS = 2_000  # of the posterior
_EFFECTIVE = 320  # founders
_BUDGET = 150.0  # for a few parameters and people
_TRIFLE = 10.0  # of that budget
_JOINED_ROWS = 28  # of one column

_MANY_PEOPLE = 20_000
_SHOWN_RUNS = 400
_SHOWN_TIMES = 120
_STREAM = 0xF17  # keeps the fit's own random numbers apart from others of the same seed


@dataclass(frozen=True)
class Fitted:
    """A finished fit."""

    experiment: Experiment
    priors: Priors
    series: list[Series]  # with the rows after `until`, and then rows without values up to the end of the run
    today: float
    posterior: dict[str, np.ndarray]  # rows of equal weight
    scores: np.ndarray  # the same rows as normal scores of the priors: [row, parameter]
    courses: Courses
    times: np.ndarray  # at which `shown` has its counts
    shown: Replayed  # some of the courses, to the end of the run
    tolerance: float  # of the posterior
    are_courses_exact: bool
    longest_sum: int  # of the data's rows
    effective: float
    is_settled: bool
    is_misfit: bool
    lost_between: tuple[float, float] | None  # of a misfit: the times of the first rows that the model cannot follow
    can_widen: dict[str, tuple[bool, bool]]  # whether values below and above each prior are possible
    runs: int
    notes: list[str]
    warnings: list[str]  # on the data and the fit
    scenario_warnings: list[str]


def _in_words(standing: Standing) -> str:
    """Say how far a fit has come. It ends when it has its draws, or when its budget of work is spent."""
    draws = "closing in" if standing.worth is None else "{:.0f} of {:.0f} draws".format(*standing.worth)
    return f"Round {standing.round}: {draws}, {standing.spent:.0%} of the budget"


class FitJob:
    """Making one checks the scenario. It serves one call of `run` or `simulated`."""

    def __init__(self, subject: Subject, progress: Progress) -> None:
        self.experiment = subject.given
        self.priors = subject.priors
        self._subject = subject
        self._progress = progress
        self._variant = subject.variant
        self._seed = subject.variant.scenario.seed or 0
        self._effort = subject.keys.effort
        if not (self.priors.used or self.priors.walks or subject.given.scenario.follow):
            advice = "give the first arm a parameter with a distribution, such as {type: uniform, low: 0, high: 1}"
            with self._variant.document.placing("fit"):
                raise InputError(f"there is nothing to fit. Under 'parameters', {advice}")
        self._columns = tuple(map(self._compared, subject.used))
        self._job = Job(subject.long_enough(), progress)
        self._end = self._job.experiment.scenario.time.end
        with on_compiling(progress.compiling):
            self._scenario_warnings = check_study(self._job.runner, of_trials=True)
        plan = self._job.runner.plan(0, self._variant.arm)
        for series in subject.series:
            with plan.at("fit", "observe", series.name, "where"):
                plan.selector.select(series.keys.where)
        self._diagnostics: list[Diagnostics] = []

    def _compared(self, series: Series) -> Rows:
        """Return the rows that the filter weighs. They stay single if their scatter is needed to fit the noise."""
        keys = series.keys
        is_lognormal = keys.noise is not None and keys.noise.type == "lognormal"
        if keys.count or is_lognormal or ColumnKeys(self._variant, series.name).has_fitted_noise:
            return Rows.of(series)
        return Rows.of(*joined(series, round(_JOINED_ROWS * max(self._effort, 1))))

    def _aim(self) -> Aim:
        parameters = len(self.priors.used)
        people = self._variant.population.size
        effective = max(_EFFECTIVE * self._effort * (0.7 if people > _MANY_PEOPLE else 1), 50 + 10 * parameters)
        budget = _BUDGET * max(self._effort, 0.7) * max(min(people / _MANY_PEOPLE, 2.3), (parameters - 1) / 3, 1)
        largest_filter = int(np.clip(6e6 / people, 30, 400))  # whose snapshots must fit into memory
        return Aim(effective, min(0.7 * effective, 50), budget, largest_filter, _TRIFLE * max(self._effort, 0.3))

    def run(
        self, store: Store | None = None, jobs: int | None = None, scheduler: Any = None, with_courses: bool = True
    ) -> Fitted:
        """Make the filters that the store lacks. Without `with_courses`, no time is spent on making them exact."""
        variant = self._variant
        evidence = evidence_of(variant, self._columns)[1]

        def run_filters(plans: list[FilterPlan]) -> list[Sample]:
            self._progress.describe(_in_words(rounds.standing))
            return self._filtered(plans)

        rounds = Rounds(run_filters, evidence, len(self.priors.used), self._aim(), self._seed)
        block_ends = evidence.grid[evidence.edges[1:] - 1]
        self._progress.say("Fitting, in rounds that come ever closer to the data.")

        # The last bits of a matrix product depend on the number of threads, and the next round's values on those bits.
        with self._job.working(store, jobs, scheduler), threadpool_limits(1, "blas"):
            outcome = rounds.run()
            found, points, is_settled, is_misfit = outcome
            scores = self._scores(points[self._rows(found)])
            source = found
            if with_courses and found.tolerance and not is_misfit:
                self._progress.say(
                    "Looking for outbreaks that give the data exactly. Data with 'noise' need no such search."
                )
                source = rounds.closest_courses(outcome)
            lost = rounds.first_lost_block() if is_misfit else None
            self._progress.describe("")
            courses = self._courses(source, block_ends)
            series = [
                continued(one, self._end, variant.scenario.time.record_every or 1) for one in self._subject.series
            ]
            times = np.union1d(np.round(np.linspace(0, self._end, _SHOWN_TIMES + 1), 6), [self._subject.today])
            shown = self._shown(courses, series, times)

        posterior = self.priors.values(self.priors.names, scores)
        return Fitted(
            experiment=self.experiment,
            priors=self.priors,
            series=series,
            today=self._subject.today,
            posterior=posterior,
            scores=scores,
            courses=courses,
            times=times,
            shown=shown,
            tolerance=found.tolerance,
            are_courses_exact=source.tolerance == 0,
            longest_sum=int(max(rows.sums.max() for rows in self._columns)),
            effective=found.effective,
            is_settled=is_settled,
            is_misfit=is_misfit,
            lost_between=None if lost is None else (np.append(-1, block_ends)[lost], block_ends[lost]),
            can_widen={name: self._can_widen(name, posterior[name]) for name in self.priors.used},
            runs=sum(diagnostics.tries for diagnostics in self._diagnostics),
            notes=[note for note in self._subject.notes if not isinstance(note, Doubt)],
            warnings=self._warnings(),
            scenario_warnings=self._scenario_warnings,
        )

    def simulated(self, values: dict[str, np.ndarray], times: Sequence[float] = ()) -> Replayed:
        """Return a free run at each of these values, with one draw of the data that it would give."""
        rows = rows_of(values, len(next(iter(values.values()))))
        courses = [Course(given, run, []) for run, given in enumerate(rows)]
        columns = list(map(Rows.of, self._subject.series))
        arm = self._variant.arm
        with self._job.working(jobs=1):
            made = replayed(self._job, 0, [arm], courses, columns, np.array(times, float))[arm]
        draws = len(made.seen[0]) // len(courses)
        pairs = zip(self._subject.series, made.seen, strict=True)
        return made._replace(seen=[series.as_given(seen[::draws]) for series, seen in pairs])

    def _filtered(self, plans: list[FilterPlan]) -> list[Sample]:
        made = self._job.calculate(Filters(self._columns, self._subject.digest, plans[0].size), plans)
        samples = [sample_from(made.results[number]) for number in range(len(plans))]
        self._diagnostics += [replace(sample.diagnostics, moments=[]) for sample in samples]
        return samples

    def _rows(self, found: Round) -> np.ndarray:
        """Return the courses of a round that make a sample of equal weight, in random order."""
        random = np.random.default_rng([self._seed, _STREAM, 0])
        return random.permutation(systematic(found.weights, round(_ROWS * min(max(self._effort, 0.5), 10)), random))

    def _scores(self, points: np.ndarray) -> np.ndarray:
        """Return the posterior as normal scores. The parameters that the first arm does not use keep their priors."""
        priors = self.priors
        scores = np.random.default_rng([self._seed, _STREAM, 1]).standard_normal((len(points), len(priors.names)))
        scores[:, [priors.names.index(name) for name in priors.used]] = points
        return scores

    def _courses(self, found: Round, block_ends: np.ndarray) -> Courses:
        rows = self._rows(found)
        values = self.priors.values(self.priors.used, found.points[rows])
        if self._variant.solved:
            values[self._variant.solved.name] = np.concatenate([sample.solved for sample in found.samples])[rows]
        rekeys = []
        for plan, sample in zip(found.plans, found.samples, strict=True):
            times = [float(block_ends[stage.start - 1]) for stage in plan.stages[1:]]
            rekeys += [list(zip(times, keys, strict=True)) for keys in sample.keys.tolist()]
        sample_of_courses = [
            Course(given, int(found.runs[row]), rekeys[row])
            for given, row in zip(rows_of(values, len(rows)), rows.tolist(), strict=True)
        ]
        return Courses(self._subject.digest, sample_of_courses, self.priors.used, self._subject.today)

    def _shown(self, courses: Courses, series: list[Series], times: np.ndarray) -> Replayed:
        count = _SHOWN_RUNS if self._variant.population.size <= _MANY_PEOPLE and self._effort >= 1 else _SHOWN_RUNS // 2
        runs = [courses.of_run(self._seed, run) for run in range(count)]
        arm = self._variant.arm
        return replayed(self._job, 0, [arm], runs, [Rows.of(one) for one in series], times)[arm]

    def _can_widen(self, name: str, values: np.ndarray) -> tuple[bool, bool]:
        """Tell whether values clearly below, and clearly above, a parameter's prior would be possible."""
        prior = self.priors.distributions[name]
        step = 1.0 if prior.is_discrete else float(np.ptp(np.quantile(values, [0.025, 0.975]))) / 4
        low, high = prior.bounds
        below = low / 2 if is_logarithmic(prior) else low - step
        return self._is_possible(name, below), self._is_possible(name, high + step)

    def _is_possible(self, name: str, value: float) -> bool:
        if not math.isfinite(value):
            return True
        for path, formula in self._variant.formulas.items():
            is_a_number_of_people = path[0] == "initial" or path[-1] == "count"
            if is_a_number_of_people and formula.names == (name,) and value < 1 <= self._variant.values[name]:
                return False
        try:
            variant = self._job.experiment.variant_with(0, self._variant.arm, {PREFIX + name: value}, None)
            check_plan(Plan(variant, self._job.runner.networks), warns=False, run=0)
        except InputError:
            return False
        return True

    def _warnings(self) -> list[str]:
        warnings = [str(note) for note in self._subject.notes if isinstance(note, Doubt)]
        faulty = [diagnostics for diagnostics in self._diagnostics if diagnostics.faults]
        if faulty:
            count = sum(diagnostics.faults for diagnostics in faulty)
            warnings.append(
                f"{count:,} runs were impossible, and their values are ruled out. The first: {faulty[0].first_fault}"
            )
        return warnings
