"""What takes a visit to the meter, or the receiver tuned clear of the notches.

A survey gives the gauges their meaning. After it they need only stay where they were.
"""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field

from instruments.quantities import FmModulation
from instruments.rig.stimulus import ProofFailed
from instruments.roles import Action
from procedures.measure.service import CoChannelResponse
from procedures.proofs.findings import finding
from procedures.proofs.level_monitors import LevelMonitor, Reading, read, within
from procedures.proofs.meter import meter_load, metered_stimuli, prove_levels
from procedures.proofs.probes import BESIDE_HZ_PER_MULTIPLE, Probes
from procedures.proofs.rig_budget import Finding
from procedures.proofs.spectra import Observation, check_spectra

CAPTURE_SPREAD_DB = 7.0  # between receivers
PATHS_APART_DB = 2.0
NOTCH_SHORTFALL_DB = 8.0
FLAG_SIGMA_DB, NOISE_SIGMA_DB = 0.35, 1.7
LEVEL_CHANGE_DB, MODULATION_CHANGE_DB = 1.5, 5.5
WIDTH_TOLERANCE_DB = 5.0  # at half the deviation, the spectrum is over 20 dB down
SIDES_APART_DB = 5.0  # a carrier about 10 kHz off
RIG_PRODUCT = "rig product"


@dataclass
class FullVerification:
    """`in_place` are the gauges as the stage has them, `earlier` the last survey's readings.

    `in_question` names the gauges that are new or have moved.
    """

    probes: Probes
    in_place: dict[str, Reading]
    in_question: Collection[str]
    earlier: dict[str, Reading]
    on_trace: Callable[[Observation], None] | None
    after_failure: bool
    readings: dict[str, Reading] = field(default_factory=dict)

    def run(self) -> Iterator[Finding]:
        rig, load = self.probes.rig, meter_load(self.probes.rig)
        clear = self.probes.off_the_notches()
        if self.probes.notched:
            self._rejection(clear)
        if not load:
            self._ratios(clear)
        yield from self._widths(clear)
        if rig.instruments.analyser:
            for seen in check_spectra(
                rig, rig.instruments.analyser, self.probes.points, bool(self.on_trace)
            ):
                if self.on_trace:
                    self.on_trace(seen)
                if seen.product_dbm is not None:
                    self.readings[RIG_PRODUCT] = Reading(seen.product_dbm, 0.0)
                if seen.failure:
                    raise seen.failure
                yield from filter(None, [seen.finding])
        if load:
            yield from prove_levels(self.probes, load)

    def _rejection(self, clear: Probes) -> None:
        """A carrier that acts early has got through the notches, unless it does so without them."""
        paths = {name: each for name, each in self.in_place.items() if name.startswith("path")}
        name = min(paths, key=lambda each: paths[each].db, default=None)
        if name is None or paths[name].db > clear.upset.capture_db - NOTCH_SHORTFALL_DB:
            return
        without = read(clear.carrier_gauges()[name](None), FLAG_SIGMA_DB)
        if (short_db := without.db - paths[name].db) > NOTCH_SHORTFALL_DB:
            look_at = "the tuning of the notches, which path is connected, and rig.notches"
            raise ProofFailed(
                "4.2.6", "the notches' whole rejection", f"{short_db:.0f} dB less", look_at
            )

    def _ratios(self, clear: Probes) -> None:
        """With no notch in the way, each path must capture the receiver, and all alike."""
        first: Reading | None = None
        upset = clear.upset
        for name, make in clear.carrier_gauges().items():
            if not name.startswith("path"):
                continue
            gauge = make(first)
            if first and not within(gauge, first, PATHS_APART_DB, self.after_failure):
                raise _ratio_failure(
                    name, f"{first.db:+.1f} dB, as on the first path,", gauge, upset
                )
            self._keep(f"clear {name}", gauge, FLAG_SIGMA_DB, LEVEL_CHANGE_DB)
            if (
                abs(gauge.reading.db - upset.capture_db)
                > CAPTURE_SPREAD_DB + 2 * gauge.reading.sigma_db
            ):
                raise _ratio_failure(
                    name, f"{upset.capture_db:g} ±{CAPTURE_SPREAD_DB:g} dB", gauge, upset
                )
            first = first or gauge.reading

    def _widths(self, clear: Probes) -> Iterator[Finding]:
        """How much later a modulated carrier acts from beside the channel than from on it."""
        on: Reading | None = None
        for index, modulation in _widths_due(clear, self.in_question).items():
            path, beside_hz = (
                clear.routes[index][1],
                round(modulation.multiple * BESIDE_HZ_PER_MULTIPLE),
            )
            centre = clear.noise_maker(index, 0)(on)
            on = read(centre, NOISE_SIGMA_DB / (1 + self.after_failure))
            sides = []
            for side in (-1, 1):
                sides.append(
                    gauge := clear.noise_maker(index, side * beside_hz)(_beside(on, clear.upset))
                )
                if not within(
                    gauge, _beside(on, clear.upset), WIDTH_TOLERANCE_DB, self.after_failure
                ):
                    on = read(centre, 0.0)  # the difference may be this one's doing
                    if not within(
                        gauge, _beside(on, clear.upset), WIDTH_TOLERANCE_DB, after_failure=True
                    ):
                        raise _width_failure(clear, index, side * beside_hz, gauge, on)
                if not on.sigma_db:
                    raise _width_failure(clear, index, side * beside_hz, centre, on)
            self._require_centred(clear.routes[index], *sides)
            self._keep(f"clear modulation {path}", gauge, math.inf, MODULATION_CHANGE_DB)
            yield finding(
                f"4.3.6 {path}",
                True,
                "width",
                beside=beside_hz / 1e3,
                found=gauge.reading.db - on.db,
            )

    def _require_centred(
        self, route: tuple[str, str], below: LevelMonitor, above: LevelMonitor
    ) -> None:
        """A generator that is off frequency acts sooner on one side and later on the other."""
        if abs(above.reading.db - below.reading.db) < SIDES_APART_DB / 2:
            return
        if not within(above, read(below, 0.0), SIDES_APART_DB, after_failure=True):
            raise ProofFailed(
                f"4.3.6 {route[1]}",
                "a modulated carrier to act alike from either side of the channel",
                f"{abs(above.reading.db - below.reading.db):.0f} dB between them",
                f"the frequency reference of {route[0]}",
            )

    def _keep(self, name: str, gauge: LevelMonitor, sigma_db: float, change_db: float) -> None:
        name = f"{self.probes.setting} {name}"
        if (before := self.earlier.get(name)) and not within(
            gauge, before, change_db, self.after_failure
        ):
            raise change_failure(
                name.partition(" clear ")[2], before, gauge.reading, self.probes.upset
            )
        self.readings[name] = before or read(gauge, sigma_db)


