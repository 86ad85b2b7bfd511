"""Who is where: on which layers each person is in each kind of phase, and who is kept away at a cost.

A person's places are worked out again, or *reviewed*, whenever something changes that they depend on.
"""

import numpy as np

from agentepi.engine import draws
from agentepi.engine.arrays import NOBODY, Isolation, LayerArrays
from agentepi.engine.counting import among, idle_states, selects, shift, states_of, track_count
from agentepi.engine.delays import draw_delay, is_drawn
from agentepi.engine.draws import fold, fold_time
from agentepi.engine.jit.compiled import ahead, inline, inner, prefetch
from agentepi.engine.layout import Engine
from agentepi.engine.routine import INSTANT, phase_end, snap
from agentepi.engine.structures.contacts import group_size, has_contacts
from agentepi.engine.structures.diary import LIMIT, PRESENCE, is_kept, write
from agentepi.engine.structures.marks import is_marked, mark, marked

_MOST_BITS_OF_A_KIND = 30  # far more than there are examples for, and few enough not to overflow


@inline
def is_open(engine: Engine, layer: LayerArrays) -> bool:
    """Tell whether anyone may be on a layer in the present phase."""
    return among(engine.conditions.open_layers[engine.state.phase_kind], layer.index)


@inline
def everyone_attends(engine: Engine, layer: LayerArrays) -> bool:
    """Tell whether all members of a layer are present whenever it is open."""
    return not among(engine.conditions.personal_layers, layer.index)


@inline
def attends(engine: Engine, layer: LayerArrays, person: int) -> bool:
    """Tell whether a member of a layer is present, supposing that the layer is open."""
    if everyone_attends(engine, layer):
        return True
    return among(engine.derived.presence[person, engine.state.phase_kind], layer.index)


@inline
def attends_group(engine: Engine, layer: LayerArrays, person: int, size: int) -> bool:
    """Tell whether a member of a group of this size is present, supposing that the group is open."""
    if not attends(engine, layer, person):
        return False
    return len(layer.limits) == 0 or size <= _largest_for(engine, layer, person)


@inner
def _largest_for(engine: Engine, layer: LayerArrays, person: int) -> int:
    """Return the size of the largest group that a person goes to on a layer."""
    largest = layer.largest_open
    for limit in layer.limits:
        if selects(limit.who, person, states_of(engine, person)):
            largest = min(largest, limit.size)
    return largest


@inner
def review_everyone(engine: Engine) -> None:
    """Review all people after a change of conditions. Idle people need no review if they had one under the same."""
    state = engine.state
    derived = engine.derived
    tracks_people = len(derived.restricted) > 0
    if tracks_people:
        if not derived.places_known:
            _review_the_idle(engine)
        for marks in (derived.awaiting, derived.stale, state.touched):
            for person in marked(marks, engine.scratch.listed):
                mark(derived.stale, person, False)
                review_places(engine, person)
    if engine.commands.restored:
        return
    level = derived.restricted_count if tracks_people else 0
    change = level - state.restriction.level
    if change or tracks_people:  # even without a change, so that person-days are rounded alike whoever was reviewed
        shift(state.restriction, state.now, change)


@inline
def _review_the_idle(engine: Engine) -> None:
    """Review the people whom the run has not touched. Where it can, it reviews one of each kind, and copies that."""
    examples = engine.scratch.examples
    # A first link makes even an idle person a member of a layer, and an isolation may begin for them by itself.
    engine.derived.places_known = not engine.model.adapts
    for isolation in engine.conditions.isolations:
        if isolation.states & idle_states(engine):
            engine.derived.places_known = False
    kinds = 1 << min(_MOST_BITS_OF_A_KIND, len(engine.model.layers) + len(engine.conditions.closures))
    may_copy = kinds <= len(examples) and _kind_decides(engine)
    if may_copy:
        for kind in range(kinds):
            examples[kind] = NOBODY
    for person in range(engine.model.size):
        if is_marked(engine.state.touched, person):
            continue
        kind = _kind_of(engine, person) if may_copy else 0
        if may_copy and examples[kind] != NOBODY:
            _copy_places(engine, examples[kind], person)
        else:
            review_places(engine, person)
            examples[kind] = person


