"""The DDM or the radial in a recording of AM audio."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instruments.quantities import Floats
from instruments.signals.breaks import Stretches, localizer_stretches, vor_stretches
from instruments.signals.clipping import clipped_share, intermodulated
from instruments.signals.demodulators import (
    READINGS_PER_S,
    Discriminator,
    LocalizerDemodulator,
    LocalizerTones,
    VorDemodulator,
)
from instruments.signals.filters import Audio, Phasors
from instruments.signals.navigation import (
    LOCALIZER_SDM,
    LOCALIZER_TONES_HZ,
    VOR_DEVIATION_HZ,
    VOR_SUBCARRIER_HZ,
    VOR_TONE_HZ,
)
from instruments.signals.tones import LowSpectrum, Tone

SHORTEST_S = 0.4
SHORTEST_UNBROKEN_S = 0.2
LOWEST_LOCALIZER_RATE_HZ = 1_000
LOWEST_VOR_RATE_HZ = 22_000
TOLERANCE = 0.025  # tones are measured this far from nominal
SEARCHED = 0.05  # wider, so that a tone just outside is not taken for one at the edge
FOUND_DB = 14.0
CONFIRMED_DB = 7.0  # for the weaker localizer tone, whose frequency the stronger one gives
STRAY_TONES_HZ = (30, 50, 60, 100, 120)  # a VOR, and mains hum
LOWEST_SDM = 0.1
STEADY_DDM = 0.005
STEADY_DEG = 1.0

_DDM_IN_DOUBT = "The DDM may be off by far more than its uncertainty."

Indices = NDArray[np.intp]


class NotMeasurable(Exception):
    """The audio holds no signal that can be measured. The message says what is missing."""


@dataclass(frozen=True)
class LocalizerReading:
    """`sdm` is None where it had to be assumed. The uncertainty is 2σ, from noise alone."""

    ddm: float
    uncertainty_ddm: float
    sdm: float | None
    tone_90_hz: float
    tone_150_hz: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class VorReading:
    """The depths are None without a carrier level. The uncertainty is 2σ, from noise alone."""

    bearing_deg: float
    uncertainty_deg: float
    variable_depth: float | None
    subcarrier_depth: float | None
    tone_hz: float
    subcarrier_hz: float
    deviation_hz: float
    notes: tuple[str, ...]


def measure_localizer(audio: Audio, rate_hz: float) -> LocalizerReading:
    audio, level = _prepared(audio, rate_hz, LOWEST_LOCALIZER_RATE_HZ)
    stretches = localizer_stretches(audio, rate_hz)
    spectrum = LowSpectrum(_longest(stretches, audio, rate_hz), rate_hz)
    tones_hz, both_heard = _localizer_tones(spectrum)
    tones = LocalizerDemodulator(rate_hz, tones_hz)(audio)
    seconds = _unbroken_seconds(stretches, len(tones.carrier))
    level += float(tones.carrier[np.concatenate(seconds)].mean())
    m90, m150 = _in_phase(tones.tone_90, seconds), _in_phase(tones.tone_150, seconds)
    tone_sum = float(np.mean(m90 + m150))
    sdm = tone_sum / abs(level) if abs(level) > tone_sum else None
    nominal = sdm is not None and abs(sdm / LOCALIZER_SDM - 1) <= 0.1
    if not (both_heard or nominal):
        raise NotMeasurable("only one of the 90 and 150 Hz tones stands above the noise")
    if sdm is not None and sdm < LOWEST_SDM:
        raise NotMeasurable(f"the tones modulate the carrier by only {sdm:.1%}, not 40%")
    readings = (m90 - m150) / (tone_sum / (sdm or LOCALIZER_SDM))
    ddm, notes = float(readings.mean()), _break_notes(stretches, rate_hz)
    if clipping := _clipping(stretches, audio):
        notes.append(f"{clipping}. {_DDM_IN_DOUBT} Record at a lower level.")
    elif _out_of_phase(tones, seconds):
        notes.append(f"The tones' phase is unsteady, as when samples are lost. {_DDM_IN_DOUBT}")
    elif intermodulated(spectrum, tones_hz):
        notes.append(f"The tones are distorted, as when audio is clipped. {_DDM_IN_DOUBT}")
    if sdm is None:
        notes.append(
            "The audio has no DC, so the carrier level is unknown. The DDM assumes an SDM of 0.4 "
            "and the same audio gain at 90 and 150 Hz."
        )
    elif not nominal:
        notes.append(
            f"The SDM is {sdm:.3f}, not 0.4. If noise or an offset in the recording is the cause, "
            f"the DDM is off in proportion, and would be {ddm * LOCALIZER_SDM / sdm:+.3f}."
        )
    if (swing := _swing(readings)) > STEADY_DDM:
        notes.append(f"The DDM moves by {swing:.3f} during the recording. This is its mean.")
    return LocalizerReading(ddm, _uncertainty(readings), sdm, *tones_hz, tuple(notes))


def measure_vor(audio: Audio, rate_hz: float) -> VorReading:
    audio, level = _prepared(audio, rate_hz, LOWEST_VOR_RATE_HZ)
    stretches = vor_stretches(audio, rate_hz)
    longest = _longest(stretches, audio, rate_hz)
    tone = LowSpectrum(longest, rate_hz).tone_near(VOR_TONE_HZ, SEARCHED)
    _require(tone, VOR_TONE_HZ, "30 Hz tone")
    subcarrier_hz, deviation_hz = _subcarrier(longest, rate_hz)
    tones = VorDemodulator(rate_hz, tone.frequency_hz, subcarrier_hz)(audio)
    seconds = _unbroken_seconds(stretches, len(tones.carrier))
    kept = np.concatenate(seconds)
    variable = float(_in_phase(tones.variable, seconds).mean())
    subcarrier = float(tones.subcarrier[kept].mean())
    level += float(tones.carrier[kept].mean())
    radials = tones.radial[kept]
    radial = radials.mean()
    if variable < 0.05 * subcarrier:
        raise NotMeasurable("the 30 Hz tone is far too weak beside the subcarrier")
    if abs(radial) < 0.7 * np.abs(radials).mean():
        raise NotMeasurable("the two 30 Hz signals do not keep a steady phase")
    errors_deg = np.degrees((radials / radial).imag)
    has_carrier, notes = abs(level) > variable + subcarrier, _break_notes(stretches, rate_hz)
    if clipping := _clipping(stretches, audio):
        notes.append(
            f"{clipping}. The depths are wrong, and the radial may be. Record at a lower level."
        )
    if not has_carrier:
        notes.append(
            "The audio has no DC. The radial assumes that the audio is not inverted (180°), and "
            "that its coupling does not shift 30 Hz (a 1 Hz high-pass takes off 1.9°)."
        )
    elif level < 0:
        radial = -radial
        notes.append("The carrier level is negative, so the audio was taken as inverted.")
    if (swing := _swing(errors_deg)) > STEADY_DEG:
        notes.append(f"The radial moves by {swing:.1f}° during the recording. This is its mean.")
    return VorReading(
        float(np.angle(radial, deg=True) + 360) % 360,
        _uncertainty(errors_deg),
        variable / abs(level) if has_carrier else None,
        subcarrier / abs(level) if has_carrier else None,
        tone.frequency_hz,
        subcarrier_hz,
        deviation_hz,
        tuple(notes),
    )


def _prepared(audio: Audio, rate_hz: float, lowest_rate_hz: int) -> tuple[Audio, float]:
    """The audio less its DC, and that DC, both scaled so that no unit can overflow."""
    if rate_hz < lowest_rate_hz:
        raise NotMeasurable(f"the sample rate is {rate_hz:g} Hz, and {lowest_rate_hz} is needed")
    if len(audio) < SHORTEST_S * rate_hz:
        raise NotMeasurable(f"it lasts {len(audio) / rate_hz:.2f} s, and {SHORTEST_S} s is needed")
    if audio.min() == audio.max():
        raise NotMeasurable("it is silent")
    scaled = np.asarray(audio / np.abs(audio).max(), np.float32)
    level = float(scaled.mean(dtype=float))
    return scaled - level, level


def _longest(stretches: Stretches, audio: Audio, rate_hz: float) -> Audio:
    """Frequencies are measured here, because a jump in phase splits a spectral line."""
    longest = max(stretches.pieces(audio), key=len, default=audio[:0])
    if len(longest) < SHORTEST_UNBROKEN_S * rate_hz:
        raise NotMeasurable(
            f"it breaks, as when samples are lost, and no piece lasts {SHORTEST_UNBROKEN_S} s"
        )
    return longest


def _break_notes(stretches: Stretches, rate_hz: float) -> list[str]:
    if not stretches.broken:
        return []
    places = [f"{sample / rate_hz:.1f} s" for sample in stretches.break_samples]
    more = f" and {len(places) - 3} more places" if len(places) > 3 else ""
    return [
        f"The signal breaks at {', '.join(places[:3])}{more}, as when samples are lost. "
        f"This is the reading of the unbroken {math.floor(100 * stretches.kept_share)}%."
        + " Others may be hidden, which the uncertainty does not cover."
        * (len(places) > 1)
    ]


def _clipping(stretches: Stretches, audio: Audio) -> str | None:
    share = clipped_share(np.concatenate(stretches.pieces(audio)))
    return f"The audio is clipped in {share:.1%} of its samples" if share else None


def _localizer_tones(spectrum: LowSpectrum) -> tuple[tuple[float, float], bool]:
    """The two frequencies, and whether both tones were heard."""
    found = {hz: spectrum.tone_near(hz, SEARCHED) for hz in LOCALIZER_TONES_HZ}
    weak_hz, strong_hz = sorted(found, key=lambda hz: found[hz].amplitude)
    strong = found[strong_hz]
    _require(strong, strong_hz, "90 or 150 Hz tone")
    for stray_hz in STRAY_TONES_HZ:
        if spectrum.tone_near(stray_hz, TOLERANCE).amplitude > strong.amplitude:
            raise NotMeasurable(f"a {stray_hz} Hz tone is stronger than those at 90 and 150 Hz")
    faintest = 0.01 * strong.amplitude
    if found[weak_hz].over_noise_db >= FOUND_DB and found[weak_hz].amplitude > faintest:
        _require(found[weak_hz], weak_hz, f"{weak_hz:g} Hz tone")
        return (found[90].frequency_hz, found[150].frequency_hz), True
    speed = strong.frequency_hz / strong_hz
    weak = spectrum.tone_near(speed * weak_hz, 0.0)
    heard = weak.over_noise_db >= CONFIRMED_DB and weak.amplitude > faintest
    return (speed * LOCALIZER_TONES_HZ[0], speed * LOCALIZER_TONES_HZ[1]), heard


def _subcarrier(audio: Audio, rate_hz: float) -> tuple[float, float]:
    """Its centre and its deviation."""
    centre_hz = VOR_SUBCARRIER_HZ
    for _ in range(2):
        discriminator = Discriminator(rate_hz, centre_hz)
        frequency_hz = discriminator(audio)[1]
        centre_hz += float(np.average(frequency_hz, weights=np.hanning(len(frequency_hz))))
    reference = LowSpectrum(frequency_hz, discriminator.rate_hz).tone_near(VOR_TONE_HZ, SEARCHED)
    if reference.over_noise_db < FOUND_DB or reference.amplitude < VOR_DEVIATION_HZ / 4:
        raise NotMeasurable(
            "there is no 9,960 Hz subcarrier with 30 Hz FM (the audio must reach 10.6 kHz)"
        )
    return centre_hz, reference.amplitude


def _require(tone: Tone, nominal_hz: float, name: str) -> None:
    if tone.over_noise_db < FOUND_DB:
        raise NotMeasurable(f"no {name} stands above the noise")
    if abs(tone.frequency_hz / nominal_hz - 1) > TOLERANCE:
        raise NotMeasurable(f"no {name} lies within {TOLERANCE:.1%} of its frequency")


def _seconds(count: int) -> list[Indices]:
    return np.array_split(np.arange(count), max(1, count // READINGS_PER_S))


def _unbroken_seconds(stretches: Stretches, count: int) -> list[Indices]:
    """`count` may differ by one from that of the stretches, which were found at nominal tones."""
    runs = [np.arange(count)[run] for run in stretches.runs]
    return [run[second] for run in runs for second in _seconds(len(run))]


def _in_phase(phasors: Phasors, seconds: list[Indices]) -> Floats:
    """Amplitudes along each second's mean phase, which noise does not inflate as it does |z|."""
    pieces = (phasors[second] for second in seconds)
    return np.concatenate([(z * np.exp(-1j * np.angle(z.mean()))).real for z in pieces])


def _out_of_phase(tones: LocalizerTones, seconds: list[Indices]) -> bool:
    """Breaks too many to tell apart scatter the phase, where noise scatters the amplitude too."""
    both = (tones.tone_90, tones.tone_150)
    amplitudes = np.abs(both)[:, np.concatenate(seconds)]
    in_phase = np.array([_in_phase(tone, seconds) for tone in both])
    across = np.mean(amplitudes**2 - in_phase**2)
    along = np.mean(np.diff(amplitudes) ** 2) / 2
    few = 1 + 15 / amplitudes.shape[1]
    return bool(across > 3 * few * along and in_phase.sum() < 0.995 * amplitudes.sum())


def _uncertainty(readings: Floats) -> float:
    """Neighbours overlap and correlate by 1/6, which makes the mean's variance 4/3 as large."""
    return 2 * float(readings.std(ddof=1)) * math.sqrt(4 / 3 / len(readings))


def _swing(readings: Floats) -> float:
    """The range of the one-second means, or 0 if noise explains it."""
    seconds = [readings[second] for second in _seconds(len(readings))]
    swing = float(np.ptp([second.mean() for second in seconds]))
    return swing if swing > 3.5 * np.median([_uncertainty(second) for second in seconds]) else 0.0
