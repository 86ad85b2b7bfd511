"""A plan's rules as the engines' tables."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from agentepi.compiler.announced import announced_infections
from agentepi.compiler.plan import Plan
from agentepi.compiler.profiles import accumulated
from agentepi.compiler.rule_values import ExitValues, plain_number
from agentepi.components.primitives import CutLinks, FormLinks, Infection, LinkRule, RewireLinks
from agentepi.components.selection import Selection, Values
from agentepi.components.tabulate import clock_knots
from agentepi.engine import arrays
from agentepi.engine.events.timers import FIRST_STREAM
from agentepi.engine.layout import Commands, Conditions, Derived, Engine, Model, Scratch, State
from agentepi.engine.steps.spread import MOST_HITS, WORDS_IN_A_BATCH
from agentepi.engine.structures.adjacency import ROW, Adjacency
from agentepi.engine.structures.agenda import agenda_for
from agentepi.engine.structures.contacts import Contacts
from agentepi.engine.structures.curve import Curve, curve_through
from agentepi.engine.structures.diary import Diary
from agentepi.engine.structures.index_sets import empty_sets
from agentepi.engine.structures.marks import marks_for
from agentepi.engine.structures.queue import queue_for
from agentepi.engine.structures.seat_sets import empty_seat_sets
from agentepi.engine.structures.sum_trees import empty_sums, widened

_MOST_KINDS_OF_PEOPLE = 1024  # whose places are copied from an example
_ATTEMPTS_IN_A_BATCH = 128
_FIRST_PLANNED_LINKS = 1024  # the list grows when it is full
_NO_SET = -1


def build_engine(plan: Plan) -> Engine:
    """Return an engine with all but what depends on the run: the contacts, people's factors and the first states."""
    engine = Engine(
        model=_model(plan),
        conditions=Conditions(),
        commands=Commands(),
        state=_state(plan),
        derived=Derived(unseated=marks_for(plan.size), awaiting=marks_for(plan.size), stale=marks_for(plan.size)),
        scratch=Scratch(examples=np.zeros(_MOST_KINDS_OF_PEOPLE, np.int32), listed=np.zeros(plan.cells, np.int32)),
    )
    set_link_changes(plan, engine)
    _add_exits(plan, engine)
    if plan.discrete:
        _add_updates(plan, engine)
    else:
        _add_timers(plan, engine)
    return engine


def _model(plan: Plan) -> Model:
    """Return the tables of the routine, the states, the layers and the routes."""
    calendar = plan.calendar
    model = Model(size=plan.size, discrete=plan.discrete, end=plan.end, cycle_days=calendar.days)
    model.phase_ends = np.array(calendar.ends)
    model.phase_kinds = np.array(calendar.kinds)
    model.phase_layers = np.array([plan.layer_mask(layers) for layers in calendar.layers_of_kind])
    model.phase_otherwise = np.array([plan.layer_mask([name]) for name in calendar.otherwise])
    model.row_times = calendar.past_updates(plan.row_times)

    first_states = [numbers[0] for numbers in plan.selector.numbers]
    model.track_starts = np.array([*first_states, len(plan.states)])
    model.source_states = plan.mask(state for rule in plan.infections for state in rule.by)
    model.susceptible_states = plan.mask(rule.from_ for rule in plan.infections)
    model.prevalent_states = plan.mask(plan.prevalent)
    model.dead_states = plan.mask(plan.dead)
    model.listed_states = plan.mask(_listed_states(plan))
    model.infecting = np.array([plan.mask(_infecting(plan, state)) for state in plan.states])
    for before, after in announced_infections(plan):
        model.infecting[plan.states.index(before)] |= plan.mask([after])

    layers = {name: _layer(plan, name) for name in plan.layers}
    model.layers = list(layers.values())
    model.adapts = bool(plan.adapting)
    model.routes = [_route(plan, rule, layers[name]) for rule, name in plan.routes]
    return model


def _state(plan: Plan) -> State:
    """Return the part of a run's state that both engines have."""
    listed = _listed_states(plan)
    return State(
        states=np.repeat(np.array([numbers[0] for numbers in plan.selector.numbers], np.int8), plan.size),  # all idle
        people=np.zeros(plan.cells, arrays.PERSON),
        touched=marks_for(plan.size),
        by_state=empty_sets([plan.size if state in listed else 0 for state in plan.states]),
        diary=Diary(),
        counts=np.zeros(len(plan.states), np.int64),
        rows=np.zeros((len(plan.row_times), len(plan.states)), np.int64),
        restriction=arrays.Counter(),
    )


