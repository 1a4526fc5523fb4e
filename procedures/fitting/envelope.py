"""One set of criteria that allows no more than any of several receivers' own."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple, replace
from functools import lru_cache

import numpy as np
from scipy.ndimage import maximum_filter1d

from instruments.quantities import Floats, Service, to_hz
from procedures.criteria.curve import Curve
from procedures.criteria.sm1009 import FrequencyTerm
from procedures.criteria.standards import icao_1998
from procedures.fitting.constants import (
    B1Constants,
    B2Constants,
    Basis,
    Constant,
    Nodes,
    ServiceFit,
    bounds_of,
    curve_of,
)
from procedures.model.points import TestKind
from procedures.services.registry import SERVICES
from procedures.sm1140.matrix import points_of

WANTED_RANGE_DBM = (-120.0, 0.0)
_STEP_HZ = 50_000
_FM_HZ = np.arange(87_000_000, 108_000_001, _STEP_HZ)


def envelope(fits: Sequence[ServiceFit]) -> ServiceFit:
    """Each mechanism covers the receivers on which it was measured."""
    service = fits[0].service
    standard = icao_1998(service)
    corrections = _table([fit.b1_offset for fit in fits], standard.b1.offset_corrections, min)
    widest_khz = max(standard.b1.offset_corrections.last, *corrections, 0)
    forms = [fit.b1 for fit in fits if fit.b1]
    b1 = _b1(forms, service, widest_khz)
    return ServiceFit(
        service,
        _table([fit.a1 for fit in fits], standard.a1, max),
        _table([fit.a2 for fit in fits], standard.a2, max),
        b1,
        corrections,
        _b2([fit.b2 for fit in fits if fit.b2]),
        notes=tuple(_price(b1, forms, service)) if b1 else (),
        spurs=tuple(sorted({spur for fit in fits for spur in fit.spurs}, key=astuple)),
        b2_upper=_b2([fit.b2_upper for fit in fits if fit.b2_upper]),
        wanted_dbm=min((f.wanted_dbm for f in fits if f.wanted_dbm is not None), default=None),
    )


def _price(b1: B1Constants, fits: Sequence[B1Constants], service: Service) -> Iterator[str]:
    worst_dbm = np.min([_thresholds_dbm(fit, service) for fit in fits], axis=0)
    given_away_db = worst_dbm - _thresholds_dbm(b1, service)
    if given_away_db.max() > 1:
        rows = "Cuadros" if SERVICES[service].is_in_sm1140 else "matrix"
        yield (
            "the receivers' B1 curves cross, and a profile has one formula. On the rows of the "
            f"{rows} it lies under the worst receiver by {given_away_db.mean():.1f} dB a signal "
            f"on average, and {given_away_db.max():.1f} dB at most."
        )


def _worst(value: float, worse: Callable[[Iterable[float]], float]) -> Constant:
    """Rounded to the safe side."""
    hundredths = round(100 * value, 6)
    rounded = worse((math.floor(hundredths), math.ceil(hundredths))) / 100
    return Constant(rounded, None, Basis.ENVELOPE)


def _worst_of(
    curves: Sequence[Curve], at: float, worse: Callable[[Iterable[float]], float]
) -> Constant:
    """It is a bound unless a receiver was really measured to be that bad."""
    values = [(v, curve.rests_on_bound(at)) for curve in curves if (v := curve.at(at)) is not None]
    value = worse(v for v, _ in values)
    is_bound = all(bound for v, bound in values if v == value)
    return replace(_worst(value, worse), basis=Basis.BOUND if is_bound else Basis.ENVELOPE)


def _borrowed(constant: Constant) -> Constant:
    if constant.basis is Basis.ASSUMED:
        return constant
    return Constant(constant.value, None, Basis.ENVELOPE)


def _table(
    tables: Sequence[Nodes], standard: Curve, worse: Callable[[Iterable[float]], float]
) -> Nodes:
    """The worst at every corner of every curve, so that straight lines between stay safe."""
    measured = [at for table in tables for at in table]
    curves = [curve_of(table).completed_by(standard) for table in tables if table]
    corners = sorted({at for curve in curves for at, _ in curve.points})
    return {
        at: _worst_of(curves, at, worse) for at in corners if min(measured) <= at <= max(measured)
    }


def _b2(fits: Sequence[B2Constants]) -> B2Constants | None:
    if not fits:
        return None
    reference_dbm = min(fit.reference_dbm for fit in fits)
    slope = min((fit.level_slope for fit in fits), key=lambda each: each.value)
    fall_slope = max(fit.fall_slope for fit in fits)
    channel_hz = max((fit.channel_hz for fit in fits if fit.channel_hz), default=None)
    corners_mhz = sorted({mhz for fit in fits for mhz in fit.limits})

    def at_reference(fit: B2Constants) -> Curve:
        own = curve_of(fit.limits)
        rise_db = max(slope.value, fit.fall_slope) * (fit.reference_dbm - reference_dbm)
        points = tuple((mhz, float(own.held(mhz)) - rise_db) for mhz in corners_mhz)
        return Curve(points, tuple(filter(own.rests_on_bound, corners_mhz)))

    curves = [at_reference(fit) for fit in fits]
    limits = {mhz: _worst_of(curves, mhz, min) for mhz in corners_mhz}
    return B2Constants(limits, reference_dbm, _borrowed(slope), channel_hz, fall_slope)


def _b1(fits: Sequence[B1Constants], service: Service, widest_khz: float) -> B1Constants | None:
    """A profile has one form. It takes the receiver's that gives away least, with K raised."""
    if not fits:
        return None
    reach = math.ceil(widest_khz * 1e3 / _STEP_HZ)
    lowest_hz, highest_hz = map(to_hz, SERVICES[service].band_mhz)
    channels_hz = range(lowest_hz, highest_hz + 1, _STEP_HZ)
    sketches = {i: _covering(form, fits, channels_hz[::13], reach) for i, form in enumerate(fits)}
    best = max(sketches, key=lambda index: _thresholds_dbm(sketches[index], service).mean())
    return _covering(fits[best], fits, channels_hz, reach)


