"""The signals that prove one stage's set-up, and the level monitors that are read with them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Literal, Self

from instruments.errors import SettingRefused
from instruments.notes import Note
from instruments.quantities import Carrier, FmModulation
from instruments.rig.levels import paths
from instruments.rig.rig import Rig
from instruments.rig.stimulus import Stimulus
from procedures.measure.context import Context
from procedures.measure.schedule import Stage
from procedures.measure.service import MeasuredService
from procedures.model.findings import Estimate, Finding, Kind, Monitored, References, SetUp, Subject
from procedures.model.points import Point, ServiceSpec
from procedures.proofs.level_monitors import LevelMonitor

BESIDE_HZ_PER_MULTIPLE = 33_333  # 2.5 times the rms deviation of the programme (13.4 kHz)
_WATCHED_HZ_PER_MULTIPLE = 41_000  # chosen: further out, where a wider deviation also shows
_CAPTURE_ROOM_DB = 12.0  # chosen: a path must reach this far over the level that should capture
_OFF_NOTCH_HZ = 2_000_000  # chosen: how far from the notches the receiver is tuned, to avoid them
_HIGHEST_PROBE_DBM = -10.0  # chosen: safe even if the notches are off tune
_CLEAR_OF_NOISE_DB_HZ = 75.0  # chosen: the wanted signal over the noise, off the notches

WANTED_LEVEL = Subject(Kind.WANTED_LEVEL)

MonitorMaker = Callable[[Estimate | None], LevelMonitor]  # from a first guess of its reading
StimulusAt = Callable[[float], Stimulus]  # from a level in dB
Span = tuple[float, float]  # the lowest and the highest level in dB


@dataclass(frozen=True)
class CoChannelResponse:
    """What any receiver of a service does when a carrier is put on its channel.

    A carrier at one of `offsets_hz`, and `capture_db` over the wanted signal, will have the
    `effect`. With modulation, and 2.5 rms deviations off, it needs `width_db` more level than on
    the channel. `fading` is what happens as the wanted signal is lowered.
    """

    effect: Note
    fading: Note
    capture_db: float
    offsets_hz: tuple[int, ...]
    width_db: float


class ProvedService(MeasuredService):
    """What the proofs need of a service."""

    probes: "type[Probes]"
    co_channel: CoChannelResponse
    sidebands_db: float  # what the wanted signal's modulation adds on a power meter
    resolution_hz = 3000  # the bandwidth in which an analyser reads the wanted level


def proved_service(spec: ServiceSpec) -> ProvedService:
    assert isinstance(spec, ProvedService)
    return spec


@dataclass(frozen=True, eq=False)
class Probes(ABC):
    """One stage's points, and the wanted signal alone. Carriers are read in dB over that signal.

    A subclass says how one kind of receiver is read.
    """

    # What shows that the receiver's output works, and what watches the wanted level.
    output_kind: ClassVar[Kind]
    sensitivity_kind: ClassVar[Kind]
    # Whether a carrier captures every service that uses these probes at the same ratio.
    shares_capture_ratio: ClassVar[bool] = False

    rig: Rig
    context: Context
    points: tuple[Point, ...]
    wanted_only: Stimulus

    @staticmethod
    def of(rig: Rig, context: Context, stage: Stage) -> "Probes":
        """The probes for a stage, on the channel of its first point."""
        first = stage.points[0]
        wanted = first.wanted_only.wanted if rig.instruments.nav.by_hand else None
        wanted = wanted or first.spec.wanted(first.wanted_hz, first.spec.reference_dbm)
        alone = replace(first.wanted_only, wanted=wanted, probing=True)
        return proved_service(first.spec).probes(rig, context, stage.points, alone)

    @abstractmethod
    def prove_output(self, known: References, taken: References) -> list[Finding]:
        """Show that the output follows the wanted signal. New references go in `taken`."""

    @abstractmethod
    def failure_monitor(
        self, stimulus_at: StimulusAt, span_db: Span, guess: Estimate, working: Stimulus
    ) -> LevelMonitor:
        """A monitor of the level at which the receiver fails. `working` lets it recover."""

    @abstractmethod
    def modulation_monitor(
        self, stimulus_at: StimulusAt, span_db: Span, guess: Estimate | None, first_db: float
    ) -> LevelMonitor:
        """A monitor of the level at which a modulated carrier has an effect, near `first_db`."""

    @abstractmethod
    def prove_sensitivity(self, level_dbm: float, still_works: bool) -> Note:
        """Describe the wanted level at which the receiver fails, or the lowest that was tried."""

    @abstractmethod
    def capture_note(self, ratio_db: float) -> Note:
        """Describe the ratio at which a carrier on the channel makes the receiver fail."""

    def look_for_weak_wanted(self) -> bool:
        """Measure whether a wanted signal that is set by hand is too weak for the other proofs."""
        return False

    def prove_output_by_hand(self) -> list[Finding]:
        """The part of `prove_output` that takes calls, if the wanted signal is set by hand."""
        return []

    def close_by_hand(self) -> None:  # noqa: B027
        """Check the output at the close of a stage, if the wanted signal is set by hand."""

    def opening_steps(self) -> list[Stimulus]:
        """For a forecast: the wanted signals that `prove_output_by_hand` asks for."""
        return []

    def closing_steps(self) -> list[Stimulus]:
        """For a forecast: the wanted signals that `close_by_hand` asks for."""
        return []

    @property
    def point(self) -> Point:
        return self.points[0]

    @property
    def co_channel(self) -> CoChannelResponse:
        return proved_service(self.point.spec).co_channel

    @property
    def set_up(self) -> SetUp:
        """How the receiver is set. Its monitors read alike only under the same set-up."""
        return SetUp(self.point.service, self.point.channel.is_narrow, self.wanted_only.squelched)

    @property
    def set_up_on_path(self) -> SetUp:
        """The set-up with its FM path, for readings that the amplifiers' noise changes."""
        return replace(self.set_up, path=self.wanted_only.path)

    def monitored(self, subject: Subject) -> Monitored:
        """The name under which the reference of this monitor is kept."""
        return Monitored(self.set_up_on_path if subject == WANTED_LEVEL else self.set_up, subject)

    @property
    def wanted_dbm(self) -> float:
        assert self.wanted_only.wanted
        return self.wanted_only.wanted.level_dbm

    @property
    def is_notched(self) -> bool:
        """Whether the notches are in the path, and tuned to the receiver's channel."""
        on_channel = self.wanted_only.path == "main" and self.wanted_only.notch_hz is None
        return on_channel and self.rig.levels.budget.notches.count > 0

    @cached_property
    def routes(self) -> list[tuple[str, str]]:
        """The generator and the path of each carrier that the stage uses."""
        return list(paths(max(self.points, key=lambda point: len(point.carriers_hz)).stimulus(0)))

    @cached_property
    def modulations(self) -> dict[int, FmModulation]:
        """The widest modulation of each generator that takes its programme from outside."""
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
                with suppress(SettingRefused):
                    generator.require_modulation(FmModulation(programme, multiple))
                    found[index] = FmModulation(programme, multiple)
        return found

    def with_wanted(self, level_dbm: float) -> Self:
        """These probes with another wanted level, as far as the rig can give it."""
        assert self.wanted_only.wanted
        highest_dbm = self.rig.levels.wanted_range_dbm(self.wanted_only.channel.frequency_hz)[1]
        wanted = replace(
            self.wanted_only.wanted, level_dbm=min(level_dbm, math.floor(highest_dbm - 1))
        )
        return replace(self, wanted_only=replace(self.wanted_only, wanted=wanted))

    def elsewhere(
        self, spec: ServiceSpec, channel_hz: int, path: Literal["main", "a1"]
    ) -> "Probes":
        """Probes for the wanted level alone, under an earlier set-up."""
        wanted = spec.wanted(channel_hz, spec.reference_dbm)
        alone = replace(
            self.wanted_only, channel=wanted.channel, wanted=wanted, path=path, squelched=False
        )
        point = replace(self.point, spec=spec, wanted_hz=channel_hz)
        return proved_service(spec).probes(self.rig, self.context, (point,), alone)

    def off_the_notches(self) -> Self:
        """These probes with the receiver tuned 2 MHz away. The notches stay where they are.

        The receiver then gets the amplifiers' noise, so the wanted signal is raised over it.
        """
        if not self.is_notched:
            return self
        spec, notch_hz, budget = self.point.spec, self.point.wanted_hz, self.rig.levels.budget
        low_hz, high_hz = (round(mhz * 1e6) for mhz in spec.band_mhz)
        channels_hz = [hz for hz in range(low_hz, high_hz + 1, 50_000) if spec.has_channel(hz)]
        channel_hz = min(channels_hz, key=lambda hz: abs(abs(hz - notch_hz) - _OFF_NOTCH_HZ))
        noise = budget.noise_dbm_per_hz("f1", None, channel_hz, notch_hz) + 10 * math.log10(3)
        wanted = spec.wanted(channel_hz, self.wanted_dbm)
        alone = replace(self.wanted_only, channel=wanted.channel, wanted=wanted, notch_hz=notch_hz)
        level_dbm = max(self.wanted_dbm, round(noise + _CLEAR_OF_NOISE_DB_HZ))
        return replace(self, wanted_only=alone).with_wanted(level_dbm)

    def wanted_monitor(self, guess: Estimate | None) -> LevelMonitor:
        """Reads the receiver's sensitivity, in dB under the reference level."""
        reference_dbm = self.point.spec.reference_dbm
        lowest_dbm, highest_dbm = self.rig.levels.wanted_range_dbm(self.point.wanted_hz)
        span_db = max(reference_dbm - highest_dbm + 1, -31), min(reference_dbm - lowest_dbm - 1, 50)
        return self.failure_monitor(
            lambda db: self.with_wanted(reference_dbm - db).wanted_only,
            span_db,
            guess or Estimate(20.0, 10.0),
            self.with_wanted(reference_dbm - span_db[0]).wanted_only,
        )

    def carrier_monitors(self) -> dict[Subject, MonitorMaker]:
        """A monitor for each path that reaches the receiver, then for each external programme."""
        makers: dict[Subject, MonitorMaker] = {}
        for index, (_, path) in enumerate(self.routes):
            if offset_hz := self._in_channel_hz(index):
                makers[Subject(Kind.PATH, path=path)] = self._capture_maker(index, offset_hz)
        for index, modulation in self.modulations.items():
            beside_hz = round(modulation.multiple * _WATCHED_HZ_PER_MULTIPLE)
            subject = Subject(Kind.MODULATION, path=self.routes[index][1])
            makers[subject] = self.modulation_maker(index, beside_hz)
        return makers

    def unreachable_paths(self) -> list[str]:
        """The paths whose carrier is too weak, after the notches, to capture the receiver."""
        return [path for n, (_, path) in enumerate(self.routes) if not self._in_channel_hz(n)]

    def modulation_maker(self, index: int, offset_hz: int) -> MonitorMaker:
        """What makes the monitor of one generator's modulated carrier, `offset_hz` off channel."""
        modulation, channel_hz = self.modulations[index], self.wanted_only.channel.frequency_hz
        notches = self.rig.levels.budget.notches
        cut_db = notches.loss_db(channel_hz, channel_hz) - notches.loss_db(
            channel_hz + offset_hz, channel_hz
        )
        is_far = abs(offset_hz) > modulation.multiple * BESIDE_HZ_PER_MULTIPLE + 1
        # The first guess is high, so that a small rise at a lower level cannot mislead the search.
        first_db = (14.0 if is_far else 8.0 if offset_hz else -6.0) + cut_db * self.is_notched
        return lambda guess: self.modulation_monitor(
            lambda db: self._carrier(index, offset_hz, db, modulation),
            self._span_db(index, offset_hz),
            guess,
            first_db,
        )

    def _capture_maker(self, index: int, offset_hz: int) -> MonitorMaker:
        lowest_db, highest_db = self._span_db(index, offset_hz)
        return lambda guess: self.failure_monitor(
            lambda db: self._carrier(index, offset_hz, db),
            (lowest_db, min(highest_db, 30.0)),
            guess or Estimate(self.co_channel.capture_db, 4.0),
            self.wanted_only,
        )

    def _in_channel_hz(self, index: int) -> int | None:
        """The first offset at which enough of this carrier passes the notches, if there is one."""
        due_db = self.co_channel.capture_db + _CAPTURE_ROOM_DB
        return next(
            (hz for hz in self.co_channel.offsets_hz if self._span_db(index, hz)[1] >= due_db), None
        )

    def _span_db(self, index: int, offset_hz: int) -> Span:
        lowest_dbm, highest_dbm = self.rig.level_range_dbm(self._carrier(index, offset_hz, 0))
        highest_dbm = min(highest_dbm, _HIGHEST_PROBE_DBM)
        return max(lowest_dbm - self.wanted_dbm + 0.2, -70), highest_dbm - self.wanted_dbm - 0.2

    def _carrier(
        self, index: int, offset_hz: int, over_db: float, modulation: FmModulation | None = None
    ) -> Stimulus:
        frequency_hz = self.wanted_only.channel.frequency_hz + offset_hz
        carrier = Carrier(frequency_hz, self.wanted_dbm + over_db, modulation)
        return replace(self.wanted_only, carriers=(carrier,), idle_ports=index)
