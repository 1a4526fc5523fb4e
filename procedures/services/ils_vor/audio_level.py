"""Whether a VOR's audio level has changed by 3 dB (SM.1009 Annex 1 §4.1.2)."""

import math
from dataclasses import replace
from typing import Any

from instruments.notes import Note
from instruments.rig.stimulus import Bench, ProofFailed, Stimulus
from procedures.measure.indicator import Cost, Effort, Indicator
from procedures.measure.method import Method
from procedures.measure.point_run import NoBaseline, PointRun
from procedures.measure.recovery import GuardedClimb
from procedures.model.dwell import Decision
from procedures.model.findings import Kind, Subject
from procedures.model.points import Point
from procedures.model.results import WITHSTOOD, Outcome, Result
from procedures.search.from_above import SearchFromAbove
from procedures.services.audio_readings import AudioReadings, mean_db

CHANGE_DB = 3.0  # SM.1009 Annex 1 §4.1.2
_DRIFT_DB = 2.0  # chosen: the most by which the baseline may move
_READINGS = 4  # chosen: in a dwell


class AudioLevelChange(Indicator[AudioReadings]):
    name = "audio_level"
    reading_type = AudioReadings
    silence_passes = True

    def read(
        self,
        bench: Bench,
        stimulus: Stimulus,
        settle_s: float,
        effort: Effort,
        baseline: AudioReadings | None,
    ) -> AudioReadings:
        count = 1 if effort is Effort.LOOK else _READINGS
        return AudioReadings(rest_v=bench.listen(stimulus, settle_s, count, False, False).volts)

    def judge(self, reading: AudioReadings, baseline: AudioReadings) -> Decision:
        change_db = mean_db(reading.rest_v) - mean_db(baseline.rest_v)
        fraction, limit_db = abs(change_db) / CHANGE_DB, math.copysign(CHANGE_DB, change_db)
        cause = "audio_level" if fraction >= 1 else None
        return Decision(cause, change_db, 0.0, limit_db, fraction, like_a_dropout=bool(cause))

    def cost(self, point: Point, method: Method) -> Cost:
        return Cost.of(method, 0.4, _READINGS * 0.4, 2.5)

    def baseline_fault(self, reading: AudioReadings, first: AudioReadings | None) -> Note | None:
        moved_db = mean_db(reading.rest_v) - mean_db(first.rest_v) if first else 0.0
        note = Note("audio_moved", "its audio has moved by {db:+.0f} dB", db=moved_db)
        return note if abs(moved_db) > _DRIFT_DB else None

    def require_set_up(self, bench: Bench, wanted_only: Stimulus) -> None:
        """The audio must change when the wanted signal goes off, or its lead may be loose."""
        off, on = (
            self.read(bench, each, self.settle_s, Effort.BASELINE, None)
            for each in (replace(wanted_only, wanted=None), wanted_only)
        )
        if not (decision := self.judge(off, on)).tripped:
            what = Note(
                "audio_unchanged",
                "expected the audio to change by {due:g} dB when the wanted signal goes off, and "
                "saw {found:+.1f} dB. Look at the audio lead and the receiver's volume. To do "
                "without, set audio.vor = false.",
                due=CHANGE_DB,
                found=decision.value,
            )
            raise ProofFailed(Subject(Kind.AUDIO, wanted_only.channel.service), what)

    def columns(self, reading: AudioReadings, baseline: AudioReadings) -> dict[str, Any]:
        return {"audio_db": round(self.judge(reading, baseline).value or 0.0, 2)}


def measure_audio_threshold(run: PointRun[AudioReadings], result: Result) -> Result:
    """Find the level at which the audio changes, and add it to the needle's result."""
    if (needle_dbm := result.level.figure) is None:
        return result
    try:
        run.take_baseline()
    except NoBaseline:
        return result
    climb = GuardedClimb(run)
    outcome = climb.measure(SearchFromAbove(run.method, run.model).approach(run, needle_dbm))
    if outcome is Outcome.THRESHOLD:
        return replace(result, audio_threshold_dbm=climb.dwells[-1].level_dbm)
    if outcome in WITHSTOOD:
        run.indicator.require_set_up(run.bench, run.point.wanted_only)
        run.recheck_baseline()
        return replace(result, audio_above_dbm=climb.dwells[-1].level_dbm)
    return result
