"""Everything that the outputs of a run share, worked out once."""

from dataclasses import dataclass, replace
from typing import Any

from harness.journal.run import RunRecord
from harness.reports.model import answer, basis
from harness.reports.model.bench_facts import bench_cautions, bench_facts, noise_that_harms
from harness.reports.model.cautions import Caution, cautions
from harness.reports.model.results import (
    audit,
    measured_points,
    result_columns,
    result_row,
    sound_trials,
    summary,
)
from harness.reports.model.services import has_needle
from harness.reports.model.tables import Table, build_tables
from harness.reports.model.vor_audio import audio_cautions
from harness.reports.text.words import TERMINAL, Words
from procedures.judging.bounds import icao_as_bounds, planning_as_bounds
from procedures.judging.requirements import RunFacts, requirements
from procedures.judging.ruling import RunVerdict, judge
from procedures.judging.verdict import Verdict, check_other_rules
from procedures.measure.method import CriterionName
from procedures.sm1140.comparisons import Measured


@dataclass(frozen=True)
class JudgedRun:
    run: RunRecord
    measured: list[Measured]
    tables: list[Table]
    cautions: list[Caution]
    summary: dict[str, Any]
    ruling: RunVerdict
    criterion: CriterionName

    @property
    def terminal(self) -> Words:
        return TERMINAL.about(self.ruling.services)

    def result_rows(self) -> list[dict[str, Any]]:
        columns = result_columns(self.run)
        return [result_row(self.run, each, self.ruling, columns) for each in self.measured]


def digest(run: RunRecord, criterion: CriterionName | None = None) -> JudgedRun:
    """With a `criterion` other than the run's own, its samples are judged again."""
    criterion = criterion or run.method.criterion
    measured, audit_faults = measured_points(run, criterion), audit(run)
    finished = [(each.point, each.result) for each in measured]
    checks = [
        (p, run.results[p.id]) for p in run.points.values() if p.is_check and p.id in run.results
    ]
    bench, tallies = bench_facts(run), {run.points[i]: run.whole_tallies(i) for i in run.results}
    required = requirements(
        run.services, RunFacts(run.method, bench, checks, run.evidence.attempts, tallies)
    )
    # An older journal does not say which services lost all their checks for want of an instrument.
    complete = run.complete and not run.header["rig"].get("impossible")
    ruling = judge([*finished, *checks], complete, bench.uncertainty_db, run.services, required)
    others = (
        check_other_rules(
            each.point, sound_trials(run, key), criterion, each.limit_dbm, bench.uncertainty_db
        )
        for key, each in ruling.icao.items()
        if each.point.spec.has_needle and each.verdict is not Verdict.FAIL
        if not run.results[key].doubt
    )
    ruling = replace(
        ruling,
        icao=icao_as_bounds(ruling.icao, measured),
        planning=planning_as_bounds(ruling.planning, measured),
        other_rules={each.point.id: each for each in others if each},
    )
    found = [
        *cautions(run, measured, audit_faults, ruling, criterion),
        *basis.plan_cautions(run.points.values(), run.method),
        *basis.result_cautions(run),
        *audio_cautions(measured),
        *bench_cautions(run, bench, ruling),
        *noise_that_harms(run, ruling),
    ]
    found.sort(key=lambda caution: not caution.grave)
    figures = summary(run, measured, audit_faults, ruling, criterion)
    figures["cautions"] = [caution.text(TERMINAL.about(ruling.services)) for caution in found]
    tables = build_tables(measured, run.has_notches, has_needle(run))
    digested = JudgedRun(run, measured, tables, found, figures, ruling, criterion)
    figures |= answer.figures(digested, digested.terminal)
    return digested
