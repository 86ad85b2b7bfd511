import math
from typing import Any

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from parameter_cases import uniform, village

import agentepi
from agentepi import InputError
from agentepi.experiment.experiment import Experiment
from agentepi.scenario.formulas import parse


def variant_of(scenario, arm=None, **overrides):
    experiment = Experiment.read(scenario, overrides)
    return experiment.variant(0, arm or experiment.arms[0])


def with_parameters(**parameters):
    return village(parameters={"beta": 0.004, "period": 4, **parameters})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$a-1", 1),
        ("-$a^2", -4),
        ("2 ** $a / ($lambda + 1)", 1),
        ("1e-2*$a", 0.02),
        ("max(1, $a, min($lambda, 9)) + exp(log($a))", 5),
        ("10 * $a %", 0.2),
    ],
)
def test_arithmetic(text, value):
    assert parse(text).value({"a": 2, "lambda": 3}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["$a.real", "__import__('os')", "$a if 1 else 2", "_0 + $a", "$a $a", "open($a)", "$a(1)", "($a, 1)", "$"]
)
def test_nothing_else_is_a_formula(text):
    with pytest.raises(InputError):
        parse(text)


def test_a_tower_of_powers_is_no_number_at_once():
    assert math.isnan(parse("9^9^9^9^$a").value({"a": 9}))


def test_formulas_give_the_runs_of_their_numbers():
    named = with_parameters(n=120, first=5, share=10, wait=2, k=6)
    plain = village(parameters={})
    for scenario, (n, first, share, wait, k, beta, rate) in (
        (named, ("$n", "$first", "$share%", "$wait", "$k", "$beta", "1/$period")),
        (plain, (120, 5, "10%", 2, 6, 0.004, 0.25)),
    ):
        scenario["rules"][0]["rate"], scenario["rules"][1]["rate"] = beta, rate
        scenario["rules"].append({"type": "transition", "from": "R", "to": "S", "after": wait})
        scenario["layers"]["near"] = {"type": "random_regular", "degree": k, "weight": wait}
        scenario |= {"population": n, "initial": {"I": first, "R": share}}
    pd.testing.assert_frame_equal(agentepi.run(named).counts, agentepi.run(plain).counts)


def test_text_stays_text():
    class Labelled(agentepi.Intervention):
        type = "labelled"
        label: str
        labels: list[str] = []
        anything: Any = None
        amount: float = 0
        times: int = 0

        def apply(self, world):
            pass

    own = {"label": "$beta", "labels": ["$period"], "anything": "$5 each", "amount": "2*$period", "times": "$period/3"}
    arms = {"$beta": [{"type": "labelled", "name": "$period", **own}]}
    case = variant_of(village(plugins=[Labelled], name="$beta", description="$period", arms=arms))
    (made,) = case.interventions
    assert (case.scenario.name, case.scenario.description, made.name) == ("$beta", "$period", "$period")
    assert [getattr(made, key) for key in own] == ["$beta", ["$period"], "$5 each", 8, 1]


def test_set_sweep_and_arms_reach_a_parameter():
    arms = {"usual": [], "longer": {"set": {"parameters.period": "2 * $period"}}}
    experiment = Experiment.read(village(arms=arms, sweep={"parameters.period": [2, 5]}), {"parameters.beta": 0.5})
    rules = [experiment.variant(point, arm).scenario.rules for point in (0, 1) for arm in arms]
    assert [(first.rate, second.rate) for first, second in rules] == [(0.5, 0.5), (0.5, 0.25), (0.5, 0.2), (0.5, 0.1)]


