"""Runs and tables side by side, each against the first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from harness.analysis.saving import save
from harness.analysis.sources import TABLE_UNCERTAINTY_DB, Source, load_sources, unlike_rules
from harness.errors import InputError
from harness.files import write_csv
from procedures.judging.agreement import Agreement, agree
from procedures.judging.observations import Observation
from procedures.model.points import Point
from procedures.services.registry import SERVICES

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = (
    *("point_id", "service", "test", "purpose", "wanted_mhz", "wanted_dbm"),
    *("f1_mhz", "f2_mhz", "f3_mhz", "offset_khz"),
    *("reference", "reference_outcome", "reference_dbm", "reference_estimate_dbm"),
    *("other", "other_outcome", "other_dbm", "other_estimate_dbm"),
    *("status", "difference_db", "difference_is_bound", "interval_db", "allowed_db", "simulated"),
)
_SHIFT_COLUMNS = (
    *("other", "service", "test", "part", "points", "shift_db", "allowed_db", "differs"),
    "simulated",
)


@dataclass(frozen=True, repr=False)
class Comparison:
    """`agreements` has an entry for each source after the first."""

    sources: tuple[Source, ...]
    agreements: tuple[Agreement, ...]

    def __repr__(self) -> str:
        marks = " SIMULATED" * self.simulated + (" differs" if self.differs else " agrees")
        return f"<Comparison of {len(self.sources)} sources{marks}>"

    @property
    def differs(self) -> bool:
        """Whether any source differs from the first by more than chance explains."""
        return any(agreement.differs for agreement in self.agreements)

    @property
    def simulated(self) -> bool:
        return any(source.simulated for source in self.sources)

    @property
    def unused_rows(self) -> list[str]:
        return [line for source in self.sources for line in source.unused]

    @property
    def cautions(self) -> list[str]:
        own = (caution for source in self.sources for caution in source.cautions)
        return list(dict.fromkeys([*_unlike(self.sources), *own]))

    @cached_property
    def points(self) -> "pd.DataFrame":
        """As the CSV file."""
        import pandas as pd

        return pd.DataFrame(list(self._rows()), columns=COLUMNS)

    @cached_property
    def shifts(self) -> "pd.DataFrame":
        """The mean difference of each test."""
        import pandas as pd

        rows = [
            (
                *(str(other.path), shift.group.service, shift.group.test.value),
                *(shift.group.part, shift.points, shift.shift_db, shift.allowed_db, shift.differs),
                self.simulated,
            )
            for other, agreement in zip(self.sources[1:], self.agreements, strict=True)
            for shift in agreement.shifts
        ]
        return pd.DataFrame(rows, columns=_SHIFT_COLUMNS)

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write `points` as CSV."""
        if Path(path).suffix.lower() != ".csv":
            raise InputError(f"{path}: the comparison is a CSV file. End its name in .csv.")
        if any(Path(path).resolve() == source.path.resolve() for source in self.sources):
            raise InputError(f"{path} is one of the tables compared. Choose another --out.")
        save({Path(path): lambda draft: write_csv(draft, COLUMNS, self._rows())}, overwrite)

    def _rows(self) -> Iterator[tuple[object, ...]]:
        reference = self.sources[0]
        for other, agreement in zip(self.sources[1:], self.agreements, strict=True):
            ours, theirs = reference.findings.observations, other.findings.observations
            for key, each in (ours | theirs).items():
                judged: tuple[object, ...] = (None,) * 4
                status = "only_in_reference" if key in ours else "only_in_other"
                if pair := agreement.pairs.get(key):
                    status = pair.status.value
                    figures = map(_rounded, (pair.interval_db, pair.allowed_db))
                    judged = (_rounded(pair.difference_db), pair.at_least, *figures)
                yield (
                    *_conditions(each.point),
                    *_result(reference, ours.get(key)),
                    *_result(other, theirs.get(key)),
                    *(status, *judged, reference.simulated or other.simulated),
                )


def compare_runs(
    reference: str | Path,
    *others: str | Path,
    uncertainty_db: float = TABLE_UNCERTAINTY_DB,
    wanted_dbm: float | None = None,
) -> Comparison:
    """As `navbench compare`. Nothing is written."""
    if not others:
        raise InputError("Nothing to compare with. Name two or more runs or tables.")
    sources = load_sources([Path(p) for p in (reference, *others)], uncertainty_db, wanted_dbm)
    first, *rest = sources
    agreements = tuple(agree(first.findings, other.findings, len(rest)) for other in rest)
    for other, agreement in zip(rest, agreements, strict=True):
        if first.services and other.services and not first.services & other.services:
            raise InputError(
                f"{first.path} and {other.path} have no service in common. The first has "
                f"{_services(first)}; the second has {_services(other)}. "
                "Compare runs of one service."
            )
        if not agreement.compared:
            raise InputError(
                f"{first.path} and {other.path} have no measured point in common. The first has "
                f"{_extent(first)}; the second has {_extent(other)}. Measure the same tests, "
                "frequencies and wanted levels."
            )
    return Comparison(tuple(sources), agreements)


def _services(source: Source) -> str:
    return " and ".join(SERVICES[service].label for service in sorted(source.services))


def _extent(source: Source) -> str:
    points = [each.point for each in source.findings.observations.values()]
    if not points:
        return "no finished point"
    tests = ", ".join(dict.fromkeys(f"{point.service} {point.test}" for point in points))
    levels = ", ".join(f"{dbm:g}" for dbm in sorted({p.wanted_dbm for p in points if p.wanted_dbm}))
    return f"{tests} at {levels} dBm"


def _unlike(sources: Sequence[Source]) -> Iterator[str]:
    if simulated := [str(source.path) for source in sources if source.simulated]:
        yield f"SIMULATED, not from a real receiver: {', '.join(simulated)}."
        if len(simulated) < len(sources):
            yield "Simulated results are set against results that are not marked as simulated."
    yield from unlike_rules(sources)
    for table in (source for source in sources if not source.criterion):
        rules = (rule for run in sources for s, rule in run.rules.items() if s in table.services)
        if rule := next(rules, None):
            yield f"{table.path} does not state its criterion. Check that it is {rule}."
    if len({us for source in sources for us in source.preemphases_us}) > 1:
        yield "The pre-emphasis differs. Points at 50 µs are not compared with points at 75 µs."
    journals = [run.journal_sha256 or run.path.resolve() for run in sources]
    if len(set(journals)) < len(journals):
        yield "The same source is named twice."


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 2)


def _conditions(point: Point) -> tuple[object, ...]:
    carriers_mhz = (*(hz / 1e6 for hz in point.carriers_hz), None, None)[:3]
    return (
        *(point.id, point.service, point.test.value, point.purpose.value),
        *(point.wanted_hz / 1e6, point.wanted_dbm, *carriers_mhz),
        None if point.offset_hz is None else point.offset_hz / 1e3,
    )


def _result(source: Source, each: Observation | None) -> tuple[object, ...]:
    found = (each.outcome.value, each.level_dbm, each.estimate_dbm) if each else (None,) * 3
    return str(source.path), *found
