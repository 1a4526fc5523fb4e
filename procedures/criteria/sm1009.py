"""SM.1009-1 Annex 1: what a localizer, VOR or COM receiver can stand.

Levels are dBm at the receiver input. Equation and table numbers are the Recommendation's.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from instruments.quantities import Floats
from procedures.criteria.curve import Curve

MINIMUM_FIELD_DBUV_M = {"loc": 32.0, "vor": 39.0}
FIELD_TO_LEVEL_DB = 118.0
SPLITTER_LOSS_DB = 3.5
ANTENNA_LOSS_DB = 9.0
ANTENNA_SLOPE_DB_PER_MHZ = 1.2
PLANNING_MARGIN_DB = 3.0  # S
COM_LIMIT_DBM = -5.0  # §4.4.1
COM_HIGHEST_PRODUCT_HZ = 128_500_000  # §4.4
COM_PRODUCT_WINDOW_KHZ = 200  # Annex 2 §3.1.3.3

# Against the frequency difference in kHz.
A1_RATIOS = Curve(((0, 14), (50, 7), (100, -4), (150, -19), (200, -38)))  # Table 2
A2_RATIOS = Curve(((150, -41), (200, -50), (250, -59), (300, -68)))  # Table 3
OFFSET_CORRECTIONS_MONTREAL = Curve(((0, 0), (50, 2), (100, 8), (150, 16), (200, 26)))  # Table 4
OFFSET_CORRECTIONS_1998 = Curve(((0, 0), (50, 2), (100, 5), (150, 11)))  # Table 5


@dataclass(frozen=True)
class FrequencyTerm:
    """`slope log(max(floor, edge - f) / floor)`; an edge of None is the wanted frequency."""

    slope_db: float = 20.0
    floor_mhz: float = 0.4
    edge_mhz: float | None = 108.1

    def db(self, wanted_hz: int, fm_hz: ArrayLike) -> Floats:
        edge_mhz = wanted_hz / 1e6 if self.edge_mhz is None else self.edge_mhz
        spacing_mhz = np.maximum(self.floor_mhz, edge_mhz - np.asarray(fm_hz) / 1e6)
        return np.asarray(self.slope_db * np.log10(spacing_mhz / self.floor_mhz))

    def __str__(self) -> str:
        edge = "fA" if self.edge_mhz is None else f"{self.edge_mhz:g}"
        return f"{self.slope_db:g} log(max({self.floor_mhz:g}, {edge} - f) / {self.floor_mhz:g})"


@dataclass(frozen=True)
class Intermodulation:
    """B1 in the common form of eq. 4, 5, 10 and 11. The margin is

        sum(N - offset correction - frequency term) + K - Lc + S

    over three signals, with f1 counted twice where there are two. `k_three_db` includes the 6 dB
    of eq. 5 and 11, and Lc = `level_slope` (NA - `reference_dbm`).
    """

    k_two_db: float
    k_three_db: float
    frequency_term: FrequencyTerm
    offset_corrections: Curve
    reference_dbm: float
    level_slope: float = 1.0
    planning_margin_db: float = 0.0
    clause_two: str = "measured receiver, in the form of SM.1009 eq. 10"
    clause_three: str = "measured receiver, in the form of SM.1009 eq. 11"
    bounds: tuple[int, ...] = ()  # the numbers of signals for which K is at most this

    def k_db(self, signals: int) -> float:
        return {2: self.k_two_db, 3: self.k_three_db}[signals]

    def clause(self, signals: int) -> str:
        return {2: self.clause_two, 3: self.clause_three}[signals]

    def level_correction_db(self, wanted_dbm: ArrayLike) -> Floats:
        """Lc, eq. 6."""
        return np.asarray(self.level_slope * (np.asarray(wanted_dbm) - self.reference_dbm))

    def constant_db(self, signals: int, wanted_dbm: ArrayLike) -> Floats:
        """K - Lc + S. The trigger of eq. 7 and 12 is the frequency term less a third of this."""
        return self.k_db(signals) - self.level_correction_db(wanted_dbm) + self.planning_margin_db


@dataclass(frozen=True)
class Desensitisation:
    """B2 in the form of eq. 13: `min(ceiling, levels(f) + frequency term + Lc - S)`.

    `levels` is dBm against the FM frequency in MHz, held at its ends, so one point is a constant.
    Lc = `level_slope` (NA - `reference_dbm`), with `fall_slope` in its place under the reference.
    """

    levels: Curve
    frequency_term: FrequencyTerm | None = None
    reference_dbm: float = 0.0
    level_slope: float = 0.0
    planning_margin_db: float = 0.0
    ceiling_dbm: float = 15.0
    clause: str = "measured receiver, in the form of SM.1009 eq. 13"
    fall_slope: float = 0.0

    def level_correction_db(self, wanted_dbm: float) -> float:
        above_db = wanted_dbm - self.reference_dbm
        return above_db * (self.level_slope if above_db > 0 else self.fall_slope) + 0.0

    def reaches(self, wanted_hz: int, fm_hz: ArrayLike) -> bool:
        """Whether it sets any limit on these carriers."""
        return True

    def limit_dbm(self, wanted_hz: int, wanted_dbm: float, fm_hz: ArrayLike) -> Floats:
        level_dbm = self.levels.held(np.asarray(fm_hz) / 1e6)
        if self.frequency_term:
            level_dbm = level_dbm + self.frequency_term.db(wanted_hz, fm_hz)
        level_dbm = level_dbm + self.level_correction_db(wanted_dbm) - self.planning_margin_db
        return np.asarray(np.minimum(self.ceiling_dbm, level_dbm))


@dataclass(frozen=True)
class Criteria:
    """One receiver for one service. The ratio curves are dB against kHz; the lowest `b2` rules.

    `notes` says what stands in for a missing value, for every report to repeat, and `stands_in`
    that a profile has nothing of this service. The tests in `unstated` (`a1`, `a2`, `b1_three`)
    have no limit. With `measured_dbm`, a stronger wanted signal than that earns nothing.
    """

    name: str
    service: str
    a1: Curve
    a2: Curve
    b1: Intermodulation
    b2: tuple[Desensitisation, ...]
    a1_clause: str = "SM.1009 Annex 1 Table 2"
    a2_clause: str = "SM.1009 Annex 1 Table 3"
    simulated: bool = False
    notes: tuple[str, ...] = ()
    stands_in: bool = False
    unstated: frozenset[str] = frozenset()
    measured_dbm: float | None = None

    def a1_ratio_db(self, offset_hz: int) -> float | None:
        """Wanted less unwanted level; None beyond the table."""
        return self.a1.at(abs(offset_hz) / 1e3)

    def a2_ratio_db(self, offset_hz: int) -> float | None:
        """Wanted less unwanted level; None on either side of the table."""
        return self.a2.at(abs(offset_hz) / 1e3)

    def b1_equisignal_dbm(
        self, wanted_hz: int, wanted_dbm: float, carriers_hz: Sequence[int]
    ) -> float | None:
        """The level of each carrier (highest frequency first) at which the margin is zero.

        None if their product lies beyond the table of offset corrections.
        """
        offset_khz = abs(product_hz(carriers_hz) - wanted_hz) / 1e3
        correction_db = self.b1.offset_corrections.at(offset_khz)
        if correction_db is None:
            return None
        terms_db = self.b1.frequency_term.db(wanted_hz, _as_three(carriers_hz)).sum()
        constant_db = self.b1.constant_db(len(carriers_hz), wanted_dbm)
        return float((terms_db - constant_db) / 3 + correction_db)

    def b2_limit_dbm(self, wanted_hz: int, wanted_dbm: float, fm_hz: int) -> float:
        rule = self.b2_rule(wanted_hz, wanted_dbm, fm_hz)
        return float(rule.limit_dbm(wanted_hz, wanted_dbm, fm_hz))

    def b2_rule(self, wanted_hz: int, wanted_dbm: float, fm_hz: int) -> Desensitisation:
        """The one that gives the lowest limit (§4.2.4)."""
        return min(self.b2, key=lambda rule: float(rule.limit_dbm(wanted_hz, wanted_dbm, fm_hz)))


def icao_1998(service: str) -> Criteria:
    """The planning criteria of §4.3, which include S. ICAO's own limits are in `icao`."""
    reference_dbm = {"loc": -86.0, "vor": -79.0}[service]
    b1 = Intermodulation(
        k_two_db=78.0,
        k_three_db=84.0,
        frequency_term=FrequencyTerm(),
        offset_corrections=OFFSET_CORRECTIONS_1998,
        reference_dbm=reference_dbm,
        planning_margin_db=PLANNING_MARGIN_DB,
        clause_two="SM.1009 eq. 10",
        clause_three="SM.1009 eq. 11",
    )
    b2 = Desensitisation(
        levels=Curve(((108, -10),)),
        frequency_term=FrequencyTerm(),
        reference_dbm=reference_dbm,
        level_slope=0.5,
        planning_margin_db=PLANNING_MARGIN_DB,
        clause="SM.1009 eq. 13",
    )
    return Criteria("icao-1998", str(service), A1_RATIOS, A2_RATIOS, b1, (b2,))


