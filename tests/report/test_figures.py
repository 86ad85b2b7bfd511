"""What is drawn is what was measured."""

from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.text import Text

from agentepi.analysis.mean_curves import crossing
from agentepi.analysis.point import Point
from agentepi.execution.running import run_study
from agentepi.experiment.experiment import Experiment
from agentepi.report.arm_curves import ArmCurves
from agentepi.report.figures.curves import caption, prevalence_figure, runs_figure
from agentepi.report.figures.outcomes import outcome_figure
from agentepi.report.figures.sweeps import sweep_figure
from agentepi.report.grid import Grid

WELL_MIXED = {
    "population": 2000,
    "layers": {"all": {"type": "complete"}},
    "routine": None,
    "initial": {"I": 1},
    "rules": [
        {"type": "infection", "from": "S", "to": "I", "by": "I", "rate": 3 / 2000},
        {"type": "transition", "from": "I", "to": "R", "rate": 1},
    ],
    "time": {"mode": "continuous", "end": 15, "record_every": 0.1},
    "runs": 60,
}
SCALED = {"open": [], "change": [{"type": "scale", "factor": 1}]}
FACTOR = "arms.change.0.factor"


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def curves_figure(study):
    return outcome_figure(ArmCurves(Point(study, 0), study.experiment.scenario.report.theory))[0]


def texts_of(axes):
    return [text.get_text() for text in axes.texts]


def test_curves_are_the_means_with_their_names_and_the_lockdown_is_shown(study_of):
    study = study_of({"start": 5, "end": 30})
    figure = curves_figure(study)
    axes, bars = figure.axes
    for line, arm in zip(axes.lines, ["open", "lockdown"], strict=True):
        assert line.get_ydata() == pytest.approx(study.curves(0, arm).mean[:, 1])
    assert len({line.get_linestyle() for line in axes.lines}) == 2
    assert set(axes.collections[-1].get_paths()[0].vertices[:, 0]) == {5, 30}
    assert list(bars.patches[0].get_data().edges) == [5, 30] and texts_of(bars) == ["lockdown"]
    assert texts_of(axes) == ["open", "lockdown"] and not figure.legends


@pytest.mark.parametrize("outcomes", [{}, {"recovered": {"final": "R"}}])
def test_names_of_close_lines_do_not_overlap(study_of, outcomes):
    arms = {f"factor {factor}": [{"type": "scale", "factor": factor}] for factor in (1, 0.99, 0.98, 0.95, 0.9, 0.5)}
    axes = curves_figure(study_of(arms=arms, outcomes=outcomes, runs=3)).axes[0]
    axes.figure.draw_without_rendering()
    boxes = [Text.get_window_extent(text) for text in axes.texts]
    assert sorted(texts_of(axes)) == sorted(arms)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_an_arm_that_dwarfs_the_others_leaves_the_panel_and_says_how_high_it_goes(study_of):
    factors = {"low": 0.2, "lower": 0.1, "all": 1}
    study = study_of(arms={name: [{"type": "scale", "factor": factor}] for name, factor in factors.items()}, runs=5)
    axes = curves_figure(study).axes[0]
    top = study.curves(0, "all").mean[:, 1].max()
    assert axes.get_ylim()[1] < top / 4 and f"all (up to {round(top, -1):.0f})" in texts_of(axes)


def test_the_empty_time_after_the_epidemic_is_left_out(study_of):
    study = study_of(time={"mode": "continuous", "end": 400})
    curves = study.curves(0, "baseline")
    end = curves_figure(study).axes[0].get_xlim()[1]
    assert end < 60 and curves.mean[curves.times > end, 1].max() < 0.04 * curves.mean[:, 1].max()


@pytest.mark.parametrize(
    "outcome",
    [{"final": "R"}, {"entries": "I"}, {"person_days": "I"}, {"final": "R", "where": {"age": {"from": 50}}}],
)
def test_the_leading_outcome_is_drawn_up_to_its_mean(study_of, outcome):
    people = pd.DataFrame({"id": range(400), "age": np.arange(400) % 90})
    study = study_of({"start": 5, "end": 30}, population=people, outcomes={"total": outcome}, runs=5)
    axes = curves_figure(study).axes[0]
    assert axes.get_title("left") == "Total so far"
    error = 0.02 if "person_days" in outcome else 1e-9  # its curve is summed from one count a day
    for line, arm in zip(axes.lines, ["open", "lockdown"], strict=True):
        assert line.get_ydata()[-1] == pytest.approx(study.measures(0, arm)["total"].mean(), rel=error)


