"""Take the engine's state out, and put it back. Time and size follow the people whom the run has touched.

Every number of `State` is taken without being named here. A new array of it needs a line in both functions.
"""

from typing import NamedTuple

import numpy as np

from agentepi.engine import arrays
from agentepi.engine.layout import Engine
from agentepi.engine.structures.adjacency import Adjacency
from agentepi.engine.structures.index_sets import IndexSets
from agentepi.engine.touched import count_touched_cells, replace_touched

_NO_UPDATES = np.zeros(0, np.int32)


class Sparse(NamedTuple):
    """The elements of an array that differ from its usual value."""

    places: np.ndarray
    values: np.ndarray
    usual: float

    @classmethod
    def of(cls, array: np.ndarray, usual: float = 0) -> "Sparse":
        """Return those of an array."""
        places = np.flatnonzero(array != usual)
        return cls(places.astype(np.int32), array[places], usual)

    def fill(self, array: np.ndarray) -> None:
        """Make an array as that one was."""
        array[:] = self.usual
        array[self.places] = self.values


class _Timers(NamedTuple):
    """What only the event engine has."""

    source_cells: np.ndarray
    streams: np.ndarray  # by slot and source
    pools: tuple[np.ndarray, np.ndarray, np.ndarray] | None  # with their times and their tree
    hazard_due: Sparse | None


class _Links(NamedTuple):
    """The links of a layer that changes. Any of them may have, so they are taken whole."""

    numbers: np.ndarray
    rows: np.ndarray
    ends: np.ndarray
    links: np.ndarray
    sets: tuple[np.ndarray, ...]


class EngineSnapshot(NamedTuple):
    """The engine's state at one moment. Nothing edits it, and it shares nothing that the engine edits."""

    numbers: np.ndarray
    counts: np.ndarray
    rows: np.ndarray
    log: np.ndarray | None
    counters: list[tuple[np.ndarray, np.ndarray | None]]  # the numbers and the rows of each
    layers: list[tuple[float, int]]
    routes: list[tuple[float, float, int, float]]
    cells: np.ndarray  # of the touched people. The next four are for these
    states: np.ndarray
    records: np.ndarray
    updates_due: np.ndarray
    left_at: np.ndarray | None
    timers: _Timers | None
    deferred_moves: tuple[np.ndarray, np.ndarray] | None
    links: dict[int, _Links]  # by layer
    listed_people: tuple[np.ndarray, ...] | None


def snapshot_of(engine: Engine, counters: list[arrays.Counter]) -> EngineSnapshot:
    """Return the state of an engine that has obeyed its commands, with that of these counters."""
    model = engine.model
    state = engine.state
    commands = engine.commands
    cells = engine.scratch.listed[: count_touched_cells(engine)].copy()
    states = state.states.take(cells)
    return EngineSnapshot(
        numbers=state.numbers(),
        counts=state.counts.copy(),
        rows=state.rows[: state.rows_done].copy(),
        log=state.log[: state.logged].copy() if state.logged else None,
        counters=[_saved_counter(engine, counter) for counter in (state.restriction, *counters)],
        layers=[(layer.boost, layer.restarts) for layer in model.layers],
        routes=[
            (route.rate, route.attempt_rate, route.restarts, route.highest_susceptibility) for route in model.routes
        ],
        cells=cells,
        states=states,
        records=state.people.take(cells),
        updates_due=state.agenda.due.take(cells) if model.discrete else _NO_UPDATES,
        left_at=state.left_at.take(_people_of(engine, cells), axis=1) if len(state.left_at) else None,
        timers=None if model.discrete else _saved_timers(engine, cells, states),
        deferred_moves=(commands.deferred_to, commands.deferred_sources) if commands.has_deferred_moves else None,
        links={layer.index: _saved_links(layer.adjacency) for layer in model.layers if layer.adapts},
        listed_people=_saved_sets(state.by_state) if model.listed_states else None,
    )


