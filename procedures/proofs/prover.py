"""Makes the two proofs that every result lies between: one opens its stage, and one closes it.

Both check the receiver's output, and read each level monitor for a drift. An opening proof adds a
full verification if the set-up is new, if a monitor has drifted, or if an earlier proof failed.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from instruments.notes import Note
from instruments.rig.rig import Rig
from instruments.rig.stimulus import ProofFailed
from instruments.roles import Action
from procedures.measure.context import Context
from procedures.measure.indicator import Indicator
from procedures.measure.schedule import Stage
from procedures.measure.service import service_of
from procedures.model.events import ProofBegan, ProofMade
from procedures.model.findings import Estimate, Finding, Kind, Monitored, References, SetUp, Subject
from procedures.model.points import Point, ServiceSpec
from procedures.model.results import Result
from procedures.proofs.level_monitors import LevelMonitor, measure_agreement, read_level
from procedures.proofs.meter import has_switched_meter, measure_levels, meter_load
from procedures.proofs.probes import WANTED_LEVEL, MonitorMaker, Probes, proved_service
from procedures.proofs.reproduction import require_reproduced
from procedures.proofs.spectra import PRODUCT_UNDER_WANTED_DB, Spectrum
from procedures.proofs.table import PROOFS, Equipment, drift_check
from procedures.proofs.verification import FullVerification, drift_failure

_FAR_TOO_EARLY_DB = 25.0  # chosen: no receiver is captured this far under the usual ratio
_CHANNELS_APART_DB = 2.2  # chosen: a receiver's sensitivity is not quite the same on each channel
_CLEAR_OF_SENSITIVITY_DB = 12.0  # chosen: the least wanted level for the carriers' monitors
_THREE_SIGNAL_DB = 6  # a product of three equal carriers has twice the amplitude of one of two

_RIG_PRODUCT = Note("rig_product", "the rig makes a product of its own at this level (§4.3.3)")
_SENSITIVITY_DIFFERS = Note(
    "sensitivity_differs", "the sensitivity differs here, and no meter can tell why"
)


class Prover:
    """Implements `Proofs`. Its references and its earlier failures are those of `context.state`."""

    def __init__(
        self, rig: Rig, context: Context, on_trace: Callable[[Spectrum], None] | None = None
    ) -> None:
        self._rig = rig
        self._context = context
        self._state = context.state
        self._on_trace = on_trace
        self._load = meter_load(rig)
        self._opening: dict[Subject, Estimate] = {}  # what each monitor read in the opening proof
        self._doubt: Note | None = None  # for every result of this stage

    def open(self, stage: Stage, unproved: Sequence[tuple[Point, Result]]) -> None:
        self._restore(stage)
        self._make(ProofMade(is_closing=False), lambda proof: self._open(stage, unproved, proof))

    def close(self, stage: Stage) -> None:
        self._make(ProofMade(is_closing=True), lambda proof: self._close(stage, proof))

    def call_to_mend(self, stage: Stage, failure: ProofFailed) -> None:
        trouble = Note("mend", "A proof failed. {failure}", failure=failure.note)
        self._rig.call_to_mend(trouble, opening_actions(self._probes(stage), stage))

    def doubt(self, point: Point, result: Result) -> str | None:
        """The result's doubt, if any. A B1 point may have tripped on the rig's own product."""
        product_dbm, level_dbm = self._state.references.rig_product_dbm, result.level.tripped_at
        if unmet := [each for each in result.holds or () if each.held_dbm is None]:
            # A check's level makes the same product whether or not its carriers are equal.
            level_dbm = unmet[0].level.tripped_at
            level_dbm = unmet[0].limit_dbm if level_dbm is None else level_dbm
        if product_dbm is not None and level_dbm is not None and len(point.carriers_hz) > 1:
            product_dbm += 3 * level_dbm + _THREE_SIGNAL_DB * (len(point.carriers_hz) == 3)
            wanted_dbm = point.wanted_dbm or min(point.spec.wanted_dbm)
            if product_dbm > wanted_dbm - PRODUCT_UNDER_WANTED_DB:
                return _RIG_PRODUCT
        return self._doubt

    @property
    def _after_failure(self) -> bool:
        return bool(self._state.failed_subjects)

    def _probes(self, stage: Stage) -> Probes:
        return Probes.of(self._rig, self._context, stage)

    def _restore(self, stage: Stage) -> None:
        """Put the bench in the stage's set-up, with the receiver connected."""
        self._rig.arrange(opening_actions(self._probes(stage), stage))

    def _make(self, proof: ProofMade, work: Callable[[ProofMade], None]) -> None:
        """Do the work and journal the proof, whether it passes or raises `ProofFailed`."""
        self._context.emit(ProofBegan())
        started_s, failure = self._rig.measuring_s(), None
        try:
            work(proof)
        except ProofFailed as raised:
            failure = raised
        proof.passed, proof.seconds = failure is None, self._rig.measuring_s() - started_s
        self._context.emit(proof)
        if failure:
            raise failure

    def _open(
        self, stage: Stage, unproved: Sequence[tuple[Point, Result]], proof: ProofMade
    ) -> None:
        probes, self._opening, self._doubt = self._probes(stage), {}, None
        if any(subject.kind is Kind.LEVEL for subject in self._state.failed_subjects):
            self._read_meter(stage)  # first, since it takes seconds and the monitors take minutes
        proof.findings += self._prove_output(probes, proof.references)
        drifts, new = [], set()
        for subject, make in self._monitors(probes):
            reference = self._reference(probes, subject)
            monitor = make(reference or self._reading_of_a_like_monitor(subject))
            if reference is None:
                new.add(subject)
            elif self._measure_drift(probes, subject, monitor, reference, bool(unproved)):
                drifts.append(drift_failure(subject, reference, monitor.reading, probes.co_channel))
            self._opening[subject] = read_level(monitor, drift_check(subject).sigma_db)
            proof.findings += _prove_plausible(probes, subject, monitor)
        proof.findings += _findings_without_monitors(probes)
        if drifts and unproved:  # the drift may have come before those results
            raise drifts[0]
        require_reproduced(probes, unproved)
        lacks_scale = (
            self._rig.instruments.nav.by_hand
            and probes.set_up_on_path not in self._state.references.scale_proved_by_hand
        )
        if drifts or new or lacks_scale or self._has_failure_to_clear():
            self._verify(stage, drifts, new, proof)
        elif has_switched_meter(probes) or self._lacks_meter_reading(stage):
            proof.findings += self._read_meter(stage)

    def _close(self, stage: Stage, proof: ProofMade) -> None:
        probes, unsure = self._probes(stage), self._require_unchanged(stage)
        if self._rig.instruments.nav.by_hand:
            # Nothing watches a wanted level that is set by hand. The other monitors are ratios to
            # it, so a meter reading of one FM path fixes them all.
            probes.close_by_hand()
            proof.findings += [next(measure_levels(probes, self._load))] if self._load else []
        elif any(map(self._meter_can_tell, unsure)):
            proof.findings += self._read_meter(stage)

    def _read_meter(self, stage: Stage) -> list[Finding]:
        findings = list(measure_levels(self._probes(stage), self._load)) if self._load else []
        self._restore(stage)
        return findings

    def _lacks_meter_reading(self, stage: Stage) -> bool:
        """Whether a limit check is due on a path that no meter has read in this sitting."""
        checks = (p for p in stage.points if p.is_check and p.id not in self._state.results)
        needed = {subject for point in checks for subject in PROOFS[Kind.LEVEL].subjects(point)}
        return bool(self._load) and not needed <= self._state.findings.keys()

    def _meter_can_tell(self, subject: Subject) -> bool:
        return bool(self._load) and PROOFS[subject.kind].cleared_with is Equipment.METER

    def _has_failure_to_clear(self) -> bool:
        """Whether something has failed that only a full verification can clear on this bench."""
        at_hand = {Equipment.RECEIVER, *[Equipment.METER] * bool(self._load)}
        failed = (PROOFS.get(subject.kind) for subject in self._state.failed_subjects)
        return any(proof and proof.cleared_with in at_hand for proof in failed)

    def _measure_drift(
        self,
        probes: Probes,
        subject: Subject,
        monitor: LevelMonitor,
        reference: Estimate,
        has_unproved: bool,
    ) -> bool:
        """Read a monitor, and return whether it has moved from its reference.

        After a failed proof, or if a meter can check the level, any change over the tolerance is
        real. Otherwise it must also be beyond the receiver's own scatter.
        """
        is_elsewhere = subject == WANTED_LEVEL and not self._is_on_reference_channel(probes)
        allowed_db = _CHANNELS_APART_DB if is_elsewhere else drift_check(subject).tolerance_db
        agrees = measure_agreement(monitor, reference, allowed_db, self._after_failure)
        is_strict = self._after_failure or (self._meter_can_tell(subject) and not has_unproved)
        return not agrees or (is_strict and abs(monitor.reading.db - reference.db) > allowed_db)

    def _verify(
        self, stage: Stage, drifts: list[ProofFailed], new: set[Subject], proof: ProofMade
    ) -> None:
        """Make a full verification. If it passes, the opening readings become the references."""
        probes, readings, taken = self._probes(stage), dict(self._opening), References()
        for drift in drifts:
            if self._leaves_a_doubt(probes, drift):
                self._doubt = _SENSITIVITY_DIFFERS
                del readings[WANTED_LEVEL]
        calls = self._rig.calls
        if self._rig.instruments.nav.by_hand:
            proof.findings += probes.prove_output_by_hand()
            taken.scale_proved_by_hand.add(probes.set_up_on_path)
        # One monitor's drift can be the sign of another fault, such as a carrier off frequency.
        in_question = set(self._opening) if drifts or self._after_failure else new
        verification = FullVerification(
            probes,
            in_question,
            self._opening,
            self._state.references,
            References(),
            self._on_trace,
            self._after_failure,
        )
        try:
            for each in PROOFS.values():
                proof.findings.extend(each.verify(verification) if each.verify else ())
            if WANTED_LEVEL in new and not self._load:
                self._compare_with_earlier_set_up(probes)
        except ProofFailed as failure:
            failure.may_be_transient = False  # another try would only call the operator for nothing
            raise
        self._restore(stage)
        if self._rig.calls > calls:  # the operator may have connected the receiver wrongly
            self._require_unchanged(stage)
        if WANTED_LEVEL in readings:
            taken.channels_hz[probes.set_up_on_path] = probes.point.wanted_hz
        taken.levels = {probes.monitored(subject): each for subject, each in readings.items()}
        proof.references.update(taken)
        proof.references.update(verification.taken)

    def _leaves_a_doubt(self, probes: Probes, drift: ProofFailed) -> bool:
        """Return whether a drift gives a doubt. Raise it if no verification could explain it.

        With no meter, a sensitivity that differs on another channel may be the receiver's own. That
        cannot be settled, so the stage's results get a doubt.
        """
        subject = Subject.of(drift.subject)
        if not self._load:
            if subject == WANTED_LEVEL and not self._is_on_reference_channel(probes):
                return True
            if subject == WANTED_LEVEL or not probes.is_notched:
                raise drift
        has_failed_before = (
            subject.kind is Kind.MODULATION and subject in self._state.failed_subjects
        )
        if has_failed_before and not self._rig.instruments.analyser:
            raise drift  # with no analyser, the full verification is coarser than the drift check
        return False

    def _compare_with_earlier_set_up(self, probes: Probes) -> None:
        """Check the sensitivity under an earlier set-up, to find a loss common to all paths."""
        references, specs = self._state.references, self._specs()
        earlier = (
            probes.elsewhere(spec, references.channels_hz[set_up], path)
            for spec in specs.values()
            for path in ("main", "a1")
            if (set_up := SetUp(spec.name, path=path)) in references.channels_hz
        )
        if other := next(earlier, None):
            before = references.levels[other.monitored(WANTED_LEVEL)]
            monitor = other.wanted_monitor(before)
            if not measure_agreement(
                monitor, before, drift_check(WANTED_LEVEL).tolerance_db, self._after_failure
            ):
                raise drift_failure(WANTED_LEVEL, before, monitor.reading, other.co_channel)

    def _require_unchanged(self, stage: Stage) -> list[Subject]:
        """Compare each monitor with the opening proof.

        Returns those that are over their tolerance, but still within the receiver's own scatter.
        """
        probes, unsure = self._probes(stage), []
        self._prove_output(probes, References())
        for subject, make in self._monitors(probes):
            before, allowed_db = self._opening[subject], drift_check(subject).tolerance_db
            if not measure_agreement(monitor := make(before), before, allowed_db):
                raise drift_failure(subject, before, monitor.reading, probes.co_channel)
            if abs(monitor.reading.db - before.db) > allowed_db:
                unsure.append(subject)
        return unsure

    def _prove_output(self, probes: Probes, taken: References) -> list[Finding]:
        """Prove the receiver's output, and that its controls suit each indicator of the stage."""
        findings = probes.prove_output(self._state.references, taken)
        in_use: dict[str, Indicator[Any]] = {}
        for point in () if self._rig.instruments.nav.by_hand else probes.points:
            indicators = service_of(point).indicators(point, self._context.method)
            for each in indicators if self._rig.has_audio else indicators[:1]:
                in_use.setdefault(each.name, each)
        for each in in_use.values():
            each.prepared(probes.point, self._context).require_set_up(self._rig, probes.wanted_only)
        return findings

    def _monitors(self, probes: Probes) -> Iterator[tuple[Subject, MonitorMaker]]:
        """The stage's monitors. The wanted level is first: it sets the level for the others."""
        reference_dbm = probes.point.spec.reference_dbm
        if not self._rig.instruments.nav.by_hand:
            yield WANTED_LEVEL, probes.wanted_monitor
            if (short_db := _CLEAR_OF_SENSITIVITY_DB - self._opening[WANTED_LEVEL].db) > 0:
                probes = probes.with_wanted(reference_dbm + round(short_db))
        elif probes.look_for_weak_wanted():
            probes = probes.with_wanted(reference_dbm + 16)
        yield from probes.carrier_monitors().items()

    def _reference(self, probes: Probes, subject: Subject) -> Estimate | None:
        """The monitor's reference: this set-up's, or that of a service with the same capture."""
        levels = self._state.references.levels
        if (own := levels.get(probes.monitored(subject))) or not probes.shares_capture_ratio:
            return own
        alike = (
            name
            for name, spec in self._specs().items()
            if proved_service(spec).probes is type(probes)
        )
        keys = {Monitored(SetUp(name), subject) for name in alike}
        return next((each for key, each in levels.items() if key in keys), None)

    def _reading_of_a_like_monitor(self, subject: Subject) -> Estimate | None:
        """A first guess for a new monitor, from another path of the same stage."""
        return next((each for key, each in self._opening.items() if key.kind is subject.kind), None)

    def _is_on_reference_channel(self, probes: Probes) -> bool:
        return (
            self._state.references.channels_hz.get(probes.set_up_on_path) == probes.point.wanted_hz
        )

    def _specs(self) -> dict[str, ServiceSpec]:
        return {point.service: point.spec for point in self._state.points.values()}


