"""Sorts one receiver's points by mechanism, and fits each."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from instruments.quantities import Service
from procedures.criteria.standards import STANDARDS
from procedures.fitting.constants import B2Constants, Residual, ServiceFit, Use, curve_of
from procedures.fitting.desensitisation import Overload, fit_overload
from procedures.fitting.intermodulation import fit_intermodulation
from procedures.fitting.linear import Datum
from procedures.fitting.notes import HIGHEST_FM_MHZ, OUTLIER_DB, notes_on, stand_in
from procedures.fitting.offsets import fit_corrections, fit_ratios
from procedures.fitting.spurs import SAME_RESPONSE_HZ, fit_spurs
from procedures.fitting.squelch import worse_of_each
from procedures.fitting.worst import worst_b1, worst_b2, worst_corrections, worst_ratios
from procedures.judging.observations import Observation, Response
from procedures.measure.mechanism import LimitedBy
from procedures.model.points import STANDARD_DDM, Point, Purpose, TestKind
from procedures.model.results import Outcome
from procedures.services.registry import SERVICES
from procedures.sm1140.matrix import second_product_hz

A1, A2, B1, B1_OFFSET, B2 = TestKind
# This far under B2's level, second-order overload lowers a threshold by less than 0.5 dB.
CLEAR_OF_B2_DB = {A1: 5.0, A2: 5.0, B1: 3.0, B1_OFFSET: 3.0}


def mechanism(point: Point) -> TestKind:
    """The unmodulated half of an A2 pair measures B2 (SM.1140 §5.3.3 note 1)."""
    return B2 if point.test is A2 and not point.modulated else point.test


def residual_rms_db(residuals: Sequence[Residual]) -> float | None:
    errors_db = [r.db for r in residuals if r.use is Use.THRESHOLD and r.db is not None]
    return math.hypot(*errors_db) / math.sqrt(len(errors_db)) if errors_db else None


def fit_service(
    service: Service,
    observations: Sequence[Observation],
    calibration_db: float,
    scanned: Sequence[Response] = (),
) -> ServiceFit:
    own = [each for each in observations if each.point.service == service]
    responses = [each for each in scanned if each.service == service]
    fit_of = _fit_with_squelch if SERVICES[service].has_squelch else _fit
    fit = fit_of(service, own, calibration_db, responses)
    order = {id(each): index for index, each in enumerate(own)}
    return replace(
        fit,
        residuals=tuple(sorted(fit.residuals, key=lambda each: order[id(each.observation)])),
        notes=fit.notes if own or fit.spurs else (f"not measured. {stand_in(service)}",),
    )


def _fit_with_squelch(
    service: Service, own: Sequence[Observation], calibration_db: float, scanned: Sequence[Response]
) -> ServiceFit:
    paired = worse_of_each(own, SERVICES[service].reference_dbm)
    stated = [replace(each, wanted_dbm=each.wanted_dbm or paired.wanted_dbm) for each in scanned]
    fit = _fit(service, paired.kept, calibration_db, stated)
    residuals = (replace(r, observation=paired.originals[id(r.observation)]) for r in fit.residuals)
    return replace(
        fit,
        residuals=(*residuals, *paired.left_out),
        notes=(*fit.notes, *paired.notes),
        wanted_dbm=paired.wanted_dbm,
    )


def _fit(
    service: Service, own: Sequence[Observation], calibration_db: float, scanned: Sequence[Response]
) -> ServiceFit:
    """Each list of two is for the lower band of channels, and the upper if there is one."""
    upper_hz, takes_worst = STANDARDS[service].upper_band_hz, not SERVICES[service].is_in_sm1140

    def by_band(data: Sequence[Datum]) -> list[list[Datum]]:
        is_upper = [datum.observation.point.wanted_hz >= upper_hz for datum in data]
        return [[d for d, up in zip(data, is_upper, strict=True) if up == band] for band in (0, 1)]

    data, residuals = _sorted_out(own)
    overloads = [fit_overload(rows, calibration_db) if rows else None for rows in by_band(data[B2])]
    for test in CLEAR_OF_B2_DB:
        data[test] = [
            _bound_if_limited(datum)
            for overload, rows in zip(overloads, by_band(data[test]), strict=True)
            for datum in (_clear_of(overload, rows) if overload else rows)
        ]
    a1, a1_residuals = fit_ratios(data[A1], calibration_db)
    a2, a2_residuals = fit_ratios(data[A2], calibration_db)
    corrections, offset_residuals = fit_corrections(data[B1_OFFSET])
    residuals += [*a1_residuals, *a2_residuals, *offset_residuals]
    b1 = None
    if data[B1]:
        b1, b1_residuals = fit_intermodulation(data[B1], calibration_db)
        residuals += b1_residuals
    residuals += [each for overload in overloads if overload for each in overload.residuals]
    b2 = [_curve(*band) for band in zip(overloads, by_band(data[B2]), strict=True)]
    if takes_worst:
        a1, a2 = worst_ratios(a1, data[A1]), worst_ratios(a2, data[A2])
        corrections = worst_corrections(corrections, data[B1_OFFSET])
        b1 = b1 and worst_b1(b1, data[B1])
        b2 = [c and worst_b2(c, rows) for c, rows in zip(b2, by_band(data[B2]), strict=True)]
    beyond_b2 = (each for each in scanned if _is_under(b2[each.wanted_hz >= upper_hz], each))
    spurs = fit_spurs([*beyond_b2, *_visited(own)])
    order = {id(each): index for index, each in enumerate(own)}
    residuals.sort(key=lambda residual: order[id(residual.observation)])
    fit = ServiceFit(service, a1, a2, b1, corrections, b2[0], tuple(residuals), (), spurs, b2[1])
    return replace(fit, notes=tuple(notes_on(fit, overloads)))


def _curve(overload: Overload | None, data: Sequence[Datum]) -> B2Constants | None:
    swept = any(datum.observation.point.test is B2 for datum in data)
    is_whole = overload and swept and max(overload.limits) >= HIGHEST_FM_MHZ
    return overload.constants if overload and is_whole else None


def _sorted_out(
    observations: Sequence[Observation],
) -> tuple[dict[TestKind, list[Datum]], list[Residual]]:
    spurs_hz = {_spacing_hz(each.point) for each in observations if _is_response(each)}
    data: dict[TestKind, list[Datum]] = defaultdict(list)
    left_out = []
    for each in observations:
        use = _use(each, spurs_hz)
        if use in (Use.THRESHOLD, Use.WITHSTOOD):
            data[mechanism(each.point)].append(Datum(each, use, each.crossing_dbm or 0.0))
        else:
            left_out.append(Residual(each, use))
    return data, left_out


def _is_response(each: Observation) -> bool:
    by_itself = each.limited_by is LimitedBy.SPURIOUS and len(each.point.carriers_hz) == 1
    return by_itself or each.outcome is Outcome.SPURIOUS


def _visited(observations: Sequence[Observation]) -> Iterator[Response]:
    """The spurious responses that the matrix happened on."""
    for seen in filter(_is_response, observations):
        point = seen.point
        if point.wanted_dbm is not None and seen.crossing_dbm is not None:
            yield Response(
                point.service,
                point.wanted_hz,
                _spacing_hz(point),
                point.wanted_dbm,
                seen.crossing_dbm,
            )


def _is_under(b2: B2Constants | None, response: Response) -> bool:
    """Otherwise the B2 curve accounts for it."""
    if b2 is None:
        return True
    curve_dbm = float(curve_of(b2.limits).held((response.wanted_hz - response.spacing_hz) / 1e6))
    curve_dbm += b2.level_slope.value * max((response.wanted_dbm or 0.0) - b2.reference_dbm, 0.0)
    return response.level_dbm < curve_dbm - OUTLIER_DB


def _bound_if_limited(datum: Datum) -> Datum:
    if datum.is_bound or not datum.observation.is_bound:
        return datum
    clear_db = CLEAR_OF_B2_DB[datum.observation.point.test]
    return replace(datum, use=Use.DESENSITISED, level_dbm=datum.level_dbm - clear_db)


def _spacing_hz(point: Point) -> int:
    return point.wanted_hz - point.carriers_hz[0]


def _use(observation: Observation, spurs_hz: set[int]) -> Use:
    """A skipped point was never measured: as a bound it would count its neighbour twice."""
    point, outcome = observation.point, observation.outcome
    if point.purpose is not Purpose.THRESHOLD:
        return Use.CHECK
    # A spurious response moves with the channel, and is not always strong enough to be told.
    on_spur = any(abs(_spacing_hz(point) - each_hz) <= SAME_RESPONSE_HZ for each_hz in spurs_hz)
    if (on_spur and point.test is B2 and outcome is Outcome.THRESHOLD) or _is_response(observation):
        return Use.SPURIOUS
    if observation.level_dbm is None or not (observation.held or outcome is Outcome.THRESHOLD):
        return Use.NO_LEVEL
    if second_product_hz(point) is not None:
        return Use.SECOND_PRODUCT
    is_modulated = point.spec.modulates_every_carrier or mechanism(point) is not B2
    if point.ddm != STANDARD_DDM or point.modulated != is_modulated:
        return Use.OTHER_CONDITIONS
    return Use.WITHSTOOD if observation.held else Use.THRESHOLD


def _clear_of(overload: Overload, data: Sequence[Datum]) -> list[Datum]:
    """Near B2's level, a threshold shows only that its own mechanism stood that much."""
    if not overload.has_thresholds:
        return list(data)
    entries: dict[tuple[int, int], list[tuple[Datum, float]]] = defaultdict(list)
    for datum in (each for each in data if not each.is_bound):
        point = datum.observation.point
        clear_dbm = overload.level_dbm(point) - CLEAR_OF_B2_DB[point.test]
        entries[abs(point.offset_hz or 0), len(point.carriers_hz)].append((datum, clear_dbm))
    cleared = [datum for datum in data if datum.is_bound]
    for rows in entries.values():
        # Of many rows that B2 stops, scatter alone puts a few just under the line.
        few = 3 * sum(datum.level_dbm < dbm for datum, dbm in rows) < len(rows)
        by_chance = few and all(d.level_dbm + d.observation.scatter_db > dbm for d, dbm in rows)
        cleared += [
            replace(datum, use=Use.DESENSITISED, level_dbm=clear_dbm)
            if by_chance or datum.level_dbm >= clear_dbm
            else datum
            for datum, clear_dbm in rows
        ]
    return cleared
