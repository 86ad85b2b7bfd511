"""The sentences say what the tables hold, and each warning appears when it should and not otherwise."""

import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from agentepi.analysis.findings import Change, direction, spread_of
from agentepi.analysis.measures import Measure
from agentepi.report import wording as words
from agentepi.report.changes import in_full
from agentepi.report.verdict import verdict, verdict_of
from agentepi.study.estimates.effects import paired_effect
from agentepi.study.estimates.intervals import Sample
from agentepi.study.tables import tables_of

TRIGGER = {"when": {"state": "I", "above": "10%"}, "duration": 60}
SCALED = {"open": []} | {str(factor): [{"type": "scale", "factor": factor}] for factor in (1, 0.3, 0.7)}


def warnings(study):
    return " ".join(verdict_of(study).warnings)


def cells(study):
    """The first table, by row and heading."""
    table = verdict_of(study).table
    return {row[0].text: dict(zip(table.headings, row, strict=True)) for row in table.rows}


def numbers(text):
    return [float(found.replace(",", "")) for found in re.findall(r"-?\d[\d,]*\.?\d*", text.replace("−", "-"))]


def test_the_answer_gives_the_range_for_one_outbreak_and_the_cost(study_of):
    study = study_of({"start": 5, "end": 65})
    before, after = (study.measures(0, arm)["peak"] for arm in ("open", "lockdown"))
    first, second = verdict(study)
    pattern = r"The lockdown lowers the peak of I by (.+)% on average, from (.+) to (.+) \(by (.+) to (.+)% in 9 of 10"
    stated = list(map(float, re.match(pattern, first).groups()))
    one_outbreak = 100 * np.quantile(1 - after / before, [0.05, 0.95])
    assert stated == pytest.approx(
        [100 - 100 * after.mean() / before.mean(), before.mean(), after.mean(), *one_outbreak], abs=0.5
    )
    assert second.endswith("costs 24,000 person-days under restriction.")


def test_the_table_holds_what_the_runs_gave(study_of):
    study = study_of({"start": 5, "end": 65}, outcomes={"beds": {"peak": "I", "limit": 50}})
    before, after = (study.measures(0, arm)["beds"] for arm in ("open", "lockdown"))
    row = cells(study)["lockdown"]
    assert numbers(row["Beds"].text) == pytest.approx([after.mean()], abs=0.06)
    assert numbers(row["Beds"].aside) == pytest.approx(np.quantile(after, [0.05, 0.95]), abs=0.5)
    assert numbers(row["Lowered by"].text) == pytest.approx([(before - after).mean()], abs=0.5)
    assert numbers(row["Lowered by"].aside) == pytest.approx(np.quantile(before - after, [0.05, 0.95]), abs=0.5)
    assert numbers(row["In per cent"].aside) == pytest.approx(
        100 * np.quantile(1 - after / before, [0.05, 0.95]), abs=0.5
    )
    assert 0 < (after > 50).mean() < 1
    assert row["Chance over the limit of 50"].text == f"{(after > 50).mean():.0%}"
    assert row["Chance of being best"].text == f"{(after < before).mean():.0%}"
    assert (row["Cost in person-days"].text, row["Cost in person-days"].aside) == ("24,000", "60 a person")


def test_effects_csv_has_the_middle_of_the_runs_own_differences(study_of):
    study = study_of({"start": 5, "end": 65})
    differences = study.measures(0, "lockdown") - study.measures(0, "open")
    effects = tables_of(study)["effects"].frame().set_index("measure")
    assert list(effects) == ["arm", "difference", "low", "high", "runs_low", "runs_high"]
    expected = differences.quantile([0.05, 0.95]).T.loc[effects.index].to_numpy()
    assert effects[["runs_low", "runs_high"]].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(("limit", "is_warning"), [(10, True), ("50%", False)])
def test_a_limit_that_the_best_arm_likely_exceeds_is_a_warning(study_of, limit, is_warning):
    study = study_of({"start": 5}, outcomes={"beds": {"peak": "I", "limit": limit}})
    sentence = f"The chance of exceeding the limit of {'10 on beds is 100%' if is_warning else '200 on beds is 0%'}"
    assert sentence in " ".join(verdict(study))
    assert (sentence in warnings(study)) == is_warning