def _covering(
    form: B1Constants, fits: Sequence[B1Constants], channels_hz: range, reach: int
) -> B1Constants:
    def needed_k_db(fit: B1Constants, signals: int) -> float:
        level_db = max(_lc_db(form, dbm) - _lc_db(fit, dbm) for dbm in WANTED_RANGE_DBM)
        terms_db = _greatest_excess_db(form.term, fit.term, channels_hz, reach)[signals]
        return fit.k_db[signals].value + level_db + terms_db

    curves = [
        Curve(tuple((n, needed_k_db(fit, n)) for n in (2, 3)), bounds_of(fit.k_db)) for fit in fits
    ]
    return replace(
        form,
        k_db={n: _worst_of(curves, n, max) for n in (2, 3)},
        slope_db=_borrowed(form.slope_db),
        level_slope=_borrowed(form.level_slope),
    )


def _lc_db(fit: B1Constants, wanted_dbm: float) -> float:
    return fit.level_slope.value * (wanted_dbm - fit.reference_dbm)


@lru_cache(maxsize=64)
def _greatest_excess_db(
    term: FrequencyTerm, other: FrequencyTerm, channels_hz: range, reach: int
) -> dict[int, float]:
    """Of one summed term over the other, for any product within `reach` steps of a channel."""
    if term == other:
        return {2: 0.0, 3: 0.0}
    greatest = {2: -math.inf, 3: -math.inf}
    for wanted_hz in channels_hz:
        excess = term.db(wanted_hz, _FM_HZ) - other.db(wanted_hz, _FM_HZ)
        # With carriers i and j of the raster, the third is i + j - channel, give or take `reach`.
        channel = (wanted_hz - int(_FM_HZ[0])) // _STEP_HZ
        third = np.concatenate([np.full(channel, -np.inf), excess, np.full(reach, -np.inf)])
        third = maximum_filter1d(third, 2 * reach + 1, mode="nearest")
        thirds = np.lib.stride_tricks.sliding_window_view(third, len(excess))[: len(excess)]
        sums = excess[:, None] + excess + thirds
        greatest = {2: max(greatest[2], sums.diagonal().max()), 3: max(greatest[3], sums.max())}
    return {signals: float(db) for signals, db in greatest.items()}


def _thresholds_dbm(fit: B1Constants, service: Service) -> Floats:
    """For the rows of the matrix."""
    spec = SERVICES[service]
    return np.array([fit.threshold_dbm(p) for p in points_of(spec, TestKind.B1, spec.wanted_dbm)])
