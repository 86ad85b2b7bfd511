"""Everything that the engines read and write, sorted by who owns it and by how long it lasts.

People and states are numbers, and sets of states or of layers are bit masks. An empty array by person means the same
for everyone. A person has a *cell* on each track, which holds their state there. It is their number plus the track's
offset.
"""

from typing import Annotated

import numpy as np

from agentepi.engine import arrays
from agentepi.engine.jit.compiled import Flags, Floats, FloatTable, Indices, Integers, IntegerTable, States, Struct
from agentepi.engine.structures.agenda import Agenda
from agentepi.engine.structures.diary import Diary
from agentepi.engine.structures.index_sets import IndexSets
from agentepi.engine.structures.marks import Marks
from agentepi.engine.structures.queue import Queue


class Model(Struct):
    """The rules, the layers and the routine of a Plan, as tables.

    Python fills it from the Plan, and again when a parameter changes. A snapshot leaves it out, but for the few parts
    of a layer and of a route that are marked as state.
    """

    size: int  # the number of people
    discrete: int
    end: float
    row_times: Floats  # when the counts are recorded
    watch_times: Floats  # and when the watched counters are
    track_starts: Integers  # each track's first state, and then the number of states
    source_states: int
    susceptible_states: int
    prevalent_states: int
    dead_states: int
    infecting: Integers  # for each state, the states whose entry from it counts as an infection

    layers: list[arrays.LayerArrays]
    routes: list[arrays.Route]
    rate_times: Floats  # from when each row of `rates` holds. One more time follows them, which is infinite
    rates: FloatTable  # by row and route: the rule's rate or probability, times the layer's weight
    stream_routes: IntegerTable  # by state and slot, or NO_ROUTE. The second half of the slots is for surplus attempts
    streamed_states: int  # the source states that have any of these. The others infect through pools alone

    changes: list[arrays.LinkChange]
    adapts: int  # whether the links of any layer can change
    listed_states: int  # those whose people a link rule picks from
    first_link_pool: int

    exits: list[arrays.ExitRule]
    exit_starts: Integers  # by state
    racing_states: int  # those with an exit by a rate or a clock
    exit_chances: Floats  # by state: the sum of its exits' probabilities, or -1 if that differs by person
    mean_waits: Floats  # and the updates that they take, on a continuous scale
    watches: Integers  # for each state, those of other tracks on which its exits depend
    watched_states: int  # all of these
    exit_values: list[arrays.Factor]  # those of the exits that differ by person, for fetching ahead

    # The routine repeats a cycle of phases. Phases with the same layers are of one kind.
    cycle_days: int
    phase_ends: Floats
    phase_kinds: Integers
    phase_layers: Integers  # by kind
    phase_otherwise: Integers  # by kind: where those go who are on none of these layers


class Conditions(Struct):
    """What the interventions and the Python rules have put in force. Only Python writes here.

    It follows from the requests of the run, so a snapshot keeps those instead.
    """

    open_layers: Integers  # for each kind of phase, the layers on which anyone may be present
    personal_layers: int  # those from which only some are away
    phased_layers: int  # and of these, the ones whose people depend on the phase
    places_follow_states: int  # the states whose entry or exit can change where someone is
    closures: list[arrays.ClosedLayers]
    oversize: Flags  # the members of groups that are closed for their size
    isolations: list[arrays.Isolation]
    hazards: list[arrays.Hazard]
    hazards_until: float  # Python sets them anew by then, which draws all their timers again
    stopping_states: int  # the engine stops after each entry into these, so that a plugin can react


class Commands(Struct):
    """What Python asks for. The engine does it as its next call begins, and then clears the command."""

    begin: int  # start a run from `state.states` and `first_ages`
    first_ages: Floats
    restored: int  # the state was put back from a snapshot: work out all that is derived from it
    resample: int  # `state.key` is new: draw the whole future again
    conditions_changed: int
    layers_opened: int
    hazards_changed: int
    changed_exits: int  # the states whose exits have new values
    salt: int  # which keys the draws that are made again for those

    moved_cells: Indices  # to be moved now
    moved_to: States
    moved_sources: Indices
    move_count: int
    to_review: Indices  # people who are now kept from other layers than before
    review_count: int

    # The stepped engine makes a Python rule's moves with its next update.
    has_deferred_moves: int
    deferred_to: States  # by cell; -1 if none
    deferred_sources: Indices


