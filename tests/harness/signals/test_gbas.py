import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from RsWaveform import RsWaveform

from scenarios.command import navbench
from tests.instruments.signals.vdb.annex10 import D9_PHASES, noise, transmitted

SAMPLE_DESCRIPTION = Path(__file__).parents[2] / "samples" / "gbas-signal-format-1.json"


def make(folder, *options):
    return navbench(
        "signal", "make", "--service", "gbas", "--out", folder, "--seconds", 1, *options
    )


def measure(file, *options):
    return navbench("signal", "measure", file, "--service", "gbas", *options)


def measured(file, *options):
    outcome = measure(file, "--json", *options)
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def d9_pairs():
    samples = transmitted(D9_PHASES, 48_000, 0.01, 0.1) / 2 + noise(4_800, 0.01)
    return samples.view(np.float32).reshape(-1, 2)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gbas")
    assert "cable only" in make(folder).out
    return folder


@pytest.mark.parametrize("name", ["keysight.bin", "rohde-schwarz.wv", "iq.wav"])
def test_by_default_every_slot_has_222_bytes(made, name):
    found = measured(made / name)
    assert (found["bursts"], found["messages"], found["failures"]) == (16, 32, 0)
    assert (found["burst_bytes"], found["message_types"]) == ([222], {"1": 16, "3": 16})
    assert (found["iq_swapped"], found["corrected_bytes"], found["notes"]) == (False, 0, [])
    assert found["level_dbfs"] == pytest.approx(-6.02, abs=0.05)


def test_the_level_is_the_bursts_however_few_slots_are_used(tmp_path):
    make(tmp_path, "--slots", "c")
    stated = json.loads((tmp_path / "signal.json").read_text("utf-8"))
    samples = np.fromfile(tmp_path / "keysight.bin", ">i2").astype(float).view(complex) / 32767
    symbol = (np.arange(len(samples)) / stated["iq_rate_hz"] - 0.125 - 95.2e-6) * 10_500
    sync_dbfs = 10 * np.log10(np.mean(np.abs(samples[(symbol >= 5) & (symbol < 21)]) ** 2))
    frame_dbfs = 10 * np.log10(np.mean(np.abs(samples) ** 2))
    assert stated["burst_dbfs"] == pytest.approx(sync_dbfs, abs=0.02)
    assert stated["burst_above_frame_db"] == pytest.approx(sync_dbfs - frame_dbfs, abs=0.02)
    theirs = RsWaveform(file=str(tmp_path / "rohde-schwarz.wv"))
    np.testing.assert_allclose(theirs.data[0], samples, atol=1e-3)
    assert theirs.meta[0]["rms"] == pytest.approx(-sync_dbfs, abs=0.02)
    assert theirs.meta[0]["peak"] == pytest.approx(-20 * np.log10(np.abs(samples).max()), abs=0.02)
    assert (make(tmp_path).status, "already holds" in make(tmp_path).err) == (2, True)


def test_the_settings_reach_the_waveform(tmp_path):
    pulse = ("--root", "--roll-off", 0.35)
    make(tmp_path, "--slots", "h,B", "--bytes", 150, "--ident", "lab", "--start-us", 1000, *pulse)
    text = measure(tmp_path / "iq.wav").out
    assert "4 heard, 4 good" in text
    assert "LAB, SSID B, bursts of 150 bytes" in text
    pairs, rate_hz = soundfile.read(tmp_path / "iq.wav")
    assert pairs.any(axis=1).argmax() / rate_hz == pytest.approx(0.0635, abs=20e-6)
    power = np.abs(np.fft.fft(pairs.view(complex).ravel())) ** 2
    assert power[7_300:-7_300].sum() < 1e-3 * power.sum()  # 5,250 × 1.35 Hz is the edge
    noisy = pairs + noise(len(pairs), 0.2).view(np.float32).reshape(-1, 2)
    for name in ("iq.wav", "recorded.wav"):
        soundfile.write(tmp_path / name, noisy, rate_hz, "FLOAT")
    assert measured(tmp_path / "recorded.wav")["failures"] > 0
    assert measured(tmp_path / "recorded.wav", *pulse)["failures"] == 0
    assert measured(tmp_path / "iq.wav")["failures"] == 0  # told by signal.json


