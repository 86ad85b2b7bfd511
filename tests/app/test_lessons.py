"""What the lessons' explanations claim holds over many runs."""

import copy
import re
from functools import cache

import numpy as np
import pytest
from scipy.signal import find_peaks

import agentepi
from agentepi.app.lessons.reading import built_in
from agentepi.app.play.address import lesson_key, read_address
from agentepi.app.play.decisions import Decisions, experiment_of
from agentepi.app.play.visit import Visit
from agentepi.app.repeats.answer import answer_of
from agentepi.app.repeats.details import details_of
from agentepi.app.repeats.runs import CURVE, make_runs, packed

RUNS = 40


def played(name, values=None, lockdown=None, runs=RUNS, arm=None):
    lesson = built_in(name)
    decisions = Decisions(lesson.seed, arm or lesson.first_arm, values or {}, (lockdown,) if lockdown else ())
    return agentepi.run(experiment_of(lesson, decisions).document.data, runs=runs, jobs=1)


def effect(results, measure):
    return results.effects.set_index("measure").loc[measure]


def test_a_lockdown_helps_while_few_homes_have_a_case_and_backfires_when_most_do():
    assert effect(played("lockdown", lockdown=(5, None)), "peak").high < -20
    short = played("lockdown", lockdown=(5, 15), runs=200)  # as many as the page makes
    assert effect(short, "peak_time").low > 0
    late = played("lockdown", {"initial.I": 60}, (0, None))
    assert effect(late, "peak").low > 0 > effect(late, "infections").high


def test_more_varied_periods_give_a_smaller_epidemic():
    usual, wider = played("periods"), played("periods", {"rules.1.after.sd": 8})
    for measure in ("peak", "infections"):
        assert effect(wider, measure).high < effect(usual, measure).low < effect(usual, measure).high < 0


def test_it_takes_both_households_and_workplaces():
    usual = played("households").summary
    assert usual.infections.mean() > 300

    def changed(values):
        first, own = (rows for _, rows in played("households", values).summary.groupby("arm", sort=False))
        assert first.infections.tolist() == usual.infections.tolist()
        return own

    assert changed({"layers.work.size": 5}).infections.mean() < 100
    assert changed({"layers.home.size": 1}).infections.max() <= 5 * 19
    assert changed({"rules.0.pressure.at": 20}).peak.mean() > 1.2 * usual.peak.mean()


def test_new_contacts_bring_a_second_wave():
    def share_with_two_waves(results):
        curves = results.counts.query("arm == 'avoiding the sick'").I.to_numpy().reshape(400, -1)
        return np.mean([len(find_peaks(np.append(0, curve), prominence=20)[0]) > 1 for curve in curves])

    usual = played("second-wave", runs=400)
    assert effect(usual, "peak").high < -50
    assert share_with_two_waves(usual) > 0.5
    assert share_with_two_waves(played("second-wave", {"rules.4.rate": 0}, runs=400)) < 0.15


def own(results):
    return results.summary[results.summary.arm == results.summary.arm.iloc[-1]]


def test_an_epidemic_stops_before_everyone_has_had_it_and_fizzles_with_few_contacts():
    usual = own(played("epidemic"))
    assert (usual.infections.median() > 100, (usual.final_S > 0).mean() > 0.5, usual.final_I.max()) == (True, True, 0)
    assert own(played("epidemic", {"layers.contacts.degree": 2})).infections.median() < 25


def test_vaccinating_two_in_three_protects_the_rest_unless_it_spreads_more_easily():
    def risk(values):
        rows = own(played("herd-immunity", values))
        return (rows.infections / (rows.infections + rows.final_S)).median()

    assert risk({"initial.V": 0}) > 0.9
    assert risk({"initial.V": 65}) < 0.2
    assert risk({"initial.V": 65, "rules.0.rate": 0.2}) > 0.6


def test_the_oldest_first_saves_most_lives_and_the_busiest_first_most_infections():
    plans = built_in("whom-to-protect").plans[1:]
    rows = {plan: own(played("whom-to-protect", arm=plan)) for plan in plans}
    assert min(plans, key=lambda plan: rows[plan].deaths.mean()) == "the oldest"
    assert min(plans, key=lambda plan: rows[plan].infections.mean()) == "those who meet the most"
    assert (rows["the oldest"].final_S < 0.5 * 480).mean() > 0.9
    plenty = own(played("whom-to-protect", {"parameters.doses": 300}, arm="those who meet the most"))
    assert (plenty.infections < 60).mean() > 0.5


@cache
def answered(query):
    lesson = built_in(lesson_key(query))
    visit = Visit(lesson, read_address(lesson, query)[0], lesson.plan.end)
    repeats, _ = make_runs(packed(visit.experiment), lesson.watched, 0, 60)
    return visit, repeats, answer_of(lesson, visit.decisions, repeats)


def test_the_answer_leads_with_the_second_wave_and_uses_no_jargon():
    *_, answer = answered("lesson=second-wave")
    assert int(re.match(r'With "avoiding the sick", a second wave came in (\d+) of', answer["sentences"][0])[1]) > 150
    assert not re.search(r"\b(arm|seed|interval|prevalence|mean)", str([answer["sentences"], answer["own"]]))


def test_a_second_wave_that_few_runs_have_does_not_lead():
    *_, answer = answered("lesson=second-wave&set.rules.4.rate=0")
    assert "the peak was lower" in answer["sentences"][0]
    assert 20 <= int(re.search(r"second wave came in (\d+) of", " ".join(answer["sentences"]))[1]) < 60