class State(Struct):
    """What has happened in the run so far, and what has been drawn for its future.

    A snapshot holds every number here, and of each array the part that is in use. So an array by person or by cell must
    hold its idle value for all who are not `touched`.
    """

    key: int  # of all momentary draws
    lasting_key: int  # the key with which the run began, for draws that a rekeying must leave alone
    now: float
    phase: int  # counted from time 0
    phase_kind: int
    rate_row: int  # the first row of `model.rates` that has not been applied

    states: States  # by cell
    people: Annotated[np.ndarray, arrays.PERSON, 1]  # by cell
    touched: Marks  # all others are idle: on each track they have been since time 0 in its first state, with no exit
    by_state: IndexSets  # the people in `model.listed_states`
    left_at: FloatTable  # when each person last left each state; kept only if isolation may need it
    kept_away: Integers  # the layers from which each person is kept after a test or a trace
    diary: Diary

    counts: Integers  # by state
    prevalence: int
    infections: int
    link_events: int
    peak: int
    peak_time: float
    late_peak: int  # since Python last set it to -1
    late_peak_time: float
    restriction: arrays.Counter  # of those who cost person-days
    counters: list[arrays.Counter]
    rows: IntegerTable  # the counts at each recorded time
    rows_done: int
    watch_rows_done: int
    log: Annotated[np.ndarray, arrays.EVENT, 1]  # empty unless something reads it
    logged: int

    # The event engine
    streams: Annotated[np.ndarray, arrays.STREAM, 2]  # by slot and cell
    slots: int  # how many are in use
    hazard_due: Floats  # by cell
    hazard_round: int  # how often Python has set its hazards
    pools: Annotated[np.ndarray, arrays.POOL, 1]
    pool_due: Floats
    pool_tree: Indices  # each node holds the earliest pool below it

    # The stepped engine
    agenda: Agenda  # the update in which each person leaves their state unprompted


class Derived(Struct):
    """What follows from the state and the conditions, and is kept up to date only to save time.

    A snapshot leaves it out, and the command `restored` works it out again.
    """

    chance_key: int
    queue: Queue
    infectious: Marks  # the stepped engine's sources
    presence: IntegerTable  # each person's layers by kind of phase; kept only if there are personal layers
    isolation_due: Floats  # by person: when an isolation's delay runs out
    awaiting: Marks  # those for whom that is finite
    restricted: Flags  # who costs person-days; kept only while anyone may
    spare_restricted: Flags  # and meanwhile here, in case the same conditions return
    restricted_count: int  # in either
    places_known: int  # whether these and `presence` are right for all who are neither touched nor stale
    stale: Marks  # touched in an earlier run, and not reviewed since
    seats_known: int  # whether the pools' seats are right for all but the unseated
    unseated: Marks  # those whose states may have changed without the pools' knowing


class Scratch(Struct):
    """Room for work within one call of the engine, or within one update. It means nothing between them."""

    listed: Indices  # cells or people, for whichever function lists some
    examples: Indices  # one idle person of each kind, whose places the others copy
    noticed: int  # whether someone has entered one of `conditions.stopping_states`

    # The stepped engine
    moves: Annotated[np.ndarray, arrays.MOVE, 1]
    move_count: int
    move_of: Indices  # by cell: the place of its proposal among these, if that move is the cell's
    sources: Indices  # `derived.infectious` as a list
    strengths: Floats  # of the sources in one group
    shares: Floats  # by person: of the update that they spend with one source. Zero between uses
    draw_numbers: Integers  # of the first link in each of a batch of words: see steps/spread.py
    rough_bounds: Integers  # a byte for each of their links
    passing: Integers  # the top bit of the byte of each link whose rough draw is below its bound
    hits: Annotated[np.ndarray, arrays.HIT, 1]
    hit_count: int
    attempts: Annotated[np.ndarray, arrays.ATTEMPT, 1]
    seats: Annotated[np.ndarray, arrays.SEAT, 1]  # for each group, a list of its sources
    first_seats: Indices  # by group; zero between uses
    planned_links: Annotated[np.ndarray, arrays.PLANNED_LINK, 1]
    planned_count: int
    planned_done: int
    update_planned: int  # whether the moves and link changes of the coming update have been chosen


class Engine(Struct):
    """The one argument of every kernel."""

    model: Model
    conditions: Conditions
    commands: Commands
    state: State
    derived: Derived
    scratch: Scratch

    @property
    def first_track(self) -> np.ndarray:
        """Each person's state on the first track. Only Python can read this."""
        return self.state.states[: self.model.size]
