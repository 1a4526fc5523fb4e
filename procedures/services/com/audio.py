"""Whether the audio's (S+N)/N has fallen to 6 dB (SM.1009 Annex 1 §4.1.3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from instruments.rig.stimulus import Bench, ProofFailed, Stimulus
from procedures.measure.indicator import Cost, Decision, Detector, Effort, Tally
from procedures.measure.method import AudioSettings
from procedures.services.audio_readings import SILENCE_V, mean_db, raised, scatter_db
from procedures.uncertainty.likelihood import Floats

READINGS = 4
MOST_ROUNDS = {Effort.STAIRCASE: 1, Effort.SEARCH: 3, Effort.LIMIT: 10}
SURE_SIGMAS = 3.0
MUTED_DB = 20.0  # under the tone with no interference
LOUDER_DB = 1.25  # by a third of the tone's power
SQUELCHED_DB = 35.0  # with no signal, the gain rises and the noise with it
APART_DB = 0.7  # near the threshold, distortion cannot put (S+N)/N this far from SINAD
_SWAMPED = 30.0  # times the noise that trips
_MODEL_ERROR = 0.04  # of the distance from the limit
_FREEDOM = 12


@dataclass(frozen=True)
class AudioQuality(Detector):
    """SINAD is read with the tone on whichever is the measure. It hears the noise beside the tone,
    so it stands in where muting or levelling changes that noise when the tone goes off.
    """

    settings: AudioSettings

    name = "audio"
    cost = Cost(0.7, 6.5, 3.0)
    slopes = np.geomspace(0.6, 8, 10)  # dB of noise
    scan_step_hz = 25_000  # twice the programme's rms deviation
    stirring_harm = 0.7

    def trouble(self, baseline: Tally, first: Tally | None = None) -> str | None:
        sinad_db = _sinad(baseline)[0]
        return None if sinad_db > self.settings.threshold_db else f"SINAD is {sinad_db:.1f} dB"

    def look(self, bench: Bench, stimulus: Stimulus, settle_s: float) -> Tally:
        return self._with_tone(bench, stimulus, settle_s, 1)

    def dwell(
        self, bench: Bench, stimulus: Stimulus, settle_s: float, baseline: Tally, effort: Effort
    ) -> Tally:
        tally = Tally()
        for _ in range(MOST_ROUNDS[effort]):
            tally += self._with_tone(bench, stimulus, settle_s, READINGS)
            bare = bench.listen(_at_depth(stimulus, 0.0), settle_s, READINGS, self._weighted, True)
            tally += Tally(rest_v=bare.volts, rest_sinad_db=bare.sinad_db)
            if self.judge(tally, baseline).sure:
                break
        return tally

    def judge(self, tally: Tally, baseline: Tally) -> Decision:
        cause, figure_db, sigma_db = _figure(tally, self.settings.measure)
        if baseline.tone_v and mean_db([min(tally.tone_v)]) < mean_db(baseline.tone_v) - MUTED_DB:
            return Decision("muted", True, 100.0, 0.0)
        over_db = figure_db - self.settings.threshold_db
        floor = self._floor(baseline)
        harm = (_noise_share(figure_db) - floor) / (
            _noise_share(self.settings.threshold_db) - floor
        )
        if baseline.tone_v and not tally.rest_v:  # a look can tell a false tone only by its power
            louder_db = mean_db(tally.tone_v) - mean_db(baseline.tone_v)
            harm = max(harm, min(louder_db / LOUDER_DB, 0.99))
        sure = abs(over_db) > SURE_SIGMAS * sigma_db
        return Decision(cause if over_db <= 0 else None, sure, harm, figure_db)

    def graded_db(self, looks: Sequence[Tally]) -> list[float]:
        harms = (self.judge(look, Tally()).harm for look in looks)
        return [10 * math.log10(harm) for harm in harms if harm < _SWAMPED]

    def prove(self, bench: Bench, quiet: Stimulus, settle_s: float) -> None:
        if self.settings.may_mute:
            return
        tone, none = (
            bench.listen(each, 2 * settle_s, 1, False, False).volts
            for each in (quiet, replace(quiet, wanted=None))
        )
        if (under_db := mean_db(tone) - mean_db(none)) > SQUELCHED_DB:
            raise ProofFailed(
                "com squelch",
                "loud noise with no signal",
                f"audio {under_db:.0f} dB under the tone",
                "the squelch, which must be defeated. If it cannot be, set audio.may_mute",
            )

    def log_likelihood(self, tally: Tally, baseline: Tally, over: Floats, cause: str) -> Floats:
        """Interference adds to the baseline's noise in power. Muting gives no such warning."""
        if "muted" in (cause, self.judge(tally, baseline).cause):
            return super().log_likelihood(tally, baseline, over, cause)
        _, figure_db, sigma_db = _figure(tally, self.settings.measure)
        if not tally.rest_v and cause == "signal_to_noise":  # a look, which measures another thing
            return np.zeros_like(over)
        limit_db, floor = self.settings.threshold_db, self._floor(baseline)
        share = floor + (_noise_share(limit_db) - floor) * 10 ** (np.clip(over, -60, 60) / 10)
        off = (figure_db - 10 * np.log10(1 + 1 / share)) / math.hypot(
            sigma_db, _MODEL_ERROR * (figure_db - limit_db)
        )
        return np.asarray(-(_FREEDOM + 1) / 2 * np.log1p(off**2 / _FREEDOM))

    def keen(self, stimulus: Stimulus, room_db: float) -> Stimulus:
        return raised(stimulus, room_db)

    @property
    def _weighted(self) -> bool:
        return self.settings.weighting == "psophometric"

    def _floor(self, baseline: Tally) -> float:
        most = 0.9 * _noise_share(self.settings.threshold_db)
        return min(_noise_share(_sinad(baseline)[0]), most) if baseline.tone_v else 0.0

    def _with_tone(self, bench: Bench, stimulus: Stimulus, settle_s: float, count: int) -> Tally:
        toned = _at_depth(stimulus, self.settings.am_depth)
        audio = bench.listen(toned, settle_s, count, self._weighted, True)
        return Tally(tone_v=audio.volts, sinad_db=audio.sinad_db, monitor_dbm=audio.monitor_dbm)


