"""How the proofs read a needle and its flag.

A known step of the guidance gives the needle's scale, its settling time and any hum on it.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from instruments.notes import Note
from instruments.quantities import FULL_TURN_UA, Floats, NavSignal, Samples
from instruments.rig.stimulus import ProofFailed, Stimulus
from procedures.model.findings import Estimate, Finding, Kind, References, Subject, tenths
from procedures.model.points import Point
from procedures.proofs.level_monitors import FlagMonitor, LevelMonitor, NoiseMonitor
from procedures.proofs.probes import Probes, Span, StimulusAt
from procedures.sm1140.deviation import (
    INTERVAL_S,
    MIN_SAMPLES,
    TWO_SIGMA_RISE_UA,
    DeviationSamples,
    deviation_of,
    read_needle,
)
from procedures.sm1140.thresholds import FLAG_S
from procedures.uncertainty.correlation import Correlation
from procedures.uncertainty.flag_scatter import FlagScatter

_SCALE_TOLERANCE = 0.10  # chosen: it moves an A1 threshold by 0.9 dB
_STRONG_DB = (16.0, 31.0)  # over the reference: the two higher wanted levels of SM.1140
_NOISIER_UA = 1.5  # chosen: beyond a doubling, since 2 s of a slow needle show little of its noise
_LEAST_SETTLING_S = 0.5  # chosen
_HUM_INTERVAL_S = 0.054  # chosen: at 50 ms, 50 Hz folds onto the edge of the band and 60 Hz onto DC
_MOST_HUM_RATIO = 1.12  # chosen: it moves an A1 threshold by 0.5 dB
_UNWATCHED_S = 0.1  # chosen: the generators are read back before the first sample
_WATCHES_S = (3.0, 12.0, 48.0)  # chosen: how long a step is watched, on each try


class Guidance(ABC):
    """How a service's wanted signal steers the needle."""

    centring_tolerance_ua: float

    @abstractmethod
    def deflected(self, wanted: NavSignal, side: int) -> NavSignal:
        """The same signal, steering a known amount to one side (+1) or to the other (-1)."""

    @abstractmethod
    def guidance_text(self, wanted: NavSignal) -> str: ...

    @abstractmethod
    def due_ua(self, wanted: NavSignal) -> float:
        """What a perfect receiver reads."""

    @abstractmethod
    def misreading(self, wanted: NavSignal, reading: DeviationSamples) -> Note | None:
        """What is wrong with this reading with no FM signal, if it is far from what is due."""


def _guidance(point: Point) -> Guidance:
    assert isinstance(point.spec, Guidance)
    return point.spec


def require_right_reading(point: Point, baseline: DeviationSamples) -> None:
    assert point.wanted_only.wanted
    if what := _guidance(point).misreading(point.wanted_only.wanted, baseline):
        raise ProofFailed(Subject(Kind.SCALE, point.service), what)


