"""When people leave their states unprompted, and for which. That is drawn as they enter, so waiting costs nothing."""

import math

import numpy as np

from agentepi.engine.arrays import CHANCE, CLOCK, NOBODY, ExitRule
from agentepi.engine.counting import among, person_of
from agentepi.engine.draws import exponential, fold, rising_exponential, uniform
from agentepi.engine.factors import value_of
from agentepi.engine.jit.compiled import inline, inner
from agentepi.engine.layout import Engine
from agentepi.engine.routine import INSTANT, phase_end, snap, update_reaching
from agentepi.engine.structures.agenda import NEVER, set_due
from agentepi.engine.structures.curve import age_at, level_and_slope

ON_ENTRY = 0  # the salt of an exit that is drawn for the first time
ON_REKEYING = 1  # and of one that is drawn again because the run has a new key
_DIFFERS_BY_PERSON = -1  # in `model.exit_chances`
_JUST_BELOW_ONE = 1 - 2.0**-53
_WHICH_RULE, _WHICH_BRANCH = range(2)  # what an exit's further draws are for


@inline
def has_exits(engine: Engine, state: int) -> bool:
    """Tell whether any rule leads out of a state without a contact."""
    return engine.model.exit_starts[state + 1] > engine.model.exit_starts[state]


@inner
def _branch(engine: Engine, way_out: ExitRule, person: int, draw: float) -> int:
    """Return the state that a uniform draw picks among those to which an exit leads."""
    last = len(way_out.to) - 1
    for index in range(last):
        factor = value_of(engine, way_out.share_factors[index], person) if len(way_out.share_factors) else 1.0
        draw -= way_out.shares[index] * factor
        if draw < 0:
            return way_out.to[index]
    return way_out.to[last]


@inline
def schedule_exit(engine: Engine, cell: int, salt: int, is_settled: bool) -> None:
    """Draw when a cell leaves its state, and for which. Rates and clocks race, and a tie is decided at random.

    `salt` is ON_ENTRY at first, and a new number whenever the exit is drawn once more. Then what has no memory is drawn
    anew, and a clock keeps its time. `is_settled` says that all clocks of this moment have fired already.
    """
    model = engine.model
    state = engine.state.states[cell]
    engine.state.people[cell].exit_time = np.inf
    ties = 0
    if among(model.racing_states, state):
        for index in range(model.exit_starts[state], model.exit_starts[state + 1]):
            ties = _race(engine, model.exits[index], cell, ties, salt, is_settled)
    if model.discrete:
        _book_update(engine, cell, salt)


@inner
def _race(engine: Engine, way_out: ExitRule, cell: int, ties: int, salt: int, is_settled: bool) -> int:
    """Let one exit race against the earliest so far, at which `ties` exits fire. Return how many do so now."""
    record = engine.state.people[cell]
    person = person_of(engine, cell)
    factor = value_of(engine, way_out.factor, person)
    if way_out.timing == CHANCE or not factor:
        return ties
    key = fold(fold(way_out.key, cell), record.moves)
    if way_out.timing == CLOCK:
        time = _clock_time(engine, way_out, record.entered, key, salt, is_settled)
    else:
        time = _rate_time(engine, way_out, factor, _salted(key, salt))
    if time > record.exit_time:
        return ties
    ties = ties + 1 if time == record.exit_time else 1
    if ties == 1 or uniform(fold(key, _WHICH_RULE)) * ties < 1:
        record.exit_time = time
        record.exit_to = way_out.to[0]
        if len(way_out.to) > 1:
            record.exit_to = _branch(engine, way_out, person, uniform(fold(key, _WHICH_BRANCH)))
    return ties


@inline
def _salted(key: int, salt: int) -> int:
    """Return the key of a draw that may be made again."""
    return key if salt == ON_ENTRY else fold(key, -salt)


@inline
def _rate_time(engine: Engine, way_out: ExitRule, factor: float, key: int) -> float:
    """Return when a rate moves its cell. One that varies in time does so once it has used up an exponential draw."""
    now = engine.state.now
    draw = rising_exponential(key)
    if not len(way_out.clock.ages):
        return now + draw / (way_out.value * factor)
    accumulated, _ = level_and_slope(way_out.clock, now)
    return max(now, age_at(way_out.clock, accumulated + draw / factor))


@inline
def _clock_time(engine: Engine, way_out: ExitRule, entered: float, key: int, salt: int, is_settled: bool) -> float:
    """Return when a clock moves its cell. In discrete mode, that is at the end of an update."""
    now = engine.state.now
    time = _firing_time(way_out, entered, 0.0, key)
    if salt != ON_ENTRY and _has_passed(engine, entered, time, is_settled):
        # The clock did not apply then, or had another key. It is drawn given that it has not fired.
        silent_until = now + (INSTANT if is_settled else 0.0)
        time = _firing_time(way_out, entered, silent_until, _salted(key, salt))
    time = max(now, time)
    if engine.model.discrete and time <= engine.model.end + 1:
        return phase_end(engine, update_reaching(engine, time))
    return time


