"""What each plot of the report holds."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

from harness.reports.model.chart import Chart, Limit, Mark, round_ticks
from harness.reports.model.grids import LEVELS_ACROSS, in_groups
from harness.reports.model.judged_run import JudgedRun
from harness.reports.model.tables import WantedLevel, in_order
from harness.reports.text.words import Words
from instruments.quantities import to_hz
from procedures.criteria import sm1009
from procedures.criteria.curve import Curve
from procedures.judging.partners import Measured, shown
from procedures.judging.verdict import is_judged_at
from procedures.model.points import Mechanism, Point, Purpose, TestKind
from procedures.model.results import Level, Outcome
from procedures.services.registry import SERVICES
from procedures.sm1140.matrix import point_of

_FM_TICKS_MHZ = (88, 98, 104, 106, 107, 107.5, 107.9)
_FM_LINE_HZ = [to_hz(tenths / 10) for tenths in (*range(880, 1040, 5), *range(1040, 1080))]


@dataclass(frozen=True)
class _Panel:
    """One mechanism and one service, at up to four wanted levels."""

    title: str
    service: str
    measured: list[Measured]
    series: dict[WantedLevel, int]
    words: Words

    @property
    def planning_dbm(self) -> float:
        """The wanted level for which a planning limit is drawn."""
        reference_dbm = SERVICES[self.service].reference_dbm
        return min(filter(None, self.series), key=lambda dbm: abs(dbm - reference_dbm), default=0)

    @property
    def has_planning(self) -> bool:
        return bool(self.words.term("planner"))

    @property
    def icao_applies(self) -> bool:
        return any(is_judged_at(SERVICES[self.service], dbm) for dbm in self.series)

    @property
    def icao_label(self) -> str:
        return self.words("plot.icao", level=SERVICES[self.service].reference_dbm)

    def marks(self, x: Callable[[Point], float], y: Callable[[Measured], Level]) -> list[Mark]:
        marks = (
            _mark(each, self.series[each.point.wanted_dbm], x(each.point), y(each))
            for each in self.measured
        )
        return [mark for mark in marks if mark]

    def chart(
        self,
        labels: tuple[str, str],
        x_ticks: Sequence[tuple[float, str]],
        marks: list[Mark],
        limits: list[Limit],
        note: str = "",
    ) -> Chart:
        words = self.words
        series = {
            number: words("plot.squelch") if dbm is None else f"{words.number(dbm)} dBm"
            for dbm, number in self.series.items()
        }
        drawn = [
            limit for limit in limits if limit.line and (limit.kind == "icao" or self.has_planning)
        ]
        x_label, y_label = map(words, labels)
        return Chart(
            self.title, x_label, y_label, x_ticks, series, marks, drawn, note and words(note)
        )


def charts(judged: JudgedRun, words: Words) -> Iterator[Chart]:
    drawable = [
        each
        for each in judged.measured
        if each.point.purpose is Purpose.THRESHOLD
        and each.result.outcome not in (Outcome.SKIPPED, Outcome.SPURIOUS)
    ]
    for mechanism, drawers in _DRAWERS.items():
        of_mechanism = [each for each in drawable if each.point.mechanism is mechanism]
        for service, title, own in _by_limit(mechanism, of_mechanism, words):
            for levels_dbm in in_groups(in_order(each.point.wanted_dbm for each in own)):
                drawn = [each for each in own if each.point.wanted_dbm in levels_dbm]
                panel = _Panel(
                    title, service, drawn, _series(service, levels_dbm), words.about(service)
                )
                for chart in (draw(panel) for draw in drawers):
                    if mechanism is Mechanism.A2 and judged.run.has_notches:
                        chart = replace(chart, note=f"{chart.note} {words('table.about_notches')}")
                    if chart.marks:
                        yield chart


def _by_limit(
    mechanism: Mechanism, measured: Sequence[Measured], words: Words
) -> Iterator[tuple[str, str, list[Measured]]]:
    """Group the points into plots. A service's channels share a plot if they share a limit."""
    for service in SERVICES:
        title = words(f"plot.{mechanism}", service=words(f"service.{service}"))
        groups: dict[object, list[Measured]] = {}
        for each in (each for each in measured if each.point.service == service):
            line = _limit_line(service, each.point.wanted_hz, TestKind.B2)
            groups.setdefault(line if mechanism is Mechanism.B2 else None, []).append(each)
        for own in groups.values():
            channels = words.join(map(words.mhz, sorted({each.point.wanted_hz for each in own})))
            named = words("plot.channels", title=title, channels=channels)
            yield service, named if len(groups) > 1 else title, own