def test_a_drawn_limit_is_that_of_each_run(study_of):
    parameters = {"beds": {"type": "uniform", "low": 100, "high": 220}}
    study = study_of(parameters=parameters, outcomes={"most": {"peak": "I", "limit": "$beds"}}, runs=40)
    share = (study.measures(0, "baseline")["most"] > study.drawn(0, "baseline")["beds"]).mean()
    assert 0 < share < 1 and f"on most is {share:.0%}." in " ".join(verdict(study))


@pytest.mark.parametrize(
    ("label", "peak"), [("ill people", "the peak of ill people"), ("In bed", "the peak of 'In bed'")]
)
def test_labels_stand_in_the_sentences_and_not_in_the_csv_tables(study_of, label, peak):
    study = study_of({"start": 5}, labels={"I": label, "infections": "new cases"}, runs=10)
    assert verdict(study)[0].startswith(f"The lockdown lowers {peak} by")
    assert "lowers new cases by" in verdict(study)[1] and "New cases" in verdict_of(study).table.headings
    assert "I" in tables_of(study)["counts"].frame() and "infections" in tables_of(study)["summary"].frame()


def test_a_lockdown_that_harms_is_said_to(study_of):
    layers = {"work": {"type": "cycle", "weight": 0.1}, "home": {"type": "random_regular", "degree": 8}}
    study = study_of({"start": 0}, layers=layers)
    assert verdict(study)[0].startswith("The lockdown raises the peak of I")
    assert cells(study)["lockdown"]["Lowered by"].flag == "worse"


def test_arms_that_differ_only_by_chance_cannot_be_told_apart(study_of):
    other = {"set": {"layers.work": {"type": "configuration", "degree": 10, "weight": 0.5}}}
    study = study_of(arms={"a": [], "b": other})
    assert verdict(study)[0].startswith("The arm 'b' has no clear effect on the peak of I")
    assert cells(study)["b"]["Lowered by"].flag == "not clear"


@pytest.mark.parametrize(
    ("lockdown", "keys", "expected"),
    [
        ({"start": 80}, {}, "The lockdown missed the wave: it began on day 80, after the wave of 'open' was over."),
        ({"start": 20}, {}, "The lockdown began on day 20, after the peak of 'open'"),
        ({"start": 0, "end": 1}, {"population": 4000}, "The lockdown missed the wave: it ended on day 1, before"),
        ({"start": 200}, {}, "The lockdown was never in force: the runs end on day 100"),
        ({"start": 3, "end": 9}, {}, "The peak comes after the lockdown has ended"),
        ({"when": {"state": "I", "above": "90%"}}, {}, "The trigger of the lockdown never fired"),
        (TRIGGER, {"initial": {"I": 1}, "rate": 0.06}, "The trigger of the lockdown fired in only"),
        ({"start": 5}, {"time": {"mode": "discrete", "end": 9}}, "on day 9, the epidemic is still growing in 'open'"),
        ({"start": 5}, {"initial": {}}, "Nobody is ever in I"),
        ({"start": 5}, {"runs": 3}, "only 3 runs"),
        ({"start": 5}, {"precision": {"within": 0.1, "max_runs": 30}}, "±0.1 on the peak, was not reached in 30 runs"),
    ],
)
def test_warnings(study_of, lockdown, keys, expected):
    assert expected in " ".join(verdict(study_of(lockdown, **keys)))


def test_a_later_peak_that_tells_another_story_is_given(study_of):
    second_wave = [{"type": "move", "from": "R", "to": "S", "count": 350, "start": 14}]
    study = study_of(
        {"start": 15}, initial={"I": 400}, interventions=[*second_wave, {**second_wave[0], "to": "I", "count": 10}]
    )
    assert verdict(study)[0].startswith("The lockdown leaves the peak of I unchanged in all 20 runs")
    assert "only from the first intervention on: the lockdown lowers the peak of I by" in warnings(study)


