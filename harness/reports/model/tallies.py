"""What a detector counted or heard: as rows for programs, and packed small for the page."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from harness.journal.run import RunRecord
from harness.reports.text.words import Words
from procedures.measure.indicator import Decision, Taken, Tally
from procedures.model.points import LimitResult, Point, Purpose
from procedures.services.audio_readings import mean_db
from procedures.services.ils_vor.audio_level import CHANGE_DB

READING_COLUMNS = ("sent", "failed", "audio_db", "open_share")
TALLY_COLUMNS = (
    *("point_id", "detector", "role", "level_dbm", "f1_mhz", "cause", *READING_COLUMNS),
    *("measure", "tone_v", "sinad_db", "rest_v", "rest_sinad_db"),
)
MOST_ROWS = 80
_DECADES = (-2, -1, 0, 1, 2, 3)  # of failures in 1,000. The first stands for none


@dataclass(frozen=True)
class _Read:
    """A tally, judged against the baseline that came before it."""

    detector: str
    taken: Taken
    decision: Decision

    @property
    def measure(self) -> str | None:
        """Of audio: a look, or audio that mutes with the tone off, is judged by SINAD."""
        tally = self.taken.tally
        if self.detector != "audio" or self.decision.cause == "muted":
            return None
        ratio_db = mean_db(tally.tone_v) - mean_db(tally.rest_v) if tally.rest_v else math.nan
        return "sn" if math.isclose(self.decision.figure, ratio_db) else "sinad"

    @property
    def readings(self) -> dict[str, float]:
        tally, figure = self.taken.tally, self.decision.figure
        if self.detector == "messages":
            return {"sent": tally.sent, "failed": tally.failed}
        if self.detector == "squelch":
            return {"open_share": round(figure, 3)}
        return {} if self.decision.cause == "muted" else {"audio_db": round(figure, 2)}

    @property
    def height(self) -> float:
        """On the page's plot."""
        figure = self.decision.figure
        if self.detector == "messages":
            return math.log10(max(1000 * figure, 10 ** _DECADES[0]))
        return 100 * figure if self.detector == "squelch" else figure

    def text(self, words: Words) -> str:
        tally, figure = self.taken.tally, self.decision.figure
        return words(
            "tally.muted" if self.decision.cause == "muted" else f"tally.{self.detector}",
            sent=tally.sent,
            failed=tally.failed,
            measure=self.measure and words(f"audio.{self.measure}"),
            db=figure,
            opened=round(figure * len(tally.rest_v)),
            count=len(tally.rest_v),
        )


def _reads(run: RunRecord, point: Point, looks: bool = True) -> Iterator[_Read]:
    """Without `looks`, the very last is still given."""
    detector, baseline = point.spec.detector(point, run.method), Tally()
    own = run.taken.get(point.id, [])
    for taken in own if detector else ():
        assert detector
        if taken.role == "baseline":
            baseline = taken.tally
        if looks or taken.role != "look" or taken is own[-1]:
            yield _Read(detector.name, taken, detector.judge(taken.tally, baseline))


def _f1_hz(point: Point, taken: Taken) -> int | None:
    """A control has other carriers, which the journal does not name."""
    return point.carriers_hz[0] + taken.shift_hz if taken.role in ("look", "dwell") else None


def tally_rows(run: RunRecord) -> Iterator[dict[str, Any]]:
    for point in map(run.points.__getitem__, run.taken):
        for each in _reads(run, point):
            taken, f1_hz = each.taken, _f1_hz(point, each.taken)
            yield {
                "point_id": point.id,
                "detector": each.detector,
                "f1_mhz": f1_hz and f1_hz / 1e6,
                "measure": each.measure,
                **{key: getattr(taken, key) for key in ("role", "level_dbm", "cause")},
                **{
                    key: getattr(taken.tally, key)
                    for key in ("tone_v", "sinad_db", "rest_v", "rest_sinad_db")
                },
                **each.readings,
            }


def hold_readings(run: RunRecord, point: Point, hold: LimitResult) -> dict[str, float]:
    """Of the last dwell at the level that was held, or that tripped."""
    tripped = hold.held_dbm is None
    due = ("dwell", hold.fm_hz, hold.tripped_dbm if tripped else hold.held_dbm, tripped)
    own = [
        each
        for each in _reads(run, point, looks=False)
        if ((t := each.taken).role, _f1_hz(point, t), t.level_dbm, t.tripped) == due
    ]
    return own[-1].readings if own else {}


def drawing(run: RunRecord, point: Point, words: Words) -> dict[str, Any]:
    """For point.js. A scan's looks are only counted, and a sound baseline is given once."""
    is_scan = point.purpose is Purpose.SCAN
    reads = list(_reads(run, point, looks=not is_scan))
    name = reads[0].detector
    listed = reads[:1] + [e for e in reads[1:] if e.taken.role != "baseline" or e.taken.tripped]
    notes = []
    if is_scan:
        looks = [each.tripped for each in run.taken[point.id] if each.role == "look"]
        notes.append(words("tally.scan", count=len(looks), tripped=sum(looks)))
    if len(listed) > MOST_ROWS:
        notes.append(words("tally.more", shown=MOST_ROWS, count=len(listed)))
    marks = dict.fromkeys(
        (
            f1_hz / 1e6 if is_scan else each.taken.level_dbm,
            round(each.height, 2),
            int(each.taken.tripped),
            int(each.taken.role == "dwell"),
        )
        for each in listed
        if (f1_hz := _f1_hz(point, each.taken))
    )
    change_db = math.copysign(CHANGE_DB, max((each.height for each in reads), key=abs))
    limits = {"messages": 0, "audio": run.method.audio.threshold_db, "audio_level": change_db}
    head = ("tally.role", *["column.fm_mhz"] * is_scan, "point.level", "tally.reading")
    return {
        "head": [words(key) for key in (*head, "column.outcome")],
        "rows": ["|".join(_row(point, each, words)) for each in listed[-MOST_ROWS:]],
        "note": " ".join(notes),
        "marks": list(marks),
        "across": words("column.fm_mhz" if is_scan else "point.level"),
        "axis": words(f"tally.{name}_axis"),
        "decades": _DECADES if name == "messages" else None,
        "limit": limits.get(name),
        "key": words("tally.key"),
    }


def _row(point: Point, each: _Read, words: Words) -> list[str]:
    taken, f1_hz = each.taken, _f1_hz(point, each.taken)
    found = words("tally.unsound" if taken.role == "baseline" else "point.tripped")
    return [
        words(f"tally.{taken.role}"),
        *[words.mhz(f1_hz) if f1_hz else ""] * (point.purpose is Purpose.SCAN),
        "" if taken.level_dbm is None else words.number(taken.level_dbm),
        each.text(words),
        f"●\xa0{found}" if taken.tripped else "○",
    ]
