"""The event engine: exact continuous time. It fires the earliest of the timers, the pools and the changes of phase."""

import numpy as np

from agentepi.engine import draws
from agentepi.engine.arrays import ALL_STATES, NEEDS_ROOM, NO_ROUTE, NOBODY, NOTICED, PAUSED, REACHED, Route
from agentepi.engine.counting import among, person_of
from agentepi.engine.draws import exponential, fold
from agentepi.engine.events import timers
from agentepi.engine.events.attempts import (
    add_surplus_slots,
    find_attempts_again,
    find_attempts_on,
    find_next_attempt,
    restart_streams,
    route_in_slot,
    start_streams,
    succeeds,
)
from agentepi.engine.events.pools import (
    begin_pools,
    fire_pool,
    next_pool_time,
    review_pools,
    review_pools_of,
    update_seats,
)
from agentepi.engine.events.timers import enqueue, enqueue_isolations, next_time, requeue, requeue_if_crowded
from agentepi.engine.exits import ON_REKEYING, has_exits
from agentepi.engine.jit.compiled import inline, inner, kernel
from agentepi.engine.layout import Engine
from agentepi.engine.people import (
    begin,
    change_state,
    clear_commands,
    derive_keys,
    needs_room,
    pass_time,
    reschedule_exits_from,
    source_in,
)
from agentepi.engine.places import next_to_review, review_everyone, review_places
from agentepi.engine.rates import apply_rates, next_rate_change
from agentepi.engine.routine import next_phase, phase_end
from agentepi.engine.structures.queue import empty, pop
from agentepi.engine.touched import touched_cells

EVENTS_IN_ONE_CALL = 1_000_000  # then Python gets a turn, and can be interrupted
_HEADROOM = 1.2  # a rate that rises gets this much more attempts, so that it need not restart them at every change
_MOST_WASTE = 8  # attempts for each one that the present rate needs, before they are slowed again
_FEW_MOVES = 16  # after so few by Python, only their contacts' next attempts are found again


@kernel
def advance(engine: Engine, until: float) -> int:
    """Let everything happen up to and including the time `until`. Return REACHED, or why it stopped before."""
    _obey_commands(engine)
    has_phases = len(engine.conditions.open_layers) > 1
    phase_over = phase_end(engine, engine.state.phase) if has_phases else np.inf
    next_change = min(phase_over, next_rate_change(engine))
    for _ in range(EVENTS_IN_ONE_CALL):
        if engine.scratch.noticed:
            return NOTICED
        if needs_room(engine):
            return NEEDS_ROOM
        requeue_if_crowded(engine)
        pool_time = next_pool_time(engine)
        timer_time = next_time(engine, min(pool_time, next_change, until))
        time = min(timer_time, pool_time, next_change)
        if time > until:
            pass_time(engine, until)
            return REACHED
        pass_time(engine, time)
        if time == next_change:
            if time == phase_over:
                next_phase(engine)
                review_pools(engine, engine.conditions.phased_layers)
                phase_over = phase_end(engine, engine.state.phase)
            _follow_rates(engine)
            next_change = min(phase_over, next_rate_change(engine))
        elif time == timer_time:
            cell, slot = timers.split(pop(engine.derived.queue))
            if timers.due(engine, cell, slot) == time:
                _fire(engine, cell, slot)
        else:
            route, source, target = fire_pool(engine)
            if route != NO_ROUTE:
                _infect(engine, engine.model.routes[route], source, target)
    return PAUSED