def test_a_stored_description_gives_the_clock(made, tmp_path):
    shutil.copy(made / "keysight.bin", tmp_path)
    assert "--rate" in measure(tmp_path / "keysight.bin").err
    (tmp_path / "signal.json").write_text("[]", "utf-8")
    assert "not as `navbench signal make" in measure(tmp_path / "keysight.bin").err
    shutil.copy(SAMPLE_DESCRIPTION, tmp_path / "signal.json")
    assert measured(tmp_path / "keysight.bin")["good_bursts"] == 16


@pytest.mark.parametrize(
    ("container", "subtype"),
    [("WAV", "PCM_U8"), ("WAV", "FLOAT"), ("WAVEX", "PCM_24"), ("RF64", "PCM_16")],
)
def test_sound_files_as_sdr_programs_write_them(tmp_path, container, subtype):
    soundfile.write(tmp_path / "iq.wav", d9_pairs(), 48_000, subtype, format=container)
    found = measured(tmp_path / "iq.wav")
    assert (found["idents"], found["ssids"], found["iq_swapped"]) == (["CMJ"], ["D"], False)


@pytest.mark.parametrize(
    ("suffix", "word", "scale", "zero"),
    [
        ("cf32", "<f4", 1, 0),
        ("CS16", "<i2", 32767, 0),
        ("cs8", "i1", 127, 0),
        ("cu8", "u1", 127, 128),
    ],
)
def test_raw_files(tmp_path, suffix, word, scale, zero):
    file = tmp_path / f"iq.{suffix}"
    file.write_bytes((d9_pairs() * scale + zero).astype(word).tobytes() + b"\0")
    assert measured(file, "--rate", 48_000)["message_types"] == {"4": 1}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--slots", "AI"), "A to H"),
        (("--slots", ""), "A to H"),
        (("--bytes", 223), "27 to 222"),
        (("--ident", "ÉCHO"), "A to Z"),
        (("--roll-off", "nan"), "0.3 to 1"),
        (("--start-us", 2000), "0 to 1400"),
        (("--seconds", 31), "1 to 30"),
        (("--mono",), "--mono does not go with --service gbas"),
        (("--service", "fm", "--bytes", 100), "--bytes does not go with --service fm"),
    ],
)
def test_bad_options_write_nothing(tmp_path, options, cause):
    outcome = make(tmp_path / "out", *options)
    assert (outcome.status, cause in outcome.err) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("mono.wav", (), "not the audio"),
        ("slow.wav", (), "8000 Hz does not suit"),
        ("cut.wav", (), "no whole GBAS burst"),
        ("empty.wav", (), "no whole GBAS burst"),
        ("good.wav", ("--rate", 96_000), "Leave out --rate"),
        ("good.wav", ("--offset-khz", 113_000), "only 24 kHz"),
        ("good.wav", ("--channel", 1), "does not go with"),
        ("words.raw", ("--rate", 48_000), "no samples"),
        ("words.raw.wv", (), "not an R&S waveform"),
    ],
)
def test_bad_recordings_are_explained(tmp_path, name, options, cause):
    pairs = d9_pairs()
    sounds = {"mono": pairs[:, 0], "cut": pairs[:1_500], "empty": pairs[:0]}
    file = tmp_path / name
    if file.suffix == ".wav":
        soundfile.write(file, sounds.get(file.stem, pairs), 8_000 if "slow" in name else 48_000)
    else:
        (pairs * 32767).astype("<i2").tofile(file)
    outcome = measure(file, *options)
    assert (outcome.status, cause in outcome.err) == (2, True), outcome.err
