"""B2: the curve of eq. 9 and 13, and the level at which it would stop any other test."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from procedures.criteria.sm1009 import FrequencyTerm
from procedures.fitting.constants import B2Constants, Basis, Constant, Nodes, Residual
from procedures.fitting.linear import Datum, Equation, Slope, solve, with_calibration
from procedures.model.points import Point, TestKind

_FROM_EDGE = FrequencyTerm()
_FROM_CHANNEL = FrequencyTerm(edge_mhz=None)
_SLOPES: dict[Hashable, Slope] = {
    "level": Slope(0.0, useful=0.2),
    "channel": Slope(0.0, useful=0.5),
}


@dataclass(frozen=True)
class Overload:
    """limit = `limits`(f) + level slope (NA - reference) + `channel_share` × what eq. 9 gains
    by moving from `channel_hz` to the wanted channel. The share is 1 for a tuned front end.
    """

    limits: Nodes
    reference_dbm: float
    level_slope: Constant
    channel_hz: int
    channel_share: float
    residuals: list[Residual]

    @property
    def constants(self) -> B2Constants:
        # Eq. 13 cannot fall as the wanted level rises, so a falling limit is taken at its lowest.
        top_dbm = max(each.observation.point.wanted_dbm or 0.0 for each in self.residuals)
        fall_db = min(self.level_slope.value, 0.0) * (top_dbm - self.reference_dbm)
        return B2Constants(
            {f: replace(n, value=n.value + fall_db).scaled(1) for f, n in self.limits.items()},
            self.reference_dbm,
            replace(self.level_slope, value=max(self.level_slope.value, 0.0)).scaled(1, 3),
        )

    def level_dbm(self, point: Point) -> float:
        """The level of each of this point's carriers at which, together, they overload."""
        limits_dbm = np.array([self._limit_dbm(point.wanted_hz, hz) for hz in point.carriers_hz])
        rise_db = self.level_slope.value * ((point.wanted_dbm or 0.0) - self.reference_dbm)
        return float(rise_db - 10 * np.log10(np.sum(10 ** (-limits_dbm / 10))))

    def _limit_dbm(self, wanted_hz: int, fm_hz: int) -> float:
        measured = {f: n.value for f, n in self.limits.items() if n.basis is Basis.FITTED}
        lowest_mhz, highest_mhz = min(measured), max(measured)
        at_hz = min(fm_hz, round(highest_mhz * 1e6))
        level_dbm = float(np.interp(at_hz / 1e6, list(measured), list(measured.values())))
        if at_hz < lowest_mhz * 1e6:  # past the last threshold, eq. 13's 20 dB a decade
            level_dbm += float(_FROM_EDGE.db(0, at_hz) - _FROM_EDGE.db(0, lowest_mhz * 1e6))
        gain_db = _FROM_CHANNEL.db(wanted_hz, fm_hz) - _FROM_CHANNEL.db(self.channel_hz, at_hz)
        return level_dbm + self.channel_share * float(gain_db)

    @property
    def has_thresholds(self) -> bool:
        return any(node.basis is Basis.FITTED for node in self.limits.values())


def fit_overload(data: Sequence[Datum], calibration_db: float) -> Overload:
    """From B2 and the unmodulated half of A2, stated for the worst channel of the B2 test."""
    points = [datum.observation.point for datum in data]
    channels_hz = [p.wanted_hz for p in points if p.test is TestKind.B2]
    channels_hz = channels_hz or [p.wanted_hz for p in points]
    fit = _fit_on(data, min(channels_hz), calibration_db)
    return fit if fit.channel_share >= 0 else _fit_on(data, max(channels_hz), calibration_db)


def _fit_on(data: Sequence[Datum], channel_hz: int, calibration_db: float) -> Overload:
    reference_dbm = min(datum.wanted_dbm for datum in data)

    def equation(datum: Datum) -> Equation:
        point = datum.observation.point
        fm_hz = point.carriers_hz[0]
        gain_db = _FROM_CHANNEL.db(point.wanted_hz, fm_hz) - _FROM_CHANNEL.db(channel_hz, fm_hz)
        factors: dict[Hashable, float] = {
            "level": datum.wanted_dbm - reference_dbm,
            "channel": float(gain_db),
        }
        return Equation(datum, fm_hz / 1e6, factors)

    solution = solve([equation(datum) for datum in data], _SLOPES)
    found = solution.constants
    fm_mhz = sorted({datum.observation.point.carriers_hz[0] / 1e6 for datum in data})
    return Overload(
        {mhz: with_calibration(found[mhz], calibration_db) for mhz in fm_mhz},
        reference_dbm,
        found["level"],
        channel_hz,
        found["channel"].value,
        solution.residuals,
    )
