"""Every reading that is not a needle's: as rows for programs, and packed small for the page."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

from harness.journal.codec import UNSOUND
from harness.journal.run import RunRecord
from harness.reports.text.words import Words
from procedures.measure.indicator import Indicator
from procedures.measure.service import indicator_of, service_of
from procedures.model.dwell import Baseline, BaselineRole, Role
from procedures.model.points import Point, Purpose
from procedures.model.results import LimitResult
from procedures.sm1140.deviation import NEEDLE

READING_COLUMNS = ("sent", "failed", "audio_db", "open_share")
_LISTS = ("tone_v", "sinad_db", "rest_v", "rest_sinad_db")
TALLY_COLUMNS = (
    *("point_id", "detector", "role", "level_dbm", "f1_mhz", "cause", *READING_COLUMNS),
    *("measure", *_LISTS),
)
MOST_ROWS = 80


@dataclass(frozen=True)
class _Tally:
    """A dwell or a baseline. A control has no `f1_hz`: the journal does not name its carriers."""

    indicator: Indicator[Any]
    role: str
    reading: Any
    baseline: Any
    cause: str | None
    level_dbm: float | None = None
    f1_hz: int | None = None

    @cached_property
    def columns(self) -> dict[str, Any]:
        return self.indicator.columns(self.reading, self.baseline)

    @cached_property
    def plotted(self) -> tuple[float, float | None]:
        return self.indicator.plotted(self.indicator.judge(self.reading, self.baseline))

    def text(self, words: Words) -> str:
        if self.columns:
            return words(f"tally.{self.indicator.name}", **self.columns)
        cause = self.indicator.judge(self.reading, self.baseline).cause
        return words(f"tally.{cause}") if words.has(f"tally.{cause}") else ""


def _tallies(run: RunRecord, point: Point) -> Iterator[_Tally]:
    indicators = {each.name: each for each in service_of(point).indicators(point, run.method)}
    for each in (each for each in run.attempt(point.id).readings if each.indicator != NEEDLE):
        indicator = indicators[each.indicator]
        if isinstance(each, Baseline):
            cause = UNSOUND if each.role is BaselineRole.REJECTED else None
            yield _Tally(indicator, "baseline", each.reading, each.reading, cause)
            continue
        yield _Tally(
            indicator,
            each.role.value,
            each.reading,
            each.baseline.reading,
            cast(str | None, each.recorded.get("cause")),
            each.level_dbm if math.isfinite(each.level_dbm) else None,
            None if each.role is Role.CONTROL else point.carriers_hz[0] + each.shift_hz,
        )


def tally_rows(run: RunRecord) -> Iterator[dict[str, Any]]:
    for point in map(run.points.__getitem__, run.attempts):
        for each in _tallies(run, point):
            yield {
                "point_id": point.id,
                "detector": each.indicator.name,
                "f1_mhz": each.f1_hz and each.f1_hz / 1e6,
                "measure": None,
                **{key: getattr(each, key) for key in ("role", "level_dbm", "cause")},
                **{key: getattr(each.reading, key, ()) for key in _LISTS},
                **each.columns,
            }


def hold_readings(run: RunRecord, point: Point, hold: LimitResult) -> dict[str, Any]:
    """The figures of the last dwell at the level that the receiver withstood, or that tripped."""
    tripped = hold.held_dbm is None
    due = (
        hold.fm_hz - point.carriers_hz[0],
        hold.tripped_dbm if tripped else hold.held_dbm,
        tripped,
    )
    indicator = indicator_of(point, run.method)
    dwells = run.whole_dwells(point.id) if indicator.name != NEEDLE else []
    own = [each for each in dwells if (each.shift_hz, each.level_dbm, each.tripped) == due]
    return indicator.columns(own[-1].reading, own[-1].baseline.reading) if own else {}


def drawing(run: RunRecord, point: Point, words: Words) -> dict[str, Any] | None:
    """The data for point.js. A scan's looks are only counted. One valid baseline is listed."""
    is_scan, every = point.purpose is Purpose.SCAN, list(_tallies(run, point))
    if not every:
        return None
    listed = every[:1] + [
        each
        for each in every[1:]
        if each.role != "baseline" or each.cause
        if each.role != "look" or not is_scan or each is every[-1]
    ]
    notes = []
    if is_scan:
        looks = [bool(each.cause) for each in every if each.role == "look"]
        notes.append(words("tally.scan", count=len(looks), tripped=sum(looks)))
    if len(listed) > MOST_ROWS:
        notes.append(words("tally.more", shown=MOST_ROWS, count=len(listed)))
    marks = dict.fromkeys(
        (
            each.f1_hz / 1e6 if is_scan else each.level_dbm,
            round(each.plotted[0], 2),
            int(bool(each.cause)),
            int(each.role == "dwell"),
        )
        for each in listed
        if each.f1_hz
    )
    indicator, furthest = every[0].indicator, max(listed, key=lambda each: abs(each.plotted[0]))
    head = ("tally.role", *["column.fm_mhz"] * is_scan, "point.level", "tally.reading")
    return {
        "head": [words(key) for key in (*head, "column.outcome")],
        "rows": ["|".join(_row(each, is_scan, words)) for each in listed[-MOST_ROWS:]],
        "note": " ".join(notes),
        "marks": list(marks),
        "across": words("column.fm_mhz" if is_scan else "point.level"),
        "axis": words(f"tally.{indicator.name}_axis"),
        "decades": indicator.plot_decades,
        "limit": furthest.plotted[1],
        "key": words("tally.key"),
    }


def _row(each: _Tally, is_scan: bool, words: Words) -> list[str]:
    found = words("tally.unsound" if each.role == "baseline" else "point.tripped")
    return [
        words(f"tally.{each.role}"),
        *[words.mhz(each.f1_hz) if each.f1_hz else ""] * is_scan,
        "" if each.level_dbm is None else words.number(each.level_dbm),
        each.text(words),
        f"●\xa0{found}" if each.cause else "○",
    ]
