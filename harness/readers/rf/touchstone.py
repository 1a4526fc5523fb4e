"""S21 from a two-port Touchstone file, version 1 or 2.

scikit-rf interprets it. It is given tidied text and never the file, which its `Network` would
first try to unpickle.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from harness.errors import InputError
from harness.readers.tables.text import read_text

MAX_BYTES = 20_000_000
MAX_LINES = 1_000_000
SYSTEM_OHMS = 50

_Line = tuple[str, str]  # its place, and its text
_OPTION_WORDS = {
    "unit": ("hz", "khz", "mhz", "ghz"),
    "parameter": ("s", "y", "z", "h", "g"),
    "format": ("db", "ri", "ma"),
}
_KIND_OF = {word: kind for kind, words in _OPTION_WORDS.items() for word in words}
_REFERENCE = re.compile(r"\br[\s,=]*((?:[-+]?\d[-+\d.,e]*\s*)+)(?:ohms?\b)?")


def read_s21(path: Path) -> list[tuple[float, float]]:
    """S21 as pairs of MHz and dB, in a 50-ohm system."""
    from skrf.io.touchstone import Touchstone

    text = io.StringIO(_tidied(path))
    text.name = "tidied.ts"
    with np.errstate(all="ignore"):  # analysers write -inf or nan for what they did not measure
        network = Touchstone(text)
        gains_db = 20 * np.log10(np.abs(_at_50_ohms(network.s, network.z0, path)[:, 1, 0]))
    points = np.column_stack([(network.f / 1e6).round(6), gains_db.round(10)])
    if len(unusable := points[~np.isfinite(points).all(axis=1)]):
        raise InputError(
            f"{path}: S21 has no value at {unusable[0, 0]:g} MHz. Measure from port 1 to port 2, "
            "or remove that row."
        )
    return [(frequency_mhz, gain_db) for frequency_mhz, gain_db in points.tolist()]


def _at_50_ohms(s: Any, reference_ohms: Any, path: Path) -> Any:
    from skrf.network import renormalize_s

    if (reference_ohms == SYSTEM_OHMS).all():
        return s
    if not ((np.abs(s) < 1e4).all() and s.any(axis=0).all()):
        raise InputError(
            f"{path}: the reference is not 50 ohms, and converting it takes all four "
            "S-parameters. Export it for 50 ohms."
        )
    return renormalize_s(s, reference_ohms, SYSTEM_OHMS)


def _tidied(path: Path) -> str:
    """The file rewritten as strict version 2, so that scikit-rf drops no row as noise data."""
    options: list[_Line] = []
    keywords: dict[str, _Line] = {}
    data: list[_Line] = []
    for place, line in _lines(path):
        if line.startswith("#"):
            options.append((place, line))
        elif line.startswith("["):
            name, _, value = line[1:].partition("]")
            keywords[name] = place, value.strip()
        else:
            data.append((place, line))
    stated = {name: value for name, (_, value) in keywords.items()}
    matrix = stated.get("matrix format", "full")
    options = _option_lines(options)
    if not options or stated.get("number of ports", "2") != "2" or "mixed-mode order" in stated:
        raise _not_a_two_port(path)
    # A triangular matrix has no data order, and scikit-rf misreads it under 21_12.
    half = matrix in ("lower", "upper")
    by_rows = half or "12_21" in stated.get("two-port data order", "")
    unit_and_format, ohms = _options(*options[0])
    for place, line in options[1:]:
        if _options(place, line) != (unit_and_format, ohms):
            raise InputError(f"{place}: this # line disagrees with the first. Keep one.")
    place, ohms = keywords.get("reference", (options[0][0], ohms))
    rows = _rows(path, data, 7 if half else 9)
    if (count := stated.get("number of frequencies")) and count.lstrip("0") != str(len(rows)):
        raise InputError(
            f"{path}: it states {count[:20]} frequencies, but holds {len(rows)}. Export it again."
        )
    return "\n".join(
        [
            "[Version] 2.0",
            f"# {unit_and_format} r 50",
            "[Number of Ports] 2",
            f"[Two-Port Data Order] {'12_21' if by_rows else '21_12'}",
            f"[Matrix Format] {matrix if half else 'full'}",
            f"[Reference] {_references(place, ohms)}",
            *(" ".join(map(repr, row)) for row in rows),
        ]
    )


def _lines(path: Path) -> Iterator[_Line]:
    """The lines up to the end of the network data, in lower case and without comments."""
    text = re.sub(r"!.*", "", read_text(path, MAX_BYTES, any_code_page=True).lower())
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: more than {MAX_LINES:,} lines. Export fewer frequencies.")
    text = re.split(r"\[(?:noise data|end)\]", text, maxsplit=1)[0]
    before, begun, rest = text.partition("[begin information]")
    if begun:
        information, _, after = rest.partition("[end information]")
        text = before + "\n" * information.count("\n") + after
    # The two references may stand on the lines after their keyword.
    text = re.sub(
        r"\[reference\]\s*[\d.,e+]+\s+[\d.,e+]+",
        lambda found: found[0].replace("\n", " ") + "\n" * found[0].count("\n"),
        text,
        count=1,
    )
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            yield f"{path}, line {number}", line.strip()


def _words(line: str) -> list[str]:
    return _REFERENCE.sub(" ", line[1:]).replace(",", " ").split()


def _option_lines(lines: list[_Line]) -> list[_Line]:
    """The # lines that state options. If there are none, a bare # asks for the defaults."""
    stating = [
        (place, line)
        for place, line in lines
        if _KIND_OF.keys() & _words(line) or _REFERENCE.search(line)
    ]
    return stating or [(place, line) for place, line in lines[:1] if lines[-1][1] == line == "#"]