def _at_depth(stimulus: Stimulus, depth: float) -> Stimulus:
    return replace(stimulus, wanted=stimulus.wanted and replace(stimulus.wanted, am_depth=depth))


def _noise_share(figure_db: float) -> float:
    """N/S, from (S+N)/N."""
    return 1 / max(math.pow(10, figure_db / 10) - 1, 0.01)


def _sinad(tally: Tally) -> tuple[float, float]:
    """Of all the readings together, and its standard error."""
    rest_v = [
        max(v, SILENCE_V) / 10 ** (db / 20)
        for v, db in zip(tally.tone_v, tally.sinad_db, strict=True)
    ]
    shares = [10 ** (-db / 20) for db in tally.sinad_db]
    return mean_db(tally.tone_v) - mean_db(rest_v), scatter_db(shares)


def _figure(tally: Tally, measure: str) -> tuple[str, float, float]:
    sinad_db, sigma_db = _sinad(tally)
    # Interference at 1 kHz passes for the tone. With the tone off, SINAD shows how much.
    sinad_db -= max(median(tally.rest_sinad_db or (0.0,)), 0.0)
    if tally.rest_v and measure == "sn":
        ratio_db = mean_db(tally.tone_v) - mean_db(tally.rest_v)
        ratio_sigma_db = math.hypot(scatter_db(tally.tone_v, 0.08), scatter_db(tally.rest_v))
        if abs(ratio_db - sinad_db) < APART_DB + 2 * math.hypot(sigma_db, ratio_sigma_db):
            return "signal_to_noise", ratio_db, ratio_sigma_db
    return "sinad", sinad_db, sigma_db