def _widths_due(probes: Probes, in_question: Collection[str]) -> dict[int, FmModulation]:
    """At broadcast deviation the spectrum is so narrow that it shows only the receiver's filter."""
    return {
        index: modulation
        for index, modulation in probes.modulations.items()
        if modulation.multiple >= 2 and not probes.rig.instruments.analyser
        if f"modulation {probes.routes[index][1]}" in in_question
    }


def verification_visits(probes: Probes, in_question: Collection[str]) -> list[tuple[Action, ...]]:
    """The hand work of a survey, in order. Touches nothing."""
    rig, visits = probes.rig, []
    if _widths_due(probes, in_question) or meter_load(rig) is None:
        visits.append(rig.hand_work(probes.off_the_notches().wanted_only))
    if load := meter_load(rig):
        visits += [rig.hand_work(each, load) for each in metered_stimuli(probes).values()]
    return visits


def programme_advice(port: str) -> str:
    return (
        f"the noise source of {port}, its cable and its audio level, and the generator's reference"
    )


def change_failure(
    name: str, before: Reading, now: Reading, upset: CoChannelResponse
) -> ProofFailed:
    kind, _, path = name.partition(" ")
    change_db = now.db - before.db
    seen = f"that it takes {abs(change_db):.1f} dB {'more' if change_db > 0 else 'less'}"
    if not now.sigma_db:
        seen = "that it has no effect" if change_db > 0 else "that it acts at any level"
    if kind == "modulation":
        expected = "its modulated carrier to disturb the receiver at the level that it did"
        return ProofFailed(name, expected, seen, programme_advice("f1" if path == "a1" else path))
    if kind == "path":
        expected = f"its carrier, put on the channel, to {upset.effect} at the level that it did"
        look_at = f"the connectors and amplifier of path {path}, the notches, and the wanted signal"
        return ProofFailed(name, expected, seen, look_at)
    return ProofFailed(
        name,
        f"{upset.giving_up} at the level that it did",
        f"that it drops {abs(change_db):.1f} dB {'lower' if change_db > 0 else 'higher'}",
        "the connectors from the navigation generator to the receiver, and the notches. If the "
        "receiver itself has changed for good, resume with --new-baseline",
    )


def _beside(on: Reading, upset: CoChannelResponse) -> Reading:
    return Reading(on.db + upset.width_db, on.sigma_db)


def _width_failure(
    probes: Probes, index: int, offset_hz: int, gauge: LevelMonitor, on: Reading
) -> ProofFailed:
    port, path = probes.routes[index]
    return ProofFailed(
        f"4.3.6 {path}",
        f"a modulated carrier {offset_hz / 1e3:+.0f} kHz off to act "
        f"{probes.upset.width_db:g} ±{WIDTH_TOLERANCE_DB:g} dB later than one on the channel",
        f"{gauge.reading.db - on.db:.0f} dB" if gauge.reading.sigma_db else "no effect",
        programme_advice(port),
    )


def _ratio_failure(
    name: str, due: str, gauge: LevelMonitor, upset: CoChannelResponse
) -> ProofFailed:
    return ProofFailed(
        name,
        f"its carrier, put on the channel, to {upset.effect} at {due} over the wanted signal",
        f"{gauge.reading.db:+.1f} dB",
        f"which path is connected, the pads and amplifier of {name}, and the wanted level. "
        "If the receiver is so unlike others, the bench needs a power meter",
    )
