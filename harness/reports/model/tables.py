"""Results as the Recommendation's tables: frequencies in rows, and wanted levels in columns."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from procedures.judging.partners import Measured
from procedures.model.points import STANDARD_DDM, Point, Purpose, TestKind
from procedures.model.results import WITHSTOOD, Level, Outcome
from procedures.services.registry import SERVICES
from procedures.sm1140.cuadros import CUADRO_SERVICE, cuadro
from procedures.sm1140.matrix import has_a2_pairs, point_of, second_product_hz

Quantity = Literal["threshold_dbm", "protection_ratio_db", "difference_db"]
WantedLevel = float | None  # None is no wanted signal, so the threshold is the squelch's

NOTES = {
    "corrected": "f1 is printed as 105,1, which puts the product on 109.2 MHz; 105.5 is used",
    "second_product": "a second product falls within 200 kHz of the channel (§5.3.4.2 note 3)",
}


@dataclass(frozen=True)
class Row:
    """One row. `point` gives its frequencies, and `cells` its results by wanted level."""

    point: Point
    keys: tuple[object, ...]
    cells: dict[WantedLevel, Measured] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    service: str
    test: TestKind
    key_columns: tuple[str, ...]
    quantities: tuple[Quantity, ...]
    levels_dbm: tuple[WantedLevel, ...]
    rows: tuple[Row, ...]
    has_notches: bool = True
    cuadro: int | None = None  # its number, if it is one of the Recommendation's

    @property
    def has_pairs(self) -> bool:
        """Whether this is an A2 table with the modulation both on and off."""
        return self.test is TestKind.A2 and has_a2_pairs(SERVICES[self.service])

    @property
    def measured_levels_dbm(self) -> list[WantedLevel]:
        return [dbm for dbm in self.levels_dbm if any(dbm in row.cells for row in self.rows)]


def cell_value(measured: Measured | None, quantity: Quantity) -> float | str | None:
    """A cell's value. Only a valid threshold is a number. A bound is text, such as `>15`."""
    if measured is None:
        return None
    result = measured.result
    if quantity == "protection_ratio_db" and measured.point.wanted_dbm is None:
        return None
    if result.doubt:
        return "doubt"
    if result.bounds:
        return _bounds_text(result.bounds) if quantity == "threshold_dbm" else result.bounds.word
    if result.outcome is Outcome.THRESHOLD:
        value: float | None = getattr(measured, quantity, result.threshold_dbm)
        return value
    if result.outcome not in WITHSTOOD or result.level_dbm is None or quantity == "difference_db":
        return result.outcome.value
    bound = f">{result.level_dbm:g}"
    if quantity == "protection_ratio_db":
        bound = f"<{(measured.point.wanted_dbm or 0) - result.level_dbm:g}"
    return bound if result.outcome is Outcome.ABOVE_MAX else f"{bound} {result.outcome}"


def _bounds_text(bounds: Level) -> str:
    ends = ((">", bounds.above), ("<=", bounds.at_most))
    return " ".join([*(f"{sign}{dbm:g}" for sign, dbm in ends if dbm is not None), bounds.word])


def _carrier_mhz(index: int) -> Callable[[Point], float | None]:
    return lambda p: p.carriers_hz[index] / 1e6 if index < len(p.carriers_hz) else None


_KEYS: dict[str, Callable[[Point], object]] = {
    "wanted_mhz": lambda point: point.wanted_hz / 1e6,
    "dial_mhz": lambda point: point.channel.dial_mhz,
    "f1_mhz": _carrier_mhz(0),
    "f2_mhz": _carrier_mhz(1),
    "f3_mhz": _carrier_mhz(2),
    "delta_f3": lambda point: round(point.delta_f3 or 0, 3),
    "offset_khz": lambda point: (point.offset_hz or 0) / 1e3,
    "modulated": lambda point: point.modulated,
    "ddm": lambda point: point.ddm,
}
_CARRIERS = ("f1_mhz", "f2_mhz", "f3_mhz")
_LAYOUTS: dict[TestKind, tuple[str, tuple[str, ...], tuple[Quantity, ...]]] = {
    TestKind.A1: ("A1", ("wanted_mhz", "offset_khz"), ("protection_ratio_db", "threshold_dbm")),
    TestKind.A2: (
        "A2",
        ("wanted_mhz", "f1_mhz", "modulated"),
        ("protection_ratio_db", "threshold_dbm"),
    ),
    TestKind.B1: (
        "B1, own frequencies",
        (*_CARRIERS, "wanted_mhz", "delta_f3"),
        ("threshold_dbm",),
    ),
    TestKind.B1_OFFSET: (
        "B1 offset",
        ("wanted_mhz", *_CARRIERS, "offset_khz"),
        ("difference_db", "threshold_dbm"),
    ),
    TestKind.B2: ("B2", ("wanted_mhz", "f1_mhz"), ("threshold_dbm",)),
}


def _identity(point: Point) -> tuple[object, ...]:
    return point.channel, point.test, point.carriers_hz, point.modulated, point.ddm