def test_another_outcome_with_a_limit_gets_a_panel_with_that_line(study_of):
    outcomes = {"recovered": {"final": "R"}, "beds": {"peak": "I", "limit": "10%"}}
    _, beds = curves_figure(study_of(outcomes=outcomes, labels={"I": "in hospital"}, runs=3)).axes
    assert beds.get_title("left") == "In hospital" and texts_of(beds) == ["limit: 40"]
    assert list(beds.lines[-1].get_ydata()) == [40, 40]


def test_single_runs_are_drawn_as_they_went(study_of):
    study = study_of(runs=4)
    *runs, mean = runs_figure(ArmCurves(Point(study, 0), []))[0].axes[0].lines
    assert np.array_equal([run.get_ydata() for run in runs], study.curves(0, "baseline").sample[..., 1])
    assert mean.get_ydata() == pytest.approx(study.curves(0, "baseline").mean[:, 1])


def test_a_band_holds_the_middle_nine_tenths_of_the_runs(study_of):
    study = study_of(runs=41)
    ordered = np.sort(study.curves(0, "baseline").sample, axis=0)
    assert (ArmCurves(Point(study, 0), []).of["baseline"].band[..., :3] == ordered[[2, 38]]).all()


def test_a_band_from_the_first_runs_says_so(study_of, monkeypatch):
    monkeypatch.setattr("agentepi.study.study._MOST_SAMPLED_RUNS", 7)
    assert "mean of 20 runs, and the bands hold the middle 90% of the first 7" in caption(
        ArmCurves(Point(study_of(), 0), [])
    )


def test_overlaps_count_once_and_a_single_move_is_a_line(study_of):
    interventions = [
        {"type": "scale", "factor": 0.9, "start": 5, "end": 30},
        {"type": "lockdown", "close": "work", "start": 10, "end": 20},
        {"type": "move", "from": "S", "to": "R", "count": 3, "start": 40},
    ]
    wave = ArmCurves(Point(study_of(arms={"all": interventions}, runs=3), 0), []).schedules["all"]
    assert (list(wave.edges), list(wave.in_force), list(wave.moments)) == ([5, 30], [1], [40])


def test_the_shade_of_a_trigger_adds_up_to_the_mean_time_under_it(study_of):
    study = study_of({"when": {"state": "I", "above": 30}, "until": {"state": "I", "below": 10}})
    wave = ArmCurves(Point(study, 0), []).schedules["lockdown"]
    assert wave.in_force @ np.diff(wave.edges) == pytest.approx(
        study.measures(0, "lockdown")["time_under_lockdown"].mean()
    )


def test_aligned_runs_meet_and_lie_on_the_theory(study_of):
    study = study_of(**WELL_MIXED, report={"align_at": "2%", "theory": "mean_field"})
    waves = ArmCurves(Point(study, 0), study.experiment.scenario.report.theory)
    wave, failed = waves.of["baseline"], (study.measures(0, "baseline")["peak"] < 40).sum()
    assert 0 < failed == 60 - wave.kept
    assert f"Of 60 runs, those that never reach it are left out: {failed}." in waves.notes[0]
    assert wave.band[:, wave.times == 0, -1] == pytest.approx(40)
    times, counts = wave.theory["mean field"]
    assert abs(np.interp(wave.times, times, counts[:, -1]) - wave.mean[:, -1]).max() < 0.05 * counts[:, -1].max()


def test_runs_stay_unaligned_if_none_reaches_the_level(study_of):
    waves = ArmCurves(Point(study_of(report={"align_at": "99%"}, runs=2), 0), [])
    assert waves.level is None
    assert waves.notes == ["No run reached a recorded prevalence of 396, so they are not aligned."]


def test_an_arm_that_never_reaches_the_level_is_left_aside_whole(study_of):
    lines = ArmCurves(Point(study_of({"start": 0}, report={"align_at": 80}, runs=3), 0), [])
    figure, said = outcome_figure(lines)
    assert texts_of(figure.axes[0]) == ["open"] and "left out: 0 in 'open' and 3 in 'lockdown'" in said
    assert len(runs_figure(lines)[0].axes) == 2


