"""A fit's constants, each beside its Montreal and standard values."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from procedures.criteria import sm1009
from procedures.criteria.curve import Curve
from procedures.criteria.sm1009 import Criteria
from procedures.criteria.standards import STANDARDS, icao_1998, montreal
from procedures.fitting.constants import B1Constants, B2Constants, Constant, Nodes, ServiceFit
from procedures.model.points import Point, TestKind
from procedures.services.registry import SERVICES
from procedures.sm1140.matrix import points_of

Values = tuple[float | None, ...]


@dataclass(frozen=True)
class ConstantRow:
    """`key` is the profile's, and `at` the offset in kHz or FM frequency in MHz of a table.

    For a spurious response, `at` is its distance under the channel in MHz, and for `equal_dbm`
    the channel. The keys of an upper band's B2 begin with `upper_`.
    """

    test: TestKind
    key: str
    at: float | None
    constant: Constant
    standards: Values


def constant_rows(fit: ServiceFit) -> Iterator[ConstantRow]:
    """The standards' values are as printed, without S."""

    def table(
        test: TestKind, key: str, nodes: Nodes, curve: Callable[[Criteria], Curve]
    ) -> Iterator[ConstantRow]:
        for at, node in nodes.items():
            values = [curve(each).at(at) if each else None for each in _standards(fit, test)]
            yield ConstantRow(test, key, at, node, tuple(values))

    yield from table(TestKind.A1, "ratio_db", fit.a1, lambda each: each.a1)
    yield from table(TestKind.A2, "ratio_db", fit.a2, lambda each: each.a2)
    if fit.b1:
        yield from _b1_rows(fit, fit.b1)
    yield from table(
        TestKind.B1_OFFSET, "correction_db", fit.b1_offset, lambda each: each.b1.offset_corrections
    )
    for spur in fit.spurs:
        limit = Constant(spur.limit_dbm)
        yield ConstantRow(TestKind.B2, "spur_limit_dbm", spur.spacing_mhz, limit, (None, None))
    channels_hz = [hz for hz, _ in SERVICES[fit.service].combinations(TestKind.B2)]
    if fit.b2:
        yield from _b2_rows(fit, fit.b2, "", channels_hz[0])
    if fit.b2_upper:
        yield from _b2_rows(fit, fit.b2_upper, "upper_", channels_hz[-1])


def _standards(fit: ServiceFit, test: str, wanted_hz: int = 0) -> list[Criteria | None]:
    """Montreal's and the Recommendation's, where each has this test."""
    own = icao_1998(fit.service, wanted_hz)
    older = montreal(fit.service) if STANDARDS[fit.service].has_montreal else None
    return [older, None if test in own.unstated else own]


def _b1_rows(fit: ServiceFit, b1: B1Constants) -> Iterator[ConstantRow]:
    forms = [each.b1 if each else None for each in _standards(fit, TestKind.B1)]
    is_level = "b1_three" in icao_1998(fit.service).unstated  # and no formula to set K beside
    rows: list[tuple[str, Constant, Callable[[sm1009.Intermodulation], float]]] = [
        ("k_two_db", b1.k_db[2], lambda form: form.k_two_db),
        ("k_three_db", b1.k_db[3], lambda form: form.k_three_db),
        ("slope_db", b1.slope_db, lambda form: form.frequency_term.slope_db),
        ("floor_mhz", Constant(b1.floor_mhz), lambda form: form.frequency_term.floor_mhz),
        ("reference_dbm", Constant(b1.reference_dbm), lambda form: form.reference_dbm),
        ("level_slope", b1.level_slope, lambda form: form.level_slope),
    ]
    for key, constant, value in rows:
        values = tuple(value(form) if form and not is_level else None for form in forms)
        yield ConstantRow(TestKind.B1, key, None, constant, values)
    if not is_level:
        return
    channels: dict[int, list[Point]] = {}
    for point in points_of(SERVICES[fit.service], TestKind.B1, [fit.wanted_dbm]):
        if len(point.carriers_hz) == 2:
            channels.setdefault(point.wanted_hz, []).append(point)
    for wanted_hz, points in channels.items():
        worst = min(points, key=b1.threshold_dbm)
        level = Constant(round(b1.threshold_dbm(worst), 2), None, b1.k_db[2].basis)
        values = None, worst.spec.limit_dbm(worst)
        yield ConstantRow(TestKind.B1, "equal_dbm", wanted_hz / 1e6, level, values)


def _b2_rows(fit: ServiceFit, b2: B2Constants, band: str, wanted_hz: int) -> Iterator[ConstantRow]:
    rules = [each.b2[0] if each else None for each in _standards(fit, TestKind.B2, wanted_hz)]
    for mhz, node in reversed(b2.limits.items()):
        limits_dbm = (_b2_dbm(r, wanted_hz, b2.reference_dbm, mhz) if r else None for r in rules)
        yield ConstantRow(TestKind.B2, f"{band}limit_dbm", mhz, node, tuple(limits_dbm))
    references = tuple(r.reference_dbm if r and r.level_slope else None for r in rules)
    slopes = tuple(rule.level_slope if rule else None for rule in rules)
    reference = Constant(b2.reference_dbm)
    yield ConstantRow(TestKind.B2, f"{band}reference_dbm", None, reference, references)
    yield ConstantRow(TestKind.B2, f"{band}level_slope", None, b2.level_slope, slopes)


def _b2_dbm(rule: sm1009.Desensitisation, wanted_hz: int, wanted_dbm: float, mhz: float) -> float:
    bare = replace(rule, planning_margin_db=0.0)
    return round(float(bare.limit_dbm(wanted_hz, wanted_dbm, mhz * 1e6)), 1)
