"""Refuse a number that cannot change during a run, and a series that is impossible at some time."""

from collections.abc import Iterable

import numpy as np

from agentepi.compiler.chance_checks import check_conditions
from agentepi.compiler.checks import check_numbers
from agentepi.compiler.conditions import Conditions
from agentepi.compiler.plan import Plan
from agentepi.compiler.slots import NeedsNewPlan
from agentepi.compiler.timetable import Timetable
from agentepi.components.base import Clock, Component
from agentepi.components.blame import is_built_in
from agentepi.components.primitives import Infection
from agentepi.errors import InputError, KeyPath

_SCHEDULES = {"start", "end", "duration", "repeat", "rota", "check_every", "every", "where"}
_WAITS = {"within", "after", "profile", "pressure", "delay", "look_back", "isolate", "quarantine", "depth"}
_WHAT_CAN = "A rate, a probability, a weight, a factor, a share, a count and a trigger's level can"


def _can_vary(plan: Plan, path: KeyPath) -> bool:
    try:
        owner = plan.slots.owner_of(path)
    except NeedsNewPlan:
        return False
    if owner.key[0] in ("initial", "layers"):
        return owner.key[0] == "layers"
    component: Component = (
        plan.written_rules[int(owner.key[1])] if owner.key[0] == "rules" else plan.interventions_by_key[owner.key]
    )
    keys = path[len(owner.path) :]
    if keys[0] in ("when", "until"):
        component = getattr(component, str(keys[0]))
        keys = keys[1:]
    if isinstance(component, Infection) and isinstance(getattr(component, str(keys[0]), None), Clock):
        return False  # each person keeps their draw for the whole run
    if is_built_in(type(component)):
        return keys[0] not in _SCHEDULES and not _WAITS.intersection(keys[:2] if keys[0] == "trace" else keys[:1])
    return keys[0] not in _SCHEDULES


def refuse_fixed_keys(plan: Plan, paths: Iterable[KeyPath], varying: Iterable[str]) -> None:
    """Refuse those of these slots whose numbers cannot change during a run."""
    for path in paths:
        if not _can_vary(plan, path):
            formula = plan.slots.formulas.get(path)
            names = [name for name in varying if formula and name in formula.names]
            reason = f", but ${min(names)} does" if names else ""
            error = InputError(f"this cannot change during a run{reason}. {_WHAT_CAN}", key=path)
            raise plan.slots.placed(error)


def refuse_new_clocks(old: Plan, new: Plan) -> None:
    """Refuse a change during a run of what has been drawn already. A plugin's description may hide one."""
    for old_rule, new_rule in zip(old.rules, new.rules, strict=True):
        if old_rule is new_rule:
            continue
        for key, value in new_rule:
            if isinstance(value, Clock) and is_built_in(type(new_rule)) and value != getattr(old_rule, key):
                cause = f"the distribution '{key}' cannot change during a run. {_WHAT_CAN}"
                raise new.slots.placed(InputError(cause, key=new.key_of(new_rule)))


def check_rows(plan: Plan, timetable: Timetable, run: int, rows: Iterable[int]) -> None:
    """Raise the first fault that the Plan has with the numbers of any of these rows."""
    first = plan
    drawn = {name: plan.drawn(name, run) for name in plan.layers} if plan.discrete else {}
    for row in rows:
        try:
            plan = timetable.plan_in(row, plan)
        except InputError as error:
            raise (error if error.file else plan.slots.placed(error)) from None
        refuse_new_clocks(first, plan)
        try:
            check_numbers(plan, drawn, of_clocks=False)
            check_conditions(plan, drawn, Conditions(plan))
        except InputError as error:
            raise timetable.dated(error, row, plan) from None


def check_rates(plan: Plan, timetable: Timetable, run: int) -> None:
    """Check the rates of one run that the engine follows by itself. Every run of a fit has others, so it is quick."""
    has_probabilities = any(rule.probability is not None for rule in plan.infections)
    are_sound = all(((column >= 0) & (column < np.inf)).all() for column in timetable.columns.values())
    if has_probabilities or not are_sound:
        check_rows(plan, timetable, run, sorted(timetable.extreme_rows(timetable.rates(plan))))


def check_series(plan: Plan) -> None:
    """Raise the first fault that a Plan's series have at any time. A random walk is tried with the draws of run 0."""
    timetable = Timetable(plan, plan.slots.first_setting, 0)
    if not timetable.varying:
        return
    refuse_fixed_keys(plan, timetable.columns, timetable.varying)
    if timetable.columns:
        _, first_of_each = np.unique(np.array(list(timetable.columns.values())), axis=1, return_index=True)
        check_rows(plan, timetable, 0, sorted(first_of_each.tolist()))
