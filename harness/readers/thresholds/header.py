"""What the columns of a laboratory's table mean, from headers in Spanish or English."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from harness.readers.tables.grid import Cell
from harness.readers.tables.table_file import header_key
from instruments.quantities import Service
from procedures.model.points import TestKind

Quantity = Literal["threshold", "ratio", "uncertainty", "unstated"]

CARRIERS = ("f1_mhz", "f2_mhz", "f3_mhz")
FREQUENCIES = (*CARRIERS, "wanted_mhz", "offset")
NO_WANTED_DBM = -math.inf  # the level of a column of squelch thresholds

_FREQUENCY = "(?:f|freq|frec|frequency|frecuencia)"
_SERVICE = "(?:loc|ils|llz|vor|nav|localizador|localizer|localiser|locvor|ilsvor|gbas|com)"
_SIGNAL = "(?:de|del|dela)?(?:senal)?"
# Matched against the whole header, without its case, accents, spaces and signs.
_ROLES = {
    **{f"f{n}_mhz": f"{_FREQUENCY}?f{n}(?:mhz)?" for n in (2, 3)},
    "f1_mhz": f"(?:{_FREQUENCY}?(?:f1|fm|mf)|(?:fm|mf){_FREQUENCY})(?:mhz)?",
    "wanted_mhz": f"(?:{_FREQUENCY}{_SIGNAL}(?:{_SERVICE}|a|wanted|deseada|util)|"
    f"(?:{_SERVICE}|wanted){_FREQUENCY}?|deseada|canal|channel)(?:mhz)?",
    "offset": "(?:δf|df|deltaf|offset|separacion|desplazamiento)(?:δf)?(?:[km]hz)?",
    "wanted_dbm": f"(?:wanted|deseada)dbm|(?:(?:wanted|{_SERVICE})(?:signal)?level|na|"
    f"nivel{_SIGNAL}(?:desead[ao]|util|{_SERVICE})|senaldeseada)(?:dbm)?",
    "modulated": "modulated|modulad[ao]|modulation|modulacion",
    "service": "service|servicio",
    "test": "test|prueba|ensayo",
    "outcome": "outcome|resultado",
    "simulated": "simulated|simulad[ao]",
    "preemphasis_us": "(?:preemphasis|preacentuacion)(?:us)?",
    "doubt": "doubt|duda",
    "limited_by": "limitedby|limitadopor",
    "reference_point": "referencepoint|puntodereferencia",
    "check_limit": "(?:twosigmalimit|limitof2σ|limitede2σ).a",
    "check_held": "(?:held|stood|resistio)dbm",
    "ignored": "notes?|notas?|observaciones|comments?|comentarios?|remarks?|caso(?:no?)?|case|no?|"
    "dial(?:mhz)?|audio(?:threshold|above)dbm",
    **{name: name.replace("_", "") for name in ("purpose", "ddm", "point_id", "level_dbm")},
    **{n: n.replace("_", "") for n in ("estimate_dbm", "scatter_db", "ci_low_dbm", "ci_high_dbm")},
}
_SERVICE_WORDS = {service.value: service for service in Service} | {
    **dict.fromkeys(("ils", "llz", "localizador", "localizer", "localiser"), Service.LOC),
    **dict.fromkeys(("vdb", "gls"), Service.GBAS),
}
_CUBED = re.compile(r"(?i)[³^]|^\W*(?:[δΔ∆?]|delta|d)[\s_]*f\s*3")
_LEVEL = re.compile(r"(?<!\d)[-\u2212\u2010-\u2014]\s?(\d{2,3}(?:[.,]\d+)?)(?!\d)")
_OTHER_UNIT = re.compile(r"(?i)db\s*\(?\s*(?:[uµμ?]\s*v|w\b|mv|f\b)")
_NOT_A_RESULT = re.compile(
    r"margin|margen|limit|expect|previst|esperad|differen|diferen|correc|mechanism|mecanismo|"
    r"verdict|veredicto|\b(?:ci|low|high|inferior|superior)\b"
)
_PLAIN_WORDS = re.compile(
    r"at|a|de|del|la|el|en|para|con|for|with|of|by|por|nivel(?:es)?|levels?|senal|signal|"
    rf"desead[ao]s?|wanted|util|dbm?|na?|{_SERVICE}"
)


@dataclass(frozen=True)
class Values:
    """A column of results. `wanted_dbm` is None where the header names no level."""

    at: int
    heading: str
    quantity: Quantity
    wanted_dbm: float | None


@dataclass(frozen=True)
class Header:
    """What a table's columns hold. `fault` says why the table cannot be used, if it cannot."""

    roles: dict[str, int]
    values: tuple[Values, ...]
    unread: tuple[str, ...]
    offset_unit_hz: float | None
    fault: str | None
    services: frozenset[Service] = frozenset()


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def plain(text: str) -> str:
    """The text in lower case, with no accents and no underscores."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("_", " "))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=1024)
def role_of(cell: Cell) -> str | None:
    if not isinstance(cell, str) or not 0 < len(cell) < 80:
        return None
    if _CUBED.search(cell):
        return "delta_f3"
    key = header_key(re.sub(r"^[∆?]\s*f", "Δf", cell))
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, key)), None)


def levels_in(text: str) -> set[float]:
    levels_dbm = {-float(found.replace(",", ".")) for found in _LEVEL.findall(text)}
    return {dbm for dbm in levels_dbm if -120 <= dbm <= -10}


def quantity_in(text: str) -> Quantity | None:
    words = plain(text)
    if re.search(r"incertidumbre|uncertaint|±|\+/-|^u\b", words):
        return "uncertainty"
    if re.search(r"protecci|protection|\b(?:ratio|rp|pr)\b", words):
        return "ratio"
    if re.search(r"umbral|threshold|equi.?s|nivel (?:minimo |de )?(?:mf|fm)|fm level", words):
        return "threshold"
    return None


def named_test(text: str) -> TestKind | None:
    """The one test that a title, a sheet's name or a cell names."""
    words = plain(text)
    names = set(re.findall(r"\b[ab][12]\b", words))
    if names == {"b1"} and re.search(r"offset|separa|desplaza", words):
        return TestKind.B1_OFFSET
    return TestKind(names.pop()) if len(names) == 1 else None


