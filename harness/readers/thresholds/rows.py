"""One row of a laboratory's table: its point, and what each of its cells says about it."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from harness.readers.tables.grid import Cell
from harness.readers.tables.numbers import AmbiguousNumber, parse_number
from harness.readers.tables.table_file import header_key
from harness.readers.thresholds.header import (
    CARRIERS,
    NO_WANTED_DBM,
    Header,
    Values,
    named_services,
    named_test,
    text_of,
)
from instruments.quantities import to_hz
from procedures.criteria.sm1009 import product_hz
from procedures.measure.mechanism import LimitedBy
from procedures.model.points import STANDARD_DDM, Point, Purpose, ServiceSpec, TestKind, mhz_text
from procedures.model.results import Outcome
from procedures.services.registry import SERVICES, sm1140_services
from procedures.sm1140.matrix import point_of
from procedures.sm1140.rig import MAX_LEVEL_DBM

MISPRINT = (110_000_000, (105_100_000, 101_000_000))
MISPRINT_CORRECTED_HZ = (105_500_000, 101_000_000)

_HIGHEST_MHZ = max(spec.band_mhz[1] for spec in SERVICES.values())
_HIGHEST_NEEDLE_MHZ = max(spec.band_mhz[1] for spec in SERVICES.values() if spec.is_in_sm1140)
_DITTO = {'"', "''", "»", "«", "〃", "”", "id.", "idem", "ídem", "ditto"}
_NOT_MEASURED = {"", "na", "nd", "nm", "nomedido", "notmeasured", "sindatos"}
_YES = {"true", "yes", "y", "si", "s", "verdadero", "1", "modulada", "modulated", "on"}
_NO = {"false", "no", "n", "falso", "0", "sinmodular", "nomodulada", "unmodulated", "cw", "off"}
_OUTCOMES = {header_key(outcome.value): outcome for outcome in Outcome} | {
    "umbral": Outcome.THRESHOLD,
    "espuria": Outcome.SPURIOUS,
    "omitido": Outcome.SKIPPED,
    "rig": Outcome.RIG_LIMIT,
    "banco": Outcome.RIG_LIMIT,
    "plan": Outcome.PLAN_LIMIT,
    "sinvalorbasico": Outcome.NO_BASELINE,
    "inestable": Outcome.UNSTABLE,
}
_LIMITS = {each.value: each for each in LimitedBy} | {"espuria": LimitedBy.SPURIOUS}
_DOUBT = re.compile(r"(?i)\b(?:doubt|duda)$")
_READING = re.compile(
    r"(?P<sign>[<>]=?|[≥≤])?\s*(?P<number>\W?\s?[\d.,]*\d(?:[eE][-+]?\d+)?)\s*(?:dBm?)?\s*"
    r"(?:(?:±|\+/-)\s*(?P<spread>[\d.,]*\d)\s*(?:dBm?)?)?\s*(?P<word>[ab][12]|[a-z_]*)[*†]*",
    re.IGNORECASE,
)


class Unusable(ValueError):
    """A table, row or cell cannot be used. The message gives the reason and the remedy."""


@dataclass(frozen=True)
class Reading:
    """One point's result. `uncertainty_db` is the total 95 % half-width, if the table has one."""

    point: Point
    outcome: Outcome
    level_dbm: float | None = None
    uncertainty_db: float | None = None
    estimate_dbm: float | None = None
    scatter_db: float | None = None
    limited_by: LimitedBy | None = None
    doubted: bool = False