@inline
def _has_passed(engine: Engine, entered: float, time: float, is_settled: bool) -> bool:
    """Tell whether a clock that fires at this time would have moved the cell by now."""
    now = engine.state.now
    if engine.model.discrete:
        return entered < now and time <= now + INSTANT
    if is_settled:
        return time <= now
    return entered < now and time < now


@inline
def _firing_time(way_out: ExitRule, entered: float, silent_until: float, key: int) -> float:
    """Draw when a clock fires, given that it has not by `silent_until`, by inverting its distribution function."""
    passed = 0.0
    if entered < silent_until:
        passed, _ = level_and_slope(way_out.clock, silent_until - entered)
    level = min(passed + (1 - passed) * uniform(key), _JUST_BELOW_ONE)
    return snap(entered + age_at(way_out.clock, level))


@inline
def _probability(engine: Engine, way_out: ExitRule, cell: int) -> float:
    """Return the probability that an exit has for a cell in each update. A rate and a clock have none."""
    if way_out.timing != CHANCE:
        return 0.0
    return way_out.value * value_of(engine, way_out.factor, person_of(engine, cell))


@inner
def exit_probability(engine: Engine, cell: int) -> float:
    """Return the sum of the probabilities with which a cell leaves its state in each update."""
    model = engine.model
    state = engine.state.states[cell]
    total = 0.0
    for way_out in model.exits[model.exit_starts[state] : model.exit_starts[state + 1]]:
        total += _probability(engine, way_out, cell)
    return total


@inline
def _mean_wait(chance: float) -> float:
    """Return the mean of an exponential wait whose whole part is geometric with this chance."""
    return -1 / math.log1p(-chance) if 0 < chance < 1 else 0.0


@inner
def sum_exit_chances(engine: Engine) -> None:
    """Fill `model.exit_chances` and `model.mean_waits` from the exits' present values."""
    model = engine.model
    for state in range(len(engine.state.counts)):
        total = 0.0
        differs = False
        for way_out in model.exits[model.exit_starts[state] : model.exit_starts[state + 1]]:
            if way_out.timing == CHANCE:
                total += way_out.value
                if len(way_out.factor.people) or len(way_out.factor.by_state):
                    differs = True
        model.exit_chances[state] = _DIFFERS_BY_PERSON if differs else total
        model.mean_waits[state] = _mean_wait(total)


@inner
def _book_update(engine: Engine, cell: int, salt: int) -> None:
    """Put a cell on the agenda, for the first update in which any of its exits fires.

    `exit_to` and `chance_to` are NOBODY unless the race and the probabilities fire in that very update.
    """
    model = engine.model
    record = engine.state.people[cell]
    state = engine.state.states[cell]
    phase = engine.state.phase
    total = model.exit_chances[state]
    mean_wait = model.mean_waits[state]
    if total == _DIFFERS_BY_PERSON:
        total = exit_probability(engine, cell)
        mean_wait = _mean_wait(total)
    due_by_race = update_reaching(engine, record.exit_time) if record.exit_time <= model.end + 1 else NEVER
    due = due_by_race
    record.chance_to = NOBODY
    if total > 0:
        key = _salted(fold(fold(engine.derived.chance_key, cell), record.moves), salt)
        wait = exponential(key) * mean_wait
        first = model.exit_starts[state]
        if wait < due_by_race - phase + 1:
            due = phase + int(wait)
            record.chance_to = model.exits[first].to[0]
            has_a_choice = model.exit_starts[state + 1] > first + 1 or len(model.exits[first].to) > 1
            if has_a_choice:
                record.chance_to = _chosen_by_chance(engine, cell, total, key)
    if due < due_by_race:
        record.exit_to = NOBODY
    set_due(engine.state.agenda, cell, due)


@inner
def _chosen_by_chance(engine: Engine, cell: int, total: float, key: int) -> int:
    """Return the state that a cell goes to, given that one of its probabilities fires. Their sum is `total`."""
    model = engine.model
    state = engine.state.states[cell]
    draw = uniform(fold(key, _WHICH_RULE)) * total
    chosen = 0
    for index in range(model.exit_starts[state], model.exit_starts[state + 1]):
        chance = _probability(engine, model.exits[index], cell)
        if draw >= 0 and chance > 0:
            chosen = index
        draw -= chance
    return _branch(engine, model.exits[chosen], person_of(engine, cell), uniform(fold(key, _WHICH_BRANCH)))
