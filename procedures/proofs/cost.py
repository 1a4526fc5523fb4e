"""Forecasts the time and the operator calls that the proofs take, if none of them fails."""

from collections.abc import Sequence
from dataclasses import dataclass

from instruments.rig.rig import Rig
from procedures.measure.context import Context
from procedures.measure.method import Method
from procedures.measure.schedule import Stage
from procedures.model.findings import SetUp, Subject
from procedures.proofs.meter import meter_load
from procedures.proofs.probes import Probes
from procedures.proofs.prover import opening_actions
from procedures.proofs.table import PROOFS
from procedures.proofs.verification import FullVerification, HandWork

# Means from benchmarks/proofs.py, in seconds.
_OUTPUT_S, _MONITOR_S, _VERIFICATION_S = 6.0, 3.0, 40.0


@dataclass(frozen=True)
class ProofCost:
    """The cost of one stage's proofs. `calls` leaves out the call that sets the stage up."""

    seconds: float
    calls: int
    unreachable_paths: list[str]


def proof_costs(
    stages: Sequence[Stage], measuring_s: Sequence[float], method: Method, rig: Rig
) -> list[ProofCost]:
    costs: list[ProofCost] = []
    verified: set[SetUp | Subject] = set()
    context = Context.without_journal(rig, method)
    load = meter_load(rig)
    by_hand = rig.instruments.nav.by_hand
    for stage, stage_s in zip(stages, measuring_s, strict=True):
        probes = Probes.of(rig, context, stage)
        monitors: set[SetUp | Subject] = {probes.set_up_on_path, *probes.carrier_monitors()}
        new, closings = monitors - verified, 1 + int(stage_s / method.proof_interval_s)
        opening, steps = opening_actions(probes, stage), list[HandWork]()
        if new:
            verification = FullVerification(
                probes, [each for each in new if isinstance(each, Subject)]
            )
            steps += map(rig.hand_work, probes.opening_steps())
            steps += [
                step for each in PROOFS.values() if each.steps for step in each.steps(verification)
            ]
        if probes.set_up_on_path in new and verified and not (load or by_hand):
            steps.append(rig.hand_work(Probes.of(rig, context, stages[0]).wanted_only))
        closing = [rig.hand_work(each) for each in probes.closing_steps()] if by_hand else []
        closing += FullVerification(probes, ()).level_steps()[:1] if by_hand else []
        steps += [opening, *[stage.actions, opening, *closing] * closings]
        verified |= monitors
        each_s = _OUTPUT_S + _MONITOR_S * len(monitors)
        seconds = (1 + closings) * each_s + bool(new) * (each_s + _VERIFICATION_S)
        costs.append(ProofCost(seconds, _count_calls(opening, steps), probes.unreachable_paths()))
    return costs


def _count_calls(first: HandWork, steps: Sequence[HandWork]) -> int:
    done, calls = {action.target: action for action in first}, 0
    for step in steps:
        calls += any(done.get(each.target) != each and not each.automatic for each in step)
        done.update((each.target, each) for each in step)
    return calls
