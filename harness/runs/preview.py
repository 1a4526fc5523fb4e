"""A plan laid on a bench: proved possible, ordered and timed, with nothing touched."""

import datetime
import math
from dataclasses import dataclass, replace

from harness.config.bench import BenchConfig
from harness.config.plan import Plan
from harness.errors import InputError
from harness.journal.file import Record
from harness.journal.values import finding_record
from harness.runs.station import build_rig
from instruments.errors import SettingRefused
from instruments.rig.calibration import CalibratedGains
from instruments.rig.rig import Rig
from procedures.measure.forecast import forecast_points
from procedures.measure.method import MAX_SAMPLES
from procedures.measure.moved_carrier import SPUR_SHIFT_HZ
from procedures.measure.point_run import level_range_of
from procedures.measure.schedule import Stage, calls, least_operator_steps, schedule
from procedures.measure.service import Forecast, service_of
from procedures.model.findings import Finding
from procedures.model.points import Point, Purpose, TestKind
from procedures.proofs.cost import ProofCost, proof_costs
from procedures.proofs.rig_budget import budget_findings
from procedures.services.ils_vor.course_deviation import STAIRCASE_SETTLE_S
from procedures.sm1140.deviation import INTERVAL_S


@dataclass(frozen=True)
class Preview:
    plan: Plan
    bench: BenchConfig
    stages: list[Stage]
    estimates: dict[str, Forecast]
    proof_calls: int
    least_operator_steps: int
    findings: list[Finding]
    uncalibrated: list[str]
    extrapolated: list[str]
    unproved: list[str]
    impossible: list[str]

    @property
    def operator_steps(self) -> int:
        return sum(map(bool, calls(self.stages))) + self.proof_calls

    @property
    def bench_seconds(self) -> float:
        measuring_s = sum(each.seconds for each in self.estimates.values())
        return measuring_s + self.operator_steps * self.bench.file.operator_step_s

    def totals(self) -> Record:
        return {
            "points": len(self.plan.points),
            "limit_checks": len(self.plan.checks),
            "dwells": round(sum(self.estimates[point.id].dwells for point in self.plan.points)),
            "bench_seconds": round(self.bench_seconds),
            "operator_steps": self.operator_steps,
            "least_operator_steps": self.least_operator_steps,
        }

    def schedule_record(self) -> list[Record]:
        return [
            {
                "new_actions": [action.text for action in actions],
                "point_ids": [point.id for point in stage.points],
                "seconds": [round(self.estimates[point.id].seconds, 1) for point in stage.points],
            }
            for stage, actions in zip(self.stages, calls(self.stages), strict=True)
        ]

    def rig_record(self) -> Record:
        """What is known against the rig before it is used."""
        calibration, source = self.bench.calibration, self.bench.file.calibration
        uncertainty_db = self.bench.uncertainty_db
        if self.uncalibrated:
            uncertainty_db = max(uncertainty_db, self.bench.file.rig.uncertainty_db)
        return {
            "findings": list(map(finding_record, self.findings)),
            "uncalibrated": self.uncalibrated,
            "extrapolated": self.extrapolated,
            "unproved": self.unproved,
            "impossible": self.impossible,
            "uncertainty_db": uncertainty_db,
            "age_days": (datetime.date.today() - calibration.date).days if calibration else None,
            "max_age_days": source.max_age_days,
        }


