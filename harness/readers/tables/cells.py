"""The cells of station lists that need more than a number: places, lengths, powers, patterns."""

import math
import re

from harness.readers.tables.numbers import parse_number
from harness.readers.tables.table_file import Column, Row
from procedures.criteria.curve import Curve

LATITUDE = Column("latitude", ("lat", "latitude_deg", "latitud"))
LONGITUDE = Column("longitude", ("lon", "long", "lng", "longitude_deg", "longitud"))
FREQUENCY = Column("frequency_mhz", ("frequency", "freq", "freq_mhz", "mhz", "frecuencia_mhz"))
SITE_HEIGHT = Column("site_height_m", ("site_height", "site_elevation_m", "elevation_m"), False)
ANTENNA_HEIGHT = Column("antenna_height_m", ("antenna_height", "antenna_height_agl_m"), False)
OTHER_HEIGHTS = [
    Column("site_height_ft", ("site_height_feet", "site_elevation_ft", "elevation_ft"), False),
    Column("antenna_height_ft", ("antenna_height_feet", "antenna_height_agl_ft"), False),
    Column(
        "antenna_amsl_m", ("antenna_height_amsl_m", "antenna_height_asl_m", "antenna_asl_m"), False
    ),
    Column(
        "antenna_amsl_ft",
        ("antenna_height_amsl_ft", "antenna_height_asl_ft", "antenna_asl_ft"),
        False,
    ),
]
SITE_HEIGHT_NAMES = ("site_height_m", "site_height_ft")
ANTENNA_HEIGHT_NAMES = (
    "antenna_height_m",
    "antenna_height_ft",
    "antenna_amsl_m",
    "antenna_amsl_ft",
)
NOTE = Column("note", ("notes", "comment", "comments", "remarks"), False, may_repeat=True)

METRES_PER_FOOT = 0.3048
KM_PER_NAUTICAL_MILE = 1.852
SITE_HEIGHTS_M = (-500.0, 6500.0)
SITE_HEIGHTS_FT = (-1600.0, 21_000.0)
# For each unit: its alternative, the alternative's size, and how far the two values may differ.
_OTHER_UNITS = {"m": ("ft", METRES_PER_FOOT, 1.0), "km": ("nm", KM_PER_NAUTICAL_MILE, 1.0)}

POWER_UNITS = ("dbw", "w", "kw")
PATTERN_LENGTHS = (36, 72, 360)
LOWEST_ERP_DBW, HIGHEST_ERP_DBW = -30.0, 65.0

_HEMISPHERES = {"latitude": {"N": 1, "S": -1}, "longitude": {"E": 1, "W": -1, "O": -1}}
_SEXAGESIMAL = re.compile(r"[-+]?\d{1,3}(?:[.,]\d+)?(?: \d+(?:[.,]\d+)?){0,2}")
_PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)")
# ITU's ±DDMMSS and ±DDDMMSS. A spreadsheet drops a plus sign and leading zeros.
_SIGNED = {
    "latitude": re.compile(r"'?([-+]?)(\d\d)(\d\d)(\d\d(?:[.,]\d+)?)"),
    "longitude": re.compile(r"'?([-+])(\d{2,3})(\d\d)(\d\d(?:[.,]\d+)?)"),
}
_MARKS = re.compile("[°º˚'′’\"″”:\\s]+|(?<=\\d)-(?=\\d)")


