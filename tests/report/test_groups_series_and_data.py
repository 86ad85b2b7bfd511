"""The report of policies by group, of values that vary in time, and of runs that follow data."""

import numpy as np
import pandas as pd
import pytest

from agentepi.analysis.mean_curves import schedule_of
from agentepi.analysis.point import Point, Spells
from agentepi.analysis.series import series_in_runs, series_used
from agentepi.report.arm_curves import ArmCurves
from agentepi.report.figures.groups import _as_picture
from agentepi.report.figures.outcomes import outcome_figure
from agentepi.report.html_page import report_files
from agentepi.report.verdict import verdict, verdict_of
from agentepi.study.following import LEVELS, Following, Forecast, ObservedSeries

PEOPLE = pd.DataFrame({"id": range(400), "district": ["<n>", "s", "s", "1"] * 100, "room": np.arange(400) // 10})


def closing(per, above):
    return [{"type": "lockdown", "close": "work", "per": per, "when": {"state": "I", "above": above}, "duration": 5}]


@pytest.fixture(scope="module")
def by_group(study_of):
    arms = {"open": [], "rooms": closing("room", 2), "districts": closing("district", "15%")}
    parameters = {"rate": {"steps": {0: 0.11, 7.5: 0.08}}}
    observers = {"type": "by_group", "by": "district"}
    return study_of(population=PEOPLE, arms=arms, observers=observers, parameters=parameters, rate="$rate", runs=4)


def test_the_curves_by_district_are_those_of_its_observer(by_group):
    rows = by_group.first_rows("by_group", 0)[0]
    for arm in ("open", "districts"):
        expected = rows[rows["arm"] == arm].pivot_table("I", "time", "group")
        assert by_group.by_district(0, arm, list(expected)).mean == pytest.approx(expected.to_numpy())


@pytest.mark.parametrize("arm", ["rooms", "districts"])
def test_the_bar_of_a_policy_by_group_adds_up_to_the_mean_time_under_it(by_group, arm):
    point = Point(by_group, 0)
    edges, in_force, _ = schedule_of(point, point.policies_of(arm), np.zeros(4))
    assert in_force @ np.diff(edges) == pytest.approx(point.mean(arm, "time_under_lockdown"))


def test_a_districts_row_has_only_its_own_spells(by_group):
    point = Point(by_group, 0)
    spells = by_group.first_rows("interventions", 0)[0].query("arm == 'districts' and group == 's'")
    edges, in_force, _ = schedule_of(point, point.policies_of("districts"), np.zeros(4), group="s")
    assert in_force @ np.diff(edges) == pytest.approx((spells["end"] - spells["start"]).sum() / 4)


def test_a_thousand_classes_share_the_rows_of_one_picture():
    starts = np.arange(1000.0)[::-1] // 20
    picture, groups = _as_picture(Spells(np.zeros(1000), starts, starts + 10, np.arange(1000).astype(str)), end=100)
    assert groups == 1000 and len(picture) == 220 and picture.max() == 1
    assert picture.mean(axis=1) == pytest.approx(0.1)
    assert (np.diff((picture > 0).argmax(axis=1)) >= 0).all()


def test_the_page_draws_groups_districts_and_series(by_group):
    files = report_files(by_group)
    assert b"rooms: lockdown, by room (" in files["figures/groups.svg"]
    assert b"&lt;n&gt; (100)" in files["figures/districts.svg"] and b">rate<" in files["figures/series.svg"]
    assert b"of 40 groups" in files["report.html"] and b" at once</small>" in files["report.html"]


def test_a_series_is_read_as_each_arm_had_it(study_of):
    parameters = {
        "rate": {"steps": {0: 0.11, 7.5: 0.08}},
        "drift": {"type": "random_walk", "every": 10, "sd": 0.2},
        "unused": {"steps": {0: 1, 3: 2}},
    }
    arms = {"as is": [], "earlier": {"set": {"parameters.rate.shift": -5}}, "fixed": {"set": {"parameters.rate": 0.1}}}
    point = Point(study_of(parameters=parameters, rate="$rate * $drift", arms=arms, runs=3), 0)
    assert series_used(point) == ["rate", "drift"]
    rates = {arm: series_in_runs(point, arm, "rate") for arm in arms}
    assert [rate.times.tolist() for rate in rates.values()] == [[0, 7.5, 100], [0, 2.5, 100], [0, 100]]
    assert rates["earlier"].values.tolist() == [[0.11, 0.08, 0.08]] * 3 and not rates["earlier"].differs_by_run
    first, second = (series_in_runs(point, arm, "drift") for arm in ("as is", "earlier"))
    assert first.differs_by_run and np.array_equal(first.values, second.values)


def following(study, warnings):
    """Pretend that a study followed 12 daily counts, of which the fit saw 8."""
    data = ObservedSeries(
        "cases", "new entries into I", np.arange(1.0, 13), np.arange(12.0), covers_days=True, total=28
    )
    forecast = Forecast(np.arange(1.0, 101), np.outer(LEVELS, np.arange(100.0)), np.arange(101.0))
    forecasts = {(arm, "cases"): forecast for arm in study.experiment.arms}
    study.following = Following(8, [data], [forecasts], warnings, ["The forecast did well."])
    return study


def test_the_figure_has_the_data_the_forecast_and_today(study_of):
    study = following(study_of({"start": 8}, runs=3), [])
    figure, caption = outcome_figure(ArmCurves(Point(study, 0), []))
    outcome, data, _ = figure.axes
    median, _, seen, unseen, today = data.lines
    assert median.get_ydata() == pytest.approx(np.arange(100) / 2)
    assert (list(seen.get_xdata()), list(unseen.get_xdata())) == (list(range(8)), list(range(8, 12)))
    assert list(today.get_xdata()) == list(outcome.lines[-1].get_xdata()) == [7.5, 7.5]
    assert "today" in [text.get_text() for text in outcome.texts] and "data up to day 7" in caption


def test_the_verdict_gives_the_cases_so_far_and_those_to_come(study_of):
    assert (
        "Up to day 7, the data have a total of 28 in the column 'cases'. "
        "A typical run reports 50 more by day 100 (5 to 95 in 9 of 10 outbreaks)."
    ) in verdict(following(study_of(runs=3), []))


@pytest.mark.parametrize("words", [5, 50])
def test_the_fits_warnings_come_before_the_answer(study_of, words):
    gravest = "Misfit. " * words
    study = following(study_of({"start": 8}, rate=0.01, runs=3), [gravest, "An edge."])
    first, second, *rest = verdict(study)
    assert first == (gravest if words == 5 else "These results rest on a fit that has a warning. Read it below.")
    assert "the lockdown" in second.lower() and "The forecast did well." in rest
    assert verdict_of(study).warnings[0] == ("An edge." if words == 5 else gravest)
    assert "dies out" not in " ".join(rest)
