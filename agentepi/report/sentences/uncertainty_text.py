"""Say how much of an effect's spread is due to uncertain parameters, and how much to chance."""

from agentepi.analysis.point import Point
from agentepi.analysis.uncertainty import FEWEST_DRAWS, Uncertainty
from agentepi.report.labels import Labels
from agentepi.report.wording import number, percent, subject

_NOTABLE = 0.05  # of the variance
_MOST_ARMS_TOLD = 2


def uncertainty_sentences(point: Point, found: list[Uncertainty]) -> list[str]:
    """Tell of every arm if they are few, and otherwise of the best one that depends on the parameters."""
    if point.runs < FEWEST_DRAWS:
        return [f"It takes {FEWEST_DRAWS} runs or more to tell the uncertainty of the parameters from chance."]
    told = sorted(found, key=lambda uncertainty: point.lead.harm * uncertainty.values.mean())
    if len(told) > _MOST_ARMS_TOLD:
        depending = [uncertainty for uncertainty in told if uncertainty.share >= _NOTABLE]
        told = (depending or told)[:1]
    return [_of_one_arm(point, uncertainty) for uncertainty in told]


def _of_one_arm(point: Point, uncertainty: Uncertainty) -> str:
    labels = Labels(point.scenario)
    thing = labels.measure(point.lead)
    if point.others:
        thing = f"the effect of {subject(uncertainty.arm)} on {thing}"
    if uncertainty.share < _NOTABLE:
        return f"The spread in {thing} is due to chance, since no parameter plays a clear part in it."
    low, high = (number(end, sign="+" if point.others else "") for end in uncertainty.range)
    sentence = (
        f"For 95% of the parameters' values, {thing} is expected to lie between {low} and {high}. "
        f"They explain {percent(uncertainty.share)} of its variance over the runs, and chance the rest."
    )
    leading = [labels.parameter(name) for name, share in uncertainty.shares.items() if share >= _NOTABLE]
    if leading and len(uncertainty.shares) > 1:
        sentence += f" It depends most on {', then on '.join(leading[:2])}."
    return sentence