def named_services(text: str) -> set[Service]:
    words = (word.removeprefix("f") for word in re.findall(r"[a-z]+", plain(text)))
    return {_SERVICE_WORDS[word] for word in words if word in _SERVICE_WORDS}


def read_header(rows: Sequence[Sequence[Cell]]) -> Header:
    """Find the meaning of each column. `rows` are the header's one to three lines, from the top."""
    width = max(map(len, rows))
    cells = [
        [*(" ".join(text_of(c).split()) for c in row), *[""] * (width - len(row))] for row in rows
    ]
    columns = list(zip(*cells, strict=True))
    found = [next(filter(None, map(role_of, reversed(column))), None) for column in columns]
    roles: dict[str, int] = {}
    values, unread, faults = [], [], []
    above = [""] * (len(rows) - 1)
    for at, (column, role) in enumerate(zip(columns, found, strict=True)):
        # Saved as CSV, a merged heading stands over its first column alone.
        above = list(column[:-1]) if any(column[:-1]) or not column[-1] else above
        parts = list(dict.fromkeys(part for part in (*above, column[-1]) if part))
        if role == "wanted_dbm" and levels_in(column[-1]):
            role = None
        if role in roles and header_key(column[-1]) in ("canal", "channel"):  # the dial's name
            role = "ignored"
        if role in roles and role not in ("ignored", "delta_f3"):
            faults.append(f"two columns give {role}. Keep one, or put each table under the last")
        elif role:
            roles[role], above = at, [""] * len(above)
        elif own := _values(at, parts):
            values.append(own)
        elif parts and not _NOT_A_RESULT.search(plain(" ".join(parts))):
            unread.append(" ".join(parts))
    faults += _value_faults(values)
    unit = plain(" ".join(columns[roles["offset"]][::-1])) if "offset" in roles else ""
    unit_hz = 1e3 if "khz" in unit else 1e6 if "mhz" in unit else None
    named = named_services(" ".join(columns[roles["wanted_mhz"]] if "wanted_mhz" in roles else ()))
    fault = next(iter(faults), None)
    return Header(roles, tuple(values), tuple(unread), unit_hz, fault, frozenset(named))


def _values(at: int, parts: Sequence[str]) -> Values | None:
    heading = " ".join(parts)
    words, levels_dbm = plain(heading), levels_in(heading)
    if _NOT_A_RESULT.search(words) or len(levels_dbm) > 1:
        return None
    quantity = next(filter(None, map(quantity_in, reversed(parts))), None)
    if quantity and not levels_dbm and re.search(r"squelch|silenciador", words):
        levels_dbm = {NO_WANTED_DBM}
    if quantity is None:
        all_plain = all(_PLAIN_WORDS.fullmatch(word) for word in re.findall(r"[a-z]+", words))
        if not (levels_dbm and (all_plain or _OTHER_UNIT.search(heading))):
            return None
    return Values(at, heading[:60], quantity or "unstated", min(levels_dbm, default=None))


def _value_faults(values: Sequence[Values]) -> list[str]:
    faults = [
        f"column {each.heading!r} is not in dBm. Convert it to dBm at the receiver input"
        for each in values
        if _OTHER_UNIT.search(each.heading)
    ]
    seen: dict[tuple[Quantity, float | None], Values] = {}
    for each in values:
        first = seen.setdefault((each.quantity, each.wanted_dbm), each)
        if first is not each:
            faults.append(
                f"columns {first.heading!r} and {each.heading!r} give the same thing. Keep one, "
                "or name each one's wanted level, such as -86 dBm"
            )
    return faults
