"""Where a recording lost samples or its signal, found from jumps in the demodulated tones.

A jump must stand out from the noise, and be large enough to matter: each is taken as a share of
the tones' amplitude.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from instruments.quantities import Floats
from instruments.signals.demodulators import LocalizerDemodulator, VorDemodulator
from instruments.signals.filters import Audio, Phasors

SMALLEST_JUMP = 0.03
JUMP_SIGMAS = 6.0
SILENT = 0.02
LOST = 0.5  # a stretch this much weaker than the signal is a gap
SHORTEST_STRETCH = 3  # readings
AVERAGED = 6  # readings on each side of a jump that noise hides

Marks = NDArray[np.bool_]


@dataclass(frozen=True)
class Stretches:
    """The unbroken runs among `count` readings, which are `hop` samples apart and two hops long."""

    runs: tuple[slice, ...]
    count: int
    hop: int

    @property
    def broken(self) -> bool:
        return self.runs != (slice(0, self.count),)

    @property
    def kept_share(self) -> float:
        return sum(run.stop - run.start for run in self.runs) / self.count

    @property
    def break_samples(self) -> list[int]:
        """Where each break begins, to about a hop."""
        starts = [(run.stop + 2) * self.hop for run in self.runs if run.stop < self.count]
        return starts if self.runs and self.runs[0].start == 0 else [0, *starts]

    def pieces(self, audio: Audio) -> list[Audio]:
        """Less the outer half hops, where a break has too little weight to show."""
        if not self.broken:
            return [audio]
        inner = audio[self.hop // 2 :]
        return [inner[run.start * self.hop : run.stop * self.hop] for run in self.runs]


def localizer_stretches(audio: Audio, rate_hz: float) -> Stretches:
    """A change of DDM is no break: it moves neither the phases nor the sum of the tones."""
    demodulator = LocalizerDemodulator(rate_hz)
    tones = demodulator(audio)
    strength = np.abs(tones.tone_90) + np.abs(tones.tone_150)
    jumps = _Jumps(strength / 2)
    marks = jumps.in_phase(tones.tone_90) | jumps.in_phase(tones.tone_150)
    marks |= jumps.in_level(strength / 2) | jumps.in_level(tones.carrier)
    return Stretches(jumps.runs_between(marks), len(strength), demodulator.hop)


def vor_stretches(audio: Audio, rate_hz: float) -> Stretches:
    """A change of radial is no break: it turns only one of the two 30 Hz signals."""
    demodulator = VorDemodulator(rate_hz)
    tones = demodulator(audio)
    strength = np.abs(tones.variable)
    jumps = _Jumps(strength)
    marks = jumps.in_phase(tones.variable)
    marks &= _Jumps(np.abs(tones.reference_hz)).in_phase(tones.reference_hz)
    marks |= jumps.in_level(strength) | jumps.in_level(tones.subcarrier)
    marks |= jumps.in_level(tones.carrier)
    return Stretches(jumps.runs_between(marks), len(strength), demodulator.hop)


class _Jumps:
    """Marks the readings on both sides of a jump."""

    def __init__(self, strength: Floats) -> None:
        self._strength = strength
        # The highest strength that lasts, so that neither a click nor a long silence sets it.
        self._full = float(sliding_window_view(strength, SHORTEST_STRETCH).min(axis=1).max())
        self._silent = strength < SILENT * self._full
        self._heard = ~(self._silent[1:] | self._silent[:-1])

    def in_level(self, levels: Floats) -> Marks:
        return _both_sides(self._outliers(np.diff(levels), self._heard, SMALLEST_JUMP))

    def in_phase(self, phasors: Phasors) -> Marks:
        turns = phasors[1:] * phasors[:-1].conj()
        found = self._outliers(_arcs(turns), self._heard, SMALLEST_JUMP)
        if len(turns) > 5 * AVERAGED and not found.any():
            still = phasors * np.exp(-1j * np.angle(turns.sum()) * np.arange(len(phasors)))
            means = np.convolve(still, np.ones(AVERAGED) / AVERAGED, "valid")
            arcs = _arcs(means[AVERAGED + 2 :] * means[: -AVERAGED - 2].conj())
            hidden = self._outliers(arcs, np.full(len(arcs), True), 8 * SMALLEST_JUMP)
            found = np.pad(hidden, AVERAGED)
        return _both_sides(found)

    def runs_between(self, marks: Marks) -> tuple[slice, ...]:
        edges = np.flatnonzero(np.diff(~(marks | self._silent), prepend=False, append=False))
        runs = [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
        runs = [run for run in runs if run.stop - run.start >= SHORTEST_STRETCH]
        means = [self._strength[run].mean() for run in runs]
        least = LOST * max(means, default=0)
        return tuple(run for run, mean in zip(runs, means, strict=True) if mean >= least)

    def _outliers(self, steps: Floats, heard: Marks, smallest: float) -> Marks:
        if not heard.any():
            return ~heard
        apart = np.abs(steps - np.median(steps[heard]))
        sigma = 1.48 * np.median(apart[heard])
        few = 1 + 15 / heard.sum()  # a few readings give only a rough sigma
        return np.asarray(apart > max(JUMP_SIGMAS * few * sigma, smallest * self._full))


def _arcs(turns: Phasors) -> Floats:
    """How far a phasor went round, beyond the steady turning of a tone that is off frequency."""
    angles = np.angle(turns * np.exp(-1j * np.angle(turns.sum())))
    return np.asarray((angles - np.median(angles)) * np.sqrt(np.abs(turns)))


def _both_sides(steps: Marks) -> Marks:
    return np.asarray(np.append(steps, False) | np.append(False, steps))
