"""Absolute levels, from a power meter or an analyser in the receiver's place."""

import math
from collections.abc import Iterator
from dataclasses import replace

from instruments.notes import Note
from instruments.quantities import NavSignal
from instruments.rig.hand_work import LOADS
from instruments.rig.monitor import read_or_nothing_dbm
from instruments.rig.rig import Rig
from instruments.rig.stimulus import ProofFailed, Stimulus
from instruments.roles import Sweep
from procedures.model.findings import Finding, Kind, Subject, tenths
from procedures.proofs.probes import Probes, ProvedService, proved_service

SETTLE_S = 0.2  # chosen
BACK_OFF_DB = 15  # chosen: a path is measured this far under its highest level
NAV_DBM = -30.0  # chosen: the wanted level that is measured
LEVEL_TOLERANCE_DB = 1.5  # chosen


class LevelMeter:
    def __init__(self, rig: Rig, load: str) -> None:
        self._rig = rig
        self._load = load
        self._idle_mw: dict[tuple[str, int], float] = {}

    def read_dbm(self, stimulus: Stimulus, service: ProvedService | None = None) -> float | None:
        """Measure one signal, or give None if noise hides it. A wanted signal needs `service`."""
        service = service if stimulus.wanted else None
        signal = stimulus.wanted or stimulus.carriers[0]
        frequency_hz = (signal.channel if isinstance(signal, NavSignal) else signal).frequency_hz
        # A power meter also reads the amplifiers' broadband noise.
        wiring = (stimulus.path, stimulus.channel.frequency_hz)
        if wiring not in self._idle_mw:
            idle = replace(stimulus, wanted=None, carriers=())
            self._idle_mw[wiring] = self._read_mw(idle, frequency_hz, NAV_DBM, None)
        power_mw = (
            self._read_mw(stimulus, frequency_hz, signal.level_dbm, service) - self._idle_mw[wiring]
        )
        if power_mw <= self._idle_mw[wiring] / 4:
            return None
        sidebands_db = service.sidebands_db if service and self._load == "power_meter" else 0.0
        return 10 * math.log10(power_mw) - sidebands_db

    def _read_mw(
        self, stimulus: Stimulus, frequency_hz: int, level_dbm: float, service: ProvedService | None
    ) -> float:
        instruments = self._rig.instruments

        def read_dbm() -> float:
            if self._load == "power_meter" and instruments.power_meter:
                return read_or_nothing_dbm(instruments.power_meter, frequency_hz)
            assert instruments.analyser
            reference_dbm = min(10 * math.ceil(level_dbm / 10) + 10, 30)
            padding_db = max(reference_dbm + 10, 10)
            width_hz = (service or ProvedService).resolution_hz
            sweep = Sweep(
                frequency_hz, max(width_hz, 20_000), width_hz, 30, reference_dbm, padding_db
            )
            return float(instruments.analyser.sweep(sweep).level_dbm.max())

        return float(10 ** (self._rig.observe(stimulus, SETTLE_S, read_dbm, self._load) / 10))


def meter_load(rig: Rig) -> str | None:
    """The meter to connect. An analyser is preferred, since it also proves the spectra."""
    if rig.instruments.analyser:
        return "analyser"
    return "power_meter" if rig.instruments.power_meter else None


def has_switched_meter(probes: Probes) -> bool:
    """Whether a switch connects the meter, so that it can be read at every stage with no call."""
    load = meter_load(probes.rig)
    if load is None or probes.rig.instruments.nav.by_hand:
        return False
    steps = probes.rig.hand_work(probes.wanted_only, load)
    return next(each for each in steps if each.target == "load").automatic


def metered_stimuli(probes: Probes) -> dict[str, Stimulus]:
    """For each path, one of the stage's own signals alone: the furthest from the notches."""
    found = {}
    for index, (_, path) in enumerate(probes.routes):
        users = (point for point in probes.points if len(point.carriers_hz) > index)
        point = max(users, key=lambda point: abs(point.wanted_hz - point.carriers_hz[index]))
        whole = point.stimulus(0)
        carrier = replace(whole.carriers[index], modulation=None)
        alone = replace(whole, wanted=None, carriers=(carrier,), idle_ports=index)
        level_dbm = math.floor(probes.rig.level_range_dbm(alone)[1] - BACK_OFF_DB)
        found[path] = replace(alone, carriers=(replace(carrier, level_dbm=level_dbm),))
    return found | {"nav": probes.with_wanted(NAV_DBM).wanted_only}


def measure_levels(probes: Probes, load: str) -> Iterator[Finding]:
    """Read each path on the meter. Raises `ProofFailed` for one that is out of tolerance."""
    meter = LevelMeter(probes.rig, load)
    tolerance_db = max(LEVEL_TOLERANCE_DB, probes.rig.levels.budget.uncertainty_db + 0.5)
    for path, stimulus in metered_stimuli(probes).items():
        due_dbm = (stimulus.wanted or stimulus.carriers[0]).level_dbm
        subject = Subject(Kind.LEVEL, path=path)
        level_dbm = meter.read_dbm(stimulus, proved_service(probes.point.spec))
        if level_dbm is None or abs(level_dbm - due_dbm) > tolerance_db:
            what = Note(
                "wrong_level",
                "expected {due:g} dBm on the {meter}, and saw {found}. Look at the cables, pads "
                "and amplifier of path {path}. If they are as meant, correct rig.{path} or "
                "calibrate again, and start a new run.",
                due=due_dbm,
                meter=LOADS[load],
                found=Note("only_noise", "only noise")
                if level_dbm is None
                else round(level_dbm, 1),
                path=path,
            )
            raise ProofFailed(subject, what)
        text = "a meter reads {found:+.1f} dB from the level that was set"
        yield Finding(subject, True, Note("metered", text, found=tenths(level_dbm - due_dbm)))
