"""Schedules on runs that the search never saw. These are the runs that `agentepi run best.yaml` makes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from agentepi.execution.trials import Answers, Trial, TrialJob
from agentepi.searching.axes import Place
from agentepi.searching.problem import Limit, Problem
from agentepi.study.estimates.effects import Effect, paired_effect
from agentepi.study.estimates.intervals import Interval, Sample, mean_interval
from agentepi.study.study import samples_of

_CURVE_POINTS = 241


@dataclass(frozen=True)
class Judged:
    """The runs of one arm at one schedule."""

    place: Place
    samples: dict[str, Sample]
    curves: np.ndarray  # the prevalence: [run, time]
    aim_curves: np.ndarray | None  # the same for the problem's `main_measure`, if that is a count of its own
    is_over: bool  # nobody is infected at the end of any run

    def mean(self, measure: str, runs: int | None = None) -> float:
        """Return a measure's mean over all runs, or over so many first ones."""
        return float(self.samples[measure].values[:runs].mean())

    def interval(self, measure: str) -> Interval:
        """Return the 95% interval of a measure's mean."""
        return mean_interval(self.samples[measure])

    def against(self, other: "Judged", measure: str) -> Effect:
        """Return the paired difference from another schedule, on the runs that both have."""
        before = other.samples[measure]
        after = self.samples[measure]
        runs = min(len(before.values), len(after.values))
        return paired_effect(Sample(before.values[:runs], before.unseen), Sample(after.values[:runs], after.unseen))

    def broken(self, limits: list[Limit]) -> list[Limit]:
        """Return the bounds that its means break."""
        return [limit for limit in limits if limit.excess(self.mean(limit.measure)) > 0]

    def newly_broken(self, other: "Judged", limits: list[Limit]) -> list[Limit]:
        """Return the bounds that the other schedule meets, and that the paired difference from it breaks."""
        broken = []
        for limit in limits:
            before = other.mean(limit.measure)
            after = before + self.against(other, limit.measure).difference
            if limit.excess(before) <= 0 < limit.excess(after):
                broken.append(limit)
        return broken


class Judge:
    """Runs schedules on a study's own run numbers. Any `changes` are other values for dotted keys.

    The *reference* is the first arm. If that is the arm searched, it is that arm with its values as written.
    """

    def __init__(self, job: TrialJob, problem: Problem) -> None:
        self._job = job
        self._problem = problem
        self._baseline = job.experiment.arms[0]
        self.plan = job.runner.plan(0, problem.arm)
        self._scenario = job.experiment.variant(0, problem.arm).scenario
        self.prevalent = list(self.plan.prevalent)
        self.spent = 0
        self.times = np.linspace(0, self.plan.end, _CURVE_POINTS)
        self.arms = [problem.arm]
        if any(measure.endswith("_after") for measure in problem.measures):
            # These count from the first intervention of any arm, so they need every arm beside them.
            self.arms = job.experiment.arms

    def schedules(self, places: Sequence[Place], runs: int, **changes: Any) -> dict[Place, Judged]:
        """Run some schedules, and return those that are possible."""
        trials = []
        for place in places:
            trials += self._trials(self._problem.values(place) | changes, runs)
        if not trials:
            return {}
        answers = self._ask(trials, self.arms, skip_faults=True)[self._problem.arm]
        impossible = {position // runs for position in answers.faults}
        judged = {}
        for index, place in enumerate(places):
            if index not in impossible:
                judged[place] = self._judged(place, answers, slice(index * runs, (index + 1) * runs))
        return judged

    def with_reference(self, place: Place, runs: int, **changes: Any) -> tuple[Judged, Judged]:
        """Run a schedule and the reference."""
        arm = self._problem.arm
        arms = list(dict.fromkeys([self._baseline, *self.arms]))
        answers = self._ask(self._trials(self._problem.values(place) | changes, runs), arms)
        schedule = self._judged(place, answers[arm], slice(None))
        if arm == self._baseline:
            answers = self._ask(self._trials(changes, runs), arms)
        return schedule, self._judged(place, answers[self._baseline], slice(None))

    def _trials(self, values: dict[str, Any], runs: int) -> list[Trial]:
        return [Trial(values, run) for run in range(runs)]

    def _ask(self, trials: list[Trial], arms: list[str], skip_faults: bool = False) -> dict[str, Answers]:
        self.spent += len(trials) * len(arms)
        return self._job.ask(trials, arms, self.times.tolist(), skip_faults)

    def _judged(self, place: Place, answers: Answers, rows: slice) -> Judged:
        measures = {name: values[rows] for name, values in answers.measures.items()}
        runs = len(measures["peak"])
        for name in self._problem.measures:
            measures.setdefault(name, np.zeros(runs))  # such as the time under an intervention that this arm lacks

        def people_in(states: Sequence[str]) -> np.ndarray:
            nobody = np.zeros((runs, len(self.times)))
            return sum((answers.counts[state][rows] for state in states), nobody)

        infected = people_in(self.plan.infected)
        prevalence = people_in(self.plan.prevalent)
        is_over = not infected[:, -1].any() and not prevalence[:, -1].any()
        samples = samples_of(self._scenario, self.plan, measures, first_cases=infected[0, 0])
        aim_curves = self._course_of(self._problem.main_measure, answers)
        return Judged(place, samples, prevalence, None if aim_curves is None else aim_curves[rows], is_over)

    def _course_of(self, measure: str, answers: Answers) -> np.ndarray | None:
        """Return the count behind an outcome or a final number, as [run, time]. Other measures have none."""
        tally = self._scenario.tallies.get(measure)
        if tally is None:
            is_final = measure.startswith("final_") and measure not in self._scenario.outcomes
            return answers.counts.get(measure.removeprefix("final_")) if is_final else None
        if tally.kind == "entries":
            return answers.entries[measure]
        if tally.kind == "person_days":
            return cumulative_trapezoid(answers.levels[measure], self.times, axis=1, initial=0)
        return answers.levels[measure]
