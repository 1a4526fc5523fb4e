"""The one place where a user's file becomes text."""

import codecs
import re
from pathlib import Path

from harness.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What another alphabet, or UTF-8, looks like when it is read as cp1252.
_GARBLED = re.compile(r"[\xa1-\xff]{4,}|[\xc2\xc3][\xa1-\xbf]|[ƒ‚ˆ]")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a file.")
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except ValueError:
        raise InputError(f"{path}: no file can have this name. Retype it.") from None
    if len(content) > max_bytes:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes / 1e6:g} MB. "
            "Check that it is the right file."
        )
    return content


def read_text(path: Path, max_bytes: int, *, any_code_page: bool = False) -> str:
    """Read UTF-8, UTF-16, UTF-32 or else cp1252. Every line ending becomes LF.

    `any_code_page` is for a format in which only comments go beyond ASCII.
    """
    content = read_bytes(path, max_bytes)
    for encoding in _candidate_encodings(content, "latin-1" if any_code_page else "cp1252"):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252" and (garbled := _GARBLED.search(text)):
            line = text.count("\n", 0, garbled.start()) + 1
            raise InputError(
                f"{path}, line {line}: {garbled[0][:20]!r} shows that the file is neither UTF-8 "
                "nor Western European throughout. Save it as UTF-8."
            )
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{path}: not text in a known encoding. Save it as UTF-8.")


def _candidate_encodings(content: bytes, code_page: str) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    head = content[:200]
    if head.count(0) > len(head) // 4:
        return ("utf-16-le",) if head[1::2].count(0) > head[::2].count(0) else ("utf-16-be",)
    return ("utf-8", code_page)
