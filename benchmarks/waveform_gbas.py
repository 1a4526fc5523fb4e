"""The waveform receiver on GBAS. Every result is simulated.

python -m benchmarks.waveform_gbas           bit errors against theory, sensitivity and speed
python -m benchmarks.waveform_gbas ratios    A1 and A2 beside M.1841
python -m benchmarks.waveform_gbas loop      what the 8 s programme loop does to an A1 ratio
python -m benchmarks.waveform_gbas plain     A1 again, at the full rate and by the full decoder
"""

import argparse
import math
import time
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy import optimize, signal

from benchmarks.vdb import LIMIT_DB
from instruments.quantities import Carrier, Channel, FmModulation, NavSignal, Programme, Service
from instruments.rig.budget import THERMAL_NOISE_DBM_PER_HZ
from instruments.signals.arb import LOOP_S, iq_waveform
from instruments.signals.vdb.demodulator import BASEBAND_RATE_HZ, demodulate
from instruments.signals.vdb.pulse import Pulse
from instruments.signals.vdb.traffic import Traffic
from instruments.signals.vdb.waveform import SYNC_RMS, slotted
from instruments.sim.scene import Scene
from instruments.sim.waveform import WaveformModel, WaveformReceiver
from instruments.sim.waveform.front_end import preselector_gain
from instruments.sim.waveform.vdb_decoder import coded_bits, detected_bits, good_bursts
from instruments.sim.waveform.vdb_strip import VdbStrip
from scenarios.bit_errors import BIT_RATE_HZ, theory_bit_error_rate

CUADRO_2_DB = {0: 14, 50: 7, 100: -4, 150: -19, 200: -38}
CUADRO_3_DB = {150: -41, 200: -50, 250: -59, 300: -68}
CHANNEL = Channel(Service.GBAS, 108_200_000)
REFERENCE_DBM = -72
FAILURE_RATE = 0.001
BATCH = 125
MODEL = WaveformModel()
STEREO = Programme(stereo=True)


def alone(wanted_dbm: float) -> Scene:
    return Scene(CHANNEL, NavSignal(CHANNEL, wanted_dbm))


def with_carrier(ratio_db: float, offset_khz: int, modulation: FmModulation | None) -> Scene:
    """The wanted signal is at the reference level, `ratio_db` over the carrier."""
    carrier = Carrier(
        CHANNEL.frequency_hz + 1000 * offset_khz, REFERENCE_DBM - ratio_db, modulation
    )
    return Scene(CHANNEL, NavSignal(CHANNEL, REFERENCE_DBM), (carrier,))


def a1_modulation(offset_khz: int) -> FmModulation:
    return FmModulation(STEREO, 3 if offset_khz else 1)


