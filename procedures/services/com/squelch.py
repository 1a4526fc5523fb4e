"""Whether the squelch opens with no wanted signal (SM.1009 Annex 1 §4.1.3)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from instruments.notes import Note
from instruments.quantities import Floats, NavSignal
from instruments.rig.stimulus import Bench, ProofFailed, Stimulus
from procedures.measure.indicator import Cost, Effort, Indicator
from procedures.measure.method import Method
from procedures.model.dwell import Decision
from procedures.model.findings import Kind, Subject
from procedures.model.points import Point
from procedures.services.audio_readings import AudioReadings, mean_db
from procedures.uncertainty.likelihood import log_normal_cdf

_READINGS = {  # chosen
    Effort.LOOK: 1,
    Effort.CONTROL: 2,
    Effort.STAIRCASE: 6,
    Effort.SEARCH: 6,
    Effort.LIMIT: 20,
}
_OPEN_DB = 9.0  # chosen: over the hum and hiss of a shut squelch
_LEAST_CONTRAST_DB = 12.0  # chosen: between open and shut, for the two to be told apart
_MOST_CONTRAST_DB = 50.0  # chosen: a shut squelch may read as nothing at all


@dataclass(frozen=True)
class SquelchOpening(Indicator[AudioReadings]):
    """Reads whether the squelch is open, by the level of the audio.

    A baseline has it shut (`rest_v`), and opened by the bare `carrier` (`tone_v`). So a squelch
    that is defeated, or set so tight that nothing opens it, gives no result.
    """

    name = "squelch"
    reading_type = AudioReadings
    silence_passes = True
    slopes = np.geomspace(1.6, 40, 10)  # in normal deviates of the share of time that it is open

    carrier: NavSignal

    def read(
        self,
        bench: Bench,
        stimulus: Stimulus,
        settle_s: float,
        effort: Effort,
        baseline: AudioReadings | None,
    ) -> AudioReadings:
        if effort is Effort.BASELINE:
            opened = bench.listen(replace(stimulus, wanted=self.carrier), settle_s, 1, False, False)
            shut = bench.listen(replace(stimulus, wanted=None), 2 * settle_s, 2, False, False)
            return AudioReadings(tone_v=opened.volts, rest_v=shut.volts)
        audio = bench.listen(stimulus, settle_s, _READINGS[effort], False, False)
        return AudioReadings(rest_v=audio.volts, monitor_dbm=audio.monitor_dbm)

    def judge(self, reading: AudioReadings, baseline: AudioReadings) -> Decision:
        """The squelch must stay shut, so one open reading trips."""
        share = _opened(reading, baseline) / len(reading.rest_v)
        cause = "squelch" if share else None
        return Decision(cause, share, 0.0, 0.0, 100 * share, share, like_a_dropout=bool(share))

    def cost(self, point: Point, method: Method) -> Cost:
        return Cost.of(method, 0.4, 9.0, 2.5)

    def baseline_fault(self, reading: AudioReadings, first: AudioReadings | None) -> Note | None:
        contrast_db = mean_db(reading.tone_v) - mean_db([max(reading.rest_v)])
        if contrast_db >= _LEAST_CONTRAST_DB:
            return None
        text = "a carrier of {level:g} dBm makes the audio only {db:.0f} dB louder"
        return Note("no_contrast", text, level=self.carrier.level_dbm, db=contrast_db)

    def require_set_up(self, bench: Bench, wanted_only: Stimulus) -> None:
        baseline = self.read(bench, wanted_only, self.settle_s, Effort.BASELINE, None)
        if fault := self.baseline_fault(baseline, None):
            what = Note(
                "squelch_not_normal",
                "expected the squelch to be shut with no signal, and to open for a weak one, and "
                "saw that {fault}. Look at the squelch, which must be at normal, and hum on the "
                "audio. One that is slow to shut needs a longer dwell.settle_s. To do without, set "
                "com.squelch = false.",
                fault=fault,
            )
            raise ProofFailed(Subject(Kind.SQUELCH, wanted_only.channel.service), what)

    def log_likelihood(
        self, reading: AudioReadings, baseline: AudioReadings, over: Floats, cause: str | None
    ) -> Floats:
        """The true threshold is the level at which the squelch is open half of the time."""
        opened = _opened(reading, baseline)
        return opened * log_normal_cdf(over) + (len(reading.rest_v) - opened) * log_normal_cdf(
            -over
        )

    def columns(self, reading: AudioReadings, baseline: AudioReadings) -> dict[str, Any]:
        opened, count = _opened(reading, baseline), len(reading.rest_v)
        return {"open_share": round(opened / count, 3), "opened": opened, "count": count}

    def plotted(self, decision: Decision) -> tuple[float, float | None]:
        return 100 * decision.failed_fraction, None


def _opened(reading: AudioReadings, baseline: AudioReadings) -> int:
    """In how many of the readings the squelch was open."""
    shut_db = max(mean_db(baseline.rest_v), mean_db(baseline.tone_v) - _MOST_CONTRAST_DB)
    return sum(mean_db([volts]) > shut_db + _OPEN_DB for volts in reading.rest_v)
