"""What both engines do to people: who is present, what happens when someone changes state, and the measures."""

import numpy as np

from agentepi.engine import draws
from agentepi.engine.bags import clear, put
from agentepi.engine.compiled import inline, inner
from agentepi.engine.curves import age_at, level_and_slope
from agentepi.engine.draws import fold, rising_exponential, uniform
from agentepi.engine.routine import end_of_update, snap
from agentepi.engine.web import has_room, refile, restore
from agentepi.engine.world import CLOCK, RATE, Exit, Layer, World


@inline
def among(mask: int, member: int) -> bool:
    return (mask >> member) & 1 == 1


@inline
def factor_of(factors: np.ndarray, person: int) -> float:
    return factors[person] if len(factors) else 1.0


@inline
def is_open(world: World, layer: Layer) -> bool:
    return among(world.open_layers[world.phase_kind], layer.index)


@inline
def attends(world: World, layer: Layer, person: int) -> bool:
    """Whether the person is present, supposing that the layer is open."""
    if len(world.isolations) and among(world.isolated[person], layer.index):
        return False
    return not among(world.personal_layers, layer.index) or among(world.presence[world.phase_kind, person], layer.index)


@inline
def exit_row(world: World, person: int) -> int:
    return (world.cohort[person] * len(world.counts) if len(world.cohort) else 0) + world.state[person]


@inline
def branch(way_out: Exit, draw: float) -> int:
    index = 0
    while index < len(way_out.to) - 1 and draw >= way_out.shares[index]:
        index += 1
    return way_out.to[index]


@inner
def wind_clocks(world: World, index: int) -> None:
    """Draw when and whither the person leaves their state unprompted, given how long they have been in it."""
    person, row = world.people[index], exit_row(world, index)
    person.exit_time, ties = np.inf, 0
    for place in range(world.exit_starts[row], world.exit_starts[row + 1]):
        way_out = world.exits[place]
        key = fold(fold(way_out.key, index), person.moves)
        if way_out.timing == CLOCK:
            passed = level_and_slope(way_out.clock, world.now - person.entered)[0] if person.entered < world.now else 0
            level = min(passed + (1 - passed) * uniform(key), 1 - 2.0**-53)
            time = max(world.now, snap(person.entered + age_at(way_out.clock, level)))
            if world.discrete:
                time = end_of_update(world, time)
        elif way_out.timing == RATE and not world.discrete:
            time = world.now + rising_exponential(key) / way_out.value
        else:
            continue
        if time <= person.exit_time:
            ties = ties + 1 if time == person.exit_time else 1
            if ties == 1 or uniform(fold(key, 0)) * ties < 1:
                person.exit_time, person.exit_to = time, branch(way_out, uniform(fold(key, 1)))


@inner
def change_state(world: World, index: int, after: int, source: int, layer: int) -> None:
    person, before = world.people[index], world.state[index]
    world.state[index] = after
    person.entered = world.now
    person.moves += 1
    world.counts[before] -= 1
    world.counts[after] += 1
    world.prevalence += ((world.prevalent_states >> after) & 1) - ((world.prevalent_states >> before) & 1)
    world.infections += among(world.infecting[before], after)
    if len(world.log):
        event = world.log[world.logged]
        event.time, event.person, event.before, event.after = world.now, index, before, after
        event.source, event.layer = source, layer
        world.logged += 1
    if len(world.left_at):
        world.left_at[before, index] = world.now
    if len(world.isolations):
        review_isolation(world, index)
    if world.adapts:
        _sort_anew(world, index, before)
    wind_clocks(world, index)


@inner
def _sort_anew(world: World, person: int, before: int) -> None:
    if among(world.listed_states, before):
        put(world.by_state, before, person, False)
    if among(world.listed_states, world.state[person]):
        put(world.by_state, world.state[person], person, True)
    for layer in world.layers:
        if layer.adapts:
            refile(layer.web, world.state, person, before)


@inner
def review_isolation(world: World, person: int) -> None:
    """Set the layers from which the person is isolated now, and when that next changes by itself."""
    layers, due = 0, np.inf
    for isolation in world.isolations:
        if among(isolation.states, world.state[person]) and isolation.complies[person]:
            since = -np.inf
            for state in range(len(world.counts)):
                if not among(isolation.states, state):
                    since = max(since, world.left_at[state, person])
            begins = snap(since + isolation.delay)
            if begins <= world.now + (1e-9 if world.discrete else 0):
                layers |= isolation.layers
            else:
                due = min(due, begins)
    if not (len(world.restricted) and world.restricted[person]):
        _count_restricted(world, world.restricted_count + (layers != 0) - (world.isolated[person] != 0))
    world.isolated[person], world.isolation_due[person] = layers, due


@inner
def _count_restricted(world: World, count: int) -> None:
    if count != world.restricted_count:
        world.restricted_time += world.restricted_count * (world.now - world.restricted_since)
        world.restricted_count, world.restricted_since = count, world.now


@inner
def review_restrictions(world: World) -> None:
    count = 0
    for person in range(len(world.isolated)):
        review_isolation(world, person)
    for person in range(max(len(world.isolated), len(world.restricted))):
        isolated = len(world.isolated) > 0 and world.isolated[person] != 0
        count += isolated or (len(world.restricted) > 0 and world.restricted[person])
    _count_restricted(world, count)


@inner
def begin(world: World) -> None:
    """Forget the last run, and start from `state` and `first_ages`."""
    world.now, world.phase, world.phase_kind = 0, 0, world.phase_kinds[0]
    world.prevalence, world.infections, world.peak, world.late_peak = 0, 0, -1, -1
    world.restricted_count, world.restricted_since, world.restricted_time = 0, 0, 0
    world.rows_done, world.logged, world.link_events = 0, 0, 0
    for state in range(len(world.counts)):
        world.counts[state] = 0
    clear(world.by_state)
    for way_out in world.exits:
        way_out.key = fold(fold(world.key, draws.EXIT), way_out.index)
    for index in range(len(world.state)):
        person, state = world.people[index], world.state[index]
        person.entered, person.moves = -world.first_ages[index] if len(world.first_ages) else 0, 0
        world.counts[state] += 1
        world.prevalence += among(world.prevalent_states, state)
        wind_clocks(world, index)
        if among(world.listed_states, state):
            put(world.by_state, state, index, True)
        for other in range(len(world.left_at)):
            world.left_at[other, index] = person.entered
            world.isolated[index] = 0
    for route in world.routes:
        route.key = fold(fold(fold(world.key, draws.ROUTE), route.index), route.layer.index)
    for layer in world.layers:
        layer.boost, layer.restarts = 1, 0
        if layer.adapts:
            restore(layer.web, layer.contacts, world.state)


@inline
def pass_time(world: World, time: float) -> None:
    """Leave the present moment. Only now is it complete, so only now does it count for the peak and the rows."""
    if time > world.now:
        if world.prevalence > world.peak:
            world.peak, world.peak_time = world.prevalence, world.now
        if world.prevalence > world.late_peak:
            world.late_peak, world.late_peak_time = world.prevalence, world.now
        while world.rows_done < len(world.row_times) and world.row_times[world.rows_done] < time:
            for state in range(len(world.counts)):
                world.rows[world.rows_done, state] = world.counts[state]
            world.rows_done += 1
        world.now = time


@inline
def needs_room(world: World) -> bool:
    """Whether the log could not take a move of everyone, or a layer one more link."""
    if world.adapts:
        for layer in world.layers:
            if layer.adapts and not has_room(layer.web):
                return True
    return 0 < len(world.log) < world.logged + len(world.state)
