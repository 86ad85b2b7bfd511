"""A restored run goes on exactly as its original, and a rekeyed one with the same law."""

import pickle

import cloudpickle
import numpy as np
import pytest
from model import chain
from model.random_scenarios import tiny, town
from model.running import MODES, assert_mean, assert_same_mean, infection, scenario, simulation, transition

import agentepi
from agentepi import Intervention, Rule, WrittenColumn, announces, reacts
from agentepi.compiler.plan import Plan
from agentepi.experiment.experiment import Experiment
from agentepi.simulation.counters import Watched
from agentepi.simulation.simulation import Simulation

pytestmark = pytest.mark.parametrize("mode", MODES)
TESTING = {
    "type": "test",
    "start": 1,
    "chance": 0.3,
    "delay": 1,
    "isolate": 3,
    "trace": {"chance": 0.7, "quarantine": 2, "look_back": 3},
}


@announces(tallies="bouts")
class Meddling(Rule):
    """It uses every way in which a plugin can leave something behind in a run."""

    type = "meddling"
    column: WrittenColumn = "wary"

    def update(self, world):
        world.memory["ill"] = world.memory.get("ill", 0) + world.is_in("I")
        world.set_rate("I", "R", 0.05 * world.memory["ill"])
        world.move(world.is_in("R") & (world.random("wane") < 0.1), "S")
        if world.time == 2:
            world.restart_clock(world.random("relapse") < 0.3)
            world.scale("clubs", 0.5, duration=1.5)
            world.set_rate("R", "S", 0.2, duration=3)
        if world.time == 3:
            world.regroup("home", world.random("move") < 0.2, 0)

    @reacts("I")
    def warn(self, change):
        change.person.bouts = getattr(change.person, "bouts", 0) + 1
        change.person.world.memory["last"] = change.person
        change.person.world.tally("bouts")
        change.person.world.close("clubs", people=change.person.contacts("home", now=False), duration=1.7)
        for other in change.person.contacts("home"):
            other["wary"] = 0.5 / change.person.bouts


class Cutting(Intervention):
    type = "cutting"

    def apply(self, world):
        world.set_links("street", world.network("street").pairs[::3], 0)


class Visiting(Intervention):
    type = "visiting"

    def apply(self, world):
        world.set_links("street", world.network("street").pairs[::2], 2, temporary=True)
        world.regroup("home", world.trait() < 0.3, 1, temporary=True)
        world.close("bus", duration=2)


def rich(seed, mode):
    source = town(seed, mode)
    source["layers"]["street"] = {"type": "erdos_renyi", "mean_degree": 2}
    source["routine"]["weekends"] = [["home", "clubs", "street"]]
    source["routine"]["weekdays"][1] = ["home", "street"]
    source["parameters"] = {
        "drift": {"type": "random_walk", "every": 2, "sd": 0.3},
        "cure": {"steps": {0: 0.1, 4.5: 0.3}},
    }
    source["rules"][1] |= {"rate": "0.4 * $drift", "susceptibility": {"column": "wary", "bands": {0: 1, 0.1: 0.5}}}
    source["rules"] += [Meddling(), transition("I", "R", rate="$cure")]
    by_kind = {"type": "lockdown", "close": "bus", "per": "kind", "when": {"entries": "I", "within": 2, "above": 4}}
    source["arms"]["changed"] += [TESTING, Cutting(start=2.5), {**by_kind, "duration": 2}]
    source["arms"]["changed"] += [Visiting(start=2, end=5, per="kind"), Cutting(start=1, end=2)]
    source["outcomes"] = {"load": {"person_days": "I", "where": {"kind": "old"}}}
    return source


def ending(made):
    made.finish()
    return made.engine.state.rows.tolist(), made.measures(), made.spells(), made.warnings()


@pytest.mark.parametrize("kind", [town, rich])
def test_a_restored_run_goes_on_as_its_original(mode, kind):
    experiment = Experiment.read(kind(1, mode))
    made, other = simulation(experiment), simulation(experiment)
    made.reset(0)
    expected = ending(made)
    made.reset(0)
    snapshots = []
    for time in (0, 2.25, 3.6, 7):
        made.advance(time)
        snapshots.append(made.snapshot())
    assert ending(made) == expected
    for snapshot in snapshots:
        made.restore(snapshot)
        assert ending(made) == expected
        other.reset(5)
        other.advance(4)
        other.restore(pickle.loads(cloudpickle.dumps(snapshot)))
        assert ending(other) == expected
    other.reset(0)
    assert ending(other) == expected