def preview(plan: Plan, bench: BenchConfig) -> Preview:
    _refuse_long_dwells(plan, bench)
    rig = build_rig(bench)
    _refuse_weighting(plan, bench, rig)
    for point in plan.points:
        try:
            _prove_possible(point, rig, plan.method.max_dbm)
        except SettingRefused as refusal:
            raise InputError(
                f"{bench.source} cannot measure {point.id}: {refusal}. "
                "Change the bench file, or leave that point out of the plan."
            ) from None
    plan, impossible = _without_impossible_checks(plan, bench, rig)
    stages = schedule(plan.everything, rig.hand_work)
    estimates = forecast_points(stages, plan.method, rig)
    costs = _with_proofs(stages, estimates, plan, rig)
    proof_calls = sum(cost.calls for cost in costs)
    gains = rig.levels.gains
    unmeasured = [] if bench.gains_are_exact else ["all"]
    return Preview(
        plan,
        bench,
        stages,
        estimates,
        proof_calls,
        least_operator_steps(plan.everything, rig.hand_work) + proof_calls,
        budget_findings(rig.levels, plan.everything),
        sorted(gains.uncalibrated) if isinstance(gains, CalibratedGains) else unmeasured,
        sorted(gains.extrapolated) if isinstance(gains, CalibratedGains) else [],
        sorted({path for cost in costs for path in cost.unreachable_paths}),
        impossible,
    )


def _without_impossible_checks(plan: Plan, bench: BenchConfig, rig: Rig) -> tuple[Plan, list[str]]:
    """A bench that cannot earn a pass may still measure thresholds. Each reason is given once."""
    reasons: dict[str, str] = {}
    for point in plan.checks:
        try:
            is_scan = point.purpose is Purpose.SCAN
            for shift_hz in (0, max(service_of(point).scanner.shifts_hz(point)) if is_scan else 0):
                stimulus = point.stimulus(0, shift_hz)
                lowest_dbm = rig.level_range_dbm(stimulus)[0] - stimulus.carriers[0].level_dbm
                rig.require_possible(point.stimulus(math.ceil(lowest_dbm), shift_hz))
        except SettingRefused as refusal:
            reasons[point.id] = str(refusal).rstrip(".")
    possible = replace(plan, checks=tuple(p for p in plan.checks if p.id not in reasons))
    if reasons and not plan.points:
        point_id, reason = next(iter(reasons.items()))
        raise InputError(
            f"{bench.source} cannot measure {point_id}: {reason}. Change the bench file."
        )
    return possible, list(dict.fromkeys(reasons.values()))


def _with_proofs(
    stages: list[Stage], estimates: dict[str, Forecast], plan: Plan, rig: Rig
) -> list[ProofCost]:
    """Each stage's proofs are added to its first point's time."""
    measuring_s = [sum(estimates[point.id].seconds for point in stage.points) for stage in stages]
    costs = proof_costs(stages, measuring_s, plan.method, rig)
    for stage, cost in zip(stages, costs, strict=True):
        first = estimates[stage.points[0].id]
        estimates[stage.points[0].id] = replace(first, seconds=first.seconds + cost.seconds)
    return costs


def _refuse_long_dwells(plan: Plan, bench: BenchConfig) -> None:
    method, limits = plan.method, bench.file.receiver
    count = MAX_SAMPLES if method.precision_db else max(map(method.dwell.count, plan.everything))
    longest_s = max(method.dwell.settle_s, STAIRCASE_SETTLE_S) + count * INTERVAL_S
    if limits.max_duty < 1 and longest_s > limits.max_hot_s:
        raise InputError(
            f"{bench.source}: receiver.max_hot_s is {limits.max_hot_s:g}, and a dwell of this plan "
            f"may last {longest_s:g} s. Raise the one or shorten the other."
        )


def _refuse_weighting(plan: Plan, bench: BenchConfig, rig: Rig) -> None:
    meter = rig.instruments.audio
    if plan.method.audio.weighting != "none" and meter and not meter.can_weight:
        raise InputError(
            f"{bench.source}: instruments.audio has no psophometric filter, and the plan's "
            "audio.weighting asks for one. Name the filter in the bench file, or leave the key out."
        )


def _prove_possible(point: Point, rig: Rig, max_dbm: int) -> None:
    shifts_hz = (0, SPUR_SHIFT_HZ, -SPUR_SHIFT_HZ) if point.test is TestKind.B2 else (0,)
    for shift_hz in shifts_hz:
        reach = level_range_of(rig, point, max_dbm, shift_hz)
        if reach.lowest_dbm >= reach.highest_dbm:
            raise SettingRefused("its generators have no range of levels in common")
        rig.require_possible(point.stimulus(reach.highest_dbm, shift_hz))