def coordinate(row: Row, column: str) -> float:
    """Decimal degrees, or minutes and seconds too: 51°28'39"N, 51 28.65 N, 512839N, +512839."""
    limit_deg = 90 if column == "latitude" else 180
    text = row.text(column).upper().replace("\u2212", "-").replace("\u2013", "-")
    if signed := _SIGNED[column].fullmatch(text):
        text = "{}{} {} {}".format(*signed.groups())
    # Four digits or more, as in 0000130, are packed minutes and not degrees.
    if not text or re.fullmatch(r"'?[-+]?(?!\d{4})[\d.,]+(E[-+]\d+)?", text):
        # No coordinate has thousands, so a comma in one is always decimal.
        if re.fullmatch(r"[-+]?\d+[.,]\d+", text):
            degrees = float(text.replace(",", "."))
        else:
            degrees = row.number(column)
    else:
        try:
            degrees = _sexagesimal(text, _HEMISPHERES[column])
        except ValueError:
            raise row.error(
                f"{column} = {row.text(column)[:60]!r} is not a {column}. "
                "Write it as -3.5125, as 3°30'45\"W or as -0033045 with its sign and zeros, which "
                "a spreadsheet may drop. A latitude takes N or S."
            ) from None
    if abs(degrees) > limit_deg:
        raise row.error(f"{column} = {row.text(column)[:60]} is beyond {limit_deg}°. Correct it.")
    return degrees


def _sexagesimal(text: str, hemispheres: dict[str, int]) -> float:
    letters = re.findall(r"[A-Z]", text)
    if len(letters) > 1 or not set(letters) <= set(hemispheres):
        raise ValueError(text)
    if inner := re.fullmatch(r"(\d{1,3})[A-Z](\d\d)(\d\d)?", text):
        text = " ".join(filter(None, inner.groups()))
    text = _MARKS.sub(" ", re.sub("[A-Z]", " ", text)).strip()
    if letters and (packed := _PACKED.fullmatch(text)):
        text = " ".join(packed.groups())
    if not _SEXAGESIMAL.fullmatch(text) or (letters and text[0] in "+-"):
        raise ValueError(text)
    parts = [abs(float(part.replace(",", "."))) for part in text.split()]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError(text)
    sign = hemispheres[letters[0]] if letters else -1 if text[0] == "-" else 1
    return sign * sum(part / 60.0**place for place, part in enumerate(parts))


def length(row: Row, column: str, low: float, high: float) -> float | None:
    """A length from its column in metres or km, or from the same in feet or nautical miles."""
    stem, unit = column.rsplit("_", 1)
    other, size, tolerance = _OTHER_UNITS[unit]
    own = row.optional_number(column, low, high)
    twin = row.optional_number(f"{stem}_{other}", round(low / size), round(high / size))
    if twin is None:
        return own
    if own is not None and abs(own - twin * size) > tolerance:
        raise row.error(f"{column} and {stem}_{other} disagree. Keep one.")
    return twin * size if own is None else own


def heights_m(row: Row, tallest_m: float) -> tuple[float | None, float | None, float | None]:
    """The heights of the site, the antenna over it and the antenna over the sea, where known."""
    site_m = length(row, "site_height_m", *SITE_HEIGHTS_M)
    mast_m = length(row, "antenna_height_m", 0, tallest_m)
    amsl_m = length(row, "antenna_amsl_m", SITE_HEIGHTS_M[0], SITE_HEIGHTS_M[1] + tallest_m)
    if amsl_m is None or site_m is None:
        return site_m if amsl_m is None or mast_m is None else amsl_m - mast_m, mast_m, amsl_m
    rise_m = amsl_m - site_m
    if not 0 <= rise_m <= tallest_m or (mast_m is not None and abs(rise_m - mast_m) > 2):
        raise row.error(
            f"the antenna's height above sea level puts it {rise_m:g} m over its site. Check the "
            "heights and their units."
        )
    return site_m, rise_m, amsl_m


def power_columns(stem: str) -> list[Column]:
    return [Column(f"{stem}_{unit}", required=False) for unit in POWER_UNITS]


