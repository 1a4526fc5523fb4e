"""What the proofs of a sound bench will take, worked out without touching it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from instruments.rig.rig import Rig
from instruments.roles import Action
from procedures.measure.method import Method
from procedures.measure.schedule import Stage
from procedures.model.receiver_model import ReceiverModel
from procedures.proofs.by_hand import closing_visits
from procedures.proofs.meter import meter_load
from procedures.proofs.probes import Probes
from procedures.proofs.prover import opening_actions
from procedures.proofs.verification import verification_visits

# Means from benchmarks/proofs.py.
_NEEDLE_S, _GAUGE_S, _SURVEY_S = 6.0, 3.0, 40.0


@dataclass(frozen=True)
class ProofCost:
    """Of one stage. `calls` are those beyond the one that sets it up."""

    seconds: float
    calls: int
    unreachable_paths: list[str]


def proof_costs(
    stages: Sequence[Stage], measuring_s: Sequence[float], method: Method, rig: Rig
) -> list[ProofCost]:
    costs: list[ProofCost] = []
    surveyed: set[str] = set()
    for stage, stage_s in zip(stages, measuring_s, strict=True):
        probes = Probes.of(rig, ReceiverModel(), stage)
        setup = f"{probes.setting} {probes.wanted_only.path}"
        gauges = {setup, *probes.carrier_gauges()}
        new, closings = gauges - surveyed, 1 + int(stage_s / method.proof_interval_s)
        opening = opening_actions(probes, stage)
        visits = [*_swings(probes), *verification_visits(probes, new)] if new else []
        if setup in new and surveyed and not (meter_load(rig) or rig.instruments.nav.by_hand):
            visits.append(rig.hand_work(Probes.of(rig, ReceiverModel(), stages[0]).wanted_only))
        visits += [opening, *[stage.actions, opening, *closing_visits(probes)] * closings]
        surveyed |= gauges
        each_s = _NEEDLE_S + _GAUGE_S * len(gauges)
        seconds = (1 + closings) * each_s + bool(new) * (each_s + _SURVEY_S)
        calls = _calls(opening, visits)
        costs.append(ProofCost(seconds, calls, probes.unreachable_paths()))
    return costs


def _swings(probes: Probes) -> list[tuple[Action, ...]]:
    if probes.detector:
        return []
    wanted, spec = (
        probes.with_wanted(probes.point.spec.reference_dbm + 16).wanted_only.wanted,
        probes.point.needle,
    )
    assert wanted
    sides = (replace(probes.wanted_only, wanted=spec.deflected(wanted, side)) for side in (-1, 1))
    return [probes.rig.hand_work(each) for each in sides]


def _calls(first: Sequence[Action], visits: Sequence[Sequence[Action]]) -> int:
    done, calls = {action.target: action for action in first}, 0
    for visit in visits:
        calls += any(done.get(each.target) != each and not each.automatic for each in visit)
        done.update((each.target, each) for each in visit)
    return calls