@inline
def _fire(engine: Engine, cell: int, slot: int) -> None:
    """Do what a timer that is due stands for."""
    if slot >= timers.FIRST_STREAM:
        stream_slot = slot - timers.FIRST_STREAM
        route = engine.model.routes[route_in_slot(engine, cell, stream_slot)]
        if succeeds(engine, route, cell, stream_slot):
            _infect(engine, route, cell - route.source_offset, engine.state.streams[stream_slot, cell].target)
        find_next_attempt(engine, route, cell, stream_slot)
    elif slot == timers.EXIT:
        _move(engine, cell, engine.state.people[cell].exit_to, NOBODY, NOBODY)
    elif slot == timers.HAZARD:
        _, earliest = _earliest_hazard(engine, cell)
        hazard = engine.conditions.hazards[earliest]
        _move(engine, cell, hazard.to, source_in(hazard.sources, person_of(engine, cell)), NOBODY)
    elif len(engine.conditions.isolations):  # it may have ended since the timer was set
        review_places(engine, cell)
        enqueue(engine, cell, timers.ISOLATION)
        review_pools_of(engine, cell)


@inline
def _infect(engine: Engine, route: Route, source: int, target: int) -> None:
    """Let one person infect another along a route."""
    _move(engine, target + route.offset, route.to, source, route.layer.index)


@inner
def _move(engine: Engine, cell: int, to: int, source: int, layer: int) -> None:
    """Change a cell's state, and set all timers and pools that this affects."""
    model = engine.model
    states = engine.state.states
    person = person_of(engine, cell)
    had_streams = among(model.streamed_states, states[cell])
    change_state(engine, cell, to, source, layer)
    if had_streams or among(model.streamed_states, to):
        start_streams(engine, cell)
    if len(engine.state.pools):
        review_pools_of(engine, person)
    enqueue(engine, cell, timers.EXIT)
    if len(states) > model.size:
        for other_cell in range(person, len(states), model.size):
            if among(model.watches[states[other_cell]], to):  # its exit has been drawn anew
                enqueue(engine, other_cell, timers.EXIT)
                find_attempts_again(engine, other_cell, 0)
    if len(engine.conditions.isolations):
        enqueue(engine, person, timers.ISOLATION)
    if len(engine.conditions.hazards):
        _set_hazard(engine, cell)


@inner
def _earliest_hazard(engine: Engine, cell: int) -> tuple[float, int]:
    """Return the wait for the first of Python's hazards on a cell, and its place among them."""
    state = engine.state
    hazards = engine.conditions.hazards
    person = person_of(engine, cell)
    shortest = np.inf
    earliest = NOBODY
    for index in range(len(hazards)):
        hazard = hazards[index]
        if hazard.state != state.states[cell] or not hazard.values[person] > 0:
            continue
        key = fold(fold(fold(state.key, draws.HAZARD), hazard.key), cell)
        key = fold(fold(key, state.people[cell].moves), state.hazard_round)
        wait = exponential(key) / hazard.values[person]
        if wait < shortest:
            shortest = wait
            earliest = index
    return shortest, earliest


@inner
def _set_hazard(engine: Engine, cell: int) -> None:
    """Set a cell's timer for Python's hazards."""
    wait, _ = _earliest_hazard(engine, cell)
    due = engine.state.now + wait
    if due > engine.conditions.hazards_until:
        engine.state.hazard_due[cell] = np.inf
    else:
        engine.state.hazard_due[cell] = due
        enqueue(engine, cell, timers.HAZARD)


@inner
def _follow_rates(engine: Engine) -> None:
    """Apply any new rates of infection. A lower rate only thins the attempts, which keeps the arms paired."""
    model = engine.model
    if next_rate_change(engine) > engine.state.now:
        return
    apply_rates(engine, engine.state.now)
    for index in range(len(model.routes)):
        route = model.routes[index]
        first_rate = model.rates[0, index]
        is_wasteful = route.attempt_rate > max(_MOST_WASTE * route.rate, first_rate)
        if route.rate > route.attempt_rate or is_wasteful:
            route.attempt_rate = max(_HEADROOM * route.rate, first_rate)
            route.restarts += 1
            requeue_if_crowded(engine)
            for cell in touched_cells(engine):
                if among(route.sources, engine.state.states[cell]):
                    restart_streams(engine, cell, index)
    review_pools(engine, 0)


