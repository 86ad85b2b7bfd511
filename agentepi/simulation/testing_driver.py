"""The tests of one run, as Python starts and stops them. All else about them is compiled."""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from agentepi.compiler.delays import engine_delay
from agentepi.compiler.engine_arrays import factor, selection
from agentepi.compiler.plan import Plan
from agentepi.compiler.screenings import Screening, Tracing
from agentepi.components.selection import EVERYONE, Selection, Values
from agentepi.engine import arrays
from agentepi.engine.draws import key_for
from agentepi.engine.layout import Engine
from agentepi.engine.testing import loops
from agentepi.engine.testing.programmes import Programme, Search, Testing
from agentepi.engine.testing.tasks import TASK, Tasks
from agentepi.simulation.engine_snapshot import Sparse

_FEW = 1 / 8  # of the people. A round looks through everyone eight at a time, so only fewer are worth listing
_NOT_LISTED = np.zeros(0, np.int32)
_NO_LAYER_SETS = np.zeros(0, np.int64)
_NO_TRACING = np.zeros(0)
_NO_FACTOR = factor(Values())
_ANYONE = selection(EVERYONE)


class _SavedTasks(NamedTuple):
    """One queue at one moment."""

    items: np.ndarray
    is_heap: bool


class SavedTesting(NamedTuple):
    """The state of all programmes at one moment."""

    numbers: np.ndarray
    programmes: list[tuple[Screening, np.ndarray]]  # what was last asked of each, and its numbers
    running: dict[Hashable, Screening]
    queues: list[_SavedTasks]
    layer_sets: list[int]
    by_person: list[Sparse]


