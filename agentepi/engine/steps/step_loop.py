"""The stepped engine: one synchronous update for each phase of the day.

An update first proposes every move from the old states, then changes the links, and then makes the moves together.
"""

from agentepi.engine import draws
from agentepi.engine.arrays import ALL_STATES, NEEDS_ROOM, NO_ROUTE, NOBODY, NOTICED, PAUSED, RATE, REACHED
from agentepi.engine.counting import among, person_of
from agentepi.engine.draws import exponential, fold, uniform
from agentepi.engine.exits import ON_REKEYING, exit_probability, sum_exit_chances
from agentepi.engine.jit.compiled import AHEAD, ahead, inline, inner, kernel, prefetch
from agentepi.engine.layout import Engine
from agentepi.engine.link_changes import make_link_changes, plan_link_changes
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
from agentepi.engine.places import is_open, next_to_review, review_everyone, review_places
from agentepi.engine.rates import apply_rates
from agentepi.engine.routine import INSTANT, next_phase, phase_end
from agentepi.engine.steps.proposals import (
    AFTER_ALL_RATES,
    BY_CHANCE,
    BY_PYTHON,
    BY_RACE,
    add_move,
    propose,
)
from agentepi.engine.steps.spread import spread
from agentepi.engine.structures.agenda import take_due
from agentepi.engine.structures.marks import list_marked, marked

_PEOPLE_IN_ONE_CALL = 50_000_000  # then Python gets a turn, and can be interrupted