def test_the_played_run_is_the_first_of_the_many_and_the_sentences_count_them():
    visit, repeats, answer = answered("lesson=lockdown&luck=7&lockdown=5")
    summary = agentepi.run(visit.experiment.document.data, runs=200, jobs=1).summary
    free, locked = (rows.peak.to_numpy() for _, rows in summary.groupby("arm", sort=False))
    assert repeats.worlds["lockdown"][CURVE][0].tolist() == visit.model.recorded().I.tolist()
    lower = "all" if (locked < free).all() else f"{(locked < free).sum()} of the"
    assert f"the peak was lower than without it in {lower} 200" in answer["sentences"][0]
    assert f"it was {np.sort(locked)[99]}, against {np.sort(free)[99]}." in answer["sentences"][0]
    assert f"the peak was {visit.view()['worlds'][0]['peak']}." in answer["own"]["over"]
    assert f"{(locked > locked[0]).sum()} came out higher" in answer["own"]["over"]
    alike = (locked == locked[0]).sum() - 1
    assert re.findall(r"(\d+) came out the same", answer["own"]["over"]) == ([str(alike)] if alike else [])
    assert "never lifted" in answer["own"]["playing"]


@pytest.mark.parametrize(
    ("change", "said", "is_against"),
    [
        ([1] + [-1] * 199, "lower than without it in 199 of the 200 runs", True),
        ([1] * 200, "higher than without it in all 200 runs", False),
        ([1] * 90 + [-1] * 110, "not clearly different: lower in 110 of the 200 runs, and higher in 90", False),
        ([-1] * 41 + [1] * 49 + [0] * 110, "in 41 of the 200 runs, higher in 49, and the same in 110.", False),
        ([0] + [1] * 2 + [-1] * 197, "in 197 of the 200 runs, higher in 2, and the same in 1.", True),
        ([0] * 200, "the same as without it in every run", False),
    ],
)
def test_the_answer_says_when_one_run_goes_against_the_rule(change, said, is_against):
    visit, repeats, _ = answered("lesson=epidemic&lockdown=5")
    repeats = copy.deepcopy(repeats)
    repeats.worlds["lockdown"]["peak"] = repeats.worlds["no lockdown"]["peak"] + change
    repeats.worlds["lockdown"]["infections"] = repeats.worlds["no lockdown"]["infections"]
    answer = answer_of(visit.lesson, visit.decisions, repeats)
    assert said in " ".join(answer["sentences"])
    assert ("against the rule" in answer["own"]["over"]) == is_against


def test_a_theory_that_contradicts_the_runs_is_not_shown_to_a_class():
    lesson = built_in("lockdown")
    experiment = experiment_of(lesson, Decisions(lesson.seed, lesson.first_arm, lockdowns=((5, None),)))
    assert "individual model is not drawn" in details_of(packed(experiment), "Infectious")["caption"]


def test_an_own_run_against_the_rule_is_explained_for_each_measure():
    visit, repeats, _ = answered("lesson=epidemic&lockdown=5")
    repeats = copy.deepcopy(repeats)
    for measure, value, exceptions in [("peak", 30, 1), ("infections", 100, 20)]:
        repeats.worlds["no lockdown"][measure] = np.full(200, value)
        repeats.worlds["lockdown"][measure] = np.array([value + 5] * exceptions + [value - 9] * (200 - exceptions))
    said = answer_of(visit.lesson, visit.decisions, repeats)["own"]["over"]
    assert "The peak was 35 with your lockdown and 30 without it: higher, as in only 1 of the 200 runs." in said
    assert "infections was 105 with your lockdown and 100 without it: higher, as in only 20 of the 200 runs." in said


def test_a_challenges_many_runs_speak_only_of_the_curves_that_are_drawn():
    _, repeats, answer = answered("lesson=challenge&lockdown=10,40")
    world, table = answer["worlds"][0], repeats.worlds["lockdown"]
    assert [top for _, top in world["tops"]] == table["beds_needed"].tolist()
    assert not re.search("peak|infectious|wave", " ".join(answer["sentences"]))


def test_in_the_town_the_working_spread_it_most_the_old_least_and_the_school_matters_little():
    lesson, by_layer, caused, fell_ill = built_in("whom-to-protect"), 0, 0, 0
    for luck in range(4):
        visit = Visit(lesson, Decisions(luck, "no vaccine"), lesson.plan.end)
        history, people = visit.model.history(), visit.model.world.population
        kind = np.select([people.column("workplace") != "", people.numbers("age") >= 65], [0, 1], 2)
        by_layer += np.array(visit.view()["worlds"][0]["onLayers"])
        caused += np.bincount(kind[history.source[history.source >= 0]])
        fell_ill += np.bincount(kind[np.unique(history.person)])
    assert ((caused / fell_ill).argmax(), (caused / fell_ill).argmin()) == (0, 1)
    assert by_layer[lesson.plan.layers.index("school")] < 0.1 * by_layer.sum()


@pytest.mark.parametrize(
    "query",
    [
        "lesson=epidemic&set.layers.contacts.degree=2",
        "lesson=lockdown&lockdown=5",
        "lesson=lockdown&lockdown=0&set.initial.I=60",
        "lesson=periods",
        "lesson=households&set.layers.work.size=5",
        "lesson=second-wave",
        "lesson=herd-immunity",
        "lesson=herd-immunity&set.initial.V=65",
        "lesson=whom-to-protect",
        "lesson=challenge",
    ],
)
def test_the_run_with_a_lessons_own_luck_is_typical(query):
    """The lessons' seeds are chosen for this. If the draws ever change, choose them again."""
    visit, repeats, _ = answered(query)
    for table in repeats.worlds.values():
        for measure in visit.lesson.measures:
            values = table[measure]
            assert np.quantile(values, 0.15) <= values[0] <= np.quantile(values, 0.85), measure
