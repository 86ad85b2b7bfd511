"""What the page tells of one person, and what can be done to them.

static/recorded_run.js tells the same from a recording, in the same words.
"""

from typing import Any

import numpy as np

from agentepi.app.lessons.lesson import Lesson, plain
from agentepi.app.play.decisions import Click, vaccinated_state
from agentepi.compiler.plan import Plan
from agentepi.components.history import History
from agentepi.interactive.mesa_model import EpidemicModel, view_of

_MOST_LINES = 12
_MOST_FACTS = 6


def card_of(lesson: Lesson, model: EpidemicModel, id: str) -> dict[str, Any] | None:
    """Return a person's state, facts, contacts and story, and the actions on offer. Return None for an unknown id."""
    if _index_of(model, id) is None:
        return None
    person = model.person(id)
    states = _states_of(model, person.index)
    dead = [state for state in states if state in view_of(model).simulation.plan.dead]
    contacts = []
    for layer in model.world.layers:
        others = [] if dead else person.contacts(layer, now=False)
        contacts.append(sorted(other.index for other in others))
    return {
        "id": id,
        "index": person.index,
        "state": ", ".join(map(lesson.words, dead or states)),
        "facts": facts_of(model, person.index),
        "contacts": contacts,
        "history": _story(lesson, model, person.index),
        "actions": list(clicks_for(lesson, model, id)),
    }


def clicks_for(lesson: Lesson, model: EpidemicModel, id: str) -> dict[str, Click]:
    """Return the click for each action that a person allows now. Only a healthy person allows any."""
    index = _index_of(model, id)
    if index is None or not model.running or lesson.script.challenge:
        return {}
    plan = view_of(model).simulation.plan
    states = _states_of(model, index)
    infected = _state_once_infected(plan, states[0])
    if infected is None or set(states) & set(plan.dead):
        return {}

    clicks = {}
    for action, after in {"infect": infected, "vaccinate": vaccinated_state(plan)}.items():
        before = states[plan.track_of.get(after, 0)]  # A state that the scenario lacks is added to the first track.
        if before != after:
            clicks[action] = Click(model.now, id, before, after)
    return clicks


def _state_once_infected(plan: Plan, state: str) -> str | None:
    """Return where infection leads from a state, or None if it cannot be caught there."""
    for rule in plan.main_infections:
        if rule.from_ == state:
            return rule.to
    is_spread_by_plugin = not plan.infections
    if is_spread_by_plugin and state == plan.states[0] and plan.prevalent:
        return plan.prevalent[0]
    return None


def _index_of(model: EpidemicModel, id: str) -> int | None:
    (index,) = model.world.population.index([id])
    return int(index) if index >= 0 else None


def _states_of(model: EpidemicModel, index: int) -> list[str]:
    """Return a person's state on each track."""
    simulation = view_of(model).simulation
    by_track = simulation.engine.state.states.reshape(-1, simulation.plan.size)
    return [simulation.plan.states[state] for state in by_track[:, index]]


def facts_of(model: EpidemicModel, index: int) -> list[str]:
    """Return a made-up person's age and the like. A teacher's roster may hold what is not the class's to know."""
    if getattr(view_of(model).variant.scenario.population, "type", None) != "town":
        return []
    population = model.world.population
    cells = {name: population.column(name)[index] for name in population.columns[:_MOST_FACTS]}
    return [f"{plain(name)} {cell}" for name, cell in cells.items() if cell]


def _story(lesson: Lesson, model: EpidemicModel, index: int) -> list[str]:
    """Return the latest of what happened to a person, and of whom they infected."""
    history = model.history()
    first_states = [lesson.words(history.states[state]) for state in history.first_states[:, index]]
    lines = [f"Day 0: {', '.join(first_states)}"]
    changes = np.flatnonzero((history.person == index) | (history.source == index))
    for change in changes[-_MOST_LINES:]:
        day = round(float(history.time[change]), 1)
        lines.append(f"Day {day:g}: {_change_in_words(lesson, history, change, index)}")
    return lines[-_MOST_LINES:]


def _change_in_words(lesson: Lesson, history: History, change: int, index: int) -> str:
    """Tell one change of state as the person with this index saw it."""
    state = history.states[history.after[change]]
    source = history.source[change]
    if source < 0:
        return lesson.words(state)
    ids = history.population.ids
    layer = history.layer[change]
    where = f" (through '{history.layers[layer]}')" if layer >= 0 else ""
    if history.person[change] == index:
        return f"{lesson.words(state)}, from person {ids[source]}{where}"
    is_on_later_track = lesson.plan.track_of.get(state, 0) > 0
    deed = f"passed '{lesson.words(state)}' to" if is_on_later_track else "infected"
    return f"{deed} person {ids[history.person[change]]}{where}"
