"""Measures each path's gain against frequency and notch tuning, and where it compresses."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from instruments.errors import BenchFault
from instruments.quantities import Carrier, Channel, NavSignal, Service
from instruments.rig.budget import FM_PORTS, PathName
from instruments.rig.calibration import MAX_SURPRISE_DB, GainCurve
from instruments.rig.levels import paths
from instruments.rig.rig import Rig
from instruments.rig.stimulus import Stimulus
from procedures.measure.moved_carrier import SPUR_SHIFT_HZ
from procedures.model.points import Point, TestKind, mhz_text
from procedures.proofs.meter import BACK_OFF_DB, NAV_DBM, LevelMeter
from procedures.proofs.probes import ProvedService, proved_service

MAX_COMPRESSION_DB = 0.3  # chosen
# Chosen: closer together at the top of the band, where the notches change the gain.
FM_GRID_HZ = tuple(round(mhz * 1e6) for mhz in (87, 92, 97, 102, 105, 107, 107.5, 107.9))


def frequencies_needed(points: Sequence[Point]) -> dict[tuple[int, PathName], set[int]]:
    """The plan's frequencies and `FM_GRID_HZ`, by notch tuning (0 for the A1 path) and path."""
    needed: dict[tuple[int, PathName], set[int]] = defaultdict(set)
    for point in points:
        for (_, path), carrier_hz in zip(paths(point.stimulus(0)), point.carriers_hz, strict=True):
            own = needed[0 if path == "a1" else point.wanted_hz, path]
            own.update((carrier_hz,) if path == "a1" else (carrier_hz, *FM_GRID_HZ))
            if point.test is TestKind.B2:
                own.update((carrier_hz - SPUR_SHIFT_HZ, carrier_hz + SPUR_SHIFT_HZ))
    return dict(sorted(needed.items()))


class Calibrator:
    """Measures the gains with a meter. `rig` must use its budget, not an earlier calibration."""

    def __init__(self, rig: Rig, on_curve: Callable[[GainCurve], None]) -> None:
        self._rig = rig
        self._on_curve = on_curve
        self._meter = LevelMeter(rig, "power_meter" if rig.instruments.power_meter else "analyser")
        self.max_drive_dbm: dict[PathName, float] = {}

    def run(self, points: Sequence[Point]) -> None:
        needed = frequencies_needed(points)
        budget = self._rig.levels.budget
        # Compression is measured where a path loses most, so that full drive spares the receiver.
        lossiest = {
            path: min(
                (
                    (hz, notch_hz)
                    for (notch_hz, own), all_hz in needed.items()
                    if own == path
                    for hz in all_hz
                ),
                key=lambda pair: budget.gain_db(path, *pair),
            )
            for _, path in needed
        }
        first_notch_hz, first_path = next(iter(needed))
        first = _alone(first_path, 100_000_000, first_notch_hz)
        self._measure_nav(points, first)
        for (notch_hz, path), frequencies_hz in needed.items():
            gains_db = {
                hz: self._linear_gain_db(path, hz, notch_hz) for hz in sorted(frequencies_hz)
            }
            self._keep(path, notch_hz, gains_db)
            frequency_hz, at_notch_hz = lossiest[path]
            if at_notch_hz == notch_hz and budget.path(path).amplifier:
                stimulus = _alone(path, frequency_hz, notch_hz)
                self.max_drive_dbm[path] = self._max_drive_dbm(stimulus, gains_db[frequency_hz])

    def _keep(self, path: PathName, notch_hz: int, gains_db: dict[int, float]) -> None:
        curve = GainCurve(
            path=path,
            notch_mhz=notch_hz / 1e6 or None,
            frequency_mhz=tuple(hz / 1e6 for hz in gains_db),
            gain_db=tuple(round(gain_db, 2) for gain_db in gains_db.values()),
        )
        self._on_curve(curve)

    def _measure_nav(self, points: Sequence[Point], wiring: Stimulus) -> None:
        """Measure the wanted path, with the FM path and notch tuning of `wiring`, needed next."""
        services = {point.channel: proved_service(point.spec) for point in points}
        channels = sorted(services, key=lambda channel: channel.frequency_hz)
        if self._rig.instruments.nav.by_hand:
            channels = [channels[0], channels[-1]]
        levels, gains_db = self._rig.levels, {}
        for channel in dict.fromkeys(channels):
            top_dbm = levels.drive_range_dbm("nav", "nav")[1]
            top_dbm += levels.gains.gain_db("nav", channel.frequency_hz, 0)
            wanted = services[channel].wanted(
                channel.frequency_hz, min(NAV_DBM, math.floor(top_dbm)), 0.0
            )
            alone = Stimulus(wiring.channel, wanted, (), wiring.path)
            gains_db[channel.frequency_hz] = self._gain_db(alone, services[channel])
        self._keep("nav", 0, gains_db)

    def _linear_gain_db(self, path: PathName, frequency_hz: int, notch_hz: int) -> float:
        stimulus = _alone(path, frequency_hz, notch_hz)
        return self._gain_db(_at(stimulus, self._rig.level_range_dbm(stimulus)[1] - BACK_OFF_DB))

    def _max_drive_dbm(self, stimulus: Stimulus, linear_db: float) -> float:
        """Raise the drive by 0.5 dB until the path compresses or reaches the receiver's limit."""
        levels = self._rig.levels
        top_dbm = levels.level_range_dbm(stimulus)[1]
        excess_db = linear_db + self._drive_dbm(_at(stimulus, top_dbm)) - top_dbm
        top_dbm = min(top_dbm, levels.limits.max_input_dbm - excess_db - 0.1)
        passed = _at(stimulus, top_dbm - BACK_OFF_DB)
        for half_steps in range(2 * BACK_OFF_DB - 1, -1, -1):
            trial = _at(stimulus, top_dbm - half_steps / 2)
            if linear_db - self._gain_db(trial) > MAX_COMPRESSION_DB:
                break
            passed = trial
        return self._drive_dbm(passed)

    def _drive_dbm(self, stimulus: Stimulus) -> float:
        (drive,) = self._rig.levels.drives(stimulus).values()
        return drive.level_dbm

    def _gain_db(self, stimulus: Stimulus, service: ProvedService | None = None) -> float:
        signal = stimulus.wanted or stimulus.carriers[0]
        frequency_hz = (signal.channel if isinstance(signal, NavSignal) else signal).frequency_hz
        level_dbm = self._meter.read_dbm(stimulus, service)
        if level_dbm is None or abs(level_dbm - signal.level_dbm) > MAX_SURPRISE_DB:
            seen = "only noise" if level_dbm is None else f"{level_dbm:.1f} dBm"
            path = paths(stimulus)[0][1] if stimulus.carriers else "nav"
            raise BenchFault(
                f"Path {path} gives {seen} at {mhz_text(frequency_hz)} MHz where its "
                f"budget promises {signal.level_dbm:.1f}. Check the "
                f"cables, the amplifier's supply, the notch tuning and rig.{path}."
            )
        return level_dbm - self._drive_dbm(stimulus)


def _alone(path: PathName, frequency_hz: int, notch_hz: int) -> Stimulus:
    channel, carriers = Channel(Service.VOR, notch_hz), (Carrier(frequency_hz, 0.0),)
    if path == "a1":
        return Stimulus(channel, None, carriers, "a1")
    return Stimulus(channel, None, carriers, "main", FM_PORTS.index(path))


def _at(stimulus: Stimulus, level_dbm: float) -> Stimulus:
    return replace(stimulus, carriers=(replace(stimulus.carriers[0], level_dbm=level_dbm),))
