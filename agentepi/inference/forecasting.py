"""The job of a study that follows data: its runs, and what the observed columns would show of them."""

import numpy as np

from agentepi.execution.running import StudyJob
from agentepi.inference.forecast import Score, continued, quantiles, scored
from agentepi.inference.observing import Rows, shown
from agentepi.inference.replaying import replayed
from agentepi.inference.series import Series, observed_series
from agentepi.study.following import Following, Forecast, ObservedSeries
from agentepi.study.study import Study

_MOST_RUNS = 1_000  # of a point, from which its forecast is made


class ForecastingJob(StudyJob):
    """For an experiment that has its courses."""

    def finished(self, study: Study) -> Study:
        """Add the data and the forecast to the study."""
        experiment = self.experiment
        courses = experiment.courses[0]
        observed = []
        for series in self._series(0):
            words = shown(series, experiment.scenario.labels)
            values = series.as_given(series.values)
            total = float(series.values[series.times <= courses.today].sum()) if series.keys.entries else None
            observed.append(ObservedSeries(series.name, words, series.times, values, series.covers_days, total))
        forecasts = [self._forecasts(point, min(runs, _MOST_RUNS)) for point, runs in enumerate(study.runs)]
        warnings = [warning for of_point in experiment.courses for warning in of_point.warnings]
        study.following = Following(courses.today, observed, forecasts, list(dict.fromkeys(warnings)))
        return study

    def scores(self, study: Study) -> list[Score]:
        """Return how the first arm's forecast did on the rows after `until`, at the first sweep point."""
        today = self.experiment.courses[0].today
        forecast = study.forecast(0)
        arm = self.experiment.arms[0]
        scores = [scored(series, forecast[arm, series.name].values, today) for series in self._series(0)]
        return [score for score in scores if score]

    def _series(self, point: int) -> list[Series]:
        """Return the observed columns, as far as they lie within the run."""
        variant = self.experiment.variant(point, self.experiment.arms[0])
        assert variant.scenario.fit
        columns = observed_series(variant, variant.scenario.fit)[0]
        within = [series.of_rows(series.times <= variant.scenario.time.end) for series in columns]
        return [series for series in within if len(series.times)]

    def _forecasts(self, point: int, runs: int) -> dict[tuple[str, str], Forecast]:
        experiment = self.experiment
        time = experiment.variant(point, experiment.arms[0]).scenario.time
        columns = [continued(series, time.end, time.record_every or 1) for series in self._series(point)]
        if not columns:
            return {}
        courses = [experiment.course(point, run) for run in range(runs)]
        by_arm = replayed(self, point, experiment.arms, courses, list(map(Rows.of, columns)), np.zeros(1))
        forecasts = {}
        for arm, made in by_arm.items():
            for series, seen in zip(columns, made.seen, strict=True):
                is_later = series.times > experiment.courses[point].today
                still_to_come = seen[:, is_later].sum(axis=1) if series.keys.entries and is_later.any() else None
                forecasts[arm, series.name] = Forecast(series.times, quantiles(series, seen), still_to_come)
        return forecasts
