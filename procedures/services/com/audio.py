"""Whether the audio's (S+N)/N has fallen to 6 dB (SM.1009 Annex 1 §4.1.3)."""

import math
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

import numpy as np

from instruments.notes import Note
from instruments.quantities import Floats
from instruments.rig.stimulus import Bench, ProofFailed, Stimulus
from procedures.measure.indicator import Condition, Cost, Effort, Indicator
from procedures.measure.method import AudioSettings, Method
from procedures.model.dwell import Decision
from procedures.model.findings import Kind, Subject
from procedures.model.points import Point
from procedures.services.audio_readings import SILENCE_V, AudioReadings, mean_db, scatter_db

_READINGS = 4  # chosen: with the tone on, and as many with it off, in each round
_MOST_ROUNDS = {Effort.STAIRCASE: 1, Effort.SEARCH: 3, Effort.LIMIT: 10}  # chosen
_STANDARD_ERRORS = 3.0  # chosen: between the ratio and its limit, for an answer to be certain
_MUTED_DB = 20.0  # chosen: audio this far under the baseline's tone is muted
_LOUDER_DB = 1.25  # 10 log(4/3): the noise that trips adds a third to the tone's power
_SQUELCHED_DB = 35.0  # chosen: with no signal the gain rises, so open audio is far louder than this
_APART_DB = 0.7  # chosen: near the threshold, distortion cannot put (S+N)/N this far from SINAD
_MODEL_ERROR = 0.04  # chosen: the model's error, as a share of the distance from the limit
_FREEDOM = 12  # chosen: the degrees of freedom of a reading's t distribution


@dataclass(frozen=True)
class AudioQuality(Indicator[AudioReadings]):
    """Reads (S+N)/N or SINAD. SINAD is always read, whichever measure the plan asks for.

    Muting or levelling changes the noise when the tone goes off. SINAD then decides, since it
    measures the noise beside the tone.
    """

    name = "audio"
    reading_type = AudioReadings
    slopes = np.geomspace(0.6, 8, 10)  # in dB of noise

    settings: AudioSettings

    def read(
        self,
        bench: Bench,
        stimulus: Stimulus,
        settle_s: float,
        effort: Effort,
        baseline: AudioReadings | None,
    ) -> AudioReadings:
        if effort not in _MOST_ROUNDS:
            return self._with_tone(bench, stimulus, settle_s, 1 if effort is Effort.LOOK else 2)
        reading = AudioReadings()
        for _ in range(_MOST_ROUNDS[effort]):
            reading += self._with_tone(bench, stimulus, settle_s, _READINGS)
            bare = bench.listen(_at_depth(stimulus, 0.0), settle_s, _READINGS, self._weighted, True)
            reading += AudioReadings(rest_v=bare.volts, rest_sinad_db=bare.sinad_db)
            if self.judge(reading, baseline or AudioReadings()).certain:
                break
        return reading

    def judge(self, reading: AudioReadings, baseline: AudioReadings) -> Decision:
        limit_db = self.settings.threshold_db
        if (
            baseline.tone_v
            and mean_db([min(reading.tone_v)]) < mean_db(baseline.tone_v) - _MUTED_DB
        ):
            return Decision(
                "muted", None, 0.0, limit_db, 100.0, failed_fraction=1.0, like_a_dropout=True
            )
        measure, value_db, sigma_db = _figure(reading, self.settings.measure)
        floor = self._floor(baseline)
        fraction = (_noise_share(value_db) - floor) / (_noise_share(limit_db) - floor)
        if baseline.tone_v and not reading.rest_v:
            # The meter takes interference at 1 kHz for the tone. A look sees it only by its power.
            louder_db = mean_db(reading.tone_v) - mean_db(baseline.tone_v)
            fraction = max(fraction, min(louder_db / _LOUDER_DB, 0.99))
        tripped = value_db <= limit_db
        return Decision(
            measure if tripped else None,
            value_db,
            limit=limit_db,
            fraction_of_limit=fraction,
            failed_fraction=float(tripped),
            like_a_dropout=tripped,
            certain=abs(value_db - limit_db) > _STANDARD_ERRORS * sigma_db,
        )

    def cost(self, point: Point, method: Method) -> Cost:
        return Cost.of(method, 0.7, 6.5, 3.0)

    def baseline_fault(self, reading: AudioReadings, first: AudioReadings | None) -> Note | None:
        sinad_db = _sinad(reading)[0]
        note = Note("low_sinad", "SINAD is {db:.1f} dB", db=sinad_db)
        return None if sinad_db > self.settings.threshold_db else note

    def require_set_up(self, bench: Bench, wanted_only: Stimulus) -> None:
        """The squelch must be defeated, or it would mute the noise that is being measured."""
        if self.settings.may_mute:
            return
        tone, none = (
            bench.listen(each, 2 * self.settle_s, 1, False, False).volts
            for each in (wanted_only, replace(wanted_only, wanted=None))
        )
        if (under_db := mean_db(tone) - mean_db(none)) > _SQUELCHED_DB:
            what = Note(
                "squelch_not_defeated",
                "expected loud noise with no signal, and saw audio {db:.0f} dB under the tone. "
                "Look at the squelch, which must be defeated. If it cannot be, set audio.may_mute.",
                db=under_db,
            )
            raise ProofFailed(Subject(Kind.SQUELCH, wanted_only.channel.service), what)

    def log_likelihood(
        self, reading: AudioReadings, baseline: AudioReadings, over: Floats, cause: str | None
    ) -> Floats:
        """Interference adds to the baseline's noise in power. Muting comes as a step."""
        if "muted" in (cause, self.judge(reading, baseline).cause):
            return super().log_likelihood(reading, baseline, over, cause)
        _, value_db, sigma_db = _figure(reading, self.settings.measure)
        if not reading.rest_v and cause == "signal_to_noise":  # a look measures only SINAD
            return np.zeros_like(over)
        limit_db, floor = self.settings.threshold_db, self._floor(baseline)
        share = floor + (_noise_share(limit_db) - floor) * 10 ** (np.clip(over, -60, 60) / 10)
        error_db = math.hypot(sigma_db, _MODEL_ERROR * (value_db - limit_db))
        off = (value_db - 10 * np.log10(1 + 1 / share)) / error_db
        return np.asarray(-(_FREEDOM + 1) / 2 * np.log1p(off**2 / _FREEDOM))

    def columns(self, reading: AudioReadings, baseline: AudioReadings) -> dict[str, Any]:
        if self.judge(reading, baseline).value is None:  # it was muted
            return {}
        measure, value_db, _ = _figure(reading, self.settings.measure)
        return {"audio_db": round(value_db, 2), "measure": "sinad" if measure == "sinad" else "sn"}

    def wording(self) -> dict[str, Any]:
        audio = self.settings
        return {
            "measure": audio.measure,
            "weighting": audio.weighting,
            "db": audio.threshold_db,
            "depth": 100 * audio.am_depth,
        }

    def changed_conditions(self) -> list[Condition]:
        audio, usual = self.settings, AudioSettings()
        conditions = (
            Condition("weighting", self._weighted, False, is_easier=True),
            Condition(
                "depth", 100 * audio.am_depth, 100 * usual.am_depth, audio.am_depth > usual.am_depth
            ),
            Condition(
                "threshold",
                audio.threshold_db,
                usual.threshold_db,
                audio.threshold_db < usual.threshold_db,
            ),
        )
        return [each for each in conditions if each.found != each.usual]

    @property
    def _weighted(self) -> bool:
        return self.settings.weighting == "psophometric"

    def _floor(self, baseline: AudioReadings) -> float:
        """The baseline's ratio of noise to signal, kept under that of the limit."""
        most = 0.9 * _noise_share(self.settings.threshold_db)
        return min(_noise_share(_sinad(baseline)[0]), most) if baseline.tone_v else 0.0

    def _with_tone(
        self, bench: Bench, stimulus: Stimulus, settle_s: float, count: int
    ) -> AudioReadings:
        audio = bench.listen(
            _at_depth(stimulus, self.settings.am_depth), settle_s, count, self._weighted, True
        )
        return AudioReadings(audio.volts, audio.sinad_db, monitor_dbm=audio.monitor_dbm)


