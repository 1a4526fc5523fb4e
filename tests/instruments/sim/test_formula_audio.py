import math
from functools import partial

import numpy as np
import pytest

from harness.config.receiver import load_receiver
from instruments.quantities import Service
from instruments.sim.formula_truth import true_com_dbm, true_nav_audio_dbm, true_squelch_dbm
from instruments.sim.scene import SILENCE
from scenarios.campaigns import changed_receiver
from scenarios.unlike_receivers import random_com_receiver
from tests.instruments.sim.scenes import scenes

ICAO = load_receiver("icao-1998")
com = partial(scenes, Service.COM)
vor = partial(scenes, Service.VOR)
NARROW_MHZ = 118.008333


def total_v(receiver, scene):
    sound = receiver.build(1).sound(scene, 1000)
    return math.hypot(sound.tone_v, sound.noise_v, sound.distortion_v)


def on_off_db(receiver, wanted_dbm=-87, level_dbm=-200):
    on, off = (com(118, wanted_dbm, 118, depth=depth)(level_dbm) for depth in (0.3, 0))
    return 20 * math.log10(total_v(receiver, on) / total_v(receiver, off))


def test_the_signal_to_noise_ratio_follows_by_hand():
    # m² C is -97.5 dBm, and the noise in both sidebands -174 + 18 + 37.9 = -118.1 dBm.
    assert on_off_db(ICAO) == pytest.approx(20.65, abs=0.1)


@pytest.mark.parametrize("wanted_dbm", [-87, -30])
def test_the_agc_holds_a_tone_in_proportion_to_the_depth(wanted_dbm):
    sound = ICAO.build(1).sound(com(118, wanted_dbm, depth=0.6)(), 1)
    assert (sound.tone_v, sound.distortion_v) == pytest.approx((2, 0.06), rel=0.01)


def test_a_bare_carrier_beats_with_the_wanted_one():
    # A carrier 40 dB down swings the envelope by 1 %, where 30 % gives 1 V.
    sound = ICAO.build(1).sound(com(118, -30, 118.0002, modulation=None)(-70), 1000)
    assert sound.noise_v == pytest.approx(1 / 30, rel=0.01)


def test_the_thresholds_of_a_bare_carrier_follow_by_hand():
    # It may have m² / 2.98 = 0.0302 of the power, less 3 % that the detector loses: -15.3 dB.
    scene_at = com(118, -50, 118, modulation=None)
    assert true_com_dbm(ICAO.model, scene_at) == pytest.approx(-65.3, abs=0.05)
    # Weighting gives the tone 1 dB and takes 2.5 from the noise; the detector loses 0.15 more.
    assert true_com_dbm(ICAO.model, scene_at, weighted=True) == pytest.approx(-61.95, abs=0.05)
    # With 10 % of harmonics, 12 dB of SINAD leaves noise 1 / 14.85 - 0.01 = 0.0573 of the tone.
    harsh = changed_receiver(com={"distortion": 0.1}).model
    assert true_com_dbm(harsh, scene_at, 12, sinad=True) == pytest.approx(-72.9, abs=0.05)


def test_readings_show_6_db_at_the_true_threshold():
    level_dbm = true_com_dbm(ICAO.model, com(118, -87, 118))
    assert on_off_db(ICAO, -87, level_dbm) == pytest.approx(6, abs=0.05)


@pytest.mark.parametrize(("level_dbm", "clicks_per_s", "events"), [(-200, 500, 775), (-80, 40, 10)])
def test_a_reading_scatters_by_the_events_in_it(level_dbm, clicks_per_s, events):
    receiver = changed_receiver(com={"clicks_per_s": clicks_per_s}).build(1)
    scene = com(118, -87, 118)(level_dbm)
    powers = np.array([receiver.sound(scene, 0.25).noise_v ** 2 for _ in range(1000)])
    assert powers.std() / powers.mean() == pytest.approx(events**-0.5, rel=0.1)