def crowd(mode, people):
    rules = [infection(rate=0.5 / people), transition(after={"type": "gamma", "mean": 5, "sd": 2})]
    return scenario(mode, 60, population=people, layers={"all": "complete"}, rules=rules, initial={"I": 20})


def test_a_simulation_that_has_made_no_run_restores_the_idle_on_every_track(mode):
    pace = "rate" if mode == "continuous" else "probability"
    keys = {
        "population": 200,
        "layers": {"town": {"type": "random_regular", "degree": 4}},
        "states": {"disease": ["S", "I", "R"], "habit": ["careless", "careful"]},
        "initial": {"I": 5, "careful": 50},
        "rules": [
            {"type": "infection", "from": "S", "to": "I", "by": "I", pace: 0.3, "where": {"habit": "careless"}},
            {"type": "transition", "from": "I", "to": "R", pace: 0.2},
        ],
        "time": {"mode": mode, "end": 20},
        "seed": 1,
    }
    original, fresh = (Simulation(Plan(Experiment.read(keys).variant(0, "baseline"))) for _ in range(2))
    original.reset(0)
    original.advance(1)
    fresh.restore(original.snapshot())
    original.finish()
    fresh.finish()
    assert np.array_equal(fresh.engine.state.states, original.engine.state.states)
    assert fresh.measures() == original.measures()


def test_a_snapshot_follows_the_people_touched(mode):
    made = simulation(crowd(mode, 200_000))
    made.reset(0)
    while made.engine.state.infections < 1500:
        made.advance(made.time + 0.5)
    snapshot = made.snapshot()
    assert len(pickle.dumps(snapshot)) < 150 * (20 + made.engine.state.infections)
    made.advance(made.time + 3)
    counts = made.engine.state.counts.tolist()
    made.restore(snapshot)
    made.advance(snapshot.time + 3)
    assert made.engine.state.counts.tolist() == counts


def test_a_course_can_be_replayed_from_its_keys(mode):
    made = simulation(rich(0, mode))
    made.reset(2)
    for time, key in [(0, 7), (2, 1), (4.25, 1)]:
        made.advance(time)
        snapshot = made.snapshot()
        made.rekey(99)
        made.advance(time + 3)
        made.restore(snapshot)
        made.rekey(key)
    expected = ending(made)
    made.reset(2)
    assert ending(made) != expected
    made.rekeys = [(0, 7), (2, 1), (4.25, 1)]
    made.reset(2)
    assert ending(made) == expected


def rekeyed_rows(source, runs, times, first_run=0):
    made, found = simulation(source), []
    made.rekeys = [(time, 1) for time in times]
    for run in range(first_run, first_run + runs):
        made.reset(run)
        made.finish()
        found.append(made.engine.state.rows.copy())
    return np.array(found)


TIMES = [0.3, 1, 1.625, 2]


@pytest.mark.parametrize("seed", range(3))
def test_a_rekeyed_run_has_the_exact_law(mode, seed):
    source = tiny(seed, mode)
    assert_mean(rekeyed_rows(source, 600, TIMES), *chain.moments(source, "changed"))


def test_also_with_clocks_and_pools(mode):
    rules = [infection(rate=1.2), transition(after={"type": "gamma", "shape": 3, "mean": 1.5})]
    rules += [infection(rate=5000, layers="pair")]  # so high that its group gets a pool
    layers = {"all": "complete", "pair": {"type": "groups", "members": [[1, 2]], "weight": 1}}
    source = scenario(mode, 4, population=4, layers=layers, rules=rules, initial={"I": [0]})
    exact = agentepi.solve(source, "exact").counts
    assert_mean(
        rekeyed_rows(source, 1200, TIMES), exact[["S", "I", "R"]].to_numpy(), exact.filter(like="sd_").to_numpy()
    )


