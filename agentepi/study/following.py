"""What a study that follows data knows besides its runs."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

# The quantiles that the forecast hubs ask for (Bracher and others, 2021).
LEVELS = np.array([0.01, 0.025, *np.round(np.arange(0.05, 0.951, 0.05), 2), 0.975, 0.99])


class ObservedSeries(NamedTuple):
    """A column of the data, as the file gives it. The fit has not seen the rows after `today`."""

    name: str
    shows: str  # in words, such as "new entries into I"
    times: np.ndarray  # at which the rows end
    values: np.ndarray
    covers_days: bool  # each row ends at the midnight after its last day, which is its date
    total: float | None = None  # of the rows up to `today`, if they count new cases


class Forecast(NamedTuple):
    """What one column would show in one arm, in the periods of the data and in more of them up to the end."""

    times: np.ndarray  # at which the periods end
    values: np.ndarray  # [one of LEVELS, period]
    still_to_come: np.ndarray | None = None  # each run's total after `today`, if the column counts new cases


@dataclass(frozen=True)
class Following:
    """The data that the runs follow, and what the runs would show of themselves."""

    today: float  # the time of the last datum that was used
    series: list[ObservedSeries]
    forecasts: list[dict[tuple[str, str], Forecast]]  # for each sweep point, by arm and column
    warnings: list[str] = field(default_factory=list)  # the fit's, the gravest first
    notes: list[str] = field(default_factory=list)  # on how the forecast did

    @property
    def largest_series(self) -> ObservedSeries | None:
        """The column with the most in it, which stands for all on a study's page."""
        return max(self.series, key=lambda series: series.values.sum(), default=None)
