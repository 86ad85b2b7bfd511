"""A round of tests: who comes forward, who gets one, and what it finds."""

import numpy as np

from agentepi.engine.counting import among, person_of, selects, states_of, track_count
from agentepi.engine.delays import draw_delay, is_drawn
from agentepi.engine.draws import EACH_BYTE, fold, fold_time, rough_below, uniform
from agentepi.engine.factors import value_of
from agentepi.engine.jit.compiled import inline, inner, trailing_zeros
from agentepi.engine.layout import Engine
from agentepi.engine.structures.marks import without_lowest
from agentepi.engine.testing.programmes import COMING_FORWARD, RESULT, RESULT_DELAY, Programme, Testing, moment
from agentepi.engine.testing.tasks import add


@inner
def hold_round(engine: Engine, testing: Testing, programme: Programme) -> None:
    """Test those who come forward now, as far as the capacity goes, and queue the positive results."""
    now = engine.state.now
    key = fold_time(programme.key, now)
    count = _come_forward(engine, testing, programme, fold(key, COMING_FORWARD))
    if count > programme.capacity:
        _put_lowest_first(testing.priorities, testing.willing, count, programme.capacity)
        count = programme.capacity
    testing.tests += count
    result_at = moment(engine, now + programme.delay.fixed)
    free_at = moment(engine, result_at + programme.isolate)
    for place in range(count):
        person = testing.willing[place]
        is_detectable = states_of(engine, person) & programme.detects
        chance = programme.sensitivity if is_detectable else 1 - programme.specificity
        if uniform(fold(fold(key, RESULT), person)) >= chance:
            continue
        if is_drawn(programme.delay):
            result_at = moment(engine, now + draw_delay(programme.delay, fold(fold(key, RESULT_DELAY), person)))
            free_at = moment(engine, result_at + programme.isolate)
        testing.spared_until[person] = free_at
        add(testing.results, result_at, now, person, programme.index)


@inner
def _come_forward(engine: Engine, testing: Testing, programme: Programme, key: int) -> int:
    """List in `willing` those who ask for a test, and return their number."""
    model = engine.model
    count = 0
    for track in range(track_count(engine)):
        offset = track * model.size
        for state in range(model.track_starts[track], model.track_starts[track + 1]):
            if not (among(programme.states, state) and engine.state.counts[state]):
                continue
            if len(programme.members):
                for person in programme.members:
                    if engine.state.states[person + offset] == state:
                        count = _consider(engine, testing, programme, key, person + offset, count)
            else:
                count = _consider_all_in(engine, testing, programme, key, state, offset, count)
    return count


@inline
def _consider_all_in(
    engine: Engine, testing: Testing, programme: Programme, key: int, state: int, offset: int, count: int
) -> int:
    """Consider everyone in a state, and return the new count. As a rule they are few, so it looks at eight a step."""
    words = testing.state_words
    end = offset + engine.model.size
    for word in range(offset // 8, min((end + 7) // 8, len(words))):
        matches = rough_below(words[word] ^ (EACH_BYTE * state), EACH_BYTE)  # 0 where it held the state
        while matches:
            bit = trailing_zeros(matches)
            count = _consider(engine, testing, programme, key, 8 * word + bit // 8, count)
            matches = without_lowest(matches)
    for cell in range(8 * len(words), end):
        if engine.state.states[cell] == state:
            count = _consider(engine, testing, programme, key, cell, count)
    return count


@inline
def _consider(engine: Engine, testing: Testing, programme: Programme, key: int, cell: int, count: int) -> int:
    """Add a cell's person to the `count` in `willing` if they come forward, and return the new count."""
    person = person_of(engine, cell)
    draw = uniform(fold(key, person))
    if draw >= programme.chance or testing.spared_until[person] > engine.state.now:
        return count
    states = states_of(engine, person)
    is_met_on_an_earlier_track = trailing_zeros(states & programme.states) != engine.state.states[cell]
    if is_met_on_an_earlier_track or not selects(programme.who, person, states):
        return count
    factor = value_of(engine, programme.chance_factor, person)
    if draw >= programme.chance * factor:
        return count
    testing.willing[count] = person
    testing.priorities[count] = draw / factor  # so that it has one law for all who come, whatever their chance was
    return count + 1


@inner
def _put_lowest_first(priorities: np.ndarray, people: np.ndarray, count: int, wanted: int) -> None:
    """Move the `wanted` lowest of `count` priorities to the front, with their people, by Hoare's (1961) selection."""
    low = 0
    high = count - 1
    while low < high:
        pivot = priorities[wanted]
        left = low
        right = high
        while left <= right:
            while priorities[left] < pivot:
                left += 1
            while priorities[right] > pivot:
                right -= 1
            if left <= right:
                priorities[left], priorities[right] = priorities[right], priorities[left]
                people[left], people[right] = people[right], people[left]
                left += 1
                right -= 1
        if right < wanted:
            low = left
        if wanted < left:
            high = right
