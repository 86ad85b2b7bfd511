"""What the figures over time show: each arm's curves, the theories beside them, and notes for the caption."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from agentepi.analysis.mean_curves import PREVALENCE, Schedule, columns_of, crossing, mean_curve, schedule_of
from agentepi.analysis.point import Point
from agentepi.components.theory import Theory
from agentepi.report.labels import Labels
from agentepi.report.wording import counted, fault, listed, number, quoted


class ArmCurves:
    """The curves of one point. `level` is the prevalence at which the runs meet, if they are aligned."""

    def __init__(self, point: Point, models: Sequence[str | Theory]) -> None:
        self.point = point
        self.labels = Labels(point.scenario)
        self.notes: list[str] = []
        self.looks: dict[str, dict[str, Any]] = {}  # of arms that are not to be drawn in the usual way
        self.models: list[str] = []  # the theories that fit some arm
        self.level = self._level()
        self.of = {arm: mean_curve(point, arm, self.level) for arm in point.arms}
        self.sampled = len(self.of[point.baseline].shifts)
        if self.level:
            self._note_alignment(self.level)
        for model in models:
            self._add_theory(model)

    @cached_property
    def schedules(self) -> dict[str, Schedule]:
        """When each arm was under any policy that is worth a shade."""
        schedules = {}
        for arm, curve in self.of.items():
            policies = [policy for policy in self.point.shaded_policies if policy.arm == arm]
            schedules[arm] = schedule_of(self.point, policies, curve.shifts)
        return schedules

    @property
    def common_schedule(self) -> Schedule | None:
        """The one schedule of all arms that have any, if they agree."""
        schedules = [schedule for schedule in self.schedules.values() if not schedule.is_empty]
        if schedules and all(schedule.is_same_as(schedules[0]) for schedule in schedules):
            return schedules[0]
        return None

    def _level(self) -> float | None:
        point = self.point
        asked = point.scenario.report.align_at
        if asked is None:
            return None
        level = asked.of(point.people)
        if any(point.prevalence(arm, point.curves[arm].sample).max() >= level for arm in point.arms):
            return level
        self.notes.append(f"No run reached a recorded prevalence of {number(level)}, so they are not aligned.")
        return None

    def _note_alignment(self, level: float) -> None:
        among = f"the first {self.sampled:,} runs" if self.sampled < self.point.runs else counted(self.sampled, "run")
        left_aside = []
        for arm, curve in self.of.items():
            where = f" in {quoted(arm)}" if self.point.others else ""
            left_aside.append(f"{self.sampled - curve.kept:,}{where}")
        self.notes.append(
            f"The runs are shifted in time to meet where their prevalence first reaches {number(level)}. "
            f"Of {among}, those that never reach it are left out: {listed(left_aside)}."
        )

    def _add_theory(self, model: str | Theory) -> None:
        from agentepi.experiment.solving import solve_variants  # this loads SciPy's solvers, which few reports need

        point = self.point
        name = model if isinstance(model, str) else model.type
        try:
            solutions = solve_variants(point.study.experiment, model, skip_misfits=True, points=[point.index])
        except Exception as error:  # the runs are worth more than any theory
            self.notes.append(f"The model {quoted(name)} is not drawn: {fault(error).rstrip('.')}.")
            return
        label = name.replace("_", " ")
        if label in self.models:  # the same model with other keys
            label += f" ({len(self.models) + 1})"

        arms_by_obstacle: dict[str, list[str]] = {}
        for solved in solutions:
            if obstacle := solved.misfit or self._add_solution(label, solved.arm, solved.columns):
                arms_by_obstacle.setdefault(obstacle, []).append(quoted(solved.arm))
        for obstacle, arms in arms_by_obstacle.items():
            where = f" for {listed(arms)}" if len(arms) < len(point.arms) else ""
            self.notes.append(f"The model {quoted(name)} is not drawn{where}: {obstacle}.")
        if any(label in curve.theory for curve in self.of.values()):
            self.models.append(label)

    def _add_solution(self, label: str, arm: str, solution: Mapping[str, np.ndarray]) -> str | None:
        """Put a theory's curve beside an arm's, or return why that cannot be done."""
        times = solution["time"]
        counts = np.column_stack([solution[state] for state in self.point.states])
        columns = columns_of(self.point, arm, times, counts, tallied={})
        shift = crossing(times, columns[:, PREVALENCE], self.level) if self.level else 0
        if np.isnan(shift):
            return "it never reaches that prevalence"
        self.of[arm].theory[label] = times - shift, columns
        return None