@pytest.mark.parametrize(
    "clock",
    [
        2.5,
        {"type": "uniform", "low": 1, "high": 4},
        {"type": "gamma", "shape": 0.5, "mean": 2},
        {"type": "lognormal", "mean": 2, "sd": 1},
        {"type": "weibull", "shape": 3, "scale": 3},
        {"type": "empirical", "values": [1, 2, 2, 3.5]},
    ],
)
def test_a_rekeyed_clock_keeps_its_age(mode, clock):
    source = scenario(mode, 5, population=4000, rules=[transition(after=clock)], initial={"I": "100%"})
    plain, rekeyed = (rekeyed_rows(source, 1, times)[0, :, 2] for times in ([], [0.5, 1, 1.5, 2, 2.75, 3]))
    share = (plain + rekeyed) / 8000
    assert (np.abs(plain - rekeyed) <= 4.5 * np.sqrt(8000 * share * (1 - share))).all()
    assert clock == 2.5 or (plain != rekeyed).any()


def test_also_with_profiles_links_tests_and_plugins(mode):
    source = rich(2, mode)
    assert_same_mean(rekeyed_rows(source, 30, [1.2, 2.25, 3.5, 5, 8]), rekeyed_rows(source, 30, [], first_run=30))


def test_the_futures_of_one_snapshot_are_independent(mode):
    """Everyone who is ill at time 1 has recovered by time 3 with the same chance, whatever had been drawn."""
    made = simulation(scenario(mode, 3, population=2000, rules=[transition(rate=0.25)], initial={"I": "100%"}))
    made.reset(0)
    made.advance(1)
    snapshot, ill = made.snapshot(), made.engine.state.counts[1]
    times_still_ill = np.zeros(2000)
    for key in range(40):
        made.restore(snapshot)
        made.rekey(key)
        made.finish()
        times_still_ill += made.engine.first_track == 1
    chance = np.exp(-0.5)
    found = np.sort(times_still_ill)[-ill:]
    assert found.mean() == pytest.approx(40 * chance, rel=0.02)
    assert found.var() == pytest.approx(40 * chance * (1 - chance), rel=0.15)


def test_parameters_can_be_set_in_mid_run(mode):
    rules = [infection(rate="$beta", to="R"), transition("S", "V", rate="$leak")]
    keys = {"population": 20_001, "layers": {"all": "complete"}, "initial": {"I": 1}, "states": ["S", "I", "R", "V"]}
    made = simulation(scenario(mode, 4, rules=rules, parameters={"beta": 0.1, "leak": 0}, **keys))
    plan = made.plan
    made.reset(0)
    made.advance(2)
    made.set_parameters({"beta": 0.3, "leak": 0.1})
    made.finish()
    hazard = np.array([0, 0.1, 0.2, 0.6, 1.0])
    assert np.abs(made.engine.state.rows[:, 0] / 20_000 - np.exp(-hazard)).max() < 0.016
    assert plan.infections[0].rate == 0.1
    with pytest.raises(AttributeError, match="frozen"):
        plan.end = 5


def test_also_those_behind_the_coming_steps_of_a_series(mode):
    parameters = {"later": 0.1, "cure": {"steps": {0: 0.2, 3: "$later"}}}
    keys = {"population": 20_000, "initial": {"I": "100%"}, "rules": [transition(rate="$cure")]}
    made = simulation(scenario(mode, 4, parameters=parameters, **keys))
    made.reset(0)
    made.advance(2)
    made.set_parameters({"later": 1})
    made.finish()
    assert np.abs(made.engine.state.rows[:, 1] / 20_000 - np.exp([0, -0.2, -0.4, -0.6, -1.6])).max() < 0.016


def test_watched_counters_are_recorded_at_their_own_times(mode):
    plan = simulation(crowd(mode, 2000)).plan
    made = Simulation(plan, watched=[Watched(["I"]), Watched(["I", "R"])], watch_times=[2, 7, 30])
    made.reset(0)
    made.advance(7)
    so_far = made.counters.watched()
    made.finish()
    rows, watched = made.engine.state.rows[[2, 7, 30]], made.counters.watched()
    assert (so_far == watched[:2]).all()
    assert (watched[:, 0, 0] == rows[:, 1]).all()
    assert (watched[:, 1, 1] == 1980 - rows[:, 0]).all()
