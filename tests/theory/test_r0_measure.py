"""R0 and the doubling time against next-generation matrices and closed forms."""

import json
import math

import numpy as np
import pytest
from helpers import cli
from parameter_cases import village
from scipy import sparse
from scipy.sparse.linalg import eigs

from agentepi import InputError
from agentepi.analysis.disease import disease_of
from agentepi.compiler.plan import Plan
from agentepi.experiment import root_finding
from agentepi.experiment.experiment import Experiment
from agentepi.report.sentences.disease_text import disease_sentences
from agentepi.theory.r0 import cores
from agentepi.theory.r0.exposures import Setting
from agentepi.theory.r0.generations import growth_of, r0_of

FIVE_DAYS = {"parameters.period": 5}
VACCINE = {
    "population": 2000,
    "states": {"disease": ["S", "I", "R"], "vaccine": ["u", "v"]},
    "rules.0.susceptibility": {"column": "vaccine", "values": {"u": 1, "v": 0.1}},
    "parameters.beta": {"R0": 2.5},
    **FIVE_DAYS,
}


def variant_of(values):
    return Experiment.read(village(), values).variant(0, "baseline")


def is_covered(measure, truth):
    return abs(measure.factor / truth - 1) < 3 * measure.error < 0.09


def non_backtracking_eigenvalue(plan):
    pairs = np.concatenate([plan.drawn(name, 0).network.pairs for name in plan.layers])
    half = sparse.coo_matrix((np.ones(len(pairs)), pairs.T), shape=(plan.size, plan.size))
    excess_degrees = sparse.diags(np.bincount(pairs.ravel(), minlength=plan.size) - 1.0)
    matrix = sparse.bmat([[half + half.T, -excess_degrees], [sparse.identity(plan.size), None]]).tocsr()
    return abs(eigs(matrix, 1, tol=1e-5, return_eigenvectors=False)[0])


def with_core(layer):
    """One in 200 people is also on this layer."""
    return {
        "population": {"type": "town", "size": 10_000, "ages": {0: 0.995, 80: 0.005}},
        "layers": {
            "all": {"type": "erdos_renyi", "mean_degree": 4, "fixed": True},
            "core": layer | {"where": {"age": {"from": 80}}, "fixed": True},
        },
    }


def test_r0_does_not_cancel_a_vaccine():
    experiment = Experiment.read(village(sweep={"initial.v": ["0%", "40%", "80%"]}), VACCINE)
    (beta,) = {experiment.variant(point, "baseline").values["beta"] for point in range(3)}
    assert beta == pytest.approx(0.5 / 1999, rel=0.02)


@pytest.mark.parametrize(
    ("initial", "factor"),
    [({"v": "80%"}, 2.5 * 0.28), ({"R": "50%"}, 1.25), ({"I": "20%"}, 2.0), ({"v": "1%"}, None), ({}, None)],
)
def test_both_numbers_are_given_where_initial_matters(initial, factor):
    variant = variant_of(VACCINE | {"parameters.beta": 0.5 / 1999, "initial": {"I": 5, **initial}})
    disease = disease_of(Plan(variant), None)
    assert disease.growth.r0 == pytest.approx(2.5, rel=0.04)
    assert disease.factor_at_start == (factor and pytest.approx(factor, rel=0.04))
    assert ("'initial'" in disease_sentences(disease, variant)[0]) == bool(factor)


@pytest.mark.parametrize("beta", [{"R0": 3}, 0.6 / 119])
def test_check_gives_both_numbers(tmp_path, beta):
    scenario = village(parameters={"beta": beta, "period": 5}, initial={"I": 1, "R": 59})
    (tmp_path / "a.yaml").write_text(json.dumps(scenario))
    found = json.loads(cli("check", tmp_path / "a.yaml", "--json").out)["R0"]
    assert (found["value"], found["with_initial"]) == pytest.approx((3, 1.5), rel=0.03)
    assert "a case infects about 1.5 on average" in cli("check", tmp_path / "a.yaml").out


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    "setting",
    [
        {"population": 5000, "layers.all": {"type": "barabasi_albert", "m": 3, "fixed": True}},
        with_core({"type": "erdos_renyi", "mean_degree": 5}),
    ],
    ids=["hubs", "core"],
)
def test_the_error_covers_the_non_backtracking_eigenvalue(setting, seed):
    plan = Plan(variant_of(setting | FIVE_DAYS | {"parameters.beta": 0.025, "seed": seed}))
    assert is_covered(r0_of(plan, 0.3), non_backtracking_eigenvalue(plan) / 9)


def test_a_well_mixed_core_is_not_used_up():
    plan = Plan(variant_of(with_core({"type": "complete", "weight": 0.2}) | FIVE_DAYS | {"parameters.beta": 0.04}))
    within = 0.04 * (plan.drawn("core", 0).members.sum() - 1)
    assert is_covered(r0_of(plan, 0.3), within)