def _listed_states(plan: Plan) -> set[str]:
    """Return the states from whose people a link rule picks."""
    states: set[str] = set()
    for rule in plan.link_rules:
        if isinstance(rule, FormLinks):
            states.update(rule.between)
        elif isinstance(rule, RewireLinks):
            states.add(rule.toward)
    return states


def _infecting(plan: Plan, state: str) -> set[str]:
    """Return the states whose entry from this one is an infection. A case from outside may skip the latent states."""
    caught = {rule.to for rule in plan.main_infections if rule.from_ == state}
    infected = set(plan.infected)
    is_susceptible = bool(caught) if plan.main_infections else state == plan.states[0]
    return caught | infected if is_susceptible and state not in infected else caught


def selection(who: Selection) -> arrays.Selection:
    """Return a selection in the engine's form. It shares the array of people."""
    return arrays.Selection(excluded=who.excluded, people=np.zeros(0) if who.people is None else who.people)


def factor(values: Values) -> arrays.Factor:
    """Return values by person in the engine's form, without their `base`."""
    made = arrays.Factor()
    if values.people is not None:
        made.people = values.people
    if values.by_state is not None:
        made.by_state = values.by_state
    return made


def _layer(plan: Plan, name: str) -> arrays.LayerArrays:
    """Return a layer without contacts yet."""
    layer = arrays.LayerArrays(index=plan.layers.index(name), adjacency=Adjacency())
    layer.highest_infectiousness = 1.0
    layer.highest_susceptibility = 1.0
    layer.contacts = Contacts()
    layer.takes_anyone = name in plan.taking_anyone
    if name in plan.adapting:
        layer.adapts = True
        layer.adjacency = adjacency_of(plan, name)
    return layer


def adjacency_of(plan: Plan, name: str) -> Adjacency:
    """Return a changing layer without links yet, with a set for each pair of states whose links a rule picks from."""
    pairs = [rule.between for rule in plan.link_rules if rule.layer == name and not isinstance(rule, FormLinks)]
    if not plan.discrete:
        for infection, layer in plan.routes:
            if layer == name and plan.is_plain(infection):
                pairs += [(infection.from_, source) for source in infection.by]
    numbered_pairs = {tuple(sorted(map(plan.states.index, pair))) for pair in pairs}
    set_of = np.full((len(plan.states), len(plan.states)), _NO_SET)
    for which, (first, second) in enumerate(sorted(numbered_pairs)):
        set_of[first, second] = which
        set_of[second, first] = which
    return Adjacency(rows=np.zeros(plan.size, ROW), set_of=set_of, sets=empty_sets([]))


def _route(plan: Plan, rule: Infection, layer: arrays.LayerArrays) -> arrays.Route:
    """Return an infection rule on one layer, without its rate, its pressure and people's factors yet."""
    route = arrays.Route(index=_place(plan.infections, rule), layer=layer, sources=plan.mask(rule.by))
    route.susceptible = plan.states.index(rule.from_)
    route.to = plan.states.index(rule.to)
    route.timing = arrays.RATE if rule.probability is None else arrays.CHANCE

    route.offset = plan.offset(rule.from_)
    route.source_offset = plan.offset(rule.by[0])
    route.reachable = plan.mask(_leading_to(plan, rule.from_))
    route.highest_susceptibility = 1.0
    route.highest_susceptibility_by_state = 1.0
    route.highest_infectiousness_by_state = 1.0
    route.profile_peak = 1.0
    route.profile = Curve()
    route.pooled = empty_seat_sets([])
    route.sums = empty_sums([])
    if rule.profile:
        profile = accumulated(rule.profile)
        route.profile = curve_through(profile.ages, profile.levels)
        route.profile_peak = profile.peak
    return route


def _place(items: Iterable[object], item: object) -> int:
    """Return an item's place as `list.index` does, but by identity, since two equal rules are still two."""
    return [other is item for other in items].index(True)


def _leading_to(plan: Plan, goal: str) -> set[str]:
    """Return the states from which the rules can lead to a goal, with the goal itself."""
    steps = [(rule.from_, rule.to) for rule in plan.infections]
    steps += [(rule.from_, to) for rule in plan.transitions for to in rule.to]
    found = {goal}
    for _ in plan.states:
        found |= {before for before, after in steps if after in found}
    return found


def _in_working_order(rules: list[LinkRule]) -> list[LinkRule]:
    """Sort the link rules that act. Within an update links are formed, then rewired, then cut."""
    order = [FormLinks.type, RewireLinks.type, CutLinks.type]
    return sorted((rule for rule in rules if rule.rate), key=lambda rule: (order.index(rule.type), repr(rule)))