def test_a_date_is_a_time():
    scenario = with_parameters(day="2020-11-23", unsure=uniform("2020-11-21", "2020-11-25"))
    scenario["time"]["start"] = "2020-11-20"
    assert variant_of(scenario).values == {"beta": 0.004, "period": 4, "day": 3, "unsure": 3}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"rules.0.rate": "$bta"}, "rules.0.rate: unknown parameter 'bta'. Did you mean 'beta'?"),
        ({"rules.0.rate": "$beta +"}, "is not a formula"),
        ({"parameters.bta": 1}, "unknown parameter 'bta'. Did you mean 'beta'?"),
        ({"parameters.beta": -1}, "rules.0.rate: must be 0 or more, but is -1.0 (with parameters.beta = -1)"),
        ({"parameters.period": 0}, "(with parameters.period = 0)"),
        ({"parameters.beta": "$period", "parameters.period": "$beta"}, "depends on itself"),
        ({"parameters.beta": [1, 2]}, "list them under 'sweep'"),
        ({"parameters.beta": uniform(2, 1)}, "parameters.beta.high: 'high' (1) is less than 'low' (2)"),
        ({"initial.I": "$beta"}, "must be whole"),
        ({"time.end": "$period", "parameters.period": uniform(2, 3)}, "cannot depend on 'period'"),
        ({"time.end": "$period", "arms": {"a": {"set": {"parameters.period": 9}}}}, "the same in all arms"),
        ({"parameters.beta": uniform(-0.001, 1)}, "(with parameters.beta = -0.0008999)"),
        ({"parameters.beta": {"type": "normal", "mean": 0.01, "sd": 0.01}, "runs": 99}, ", in run "),
    ],
)
def test_faults_name_their_parameter_before_any_run(overrides, words, monkeypatch):
    monkeypatch.setattr("agentepi.execution.runner.Runner.make", None)
    with pytest.raises(InputError) as caught:
        agentepi.run(village(), set=overrides)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("written", "frozen"),
    [
        (uniform(-2, 3), scipy.stats.uniform(-2, 5)),
        ({"type": "normal", "mean": -1, "sd": "$period / 2"}, scipy.stats.norm(-1, 2)),
        ({"type": "normal", "mean": 1, "sd": 2, "low": 0, "high": 2}, scipy.stats.truncnorm(-0.5, 0.5, 1, 2)),
        ({"type": "loguniform", "low": 0.01, "high": 10}, scipy.stats.loguniform(0.01, 10)),
        ({"type": "gamma", "mean": 4, "sd": 2}, scipy.stats.gamma(4)),
        ({"type": "beta", "a": 2, "b": 5}, scipy.stats.beta(2, 5)),
        (scipy.stats.logistic(-3), scipy.stats.logistic(-3)),
        ({"type": "poisson", "mu": 3}, scipy.stats.poisson(3)),
    ],
)
def test_priors(written, frozen):
    case = variant_of(with_parameters(x=written))
    prior, shares = case.parameters.priors(case.values)["x"], np.linspace(0.01, 0.99, 9)
    values = frozen.ppf(shares)
    assert prior.quantile(shares) == pytest.approx(values)
    assert prior.share_up_to(values) == pytest.approx(frozen.cdf(values))
    values = np.append(values, [-50, 50])
    density = frozen.pmf(values) if hasattr(frozen.dist, "pmf") else frozen.pdf(values)
    assert prior.density(values) == pytest.approx(density, rel=1e-5, abs=1e-9)
    if not prior.is_discrete:
        assert prior.bounds == pytest.approx(frozen.support(), abs=2e-3)


def test_each_run_draws_and_its_arms_share():
    scenario = with_parameters(beta=uniform(0.002, 0.006), period=uniform(2, 6), first=uniform(1, 9))
    scenario |= {"runs": 300, "initial": {"I": "$first"}, "arms": {"a": [], "b": {"set": {"parameters.period": 1}}}}
    results = agentepi.run(scenario)
    first, second = (rows.reset_index() for _, rows in results.summary.groupby("arm"))
    assert first["parameters.beta"].equals(second["parameters.beta"]) and set(second["parameters.period"]) == {1}
    assert scipy.stats.kstest(first["parameters.beta"], scipy.stats.uniform(0.002, 0.004).cdf).pvalue > 0.001
    assert abs(first["parameters.beta"].corr(first["parameters.period"])) < 0.2
    assert not results.effects["measure"].str.startswith("parameters").any()
    row = first.iloc[7]
    fixed = {name: float(row[name]) for name in first if name.startswith("parameters.")}
    again = agentepi.run(scenario, runs=8, set=fixed).summary.iloc[7]
    assert (again["peak_time"], again["final_R"]) == (row["peak_time"], row["final_R"])


def test_draws_are_whole_rows_of_a_stored_input(tmp_path):
    table = tmp_path / "draws.csv"
    table.write_text("beta;period;note\n0,002;2;a\n0,003;3;b\n0,004;4;c\n")
    scenario = village(parameters={"beta": uniform(1, 2)}, draws=str(table), runs=6)
    summary = agentepi.run(scenario, tmp_path / "out").summary
    assert sorted(summary["parameters.period"]) == [2, 2, 3, 3, 4, 4]
    assert summary["parameters.beta"].tolist() == pytest.approx(summary["parameters.period"] / 1000)
    table.unlink()
    pd.testing.assert_frame_equal(agentepi.run(tmp_path / "out").summary, summary)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("beta\n0.1\nlow\n0.2\n", "line 3"),
        ("beta\n0.1\n0.1\n-0.2\n", "parameters.beta = -0.2"),
        ("beta\n", "no rows"),
        ("0.1,2\n0.2,3\n", "names no parameter"),
    ],
)
def test_bad_draws(tmp_path, content, words):
    (tmp_path / "draws.csv").write_text(content)
    with pytest.raises(InputError, match=words):
        agentepi.run(village(parameters={"period": 4}, draws=str(tmp_path / "draws.csv")))
