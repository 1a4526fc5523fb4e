"""Whether a VOR's audio level has changed by 3 dB (SM.1009 Annex 1 §4.1.2)."""

from dataclasses import replace

import numpy as np

from instruments.rig.stimulus import Bench, ProofFailed, Stimulus
from procedures.measure.indicator import Cost, Decision, Detector, Effort, Tally
from procedures.services.audio_readings import mean_db

CHANGE_DB = 3.0
DRIFT_DB = 2.0
READINGS = 4


class AudioLevelChange(Detector):
    name = "audio_level"
    cost = Cost(0.4, READINGS * 0.4, 2.5)
    slopes = np.ones(1)
    scan_step_hz = 0
    silence_passes = True

    def baseline(self, bench: Bench, quiet: Stimulus, settle_s: float) -> Tally:
        return self.dwell(bench, quiet, settle_s, Tally(), Effort.SEARCH)

    def trouble(self, baseline: Tally, first: Tally | None = None) -> str | None:
        moved_db = self.judge(baseline, first).figure if first else 0.0
        return f"its audio has moved by {moved_db:+.0f} dB" if abs(moved_db) > DRIFT_DB else None

    def look(self, bench: Bench, stimulus: Stimulus, settle_s: float) -> Tally:
        return Tally(rest_v=bench.listen(stimulus, settle_s, 1, False, False).volts)

    def dwell(
        self, bench: Bench, stimulus: Stimulus, settle_s: float, baseline: Tally, effort: Effort
    ) -> Tally:
        return Tally(rest_v=bench.listen(stimulus, settle_s, READINGS, False, False).volts)

    def judge(self, tally: Tally, baseline: Tally) -> Decision:
        change_db = mean_db(tally.rest_v) - mean_db(baseline.rest_v)
        harm = abs(change_db) / CHANGE_DB
        return Decision("audio_level" if harm >= 1 else None, True, harm, change_db)

    def prove(self, bench: Bench, quiet: Stimulus, settle_s: float) -> None:
        """An audio lead that has come off would read as a level that nothing changes."""
        none = self.baseline(bench, replace(quiet, wanted=None), settle_s)
        decision = self.judge(none, self.baseline(bench, quiet, settle_s))
        if decision.cause is None:
            raise ProofFailed(
                "vor audio",
                f"the audio to change by {CHANGE_DB:g} dB when the wanted signal goes off",
                f"{decision.figure:+.1f} dB",
                "the audio lead and the receiver's volume. To do without, set audio.vor = false",
            )