def _row(
    point: Point, columns: Sequence[str], cells: dict[WantedLevel, Measured], *notes: str
) -> Row:
    if second_product_hz(point) is not None:
        notes = (*notes, "second_product")
    return Row(point, tuple(_KEYS[column](point) for column in columns), cells, notes)


def in_order(levels_dbm: Iterable[WantedLevel]) -> tuple[WantedLevel, ...]:
    return tuple(sorted(set(levels_dbm), key=lambda dbm: math.inf if dbm is None else dbm))


def build_tables(
    measured: Sequence[Measured], has_notches: bool = True, cuadros: bool = True
) -> list[Table]:
    """Cuadros 1-4 with all their rows, then a table for each other test that has a result."""
    groups: dict[tuple[object, ...], dict[WantedLevel, Measured]] = {}
    levels: dict[str, set[WantedLevel]] = {
        service: set(SERVICES[service].wanted_dbm) for service in SERVICES
    }
    for each in measured:
        point = each.point
        if point.purpose is Purpose.THRESHOLD:
            groups.setdefault(_identity(point), {})[point.wanted_dbm] = each
            levels[point.service].add(point.wanted_dbm)
    levels_dbm = {service: in_order(own) for service, own in levels.items()}
    tables = [
        _cuadro(n, groups, levels_dbm[service]) for n, service in CUADRO_SERVICE.items() if cuadros
    ]
    for test, (title, columns, quantities) in _LAYOUTS.items():
        for service in SERVICES:
            own = [
                (point, cells)
                for cells in groups.values()
                if (point := next(iter(cells.values())).point).test is test
                and point.service == service
            ]
            keys = _key_columns([point for point, _ in own], columns)
            if rows := tuple(_row(point, keys, cells) for point, cells in own):
                name = f"{test.value.replace('-', '_')}_{service}"
                has_cuadros = SERVICES[service].is_in_sm1140
                heading = (
                    f"{title if has_cuadros else title.split(',')[0]}, {SERVICES[service].label}"
                )
                layout = keys, quantities, levels_dbm[service]
                tables.append(Table(name, heading, service, test, *layout, rows, has_notches))
    return tables


def _key_columns(points: Sequence[Point], columns: Sequence[str]) -> tuple[str, ...]:
    """The key columns, plus the dial and any condition that the plan changed from the usual."""
    changed = {
        "modulated": any(
            p.modulated != (p.test is not TestKind.B2 or p.spec.modulates_every_carrier)
            for p in points
        ),
        "ddm": any(p.ddm != STANDARD_DDM for p in points),
    }
    keys = [*columns, *(key for key, shown in changed.items() if shown and key not in columns)]
    if any(point.channel.is_narrow for point in points):
        keys.insert(keys.index("wanted_mhz") + 1, "dial_mhz")
    return tuple(keys)


def _cuadro(
    number: int,
    groups: dict[tuple[object, ...], dict[WantedLevel, Measured]],
    levels_dbm: tuple[WantedLevel, ...],
) -> Table:
    """Build one Cuadro, and remove its rows from `groups`."""
    service, signals = CUADRO_SERVICE[number], 3 - number % 2
    columns = (*_CARRIERS[:signals], "wanted_mhz", "delta_f3")
    rows = []
    for printed in cuadro(number):
        point = point_of(
            SERVICES[service], printed.channel.frequency_hz, TestKind.B1, None, printed.carriers_hz
        )
        notes = ["corrected"] * printed.corrected
        rows.append(_row(point, columns, groups.pop(_identity(point), {}), *notes))
    title = f"Cuadro {number}: B1, {SERVICES[service].label}, {signals} signals"
    quantities: tuple[Quantity, ...] = ("threshold_dbm",)
    return Table(
        f"cuadro{number}",
        title,
        service,
        TestKind.B1,
        columns,
        quantities,
        levels_dbm,
        tuple(rows),
        cuadro=number,
    )


def table_rows(table: Table, simulated: bool) -> list[dict[str, object]]:
    return [dict(_cells(table, row, simulated)) for row in table.rows]


def _name(level_dbm: WantedLevel) -> str:
    return "squelch" if level_dbm is None else f"{level_dbm:g}"


def _cells(table: Table, row: Row, simulated: bool) -> Iterator[tuple[str, object]]:
    yield from zip(table.key_columns, row.keys, strict=True)
    for quantity in table.quantities:
        for level_dbm in table.levels_dbm:
            yield (
                f"{quantity}_at_{_name(level_dbm)}",
                cell_value(row.cells.get(level_dbm), quantity),
            )
    for level_dbm in table.levels_dbm if table.has_pairs else ():
        cell = row.cells.get(level_dbm)
        yield f"mechanism_at_{_name(level_dbm)}", cell.mechanism if cell else None
    yield "simulated", simulated
    yield "note", "; ".join(NOTES[note] for note in row.notes)
    for level_dbm in table.levels_dbm:
        cell = row.cells.get(level_dbm)
        yield (
            f"limited_by_at_{_name(level_dbm)}",
            cell and cell.limited_by and cell.limited_by.value,
        )