@kernel
def advance(engine: Engine, until: float) -> int:
    """Make every update that ends by the time `until`. Return REACHED, or why it stopped before."""
    scratch = engine.scratch
    _obey_commands(engine)
    for _ in range(1 + _PEOPLE_IN_ONE_CALL // engine.model.size):
        if scratch.noticed:
            return NOTICED
        start = phase_end(engine, engine.state.phase - 1)
        end = phase_end(engine, engine.state.phase)
        if end > until + INSTANT:
            pass_time(engine, until)
            return REACHED
        if not scratch.update_planned:  # it is, if the last call had to stop for room
            apply_rates(engine, start + INSTANT)
            if needs_room(engine) or not plan_link_changes(engine, end - start):
                return NEEDS_ROOM
            _propose_exits(engine, start, end)
            if _python_takes_part(engine):
                _propose_for_python(engine, end - start)
            _propose_infections(engine)
            scratch.update_planned = 1
        if not make_link_changes(engine):
            return NEEDS_ROOM
        scratch.update_planned = 0
        pass_time(engine, end)
        next_phase(engine)
        _make_moves(engine)
        if len(engine.conditions.isolations):
            _begin_isolations(engine, end)
    return PAUSED


@inline
def _python_takes_part(engine: Engine) -> bool:
    """Tell whether Python has hazards or deferred moves for this update."""
    return len(engine.conditions.hazards) > 0 or engine.commands.has_deferred_moves != 0


@inline
def _begin_isolations(engine: Engine, end: float) -> None:
    """Isolate those whose delay has run out by the end of this update."""
    for person in marked(engine.derived.awaiting, engine.scratch.listed):
        if engine.derived.isolation_due[person] <= end + INSTANT:
            review_places(engine, person)


@inner
def _make_moves(engine: Engine) -> None:
    """Make all the moves that are listed."""
    scratch = engine.scratch
    for place in range(scratch.move_count):
        _fetch_mover(engine, scratch.moves[min(place + 2 * AHEAD, scratch.move_count - 1)].cell)
        move = scratch.moves[place]
        layer = NOBODY if move.route == NO_ROUTE else engine.model.routes[move.route].layer.index
        change_state(engine, move.cell, move.to, move.source, layer)
    scratch.move_count = 0


@inline
def _fetch_mover(engine: Engine, cell: int) -> None:
    """Ask for what the move of a cell will read."""
    prefetch(engine.state.people, cell)
    prefetch(engine.state.states, cell)
    prefetch(engine.state.agenda.due, cell)
    for factor in engine.model.exit_values:
        prefetch(factor.people, cell)


@inner
def _propose_exits(engine: Engine, start: float, end: float) -> None:
    """Propose the moves of those who are on the agenda for this update."""
    state = engine.state
    listed = engine.scratch.listed
    contested_states = ALL_STATES if _python_takes_part(engine) else engine.model.susceptible_states
    for place in range(take_due(state.agenda, state.phase, listed)):
        prefetch(state.people, ahead(listed, place + 3 * AHEAD))
        cell = listed[place]
        record = state.people[cell]
        has_one_cause = min(record.exit_to, record.chance_to) == NOBODY
        if has_one_cause and not among(contested_states, state.states[cell]):
            add_move(engine, cell, max(record.exit_to, record.chance_to))
            continue
        if record.exit_to != NOBODY:
            when = (record.exit_time - start) / (end - start) if record.exit_time < end else AFTER_ALL_RATES
            propose(engine, cell, record.exit_to, BY_RACE, when, NO_ROUTE, NOBODY)
        if record.chance_to != NOBODY:
            propose(engine, cell, record.chance_to, BY_CHANCE, 0.0, NO_ROUTE, NOBODY)


@inline
def _propose_infections(engine: Engine) -> None:
    """Propose the infections along every route that is open and has targets."""
    routes = engine.model.routes
    source_count = -1  # they are listed only once a route needs them
    for index in range(len(routes)):
        route = routes[index]
        if is_open(engine, route.layer) and engine.state.counts[route.susceptible]:
            if source_count < 0:
                source_count = list_marked(engine.derived.infectious, engine.scratch.sources)
            spread(engine, index, source_count)


@inner
def _propose_for_python(engine: Engine, length: float) -> None:
    """Propose the moves that follow from Python's hazards, and its deferred moves."""
    commands = engine.commands
    states = engine.state.states
    key = fold(fold(engine.state.key, draws.HAZARD), engine.state.phase)
    for cell in range(len(states)):
        if len(engine.conditions.hazards):
            _propose_hazards(engine, cell, length, fold(key, cell))
        if commands.has_deferred_moves:
            to = commands.deferred_to[cell]
            if to != NOBODY and to != states[cell]:
                propose(engine, cell, to, BY_PYTHON, 0.0, NO_ROUTE, source_in(commands.deferred_sources, cell))
    commands.has_deferred_moves = 0


@inline
def _propose_hazards(engine: Engine, cell: int, length: float, key: int) -> None:
    """Propose a cell's moves by Python's rates and chances.

    The chances share one draw, which is made only if no rule's probability fires. So they all exclude each other.
    """
    state = engine.state
    person = person_of(engine, cell)
    a_rule_fires = state.agenda.due[cell] <= state.phase and state.people[cell].chance_to != NOBODY
    draw = -1.0 if a_rule_fires else uniform(key) * max(0.0, 1 - exit_probability(engine, cell))
    for hazard in engine.conditions.hazards:
        if hazard.state != state.states[cell] or not hazard.values[person]:
            continue
        value = hazard.values[person]
        if hazard.timing == RATE:
            when = exponential(fold(key, hazard.key)) / (value * length)
            if when < 1:
                propose(engine, cell, hazard.to, BY_RACE, when, NO_ROUTE, source_in(hazard.sources, person))
        else:
            if 0 <= draw < value:
                propose(engine, cell, hazard.to, BY_CHANCE, 0.0, NO_ROUTE, source_in(hazard.sources, person))
            draw -= value


@inner
def _obey_commands(engine: Engine) -> None:
    """Do what Python has asked for since the last call."""
    commands = engine.commands
    if commands.begin:
        begin(engine)
        commands.has_deferred_moves = 0
    if commands.begin or commands.restored:  # the last run may have been stopped within an update
        engine.scratch.move_count = 0
        engine.scratch.update_planned = 0
    if commands.restored:
        derive_keys(engine)
        sum_exit_chances(engine)
    if commands.resample:
        reschedule_exits_from(engine, ALL_STATES, ON_REKEYING)
    if commands.changed_exits:
        reschedule_exits_from(engine, commands.changed_exits, commands.salt)
    if commands.conditions_changed or commands.restored:
        review_everyone(engine)
    if len(engine.derived.restricted):
        for index in range(commands.review_count):
            review_places(engine, next_to_review(engine, index))
    for index in range(commands.move_count):
        source = source_in(commands.moved_sources, index)
        change_state(engine, commands.moved_cells[index], commands.moved_to[index], source, NOBODY)
    clear_commands(engine)
