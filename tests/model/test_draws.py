import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from agentepi.engine import draws
from agentepi.engine.draws import exponential, fold, in_each_byte, rough_below, rough_draws, whole_draw
from agentepi.engine.jit.compiled import kernel
from agentepi.engine.structures.curve import last_at_most

COUNT = 4_000_000


@kernel
def fill_waits(key, sample):
    for index in range(len(sample)):
        sample[index] = exponential(fold(key, index))


def waits(key):
    sample = np.empty(COUNT)
    fill_waits(key, sample)
    return sample


@kernel
def fill_whole_draws(key, sample):
    for index in range(len(sample)):
        sample[index] = whole_draw(key, index)


def whole_draws(key, count):
    sample = np.empty(count)
    fill_whole_draws(key, sample)
    return sample


@kernel
def may_succeed(key, bound):
    return rough_below(rough_draws(key, 0), in_each_byte(bound))


@kernel
def search(values, value, low, high):
    return last_at_most(values, value, low, high)


def test_waits_are_exponential_up_to_the_far_tail():
    sample = waits(draws.key_for("waits"))
    edges = np.concatenate([draws._WIDTHS[:0:-1], [9, 11, np.inf]])
    assert stats.chisquare(np.histogram(sample, edges)[0], -COUNT * np.diff(np.exp(-edges))).pvalue > 1e-4
    assert stats.kstest(sample, "expon").pvalue > 1e-4


def test_the_top_slice_of_the_ziggurat_has_the_area_of_the_others():
    base, top = draws._WIDTHS[0], draws._WIDTHS[255]
    assert top * -np.expm1(-top) == pytest.approx(base * np.exp(-draws._TAIL), rel=1e-9)


def test_draws_that_share_a_hash_are_uniform_and_independent():
    sample = whole_draws(draws.key_for("whole"), 800_000)
    assert stats.kstest(sample, "uniform").pvalue > 1e-4
    assert stats.kstest(sample * draws.ROUGH_LEVELS % 1, "uniform").pvalue > 1e-4
    assert np.abs(np.corrcoef(sample.reshape(-1, 8).T) - np.eye(8)).max() < 4.5 / np.sqrt(100_000)


@given(st.integers(-(2**63), 2**63 - 1), st.integers(0, draws.ROUGH_LEVELS))
def test_the_rough_test_passes_just_the_draws_below_its_bound(key, bound):
    passed = [bool(may_succeed(key, bound) >> 8 * place + 7 & 1) for place in range(8)]
    assert passed == (whole_draws(key, 8) < bound / draws.ROUGH_LEVELS).tolist()


@given(st.lists(st.integers(0, 9), max_size=20), st.integers(-1, 10), st.data())
def test_the_search_finds_the_last_value_at_most(values, value, data):
    values = np.sort(np.array(values, float))
    low = data.draw(st.integers(0, len(values)))
    high = data.draw(st.integers(low, len(values)))
    assert search(values, float(value), low, high) == low + np.searchsorted(values[low:high], value, "right") - 1
