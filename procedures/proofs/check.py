"""`navbench check`: a run's opening proof by itself, once for each kind of set-up in the plan."""

from collections.abc import Callable, Sequence

from instruments.rig.rig import Rig
from instruments.rig.stimulus import ProofFailed
from procedures.measure.context import Context
from procedures.measure.method import Method
from procedures.measure.schedule import Stage
from procedures.model.findings import Finding, References, Subject
from procedures.proofs.probes import Probes
from procedures.proofs.prover import Prover
from procedures.proofs.spectra import Spectrum


def check_bench(
    rig: Rig,
    stages: Sequence[Stage],
    method: Method,
    tell: Callable[[Finding], None],
    on_trace: Callable[[Spectrum], None],
) -> None:
    context = Context.without_journal(rig, method)
    seen: set[object] = set()
    for stage in stages:
        probes = Probes.of(rig, context, stage)
        programmes = {
            (probes.wanted_only.path, n, each.programme) for n, each in probes.modulations.items()
        }
        # Each notch of a switched bank is a path of its own. Its proof needs no operator.
        switched = {each for each in stage.actions if each.automatic and each.target == "notches"}
        if not (kinds := {probes.set_up, *probes.routes, *programmes, *switched}) - seen:
            continue
        seen |= kinds
        context.state.references = References()  # so that each set-up is verified in full
        failed = []
        try:
            Prover(rig, context, on_trace).open(stage, ())
        except ProofFailed as failure:  # the other set-ups are still worth proving
            failed = [Finding(Subject.of(failure.subject), False, failure.what)]
        others = context.state.proofs[-1].findings
        for finding in [
            *(e for e in others if all(e.subject != f.subject for f in failed)),
            *failed,
        ]:
            tell(finding)
