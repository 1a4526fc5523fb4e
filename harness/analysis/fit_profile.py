"""A fit as the profile that `assess` and `limit` read."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from pydantic import ValidationError

from harness.analysis.sources import Source
from harness.config.profile import FORMAT, Profile
from harness.errors import InputError
from instruments.quantities import Service
from procedures.criteria.standards import STANDARDS
from procedures.fitting.constants import (
    B1Constants,
    B2Constants,
    Constant,
    Nodes,
    ServiceFit,
    Use,
    bounds_of,
)
from procedures.fitting.receiver import mechanism, residual_rms_db
from procedures.model.points import TestKind

Table = dict[str, Any]


@dataclass(frozen=True)
class FittedReceiver:
    name: str
    sources: tuple[Source, ...]
    services: tuple[ServiceFit, ...]
    notes: tuple[str, ...]

    @property
    def simulated(self) -> bool:
        return any(source.simulated for source in self.sources)

    @property
    def has_notches(self) -> bool:
        return any(source.has_notches for source in self.sources)

    def of(self, service: Service) -> ServiceFit:
        """An empty one, if it was not measured."""
        own = (fit for fit in self.services if fit.service == service)
        return next(own, ServiceFit(service, {}, {}, None, {}, None))


def profile_of(receiver: FittedReceiver) -> Profile:
    runs = [
        {
            "folder": source.path.as_posix(),
            "started": source.started,
            "journal_sha256": source.journal_sha256,
            "simulated": source.simulated,
        }
        for source in receiver.sources
    ]
    fits = [fit for fit in receiver.services if not fit.is_empty]
    content = {
        "format": FORMAT,
        "name": receiver.name[:200],
        "simulated": receiver.simulated,
        "notes": receiver.notes,
        "runs": runs,
    }
    try:
        services = {fit.service.value: _service(fit, receiver.has_notches) for fit in fits}
        return Profile.model_validate(content | services)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{receiver.name}: the fit gives {'.'.join(map(str, first['loc']))} = "
            f"{str(first['input'])[:40]}, which no receiver has. Check the thresholds."
        ) from None


def _service(fit: ServiceFit, has_notches: bool) -> Table:
    tables = {
        TestKind.A1: _curve("offset_khz", "ratio_db", fit.a1),
        TestKind.A2: _curve("offset_khz", "ratio_db", fit.a2),
        TestKind.B1: _b1(fit.b1) if fit.b1 else {},
        TestKind.B1_OFFSET: _curve("offset_khz", "correction_db", fit.b1_offset),
        TestKind.B2: _b2(fit.b2) if fit.b2 else {},
    }
    if fit.a2:
        tables[TestKind.A2]["through_notches"] = has_notches
    spurs: Table = {"spurs": [asdict(spur) for spur in fit.spurs]} if fit.spurs else {}
    content = spurs | {
        test.value.replace("-", "_"): table | _quality(fit, test)
        for test, table in tables.items()
        if table
    }
    if fit.b2_upper:
        content["b2_upper"] = _b2(fit.b2_upper) | _quality(fit, TestKind.B2, upper_band=True)
    return content if fit.wanted_dbm is None else content | {"wanted_dbm": fit.wanted_dbm}


def _quality(fit: ServiceFit, test: TestKind, upper_band: bool = False) -> Table:
    own = [each for each in fit.residuals if mechanism(each.observation.point) is test]
    if test is TestKind.B2:
        upper_hz = STANDARDS[fit.service].upper_band_hz
        own = [r for r in own if (r.observation.point.wanted_hz >= upper_hz) == upper_band]
    if (rms_db := residual_rms_db(own)) is None:
        return {}
    count = sum(each.use is Use.THRESHOLD for each in own)
    return {"thresholds": count, "residual_rms_db": round(rms_db, 2)}


def _curve(x_key: str, y_key: str, nodes: Nodes) -> Table:
    """A TOML list has no gaps, so a bound has an uncertainty of 0."""
    if not nodes:
        return {}
    spreads = [node.uncertainty for node in nodes.values()]
    known = any(spread is not None for spread in spreads)
    return {
        x_key: list(nodes),
        y_key: [node.value for node in nodes.values()],
        "uncertainty": {y_key: [spread or 0.0 for spread in spreads]} if known else {},
        "bounds_at": bounds_of(nodes) or None,
    }


def _values(constants: Mapping[str, Constant]) -> Table:
    spreads = {k: c.uncertainty for k, c in constants.items() if c.uncertainty is not None}
    return {key: each.value for key, each in constants.items()} | {"uncertainty": spreads}


def _b1(b1: B1Constants) -> Table:
    constants = {"k_two_db": b1.k_db[2], "k_three_db": b1.k_db[3]}
    return _values(constants | {"slope_db": b1.slope_db, "level_slope": b1.level_slope}) | {
        "bounds_at": bounds_of(b1.k_db) or None,
        "floor_mhz": b1.floor_mhz,
        "edge": "wanted" if b1.edge_mhz is None else "108.1",
        "reference_dbm": b1.reference_dbm,
    }


def _b2(b2: B2Constants) -> Table:
    curve, slope = (
        _curve("fm_mhz", "limit_dbm", b2.limits),
        _values({"level_slope": b2.level_slope}),
    )
    spreads = curve["uncertainty"] | slope["uncertainty"]
    rest = {
        "reference_dbm": b2.reference_dbm,
        "fall_slope": b2.fall_slope or None,
        "channel_mhz": b2.channel_hz and b2.channel_hz / 1e6,
    }
    return curve | slope | rest | {"uncertainty": spreads}
