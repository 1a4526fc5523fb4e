"""The plan as GeoJSON (RFC 7946). Each feature's `kind` says what it is."""

import json
from collections.abc import Iterator
from typing import Any

from harness.assessment.result import Assessment
from instruments.quantities import Floats
from procedures.assessment.coverage import Coverage
from procedures.assessment.stations import AeroService, Margin
from procedures.assessment.study import Findings

Feature = dict[str, Any]


def plan_geojson(assessment: Assessment) -> str:
    """One feature a line, so that a national plan stays small and can be searched."""
    lines = [_dumps(feature) for feature in _transmitters(assessment)]
    for found in assessment.findings:
        lines += map(_dumps, _navaid(found, assessment.simulated))
    head = f'{{"type":"FeatureCollection","simulated":{_dumps(assessment.simulated)},"features":['
    return "\n".join([head, ",\n".join(lines), "]}\n"])


_dumps = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode


def _point(latitude: float, longitude: float, **properties: object) -> Feature:
    place = [round((longitude + 180) % 360 - 180, 6), round(latitude, 6)]
    geometry = {"type": "Point", "coordinates": place}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _polygon(ring: tuple[Floats, Floats], **properties: object) -> Feature:
    corners = list(zip(ring[1].round(6).tolist(), ring[0].round(6).tolist(), strict=True))
    geometry = {"type": "Polygon", "coordinates": [corners]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _transmitters(assessment: Assessment) -> Iterator[Feature]:
    transmitters = assessment.study.transmitters
    involved = {name for margin in assessment.incompatibilities for name in margin.stations}
    for at, name in enumerate(transmitters.name):
        yield _point(
            float(transmitters.latitude[at]),
            float(transmitters.longitude[at]),
            kind="transmitter",
            name=name,
            frequency_mhz=transmitters.frequency_hz[at] / 1e6,
            erp_dbw=round(transmitters.erp_dbw[at], 2),
            height_m=transmitters.antenna_m[at],
            proposed=bool(transmitters.proposed[at]),
            incompatible=name in involved,
        )


def _navaid(found: Findings, simulated: bool) -> Iterator[Feature]:
    navaid, points, coverage = found.navaid, found.points, Coverage(found.navaid)
    worst_first = sorted(found.margins, key=lambda margin: -margin.margin_db)
    worst_at = {margin.test_point: margin for margin in reversed(worst_first)}
    own: Feature = {"aero_id": navaid.aero_id}
    about = own | {"service": navaid.service, "frequency_mhz": navaid.frequency_hz / 1e6}
    about |= _margin(worst_first[0], simulated) if worst_first else {}
    yield _point(navaid.latitude, navaid.longitude, kind="navaid", **about)
    if navaid.service is not AeroService.COM:
        yield _polygon(coverage.outline(), kind="coverage", **about)
    if navaid.service.serves_runway:
        yield _polygon(coverage.shaded_outline(), kind="shaded zone", **own)
    columns = (points.name, points.latitude, points.longitude, points.height_m.round(1))
    for name, latitude, longitude, height_m in zip(*(c.tolist() for c in columns), strict=True):
        margin = _margin(worst_at[name], simulated) if name in worst_at else {}
        yield _point(
            latitude, longitude, kind="test point", name=name, height_m=height_m, **own, **margin
        )


def _margin(margin: Margin, simulated: bool) -> Feature:
    return {
        "margin_db": round(margin.margin_db, 3),
        "mechanism": margin.mechanism,
        "stations": "; ".join(margin.stations),
        "incompatible": margin.incompatible,
        "simulated": simulated,
    }
