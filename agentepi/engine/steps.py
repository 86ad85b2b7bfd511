"""The stepped engine: one synchronous update for each phase of the day."""

import math

import numpy as np

from agentepi.engine import draws
from agentepi.engine.compiled import ahead, inline, inner, kernel, prefetch
from agentepi.engine.draws import fold, rough_draws, uniform, whole_draw
from agentepi.engine.link_changes import make_link_changes, plan_link_changes
from agentepi.engine.people import (
    among,
    begin,
    branch,
    change_state,
    exit_row,
    is_open,
    needs_room,
    pass_time,
    review_restrictions,
)
from agentepi.engine.routine import next_phase, phase_end
from agentepi.engine.spread import BY_CHANCE, BY_CLOCK, BY_PYTHON, propose, spread
from agentepi.engine.world import CHANCE, NEEDS_ROOM, NOBODY, PAUSED, RATE, REACHED, World

_PEOPLE_IN_ONE_CALL = 50_000_000  # then Python gets a turn, and can be interrupted


@kernel
def advance(world: World, until: float) -> int:
    """Make every update that ends by the time `until`."""
    _take_orders(world)
    for _ in range(1 + _PEOPLE_IN_ONE_CALL // len(world.state)):
        start, end = phase_end(world, world.phase - 1), phase_end(world, world.phase)
        if end > until + 1e-9:
            pass_time(world, until)
            return REACHED
        if not world.update_planned:
            if needs_room(world) or not plan_link_changes(world, end - start):
                return NEEDS_ROOM
            if not _is_quiet(world):
                source_count = _propose_exits(world, end, end - start)
                for index in range(len(world.routes)):
                    if is_open(world, world.routes[index].layer):
                        spread(world, index, source_count)
        world.update_planned = 1
        if not make_link_changes(world):
            return NEEDS_ROOM
        world.update_planned = 0
        pass_time(world, end)
        next_phase(world)
        _make_moves(world)
        if len(world.isolations):
            review_restrictions(world)
    return PAUSED


@inline
def _make_moves(world: World) -> None:
    for place in range(world.mover_count):
        prefetch(world.people, ahead(world.movers, place))
        proposal = world.proposals[world.movers[place]]
        proposal.cause = 0
        layer = NOBODY if proposal.route == NOBODY else world.routes[proposal.route].layer.index
        change_state(world, world.movers[place], proposal.to, proposal.source, layer)
    world.mover_count = 0


@inline
def _is_quiet(world: World) -> bool:
    """Whether nobody can change state in this update."""
    occupied = 0
    for state in range(len(world.counts)):
        occupied |= (world.counts[state] > 0) << state
    spreading = occupied & world.source_states and occupied & world.susceptible_states
    return not (spreading or occupied & world.exiting_states or len(world.hazards) or world.wishes)


@inner
def _propose_exits(world: World, end: float, length: float) -> int:
    """Propose the moves that need no contact, and list the sources of infection. Gives their number."""
    key = fold(fold(world.key, draws.SPONTANEOUS), world.phase)
    bounds = world.exit_bounds[world.phase % len(world.phase_ends)]
    source_states, source_count, drawn_count = world.source_states, 0, 0
    anyone = len(world.hazards) > 0
    for first in range(0, len(world.state), 8):  # no branches here: this loop sees everyone in every update
        rough = rough_draws(key, first)
        for person in range(np.uint64(first), np.uint64(min(first + 8, len(world.state)))):
            world.sources[np.uint64(source_count)] = person
            source_count += (source_states >> world.state[person]) & 1
            world.listed[np.uint64(drawn_count)] = person
            drawn_count += anyone | (rough & 255 < bounds[np.uint64(exit_row(world, person))])
            rough >>= 8
    for place in range(drawn_count):
        person = world.listed[place]
        prefetch(world.proposals, ahead(world.listed, place))
        to = _spontaneous_exit(world, person, length, key)
        if to != NOBODY:
            propose(world, person, to, BY_CHANCE, NOBODY, NOBODY)
    for person in range(len(world.state) if world.clocked_states else 0):
        if among(world.clocked_states, world.state[person]) and world.people[person].exit_time <= end:
            propose(world, person, world.people[person].exit_to, BY_CLOCK, NOBODY, NOBODY)
    for person in range(len(world.state) if world.wishes else 0):
        if world.wished[person] != NOBODY and world.wished[person] != world.state[person]:
            propose(world, person, world.wished[person], BY_PYTHON, NOBODY, NOBODY)
    world.wishes = 0
    return source_count


@inline
def _spontaneous_exit(world: World, person: int, length: float, key: int) -> int:
    """The exits share one draw, so they exclude each other. The rates share the chance of their total."""
    row, state = exit_row(world, person), world.state[person]
    exits, total_rate = world.exits[world.exit_starts[row] : world.exit_starts[row + 1]], 0.0
    for way_out in exits:
        total_rate += way_out.value if way_out.timing == RATE else 0.0
    for hazard in world.hazards:
        total_rate += hazard.values[person] if hazard.timing == RATE and hazard.state == state else 0.0
    chance_of_rate = -math.expm1(-total_rate * length) / total_rate if total_rate else 0.0
    draw = whole_draw(key, person)
    for way_out in exits:
        draw -= way_out.value * (1.0 if way_out.timing == CHANCE else chance_of_rate)
        if draw < 0:
            return branch(way_out, uniform(fold(fold(key, person), 0)))
    for hazard in world.hazards:
        if hazard.state == state:
            draw -= hazard.values[person] * (1.0 if hazard.timing == CHANCE else chance_of_rate)
            if draw < 0:
                return hazard.to
    return NOBODY


@inner
def _take_orders(world: World) -> None:
    """Do what Python has asked for since the last call."""
    if world.fresh:
        begin(world)
        for person in world.movers[: world.mover_count]:  # the last run may have been stopped within an update
            world.proposals[person].cause = 0
        world.wishes, world.mover_count, world.update_planned = 0, 0, 0
    if world.conditions_changed:
        review_restrictions(world)
    for index in range(world.orders):
        change_state(world, world.ordered[index], world.ordered_to[index], NOBODY, NOBODY)
    world.fresh, world.conditions_changed, world.orders = 0, 0, 0