def power_dbw(row: Row, stem: str) -> float | None:
    """The power from `stem`_dbw, _w or _kw. It is None if all are empty, or it is 0 W."""
    found = {}
    for unit in POWER_UNITS:
        column = f"{stem}_{unit}"
        value = row.optional_number(column, -math.inf if unit == "dbw" else 0)
        if value is not None and unit == "dbw":
            found[column] = value
        elif value:
            found[column] = 10 * math.log10(value) + (30 if unit == "kw" else 0)
    for column, dbw in found.items():
        if not LOWEST_ERP_DBW <= dbw <= HIGHEST_ERP_DBW:
            raise row.error(
                f"{column} = {row.text(column)} is outside {LOWEST_ERP_DBW:g} to "
                f"{HIGHEST_ERP_DBW:g} dBW. Check it and its unit."
            )
    if found and max(found.values()) - min(found.values()) > 0.5:
        raise row.error(f"{' and '.join(found)} disagree. Keep one.")
    return max(found.values(), default=None)


def horizontal_pattern(row: Row, column: str) -> tuple[float, ...] | None:
    if not (text := row.text(column)):
        return None
    words = _pattern_words(text)
    if len(words) not in PATTERN_LENGTHS:
        raise row.error(
            f"{column} has {len(words)} values. Give 36, 72 or 360, with spaces between them."
        )
    return _corrections_db(row, column, words)


def looks_like_power(row: Row, column: str, erp_dbw: float) -> bool:
    """Whether a horizontal pattern may be e.r.p. or per cent by bearing, and not attenuation.

    Its highest value is then the station's. Attenuation may match that by chance, but it falls
    gently to 0 at the main lobe, and meets its highest value steeply.
    """
    values = [parse_number(word.replace(",", ".")) for word in _pattern_words(row.text(column))]
    low, high, watts = min(values), max(values), 10 ** (erp_dbw / 10)
    in_db = any(abs(high - (erp_dbw + more_db)) <= 1.05 for more_db in (0, 30, -30))
    linear = any(0.75 * size <= high <= 1.05 * size for size in (watts, watts / 1000, 100))
    if high <= 1 or not (in_db or linear):
        return False
    steps = [(a, b) for a, b in zip(values, [*values[1:], values[0]], strict=True) if a != b]
    from_low = max((abs(a - b) for a, b in steps if low in (a, b)), default=math.inf)
    from_high = min((abs(a - b) for a, b in steps if high in (a, b)), default=0.0)
    return low > 0 or 2 * from_low > from_high


def _pattern_words(text: str) -> list[str]:
    words = _words(text)
    return text.split(",") if len(words) == 1 else words


def angle_pattern(row: Row, column: str, low_deg: float, high_deg: float) -> Curve | None:
    """Pairs of angle and dB, such as `0:0 10:3 90:20`."""
    if not (text := row.text(column)):
        return None
    pairs = [re.split("[:=]", word) for word in _words(re.sub(r"\s*([:=])\s*", r"\1", text))]
    try:
        angles_deg = [parse_number(angle) for angle, _ in pairs]
        corrections_db = _corrections_db(row, column, [db for _, db in pairs])
        curve = Curve(tuple(sorted(zip(angles_deg, corrections_db, strict=True))))
        if len(pairs) < 2 or curve.first < low_deg or curve.last > high_deg:
            raise ValueError(text)
    except ValueError:
        raise row.error(
            f"{column} should be pairs of angle:dB such as 0:0 10:3, at different angles from "
            f"{low_deg:g} to {high_deg:g}. Correct it."
        ) from None
    return curve


def _words(text: str) -> list[str]:
    return [word.rstrip(",") for word in re.split(r"[\s;|]+", text) if word.rstrip(",")]


def _corrections_db(row: Row, column: str, words: list[str]) -> tuple[float, ...]:
    """A pattern as dB of 0 or less. A list may give it with either sign."""
    try:
        values = [parse_number(word.replace(",", ".")) for word in words]
    except ValueError:
        raise row.error(f"{column} holds something that is not a number. Correct it.") from None
    if min(values) < 0 < max(values):
        raise row.error(f"{column} mixes signs. Give dB below the maximum e.r.p.")
    if 0 < min(values) <= max(values) <= 1:
        raise row.error(f"{column} looks like relative field. Give dB, with 0 at the maximum.")
    return tuple(0.0 - abs(value) for value in values)
