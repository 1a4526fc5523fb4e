"""The full verification of a set-up: with a meter, or with the receiver tuned off the notches.

It shows that the levels are right. After it, the level monitors only need to show no drift.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from instruments.notes import Note
from instruments.quantities import FmModulation
from instruments.rig.stimulus import ProofFailed
from instruments.roles import Action
from procedures.model.findings import (
    Estimate,
    Finding,
    Kind,
    Monitored,
    References,
    Subject,
    tenths,
)
from procedures.proofs.level_monitors import LevelMonitor, measure_agreement, read_level
from procedures.proofs.meter import measure_levels, meter_load, metered_stimuli
from procedures.proofs.probes import BESIDE_HZ_PER_MULTIPLE, CoChannelResponse, Probes
from procedures.proofs.spectra import Spectrum, measure_spectra

# These tolerances are chosen. benchmarks/proofs.py measures what they catch.
LEVEL_DRIFT_DB, MODULATION_DRIFT_DB = 1.5, 5.5  # the second is about a fifth of the deviation
LEVEL_SIGMA_DB, MODULATION_SIGMA_DB = 0.35, 1.7  # the precision to which each monitor is read
_CAPTURE_SPREAD_DB = 7.0  # of the capture ratio, between one receiver and another
_PATHS_APART_DB = 2.0  # between the capture ratios of two paths
_NOTCH_SHORTFALL_DB = 8.0  # under the rejection that the bench file gives
_WIDTH_TOLERANCE_DB = 5.0  # at half the deviation, the spectrum would be over 20 dB lower
_SIDES_APART_DB = 5.0  # a carrier that is about 10 kHz off frequency

HandWork = tuple[Action, ...]


@dataclass
class FullVerification:
    """Each method is one proof of the table in table.py.

    `readings` are the stage's monitors as they read now, and `in_question` names those that are
    new or have drifted. `known` are the earlier references, and new ones are added to `taken`.
    """

    probes: Probes
    in_question: Collection[Subject]
    readings: dict[Subject, Estimate] = field(default_factory=dict)
    known: References = field(default_factory=References)
    taken: References = field(default_factory=References)
    on_trace: Callable[[Spectrum], None] | None = None
    after_failure: bool = False

    @cached_property
    def _off_notches(self) -> Probes:
        return self.probes.off_the_notches()

    def prove_notches(self) -> Iterable[Finding]:
        """If a carrier captures at too low a level, see whether the notches reject too little."""
        paths = {each: read for each, read in self.readings.items() if each.kind is Kind.PATH}
        path = min(paths, key=lambda each: paths[each].db, default=None)
        early_db = self.probes.co_channel.capture_db - _NOTCH_SHORTFALL_DB
        if not self.probes.is_notched or path is None or paths[path].db > early_db:
            return []
        without = read_level(self._off_notches.carrier_monitors()[path](None), LEVEL_SIGMA_DB)
        if (short_db := without.db - paths[path].db) > _NOTCH_SHORTFALL_DB:
            what = Note(
                "notches_short",
                "expected the notches' whole rejection, and saw {db:.0f} dB less. Look at the "
                "tuning of the notches, which path is connected, and rig.notches.",
                db=short_db,
            )
            raise ProofFailed(Subject(Kind.NOTCH), what)
        return []

    def prove_ratios(self) -> Iterable[Finding]:
        """With no meter: off the notches, each path must capture the receiver, and all alike."""
        first: Estimate | None = None
        capture_db = self.probes.co_channel.capture_db
        for subject, make in (
            self._off_notches.carrier_monitors().items() if self.ratio_steps() else ()
        ):
            if subject.kind is not Kind.PATH:
                continue
            monitor = make(first)
            if first and not measure_agreement(monitor, first, _PATHS_APART_DB, self.after_failure):
                due = Note("as_first_path", "{db:+.1f} dB, as on the first path,", db=first.db)
                raise self._ratio_failure(subject, due, monitor)
            self._keep(subject, monitor, LEVEL_SIGMA_DB, LEVEL_DRIFT_DB)
            if (
                abs(monitor.reading.db - capture_db)
                > _CAPTURE_SPREAD_DB + 2 * monitor.reading.sigma_db
            ):
                raise self._ratio_failure(
                    subject, f"{capture_db:g} ±{_CAPTURE_SPREAD_DB:g} dB", monitor
                )
            first = first or monitor.reading
        return []

    def ratio_steps(self) -> list[HandWork]:
        rig = self.probes.rig
        return [] if meter_load(rig) else [rig.hand_work(self._off_notches.wanted_only)]

    def prove_deviations(self) -> Iterator[Finding]:
        """With no analyser: a modulated carrier must need more level from beside the channel."""
        on: Estimate | None = None
        for index, modulation in self._deviations_due().items():
            port, path = self._off_notches.routes[index]
            beside_hz = round(modulation.multiple * BESIDE_HZ_PER_MULTIPLE)
            centre = self._off_notches.modulation_maker(index, 0)(on)
            on = read_level(centre, MODULATION_SIGMA_DB / (1 + self.after_failure))
            sides = []
            for offset_hz in (-beside_hz, beside_hz):
                sides.append(
                    side := self._off_notches.modulation_maker(index, offset_hz)(
                        self._due_beside(on)
                    )
                )
                if not measure_agreement(
                    side, self._due_beside(on), _WIDTH_TOLERANCE_DB, self.after_failure
                ):
                    on = read_level(centre, 0.0)  # the error may be in this reading, so improve it
                    if not measure_agreement(side, self._due_beside(on), _WIDTH_TOLERANCE_DB, True):
                        raise self._width_failure(port, path, offset_hz, side, on)
                if not on.sigma_db:
                    raise self._width_failure(port, path, offset_hz, centre, on)
            _require_centred(port, path, *sides)
            self._keep(Subject(Kind.MODULATION, path=path), side, math.inf, MODULATION_DRIFT_DB)
            note = Note(
                "width",
                "modulated and {beside:.0f} kHz off, it acts {found:.0f} dB later than on the "
                "channel",
                beside=tenths(beside_hz / 1e3),
                found=tenths(side.reading.db - on.db),
            )
            yield Finding(Subject(Kind.DEVIATION, path=path), True, note)

    def deviation_steps(self) -> list[HandWork]:
        return (
            [self.probes.rig.hand_work(self._off_notches.wanted_only)]
            if self._deviations_due()
            else []
        )

    def prove_spectra(self) -> Iterator[Finding]:
        """With an analyser: the noise floor, the rig's own product, and each FM spectrum."""
        rig = self.probes.rig
        if not (analyser := rig.instruments.analyser):
            return
        for seen in measure_spectra(rig, analyser, self.probes.points, bool(self.on_trace)):
            if self.on_trace:
                self.on_trace(seen)
            if seen.product_dbm is not None:
                self.taken.rig_product_dbm = seen.product_dbm
            if seen.failure:
                raise seen.failure
            yield from filter(None, [seen.finding])

    def prove_levels(self) -> Iterable[Finding]:
        load = meter_load(self.probes.rig)
        return measure_levels(self.probes, load) if load else []

    def level_steps(self) -> list[HandWork]:
        rig, load = self.probes.rig, meter_load(self.probes.rig)
        return (
            [rig.hand_work(each, load) for each in metered_stimuli(self.probes).values()]
            if load
            else []
        )

    def _deviations_due(self) -> dict[int, FmModulation]:
        """The modulations to prove. At the broadcast deviation, only the IF filter would show."""
        return {
            index: modulation
            for index, modulation in self.probes.modulations.items()
            if modulation.multiple >= 2 and not self.probes.rig.instruments.analyser
            if Subject(Kind.MODULATION, path=self.probes.routes[index][1]) in self.in_question
        }

    def _due_beside(self, on: Estimate) -> Estimate:
        return Estimate(on.db + self.probes.co_channel.width_db, on.sigma_db)

    def _keep(
        self, subject: Subject, monitor: LevelMonitor, sigma_db: float, drift_db: float
    ) -> None:
        """Keep a reading off the notches as a reference, or compare it with the earlier one."""
        key = Monitored(self.probes.set_up, subject, off_notches=True)
        before = self.known.levels.get(key)
        if before and not measure_agreement(monitor, before, drift_db, self.after_failure):
            raise drift_failure(subject, before, monitor.reading, self.probes.co_channel)
        self.taken.levels[key] = before or read_level(monitor, sigma_db)

    def _ratio_failure(self, subject: Subject, due: str, monitor: LevelMonitor) -> ProofFailed:
        what = Note(
            "wrong_ratio",
            "expected its carrier, put on the channel, to {effect} at {due} over the wanted "
            "signal, and saw {found:+.1f} dB. Look at which path is connected, the pads and "
            "amplifier of path {path}, and the wanted level. If the receiver is so unlike others, "
            "the bench needs a power meter.",
            effect=self.probes.co_channel.effect,
            due=due,
            found=monitor.reading.db,
            path=subject.path,
        )
        return ProofFailed(subject, what)

    def _width_failure(
        self, port: str, path: str, offset_hz: int, monitor: LevelMonitor, on: Estimate
    ) -> ProofFailed:
        reading = monitor.reading
        what = Note(
            "wrong_width",
            "expected a modulated carrier {khz:+.0f} kHz off to act {due:g} ±{tolerance:g} "
            "dB later than one on the channel, and saw {found}. Look at {look_at}.",
            khz=offset_hz / 1e3,
            due=self.probes.co_channel.width_db,
            tolerance=_WIDTH_TOLERANCE_DB,
            found=f"{reading.db - on.db:.0f} dB"
            if reading.sigma_db
            else Note("no_effect", "no effect"),
            look_at=_programme_parts(port),
        )
        return ProofFailed(Subject(Kind.DEVIATION, path=path), what)


