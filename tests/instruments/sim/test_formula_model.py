import math

import numpy as np
import pytest

from harness.config.receiver import load_receiver
from instruments.quantities import Carrier, Channel, FmModulation, NavSignal, Programme, Service
from instruments.rig.budget import Notches
from instruments.sim.formula_model import respond, true_threshold_dbm
from instruments.sim.formula_receiver import FormulaReceiver
from instruments.sim.scene import Scene
from scenarios.campaigns import changed_receiver

MODEL = load_receiver("icao-1998").model
CHANNEL = Channel(Service.LOC, 108_100_000)
STEREO = FmModulation(Programme(True))


def threshold_dbm(*mhz, wanted_dbm=-70, modulation=STEREO, model=MODEL, notches=None):
    def scene_at(level_dbm):
        carriers = [Carrier(round(each * 1e6), level_dbm) for each in mhz]
        carriers[0] = Carrier(carriers[0].frequency_hz, level_dbm, modulation)
        wanted = NavSignal(CHANNEL, wanted_dbm)
        return Scene(CHANNEL, wanted, tuple(carriers), notches=notches, notch_hz=108_100_000)

    return true_threshold_dbm(model, scene_at)


def test_a_co_channel_threshold_follows_by_hand():
    # σ0 = 0.33 µA, so interference must bring √(2.58² - 0.33²) = 2.56 µA: 1.1 dB over unit noise.
    assert threshold_dbm(108.1) == pytest.approx(-70 - 12 + 1.1, abs=0.1)


def test_a_product_rises_3_db_a_db():
    rise_db = threshold_dbm(106.5, 104.9, wanted_dbm=-55) - threshold_dbm(106.5, 104.9)
    assert rise_db == pytest.approx(5, abs=0.1)


def test_a_wrong_frequency_or_modulation_gives_another_threshold():
    assert threshold_dbm(106.5, 104.5) > threshold_dbm(106.5, 104.9) + 10
    assert (
        threshold_dbm(108.3, modulation=FmModulation(Programme(True), 3))
        < threshold_dbm(108.3) - 15
    )


def test_a_notch_cuts_the_sidebands_and_leaves_the_products():
    # 18 dB in the channel; 200 kHz off, x = 2 and the carrier loses 10 log(5 / 4.016) = 0.95 dB.
    unblockable = changed_receiver("montreal", desensitisation={"level_dbm": 60})
    options = {"model": unblockable.model, "wanted_dbm": -90}
    rises_db = [
        threshold_dbm(*mhz, notches=Notches(count=1), **options) - threshold_dbm(*mhz, **options)
        for mhz in ((107.9,), (106.5, 104.9))
    ]
    assert rises_db == pytest.approx([17.05, 0], abs=0.05)


def test_the_flag_shows_when_the_wanted_signal_is_elsewhere():
    elsewhere = NavSignal(Channel(Service.LOC, 108_300_000), -60)
    assert respond(MODEL, Scene(CHANNEL, elsewhere)).flag_excess_db > 0
    assert respond(MODEL, Scene(CHANNEL, NavSignal(CHANNEL, -98))).flag_excess_db < 0


@pytest.mark.parametrize(("mhz", "icao_dbm"), [((107.9, 107.7), -24), ((107.9,), -10), ((106,), 5)])
def test_the_1998_receiver_has_a_few_db_to_spare_and_montreal_none(mhz, icao_dbm):
    conditions = {"wanted_dbm": -86, "modulation": STEREO if len(mhz) == 2 else None}
    assert 2 < threshold_dbm(*mhz, **conditions) - icao_dbm < 7
    assert threshold_dbm(*mhz, **conditions, model=load_receiver("montreal").model) < icao_dbm - 3


def test_the_noise_has_1_hz_of_bandwidth():
    noise = FormulaReceiver(MODEL, 0).sample(Scene(CHANNEL), 20_000, 0.05).deflection_ua
    assert np.corrcoef(noise[1:], noise[:-1])[0, 1] == pytest.approx(
        math.exp(-0.1 * math.pi), abs=0.02
    )
    assert noise.std() == pytest.approx(0.3, rel=0.05)