@pytest.mark.parametrize(("mhz", "level_dbm"), [(118, -96.5), (NARROW_MHZ, -93.2)])
def test_the_squelch_opens_later_in_a_narrow_channel(mhz, level_dbm):
    # Of the signal, -3.7 dB passes 16 kHz and -6.9 dB passes 7; noise gives 0.2 and 0.1 dB.
    scene_at = com(mhz, None, mhz, squelched=True)
    assert true_squelch_dbm(ICAO.model, scene_at) == pytest.approx(level_dbm, abs=0.1)
    receiver, scene = ICAO.build(1), scene_at(true_squelch_dbm(ICAO.model, scene_at))
    opened = [receiver.sound(scene, 0.25).noise_v > 0.1 for _ in range(1000)]
    assert np.mean(opened) == pytest.approx(0.5, abs=0.05)


def test_with_no_signal_the_audio_is_muted_or_loud():
    assert total_v(ICAO, com(118, None, squelched=True)()) == pytest.approx(0.001, rel=0.01)
    assert total_v(ICAO, com(118, None)()) > 2
    assert total_v(ICAO, com(118, -87, squelched=True)()) == pytest.approx(1, rel=0.01)


def test_a_gate_mutes_although_the_squelch_is_defeated():
    assert on_off_db(changed_receiver(com={"gate_without_tone": True})) == pytest.approx(60, abs=1)
    gated, scene_at = changed_receiver(com={"gate_db": 10}), com(118, -87, 118)
    level_dbm = true_com_dbm(gated.model, scene_at)
    assert level_dbm == pytest.approx(true_com_dbm(ICAO.model, scene_at, 10), abs=0.02)
    assert total_v(gated, scene_at(level_dbm + 0.1)) < 0.002
    assert total_v(gated, scene_at(level_dbm - 0.1)) > 0.9


def test_levelling_lifts_the_noise_when_the_tone_is_off():
    assert on_off_db(changed_receiver(com={"levelling_db": 8})) == pytest.approx(12.65, abs=0.1)


@pytest.mark.parametrize("mhz", [118, NARROW_MHZ])
@pytest.mark.parametrize(("name", "low", "high"), [("icao-1998", -2, 2.5), ("montreal", -20, -11)])
def test_one_built_in_receiver_stands_minus_5_dbm_and_the_other_does_not(mhz, name, low, high):
    model = load_receiver(name).model
    for fm_mhz in ((107.9,), (107.9, 215.8 - mhz)):
        assert low < true_com_dbm(model, com(mhz, -87, *fm_mhz)) < high
        assert low < true_squelch_dbm(model, com(mhz, None, *fm_mhz)) < high


def test_random_receivers_work_at_the_wanted_level_and_differ():
    models = [random_com_receiver(seed).model for seed in range(20)]
    assert all(true_com_dbm(each, com(118, -87), 15) == math.inf for each in models)
    assert all(true_squelch_dbm(each, com(118, None)) == math.inf for each in models)
    assert np.ptp([true_com_dbm(each, com(118, -87, 107.9)) for each in models]) > 6


def test_vor_audio_rises_with_interference_and_falls_with_desensitisation():
    quiet_v = total_v(ICAO, vor(113, -60)())
    # (1 + 31.6 x) / (1 + x) = 2 at x = -14.7 dB. Compression halves it at -4 + 2 dBm.
    for fm_mhz, level_dbm, change_db in ((113, -74.7, 3), (107.9, -2, -3)):
        scene_at = vor(113, -60, fm_mhz)
        assert true_nav_audio_dbm(ICAO.model, scene_at) == pytest.approx(level_dbm, abs=0.1)
        heard_db = 20 * math.log10(total_v(ICAO, scene_at(level_dbm)) / quiet_v)
        assert heard_db == pytest.approx(change_db, abs=0.1)


def test_listening_leaves_the_needle_as_it_was():
    scene, one, other = vor(113, -79, 113)(-95), ICAO.build(1), ICAO.build(1)
    other.sound(scene, 1)
    other.decode(scenes(Service.GBAS, 113, -72)(), 10)
    assert (
        one.sample(scene, 9, 0.05).deflection_ua == other.sample(scene, 9, 0.05).deflection_ua
    ).all()


def test_a_receiver_is_deaf_to_a_service_without_its_table():
    receiver = changed_receiver(com=None, vor=None).build(1)
    assert receiver.sound(com(118, -50)(), 1) == receiver.sound(vor(113, -50)(), 1) == SILENCE
    assert receiver.sample(vor(113, -50)(), 5, 0.05).flag.all()
    assert receiver.sample(com(118, -50)(), 5, 0.05).flag.all()