def restore_engine(engine: Engine, saved: EngineSnapshot, counters: list[arrays.Counter]) -> None:
    """Put a state back into an engine that has the same layers and conditions. The command `restored` must follow."""
    model = engine.model
    state = engine.state
    replace_touched(engine, saved.cells, saved.states, saved.records, saved.updates_due)
    state.set_numbers(saved.numbers)
    state.rate_row = 0  # the table of rates may be another, and applying a row twice does no harm
    state.counts[:] = saved.counts
    state.rows[: len(saved.rows)] = saved.rows
    _restore_log(engine, saved.log)
    for counter, (numbers, rows) in zip((state.restriction, *counters), saved.counters, strict=True):
        counter.set_numbers(numbers)
        if rows is not None:
            counter.rows[: len(rows)] = rows
    for layer, (boost, restarts) in zip(model.layers, saved.layers, strict=True):
        layer.boost = boost
        layer.restarts = restarts
    for route, numbers_of_route in zip(model.routes, saved.routes, strict=True):
        route.rate, route.attempt_rate, route.restarts, route.highest_susceptibility = numbers_of_route
    if len(state.left_at):
        state.left_at[:, _people_of(engine, saved.cells)] = saved.left_at
    if saved.timers:
        _restore_timers(engine, saved.timers)
    if saved.deferred_moves:
        engine.commands.deferred_to, engine.commands.deferred_sources = saved.deferred_moves
        engine.commands.has_deferred_moves = True
    for index, links in saved.links.items():
        _restore_links(model.layers[index].adjacency, links)
    if saved.listed_people:
        state.by_state = _sets_from(saved.listed_people)


def _people_of(engine: Engine, cells: np.ndarray) -> np.ndarray:
    """Return the cells of the first track, which come first and are people's numbers."""
    return cells[: len(cells) // (len(engine.model.track_starts) - 1)]


def _saved_counter(engine: Engine, counter: arrays.Counter) -> tuple[np.ndarray, np.ndarray | None]:
    rows_done = engine.state.watch_rows_done if counter.is_watched else engine.state.rows_done
    return counter.numbers(), counter.rows[:rows_done].copy() if len(counter.rows) else None


def _restore_log(engine: Engine, log: np.ndarray | None) -> None:
    state = engine.state
    if log is None or not len(state.log):
        state.logged = 0
        return
    if len(state.log) < len(log):
        state.log = np.zeros(2 * len(log), arrays.EVENT)
    state.log[: len(log)] = log


def _saved_timers(engine: Engine, cells: np.ndarray, states: np.ndarray) -> _Timers:
    state = engine.state
    is_source = np.right_shift(engine.model.streamed_states, states, dtype=np.int64) & 1
    source_cells = cells.compress(is_source)
    return _Timers(
        source_cells,
        state.streams[: state.slots].take(source_cells, axis=1),
        (state.pools.copy(), state.pool_due.copy(), state.pool_tree.copy()) if len(state.pools) else None,
        Sparse.of(state.hazard_due, np.inf) if engine.conditions.hazards else None,
    )


def _restore_timers(engine: Engine, timers: _Timers) -> None:
    state = engine.state
    for slot, streams in enumerate(timers.streams):
        state.streams[slot].put(timers.source_cells, streams)
    if timers.pools:
        pools, due, tree = timers.pools
        state.pools.view(np.int64)[:] = pools.view(np.int64)  # NumPy would copy records field by field
        state.pool_due[:] = due
        state.pool_tree[:] = tree
    if timers.hazard_due:
        timers.hazard_due.fill(state.hazard_due)


def _saved_sets(sets: IndexSets) -> tuple[np.ndarray, ...]:
    return sets.starts, sets.sizes.copy(), sets.items.copy(), sets.places.copy()


def _sets_from(saved: tuple[np.ndarray, ...]) -> IndexSets:
    starts, sizes, items, places = saved
    return IndexSets(starts=starts, sizes=sizes.copy(), items=items.copy(), places=places.copy())


def _saved_links(adjacency: Adjacency) -> _Links:
    ends = adjacency.ends[: adjacency.ends_used].copy()
    return _Links(adjacency.numbers(), adjacency.rows.copy(), ends, adjacency.links.copy(), _saved_sets(adjacency.sets))


def _restore_links(adjacency: Adjacency, saved: _Links) -> None:
    adjacency.set_numbers(saved.numbers)
    adjacency.rows = saved.rows.copy()
    if len(adjacency.ends) < len(saved.ends):
        adjacency.ends = np.zeros(2 * len(saved.ends), saved.ends.dtype)
    adjacency.ends.view(np.int64)[: len(saved.ends)] = saved.ends.view(np.int64)
    adjacency.links = saved.links.copy()
    adjacency.sets = _sets_from(saved.sets)