def _options(place: str, line: str) -> tuple[str, str]:
    """The options in the order that scikit-rf needs, with defaults, and the reference in ohms."""
    stated: dict[str, str] = {}
    for word in _words(line):
        if word not in _KIND_OF or stated.setdefault(_KIND_OF[word], word) != word:
            raise InputError(
                f"{place}: {word[:40]!r} does not belong in the # line. Write that as "
                "# MHz S DB R 50, with RI or MA if so measured. A comment starts with !."
            )
    if stated.get("parameter", "s") != "s":
        raise InputError(f"{place}: these are not S-parameters. Export S-parameters.")
    ohms = _REFERENCE.search(line)
    unit_and_format = f"{stated.get('unit', 'ghz')} s {stated.get('format', 'ma')}"
    return unit_and_format, ohms[1].strip(" ,") if ohms else str(SYSTEM_OHMS)


def _references(place: str, text: str) -> str:
    ohms = _numbers(place, text)
    if len(ohms) not in (1, 2) or not all(1 <= each <= 10_000 for each in ohms):
        raise InputError(f"{place}: the reference is not a usable one. Export it for 50 ohms.")
    return f"{ohms[0]} {ohms[-1]}"


def _rows(path: Path, data: list[_Line], width: int) -> list[list[float]]:
    """A row for each frequency. It may be wrapped, but only between its pairs of numbers."""
    rows: list[list[float]] = []
    lines = [_numbers(place, line) for place, line in data]
    noise_from = max((at + 1 for at, values in enumerate(lines) if len(values) != 5), default=0)
    for at, values in enumerate(lines):
        if rows and len(rows[-1]) < width and len(values) % 2 == 0:
            rows[-1] += values
        elif rows and at >= noise_from and values[0] <= rows[-1][0]:
            break  # version 1 starts its noise data by going back in frequency
        else:
            rows.append(values)
    if not rows or any(len(row) != width for row in rows):
        raise _not_a_two_port(path)
    return rows


def _numbers(place: str, line: str) -> list[float]:
    try:
        return [float(word) for word in line.replace(",", ".").replace("\u2212", "-").split()]
    except ValueError:
        raise InputError(
            f"{place}: {line[:40]!r} is not a row of numbers. Correct or remove it."
        ) from None


def _not_a_two_port(path: Path) -> InputError:
    return InputError(
        f"{path}: not a two-port Touchstone file, with a # line and then nine numbers for "
        "each frequency. Export it as .s2p."
    )