def test_a_model_that_does_not_fit_is_skipped_with_its_reason(study_of):
    study = study_of(**WELL_MIXED | {"runs": 2})
    figure = prevalence_figure(ArmCurves(Point(study, 0), ["exact", "mean_field"]))
    assert legend_of(figure) == ["theory: mean field"]
    (note,) = ArmCurves(Point(study, 0), ["exact"]).notes
    assert note.startswith("The model 'exact' is not drawn: ")


@pytest.mark.parametrize(("level", "time"), [(1, 0), (3, 1), (6, 3), (9, np.nan)])
def test_crossing(level, time):
    assert crossing(np.array([0.0, 2, 4, 6]), np.array([2, 4, 8, 1]), level) == pytest.approx(time, nan_ok=True)


def peak_effects(study):
    rows = study.comparisons.query("measure == 'peak'").reset_index()
    return pd.concat([pd.DataFrame(study.experiment.points), rows], axis=1)


def test_one_key_gives_a_curve_in_order_with_intervals(study_of):
    study = study_of(arms=SCALED, sweep={FACTOR: [2, 0.5, 0.8], "time.mode": ["discrete"]}, runs=12)
    (axes,) = sweep_figure(Grid(study), "peak")[0].axes
    effects = peak_effects(study).sort_values(FACTOR)
    assert axes.lines[0].get_xydata() == pytest.approx(effects[[FACTOR, "difference"]].to_numpy())
    assert np.array(axes.collections[0].get_segments())[..., 1] == pytest.approx(effects[["low", "high"]].to_numpy())


def test_two_keys_give_a_map_centred_on_zero_that_hatches_the_undecided(study_of):
    arms = {"open": [], "change": {"set": {"layers.home.fixed": True}, "interventions": SCALED["change"]}}
    sweep = {"arms.change.interventions.0.factor": [2, 0.3, 1], "time.mode": ["discrete", "continuous"]}
    study = study_of(arms=arms, sweep=sweep, runs=20)
    axes = sweep_figure(Grid(study), "peak")[0].axes[0]
    mesh, hatched = axes.collections
    effects = peak_effects(study).set_index(list(sweep)[::-1])
    expected = effects["difference"].unstack().loc[["discrete", "continuous"]]
    assert np.asarray(mesh.get_array()) == pytest.approx(expected.to_numpy())
    assert mesh.norm(0) == 0.5
    assert [text.get_text() for text in axes.get_yticklabels()] == ["discrete", "continuous"]
    cells = [path.vertices[:4].mean(axis=0).astype(int) for path in hatched.get_paths()]
    undecided = effects.query("low <= 0 <= high and low < high").index
    assert {(expected.index[row], expected.columns[column]) for column, row in cells} == set(undecided) != set()


def test_more_keys_give_panels_and_one_arm_its_own_measure(study_of):
    sweep = {"initial.I": [1, 2, 3], "initial.R": [0, 5], "rules.1.after": [4, {"type": "exponential", "mean": 6}]}
    figure = sweep_figure(Grid(study_of(rate=0, sweep=sweep, runs=1)), "peak")[0]
    titles = [" ".join(axes.get_title().split()) for axes in figure.axes[:2]]
    assert titles == ["rules.1.after = 4", "rules.1.after = {type: exponential, mean: 6}"]
    for mesh in (axes.collections[0] for axes in figure.axes[:2]):
        assert isinstance(mesh, QuadMesh)
        assert mesh.get_array().tolist() == [[1, 2, 3]] * 2


def test_threads_and_a_users_settings_change_no_byte_and_are_left_alone(study_of):
    study = study_of({"start": 5}, runs=3)
    expected = curves_figure(study).svg()
    with mpl.rc_context({"font.size": 30, "text.usetex": True}), ThreadPoolExecutor(3) as threads:
        before = dict(dict.items(mpl.rcParams))
        assert set(threads.map(lambda _: curves_figure(study).svg(), range(3))) == {expected}
        assert dict(dict.items(mpl.rcParams)) == before


def test_the_time_axis_goes_on_while_a_theory_still_has_waves():
    study = run_study(Experiment.read("flare-ups", {"runs": 3}), jobs=1)
    lines = ArmCurves(Point(study, 0), study.experiment.scenario.report.theory)
    times, columns = lines.of[study.experiment.arms[0]].theory["pairwise"]
    last_wave = times[columns[:, -1] > 2].max()
    assert outcome_figure(lines)[0].axes[0].get_xlim()[1] > last_wave > 20