@pytest.mark.parametrize("weight", [1, 0.3])
def test_cases_gather_as_the_non_backtracking_eigenvector_says(weight):
    plan = Plan(variant_of(with_core({"type": "erdos_renyi", "mean_degree": 9 / weight, "weight": weight})))
    setting = Setting(plan, 0, with_initial=False)
    hazards = dict(zip(plan.layers, (hazard[0] for hazard in cores._hazards(setting)), strict=True))
    pairs = [plan.drawn(name, 0).network.pairs for name in plan.layers]
    chances = np.repeat([hazard / (1 + hazard) for hazard in hazards.values()], list(map(len, pairs)))
    sources, targets = np.concatenate([*pairs, *(links[:, ::-1] for links in pairs)]).T
    passed = np.ones(len(sources))
    for _ in range(200):
        cases = np.bincount(targets, passed, plan.size)
        passed = np.tile(chances, 2) * (cases[sources] - np.roll(passed, len(chances))) / cases.sum()
    assert np.abs(cores.core_of(setting) - cases / cases.sum()).sum() < 0.02


@pytest.mark.parametrize("after", ["R", "S"])
def test_germs_on_a_second_track_infect_after_their_case_has_recovered(after):
    """With one rate in both directions, a case's germs are there for as long as its illness lasts, on average."""
    scenario = {
        "population": 50_000,
        "layers": {"water": {"type": "complete", "weight": 1 / 50_000}},
        "states": {"disease": ["S", "I", "R"], "germs": ["none", "shed"]},
        "initial": {"I": 10},
        "rules": [
            {"type": "transition", "from": "none", "to": "shed", "rate": 0.1, "where": {"disease": "I"}},
            {"type": "transition", "from": "shed", "to": "none", "rate": 0.1, "where": {"disease": ["S", "R"]}},
            {"type": "infection", "from": "S", "to": "I", "by": "shed", "rate": 0.5},
            {"type": "transition", "from": "I", "to": after, "rate": 0.2},
        ],
        "time": {"mode": "continuous", "end": 1},
        "seed": 1,
    }
    growth = growth_of(Plan(Experiment.read(scenario).variant(0, "baseline")), 0.25)
    assert growth.r0 == pytest.approx(0.5 / 0.2, abs=3 * growth.error)
    assert growth.error < 0.06
    # The growth rate solves (rate + 0.1) (rate + 0.2) = 0.5 * 0.1.
    assert growth.rate == pytest.approx(max(np.roots([1, 0.3, 0.02 - 0.05])), rel=0.06)


def test_strong_superspreading_is_solved():
    spreading = {"rules.0.infectiousness": {"type": "gamma", "shape": 0.1, "mean": 1}, "parameters.beta": {"R0": 2}}
    assert variant_of(spreading | FIVE_DAYS).values["beta"] == pytest.approx(0.4 / 119, rel=0.025)


@pytest.mark.parametrize("r0", [0.6, 1.15, 2])
def test_the_growth_rate_under_a_weekly_routine(r0):
    """Among well-mixed people with a constant recovery rate, only the week's mean transmission counts."""
    weekly = {"routine": {"weekdays": ["all"], "weekends": [[]]}, "parameters.period": 2}
    plan = Plan(variant_of(weekly | {"parameters.beta": r0 * 0.5 * 7 / 5 / 119}))
    assert growth_of(plan, 0.5, known=(r0, 0.005)).rate == pytest.approx(0.5 * (r0 - 1), rel=0.06)


def test_the_doubling_time_follows_the_r0_that_was_asked_for():
    variant = variant_of(FIVE_DAYS | {"parameters.beta": {"R0": 1.05}})
    growth = disease_of(Plan(variant), variant.solved).growth
    assert growth.doubling_time == pytest.approx(math.log(2) * 5 / 0.05, rel=0.04)


def test_a_sweep_over_r0_shares_its_measures(monkeypatch):
    efforts = []
    monkeypatch.setattr(root_finding, "r0_of", lambda plan, effort: efforts.append(effort) or r0_of(plan, effort))
    wanted = np.linspace(2, 3, 40).tolist()
    experiment = Experiment.read(
        village(parameters={"beta": {"R0": 2}, "period": 4}, sweep={"parameters.beta.R0": wanted})
    )
    betas = [experiment.variant(point, "baseline").values["beta"] for point in range(40)]
    assert np.array(betas) * 119 * 4 == pytest.approx(wanted, rel=0.02)
    assert betas == sorted(betas)
    assert efforts.count(1) <= 6
    assert variant_of({"parameters.beta": {"R0": 3}}).values["beta"] == betas[-1]


def test_r0_may_fall_with_the_parameter():
    variant = variant_of({"parameters": {"beta": 0.004, "gamma": {"R0": 2}}, "rules.1.rate": "$gamma"})
    assert variant.values["gamma"] == pytest.approx(0.002 * 119, rel=0.02)


def test_initial_cannot_decide_r0():
    with pytest.raises(InputError, match="cannot change R0"):
        variant_of({"parameters.immune": {"R0": 1}, "initial.R": "10000 * $immune"})


def test_a_whole_number_meets_only_some_r0s():
    """On a k-regular graph, with a chance of 0.2 for each link, R0 is 0.2 (k - 1)."""
    regular = {"population": 2000, "layers.all": {"type": "random_regular", "degree": "$k", "fixed": True}}
    regular["parameters"] = {"beta": 0.05, "period": 5, "k": {"R0": 1}}
    assert variant_of(regular).scenario.layers["all"].degree == 6
    with pytest.raises(InputError, match=r"jumps from about 1 to 1\.2"):
        variant_of(regular | {"parameters.k": {"R0": 1.1}})
