"""The data's columns, placed in the run's time and checked against what they are said to show."""

import re
from dataclasses import dataclass, replace

import numpy as np

from agentepi.components.dated_tables import in_run_time
from agentepi.components.dates import as_date, spelt
from agentepi.components.personal_keys import where_in_words
from agentepi.errors import InputError
from agentepi.inputs.origin import Doubt, count, quote
from agentepi.scenario.fit_keys import FitKeys, Observed
from agentepi.scenario.variant import Variant

_SOUNDS_CUMULATIVE = re.compile(r"(?i)(?<![a-z])cum|total|to.?date")
_FEWEST_TO_JUDGE = 6  # rows
_FEWEST_TO_JUDGE_IF_NAMED = 3
_FEWEST_WEEKLY_REPORTS = 3
_IF_A_CODE = "If that stands for no value, list it under `missing`."


@dataclass(frozen=True)
class Series:
    """The observed rows of one column. A row of entries holds those after its start, up to its time.

    A dated row of entries ends with its day, so a row that is dated with `time.end` ends one day after the run.
    """

    name: str
    keys: Observed
    starts: np.ndarray
    times: np.ndarray
    values: np.ndarray
    covers_days: bool = False  # each row ends at the midnight after its last day

    @property
    def dated_at(self) -> np.ndarray:
        """The time that names each row: the beginning of its last day, if it covers whole days."""
        return self.times - 1 if self.covers_days else self.times

    def of_rows(self, rows: np.ndarray) -> "Series":
        """Return some of the rows."""
        return replace(self, starts=self.starts[rows], times=self.times[rows], values=self.values[rows])

    def as_given(self, values: np.ndarray) -> np.ndarray:
        """Return values by row as the column has them, which is as running totals if it is cumulative."""
        return np.cumsum(values, axis=-1) if self.keys.cumulative else values


def observed_series(variant: Variant, fit: FitKeys) -> tuple[list[Series], list[str]]:
    """Return the observed columns, and notes on how they were read. The Doubts among the notes are warnings."""
    notes = list(fit.cases.table.origin.notes)
    with variant.document.placing("fit", "data"):
        series = [_Column(variant, fit, name, notes).series() for name in fit.observe]
    return series, list(dict.fromkeys(notes))


def used_rows(variant: Variant, columns: list[Series]) -> list[Series]:
    """Return the columns without their rows after `until`. A date takes in the rows that bear it."""
    fit = variant.scenario.fit
    if fit is None or fit.until is None:
        return columns
    is_date = as_date(variant.document.data["fit"]["until"]) is not None
    used = []
    for series in columns:
        rows = (series.dated_at if is_date else series.times) <= fit.until + 1e-9
        if rows.any():
            used.append(series.of_rows(rows))
    if not used:
        first = spelt(min(series.dated_at[0] for series in columns), variant.scenario.time.start)
        with variant.document.placing("fit", "until"):
            raise InputError(f"this leaves no data, which begin at {first}")
    return used


@dataclass(frozen=True)
class _Rows:
    """Rows of one column in order of time. A value that was not observed is NaN."""

    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray
    lines: np.ndarray

    def take(self, rows: np.ndarray) -> "_Rows":
        return _Rows(self.starts[rows], self.ends[rows], self.values[rows], self.lines[rows])

    def observed(self) -> "_Rows":
        return self.take(~np.isnan(self.values))


