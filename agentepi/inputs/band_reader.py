"""Read a table with a number for each band of ages or sizes, as statistical offices publish it."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from agentepi.errors import InputError
from agentepi.inputs.files.cells import cell_text
from agentepi.inputs.options import FileOptions
from agentepi.inputs.origin import Origin, count, listing, quote
from agentepi.inputs.small_tables import rows_of
from agentepi.inputs.sources import origin_of
from agentepi.inputs.tables.band_columns import value_columns, with_upper_ends
from agentepi.inputs.tables.band_layout import Layout, lay_out, usual_lows
from agentepi.inputs.tables.band_table import BandTable, age_table, finest_bands, size_table
from agentepi.inputs.tables.bands import OLDEST, Band, band_of
from agentepi.inputs.tables.breakdowns import (
    ask_to_choose,
    is_sex_column,
    is_sum_of,
    is_total,
    name_of,
    sex_of,
    telling_columns,
    with_one_spelling,
)
from agentepi.inputs.tables.published import as_table, has_numbers, is_amount, numbers_or_nan, published_numbers

_MOST_BANDS = 500
_LONGEST_SLIP = 25  # characters; a longer label with a digit is a remark, not a mistyped band
_SHORTEST_LIFE = 70
_STATISTIC = re.compile(r"median|mean|average|ratio|percent|%", re.IGNORECASE)
_NOTICEABLE = 0.02  # the share of the whole from which numbers that are left out get a warning


def read_bands(source: Any, what: str, column: str | int | None, options: FileOptions) -> BandTable:
    """Read a file or a mapping. `what` is `ages` or `sizes` for counts or shares, or `rates` for shares of each age."""
    origin = origin_of(source, options)
    if isinstance(source, dict):
        layout = _listed(source, origin)
    else:
        rows, separator = rows_of(source, options, origin)
        layout = lay_out(rows, what, column, options, origin, separator)
    return _Reading(layout, what, column, options.decimal).band_table()


def _listed(source: dict[Any, Any], origin: Origin) -> Layout:
    rows = [(row, [str(key), cell_text(value)]) for row, (key, value) in enumerate(source.items())]
    for row, (label, _) in rows:
        if band_of(label) is None:
            raise _no_band(label, origin, row)
    return Layout(as_table(rows, None, origin, None), 0)


def _no_band(label: str, origin: Origin, line: int) -> InputError:
    return origin.error(f"{quote(label)} is not a band. Write it as 5, 5-9, [5,10) or 85+.", line)


class _Reading:
    """The steps from a laid-out table to one number for each band.

    `table` holds the rows of bands, and `bands` the band of each. Rows that are left out stay in `layout`.
    """

    def __init__(self, layout: Layout, what: str, column: str | int | None, decimal: str | None) -> None:
        self.layout = layout
        self.what = what
        self.decimal = decimal
        self.origin = layout.table.origin
        self.wanted = None if column is None else layout.table.find(column)
        self.label_column = layout.label_column
        self.rows = np.array([row for row, label in enumerate(layout.labels) if label], np.intp)
        self.bands = [label.band for label in layout.labels if label]
        self.table = replace(layout.table)
        self.table.keep(self.rows)

    def band_table(self) -> BandTable:
        """Return the finest bands of the table, with the sexes added up."""
        self._refuse_mistyped_labels()
        taken = self._settle_bands()
        lines: dict[Band, int] = {}
        for band, line in zip(self.bands, self.table.lines.tolist(), strict=True):
            lines.setdefault(band, line)
        self.origin.within(len(lines), _MOST_BANDS, "bands")
        chain = finest_bands(set(lines), are_sizes=self.what == "sizes")
        self._keep_chain(chain)
        sexes, sex_column = self._sexes(taken)
        if sex_column is not None:
            taken.append(sex_column)
        if self.wanted is None:
            columns = value_columns(self.table, self.bands, self.label_column, taken, self.what, self.decimal)
        else:
            columns = [self.wanted]
        values = self._added_up(chain, sexes, np.sum([self._numbers(index) for index in columns], axis=0))
        self._review_other_rows(columns, values)
        make_table = size_table if self.what == "sizes" else age_table
        return make_table(chain, values, lines, self.origin)

    def _numbers(self, index: int) -> NDArray[np.float64]:
        return published_numbers(self.table, self.table.columns[index], self.decimal, self.what != "rates")

    def _keep(self, is_kept: list[bool]) -> None:
        self.table.keep(np.array(is_kept, bool))
        self.rows = self.rows[is_kept]
        self.bands = [band for band, kept in zip(self.bands, is_kept, strict=True) if kept]

    def _other_rows(self) -> list[int]:
        """Return the rows of the layout that are no bands, but hold numbers beside their label."""
        table = self.layout.table
        columns = [column for index, column in enumerate(table.columns) if index != self.label_column]
        other_series = set(self.layout.other_series)
        rows = [row for row, label in enumerate(self.layout.labels) if label is None]
        rows = [row for row in rows if self.layout.text(row) not in other_series]
        return [row for row in rows if any(is_amount(column.text(row)) for column in reversed(columns))]

    def _refuse_mistyped_labels(self) -> None:
        """Refuse a short label with a digit that cannot be read, since a band would go missing."""
        table = self.layout.table
        for row in self._other_rows():
            label = self.layout.text(row)
            is_code = is_total(label) or re.fullmatch(r"-\d+", label)
            if re.search(r"\d", label) and len(label) < _LONGEST_SLIP and not is_code:
                raise _no_band(label, self.origin, table.lines[row])
        if not self.bands:
            raise self.origin.error("none of the rows is a band. Label them as in 0-4, [0,5) or 85+.")

    def _settle_bands(self) -> list[int]:
        """Correct the bands where the labels alone mislead. Return the columns that describe the bands."""
        bands, upper_column = with_upper_ends(self.table, self.bands, self.label_column)
        if upper_column is not None and upper_column != self.wanted:
            self.bands = bands
            return [self.label_column, upper_column]
        if self.origin.file:
            self._drop_coded_total()
            self._replace_index()
            self._drop_empty_groups()
        return [self.label_column]

    def _rough_values(self) -> NDArray[np.float64]:
        """Return the numbers of the likeliest column, for tests of plausibility."""
        numeric = [index for index, column in enumerate(self.table.columns) if has_numbers(column)]
        index = self.wanted if self.wanted is not None else max(numeric, default=self.label_column)
        return numbers_or_nan(self.table, self.table.columns[index], self.decimal)

    def _drop_coded_total(self) -> None:
        """Leave out a total that is coded as an age, such as the 999 or the age group 0 of the US Census."""
        if self.what != "ages" or len(set(self.bands)) < 10 or not all(band.is_bare for band in self.bands):
            return
        lows = np.array([band.low for band in self.bands])
        for code in (lows.max(), lows.min()):
            if code > OLDEST or (code == 0 and lows.max() < _SHORTEST_LIFE):
                values = self._rough_values()
                if np.isclose(values[lows == code].sum(), values[lows != code].sum(), rtol=1e-3):
                    self.origin.note(f"Skipped the age {code}, since its number is the sum of the others.")
                    self._keep((lows != code).tolist())
                    return

    def _replace_index(self) -> None:
        """Take labels that only count the rows for no labels."""
        lows = sorted({band.low for band in self.bands})
        count_up = lows[0] <= 1 and lows[-1] - lows[0] == len(lows) - 1 and all(band.is_bare for band in self.bands)
        if not count_up or len(lows) < 3 or self.what == "rates":
            return
        name = name_of(self.table, self.label_column)
        is_unnamed = name.lower() in ("", "index", "unnamed: 0")
        if self.what == "sizes":
            is_index = lows[0] == 0 and is_unnamed and self.table.names is not None
        elif len(lows) > _SHORTEST_LIFE:
            is_index = lows[0] == 1 and is_unnamed
        else:
            is_index = self._is_too_short_for_ages(lows, name)
        if is_index:
            reason = f"Column {self.table.label(self.label_column)} only numbers the rows"
            new_lows = dict(zip(lows, usual_lows(len(lows), self.what, self.origin, reason), strict=True))
            self.bands = [Band(new_lows[band.low], None, False) for band in self.bands]

    def _is_too_short_for_ages(self, lows: list[int], name: str) -> bool:
        """Tell whether labels that count up to much less than a life are no years of age."""
        values = self._rough_values()
        is_last = np.array([band.low == lows[-1] for band in self.bands])
        if values[is_last].sum() > 3 * values[~is_last].sum() / (len(lows) - 1):
            return False  # the last row holds everyone older
        if name.lower() != "age":
            return True
        self.origin.doubt(
            f"The labels are read as single years, so nearly everyone is under {lows[-1] + 1}. "
            "If they number wider bands, write these out, as in 0-4."
        )
        return False

    def _drop_empty_groups(self) -> None:
        """Leave out `0 people`, under which a census lists empty homes."""
        if self.what != "sizes":
            return
        is_kept = [band != Band(0, None, False) for band in self.bands]
        if all(is_kept) or not any(is_kept):
            return
        label = self.table.columns[self.label_column].text(is_kept.index(False))
        if not is_amount(label) or not self._rough_values()[~np.array(is_kept)].any():
            self.origin.note(f"Skipped {quote(label)}, since a group has at least one member.")
            self._keep(is_kept)

    def _keep_chain(self, chain: list[Band]) -> None:
        in_chain = set(chain)
        is_kept = [band in in_chain for band in self.bands]
        if all(is_kept):
            return
        labels = self.table.columns[self.label_column].cells[~np.array(is_kept)]
        covered = list(dict.fromkeys(labels))
        self.origin.note(f"Skipped {count(len(covered), 'band')} that the others cover: {listing(covered)}.")
        self._keep(is_kept)

    def _sexes(self, taken: list[int]) -> tuple[list[str], int | None]:
        """Return what tells the rows of one band apart, and its column. Anything but the sexes is refused."""
        if len(set(self.bands)) == len(self.bands):
            return [""] * len(self.bands), None
        table = self.table
        table.columns = list(map(with_one_spelling, table.columns))
        free = [index for index in range(len(table.columns)) if index not in (*taken, self.wanted)]
        numeric = [index for index in free if has_numbers(table.columns[index])]
        if self.wanted is None and len(numeric) == 1:
            free.remove(numeric[0])
        outside = self._sexes_outside_columns()
        telling = telling_columns(table, list(zip(self.bands, outside, strict=True)), free)
        by_sex = [index for index in telling if is_sex_column(name_of(table, index), table.columns[index].distinct[1])]
        is_by_sex_alone = len(telling) == len(by_sex) == 1 and not any(outside)
        if telling and not is_by_sex_alone:
            raise self._repeated([index for index in telling if index not in by_sex] or telling)
        sexes = table.columns[telling[0]].texts() if telling else outside
        if len(set(zip(self.bands, sexes, strict=True))) < len(sexes):
            raise self._repeated([])
        if self.what == "rates" and not any(map(is_total, set(sexes))):
            raise self._repeated(telling)
        return sexes, telling[0] if telling else None

    def _sexes_outside_columns(self) -> list[str]:
        """Return the sex that each row's label names, or else the heading above the row."""
        in_labels = []
        in_headings = []
        heading = None
        follows_band = True
        for row, label in enumerate(self.layout.labels):
            if label is None:
                text = self.layout.text(row) or self.layout.table.columns[0].text(row)
                if sex_of(text) or (is_total(text) and follows_band):
                    heading = sex_of(text)
            follows_band = label is not None
            in_labels.append(sex_of(label.wrapping) if label else None)
            in_headings.append(heading)
        for sexes in (in_labels, in_headings):
            found = [sexes[row] or "total" for row in self.rows]
            if {"male", "female"} <= set(found):
                return found
        return [""] * len(self.rows)

    def _repeated(self, columns: list[int]) -> InputError:
        """Return the refusal of a table in which a band has several rows."""
        first_rows: dict[Band, int] = {}
        table = self.table
        row = next(row for row, band in enumerate(self.bands) if first_rows.setdefault(band, row) != row)
        label = quote(table.columns[self.label_column].text(row))
        first = self.origin.row(table.lines[first_rows[self.bands[row]]])
        return ask_to_choose(table, columns, f"the band {label} is also at {first}", table.lines[row])

    def _added_up(self, chain: list[Band], sexes: list[str], values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the number of each band: its total where there is one, or else the sum of the sexes."""
        rows_by_sex: dict[Band, dict[str, int]] = defaultdict(dict)
        for row, (band, sex) in enumerate(zip(self.bands, sexes, strict=True)):
            rows_by_sex[band][sex] = row
        names = list(dict.fromkeys(sexes))
        if len(names) == 1:
            return values[[rows_by_sex[band][names[0]] for band in chain]]
        by_sex = {}
        for name in names:
            by_sex[name] = np.array([values[rows[name]] if name in rows else np.nan for rows in rows_by_sex.values()])
        totals = [name for name in names if is_total(name)] or [name for name in names if _is_sum(name, by_sex)]
        parts = [name for name in names if name and name not in totals]
        self.origin.note("Took the total of the sexes." if totals else f"Added up {listing(parts)}.")
        added = []
        for band in chain:
            rows = rows_by_sex[band]
            whole = [name for name in [*totals, ""] if name in rows]
            lacking = [name for name in parts if name not in rows and (sex_of(name) or len(parts) == 2)]
            if lacking and not whole:
                row = min(rows.values())
                label = quote(self.table.columns[self.label_column].text(row))
                raise self.table.error(f"the band {label} has no row for {quote(lacking[0])}. Add it.", row)
            added.append(values[rows[whole[0]]] if whole else values[list(rows.values())].sum())
        return np.array(added)

    def _review_other_rows(self, columns: list[int], values: NDArray[np.float64]) -> None:
        """Note the rows that are no bands. Warn if they hold many, or if a total differs from what was read."""
        rows = self._other_rows()
        if self.layout.other_series:
            self.origin.note(f"Skipped margins, shares or wider bands: {listing(self.layout.other_series)}.")
        if not rows:
            return
        table = self.layout.table
        labels = [self.layout.text(row) or f"line {table.lines[row]}" for row in rows]
        self.origin.note(f"Skipped the rows that are not bands: {listing(list(dict.fromkeys(labels)))}.")
        are_shares = self.what == "rates" or np.isclose(values.sum(), [1, 100], rtol=_NOTICEABLE).any()
        if not are_shares:
            numbers = [numbers_or_nan(table, table.columns[index], self.decimal)[rows] for index in columns]
            self.origin.doubt(*_doubts_on_rows(labels, np.nansum(numbers, axis=0).tolist(), values.sum()))


def _doubts_on_rows(labels: list[str], amounts: list[float], whole: float) -> list[str]:
    """Return a warning on the skipped rows with these labels, if they show that the bands are not the whole."""

    def is_whole(amount: float) -> bool:
        return bool(np.isclose(amount, whole, rtol=_NOTICEABLE))

    for label, amount in zip(labels, amounts, strict=True):
        is_explained = is_total(label) or sex_of(label) or _STATISTIC.search(label) or is_whole(amount)
        if amount > _NOTICEABLE * whole and not is_explained:
            return [f"The row {quote(label)} is not a band, so its {amount:,.10g} are left out of {whole:,.10g}."]
    totals = [amount for label, amount in zip(labels, amounts, strict=True) if is_total(label) and amount]
    if totals and not any(map(is_whole, [*amounts, sum(totals)])):  # each sex may have a total
        return [f"The bands add up to {whole:,.10g}, but the table's total is {max(totals):,.10g}."]
    return []


def _is_sum(name: str, series: dict[str, NDArray[np.float64]]) -> bool:
    """Tell whether the series of a code is the sum of the others, as that of the sex 0 beside 1 and 2."""
    return not sex_of(name) and is_sum_of(series[name], [values for other, values in series.items() if other != name])
