"""What a solution holds, and what a theory from outside may rely on."""

import io
import json
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from theory_cases import continuous, leave, numbers, regular, small

import agentepi
from agentepi import InputError, Prediction


class Decay(agentepi.Theory):
    type = "decay"
    fault: str = ""

    def misfit(self, setting):
        return "it knows only one rule." if len(setting.rules) != 1 else None

    def solve(self, setting):
        ill = setting.initial["I"] * np.exp(-setting.rules[0].rate * setting.times)
        counts = {"R": 1 - ill, "I": ill, "S": 4 + 0 * ill}
        faulty = {"missing": {"I": ill}, "short": counts | {"I": [1]}, "nan": counts | {"I": ill * np.nan}}
        seen = {"links": len(setting.network("work").pairs), "phases": [length for length, _ in setting.routine]}
        return Prediction(faulty.get(self.fault, counts), {"half_life": np.inf, **seen}, portraits=[("I", "R")])


def test_a_theory_from_outside():
    solution = agentepi.solve(small(rules=[leave(rate=2)]), Decay())
    assert list(solution.counts) == ["arm", "time", "S", "I", "R"]
    assert solution.counts["I"].to_numpy() == approx(np.exp(-np.arange(7)))
    assert numbers(solution) == {"peak": 1, "peak_time": 0, "half_life": None, "links": 4, "phases": [0.3, 0.7]}
    with pytest.raises(InputError, match=r"it knows only one rule\. Models that fit"):
        agentepi.solve(small(), Decay())


@pytest.mark.parametrize(
    ("fault", "words"), [("missing", "state 'S'"), ("short", "one value for each"), ("nan", "not finite")]
)
def test_a_faulty_prediction_is_the_plugins_fault(fault, words):
    with pytest.raises(InputError, match=f"test_solution.py.*'decay'.*{words}"):
        agentepi.solve(small(rules=[leave(rate=2)]), Decay(fault=fault))


def test_a_sweep_adds_its_keys_as_columns_and_its_points_to_the_numbers():
    scenario = regular(
        time=continuous(0.5), sweep={"rules.0.rate": [0.1, 0.2]}, arms={"a": [], "b": {"set": {"rules.1.after": 3}}}
    )
    solution = agentepi.solve(scenario, "pairwise")
    assert list(solution.counts) == ["arm", "time", "S", "I", "R", "[SS]", "[SI]", "rules.0.rate"]
    assert solution.counts["time"].tolist() == [0, 0.5] * 4
    point = json.loads(json.dumps(solution.numbers, allow_nan=False))["points"][1]
    assert point["values"] == {"rules.0.rate": 0.2}
    assert point["arms"]["b"]["R0"] == approx(0.2 * 15 * 3 * 0.999)


def test_names_stay_text_in_figures_and_notebooks():
    scenario = small(name=r"$\nothing$", rules=[leave(rate=2)], arms={r"_$\a$": [], "<b>": []})
    solution = agentepi.solve(scenario, Decay())
    figures = solution.figures()
    assert list(figures) == ["curves", "phase-portraits"]
    figures["curves"].savefig(io.BytesIO(), format="png", dpi=30)
    assert [text.get_text() for text in figures["curves"].legends[0].get_texts()] == [r"_$\a$", "<b>"]
    assert "&lt;b&gt;" in solution._repr_html_()
    assert "half_life" in repr(solution)


def test_listing_the_models_loads_no_solver():
    code = "import sys, agentepi.theory; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not [name for name in loaded if name.startswith(("scipy", "agentepi.theory."))]
