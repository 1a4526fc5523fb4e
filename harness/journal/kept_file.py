"""An append-only file that stays whole when another program replaces, cuts or deletes it."""

import contextlib
import errno
import itertools
import os
from pathlib import Path
from typing import BinaryIO

from harness.files import create_anew


class KeptFile:
    """Restores the file from a copy in memory. `room_bytes` lets the simulator fill the disk."""

    def __init__(self, path: Path, room_bytes: int | None = None) -> None:
        self.path = path
        self._room_bytes = room_bytes
        self._open()
        self.content = bytearray(path.read_bytes())

    def append(self, data: bytes, sync: bool = False) -> None:
        self.keep()
        while data:
            written = self._write(data)
            self.content += data[:written]
            data = data[written:]
        self._changed_ns = os.fstat(self._file.fileno()).st_mtime_ns
        if sync:
            os.fsync(self._file.fileno())

    def keep(self) -> None:
        """Restore the file if another program has changed it since the last write."""
        if not self._is_in_place():
            self._put_back()

    def close(self) -> None:
        """Compare the content, then close. A quick edit may not have changed the file's time."""
        with contextlib.suppress(OSError):  # a full disk has been reported already
            self._put_back()
        self._file.close()

    def _open(self) -> None:
        self._file = self.path.open("ab", buffering=0)
        found = self.path.stat()
        self._inode, self._changed_ns = found.st_ino, found.st_mtime_ns

    def _write(self, data: bytes) -> int:
        if self._room_bytes is None:
            return self._file.write(data)
        if self._room_bytes == 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        written = self._file.write(data[: self._room_bytes])
        self._room_bytes -= written
        return written

    def _is_in_place(self) -> bool:
        try:
            found = self.path.stat()
        except FileNotFoundError:
            return False
        return (found.st_ino, found.st_size, found.st_mtime_ns) == (
            self._inode,
            len(self.content),
            self._changed_ns,
        )

    def _put_back(self) -> None:
        self._file.close()
        self.path.parent.mkdir(parents=True, exist_ok=True)
        found = self.path.read_bytes() if self.path.exists() else b""
        if found != self.content:
            if not self.content.startswith(found):  # somebody edited it, so their version is saved
                names = (self._beside(f"replaced-{number}") for number in itertools.count(1))
                next(name for name in names if not os.path.lexists(name)).write_bytes(found)
            self._write_whole(create_anew(partial := self._beside("partial")))
            try:
                partial.replace(self.path)
            except PermissionError:  # Windows, while another program has it open
                self._write_whole(self.path.open("wb"))
                partial.unlink()
        self._open()

    def _beside(self, suffix: str) -> Path:
        return self.path.with_name(f"{self.path.name}.{suffix}")

    def _write_whole(self, file: BinaryIO) -> None:
        with file:
            file.write(self.content)
            file.flush()
            os.fsync(file.fileno())