def _at_depth(stimulus: Stimulus, depth: float) -> Stimulus:
    return replace(stimulus, wanted=stimulus.wanted and replace(stimulus.wanted, am_depth=depth))


def _noise_share(figure_db: float) -> float:
    """The ratio of noise to signal, from (S+N)/N in dB."""
    return 1 / max(math.pow(10, figure_db / 10) - 1, 0.01)


def _sinad(reading: AudioReadings) -> tuple[float, float]:
    """The SINAD of all the readings together, and its standard error."""
    rest_v = [
        max(v, SILENCE_V) / 10 ** (db / 20)
        for v, db in zip(reading.tone_v, reading.sinad_db, strict=True)
    ]
    shares = [10 ** (-db / 20) for db in reading.sinad_db]
    return mean_db(reading.tone_v) - mean_db(rest_v), scatter_db(shares)


def _figure(reading: AudioReadings, measure: str) -> tuple[str, float, float]:
    """Which measure decides, its value in dB, and its standard error."""
    sinad_db, sigma_db = _sinad(reading)
    # The meter takes interference at 1 kHz for the tone. With the tone off, SINAD shows how much.
    sinad_db -= max(median(reading.rest_sinad_db or (0.0,)), 0.0)
    if reading.rest_v and measure == "sn":
        ratio_db = mean_db(reading.tone_v) - mean_db(reading.rest_v)
        ratio_sigma_db = math.hypot(scatter_db(reading.tone_v, 0.08), scatter_db(reading.rest_v))
        if abs(ratio_db - sinad_db) < _APART_DB + 2 * math.hypot(sigma_db, ratio_sigma_db):
            return "signal_to_noise", ratio_db, ratio_sigma_db
    return "sinad", sinad_db, sigma_db