def lowest_db(
    scene_at: Callable[[float], Scene],
    bursts: int = 20_000,
    loops: Sequence[int] = (0,),
    rate: float = FAILURE_RATE,
) -> float:
    """The level or ratio under which too many bursts fail, by bisection to 0.1 dB."""

    def holds(scene: Scene) -> bool:
        rng, failed = np.random.default_rng(1), 0
        strips = [VdbStrip(MODEL, scene, rng, loop) for loop in loops]
        for batch in range(bursts // BATCH):
            failed += np.sum(~good_bursts(*strips[batch % len(strips)].bursts(BATCH)))
            if failed > rate * bursts:
                return False
        return True

    low, high = -120.0, 30.0
    while high - low > 0.1:
        middle = (low + high) / 2
        low, high = (low, middle) if holds(scene_at(middle)) else (middle, high)
    return (low + high) / 2


def ratio_db(offset_khz: int, modulation: FmModulation | None, **search) -> float:
    return lowest_db(lambda db: with_carrier(db, offset_khz, modulation), **search)


def in_channel(offset_khz: int, modulation: FmModulation) -> tuple[float, float]:
    """The mean and the peak power that reach the detector, in dB from the carrier's."""

    def powers(offset_khz: int, modulation: FmModulation | None) -> np.ndarray:
        carrier = Carrier(CHANNEL.frequency_hz + 1000 * offset_khz, -30, modulation)
        strip = VdbStrip(MODEL, Scene(CHANNEL, None, (carrier,)), np.random.default_rng(1))
        return np.abs(strip.bursts(1000)[1]) ** 2

    power = powers(offset_khz, modulation) / powers(0, None).mean()
    return 10 * math.log10(power.mean()), 10 * math.log10(power.max())


def noise() -> None:
    """Eb is from the burst's level and N0 from the noise figure, both at the input."""
    n0_dbm_per_hz = THERMAL_NOISE_DBM_PER_HZ + MODEL.noise_figure_db
    print("Eb/N0 dB   measured     theory   loss dB")
    losses_db = []
    for eb_n0_db in (8, 10, 12, 14, 16):
        scene = alone(eb_n0_db + n0_dbm_per_hz + 10 * math.log10(BIT_RATE_HZ))
        sent, symbols = VdbStrip(MODEL, scene, np.random.default_rng(1)).bursts(5_000)
        rate = np.mean(coded_bits(sent) != detected_bits(symbols))
        ideal_db = optimize.brentq(lambda db, rate=rate: theory_bit_error_rate(db) - rate, 0, 25)
        losses_db.append(eb_n0_db - ideal_db)
        print(
            f"{eb_n0_db:8}{rate:11.2e}{theory_bit_error_rate(eb_n0_db):11.2e}{losses_db[-1]:10.2f}"
        )
    level_dbm = lowest_db(alone)
    over_db = level_dbm - n0_dbm_per_hz
    print(
        f"One burst in 1,000 fails at {level_dbm:.1f} dBm, {over_db:.1f} dB over the noise in 1 Hz"
    )
    speed()
    if max(map(abs, losses_db)) > LIMIT_DB:
        raise SystemExit(f"More than {LIMIT_DB} dB from theory.")


def speed() -> None:
    receiver = WaveformReceiver(MODEL)
    for what, ratio, offset_khz, count in (
        ("The first burst with a new modulation", 0, 100, 1),
        ("with a new offset", 0, 150, 1),
        ("with a new level", 1, 150, 1),
        ("16,000 more, which take the bench 1,000 s", 1, 150, 16_000),
    ):
        started_s = time.process_time()
        receiver.decode(with_carrier(ratio, offset_khz, a1_modulation(offset_khz)), count)
        print(f"{what}: {1e3 * (time.process_time() - started_s):.0f} ms")


def ratios() -> None:
    a1, a2 = {}, {}
    for khz, limit_db in CUADRO_2_DB.items():
        modulation = a1_modulation(khz)
        mean_db, peak_db = in_channel(khz, modulation)
        a1[khz] = {
            "Cuadro 2": limit_db,
            "carrier above": ratio_db(khz, modulation),
            "carrier below": ratio_db(-khz, modulation),
            "mean in the channel": mean_db,
            "peak in the channel": peak_db,
        }
    print("A1 (dB), by kHz", pd.DataFrame(a1).round(1), sep="\n")
    for khz, limit_db in CUADRO_3_DB.items():
        a2[khz] = {
            "Cuadro 3": limit_db,
            "modulated": ratio_db(-khz, FmModulation(STEREO)),
            "unmodulated": ratio_db(-khz, None),
        }
    print("A2 with no notches (dB), by kHz", pd.DataFrame(a2).round(1), sep="\n")


def loop() -> None:
    table, loops = {}, range(16)
    for khz in (0, 100, 200):
        each = [ratio_db(khz, a1_modulation(khz), bursts=5_000, loops=[seed]) for seed in loops]
        table[khz] = {
            "the receiver's loop": each[0],
            "mean of 16 loops": np.mean(each),
            "σ": np.std(each, ddof=1),
            "lowest": min(each),
            "highest": max(each),
            "all 16 as one programme": ratio_db(
                khz, a1_modulation(khz), bursts=32_000, loops=loops
            ),
        }
    print("A1 (dB), by kHz", pd.DataFrame(table).round(1), sep="\n")


def plain() -> None:
    """The generators' own files, added and given to the decoder of `navbench signal measure`.

    It finds the carrier and the timing itself. It is slow, so this is at one failure in ten.
    """
    bursts = Traffic().bursts(LOOP_S, seed=1)
    wanted = signal.resample(slotted(bursts, Pulse()).samples / SYNC_RMS, BASEBAND_RATE_HZ * LOOP_S)
    table = {}
    for khz in CUADRO_2_DB:
        fm = iq_waveform(a1_modulation(khz))
        turns = np.exp(2j * np.pi * 1e3 * khz / fm.rate_hz * np.arange(len(fm.samples)))
        unwanted = signal.resample(fm.samples * turns, len(wanted))
        unwanted *= preselector_gain(MODEL, 1e3 * khz)

        def excess(db: float, unwanted: np.ndarray = unwanted) -> float:
            both = (wanted + 10 ** (-db / 20) * unwanted).astype(np.complex64)
            return 0.9 - sum(burst.content.good for burst in demodulate(both, Pulse())) / len(
                bursts
            )

        fast_db = ratio_db(khz, a1_modulation(khz), bursts=2_000, rate=0.1)
        full_db = optimize.bisect(excess, fast_db - 6, fast_db + 6, xtol=0.1)
        table[khz] = {"this receiver": fast_db, "the full decoder": full_db}
    print("A1 (dB) at one failure in ten, by kHz", pd.DataFrame(table).round(1), sep="\n")


def main() -> None:
    parts = {"noise": noise, "ratios": ratios, "loop": loop, "plain": plain}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, default="noise")
    parts[parser.parse_args().part]()


if __name__ == "__main__":
    main()
