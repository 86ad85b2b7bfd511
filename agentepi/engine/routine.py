"""When phases begin and end."""

import math

import numpy as np

from agentepi.engine.jit.compiled import inline, inner
from agentepi.engine.layout import Engine
from agentepi.engine.structures.curve import last_at_most

INSTANT = 1e-9  # times that are closer than this are one moment
_TICKS_IN_A_UNIT = 1e6  # a written time is taken to have at most six decimals
_ROUNDING = 1e-13  # the most that sums move a time, as a share of it
_FAR_FROM_A_TICK = 1e-6  # in ticks, as a share of the time. That is more than rounding


@inline
def snap(time: float) -> float:
    """Undo rounding in sums of written times, so that 0.1 + 0.2 is the same moment as 0.3."""
    ticks = time * _TICKS_IN_A_UNIT
    if abs(np.rint(ticks) - ticks) > _FAR_FROM_A_TICK * abs(time):  # as nearly always, and it saves a division
        return time
    nearest = np.rint(ticks) / _TICKS_IN_A_UNIT
    return nearest if abs(nearest - time) < _ROUNDING * abs(time) else time


@inline
def phase_end(engine: Engine, phase: int) -> float:
    """Return when a phase ends. Phase -1 ends at 0."""
    if len(engine.model.phase_ends) == 1:  # each phase is a day
        return phase + 1.0
    return _end_within_cycle(engine, phase)


@inner
def _end_within_cycle(engine: Engine, phase: int) -> float:
    """Return when a phase of a routine with several phases ends."""
    cycle, within = divmod(phase, len(engine.model.phase_ends))
    return snap(cycle * engine.model.cycle_days + engine.model.phase_ends[within])


@inline
def kind_at(engine: Engine, time: float) -> int:
    """Return the kind of the phase in which a time falls."""
    model = engine.model
    within_cycle = time - np.floor(time / model.cycle_days) * model.cycle_days
    last_ended = last_at_most(model.phase_ends, within_cycle, 0, len(model.phase_ends) - 1)
    return model.phase_kinds[last_ended + 1]


@inline
def next_phase(engine: Engine) -> None:
    """Go on to the next phase of the routine."""
    engine.state.phase += 1
    engine.state.phase_kind = engine.model.phase_kinds[engine.state.phase % len(engine.model.phase_kinds)]


@inline
def update_reaching(engine: Engine, time: float) -> int:
    """Return the first update that reaches a time, and is not over yet."""
    if len(engine.model.phase_ends) == 1:
        return max(engine.state.phase, math.ceil(time - INSTANT) - 1)
    whole_cycles = int(time / engine.model.cycle_days - INSTANT)
    phase = max(engine.state.phase, whole_cycles * len(engine.model.phase_ends))
    while phase_end(engine, phase) < time - INSTANT:
        phase += 1
    return phase
