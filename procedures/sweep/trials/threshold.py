"""Measures one point with a detector: its threshold, the interval, and what set it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from procedures.measure.indicator import Taken, Tally
from procedures.measure.mechanism import IN_CHANNEL_HZ, SIDEBANDS_HZ, LimitedBy, own_limit
from procedures.measure.point_run import level_range_of
from procedures.measure.spurious import SPUR_SHIFT_HZ
from procedures.model.points import HELD, Outcome, Point, Result, TestKind
from procedures.search.from_above import Found, find
from procedures.sweep.trials.trying import Trying
from procedures.uncertainty.interval import AROUND_DB, Crossing

CONTROL_OVER_DB = 2
FAR_UNDER_DB = 4
MOST_OWN_HARM = 0.4
PRODUCT_AWAY_HZ = 700_000
_USEFUL_DB = 3  # further from the threshold, one slope no longer describes a receiver
_FREAK = 1e-6


def measure(trying: Trying, expected_dbm: float, calibration_db: float) -> Result:
    point = trying.point
    found = find(trying, expected_dbm, level_range_of(trying.bench, point, trying.method.max_dbm))
    result = Result(point.id, found.outcome, trying.dwells)
    if found.last is None:
        return result
    level_dbm, cause = found.last.level_dbm, found.last.cause
    if found.outcome is not Outcome.THRESHOLD or cause is None:
        return replace(result, level_dbm=level_dbm)
    # Far under where harm is gross, the receiver's own failures may be all that tripped.
    is_far = found.gross_dbm is None or level_dbm <= found.gross_dbm - FAR_UNDER_DB
    own_harm = trying.undisturbed_harm(more=is_far)
    if own_harm > 1:
        return replace(result, outcome=Outcome.NO_BASELINE)
    if own_harm > MOST_OWN_HARM:
        result = replace(
            result, doubt="with no interference the receiver is near its limit already"
        )
    if _is_spurious(trying, found):
        return replace(result, outcome=Outcome.SPURIOUS, level_dbm=level_dbm)
    crossed = _crossing(trying, found.taken, level_dbm, cause)
    interval = crossed.interval(calibration_db)
    return replace(
        result,
        threshold_dbm=level_dbm,
        cause=cause,
        ci_low_dbm=interval.low_dbm,
        ci_high_dbm=interval.high_dbm,
        estimate_dbm=interval.estimate_dbm,
        scatter_db=round(crossed.interval().half_width_db, 2),
        limited_by=_limited_by(trying, found).value,
    )


def measure_audio(trying: Trying, result: Result) -> Result:
    """Adds the level at which the audio changes, starting from what the needle showed."""
    level_dbm = result.level_dbm if result.threshold_dbm is None else result.threshold_dbm
    if level_dbm is None or not trying.begin():
        return result
    found = find(
        trying, level_dbm, level_range_of(trying.bench, trying.point, trying.method.max_dbm)
    )
    if found.last and found.outcome is Outcome.THRESHOLD:
        return replace(result, audio_threshold_dbm=found.last.level_dbm)
    if found.last and found.outcome in HELD:
        trying.detector.prove(trying.bench, trying.point.wanted_only, trying.settle_s)
        trying.receiver_is_well()
        return replace(result, audio_above_dbm=found.last.level_dbm)
    return result


def _crossing(trying: Trying, taken: Iterable[Taken], threshold_dbm: int, cause: str) -> Crossing:
    """From every tally near the threshold, over all the slopes that the receiver may have."""
    detector = trying.detector
    pooled: dict[float, Tally] = {}
    for each in taken:
        if each.level_dbm is not None and abs(each.level_dbm + 0.5 - threshold_dbm) < _USEFUL_DB:
            pooled[each.level_dbm] = pooled.get(each.level_dbm, Tally()) + each.tally
    joint = np.ones((len(detector.slopes), len(AROUND_DB)))
    for level_dbm, tally in pooled.items():
        over = detector.slopes[:, None] * (level_dbm - threshold_dbm - AROUND_DB)
        logs = detector.log_likelihood(tally, trying.baseline, over, cause)
        joint *= np.exp((logs - logs.max()) * detector.worth(tally, trying.near)) + _FREAK
    return Crossing(threshold_dbm, joint.sum(axis=0) / joint.sum(), None)


def _trips(trying: Trying, found: Found, other: Point, over_db: int) -> bool | None:
    """Whether other carriers do harm at that much over the point's. None if out of reach.

    A look can speak only from where looks tripped. Under that it takes a whole dwell.
    """
    assert found.last
    top_dbm = level_range_of(trying.bench, other, trying.method.max_dbm).highest_dbm
    gross_dbm = (
        top_dbm + 1 if found.gross_dbm is None else max(found.gross_dbm, found.last.level_dbm)
    )
    if gross_dbm + over_db <= top_dbm:
        return trying.control(other.stimulus(gross_dbm + over_db), whole=False).cause is not None
    level_dbm = min(found.last.level_dbm + over_db, top_dbm)
    if level_dbm < found.last.level_dbm + bool(over_db):
        return None
    return trying.control(other.stimulus(level_dbm), whole=True).cause is not None


def _is_spurious(trying: Trying, found: Found) -> bool:
    """Overload outlasts a small move of the carrier (SM.1140 §4.3.9)."""
    point = trying.point
    moved = (
        replace(point, carriers_hz=(point.carriers_hz[0] + side * SPUR_SHIFT_HZ,))
        for side in (-1, 1)
    )
    return point.test is TestKind.B2 and all(
        _trips(trying, found, each, CONTROL_OVER_DB) is False for each in moved
    )


def _limited_by(trying: Trying, found: Found) -> LimitedBy:
    """With the product moved away, or the modulation off, the load on the receiver is the same."""
    point, own = trying.point, own_limit(trying.point)
    *upper_hz, lowest_hz = point.carriers_hz
    gap_hz = abs(point.wanted_hz - point.carriers_hz[0])
    if own is LimitedBy.B2 and (not point.modulated or gap_hz > SIDEBANDS_HZ):
        return own
    if own is LimitedBy.A1 and gap_hz <= IN_CHANNEL_HZ:
        return own
    control = replace(point, modulations=(None,))
    if upper_hz:
        away_hz = PRODUCT_AWAY_HZ * (-1 if lowest_hz > 88_000_000 + PRODUCT_AWAY_HZ else 1)
        control = replace(point, carriers_hz=(*upper_hz, lowest_hz + away_hz))
    if _trips(trying, found, control, CONTROL_OVER_DB) is False:
        return LimitedBy.A2 if own is LimitedBy.B2 else own
    sidebands = bool(upper_hz) and point.modulated and gap_hz <= SIDEBANDS_HZ
    return (
        LimitedBy.B2 if not sidebands and _trips(trying, found, control, 0) else LimitedBy.UNKNOWN
    )