def set_link_changes(plan: Plan, engine: Engine) -> None:
    """Give the engine the Plan's link rules."""
    layers = dict(zip(plan.layers, engine.model.layers, strict=True))
    engine.model.changes = [_change(plan, rule, layers[rule.layer]) for rule in _in_working_order(plan.link_rules)]


def _change(plan: Plan, rule: LinkRule, layer: arrays.LayerArrays) -> arrays.LinkChange:
    """Return a link rule in the engine's form."""
    change = arrays.LinkChange(index=_place(plan.link_rules, rule), layer=layer, rate=rule.rate)
    change.kind = arrays.FORM if isinstance(rule, FormLinks) else arrays.CUT
    change.offset = plan.offset(rule.between[0])
    change.who = selection(plan.chosen(rule))
    first, second = rule.between
    if isinstance(rule, RewireLinks):
        change.kind = arrays.REWIRE
        change.toward = plan.states.index(rule.toward)
        if first != rule.keep:
            first, second = second, first
    change.first = plan.states.index(first)
    change.second = plan.states.index(second)
    return change


def _exit(plan: Plan, index: int, values: ExitValues) -> arrays.ExitRule:
    """Return a transition in the engine's form. In continuous time, a clock without memory becomes a rate."""
    rule = values.rule
    shares = values.shares.values()
    way_out = arrays.ExitRule(index=index, clock=Curve(), factor=factor(values.factor))
    way_out.to = np.array([plan.states.index(to) for to in values.shares])
    way_out.shares = np.array([share.base for share in shares])
    if any(share.people is not None or share.by_state is not None for share in shares):
        way_out.share_factors = [factor(share) for share in shares]
    rate = rule.after.constant_rate() if rule.after and not plan.discrete else None
    if rule.after and rate is None:
        way_out.timing = arrays.CLOCK
        way_out.clock = curve_through(*clock_knots(rule.after))
    else:
        way_out.timing = arrays.RATE if rule.probability is None else arrays.CHANCE
        way_out.value = rate or plain_number(rule)
    return way_out


def _add_exits(plan: Plan, engine: Engine) -> None:
    """Give the engine the Plan's transitions, sorted by the state that they leave."""
    model = engine.model
    exits = []
    starts = [0]
    for state in plan.states:
        exits += [_exit(plan, index, values) for index, values in enumerate(plan.exits) if values.rule.from_ == state]
        starts.append(len(exits))
    model.exits = exits
    model.exit_starts = np.array(starts)
    model.racing_states = plan.mask(rule.from_ for rule in plan.transitions if rule.probability is None)
    model.exit_chances = np.zeros(len(plan.states))
    model.mean_waits = np.zeros(len(plan.states))
    _add_watches(plan, engine)


def replace_exit(plan: Plan, engine: Engine, index: int) -> None:
    """Give the engine a transition of the Plan whose numbers have changed."""
    new = _exit(plan, index, plan.exits[index])
    engine.model.exits = [new if way_out.index == index else way_out for way_out in engine.model.exits]
    _add_watches(plan, engine)


def _add_watches(plan: Plan, engine: Engine) -> None:
    """Tell the engine on which other tracks, and on which values by person, the exits depend."""
    model = engine.model
    model.watches = np.zeros(len(plan.states), np.int64)
    if len(plan.tracks) > 1:
        model.watches[:] = [_watched_from(plan, state) for state in plan.states]
    model.watched_states = int(np.bitwise_or.reduce(model.watches))
    factors = []
    for way_out in model.exits:
        factors += [way_out.factor, *way_out.share_factors[:-1]]  # the last share is never read
    model.exit_values = [exit_factor for exit_factor in factors if len(exit_factor.people)]


def _watched_from(plan: Plan, state: str) -> int:
    """Return all states of the other tracks on which the exits from a state depend."""
    parts = [part for values in plan.exits if values.rule.from_ == state for part in values.parts]
    watched = 0
    for track in plan.selector.watched(parts):
        if track != plan.track_of[state]:
            watched |= sum(1 << number for number in plan.selector.numbers[track])
    return watched


def _add_updates(plan: Plan, engine: Engine) -> None:
    """Add what only the stepped engine needs."""
    engine.state.agenda = agenda_for(plan.cells)
    engine.derived.infectious = marks_for(plan.cells)
    scratch = engine.scratch
    scratch.moves = np.zeros(plan.cells, arrays.MOVE)
    scratch.move_of = np.zeros(plan.cells, np.int32)
    scratch.strengths = np.zeros(plan.cells)
    scratch.sources = np.zeros(plan.cells, np.int32)
    scratch.draw_numbers, scratch.rough_bounds, scratch.passing = np.zeros((3, WORDS_IN_A_BATCH), np.int64)
    scratch.hits = np.zeros(MOST_HITS, arrays.HIT)
    scratch.attempts = np.zeros(_ATTEMPTS_IN_A_BATCH, arrays.ATTEMPT)
    if plan.link_rules:
        scratch.planned_links = np.zeros(_FIRST_PLANNED_LINKS, arrays.PLANNED_LINK)