@inline
def _kind_decides(engine: Engine) -> bool:
    """Tell whether idle people with the same layers and closures are all placed alike."""
    if not engine.derived.places_known or is_kept(engine.state.diary):
        return False
    if len(engine.conditions.oversize) or len(engine.state.kept_away):
        return False
    limits = 0
    for layer in engine.model.layers:
        limits += len(layer.limits)
    return limits == 0


@inline
def _kind_of(engine: Engine, person: int) -> int:
    """Return a number with a bit for each layer that an idle person belongs to, and each closure that they obey."""
    kind = 0
    for layer in engine.model.layers:
        kind = (kind << 1) | has_contacts(layer.contacts, person)
    for closure in engine.conditions.closures:
        kind = (kind << 1) | selects(closure.who, person, 0)
    return kind


@inline
def _copy_places(engine: Engine, example: int, person: int) -> None:
    """Place a person as another one is placed."""
    derived = engine.derived
    derived.restricted_count += int(derived.restricted[example]) - int(derived.restricted[person])
    derived.restricted[person] = derived.restricted[example]
    if engine.conditions.personal_layers:
        for kind in range(len(engine.conditions.open_layers)):
            derived.presence[person, kind] = derived.presence[example, kind]


@inline
def next_to_review(engine: Engine, place: int) -> int:
    """Return a person of `commands.to_review`. They come in no order, so a later one's data are fetched meanwhile."""
    later = ahead(engine.commands.to_review, place)
    for layer in engine.model.layers:
        prefetch(layer.contacts.starts, later)
    prefetch(engine.derived.presence[later], 0)
    prefetch(engine.state.kept_away, later)
    prefetch(engine.state.diary.latest, later)
    return engine.commands.to_review[place]


@inner
def review_places(engine: Engine, person: int) -> None:
    """Work out on which layers a person is in each kind of phase, and whether they cost person-days."""
    state = engine.state
    derived = engine.derived
    is_news = not engine.commands.restored  # the person-days and the diary of a snapshot know of it already
    states = states_of(engine, person)
    is_alive = not states & engine.model.dead_states
    memberships = _memberships(engine, person) if is_alive else 0
    away = _layers_kept_from(engine, person, states)
    restricted = (away & memberships) != 0 or (is_alive and _misses_a_large_group(engine, person))
    if restricted != derived.restricted[person]:
        change = 1 if restricted else -1
        derived.restricted[person] = restricted
        derived.restricted_count += change
        if is_news:
            shift(state.restriction, state.now, change)
    if engine.conditions.personal_layers or is_kept(state.diary):
        _review_presence(engine, person, states, memberships, away, is_news)
    if len(state.diary.limits):
        _review_limits(engine, person, is_news)


@inline
def _memberships(engine: Engine, person: int) -> int:
    """Return the layers that a person belongs to."""
    layers = 0
    for layer in engine.model.layers:
        belongs = layer.takes_anyone or has_contacts(layer.contacts, person)
        if belongs or (layer.adapts and layer.adjacency.rows[person].degree > 0):
            layers |= 1 << layer.index
    return layers


@inline
def _layers_kept_from(engine: Engine, person: int, states: int) -> int:
    """Return the layers from which a person is kept by a closure, an isolation, a test or a trace."""
    away = 0
    for closure in engine.conditions.closures:
        if selects(closure.who, person, states):
            away |= closure.layers
    if len(engine.conditions.isolations):
        away |= _review_isolation(engine, person, states)
    if len(engine.state.kept_away):
        away |= engine.state.kept_away[person]
    return away


@inline
def _misses_a_large_group(engine: Engine, person: int) -> bool:
    """Tell whether one of a person's groups is too large for everyone, or for them."""
    if len(engine.conditions.oversize) and engine.conditions.oversize[person]:
        return True
    for layer in engine.model.layers:
        if not len(layer.limits):
            continue
        contacts = layer.contacts
        for entry in range(contacts.starts[person], contacts.starts[person + 1]):
            if group_size(contacts, contacts.entries[entry]) > _largest_for(engine, layer, person):
                return True
    return False


