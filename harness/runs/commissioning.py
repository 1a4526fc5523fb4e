"""check and calibrate, on a reserved bench that is left with RF off."""

import contextlib
import datetime
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from harness.config.bench import BenchConfig
from harness.config.calibration import write_calibration
from harness.config.receiver import SimulatedReceiver
from harness.errors import InputError
from harness.files import write_csv, write_json
from harness.journal.background import Background
from harness.journal.file import Record
from harness.journal.values import finding_record
from harness.runs.guard import reserved, rf_off_on_exit
from harness.runs.preview import Preview
from harness.runs.sitting import Observer, now_text
from harness.runs.station import build_rig, choose_receiver, wired
from instruments.errors import BenchFault
from instruments.notes import AssumedIdentity, Note
from instruments.rig.calibration import Calibration, GainCurve
from instruments.rig.rig import Rig
from instruments.roles import Operator
from procedures.model.findings import Finding, Kind, Subject
from procedures.proofs.calibrate import Calibrator
from procedures.proofs.check import check_bench
from procedures.proofs.rig_budget import noise_against_wanted
from procedures.proofs.spectra import Spectrum

POWER_METER_UNCERTAINTY_DB = 0.5
ANALYSER_UNCERTAINTY_DB = 1.0


@contextlib.contextmanager
def _rig(
    bench: BenchConfig,
    receiver: SimulatedReceiver | None,
    operator: Operator | None,
    observer: Observer,
) -> Iterator[Rig]:
    with wired(bench, receiver, 0, operator) as wiring:
        rig = build_rig(bench, wiring)
        with rf_off_on_exit(rig, observer.rf_off):
            yield rig


def check(
    preview: Preview,
    receiver: SimulatedReceiver | None,
    folder: Path,
    operator: Operator,
    observer: Observer,
    show: Callable[[Finding], None],
) -> list[Finding]:
    if folder.is_file() or any(folder.glob("*")):
        raise InputError(f"{folder} is not an empty folder. Choose another --out.")
    folder.mkdir(parents=True, exist_ok=True)
    bench, points = preview.bench, [point for stage in preview.stages for point in stage.points]
    simulated = bench.file.simulation is not None
    findings: list[Finding] = []

    def note(finding: Finding) -> None:
        findings.append(finding)
        show(finding)
        heading = {"format": 1, "time": now_text(), "bench": bench.file.name}
        whole = heading | {"simulated": simulated, "findings": list(map(check_record, findings))}
        disk.post(partial(write_json, folder / "check.json", whole))

    with Background() as disk, contextlib.ExitStack() as in_use:
        for finding in (*preview.findings, *noise_against_wanted(preview.findings, points)):
            note(finding)
        in_use.enter_context(reserved(bench))
        rig = in_use.enter_context(_rig(bench, receiver, operator, observer))
        for port, identity in rig.connect(with_meters=True).items():
            is_known = None if isinstance(identity, AssumedIdentity) else True
            note(Finding(Subject(Kind.OTHER, name=port), is_known, Note.stored(identity, "", {})))
        check_bench(
            rig,
            preview.stages,
            preview.plan.method,
            note,
            lambda seen: disk.post(partial(_keep_trace, seen, folder, simulated)),
        )
    return findings


def check_record(finding: Finding) -> Record:
    """For `check.json` and the terminal, where the path of a clause is part of the text."""
    record, subject = finding_record(finding), finding.subject
    if subject.kind.clause and subject.path:
        record |= {"clause": subject.kind.clause, "text": f"path {subject.path}: {finding.note}"}
    return record


def _keep_trace(seen: Spectrum, folder: Path, simulated: bool) -> None:
    trace = seen.trace
    rows = zip(trace.frequency_hz.tolist(), trace.level_dbm.round(2).tolist(), strict=True)
    header = ("frequency_hz", "level_dbm", "simulated")
    write_csv(folder / f"{seen.name}.csv", header, ((*row, simulated) for row in rows))
    if seen.carrier and seen.carrier.modulation:
        from harness.signals.spectrum_plot import write_spectrum_plot

        path, carrier = folder / f"{seen.name}.png", seen.carrier
        write_spectrum_plot(path, seen.carrier.modulation, trace, carrier.level_dbm, simulated)


def calibrate(
    preview: Preview,
    path: Path,
    uncertainty_db: float | None,
    operator: Operator,
    observer: Observer,
    on_curve: Callable[[GainCurve], None],
) -> Calibration:
    """`preview` must be of the bench without its old calibration."""
    bench = preview.bench
    ports = {spec.port for spec in bench.specs}
    if not ports & {"power_meter", "analyser"}:
        raise InputError(
            f"{bench.source}: calibrating needs instruments.power_meter or instruments.analyser. "
            "Add one, or give measured losses under [calibration]."
        )
    if path.exists():
        raise InputError(f"{path} exists, and is never overwritten. Choose another --out.")
    path.parent.mkdir(parents=True, exist_ok=True)
    meter = "power_meter" if "power_meter" in ports else "analyser"
    if uncertainty_db is None:
        by_meter = meter == "power_meter"
        uncertainty_db = POWER_METER_UNCERTAINTY_DB if by_meter else ANALYSER_UNCERTAINTY_DB
    curves: list[GainCurve] = []

    def keep(curve: GainCurve) -> None:
        curves.append(curve)
        on_curve(curve)

    def save(to: Path) -> Calibration:
        calibration = Calibration(
            date=datetime.date.today(),
            uncertainty_db=uncertainty_db,
            simulated=bench.file.simulation is not None,
            source=rig.identities[meter],
            max_drive_dbm=calibrator.max_drive_dbm,
            curves=tuple(curves),
        )
        write_calibration(to, calibration)
        return calibration

    try:
        with reserved(bench), _rig(bench, choose_receiver(bench, None), operator, observer) as rig:
            rig.connect(with_meters=True)
            calibrator = Calibrator(rig, keep)
            calibrator.run(preview.plan.everything)
    except (BenchFault, KeyboardInterrupt):
        if curves:
            save(path.with_stem(f"{path.stem}-unfinished"))
        raise
    return save(path)
