"""Writing output files: whole or not at all, and with users' text kept as text."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import BinaryIO

from harness.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def without_control_codes(text: str) -> str:
    """A file that is shown on a terminal must not send it commands."""
    return _CONTROL.sub("\ufffd", text)


def refuse_link(path: Path) -> None:
    """Raise `InputError` if a part of a run's folder is a link.

    The folder may come from anyone, and a link in it could lead to the user's own files.
    """
    # The second test finds a Windows junction, which is not a symbolic link.
    if path.is_symlink() or path.resolve() != path.parent.resolve() / path.name:
        raise InputError(
            f"{path} is a link, and navbench does not write through links. "
            "Remove it, or put a copy of what it leads to in its place."
        )


def create_anew(path: Path) -> BinaryIO:
    """Open an empty file for writing. A file or a link of that name is removed first."""
    path.unlink(missing_ok=True)
    return path.open("xb")


def write_bytes(path: Path, content: bytes) -> None:
    """Replace `path` in one step, so that a kill or a full disk leaves the old file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    try:
        with create_anew(partial) as file:
            file.write(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", "replace"))


def write_json(path: Path, value: object) -> None:
    write_text(path, json.dumps(value, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """None and NaN become empty cells; text that a spreadsheet would run gets a leading quote."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    write_text(path, without_control_codes(text.getvalue()))


def _cell(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value + 0.0:.12g}"
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return str(value)
