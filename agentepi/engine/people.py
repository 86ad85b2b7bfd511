"""What both engines do to people: how a run begins, what happens when someone changes state, and the record."""

import numpy as np

from agentepi.engine import draws
from agentepi.engine.arrays import NOBODY
from agentepi.engine.counting import among, person_of, recount, restart, restart_counters, states_of, track_count
from agentepi.engine.draws import fold
from agentepi.engine.exits import ON_ENTRY, has_exits, schedule_exit, sum_exit_chances
from agentepi.engine.jit.compiled import as_int64, inline, inner
from agentepi.engine.layout import Engine
from agentepi.engine.places import review_places
from agentepi.engine.rates import apply_rates
from agentepi.engine.routine import phase_end
from agentepi.engine.structures.adjacency import has_room, refile, restore
from agentepi.engine.structures.diary import is_full
from agentepi.engine.structures.index_sets import clear, put
from agentepi.engine.structures.marks import add_mark, mark, marked
from agentepi.engine.touched import forget, touched_cells

_BLOCK = 256  # people whose first states are compared at once


@inline
def change_state(engine: Engine, cell: int, after: int, source: int, layer: int) -> None:
    """Move a cell to another state now, and bring up to date all that both engines keep on it.

    `source` and `layer` say who caused the move and where. Either may be NOBODY.
    """
    model = engine.model
    state = engine.state
    record = state.people[cell]
    before = state.states[cell]
    person = person_of(engine, cell)
    state.states[cell] = after
    record.entered = state.now
    if not record.moves:
        add_mark(state.touched, person)
    record.moves += 1
    _count_move(engine, before, after)
    # An infection that Python attributes has a source, but no layer. No branch: the processor could not foresee it.
    is_attributed = (layer < 0) & (source >= 0) & (cell == person)
    state.infections += among(model.infecting[before], after) | is_attributed
    if len(state.log):
        _log_move(engine, person, before, after, source, layer)
    if len(state.left_at):
        state.left_at[before, person] = state.now
    if len(state.counters):
        states = states_of(engine, person)
        states_before = (states ^ (1 << after)) | (1 << before)
        recount(engine, person, states_before, states)
    if engine.conditions.places_follow_states & ((1 << before) | (1 << after)):
        review_places(engine, person)
    if model.discrete:
        mark(engine.derived.infectious, cell, among(model.source_states, after))
    if model.adapts:
        _sort_anew(engine, cell, before)
    schedule_exit(engine, cell, ON_ENTRY, False)
    if among(model.watched_states, after):
        _tell_other_tracks(engine, person, after)


@inline
def _count_move(engine: Engine, before: int, after: int) -> None:
    """Take one person from the count of a state to that of another, and let the prevalence follow."""
    state = engine.state
    prevalent = engine.model.prevalent_states
    state.counts[before] -= 1
    state.counts[after] += 1
    state.prevalence += ((prevalent >> after) & 1) - ((prevalent >> before) & 1)


@inline
def _log_move(engine: Engine, person: int, before: int, after: int, source: int, layer: int) -> None:
    """Add a move to the log, and note whether a plugin wants to react to it."""
    state = engine.state
    event = state.log[state.logged]
    event.time = state.now
    event.person = person
    event.before = before
    event.after = after
    event.source = source
    event.layer = layer
    state.logged += 1
    engine.scratch.noticed |= among(engine.conditions.stopping_states, after)


@inner
def _tell_other_tracks(engine: Engine, person: int, entered: int) -> None:
    """Draw again those of a person's exits that depend on the state which they have entered on another track."""
    state = engine.state
    size = engine.model.size
    salt = 1  # it rises with each of the person's moves, so it is new every time
    for cell in range(person, len(state.states), size):
        salt += state.people[cell].moves
    for cell in range(person, len(state.states), size):
        if among(engine.model.watches[state.states[cell]], entered):
            schedule_exit(engine, cell, salt, False)


@inner
def _sort_anew(engine: Engine, cell: int, before: int) -> None:
    """Move a person and their changing links into the sets of their new state, from which link rules pick."""
    model = engine.model
    state = engine.state
    person = person_of(engine, cell)
    after = state.states[cell]
    if among(model.listed_states, before):
        put(state.by_state, before, person, False)
    if among(model.listed_states, after):
        put(state.by_state, after, person, True)
    for layer in model.layers:
        if layer.adapts:
            refile(layer.adjacency, state.states[cell - person :], person, before)


@inner
def begin(engine: Engine) -> None:
    """Forget the last run, and start from `states` and `first_ages`. Idle people cost next to nothing."""
    model = engine.model
    state = engine.state
    state.lasting_key = state.key
    state.now = 0
    state.phase = 0
    state.phase_kind = model.phase_kinds[0]
    state.prevalence = 0
    state.infections = 0
    state.peak = -1
    state.late_peak = -1
    state.rate_row = 0
    state.rows_done = 0
    state.watch_rows_done = 0
    state.logged = 0
    state.link_events = 0
    clear(state.by_state)
    derive_keys(engine)
    sum_exit_chances(engine)
    apply_rates(engine, 0.0)
    for person in marked(state.touched, engine.scratch.listed):
        forget(engine, person)
    _count_all_as_idle(engine)
    _touch_the_busy(engine)
    for person in marked(state.touched, engine.scratch.listed):
        _begin_person(engine, person)
    restart(state.restriction)
    restart_counters(engine)
    for route in model.routes:
        route.attempt_rate = route.rate
        route.restarts = 0
    for layer in model.layers:
        layer.boost = 1
        layer.restarts = 0
        if layer.adapts:
            restore(layer.adjacency, layer.contacts, state.states)


