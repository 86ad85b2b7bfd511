"""The words for states and totals, which depend on the scenario's labels."""

import re
from types import SimpleNamespace

import pytest
from study_cases import village

from agentepi.analysis.findings import direction
from agentepi.experiment.experiment import Experiment
from agentepi.inference.observing import shown
from agentepi.report.labels import Labels
from agentepi.report.verdict import verdict, verdict_of
from agentepi.study.estimates.effects import Effect


def column(states, count=False, cumulative=False):
    return SimpleNamespace(keys=SimpleNamespace(states=states, count=count, cumulative=cumulative, where=None))


@pytest.mark.parametrize(
    ("labels", "in_a_report", "in_a_fit"),
    [
        ({}, "cases (entries into I)", "new entries into I"),
        ({"I": "patients"}, "cases (new patients)", "new patients"),
        ({"I": "In bed"}, "cases (entries into 'In bed')", "new entries into In bed"),
    ],
)
def test_a_label_in_lower_case_names_people_in_reports_and_in_fits(labels, in_a_report, in_a_fit):
    scenario = Experiment.read(village(labels=labels, outcomes={"cases": {"entries": "I"}})).scenario
    assert Labels(scenario)._explained("cases") == in_a_report
    assert shown(column(["I"]), labels) == in_a_fit


def test_states_name_people_only_if_all_their_labels_do():
    labels = {"I": "patients"}
    scenario = Experiment.read(village(labels=labels, outcomes={"cases": {"final": ["I", "R"]}})).scenario
    assert Labels(scenario)._explained("cases") == "cases (the final number in patients + R)"
    assert shown(column(["I", "R"], count=True), labels) == "people in patients or R"
    assert shown(column(["I"], count=True), labels) == "patients"
    assert shown(column(["I"], cumulative=True), labels) == "all patients so far"


@pytest.mark.parametrize(("ill", "words"), [(9, "has 9 deaths and"), (1, "has 1 death and")])
def test_deaths_are_counted_with_their_noun(study_of, ill, words):
    study = study_of(
        states=["S", "I", "D"],
        dead="D",
        initial={"I": ill},
        rules=[{"type": "transition", "from": "I", "to": "D", "after": 3}],
        outcomes={"deaths": {"final": "D"}},
        runs=2,
    )
    assert words in " ".join(verdict(study))


def test_an_outcome_that_is_named_by_an_adjective_gets_a_noun(study_of):
    outcomes = {"infected": {"entries": "I"}}
    compared = verdict(study_of({"start": 0}, outcomes=outcomes, runs=3))
    assert "the lockdown lowers the number infected (entries into I) by" in compared[0]
    assert re.match(r"A typical run has \d+ infected \(", verdict(study_of(outcomes=outcomes, runs=3))[0])


def test_the_table_gives_what_is_averted_of_every_outcome(study_of):
    study = study_of({"start": 0}, outcomes={"beds": {"peak": "I"}, "cases": {"entries": "I"}}, runs=10)
    table = verdict_of(study).table
    before, after = (study.measures(0, arm)["cases"].mean() for arm in ("open", "lockdown"))
    averted, share = re.fullmatch(
        r"([\d.]+) \((\d+)%\)", table.rows[1][table.headings.index("Cases averted")].text
    ).groups()
    assert float(averted) == pytest.approx(before - after, abs=0.5)
    assert float(share) == pytest.approx(100 * (1 - after / before), abs=0.5)


@pytest.mark.parametrize(("baseline", "sign"), [(186, 0), (10, -1)])
def test_the_sign_test_does_not_make_a_tiny_effect_clear(baseline, sign):
    effect = Effect(-0.17, -3.6, 3.2, baseline, runs=200, fell=50, rose=16, unpaired_runs=206)
    assert direction(effect) == sign
