"""The people whom a run has touched. Starting a run, a snapshot and a restore all cost time for these alone."""

import numpy as np

from agentepi.engine.counting import among, person_of, track_count
from agentepi.engine.jit.compiled import inline, inner, kernel
from agentepi.engine.layout import Engine
from agentepi.engine.structures.agenda import NEVER, set_due
from agentepi.engine.structures.marks import add_mark, list_marked, mark, marked


@inner
def _list_touched_cells(engine: Engine) -> int:
    """List the touched people's cells in `scratch.listed`, track by track, and return their number.

    No other cell has an exit or makes attempts.
    """
    listed = engine.scratch.listed
    people = list_marked(engine.state.touched, listed)
    cells = people * track_count(engine)
    for place in range(people, cells):
        listed[place] = listed[place - people] + engine.model.size
    return cells


@inline
def touched_cells(engine: Engine) -> np.ndarray:
    """Return the touched people's cells. The list lies in `scratch.listed`, and lasts until that is used again."""
    return engine.scratch.listed[: _list_touched_cells(engine)]


@kernel
def count_touched_cells(engine: Engine) -> int:
    """List the touched people's cells in `scratch.listed` for Python, and return their number."""
    return _list_touched_cells(engine)


@inline
def forget(engine: Engine, person: int) -> None:
    """Make a person idle, but for their states."""
    mark(engine.state.touched, person, False)
    add_mark(engine.derived.stale, person)
    add_mark(engine.derived.unseated, person)
    for state in range(len(engine.state.left_at)):
        engine.state.left_at[state, person] = 0
    cell = person
    while cell < len(engine.state.states):
        engine.state.people[cell].entered = 0
        engine.state.people[cell].moves = 0
        if engine.model.discrete:
            engine.state.agenda.due[cell] = NEVER
            mark(engine.derived.infectious, cell, False)
        cell += engine.model.size


@kernel
def replace_touched(
    engine: Engine, cells: np.ndarray, states: np.ndarray, records: np.ndarray, due: np.ndarray
) -> None:
    """Make everyone idle, and then give these cells their states, their records and their updates that are due."""
    model = engine.model
    state = engine.state
    for person in marked(state.touched, engine.scratch.listed):
        forget(engine, person)
        for track in range(track_count(engine)):
            state.states[person + track * model.size] = model.track_starts[track]
    for place in range(len(cells)):
        cell = cells[place]
        state.states[cell] = states[place]
        state.people[cell] = records[place]
        add_mark(state.touched, person_of(engine, cell))
        add_mark(engine.derived.unseated, person_of(engine, cell))
        if model.discrete:
            set_due(state.agenda, cell, due[place])
            mark(engine.derived.infectious, cell, among(model.source_states, states[place]))
