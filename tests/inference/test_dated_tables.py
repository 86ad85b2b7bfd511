"""Which days a row of a case file covers, in the layouts that health agencies publish."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from fit_cases import recoveries

from agentepi import InputError
from agentepi.cli.checking import check
from agentepi.components.dated_tables import DatedColumn
from agentepi.execution.progress import Progress
from agentepi.experiment.experiment import Experiment
from agentepi.inference.job import FitJob
from agentepi.inference.series import observed_series
from agentepi.inference.subject import Subject
from agentepi.inputs import Doubt
from agentepi.inputs.cases.periods import week_starts

NEW = {"entries": "R"}
TOTAL = {"entries": "R", "cumulative": True}
EPOCH = date(1970, 1, 1)


class Read:
    """The rows of a series as (start, end, value), with its notes and warnings."""

    def __init__(self, data, shows, name, start, end):
        time = {"mode": "continuous", "start": start, "end": end}
        experiment = Experiment.read(recoveries(data, {name: shows}, time=time))
        (series,), notes = observed_series(experiment.variant(0, experiment.arms[0]), experiment.scenario.fit)
        self.rows = list(zip(series.starts.tolist(), series.times.tolist(), series.values.tolist(), strict=True))
        self.notes = " ".join(notes)
        self.warnings = " ".join(note for note in notes if isinstance(note, Doubt))


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "cases.csv").write_text(text.replace("|", "\n") + "\n", "utf-8")
        return str(tmp_path / "cases.csv")

    return saved


@pytest.fixture
def read(saved):
    """Time 0 is Sunday, 1 March 2020, unless a test says otherwise."""

    def read(text, shows=NEW, name="cases", start="2020-03-01", end=100, **keys):
        return Read({"file": saved(text), **keys}, shows, name, start, end)

    return read


def test_a_day_runs_from_its_midnight_and_a_count_is_of_its_beginning(read):
    text = "date,cases|2020-03-01,2|2020-03-02,5|2020-03-03,6"
    assert read(text).rows == [(0, 1, 2), (1, 2, 5), (2, 3, 6)]
    assert read(text, TOTAL).rows == [(0, 1, 2), (1, 2, 3), (2, 3, 1)]
    assert read(text, {"count": "I"}).rows == [(0, 0, 2), (1, 1, 5), (2, 2, 6)]
    assert read("date,cases|2020-03-09,2").rows == [(8, 9, 2)]


def test_times_of_day_stay_where_a_day_has_several(read):
    text = "date,cases|2020-03-01 12:00,2|2020-03-02 00:00,5|2020-03-02 12:00,1"
    assert read(text).rows == [(0, 0.5, 2), (0.5, 1, 5), (1, 1.5, 1)]


ISO_WEEKS = [(8, 15, 4), (15, 22, 9), (22, 29, 2)]
MMWR_WEEKS = [(7, 14, 4), (14, 21, 9), (21, 28, 2)]
MONTHS = [(0, 31, 4), (31, 61, 9), (61, 92, 2)]
DAYS = [(30, 31, 4), (31, 32, 9), (32, 33, 2)]


@pytest.mark.parametrize(
    ("heading", "cells", "keys", "rows"),
    [
        ("period", "2020W11|2020W12|2020W13", {}, ISO_WEEKS),
        ("Meldewoche", "2020-KW11|2020-KW12|2020-KW13", {}, ISO_WEEKS),
        ("Kalenderwoche", "11/2020|12/2020|13/2020", {}, ISO_WEEKS),
        ("Meldejahr,Meldewoche", "2020,11|2020,12|2020,13", {}, ISO_WEEKS),
        ("ISO_YEAR,ISO_WEEK", "2020,11|,12|,13", {}, ISO_WEEKS),
        ("week", "2020-03-09|2020-03-16|2020-03-23", {}, ISO_WEEKS),
        ("date", "2020-03-09|2020-03-16|2020-03-23", {"dated_by": "first_day"}, ISO_WEEKS),
        ("year_week", "2020-11|2020-12|2020-13", {"weeks": "iso"}, ISO_WEEKS),
        ("mmwr_week", "2020-W11|2020-W12|2020-W13", {}, MMWR_WEEKS),
        ("MMWR Year,Week", "2020,11|2020,12|2020,13", {}, MMWR_WEEKS),
        ("YEAR,WEEK", "2020,11|2020,12|2020,13", {"weeks": "mmwr", "columns": {"time": "WEEK"}}, MMWR_WEEKS),
        ("epiweek", "202011|202012|202013", {"weeks": "mmwr"}, MMWR_WEEKS),
        ("Week Ending Date", "03/14/2020|03/21/2020|03/28/2020", {}, MMWR_WEEKS),
        ("week", "2020-03-14|2020-03-21|2020-03-28", {}, MMWR_WEEKS),
        ("start_date,end_date", "2020-03-08,2020-03-14|2020-03-15,2020-03-21|2020-03-22,2020-03-28", {}, MMWR_WEEKS),
        ("from,to", "2020-03-08,2020-03-15|2020-03-15,2020-03-22|2020-03-22,2020-03-29", {}, MMWR_WEEKS),
        ("as of,mmwr year,mmwr week", "2021-01-05,2020,11|2021-01-05,2020,12|2021-01-05,2020,13", {}, MMWR_WEEKS),
        ("date", "2020-03|2020-04|2020-05", {}, MONTHS),
        ("period", "2020M03|2020M04|2020M05", {}, MONTHS),
        ("when", "March 2020|April 2020|May 2020", {}, MONTHS),
        ("month", "2020-03-01|2020-04-01|2020-05-01", {}, MONTHS),
        ("date", "2020-03-31|2020-04-30|2020-05-31", {}, MONTHS),
        ("Year,Month", "2020,Mar|2020,Apr|2020,May", {}, MONTHS),
        ("Year,Month,Day", "2020,3,31|2020,4,1|2020,4,2", {}, DAYS),
        ("Tag,Monat,Jahr", "31,3,2020|1,4,2020|2,4,2020", {"columns": {"time": "Tag"}}, DAYS),
        ("year,week,date", "2020,14,2020-03-31|2020,14,2020-04-01|2020,14,2020-04-02", {}, DAYS),
    ],
)
def test_a_row_covers_its_own_days(read, heading, cells, keys, rows):
    lines = [f"{when},{row[2]}" for when, row in zip(cells.split("|"), rows, strict=True)]
    found = read("|".join([f"{heading},cases", *lines]), **keys)
    assert (found.rows, found.warnings) == (rows, "")


@pytest.mark.parametrize(
    ("text", "first_row", "key"),
    [
        ("year_week,cases|2020-11,4|2020-12,9|2020-13,2", (8, 15, 4), "weeks: iso"),
        ("date,cases|2020-03-09,4|2020-03-16,9|2020-03-23,2", (2, 9, 4), "dated_by: first_day"),
        ("week,cases|2020-03-08,4|2020-03-15,9|2020-03-22,2", (1, 8, 4), "dated_by: first_day"),
        ("date,cases|2020-03-01,4|2020-04-01,9|2020-05-01,2", (0, 31, 4), "dated_by: last_day"),
    ],
)
def test_a_period_that_could_be_another_is_a_warning_with_its_key(read, text, first_row, key):
    found = read(text)
    assert found.rows[0] == first_row
    assert key in found.warnings


def test_a_total_is_that_of_its_date_whatever_the_spacing(read):
    found = read("date,cases|2020-03-01,4|2020-04-01,9|2020-05-01,12", TOTAL)
    assert (found.rows, found.warnings) == ([(0, 1, 4), (1, 32, 5), (32, 62, 3)], "")


def test_weeks_agree_with_the_definitions_of_their_calendars():
    for year in range(1990, 2041):
        iso, mmwr = (EPOCH + timedelta(week_starts(np.array([year]), 1, name)[0]) for name in ("iso", "mmwr"))
        assert iso == date.fromisocalendar(year, 1, 1)
        assert mmwr.isoweekday() == 7
        assert sum((mmwr + timedelta(day)).year == year for day in range(7)) >= 4
        assert sum((mmwr - timedelta(day)).year == year for day in range(1, 8)) < 4


def test_a_week_53_shows_the_calendar_and_a_missing_week_is_not_observed(read):
    found = read("year,week,cases|2014,53,4|2015,1,9|2015,3,2", start="2014-12-28")
    assert found.rows == [(0, 7, 4), (7, 14, 9), (21, 28, 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("YEAR,WEEK,cases|2020,11,1|2020,12,2", "`weeks: iso`"),
        ("epiweek,cases|202011,1|202012,2", "`weeks: mmwr`"),
        ("week,cases|2021-W52,1|2021-W53,2", "line 3: 2021 has no ISO week 53"),
        ("week,cases|2020-W11,1|2020-W12,1|soon,2", "line 4: the time 'soon' is not a week"),
        ("year,month,day,cases|2020,4,30,1|2020,4,31,2", "line 3: month 4 of 2020 has no day 31"),
        ("month,day,cases|3,4,1|3,5,2", "beside a month"),
        ("day,cases|29,1|30,2|31,1|1,4|2,1", "line 5: the numbers in column 'day' start again"),
        ("date;cases|4.03;1|5.03;4", "lacks its year"),
        ("Datum;cases|4.3.;1|5.3.;4", "lacks its year"),
        ("place,3/2,3/3,3/4|North,1,2,3", "lacks its year"),
        ("start,end,cases|2020-03-02,2020-03-09,1|2020-03-05,2020-03-12,2", "line 3: the days of this row overlap"),
        ("date,indicator,value|2020-03-02,cases,1|2020-03-02,deaths,0", "only: {indicator: cases}"),
    ],
)
def test_dates_that_cannot_be_told_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_part_of_a_date_under_any_heading_is_a_warning_until_it_is_settled(read):
    text = "rok,den,cases|2020,4,1|2020,5,2|2020,6,2|2020,7,1"
    assert "dates: none" in read(text, columns={"time": "den"}).warnings
    assert read(text, columns={"time": "den"}, dates="none").warnings == ""


def test_rows_outside_the_run_are_left_out_but_the_day_of_its_end_stays(read):
    days = pd.date_range("2020-02-27", periods=8).date
    text = "|".join(["date,cases", *(f"{day},{10 * k}" for k, day in enumerate(days))])
    found = read(text, TOTAL, end="2020-03-03")
    assert (found.rows, found.warnings) == ([(0, 1, 10), (1, 2, 10), (2, 3, 10)], "")
    assert "3 rows of 'cases' before the run: 2020-02-27 to 2020-02-29" in found.notes
    assert "2 rows of 'cases' after the run: 2020-03-04 to 2020-03-05" in found.notes
    assert read(text, NEW | {"cumulative": False}, end=2).rows == [(0, 1, 30), (1, 2, 40), (2, 3, 50)]
    assert read(text, {"count": "I"}, end=1).rows == [(0, 0, 30), (1, 1, 40)]
    assert read("time,cases|-1,5|1,3|2,1|3,4", end=2).rows[-1] == (1, 2, 1)


def test_a_week_around_time_0_counts_only_if_the_outbreak_begins_with_it(read):
    text = "week,cases|2020-W10,{}|2020-W11,4|2020-W12,9"
    assert read(text.format(0), start="2020-03-11").rows == [(0, 5, 4), (5, 12, 9)]
    assert read(text.format(3), start="2020-03-11").rows == [(5, 12, 9)]


def test_a_correction_of_cases_before_the_run_is_left_out(read):
    found = read("date,cases|2020-02-29,9|2020-03-01,-2|2020-03-02,4")
    assert found.rows == [(1, 2, 4)]
    assert "from before the run" in found.warnings


def test_daily_rows_that_are_filled_once_a_week_are_a_warning(read):
    lines = [f"{day},{'' if day % 7 else 5}" for day in range(1, 29)]
    assert "once a week" in read("|".join(["time,cases", *lines])).warnings


def test_a_list_of_cases_by_week(read):
    found = read("id,week|1,2020-W11|2,2020-W13|3,2020-W11", name="week")
    assert found.rows == [(0, 1, 0), (1, 8, 0), (8, 15, 2), (15, 22, 0), (22, 29, 1)]


PLACES = "|".join(
    [
        "date,code,country,sex,deaths,cases",
        *(
            f"2020-03-0{day},{code},{country},{sex},{day % 2},{day * factor * share}"
            for day in (1, 2, 3)
            for code, country, factor in (("NA", "Namibia", 1), ("NO", "Norway", 10))
            for sex, share in (("f", 1), ("m", 2))
        ),
    ]
)


def test_several_places_are_refused_with_an_only_that_works(read):
    with pytest.raises(InputError, match=r"only: {country: Namibia, sex: f}.*'Namibia', 'Norway'"):
        read(PLACES)
    with pytest.raises(InputError, match=r"only: {sex: f}"):
        read(PLACES, only={"code": "NA"})
    found = read(PLACES, only={"country": "Namibia", "sex": "f"})
    assert found.rows == [(0, 1, 1), (1, 2, 2), (2, 3, 3)]
    assert "'deaths' are not used" in found.notes


def test_rows_add_up_where_that_is_asked_for(read):
    assert read(PLACES, only={"country": "Norway", "sex": ["f", "m"]}).rows[0] == (0, 1, 30)
    assert read(PLACES, repeats="sum").rows[0] == (0, 1, 33)
    assert "count twice" in read(PLACES.replace(",m,", ",Total,"), repeats="sum").warnings
    assert read("time,area,cases|1,a,1|1,b,|2,a,1|2,b,2", repeats="sum").rows == [(1, 2, 3)]


@pytest.mark.parametrize(
    "text",
    [
        "time,place,cases|1,A,0|2,A,0|1,B,0|2,B,0",
        "time,place,cases|1,A,1|2,A,2|3,B,1|4,B,5",
        "time,place,cases|1,A,1|2,,2|3,,1|1,B,5|2,,2|3,,1",
    ],
)
def test_places_are_told_without_a_clash_of_values(read, text):
    with pytest.raises(InputError, match=r"only: {place: A}.*'A', 'B'"):
        read(text)


WIDE = "Province,Country,Lat,2/29/20,3/1/20,3/2/20|Isle,North,1.5,0,1,1|,North,2.5,1,2,4|,South,3.5,0,7,9"


def test_dates_along_a_row(read):
    assert read(WIDE, TOTAL, "South").rows == [(0, 1, 7), (1, 2, 2)]
    assert read(WIDE, TOTAL, only={"Country": "South"}).rows == [(0, 1, 7), (1, 2, 2)]
    assert read(WIDE, TOTAL, "North", only={"Province": ""}).rows == [(0, 1, 1), (1, 2, 2)]
    assert read(WIDE, TOTAL, "North", repeats="sum").rows == [(0, 1, 2), (1, 2, 2)]
    assert read("age,2020_11,2020_12,2020_13|all,4,9,2", weeks="iso").rows == ISO_WEEKS
    assert "'Lat' are not used" in read(WIDE, TOTAL, "South").notes
    assert "'2020-03-O3'" in read("id,2020-03-01,2020-03-02,2020-03-O3,2020-03-04|a,3,1,2,1").warnings
    for name in ("North", "cases"):
        with pytest.raises(InputError, match=r"only: {Province: Isle}"):
            read(WIDE, TOTAL, name)


@pytest.mark.parametrize("names", [("ward 1", "ward 2", "ward 3"), ("2018-19", "2019-20", "2020-21")])
def test_numbered_headings_are_no_dates(read, names):
    assert read(f"time,{','.join(names)}|1,4,5,6|2,7,8,9", name=names[1]).rows == [(0, 1, 5), (1, 2, 8)]


def test_a_frame_is_read_as_its_file(saved):
    for text, name, keys in ((WIDE, "South", {}), (PLACES, "cases", {"only": {"country": "Norway", "sex": "f"}})):
        rows = [
            Read(source | keys, TOTAL, name, "2020-03-01", 9).rows
            for source in ({"file": saved(text)}, {"table": pd.read_csv(saved(text))})
        ]
        assert rows[0] == rows[1]


def test_a_dated_column_holds_any_numbers_from_their_dates_on(saved):
    text = "place;date;change|A;2020-02-29;-1,250|A;2020-03-01;|A;2020-03-02;0,5|B;2020-03-02;3|B;2020-03-03;3"
    found = DatedColumn(file=saved(text), column="change", only={"place": "A"}).values_from(date(2020, 3, 1))
    assert (found.times.tolist(), found.values.tolist(), found.lines.tolist()) == ([-1, 1], [-1.25, 0.5], [2, 4])
    with pytest.raises(ValueError, match="several places"):
        DatedColumn(file=saved(text), column="change", only={"place": ["A", "B"]})
    weekly = DatedColumn(file=saved("week,level|2020-W10,1|2020-W11,2"), column="level")
    assert weekly.values_from(date(2020, 3, 1)).times.tolist() == [1, 8]


def test_the_day_on_which_the_run_ends_is_simulated(saved):
    data = saved("date,cases|2020-03-01,120|2020-03-02,50|2020-03-03,20")
    scenario = recoveries(
        data, {"cases": NEW}, people=10_000, time={"mode": "continuous", "start": "2020-03-01", "end": 2}
    )
    (cases,) = FitJob(Subject(Experiment.read(scenario)), Progress()).simulated({"rate": np.array([0.3])}).seen
    expected = 10_000 * -np.diff(np.exp(-0.3 * np.arange(4)))
    assert np.all(np.abs(cases[0] - expected) < 4 * np.sqrt(expected))


def test_check_says_the_span_and_the_total(saved, capsys):
    experiment = Experiment.read(recoveries(saved("date,cases|2020-03-02,4|2020-03-03,1"), {"cases": NEW}))
    check(experiment, as_json=True)
    assert json.loads(capsys.readouterr().out)["data"] == {"cases": {"from": 1, "to": 3, "total": 5}}
    check(experiment, as_json=False)
    assert "from time 1 to 3 (2020-03-02 to 2020-03-03, both included): 5 in all" in capsys.readouterr().out
