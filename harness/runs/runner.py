"""Starts and resumes runs."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from harness.config.bench import BenchConfig
from harness.config.receiver import SimulatedReceiver, receiver_from
from harness.errors import InputError
from harness.files import refuse_link
from harness.journal import file as journal
from harness.journal.notes import with_notes
from harness.journal.run import RunRecord, read_run
from harness.journal.values import point_record
from harness.runs.commands import with_notices
from harness.runs.guard import GUARDIAN_LOG, holding, reserved
from harness.runs.preview import Preview
from harness.runs.recorded_bench import bench_to_resume
from harness.runs.sitting import Observer, Sitting, now_text, traffic_path
from harness.runs.station import Wiring, wired
from instruments.roles import Operator

LOCK_NAME = ".lock"
_LEFT_BY_A_KILL = {LOCK_NAME, f"{journal.FILE_NAME}.partial"}


def new_folder(receiver_name: str, parent: Path = Path("runs")) -> Path:
    stem = re.sub(r"[^a-z0-9]+", "-", receiver_name.lower()).strip("-")[:40] or "run"
    folders = (parent / f"{stem}-{number:02d}" for number in itertools.count(1))
    return next(folder for folder in folders if not folder.exists())


def name_receiver(bench: BenchConfig, receiver: SimulatedReceiver | None, name: str | None) -> str:
    if name is not None and not 0 < len(name.strip()) <= 200:
        raise InputError("--name: give a name of 1 to 200 characters.")
    if name:
        # Under an ASCII locale, other characters reach Python as escaped bytes.
        name = name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    named = "name" in bench.file.receiver.model_fields_set
    return name or (receiver.name if receiver and not named else bench.file.receiver.name)


def start(
    folder: Path,
    preview: Preview,
    receiver: SimulatedReceiver | None,
    receiver_name: str,
    seed: int,
    operator: Operator | None = None,
    observer: Observer | None = None,
) -> None:
    if not 0 <= seed < 2**32:
        raise InputError(f"--seed {seed}: give a whole number from 0 to {2**32 - 1}.")
    bench = preview.bench
    _refuse_used(folder)
    with (
        reserved(bench, folder),
        wired(bench, receiver, seed, operator) as wiring,
        _sole_writer(folder),
    ):
        _refuse_used(folder)
        journal.create(folder, with_notes(_header(preview, receiver, receiver_name, seed)))
        _sit(folder, read_run(folder), bench, wiring, observer)


def resume(
    folder: Path,
    bench_choice: str | Path | None = None,
    new_baseline: bool = False,
    new_addresses: bool = False,
    operator: Operator | None = None,
    observer: Observer | None = None,
    allow_commands: bool = False,
) -> None:
    if not (folder / journal.FILE_NAME).is_file():
        raise InputError(f"{folder}: no {journal.FILE_NAME} here. Name the folder of a run.")
    with _sole_writer(folder):
        run = read_run(folder)
        if run.complete:
            return
        bench = bench_to_resume(folder, bench_choice, new_addresses, allow_commands)
        stored = run.header["receiver"]
        receiver = receiver_from(stored, folder / journal.FILE_NAME) if stored else None
        # Fresh noise for each sitting, as on a real bench.
        seed = run.header["seed"] + 2**32 * len(run.events_of("sitting"))
        with reserved(bench, folder), wired(bench, receiver, seed, operator) as wiring:
            _sit(folder, run, bench, wiring, observer, new_baseline)


def _sit(
    folder: Path,
    run: RunRecord,
    bench: BenchConfig,
    wiring: Wiring,
    observer: Observer | None,
    new_baseline: bool = False,
) -> None:
    with with_notices(bench, folder, wiring.operator) as operator:
        wiring = replace(wiring, operator=operator)
        Sitting(folder, run, bench, wiring, observer or Observer()).work(new_baseline)


def _refuse_used(folder: Path) -> None:
    if (folder / journal.FILE_NAME).exists():
        raise InputError(
            f"{folder} already holds a run, which is never overwritten. "
            f"Choose another --out, or: navbench resume {folder}"
        )
    if folder.is_file() or any(each.name not in _LEFT_BY_A_KILL for each in folder.glob("*")):
        raise InputError(f"{folder} is not an empty folder. Choose another --out.")


@contextlib.contextmanager
def _sole_writer(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    for name in (LOCK_NAME, journal.FILE_NAME, GUARDIAN_LOG, traffic_path(folder, 1).parent.name):
        refuse_link(folder / name)
    busy = InputError(f"{folder} is being written by another navbench, or is read-only.")
    with holding(folder / LOCK_NAME, busy):
        yield


def _header(
    preview: Preview, receiver: SimulatedReceiver | None, receiver_name: str, seed: int
) -> journal.Record:
    plan, bench = preview.plan, preview.bench
    return {
        "version": version("navbench"),
        "time": now_text(),
        "receiver_name": receiver_name,
        "simulated": bench.file.simulation is not None,
        "seed": seed,
        "receiver": receiver.document if receiver else None,
        "bench_source": bench.source,
        "bench": bench.document(),
        "bench_written": sorted(bench.written),
        "calibration": _calibration_document(bench),
        "rig": preview.rig_record(),
        "plan": {
            "name": plan.name,
            "services": plan.services,
            "method": plan.method.model_dump(mode="json"),
            "points": [point_record(point) for point in plan.everything],
        },
        "schedule": preview.schedule_record(),
    }


def _calibration_document(bench: BenchConfig) -> dict[str, Any] | None:
    return bench.calibration.model_dump(mode="json") if bench.calibration else None