def montreal(service: str) -> Criteria:
    """§4.2. K for VOR is 133, as in §4.2.3.4; §4.2.3.1 misprints it as 33."""
    k_db, reference_dbm = {"loc": (140.0, -89.0), "vor": (133.0, -82.0)}[service]
    b1 = Intermodulation(
        k_two_db=k_db,
        k_three_db=k_db + 6,
        frequency_term=FrequencyTerm(slope_db=28.0, floor_mhz=1.0, edge_mhz=None),
        offset_corrections=OFFSET_CORRECTIONS_MONTREAL,
        reference_dbm=reference_dbm,
        clause_two="SM.1009 eq. 4",
        clause_three="SM.1009 eq. 5",
    )
    b2 = Desensitisation(
        levels=Curve(((108, -20),)),
        frequency_term=FrequencyTerm(edge_mhz=None),
        ceiling_dbm=np.inf,
        clause="SM.1009 eq. 9",
    )
    return Criteria(
        "montreal", str(service), A1_RATIOS, A2_RATIOS, b1, (b2, *icao_1998(service).b2)
    )


def com() -> Criteria:
    """§4.4: -5 dBm, for one signal or for each of two, whatever the wanted level."""
    b1 = Intermodulation(
        k_two_db=-3 * COM_LIMIT_DBM,
        k_three_db=-3 * COM_LIMIT_DBM + 6,
        frequency_term=FrequencyTerm(slope_db=0.0),
        offset_corrections=Curve(((0, 0), (COM_PRODUCT_WINDOW_KHZ, 0))),
        reference_dbm=0.0,
        level_slope=0.0,
        clause_two="SM.1009 Annex 1 §4.4.1.1",
    )
    b2 = Desensitisation(Curve(((108, COM_LIMIT_DBM),)), clause="SM.1009 Annex 1 §4.4.1.2")
    unstated = frozenset({"a1", "a2", "b1_three"})
    return Criteria("SM.1009 COM", "com", A1_RATIOS, A2_RATIOS, b1, (b2,), unstated=unstated)