def test_an_endemic_level_after_a_wave_stands_beside_the_peak(town, study_of):
    waning = {"type": "transition", "from": "R", "to": "S", "rate": 0.2}
    study = study_of({"start": 30}, initial={"I": 400}, rules=[*town()["rules"], waning])
    text = " ".join(verdict(study))
    assert text.startswith("The lockdown leaves the peak of I unchanged in all 20 runs")
    assert "lowers the endemic level of I by" in text and "time.end" not in text
    level = float(re.search(r"In 'open', the number in I settles at about (\d+)", text)[1])
    assert level == pytest.approx(study.curves(0, "open").mean[-12:, 1].mean(), rel=0.04)


def test_an_endemic_disease_that_still_grows_is_not_told_to_run_longer(town, study_of):
    rules = [town()["rules"][0], {"type": "transition", "from": "I", "to": "S", "rate": 0.15}]
    first = verdict(study_of(rules=rules, time={"mode": "continuous", "end": 8}))[0]
    assert "still growing" in first and "time.end" not in first


def test_a_wave_that_is_cut_at_its_top_is_no_endemic_level(study_of):
    imports = [{"type": "move", "from": "S", "to": "I", "count": 1, "every": 2}]
    text = " ".join(verdict(study_of(interventions=imports, time={"mode": "continuous", "end": 15})))
    assert "settles" not in text and re.search("still (running|growing)", text)


def test_a_single_move_is_neither_never_in_force_nor_too_early(study_of):
    study = study_of(arms={"open": [], "vaccination": [{"type": "move", "from": "S", "to": "R", "count": 5}]})
    assert warnings(study) == ""
    assert verdict(study)[1].endswith("keeps nobody at home, so the cost of its 'move' is not counted.")


def test_many_late_policies_share_one_warning(study_of):
    late = {str(start): [{"type": "lockdown", "close": "work", "start": start}] for start in (20, 22, 24, 80)}
    expected = "In 4 of the 5 arms, a policy began after the peak or ended before the wave."
    assert warnings(study_of(arms={"open": [], **late}, runs=10)) == expected


def test_a_timely_trigger_needs_no_warning(study_of):
    assert warnings(study_of(TRIGGER)) == ""


@pytest.mark.parametrize("lockdown", [None, {"start": 70}])
def test_the_share_of_runs_that_died_out_is_counted(study_of, lockdown):
    arms = {"baseline": [{"type": "lockdown", "close": "work"} | lockdown] if lockdown else []}
    study = study_of(initial={"I": 1}, rate=0.07, runs=50, arms=arms)
    share = (study.measures(0, "baseline")["infections"] < 40).mean()
    assert 0.1 < share < 0.9
    assert f"dies out by itself in {share:.0%} of the runs, with fewer than 40 infections" in warnings(study)


@pytest.mark.parametrize("order", [1, -1])
def test_an_outbreak_that_a_lockdown_ends_did_not_die_out(study_of, order):
    arms = {"open": [], "lockdown": [{"type": "lockdown", "close": "work", "instead": "home", "start": 1}]}
    study = study_of(arms=dict(list(arms.items())[::order]), rate=0.07, runs=30)
    assert (study.measures(0, "lockdown")["infections"] < 40).mean() > 0.5
    assert not re.search("die[sd]? out", " ".join(verdict(study)))


def test_one_arm_and_one_run(study_of):
    study = study_of(runs=1)
    peak, infections = study.measures(0, "baseline").loc[0, ["peak", "infections"]]
    sentences = verdict(study)
    assert f"peaks at {peak:.0f} on day" in sentences[0]
    assert f"{infections:.0f} infections among 400 people" in sentences[1]
    assert sentences[-1].startswith("One run")


def test_one_run_of_two_arms_claims_no_range(study_of):
    sentences = verdict(study_of({"start": 5}, runs=1))
    assert re.match(r"In this one run, the lockdown lowers the peak of I by \d+%, from \d+ to \d+\.", sentences[0])
    assert not re.search("9 of 10|nan", " ".join(sentences))


def test_a_few_runs_speak_only_for_themselves(study_of):
    first = verdict(study_of({"start": 5}, runs=4))[0]
    assert first.startswith("In these 4 runs, the lockdown lowers") and "9 of 10" not in first


