"""Whether the squelch opens with no wanted signal (SM.1009 Annex 1 §4.1.3)."""

from dataclasses import dataclass, replace

import numpy as np

from instruments.quantities import NavSignal
from instruments.rig.stimulus import Bench, ProofFailed, Stimulus
from procedures.measure.indicator import Cost, Decision, Detector, Effort, Tally, log_normal_cdf
from procedures.services.audio_readings import mean_db, raised
from procedures.uncertainty.likelihood import Floats

READINGS = {Effort.STAIRCASE: 6, Effort.SEARCH: 6, Effort.LIMIT: 20}
OPEN_DB = 9.0  # over the shut squelch's hum and hiss
LEAST_CONTRAST_DB = 12.0
MOST_CONTRAST_DB = 50.0  # a shut squelch may read as nothing at all


@dataclass(frozen=True)
class SquelchOpening(Detector):
    """A baseline has the audio shut (`rest_v`), and opened by the bare `carrier` (`tone_v`).

    So a squelch that is defeated, or set so tight that nothing opens it, gives no result.
    """

    carrier: NavSignal

    name = "squelch"
    cost = Cost(0.4, 9.0, 2.5)
    slopes = np.geomspace(1.6, 40, 10)  # in normal deviates of the share of time that it is open
    scan_step_hz = 25_000
    silence_passes = True

    def baseline(self, bench: Bench, quiet: Stimulus, settle_s: float) -> Tally:
        opened = bench.listen(replace(quiet, wanted=self.carrier), settle_s, 1, False, False)
        shut = bench.listen(replace(quiet, wanted=None), 2 * settle_s, 2, False, False)
        return Tally(tone_v=opened.volts, rest_v=shut.volts)

    def trouble(self, baseline: Tally, first: Tally | None = None) -> str | None:
        contrast_db = mean_db(baseline.tone_v) - mean_db([max(baseline.rest_v)])
        if contrast_db >= LEAST_CONTRAST_DB:
            return None
        level_dbm = self.carrier.level_dbm
        return f"a carrier of {level_dbm:g} dBm makes the audio only {contrast_db:.0f} dB louder"

    def look(self, bench: Bench, stimulus: Stimulus, settle_s: float) -> Tally:
        return Tally(rest_v=bench.listen(stimulus, settle_s, 1, False, False).volts)

    def dwell(
        self, bench: Bench, stimulus: Stimulus, settle_s: float, baseline: Tally, effort: Effort
    ) -> Tally:
        audio = bench.listen(stimulus, settle_s, READINGS[effort], False, False)
        return Tally(rest_v=audio.volts, monitor_dbm=audio.monitor_dbm)

    def judge(self, tally: Tally, baseline: Tally) -> Decision:
        """It must stay shut, so one open reading trips."""
        share = _opened(tally, baseline) / len(tally.rest_v)
        return Decision("squelch" if share else None, True, 100 * share, share)

    def prove(self, bench: Bench, quiet: Stimulus, settle_s: float) -> None:
        if trouble := self.trouble(self.baseline(bench, quiet, settle_s)):
            raise ProofFailed(
                "com squelch",
                "the squelch to be shut with no signal, and to open for a weak one",
                f"that {trouble}",
                "the squelch, which must be at normal, and hum on the audio. One that is slow to "
                "shut needs a longer dwell.settle_s. To do without, set com.squelch = false",
            )

    def log_likelihood(self, tally: Tally, baseline: Tally, over: Floats, cause: str) -> Floats:
        """The threshold is where it is open half of the time."""
        opened = _opened(tally, baseline)
        return opened * log_normal_cdf(over) + (len(tally.rest_v) - opened) * log_normal_cdf(-over)

    def keen(self, stimulus: Stimulus, room_db: float) -> Stimulus:
        return raised(stimulus, room_db)


def _opened(tally: Tally, baseline: Tally) -> int:
    shut_db = max(mean_db(baseline.rest_v), mean_db(baseline.tone_v) - MOST_CONTRAST_DB)
    return sum(mean_db([volts]) > shut_db + OPEN_DB for volts in tally.rest_v)
