"""Large groups: the sets of seats from which their pools pick, and one group of everyone."""

import numpy as np
import pytest
from model.running import MODES, assert_share, counts, finished, infection, rows, scenario, transition
from scipy import stats

from agentepi import Rule
from agentepi.engine.draws import fold
from agentepi.engine.jit.compiled import kernel
from agentepi.engine.structures.seat_sets import empty_seat_sets, pick_other_seat, set_seat

PEOPLE = 20_000


@kernel
def seat_and_pick(sets, seats, left_out, picks):
    for seat in range(sets.capacities[1]):
        set_seat(sets, 1, seat, True)
        set_seat(sets, 1, seat, False)
    for seat in seats:
        set_seat(sets, 1, seat, True)
    for index in range(len(picks)):
        picks[index] = pick_other_seat(sets, 1, left_out, fold(1, index))


@pytest.mark.parametrize(("capacity", "held"), [(2, 2), (64, 64), (65, 30), (200, 5), (9000, 500), (9000, 600)])
def test_every_other_seat_of_a_set_is_picked_as_often(capacity, held):
    seats = np.append(np.random.default_rng(1).permutation(capacity - 1)[: held - 1], capacity - 1)
    picks = np.empty(200 * held, np.int64)
    seat_and_pick(empty_seat_sets([100, capacity, 100]), seats, int(seats[0]), picks)
    picked, times = np.unique(picks, return_counts=True)
    assert picked.tolist() == sorted(seats[1:])
    assert held == 2 or stats.chisquare(times).pvalue > 1e-4


def crowd(mode, rules, sources, end=3):
    layers = {"all": {"type": "groups", "size": PEOPLE}}
    return scenario(mode, end, population=PEOPLE, layers=layers, initial={"I": np.arange(sources)}, rules=rules)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("sources", [10, 5000])
def test_in_a_group_of_everyone_all_targets_and_all_sources_are_alike(mode, sources):
    made = finished(crowd(mode, [infection(to="R", rate=0.2 / sources)], sources), by_hand=True)
    state = made.engine.state
    assert_share(state.rows[:, 2], PEOPLE - sources, 1 - np.exp(-0.2 * np.arange(4)))
    log = state.log[: state.logged]
    assert len(log) == state.rows[-1, 2]
    assert stats.chisquare(np.histogram(log["person"], 10, (sources, PEOPLE))[0]).pvalue > 1e-4
    assert log["source"].min() >= 0 and log["source"].max() < sources
    assert stats.chisquare(np.histogram(log["source"], 10, (0, sources))[0]).pvalue > 1e-4


@pytest.mark.parametrize("mode", MODES)
def test_asking_who_infected_whom_changes_no_count(mode):
    source = crowd(mode, [infection(rate=3 / PEOPLE), transition(rate=1)], 20, end=10)
    assert (finished(source, by_hand=True).engine.state.rows == rows(source, 1)[0]).all()


class Pairing(Rule):
    """At time 1 the crowd parts into pairs, each of a source and one other."""

    type = "pairing"

    def update(self, world):
        if world.time == 1:
            people = np.arange(PEOPLE)
            world.regroup("all", people, people % (PEOPLE // 2))


@pytest.mark.parametrize("mode", MODES)
def test_the_sources_of_a_crowd_go_on_in_the_small_groups_that_it_parts_into(mode):
    pressure = {"type": "capped", "at": 2}
    source = crowd(mode, [infection(to="R", rate=0.2, pressure=pressure), Pairing()], PEOPLE // 2)
    assert_share(counts(source, "R"), PEOPLE // 2, 1 - np.exp(-0.2 * np.array([0, 2, 3, 4])))