def _on_the_line(
    service: str, wanted_hz: int, test: TestKind, wanted_dbm: WantedLevel
) -> list[Point]:
    """Points of this test with f1 stepped across the band, for drawing a limit line."""
    return [
        point_of(
            SERVICES[service],
            wanted_hz,
            test,
            wanted_dbm,
            (hz, 2 * hz - wanted_hz) if test is TestKind.B1 else (hz,),
        )
        for hz in _FM_LINE_HZ
    ]


@cache
def _limit_line(service: str, wanted_hz: int, test: TestKind) -> tuple[tuple[int, float], ...]:
    return tuple(
        (point.carriers_hz[0], limit_dbm)
        for point in _on_the_line(service, wanted_hz, test, None)
        if (limit_dbm := point.spec.limit_dbm(point)) is not None
    )


def _series(service: str, levels_dbm: Sequence[WantedLevel]) -> dict[WantedLevel, int]:
    """The series of each wanted level. A standard level has the same one in every report."""
    standard = SERVICES[service].wanted_dbm[:LEVELS_ACROSS]
    order: Sequence[WantedLevel] = standard if set(levels_dbm) <= set(standard) else levels_dbm
    return {dbm: order.index(dbm) for dbm in levels_dbm}


def _mark(measured: Measured, series: int, x: float, found: Level) -> Mark | None:
    point, ends = measured.point, (found.value, found.above, found.at_most)
    if measured.result.doubt:
        y = next((each for each in ends if each is not None), None)
        return None if y is None else Mark(point.id, series, x, y, doubted=True)
    if found.value is not None and found.at_least:
        return Mark(point.id, series, x, found.value, arrow=1)
    if found.value is not None:
        unsure = measured.limited_by == "unknown"
        return Mark(point.id, series, x, found.value, found.interval, arrow=int(unsure))
    if found.above is not None:
        span = None if found.at_most is None else (found.above, found.at_most)
        return Mark(point.id, series, x, found.above, span, arrow=1)
    return None if found.at_most is None else Mark(point.id, series, x, found.at_most, arrow=-1)


def _offset_khz(point: Point) -> float:
    return (point.offset_hz or 0) / 1e3


def _offset_ticks(xs: Sequence[float], words: Words) -> list[tuple[float, str]]:
    return [(x, words.number(x)) for x in round_ticks(min(xs), max(xs), 7)]


def _both_sides(curve: Curve) -> list[tuple[float, float]]:
    return sorted({(sign * khz, db) for khz, db in curve.points for sign in (-1, 1)})


def _decades(point: Point) -> float:
    return math.log10(point.delta_f3 or 1.0)


def _fm_place(fm_hz: int) -> float:
    # On a linear axis, half of the test frequencies would share the last millimetres.
    return -math.log10(108.1 - fm_hz / 1e6)


def _fm_ticks(words: Words) -> list[tuple[float, str]]:
    return [(_fm_place(to_hz(mhz)), words.number(mhz)) for mhz in _FM_TICKS_MHZ]


def _delta_f3_ticks(panel: _Panel) -> list[tuple[float, str]]:
    xs = [_decades(each.point) for each in panel.measured]
    return [(x, panel.words.number(10**x)) for x in round_ticks(min(xs), max(xs))]


def _b1(panel: _Panel) -> Chart:
    """B1 against Δf³ (§5.3.4.1 a). No limit is drawn, since it differs between channels."""
    labels, marks = ("column.delta_f3", "plot.equisignal"), panel.marks(_decades, shown)
    return panel.chart(labels, _delta_f3_ticks(panel), marks, [], "plot.about_b1")


def _b1_against_f1(panel: _Panel) -> Chart:
    lowest_hz = min(to_hz(98), *(each.point.carriers_hz[0] for each in panel.measured))
    whole = _limit_line(panel.service, panel.measured[0].point.wanted_hz, TestKind.B1)
    line = [(_fm_place(hz), dbm) for hz, dbm in whole if hz >= lowest_hz]
    limits = [Limit("icao", panel.icao_label, line * panel.icao_applies)]
    marks = panel.marks(lambda point: _fm_place(point.carriers_hz[0]), shown)
    ticks = _fm_ticks(panel.words)[1:]
    return panel.chart(("plot.f1", "plot.equisignal"), ticks, marks, limits, "plot.about_f1")


