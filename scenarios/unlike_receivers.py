"""GBAS and COM receivers that are unlike each other, and unlike the limits in shape."""

import math

import numpy as np

from harness.config.receiver import receiver_from
from scenarios.campaigns import random_receiver


def random_gbas_receiver(seed, awkward=True):
    """From some 7 dB worse than 47 CFR 87.151 to 8 dB better, and each is clean at -87 dBm.

    With `awkward`, about 6 in 10 have a floor of failures, runs of them, or hysteresis.
    """
    rng = np.random.default_rng([seed, 1841])
    between = _between(rng)
    table = {
        "intercept_dbm": between(4, 24),
        "noise_figure_db": between(12, 21),
        "bandwidth_khz": between(11, 18),
        "demodulator_loss_db": between(0.5, 2.5),
        "programme_db": between(0.3, 1.0),
        "upper_band_db": between(4, 12),
        "desensitisation": {
            "level_dbm": between(-9, 2),
            "order": between(1.3, 4),
            "selectivity": {"corner_mhz": between(0.3, 0.6), "slope_db": between(18, 26)},
        },
    }
    traits = {
        "floor_rate": math.exp(between(math.log(2e-5), math.log(3e-4))),
        "run_bursts": between(2, 8),
        "hysteresis_db": between(0.5, 3),
    }
    table |= {key: value for key, value in traits.items() if awkward and rng.random() < 0.27}
    return _with_table(seed, "gbas", table)


def random_com_receiver(seed, awkward=True):
    """From some 6 dB worse than -5 dBm to 10 dB better, and each has over 15 dB at -87 dBm.

    With `awkward`, about half have noise in bursts, levelling, or a gate of either kind.
    """
    rng = np.random.default_rng([seed, 1009])
    between = _between(rng)

    def selectivity():
        return {"below": "channel", "corner_mhz": between(1.6, 2.6), "slope_db": between(17, 23)}

    table = {
        "intercept_dbm": between(12, 34),
        "noise_figure_db": between(13, 21),
        "bandwidth_khz": between(13, 22),
        "narrow_bandwidth_khz": between(6.3, 8),
        "audio_v": math.exp(between(math.log(0.2), math.log(5))),
        "floor_db": between(50, 75),
        "distortion": between(0.01, 0.1),
        "squelch_dbm": between(-104, -95),
        "squelch_jitter_db": between(0.1, 0.8),
        "selectivity": selectivity(),
        "desensitisation": {
            "level_dbm": between(-19, -7),
            "order": between(1.3, 4),
            "selectivity": selectivity(),
        },
    }
    traits = {
        "clicks_per_s": (0.25, between(4, 40)),
        "levelling_db": (0.15, between(3, 15)),
        "gate_db": (0.15, between(3, 12)),
        "gate_without_tone": (0.1, True),
    }
    table |= {
        key: value for key, (chance, value) in traits.items() if awkward and rng.random() < chance
    }
    return _with_table(seed, "com", table)


def _between(rng):
    return lambda low, high: float(rng.uniform(low, high))


def _with_table(seed, service, table):
    name = f"{service}-{seed}"
    return receiver_from(random_receiver(seed).document | {"name": name, service: table}, name)
