"""Scenarios whose runs are right, and whose verdict could still mislead."""

import re

import pandas as pd
import pytest
from helpers import ROOT, cli

from agentepi.execution.running import run_study
from agentepi.experiment.experiment import Experiment
from agentepi.report.verdict import verdict, verdict_of
from agentepi.scenario import yaml_text


def case(name, folder="answers", **keys):
    path = ROOT / "tests" / "faults" / folder / f"{name}.yaml"
    return yaml_text.parse(path.read_text(encoding="utf-8"), path)[0] | keys


def studied(scenario):
    return run_study(Experiment.read(scenario), jobs=1)


@pytest.mark.parametrize("keys", [{}, {"dead": "D"}, {"outcomes": {"ill": {"peak": "I"}}}])
def test_more_deaths_stand_beside_a_lower_peak(keys):
    study = studied(case("deaths-left-out", **keys))
    before, after = (study.measures(0, arm)["final_D"].mean() for arm in ("open", "other"))
    text = verdict(study)
    said = re.match(r"The arm 'other' lowers .*the peak of I.*, but raises deaths.* ([\d.]+)-fold", text[0])
    assert float(said[1]) == pytest.approx(after / before, abs=0.06)
    assert " ".join(text).count("the peak of I") == 1


def test_more_deaths_are_given_among_many_arms_and_in_a_sweep():
    scenario = case("deaths-left-out", runs=12)
    many = verdict(studied(scenario | {"arms": scenario["arms"] | {"masks": [{"type": "scale", "factor": 0.9}]}}))
    assert any("'other' lowers the peak" in line and "but raises deaths" in line for line in many)
    swept = verdict(studied(scenario | {"sweep": {"initial.I": [20, 40]}}))
    assert "lowers the peak of I at all 2 points" in swept[0] and "raises deaths (D) at 2" in swept[2]


@pytest.mark.parametrize("keys", [{}, {"runs": 3}, {"sweep": {"initial.I": [200, 300]}, "runs": 10}])
def test_a_comparison_that_ends_too_soon_says_so_first(keys):
    first = verdict(studied(case("ends-too-soon", **keys)))[0]
    assert "comparison is unfinished" in first and re.search("still growing.* in 'lockdown'", first)


def test_the_same_comparison_run_to_its_end_is_finished():
    text = " ".join(verdict(studied(case("ends-too-soon", time={"mode": "continuous", "end": 400}, runs=10))))
    assert "unfinished" not in text and re.search("The peak comes after .* has ended", text)


@pytest.mark.parametrize("order", [1, -1])
def test_an_arm_without_a_case_is_not_compared(order):
    scenario = case("imports-in-one-arm")
    text = verdict(studied(scenario | {"arms": dict(list(scenario["arms"].items())[::order])}))
    assert "'masks' never has a case" in text[0] and "top-level 'interventions'" in text[0]
    assert not re.search("lowers|raises", " ".join(text))


def test_imports_for_all_arms_are_compared_and_draw_no_caution():
    scenario = case("imports-in-one-arm", runs=200)
    scenario["interventions"], scenario["arms"]["open"] = scenario["arms"]["open"], []
    text = verdict(studied(scenario))
    assert text[0].startswith("The arm 'masks' lowers the peak of I") and "'move'" not in " ".join(text)


def test_a_trigger_that_never_fired_has_no_story_of_its_own():
    text = " ".join(verdict(studied(case("never-fired"))))
    assert "never fired" in text and "100%" not in text and "The result differs" not in text


def test_a_rare_effect_is_measured_and_called_rare():
    study = studied(case("rare-effect"))
    effect = study.comparisons.set_index("measure").loc["peak"]
    assert effect.low < -1 < effect.high and effect.high - effect.low <= 0.4
    text = " ".join(verdict(study))
    assert f"lower in {effect.fell:,} of {effect.runs:,} runs, and higher in" in text and effect.fell < effect.runs / 20


def test_a_rare_effect_in_few_runs_has_no_interval():
    scenario = case("rare-effect", runs=40)
    del scenario["precision"]
    first = verdict(studied(scenario))[0]
    assert "9 of 10" not in first and re.search(r"same results .* in all 40 runs|lower in \d of 40 runs", first)


def test_an_effect_in_some_runs_that_always_goes_one_way_is_clear():
    study = studied(case("no-clear-effect", "verdicts"))
    before, after = (study.measures(0, arm)["infections"] for arm in ("lock", "reopen"))
    assert 6 <= (after > before).sum() < 20 and not (after < before).any()
    first, second = verdict(study)
    assert first.startswith("The arm 'reopen' raises the peak of I") and "runs, and lower in none" in first
    assert f"from {before.mean():.0f} to {after.mean():.0f}, and saves 85,000 person-days" in second


def test_few_runs_are_shown_from_the_lowest_to_the_highest():
    study = studied(case("one-of-its-runs", "verdicts"))
    peaks = study.measures(0, "open")["peak"]
    assert verdict_of(study).table.rows[0][1].aside == f"{peaks.min()} to {peaks.max()}"
    assert "one of" not in " ".join(verdict(study))


def test_a_plateau_has_a_level_and_no_peak():
    text = " ".join(verdict(studied(case("sis-plateau", "verdicts"))))
    level = float(re.match(r"The arm 'lock' leaves the endemic level of I at about (\d+)\.", text)[1])
    assert level == pytest.approx(500, abs=20) and "costs 20,000 person-days" in text
    assert not re.search("peak|wave|time.end|still", text)


def test_noise_at_a_low_level_is_no_wave():
    study = studied(case("waves-in-noise", "verdicts"))
    text = " ".join(verdict(study))
    levels = re.match(r"The arm 'tt' lowers the endemic level of I by .* from (\S+) to (\S+) \(", text).groups()
    expected = [study.curves(0, arm).mean[132:, 1].mean() for arm in ("open", "tt")]
    assert list(map(float, levels)) == pytest.approx(expected, abs=0.051)
    assert not re.search("peak|wave|time.end|still", text)


def test_the_terminal_shows_the_table_and_the_answer(tmp_path):
    said = cli("run", "lockdown", "--out", tmp_path / "out", "--jobs", 1, "--runs", 10).out
    peaks = pd.read_csv(tmp_path / "out" / "summary.csv").groupby("arm")["peak"].mean()
    assert re.search(rf"\nlockdown +{peaks['lockdown']:.0f} .* 252,000 +100%\n", said)
    assert "\nThe lockdown lowers the peak of infectious people by" in said
    assert said.isascii()


def test_closing_the_schools_averts_deaths_and_costs_only_pupils_and_teachers(tmp_path):
    said = cli("run", "school-closure", "--out", tmp_path / "out", "--jobs", 1, "--runs", 40).out
    assert re.search(r"Arm +Deaths +Averted", said)
    assert "'schools' lowers deaths" in said
    people = pd.read_csv(ROOT / "scenarios" / "school-closure-people.csv")
    cost = pd.read_csv(tmp_path / "out" / "summary.csv").query("arm == 'schools'")["person_days_restricted"]
    assert cost.max() == 70 * people["role"].isin(["pupil", "teacher"]).sum()