@inner
def derive_keys(engine: Engine) -> None:
    """Give each rule its own key, from the run's."""
    key = engine.state.key
    engine.derived.chance_key = fold(key, draws.SPONTANEOUS)
    for way_out in engine.model.exits:
        way_out.key = fold(fold(key, draws.EXIT), way_out.index)
    for route in engine.model.routes:
        route.key = fold(fold(fold(key, draws.ROUTE), route.index), route.layer.index)


@inner
def reschedule_exits_from(engine: Engine, states: int, salt: int) -> None:
    """Draw again when those who are in these states will leave, given that they have stayed until now."""
    state = engine.state
    now = state.now
    if engine.model.discrete:  # nothing has happened since the last update
        state.now = phase_end(engine, state.phase - 1)
    derive_keys(engine)
    sum_exit_chances(engine)
    for cell in touched_cells(engine):
        if among(states, state.states[cell]) and has_exits(engine, state.states[cell]):
            schedule_exit(engine, cell, salt, True)
    state.now = now


@inner
def _count_all_as_idle(engine: Engine) -> None:
    """Set the counts as if everyone were in the first state of each track."""
    model = engine.model
    counts = engine.state.counts
    for place in range(len(counts)):
        counts[place] = 0
    for track in range(track_count(engine)):
        idle = model.track_starts[track]
        counts[idle] = model.size
        if among(model.prevalent_states, idle):
            engine.state.prevalence += model.size


@inner
def _touch_the_busy(engine: Engine) -> None:
    """Mark as touched all who are not idle as a run begins."""
    model = engine.model
    touched = engine.state.touched
    for track in range(track_count(engine)):
        idle = model.track_starts[track]
        states = engine.state.states[track * model.size : (track + 1) * model.size]
        all_busy = has_exits(engine, idle) or among(model.source_states | model.listed_states, idle)
        for first in range(0, model.size, _BLOCK):
            block = states[first : first + _BLOCK]
            differences = np.int8(all_busy)
            for place in range(len(block)):  # no branches, so that the processor compares many at once
                differences = np.int8(differences | (block[place] ^ idle))
            if not differences:
                continue
            for place in range(len(block)):
                if all_busy or block[place] != idle:
                    add_mark(touched, first + place)
    first_ages = engine.commands.first_ages
    for cell in range(len(first_ages)):
        if first_ages[cell]:
            add_mark(touched, person_of(engine, cell))


@inline
def _begin_person(engine: Engine, person: int) -> None:
    """Count a touched person in their first states, and draw their exits."""
    model = engine.model
    state = engine.state
    first_ages = engine.commands.first_ages
    add_mark(engine.derived.unseated, person)
    for track in range(track_count(engine)):
        cell = person + track * model.size
        idle = model.track_starts[track]
        first_state = state.states[cell]
        record = state.people[cell]
        record.entered = -first_ages[cell] if len(first_ages) else 0
        _count_move(engine, idle, first_state)
        schedule_exit(engine, cell, ON_ENTRY, False)
        if model.discrete:
            mark(engine.derived.infectious, cell, among(model.source_states, first_state))
        if among(model.listed_states, first_state):
            put(state.by_state, first_state, person, True)
        if len(state.left_at):
            for other in range(idle, model.track_starts[track + 1]):
                state.left_at[other, person] = record.entered


@inline
def pass_time(engine: Engine, time: float) -> None:
    """Leave the present moment. Only now is it complete, so only now does it count for the peak and the rows."""
    state = engine.state
    if time <= state.now:
        return
    if state.prevalence > state.peak:
        state.peak = state.prevalence
        state.peak_time = state.now
    if state.prevalence > state.late_peak:
        state.late_peak = state.prevalence
        state.late_peak_time = state.now
    row_times = engine.model.row_times
    while state.rows_done < len(row_times) and row_times[state.rows_done] < time:
        for column in range(len(state.counts)):
            state.rows[state.rows_done, column] = state.counts[column]
        _record_counters(engine, state.rows_done, False)
        state.rows_done += 1
    watch_times = engine.model.watch_times
    while state.watch_rows_done < len(watch_times) and watch_times[state.watch_rows_done] < time:
        _record_counters(engine, state.watch_rows_done, True)
        state.watch_rows_done += 1
    state.now = time


@inner
def _record_counters(engine: Engine, row: int, watched: bool) -> None:
    """Write a row of the counters that are watched, or of the others."""
    for counter in engine.state.counters:
        if len(counter.rows) and counter.is_watched == watched:
            counter.rows[row, 0] = counter.level
            counter.rows[row, 1] = counter.entries


@inline
def source_in(sources: np.ndarray, index: int) -> int:
    """Return one of the sources that Python names, or NOBODY if it names none."""
    return as_int64(sources[index]) if len(sources) else NOBODY


@inline
def needs_room(engine: Engine) -> bool:
    """Tell whether a layer could not take one more link, the diary more notes, or the log a move of everyone."""
    state = engine.state
    if engine.model.adapts:
        for layer in engine.model.layers:
            if layer.adapts and not has_room(layer.adjacency):
                return True
    return is_full(state.diary) or 0 < len(state.log) < state.logged + len(state.states)


@inline
def clear_commands(engine: Engine) -> None:
    """Note that all of Python's commands have been obeyed, but for its deferred moves."""
    commands = engine.commands
    commands.begin = 0
    commands.restored = 0
    commands.resample = 0
    commands.conditions_changed = 0
    commands.layers_opened = 0
    commands.hazards_changed = 0
    commands.changed_exits = 0
    commands.move_count = 0
    commands.review_count = 0
