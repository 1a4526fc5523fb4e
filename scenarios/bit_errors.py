"""The bit error rate of the GBAS demodulator in white noise: by theory, and as simulated."""

import numpy as np
from scipy import integrate

from instruments.signals.vdb.burst import PREAMBLE
from instruments.signals.vdb.pulse import Pulse
from instruments.signals.vdb.traffic import Traffic
from instruments.signals.vdb.tuner import receive
from instruments.signals.vdb.waveform import RATE_HZ, SLOT_S, SLOT_SAMPLES, slotted

BIT_RATE_HZ = 31_500
OFFSET_HZ = 1_234


def theory_bit_error_rate(eb_n0_db: float, phases: int = 8) -> float:
    """Gray-coded M-DPSK with differential detection.

    From the distribution of the phase between two noisy vectors: Pawula, Rice and Roberts,
    IEEE Trans. Commun. COM-30 (8), 1982, p. 1828.
    """
    bits = phases.bit_length() - 1
    es_n0 = bits * 10 ** (eb_n0_db / 10)

    def beyond(angle: float) -> float:
        """The chance that the phase error lies between `angle` and π."""

        def density(t: float) -> float:
            distance = 1 - np.cos(angle) * np.cos(t)
            return np.exp(-es_n0 * distance) / distance

        return np.sin(angle) / (4 * np.pi) * integrate.quad(density, -np.pi / 2, np.pi / 2)[0]

    gray = [step ^ step >> 1 for step in range(phases)]
    wrong_bits = 0.0
    for steps in range(1, phases // 2 + 1):
        near, far = (2 * steps - 1) * np.pi / phases, min((2 * steps + 1) * np.pi / phases, np.pi)
        differing = np.mean([(gray[n] ^ gray[n - steps]).bit_count() for n in range(phases)])
        wrong_bits += 2 * (beyond(near) - beyond(far)) * differing
    return wrong_bits / bits


def measured_bit_error_rate(eb_n0_db: float, duration_s: float) -> tuple[float, float]:
    """The rate before any correction, and the share of bursts that gave no bits to count.

    The receiver is told nothing: it finds the carrier, the bursts and their timing itself.
    """
    bursts = Traffic().bursts(duration_s, seed=1)
    clean = slotted(bursts, Pulse(), start_us=137).samples
    power = np.mean(np.abs(clean.reshape(-1, SLOT_SAMPLES)[:, 500:-500]) ** 2, dtype=float)
    noise_power = power / BIT_RATE_HZ / 10 ** (eb_n0_db / 10) * RATE_HZ
    noise = np.random.default_rng(2).normal(0, np.sqrt(noise_power / 2), 2 * len(clean))
    turns = np.exp(2j * np.pi * OFFSET_HZ / RATE_HZ * np.arange(len(clean)))
    samples = (clean * turns + noise.view(complex)).astype(np.complex64)
    wrong = [
        burst.bits != bursts[round(burst.start_s / SLOT_S)][len(PREAMBLE) :][: len(burst.bits)]
        for burst in receive(samples, RATE_HZ, Pulse()).bursts
        if burst.content.header
    ]
    return float(np.concatenate(wrong).mean()), 1 - len(wrong) / len(bursts)
