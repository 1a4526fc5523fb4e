"""The FCC's FM Query, as its text file with | between the fields and no header."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path

from harness.errors import InputError
from harness.readers.stations import fm_columns
from harness.readers.stations.listing import NotApplicable, Remark, convert_rows, filled_in
from harness.readers.tables import cells
from harness.readers.tables.table_file import Cell, Column, GridRow, Row, header_key
from procedures.assessment.stations import Broadcast

# Each field's place, counted from the call sign.
_FIELDS = {
    "name": 0, "frequency_mhz": 1, "service": 2, "antenna": 4, "status": 8, "country": 11,
    "erp_h_kw": 13, "erp_v_kw": 14, "RCAMSL H": 30, "RCAMSL V": 31, "RCAGL": 35,
}  # fmt: skip
_LATITUDE, _LONGITUDE = slice(18, 22), slice(22, 26)
_UNITS = {"frequency_mhz": "mhz", "erp_h_kw": "kw", "erp_v_kw": "kw"}
_UNITS |= dict.fromkeys(("RCAMSL H", "RCAMSL V", "RCAGL"), "m")
_ADDABLE = [*fm_columns.DETAILS, cells.SITE_HEIGHT, cells.OTHER_HEIGHTS[0], Column("site")]
_MARKS = dict.fromkeys(
    (*_FIELDS, "latitude", "longitude", *(c.name for c in _ADDABLE)), frozenset(".")
)
_RECORD = re.compile(r"[^|]*\|[^|]*mhz *\| *f[a-z] *\|", re.IGNORECASE)

ON_AIR = ("FM", "FX", "FL", "FB")  # full service, translator, low power, booster
_USUAL_WORDS = ("LIC", "CP", "CP MOD", "APP", "STA", "CA", "MX")
OTHER_SERVICES = {"FS": "auxiliary", "FA": "allotment", "FR": "rule making", "FN": "rule making"}


@dataclass(frozen=True)
class Query:
    """The rows of an FM Query. It has a `header` only if a user added one, for more columns."""

    rows: list[GridRow]
    header: GridRow | None


def query_in_text(text: str) -> Query | None:
    lines = [line.strip(' "') for line in text.split("\n")]
    if not any(_RECORD.match(line.removeprefix("|")) for line in lines[:30]):
        return None
    split = (tuple(map(str.strip, line.split("|"))) for line in lines)
    return query_in_cells(
        [GridRow(n, cells) for n, cells in enumerate(split, start=1) if any(cells)]
    )


def query_in_cells(rows: Sequence[GridRow]) -> Query | None:
    """The FM Query in these rows, if any. A spreadsheet may have lost each empty first field."""
    for row, skip in product(rows[:30], (0, 1)):
        if len(row.cells) > _LONGITUDE.stop and _RECORD.match("|".join(map(str, row.cells[skip:]))):
            kept = [
                GridRow(r.number, r.cells[skip:])
                for r in rows
                if not str(r.cells[0]).startswith("#")
            ]
            first = next(at for at, r in enumerate(kept) if _is_station(r))
            header = next(
                (r for r in reversed(kept[:first]) if len(r.cells) > _LONGITUDE.stop), None
            )
            return Query(kept[first:], header)
    return None


def _is_station(row: GridRow) -> bool:
    """Whether a row is a station and not a header: it has a frequency, a service or a number."""
    texts = [str(cell) for cell in row.cells]
    return (
        any(re.search(r"\d *mhz", text, re.IGNORECASE) for text in texts[1:])
        or any(text.upper() in (*ON_AIR, *OTHER_SERVICES) for text in texts[2:3])
        or any(re.fullmatch(r"\d[\d.,]*", text) for text in texts[3:])
    )


def _added_columns(path: Path, header: GridRow | None) -> tuple[dict[str, int], list[Remark]]:
    if header is None:
        return {}, []
    names = {header_key(word): c.name for c in _ADDABLE for word in (c.name, *c.aliases)}
    words = {at: str(cell) for at, cell in enumerate(header.cells) if cell != ""}
    added = {names[header_key(word)]: at for at, word in words.items() if header_key(word) in names}
    read = {*added.values(), *_FIELDS.values(), *range(_LATITUDE.start, _LONGITUDE.stop)}
    unread = ", ".join(word[:60] for at, word in words.items() if at not in read)
    remark = Remark(str(path), header.number, "", "used", f"these columns are not read: {unread}.")
    return added, [remark] if unread else []


def read(
    path: Path, query: Query, include: Collection[str]
) -> tuple[dict[Broadcast, int], list[Remark], str, list[str]]:
    """The stations, remarks, note and cautions. `include` adds statuses, services or countries."""
    left_out: Counter[str] = Counter()
    added, unread = _added_columns(path, query.header)
    named = [_named(path, row, added) for row in query.rows]
    wanted = {" ".join(word.upper().split()) for word in include}
    present = {_word(row, name) for row in named for name in ("service", "status", "country")}
    if unknown := wanted - present - {*_USUAL_WORDS, *OTHER_SERVICES}:
        raise InputError(
            f"{path}: no row has the status, service or country {min(unknown)[:60]}. "
            "Check --fcc-include."
        )
    stations, remarks = convert_rows(path, named, "name", partial(_broadcast, wanted, left_out))
    no_site = sum(remark.reason == fm_columns.NO_SITE_HEIGHT for remark in remarks)
    used = set(stations.values())
    directional = sum(_word(row, "antenna") != "ND" for row in named if row.line in used)
    note = (
        f"{path.name} is read as the FCC's FM Query. It holds no patterns, so {directional:,} of "
        f"its {len(stations):,} stations that may be directional get their full e.r.p. all round."
    )
    if no_site:
        note += f" For {no_site:,}, {fm_columns.NO_SITE_HEIGHT}"
    counts = ", ".join(f"{count:,} {kind}" for kind, count in left_out.most_common())
    caution = f"Left out of {path.name}: {counts}. --fcc-include takes any of these words."
    remarks = [remark for remark in remarks if remark.reason != fm_columns.NO_SITE_HEIGHT]
    return stations, unread + remarks, note, [caution] if left_out else []


def _word(row: Row, field: str) -> str:
    return " ".join(str(row.cells.get(field, "")).upper().split())


def _named(path: Path, row: GridRow, added: dict[str, int]) -> Row:
    place, texts = f"{path}, row {row.number}", [_text(cell) for cell in row.cells]
    fields = _FIELDS | added
    texts += [""] * (1 + max(fields.values()) - len(texts))
    named = {name: texts[at] for name, at in fields.items()}
    # In a row with a field missing or added, the units are not in their usual fields.
    whole = all(
        named[name].lower().endswith(_UNITS[name])
        for name in ("frequency_mhz", "RCAMSL H", "RCAMSL V")
    )
    whole &= not named["RCAGL"][-1:].isdigit()
    for name, unit in _UNITS.items():
        named[name] = named[name].lower().removesuffix(unit).strip()
    named = {name: "" if text == "-" and name != "name" else text for name, text in named.items()}
    named |= {"latitude": _angle(texts[_LATITUDE]), "longitude": _angle(texts[_LONGITUDE])}
    fault = None if whole else "this is not a whole row of an FM Query. Download the list again."
    return Row(place, row.number, named, _MARKS, fault)


def _text(cell: Cell) -> str:
    """A cell as text. The FCC does not group thousands, so a comma is a decimal mark."""
    return re.sub(r"^(-?\d*),(?=\d)", r"\1.", cell) if isinstance(cell, str) else f"{cell:.15g}"


def _angle(fields: list[str]) -> str:
    hemisphere, degrees, minutes, seconds = fields
    seconds = "59.999" if re.fullmatch(r"60(\.0*)?", seconds) else f"0{seconds}".removesuffix(".")
    whole = all(fields) and hemisphere.isalpha()
    return f"{degrees} {minutes} {seconds} {hemisphere}" if whole else ""


def _broadcast(
    include: Collection[str], left_out: Counter[str], row: Row, doubts: list[str]
) -> Broadcast:
    row.text("name")  # raises the row's fault, if it has one
    if kind := _left_out_as(row, include):
        left_out[kind] += 1
        raise NotApplicable(f"left out as {kind}: only licensed transmitters are taken.")

    def antenna_m() -> float:
        # A polarisation that is not used has a height of 0.
        stated = [row.optional_number(name, -500, 7500) for name in ("RCAMSL H", "RCAMSL V")]
        if not any(stated):
            raise row.error("the antenna's height above sea level is empty or zero. Fill it in.")
        return max(height_m for height_m in stated if height_m)

    own = filled_in(
        row,
        {
            ("antenna_amsl_m",): antenna_m,
            ("antenna_height_m", *cells.SITE_HEIGHT_NAMES): lambda: _mast_m(row),
        },
    )
    return fm_columns.broadcast(own, doubts)


def _mast_m(row: Row) -> Cell:
    mast_m = row.optional_number("RCAGL") or 0.0
    return mast_m if 0 < mast_m <= fm_columns.TALLEST_MAST_M else ""


def _left_out_as(row: Row, include: Collection[str]) -> str:
    service, status, country = (_word(row, name) for name in ("service", "status", "country"))
    if service not in (*ON_AIR, *OTHER_SERVICES):
        raise row.error(f"the service {service[:60]!r} is not known. Check the row.")
    if service in OTHER_SERVICES and service not in include:
        return f"{service} ({OTHER_SERVICES[service]})"
    if status == "LIC" or status in include or status.partition(" ")[0] in include:
        return ""
    if country not in ("US", ""):  # the FCC licenses none of these, whatever their status
        return "" if country in include else f"{country} (foreign)"
    if not status:
        raise row.error("the status is empty. Write LIC if the station is on air.")
    return status
