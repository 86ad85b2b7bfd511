"""The keys `labels` and `limit`, which change the report and no run."""

import pytest
from study_cases import tables_in, village

import agentepi
from agentepi import InputError, Outcome
from agentepi.experiment.experiment import Experiment


class Changes(Outcome):
    type = "changes"

    def measure(self, history):
        return len(history.time)


class Capped(Outcome):
    type = "capped"
    limit: int

    def measure(self, history):
        return min(len(history.time), self.limit)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"labels": {"Ill": "ill"}}, "labels.Ill: unknown state, outcome or parameter 'Ill'"),
        ({"labels": {"I": ""}}, "labels.I"),
        ({"outcomes": {"beds": {"peak": "I", "limit": "many"}}}, "outcomes.beds.limit: expected a number"),
        ({"outcomes": {"beds": {"peak": "I", "limit": True}}}, "outcomes.beds.limit"),
    ],
)
def test_a_bad_label_or_limit_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Experiment.read(village(**keys))


def test_a_plugins_own_limit_wins():
    outcomes = {"all": {"type": "changes", "limit": 5}, "some": {"type": "capped", "limit": 5}}
    read = Experiment.read(village(plugins=[Changes, Capped], outcomes=outcomes)).scenario.outcomes
    assert read["all"].limit_.value == 5
    assert read["some"].limit == 5 and read["some"].limit_ is None


def test_other_labels_and_limits_keep_the_stored_runs(tmp_path, monkeypatch):
    monkeypatch.setattr("agentepi.report.html_page.report_files", lambda study, diseases: {"report.html": b"<p>"})
    agentepi.run(village(outcomes={"beds": {"peak": "I"}}), tmp_path, jobs=1)
    before = tables_in(tmp_path)
    agentepi.run(village(outcomes={"beds": {"peak": "I", "limit": "10%"}}, labels={"I": "ill, in $"}), tmp_path, jobs=1)
    assert tables_in(tmp_path) == before
