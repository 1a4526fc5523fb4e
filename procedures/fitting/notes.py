"""What a reader of a fit must know: what was not determined, and what stands in."""

from collections.abc import Iterator, Sequence

from instruments.quantities import Service
from procedures.criteria.standards import STANDARDS, icao_1998
from procedures.fitting.constants import B2Constants, Basis, ServiceFit, Use
from procedures.fitting.desensitisation import Overload
from procedures.measure.mechanism import LimitedBy
from procedures.model.points import TestKind, mhz_text
from procedures.model.results import Outcome
from procedures.services.registry import SERVICES

A1, A2, B1, B1_OFFSET, B2 = TestKind
NAMES = {A1: "A1", A2: "A2", B1: "B1", B1_OFFSET: "B1 offset", B2: "B2"}
HIGHEST_FM_MHZ = 107.9
OUTLIER_DB = 3.0


def stand_in(service: Service) -> str:
    return f"In the profile, {STANDARDS[service].values} stand in."


def notes_on(fit: ServiceFit, overloads: Sequence[Overload | None]) -> Iterator[str]:
    """`overloads` are those of the lower band of channels and of the upper."""
    if not SERVICES[fit.service].is_in_sm1140:
        yield from _own_matrix(fit)
    yield from _gaps(fit)
    yield from _b1_notes(fit)
    yield from _without_b2(fit) if not any(overloads) else ()
    bands = zip(overloads, (fit.b2, fit.b2_upper), strict=True)
    yield from dict.fromkeys(n for each, b2 in bands if each for n in _b2_notes(b2, each))
    yield from _point_notes(fit)


def _own_matrix(fit: ServiceFit) -> Iterator[str]:
    spec = SERVICES[fit.service]
    yield (
        "no Recommendation gives a procedure, so the matrix is navbench's own, modelled on "
        "SM.1140's. Each limit is that of the worst channel measured."
    )
    used = [each.observation.point for each in fit.residuals if not each.use.startswith("left_")]
    for test in (A1, B1):
        measured_hz = [point.wanted_hz for point in used if point.test is test]
        if min(measured_hz, default=0) > min(hz for hz, _ in spec.combinations(test)):
            yield (
                f"{NAMES[test]} was not measured under {mhz_text(min(measured_hz))} MHz, where "
                "the receiver may be worse."
            )
    weakest_dbm = STANDARDS[fit.service].weakest_dbm
    lowest_dbm = min((point.wanted_dbm or 0.0 for point in used), default=None)
    if weakest_dbm is not None and lowest_dbm is not None and lowest_dbm > weakest_dbm + 1:
        yield (
            f"measured down to {lowest_dbm:g} dBm, but an assessment goes to {weakest_dbm:g} dBm. "
            "There the receiver's own noise may make A1 and B1 worse, and B2 is only bounded. "
            f"Measure at {int(weakest_dbm)} dBm too."
        )
    if (lowest_dbm or 0.0) < spec.reference_dbm and not spec.reference_is_a_choice:
        yield (
            f"the band is scanned only at {spec.reference_dbm:g} dBm. At a weaker wanted level, a "
            "spurious response that the scan passed may lie under the B2 curve."
        )


def _gaps(fit: ServiceFit) -> Iterator[str]:
    spec = SERVICES[fit.service]
    tables = {A1: fit.a1, A2: fit.a2, B1: fit.b1, B1_OFFSET: fit.b1_offset}
    missing = [test for test, own in tables.items() if not own and any(spec.combinations(test))]
    unstated = icao_1998(fit.service).unstated
    for test in (each for each in missing if each in unstated):
        yield f"{NAMES[test]} not determined, and no Recommendation has a value for it."
    names = [NAMES[test] for test in missing if test not in unstated]
    curves = zip(STANDARDS[fit.service].b2_names, (fit.b2, fit.b2_upper), strict=False)
    if names := names + [name for name, curve in curves if not curve]:
        yield f"{', '.join(names)} not determined. {stand_in(fit.service)}"


