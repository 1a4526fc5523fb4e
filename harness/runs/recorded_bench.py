"""The bench of a stored run: as its journal has it, and as its file is now.

A run's folder may come from anyone. No driver file, library or command that it leads to is loaded
or run until the user allows it.
"""

import contextlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.config.bench import (
    BenchConfig,
    CodeNotAllowed,
    bench_from,
    dotted_keys,
    load_bench,
    named_code,
)
from harness.errors import InputError
from harness.journal import file as journal
from harness.runs.commands import due_commands

# A change to one of these keys does not change what the bench measures.
_FREE_KEYS = re.compile(
    r"operator_step_s|instruments\.\w+\.timeout_s|simulation\.(faults|mishaps|disk_full|dead_after).*"
    r"|(commands|notices)\..*"
)
_ADDRESS_KEYS = re.compile(r"instruments\.\w+\.((flag_)?address|adapter)|simulation\.control")


def read_header(folder: Path) -> journal.Record:
    """The first line alone, so that a damaged journal can still switch its bench off."""
    header = next(journal.JournalReader(folder).new_records(), {})
    if header.get("type") != "header":
        raise InputError(f"{folder / journal.FILE_NAME}: not a navbench journal.")
    return header


def latest_bench_document(folder: Path) -> journal.Record:
    """The header's bench, at the addresses of the last sitting that can be read."""
    document = read_header(folder)["bench"]
    sitting: journal.Record = {}
    with contextlib.suppress(InputError):
        for record in journal.JournalReader(folder).new_records():
            sitting = record if record["type"] == "sitting" else sitting
    for port, table in document["instruments"].items():
        if address := sitting.get("addresses", {}).get(port):
            table["address"] = address
        if "adapters" in sitting:  # older journals lack them
            table["adapter"] = sitting["adapters"].get(port, "")
    return dict(document)


def recorded_bench(folder: Path, allow_code: bool = False) -> BenchConfig:
    header = read_header(folder)
    return bench_from(header["bench"], header["calibration"], header["bench_source"], allow_code)


def resume_command(folder: Path) -> str:
    """The command that resumes a run which the user has just had going."""
    try:
        has_code = bool(due_commands(recorded_bench(folder)))
    except CodeNotAllowed:
        has_code = True
    return f"navbench resume {folder}{' --allow-commands' * has_code}"


def bench_to_resume(
    folder: Path, choice: str | Path | None, new_addresses: bool, allow_code: bool
) -> BenchConfig:
    """The bench file as it is now, if it still agrees with the run; or else the journal's copy.

    Naming the file with `choice` allows its own code, and no other.
    """
    header, allow_code = read_header(folder), allow_code or choice is not None
    if choice is None and not Path(header["bench_source"]).is_file():
        bench = recorded_bench(folder, allow_code)
    else:
        simulation = header["bench"].get("simulation")
        in_process = simulation is not None and "control" not in simulation
        now = load_bench(choice or header["bench_source"], True, in_process, allow_code)
        bench = _unchanged(now, header, folder, new_addresses)
    if not allow_code and (commands := due_commands(bench)):
        raise CodeNotAllowed(str(folder), {key: str(list(each)) for key, each in commands.items()})
    return replace(bench, may_run_commands=allow_code)


def _unchanged(
    now: BenchConfig, header: journal.Record, folder: Path, new_addresses: bool
) -> BenchConfig:
    """Refuse a file that the user has changed. Where only a default has, keep the run's value."""

    def refuse(changes: list[str]) -> InputError:
        return InputError(
            f"{now.source} has changed since {folder} was started: {'; '.join(changes[:5])}. "
            "Put it back, or start a new run. If only addresses have moved, add --new-addresses."
        )

    # The journal's own code is compared as text, since loading it would run it.
    document = now.document()
    code_then, code_now = (named_code(each["instruments"]) for each in (header["bench"], document))
    if changes := list(_changes(code_then, code_now).values()):
        raise refuse(changes)
    before = bench_from(header["bench"], header["calibration"], now.source, allow_code=True)
    then = dotted_keys(before.document())
    # An older journal lacks the list. Only the defaults of instruments have changed since then.
    maybe_written = (key for key in then if not key.startswith("instruments."))
    written = now.written | set(header.get("bench_written", maybe_written))
    for key, change in _changes(then, dotted_keys(document)).items():
        is_address = _ADDRESS_KEYS.fullmatch(key)
        if _FREE_KEYS.fullmatch(key) or (new_addresses and is_address):
            continue
        if key in written or is_address or not _restore_value(document, key, then.get(key)):
            changes.append(change)
    if before.file.commands.given().keys() != now.file.commands.given().keys():
        changes.append("other steps have commands")  # which would reorder the points
    if before.calibration != now.calibration:
        changes.append("the calibration differs")
    if changes:
        raise refuse(changes)
    return bench_from(document, header["calibration"], now.source, allow_code=True)


def _changes(then: dict[str, Any], now: dict[str, Any]) -> dict[str, str]:
    return {
        key: f"{key} was {then.get(key)!r} and is {now.get(key)!r}"
        for key in then | now
        if then.get(key) != now.get(key)
    }


def _restore_value(document: dict[str, Any], key: str, value: Any) -> bool:
    """Set a dotted key to a plain value. False for a list, or if its table has been removed."""
    *names, last = key.split(".")
    for name in names:
        if name not in document:
            return False
        document = document[name]
    if value is None or isinstance(value, list):
        return False
    document[last] = value
    return True