class _Column:
    """Makes the Series of one column, and adds to the notes what it does to the rows."""

    def __init__(self, variant: Variant, fit: FitKeys, name: str, notes: list[str]) -> None:
        self._name = name
        self._keys = fit.observe[name]
        self._notes = notes
        self._time = variant.scenario.time
        self._people = variant.population.size
        self._origin = fit.cases.table.origin
        self._takes_all_rows = not fit.data.only
        self._read = fit.cases.columns[name]
        self._is_never_negative = self._keys.noise is None or self._keys.noise.type != "normal"
        periods = self._read.periods
        if self._keys.count or self._keys.cumulative:
            periods = periods.as_written()
        self._periods = in_run_time(periods, self._time.start, self._origin)
        self._covers_days = not self._keys.count and bool((self._periods.ends > self._periods.moments).any())

    def series(self) -> Series:
        """Return the observed rows that lie within the run."""
        if self._periods.remark and not self._keys.count:
            self._notes.append(self._periods.remark)
        if self._read.is_list:
            rows = self._of_list()
        elif self._keys.count:
            rows = self._of_counts()
        elif self._keys.cumulative:
            rows = self._of_totals()
        else:
            rows = self._of_new_entries()
        return Series(self._name, self._keys, rows.starts, rows.ends, rows.values, self._covers_days)

    def _fault(self, cause: str, line: int | np.integer | None = None) -> InputError:
        return self._origin.error(cause, line)

    def _doubt(self, sentence: str) -> None:
        self._notes.append(Doubt(sentence))

    def _spelt(self, end: float) -> str:
        """Return the date or time that names a row with this end."""
        if not self._periods.is_dated:
            return f"{end:g}"
        return spelt(end - 1 if self._covers_days else end, self._time.start)

    def _all_rows(self, starts: np.ndarray) -> _Rows:
        return _Rows(starts, self._periods.ends, self._read.values, self._read.lines)

    def _up_to_end(self, rows: _Rows) -> _Rows:
        """Leave out the rows after the run. The day on which it ends still counts."""
        last_end = self._time.end + 1 if self._covers_days else self._time.end
        late = rows.take(rows.ends > last_end).observed()
        if len(late.ends) == len(rows.observed().ends):
            end = spelt(self._time.end, self._time.start if self._periods.is_dated else None)
            cause = f"the data begin at {self._spelt(late.ends[0])}, but the run ends at {end}."
            raise self._fault(f"{cause} Raise 'time.end', or check the times.", late.lines[0])
        if len(late.ends):
            self._note_left_out(late, "after the run")
        return rows.take(rows.ends <= last_end)

    def _from_start(self, rows: _Rows) -> _Rows:
        """Leave out the rows before the run.

        A row that only begins before the run counts whole if the outbreak begins with it, and is left out otherwise.
        """
        is_early = rows.ends <= 0 if self._covers_days else rows.ends < 0
        if np.nansum(rows.values[is_early]) > 0:
            is_early |= rows.starts < 0
        early = rows.take(is_early).observed()
        kept = rows.take(~is_early)
        if not len(kept.observed().ends):
            cause = f"the data end at {self._spelt(early.ends[-1])}, and no row lies within the run."
            advice = "Give an earlier 'time.start'." if self._periods.is_dated else "Shift the times."
            raise self._fault(f"{cause} {advice}", early.lines[-1])
        if len(early.ends):
            self._note_left_out(early, "before the run")
        if self._covers_days and kept.starts[0] < 0 and kept.values[0] > 0:
            place = self._origin.row(kept.lines[0])
            self._notes.append(f"The days of {place} begin before the run. All its cases count as after time 0.")
        return replace(kept, starts=np.maximum(kept.starts, 0))

    def _note_left_out(self, rows: _Rows, when: str) -> None:
        span = " to ".join(dict.fromkeys(map(self._spelt, rows.ends[[0, -1]])))
        self._notes.append(f"Left out {count(len(rows.ends), 'row')} of {quote(self._name)} {when}: {span}.")

    def _after_time_zero(self, rows: _Rows) -> _Rows:
        """Return the observed rows that take time. What shows at time 0 is the scenario's `initial`."""
        rows = rows.observed()
        if (at_zero := rows.values[rows.ends == 0].sum()) > 0:
            cases = f"{count(at_zero, 'case')} of {quote(self._name)}"
            self._doubt(f"Left out {cases} at time 0, since those who start in a state are no entries.")
        if not (rows.ends > 0).any():
            raise self._fault(f"{quote(self._name)} has nothing after time 0.")
        return rows.take(rows.ends > 0)

    def _of_list(self) -> _Rows:
        if self._keys.count:
            raise self._fault(f"a list of cases shows entries. Observe {quote(self._name)} with 'entries'.")
        if self._keys.where and self._takes_all_rows:
            self._doubt(
                f"{quote(self._name)} is compared with only some people ({where_in_words(self._keys.where)}), but "
                "every row of the list counts as a case. If it lists others too, choose rows with `only` under `data`."
            )
        rows = self._all_rows(self._starts())
        rows = self._from_start(self._up_to_end(rows))
        # There were no cases between time 0 and the first row.
        quiet_ends = np.arange(rows.starts[0], 0, rows.starts[0] - rows.ends[0] or -1)[::-1]
        ends = np.append(quiet_ends, rows.ends)
        nothing = np.zeros(len(quiet_ends), np.int64)
        rows = _Rows(np.append(0, ends[:-1]), ends, np.append(nothing, rows.values), np.append(nothing, rows.lines))
        last = self._spelt(ends[-1])
        self._notes.append(f"Counted {count(rows.values.sum(), 'case')}. The time after {last} is not observed.")
        return self._after_time_zero(rows)

    def _of_counts(self) -> _Rows:
        moments = self._periods.moments
        rows = _Rows(moments, moments, self._read.values, self._read.lines)
        rows = self._from_start(self._up_to_end(rows)).observed()
        negative = np.flatnonzero(rows.values < 0)
        if self._is_never_negative and negative.size:
            raise self._fault(f"{quote(self._name)} is negative here. {_IF_A_CODE}", rows.lines[negative[0]])
        too_large = np.flatnonzero(rows.values > self._people)
        if self._keys.noise is None and too_large.size:
            cause = f"{quote(self._name)} is {rows.values[too_large[0]]:,.10g} here"
            raise self._fault(f"{cause}, but there are only {self._people:,} people.", rows.lines[too_large[0]])
        return rows

    def _of_totals(self) -> _Rows:
        """Return the rise of each total since the one before, which may lie before the run."""
        totals = self._up_to_end(self._all_rows(self._periods.ends)).observed()
        if self._is_never_negative:
            self._refuse_falling(totals)
            totals = self._without_revised(totals)
        starts = np.append(min(totals.ends[0], 0), totals.ends[:-1])
        rises = replace(totals, starts=starts, values=np.diff(totals.values, prepend=0))
        return self._after_time_zero(self._from_start(rises))

    def _refuse_falling(self, totals: _Rows) -> None:
        falls = np.flatnonzero(np.diff(totals.values) < 0) + 1
        if totals.values.min() < 0:
            raise self._fault(
                f"{quote(self._name)} is negative here. {_IF_A_CODE}", totals.lines[totals.values.argmin()]
            )
        if totals.values[-1] < totals.values.max() / 2 or len(falls) > max(2, (len(totals.values) - 1) / 4):
            cause = f"{quote(self._name)} falls too much to be a running total."
            raise self._fault(f"{cause} If it holds new cases, remove 'cumulative'.", totals.lines[falls[0]])

    def _without_revised(self, totals: _Rows) -> _Rows:
        lowest_later = np.minimum.accumulate(totals.values[::-1])[::-1]
        stands = totals.values <= lowest_later
        if not stands.all():
            place = self._origin.row(totals.lines[np.argmax(np.diff(totals.values) < 0) + 1])
            rows = count(np.sum(~stands), "earlier row")
            self._doubt(f"{quote(self._name)} is revised downward at {place}. Left out {rows} above a later total.")
        return totals.take(stands)

    def _of_new_entries(self) -> _Rows:
        self._refuse_totals()
        all_rows = self._all_rows(self._starts())
        rows = self._from_start(self._up_to_end(all_rows))
        self._tell_of_missing_rows(rows)
        self._doubt_weekly_reports(rows)
        rows = rows.observed()
        if self._is_never_negative and (rows.values < 0).any():
            has_earlier_cases = np.nansum(all_rows.values[all_rows.ends < rows.ends[0]]) > 0
            rows = self._corrected(rows, has_earlier_cases)
        return self._after_time_zero(rows)

    def _corrected(self, rows: _Rows, has_earlier_cases: bool) -> _Rows:
        """Join each negative row with as many rows before it as it takes back."""
        starts = rows.starts.copy()
        values = rows.values.copy()
        kept: list[int] = []
        for row in range(len(values)):
            while values[row] < 0 and kept and rows.ends[kept[-1]] == starts[row]:
                earlier = kept.pop()
                values[row] += values[earlier]
                starts[row] = starts[earlier]
            if values[row] >= 0:
                kept.append(row)
            elif has_earlier_cases and not kept:
                place = self._origin.row(rows.lines[row])
                self._doubt(f"Left out {quote(self._name)} up to {place}, which takes back cases from before the run.")
            else:
                cause = f"{quote(self._name)} is negative here, by more than the rows before it hold."
                raise self._fault(f"{cause} {_IF_A_CODE}", rows.lines[row])
        place = self._origin.row(rows.lines[np.argmax(rows.values < 0)])
        self._doubt(f"{quote(self._name)} is negative at {place}. Took that as a correction of the rows before.")
        return replace(rows, starts=starts, values=values).take(np.array(kept, int))

    def _usual_gap(self) -> float | None:
        """Return the time between most rows, or None if they are irregular."""
        gaps = np.diff(self._periods.ends)
        if not len(gaps):
            return None
        usual = np.quantile(gaps, 0.5, method="lower")
        return float(usual) if np.mean(np.isclose(gaps, usual)) > 0.5 else None

    def _starts(self) -> np.ndarray:
        """Return when each row begins: with its own week or month, or else where the row before ends."""
        if self._periods.starts is not None:
            return self._periods.starts
        ends = self._periods.ends
        return np.append(self._first_start(), ends[:-1])

    def _first_start(self) -> float:
        """Let the first row reach back as far as the others do. Among irregular rows, time 0 may be nearer."""
        ends = self._periods.ends
        gaps = np.diff(ends)
        if usual := self._usual_gap():
            return ends[0] - usual
        if self._covers_days and (not len(gaps) or gaps.min() == 1):
            return ends[0] - 1
        if len(gaps) and ends[0] > gaps.max():
            return ends[0] - np.quantile(gaps, 0.5, method="lower")
        return min(ends[0], 0)

    def _tell_of_missing_rows(self, rows: _Rows) -> None:
        if self._periods.starts is not None:
            if len(after_gaps := rows.lines[1:][rows.starts[1:] > rows.ends[:-1]]):
                self._notes.append(f"Rows are missing before {self._places(after_gaps)}. Their days are not observed.")
        elif usual := self._usual_gap():
            rows = rows.observed()
            if len(after_gaps := rows.lines[rows.ends - rows.starts > 1.5 * usual]):
                self._doubt(
                    f"Rows are missing before {self._places(after_gaps)}. A row holds all cases since the row before. "
                    "If the missing ones were not observed, or had no cases, add them with an empty cell or with 0."
                )

    def _doubt_weekly_reports(self, rows: _Rows) -> None:
        """Warn of daily rows of which every seventh is filled, since that one may hold its whole week."""
        filled = rows.observed()
        is_lone_day = (np.diff(filled.ends) == 7) & (filled.ends - filled.starts == 1)[1:]
        if is_lone_day.sum() >= _FEWEST_WEEKLY_REPORTS:
            place = self._origin.row(filled.lines[is_lone_day.argmax() + 1])
            self._doubt(
                f"From {place}, {quote(self._name)} is filled once a week, and each value was read as one day's. If "
                "it is the whole week's, remove the empty rows, or observe the running total."
            )

    def _places(self, lines: np.ndarray) -> str:
        first = self._origin.row(lines[0])
        return f"{first} and {len(lines) - 1} more" if len(lines) > 1 else first

    def _refuse_totals(self) -> None:
        """Refuse, or warn of, new cases that look like a running total. All of the file is judged, not only the run."""
        values = self._read.values[~np.isnan(self._read.values)]
        steps = np.diff(values)
        is_named = _SOUNDS_CUMULATIVE.search(self._name)
        fewest = _FEWEST_TO_JUDGE_IF_NAMED if is_named else _FEWEST_TO_JUDGE
        if self._keys.cumulative is not None or len(values) < fewest:
            return
        if np.mean(steps < 0) > 0.1 or values[-1] < 0.9 * values.max() or values[-1] <= values[0]:
            return
        cause = f"{quote(self._name)} hardly ever falls, so it looks cumulative. If it is, give `cumulative: true`"
        levels_off = values.max() >= 10 and steps[-2:].max() < steps.max() / 2
        if is_named or levels_off or values.sum() > self._people:
            raise self._fault(f"{cause}; if it holds new cases, give `cumulative: false`.")
        self._doubt(f"{cause}. It was read as new cases.")