def _require_centred(port: str, path: str, below: LevelMonitor, above: LevelMonitor) -> None:
    """A generator that is off frequency needs less level on one side, and more on the other."""
    if abs(above.reading.db - below.reading.db) < _SIDES_APART_DB / 2:
        return
    if not measure_agreement(above, read_level(below, 0.0), _SIDES_APART_DB, after_failure=True):
        what = Note(
            "sides_differ",
            "expected a modulated carrier to act alike from either side of the channel, and saw "
            "{db:.0f} dB between them. Look at the frequency reference of {port}.",
            db=abs(above.reading.db - below.reading.db),
            port=port,
        )
        raise ProofFailed(Subject(Kind.DEVIATION, path=path), what)


def _programme_parts(port: str | None) -> Note:
    text = (
        "the noise source of {port}, its cable and its audio level, and the generator's reference"
    )
    return Note("programme_parts", text, port=port)


def drift_failure(
    subject: Subject, before: Estimate, now: Estimate, response: CoChannelResponse
) -> ProofFailed:
    """The failure for a level monitor that no longer reads what it did."""
    db, has_risen = abs(now.db - before.db), now.db > before.db
    if subject.kind is Kind.WANTED_LEVEL:  # it is read in dB under the reference
        lower, higher = Note("lower", "lower"), Note("higher", "higher")
        what = Note(
            "wanted_drifted",
            "expected {fading} at the level that it did, and saw that it drops {db:.1f} dB {way}. "
            "Look at the connectors from the navigation generator to the receiver, and the "
            "notches. If the receiver itself has changed for good, resume with --new-baseline.",
            fading=response.fading,
            db=db,
            way=lower if has_risen else higher,
        )
        return ProofFailed(subject, what)
    if now.sigma_db:
        more = Note("takes_more", "it takes {db:.1f} dB more", db=db)
        less = Note("takes_less", "it takes {db:.1f} dB less", db=db)
    else:
        more = Note("has_no_effect", "it has no effect")
        less = Note("always_acts", "it acts at any level")
    if subject.kind is Kind.MODULATION:
        what = Note(
            "modulation_drifted",
            "expected its modulated carrier to disturb the receiver at the level that it did, and "
            "saw that {seen}. Look at {look_at}.",
            seen=more if has_risen else less,
            look_at=_programme_parts("f1" if subject.path == "a1" else subject.path),
        )
        return ProofFailed(subject, what)
    what = Note(
        "path_drifted",
        "expected its carrier, put on the channel, to {effect} at the level that it did, and saw "
        "that {seen}. Look at the connectors and amplifier of path {path}, the notches, and the "
        "wanted signal.",
        effect=response.effect,
        seen=more if has_risen else less,
        path=subject.path,
    )
    return ProofFailed(subject, what)
