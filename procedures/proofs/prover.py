"""Every result lies between two proofs: one that opens its stage, and one that closes it."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

from instruments.rig.rig import Rig
from instruments.rig.stimulus import ProofFailed
from instruments.roles import Action
from procedures.measure.method import Method
from procedures.measure.schedule import Stage
from procedures.model.points import HELD, Point, Result
from procedures.model.receiver_model import ReceiverModel
from procedures.proofs.by_hand import close_by_hand
from procedures.proofs.findings import finding, meter_errors_db
from procedures.proofs.level_monitors import LevelMonitor, Reading, read, within
from procedures.proofs.meter import meter_load, prove_levels, switched_meter
from procedures.proofs.probes import WANTED, MonitorMaker, Probes
from procedures.proofs.reading import prove_reading, prove_setting
from procedures.proofs.reproduction import require_reproduced
from procedures.proofs.rig_budget import Finding
from procedures.proofs.spectra import PRODUCT_UNDER_WANTED_DB, Observation
from procedures.proofs.verification import (
    FLAG_SIGMA_DB,
    LEVEL_CHANGE_DB,
    MODULATION_CHANGE_DB,
    NOISE_SIGMA_DB,
    RIG_PRODUCT,
    FullVerification,
    change_failure,
)
from procedures.services import NEEDLES, SERVICES
from procedures.services.ils_vor.needle_proof import prove_by_hand, prove_needle

FAR_TOO_SOON_DB = 25.0  # beyond any receiver's own ways
CHANNELS_APART_DB = 2.2  # a receiver's sensitivity is not quite the same on each
_CLEAR_OF_SENSITIVITY_DB = 12.0
_SURVEYED_WITH_NO_METER = ("modulation", "4.3.6", "4.2.6")
_SURVEYED = (*_SURVEYED_WITH_NO_METER, "4.3", "levels", "path", WANTED)

PATHS: tuple[Literal["main", "a1"], ...] = ("main", "a1")

Moment = Literal["opening", "closing"]


@dataclass
class Proof:
    """`anchors` are what the gauges read when a survey last bore the bench out."""

    moment: Moment
    seconds: float = 0.0
    findings: list[Finding] = field(default_factory=list)
    anchors: dict[str, Reading] = field(default_factory=dict)
    failure: ProofFailed | None = None


class ProofLog(Protocol):
    def proving(self) -> None: ...

    def proof(self, proof: Proof) -> None: ...


class Prover:
    """Implements `Proofs`. `failed` are the subjects that have failed since a proof last passed."""

    def __init__(
        self,
        rig: Rig,
        method: Method,
        experience: ReceiverModel,
        log: ProofLog,
        anchors: dict[str, Reading],
        on_trace: Callable[[Observation], None] | None = None,
        failed: Collection[str] = (),
        meter_errors_db: Mapping[str, float] | None = None,
    ) -> None:
        self._rig = rig
        self._method = method
        self._experience = experience
        self._log = log
        self._anchors = dict(anchors)
        self._on_trace = on_trace
        self._opening: dict[str, Reading] = {}
        self._unsettled: str | None = None
        self._failed = set(failed)
        self.meter_errors_db = dict(meter_errors_db or {})

    @property
    def _after_failure(self) -> bool:
        return bool(self._failed)

    def open(self, stage: Stage, unproved: Sequence[tuple[Point, Result]]) -> None:
        self._rig.arrange(opening_actions(self._probes(stage), stage))
        self._journalled("opening", lambda proof: self._open(stage, unproved, proof))

    def close(self, stage: Stage) -> None:
        self._journalled("closing", lambda proof: self._close(stage, proof))

    def call_to_mend(self, stage: Stage, failure: ProofFailed) -> None:
        self._rig.call_to_mend(
            f"A proof failed. {failure}", opening_actions(self._probes(stage), stage)
        )

    def doubt(self, point: Point, result: Result) -> str | None:
        product = self._anchors.get(RIG_PRODUCT)
        level_dbm = result.level_dbm if result.threshold_dbm is None else result.threshold_dbm
        if unmet := [hold for hold in result.holds or () if hold.held_dbm is None]:
            # A check's level makes the same product whether or not its carriers are equal.
            hold = unmet[0]
            known_dbm = (hold.threshold_dbm, hold.tripped_dbm, hold.limit_dbm)
            level_dbm = next(dbm for dbm in known_dbm if dbm is not None)
        tripped = level_dbm is not None and result.outcome not in HELD
        if product and tripped and level_dbm is not None and len(point.carriers_hz) > 1:
            product_dbm = product.db + 3 * level_dbm + 6 * (len(point.carriers_hz) == 3)
            wanted_dbm = point.wanted_dbm or min(point.spec.wanted_dbm)
            if product_dbm > wanted_dbm - PRODUCT_UNDER_WANTED_DB:
                return "the rig makes a product of its own at this level (§4.3.3)"
        return self._unsettled

    def _probes(self, stage: Stage) -> Probes:
        return Probes.of(self._rig, self._experience, stage)

    def _journalled(self, moment: Moment, work: Callable[[Proof], None]) -> None:
        self._log.proving()
        proof, started_s = Proof(moment), self._rig.measuring_s()
        try:
            work(proof)
        except ProofFailed as failure:
            proof.failure = failure
        proof.seconds = self._rig.measuring_s() - started_s
        self._log.proof(proof)
        if proof.failure:
            self._failed.add(proof.failure.subject)
            raise proof.failure
        self._failed.clear()
        self._anchors |= proof.anchors
        self.meter_errors_db |= meter_errors_db(proof.findings)

    def _open(self, stage: Stage, unproved: Sequence[tuple[Point, Result]], proof: Proof) -> None:
        probes, self._opening, self._unsettled = self._probes(stage), {}, None
        by_hand, load = self._rig.instruments.nav.by_hand, meter_load(self._rig)
        if load and any(subject.startswith("levels") for subject in self._failed):
            list(prove_levels(probes, load))  # seconds, where the gauges take minutes
            self._rig.arrange(opening_actions(probes, stage))
        proof.findings += self._prove_output(probes, proof)
        departures, unknown = [], set()
        for name, make in self._gauges(probes):
            anchor = self._anchor(probes, name)
            gauge = make(anchor or self._like(name))
            # Scatter excuses nothing after a failure, nor where a survey can settle it.
            strict = self._after_failure or (self._meter_can_tell(name) and not unproved)
            if anchor and self._has_moved(gauge, anchor, self._allowed_db(probes, name), strict):
                departures.append(change_failure(name, anchor, gauge.reading, probes.upset))
            if anchor is None:
                unknown.add(name)
            self._opening[name] = read(gauge, _sigma_db(name))
            proof.findings += _plausible(probes, name, gauge)
        proof.findings += _without_gauges(probes)
        if departures and unproved:
            raise departures[0]
        require_reproduced(probes, unproved, self._method)
        unswung = by_hand and _key(probes, "by hand") not in self._anchors
        if departures or unknown or unswung or self._survey_would_settle():
            self._survey(stage, departures, unknown, proof)
        elif load := switched_meter(probes):
            proof.findings.extend(prove_levels(probes, load))
            self._rig.arrange(opening_actions(probes, stage))

    def _has_moved(
        self, gauge: LevelMonitor, anchor: Reading, allowed_db: float, strict: bool
    ) -> bool:
        agrees = within(gauge, anchor, allowed_db, self._after_failure)
        return not agrees or (strict and abs(gauge.reading.db - anchor.db) > allowed_db)

    def _meter_can_tell(self, name: str) -> bool:
        return bool(meter_load(self._rig)) and not name.startswith("modulation")

    def _survey_would_settle(self) -> bool:
        """A gauge is too coarse to overrule a survey, or its own earlier doubt."""
        subjects = _SURVEYED if meter_load(self._rig) else _SURVEYED_WITH_NO_METER
        return any(subject.startswith(subjects) for subject in self._failed)

    def _close(self, stage: Stage, proof: Proof) -> None:
        probes, unsure = self._probes(stage), self._require_unchanged(stage)
        if self._rig.instruments.nav.by_hand:
            proof.findings += close_by_hand(probes)
        elif (load := meter_load(self._rig)) and any(map(self._meter_can_tell, unsure)):
            proof.findings.extend(prove_levels(probes, load))
            self._rig.arrange(opening_actions(probes, stage))

    def _carry_level_over(self, probes: Probes) -> None:
        """With no meter, only a set-up that was gauged before can show a loss common to all."""
        setups = (
            probes.elsewhere(spec, round(channel.db), path)
            for spec in SERVICES.values()
            for path in PATHS
            if (channel := self._anchors.get(f"{spec.name} channel on {path}"))
        )
        if earlier := next(setups, None):
            before = self._anchors[_key(earlier, WANTED)]
            if not within(
                gauge := earlier.wanted_gauge(before), before, LEVEL_CHANGE_DB, self._after_failure
            ):
                raise change_failure(WANTED, before, gauge.reading, earlier.upset)

    def _survey(
        self, stage: Stage, departures: list[ProofFailed], unknown: set[str], proof: Proof
    ) -> None:
        probes = self._probes(stage)
        anchored = dict(self._opening)
        for departure in () if meter_load(self._rig) else departures:
            if departure.subject == WANTED and not self._on_anchored_channel(probes):
                self._unsettled = (
                    "the flag drops at another level here, and no meter can tell why"
                    if probes.detector is None
                    else "the sensitivity differs here, and no meter can tell why"
                )
                del anchored[WANTED]
            elif departure.subject == WANTED or not probes.notched:
                raise departure
        for departure in () if self._rig.instruments.analyser else departures:
            if departure.subject.startswith("modulation") and departure.subject in self._failed:
                raise departure  # the survey's own test of it is coarser
        calls = self._rig.calls
        if self._rig.instruments.nav.by_hand:
            proof.findings += prove_needle(probes)[0]
            anchored["by hand"] = Reading(0.0, 0.0)
        # One gauge's move can be the sign of another fault, as of a carrier that is off frequency.
        in_question = set(self._opening) if departures or self._failed else unknown
        survey = FullVerification(
            probes, self._opening, in_question, self._anchors, self._on_trace, self._after_failure
        )
        try:
            proof.findings.extend(survey.run())
            if WANTED in unknown and not meter_load(self._rig):
                self._carry_level_over(probes)
        except ProofFailed as failure:
            failure.may_pass = False  # another try would only call the operator for nothing
            raise
        self._rig.arrange(opening_actions(probes, stage))
        if self._rig.calls > calls:  # putting the receiver back is itself a chance for a mishap
            self._require_unchanged(stage)
        if WANTED in anchored:
            anchored["channel"] = Reading(probes.point.wanted_hz, 0.0)
        proof.anchors |= {
            _key(probes, name): each for name, each in anchored.items()
        } | survey.readings

    def _require_unchanged(self, stage: Stage) -> list[str]:
        """Returns the gauges that only the receiver's scatter excuses."""
        probes, unsure = self._probes(stage), []
        self._prove_output(probes, Proof("closing"))
        for name, make in self._gauges(probes):
            before = self._opening[name]
            if not within(gauge := make(before), before, _change_db(name)):
                raise change_failure(name, before, gauge.reading, probes.upset)
            if abs(gauge.reading.db - before.db) > _change_db(name):
                unsure.append(name)
        return unsure

    def _prove_output(self, probes: Probes, proof: Proof) -> list[Finding]:
        findings = prove_reading(probes) if probes.detector else self._prove_needle(probes, proof)
        if not self._rig.instruments.nav.by_hand:
            prove_setting(probes, self._method)
        return findings

    def _prove_needle(self, probes: Probes, proof: Proof) -> list[Finding]:
        if self._rig.instruments.nav.by_hand:
            return prove_by_hand(probes)
        name = _key(probes, "calm")
        calm = self._anchors.get(name)
        findings, two_sigma_ua = prove_needle(probes, calm.db if calm else None)
        if calm is None:
            proof.anchors[name] = Reading(two_sigma_ua, 0.0)
        return findings

    def _gauges(self, probes: Probes) -> Iterator[tuple[str, MonitorMaker]]:
        """The wanted signal's comes first: a deaf receiver needs more of it for the others."""
        spec = probes.point.spec
        if not self._rig.instruments.nav.by_hand:
            yield WANTED, probes.wanted_gauge
            short_db = _CLEAR_OF_SENSITIVITY_DB - self._opening[WANTED].db
            if short_db > 0:
                probes = probes.with_wanted(spec.reference_dbm + round(short_db))
        elif probes.quiet_dwell.samples.flag.any():
            probes = probes.with_wanted(spec.reference_dbm + 16)
        yield from probes.carrier_gauges().items()

    def _anchor(self, probes: Probes, name: str) -> Reading | None:
        """A detector is captured at the same ratio whichever needle it serves."""
        own = self._anchors.get(_key(probes, name))
        alike = {f"{service} {name}" for service in NEEDLES}
        shared = (each for key, each in self._anchors.items() if key in alike)
        return own or (None if name == WANTED or probes.detector else next(shared, None))

    def _like(self, name: str) -> Reading | None:
        """A first guess, from another path of the same stage."""
        kind = name.split()[0]
        return next((each for key, each in self._opening.items() if key.startswith(kind)), None)

    def _on_anchored_channel(self, probes: Probes) -> bool:
        anchor = self._anchors.get(_key(probes, "channel"))
        return anchor is not None and anchor.db == probes.point.wanted_hz

    def _allowed_db(self, probes: Probes, name: str) -> float:
        elsewhere = name == WANTED and not self._on_anchored_channel(probes)
        return CHANNELS_APART_DB if elsewhere else _change_db(name)


