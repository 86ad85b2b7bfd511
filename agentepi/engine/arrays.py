"""The records and tables that `layout.py` is made of: layers, routes, exits, closures and counters."""

import numpy as np

from agentepi.engine.jit.compiled import Flags, Floats, Indices, Integers, IntegerTable, States, Struct
from agentepi.engine.structures.adjacency import Adjacency
from agentepi.engine.structures.contacts import Contacts
from agentepi.engine.structures.curve import Curve
from agentepi.engine.structures.seat_sets import SeatSets
from agentepi.engine.structures.sum_trees import SumTrees

# Why an engine returned: it got to the time that was asked for, an array is full, Python is to get a turn, or someone
# has entered a state to which a plugin reacts.
REACHED, NEEDS_ROOM, PAUSED, NOTICED = range(4)
CHANCE, RATE, CLOCK = range(3)  # how a rule is timed
CUT, FORM, REWIRE = range(3)  # what a link rule does
GROUP_POOL, LINK_POOL, CHANGE_POOL = range(3)  # infection in a group, along changing links, or a link rule
NOBODY = -1  # also for no state, no group, no link and no layer
NO_ROUTE = -1
ALL_STATES = -1  # as a mask


def _record(**fields: type) -> np.dtype:
    """Return the type of a record with these fields."""
    return np.dtype(list(fields.items()), align=True)


# One cell. `moves` counts its changes of state. `exit_to` is where its rates and clocks lead at `exit_time`, and
# `chance_to` where its probabilities do.
PERSON = _record(entered=np.float64, exit_time=np.float64, moves=np.int32, exit_to=np.int8, chance_to=np.int8)
# The attempts of one person along one route. The anchor is the last attempt that was really made. `count`
# numbers the one that is `due`, on a `target` in a `group`.
STREAM = _record(
    due=np.float64, anchor=np.float64, anchor_count=np.int64, count=np.int64, target=np.int32, group=np.int32
)
# Events that share one rate. At the time `since`, so much was `left` of an exponential draw. The `owner` is a route or
# a link rule, and the `part` a pooled group or the state of the sources.
POOL = _record(
    rate=np.float64, since=np.float64, left=np.float64, fired=np.int64, kind=np.int64, owner=np.int64, part=np.int64
)
# A cell's move in the coming update: see steps/proposals.py.
MOVE = _record(cell=np.int32, when=np.float32, source=np.int32, route=np.int16, cause=np.int8, to=np.int8)
# A link whose rough draw has passed, with the `number` of that draw and its `entry` in the layer.
HIT = _record(number=np.int64, entry=np.int32, target=np.int32)
# An attempt in a group. Its source has a `place` among the group's listed sources.
ATTEMPT = _record(key=np.int64, when=np.float64, target=np.int32, place=np.int32)
# One source in the list of a group's sources.
SEAT = _record(source=np.int32, group=np.int32, next=np.int32)
# A link rule's act in the coming update: two people to link, or else a link and the key of its draws.
PLANNED_LINK = _record(change=np.int64, first=np.int64, second=np.int64)
# One move in the log.
EVENT = _record(time=np.float64, person=np.int32, source=np.int32, before=np.int8, after=np.int8, layer=np.int8)


class Selection(Struct):
    """Some people, for as long as they are in none of some states."""

    people: Flags  # empty for everyone
    excluded: int  # the states


class Factor(Struct):
    """A value by person: the product of their own, and of one for their state on each track."""

    people: Floats
    by_state: Floats


class Adjustment(Struct):
    """Factors on some people's infectiousness and susceptibility on a layer."""

    who: Selection
    infectiousness: Factor
    susceptibility: Factor


class GroupLimit(Struct):
    """Some people keep away from the groups that have more than `size` members."""

    who: Selection
    size: int


