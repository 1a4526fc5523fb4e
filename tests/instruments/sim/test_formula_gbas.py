import math
from functools import partial

import numpy as np
import pytest

from harness.config.receiver import load_receiver
from instruments.quantities import Service
from instruments.sim.formula_gbas import burst_error_rate, failure_rate, symbol_error_rate
from instruments.sim.formula_truth import true_gbas_dbm
from scenarios.campaigns import changed_receiver
from scenarios.unlike_receivers import random_gbas_receiver
from tests.instruments.sim.scenes import scenes

ICAO = load_receiver("icao-1998")
gbas = partial(scenes, Service.GBAS)
CO_CHANNEL = gbas(113, -72, 113)


def rate(receiver, scene):
    own = receiver.model.gbas
    return failure_rate(own, receiver.model.front_end(own), scene)


def test_symbol_errors_are_those_of_a_differential_detector():
    rng, ratio = np.random.default_rng(1), 10**1.5
    symbols = 1 + rng.normal(0, math.sqrt(0.5 / ratio), (200_000, 2)) @ [1, 1j]
    wrong = abs(np.angle(symbols[1:] / symbols[:-1])) > math.pi / 8
    assert symbol_error_rate(ratio) == pytest.approx(wrong.mean(), rel=0.05)


def test_one_burst_in_a_thousand_fails_at_18_8_db():
    # More than 3 of a Poisson count is 1 in 1,000 at a mean of 0.43, or 7.1e-4 of 608 symbols.
    # That is 1.02 erfc(2.40), and 2.40² / (1 - cos 22.5°) is 18.8 dB.
    assert burst_error_rate(10**1.87) > 0.001 > burst_error_rate(10**1.89)


def test_the_sensitivity_follows_by_hand():
    # -174 + 41.5 (14 kHz) + 18 (noise figure) + 1 (demodulator) + 18.8 = -94.7 dBm.
    assert rate(ICAO, gbas(113, -94.9)()) > 0.001 > rate(ICAO, gbas(113, -94.5)())
    assert rate(ICAO, gbas(113, -72)()) == 0


def test_the_co_channel_ratio_follows_by_hand():
    # 14 / √(14² + (2.355 × 13.4)²) of the signal passes, which is -3.9 dB; 18.8 + 1 - 3.9 = 15.9.
    steady = changed_receiver(gbas={"programme_db": 0})
    assert true_gbas_dbm(steady.model, CO_CHANNEL) == pytest.approx(-72 - 15.9, abs=0.1)
    bare = gbas(113, -72, 113, modulation=None)
    assert true_gbas_dbm(ICAO.model, bare) == pytest.approx(-72 - 19.8, abs=0.1)


def test_an_offset_programme_gives_a_shallower_curve_than_a_steady_signal():
    def width_db(scene_at):
        return true_gbas_dbm(ICAO.model, scene_at, 0.5) - true_gbas_dbm(ICAO.model, scene_at)

    # Half fail at a mean of 3.67 wrong bytes: 1.02 erfc(1.945), or 17.0 dB.
    assert width_db(gbas(113, -72, 113, modulation=None)) == pytest.approx(1.8, abs=0.1)
    assert width_db(gbas(113, -72, 113.05)) > 5


def test_desensitisation_and_spurs_can_be_its_own():
    own = {
        "desensitisation": {"level_dbm": -20},
        "spurs": [{"offset_mhz": -21.4, "rejection_db": 60}],
    }
    model = changed_receiver(gbas=own).model
    assert true_gbas_dbm(model, gbas(111, -72, 107.9)) == pytest.approx(-20, abs=0.1)
    assert true_gbas_dbm(model, gbas(113, -72, 107.9)) == pytest.approx(-20 + 9, abs=0.1)
    image = gbas(113, -72, 91.6, modulation=None)
    assert true_gbas_dbm(model, image) == pytest.approx(-72 - 19.8 + 60, abs=0.1)


def least_margins_db(model, mhz):
    """Over 47 CFR 87.151 (d) and (c)."""
    b1 = min(
        true_gbas_dbm(model, gbas(mhz, -72, f1, 2 * f1 - mhz))
        + 24
        - 20 * math.log10((108.1 - f1) / 0.4)
        for f1 in (107.7, 106, 103)
    )
    limits = {102: 15, 104: 10, 106: 5, 107.7: -8.4, 107.9: -10}
    if mhz >= 112:
        limits = {104: 15, 106: 10, 107: 5, 107.7: 1.1, 107.9: 0}
    return b1, min(true_gbas_dbm(model, gbas(mhz, -72, f)) - dbm for f, dbm in limits.items())


@pytest.mark.parametrize("mhz", [108.2, 109.1, 111, 112, 117.95])
def test_one_built_in_receiver_meets_the_limits(mhz):
    assert all(3 < margin_db < 8 for margin_db in least_margins_db(ICAO.model, mhz))


@pytest.mark.parametrize("mhz", [108.2, 112])
def test_the_other_misses_them(mhz):
    assert max(least_margins_db(load_receiver("montreal").model, mhz)) < -6


@pytest.mark.parametrize(("run_bursts", "repeats"), [(1, 0.02), (5, 0.8 + 0.2 * 0.02)])
def test_failures_keep_their_rate_whether_or_not_they_come_in_runs(run_bursts, repeats):
    receiver = changed_receiver(gbas={"floor_rate": 0.02, "run_bursts": run_bursts}).build(1)
    failed = ~np.concatenate([receiver.decode(CO_CHANNEL(), 100) for _ in range(2000)])
    assert failed.mean() == pytest.approx(0.02, rel=0.15)
    assert failed[1:][failed[:-1]].mean() == pytest.approx(repeats, abs=0.02)


def test_bursts_fail_at_the_true_rate():
    scene = CO_CHANNEL(true_gbas_dbm(ICAO.model, CO_CHANNEL))
    assert (~ICAO.build(1).decode(scene, 400_000)).sum() == pytest.approx(400, abs=60)


def test_hysteresis_holds_a_failure_until_the_level_falls_further():
    receiver = changed_receiver(gbas={"hysteresis_db": 6}).build(1)
    good = [receiver.decode(CO_CHANNEL(dbm), 200).mean() for dbm in (-90, -80, -90, -98, -90)]
    assert good == pytest.approx([1, 0, 0, 1, 1], abs=0.01)


def test_nothing_is_decoded_without_the_table_the_signal_or_the_tuning():
    deaf = changed_receiver(gbas=None)
    assert not deaf.build(1).decode(CO_CHANNEL(), 50).any()
    assert true_gbas_dbm(deaf.model, CO_CHANNEL) == -math.inf
    assert not ICAO.build(1).decode(gbas(113, None)(), 50).any()
    assert not ICAO.build(1).decode(scenes(Service.VOR, 113, -72)(), 50).any()


def test_random_receivers_work_at_the_least_level_and_differ():
    receivers = [random_gbas_receiver(seed) for seed in range(20)]
    assert all(rate(each, gbas(113, -87)()) < 4e-4 for each in receivers)
    assert np.ptp([true_gbas_dbm(each.model, gbas(110, -72, 107)) for each in receivers]) > 6