@inline
def _review_presence(engine: Engine, person: int, states: int, memberships: int, away: int, is_news: bool) -> None:
    """Set a person's layers in each kind of phase, and note any change in the diary."""
    open_layers = engine.conditions.open_layers
    presence = engine.derived.presence
    diary = engine.state.diary
    allowed = memberships & ~away
    for kind in range(len(open_layers)):
        usual = engine.model.phase_layers[kind]
        if usual & memberships:
            usual &= memberships
        wanted = _with_detours(engine, person, states, usual)
        if not wanted & allowed:
            wanted = _with_detours(engine, person, states, engine.model.phase_otherwise[kind])
        # The bits of closed layers stay set, so that a pool's seats need not change with every phase.
        layers = (wanted | ~open_layers[kind]) & allowed
        before = presence[person, kind]
        presence[person, kind] = layers
        if is_news and is_kept(diary) and layers != before:
            write(diary, engine.state.now, person, PRESENCE, kind, before)


@inline
def _review_limits(engine: Engine, person: int, is_news: bool) -> None:
    """Keep in the diary the largest group that a person goes to on each layer."""
    diary = engine.state.diary
    for layer in engine.model.layers:
        largest = _largest_for(engine, layer, person)
        before = diary.limits[person, layer.index]
        if largest != before:
            diary.limits[person, layer.index] = largest
            if is_news:
                write(diary, engine.state.now, person, LIMIT, layer.index, before)


@inline
def _with_detours(engine: Engine, person: int, states: int, wanted: int) -> int:
    """Return some layers with those that a person goes to instead, which may be closed in their turn."""
    before = 0
    while wanted != before:
        before = wanted
        for closure in engine.conditions.closures:
            if wanted & closure.layers and selects(closure.who, person, states):
                wanted |= closure.instead
    return wanted


@inline
def _review_isolation(engine: Engine, person: int, states: int) -> int:
    """Return the layers from which a person is isolated now, and note when that next changes by itself."""
    reached = engine.state.now
    if engine.model.discrete:  # nothing begins within an update, even if a run is restored there
        reached = phase_end(engine, engine.state.phase - 1) + INSTANT
    layers = 0
    due = np.inf
    for isolation in engine.conditions.isolations:
        if not (states & isolation.states and selects(isolation.who, person, states)):
            continue
        begins = _isolation_begins(engine, isolation, person)
        if begins <= reached:
            layers |= isolation.layers
        else:
            due = min(due, begins)
    engine.derived.isolation_due[person] = due
    mark(engine.derived.awaiting, person, due < np.inf)
    return layers


@inline
def _isolation_begins(engine: Engine, isolation: Isolation, person: int) -> float:
    """Return when the delay ends for someone who is in an isolation's states.

    A drawn delay is not stored. It follows from the person, the time of their entry and the run's lasting key, so every
    review finds the same one, also after a rekeying.
    """
    since = _in_states_since(engine, isolation.states, person)
    if not is_drawn(isolation.delay) or since == -np.inf:
        return snap(since + isolation.delay.fixed)
    key = fold(fold(fold(engine.state.lasting_key, draws.ISOLATION_DELAY), isolation.states), person)
    return snap(since + draw_delay(isolation.delay, fold_time(key, since)))


@inline
def _in_states_since(engine: Engine, states: int, person: int) -> float:
    """Return since when a person has been in a set of states, on the track where that is longest."""
    model = engine.model
    since = np.inf
    for track in range(track_count(engine)):
        if not among(states, engine.state.states[person + track * model.size]):
            continue
        entered = -np.inf
        for other in range(model.track_starts[track], model.track_starts[track + 1]):
            if not among(states, other):
                entered = max(entered, engine.state.left_at[other, person])
        since = min(since, entered)
    return since
