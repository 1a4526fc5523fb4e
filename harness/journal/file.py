"""The journal file: append-only JSON Lines, from which every output of a run is derived."""

import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.files import create_anew
from harness.journal.background import Background
from harness.journal.kept_file import KeptFile
from instruments.errors import BenchFault

FORMAT = 3  # 2 added the proofs, and 3 the codes of sentences. Each format contains the last
FILE_NAME = "journal.jsonl"
MAX_LINE_BYTES = 64_000_000
MOST_BEHIND_S = 60  # the disk may lag by this much, which a power cut would lose

Record = dict[str, Any]

_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False).encode


class StorageFault(BenchFault):
    def __init__(self, path: Path, error: OSError) -> None:
        super().__init__(f"{path} cannot be written ({error.strerror}). Free some space.")


def run_folder(folder_or_journal: Path) -> Path:
    return folder_or_journal.parent if folder_or_journal.is_file() else folder_or_journal


def create(folder: Path, header: Record) -> None:
    """Create the journal with its header. A rename ensures that no half header is ever seen."""
    partial = folder / f"{FILE_NAME}.partial"
    with create_anew(partial) as file:
        file.write(_encode({"type": "header", "format": FORMAT, **header}).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())
    partial.rename(folder / FILE_NAME)


class JournalWriter:
    """Writes the journal, and the files that must keep step with it.

    With `in_background`, a slow disk delays nothing, and a failure is raised by a later call.
    `room_bytes` lets the simulator fill the disk.
    """

    def __init__(
        self, folder: Path, room_bytes: int | None = None, in_background: bool = False
    ) -> None:
        self._journal = KeptFile(folder / FILE_NAME, room_bytes)
        self._files = [self._journal]
        self._torn = not self._journal.content.endswith(b"\n")
        self._background = Background(self._keep_files) if in_background else None
        self._failed = False

    def append(self, record: Record, sync: bool = True) -> None:
        line = b"\n" * self._torn + _encode(record).encode() + b"\n"
        self._torn = False
        self._write(self._journal, line, sync)

    def beside(self, path: Path) -> Callable[[bytes], None]:
        """Create a file that is written with the journal. Returns a function that appends to it."""
        path.parent.mkdir(exist_ok=True)
        path.touch(exist_ok=False)
        self._files.append(file := KeptFile(path))
        return lambda data: self._write(file, data, sync=False)

    def close(self) -> None:
        """Waits for the disk, however long it takes."""
        if self._background:
            self._background.finish()
        for file in self._files:
            file.close()
        self._raise_failure()

    def _write(self, file: KeptFile, data: bytes, sync: bool) -> None:
        """Append the data. After a failure nothing is written, so an incomplete line stays last."""

        def write() -> None:
            try:
                file.append(data, sync)
            except OSError as error:
                raise StorageFault(file.path, error) from None

        if self._background:
            self._background.post(write)
            self._raise_failure()
            if self._background.behind_s > MOST_BEHIND_S and not self._failed:
                self._failed = True  # raise only once, so that the stop is still journalled
                raise BenchFault(
                    f"The disk of {file.path} is over {MOST_BEHIND_S} s behind the bench. "
                    "Move the run's folder to a local disk."
                )
        elif not self._failed:
            try:
                write()
            except StorageFault:
                self._failed = True
                raise

    def _keep_files(self) -> None:
        """Restore any file that was changed while the run was idle, as during an operator call."""
        for file in self._files:
            try:
                file.keep()
            except OSError as error:
                raise StorageFault(file.path, error) from None

    def _raise_failure(self) -> None:
        if self._background and self._background.error:
            raise self._background.error


class JournalReader:
    """Yields each record once; call `new_records` again to follow a run in progress.

    An incomplete line is ignored where a killed run can leave one: last, or before a new sitting.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self.line = 0
        self._offset = 0
        self._torn_line: int | None = None
        self._unterminated = False

    def new_records(self) -> Iterator[Record]:
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be read ({error.strerror}). Name the folder of a run."
            ) from None
        with file:
            file.seek(self._offset)
            while line := file.readline(MAX_LINE_BYTES):
                record = _parse(line)
                if record is None and not line.endswith(b"\n"):
                    if len(line) == MAX_LINE_BYTES:
                        raise InputError(f"{self.path}: a line is too long for a journal.")
                    return
                self._offset += len(line)
                self.line += not self._unterminated
                self._unterminated = not line.endswith(b"\n")
                if record is not None:
                    yield self._checked(record)
                elif line.strip() and self._torn_line is None:
                    self._torn_line = self.line

    def _checked(self, record: Record) -> Record:
        if self._torn_line is not None and record["type"] != "sitting":
            raise InputError(
                f"{self.path}, line {self._torn_line}: damaged. Restore the file from a backup."
            )
        self._torn_line = None
        if record["type"] == "header" and record.get("format") not in range(1, FORMAT + 1):
            raise InputError(
                f"{self.path}: format {record.get('format')} is not one that this navbench reads "
                f"(1 to {FORMAT}). Upgrade navbench."
            )
        return record


def _parse(line: bytes) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) and "type" in record else None