def opening_actions(probes: Probes, stage: Stage) -> tuple[Action, ...]:
    """A stage's operator steps, with a wanted signal even if its points have none."""
    actions = (*stage.actions, *probes.rig.hand_work(probes.wanted_only))
    return tuple({action.target: action for action in actions}.values())


def _prove_plausible(probes: Probes, subject: Subject, monitor: LevelMonitor) -> list[Finding]:
    """Check a reading against what holds for any receiver, which needs no reference."""
    reading, response = monitor.reading, probes.co_channel
    is_out_of_reach = reading.db > monitor.span_db[1]
    if subject == WANTED_LEVEL:
        level_dbm = probes.point.spec.reference_dbm - min(reading.db, monitor.span_db[1])
        note = probes.prove_sensitivity(level_dbm, still_works=is_out_of_reach)
        return [Finding(Subject(probes.sensitivity_kind, probes.point.service), True, note)]
    if subject.kind is not Kind.PATH:
        return []
    level = Note("wanted_level", "the wanted level")
    if response.capture_db:
        level = Note(
            "under_wanted_level", "{db:g} dB under the wanted level", db=-response.capture_db
        )
    values = {"effect": response.effect, "level": level, "path": subject.path}
    if is_out_of_reach:
        what = Note(
            "path_dead",
            "expected its carrier, put on the channel, to {effect} at about {level}, and saw "
            "that it does not reach the receiver on path {path}. Look at which path is connected, "
            "the generator, the amplifier and the cables.",
            **values,
        )
        raise ProofFailed(subject, what)
    if reading.db < response.capture_db - _FAR_TOO_EARLY_DB - 2 * reading.sigma_db:
        what = Note(
            "path_too_strong",
            "expected its carrier, put on the channel, to {effect} at about {level}, and saw "
            "that it does {db:.0f} dB under it. Look at which path is connected, the tuning of "
            "the notches, and the wanted signal's level.",
            db=response.capture_db - reading.db,
            **values,
        )
        raise ProofFailed(subject, what)
    return [Finding(subject, True, probes.capture_note(reading.db))]


def _findings_without_monitors(probes: Probes) -> Iterator[Finding]:
    """What is known of the set-up where no level monitor can read it."""
    if coupler := probes.rig.levels.budget.monitor:
        note = Note(
            "monitored", "a monitor read each dwell over {due:g} dBm", due=coupler.floor_dbm
        )
        yield Finding(Subject(Kind.MONITOR), True, note)
    for path in probes.unreachable_paths():
        note = Note("unreachable", "too little passes the notches to upset the receiver")
        yield Finding(Subject(Kind.PATH, path=path), None, note)
    for index, (port, path) in enumerate(probes.routes):
        is_modulated = any(any(point.modulations[index : index + 1]) for point in probes.points)
        if is_modulated and not probes.rig.instruments.generators[port].needs_programme:
            note = Note("own_modulation", "the generator plays the waveform itself")
            yield Finding(Subject(Kind.DEVIATION, path=path), None, note)
