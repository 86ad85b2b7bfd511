"""Say how many cases the data have, and how many are still to come."""

import numpy as np

from agentepi.analysis.findings import spread_of
from agentepi.analysis.point import Point
from agentepi.report.wording import amount, day, number, quoted, span
from agentepi.study.estimates.intervals import FEWEST_RUNS


def forecast_sentences(point: Point) -> list[str]:
    """Speak of the largest observed column, if the study follows data and that column counts new cases."""
    following = point.study.following
    series = following.largest_series if following else None
    if following is None or series is None or series.total is None:
        return []
    last_day = day(following.today - 1 if series.covers_days else following.today, point.start)
    what = point.scenario.labels.get(series.name) or f"in the column {quoted(series.name)}"
    sentence = f"Up to {last_day}, the data have a total of {number(series.total)} {what}."
    forecast = point.study.forecast(point.index).get((point.baseline, series.name))
    if forecast is None or forecast.still_to_come is None:
        return [sentence]

    to_come = forecast.still_to_come
    where = f"In {quoted(point.baseline)}, a" if point.others else "A"
    sentence += f" {where} typical run reports {amount(float(np.quantile(to_come, 0.5, method='nearest')))} more"
    sentence += f" by {day(point.end, point.start)}"
    if np.ptp(to_come) and len(to_come) >= FEWEST_RUNS:
        sentence += f" ({span(*map(amount, spread_of(to_come)))} in 9 of 10 outbreaks)"
    return [f"{sentence}."]
