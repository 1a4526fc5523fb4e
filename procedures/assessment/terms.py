"""A margin term by term, so that an engineer can check it by hand.

Equation and section numbers are SM.1009's unless they say otherwise.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from instruments.quantities import Floats
from procedures.assessment import com
from procedures.assessment.coverage import TWO_RAY_SAFETY_DB
from procedures.assessment.mechanisms import a1_safety_db
from procedures.assessment.points import Points
from procedures.assessment.scene import Job, Paths, Rule, Scene, a2_ratios_db, b2_wanted_dbm
from procedures.assessment.stations import AeroService, Margin, Mechanism
from procedures.criteria import sm1009

FIELD = "dB(µV/m)"

_RULES = {
    Rule.TRUE_POSITION: "true position",
    Rule.MINIMUM_SEPARATION: "minimum separation",
    Rule.BENEATH: "beneath the point",
    Rule.BESIDE: "150 m away, full e.r.p.",
    Rule.MEASURED: "measured",
}


@dataclass(frozen=True, slots=True)
class Term:
    """`values` has one entry for each station of the margin, or one for them all.

    None means that the term does not apply to that station.
    """

    label: str
    unit: str
    clause: str
    values: tuple[float | str | None, ...]


def explain(
    job: Job, margins: Sequence[Margin], points: Points | None = None
) -> list[tuple[Term, ...]]:
    """The last term of each is the margin, worked out again from those before it."""
    if job.navaid.service.on_stated_levels:
        return [tuple(_com(job, margin)) for margin in margins]
    scene = Scene(job, points)
    closing = {Mechanism.A1: _a1, Mechanism.A2: _a2, Mechanism.B1: _b1, Mechanism.B2: _b2}
    return [
        (*working.opening(), *closing[working.margin.mechanism](working))
        for working in _workings(scene, margins)
    ]


def _term(label: str, unit: str, clause: str, values: Floats | Sequence[float] | float) -> Term:
    numbers = np.ravel(values).tolist()
    return Term(label, unit, clause, tuple(None if math.isnan(x) else x + 0.0 for x in numbers))


class _Working:
    def __init__(self, scene: Scene, margin: Margin, paths: Paths, wanted_dbuv_m: float) -> None:
        self.scene, self.margin, self.paths = scene, margin, paths
        self.wanted_dbuv_m = wanted_dbuv_m
        self.point = scene.points.index_of[margin.test_point]
        self.stations = np.array([scene.transmitters.index_of[name] for name in margin.stations])
        self.fm_hz = scene.transmitters.frequency_hz[self.stations]
        self.wanted_hz = scene.navaid.frequency_hz
        self.level_dbm = paths.field_dbuv_m - sm1009.input_loss_db(self.fm_hz)

    def opening(self) -> Iterator[Term]:
        paths, transmitters = self.paths, self.scene.transmitters
        lowest_m = self.scene.points.height_m[self.point]
        raised = "Annex 2 §3.2.1, raised into sight" if self.margin.height_m > lowest_m else None
        yield Term("Station", "", "", self.margin.stations)
        yield _term("Frequency f", "MHz", "", self.fm_hz / 1e6)
        yield _term("Maximum e.r.p. P", "dBW", "§3.3.7", transmitters.erp_dbw[self.stations])
        yield _term("Antenna above sea level", "m", "", transmitters.antenna_m[self.stations])
        yield _term("Test point above sea level", "m", raised or "Annex 2 §2", self.margin.height_m)
        yield _term("Ground distance", "km", "Annex 4", paths.ground_km)
        rules = tuple(_RULES[Rule(rule)] for rule in paths.rule)
        yield Term("Taken as", "", "Annex 2 §3.2", rules)
        yield _term("Slant distance d", "km", "Annex 4", paths.distance_km)
        yield _term("Elevation", "°", "Annex 4", paths.elevation_deg)
        aperture = np.where(transmitters.measured_vertical, np.nan, transmitters.aperture)
        yield _term("Vertical aperture A", "λ", "Table 7, unless stated", aperture[self.stations])
        yield _term("Horizontal correction H", "dB", "eq. 19", paths.horizontal_db)
        yield _term("Vertical correction V", "dB", "eq. 20, Table 8", paths.vertical_db)
        yield _term("H + V, limited", "dB", "Annex 2 §4.5", paths.antenna_db)
        yield _term("E = 76.9 + P - 20 log d + H + V", FIELD, "eq. 1", paths.field_dbuv_m)

    def level(self) -> Term:
        return _term("N = E - 118 - 3.5 - 1.2 (108 - f) - 9", "dBm", "eq. 2", self.level_dbm)

    def product_offset_hz(self) -> int:
        return abs(sm1009.product_hz(self.fm_hz.tolist()) - self.wanted_hz)

    def product(self) -> Iterator[Term]:
        form = "2 f1 - f2" if len(self.fm_hz) == 2 else "f1 + f2 - f3"
        yield _term(
            f"Product {form}", "MHz", "§2.2.2", sm1009.product_hz(self.fm_hz.tolist()) / 1e6
        )
        yield _term("Offset from the channel", "kHz", "", self.product_offset_hz() / 1e3)

    def wanted(self) -> Iterator[Term]:
        scene, coverage, at = self.scene, self.scene.coverage, [self.point]
        height_m = np.array([self.margin.height_m])
        place = scene.points.distance_km[at], scene.points.angle_deg[at], height_m
        measured = ~np.isnan(scene.measured_wanted[at]) & (height_m == scene.points.height_m[at])
        if measured.all():
            label, clause = "Wanted field Ew, measured", "Annex 3 §4"
        elif coverage.uses_minimum_field:
            label, clause = "Wanted field Ew, the minimum", "Annex 2 §3.2.3.2"
        elif scene.navaid.service is AeroService.LOC:
            yield from self._localizer(*place)
            label, clause = "Wanted field Ew", "eq. 14, 15; 32 below 60 m"
            if coverage.uses_two_rays:
                label = f"Ew = max(two rays - {TWO_RAY_SAFETY_DB:g}, interpolated)"
                clause = "eq. 28"
        else:
            slant_km, elevation_deg, range_km = coverage.beacon_terms(*place)
            yield _term("Distance from the navaid DTP", "km", "", slant_km)
            yield _term("Its elevation θ, used up to 2.5", "°", "eq. 17", elevation_deg)
            yield _term("Its range DMX", "km", "", range_km)
            minimum = scene.navaid.service.minimum_field_dbuv_m
            label = f"Ew = {minimum:g} + max(20 log(θ DMX / DTP), 0)"
            clause = "M.1841 eq. 11" if scene.navaid.service.is_gbas else "eq. 16"
        yield _term(label, FIELD, clause, self.wanted_dbuv_m)

    def _localizer(self, *place: Floats) -> Iterator[Term]:
        coverage = self.scene.coverage
        yield _term("Distance from the localizer", "km", "", place[0])
        yield _term("Angle from its course line", "°", "", place[1])
        yield _term("Height above its site", "m", "", place[2] - self.scene.navaid.site_height_m)
        if coverage.uses_two_rays:
            slant_km, delta_m, reflection_db, pattern_db, field = coverage.two_ray_terms(*place)
            yield _term("Localizer e.r.p.", "dBW", "", self.scene.navaid.erp_dbw or 0.0)
            yield _term("Its slant distance", "km", "", slant_km)
            yield _term("Path difference δ", "m", "eq. 25", delta_m)
            yield _term("Reflection C", "dB", "eq. 26", reflection_db)
            yield _term("Localizer pattern H", "dB", "", pattern_db)
            yield _term("Field by two rays", FIELD, "eq. 27", field)
            interpolated = coverage.interpolated_dbuv_m(*place)
            yield _term("Interpolated field", FIELD, "eq. 14, 15; 32 below 60 m", interpolated)


def _workings(scene: Scene, margins: Sequence[Margin]) -> Iterator[_Working]:
    """The paths of all the margins are computed together, which is much the faster way."""
    counts = [len(margin.stations) for margin in margins]
    points = np.array([scene.points.index_of[m.test_point] for m in margins], np.intp)
    height_m = np.array([margin.height_m for margin in margins])
    names = [name for margin in margins for name in margin.stations]
    stations = np.array([scene.transmitters.index_of[name] for name in names], np.intp)
    where = points.repeat(counts), stations, height_m.repeat(counts)
    plain, beneath = scene.paths(*where), scene.paths(*where, b1=True)
    wanted_dbuv_m = scene.wanted_dbuv_m(points, height_m)
    for margin, stop, wanted in zip(margins, np.cumsum(counts), wanted_dbuv_m, strict=True):
        paths = beneath if margin.mechanism is Mechanism.B1 else plain
        own = slice(stop - len(margin.stations), stop)
        columns = (getattr(paths, field.name)[own] for field in fields(Paths))
        yield _Working(scene, margin, Paths(*columns), wanted)


def _a1(w: _Working) -> Iterator[Term]:
    criteria, offset_hz = w.scene.criteria, w.product_offset_hz()
    suppression_db = w.scene.transmitters.suppression_db[w.stations]
    radiated = w.paths.field_dbuv_m - suppression_db
    ratio_db, safety_db = criteria.a1.held(offset_hz / 1e3), a1_safety_db(offset_hz)
    yield _term("Suppression Si", "dB", "Table 1, unless stated", suppression_db)
    yield _term("E - Si", FIELD, "eq. 18", radiated)
    yield from w.product()
    yield _term("Protection ratio", "dB", criteria.a1_clause, ratio_db)
    yield _term("Added to it up to 50 kHz", "dB", "Annex 2 §3.2.7", safety_db)
    yield from w.wanted()
    margin_db = radiated.max() + ratio_db + safety_db - w.wanted_dbuv_m
    clause = "M.1841 eq. 13" if w.scene.navaid.service.is_gbas else "eq. 18"
    yield _term("Margin = max(E - Si) + ratio - Ew", "dB", clause, margin_db)


def _a2(w: _Working) -> Iterator[Term]:
    criteria, offset_hz = w.scene.criteria, np.abs(w.wanted_hz - w.fm_hz)
    ratio_db = a2_ratios_db(criteria, offset_hz)
    tabled = offset_hz[0] / 1e3 >= criteria.a2.first
    clause = criteria.a2_clause if tabled else f"stand-in: {criteria.a1_clause}"
    yield _term("Offset from the channel", "kHz", "", offset_hz / 1e3)
    yield _term("Protection ratio", "dB", clause, ratio_db)
    yield from w.wanted()
    margin_db = w.paths.field_dbuv_m + ratio_db - w.wanted_dbuv_m
    yield _term("Margin = E + ratio - Ew", "dB", "Annex 2 §3.1.3.2", margin_db)


def _b1(w: _Working) -> Iterator[Term]:
    b1, signals = w.scene.criteria.b1, len(w.fm_hz)
    clause = b1.clause(signals)
    wanted_dbm = w.wanted_dbuv_m - sm1009.input_loss_db(w.wanted_hz)
    term_db = b1.frequency_term.db(w.wanted_hz, w.fm_hz)
    correction_db = b1.offset_corrections.held(w.product_offset_hz() / 1e3)
    constant_db = b1.constant_db(signals, wanted_dbm)
    excess_db = w.level_dbm - correction_db - term_db
    yield w.level()
    yield from w.product()
    yield _term("Offset correction, each signal", "dB", "§4.2.3.2, §4.3.3.2", correction_db)
    yield _term(f"Frequency term {b1.frequency_term}", "dB", clause, term_db)
    yield _term("x = N - correction - frequency term", "dB", clause, excess_db)
    yield from w.wanted()
    yield _term("NA = Ew - 118 - 3.5 - 9", "dBm", "eq. 3", wanted_dbm)
    label = f"Lc = {b1.level_slope:g} (NA - Nref), Nref = {b1.reference_dbm:g}"
    yield _term(label, "dB", "eq. 6", b1.level_correction_db(wanted_dbm))
    yield _term("K" if signals == 2 else "K + 6", "dB", clause, b1.k_db(signals))
    yield _term("Planning margin S", "dB", clause, b1.planning_margin_db)
    yield _term("Cut-off, for N", "dBm", "eq. 8", sm1009.cut_off_dbm(w.fm_hz))
    yield _term("Trigger, for N", "dBm", "eq. 7, 12", term_db - constant_db / 3)
    form, total_db = "x1 + x2 + x3 + K + 6", excess_db.sum()
    if signals == 2:
        form, total_db = "2 x1 + x2 + K", total_db + excess_db[0]
    yield _term(f"Margin = {form} - Lc + S", "dB", clause, total_db + constant_db)


def _b2(w: _Working) -> Iterator[Term]:
    wanted_dbm = b2_wanted_dbm(w.scene.navaid)
    limits_dbm = []
    yield w.level()
    yield _term("NA, at the minimum wanted field", "dBm", "Annex 2 §3.2.6", wanted_dbm)
    for rule in w.scene.criteria.b2:
        if not rule.reaches(w.wanted_hz, w.fm_hz):
            continue
        limits_dbm.append(rule.limit_dbm(w.wanted_hz, wanted_dbm, w.fm_hz))
        yield _term("Base level", "dBm", rule.clause, rule.levels.held(w.fm_hz / 1e6))
        if term := rule.frequency_term:
            yield _term(f"Frequency term {term}", "dB", rule.clause, term.db(w.wanted_hz, w.fm_hz))
        yield _term("Lc", "dB", rule.clause, rule.level_correction_db(wanted_dbm))
        yield _term("Planning margin S", "dB", rule.clause, rule.planning_margin_db)
        most = f", at most {rule.ceiling_dbm:g}" if math.isfinite(rule.ceiling_dbm) else ""
        yield _term(f"Nmax = base + term + Lc - S{most}", "dBm", rule.clause, limits_dbm[-1])
    label = "Margin = N - Nmax" if len(limits_dbm) == 1 else "Margin = N - the lower Nmax"
    yield _term(label, "dB", "Annex 2 §3.1.3.4", w.level_dbm - np.min(limits_dbm))


def _com(job: Job, margin: Margin) -> Iterator[Term]:
    stated = com.stated_levels_dbm(job)[margin.test_point]
    levels_dbm = [stated[name] for name in margin.stations]
    stations = [job.transmitters.index_of[name] for name in margin.stations]
    yield Term("Station", "", "", margin.stations)
    yield _term("Frequency f", "MHz", "", job.transmitters.frequency_hz[stations] / 1e6)
    yield _term("Stated level N", "dBm", "", levels_dbm)
    criteria, names = job.criteria, margin.stations
    margin_db = com.margin_db(job, margin.mechanism, names, stated)
    if criteria.measured_dbm is None:
        is_b1 = margin.mechanism is Mechanism.B1
        label = "Margin = 2 (N1 + 5) + (N2 + 5)" if is_b1 else "Margin = N + 5"
        yield _term(label, "dB", "§4.4.1.1" if is_b1 else "§4.4.1.2", margin_db)
        return
    yield _term("Wanted level NA, as measured", "dBm", "", criteria.measured_dbm)
    if len(names) > 1:
        yield _term("Offset of the product", "kHz", "", com.offset_hz(job, names) / 1e3)
    if margin.mechanism is Mechanism.A1:
        clause, label = criteria.a1_clause, "Margin = the highest emission - limit"
        suppression_db = job.transmitters.suppression_db[stations]
        emissions_dbm = com.emissions_dbm(job, names, levels_dbm)
        yield _term("Suppression Si", "dB", "Table 1, unless stated", suppression_db)
        yield _term("Emission = N + 1.2 (108 - f) - Si", "dBm", "eq. 2, 3", emissions_dbm)
        limit = "Limit = NA - ratio, and 3 dB less up to 50 kHz"
        yield _term(limit, "dBm", clause, com.a1_limit_dbm(job, names))
    elif margin.mechanism is Mechanism.B1:
        clause = criteria.b1.clause(len(names))
        label = f"Margin = {'2 N1 + N2' if len(names) == 2 else 'N1 + N2 + N3'} - 3 L"
        yield _term("Limit L for equal signals", "dBm", clause, com.b1_limit_dbm(job, names))
    else:
        fm_hz = com.frequencies_hz(job, names)[0]
        rule = criteria.b2_rule(job.navaid.frequency_hz, com.wanted_dbm(job), fm_hz)
        clause, label = rule.clause, "Margin = N - Nmax"
        yield _term("Nmax", "dBm", clause, com.b2_limit_dbm(job, names))
    yield _term(label, "dB", clause, margin_db)
