"""The words for states and totals, which depend on the scenario's labels."""

from types import SimpleNamespace

import pytest
from study_cases import village

from agentepi.experiment.experiment import Experiment
from agentepi.inference.observing import shown
from agentepi.report.labels import Labels
from agentepi.report.verdict import verdict


def column(states, count=False, cumulative=False):
    return SimpleNamespace(keys=SimpleNamespace(states=states, count=count, cumulative=cumulative, where=None))


@pytest.mark.parametrize(
    ("labels", "in_a_report", "in_a_fit"),
    [
        ({}, "ill (entries into I)", "new entries into I"),
        ({"I": "patients"}, "ill (new patients)", "new patients"),
        ({"I": "In bed"}, "ill (entries into 'In bed')", "new entries into In bed"),
    ],
)
def test_a_label_in_lower_case_names_people_in_reports_and_in_fits(labels, in_a_report, in_a_fit):
    scenario = Experiment.read(village(labels=labels, outcomes={"ill": {"entries": "I"}})).scenario
    assert Labels(scenario)._explained("ill") == in_a_report
    assert shown(column(["I"]), labels) == in_a_fit


def test_states_name_people_only_if_all_their_labels_do():
    labels = {"I": "patients"}
    scenario = Experiment.read(village(labels=labels, outcomes={"ill": {"final": ["I", "R"]}})).scenario
    assert Labels(scenario)._explained("ill") == "ill (the final number in patients + R)"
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
