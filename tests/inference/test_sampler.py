"""The rounds of filters against exact posteriors, on chain-binomial epidemics that NumPy simulates."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binom

from agentepi.inference.adjustment import adjusted
from agentepi.inference.evidence import Evidence
from agentepi.inference.filter_plan import Diagnostics, Sample
from agentepi.inference.observation import Observation, Reporting
from agentepi.inference.particle_filter import ParticleFilter
from agentepi.inference.proposal import systematic, without_repeats
from agentepi.inference.rounds import Aim, Rounds
from agentepi.inference.scouting import scouted
from agentepi.inference.series import Series

LOW = np.array([0.1, 0.05])
HIGH = np.array([1.5, 0.6])
SHARES = [0.025, 0.5, 0.975]


class Counted:
    """A simulator whose columns are counts on each day. A subclass says how they begin, and how they take a step."""

    work = 0.0
    walks = 0

    def __init__(self, data, noise=None):
        days = np.arange(len(data), dtype=float)
        keys = SimpleNamespace(count=["any"], entries=None, delay=None, noise=noise and SimpleNamespace(type=noise))
        observations = [Observation(Series("x", keys, days, days, column), days, True) for column in data.T]
        self.evidence = Evidence(observations, days, days[1:], [0] * len(observations))

    def founders(self, points, runs):
        reporting = Reporting(np.ones((len(runs), 1)), np.zeros((1, 0)))
        return list(zip(points, runs, strict=True)), [reporting] * len(self.evidence.observations)

    def start(self, founder):
        self.resume((founder[0], self.first(founder[0])), founder[1])

    def resume(self, snapshot, key):
        self.point, self.counts = snapshot
        self.random = np.random.default_rng(key)

    def snapshot(self):
        return self.point, self.counts

    def advance(self, blocks):
        self.work += 1e-4
        rows = [self.counts] if blocks.start == 0 else []
        for _ in blocks:
            self.counts = self.step()
            rows.append(self.counts)
        record = np.ones((len(rows), len(self.counts), 3))
        record[:, :, 0] = rows
        return record, rows[-len(blocks) :]

    def features(self, raw):
        return np.sqrt(raw)


class Epidemic(Counted):
    def __init__(self, data, people):
        super().__init__(data)
        self.people = people

    def first(self, point):
        return self.people - 5, 5

    def step(self):
        return one_day(*self.counts, LOW + (HIGH - LOW) * ndtr(self.point), self.people, self.random)


class Square(Counted):
    def first(self, point):
        return (100 * point[0] ** 2,)

    def step(self):
        return self.counts


def one_day(well, ill, values, people, random):
    new = random.binomial(well, -np.expm1(-values[0] * ill / people))
    return well - new, ill + new - random.binomial(ill, values[1])


def posterior_of(simulator, parameters, effective):
    def run_filters(plans):
        return [ParticleFilter(simulator, plan).run() for plan in plans]

    return Rounds(run_filters, simulator.evidence, parameters, Aim(effective, 50, 100, 400), seed=1).run()


def quantiles(values, weights):
    return np.quantile(values, SHARES, weights=weights, method="inverted_cdf")


def exact(well, ill, people):
    infection, recovery = np.linspace(LOW, HIGH, 5000).T
    new = -np.diff(well)
    logs = [
        binom.logpmf(new, well[:-1], -np.expm1(-np.outer(infection, ill[:-1]) / people)).sum(axis=1),
        binom.logpmf(new - np.diff(ill), ill[:-1], recovery[:, None]).sum(axis=1),
    ]
    pairs = zip((infection, recovery), logs, strict=True)
    return np.transpose([quantiles(grid, np.exp(log - log.max())) for grid, log in pairs])


@pytest.mark.parametrize(("people", "days"), [(100, 10), pytest.param(5000, 50, marks=pytest.mark.long)])
def test_the_posterior_is_the_exact_one(people, days):
    random = np.random.default_rng(1)
    data = [(people - 5, 5)]
    for _ in range(days):
        data.append(one_day(*data[-1], (0.6, 0.25), people, random))
    data = np.array(data, float)
    posterior = posterior_of(Epidemic(data, people), 2, 320)
    values = LOW + (HIGH - LOW) * ndtr(posterior.points)
    low, median, high = np.transpose([quantiles(column, posterior.found.weights) for column in values.T])
    first, middle, last = exact(*data.T, people)
    assert posterior.is_settled
    assert not posterior.is_misfit
    assert np.all(np.abs(median - middle) < 0.1 * (last - first))
    assert np.all((high - low > 0.85 * (last - first)) & (high - low < 1.25 * (last - first)))


def test_two_answers_that_fit_alike_are_both_kept():
    posterior = posterior_of(Square(np.full((2, 1), 100.0), "poisson"), 1, 1500)
    points = posterior.points[:, 0]
    weights = posterior.found.weights
    assert weights[points > 0].sum() == pytest.approx(0.5, abs=0.05)
    assert quantiles(np.abs(points), weights) == pytest.approx([0.931, 0.999, 1.069], abs=0.03)


@pytest.mark.parametrize("seed", range(5))
def test_scouts_find_a_narrow_curved_valley_among_seven_wide_priors(seed):
    random = np.random.default_rng(seed)
    centre = random.uniform(-1.5, 1.5, 7)

    def distances(points):
        offsets = points - centre
        offsets[:, 1] -= offsets[:, 0] ** 2
        return np.sqrt((offsets**2).mean(axis=1))

    def run_courses(proposal):
        points = proposal.draw(560, random)
        log_weights = proposal.log_weights(points) - 100 * np.log1p((distances(points) / 0.2) ** 2)
        return [Sample(points, None, None, log_weights, None, Diagnostics(work=1))]

    found = scouted(run_courses, 7, 100, random).draw(1000, random)
    assert np.median(distances(found)) < 0.15
    assert np.median(distances(random.standard_normal((1000, 7)))) > 1


@pytest.mark.parametrize("seed", range(20))
def test_cut_chances_pick_nothing_twice_and_keep_the_ratios_of_the_rest(seed):
    random = np.random.default_rng(seed)
    chances = np.exp(random.uniform(0, 6) * random.standard_normal(200))
    count = random.integers(1, 100)
    cut = without_repeats(chances / chances.sum(), count)
    assert len(set(systematic(cut, count, random))) == count
    is_kept = cut < (1 - 1e-9) / count
    assert cut[is_kept] / cut[is_kept].sum() == pytest.approx(chances[is_kept] / chances[is_kept].sum())


def test_the_regression_shifts_a_posterior_only_as_far_as_its_sample_can_tell():
    random = np.random.default_rng(1)
    points = random.standard_normal((60, 1))
    weights = np.full(60, 1 / 60)
    telling = points + 0.5 + 0.3 * random.standard_normal((60, 1))  # they vanish where the parameter is -0.5
    assert adjusted(points, telling, weights, 60).mean() == pytest.approx(-0.5 / 1.09, abs=0.12)
    for _ in range(20):
        far_and_unrelated = 5 + random.standard_normal((60, 28))
        assert adjusted(points, far_and_unrelated, weights, 60).mean() == pytest.approx(points.mean(), abs=0.15)
