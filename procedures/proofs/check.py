"""A run's proofs by themselves, once for each kind of set-up that its plan has."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from instruments.rig.rig import Rig
from instruments.rig.stimulus import ProofFailed
from procedures.measure.method import Method
from procedures.measure.schedule import Stage
from procedures.model.receiver_model import ReceiverModel
from procedures.proofs.probes import Probes
from procedures.proofs.prover import Proof, Prover
from procedures.proofs.rig_budget import Finding
from procedures.proofs.spectra import Observation


@dataclass(frozen=True)
class _Teller:
    tell: Callable[[Finding], None]

    def proving(self) -> None:
        """Only what it finds is told."""

    def proof(self, proof: Proof) -> None:
        findings = list(proof.findings)
        if failure := proof.failure:
            findings = [each for each in findings if each.clause != failure.subject]
            findings.append(Finding(failure.subject, False, str(failure).partition(": ")[2]))
        for each in findings:
            clause, _, path = each.clause.partition(" ")
            if clause[0].isdigit() and path:
                each = replace(each, clause=clause, text=f"path {path}: {each.text}")
            self.tell(each)


def check_bench(
    rig: Rig,
    stages: Sequence[Stage],
    method: Method,
    tell: Callable[[Finding], None],
    on_trace: Callable[[Observation], None],
) -> None:
    experience = ReceiverModel()
    seen: set[object] = set()
    for stage in stages:
        probes = Probes.of(rig, experience, stage)
        programmes = {
            (probes.wanted_only.path, n, each.programme) for n, each in probes.modulations.items()
        }
        # Each notch of a bank is a path of its own, and costs no call.
        switched = {each for each in stage.actions if each.automatic and each.target == "notches"}
        if (kinds := {probes.setting, *probes.routes, *programmes, *switched}) - seen:
            seen |= kinds
            with suppress(ProofFailed):  # it has been told, and the other set-ups are still of use
                Prover(rig, method, experience, _Teller(tell), {}, on_trace).open(stage, ())
