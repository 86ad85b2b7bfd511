"""The engines, with the rounds, results, tracing and releases of testing between their calls."""

import numpy as np

from agentepi.engine.arrays import NEEDS_ROOM, REACHED
from agentepi.engine.jit.compiled import inline, inner, kernel
from agentepi.engine.layout import Engine
from agentepi.engine.structures.diary import is_full
from agentepi.engine.testing.programmes import Testing, keep_away, moment, review
from agentepi.engine.testing.rounds import hold_round
from agentepi.engine.testing.tasks import add, has_room_for, next_due, take, waiting
from agentepi.engine.testing.tracing import reach, trace

_PEOPLE_IN_ONE_CALL = 50_000_000  # then Python gets a turn, and can be interrupted


@kernel
def advance(engine: Engine, testing: Testing, until: float) -> int:
    """Advance an engine to `until`, with all that testing does on the way. Return why it stopped."""
    for _ in range(1 + _PEOPLE_IN_ONE_CALL // engine.model.size):
        if is_full(engine.state.diary):
            break
        status = testing.advance_engine(engine, min(until, testing.due))
        if status != REACHED or not _is_due(testing, until):
            return status
        if not _act(engine, testing):
            break
    return NEEDS_ROOM


@inner
def _is_due(testing: Testing, until: float) -> bool:
    """Tell whether testing is to act now. At the moment `until` itself, the interventions come first."""
    return testing.due < until or testing.due <= testing.settled


@inner
def _act(engine: Engine, testing: Testing) -> bool:
    """Do what is due now. Return False if a queue needs more room first; the next call then goes on from there."""
    if not (_hold_rounds(engine, testing) and _give_results(engine, testing) and _trace_contacts(engine, testing)):
        return False
    due = np.inf
    for endings in (testing.isolations, testing.quarantines):
        while next_due(endings) <= engine.state.now:
            review(engine, testing, take(endings))
        due = min(due, next_due(endings))
    due = min(due, next_due(testing.results), next_due(testing.searches), next_due(testing.calls))
    for programme in testing.programmes:
        due = min(due, programme.next_round)
    testing.due = due if due < engine.model.end else np.inf
    engine.commands.review_count = testing.review_count
    testing.review_count = 0
    return True


@inline
def _hold_rounds(engine: Engine, testing: Testing) -> bool:
    """Hold the rounds that are due. Return False if a queue needs more room first."""
    now = engine.state.now
    for programme in testing.programmes:
        if programme.next_round > now:
            continue
        if not has_room_for(testing.results, engine.model.size):
            return False
        hold_round(engine, testing, programme)
        while programme.next_round <= now:
            programme.rounds += 1
            programme.next_round = moment(engine, programme.began + programme.rounds * programme.every)
    return True


@inline
def _give_results(engine: Engine, testing: Testing) -> bool:
    """Isolate the positives whose results are due. Return False if a queue needs more room first."""
    now = engine.state.now
    results = testing.results
    if not (has_room_for(testing.isolations, waiting(results)) and has_room_for(testing.searches, waiting(results))):
        return False
    while next_due(results) <= now:
        programme = testing.programmes[results.items[results.done].programme]
        free_at = moment(engine, now + programme.isolate)
        search_at = moment(engine, now + programme.trace_delay.fixed)  # with a clock, the search is at once
        while next_due(results) <= now and results.items[results.done].programme == programme.index:
            case = take(results)
            testing.positives += 1
            add(testing.isolations, free_at, now, case, 0)
            keep_away(engine, testing, programme, case, free_at)
            if len(programme.reach):
                add(testing.searches, search_at, now, case, programme.index)
    return True


@inline
def _trace_contacts(engine: Engine, testing: Testing) -> bool:
    """Make the searches and the calls that are due. Return False if a queue needs more room first."""
    now = engine.state.now
    calls = testing.calls
    while next_due(testing.searches) <= now:
        if not (has_room_for(calls, engine.model.size) and has_room_for(testing.quarantines, engine.model.size)):
            return False
        trace(engine, testing)
    if not has_room_for(testing.quarantines, waiting(calls)):
        return False
    while next_due(calls) <= now:
        programme = testing.programmes[calls.items[calls.done].programme]
        reach(engine, testing, programme, take(calls), moment(engine, now + programme.quarantine))
    return True
