"""Which mechanism really sets a threshold in a simulated receiver.

The true one is that whose share of the disturbance is the largest at the true threshold.
"""

import math
from collections import Counter
from dataclasses import replace

from instruments.quantities import Carrier
from instruments.sim.formula_model import respond, true_threshold_dbm
from procedures.judging.partners import compare_partners
from procedures.measure.mechanism import own_limit
from procedures.sm1140.deviation import deviation_of
from scenarios.campaigns import scene_maker

RIG_NOISE = "rig noise"


def _changed(model, no_overload=False, **changes):
    if no_overload:
        changes["desensitisation"] = model.desensitisation.model_copy(update={"level_dbm": 200})
    return model.model_copy(update=changes)


def true_limit(model, point, budget):
    """For a formula receiver: each mechanism is switched off in turn."""
    scene_at = scene_maker(point, budget)
    level_dbm = true_threshold_dbm(model, scene_at)
    if math.isinf(level_dbm):
        level_dbm = 16
    scene, quiet = scene_at(level_dbm + 0.01), scene_at(-200)
    whole = respond(model, scene)
    if whole.flag_excess_db > 0 > respond(_changed(model, True), scene).flag_excess_db:
        return "b2"

    def share(model=model, scene=scene):
        return whole.sigma_ua**2 - respond(model, scene).sigma_ua ** 2

    own = getattr(model, point.service)
    linear = {point.service: own.model_copy(update={"intercept_dbm": 200})}
    bare = replace(
        scene, carriers=tuple(Carrier(c.frequency_hz, c.level_dbm) for c in scene.carriers)
    )
    shares = {
        "b2": share(_changed(model, True)),
        "b1": share(_changed(model, **linear)),
        "spurious": share(_changed(model, spurs=())),
        RIG_NOISE: share(scene=replace(scene, noise_dbm_per_hz=quiet.noise_dbm_per_hz)),
    }
    rest = whole.sigma_ua**2 - respond(model, quiet).sigma_ua ** 2 - sum(shares.values())
    shares["a1" if point.test == "a1" else "a2" if bare != scene else "b2 "] = rest
    return max(shares, key=shares.get).strip()


def true_limit_by_listening(receiver, point, level_dbm, budget):
    """For any receiver: long dwells with the product moved away, or the modulation off."""
    scene_at = scene_maker(point, budget)
    whole, quiet = scene_at(level_dbm), scene_at(-200)
    *upper, lowest = whole.carriers
    if upper:
        lowest = replace(
            lowest, frequency_hz=lowest.frequency_hz - (point.offset_hz or 0) - 700_000
        )
    elif abs(point.wanted_hz - lowest.frequency_hz) <= 100_000:
        return "a1"
    else:
        lowest = replace(lowest, modulation=None)
    rest = replace(whole, carriers=(*upper, lowest), noise_dbm_per_hz=quiet.noise_dbm_per_hz)
    floor, all_of_it, overload = (
        deviation_of(point.channel, receiver.sample(scene, 600, 0.05))
        for scene in (quiet, whole, rest)
    )
    share = (overload.two_sigma_ua**2 - floor.two_sigma_ua**2) / (
        all_of_it.two_sigma_ua**2 - floor.two_sigma_ua**2
    )
    return "b2" if share > 0.5 or overload.flag_shown_s >= 1 else own_limit(point)


def labelled(trial, controls=True):
    """The thresholds with a wanted signal. Without `controls`, as a run of the first release."""
    judged = trial.controls if controls else {}
    measured = compare_partners(trial.points.values(), trial.results, 2.0, judged)
    return [each for each in measured if each.limited_by and each.result.threshold_dbm is not None]


def score(measured, truths):
    """Counts of right, unknown and wrong. `truths` are by point id."""

    def word(each):
        if each.limited_by == "unknown":
            return "unknown"
        return "right" if each.limited_by == truths[each.point.id] else "wrong"

    return Counter(map(word, measured))