def product_hz(carriers_hz: Sequence[int]) -> int:
    """2 f1 - f2, or f1 + f2 - f3 (§2.2.2)."""
    f1, f2, f3 = _as_three(carriers_hz)
    return f1 + f2 - f3


def _as_three(carriers_hz: Sequence[int]) -> tuple[int, ...]:
    if len(carriers_hz) not in (2, 3):
        raise ValueError("a third-order product has two or three carriers")
    return (carriers_hz[0], *carriers_hz) if len(carriers_hz) == 2 else tuple(carriers_hz)


def cut_off_dbm(fm_hz: ArrayLike) -> Floats:
    """Eq. 8: a weaker signal takes no part in B1."""
    return np.asarray(-66 + FrequencyTerm().db(0, fm_hz))


def input_loss_db(frequency_hz: ArrayLike) -> Floats:
    """Field strength in dB(µV/m) less the level at the receiver input: eq. 2 and 3."""
    below_band_mhz = np.maximum(0.0, 108 - np.asarray(frequency_hz) / 1e6)
    fixed_db = FIELD_TO_LEVEL_DB + SPLITTER_LOSS_DB + ANTENNA_LOSS_DB
    return np.asarray(fixed_db + ANTENNA_SLOPE_DB_PER_MHZ * below_band_mhz)


def suppression_db(erp_dbw: ArrayLike) -> Floats:
    """Table 1: how far a radiated intermodulation product lies under the maximum e.r.p."""
    erp = np.asarray(erp_dbw, dtype=float)
    return np.asarray(np.where(erp < 30, 46 + erp, np.interp(erp, (30, 48), (76, 85))))


def mixed_polarisation_dbw(horizontal_dbw: float, vertical_dbw: float) -> float:
    """§3.3.7: the larger component, or 1 dB more where the two are equal (to 0.05 dB)."""
    larger_dbw = max(horizontal_dbw, vertical_dbw)
    return larger_dbw + 1 if abs(horizontal_dbw - vertical_dbw) < 0.05 else larger_dbw