def test_the_peak_of_few_runs_is_given_from_the_lowest_to_the_highest(study_of):
    study = study_of(runs=3)
    peaks = study.measures(0, "baseline")["peak"]
    assert verdict(study)[0].startswith(
        f"In 3 runs, the number in I peaks at {peaks.min()} to {peaks.max()}, between day"
    )


def test_the_best_of_many_arms_leads_and_the_table_ranks_them(study_of):
    study = study_of(arms=SCALED)
    first, second = verdict(study)
    assert first.startswith("Against 'open', the arm '0.3' lowers the peak of I most: by")
    assert second == "It is best in every run, and keeps nobody at home, so the cost of its 'scale' is not counted."
    assert list(cells(study)) == ["open", "0.3", "0.7", "1"]
    assert cells(study)["1"]["Lowered by"].lines == ["0", "in every run"]


def test_identical_arms_are_the_same_and_not_unsettled(study_of):
    study = study_of(arms=SCALED | {"again": SCALED["0.3"]})
    assert verdict(study)[1].startswith("It does exactly as well as 'again'")
    assert cells(study)["again"]["Chance of being best"].lines == ["0%", "tied in 100%"]
    pair = verdict(study_of(arms={"open": [], "1": SCALED["1"]}))
    assert pair[0] == "The arm '1' has the same results as 'open' in all 20 runs."


def test_no_arm_is_recommended_if_none_beats_the_baseline(study_of):
    arms = {"open": []} | {str(factor): [{"type": "scale", "factor": factor}] for factor in (3, 2)}
    first, second, third = verdict(study_of(arms=arms))
    assert first == "No arm does clearly better than 'open' on the peak of I."
    assert second.startswith("The nearest, '2', raises the peak of I by") and third.startswith("The arm '3' raises")


def test_arms_that_only_set_values_are_not_called_best(study_of):
    study = study_of(arms={str(rate): {"set": {"rules.0.rate": rate}} for rate in (0.1, 0.2, 0.07)})
    assert re.match(r"The mean of the peak of I runs from .* in '0.07' to .* in '0.2'\.", verdict(study)[0])
    assert "Chance of being lowest" in verdict_of(study).table.headings


def test_a_single_policy_leads_before_an_arm_with_another_disease(study_of):
    arms = {"open": [], "milder": {"set": {"rules.0.rate": 0.01}}, "masks": SCALED["0.7"]}
    first, _, third = verdict(study_of(arms=arms, runs=10))
    assert first.startswith("The arm 'masks' lowers the peak") and third.startswith("The arm 'milder' lowers the peak")


def test_transmissions_show_infection_moving_home(study_of):
    study = study_of({"start": 0}, observers="transmissions")
    sentence = verdict_of(study).findings[-1]
    said = re.fullmatch(
        r"The lockdown raises .* 'home' from \d\d% to 100%\. Their number falls .* to (.+) a run\.", sentence
    )
    assert float(said[1]) == pytest.approx(study.measures(0, "lockdown")["infections"].mean(), abs=0.051)


def test_second_waves_are_told_only_as_their_observer_counts_them(study_of):
    assert "wave comes" not in " ".join(verdict(study_of({"start": 8, "end": 22})))
    study = study_of({"start": 8, "end": 22}, observers="waves")
    share = (study.first_rows("waves", 0)[0].query("arm == 'lockdown'")["waves"] > 1).mean()
    assert 0 < share < 1 and f"and {share:.0%} of those of 'lockdown'" in verdict_of(study).findings[-1]


def test_a_sweep_says_where_an_arm_helps_and_where_it_harms(study_of):
    arms = {"open": [], "change": [{"type": "scale", "factor": 1}]}
    key = "arms.change.0.factor"
    study = study_of(arms=arms, sweep={key: [2, 0.3, 1, 3, 0.5]}, labels={key: "the factor"}, runs=10)
    sentences = verdict(study)
    assert sentences[0] == (
        "The arm 'change' lowers the peak of I at 2 of the 5 points, raises it at 2 and leaves it unchanged at 1."
    )
    assert sentences[1].startswith("It helps most at the factor = 0.3: by") and "not counted" in sentences[1]
    assert sentences[2].startswith(
        "The arm 'change' clearly harms where the factor is 2 to 3, and most at the factor = 3,"
    )
    assert list(cells(study)) == ["0.3", "0.5", "1", "2", "3"]
    assert numbers(cells(study)["3"]["Peak of I"].text) == pytest.approx(
        [study.measures(3, "change")["peak"].mean()], abs=0.5
    )


