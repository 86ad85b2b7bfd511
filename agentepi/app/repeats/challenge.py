"""Score a challenge: 0 for doing nothing, and 100 for the best schedule that a search finds."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agentepi.app.bounds import Deadline
from agentepi.app.lessons.lesson import BEDS_NEEDED, DAYS_OVER, Lesson
from agentepi.app.lessons.lockdowns import Lockdowns, lockdown_words
from agentepi.app.lessons.sliders import lockdown_with
from agentepi.app.play.decisions import Decisions
from agentepi.app.play.results import Result, result_of
from agentepi.app.play.visit import Visit
from agentepi.app.repeats.runs import packed, unpacked
from agentepi.app.repeats.wording import written
from agentepi.app.repeats.workshop import Job, Workshop
from agentepi.errors import InputError
from agentepi.execution.progress import Progress
from agentepi.execution.runner import Runner
from agentepi.execution.study_runs import study_request
from agentepi.experiment.experiment import Experiment
from agentepi.searching.job import SearchJob
from agentepi.simulation.driver import Stopped
from agentepi.study.batch import SUMMARY

# The search varies these parameters.
_START = "challenge_start"
_FIRST_LENGTH = "challenge_first_length"
_GAP = "challenge_gap"

_FEWEST_STEPS = 10  # The days are spent in at least so many steps, which are whole days if there are enough.
_SEARCHED_RUNS = 2_000
_JUDGING_RUNS = 20
_SECONDS = 180
_BAD_LUCK = 0.5  # The best plan has had bad luck if it saves less than this share of what it usually saves.


class BestPlan(NamedTuple):
    """The schedule that the search found, and how many beds it saves on average. That counts as 1 at least."""

    lockdowns: Lockdowns
    usual_saving: int


class Score(NamedTuple):
    """A run's points, and the sentences that explain them."""

    points: float
    sentences: list[str]
    plan: str
    """The computer's plan. The page shows it only on request, so that it spoils no second try."""


def search_job(workshop: Workshop, lesson: Lesson) -> Job:
    """Return the job that finds a challenge's best plan. The whole class shares it."""
    if not lesson.script.challenge:
        raise InputError("this lesson is no challenge")
    return workshop.long_job(("search", lesson.key), best_plan, lambda: (packed(search_of(lesson)),))


def search_of(lesson: Lesson) -> Experiment:
    """Write the search for the best plan. All the days are spent, in two lockdowns. With no gap, they are one."""
    assert lesson.script.challenge
    days = lesson.script.challenge.days
    step = 1 if days >= _FEWEST_STEPS else days / _FEWEST_STEPS
    latest = max(lesson.plan.end / 2, step)
    vary = {
        f"parameters.{_START}": {"from": 0, "to": latest, "step": step},
        f"parameters.{_FIRST_LENGTH}": {"from": step, "to": days - step, "step": step},
        f"parameters.{_GAP}": {"from": 0, "to": latest, "step": step},
    }
    lockdown = lockdown_with(lesson, {})
    first = {**lockdown, "start": f"${_START}", "end": f"${_START} + ${_FIRST_LENGTH}"}
    second = {**lockdown, "start": f"${_START} + ${_FIRST_LENGTH} + ${_GAP}", "end": f"${_START} + ${_GAP} + {days}"}

    document = lesson.experiment.document
    keys = {
        "parameters": {**(document.data.get("parameters") or {}), _START: step, _FIRST_LENGTH: step, _GAP: step},
        "arms": {"nothing": [], "schedule": [first, second]},
        "search": {"vary": vary, "minimise": BEDS_NEEDED, "budget": _SEARCHED_RUNS},
        "runs": _JUDGING_RUNS,
    }
    return Experiment(replace(document, data={**document.data, **keys}), lesson.experiment.files)


def best_plan(package: bytes) -> BestPlan:
    """Run a search that `search_of` wrote."""
    experiment = unpacked(package)
    deadline = Deadline(_SECONDS)
    try:
        best_values = SearchJob(experiment, Progress(), deadline).run(None, 1).best
        saving = _mean_saving(experiment, best_values, deadline)
    except Stopped:
        raise InputError("the search for this challenge's best plan takes too long. Use fewer people") from None

    schedule = experiment.variant_with(0, "schedule", best_values, 0).scenario.arms["schedule"]
    days = []
    for lockdown in schedule.interventions:
        days += [round(lockdown.start, 6), round(lockdown.end or 0, 6)]
    first_start, first_end, second_start, second_end = days
    lockdowns: Lockdowns = ((first_start, first_end), (second_start, second_end))
    if first_end == second_start:
        lockdowns = ((first_start, second_end),)
    return BestPlan(lockdowns, max(1, round(saving)))


