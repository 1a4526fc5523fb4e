"""Plan files: which points to measure, and how."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self, cast

from pydantic import (
    AfterValidator,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from harness.config.toml_file import locate, read_toml, validate
from harness.errors import InputError
from instruments.quantities import to_hz
from instruments.settings import Settings
from procedures.criteria.sm1009 import product_hz
from procedures.measure.method import Method
from procedures.model.points import STANDARD_DDM, Point, TestKind, mhz_text
from procedures.services.definition import ServiceDefinition
from procedures.services.registry import SERVICES, sm1140_services
from procedures.sm1140.matrix import point_of, points_of
from procedures.sm1140.spot_checks import flag_checks, spot_checks

MAX_POINTS = 50_000
FM_BAND_MHZ = (87.0, 108.0)
MAX_OFFSET_HZ = 1_000_000


def _in_band(mhz: float, band_mhz: tuple[float, float], band: str) -> float:
    low, high = band_mhz
    if not low <= mhz <= high:
        slips = [mhz / 10**n for n in (1, 2, 3, 6, -1) if low <= mhz / 10**n <= high]
        remedy = f"Did you mean {slips[0]:g}" if slips else "Give a frequency inside it, in MHz"
        raise ValueError(f"{mhz:g} is outside the {band} band, {low:g} to {high:g} MHz. {remedy}")
    return mhz


def _channel_hz(mhz: float, services: Sequence[str]) -> int:
    """Of whichever of these services has it. The first whose band it is in says what is wrong."""
    specs = [SERVICES[service] for service in services]
    whole_mhz = min(spec.band_mhz[0] for spec in specs), max(spec.band_mhz[1] for spec in specs)
    _in_band(mhz, whole_mhz, services[0] if len(services) == 1 else "navigation")
    refusals = []
    for spec in sorted(specs, key=lambda spec: not spec.band_mhz[0] <= mhz <= spec.band_mhz[1]):
        try:
            return spec.channel_hz(_in_band(mhz, spec.band_mhz, spec.name))
        except ValueError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _any_channel_mhz(mhz: float) -> float:
    return _channel_hz(mhz, list(SERVICES)) / 1e6


WantedDbm = Annotated[float, Field(ge=-120, le=-10)]


class Selection(Settings):
    wanted_dbm: tuple[WantedDbm, ...] | None = Field(None, min_length=1, max_length=200)
    wanted_mhz: tuple[Annotated[float, AfterValidator(_any_channel_mhz)], ...] | None = Field(
        None, min_length=1
    )


class SelectionWithSquelch(Selection):
    squelch: bool = True


class OwnPoint(Settings):
    service: str
    test: TestKind
    wanted_mhz: float
    fm_mhz: tuple[Annotated[float, Field(gt=0, lt=1e12)], ...] = Field(min_length=1, max_length=3)
    wanted_dbm: tuple[WantedDbm, ...] | None = Field(None, min_length=1, max_length=200)
    modulated: bool | None = None
    ddm: float = Field(STANDARD_DDM, ge=-0.155, le=0.155)
    expected_dbm: float | None = Field(None, ge=-140, le=60)

    @field_validator("wanted_mhz")
    @classmethod
    def _is_a_channel(cls, mhz: float, info: ValidationInfo) -> float:
        service = info.data.get("service")
        return _channel_hz(mhz, [service]) / 1e6 if service else mhz

    @model_validator(mode="after")
    def _is_that_test(self) -> Self:
        wanted_hz, carriers_hz = to_hz(self.wanted_mhz), tuple(map(to_hz, self.fm_mhz))
        if not SERVICES[self.service].is_in_sm1140 and "ddm" in self.model_fields_set:
            raise ValueError("ddm is for a localizer. Remove it")
        if self.test is TestKind.A2 and not any(SERVICES[self.service].combinations(self.test)):
            raise ValueError(f"{self.service} has no A2 (SM.1009 Annex 1 §4.4). Use b2")
        is_b1 = self.test in (TestKind.B1, TestKind.B1_OFFSET)
        if is_b1 != (len(carriers_hz) > 1):
            raise ValueError(f"{self.test} takes {'two or three' if is_b1 else 'one'} fm_mhz")
        if self.test is TestKind.A1:
            near_mhz = (round(self.wanted_mhz - 1, 2), round(self.wanted_mhz + 1, 2))
            _in_band(self.fm_mhz[0], near_mhz, "A1")
            return self
        for mhz in self.fm_mhz:
            _in_band(mhz, FM_BAND_MHZ, "FM")
        if is_b1:
            self._check_product(wanted_hz, carriers_hz)
        return self

    def _check_product(self, wanted_hz: int, carriers_hz: tuple[int, ...]) -> None:
        if list(carriers_hz) != sorted(set(carriers_hz), reverse=True):
            raise ValueError("fm_mhz must be in falling order, f1 > f2 > f3")
        # No carriers that are typed to the kilohertz make an 8.33 kHz channel exactly.
        allowed_hz = 500 * bool(wanted_hz % 1000) if self.test is TestKind.B1 else MAX_OFFSET_HZ
        if abs(product_hz(carriers_hz) - wanted_hz) > allowed_hz:
            raise ValueError(
                f"the product of fm_mhz is {mhz_text(product_hz(carriers_hz))} MHz, not "
                f"{self.wanted_mhz:g}. Correct a frequency; b1-offset allows up to 1 MHz"
            )


class PlanFile(Method):
    """`plan_model` adds what depends on the services: their names, and a table for each."""

    format: Literal[1] = 1
    name: str | None = Field(None, max_length=200)
    services: tuple[str, ...] = ()
    tests: tuple[TestKind, ...] = Field(tuple(TestKind), min_length=1)
    matrix: bool | None = None
    flag_checks: bool | None = None
    spot_checks: bool | None = None
    limit_checks: bool | None = None
    modulate_flag_checks: bool = False
    preemphasis_us: Literal[50, 75] = 50
    points: tuple[OwnPoint, ...] = ()

    @model_validator(mode="after")
    def _precision_needs_two_sigma(self) -> Self:
        if self.precision_db and self.criterion != "two-sigma":
            raise ValueError(
                "precision_db needs the two-sigma criterion: a longer dwell changes what the "
                "others measure. Remove one of them"
            )
        return self

    def selection(self, service: str) -> Selection:
        return cast(Selection, getattr(self, service))

    def tests_squelch(self, service: str) -> bool:
        selection = self.selection(service)
        return isinstance(selection, SelectionWithSquelch) and selection.squelch


@cache
def plan_model(services: tuple[ServiceDefinition, ...]) -> type[PlanFile]:
    name: Any = Literal[tuple(each.name for each in services)]
    point: Any = create_model("OwnPoint", __base__=OwnPoint, service=(name, ...))
    tables = {
        each.name: SelectionWithSquelch if each.has_squelch else Selection for each in services
    }
    added: dict[str, Any] = {
        "services": (tuple[name, ...], Field(sm1140_services(), min_length=1)),
        "points": (tuple[point, ...], ()),
        **{key: (table, table()) for key, table in tables.items()},
    }
    return create_model("PlanFile", __base__=PlanFile, **added)


@dataclass(frozen=True)
class Plan:
    """`points` are SM.1140's, and `checks` are those at the ICAO limits.

    `services` were asked for. A pass needs each, even if the bench then leaves out all its points.
    """

    name: str
    method: Method
    points: tuple[Point, ...]
    checks: tuple[Point, ...] = ()
    services: tuple[str, ...] = ()

    @property
    def everything(self) -> tuple[Point, ...]:
        return self.points + self.checks


def load_plan(
    name_or_path: str | Path,
    *,
    search: str | None = None,
    services: Sequence[str] | None = None,
    tests: Sequence[str] | None = None,
    wanted_dbm: Sequence[float] | None = None,
    wanted_mhz: Sequence[float] | None = None,
) -> Plan:
    """`services`, `tests` and `wanted_mhz` narrow the plan; `wanted_dbm` replaces its levels."""
    path = locate(name_or_path, "plans")
    document = read_toml(path)
    if not document:
        raise InputError(f"{path}: the plan is empty. navbench init writes one to start from.")
    model = plan_model(tuple(SERVICES.values()))
    plan = validate(model, document, path)
    named_services = plan.services if "services" in plan.model_fields_set else ()
    if not named_services:  # a point of any service is then meant
        own = [each.service for each in plan.points]
        keeps_default = _uses_matrix(plan) or not own or set(own) & set(plan.services)
        named = (*plan.services * bool(keeps_default), *own)
        plan = plan.model_copy(update={"services": tuple(dict.fromkeys(named))})
    _refuse_unused(plan, path)
    given: dict[str, Any] = {
        "search": search,
        "services": services or tuple(SERVICES),
        "tests": tests,
    }
    options = validate(model, {key: value for key, value in given.items() if value}, "option")
    chosen = {"wanted_dbm": wanted_dbm or None, "wanted_mhz": wanted_mhz or None}
    selection = validate(Selection, chosen, "option")
    levels = selection.wanted_dbm
    for service in options.services if plan.limit_checks and not _uses_matrix(plan) else ():
        if service in plan.services and not _is_at_reference(plan, levels, service):
            raise InputError(
                f"{path}: the ICAO limits for {service} are checked at its reference level, "
                f"{SERVICES[service].reference_dbm:g} dBm. Leave out --wanted-dbm and "
                f"{service}.wanted_dbm, or choose the services to test with --service."
            )
    points, checks = (
        [each for each in own if each.service in options.services and each.test in options.tests]
        for own in (_threshold_points(plan, levels, path), _limit_checks(plan, levels, path))
    )
    if not points and not checks:
        own_plans = [
            f"navbench run {s}"
            for s in options.services
            if s not in (*sm1140_services(), *plan.services)
        ]
        remedy = f", or: {own_plans[0]}" if services and own_plans else "."
        raise InputError(
            f"{path}: no point is left to measure. Widen the services or tests{remedy}"
        )
    # A service stays on the list even if --wanted-mhz leaves it no point.
    asked = [p.service for p in (*points, *checks)] + [
        *(options.services if services else named_services)
    ]
    if selection.wanted_mhz:
        kept_hz = _offered_hz(
            [*points, *checks], selection.wanted_mhz, "--wanted-mhz: the plan has"
        )
        points, checks = ([p for p in own if p.wanted_hz in kept_hz] for own in (points, checks))
    extras: list[Point] = []
    of_sm1140 = [point for point in points if point.spec.is_in_sm1140]
    # A plan of one's own points gets the Recommendation's extras only by asking.
    if _chosen(plan.flag_checks, plan) and not levels:
        extras += flag_checks(of_sm1140, plan.modulate_flag_checks, plan.preemphasis_us)
    if _chosen(plan.spot_checks, plan):
        extras += spot_checks(of_sm1140, plan.preemphasis_us)
    method = {key: getattr(plan, key) for key in Method.model_fields}
    method["search"] = options.search if search else plan.search
    return Plan(
        plan.name or path.stem,
        Method(**method),
        (*points, *extras),
        tuple(checks),
        tuple(dict.fromkeys(asked)),
    )


def _refuse_unused(plan: PlanFile, path: Path) -> None:
    """A choice that changed nothing would be taken for granted in the results."""
    given, services = plan.model_fields_set, set(plan.services)
    # A plan for one of SM.1140's services has always been free to keep the other's table.
    free = set(sm1140_services()) if services & set(sm1140_services()) else set()
    for service in given & set(SERVICES) - services - free:
        raise InputError(f'{path}: it has [{service}], but no "{service}" in services. Add it.')
    for key in sorted(given | {f"dwell.{key}" for key in plan.dwell.model_fields_set}):
        users = [each for each in SERVICES.values() if key in each.plan_keys]
        if users and not any(each.name in services for each in users):
            named = f"[{key}]" if isinstance(getattr(plan, key, None), Settings) else key
            labels = " and ".join(each.label for each in users)
            raise InputError(f"{path}: {named} is for {labels} receivers. Remove it.")


def _limit_checks(plan: PlanFile, levels: Sequence[float] | None, path: Path) -> list[Point]:
    """Unless a plan says, it has them if it has both the tests that ICAO sets limits for."""
    could_pass = _uses_matrix(plan) and {TestKind.B1, TestKind.B2} <= set(plan.tests)
    if not (could_pass if plan.limit_checks is None else plan.limit_checks):
        return []
    checks: list[Point] = []
    for service in plan.services:
        if not _is_at_reference(plan, levels, service):
            continue
        spec, selection = SERVICES[service], plan.selection(service)
        weakest_dbm = min(levels or selection.wanted_dbm or [spec.reference_dbm])
        wanted_dbm = weakest_dbm if spec.reference_is_a_choice else spec.reference_dbm
        own = spec.limit_checks(wanted_dbm, plan.preemphasis_us, plan.modulate_flag_checks)
        own = [p for p in own if plan.tests_squelch(service) or not p.wanted_only.squelched]
        if selection.wanted_mhz and not _uses_matrix(plan):
            _offered_hz(own, selection.wanted_mhz, f"{path}: {service}.wanted_mhz: the checks have")
        chosen_hz = set(map(to_hz, selection.wanted_mhz or ())) or {p.wanted_hz for p in own}
        checks += [p for p in own if p.test in plan.tests and p.wanted_hz in chosen_hz]
    return checks


def _is_at_reference(plan: PlanFile, levels: Sequence[float] | None, service: str) -> bool:
    reference_dbm = SERVICES[service].reference_dbm
    return SERVICES[service].reference_is_a_choice or reference_dbm in (
        levels or plan.selection(service).wanted_dbm or [reference_dbm]
    )


def _offered_hz(points: Sequence[Point], wanted_mhz: Sequence[float], who_has: str) -> set[int]:
    """The chosen channels, or all. One that has no point is refused."""
    offered_hz = {point.wanted_hz for point in points}
    if unknown_hz := set(map(to_hz, wanted_mhz)) - offered_hz:
        raise InputError(
            f"{who_has} nothing on {mhz_text(min(unknown_hz))} MHz. Choose from "
            f"{', '.join(map(mhz_text, sorted(offered_hz)))}, or add [[points]] of your own."
        )
    return set(map(to_hz, wanted_mhz)) or offered_hz


def _chosen(choice: bool | None, plan: PlanFile) -> bool:
    return _uses_matrix(plan) if choice is None else choice


def _uses_matrix(plan: PlanFile) -> bool:
    return not plan.points if plan.matrix is None else plan.matrix


def _threshold_points(plan: PlanFile, levels: Sequence[float] | None, path: Path) -> list[Point]:
    def levels_of(service: str, own: Sequence[float] | None = None) -> list[float | None]:
        spec = SERVICES[service]
        wanted_dbm = levels or own or plan.selection(service).wanted_dbm or spec.wanted_dbm
        return [*wanted_dbm, *[None] * plan.tests_squelch(service)]

    rows = [
        (row, levels_of(service))
        for service in (plan.services if _uses_matrix(plan) else ())
        for row in _matrix_rows(plan, service, path)
    ]
    rows += [
        (_own_row(own, plan), levels_of(own.service, own.wanted_dbm))
        for own in plan.points
        if own.service in plan.services and own.test in plan.tests
    ]
    if sum(len(levels_dbm) for _, levels_dbm in rows) > MAX_POINTS:
        raise InputError(f"{path}: more than {MAX_POINTS:,} points. Split the plan.")
    points = (replace(row, wanted_dbm=dbm) for row, levels_dbm in rows for dbm in levels_dbm)
    return list({point.id: point for point in points}.values())


def _matrix_rows(plan: PlanFile, service: str, path: Path) -> list[Point]:
    rows = [
        row
        for test in TestKind
        if test in plan.tests
        for row in points_of(SERVICES[service], test, [None], plan.preemphasis_us)
    ]
    who_has = f"{path}: {service}.wanted_mhz: these tests of the standard matrix have"
    chosen_hz = _offered_hz(rows, plan.selection(service).wanted_mhz or (), who_has)
    return [row for row in rows if row.wanted_hz in chosen_hz]


def _own_row(own: OwnPoint, plan: PlanFile) -> Point:
    point = point_of(
        SERVICES[own.service],
        to_hz(own.wanted_mhz),
        own.test,
        None,
        tuple(map(to_hz, own.fm_mhz)),
        plan.preemphasis_us,
        own.modulated,
    )
    ddm = own.ddm if point.spec.has_ddm else STANDARD_DDM
    return replace(point, ddm=ddm, expected_dbm=own.expected_dbm)
