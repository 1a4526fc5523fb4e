"""How the proofs read a receiver whose output is a count of messages, or audio."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Any, ClassVar, NamedTuple

from instruments.notes import Note
from instruments.rig.stimulus import ProofFailed, Stimulus
from procedures.measure.indicator import LEAST_SETTLE_S, Effort, Indicator
from procedures.measure.method import Method
from procedures.measure.service import indicator_of
from procedures.model.dwell import Decision
from procedures.model.findings import Estimate, Finding, Kind, References, Subject, tenths
from procedures.proofs.level_monitors import FlagMonitor, LevelMonitor
from procedures.proofs.probes import Probes, Span, StimulusAt
from procedures.uncertainty.flag_scatter import FlagScatter

_STRONG_DB = 16.0  # chosen: over the reference level, where any receiver works
_LAGS_S = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4, 12.8)  # chosen: the waits that are tried
_WORKS, _FAILS = 0.2, 0.99  # chosen: the failed fractions at which a look counts as each


class _Failures(NamedTuple):
    """Several looks, in the form of a reading of a flag."""

    flag_share: float
    seconds: float


@dataclass(frozen=True, eq=False)
class ReadingProbes(Probes):
    """Probes for a receiver with no flag. A failure of its own criterion counts as a flag."""

    output_kind, sensitivity_kind = Kind.READING, Kind.SENSITIVITY
    looks_per_flag_s: ClassVar[float] = 4.0  # chosen: the looks that equal one second of a flag

    def distances_db(self, looks: Sequence[Decision]) -> list[float]:
        """How far over the limit each look was, if the indicator can tell."""
        return []

    def prove_output(self, known: References, taken: References) -> list[Finding]:
        """Switch the wanted signal off and on. The reading must follow, which also gives its lag.

        Each wait must work twice, since a scan that read late would blame the wrong frequency.
        """
        service, lags_s = self.point.service, self.context.model.lags_s
        subject = Subject(Kind.READING, service)
        on = self.with_wanted(self.point.spec.reference_dbm + _STRONG_DB).wanted_only
        off = replace(on, wanted=None)
        for lag_s in (each for each in _LAGS_S if each >= lags_s.get(service, 0.0)):
            failed = [self._look(each, 1, lag_s)[0].failed_fraction for each in (off, on, off, on)]
            if max(failed[1::2]) <= _WORKS and min(failed[::2]) >= _FAILS:
                lags_s[service] = lag_s
                text = "the reading follows the wanted signal, on and off, within {found:.1f} s"
                return [Finding(subject, True, Note("follows", text, found=lag_s))]
        if max(failed[1::2]) > _WORKS:
            what = Note(
                "does_not_work",
                "expected the receiver to work on {dial} MHz with a strong wanted signal, and saw "
                "that it does not. Look at the receiver's supply and tuning, the wanted signal's "
                "cables, and the lead or the settings by which the receiver is read.",
                dial=on.channel.dial_mhz,
            )
            raise ProofFailed(subject, what)
        what = Note(
            "works_without_signal",
            "expected the reading to go with the wanted signal, and saw that it stays good with no "
            "signal. Look at what is connected to the meter or the log, and any other signal in "
            "the rig.",
        )
        raise ProofFailed(subject, what)

    def failure_monitor(
        self, stimulus_at: StimulusAt, span_db: Span, guess: Estimate, working: Stimulus
    ) -> LevelMonitor:
        # Noise, a bare carrier and a modulated carrier each have their own scatter.
        kind = tuple(each.modulation is None for each in stimulus_at(span_db[0]).carriers)
        scatter = self.context.model.part_of_proofs(FlagScatter, (self.point.service, kind))

        def measure(db: float, seconds: float) -> _Failures:
            settle_s = 2 * self.context.model.lags_s.get(self.point.service, LEAST_SETTLE_S)
            looks = self._look(stimulus_at(db), round(seconds * self.looks_per_flag_s), settle_s)
            scatter.learn_from_levels(self.distances_db(looks))
            if share := fmean(each.failed_fraction for each in looks):
                # A squelch has hysteresis, so each look starts from a working receiver.
                self.rig.observe(working, 0.1, lambda: None)
            return _Failures(share, seconds)

        return FlagMonitor(measure, span_db, guess, scatter)

    def modulation_monitor(
        self, stimulus_at: StimulusAt, span_db: Span, guess: Estimate | None, first_db: float
    ) -> LevelMonitor:
        guess = guess or Estimate(first_db + self.co_channel.capture_db + 8, 6.0)
        return self.failure_monitor(stimulus_at, span_db, guess, self.wanted_only)

    def prove_sensitivity(self, level_dbm: float, still_works: bool) -> Note:
        if still_works:
            text = "it still works at {found:.0f} dBm, the rig's lowest level, so no drift is seen"
            return Note("still_works", text, found=tenths(level_dbm))
        text = "it stops working under {found:.1f} dBm, and is watched there"
        return Note("sensitivity", text, found=tenths(level_dbm))

    def capture_note(self, ratio_db: float) -> Note:
        text = "a carrier on the channel stops it working at {found:+.1f} dB over the wanted signal"
        return Note("spoils", text, found=tenths(ratio_db))

    @cached_property
    def _indicator(self) -> Indicator[Any]:
        """The service's indicator with its default settings, whatever the plan asks for."""
        return indicator_of(replace(self.point, wanted_dbm=self.wanted_dbm), Method())

    def _look(self, stimulus: Stimulus, count: int, settle_s: float) -> list[Decision]:
        self.rig.rest(0.0)  # releases any hysteresis
        indicator, waits_s = self._indicator, (settle_s, *[0.0] * (count - 1))
        readings = [
            indicator.read(self.rig, stimulus, wait_s, Effort.LOOK, None) for wait_s in waits_s
        ]
        return [indicator.judge(each, indicator.reading_type()) for each in readings]
