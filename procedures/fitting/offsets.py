"""The tables against offset: A1 and A2 ratios, and B1 corrections (SM.1009 Tables 2 to 5)."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from statistics import fmean

from procedures.fitting.constants import Constant, Nodes, Residual, Use
from procedures.fitting.linear import Datum, Equation, Slope, Solution, solve, with_calibration
from procedures.model.points import Point

LOPSIDED_DB = 1.0


def fit_ratios(data: Sequence[Datum], calibration_db: float) -> tuple[Nodes, list[Residual]]:
    """threshold = wanted level - ratio."""
    equations = [Equation(datum, size_khz(datum), known_db=datum.wanted_dbm) for datum in data]
    solution = _on_the_worse_side(equations, {})
    nodes = {
        khz: with_calibration(solution.constants[khz], calibration_db).scaled(-1)
        for khz in sorted(set(map(size_khz, data)))
    }
    return nodes, solution.residuals


def fit_corrections(data: Sequence[Datum]) -> tuple[Nodes, list[Residual]]:
    """threshold = that of the same case at Δf = 0 + correction. The calibration cancels.

    Products of two and of three signals differ in width, and the one table takes the worse.
    """
    centred = dict.fromkeys(case_of(d) for d in data if not size_khz(d) and not d.is_bound)
    usable = [datum for datum in data if case_of(datum) in centred]
    residuals = [Residual(d.observation, Use.NO_CENTRE) for d in data if case_of(d) not in centred]
    sizes_khz = sorted(set(map(size_khz, usable)) - {0.0})
    if not sizes_khz:
        return {}, residuals + [Residual(datum.observation, datum.use) for datum in usable]
    equations = [Equation(d, _entry(d), {case_of(d): 1.0}) for d in usable]
    solution = _on_the_worse_side(equations, dict.fromkeys(centred, Slope(0.0)))
    found = solution.constants
    nodes = {
        khz: min(
            (found[khz, n] for n in (2, 3) if (khz, n) in found), key=lambda c: c.value
        ).scaled(1)
        for khz in sizes_khz
    }
    return {0.0: Constant(0.0, 0.0), **nodes}, residuals + solution.residuals


def size_khz(datum: Datum) -> float:
    return abs(datum.observation.point.offset_hz or 0) / 1e3


def _entry(datum: Datum) -> Hashable | None:
    khz = size_khz(datum)
    return (khz, len(datum.observation.point.carriers_hz)) if khz else None


def case_of(datum: Datum) -> Hashable:
    point = datum.observation.point
    return point.wanted_hz, point.wanted_dbm, point.carriers_hz[:-1]


def _on_the_worse_side(equations: Sequence[Equation], slopes: Mapping[Hashable, Slope]) -> Solution:
    """The tables know only the size of an offset, and a mean would flatter a lopsided filter."""
    solution = solve(equations, slopes)
    sides: dict[int, list[Residual]] = defaultdict(list)
    for residual in solution.residuals:
        if residual.use is Use.THRESHOLD:
            sides[residual.observation.point.offset_hz or 0].append(residual)
    better_hz = {hz for hz in sides if -hz in sides and _is_better(sides[hz], sides[-hz])}
    if not better_hz:
        return solution

    def is_better(point: Point) -> bool:
        return point.offset_hz in better_hz

    worse = solve([e for e in equations if not is_better(e.datum.observation.point)], slopes)
    left_out = [
        Residual(each.observation, Use.BETTER_SIDE)
        for each in solution.residuals
        if is_better(each.observation.point)
    ]
    return Solution(worse.constants, worse.residuals + left_out, worse.log_likelihood)


def _is_better(side: Sequence[Residual], other: Sequence[Residual]) -> bool:
    """By over 1 dB, and by over twice the 95 % scatter of the two means."""
    lead_db = fmean(each.db or 0.0 for each in side) - fmean(each.db or 0.0 for each in other)
    scatter_db = math.hypot(
        *(each.observation.scatter_db / len(rows) for rows in (side, other) for each in rows)
    )
    return lead_db > max(LOPSIDED_DB, 2 * scatter_db)
