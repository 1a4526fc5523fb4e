"""A point's dwells and samples, packed small for the script that draws them."""

import base64
from typing import Any

import numpy as np

from harness.journal.run import BaselineRecord, DwellRecord, RunRecord
from harness.reports.model.phrases import interval_text, known_text, mechanism_text, where_text
from harness.reports.model.tallies import drawing
from harness.reports.text.words import Words
from procedures.judging.verdict import Level, known
from procedures.measure.method import CriterionName
from procedures.model.points import LimitResult, Point, Result
from procedures.sm1140.deviation import DeviationSamples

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

    def __init__(self, run: RunRecord, criterion: CriterionName, words: Words) -> None:
        self._run = run
        self._criterion = criterion
        self._words = words
        self._quiet: dict[int, DeviationSamples] = {}
        self._points: dict[str, Any] = {}

    def add(self, point: Point, result: Result | None, limited_by: str | None = None) -> None:
        words = self._words
        self._points[point.id] = {
            "title": f"{mechanism_text(point, words)} · {where_text(point, words)}",
            "result": _result_text(result, limited_by, words) if result else "",
            "dwells": [self._dwell(point, each) for each in self._run.dwells.get(point.id, [])],
        }
        if point.spec.has_needle:
            self._points[point.id] |= {
                "statistic": "two_sigma" if self._is_two_sigma(point) else "excursion",
                "chosen": result.pair[1] if result and result.pair else None,
            }
        if self._run.taken.get(point.id):
            self._points[point.id]["tallies"] = drawing(self._run, point, words)

    def document(self) -> dict[str, Any]:
        baselines = {number: packed_samples(dwell) for number, dwell in self._quiet.items()}
        return {"points": self._points, "baselines": baselines}

    def _is_two_sigma(self, point: Point) -> bool:
        return self._criterion == "two-sigma" or point.wanted_dbm is None or point.is_check

    def _baseline(self, record: BaselineRecord) -> DeviationSamples:
        if record.number not in self._quiet:
            self._quiet[record.number] = record.dwell
        return self._quiet[record.number]

    def _dwell(self, point: Point, record: DwellRecord) -> list[Any]:
        """In the order that point.js unpacks."""
        dwell, quiet = record.dwell, self._baseline(record.baseline)
        rule = point.needle.rule(point, self._criterion)
        judgement = rule.judge(dwell, quiet)
        scale = judgement if judgement.value is not None else rule.judge(quiet, quiet)
        has_limit = scale.value is not None
        return [
            record.number,
            record.level_dbm,
            record.shift_hz // 1000,
            int(judgement.tripped),
            round(record.two_sigma_ua if self._is_two_sigma(point) else record.excursion_ua, 2),
            round(scale.floor, 2) if has_limit else None,
            round(scale.limit, 2) if has_limit else None,
            record.baseline.number,
            packed_samples(dwell),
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
    found = known(result)
    level = known_text(found, words)
    parts = [words(f"outcome.{found.word}"), level and f"{level} dBm"]
    if found.interval:
        parts += [f"95\xa0%: {interval_text(found, words)} dBm", words(f"cause.{result.cause}")]
    if limited_by and found.interval:
        parts.append(f"{words('column.limited_by')}: {words(f'limited_by.{limited_by}')}")
    if result.doubt:
        parts.append(f"{words('column.doubt')}: {words.recorded(result.doubt)}")
    return " · ".join(filter(None, parts))
