"""A run with its verdict, and with every list of points that an output shows, chosen once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from harness.journal.run import RunRecord
from harness.reports.model import basis
from harness.reports.model.bench_facts import bench_cautions, bench_facts, noise_that_harms
from harness.reports.model.cautions import Caution, cautions
from harness.reports.model.tables import Table, build_tables
from harness.reports.model.vor_audio import audio_cautions
from instruments.notes import Note
from procedures.judging.partners import Measured, compare_partners
from procedures.judging.rejudge import rejudge, sound_dwells
from procedures.judging.requirements import BenchFacts, requirements
from procedures.judging.ruling import RunVerdict, judge
from procedures.judging.verdict import (
    Comparison,
    Verdict,
    as_lower_bound,
    badness,
    compare_by_other_rules,
    compare_limit_result,
)
from procedures.measure.audit import audit
from procedures.measure.controls import control_dwells
from procedures.measure.method import CriterionName, Method
from procedures.measure.service import indicator_of
from procedures.model.points import Purpose
from procedures.services.registry import SERVICES


@dataclass(frozen=True)
class JudgedRun:
    """A run and its verdict. `failed` and `undecided` start with the worst point."""

    run: RunRecord
    method: Method  # the run's own, with another criterion if the samples were judged again
    measured: list[Measured]
    ruling: RunVerdict
    failed: list[Comparison]
    undecided: list[Comparison]
    responses: list[Comparison]  # all that the scans found
    tables: list[Table]
    cautions: list[Caution]
    audit_faults: list[Note]


def judge_run(run: RunRecord, criterion: CriterionName | None = None) -> JudgedRun:
    """Judge a run. With a `criterion` other than the run's own, its samples are judged again."""
    method = run.method.model_copy(update={"criterion": criterion or run.method.criterion})
    measured, bench = measured_points(run, method), bench_facts(run)
    faults = [
        Note("of_point", "{point}: {fault}", point=point_id, fault=fault)
        for point_id in run.results
        for fault in audit(run, point_id, run.method)
    ]
    ruling = _run_verdict(run, method, measured, bench)
    found = [
        *cautions(run, measured, faults, ruling, method.criterion),
        *basis.service_cautions(run.points.values(), run.method, run.results),
        *audio_cautions(measured),
        *bench_cautions(run, bench, ruling),
        *noise_that_harms(run, bench, ruling),
    ]
    responses = list(_responses(run, ruling))
    has_cuadros = any(point.spec.is_in_sm1140 for point in run.points.values())
    return JudgedRun(
        run,
        method,
        measured,
        ruling,
        _failed(ruling, responses),
        _with_verdict(ruling, Verdict.INCONCLUSIVE),
        responses,
        build_tables(measured, run.has_notches, has_cuadros),
        sorted(found, key=lambda caution: not caution.grave),
        faults,
    )


def measured_points(run: RunRecord, method: Method) -> list[Measured]:
    """The finished points, without the limit checks, in the Recommendation's order."""
    points = [point for point in run.points.values() if not point.is_check]
    is_own = method.criterion == run.method.criterion
    results = run.results if is_own else rejudge(run, method, run.uncertainty_db)
    controls = control_dwells(run, points, method)
    return compare_partners(points, results, method.significant_db, controls)


def _run_verdict(
    run: RunRecord, method: Method, measured: Sequence[Measured], bench: BenchFacts
) -> RunVerdict:
    finished = [(each.point, each.result) for each in measured]
    checks = (point for point in run.points.values() if point.is_check and point.id in run.results)
    finished += [(point, run.results[point.id]) for point in checks]
    required = requirements([SERVICES[name] for name in run.services], run, run.method, bench)
    # An older journal does not say which services lost all their checks for want of an instrument.
    complete = run.complete and not run.header["rig"].get("impossible")
    ruling = judge(finished, complete, bench.uncertainty_db, run.services, required)
    bounds = {each.point.id for each in measured if each.is_bound}

    def with_bounds(own: dict[str, Comparison], can_fail: bool) -> dict[str, Comparison]:
        return own | {key: as_lower_bound(own[key], can_fail) for key in own if key in bounds}

    return replace(
        ruling,
        icao=with_bounds(ruling.icao, can_fail=True),
        planning=with_bounds(ruling.planning, can_fail=False),
        other_rules={each.point.id: each for each in _by_other_rules(run, method, ruling)},
    )


def _by_other_rules(run: RunRecord, method: Method, ruling: RunVerdict) -> Iterator[Comparison]:
    for each in ruling.icao.values():
        if each.verdict is not Verdict.FAIL and not run.results[each.point.id].doubt:
            indicator = indicator_of(each.point, method)
            dwells, every = sound_dwells(run, each.point, indicator), indicator.at_a_limit()
            found = compare_by_other_rules(
                each.point, dwells, every, each.limit_dbm, run.uncertainty_db
            )
            yield from [found] if found else ()


def _responses(run: RunRecord, ruling: RunVerdict) -> Iterator[Comparison]:
    for point in (each.point for each in ruling.limits.values()):
        result = run.results[point.id]
        for found in (result.holds or ()) if point.purpose is Purpose.SCAN else ():
            yield compare_limit_result(point, result, found, run.uncertainty_db)


def _with_verdict(ruling: RunVerdict, verdict: Verdict) -> list[Comparison]:
    """The comparisons with this verdict, without any that repeat the same conditions."""
    distinct: dict[object, Comparison] = {}
    for each in ruling.judged:
        if each.verdict is verdict:
            point = each.point
            key = (point.channel, point.wanted_dbm, each.fm_hz, point.carriers_hz[1:])
            distinct.setdefault((*key, point.offsets_db), each)
    return list(distinct.values())


def _failed(ruling: RunVerdict, responses: Sequence[Comparison]) -> list[Comparison]:
    """The failures, worst first. They include every failed response of a scan."""
    listed = _with_verdict(ruling, Verdict.FAIL)

    def place(each: Comparison) -> tuple[object, ...]:
        return each.point.channel, each.point.wanted_only.squelched, each.fm_hz

    known = {place(each) for each in listed if not each.point.carriers_hz[1:]}
    more = [e for e in responses if e.verdict is Verdict.FAIL and place(e) not in known]
    return sorted([*listed, *more], key=badness)
