"""Faults that users have met in other simulators."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from model.random_scenarios import town
from model.running import (
    COPIES,
    MODES,
    assert_share,
    cells,
    counts,
    finished,
    infection,
    rows,
    scenario,
    simulation,
    transition,
)

from agentepi.compiler.plan import Plan
from agentepi.components.base import Observer, Rule
from agentepi.errors import InputError
from agentepi.experiment.experiment import Experiment
from agentepi.simulation.dry_run import check_variant

both_modes = pytest.mark.parametrize("mode", MODES)


class Glance(Observer):
    type = "glance"

    def sample(self, world):
        return {"exposed": world.contacts_with(world.is_in("I")).sum()}

    def table(self, history):
        return {}


class Waning(Rule):
    type = "waning"

    def update(self, world):
        world.set_rate("R", "S", 0.5)


def ring(mode, end=10, **keys):
    rules = [infection(rate=1), transition(rate=0.5)]
    keys = {"population": 200, "layers": {"ring": "cycle"}, "initial": {"I": 20}, "rules": rules, **keys}
    return scenario(mode, end, **keys)


def test_one_seed_gives_one_result_whatever_the_order_of_sets():
    code = "from model import random_scenarios as s, running as r; print(r.rows(s.town(1, 'continuous'), 1).tolist())"
    settings = {**os.environ, "PYTHONHASHSEED": "7", "PYTHONPATH": str(Path(__file__).parent.parent)}
    expected = rows(town(1, "continuous"), 1).tolist()
    assert subprocess.check_output([sys.executable, "-c", code], env=settings, text=True).strip() == str(expected)


@both_modes
def test_threads_give_the_same_runs_and_no_two_runs_are_alike(mode):
    with ThreadPoolExecutor(3) as threads:
        apart = list(threads.map(lambda run: finished(ring(mode), run=run).engine.state.rows, range(6)))
    assert (rows(ring(mode), 6) == apart).all()
    assert len({each.tobytes() for each in apart}) == 6


@both_modes
def test_an_observer_changes_nothing(mode):
    plain = ring(mode, record_every=1 / 3, routine=["ring"] * 3)
    watched = finished({**plain, "observers": [Glance()]})
    assert watched.measures() == finished(plain).measures()
    assert (watched.engine.state.rows == finished(plain).engine.state.rows).all()


def test_a_row_at_a_third_of_a_day_follows_the_update_that_ends_there():
    source = ring("discrete", 1, record_every=0.3333333333, routine=["ring"] * 3, initial={"I": [0]})
    assert counts({**source, "rules": [infection(probability=1)]}, "I").tolist() == [1, 3, 5, 7]


@both_modes
def test_hazards_from_python_outlast_neither_a_run_nor_an_idle_intervention(mode):
    idle = {"type": "scale", "factor": 1, "start": 2.5}
    source = ring(mode, rules=[infection(rate=1), transition(rate=0.5), Waning()], arms={"open": [], "idle": [idle]})
    assert (rows(source, 2, "open")[1] == finished(source, "open", run=1).engine.state.rows).all()
    assert (rows(source, 2, "open") == rows(source, 2, "idle")).all()


@both_modes
def test_the_first_and_last_time_are_recorded_also_after_extinction(mode):
    made = finished(ring(mode, 10.5, record_every=4, rules=[transition(after=1)]))
    assert made.plan.row_times.tolist() == [0, 4, 8, 10.5]
    assert made.engine.state.rows.tolist() == [[180, 20, 0], *[[180, 0, 20]] * 3]


@both_modes
def test_a_run_of_no_length_has_one_row(mode):
    made = finished(ring(mode, 0))
    assert (made.engine.state.rows.tolist(), made.measures()["peak"]) == ([[180, 20, 0]], 20)


def test_a_lockdown_is_neither_early_nor_late_and_its_end_undoes_no_other():
    closures = [{"type": "lockdown", "close": "ring", "start": a, "end": b} for a, b in [(2, 5), (3, 4)]]
    source = ring("discrete", 7, initial={"I": [0]}, rules=[infection(probability=1)], arms={"closed": closures})
    assert counts(source, "I").tolist() == [1, 3, 5, 5, 5, 5, 7, 9]


@both_modes
@pytest.mark.parametrize("phases", [1, 5])
def test_a_rate_is_no_probability(mode, phases):
    people, keys = cells(3, 1)
    rules = [infection(rate=0.9, to="R"), transition("S", "V", rate=0)]
    layers = {"pairs": {"type": "edges", "edges": people[:, :2]}}
    source = scenario(mode, 2, layers=layers, routine=["pairs"] * phases, rules=rules, states=list("SIRV"), **keys)
    assert_share(counts(source, "R"), COPIES, 1 - np.exp(-0.9 * np.arange(3)))
    source["rules"] = [transition(rate=0.9)]
    assert_share(counts(source, "R"), COPIES, 1 - np.exp(-0.9 * np.arange(3)))


@both_modes
def test_a_clock_runs_on_when_the_network_changes(mode):
    rules = [transition(after=3), {"type": "cut_links", "layer": "ring", "between": ["S", "I"], "rate": 1}]
    arms = {"closed": [{"type": "lockdown", "close": "ring", "start": 1, "end": 2}]}
    source = ring(mode, 4, rules=rules, arms=arms, routine=["ring", []])
    assert counts(source, "I").tolist() == [20, 20, 20, 0, 0]


@both_modes
def test_weights_are_kept(mode):
    people, keys = cells(3, 1)
    edges = np.vstack([np.column_stack([people[:, 0], people[:, side], [side**2] * COPIES]) for side in (1, 2)])
    layers = {"fan": {"type": "edges", "edges": edges, "weight": 0.5}}
    state = finished(scenario(mode, 1, layers=layers, rules=[infection(rate=0.6)], **keys)).engine.first_track
    assert_share(state[people[:, 1:]].sum(axis=0), COPIES, 1 - np.exp([-0.3, -1.2]))


@both_modes
@pytest.mark.parametrize(
    "layer", [{"type": "edges", "edges": [[0, 0], [1, 2]]}, {"type": "groups", "members": [[0], [1, 2]]}]
)
def test_nobody_infects_themselves(mode, layer):
    rules = [infection(**{"from": "I"}, to="R", rate=50)]
    source = scenario(mode, 2, population=3, layers={"own": layer}, initial={"I": [0, 1]}, rules=rules)
    assert counts(source, "R").tolist() == [0, 0, 0]


@both_modes
def test_text_ids_gaps_and_loners_are_counted(mode):
    layers = {"a": {"type": "edges", "edges": [["007", "Zoë"], [7, 900]]}, "b": {"type": "groups", "members": [["NO"]]}}
    made = finished(scenario(mode, 1, layers=layers, initial={"I": ["007"]}, rules=[infection(rate=100)]))
    assert dict(zip(made.plan.population.ids, made.engine.first_track, strict=True)) == {
        "007": 1,
        "Zoë": 1,
        "7": 0,
        "900": 0,
        "NO": 0,
    }


def test_a_share_that_rounds_to_nobody_is_refused():
    with pytest.raises(InputError, match=r"0\.1% of 200 people rounds to nobody"):
        simulation(ring("discrete", initial={"I": "0.1%"}))


@pytest.mark.parametrize(
    ("times", "warning"),
    [
        ({"start": 10}, "when the run is over"),
        ({"start": 1e308}, "over"),
        ({"start": 1.2, "end": 1.7}, "never in force"),
    ],
)
def test_a_lockdown_that_cannot_act_is_pointed_out(times, warning):
    plan = simulation(ring("discrete", arms={"late": [{"type": "lockdown", "close": "ring", **times}]})).plan
    assert warning in "".join(check_variant(plan))


def test_factors_that_pass_a_probability_of_one_only_together_are_refused_before_any_run():
    def checked(second_start):
        scales = [{"type": "scale", "factor": 1.5, "start": start, "duration": 2} for start in (1, second_start)]
        source = scenario("discrete", 9, population=3, layers={"all": "cycle"}, initial={"I": 1}, arms={"both": scales})
        return check_variant(Plan(Experiment.read(source | {"rules": [infection(probability=0.5)]}).variant(0, "both")))

    assert checked(3) == []
    with pytest.raises(InputError, match="probability"):
        checked(2)
