import numpy as np
import pytest

from instruments.signals.vdb.burst import phases
from instruments.signals.vdb.pulse import Pulse
from instruments.signals.vdb.tally import tally
from instruments.signals.vdb.traffic import Traffic
from instruments.signals.vdb.tuner import receive
from instruments.signals.vdb.waveform import RATE_HZ, slotted
from scenarios.bit_errors import measured_bit_error_rate, theory_bit_error_rate
from tests.instruments.signals.vdb.annex10 import D9_DATA, D9_PHASES, noise, transmitted


def turned(samples, offset_hz, rate_hz):
    turns = np.exp(2j * np.pi * offset_hz / rate_hz * np.arange(len(samples)))
    return (samples * turns).astype(np.complex64)


def reading(samples, rate_hz=RATE_HZ, near_hz=None):
    return tally(receive(samples, rate_hz, Pulse(), near_hz), len(samples) / rate_hz)


def sent(bursts):
    return slotted(bursts, Pulse()).samples


@pytest.mark.parametrize(
    ("rate_hz", "offset_hz"),
    [(22_050, 500), (44_100, -5_300), (250_000, 61_000), (2_048_000, -3e5)],
)
def test_table_d9_from_another_transmitter(rate_hz, offset_hz):
    samples = turned(transmitted(D9_PHASES, rate_hz, 0.0123, 0.1), offset_hz, rate_hz)
    (burst,) = receive(samples + noise(len(samples), 0.05), rate_hz, Pulse()).bursts
    assert bytes(burst.content.blocks[0]) == D9_DATA
    assert burst.offset_hz == pytest.approx(offset_hz, abs=10)
    assert burst.start_s == pytest.approx(0.0123, abs=10e-6)


@pytest.mark.parametrize("clock_ppm", [-1_000, 60, 1_000])
def test_a_clock_error_with_noise_dc_and_both_ends_in_mid_burst(clock_ppm):
    slot_s = 0.0625 / (1 + clock_ppm * 1e-6)
    samples = sum(
        transmitted(phases(bits), 48_000, slot * slot_s - 0.03, 0.55, clock_ppm)
        for slot, bits in enumerate(Traffic().bursts(0.625, seed=1))
    )
    found = reading(turned(samples, 2_700, 48_000) + noise(len(samples), 0.12) + 0.4j, 48_000)
    assert (found.bursts, found.messages, found.failures, found.notes) == (8, 16, 0, ())


def test_bad_lost_and_mended_bursts_are_told_apart():
    bursts = Traffic("ABDH").bursts(1.5, seed=0)
    bursts[1][[200, 400]] ^= 1
    bursts[3][200:1000:100] ^= 1
    bursts[8][63:88] ^= 1
    bursts[9] = bursts[15] = None
    found = reading(sent(bursts))
    assert (found.bursts, found.good_bursts, found.bad_bursts, found.lost_bursts) == (10, 8, 2, 2)
    assert (found.failures, found.failure_rate, found.corrected_bytes) == (4, 4 / 12, 2)
    assert found.message_types[1] == 8


def test_a_burst_40_db_under_its_neighbours():
    samples = sent(Traffic().bursts(0.5, seed=0))
    samples.reshape(8, -1)[::2] *= 0.01
    assert reading(samples + noise(len(samples), 5e-4)).good_bursts == 8


def test_dropped_samples_are_noted():
    samples = np.delete(sent(Traffic().bursts(0.5, seed=0)), np.s_[33_000:36_000])
    found = reading(samples)
    assert (found.bad_bursts, found.lost_bursts) == (1, 0)
    assert "out of step with the slots 1 time" in found.notes[0]


def test_bursts_missing_at_either_end_are_noted():
    bursts = Traffic("ACD").bursts(1.5, seed=0)
    bursts[0] = bursts[18] = bursts[19] = None
    (note,) = reading(sent(bursts[:20])).notes
    assert note.startswith("1 burst(s) were due before the first one heard, and 2 after")


def test_swapped_i_and_q_are_decoded_and_said_to_be():
    samples = turned(sent(Traffic().bursts(0.25, seed=0)), 9_000, RATE_HZ)
    assert not reading(samples).iq_swapped
    found = reading(samples.imag + 1j * samples.real)
    assert (found.good_bursts, found.iq_swapped, "mirrored" in found.notes[0]) == (4, True, True)
    assert found.offset_hz == pytest.approx(-9_000, abs=5)


def test_a_channel_is_found_beside_a_carrier_and_chosen_among_two():
    near, far = (sent(Traffic(ident=name).bursts(0.25, seed=0)) for name in ("NEAR", "FAR"))
    samples = turned(near, -25_000, RATE_HZ) + turned(far / 10, 50_000, RATE_HZ)
    samples += turned(np.full(len(near), 5), 25_000, RATE_HZ) + noise(len(near), 0.005)
    assert reading(samples).idents == ("NEAR",)
    assert reading(samples, near_hz=46_000).idents == ("FAR",)


@pytest.mark.parametrize("kind", ["noise", "silence", "carrier", "8PSK", "short"])
def test_no_burst_is_found_where_there_is_none(kind):
    samples = {
        "noise": lambda: noise(48_000, 1),
        "silence": lambda: np.zeros(9_000, np.complex64),
        "carrier": lambda: turned(np.ones(9_000), 1_000, 48_000),
        "8PSK": lambda: transmitted(np.random.default_rng(0).integers(8, size=5_000), 48e3, 0, 0.5),
        "short": lambda: noise(10, 1),
    }[kind]()
    assert receive(samples, 48_000, Pulse()).bursts == []


def test_the_formula_of_the_benchmark_gives_the_closed_form_for_two_phases():
    assert theory_bit_error_rate(7, phases=2) == pytest.approx(np.exp(-(10**0.7)) / 2, rel=1e-6)


def test_the_formula_of_the_benchmark_agrees_with_an_ideal_detector():
    sent_steps = np.random.default_rng(1).integers(8, size=300_000)
    symbols = np.exp(1j * np.pi / 4 * sent_steps.cumsum()) + noise(300_000, (3 * 10) ** -0.5)
    steps = np.rint(np.angle(symbols[1:] / symbols[:-1]) * 4 / np.pi).astype(int) % 8
    wrong = np.bitwise_count((steps ^ steps >> 1) ^ (sent_steps ^ sent_steps >> 1)[1:])
    assert wrong.mean() / 3 == pytest.approx(theory_bit_error_rate(10), rel=0.04)


def test_the_bit_error_rate_is_within_1_5_db_of_theory():
    rate, missed = measured_bit_error_rate(11, duration_s=1)
    assert missed == 0
    assert theory_bit_error_rate(11.3) < rate < theory_bit_error_rate(11 - 1.5)