@inner
def _obey_commands(engine: Engine) -> None:
    """Do what Python has asked for since the last call."""
    commands = engine.commands
    if commands.begin:
        _begin(engine)
    if commands.restored:
        derive_keys(engine)
        review_everyone(engine)
        update_seats(engine)
        requeue(engine)
    if commands.resample:
        _resample(engine)
    _follow_rates(engine)
    if commands.changed_exits:
        reschedule_exits_from(engine, commands.changed_exits, commands.salt)
        requeue(engine)
    restarted_layers = 0
    if commands.conditions_changed:
        restarted_layers = _follow_conditions(engine)
    _review_the_listed(engine)
    if commands.hazards_changed:
        engine.state.hazard_round += 1
        for cell in range(len(engine.state.hazard_due)):
            _set_hazard(engine, cell)
    _make_moves(engine)
    # After any of these, an attempt that was stepped over may succeed.
    has_opened = commands.layers_opened and not commands.begin
    has_new_exits = commands.hazards_changed or commands.changed_exits
    if restarted_layers or has_opened or has_new_exits or commands.move_count > _FEW_MOVES:
        for cell in touched_cells(engine):
            if among(engine.model.streamed_states, engine.state.states[cell]):
                find_attempts_again(engine, cell, restarted_layers)
    clear_commands(engine)


@inline
def _follow_conditions(engine: Engine) -> int:
    """Put everyone in their places under new conditions. Return the layers whose surplus attempts have a new rate."""
    review_everyone(engine)
    enqueue_isolations(engine)
    update_seats(engine)
    review_pools(engine, 0)
    restarted_layers = 0
    for layer in engine.model.layers:
        boost = max(1.0, layer.scale * layer.highest_infectiousness * layer.highest_susceptibility)
        if layer.boost != boost:
            layer.boost = boost
            layer.restarts += 1
            restarted_layers |= 1 << layer.index
    if restarted_layers:
        add_surplus_slots(engine)
    return restarted_layers


@inline
def _review_the_listed(engine: Engine) -> None:
    """Put the people of `commands.to_review` in their places, with their timers and their seats in pools."""
    commands = engine.commands
    for index in range(commands.review_count):
        person = commands.to_review[index]
        if len(engine.derived.restricted):
            review_places(engine, next_to_review(engine, index))
        if len(engine.conditions.isolations):
            enqueue(engine, person, timers.ISOLATION)
            requeue_if_crowded(engine)
        if len(engine.state.pools):
            review_pools_of(engine, person)


@inline
def _make_moves(engine: Engine) -> None:
    """Move the people whom Python names."""
    commands = engine.commands
    for index in range(commands.move_count):
        source = source_in(commands.moved_sources, index)
        _move(engine, commands.moved_cells[index], commands.moved_to[index], source, NOBODY)
        requeue_if_crowded(engine)
    if commands.move_count <= _FEW_MOVES:
        for index in range(commands.move_count):
            find_attempts_on(engine, commands.moved_cells[index])
            requeue_if_crowded(engine)


@inner
def _begin(engine: Engine) -> None:
    """Start a run."""
    begin(engine)
    engine.state.hazard_round = 0
    engine.state.slots = len(engine.state.streams) // 2  # none for surplus attempts yet
    _start_timers(engine)


@inner
def _resample(engine: Engine) -> None:
    """Draw every timer again with the new key. Attempts and pools have no memory, and a clock knows its age."""
    reschedule_exits_from(engine, ALL_STATES, ON_REKEYING)
    apply_rates(engine, engine.state.now)
    for route in engine.model.routes:
        route.attempt_rate = route.rate
    _start_timers(engine)
    enqueue_isolations(engine)
    review_pools(engine, 0)
    if len(engine.conditions.hazards):
        engine.commands.hazards_changed = 1


@inner
def _start_timers(engine: Engine) -> None:
    """Fill the queue with the exits that are drawn, and begin all attempts and all pools now."""
    states = engine.state.states
    empty(engine.derived.queue)
    for cell in touched_cells(engine):
        if has_exits(engine, states[cell]):
            enqueue(engine, cell, timers.EXIT)
        if among(engine.model.streamed_states, states[cell]):
            start_streams(engine, cell)
    begin_pools(engine)