def _stream_routes(plan: Plan) -> np.ndarray:
    """Return the route of each stream of attempts, by the source's state and the slot. Changing links have pools."""
    streamed = {index: rule for index, (rule, layer) in enumerate(plan.routes) if layer not in plan.adapting}
    routes_by_state = []
    for state in plan.states:
        routes_by_state.append([index for index, rule in streamed.items() if state in rule.by])
    usual = np.full((len(plan.states), max(map(len, routes_by_state))), arrays.NO_ROUTE, np.int64)
    for row, routes in zip(usual, routes_by_state, strict=True):
        row[: len(routes)] = routes
    return np.hstack([usual, usual])  # the second half is for surplus attempts


def set_streams(plan: Plan, engine: Engine, pooled_routes: np.ndarray) -> None:
    """Give streams to all routes but these. Each keeps its slot, in which the streams of a run under way lie."""
    model = engine.model
    streamed = _stream_routes(plan)
    model.stream_routes = np.where(np.isin(streamed, pooled_routes), arrays.NO_ROUTE, streamed)
    has_streams = (model.stream_routes != arrays.NO_ROUTE).any(axis=1)
    model.streamed_states = plan.mask(compress(plan.states, has_streams))


def _add_timers(plan: Plan, engine: Engine) -> None:
    """Add what only the event engine needs, but for the pools, which depend on the contacts."""
    engine.model.stream_routes = _stream_routes(plan)
    slots = engine.model.stream_routes.shape[1]
    engine.state.streams = np.zeros((slots, plan.cells), arrays.STREAM)
    engine.derived.queue = queue_for(plan.cells, FIRST_STREAM + slots, plan.end)


def lay_out_pools(engine: Engine) -> None:
    """Make one pool for each large group and route, and then those of the changing links."""
    engine.derived.seats_known = False
    pools = [np.zeros(0, arrays.POOL)]
    for index, route in enumerate(engine.model.routes):
        contacts = route.layer.contacts
        route.first_pool = sum(map(len, pools))
        if len(contacts.pooled_groups) or len(route.pooled.sizes):
            route.pooled = empty_seat_sets(_seats(route))
            route.sums = empty_sums(_seats(route) if route.weighs else [])
            pools.append(_pools(arrays.GROUP_POOL, index, np.arange(len(contacts.pooled_groups))))
    engine.model.first_link_pool = sum(map(len, pools))
    for index, route in enumerate(engine.model.routes):
        if route.layer.adapts:
            sources = np.flatnonzero((route.sources >> np.arange(len(engine.state.counts))) & 1)
            pools.append(_pools(arrays.LINK_POOL, index, sources))
    widen_sums(engine)
    pools += [_pools(arrays.CHANGE_POOL, index, np.zeros(1)) for index in range(len(engine.model.changes))]
    count = sum(map(len, pools))
    if count or len(engine.state.pools):
        engine.state.pools = np.concatenate(pools, dtype=arrays.POOL)
        leaves = max(2, 1 << (count - 1).bit_length())  # of the tournament tree: a power of two
        engine.state.pool_due = np.zeros(leaves)
        engine.state.pool_tree = np.zeros(2 * leaves, np.int32)


def _seats(route: arrays.Route) -> np.ndarray:
    """Return the size of each pooled group twice: for its sources and for its targets."""
    contacts = route.layer.contacts
    return np.diff(contacts.group_starts)[contacts.pooled_groups].repeat(2)


def start_weighing(engine: Engine, route: arrays.Route) -> None:
    """Let a route keep sums, since its people have come to differ. The engine fills them as it reviews the pools."""
    route.weighs = True
    if len(route.pooled.sizes):
        route.sums = empty_sums(_seats(route))
    widen_sums(engine)


def widen_sums(engine: Engine) -> None:
    """Give the routes that weigh changing links room for all that their layers can hold."""
    for route in engine.model.routes:
        if route.weighs and route.layer.adapts:
            route.sums = widened(route.sums, len(route.layer.adjacency.links))


def _pools(kind: int, owner: int, parts: np.ndarray) -> np.ndarray:
    """Return a pool for each of an owner's parts."""
    pools = np.zeros(len(parts), arrays.POOL)
    pools["kind"] = kind
    pools["owner"] = owner
    pools["part"] = parts
    return pools