class LayerArrays(Struct):
    """One layer: its contacts, and what the interventions have put in force on it."""

    index: int
    contacts: Contacts
    adapts: int  # whether its links can change
    takes_anyone: int  # whether new links can reach everyone, so that all belong to it
    adjacency: Adjacency  # state: the links as they are now, if it adapts
    scale: float  # the product of the interventions' factors
    adjustments: list[Adjustment]
    highest_infectiousness: float  # that the adjustments can make together
    highest_susceptibility: float
    boost: float  # state: at least 1 and all these factors; surplus attempts make up what is over 1
    restarts: int  # state: how often `boost` has changed
    largest_open: int  # the size past which groups are closed
    limits: list[GroupLimit]  # for only some people
    closes: int  # whether there is a phase in which nobody is present


class ExitRule(Struct):
    """A way out of a state that needs no contact."""

    index: int  # among the Plan's exits
    key: int
    timing: int
    value: float  # the rate or the probability
    # For a CLOCK, its distribution function. For a RATE it has no knots, or is the rate accumulated since the run
    # began, and then takes the place of `value`.
    clock: Curve
    factor: Factor  # on `value`; a clock fires only where it is not 0
    to: States
    shares: Floats  # the last of `to` takes what the others leave
    share_factors: list[Factor]


class Route(Struct):
    """One infection rule on one layer."""

    index: int  # of its rule, among the Plan's infections
    key: int
    layer: LayerArrays
    susceptible: int  # the state of its targets
    to: int
    sources: int  # the states of those who infect
    offset: int  # of the track of `susceptible`
    source_offset: int
    timing: int
    rate: float  # state: the rule's present rate or probability, times the layer's weight
    attempt_rate: float  # state: at least `rate`. Attempts come at this rate, and are thinned
    restarts: int  # state: how often `attempt_rate` has changed
    pressure: Floats  # f(k)
    is_linear: int  # whether that is k times f(1). The table is then cut short
    steepest: float  # the greatest f(k) / k outside the pools
    flattest: float  # and the least
    profile: Curve  # a source's infectiousness, added up since it entered its state
    profile_peak: float
    susceptibility: Floats
    highest_susceptibility: float
    infectiousness: Floats
    susceptibility_by_state: Floats  # further factors, for the target
    infectiousness_by_state: Floats  # and for the source
    highest_susceptibility_by_state: float
    highest_infectiousness_by_state: float  # on the tracks that `sources` is not on
    varies: int  # whether there are such factors, or the layer has adjustments
    reachable: int  # the states from which the rules alone can lead to `susceptible`
    first_pool: int
    pooled: SeatSets  # for each pooled group, the seats of its sources and then of its targets
    weighs: int  # whether its pools keep `sums`, since a bound on personal factors would be too loose
    sums: SumTrees  # the factors of those in `pooled`; or on a changing layer, each link's force of infection


class LinkChange(Struct):
    """A rule that cuts, forms or rewires the links between people in two states."""

    index: int
    kind: int
    layer: LayerArrays
    first: int  # the state of the end that a rewired link keeps
    second: int
    toward: int  # the state of its new end
    offset: int  # of the track of these states
    who: Selection
    rate: float


class ClosedLayers(Struct):
    """Some people keep away from some layers, and may go to another instead."""

    who: Selection
    layers: int
    instead: int  # one layer's bit, or 0


class Delay(Struct):
    """A wait that is the same for everyone, or is drawn from a clock."""

    fixed: float  # 0 with a clock
    clock: Curve


class Isolation(Struct):
    """Some people keep away from some layers while they are in some states, from a delay after their entry."""

    who: Selection
    states: int
    layers: int
    delay: Delay


class Counter(Struct):
    """How many of a selection are in some states, and what that number has been up to `since`."""

    who: Selection
    states: int
    groups: Indices  # each person's group; empty unless it counts by group
    levels: Integers  # by group
    threshold: float  # for `time_above`
    level: int
    entries: int
    since: float
    peak: int
    area: float  # under the level, in person-days
    time_above: float
    rows: IntegerTable  # the level and the entries at each recorded time; empty unless wanted
    is_watched: int  # then its rows are at `model.watch_times`


class Hazard(Struct):
    """An exit whose rate or chance Python gives for each person."""

    key: int
    state: int
    to: int
    timing: int
    values: Floats
    sources: Indices  # who would have infected each; empty if nobody
