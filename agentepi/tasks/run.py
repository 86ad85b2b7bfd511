"""The task `run`: a study of every arm at every sweep point."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from agentepi.analysis.disease import disease_of
from agentepi.compiler.plan import Plan
from agentepi.execution.progress import Progress
from agentepi.execution.running import StudyJob
from agentepi.experiment.experiment import Experiment
from agentepi.inference.forecasting import ForecastingJob
from agentepi.report.sentences.fit_text import score_sentence
from agentepi.report.verdict import verdict_of
from agentepi.results import Results, results_of
from agentepi.storage.file_names import table_file
from agentepi.storage.folder import Intent
from agentepi.storage.opening import OpenFolder
from agentepi.storage.stored_courses import COURSES
from agentepi.study.batch import COUNTS, EFFECTS, FORECAST, SPELLS, SUMMARY
from agentepi.study.study import Study
from agentepi.study.tables import ResultTable, tables_of
from agentepi.tasks.following import FollowingJob, courses_file
from agentepi.tasks.task import Done, Runnable, SimulatingTask


class _ScoredForecastingJob(ForecastingJob):
    """Also says in words how the forecast did."""

    def finished(self, study: Study) -> Study:
        study = super().finished(study)
        assert study.following
        study.following.notes.extend(map(score_sentence, self.scores(study)))
        return study


class RunTask(SimulatingTask[Study]):
    """Runs a study."""

    folder_ending = "results"
    _first_plan: Plan | None = None  # of a study without a sweep; it has the layers that the runs have drawn

    def job(self, experiment: Experiment, progress: Progress) -> Runnable[Study]:
        """Check every arm at every point."""
        if experiment.scenario.follow:
            points = len(experiment.points)
            return FollowingJob(experiment, progress, points, partial(_ScoredForecastingJob, progress=progress))
        job = StudyJob(experiment, progress)
        if len(experiment.points) == 1:
            self._first_plan = job.runner.plan(0, experiment.arms[0])
        return job

    def intent(self) -> Intent:
        """Name the study's tables, and the most runs that a point may get."""
        scenario = self.experiment.scenario
        observers = [observer.name or observer.type for observer in scenario.observers]
        files = [table_file(table) for table in (COUNTS, SUMMARY, EFFECTS, SPELLS, *observers)]
        if scenario.follow:
            files += [table_file(FORECAST), COURSES]
        return Intent("run", files, scenario.precision.max_runs if scenario.precision else scenario.runs)

    def done(self, study: Study) -> Done[Study]:
        """Put the study's answer into words."""
        scenario = study.experiment.scenario
        warnings = list(study.warnings)
        if scenario.fit and not (scenario.draws or scenario.follow):
            warnings.insert(0, "These runs draw from the priors. To use the data, start with `agentepi fit`.")
        verdict = verdict_of(study)
        return Done(study, verdict.sentences, warnings, verdict.table)

    def tables(self, study: Study) -> Mapping[str, ResultTable]:
        """Return the counts, the summary, the effects, and the observers' tables."""
        return tables_of(study)

    def pages(self, study: Study, folder: OpenFolder) -> Mapping[str, bytes]:
        """Return the report and its figures."""
        diseases = {}
        if self._first_plan:  # measured now, so that the layers and matplotlib are not in memory together
            experiment = study.experiment
            diseases[0] = disease_of(self._first_plan, experiment.variant(0, experiment.arms[0]).solved)
            self._first_plan = None

        from agentepi.report.html_page import report_files

        return report_files(study, diseases) | courses_file(study.experiment)

    def facts(self, study: Study, folder: OpenFolder) -> Mapping[str, Any]:
        """Return the numbers of runs."""
        return {"runs": max(study.runs), "runs_at_each_point": study.runs}

    def results(self, done: Done[Study]) -> Results:
        """Return a study in memory as the API gives it."""
        study = done.product

        def picture() -> bytes:
            from agentepi.report.html_page import main_picture

            return main_picture(study)

        seed = study.experiment.scenario.seed or 0
        return results_of(Results, self.tables(study), done.verdict, seed, picture, done.table, done.warnings)