@dataclass
class RowReader:
    """Reads the rows under one header in order, since a blank cell repeats the one above."""

    header: Header
    test: TestKind | None
    wanted_dbm: float | None
    preemphasis_us: int
    marks: frozenset[str]
    channels_hz: set[int] = field(default_factory=set)
    corrected: bool = False
    _above: dict[str, Cell] = field(default_factory=dict)
    _cells: tuple[Cell, ...] = ()
    _named: dict[str, Cell] = field(default_factory=dict)

    def start(self, cells: tuple[Cell, ...]) -> Point:
        """Begin a row, and return its point, which has no wanted level yet."""
        self._cells, self.corrected = cells, False
        self._named = {role: self._cell(at) for role, at in self.header.roles.items()}
        stated = self._named.get("wanted_mhz", "") != ""
        self._fill_down()
        carriers_hz = self._carriers_hz()
        if len(carriers_hz) > 1:
            wanted_hz, carriers_hz, test = self._intermodulation(carriers_hz, stated)
        else:
            wanted_hz, carriers_hz, test = self._single_carrier(carriers_hz)
        preemphasis_us = round(self._number("preemphasis_us", 50, 75) or self.preemphasis_us)
        spec, modulated = self._service(wanted_hz), self.flag("modulated")
        point = point_of(spec, wanted_hz, test, None, carriers_hz, preemphasis_us, modulated)
        ddm = self._number("ddm", -0.155, 0.155)
        return replace(point, purpose=self._purpose(), ddm=STANDARD_DDM if ddm is None else ddm)

    def columns(self) -> Iterator[Values]:
        """The column to read for each wanted level: its thresholds, or else its ratios."""
        results = [each for each in self.header.values if each.quantity != "uncertainty"]
        for level_dbm in dict.fromkeys(each.wanted_dbm for each in results):
            own = [each for each in results if each.wanted_dbm == level_dbm]
            yield min(own, key=lambda c: (self._cell(c.at) == "", c.quantity != "threshold"))

    def reading(self, point: Point, column: Values) -> Reading | None:
        """The result in this column, or None if it was not measured."""
        cell, stated = self._cell(column.at), self._outcome(self._named.get("outcome", ""))
        if header_key(cell) in _NOT_MEASURED and stated in (None, Outcome.THRESHOLD):
            return None
        point = replace(point, wanted_dbm=self._wanted_dbm(point, column))
        if header_key(self._named.get("doubt", "")) not in _NO | {""} or _DOUBT.search(
            text_of(cell)
        ):
            return Reading(point, Outcome.UNSTABLE, doubted=True)
        if re.fullmatch(r"\(>.*\)", text_of(cell)):  # as the report shows a point that was skipped
            return Reading(point, Outcome.SKIPPED)
        if outcome := (stated if cell == "" else self._outcome(cell)):
            level_dbm = self._number("level_dbm", -160, 60)
            if level_dbm is None and outcome is Outcome.ABOVE_MAX:
                level_dbm = MAX_LEVEL_DBM
            return Reading(point, outcome, level_dbm)
        reading = self._parsed(point, column, text_of(cell))
        if stated and reading.outcome is Outcome.THRESHOLD:
            reading = replace(reading, outcome=stated)
        return replace(
            reading,
            uncertainty_db=reading.uncertainty_db or self._uncertainty_db(column),
            estimate_dbm=self._number("estimate_dbm", -160, 60),
            scatter_db=self._number("scatter_db", 0, 30),
            limited_by=reading.limited_by
            or _LIMITS.get(header_key(self._named.get("limited_by", ""))),
        )

    def flag(self, role: str) -> bool | None:
        cell = self._named.get(role, "")
        if cell != "" and header_key(cell) not in _YES | _NO:
            raise Unusable(f"{role} = {text_of(cell)[:40]!r}. Write yes or no")
        return None if cell == "" else header_key(cell) in _YES

    def _cell(self, at: int) -> Cell:
        cell = self._cells[at] if at < len(self._cells) else ""
        if not isinstance(cell, str):
            return cell
        return "" if cell.casefold() in _DITTO else " ".join(cell.split())[:200]

    def _fill_down(self) -> None:
        """Fill blank cells from the row above. Those after the row's last carrier stay blank."""
        named = self._named
        stated = [role for role in CARRIERS if named.get(role, "") != ""]
        repeats = CARRIERS[: CARRIERS.index(stated[-1])] if stated else CARRIERS
        others = ["wanted_mhz", "service", "test"]
        others += ["wanted_dbm"] * ("purpose" not in named)
        for role in (*repeats, *others):
            if named.get(role) == "":
                named[role] = self._above.get(role, "")
        self._above = dict(named)

    def _value(self, name: str, cell: Cell, low: float, high: float) -> float:
        try:
            value = cell if isinstance(cell, float) else parse_number(_bare(cell), self.marks)
        except AmbiguousNumber as error:
            raise Unusable(f"{name} = {cell} {error}") from None
        except ValueError:
            raise Unusable(f"{name} = {text_of(cell)[:40]!r} is not a number. Correct it") from None
        if not low <= value <= high:
            raise Unusable(f"{name} = {value:g} is outside {low:g} to {high:g}. Check its unit")
        return value

    def _number(self, role: str, low: float, high: float) -> float | None:
        cell = self._named.get(role, "")
        return None if cell == "" else self._value(role, cell, low, high)

    def _carriers_hz(self) -> tuple[int, ...]:
        given = [role for role in CARRIERS if header_key(self._named.get(role, ""))]
        if given != list(CARRIERS[: len(given)]):
            raise Unusable("a carrier is missing. Fill in f1, f2 and f3 in that order")
        top_mhz = 108 if len(given) > 1 else _HIGHEST_MHZ + 1
        return tuple(to_hz(self._value(role, self._named[role], 87, top_mhz)) for role in given)

    def _wanted_hz(self) -> int:
        wanted_mhz = self._number("wanted_mhz", 108, _HIGHEST_MHZ)
        if wanted_mhz is None:
            raise Unusable("the wanted frequency is empty. Fill it in")
        for spec in SERVICES.values():
            if wanted_mhz > _HIGHEST_NEEDLE_MHZ and _is_in_band(spec, to_hz(wanted_mhz)):
                try:
                    return spec.channel_hz(wanted_mhz)  # which may be given by its name
                except ValueError as error:
                    raise Unusable(str(error)) from None
        return to_hz(wanted_mhz)

    def _offset_hz(self) -> int | None:
        """The offset. If the header has no unit, a value under 1 is in MHz, and others in kHz."""
        offset = self._number("offset", -1000, 1000)
        if offset is None:
            return None
        offset_hz = round(
            offset * (self.header.offset_unit_hz or (1e6 if abs(offset) < 1 else 1e3))
        )
        if offset_hz and not 1000 <= abs(offset_hz) <= 1_000_000:
            raise Unusable(f"the offset {offset:g} is outside 1 kHz to 1 MHz. Check its unit")
        return offset_hz

    def _named_test(self) -> TestKind | None:
        return named_test(text_of(self._named.get("test", ""))) or self.test

    def _intermodulation(
        self, carriers_hz: tuple[int, ...], stated: bool
    ) -> tuple[int, tuple[int, ...], TestKind]:
        if list(carriers_hz) != sorted(set(carriers_hz), reverse=True):
            raise Unusable("the carriers are not in falling order, f1 > f2 > f3. Correct them")
        offset_hz, lands_hz = self._offset_hz(), product_hz(carriers_hz)
        is_offset = offset_hz is not None or self._named_test() is TestKind.B1_OFFSET
        # A merged cell's value may stand on any of its rows.
        merged = not stated and not is_offset and lands_hz in self.channels_hz
        wanted_hz = (
            lands_hz if merged or self._has_delta_f3_as_wanted(carriers_hz) else self._wanted_hz()
        )
        if (wanted_hz, carriers_hz) == MISPRINT:
            self.corrected = True
            return wanted_hz, MISPRINT_CORRECTED_HZ, TestKind.B1
        if offset_hz and lands_hz == wanted_hz:  # the carriers at Δf = 0, as §5.3.4.2 lists them
            return wanted_hz, (*carriers_hz[:-1], carriers_hz[-1] + offset_hz), TestKind.B1_OFFSET
        off_hz = wanted_hz - lands_hz
        if off_hz != (offset_hz or 0) and not (is_offset and offset_hz is None):
            raise Unusable(
                f"the product falls on {mhz_text(lands_hz)} MHz, not on "
                f"{mhz_text(wanted_hz - (offset_hz or 0))}. Correct a frequency"
            )
        return wanted_hz, carriers_hz, TestKind.B1_OFFSET if is_offset else TestKind.B1

    def _has_delta_f3_as_wanted(self, carriers_hz: tuple[int, ...]) -> bool:
        """Whether Δf³ is in the wanted column, as in one row of some copies of Cuadro 2."""
        if self._named.get("delta_f3") != "":
            return False
        lands_hz = product_hz(carriers_hz)
        delta_f3 = math.prod((lands_hz - hz) / 1e6 for hz in (carriers_hz[0], *carriers_hz[-2:]))
        try:
            return abs(self._value("", self._named["wanted_mhz"], 200, 1e5) / delta_f3 - 1) < 1e-3
        except Unusable:
            return False

    def _single_carrier(
        self, carriers_hz: tuple[int, ...]
    ) -> tuple[int, tuple[int, ...], TestKind]:
        wanted_hz, offset_hz, test = self._wanted_hz(), self._offset_hz(), self._named_test()
        if "f2_mhz" in self._named and "test" not in self._named:
            raise Unusable("f2 is empty. Fill it in, or add a column that names each row's test")
        if not carriers_hz:
            if offset_hz is None or test not in (None, TestKind.A1, TestKind.A2):
                raise Unusable("the FM frequency is empty. Fill it in")
            carriers_hz = (wanted_hz + (-abs(offset_hz) if test is TestKind.A2 else offset_hz),)
            test = test or TestKind.A1
        if test not in (TestKind.A1, TestKind.A2, TestKind.B2):
            raise Unusable("one carrier may be A1, A2 or B2. Name the test in the table's title")
        return wanted_hz, carriers_hz, test

    def _service(self, wanted_hz: int) -> ServiceSpec:
        """The row's service. GBAS must be named, since it shares the localizer and VOR channels."""
        channel = f"{mhz_text(wanted_hz)} MHz"
        stated = named_services(text_of(self._named.get("service", "")))
        named = stated or named_services(text_of(self._named.get("point_id", "")))
        named = named or set(self.header.services)
        specs = [spec for spec in SERVICES.values() if _is_in_band(spec, wanted_hz)]
        if named - set(sm1140_services()) and not named & set(sm1140_services()):
            specs.sort(key=lambda spec: spec.name not in named)
        elif wanted_hz <= to_hz(_HIGHEST_NEEDLE_MHZ):
            specs = [SERVICES[name] for name in sm1140_services() if not wanted_hz % 50_000]
        spec = next((spec for spec in specs if spec.has_channel(wanted_hz)), None)
        if spec is None:
            raise Unusable(f"{channel} is not a channel. Correct it, or name the service")
        if stated and spec.name not in stated:
            raise Unusable(f"{channel} is not a {min(stated)} channel. Correct it")
        return spec

    def _purpose(self) -> Purpose:
        key = header_key(self._named.get("purpose", "")) or "threshold"
        for purpose in Purpose:
            if key == header_key(purpose.value):
                return purpose
        raise Unusable(f"purpose = {key[:40]!r}. Use {', '.join(Purpose)}")

    def _wanted_dbm(self, point: Point, column: Values) -> float | None:
        # In results.csv, which has a purpose column, a blank wanted level means the squelch.
        is_blank = "purpose" in self._named and self._named.get("wanted_dbm") == ""
        is_squelch = column.wanted_dbm == NO_WANTED_DBM or (is_blank and not column.wanted_dbm)
        if point.purpose is Purpose.FLAG_CHECK or (point.spec.has_squelch and is_squelch):
            return None
        if column.wanted_dbm == NO_WANTED_DBM:
            raise Unusable(f"a {point.spec.label} receiver has no squelch. Remove that column")
        wanted_dbm = column.wanted_dbm or self._number("wanted_dbm", -120, -10) or self.wanted_dbm
        if wanted_dbm is None:
            raise Unusable("the wanted level is empty. Fill it in")
        return wanted_dbm

    def _outcome(self, cell: Cell) -> Outcome | None:
        return _OUTCOMES.get(header_key(cell))

    def _ending(self, sign: str | None, word: str) -> tuple[Outcome | None, LimitedBy | None]:
        """The outcome that a cell's word gives. `≥ 12 B2` is a threshold that B2 set."""
        if sign in ("≥", "≤", ">=", "<=") and (limited_by := _LIMITS.get(word.casefold())):
            return Outcome.THRESHOLD, limited_by
        return self._outcome(word), None

    def _parsed(self, point: Point, column: Values, text: str) -> Reading:
        match = _READING.fullmatch(text.removeprefix("'").strip())
        outcome, limited_by = self._ending(match["sign"], match["word"]) if match else (None, None)
        if not match or (match["word"] and not outcome):
            raise Unusable(f"{column.heading} = {text[:40]!r} is not a level. Write -12 or > 15")
        level_dbm = self._value(column.heading, match["number"].replace(" ", ""), -160, 60)
        side = {">": 1, "≥": 1, "<": -1, "≤": -1, "": 0}[(match["sign"] or "")[:1]]
        if column.quantity == "ratio":
            if point.test not in (TestKind.A1, TestKind.A2) or point.wanted_dbm is None:
                raise Unusable("only A1 and A2 have a protection ratio. Give the threshold in dBm")
            level_dbm, side = point.wanted_dbm - level_dbm, -side
        if side and not outcome:
            held = Outcome.ABOVE_MAX if level_dbm >= MAX_LEVEL_DBM else Outcome.RIG_LIMIT
            outcome = held if side > 0 else Outcome.BELOW_MIN
        spread_db = self._value("±", match["spread"], 0, 30) if match["spread"] else None
        return Reading(
            point, outcome or Outcome.THRESHOLD, level_dbm, spread_db, limited_by=limited_by
        )

    def _uncertainty_db(self, column: Values) -> float | None:
        low, high = (self._number(role, -200, 100) for role in ("ci_low_dbm", "ci_high_dbm"))
        if low is not None and high is not None:
            return abs(high - low) / 2
        for each in self.header.values:
            is_for_column = each.wanted_dbm in (None, column.wanted_dbm)
            applies = each.quantity == "uncertainty" and is_for_column
            if applies and (text := text_of(self._cell(each.at)).removeprefix("±").strip()):
                return self._value(each.heading, text, 0, 30)
        return None


def _is_in_band(spec: ServiceSpec, wanted_hz: int) -> bool:
    return to_hz(spec.band_mhz[0]) <= wanted_hz <= to_hz(spec.band_mhz[1])


def _bare(text: str) -> str:
    """A number's text without its unit or its footnote mark."""
    return re.sub(r"(?i)\s*(?:MHz|kHz|dBm?)?[*†]*$", "", text)