class TestingDriver:
    """Owns the programmes of tests, and `engine.state.kept_away`.

    A programme that ends holds no more rounds, but sees through what it has begun. So it stays until the run is over.
    All programmes share the queues and the arrays by person, so that one for each of many groups costs little.
    """

    def __init__(self, plan: Plan, engine: Engine, kernel: Callable[[Engine, float], int]) -> None:
        self._plan = plan
        self._engine = engine
        self.arrays = _empty_testing(plan.size)
        self.arrays.advance_engine = kernel
        self.arrays.state_words = engine.state.states[: plan.cells // 8 * 8].view(np.int64)
        engine.state.kept_away = np.zeros(plan.size, np.int64)
        self._free_at = np.zeros((1, plan.size))  # of which `arrays.free_at` is the rows in use
        self._spare: list[Programme] = []  # of earlier runs
        self.reset()
        self.make_room()

    def reset(self) -> None:
        """Forget all programmes."""
        testing = self.arrays
        self._spare += testing.programmes
        testing.programmes = []
        testing.clear_numbers()
        testing.due = math.inf
        testing.settled = -1
        for tasks in self._queues():
            tasks.clear_numbers()
        for array in self._arrays_by_person():
            array.fill(0)
        testing.free_at = self._free_at[:0]
        testing.layer_sets = _NO_LAYER_SETS
        self._layer_sets: list[int] = []
        self.layers = 0  # from which anyone may be kept, even after a programme has ended
        self._begun: dict[Hashable, tuple[Screening, Programme]] = {}  # by asker, in the order of their beginning
        self._running: dict[Hashable, Screening] = {}

    def _queues(self) -> tuple[Tasks, ...]:
        """Return all queues of tasks."""
        testing = self.arrays
        return testing.results, testing.searches, testing.calls, testing.isolations, testing.quarantines

    def _arrays_by_person(self) -> list[np.ndarray]:
        """Return the arrays that hold something of a run on each person. All are 0 as it begins."""
        testing = self.arrays
        kept_away = self._engine.state.kept_away
        return [testing.spared_until, testing.reached_at, testing.reached_by, kept_away, *testing.free_at]

    @property
    def has_begun(self) -> bool:
        """Whether this run has had any programme."""
        return bool(self._begun)

    def advance(self, engine: Engine, until: float) -> int:
        """Advance the engine, with the rounds, the results and the tracing that fall due."""
        return loops.advance(engine, self.arrays, until)

    def impose(self, screenings: list[Screening]) -> None:
        """Begin the programmes that are new, and end those that are no longer asked for."""
        now = self._engine.state.now
        asked = {screening.asker: screening for screening in screenings}
        for asker in self._running.keys() - asked.keys():
            _, ended = self._begun[asker]
            ended.next_round = math.inf
        for asker, screening in asked.items():
            if screening is self._running.get(asker):
                continue
            programme = self._programme(screening)
            if not (screening.goes_on and asker in self._running):
                programme.began = now
                programme.rounds = 0
                programme.next_round = now
                self.arrays.due = now
        self._running = asked
        self._list_programmes()

    def rekey(self) -> None:
        """Give each programme a key from the run's new one. Delays that are running keep the lengths that they drew."""
        for programme in self.arrays.programmes:
            self._give_key(programme)

    def _give_key(self, programme: Programme) -> None:
        """Key a programme by its place in the order of beginning, so that those of two arms are paired."""
        programme.key = key_for(self._engine.state.key, "test", programme.index)

    def make_room(self) -> None:
        """Drop the tasks that are done, and leave room for all that those which wait, or one round, can add."""
        results = self.arrays.results
        calls = self.arrays.calls
        coming = (results.used - results.done) + (calls.used - calls.done) + self._plan.size
        for tasks in self._queues():
            _refill(tasks, tasks.items[tasks.done : tasks.used], coming)

    def snapshot(self) -> SavedTesting:
        """Return the state of all programmes."""
        return SavedTesting(
            numbers=self.arrays.numbers(),
            programmes=[(screening, programme.numbers()) for screening, programme in self._begun.values()],
            running=self._running,
            queues=[
                _SavedTasks(tasks.items[tasks.done : tasks.used].copy(), bool(tasks.is_heap))
                for tasks in self._queues()
            ],
            layer_sets=list(self._layer_sets),
            by_person=[Sparse.of(array) for array in self._arrays_by_person()],
        )

    def restore(self, saved: SavedTesting | None) -> None:
        """Put back the state of all programmes. None is a run that has had no test."""
        self.reset()
        if saved is None:
            return
        for layers in saved.layer_sets:
            self._place_of_layers(layers)
        for screening, numbers in saved.programmes:
            self._programme(screening).set_numbers(numbers)
        self._list_programmes()
        for tasks, saved_tasks in zip(self._queues(), saved.queues, strict=True):
            _refill(tasks, saved_tasks.items, self._plan.size)
            tasks.is_heap = saved_tasks.is_heap
        for array, values in zip(self._arrays_by_person(), saved.by_person, strict=True):
            values.fill(array)
        self.arrays.set_numbers(saved.numbers)
        self._running = saved.running

    def _programme(self, screening: Screening) -> Programme:
        """Return the programme of whoever asks, with the people and the numbers that they ask for now."""
        if screening.asker in self._begun:
            _, programme = self._begun[screening.asker]
        else:
            programme = self._spare.pop() if self._spare else Programme()
            programme.index = len(self._begun)
            self._give_key(programme)
        self._begun[screening.asker] = (screening, programme)
        self._describe_tests(programme, screening)
        self._describe_tracing(programme, screening.tracing)
        return programme

    def _list_programmes(self) -> None:
        """Tell the engine of any programmes that have been added."""
        if len(self.arrays.programmes) != len(self._begun):
            self.arrays.programmes = [programme for _, programme in self._begun.values()]

    def _place_of_layers(self, layers: int) -> int:
        """Return the place of a set of layers in `arrays.layer_sets`, to which it is added if it is new."""
        if layers in self._layer_sets:
            return self._layer_sets.index(layers)
        self._layer_sets.append(layers)
        self.layers |= layers
        count = len(self._layer_sets)
        if len(self._free_at) < count:
            self._free_at = np.vstack([self._free_at, np.zeros(self._plan.size)])
        self.arrays.layer_sets = np.array(self._layer_sets)
        self.arrays.free_at = self._free_at[:count]
        # At one moment, a person can be released once, and then be kept from each set in turn.
        most_reviews = self._plan.size * (count + 1)
        commands = self._engine.commands
        if len(commands.to_review) < most_reviews:
            commands.to_review = np.resize(commands.to_review, most_reviews)
        return count - 1

    def _describe_tests(self, programme: Programme, screening: Screening) -> None:
        """Write who is tested, and what a positive result means for them."""
        plan = self._plan
        test = screening.test
        unnamed_dead = self._engine.model.dead_states & ~plan.mask(test.states or ())
        infectious = [state for rule in plan.infections for state in rule.by] or plan.prevalent
        people = screening.among.people
        programme.who = selection(screening.among & Selection(None, unnamed_dead))
        programme.members = _NOT_LISTED
        if people is not None and np.count_nonzero(people) < _FEW * plan.size:
            programme.members = np.flatnonzero(people)
        programme.states = plan.mask(test.states or plan.first_track)
        programme.detects = plan.mask(test.detects or infectious)
        programme.layer_set = self._place_of_layers(plan.layer_mask(test.layers or plan.layers))
        programme.capacity = plan.size
        if test.capacity is not None:
            programme.capacity = min(test.capacity.whole(screening.everyone), plan.size)
        programme.every = test.interval
        programme.chance = screening.chance.base
        programme.chance_factor = _factor_of(screening.chance)
        programme.sensitivity = test.sensitivity
        programme.specificity = test.specificity
        programme.delay = engine_delay(screening.delay)
        programme.isolate = test.isolate

    def _describe_tracing(self, programme: Programme, tracing: Tracing | None) -> None:
        """Write how contacts are traced, if they are."""
        if tracing is None:
            programme.reach = _NO_TRACING
            programme.trace_delay = engine_delay(0.0)
            programme.quarantined = _ANYONE
            return
        chances = [tracing.chances.get(layer, Values(0.0)) for layer in self._plan.layers]
        factors = [_factor_of(chance) for chance in chances]
        differs_by_person = any(chance_factor is not _NO_FACTOR for chance_factor in factors)
        programme.reach = np.array([chance.base for chance in chances])
        programme.reach_factors = factors if differs_by_person else []
        programme.look_back = tracing.keys.look_back
        programme.depth = min(tracing.keys.depth, self._plan.size)
        programme.trace_delay = engine_delay(tracing.delay)
        programme.quarantined = _ANYONE if tracing.quarantined.is_everyone else selection(tracing.quarantined)
        programme.quarantine = tracing.keys.quarantine


def _empty_testing(people: int) -> Testing:
    """Return the arrays for so many people, with queues that have no room yet. Untouched pages take no memory."""
    search = Search(
        marks=np.zeros(people, np.int8),
        cases=np.zeros(people, np.int32),
        found=np.zeros(people, np.int32),
        unfound=np.zeros(people, np.int32),
    )
    return Testing(
        results=Tasks(),
        searches=Tasks(),
        calls=Tasks(),
        isolations=Tasks(),
        quarantines=Tasks(),
        spared_until=np.zeros(people),
        reached_at=np.zeros(people),
        reached_by=np.zeros(people, np.int32),
        willing=np.zeros(people, np.int32),
        priorities=np.zeros(people),
        search=search,
    )


def _factor_of(values: Values) -> arrays.Factor:
    """Return the part of some values that differs by person."""
    return _NO_FACTOR if values.people is None and values.by_state is None else factor(values)


def _refill(tasks: Tasks, kept: np.ndarray, coming: int) -> None:
    """Let a queue hold these tasks from its start, with ample room for so many more."""
    needed = 2 * (len(kept) + coming)
    if len(tasks.items) < needed:
        tasks.items = np.zeros(2 * needed, TASK)
    tasks.items[: len(kept)] = kept
    tasks.done = 0
    tasks.used = len(kept)
