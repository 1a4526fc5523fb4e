"""The whole bench behind one call: a stimulus at the receiver input in, samples out."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

from instruments.clock import Clock
from instruments.errors import BenchFault, SettingRefused, TransientFault
from instruments.notes import Note
from instruments.quantities import (
    BURSTS_PER_S,
    NEEDLE_SERVICES,
    Audio,
    Carrier,
    Channel,
    Count,
    NavSignal,
    Samples,
    Service,
)
from instruments.rig import hand_work
from instruments.rig.budget import Budget, PathGains
from instruments.rig.duty import DutyLimit
from instruments.rig.levels import Levels, ReceiverLimits, paths, total_dbm
from instruments.rig.monitor import read_or_nothing_dbm
from instruments.rig.sources import OffReport, Sources
from instruments.rig.stimulus import ProofFailed, Stimulus
from instruments.rig.switching import Automation
from instruments.roles import (
    SETTERS,
    Action,
    AudioMeter,
    Instrument,
    MessageCounter,
    Operator,
    PowerMeter,
    ReceiverOutput,
    RfGenerator,
    SpectrumAnalyser,
    Switch,
    WantedSource,
)

MONITORED_S = 2.5  # a shorter look decides nothing, and is over before a sensor has averaged
AUDIO_READING_S = 0.7  # the slowest meter's
RETRY_PAUSES_S = (0.5, 1, 2, 5, 10, 20)

Reading = TypeVar("Reading")
Dwelt = TypeVar("Dwelt", Samples, Count, Audio)


@dataclass(frozen=True)
class Instruments:
    generators: Mapping[str, RfGenerator]
    nav: WantedSource
    output: ReceiverOutput | None = None
    analyser: SpectrumAnalyser | None = None
    power_meter: PowerMeter | None = None
    monitor: PowerMeter | None = None
    switches: Mapping[str, Switch] = field(default_factory=dict)
    buses: Mapping[str, str] = field(default_factory=dict)
    messages: MessageCounter | None = None
    audio: AudioMeter | None = None

    @property
    def counter(self) -> MessageCounter | None:
        """An ARINC 429 interface counts messages too."""
        counts = hasattr(self.output, "count_messages")
        return self.messages or (cast(MessageCounter, self.output) if counts else None)

    def tuner(self, service: Service) -> ReceiverOutput | None:
        output = self.output
        return output if output and output.tunes_receiver and service in NEEDLE_SERVICES else None

    def require_service(self, service: Service) -> None:
        readers = {
            Service.GBAS: (self.counter, "instruments.messages, or an ARINC 429 output"),
            Service.COM: (self.audio, "instruments.audio"),
        }
        reader, needed = readers.get(service, (self.output, "instruments.output"))
        if reader is None:
            raise SettingRefused(f"reading a {service.label} receiver takes {needed}")
        if service is Service.GBAS and hasattr(reader, "slot_counter"):
            reader.slot_counter()
        if not hasattr(self.nav, SETTERS[service]):
            raise SettingRefused(f"the driver of instruments.nav makes no {service.label} signal")

    def by_port(self, with_meters: bool) -> dict[str, Instrument]:
        """Generators first, so that connecting in order silences the bench first."""
        meters = {
            "analyser": self.analyser,
            "power_meter": self.power_meter,
            "monitor": self.monitor,
        }
        present = {port: meter for port, meter in meters.items() if meter and with_meters}
        readers = {"output": self.output, "messages": self.messages, "audio": self.audio}
        return {
            **self.generators,
            "nav": self.nav,
            **{port: reader for port, reader in readers.items() if reader},
            **self.switches,
            **present,
        }


def _stored(value: float) -> float:
    return float(f"{value:.5g}")


class Rig:
    """Implements `Bench`. `on_fault` hears of each fault that is met with a repeat."""

    def __init__(
        self,
        instruments: Instruments,
        budget: Budget,
        gains: PathGains,
        limits: ReceiverLimits,
        clock: Clock,
        operator: Operator,
        on_fault: Callable[[TransientFault], None] = lambda fault: None,
        automation: Automation | None = None,
    ) -> None:
        self.instruments = instruments
        self._sources = Sources(instruments.generators, instruments.nav, clock, instruments.buses)
        ranges_dbm = {port: source.level_range_dbm for port, source in self._sources.all.items()}
        self.levels = Levels(budget, gains, limits, ranges_dbm)
        self.identities: dict[str, str] = {}
        self._in_use = instruments.by_port(with_meters=False)
        self._clock = clock
        self._operator = operator
        self._on_fault = on_fault
        self._automation = automation or Automation(clock)
        self._duty = DutyLimit(limits)
        self.longest_hot_s = limits.max_hot_s if limits.max_duty < 1 else math.inf
        self._done: dict[str, object] = {}
        self._tuned: Channel | None = None
        self.calls = 0
        self._called_s = 0.0

    def connect(self, with_meters: bool = False) -> dict[str, str]:
        self._in_use = self.instruments.by_port(with_meters)
        self._patiently(lambda: None, connected=False)
        return self.identities

    def require_possible(self, stimulus: Stimulus) -> None:
        """Raise `SettingRefused` for what the rig or a generator cannot do. Touches nothing."""
        self.instruments.require_service(stimulus.channel.service)
        self._automation.require(self.hand_work(stimulus))
        for port, drive in self.levels.drives(stimulus).items():
            if isinstance(drive, Carrier) and drive.modulation:
                self.instruments.generators[port].require_modulation(drive.modulation)

    def all_off(self) -> OffReport:
        return self._sources.switch_off()

    def close(self) -> None:
        for instrument in self._in_use.values():
            with contextlib.suppress(Exception):  # RF is already off; the others must close too
                instrument.close()

    def now_s(self) -> float:
        return self._clock.now_s()

    def measuring_s(self) -> float:
        """A clock that stops during a call."""
        return self.now_s() - self._called_s

    def level_range_dbm(self, stimulus: Stimulus) -> tuple[float, float]:
        return self.levels.level_range_dbm(stimulus)

    def input_room_dbm(self, stimulus: Stimulus) -> float:
        return self.levels.input_room_dbm(stimulus)

    def reads_back(self, stimulus: Stimulus) -> bool:
        return all(self.instruments.generators[port].reads_back for port, _ in paths(stimulus))

    def hand_work(self, stimulus: Stimulus, load: str = "receiver") -> tuple[Action, ...]:
        instruments, budget = self.instruments, self.levels.budget
        actions = []
        if instruments.analyser or instruments.power_meter:
            actions.append(hand_work.connect_load(load))
        if budget.has("a1"):
            actions.append(hand_work.connect_path(stimulus.path))
        if budget.notches.count and stimulus.path == "main":
            actions.append(hand_work.tune_notches(stimulus.notches_on_hz))
        if load == "receiver" and not instruments.tuner(stimulus.channel.service):
            actions.append(hand_work.tune_receiver(stimulus.channel))
        if load == "receiver" and stimulus.channel.service is Service.COM:
            actions.append(hand_work.set_squelch(stimulus.squelched))
        for (port, _), carrier in zip(paths(stimulus), stimulus.carriers, strict=True):
            if carrier.modulation and instruments.generators[port].needs_programme:
                actions.append(hand_work.supply_programme(port, carrier.modulation.programme))
        if instruments.nav.by_hand:
            signal = self.levels.drives(replace(stimulus, carriers=())).get("nav")
            actions.append(hand_work.set_nav(signal if isinstance(signal, NavSignal) else None))
        return self._automation.marked(actions)

    def arrange(self, actions: Sequence[Action]) -> None:
        due = [a for a in actions if a.target not in self._done or self._done[a.target] != a.value]
        if due:
            self._automation.aim(due)
            self._patiently(self._silence)
            started_s = self.now_s()
            self._automation.perform(due, self._operator)
            self.calls += not all(action.automatic for action in due)
            self._called_s += self.now_s() - started_s
            self._done.update((action.target, action.value) for action in due)
            if any(action.target == "receiver" for action in due):
                self._tuned = None

    def call_to_mend(self, trouble: str, actions: Sequence[Action]) -> None:
        """Whatever was done may have been done wrong, so it is all asked for again."""
        self._done.clear()
        self.arrange([Action("mend", trouble, trouble), *actions])

    def rest(self, seconds: float) -> None:
        self._patiently(self._sources.fm_off)
        self._duty.input_changes(self.now_s(), -math.inf)
        self._clock.sleep(seconds)

    def measure(
        self, stimulus: Stimulus, settle_s: float, count: int, interval_s: float
    ) -> Samples:
        def read() -> Samples:
            assert self.instruments.output
            samples = self.instruments.output.acquire(stimulus.channel.service, count, interval_s)
            # To the nanoamp, so that what is judged is exactly what a journal stores.
            return Samples(samples.deflection_ua.round(3), samples.flag, samples.interval_s)

        return self._dwell(stimulus, settle_s, count * interval_s, read)

    def count(self, stimulus: Stimulus, settle_s: float, bursts: int) -> Count:
        counter = self.instruments.counter
        assert counter
        return self._dwell(
            stimulus, settle_s, bursts / BURSTS_PER_S, lambda: counter.count_messages(bursts)
        )

    @property
    def has_audio(self) -> bool:
        return self.instruments.audio is not None

    def listen(
        self, stimulus: Stimulus, settle_s: float, readings: int, weighted: bool, sinad: bool
    ) -> Audio:
        meter = self.instruments.audio
        assert meter

        def read() -> Audio:
            if not sinad:
                return Audio(tuple(_stored(meter.read_volts(weighted)) for _ in range(readings)))
            volts, sinad_db = zip(
                *(meter.read_sinad(weighted) for _ in range(readings)), strict=True
            )
            return Audio(tuple(map(_stored, volts)), tuple(map(_stored, sinad_db)))

        return self._dwell(stimulus, settle_s, readings * AUDIO_READING_S, read)

    def _dwell(
        self, stimulus: Stimulus, settle_s: float, reading_s: float, read: Callable[[], Dwelt]
    ) -> Dwelt:
        """Within the duty limit, and under the monitor."""
        duration_s = settle_s + reading_s
        if rest_s := self._duty.rest_before_s(self.now_s(), total_dbm(stimulus), duration_s):
            self.rest(rest_s)

        def monitored() -> Dwelt:
            reading, monitor_dbm = read(), self._monitor_dbm(stimulus, reading_s)
            return reading if monitor_dbm is None else replace(reading, monitor_dbm=monitor_dbm)

        reading = self.observe(stimulus, settle_s, monitored)
        self._require_level(stimulus, reading.monitor_dbm)
        return reading

    def _monitor_dbm(self, stimulus: Stimulus, reading_s: float) -> float | None:
        monitor, coupler = self.instruments.monitor, self.levels.budget.monitor
        if (
            not (monitor and coupler and stimulus.carriers)
            or stimulus.probing
            or reading_s < MONITORED_S
        ):
            return None
        level_dbm = read_or_nothing_dbm(monitor, stimulus.carriers[0].frequency_hz)
        return round(max(level_dbm + coupler.coupling_db, -200.0), 2)

    def _require_level(self, stimulus: Stimulus, monitor_dbm: float | None) -> None:
        coupler, due_dbm = self.levels.budget.monitor, total_dbm(stimulus)
        if coupler is None or monitor_dbm is None:
            return
        if max(monitor_dbm, coupler.floor_dbm) - max(
            due_dbm, coupler.floor_dbm
        ) > coupler.tolerance_db or (
            due_dbm >= coupler.floor_dbm and due_dbm - monitor_dbm > coupler.tolerance_db
        ):
            self.rest(0.0)
            what = Note(
                "monitor_departs",
                "expected {due:.1f} dBm in all at the receiver input, and saw {found:.1f}. "
                "Look at the cables and amplifiers of {paths}.",
                due=due_dbm,
                found=monitor_dbm,
                paths=", ".join(path for _, path in paths(stimulus)),
            )
            raise ProofFailed("monitor", what)

    def observe(
        self,
        stimulus: Stimulus,
        settle_s: float,
        read: Callable[[], Reading],
        load: str = "receiver",
    ) -> Reading:
        """A reading counts only if the generators were as set both before and after it."""
        drives = self.levels.drives(stimulus)
        self.arrange(self.hand_work(stimulus, load))

        def attempt() -> Reading:
            tuner = self.instruments.tuner(stimulus.channel.service)
            if load == "receiver" and tuner and self._tuned != stimulus.channel:
                self._done.pop("receiver", None)
                tuner.tune(stimulus.channel)
                self._tuned = stimulus.channel
            self._automation.verify()
            self._sources.emit(drives)
            changed_s = self.now_s()
            self._duty.input_changes(changed_s, total_dbm(stimulus))
            self._sources.verify(blind_too=True)
            self._clock.sleep(changed_s + settle_s - self.now_s())
            reading = read()
            self._sources.verify(blind_too=False)
            self._automation.verify()
            return reading

        return self._patiently(attempt)

    def _silence(self) -> None:
        self._sources.emit({})
        self._sources.verify(blind_too=False)
        self._duty.input_changes(self.now_s(), -math.inf)
        self._automation.move()

    def _patiently(self, work: Callable[[], Reading], connected: bool = True) -> Reading:
        """After a transient fault: RF off, pause, connect everything again, and repeat."""
        pauses_s = iter(RETRY_PAUSES_S if connected else RETRY_PAUSES_S[:3])
        while True:
            try:
                if not connected:
                    self._connect()
                return work()
            except TransientFault as fault:
                pause_s = next(pauses_s, None)
                if pause_s is None:
                    raise BenchFault(f"{str(fault).rstrip('.')}. Repeats did not help.") from fault
                self._sources.off_after_a_fault()
                self._on_fault(fault)
                self._clock.sleep(pause_s)
                connected = False

    def _connect(self) -> None:
        self._sources.forget()
        self._tuned = None
        for port, instrument in self._in_use.items():
            identity = instrument.connect()
            if self.identities.setdefault(port, identity) != identity:
                first = self.identities[port]
                raise TransientFault(f"instruments.{port} was {first!r} and is now {identity!r}")
        self._automation.move(anew=True)
