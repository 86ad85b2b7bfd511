"""What testing reads and writes, and how it keeps people from layers."""

from collections.abc import Callable

import numpy as np

from agentepi.engine.arrays import Delay, Factor, Selection
from agentepi.engine.jit.compiled import Floats, FloatTable, Indices, Integers, States, Struct, inner
from agentepi.engine.layout import Engine
from agentepi.engine.routine import INSTANT, phase_end, snap, update_reaching
from agentepi.engine.testing.tasks import Tasks

# What a programme's draw is for. The values are part of every result: never renumber them.
COMING_FORWARD, RESULT, TRACING, RESULT_DELAY, TRACING_DELAY = range(5)


class Programme(Struct):
    """One `test`, or with `per` its copy for one group."""

    index: int  # among `Testing.programmes`
    key: int
    who: Selection
    members: Indices  # the people of `who`, if they are so few that a round had better look at them alone
    states: int  # of those who come forward
    detects: int
    chance: float
    chance_factor: Factor
    capacity: int
    sensitivity: float
    specificity: float
    delay: Delay
    isolate: float
    layer_set: int  # from which it keeps people: a place in `Testing.layer_sets`

    reach: Floats  # the chance of tracing a contact, by layer; empty without tracing
    reach_factors: list[Factor]  # on that chance, by layer; empty if it is the same for everyone
    look_back: float
    depth: int
    trace_delay: Delay
    quarantined: Selection
    quarantine: float

    began: float
    every: float
    rounds: int  # since it began
    next_round: float


class Search(Struct):
    """Room for finding the contacts of the cases that got their results at one moment."""

    marks: States  # by person: the bits CASE and FOUND of `tracing.py`; zero between searches
    cases: Indices
    found: Indices
    found_count: int
    passed_over: int  # the marks of those who cannot be found now
    layer: int  # the one that is being searched
    key: int  # of the person who is naming their contacts on it
    unfound: Indices  # the members of `unfound_group` who may yet be found
    unfound_count: int
    unfound_group: int
    unfound_uses: int  # how many have named their contacts from this list


class Testing(Struct):
    """All programmes of a run, and what they have begun. A snapshot holds all of it but the room for work."""

    advance_engine: Callable[[Engine, float], int]  # the kernel of the event engine or of the stepped one
    programmes: list[Programme]
    due: float  # the next moment with something to do
    settled: float  # the last moment whose interventions have been applied
    tests: int
    positives: int
    traced: int

    results: Tasks  # the positive ones, since their tests
    searches: Tasks  # the cases whose contacts are to be found, since their results
    calls: Tasks  # the contacts who have been found, and are each reached after a delay of their own
    isolations: Tasks  # their ends
    quarantines: Tasks  # their ends
    spared_until: Floats  # by person: a case is not tested again until its isolation is over
    reached_at: Floats  # by person: when tracing last reached them. At time 0 nobody has had a contact yet
    reached_by: Indices  # and which programme that was
    layer_sets: Integers  # each set of layers from which a programme keeps people
    free_at: FloatTable  # by such a set and person

    # Room for work
    state_words: Integers  # the people's states, eight at a time
    willing: Indices  # those who have come forward in a round
    priorities: Floats  # and the draws that decide which of them get a test
    search: Search
    review_count: int  # the people in `commands.to_review`, of whom the engine is told once a moment is complete


@inner
def moment(engine: Engine, time: float) -> float:
    """Return when something that is asked for at `time` can happen. In discrete mode, that is not within an update."""
    if time <= engine.state.now + INSTANT:
        return engine.state.now
    if time >= engine.model.end:
        return np.inf
    if engine.model.discrete:
        return phase_end(engine, update_reaching(engine, time))
    return snap(time)


@inner
def keep_away(engine: Engine, testing: Testing, programme: Programme, person: int, until: float) -> None:
    """Keep a person from a programme's layers, at least until this time."""
    free_at = testing.free_at[programme.layer_set]
    free_at[person] = max(free_at[person], until)
    review(engine, testing, person)


@inner
def review(engine: Engine, testing: Testing, person: int) -> None:
    """Work out from which layers a person is now kept, and list them for the engine if that has changed."""
    layers = 0
    for layer_set in range(len(testing.layer_sets)):
        if testing.free_at[layer_set, person] > engine.state.now:
            layers |= testing.layer_sets[layer_set]
    if layers != engine.state.kept_away[person]:
        engine.state.kept_away[person] = layers
        engine.commands.to_review[testing.review_count] = person
        testing.review_count += 1
