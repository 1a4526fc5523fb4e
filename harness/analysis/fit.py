"""From runs to a receiver profile: pooled for one receiver, the worst case for several."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from harness.analysis.fit_profile import FittedReceiver, profile_of
from harness.analysis.fit_rows import constant_rows
from harness.analysis.saving import save
from harness.analysis.sources import TABLE_UNCERTAINTY_DB, Source, load_sources, unlike_rules
from harness.config.profile import NOTCHES_NOTE, write_profile
from harness.errors import InputError
from harness.files import write_csv
from instruments.quantities import Service
from procedures.fitting.constants import ServiceFit
from procedures.fitting.envelope import envelope
from procedures.fitting.receiver import fit_service, mechanism
from procedures.judging.agreement import agree
from procedures.services.registry import SERVICES, sm1140_services

if TYPE_CHECKING:
    import pandas as pd

RESIDUAL_COLUMNS = (
    *("receiver", "point_id", "service", "mechanism", "outcome", "use"),
    *("measured_dbm", "scatter_db", "fitted_dbm", "residual_db", "simulated"),
)
CONSTANT_COLUMNS = (
    *("receiver", "service", "mechanism", "constant", "at", "value", "uncertainty", "basis"),
    *("montreal", "icao_1998", "simulated"),
)


@dataclass(frozen=True, repr=False)
class Fit:
    """`result` is the one receiver, or the envelope of `receivers`."""

    receivers: tuple[FittedReceiver, ...]
    result: FittedReceiver

    def __repr__(self) -> str:
        return f"<Fit {self.result.name}{' SIMULATED' * self.simulated}>"

    @property
    def simulated(self) -> bool:
        return self.result.simulated

    @property
    def cautions(self) -> list[str]:
        result = self.result
        notched = result.has_notches and any(fit.a2 for fit in result.services)
        return [*result.notes, *[f"A2 {NOTCHES_NOTE}"] * notched]

    @property
    def unused_rows(self) -> list[str]:
        return [line for source in self.result.sources for line in source.unused]

    @property
    def shown(self) -> tuple[FittedReceiver, ...]:
        return self.receivers if len(self.receivers) == 1 else (*self.receivers, self.result)

    @cached_property
    def constants(self) -> "pd.DataFrame":
        """Each receiver's, then the envelope's. `value` is empty where it is not determined."""
        import pandas as pd

        rows = [
            (
                *(receiver.name, fit.service.value, row.test.value, row.key, row.at),
                None if row.constant.basis == "not_determined" else row.constant.value,
                *(row.constant.uncertainty, row.constant.basis.value, *row.standards),
                receiver.simulated,
            )
            for receiver in self.shown
            for fit in receiver.services
            for row in constant_rows(fit)
        ]
        return pd.DataFrame(rows, columns=CONSTANT_COLUMNS)

    @cached_property
    def residuals(self) -> "pd.DataFrame":
        """As the CSV file."""
        import pandas as pd

        return pd.DataFrame(list(self._residual_rows()), columns=RESIDUAL_COLUMNS)

    def save(self, out: str | Path, *, overwrite: bool = False) -> list[Path]:
        """Write the profile, and beside it the residuals and their plot.

        `out` is a `.toml` file, or the folder for `profile.toml`.
        """
        from harness.analysis.fit_plot import write_residual_plot

        path = Path(out) if Path(out).suffix.lower() == ".toml" else Path(out, "profile.toml")
        if path.parent.is_file():
            raise InputError(f"{path.parent} is a file. Give --out a folder or a .toml file.")
        writers = {
            path: lambda draft: write_profile(draft, profile_of(self.result)),
            path.with_name(f"{path.stem}-residuals.csv"): lambda draft: write_csv(
                draft, RESIDUAL_COLUMNS, self._residual_rows()
            ),
            path.with_name(f"{path.stem}-residuals.png"): lambda draft: write_residual_plot(
                draft, self.receivers
            ),
        }
        save(writers, overwrite)
        return list(writers)

    def _residual_rows(self) -> Iterator[tuple[object, ...]]:
        for receiver in self.receivers:
            for residual in (each for fit in receiver.services for each in fit.residuals):
                seen, point = residual.observation, residual.observation.point
                scatter_db = seen.scatter_db if seen.outcome == "threshold" else None
                figures = (seen.crossing_dbm, scatter_db, residual.fitted_dbm, residual.db)
                yield (
                    *(receiver.name, point.id, point.service, mechanism(point).value),
                    *(seen.outcome.value, residual.use.value),
                    *(None if figure is None else round(figure, 2) for figure in figures),
                    receiver.simulated,
                )


def fit_receiver(
    *runs: str | Path,
    name: str | None = None,
    pool: bool = False,
    uncertainty_db: float = TABLE_UNCERTAINTY_DB,
    wanted_dbm: float | None = None,
) -> Fit:
    """As `navbench fit`. Nothing is written until `save`."""
    if not runs:
        raise InputError("Nothing to fit. Name one or more runs or tables.")
    if name is not None and not 0 < len(name.strip()) <= 200:
        raise InputError("--name: give 1 to 200 characters.")
    sources, notes = _distinct(load_sources([Path(p) for p in runs], uncertainty_db, wanted_dbm))
    groups = [sources] if pool else _by_receiver(sources)
    names = [group[0].receiver for group in groups]
    if twice := sorted({each for each in names if names.count(each) > 1}):
        notes.append(
            f"Runs of {', '.join(twice)} differ in their thresholds, criterion or simulation, so "
            "they count as separate receivers. --pool pools them all the same."
        )
        names = [
            f"{n} ({g[0].path})" if n in twice else n for n, g in zip(names, groups, strict=True)
        ]
    if len(groups) > 1 and not any(a.services & b.services for a, b in combinations(sources, 2)):
        notes.append(
            "The sources have no service in common, so each service is that of one receiver. If "
            "they are all of one box, --pool says so."
        )
    if len(groups) == 1:
        receiver = _fitted(name or names[0], sources, [*_cautions(sources), *notes])
        return Fit((receiver,), receiver)
    receivers = tuple(_fitted(n, group, []) for n, group in zip(names, groups, strict=True))
    notes += [f"{each.name}: {note}" for each in receivers for note in each.notes]
    services = tuple(envelope([each.of(s) for each in receivers]) for s in _services(sources))
    notes += [f"{fit.service.upper()}: {note}" for fit in services for note in fit.notes]
    name = name or f"envelope of {', '.join(names)}"
    notes = [*_cautions(sources), "The worst case of the receivers measured in each test.", *notes]
    return Fit(receivers, FittedReceiver(name, tuple(sources), services, tuple(notes)))


def _distinct(sources: Sequence[Source]) -> tuple[list[Source], list[str]]:
    """The same data counted twice would halve its own variance."""
    kept: list[Source] = []
    notes = []
    for source in sources:
        if same := next((each for each in kept if each.findings == source.findings), None):
            notes.append(f"{source.path} holds the same results as {same.path}, and counts once.")
        else:
            kept.append(source)
    return kept, notes


def _by_receiver(sources: Sequence[Source]) -> list[list[Source]]:
    """A name proves little: a bench file keeps it when the receiver is changed."""

    def alike(one: Source, other: Source) -> bool:
        labels = {(each.receiver, each.simulated, bool(each.criterion)) for each in (one, other)}
        if len(labels) > 1 or any(unlike_rules([one, other])) or _two_criteria(one, other):
            return False
        return not agree(one.findings, other.findings, len(sources)).differs

    groups: list[list[Source]] = []
    for source in sources:
        if group := next((g for g in groups if all(alike(each, source) for each in g)), None):
            group.append(source)
        else:
            groups.append([source])
    return groups


def _two_criteria(*sources: Source) -> bool:
    """A localizer and a VOR go together only if their needles were judged alike."""
    return (
        len({rule for each in sources for s, rule in each.rules.items() if s in sm1140_services()})
        > 1
    )


def _services(sources: Sequence[Source]) -> list[Service]:
    """A receiver with one needle has the other too, so the lack of it is worth a note."""
    measured = {service for source in sources for service in source.services}
    if measured & set(sm1140_services()):
        measured |= set(sm1140_services())
    return [service for service in Service if service in measured]


def _fitted(name: str, sources: Sequence[Source], notes: Sequence[str]) -> FittedReceiver:
    observations = [each for source in sources for each in source.findings.observations.values()]
    # The runs may share a bench, so its calibration does not average out.
    calibration_db = max(source.findings.calibration_db for source in sources)
    scanned = [each for source in sources for each in source.findings.responses]
    services = tuple(
        fit_service(each, observations, calibration_db, scanned) for each in _services(sources)
    )
    if all(fit.is_empty for fit in services):
        raise InputError(
            f"{', '.join(str(source.path) for source in sources)}: no point that a criterion can "
            "be fitted to. Finish the run, or measure thresholds with a wanted signal."
        )
    own = (f"{fit.service.upper()}: {note}" for fit in services for note in fit.notes)
    return FittedReceiver(name, tuple(sources), services, (*notes, *own, *_unshared(services)))


def _unshared(services: Sequence[ServiceFit]) -> Iterator[str]:
    """One front end usually serves every service of the navigation band."""
    lowest_mhz = min(spec.band_mhz[1] for spec in SERVICES.values())
    services = [fit for fit in services if SERVICES[fit.service].band_mhz[0] < lowest_mhz]
    if any(fit.spurs for fit in services):
        for fit in (each for each in services if not each.spurs):
            yield (
                f"{fit.service.upper()}: no spurious response was met, but another service has "
                "one. Add it to this service's spurs if they share a front end."
            )


def _cautions(sources: Sequence[Source]) -> Iterator[str]:
    if simulated := [str(source.path) for source in sources if source.simulated]:
        yield f"SIMULATED, not from a real receiver: {', '.join(simulated)}."
    for source in sources:
        yield from source.cautions
        if source.criterion not in (None, "two-sigma"):
            yield f"{source.path} is by the {source.criterion} criterion, not the 2σ rule."
        for service in (each for each in sorted(source.services) if SERVICES[each].has_squelch):
            rule = source.rules.get(service, "settings that it does not state")
            yield f"{service.upper()}: the audio of {source.path} was judged by {rule}."
        if source.unused:
            yield f"{source.path} has rows or cells that could not be used: {len(source.unused)}."
    yield from unlike_rules(sources)
    if len({us for source in sources for us in source.preemphases_us}) > 1:
        yield "Results at 50 µs and at 75 µs of pre-emphasis are taken together."
