import math

import pytest

from instruments.quantities import Channel, Service
from procedures.measure.method import AudioSettings
from procedures.services.audio_readings import AudioReadings
from procedures.services.com.audio import AudioQuality
from procedures.services.com.service import COM
from procedures.services.com.squelch import SquelchOpening

CLEAN = AudioReadings(tone_v=(1.0, 1.0), sinad_db=(20.0, 20.0))


def heard(tone_v, noise_v, rest_v=None):
    total_v = math.hypot(tone_v, noise_v)
    sinad_db = 20 * math.log10(total_v / noise_v)
    return AudioReadings(
        tone_v=(total_v,) * 4, sinad_db=(sinad_db,) * 4, rest_v=(rest_v or noise_v,) * 4
    )


def judged(reading):
    return AudioQuality(AudioSettings()).judge(reading, CLEAN)


@pytest.mark.parametrize(("signal_to_noise_db", "cause"), [(4.8, None), (4.7, "signal_to_noise")])
def test_six_db_of_signal_and_noise_over_noise_is_4_74_db_of_signal_over_noise(
    signal_to_noise_db, cause
):
    assert judged(heard(1, 10 ** (-signal_to_noise_db / 20))).cause == cause


def test_audio_that_mutes_with_the_tone_off_is_not_low_noise():
    decision = judged(heard(1, 1, rest_v=0.001))
    assert (decision.cause, round(decision.value, 1)) == ("sinad", 3.0)


def test_levelling_that_raises_the_noise_with_the_tone_off_is_not_interference():
    decision = judged(heard(1, 0.1, rest_v=0.9))
    assert (decision.cause, round(decision.value)) == (None, 20)


@pytest.mark.parametrize("measure", ["sn", "sinad"])
def test_interference_at_1_khz_is_not_taken_for_the_tone(measure):
    on_v, off_v = math.hypot(1, 2, 0.1), math.hypot(2, 0.1)
    on_db, off_db = (20 * math.log10(volts / 0.1) for volts in (on_v, off_v))
    reading = AudioReadings((on_v,) * 4, (on_db,) * 4, (off_v,) * 4, (off_db,) * 4)
    decision = AudioQuality(AudioSettings(measure=measure)).judge(reading, CLEAN)
    assert decision.cause and decision.value == pytest.approx(10 * math.log10(5.01 / 4.01))
    assert judged(AudioReadings(tone_v=(on_v,), sinad_db=(on_db,))).fraction_of_limit > 0.7


@pytest.mark.parametrize("tone_v", [(0.0,) * 4, (0.002,) * 4, (1.0, 1.0, 0.002, 1.0)])
def test_muted_audio_trips_however_clean_it_reads(tone_v):
    assert (
        judged(AudioReadings(tone_v=tone_v, sinad_db=(30.0,) * 4, rest_v=(1e-5,) * 4)).cause
        == "muted"
    )


def test_the_squelch_trips_on_one_open_reading_and_must_be_able_to_open():
    squelch = SquelchOpening(COM.wanted(118_000_000, -87))
    baseline = AudioReadings(tone_v=(0.1,), rest_v=(0.001, 0.001))
    assert squelch.baseline_fault(baseline, None) is None
    assert squelch.judge(AudioReadings(rest_v=(0.001, 0.0015)), baseline).cause is None
    assert squelch.judge(AudioReadings(rest_v=(0.001, 0.05, 0.001)), baseline).cause == "squelch"
    for stuck_v in (0.001, 0.5):
        assert "only 0 dB" in squelch.baseline_fault(
            AudioReadings(tone_v=(stuck_v,), rest_v=(stuck_v,) * 2), None
        )


@pytest.mark.parametrize(
    ("mhz", "frequency_hz", "dial"),
    [
        (118.0, 118_000_000, "118.000"),
        (118.010, 118_008_333, "118.010"),
        (118.008, 118_008_333, "118.010"),
        (118.015, 118_016_667, "118.015"),
        (136.990, 136_991_667, "136.990"),
        (121.975, 121_975_000, "121.975"),
    ],
)
def test_a_channel_is_known_by_its_name_or_its_frequency(mhz, frequency_hz, dial):
    assert COM.channel_hz(mhz) == frequency_hz
    assert Channel(Service.COM, frequency_hz).dial_mhz == dial


@pytest.mark.parametrize("mhz", [118.005, 118.020, 118.003])
def test_other_names_are_refused_with_the_nearest_that_will_do(mhz):
    with pytest.raises(ValueError, match=r"118\.000 for 25 kHz, or 118\.010"):
        COM.channel_hz(mhz)