@dataclass(frozen=True, eq=False)
class NeedleProbes(Probes):
    output_kind, sensitivity_kind = Kind.SCALE, Kind.FLAG
    shares_capture_ratio = True  # a localizer and a VOR use the same AM detector

    def prove_output(self, known: References, taken: References) -> list[Finding]:
        if self.rig.instruments.nav.by_hand:  # a step would take calls, so only hum is looked for
            return self._prove_no_hum(self._watch(self.wanted_only, self._settling_s, 3.0))
        before_ua = known.two_sigma_ua.get(self.set_up_on_path)
        findings, two_sigma_ua = self._prove_step(before_ua)
        if before_ua is None:
            taken.two_sigma_ua[self.set_up_on_path] = two_sigma_ua
        return findings

    def prove_output_by_hand(self) -> list[Finding]:
        return self._prove_step(None)[0]

    def close_by_hand(self) -> None:
        """A needle at the centre shows nothing of its scale, so it is stepped once."""
        for stepped in self.closing_steps():
            if not self._baseline.flag_share:
                after = self._look(stepped, MIN_SAMPLES)
                self._require_scale(
                    stepped, after.mean_shift_ua(self._baseline), after.two_sigma_ua
                )

    def opening_steps(self) -> list[Stimulus]:
        strong = self.with_wanted(self.point.spec.reference_dbm + _STRONG_DB[0]).wanted_only
        return [self._deflected(strong, side) for side in (-1, 1)]

    def closing_steps(self) -> list[Stimulus]:
        wanted = self.wanted_only.wanted
        is_centred = wanted is not None and not _guidance(self.point).due_ua(wanted)
        return [self._deflected(self.wanted_only, 1)] if is_centred else []

    def look_for_weak_wanted(self) -> bool:
        return bool(self._baseline.samples.flag.any())

    def failure_monitor(
        self, stimulus_at: StimulusAt, span_db: Span, guess: Estimate, working: Stimulus
    ) -> LevelMonitor:
        def measure(db: float, seconds: float) -> DeviationSamples:
            reading = self._look(stimulus_at(db), round(seconds / INTERVAL_S))
            if reading.samples.flag[-1]:  # give the flag time to go before the next look
                self.rig.observe(working, 0.3 * self._settling_s, lambda: None)
            return reading

        return FlagMonitor(measure, span_db, guess, self.context.model.part_of_proofs(FlagScatter))

    def modulation_monitor(
        self, stimulus_at: StimulusAt, span_db: Span, guess: Estimate | None, first_db: float
    ) -> LevelMonitor:
        model, service = self.context.model, self.point.service
        return NoiseMonitor(
            lambda db, seconds: self._look(stimulus_at(db), round(seconds / INTERVAL_S)),
            span_db,
            guess or Estimate(first_db, math.inf),
            self._baseline,
            model.part(Correlation, service),
            lambda seen: model.update(None, lambda: model.part(Correlation, service).learn([seen])),
        )

    def prove_sensitivity(self, level_dbm: float, still_works: bool) -> Note:
        if not still_works:
            text = (
                "the flag drops under {found:.1f} dBm, and is watched there for a change of level"
            )
            return Note("flag", text, found=tenths(level_dbm))
        if self._look(replace(self.wanted_only, wanted=None), MIN_SAMPLES).flag_share > 0.5:
            return Note(
                "flag_alone",
                "the flag shows with no signal, but not yet at {found:.0f} dBm, the weakest to be "
                "had, so it does not watch the level",
                found=tenths(level_dbm),
            )
        what = Note(
            "flag_never_shows",
            "expected the flag to show with no wanted signal, and saw that it stays hidden. "
            "Look at the flag's wiring, and the flag settings of instruments.output.",
        )
        raise ProofFailed(self._subject(Kind.FLAG), what)

    def capture_note(self, ratio_db: float) -> Note:
        text = "a carrier on the channel brings the flag at {found:+.1f} dB over the wanted signal"
        return Note("capture", text, found=tenths(ratio_db))

    @property
    def _settling_s(self) -> float:
        return self.context.model.settling_s

    @cached_property
    def _baseline(self) -> DeviationSamples:
        """A short reading with no FM signal, which is measured on first use."""
        return self._look(self.wanted_only, MIN_SAMPLES // 2)

    def _subject(self, kind: Kind) -> Subject:
        return Subject(kind, self.point.service)

    def _deflected(self, stimulus: Stimulus, side: int) -> Stimulus:
        assert stimulus.wanted
        return replace(stimulus, wanted=_guidance(self.point).deflected(stimulus.wanted, side))

    def _look(self, stimulus: Stimulus, count: int) -> DeviationSamples:
        self.rig.rest(0.0)  # releases any hysteresis
        return read_needle(self.rig, stimulus, self._settling_s, count)

    def _watch(self, stimulus: Stimulus, settle_s: float, seconds: float) -> DeviationSamples:
        interval_s = _HUM_INTERVAL_S if self._picks_up_hum else INTERVAL_S
        return read_needle(self.rig, stimulus, settle_s, round(seconds / interval_s), interval_s)

    @property
    def _picks_up_hum(self) -> bool:
        return bool(getattr(self.rig.instruments.output, "picks_up_hum", False))

    def _prove_step(self, before_ua: float | None) -> tuple[list[Finding], float]:
        """Step the guidance from one side to the other. Also returns 2σ, which was `before_ua`."""
        guidance, strong = _guidance(self.point), self._find_valid_signal()
        left, right = (self._deflected(strong, side) for side in (-1, 1))
        before, after = self._measure_step(left, right)
        swing_ua = after.mean_shift_ua(before) / 2
        due_ua = self._require_scale(right, swing_ua, min(after.two_sigma_ua, before.two_sigma_ua))
        if before_ua is not None and after.two_sigma_ua > 2 * before_ua + _NOISIER_UA:
            after = self._watch(right, self._settling_s, 10.0)
            if after.two_sigma_ua > 2 * before_ua + _NOISIER_UA:
                self._prove_no_hum(after)
                what = Note(
                    "output_noisier",
                    "expected a 2σ of about {before:.1f} µA with a strong wanted signal, as "
                    "before, and saw {now:.1f}. Look at the notches' tuning, the path, the "
                    "needle's leads, and the receiver, which may need to cool or restart. Only if "
                    "the receiver has changed for good, resume with --new-baseline.",
                    before=before_ua,
                    now=after.two_sigma_ua,
                )
                raise ProofFailed(self._subject(Kind.OUTPUT_NOISE), what)
        centre_ua = math.remainder(before.mean_ua + swing_ua, FULL_TURN_UA)
        allowed_ua = guidance.centring_tolerance_ua
        scale = Note(
            "scale",
            "a known step of ±{due:.1f} µA reads ±{found:.1f}",
            due=tenths(due_ua),
            found=tenths(abs(swing_ua)),
        )
        polarity = Note("polarity_right", "the step reads with its sign")
        if swing_ua <= 0:
            polarity = Note(
                "polarity_wrong",
                "the step reads against its sign. Swap the leads, or change the polarity",
            )
        centring = Note(
            "centring",
            "the centre is at {found:+.1f} µA; within {due:g} is due",
            found=tenths(centre_ua),
            due=allowed_ua,
        )
        settling = Note(
            "settling", "the needle settles in {found:.1f} s", found=tenths(self._settling_s)
        )
        return [
            Finding(self._subject(Kind.SCALE), True, scale),
            Finding(self._subject(Kind.POLARITY), swing_ua > 0, polarity),
            Finding(self._subject(Kind.CENTRING), abs(centre_ua) <= allowed_ua, centring),
            Finding(self._subject(Kind.SETTLING), True, settling),
            *self._prove_no_hum(after),
        ], after.two_sigma_ua

    def _require_scale(self, deflected: Stimulus, swing_ua: float, two_sigma_ua: float) -> float:
        """Raise `ProofFailed` if the swing is off scale. Returns the swing that is due, in µA."""
        assert deflected.wanted
        guidance = _guidance(self.point)
        due_ua = guidance.due_ua(deflected.wanted)
        if abs(abs(swing_ua) - due_ua) > _SCALE_TOLERANCE * due_ua + two_sigma_ua / 2:
            what = Note(
                "wrong_scale",
                "expected ±{due:.1f} µA for ±{guidance}, and saw ±{found:.1f}. Look at the "
                "needle's wiring, its load, and the scale settings of instruments.output.",
                due=due_ua,
                guidance=guidance.guidance_text(deflected.wanted),
                found=abs(swing_ua),
            )
            raise ProofFailed(self._subject(Kind.SCALE), what)
        return due_ua

    def _find_valid_signal(self) -> Stimulus:
        """Raise the wanted signal until the flag goes, since poor sensitivity is no bench fault."""
        for over_db, settle_s in zip((_STRONG_DB[0], *_STRONG_DB), (0.0, 10.0, 10.0), strict=True):
            strong = self.with_wanted(self.point.spec.reference_dbm + over_db).wanted_only
            seen = self._watch(self._deflected(strong, -1), max(settle_s, self._settling_s), 0.5)
            if seen.flag_share < 0.5:
                return strong
        what = Note(
            "flag_always_shows",
            "expected no flag on {mhz:.2f} MHz with a strong wanted signal, and saw that the flag "
            "shows. Look at the receiver's supply and tuning, the wanted signal's cables, and the "
            "flag's wiring.",
            mhz=self.point.wanted_hz / 1e6,
        )
        raise ProofFailed(self._subject(Kind.FLAG), what)

    def _measure_step(
        self, left: Stimulus, right: Stimulus
    ) -> tuple[DeviationSamples, DeviationSamples]:
        """Read the needle at rest on each side. This also sets the wait of later dwells."""
        model, waited_s = self.context.model, 0.0
        for watch_s in _WATCHES_S:
            watch_s = max(watch_s, model.settling_s + MIN_SAMPLES * INTERVAL_S)
            before = self._watch(left, waited_s, 0.5)
            moving = self._watch(right, 0.0, watch_s)
            samples, last_2_s = moving.samples, slice(-round(2 / moving.samples.interval_s), None)
            still = Samples(
                samples.deflection_ua[last_2_s], samples.flag[last_2_s], samples.interval_s
            )
            after = deviation_of(right.channel, still)
            if self.rig.instruments.nav.by_hand:  # the step was over before the call was answered
                return before, after
            settling_s = _settling_s(moving, after, abs(after.mean_shift_ua(before))) + _UNWATCHED_S
            was_at_rest = settling_s <= 1.3 * max(model.settling_s, waited_s)
            model.settling_s = round(max(settling_s, _LEAST_SETTLING_S), 2)
            if was_at_rest and settling_s <= watch_s - 2 and after.flag_shown_s < FLAG_S:
                return before, after
            waited_s = 1.5 * model.settling_s
        what = Note(
            "never_settles",
            "expected the needle to come to rest after a step, with no flag, and saw that it had "
            "not after {seconds:g} s. Look at the receiver's supply, and the needle's wiring.",
            seconds=watch_s,
        )
        raise ProofFailed(self._subject(Kind.SETTLING), what)

    def _prove_no_hum(self, still: DeviationSamples) -> list[Finding]:
        if not self._picks_up_hum:
            return []
        for mains_hz in (50, 60):
            peak_ua = _tone_ua(still.deflection_ua, mains_hz * still.samples.interval_s)
            without_ua = math.sqrt(max(still.two_sigma_ua**2 - 2 * peak_ua**2, 0.0))
            # The interference that trips is limit² - baseline², which is 4.5 (4.5 + 2 baseline).
            ratio = (TWO_SIGMA_RISE_UA + 2 * still.two_sigma_ua) / (
                TWO_SIGMA_RISE_UA + 2 * without_ua
            )
            if ratio > _MOST_HUM_RATIO:
                what = Note(
                    "has_hum",
                    "expected a needle with a 2σ of {due:.1f} µA, and saw {found:.1f} µA, with "
                    "{peak:.1f} µA peak of {hz} Hz. Look at the earthing and screening of the "
                    "needle's leads; the input must be differential.",
                    due=without_ua,
                    found=still.two_sigma_ua,
                    peak=peak_ua,
                    hz=mains_hz,
                )
                raise ProofFailed(Subject(Kind.HUM), what)
        note = Note("hum", "no 50 or 60 Hz hum raises the needle's 2σ")
        return [Finding(Subject(Kind.HUM), True, note)]


def _settling_s(moving: DeviationSamples, after: DeviationSamples, step_ua: float) -> float:
    """The time to come within 1 % of a step: twice the time to 10 %, which noise cannot hide."""
    off_ua = np.abs(moving.deflection_ua - after.mean_ua)
    early_ua = float(np.median(np.abs(np.diff(moving.deflection_ua))))
    outside = np.flatnonzero(off_ua > max(0.1 * step_ua, 12 * early_ua, TWO_SIGMA_RISE_UA))
    # One outlying sample does not show that the needle was moving. Many from the start do.
    leading = outside[outside < 2 * len(outside) + 2]
    return 2 * moving.samples.interval_s * (int(leading[-1]) + 1 if len(leading) else 0)


def _tone_ua(values_ua: Floats, cycles_per_sample: float) -> float:
    """The peak of a tone, if it explains most of the change from sample to sample; or else 0."""
    changes_ua = np.diff(values_ua)
    phase = np.exp(-2j * np.pi * cycles_per_sample * np.arange(len(changes_ua)))
    peak_ua = 2 * float(abs(changes_ua @ phase)) / len(changes_ua)
    if peak_ua**2 / 2 <= 0.55 * float(np.mean(changes_ua**2)):
        return 0.0
    return peak_ua / (2 * abs(math.sin(math.pi * cycles_per_sample)))