def opening_actions(probes: Probes, stage: Stage) -> tuple[Action, ...]:
    """A stage's own, but with a wanted signal even where its points have none."""
    actions = (*stage.actions, *probes.rig.hand_work(probes.wanted_only))
    return tuple({action.target: action for action in actions}.values())


def _key(probes: Probes, name: str) -> str:
    """Of an anchor. The amplifiers' noise makes the quiet receiver differ from path to path."""
    on_path = f" on {probes.wanted_only.path}" * (name in (WANTED, "channel", "calm", "by hand"))
    return f"{probes.setting} {name}{on_path}"


def _change_db(name: str) -> float:
    return MODULATION_CHANGE_DB if name.startswith("modulation") else LEVEL_CHANGE_DB


def _sigma_db(name: str) -> float:
    return NOISE_SIGMA_DB if name.startswith("modulation") else FLAG_SIGMA_DB


def _plausible(probes: Probes, name: str, gauge: LevelMonitor) -> list[Finding]:
    """What holds for any receiver, before any survey."""
    reading, service = gauge.reading, probes.point.service
    never = reading.db > gauge.span_db[1]
    if name == WANTED:
        level_dbm = probes.point.spec.reference_dbm - min(reading.db, gauge.span_db[1])
        if probes.detector:
            return [finding(f"{service} sensitivity", True, "sensitivity", found=level_dbm)]
        if never and probes.failed_fraction(replace(probes.wanted_only, wanted=None)) > 0.5:
            return [finding(f"{service} flag", True, "flag_alone", found=level_dbm)]
        if never:
            look_at = "the flag's wiring, and the flag settings of instruments.output"
            expected = "the flag to show with no wanted signal"
            raise ProofFailed(f"{service} flag", expected, "that it stays hidden", look_at)
        return [finding(f"{service} flag", True, "flag", found=level_dbm)]
    if not name.startswith("path"):
        return []
    capture_db = probes.upset.capture_db
    near = f"{-capture_db:g} dB under " * bool(capture_db)
    expected = (
        f"its carrier, put on the channel, to {probes.upset.effect} at about {near}the wanted level"
    )
    if never:
        seen = f"that it does not reach the receiver on {name}"
        look_at = "which path is connected, the generator, the amplifier and the cables"
        raise ProofFailed(name, expected, seen, look_at)
    if reading.db < capture_db - FAR_TOO_SOON_DB - 2 * reading.sigma_db:
        look_at = (
            "which path is connected, the tuning of the notches, and the wanted signal's level"
        )
        raise ProofFailed(
            name, expected, f"that it does {capture_db - reading.db:.0f} dB under it", look_at
        )
    return [finding(name, True, "spoils" if probes.detector else "capture", found=reading.db)]


def _without_gauges(probes: Probes) -> Iterator[Finding]:
    if coupler := probes.rig.levels.budget.monitor:
        yield finding("monitor", True, "monitored", due=coupler.floor_dbm)
    for path in probes.unreachable_paths():
        yield finding(f"path {path}", None, "unreachable")
    for index, (port, path) in enumerate(probes.routes):
        modulated = any(any(point.modulations[index : index + 1]) for point in probes.points)
        if modulated and not probes.rig.instruments.generators[port].needs_programme:
            yield finding(f"4.3.6 {path}", None, "own_modulation")
