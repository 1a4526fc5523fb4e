"""What `compare` and `fit` are given: the folder of a run, a table, or a folder of tables."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median

from harness.errors import InputError
from harness.journal.file import FILE_NAME
from harness.journal.run import read_run
from harness.readers.thresholds.rows import Reading
from harness.readers.thresholds.table import read_thresholds
from harness.reports.model.judged_run import measured_points
from harness.reports.model.services import services_of
from procedures.judging.observations import Findings, Observation, responses
from procedures.measure.mechanism import mechanisms_of
from procedures.model.points import Purpose
from procedures.model.results import Outcome, Result
from procedures.services.registry import SERVICES

TABLE_UNCERTAINTY_DB = 2.0
COMMON_SHARE = 0.5  # of a table's uncertainty, taken to be its calibration


@dataclass(frozen=True)
class Source:
    """A table has no `criterion`. `unused` names its rows that could not be read.

    `rules` say how a run judged each service whose plan has a choice in that.
    """

    path: Path
    receiver: str
    findings: Findings
    simulated: bool
    criterion: str | None = None
    started: str | None = None
    journal_sha256: str | None = None
    cautions: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()
    has_notches: bool = True  # as the Recommendation's rig has
    rules: Mapping[str, str] = field(default_factory=dict)

    @property
    def services(self) -> set[str]:
        points = (each.point for each in self.findings.observations.values())
        return {p.service for p in points} | {each.service for each in self.findings.responses}

    @property
    def preemphases_us(self) -> set[int]:
        points = (each.point for each in self.findings.observations.values())
        firsts = (p.modulations[0] for p in points if p.purpose is Purpose.THRESHOLD)
        return {first.programme.preemphasis_us for first in firsts if first}


def load_sources(
    paths: Sequence[Path], uncertainty_db: float, wanted_dbm: float | None
) -> list[Source]:
    if not 0.1 <= uncertainty_db <= 30:
        raise InputError(f"--uncertainty-db {uncertainty_db:g}: give 0.1 to 30 dB.")
    if wanted_dbm is not None and not -120 <= wanted_dbm <= -10:
        raise InputError(f"--wanted-dbm {wanted_dbm:g}: give -120 to -10 dBm.")
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: not found. Name the folder of a run, or a CSV or xlsx file.")
    runs = {path: _run(path) for path in paths if _is_run(path)}
    in_use = {us for run in runs.values() for us in run.preemphases_us}
    preemphasis_us = 75 if in_use == {75} else 50
    return [
        runs.get(path) or _table(path, uncertainty_db, wanted_dbm, preemphasis_us) for path in paths
    ]


def _is_run(path: Path) -> bool:
    return (path / FILE_NAME).is_file() or path.name == FILE_NAME


def _run(path: Path) -> Source:
    folder = path if path.is_dir() else path.parent
    run = read_run(folder)
    observations = {
        each.point.id: Observation.of(each.point, each.result, each.limited_by)
        for each in measured_points(run, run.method)
        if not each.result.doubt
    }
    found = (
        each for key, result in run.results.items() for each in responses(run.points[key], result)
    )
    doubts = _doubts(folder, sum(bool(result.doubt) for result in run.results.values()))
    with (folder / FILE_NAME).open("rb") as journal:
        digest = hashlib.file_digest(journal, "sha256").hexdigest()
    done = f"{folder} is UNFINISHED: {len(run.results):,} of {len(run.points):,} points."
    return Source(
        folder,
        run.receiver_name,
        Findings(observations, run.uncertainty_db, tuple(found)),
        run.simulated,
        run.method.criterion,
        run.header["time"],
        digest,
        (*[done] * (not run.complete), *doubts),
        has_notches=run.has_notches,
        rules={
            service: rule
            for service in services_of(run)
            if (rule := SERVICES[service].thresholds_depend_on(run.method))
        },
    )


def unlike_rules(sources: Sequence[Source]) -> Iterator[str]:
    """A sentence for each service that these runs judged in different ways."""
    lines = []
    for service in SERVICES:
        rules = [
            (source.path, source.rules[service]) for source in sources if service in source.rules
        ]
        if len({rule for _, rule in rules}) > 1:
            what = "criteria" if SERVICES[service].criteria else "audio settings"
            listed = ", ".join(f"{path} by {rule}" for path, rule in rules)
            lines.append(f"The {what} differ, which alone moves thresholds: {listed}.")
    yield from dict.fromkeys(lines)


def _doubts(path: Path, count: int) -> list[str]:
    return [f"{path} has rows with a doubt, which are left out: {count:,}."] * bool(count)


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    if (path / "results.csv").is_file():
        return [path / "results.csv"]
    tables = (each for each in path.iterdir() if each.suffix.lower() in (".csv", ".xlsx"))
    if files := sorted(each for each in tables if not each.name.startswith(("~$", "."))):
        return files
    raise InputError(f"{path}: holds no {FILE_NAME} and no table. Name the folder of a run.")


def _table(path: Path, default_db: float, wanted_dbm: float | None, preemphasis_us: int) -> Source:
    table = read_thresholds(_files(path), wanted_dbm, preemphasis_us)
    readings = [each for each in table.readings.values() if not each.doubted]
    calibration_db = _calibration_db(readings, default_db)
    inferred = mechanisms_of([(each.point, _as_result(each)) for each in readings], {})

    def observation(reading: Reading) -> Observation:
        whole_db = reading.uncertainty_db or default_db
        own_db = math.sqrt(whole_db**2 - min(calibration_db, COMMON_SHARE * whole_db) ** 2)
        return Observation(
            reading.point,
            reading.outcome,
            reading.level_dbm,
            reading.estimate_dbm,
            reading.scatter_db or own_db,
            reading.limited_by or inferred[reading.point.id],
        )

    cautions = [*table.notes, *_doubts(path, len(table.readings) - len(readings))]
    if any(r.outcome == "threshold" and not r.uncertainty_db for r in readings):
        cautions.append(
            f"{path} gives thresholds with no uncertainty. ±{default_db:g} dB at 95 % is assumed "
            "(--uncertainty-db)."
        )
    if preemphasis_us != 50:
        cautions.append(f"{path} is taken to use 75 µs, like the run, unless a column says not.")
    findings = Findings({r.point.id: observation(r) for r in readings}, calibration_db)
    return Source(
        path,
        path.resolve().stem,
        findings,
        table.simulated,
        cautions=tuple(cautions),
        unused=tuple(table.unused),
    )


def _as_result(reading: Reading) -> Result:
    """Enough to tell what limited it, where the table does not say."""
    result = Result(reading.point.id, reading.outcome, estimate_dbm=reading.estimate_dbm)
    if reading.outcome is Outcome.THRESHOLD:
        return replace(result, threshold_dbm=reading.level_dbm)
    return replace(result, level_dbm=reading.level_dbm, estimate_dbm=None)


def _calibration_db(readings: Sequence[Reading], default_db: float) -> float:
    """`results.csv` gives intervals both with and without it."""
    shares_db = [
        math.sqrt(max(each.uncertainty_db**2 - each.scatter_db**2, 0.0))
        if each.uncertainty_db and each.scatter_db
        else COMMON_SHARE * (each.uncertainty_db or default_db)
        for each in readings
        if each.outcome == "threshold"
    ]
    return round(median(shares_db or [COMMON_SHARE * default_db]), 2)
