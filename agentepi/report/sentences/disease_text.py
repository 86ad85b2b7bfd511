"""Put the disease's numbers into sentences."""

import math

from agentepi.analysis.disease import Disease
from agentepi.report.wording import counted, listed, number, quoted, significant
from agentepi.scenario.variant import Variant
from agentepi.theory.r0.generations import Growth
from agentepi.theory.r0.lines import HIGHEST

_FADING = 0.25  # an R0 below which the halving time rests on a few very long infections, and is not measured well


def disease_sentences(disease: Disease | None, variant: Variant) -> list[str]:
    """Return the paragraph on R0, the generation time and the doubling time, if there is a disease that spreads."""
    if not disease:
        return []
    where = "Without interventions"
    if len(variant.scenario.arms) > 1:
        where += f", in {quoted(variant.arm)}"
    if variant.drawn:
        where += " and with each drawn parameter at its middle value"

    growth = disease.growth
    if growth.r0 == 0:
        sentences = [f"{where}, every chain of infection ends within a few generations, so R0 is near 0."]
    elif growth.r0 == math.inf:
        sentences = [f"{where}, R0 is more than {HIGHEST}."]
    else:
        error = f" (measured to ±{significant(2 * growth.error, 1)})" if growth.error else ""
        sentences = [
            f"{where}, R0 is {number(growth.r0)}{error}.",
            f"The mean generation time is {counted(growth.generation_time, 'day', figures=2)}.",
            _doubling_sentence(growth),
        ]
        if variant.solved:
            sentences.append(f"That R0 was asked for, and gives {variant.solved.name} = {variant.solved.value:.4g}.")
    if disease.factor_at_start is not None:
        sentences += ["R0 counts nobody as immune or vaccinated.", _start_sentence(disease.factor_at_start)]
    if disease.left_out:
        sentences.append(f"This leaves out {listed(disease.left_out)}.")
    return [" ".join(sentences)]


def _doubling_sentence(growth: Growth) -> str:
    if growth.r0 < _FADING:
        return "There is no doubling time: an outbreak is over about as soon as its first cases are."
    if abs(growth.r0 - 1) < 4 * growth.error or not growth.rate or math.isnan(growth.rate):
        return "R0 is so near to 1 that no doubling time can be given."
    days = counted(abs(growth.doubling_time), "day", figures=2)
    if growth.rate > 0:
        return f"While hardly anyone is immune, the doubling time is {days}."
    return f"There is no doubling time: cases halve every {days}."


def both_factors_sentences(r0: float, at_start: float) -> str:
    """Say what R0 is, and what takes its place with `initial`."""
    return f"With nobody immune or vaccinated, R0 is {_roughly(r0)}. {_start_sentence(at_start)}"


def _start_sentence(factor: float) -> str:
    return f"With people in the states that 'initial' gives them, a case infects {_roughly(factor)} on average."


def _roughly(factor: float) -> str:
    return f"more than {HIGHEST}" if factor == math.inf else f"about {significant(factor, 2)}"
