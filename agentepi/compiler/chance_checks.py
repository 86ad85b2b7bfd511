"""Refuse probabilities that would pass 1, in discrete time."""

from collections.abc import Iterator, Mapping

import numpy as np

from agentepi.compiler.conditions import Conditions, Exit
from agentepi.compiler.networks import Drawn
from agentepi.compiler.plan import Plan
from agentepi.compiler.profiles import accumulated
from agentepi.compiler.rule_values import ExitValues, infection_values, plain_number
from agentepi.components.base import Clock
from agentepi.components.personal_keys import ColumnFactor
from agentepi.components.primitives import Infection
from agentepi.components.selection import Values
from agentepi.components.tabulate import clock_knots
from agentepi.errors import InputError

_ROUNDING = 1e-9
_USUAL_QUANTILE = 0.99
_RARE_QUANTILE = 1 - 1e-7


def check_exit_sums(plan: Plan) -> None:
    """Refuse transitions out of one state whose probabilities sum to more than 1. The last of them is blamed."""
    for rule in reversed(plan.transitions):
        if rule.probability:
            with plan.placing(rule):
                check_exits(plan, [], rule.from_)


def check_exits(plan: Plan, exits: list[Exit], state: str, of_rules: list[ExitValues] | None = None) -> None:
    """Refuse probabilities of leaving a state that sum to more than 1, with the `exits` that Python rules ask for."""
    chances = []
    for way_out in of_rules or plan.exits:
        if way_out.rule.from_ == state and way_out.rule.probability:
            chances.append(Values(plain_number(way_out.rule)) * way_out.factor)
    for request in exits:
        if request.state == state and not request.is_rate:
            chances.append(Values(people=request.values))
    for states in plan.selector.situations(chances, state):
        total = np.max(sum(chance.in_states(states) for chance in chances))
        if total > 1 + _ROUNDING:
            raise InputError(f"the chances of leaving '{state}' in one update sum to {total:.4g}, more than 1")


def _heaviest_contact(plan: Plan, name: str, drawn: Drawn) -> float:
    """Return the greatest weight that a contact on a layer can have in one update."""
    new_link = 1.0 if name in plan.forming else 0.0
    return plan.layer_keys[name].weight * max(new_link, *map(drawn.heaviest_in, set(plan.calendar.lengths)))


def _highest_probability(plan: Plan, rule: Infection) -> float:
    if not isinstance(rule.probability, ColumnFactor):
        return rule.probability or 0.0
    targets = plan.chosen(rule) & plan.selector.in_states([rule.from_])
    return plan.selector.highest(plan.selector.values(rule.probability, targets))


def check_conditions(plan: Plan, drawn: Mapping[str, Drawn], conditions: Conditions) -> None:
    """Refuse a probability of infection that passes 1 on the heaviest contact, with the factors in force."""
    if not plan.discrete:
        return
    for rule, name in plan.routes:
        if not rule.probability:
            continue
        personal = conditions.highest_infectiousness[name] * conditions.highest_susceptibility[name]
        scale = conditions.scales[name] * personal
        probability = _highest_probability(plan, rule)
        weight = _heaviest_contact(plan, name, drawn[name]) * scale
        chance = probability * weight
        if chance > 1 + _ROUNDING:
            scaled = f", scaled by {scale:g}," if scale != 1 else ""
            lighter = plan.layer_keys[name].weight / chance
            with plan.placing(rule, "probability"):
                raise InputError(
                    f"probability {probability:g} times the heaviest weight on '{name}'{scaled} ({weight:.4g}) "
                    f"is {chance:.4g}, more than 1. Scale the layer down with a 'weight' below {lighter:.3g}, "
                    "or use 'rate'"
                )


def capped_chances(plan: Plan, drawn: Mapping[str, Drawn]) -> Iterator[str]:
    """Refuse profiles and personal factors that lift a probability past 1. If only a rare draw does, warn."""
    for rule, name in plan.routes:
        if not rule.probability:
            continue
        usual = plain_number(rule) * _heaviest_contact(plan, name, drawn[name])
        if rule.profile:
            usual *= accumulated(rule.profile).most_within(min(plan.calendar.lengths))
        rare = usual
        for key, given in (("susceptibility", rule.susceptibility), ("infectiousness", rule.infectiousness)):
            highest = plan.selector.highest(infection_values(rule, key, plan.chosen(rule), plan.selector, plan.placing))
            usual *= highest
            rare *= highest
            if isinstance(given, Clock):
                values, levels = clock_knots(given)
                usual *= float(np.interp(_USUAL_QUANTILE, levels, values))
                rare *= float(np.interp(_RARE_QUANTILE, levels, values))
        if usual > 1 + 1e-6:
            with plan.placing(rule, "probability"):
                raise InputError(
                    f"with its profile and personal factors, the chance of one contact on '{name}' "
                    f"reaches {usual:.3g}, more than 1. Lower it, or use 'rate'"
                )
        if rare > 1 + 1e-6:
            yield (
                f"On '{name}', the personal factors of a few people lift the probability above 1, so it counts as 1. "
                "With 'rate' there is no such cap."
            )
