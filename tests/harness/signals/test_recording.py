import json
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from scenarios.command import navbench
from tests.instruments.signals.audio import localizer, vor


def measure(path, service, *options):
    outcome = navbench("signal", "measure", path, "--service", service, "--json", *options)
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def refusal(path, *options):
    outcome = navbench("signal", "measure", path, "--service", "vor", *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert str(path) in outcome.err
    return outcome.err


def saved(folder, samples, rate_hz=48_000):
    wavfile.write(folder / "audio.wav", rate_hz, samples)
    return folder / "audio.wav"


def test_off_air_vor(shared_data):
    path = shared_data / "recordings" / "vor_KLO_114.85_audio.f32"
    assert 117 < measure(path, "vor", "--rate", 1_800_000 / 38)["bearing_deg"] < 121


def test_the_off_air_vor_has_one_break_and_no_clipping(shared_data, tmp_path):
    samples = np.fromfile(shared_data / "recordings" / "vor_KLO_114.85_audio.f32", "<f4")
    assert "breaks at 0.2 s, as" in measure(saved(tmp_path, samples, 47_368), "vor")["notes"][0]
    notes = measure(saved(tmp_path, samples[15_000:], 47_368), "vor")["notes"]
    assert not any("break" in note or "clip" in note for note in notes)


def test_lost_samples_and_clipping_in_a_wav(tmp_path):
    audio = localizer(0.093, seconds=3) + np.random.default_rng(0).normal(0, 0.003, 24_000)
    dropout = (np.delete(audio, slice(12_000, 12_056)) * 12_000).astype("i2")
    reading = measure(saved(tmp_path, dropout, 8_000), "loc")
    assert reading["ddm"] == pytest.approx(0.093, abs=0.0002)
    assert "breaks at 1.5 s" in reading["notes"][0]
    clipped = np.clip((audio - 1) * 130_000, -32_768, 32_767).astype("i2")
    assert "clipped" in measure(saved(tmp_path, clipped, 8_000), "loc")["notes"][0]


def test_off_air_localizer(shared_data):
    path = shared_data / "recordings" / "ils_110.70_envelope_9k.f32"
    reading = measure(path, "loc", "--rate", 9_000)
    assert (reading["ddm"], reading["sdm"]) == pytest.approx((0.13, 0.21), abs=0.01)
    assert "not 0.4" in reading["notes"][0]
    assert len(reading["notes"]) == 1


@pytest.mark.parametrize(
    ("dtype", "scale", "zero"),
    [("u1", 80, 128), ("i2", 2e4, 0), ("i4", 1e9, 0), ("f4", 1e-6, 0), ("f8", 1, 0)],
)
def test_every_wav_sample_type(tmp_path, dtype, scale, zero):
    samples = localizer(0.093, 44_100) * scale + zero
    samples = (samples if dtype[0] == "f" else np.rint(samples)).astype(dtype)
    reading = measure(saved(tmp_path, samples, 44_100), "LOC")
    assert (reading["ddm"], reading["bearing_deg"]) == (pytest.approx(0.093, abs=0.001), None)


def test_24_bit_wav(tmp_path):
    words = (vor(200) * 4e6).astype("<i4").view("u1").reshape(-1, 4)[:, :3]
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, 3, 48_000, 0, "NONE", ""))
        file.writeframes(words.tobytes())
    assert measure(tmp_path / "a.wav", "vor")["bearing_deg"] == pytest.approx(200, abs=0.05)


@pytest.mark.parametrize("size", [b"\0\0\0\0", b"\xff\xff\xff\xff"])
def test_a_wav_whose_recorder_never_wrote_its_length(tmp_path, size):
    path = saved(tmp_path, (vor(200) * 1e4).astype("i2"))
    content = path.read_bytes()
    path.write_bytes(content[:4] + size + content[8:40] + size + content[44:-1])
    assert measure(path, "vor")["bearing_deg"] == pytest.approx(200, abs=0.05)


@pytest.mark.parametrize("left", [0 * vor(0), vor(45)])
def test_stereo_uses_the_channel_with_the_signal(tmp_path, left):
    reading = measure(saved(tmp_path, np.column_stack([left, vor(45)])), "vor")
    assert reading["bearing_deg"] == pytest.approx(45, abs=0.05)


def test_channels_that_disagree_need_a_choice(tmp_path):
    path = saved(tmp_path, np.column_stack([vor(45), vor(90)]))
    assert "--channel" in refusal(path)
    assert "no channel 3" in refusal(path, "--channel", 3)
    assert measure(path, "vor", "--channel", 2)["bearing_deg"] == pytest.approx(90, abs=0.05)


def test_the_text_never_shows_360(tmp_path):
    outcome = navbench("signal", "measure", saved(tmp_path, vor(359.998)), "--service", "vor")
    assert outcome.out.split()[:2] == ["Radial", "0.00°"]


def test_bad_files_are_explained(tmp_path):
    path, raw = saved(tmp_path, localizer(0, 48_000)), tmp_path / "audio.f32"
    assert "no VOR signal" in refusal(path)
    assert "Leave out --rate" in refusal(path, "--rate", 44_100)
    path.write_bytes(path.read_bytes()[:30])
    assert "cannot be read" in refusal(path)
    np.append(vor(0), np.nan).astype("<f4").tofile(raw)
    assert "--rate" in refusal(raw)
    assert "not numbers" in refusal(raw, "--rate", 48_000)
    for rate in (0, -1, "nan", "inf"):
        assert "sample rate" in refusal(raw, "--rate", rate)
    assert "cannot be read" in refusal(tmp_path / "absent.wav")
