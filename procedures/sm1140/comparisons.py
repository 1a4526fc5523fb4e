"""The results that SM.1140 defines by setting one level beside another."""

import math
from dataclasses import replace

from procedures.model.results import WITHSTOOD, Result
from procedures.sm1140.approach import STEP_DB


def protection_ratio_db(wanted_dbm: float, threshold_dbm: float) -> float:
    """The result of an A1 or A2 test (§5.3.2 a, §5.3.3 a)."""
    return wanted_dbm - threshold_dbm


def difference_db(result: Result, reference: Result) -> float | None:
    """One threshold less another. For B1 offset, `reference` is that at Δf = 0 (§5.3.4.2 a)."""
    if result.threshold_dbm is None or reference.threshold_dbm is None:
        return None
    return result.threshold_dbm - reference.threshold_dbm


def a2_mechanism(modulated: Result, unmodulated: Result, significant_db: float) -> str:
    """It is A2 if the threshold rises when the modulation goes off, and else B2 (§5.3.3 note 1)."""
    if (_least_rise_db(unmodulated, modulated) or 0) > significant_db:
        return "a2"
    return "undecided" if difference_db(modulated, unmodulated) is None else "b2"


def varies_significantly(spot: Result, reference: Result, significant_db: float) -> bool:
    """Whether a spot check calls for its test to be repeated (§5.1.4, §5.3.2 c).

    The text gives no figure. The two must differ by more than `significant_db`, and by more than
    their scatter explains.
    """
    spot_dbm, reference_dbm = spot.crossing_dbm, reference.crossing_dbm
    scatter_db = math.hypot(spot.scatter_db or 0.0, reference.scatter_db or 0.0)
    if spot_dbm is not None and reference_dbm is not None:
        if abs(spot_dbm - reference_dbm) <= scatter_db:
            return False
    else:
        significant_db = max(significant_db, scatter_db)
    rises_db = (_least_rise_db(spot, reference), _least_rise_db(reference, spot))
    return any(rise_db is not None and rise_db > significant_db for rise_db in rises_db)


def _least_rise_db(higher: Result, lower: Result) -> float | None:
    """The least by which one threshold lies over another. A level withstood is a lower bound."""
    if higher.outcome in WITHSTOOD and higher.level_dbm is not None:
        higher = replace(higher, threshold_dbm=higher.level_dbm + STEP_DB)
    return difference_db(higher, lower)
