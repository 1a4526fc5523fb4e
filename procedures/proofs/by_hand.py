"""How a stage is closed when each change of the navigation generator takes a call.

The gauges are then all ratios, and a centred needle shows nothing of its scale. So the needle
is stepped once if it stood at the centre, and the first path goes to the meter.
"""

from dataclasses import replace

from instruments.rig.stimulus import Stimulus
from instruments.roles import Action
from procedures.measure.method import MIN_SAMPLES
from procedures.proofs.meter import meter_load, metered_stimuli, prove_levels
from procedures.proofs.probes import Probes
from procedures.proofs.rig_budget import Finding
from procedures.services.ils_vor.needle_proof import require_scale


def close_by_hand(probes: Probes) -> list[Finding]:
    if (stepped := _stepped(probes)) and stepped.wanted:
        centre = probes.quiet_dwell
        if not centre.flag_share:
            after = probes.look(stepped, MIN_SAMPLES)
            require_scale(probes, stepped.wanted, after.mean_shift_ua(centre), after.two_sigma_ua)
    load = meter_load(probes.rig)
    return [next(prove_levels(probes, load))] if load else []


def closing_visits(probes: Probes) -> list[tuple[Action, ...]]:
    """Its hand work, in order. Touches nothing."""
    rig, visits = probes.rig, []
    if not rig.instruments.nav.by_hand:
        return []
    if stepped := _stepped(probes):
        visits.append(rig.hand_work(stepped))
    if load := meter_load(rig):
        visits.append(rig.hand_work(next(iter(metered_stimuli(probes).values())), load))
    return visits


def _stepped(probes: Probes) -> Stimulus | None:
    spec, wanted = probes.point.needle, probes.wanted_only.wanted
    if wanted is None or spec.due_ua(wanted):
        return None
    return replace(probes.wanted_only, wanted=spec.deflected(wanted, 1))
