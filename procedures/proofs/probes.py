"""The stimuli that prove one stage's set-up, and the gauges that are read with them."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import fmean
from typing import Literal, NamedTuple

from instruments.errors import SettingRefused
from instruments.quantities import Carrier, Channel, FmModulation
from instruments.rig.levels import paths
from instruments.rig.rig import Rig
from instruments.rig.stimulus import Stimulus
from procedures.measure.indicator import Detector, Tally
from procedures.measure.method import INTERVAL_S, MIN_SAMPLES, Method
from procedures.measure.schedule import Stage
from procedures.measure.service import CoChannelResponse, ServiceSpec
from procedures.model.points import Point
from procedures.model.receiver_model import ReceiverModel
from procedures.proofs.level_monitors import FlagMonitor, LevelMonitor, NoiseMonitor, Reading, Shown
from procedures.sm1140.deviation import DeviationSamples
from procedures.sweep.trials.trying import LEAST_SETTLE_S

WANTED = "wanted signal"
CAPTURE_REACH_DB = 12.0
BESIDE_HZ_PER_MULTIPLE = 33_333  # 2.5 times the programme's rms deviation
_WATCHED_HZ_PER_MULTIPLE = 41_000  # further out, where a wider deviation shows as well
OFF_NOTCH_HZ = 2_000_000
_HIGHEST_PROBE_DBM = -10.0
_CLEAR_OF_NOISE_DB_HZ = 75.0

MonitorMaker = Callable[[Reading | None], LevelMonitor]


class _Upsetting(NamedTuple):
    flag_share: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Probes:
    """`quiet` is the wanted signal alone. Carriers are read in dB over it."""

    rig: Rig
    experience: ReceiverModel
    points: tuple[Point, ...]
    wanted_only: Stimulus

    @classmethod
    def of(cls, rig: Rig, experience: ReceiverModel, stage: Stage) -> "Probes":
        """One for a stage, whose points share a path; on the first one's channel."""
        first = stage.points[0]
        wanted = first.wanted_only.wanted if rig.instruments.nav.by_hand else None
        wanted = wanted or first.spec.wanted(first.wanted_hz, first.spec.reference_dbm)
        quiet = replace(first.wanted_only, wanted=wanted, probing=True)
        return cls(rig, experience, stage.points, quiet)

    @property
    def point(self) -> Point:
        return self.points[0]

    @property
    def upset(self) -> CoChannelResponse:
        return self.point.spec.upset

    @property
    def setting(self) -> str:
        """Of the receiver: its gauges read alike only under the same."""
        narrow, squelched = self.point.channel.is_narrow, self.wanted_only.squelched
        return f"{self.point.service}{'-narrow' * narrow}{'-squelched' * squelched}"

    @cached_property
    def detector(self) -> Detector | None:
        """What stands for the flag, whatever the plan has chosen to measure."""
        if self.point.spec.has_needle:
            return None
        return self.point.spec.detector(replace(self.point, wanted_dbm=self.wanted_dbm), Method())

    @property
    def wanted_dbm(self) -> float:
        assert self.wanted_only.wanted
        return self.wanted_only.wanted.level_dbm

    @property
    def notched(self) -> bool:
        on_channel = self.wanted_only.path == "main" and self.wanted_only.notch_hz is None
        return on_channel and self.rig.levels.budget.notches.count > 0

    @cached_property
    def widest(self) -> Stimulus:
        """Of the point with the most carriers."""
        return max(self.points, key=lambda point: len(point.carriers_hz)).stimulus(0)

    @property
    def routes(self) -> list[tuple[str, str]]:
        return list(paths(self.widest))

    @cached_property
    def modulations(self) -> dict[int, FmModulation]:
        """For each generator that is fed a programme from outside, the widest that it can make."""
        programmes = {
            index: each.programme
            for point in reversed(self.points)
            for index, each in enumerate(point.modulations)
            if each
        }
        found = {}
        for index, programme in sorted(programmes.items()):
            generator = self.rig.instruments.generators[self.routes[index][0]]
            for multiple in (1.0, 2.0, 3.0) if generator.needs_programme else ():
                with contextlib.suppress(SettingRefused):
                    generator.require_modulation(FmModulation(programme, multiple))
                    found[index] = FmModulation(programme, multiple)
        return found

    def with_wanted(self, level_dbm: float) -> "Probes":
        assert self.wanted_only.wanted
        highest_dbm = self.rig.levels.wanted_range_dbm(self.wanted_only.channel.frequency_hz)[1]
        wanted = replace(
            self.wanted_only.wanted, level_dbm=min(level_dbm, math.floor(highest_dbm - 1))
        )
        return replace(self, wanted_only=replace(self.wanted_only, wanted=wanted))

    def elsewhere(
        self, spec: ServiceSpec, channel_hz: int, path: Literal["main", "a1"]
    ) -> "Probes":
        """For the wanted signal's gauge under another set-up."""
        wanted = spec.wanted(channel_hz, spec.reference_dbm)
        quiet = replace(
            self.wanted_only, channel=wanted.channel, wanted=wanted, path=path, squelched=False
        )
        return replace(
            self, points=(replace(self.point, spec=spec, wanted_hz=channel_hz),), wanted_only=quiet
        )

    def off_the_notches(self) -> "Probes":
        """The receiver moves, so that the notches stay put. It then hears the amplifiers."""
        if not self.notched:
            return self
        spec, notch_hz, budget = self.point.spec, self.point.wanted_hz, self.rig.levels.budget
        low_hz, high_hz = (round(mhz * 1e6) for mhz in spec.band_mhz)
        channels_hz = [hz for hz in range(low_hz, high_hz + 1, 50_000) if spec.has_channel(hz)]
        channel_hz = min(channels_hz, key=lambda hz: abs(abs(hz - notch_hz) - OFF_NOTCH_HZ))
        noise = budget.noise_dbm_per_hz("f1", None, channel_hz, notch_hz) + 10 * math.log10(3)
        wanted = spec.wanted(channel_hz, self.wanted_dbm)
        quiet = replace(self.wanted_only, channel=wanted.channel, wanted=wanted, notch_hz=notch_hz)
        level_dbm = max(self.wanted_dbm, round(noise + _CLEAR_OF_NOISE_DB_HZ))
        return replace(self, wanted_only=quiet).with_wanted(level_dbm)

    def look(self, stimulus: Stimulus, count: int) -> DeviationSamples:
        self.rig.rest(0.0)  # lets go of any hysteresis
        settle_s = self.experience.settling_s
        return self.point.needle.read(self.rig.measure(stimulus, settle_s, count, INTERVAL_S))

    def failed_fraction(self, stimulus: Stimulus, settle_s: float | None = None) -> float:
        """For how much of a short look the receiver is out of action."""
        if self.detector is None:
            return self.look(stimulus, MIN_SAMPLES).flag_share
        return self.detector.failed_fraction(self._tallies(stimulus, 1, settle_s)[0])

    def _tallies(
        self, stimulus: Stimulus, looks: int, settle_s: float | None = None
    ) -> list[Tally]:
        assert self.detector
        self.rig.rest(0.0)
        if settle_s is None:
            settle_s = 2 * self.experience.lags_s.get(self.point.service, LEAST_SETTLE_S)
        waits_s = (settle_s, *[0.0] * (looks - 1))
        return [self.detector.look(self.rig, stimulus, wait_s) for wait_s in waits_s]

    @cached_property
    def quiet_dwell(self) -> DeviationSamples:
        return self.look(self.wanted_only, MIN_SAMPLES // 2)

    def wanted_gauge(self, guess: Reading | None) -> LevelMonitor:
        """In dB under the reference level."""
        reference_dbm = self.point.spec.reference_dbm
        lowest_dbm, highest_dbm = self.rig.levels.wanted_range_dbm(self.point.wanted_hz)
        span_db = max(reference_dbm - highest_dbm + 1, -31), min(reference_dbm - lowest_dbm - 1, 50)
        return self._flag_gauge(
            lambda db: self.with_wanted(reference_dbm - db).wanted_only,
            span_db,
            guess or Reading(20.0, 10.0),
            self.with_wanted(reference_dbm - span_db[0]).wanted_only,
        )

    def carrier_gauges(self) -> dict[str, MonitorMaker]:
        """By name: each path that enough passes through, then each outside programme."""
        makers: dict[str, MonitorMaker] = {}
        for index, (_, path) in enumerate(self.routes):
            if offset_hz := self._in_channel_hz(index):
                makers[f"path {path}"] = self._capture_maker(index, offset_hz)
        for index, modulation in self.modulations.items():
            beside_hz = round(modulation.multiple * _WATCHED_HZ_PER_MULTIPLE)
            makers[f"modulation {self.routes[index][1]}"] = self.noise_maker(index, beside_hz)
        return makers

    def unreachable_paths(self) -> list[str]:
        return [path for n, (_, path) in enumerate(self.routes) if not self._in_channel_hz(n)]

    def noise_maker(self, index: int, offset_hz: int) -> MonitorMaker:
        modulation, channel_hz = self.modulations[index], self.wanted_only.channel.frequency_hz
        # From above, so as not to settle on a lesser rise. The notches cut the sidebands too.
        notches = self.rig.levels.budget.notches
        cut_db = notches.loss_db(channel_hz, channel_hz) - notches.loss_db(
            channel_hz + offset_hz, channel_hz
        )
        far = abs(offset_hz) > modulation.multiple * BESIDE_HZ_PER_MULTIPLE + 1
        first_db = (14.0 if far else 8.0 if offset_hz else -6.0) + cut_db * self.notched

        def make(guess: Reading | None) -> LevelMonitor:
            if self.detector:
                return self._flag_gauge(
                    lambda db: self._carrier(index, offset_hz, db, modulation),
                    self._span_db(index, offset_hz),
                    guess or Reading(first_db + self.upset.capture_db + 8, 6.0),
                    self.wanted_only,
                )
            return NoiseMonitor(
                lambda db, seconds: self.look(
                    self._carrier(index, offset_hz, db, modulation), round(seconds / INTERVAL_S)
                ),
                self._span_db(index, offset_hz),
                guess or Reading(first_db, math.inf),
                self.quiet_dwell,
                self.experience.correlation(self.point),
                lambda dwell: self.experience.learn_noise(self.point, [dwell], in_a_proof=True),
            )

        return make

    def _capture_maker(self, index: int, offset_hz: int) -> MonitorMaker:
        lowest_db, highest_db = self._span_db(index, offset_hz)
        return lambda guess: self._flag_gauge(
            lambda db: self._carrier(index, offset_hz, db),
            (lowest_db, min(highest_db, 30.0)),
            guess or Reading(self.upset.capture_db, 4.0),
            self.wanted_only,
        )

    def _flag_gauge(
        self,
        stimulus_at: Callable[[float], Stimulus],
        span_db: tuple[float, float],
        guess: Reading,
        unflagged: Stimulus,
    ) -> FlagMonitor:
        if self.detector:
            return self._detector_gauge(self.detector, stimulus_at, span_db, guess, unflagged)

        def dwell_at(db: float, seconds: float) -> DeviationSamples:
            dwell = self.look(stimulus_at(db), round(seconds / INTERVAL_S))
            if dwell.samples.flag[-1]:  # and a flag takes a while to do so
                self.rig.observe(unflagged, 0.3 * self.experience.settling_s, lambda: None)
            return dwell

        return FlagMonitor(dwell_at, span_db, guess, self.experience.flag_scatter)

    def _detector_gauge(
        self,
        detector: Detector,
        stimulus_at: Callable[[float], Stimulus],
        span_db: tuple[float, float],
        guess: Reading,
        calm: Stimulus,
    ) -> FlagMonitor:
        """Noise, a bare carrier and a modulated one each upset it with their own scatter."""
        kind = tuple(each.modulation is None for each in stimulus_at(span_db[0]).carriers)
        scatter = self.experience.detector_scatters[self.point.service, kind]

        def upsetting_at(db: float, seconds: float) -> Shown:
            tallies = self._tallies(stimulus_at(db), round(seconds * detector.looks_per_flag_s))
            scatter.learn_from_levels(detector.graded_db(tallies))
            share = fmean(map(detector.failed_fraction, tallies))
            if share:  # so that a squelch is always met from the same side
                self.rig.observe(calm, 0.1, lambda: None)
            return _Upsetting(share, seconds)

        return FlagMonitor(upsetting_at, span_db, guess, scatter)

    def _in_channel_hz(self, index: int) -> int | None:
        """On the flat bottom of a notch, if enough passes there."""
        due_db = self.upset.capture_db + CAPTURE_REACH_DB
        reaching = (hz for hz in self.upset.in_channel_hz if self._span_db(index, hz)[1] >= due_db)
        return next(reaching, None)

    def _span_db(self, index: int, offset_hz: int) -> tuple[float, float]:
        lowest_dbm, highest_dbm = self.rig.level_range_dbm(self._carrier(index, offset_hz, 0))
        highest_dbm = min(highest_dbm, _HIGHEST_PROBE_DBM)
        return max(lowest_dbm - self.wanted_dbm + 0.2, -70), highest_dbm - self.wanted_dbm - 0.2

    def _carrier(
        self, index: int, offset_hz: int, over_db: float, modulation: FmModulation | None = None
    ) -> Stimulus:
        channel: Channel = self.wanted_only.channel
        carrier = Carrier(channel.frequency_hz + offset_hz, self.wanted_dbm + over_db, modulation)
        return replace(self.wanted_only, carriers=(carrier,), idle_ports=index)
