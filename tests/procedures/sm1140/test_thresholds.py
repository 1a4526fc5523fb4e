import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.quantities import Channel, Samples, Service
from procedures.sm1140.deviation import deviation_of
from procedures.sm1140.thresholds import ExcursionRule, FlagMustShowRule, TwoSigmaRule
from procedures.uncertainty.correlation import Correlation


def dwell(values, flagged=(), service=Service.LOC):
    flag = np.zeros(len(values), bool)
    flag[list(flagged)] = True
    return deviation_of(Channel(service, 110_000_000), Samples(np.array(values, float), flag, 0.05))


def square(amplitude, mean=90.0):
    return [mean + amplitude, mean - amplitude] * 25


QUIET = dwell([90.0] * 50)


@given(st.lists(st.floats(-300, 300), min_size=50, max_size=60))
def test_two_sigma_is_twice_the_sample_standard_deviation(values):
    assert dwell(values).two_sigma_ua == pytest.approx(2 * statistics.stdev(values), abs=1e-9)


@pytest.mark.parametrize("centre_deg", [0, 90, 180, 359.95])
def test_bearings_are_unwrapped(centre_deg):
    bearings = [(centre_deg + side) % 360 for side in (0.1, -0.1)] * 25
    vor = dwell([15 * bearing for bearing in bearings], service=Service.VOR)
    assert vor.two_sigma_ua == pytest.approx(2 * 1.5 * (50 / 49) ** 0.5)


def test_a_mean_shift_takes_the_short_way_round():
    before, after = (dwell([15 * b] * 50, service=Service.VOR) for b in (359.9, 0.1))
    assert after.mean_shift_ua(before) == pytest.approx(3.0)


@pytest.mark.parametrize(("amplitude", "cause"), [(3.22, None), (3.24, "two_sigma")])
def test_the_limit_is_the_baseline_plus_4_5(amplitude, cause):
    # 2σ of a square wave is 2.0203 times its amplitude: the limit is 6.5203, met at 3.2274.
    assert TwoSigmaRule().judge(dwell(square(amplitude)), dwell(square(1))).cause == cause


@pytest.mark.parametrize(
    ("flagged", "cause"),
    [(range(19), None), (range(30, 50), "flag"), ([*range(19), *range(20, 39)], None)],
)
def test_the_flag_must_show_for_a_second_without_a_break(flagged, cause):
    assert TwoSigmaRule().judge(dwell([90] * 50, flagged), QUIET).cause == cause


def test_a_steady_shift_trips_only_the_older_rule():
    shifted = dwell([100.0] * 50)
    assert not TwoSigmaRule().judge(shifted, QUIET).tripped
    assert ExcursionRule().judge(shifted, QUIET).tripped


@pytest.mark.parametrize(
    ("high", "trips"),
    [([0, 1, 2, 3], False), ([0, 10, 20, 30, 39], True), ([0, 10, 20, 30, 40], False)],
)
def test_the_older_rule_needs_over_200_ms_within_2_s(high, trips):
    values = [98.0 if index in high else 90.0 for index in range(50)]
    assert ExcursionRule().judge(dwell(values), QUIET).tripped is trips


@pytest.mark.parametrize(("hidden", "trips"), [(20, False), (21, True)])
def test_with_no_signal_the_flag_may_hide_for_a_second(hidden, trips):
    assert FlagMustShowRule().judge(dwell([0] * 50, range(hidden, 50)), QUIET).tripped is trips


@pytest.mark.parametrize("width", [1, 8])
def test_the_scatter_of_a_variance_is_learned_from_the_samples(width):
    """Against a direct count on a moving average, which is not the prior's kind of noise."""
    white = np.random.default_rng(1).standard_normal((3000, 49 + width))
    noise = np.array([np.convolve(row, np.ones(width) / width**0.5, "valid") for row in white])
    correlation = Correlation()
    for pair in noise[:800].reshape(-1, 2, 50):
        correlation.learn([dwell(each) for each in pair])
    logs = np.log(noise.var(axis=1, ddof=1))
    bias, variance = correlation.log_variance_error(50)
    assert bias == pytest.approx(logs.mean(), abs=0.06)
    assert variance == pytest.approx(logs.var(), rel=0.3)
