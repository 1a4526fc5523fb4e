"""What an analyser at the receiver's place can prove of the rig (SM.1140 §4.3)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from instruments.notes import Note
from instruments.quantities import Carrier, Trace
from instruments.rig.levels import paths
from instruments.rig.rig import Rig
from instruments.rig.stimulus import ProofFailed, Stimulus
from instruments.roles import SpectrumAnalyser, Sweep
from instruments.signals.spectrum import FIGURE_SWEEP, average_trace, occupied_width_hz
from procedures.model.findings import Finding, Kind, Subject, tenths
from procedures.model.points import Point, TestKind
from procedures.sm1140.rig import NOISE_FLOOR_DBM_PER_HZ

SETTLE_S = 0.5  # chosen
WEAK_DBM = -30.0  # chosen: weak enough for the analyser to run with no attenuation
TWO_TONE_DBM = 5.0  # chosen: just over the highest level that ICAO's B1 formula asks for
PRODUCT_UNDER_WANTED_DB = 24  # SM.1009's co-channel ratio of 14 dB, and a chosen 10 dB to spare
WIDTH_TOLERANCE = 0.10  # chosen: of the 99 % bandwidth
MOST_OFF_HZ = 5_000  # chosen: the error allowed in a carrier's frequency
SPECTRUM_HZ = 105_000_000  # chosen: clear of the notches


@dataclass(frozen=True)
class Spectrum:
    """An analyser's trace, and what it shows. Only an FM spectrum has a `carrier`.

    `product_dbm` is the rig's own product, scaled to carriers of 0 dBm, if it is too strong.
    """

    name: str
    trace: Trace
    finding: Finding | None = None
    carrier: Carrier | None = None
    product_dbm: float | None = None
    failure: ProofFailed | None = None


def measure_spectra(
    rig: Rig, analyser: SpectrumAnalyser, points: Sequence[Point], for_figures: bool
) -> Iterator[Spectrum]:
    """Measure one stage's noise, product and FM spectra. `for_figures` averages as Fig. 3 does."""

    def sweep(stimulus: Stimulus, settings: Sweep) -> Trace:
        return rig.observe(stimulus, SETTLE_S, lambda: analyser.sweep(settings), "analyser")

    stimulus = _at(rig, max(points, key=_clearance_hz), WEAK_DBM, modulated=False)
    yield _noise_floor(sweep(stimulus, _around_channel(stimulus, 20_000, 1000, 0)), stimulus.path)
    pairs = [p for p in points if p.test is TestKind.B1 and len(p.carriers_hz) == 2]
    if pairs:
        point = max(pairs, key=_clearance_hz)
        stimulus = _at(rig, point, TWO_TONE_DBM, modulated=False)
        near = padded = sweep(stimulus, _around_channel(stimulus, 5000, 100, 10))
        if for_figures or near.level_dbm.max() > point.spec.reference_dbm - PRODUCT_UNDER_WANTED_DB:
            padded = sweep(stimulus, _around_channel(stimulus, 5000, 100, 20))
            yield Spectrum("intermodulation-padded", padded)
        yield _intermodulation(point, stimulus, near, padded)
    for alone in _modulated_carriers(rig, points):
        settings = replace(FIGURE_SWEEP, centre_hz=alone.carriers[0].frequency_hz)
        yield _spectrum(
            alone, sweep(alone, settings if for_figures else replace(settings, count=12))
        )


def _clearance_hz(point: Point) -> int:
    return abs(point.wanted_hz - point.carriers_hz[0])


def _at(rig: Rig, point: Point, level_dbm: float, modulated: bool) -> Stimulus:
    point = replace(point, offsets_db=())
    level_dbm = min(level_dbm, math.floor(rig.level_range_dbm(point.stimulus(0))[1]))
    if not modulated:
        point = replace(point, modulations=(None,) * len(point.carriers_hz))
    return replace(point.stimulus(level_dbm), wanted=None)


def _around_channel(stimulus: Stimulus, span_hz: int, width_hz: int, padding_db: int) -> Sweep:
    centre_hz = stimulus.channel.frequency_hz
    return Sweep(centre_hz, span_hz, width_hz, width_hz, padding_db - 10, padding_db, count=4)


