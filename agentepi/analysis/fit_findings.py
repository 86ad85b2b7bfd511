"""What a fit found, and where it should not be trusted, as numbers."""

from functools import cached_property
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from agentepi.analysis.integrals import running_integral
from agentepi.inference.forecast import Score, quantiles, scored
from agentepi.inference.job import Fitted
from agentepi.inference.series import Series
from agentepi.scenario.parameters.distributions import Distribution

BAND_SHARES = (0.025, 0.25, 0.5, 0.75, 0.975)
WORTH_NAMING = 2.5  # standard deviations between the data and the fitted runs
_FAR_OUTSIDE = 5.0
_UNMOVED = 0.08  # the greatest distance between the distribution functions of the prior and the posterior
_HARDLY_MOVED = 0.16
_CROWDED_EDGE = 0.4  # the posterior's density there, as a share of its highest
_FLAT = 0.39  # where the median lies between an edge and the far end: 0.5 on a plateau, and 0.3 on half a bell
_FEWEST_INFECTIOUS = 3  # people, below which R cannot be read from a run

Edge = Literal["low", "high"]


class Estimate(NamedTuple):
    """One parameter's posterior: its middle 95%, and how it stands to the prior."""

    name: str
    low: float
    median: float
    high: float
    learnt: Literal["nothing", "little", "something"]
    covered: float  # the share of the prior within the interval
    edge: Edge | None = None  # of the prior, which cuts the posterior off
    is_flat: bool = False  # it reaches that edge without rising towards it


class Tangle(NamedTuple):
    """Parameters of which the data fix only a combination."""

    names: tuple[str, ...]
    correlation: float


class Comparison(NamedTuple):
    """A column beside the fitted runs, as the data file gives it. Its rows go on to the end of the run."""

    series: Series
    data: np.ndarray  # NaN after the file's last row
    bands: np.ndarray  # [one of BAND_SHARES, row]
    used: int  # the first rows, which the fit has seen
    misses: np.ndarray  # how far each of those lies from the runs, in standard deviations; 0 within the outer band
    is_rougher: bool  # the data jump about more than any usual run
    score: Score | None  # on the unseen rows
    totals: tuple[float, float]  # the lowest and the highest sum that a run gives for the used rows

    @property
    def outside(self) -> int:
        """The number of used rows that lie beyond the outer band."""
        return int(np.count_nonzero(self.misses))

    @property
    def total(self) -> float:
        """The sum of the used rows."""
        return float(self.series.values[: self.used].sum())

    @property
    def worst(self) -> int:
        """The used row that lies furthest out."""
        return int(np.argmax(self.misses))


class FitFindings:
    """All that the sentences and the figures say of a fit."""

    def __init__(self, fitted: Fitted) -> None:
        self.fitted = fitted
        priors = fitted.priors.distributions
        self.estimates = [
            _estimate(name, values, priors[name], fitted.effective) for name, values in fitted.posterior.items()
        ]
        self.tangles = self._tangles()
        pairs = zip(fitted.series, fitted.shown.seen, strict=True)
        self.comparisons = [_comparison(series, seen, fitted.today) for series, seen in pairs]
        has_outlier = any(np.any(comparison.misses > _FAR_OUTSIDE) for comparison in self.comparisons)
        self.is_misfit = fitted.is_misfit or has_outlier

    @cached_property
    def lost_at(self) -> float | None:
        """The date of the first row that the model cannot follow, if any single row shows it."""
        times = np.concatenate([comparison.series.times[: comparison.used] for comparison in self.comparisons])
        dates = np.concatenate([comparison.series.dated_at[: comparison.used] for comparison in self.comparisons])
        misses = np.concatenate([comparison.misses for comparison in self.comparisons])
        choices = [misses > _FAR_OUTSIDE, misses > WORTH_NAMING]
        if self.fitted.lost_between:
            after, until = self.fitted.lost_between
            is_lost = (after < times) & (times <= until + 1e-9)
            choices = [is_lost & (misses > WORTH_NAMING), is_lost, *choices]
        for rows in choices:
            if rows.any():
                return float(dates[rows].min())
        return None

    @cached_property
    def infected(self) -> np.ndarray:
        """The bands [one of BAND_SHARES, time] of all who have been infected."""
        return np.quantile(self.fitted.shown.infected, BAND_SHARES, axis=0, method="inverted_cdf")

    @property
    def today(self) -> int:
        """The place of the last datum's time among the fit's `times`."""
        return int(np.searchsorted(self.fitted.times, self.fitted.today))

    @cached_property
    def reproduction(self) -> np.ndarray:
        """The bands of the effective reproduction number, with NaN where too few are infectious.

        It is a run's infections for each day that someone is infectious, times the days that one infection brings.
        """
        shown = self.fitted.shown
        times = self.fitted.times
        days = running_integral(shown.infectious, times, axis=1)
        bands = np.full((len(BAND_SHARES), len(times)), np.nan)
        ended = shown.ended[:, -1]
        if not ended.any() or not days.any() or np.ptp(shown.infected, axis=1).max() == 0:
            return bands
        usual_period = days[:, -1].sum() / ended.sum()
        periods = (days[:, -1] + 5 * usual_period) / (ended + 5)  # a small run says little about its own
        reach = max(usual_period / 2, 1.5 * times[-1] / len(times))
        firsts = np.searchsorted(times, times - reach)
        lasts = np.searchsorted(times, times + reach, "right") - 1
        for place, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
            exposure = days[:, last] - days[:, first]
            runs = exposure > 0
            if np.median(exposure) >= _FEWEST_INFECTIOUS * (times[last] - times[first]) and runs.mean() > 0.9:
                infections = shown.infected[runs, last] - shown.infected[runs, first]
                bands[:, place] = np.quantile(infections / exposure[runs] * periods[runs], BAND_SHARES)
        return bands

    def _tangles(self) -> list[Tangle]:
        """Return the parameters that can make up for each other. That does little harm while each is known closely."""
        names = self.fitted.priors.names
        if len(names) < 2:
            return []
        covered = [estimate.covered for estimate in self.estimates]
        matrix = np.atleast_2d(np.corrcoef(self.fitted.scores.argsort(axis=0).argsort(axis=0).T))
        found = []
        for first, second in combinations(range(len(names)), 2):
            limit = 0.8 if max(covered[first], covered[second]) > 0.3 else 0.97
            if abs(matrix[first, second]) > limit:
                found.append(Tangle((names[first], names[second]), float(matrix[first, second])))
        explained = 1 - 1 / np.diag(np.linalg.pinv(matrix))
        group = [place for place in range(len(names)) if explained[place] > 0.7 and covered[place] > 0.3]
        if len(group) > 2 and not found:
            found.append(Tangle(tuple(names[place] for place in group), float(np.sqrt(explained[group].max()))))
        return found


