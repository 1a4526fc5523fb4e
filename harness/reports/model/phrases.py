"""Short texts for points, thresholds and margins."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from harness.reports.text.words import Words
from procedures.judging.partners import Measured
from procedures.judging.ruling import part_of
from procedures.judging.verdict import Comparison
from procedures.measure.mechanism import LimitedBy
from procedures.model.points import Point, Purpose, TestKind
from procedures.model.results import Level


@dataclass(frozen=True)
class Listing:
    """A plain table. `point_ids` has one for each row, or none."""

    title: str
    head: tuple[str, ...]
    rows: list[tuple[str, ...]]
    note: str = ""
    point_ids: tuple[str, ...] = ()


def known_text(found: Level, words: Words, spec: str = "g") -> str:
    """A level as text. A bound always has its sign, so that it cannot be read as a value."""
    if found.value is not None:
        return "≥\xa0" * found.at_least + words.number(found.value, spec)
    ends = ((">", found.above), ("≤", found.at_most))
    return " ".join(f"{sign}\xa0{words.number(db, spec)}" for sign, db in ends if db is not None)


def tagged_text(found: Level, words: Words) -> str:
    return f"{known_text(found, words)} {tag(found, words)}".strip()


def tag(found: Level, words: Words) -> str:
    key = f"tag.{found.word}"
    return words(key) if words.has(key) else ""


def limit_tag(measured: Measured, words: Words) -> str:
    """A tag for what set a threshold, if that may not be the mechanism of its table."""
    if measured.result.doubt:
        return words("tag.doubt")
    limited_by, in_pair = measured.limited_by, measured.point.test is TestKind.A2
    if limited_by is None or measured.result.threshold_dbm is None:
        return ""
    if limited_by is LimitedBy.UNKNOWN:
        return words("tag.cause_unknown")
    if limited_by is LimitedBy.SPURIOUS:
        return words("tag.spurious")
    return limited_by.upper() if measured.is_bound or in_pair else ""


def derived_text(measured: Measured, words: Words) -> str:
    """A threshold's protection ratio, or its difference from Δf = 0. A bound has its sign."""
    if measured.protection_ratio_db is not None:
        return "≤\xa0" * measured.is_bound + words.number(measured.protection_ratio_db)
    if measured.difference_db is None or (measured.is_bound and measured.centre_is_bound):
        return ""
    sign = "≥\xa0" * measured.is_bound + "≤\xa0" * measured.centre_is_bound
    return sign + words.number(measured.difference_db, "+g")


def interval_text(found: Level, words: Words, spec: str = ".1f") -> str:
    return " … ".join(words.number(end, spec) for end in found.interval or ())


def _level_text(point: Point, words: Words) -> str:
    if point.wanted_dbm is None:
        return words("table.no_wanted")
    return f"{words.number(point.wanted_dbm)}\xa0dBm"


def _carriers_text(point: Point, words: Words, response_hz: int | None) -> str:
    if point.purpose is Purpose.SCAN:
        return (
            words.mhz(response_hz) if response_hz else words.about(point.service)("table.fm_band")
        )
    return "\xa0/\xa0".join(map(words.mhz, point.carriers_hz))


def _particulars(point: Point, words: Words, marked: bool) -> str:
    text = ""
    if point.offsets_db:
        f1_db, f2_db = point.offsets_db
        text += f" ({words('table.offsets', f1=f1_db, f2=f2_db)})"
    if point.test is TestKind.A2 and not point.modulated:
        text += f" {words('table.unmodulated')}"
    if marked and point.purpose is Purpose.SPOT_CHECK:
        text += f" ({words('purpose.spot_check')})"
    return text


def where_text(
    point: Point, words: Words, marked: bool = True, response_hz: int | None = None
) -> str:
    """A point as `localizer 108.1, −86 dBm · 107.9 / 107.7`. `marked` labels a spot check."""
    channel = f"{words(f'service.{point.service}')} {words.channel(point.channel)}"
    carriers = _carriers_text(point, words, response_hz) + _particulars(point, words, marked)
    return f"{words.join([channel, _level_text(point, words)])} · {carriers}"


def place_text(check: Comparison, words: Words) -> str:
    """As `where_text`, with a scan's response in place of its band."""
    return where_text(check.point, words, response_hz=check.fm_hz if check.hold else None)


def place_in_words(check: Comparison, words: Words) -> str:
    """A point's conditions with their units, for use in a sentence."""
    point = check.point
    return words(
        "trip.place_alone" if point.wanted_dbm is None else "trip.place",
        service=words(f"service.{point.service}"),
        wanted=words.channel(point.channel),
        level=_level_text(point, words),
        fm=_carriers_text(point, words, check.fm_hz if check.hold else None),
    ) + _particulars(point, words, marked=True)


def mechanism_text(point: Point, words: Words) -> str:
    if point.is_check:
        return words(f"part.{part_of(point)}")
    return words(f"mechanism.{point.mechanism}")


def time_text(iso_time: str) -> str:
    """The date and time, with the UTC offset of the bench."""
    return f"{iso_time[:10]} {iso_time[11:16]} UTC{iso_time[19:].removesuffix('+00:00')}"


def work_text(totals: Mapping[str, Any]) -> str:
    """The counts of points, dwells and limit checks, from a plan's totals or a run's summary."""
    points = f"{totals['points']:,} points, {totals['dwells']:,} dwells"
    if not totals["limit_checks"]:
        return points
    return ", ".join(
        [points] * bool(totals["points"]) + [f"{totals['limit_checks']:,} limit checks"]
    )