def _noise_floor(trace: Trace, path: str) -> Spectrum:
    # The median ignores a carrier in the span. 30 dB converts the 1 kHz bandwidth to 1 Hz.
    density = float(np.median(trace.level_dbm)) - 30
    passed = density <= NOISE_FLOOR_DBM_PER_HZ
    note = Note(
        "noise_floor",
        "the noise measures {found:.1f} dBm/Hz, the analyser's own included; at most "
        "{due:g} is due",
        found=tenths(density),
        due=NOISE_FLOOR_DBM_PER_HZ,
    )
    found = Finding(Subject(Kind.RIG_NOISE, path=path), passed, note)
    return Spectrum(f"noise-{path}", trace, found)


def _intermodulation(point: Point, stimulus: Stimulus, near: Trace, padded: Trace) -> Spectrum:
    """Judge the product on the channel. The analyser's own falls with 10 dB more attenuation."""
    product_dbm, again_dbm = float(near.level_dbm.max()), float(padded.level_dbm.max())
    allowed_dbm = point.spec.reference_dbm - PRODUCT_UNDER_WANTED_DB
    passed: bool | None = product_dbm <= allowed_dbm
    in_the_noise = product_dbm < float(np.median(near.level_dbm)) + 10
    if not passed and (in_the_noise or again_dbm < product_dbm - 3):
        passed = None
    level_dbm = stimulus.carriers[0].level_dbm
    values = {"level": level_dbm, "found": tenths(product_dbm), "due": allowed_dbm}
    text = (
        "two carriers of {level:+g} dBm put at most {found:.1f} dBm on the channel; "
        "{due:g} is allowed"
    )
    note = Note("product", text, **values)
    if passed is None:
        text = (
            "the analyser's own product, {found:.1f} dBm, hides the rig's: put a channel "
            "filter before it"
        )
        note = Note("own_product", text, **values)
    found = Finding(Subject(Kind.RIG_PRODUCT), passed, note)
    from_0_dbm = product_dbm - 3 * level_dbm if passed is False else None
    return Spectrum("intermodulation", near, found, None, from_0_dbm)


def _modulated_carriers(rig: Rig, points: Sequence[Point]) -> list[Stimulus]:
    """Each generator with each of its modulations, alone and clear of the notches."""
    found: dict[tuple[int, float], Stimulus] = {}
    for point in points:
        for index, modulation in enumerate(point.modulations):
            if modulation and (index, modulation.multiple) not in found:
                carriers = (Carrier(SPECTRUM_HZ, 0.0, modulation),)
                alone = replace(
                    point.wanted_only,
                    wanted=None,
                    carriers=carriers,
                    idle_ports=index,
                    probing=True,
                )
                level_dbm = min(0, math.floor(rig.level_range_dbm(alone)[1]))
                carriers = (Carrier(SPECTRUM_HZ, level_dbm, modulation),)
                found[index, modulation.multiple] = replace(alone, carriers=carriers)
    return [found[key] for key in sorted(found)]


def _spectrum(alone: Stimulus, trace: Trace) -> Spectrum:
    carrier = alone.carriers[0]
    ((port, path),) = paths(alone)
    assert carrier.modulation
    name = f"spectrum-{path}-{carrier.modulation.deviation_khz:g}khz"
    subject = Subject(Kind.DEVIATION, path=path)
    width_khz = occupied_width_hz(trace) / 1e3
    due_khz = occupied_width_hz(average_trace(carrier.modulation)) / 1e3
    power = 10 ** (trace.level_dbm / 10)
    off_hz = float(power @ trace.frequency_hz / power.sum()) - carrier.frequency_hz
    if abs(width_khz / due_khz - 1) > WIDTH_TOLERANCE:
        what = Note(
            "wrong_spectrum",
            "expected 99 % of the power of {modulation} in {due:.0f} kHz, and saw it in "
            "{found:.0f} kHz. Look at the noise source of {port}. Adjust its audio level, not the "
            "deviation.",
            modulation=str(carrier.modulation),
            due=due_khz,
            found=width_khz,
            port=port,
        )
        return Spectrum(name, trace, None, carrier, None, ProofFailed(subject, what))
    if abs(off_hz) > MOST_OFF_HZ:
        what = Note(
            "off_frequency",
            "expected {mhz} MHz, and saw it {khz:+.0f} kHz off. Look at the frequency "
            "reference of {port}.",
            mhz=carrier.frequency_hz / 1e6,
            khz=off_hz / 1e3,
            port=port,
        )
        return Spectrum(name, trace, None, carrier, None, ProofFailed(subject, what))
    text = "99 % of the power is in {found:.0f} kHz; {due:.0f} is due"
    note = Note("spectrum", text, found=tenths(width_khz), due=tenths(due_khz))
    return Spectrum(name, trace, Finding(subject, True, note), carrier)