def _estimate(name: str, values: np.ndarray, prior: Distribution, effective: float) -> Estimate:
    low, median, high = np.quantile(values, [0.025, 0.5, 0.975], method="inverted_cdf").tolist()
    distinct, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    shares = prior.share_up_to(distinct)
    up_to = np.cumsum(counts) / len(values)
    below = up_to - counts / len(values)
    moved = max(np.abs(up_to - shares).max(), np.abs(below - prior.share_up_to(np.nextafter(distinct, -np.inf))).max())
    moved -= 0.8 / np.sqrt(effective)  # about what a sample of the prior itself would show
    covered = float(np.diff(prior.share_up_to([np.nextafter(low, -np.inf), high]))[0])
    if moved < _HARDLY_MOVED and covered > 0.85:
        return Estimate(name, low, median, high, "nothing" if moved < _UNMOVED else "little", covered)
    edge = _edge(values, shares[places], prior)
    is_flat = False
    if edge and not prior.is_discrete:
        near, middle, far = np.quantile(shares[places], [0, 0.5, 0.95] if edge == "low" else [1, 0.5, 0.05])
        is_flat = abs(middle - near) > _FLAT * abs(far - near) and abs(far - near) > 0.1
    return Estimate(name, low, median, high, "something", covered, edge, bool(is_flat))


def _edge(values: np.ndarray, shares: np.ndarray, prior: Distribution) -> Edge | None:
    """Return the side on which the posterior is cut off by a bound, or lies far out in a tail."""
    if prior.is_discrete:
        ends = np.array([np.mean(values == bound) for bound in prior.bounds])
        ends /= np.unique(values, return_counts=True)[1].max() / len(values)
    else:
        ends = np.minimum(_crowding(values, prior.bounds), _crowding(shares, (0, 1)))
    middle = np.median(shares)
    if middle < 0.01 or ends[0] > max(_CROWDED_EDGE, ends[1]):
        return "low"
    if (middle > 0.99 and not prior.is_discrete) or ends[1] > _CROWDED_EDGE:
        return "high"
    return None


def _crowding(values: np.ndarray, bounds: tuple[float, float]) -> np.ndarray:
    """Return the density next to each bound, as a share of the highest."""
    values = np.sort(values)
    width = np.ptp(np.quantile(values, [0.025, 0.975])) / 6
    most = np.max(np.searchsorted(values, values + width, "right") - np.arange(len(values)))
    return np.array([np.sum(np.abs(values - bound) <= width) for bound in bounds]) / most


def _roots(counts: np.ndarray) -> np.ndarray:
    """Return signed square roots, on whose scale chance moves large and small counts about equally."""
    return np.sign(counts) * np.sqrt(np.abs(counts))


def _roughness(counts: np.ndarray) -> np.ndarray:
    """Return how much each series jumps about from row to row."""
    return np.sqrt(np.mean(np.diff(_roots(counts), 2) ** 2, axis=-1))


def _comparison(series: Series, seen: np.ndarray, today: float) -> Comparison:
    data = series.as_given(series.values)
    runs = series.as_given(seen)
    bands = np.quantile(runs, BAND_SHARES, axis=0, method="inverted_cdf")
    used = int(np.sum((series.times <= today) & ~np.isnan(data)))
    is_rougher = False
    if used > 5:
        is_rougher = _roughness(series.values[:used]) > np.quantile(_roughness(seen[:, :used]), 0.995)
    misses = _misses(data[:used], runs[:, :used], bands[:, :used])
    score = scored(series, quantiles(series, seen), today)
    sums = seen[:, :used].sum(axis=1)
    return Comparison(series, data, bands, used, misses, bool(is_rougher), score, (sums.min(), sums.max()))


def _misses(data: np.ndarray, runs: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Return each row's distance from the runs. Only a row beyond them all can be far outside."""
    low, middle, high, observed = map(_roots, (bands[0], bands[2], bands[-1], data))
    two_deviations = np.maximum(np.where(observed > middle, high - middle, middle - low), 0.7)
    misses = 2 * np.abs(observed - middle) / two_deviations
    is_beyond_all = (data < runs.min(axis=0)) | (data > runs.max(axis=0))
    misses = np.where(is_beyond_all, misses, np.minimum(misses, _FAR_OUTSIDE))
    return np.where((data < bands[0]) | (data > bands[-1]), misses, 0)
