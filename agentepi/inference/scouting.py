"""Find where a narrow posterior lies within wide priors, when the rounds of filters have lost it.

With many parameters, nearly all of a wide prior gives outbreaks that are nothing like the data, and a few lucky courses
then take all the weight. A scout ignores the weights. It runs whole courses, and draws the next ones around those that
came closest, as the cross-entropy method does (Rubinstein, 1999). It only proposes, so it adds no bias.
"""

from collections.abc import Callable

import numpy as np

from agentepi.inference.filter_plan import Sample
from agentepi.inference.proposal import Normal, Proposal, flattened, normalised, weighted_moments

_CLOSEST_SHARE = 0.08  # of a generation's courses
_MOST_GENERATIONS = 20
_LEAST_GAIN = 8.0  # in the log-likelihood of the closest courses, over the last three generations


def scouted(
    run_courses: Callable[[Proposal], list[Sample]], parameters: int, budget: float, random: np.random.Generator
) -> Proposal:
    """Return a proposal around the parameters whose whole courses come closest to the data."""
    proposal = Proposal.prior(parameters)
    levels: list[float] = []
    spent = 0.0
    while len(levels) < _MOST_GENERATIONS and spent < budget:
        samples = run_courses(proposal)
        spent += sum(sample.diagnostics.work for sample in samples)
        points = np.concatenate([sample.points for sample in samples])
        log_priors = proposal.log_weights(points)
        log_likelihoods = np.concatenate([sample.log_weights for sample in samples]) - log_priors
        closest = np.argsort(-log_likelihoods, kind="stable")[: int(_CLOSEST_SHARE * len(points))]
        weights = flattened(normalised(log_priors[closest]), int(0.7 * len(closest)))
        guess = Normal(*weighted_moments(points[closest], weights))
        proposal = proposal.adapted(points[closest], weights, guess, random)
        levels.append(float(np.median(log_likelihoods[closest])))
        if len(levels) > 3 and levels[-1] < levels[-4] + _LEAST_GAIN:
            break
    return proposal
