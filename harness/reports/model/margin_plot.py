"""The first page's plots: the margin over the ICAO limit against FM frequency."""

import math
from collections.abc import Iterator

from harness.reports.model.chart import Chart, Limit, Mark
from harness.reports.model.judged_run import JudgedRun
from harness.reports.text.words import Words
from procedures.judging.ruling import Part, part_of
from procedures.judging.verdict import Comparison, Verdict
from procedures.services.registry import SERVICES

HEIGHT = 190
_TICKS_MHZ = (88, 93, 98, 102, 104, 106, 107, 107.9)
_SERIES = {
    Part.B2: 1,
    Part.B1_TWO: 0,
    Part.B1_UNEQUAL: 0,
    Part.SCAN: 2,
    Part.FLAG: 3,
    Part.SQUELCH: 3,
}
_NAMES = {1: "mechanism.b2", 0: "mechanism.b1_two", 2: "plot.response"}


def _place(fm_mhz: float) -> float:
    return -math.sqrt(108.1 - fm_mhz)


def margin_charts(judged: JudgedRun, words: Words) -> Iterator[Chart]:
    ruling = judged.ruling
    checks = [each for each in ruling.limits.values() if part_of(each.point) is not Part.SCAN]
    checks += [*ruling.icao.values(), *ruling.flags.values(), *judged.responses]
    for service in ruling.services:
        if marks := _marks([each for each in checks if each.point.service == service]):
            shown, name = {mark.series for mark in marks}, words(f"service.{service}")
            own = words.about(service)
            names = _NAMES | {3: "part.squelch" if SERVICES[service].has_squelch else "part.flag"}
            yield Chart(
                name[0].upper() + name[1:],
                words("plot.fm_root"),
                words("plot.margin"),
                [(_place(mhz), words.number(mhz)) for mhz in _TICKS_MHZ],
                {number: words(key) for number, key in names.items() if number in shown},
                marks,
                [Limit("icao", own("plot.limit"), [(_place(87.5), 0), (_place(107.9), 0)])],
                height=HEIGHT,
            )


def _marks(checks: list[Comparison]) -> list[Mark]:
    """The least margin of each series at each frequency. A measured one is preferred to a bound."""
    least: dict[tuple[int, int], tuple[tuple[bool, bool, float], Mark]] = {}
    for each in checks:
        passes = each.verdict is Verdict.PASS
        mark = _mark(each)
        if mark is None or (passes and part_of(each.point) is Part.FLAG):
            continue
        # A search that never tripped says less than its limit check, which has a guard band.
        if mark.arrow > 0 and not each.point.is_check and mark.y <= 0 and passes:
            continue
        rank = (mark.y >= 0, mark.arrow > 0, mark.y)
        key = (mark.series, each.fm_hz)
        if key not in least or rank < least[key][0]:
            least[key] = rank, mark
    return [mark for _, mark in least.values()]


def _mark(each: Comparison) -> Mark | None:
    margin = each.margin
    place = (each.point.id, _SERIES[part_of(each.point)], _place(each.fm_hz / 1e6))
    if margin.value is not None:
        return Mark(*place, margin.value, margin.interval or (margin.value, margin.value))
    if margin.at_most is not None:
        return Mark(*place, margin.at_most, arrow=-1)
    return None if margin.above is None else Mark(*place, margin.above, arrow=1)
