"""An outcome works wherever a measure does."""

import pytest

from agentepi.report.html_page import report_files
from agentepi.report.verdict import verdict, verdict_of

OUTCOMES = {
    "sick_days": {"person_days": "I"},
    "crowded": {"time_above": {"state": "I", "above": 30}},
    "recoveries": {"entries": "R"},
    "spared": {"final": "S"},
}
LOCKDOWN = {"start": 5, "end": 65}


def test_the_first_outcome_leads_and_each_has_its_effect(study_of):
    study = study_of(LOCKDOWN, outcomes=OUTCOMES)
    effects, text = study.comparisons.set_index("measure"), verdict(study)
    for name in OUTCOMES:
        difference = (study.measures(0, "lockdown")[name] - study.measures(0, "open")[name]).mean()
        assert effects.at[name, "low"] < effects.at[name, "difference"] == pytest.approx(difference)
        assert name.capitalize() in verdict_of(study).table.headings
    assert text[0].startswith("The lockdown lowers sick_days (person-days in I) by")
    assert "but" not in text[0] and "lowers crowded" in text[1]


@pytest.mark.parametrize(("name", "verb"), [("sick_days", "lowers"), ("spared", "raises")])
def test_arms_are_ranked_by_the_first_outcome(study_of, name, verb):
    arms = {"open": []} | {str(factor): [{"type": "scale", "factor": factor}] for factor in (0.7, 0.3)}
    study = study_of(arms=arms, outcomes={name: OUTCOMES[name]})
    first = verdict(study)[0]
    assert first.startswith(f"Against 'open', the arm '0.3' {verb} ") and name in first


def test_precision_can_ask_for_an_outcome(study_of):
    study = study_of(LOCKDOWN, outcomes=OUTCOMES, precision={"measure": "sick_days", "within": 60})
    effect = study.comparisons.set_index("measure").loc["sick_days"]
    assert study.precise == [True] and max(effect.high - effect.difference, effect.difference - effect.low) <= 60


def test_a_sweep_draws_the_outcomes(study_of):
    outcomes = {name: OUTCOMES[name] for name in ("sick_days", "crowded")}
    study = study_of({"start": 0}, outcomes=outcomes, sweep={"arms.lockdown.0.start": [4, 6]}, runs=10)
    files = report_files(study)
    assert verdict(study)[0].startswith("The lockdown lowers sick_days (person-days in I) at all 2 points")
    assert b"sick_days" in files["figures/sweep.svg"] and b"crowded" in files["figures/sweep-crowded.svg"]
    assert b"Sick_days" in files["report.html"]


def test_a_lone_arm_leads_with_its_outcome(study_of):
    study = study_of(outcomes={"recoveries": OUTCOMES["recoveries"]}, runs=21)
    median = study.measures(0, "baseline")["recoveries"].median()
    assert verdict(study)[0].startswith(f"A typical run has {median:.0f} recoveries (")
