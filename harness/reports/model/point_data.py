"""A point's dwells and samples, packed small for the script that draws them."""

import base64
from typing import Any

import numpy as np

from harness.journal.run import RunRecord
from harness.reports.model.phrases import interval_text, known_text, mechanism_text, where_text
from harness.reports.model.tallies import drawing
from harness.reports.text.words import Words
from procedures.measure.indicator import Indicator
from procedures.measure.method import Method
from procedures.measure.service import indicator_of
from procedures.model.dwell import Dwell
from procedures.model.points import Point
from procedures.model.results import Level, LimitResult, Result
from procedures.sm1140.deviation import NEEDLE, DeviationSamples

_STEPS = 255


def packed_samples(dwell: DeviationSamples) -> list[Any]:
    """Lowest and highest µA, a byte for each sample between them, and where the flag changes.

    That is finer than a plot can show. The journal has the samples in full.
    """
    deflection_ua, flag = dwell.deflection_ua, dwell.samples.flag
    low_ua, high_ua = float(deflection_ua.min()), float(deflection_ua.max())
    steps = (deflection_ua - low_ua) * (_STEPS / ((high_ua - low_ua) or 1.0)) + 0.5
    changes = np.flatnonzero(np.diff(flag, prepend=False)).tolist() if flag.any() else []
    text = base64.b64encode(steps.astype(np.uint8).tobytes()).decode()
    return [round(low_ua, 3), round(high_ua, 3), text, changes]


class PointData:
    """Collects `points`, and the `baselines` that they share."""

    def __init__(self, run: RunRecord, method: Method, words: Words) -> None:
        self._run = run
        self._method = method
        self._words = words
        self._baselines: dict[int, DeviationSamples] = {}
        self._points: dict[str, Any] = {}

    def add(self, point: Point, result: Result | None, limited_by: str | None = None) -> None:
        words, indicator = self._words, indicator_of(point, self._method)
        is_two_sigma = (
            self._method.criterion == "two-sigma" or point.wanted_dbm is None or point.is_check
        )
        dwells = self._run.attempt(point.id).dwells(NEEDLE)
        self._points[point.id] = {
            "title": f"{mechanism_text(point, words)} · {where_text(point, words)}",
            "result": _result_text(result, limited_by, words) if result else "",
            "dwells": [self._dwell(each, indicator, is_two_sigma) for each in dwells],
            "statistic": "two_sigma" if is_two_sigma else "excursion",
            "chosen": result.pair[1] if result and result.pair else None,
        }
        if tallies := drawing(self._run, point, words):
            self._points[point.id]["tallies"] = tallies

    def document(self) -> dict[str, Any]:
        baselines = {number: packed_samples(each) for number, each in self._baselines.items()}
        return {"points": self._points, "baselines": baselines}

    def _dwell(
        self, dwell: Dwell[DeviationSamples], indicator: Indicator[Any], is_two_sigma: bool
    ) -> list[Any]:
        """One dwell as a list, in the order that point.js unpacks."""
        reading, baseline = dwell.reading, dwell.baseline.reading
        self._baselines[dwell.baseline.number] = baseline
        decision = indicator.judge(reading, baseline)
        scale = decision if decision.value is not None else indicator.judge(baseline, baseline)
        has_limit = scale.value is not None
        return [
            dwell.number,
            dwell.level_dbm,
            dwell.shift_hz // 1000,
            int(decision.tripped),
            round(reading.two_sigma_ua if is_two_sigma else reading.excursion_ua(baseline), 2),
            round(scale.baseline_value, 2) if has_limit else None,
            round(scale.limit, 2) if has_limit else None,
            dwell.baseline.number,
            packed_samples(reading),
        ]


def _hold_text(hold: LimitResult, words: Words) -> str:
    found = Level("", hold.threshold_dbm, hold.held_dbm, hold.tripped_dbm)
    level = known_text(found, words) or "?"
    return words("trip.hold", fm=words.mhz(hold.fm_hz), level=level, limit=hold.limit_dbm)


def _result_text(result: Result, limited_by: str | None, words: Words) -> str:
    if result.holds is not None:
        return " · ".join(
            [words(f"outcome.{result.outcome}"), *(_hold_text(h, words) for h in result.holds)]
        )
    found = result.level
    level = known_text(found, words)
    parts = [words(f"outcome.{found.word}"), level and f"{level} dBm"]
    if found.interval:
        parts += [f"95\xa0%: {interval_text(found, words)} dBm", words(f"cause.{result.cause}")]
    if limited_by and found.interval:
        parts.append(f"{words('column.limited_by')}: {words(f'limited_by.{limited_by}')}")
    if result.doubt:
        parts.append(f"{words('column.doubt')}: {words.recorded(result.doubt)}")
    return " · ".join(filter(None, parts))