def _mean_saving(search: Experiment, values: dict[str, float], deadline: Deadline) -> float:
    """Return how many beds the schedule with these values saves on average."""
    document = search.document
    for key, value in values.items():
        document = document.with_value(key, value, key)
    data = {key: value for key, value in document.data.items() if key != "search"}
    runner = Runner(Experiment(replace(document, data=data), search.files), deadline)
    savings = []
    for run in range(_JUDGING_RUNS):
        batch = runner.make(study_request(0, run, run + 1), _SECONDS)
        if not batch.runs.size:
            raise Stopped
        savings.append(batch.tables[0, SUMMARY][BEDS_NEEDED] - batch.tables[1, SUMMARY][BEDS_NEEDED])
    return float(np.mean(savings))


def scored(visit: Visit, lesson: Lesson, best: BestPlan) -> Score | None:
    """Score a visit to this challenge. Return None until its run has ended."""
    if visit.model.running or visit.lesson is not lesson:
        return None
    return score_of(lesson, result_of(visit), best)


def score_of(lesson: Lesson, result: Result, best: BestPlan) -> Score:
    """Compare a run with the best plan and with doing nothing.

    All three have the student's own luck, so that a mild epidemic earns nothing.
    """
    assert lesson.script.challenge
    planned = Visit(lesson, Decisions(result.luck, lesson.first_arm, lockdowns=best.lockdowns), lesson.plan.end)
    with_plan, with_nothing = (measures[BEDS_NEEDED] for measures in planned.measures())
    needed = result.measures[lesson.measures[BEDS_NEEDED]]
    days_over = result.measures[lesson.measures[DAYS_OVER]]

    sentences = [
        _beds_sentence(needed, lesson.script.challenge.beds, days_over),
        f"With the same luck, doing nothing needs {written(with_nothing)} beds, and scores 0.",
    ]
    if _had_bad_luck(with_plan, with_nothing, best.usual_saving):
        sentences.append(
            f"The computer's best plan had bad luck this time, and needs {written(with_plan)}. "
            f"On average it saves {best.usual_saving}, so you score 100 if you save as many."
        )
    else:
        sentences.append(f"The computer's best plan needs {written(with_plan)}, and scores 100.")
        if needed < with_plan:
            sentences.append("You beat it! The computer locks down on the same days, whatever its luck.")
    if needed > with_nothing:
        sentences.append("You needed more than with no lockdown. Run it 200 times, to see whether that was bad luck.")
    points = points_for(needed, with_plan, with_nothing, best.usual_saving)
    return Score(points, sentences, f"It locks down {lockdown_words(best.lockdowns)}.")


def _beds_sentence(needed: float, beds: int, days_over: float) -> str:
    if needed <= beds:
        return f"Everyone got a bed: you needed {written(needed)} of the {beds}."
    how_long = "1 day" if written(days_over) == "1" else f"{written(days_over)} days"
    return f"You needed {written(needed)} beds, but there are only {beds}. For {how_long}, some people had no bed."


def _had_bad_luck(with_plan: float, with_nothing: float, usual_saving: int) -> bool:
    return with_nothing - with_plan < _BAD_LUCK * usual_saving


def points_for(needed: float, with_plan: float, with_nothing: float, usual_saving: int = 1) -> float:
    """Give points in proportion to the beds saved, so that with any luck each bed fewer scores more.

    Saving as many beds as the best plan scores 100. If that plan had bad luck, its usual saving takes that place.
    """
    full_saving = with_nothing - with_plan
    if _had_bad_luck(with_plan, with_nothing, usual_saving):
        full_saving = usual_saving
    points = 100 * (with_nothing - needed) / full_saving
    if full_saving <= 100:
        return round(points)
    return round(points, math.ceil(math.log10(full_saving / 100)))  # One bed is worth less than a point.
