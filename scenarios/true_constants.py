"""SM.1009's constants of the two formula receivers, derived by hand from their files.

A dwell trips when σ² = σ0² + 2.25² x reaches (σ0 + 2.25)², so at x = 1 + 2 σ0 / 2.25, where x is
the interference over that which `co_channel_db` names. σ0 holds the receiver's own noise, which
counts at the lowest wanted level, so each constant is the mean over the levels measured.
"""

import math
import tomllib
from dataclasses import dataclass
from statistics import fmean

from harness.config.toml_file import locate


@dataclass(frozen=True)
class Receiver:
    co_channel_db: float
    intercept_dbm: dict
    slope_db: float
    output_noise_ua: float
    noise_figure_db: float
    bandwidth_khz: float
    skirt_db: float
    overload_dbm: float
    overload_order: float
    tuned: bool


def read_receiver(name):
    file = tomllib.loads(locate(name, "receivers").read_text(encoding="utf-8"))
    return Receiver(
        file["loc"]["co_channel_db"],
        {service: file[service]["intercept_dbm"] for service in ("loc", "vor")},
        file["selectivity"]["slope_db"],
        file["output_noise_ua"],
        file["noise_figure_db"],
        file["channel_filter"]["bandwidth_khz"],
        file["channel_filter"]["skirt_db"],
        file["desensitisation"]["level_dbm"],
        file["desensitisation"]["order"],
        file["selectivity"]["below"] == "channel",
    )


RECEIVERS = {name: read_receiver(name) for name in ("icao-1998", "montreal")}
REFERENCE_DBM = {"loc": -86, "vor": -79}
LOWEST_CHANNEL_MHZ = {"loc": 108.1, "vor": 108.2}
PROGRAMME_KHZ = 13.4
# 3.1 MHz under a localizer channel, a spurious response adds to the overload derived here.
SPUR_MHZ = (105.0, 106.0, 107.0)
RIG_NOISE_DBM_PER_HZ = -162


def db(ratio):
    return 10 * math.log10(ratio)


def trip_db(receiver, wanted_dbm):
    density = 10 ** (RIG_NOISE_DBM_PER_HZ / 10) + 10**-17.4 * 10 ** (receiver.noise_figure_db / 10)
    noise = (
        density * receiver.bandwidth_khz * 1e3 / 10 ** ((wanted_dbm - receiver.co_channel_db) / 10)
    )
    return db(1 + 2 * math.hypot(receiver.output_noise_ua, 2.25 * math.sqrt(noise)) / 2.25)


def share_db(receiver, offset_khz, deviations):
    """What the channel passes of a signal with this many times the programme's deviation."""
    filter_khz2 = (receiver.bandwidth_khz / 2.355) ** 2
    width_khz2 = filter_khz2 + (deviations * PROGRAMME_KHZ) ** 2
    core = math.sqrt((filter_khz2 + PROGRAMME_KHZ**2) / width_khz2)
    skirt = deviations**2 * 10 ** ((receiver.skirt_db - 0.18 * offset_khz) / 10)
    return db(core * math.exp(-(offset_khz**2) / 2 / width_khz2) + skirt)


def ratio_db(receiver, offset_khz, deviations, levels_dbm):
    trips_db = fmean(trip_db(receiver, level) for level in levels_dbm)
    return receiver.co_channel_db + share_db(receiver, offset_khz, deviations) - trips_db


def k_db(receiver, service, signals, reference_dbm):
    """The product, 3 N - 2 IP3 (+ 6 dB), stands at the protection ratio under the wanted signal.

    Only f1 is modulated, and 2 f1 - f2 doubles its deviation.
    """
    ratio = ratio_db(receiver, 0, {2: 2, 3: 1}[signals], [reference_dbm])
    return -2 * receiver.intercept_dbm[service] + 6.02 * (signals == 3) + ratio - reference_dbm


def correction_db(receiver, offset_khz):
    """The worse of two signals and three, all of them modulated."""
    return min(
        (share_db(receiver, 0, deviations) - share_db(receiver, offset_khz, deviations)) / 3
        for deviations in (math.sqrt(5), math.sqrt(3))
    )


def b2_dbm(receiver, service, fm_mhz, wanted_dbm):
    edge_mhz = LOWEST_CHANNEL_MHZ[service] if receiver.tuned else 108.1
    rise_db = wanted_dbm - REFERENCE_DBM[service] + trip_db(receiver, wanted_dbm)
    selectivity_db = 20 * math.log10(max(0.4, edge_mhz - fm_mhz) / 0.4)
    return receiver.overload_dbm + selectivity_db + rise_db / receiver.overload_order


def _fitted_and_true(each, receiver):
    service = each.service

    def levels_dbm(test, khz):
        used = (r.observation.point for r in each.residuals if r.use == "threshold")
        return [p.wanted_dbm for p in used if p.test == test and abs(p.offset_hz) == khz * 1e3]

    for khz, node in each.a1.items():
        # At 300 kHz the generator's own noise adds to the sidebands.
        if node.basis == "fitted" and khz <= 200:
            true = ratio_db(receiver, khz, 3 if khz else 1, levels_dbm("a1", khz))
            yield "A1 ratio", node, true, 1
    for khz, node in each.a2.items():
        if node.basis == "fitted":
            yield "A2 ratio", node, ratio_db(receiver, khz, 1, levels_dbm("a2", khz)), 1
    for signals, node in each.b1.k_db.items() if each.b1 else ():
        yield "K", node, k_db(receiver, service, signals, each.b1.reference_dbm), 3
    for khz, node in each.b1_offset.items():
        if khz:
            yield "offset correction", node, correction_db(receiver, khz), 1
    for mhz, node in each.b2.limits.items() if each.b2 else ():
        if not (service == "loc" and mhz in SPUR_MHZ):
            yield "B2 curve", node, b2_dbm(receiver, service, mhz, each.b2.reference_dbm), 1


def constant_errors_db(fit, name):
    """Name, error and uncertainty of each fitted constant, all in dB a signal."""
    for each in fit.result.services:
        for label, node, true, signals in _fitted_and_true(each, RECEIVERS[name]):
            if node.basis == "fitted":
                yield label, (node.value - true) / signals, node.uncertainty / signals
