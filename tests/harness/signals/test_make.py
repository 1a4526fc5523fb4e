import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

from scenarios.command import navbench

SAMPLE_WEIGHTING = Path(__file__).parents[2] / "samples" / "weighting-format-1.toml"


def make(folder, *options):
    return navbench("signal", "make", "--out", folder, "--seconds", 1, *options)


def test_the_files_carry_one_signal_at_the_stated_scale(tmp_path):
    outcome = make(tmp_path, "--deviation-khz", 225)
    assert "approximation" in outcome.out
    made = json.loads((tmp_path / "signal.json").read_text("utf-8"))
    words = np.fromfile(tmp_path / "keysight.bin", ">i2").astype(float).view(complex)
    carrier_khz = np.angle(words * np.roll(words, 1).conj()) * made["iq_rate_hz"] / (2e3 * np.pi)
    khz_per_count = made["wav_full_scale_khz"] / 32767
    _, composite = wavfile.read(tmp_path / "multiplex.wav")
    _, left_right = wavfile.read(tmp_path / "left-right.wav")
    _, line_up = wavfile.read(tmp_path / "line-up.wav")
    assert np.abs(carrier_khz).max() == pytest.approx(225, rel=0.01)
    assert composite.std() * khz_per_count == pytest.approx(carrier_khz.std(), rel=0.005)
    assert line_up.max() * khz_per_count == pytest.approx(225, rel=0.001)
    assert left_right[:, 0].std() / left_right[:, 1].std() == pytest.approx(1.995, abs=0.005)
    np.testing.assert_allclose(
        signal.resample(left_right.mean(axis=1), 32_000), signal.resample(composite, 32_000), atol=2
    )
    assert (tmp_path / "spectrum.png").read_bytes().startswith(b"\x89PNG")
    again = make(tmp_path)
    assert (again.status, "already holds" in again.err) == (2, True)


def test_a_users_table_shapes_the_noise(tmp_path):
    outcome = make(tmp_path, "--mono", "--weighting", SAMPLE_WEIGHTING)
    assert "user's table" in outcome.out
    power = np.abs(np.fft.rfft(wavfile.read(tmp_path / "multiplex.wav")[1])) ** 2
    # Pink above 500 Hz gives -10 dB a decade later, and 50 µs gives +5.3 dB.
    fall_db = 10 * np.log10(power[4_950:5_050].mean() / power[400:500].mean())
    assert fall_db == pytest.approx(-4.7, abs=0.2)


@pytest.mark.parametrize(
    "options",
    [
        ("--deviation-khz", 50),
        ("--deviation-khz", 32, "--preemphasis-us", 75),
        ("--seconds", 0),
        ("--seconds", 3_600),
        ("--seed", -1),
    ],
)
def test_bad_options_write_nothing(tmp_path, options):
    assert make(tmp_path / "out", *options).status == 2
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("frequencies", "cause"),
    [("[20, 15000]", "one gain_db"), ("[20, 15000, 500]", "rising"), ("[1, 5, 15]", "in hertz")],
)
def test_a_bad_table_is_explained(tmp_path, frequencies, cause):
    table = tmp_path / "table.toml"
    table.write_text(f"frequency_hz = {frequencies}\ngain_db = [0, 0, 0]\n", "utf-8")
    outcome = make(tmp_path / "out", "--weighting", table)
    assert (outcome.status, cause in outcome.err) == (2, True)
