"""Slow needles, clicks, flickering flags and responses that fall again, against their truth."""

from dataclasses import replace

import numpy as np
import pytest

from harness.config.plan import load_plan
from instruments.quantities import Samples
from procedures.sm1140.deviation import DeviationSamples
from procedures.uncertainty.correlation import Correlation
from scenarios.campaigns import changed_receiver, run_trial
from scenarios.mishaps import bench_with

_QUICK = load_plan("quick", services=["loc"], wanted_dbm=[-85.6, -83.3])
PLAN = replace(
    _QUICK,
    points=tuple(p for p in _QUICK.points if p.wanted_hz == 108_100_000)[::3],
    checks=(),
)


def trial(seed=0, flaws=None, **traits):
    bench = bench_with(meter="power meter", **(flaws or {}))
    return run_trial(PLAN, changed_receiver(spurs=[], **traits), seed, bench)


@pytest.mark.parametrize(
    "traits",
    [
        {"bandwidth_hz": 0.3, "poles": 2},
        {"clicks_per_s": 1.0, "poles": 2},
        {"flicker_db": 3.0, "flag_sigma_ua": 3.0},
        {"hump_db": 15.0},
    ],
)
def test_intervals_hold_and_nothing_reads_far_too_immune(traits):
    found = [each for seed in (0, 1) for each in trial(seed, **traits).thresholds()]
    assert len(found) > 60
    assert np.mean([r.ci_low_dbm <= truth <= r.ci_high_dbm for _, r, truth in found]) >= 0.88
    assert sum(r.threshold_dbm - truth > 4 for _, r, truth in found) <= 1


def deciding_samples(done, test):
    return np.median([done.counts[p.id] for p, _, _ in done.thresholds() if p.test == test])


def test_only_a_needle_that_needs_it_gets_longer_dwells():
    # Two poles at 0.466 Hz: 2.5 / (2π 0.466) = 0.85 s for each independent square, ten of them.
    assert deciding_samples(trial(bandwidth_hz=0.3, poles=2), "b1") == pytest.approx(170, rel=0.3)
    assert deciding_samples(trial(clicks_per_s=1.0), "b1") > 150
    plain = trial()
    assert (deciding_samples(plain, "b1"), deciding_samples(plain, "a1")) == (50, 200)


@pytest.mark.parametrize("time_constant_s", [0.3, 1.5])
def test_the_settling_time_is_that_of_the_step_response(time_constant_s):
    done = trial(flaws={"settling_time_constant_s": time_constant_s})
    assert done.model.settling_s == pytest.approx(np.log(100) * time_constant_s, rel=0.15)


def test_a_response_that_falls_again_brings_the_staircase_and_no_other_does():
    assert not trial().model.is_non_monotonic
    assert any(trial(seed, hump_db=15.0).model.is_non_monotonic for seed in range(3))


def test_the_search_leaves_no_wide_gap_on_its_way_up():
    done = trial()
    for point, result, _ in done.thresholds():
        seen = sorted({*done.levels_dbm[point.id], *done.looks_dbm.get(point.id, ())})
        assert max(np.diff([dbm for dbm in seen if dbm <= result.threshold_dbm])) <= 4


def test_clicks_scatter_a_variance_as_shot_noise_should():
    """Two clicks a second, of Gaussian size, give 10 s a relative variance of 3 / 20."""
    rng = np.random.default_rng(0)
    clicks = rng.standard_normal((300, 220)) * (rng.random((300, 220)) < 0.1)
    shape = np.exp(-np.arange(21) / 2)
    noise = [np.convolve(row, shape, "valid") for row in clicks]
    correlation = Correlation()
    correlation.learn([DeviationSamples(Samples(row, np.zeros(200, bool), 0.05)) for row in noise])
    assert 0.8 < 2 / correlation.scatter(200).freedom / (3 / 20) < 1.8
