"""A scan of the FM band with a detector, for the places that need a whole dwell."""

import math
from collections.abc import Callable, Iterator

from procedures.measure.baselines import not_back
from procedures.measure.indicator import Decision, Detector
from procedures.model.points import MAX_LEVEL_DBM, Point
from procedures.services.ils_vor.scan import HIGHEST_HZ, LOWEST_HZ
from procedures.sweep.trials.trying import Trying

STEPS_A_BASELINE = 20  # where silence passes
_MOST_REPEATS = 3
_SAME_RESPONSE_HZ = 150_000
_WIDEST_RESPONSE_HZ = 2_000_000


def scan_shifts_hz(point: Point, detector: Detector) -> list[int]:
    """Across the whole FM band, as distances from the point's own carrier."""
    steps_hz = [*range(LOWEST_HZ, HIGHEST_HZ, detector.scan_step_hz), HIGHEST_HZ]
    return [fm_hz - point.carriers_hz[0] for fm_hz in steps_hz]


def suspects(trying: Trying, level_dbm_at: Callable[[int], float]) -> dict[int, float]:
    """By shift: the harm under the true conditions, wherever a keen look stirred."""
    shifts_hz = scan_shifts_hz(trying.point, trying.detector)
    harms: dict[int, float] = {}
    if trying.detector.silence_passes:  # loading a waveform takes long enough to hide a dropout
        trying.look(level_dbm_at(0))
        trying.receiver_is_well()
    for start in range(0, len(shifts_hz), STEPS_A_BASELINE):
        for _ in range(_MOST_REPEATS):
            steps_hz = shifts_hz[start : start + STEPS_A_BASELINE]
            seen = {hz: _harm(trying, level_dbm_at(hz), hz) for hz in steps_hz}
            harms |= {hz: harm for hz, harm in seen.items() if harm is not None}
            if not trying.detector.silence_passes or trying.receiver_is_well():
                break
        else:
            raise not_back(trying.point.wanted_only, "it falls silent again and again")
    return dict(sorted(harms.items()))


def _harm(trying: Trying, level_dbm: float, shift_hz: int) -> float | None:
    """After each look that stirs the receiver is seen to work, so the next step starts afresh."""
    max_dbm = trying.method.max_dbm
    top_dbm = trying.bench.level_range_dbm(trying.point.stimulus(level_dbm, shift_hz))[1]
    room_db = min(top_dbm, max_dbm if max_dbm < MAX_LEVEL_DBM else math.inf) - level_dbm

    def stirs(decision: Decision) -> bool:
        return bool(decision.cause) or decision.harm > trying.detector.stirring_harm

    if not stirs(keen := trying.scan_look(level_dbm, shift_hz, room_db)):
        return None
    if not trying.receiver_is_well():  # it may have dropped out by itself
        if not stirs(keen := trying.scan_look(level_dbm, shift_hz, room_db)):
            return None
        trying.receiver_is_well()
    plain = trying.look(level_dbm, shift_hz)
    if plain.cause:
        trying.receiver_is_well()
    return plain.harm + keen.harm / 100_000  # the keen look only breaks ties


def responses(harms: dict[int, float]) -> Iterator[dict[int, float]]:
    """Steps that stirred side by side, in pieces narrow enough for one dwell to speak for."""
    own: dict[int, float] = {}
    for shift_hz, harm in harms.items():
        apart = own and shift_hz - max(own) > _SAME_RESPONSE_HZ
        if apart or (own and shift_hz - min(own) > _WIDEST_RESPONSE_HZ):
            yield own
            own = {}
        own[shift_hz] = harm
    if own:
        yield own