def _b1_over_planning(panel: _Panel) -> Chart:
    def margin(measured: Measured) -> Level:
        limit_dbm = measured.point.spec.planning_limit_dbm(measured.point)
        return Level("") if limit_dbm is None else shown(measured).less(limit_dbm)

    ticks, marks = _delta_f3_ticks(panel), panel.marks(_decades, margin)
    zero = Limit("planning", panel.words("plot.planning"), [(ticks[0][0], 0), (ticks[-1][0], 0)])
    labels = ("column.delta_f3", "plot.planning_margin")
    return panel.chart(labels, ticks, marks, [zero], "plot.about_planning_margin")


def _b2(panel: _Panel) -> Chart:
    words, test = panel.words, (panel.service, panel.measured[0].point.wanted_hz, TestKind.B2)
    icao_line = [(_fm_place(hz), dbm) for hz, dbm in _limit_line(*test)] * panel.icao_applies
    planning = [
        (_fm_place(point.carriers_hz[0]), dbm)
        for point in _on_the_line(*test, panel.planning_dbm)
        if (dbm := point.spec.planning_limit_dbm(point)) is not None
    ]
    limits = [
        Limit("icao", panel.icao_label, icao_line),
        Limit("planning", words("plot.planning_at", level=panel.planning_dbm), planning),
    ]
    marks = panel.marks(lambda point: _fm_place(point.carriers_hz[0]), shown)
    return panel.chart(("plot.fm", "column.threshold_dbm"), _fm_ticks(words), marks, limits)


def _ratios(panel: _Panel, line: Sequence[tuple[float, float]]) -> Chart:
    """Protection ratios: the wanted level less the threshold, so a bound points the other way."""
    if None in panel.series:  # a squelch has no ratio
        marks = panel.marks(_offset_khz, shown)
        ticks = _offset_ticks([_offset_khz(each.point) for each in panel.measured], panel.words)
        return panel.chart(("column.offset_khz", "column.threshold_dbm"), ticks, marks, [])
    below_wanted = panel.marks(_offset_khz, lambda m: shown(m).less(m.point.wanted_dbm or 0.0))
    marks = [
        replace(m, y=-m.y, arrow=-m.arrow, span=m.span and (-m.span[1], -m.span[0]))
        for m in below_wanted
    ]
    ticks = _offset_ticks([*(m.x for m in marks), *(x for x, _ in line)], panel.words)
    limits = [Limit("planning", panel.words("plot.planning"), line)]
    labels = ("column.offset_khz", "column.protection_ratio_db")
    return panel.chart(labels, ticks, marks, limits, "plot.about_ratio")


def _offset(panel: _Panel) -> Chart:
    def case(point: Point) -> tuple[object, ...]:
        return point.wanted_only, point.carriers_hz[:-1], point.modulated

    centres = {
        case(m.point): m.result
        for m in panel.measured
        if not (m.point.offset_hz or m.is_bound or m.result.doubt)
    }

    def correction(measured: Measured) -> Level:
        centre = centres.get(case(measured.point))
        if centre is None or centre.threshold_dbm is None:
            return Level("")
        found = shown(measured).less(centre.threshold_dbm)
        if found.value is None:
            return found
        # The calibration is common to both thresholds, so only their scatter counts.
        scatter_db = math.hypot(measured.result.scatter_db or 0.0, centre.scatter_db or 0.0)
        scatter_db *= bool(measured.point.offset_hz)
        middle_db = (measured.result.crossing_dbm or 0.0) - (centre.crossing_dbm or 0.0)
        ends_db = (middle_db - scatter_db, found.value, middle_db + scatter_db)
        return replace(found, interval=(min(ends_db), max(ends_db)))

    marks, line = panel.marks(_offset_khz, correction), _both_sides(sm1009.OFFSET_CORRECTIONS_1998)
    ticks = _offset_ticks([*(m.x for m in marks), *(x for x, _ in line)], panel.words)
    limits = [Limit("planning", panel.words("plot.planning"), line)]
    return panel.chart(("column.offset_khz", "plot.correction"), ticks, marks, limits)


_DRAWERS: dict[Mechanism, list[Callable[[_Panel], Chart]]] = {
    Mechanism.B1_TWO: [_b1, _b1_against_f1],
    Mechanism.B1_THREE: [_b1, _b1_over_planning],
    Mechanism.B2: [_b2],
    Mechanism.B1_OFFSET: [_offset],
    Mechanism.A1: [lambda panel: _ratios(panel, _both_sides(sm1009.A1_RATIOS))],
    Mechanism.A2: [lambda panel: _ratios(panel, sm1009.A2_RATIOS.points)],
}
