"""`follow: true`: give an experiment the courses that its runs follow, from a file beside it or from a new fit."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from agentepi.analysis.fit_findings import FitFindings
from agentepi.execution.progress import Progress
from agentepi.experiment.courses import Courses
from agentepi.experiment.experiment import Experiment
from agentepi.inference.job import FitJob, Fitted
from agentepi.inference.subject import Subject, subjects
from agentepi.report.sentences.fit_text import fit_answer, lasting_warnings
from agentepi.storage.stored_courses import COURSES, courses_text, read_courses
from agentepi.study.store import Store
from agentepi.tasks.task import Runnable

Made = TypeVar("Made")

_MOST_REMEMBERED = 4
_remembered: dict[str, Courses] = {}  # by digest, for models that are made one by one


def courses_of(fitted: Fitted) -> Courses:
    """Return a fit's courses, with the warnings that go with them."""
    return replace(fitted.courses, warnings=lasting_warnings(FitFindings(fitted)))


def courses_file(experiment: Experiment) -> dict[str, bytes]:
    """Return the file that keeps an experiment's courses, by its name, or nothing if it follows no data."""
    return {COURSES: courses_text(experiment.courses)} if experiment.courses else {}


class CourseFinder:
    """Finds the courses of some sweep points. Making one checks every fit that is needed."""

    def __init__(self, experiment: Experiment, progress: Progress, points: int, known: Mapping[str, Courses]) -> None:
        self._experiment = experiment
        self._progress = progress
        self._subjects: list[Subject] = subjects(experiment, points)
        path = Path(experiment.document.folder) / COURSES
        self._has_file = bool(experiment.document.file) and path.is_file()
        self._found = dict(known)
        if self._has_file and any(subject.digest not in known for subject in self._subjects):
            self._found |= read_courses(path)
        lacking = {subject.digest: subject for subject in self._subjects if subject.digest not in self._found}
        self._fits = {digest: FitJob(subject, progress) for digest, subject in lacking.items()}

    def experiment(self, store: Store | None = None, jobs: int | None = None, scheduler: Any = None) -> Experiment:
        """Make the fits that are needed, and return the experiment whose runs follow their courses."""
        if self._fits and self._has_file:
            self._progress.say(
                "The stored courses are not those of this model, data and version, so they are made again."
            )
        while self._fits:
            digest, job = self._fits.popitem()
            fitted = job.run(store, jobs, scheduler)
            self._progress.say(" ".join(fit_answer(FitFindings(fitted))))
            self._found[digest] = courses_of(fitted)
        courses = [self._found[subject.digest] for subject in self._subjects]
        return Experiment(self._experiment.document, self._experiment.files, courses)


class FollowingJob(Generic[Made]):
    """The job of a study or a search that follows data. It first finds the courses, and then does that job on them."""

    def __init__(
        self, experiment: Experiment, progress: Progress, points: int, job_for: Callable[[Experiment], Runnable[Made]]
    ) -> None:
        self.experiment = job_for(experiment).experiment  # which shows any fault before the fit's work
        self._finder = CourseFinder(experiment, progress, points, {})
        self._job_for = job_for

    def run(self, store: Store | None, jobs: int | None, scheduler: Any) -> Made:
        """Make the runs that the store lacks."""
        return self._job_for(self._finder.experiment(store, jobs, scheduler)).run(store, jobs, scheduler)


def followed(experiment: Experiment) -> Experiment:
    """Return the experiment with the courses of its first point, if it follows data. A new fit is kept in memory."""
    if not experiment.scenario.follow or experiment.courses:
        return experiment
    experiment = CourseFinder(experiment, Progress(), 1, _remembered).experiment(jobs=1)
    if len(_remembered) >= _MOST_REMEMBERED:
        _remembered.clear()
    _remembered[experiment.courses[0].digest] = experiment.courses[0]
    return experiment