def _b1_notes(fit: ServiceFit) -> Iterator[str]:
    if not (b1 := fit.b1):
        return
    if b1.level_slope.basis is Basis.ASSUMED and not SERVICES[fit.service].has_squelch:
        yield (
            "the B1 wanted-level correction is not determined: measure more wanted levels. "
            f"K holds at {b1.reference_dbm:g} dBm, and eq. 6 (1 dB for 1 dB) stands in."
        )
    if b1.slope_db.basis is Basis.ASSUMED and not b1.slope_db.value:
        yield "the B1 frequency slope is not determined, so the worst row serves every frequency."
    elif b1.slope_db.basis is Basis.ASSUMED:
        yield (
            "the B1 frequency slope is not determined: measure a wider range of Δf³. "
            f"K is given for the {b1.slope_db.value:g} dB a decade that stands in."
        )
    if not b1.form_known and b1.slope_db.value:
        yield "the data cannot tell the band-edge form of B1 from the channel form."
    for signals, k_db in b1.k_db.items():
        if k_db.basis is Basis.ASSUMED:
            yield f"K for {signals} signals is not determined: the 6 dB of eq. 11 stands in."


def _without_b2(fit: ServiceFit) -> Iterator[str]:
    used = (each.observation for each in fit.residuals if each.use is Use.THRESHOLD)
    if any(each.limited_by in (None, LimitedBy.UNKNOWN) for each in used):
        yield (
            "with no B2 data, some thresholds that desensitisation set cannot be told apart. "
            "Large offsets may look worse than they are."
        )


def _b2_notes(b2: B2Constants | None, overload: Overload) -> Iterator[str]:
    if max(overload.limits) < HIGHEST_FM_MHZ:
        yield f"a B2 curve needs {HIGHEST_FM_MHZ} MHz, where receivers are weakest."
    if not b2:
        return
    if b2.fall_slope:
        yield (
            f"B2 holds at a wanted level of {b2.reference_dbm:g} dBm. Under that it is taken to "
            "fall dB for dB, as fast as overload can."
        )
    elif b2.level_slope.basis is Basis.ASSUMED:
        yield (
            "the B2 wanted-level correction is not determined. The curve holds at "
            f"{b2.reference_dbm:g} dBm, and the profile uses it at every level."
        )
    if abs(overload.channel_share) > 0.2:
        yield (
            "B2 depends on the channel. The curve is that of the worst one measured, "
            f"{mhz_text(overload.channel_hz)} MHz."
        )


def _point_notes(fit: ServiceFit) -> Iterator[str]:
    lopsided = [r.observation.point for r in fit.residuals if r.use is Use.BETTER_SIDE]
    for test in dict.fromkeys(point.test for point in lopsided):
        sizes_khz = sorted({abs(p.offset_hz or 0) / 1e3 for p in lopsided if p.test is test})
        listed = ", ".join(f"{khz:g}" for khz in sizes_khz)
        yield f"{NAMES[test]} differs between the two sides at {listed} kHz. The worse is used."
    spec = SERVICES[fit.service]
    lowest_dbm = min(spec.wanted_dbm)
    levels_dbm = (each.observation.point.wanted_dbm or 0.0 for each in fit.residuals)
    if spec.is_in_sm1140 and any(dbm <= lowest_dbm for dbm in levels_dbm):
        yield (
            f"results at {lowest_dbm:g} dBm are used. They hold only where the FM signal, not the "
            "noise floor, is the main cause (SM.1140 §5.3.1.3 note 1)."
        )
    if too_weak := [r for r in fit.residuals if r.observation.outcome is Outcome.BELOW_MIN]:
        yield (
            f"points that tripped at the rig's lowest level are left out ({len(too_weak)}), "
            "so the receiver is worse than this profile."
        )
    under = [
        each
        for each in fit.residuals
        if each.use is Use.THRESHOLD
        and (each.db or 0.0) < -max(OUTLIER_DB, 2 * each.observation.scatter_db)
    ]
    if under and spec.is_in_sm1140:  # any other profile is under them all
        worst = min(under, key=lambda residual: residual.db or 0.0)
        yield (
            f"thresholds over {OUTLIER_DB:g} dB worse than the fit: {len(under)}. The worst is "
            f"{worst.observation.point.id}, by {-(worst.db or 0.0):.1f} dB. "
            "Consider a planning_margin_db."
        )