def test_a_sweep_counts_the_points_of_each_warning(study_of):
    study = study_of({"start": 0}, sweep={"arms.lockdown.0.start": [5, 80, 90]}, runs=10)
    assert (
        warnings(study)
        == "At 2 of the 3 points, the lockdown came after the wave (for example at arms.lockdown.0.start = 80)."
    )


def test_a_sweep_of_one_arm_gives_the_range(study_of):
    study = study_of(sweep={"initial.I": [7, 3]}, rate=0, runs=2)
    assert verdict(study)[0] == "The peak of I ranges from 3 at initial.I = 3 to 7 at initial.I = 7, on average."


def test_a_sweep_of_an_endemic_disease_gives_levels(town, study_of):
    rules = [town()["rules"][0], {"type": "transition", "from": "I", "to": "S", "rate": 0.2}]
    first = verdict(study_of(rules=rules, sweep={"rules.0.rate": [0, 0.15]}, runs=10))[0]
    assert first.startswith("The endemic level of I ranges from 0 at rules.0.rate = 0 to")


@given(st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 10**6)), min_size=1, max_size=30))
def test_the_words_of_any_effect_agree_with_its_numbers(pairs):
    before, after = np.array(pairs).T
    effect = paired_effect(Sample(before), Sample(after))
    text = in_full(Change(Measure("peak", ("peak",)), effect, spread_of(after - before), None), "it")
    assert not re.search("nan|inf|95% interval", text)
    assert text.startswith("lowers") == (direction(effect) < 0)
    assert text.startswith("raises") == (direction(effect) > 0)


@pytest.mark.parametrize(
    ("numbers", "texts"),
    [((31.2, 28.4, 34.1), ("31", "28", "34")), ((3.2, 0.3, 6.1), ("3.2", "0.3", "6.1")), ((5, 5, 5), ("5",) * 3)],
)
def test_an_estimate_has_the_decimals_that_its_interval_needs(numbers, texts):
    assert words.estimate(*numbers) == texts


@pytest.mark.parametrize(("share", "text"), [(1, "100"), (0.9996, "99.9"), (-0.314, "-31"), (0.0031, "0.3"), (0, "0")])
def test_only_all_is_100_per_cent(share, text):
    assert words.hundredths(share) == text


def test_the_verdict_needs_no_matplotlib():
    code = "import sys, agentepi.report.verdict; sys.exit(any(m in sys.modules for m in ('matplotlib', 'scipy.stats')))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_cost_says_that_it_leaves_out_weakened_contacts(study_of):
    closing = {"type": "lockdown", "close": "work", "end": 20}
    rows = cells(study_of(arms={"open": [], "closed": [closing], "both": [closing, {"type": "scale", "factor": 0.5}]}))
    assert ["not counting 'scale'" in rows[arm]["Cost in person-days"].aside for arm in ("closed", "both")] == [
        False,
        True,
    ]


def test_a_lockdown_that_still_comes_and_goes_leaves_the_epidemic_running(study_of):
    switching = {"when": {"state": "I", "above": 20}, "until": {"state": "I", "below": 10}}
    imports = [{"type": "move", "from": "S", "to": "I", "count": 1, "every": 5}]
    study = study_of(switching, population=4000, initial={"I": 400}, rate=0.15, interventions=imports)
    rows = study.measures(0, "lockdown")
    assert (rows["final_I"] < rows["peak"] / 10).all() and (rows["final_I"] > 0).all()
    assert re.search("still (running|growing).*'lockdown'", " ".join(verdict(study)))


def test_a_baseline_with_its_own_values_is_named_beside_the_effect(study_of):
    arms = {"careless": {"set": {"rules.0.rate": 0.2}}, "masks": [{"type": "scale", "factor": 0.5}]}
    assert verdict(study_of(arms=arms))[0].startswith("Against 'careless', the arm 'masks'")
