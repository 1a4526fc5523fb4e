"""The level at which a VOR's audio changes, beside its threshold. It never enters the verdict."""

from collections.abc import Iterator, Sequence

from harness.reports.model.cautions import Caution
from harness.reports.model.phrases import (
    Listing,
    limit_tag,
    mechanism_text,
    tagged_text,
    where_text,
)
from harness.reports.text.words import Words
from procedures.judging.partners import Measured
from procedures.judging.verdict import icao_limit_dbm
from procedures.model.results import Level


def has_audio(each: Measured) -> bool:
    return (each.result.audio_threshold_dbm, each.result.audio_above_dbm) != (None, None)


def audio_cautions(measured: Sequence[Measured]) -> Iterator[Caution]:
    counts = {"audio_under_limit": 0, "audio_first": 0}
    for each in measured:
        audio_dbm, needle = each.result.audio_threshold_dbm, each.result.level
        if audio_dbm is not None and not each.result.doubt:
            limit_dbm = icao_limit_dbm(each.point)
            held_dbm = needle.above if needle.value is None else needle.value - 1
            counts["audio_under_limit"] += limit_dbm is not None and audio_dbm <= limit_dbm
            counts["audio_first"] += held_dbm is not None and audio_dbm <= held_dbm
    return (Caution(code, {"count": count}) for code, count in counts.items() if count)


def listing(measured: Sequence[Measured], words: Words) -> Listing:
    with_audio = list(filter(has_audio, measured))
    head = ("column.mechanism", "table.where", "column.audio_threshold_dbm")
    head_end = ("table.needle_threshold", "column.icao_limit_dbm")
    return Listing(
        words("table.audio"),
        tuple(map(words.about(each.point.service for each in with_audio), (*head, *head_end))),
        [_row(each, words) for each in with_audio],
        words("table.about_audio"),
        tuple(each.point.id for each in with_audio),
    )


def _row(each: Measured, words: Words) -> tuple[str, ...]:
    result, limit_dbm = each.result, icao_limit_dbm(each.point)
    audio = Level(
        "doubt" if result.doubt else "", result.audio_threshold_dbm, result.audio_above_dbm
    )
    return (
        mechanism_text(each.point, words),
        where_text(each.point, words),
        tagged_text(audio, words),
        f"{tagged_text(result.level, words)} {limit_tag(each, words)}".strip(),
        "" if limit_dbm is None else words.number(limit_dbm, ".1f"),
    )
