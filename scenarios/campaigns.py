"""Campaigns held in memory, beside the truth that only the simulator knows."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from harness.config.bench import load_bench
from harness.config.receiver import load_receiver, receiver_from
from harness.runs.station import build_rig, wired
from instruments.errors import BenchFault
from instruments.rig.budget import THERMAL_NOISE_DBM_PER_HZ, power_sum_db
from instruments.sim.formula_model import true_threshold_dbm
from instruments.sim.formula_truth import true_com_dbm, true_gbas_dbm, true_squelch_dbm
from instruments.sim.scene import Scene
from procedures.measure.campaign import Campaign
from procedures.measure.context import Context
from procedures.measure.controls import control_dwells
from procedures.measure.schedule import schedule
from procedures.model import events
from procedures.model.dwell import Role
from procedures.model.points import Purpose
from procedures.model.receiver_model import ReceiverModel
from procedures.model.results import Outcome
from procedures.model.state import RunState
from procedures.proofs.prover import Prover
from procedures.sm1140.deviation import NEEDLE


def scene_maker(point, budget):
    """From the levels that the point asks for, so a rig that delivers others is found out."""
    paths = ["a1"] if point.test == "a1" else ["f1", "f2", "f3"]
    notch_hz = point.wanted_hz
    gains_db = [
        budget.gain_db(path, carrier_hz, notch_hz)
        for path, carrier_hz in zip(paths, point.carriers_hz, strict=False)
    ]

    def scene_at(level_dbm):
        drives_dbm = [level_dbm - gain_db for gain_db in gains_db] + [None] * 2
        noise = [
            budget.noise_dbm_per_hz(path, drive_dbm, notch_hz, notch_hz)
            for path, drive_dbm in zip(paths, drives_dbm, strict=False)
        ]
        stimulus = point.stimulus(level_dbm)
        density = power_sum_db(THERMAL_NOISE_DBM_PER_HZ, *noise)
        notches = None if point.test == "a1" else budget.notches
        scene = Scene(
            point.channel, stimulus.wanted, stimulus.carriers, density, 0, notches, notch_hz
        )
        return replace(scene, squelched=stimulus.squelched)

    return scene_at


def truth_dbm(model, point, budget):
    by_service = {"gbas": true_gbas_dbm, "com": true_com_dbm}
    truth = true_squelch_dbm if point.wanted_only.squelched else by_service.get(point.service)
    return (truth or true_threshold_dbm)(model, scene_maker(point, budget))


def changed_receiver(name="icao-1998", **changes):
    """A built-in receiver with some keys, or some keys of its tables, replaced."""
    document = dict(load_receiver(name).document)
    for key, value in changes.items():
        document[key] = document[key] | value if isinstance(value, dict) else value
    return receiver_from(document, name)


def random_receiver(seed):
    """From about 0 to 15 dB better than the 1998 criteria, and unlike them in shape."""
    rng = np.random.default_rng([seed, 1140])

    def between(low, high):
        return float(rng.uniform(low, high))

    def selectivity():
        if rng.random() < 0.6:
            return {"corner_mhz": between(0.3, 0.8), "slope_db": between(16, 26)}
        return {"below": "channel", "corner_mhz": between(0.3, 0.8), "slope_db": between(14, 24)}

    intercept_dbm, co_channel_db = between(8, 26), between(6, 14)
    return changed_receiver(
        name="icao-1998",
        loc={"co_channel_db": co_channel_db, "intercept_dbm": intercept_dbm},
        vor={
            "co_channel_db": co_channel_db + between(-3, 2),
            "intercept_dbm": intercept_dbm + between(-6, 0),
        },
        selectivity={"below": "band-edge"} | selectivity(),
        channel_filter={
            "bandwidth_khz": between(24, 50),
            "skirt_db": between(-48, -28),
            "skirt_db_per_khz": between(0.14, 0.22),
        },
        desensitisation={
            "level_dbm": between(-12, 0),
            "order": between(1.3, 4),
            "flag_after_db": between(-3, 8),
            "selectivity": selectivity(),
        },
        noise_figure_db=between(4, 11),
        output_noise_ua=between(0.1, 0.7),
        bandwidth_hz=between(0.6, 1.8),
        hysteresis_db=between(0, 3) * (rng.random() < 0.4),
    )


def awkward_receiver(seed):
    """A random receiver with any mix of the traits that make an interval hard to get right."""
    rng = np.random.default_rng([seed, 4213])
    traits = {
        "poles": int(rng.integers(1, 3)),
        "bandwidth_hz": float(np.exp(rng.uniform(np.log(0.3), np.log(3)))),
        "clicks_per_s": float(rng.uniform(1, 8)) if rng.random() < 0.35 else None,
        "hump_db": float(rng.uniform(10, 18)) if rng.random() < 0.3 else None,
    }
    if rng.random() < 0.35:
        traits |= {
            "flicker_db": float(rng.uniform(1, 3)),
            "flag_sigma_ua": float(rng.uniform(2.5, 5)),
        }
    return receiver_from(dict(random_receiver(seed).document) | traits, f"awkward-{seed}")


@dataclass
class Trial:
    """`levels_dbm` are those of each point's dwells, in order."""

    points: dict
    truths_dbm: dict
    results: dict = field(default_factory=dict)
    levels_dbm: dict = field(default_factory=dict)
    controls: dict = field(default_factory=dict)
    bench_s: float = 0.0
    operator_steps: int = 0
    proof_s: float = 0.0
    unproved: set = field(default_factory=set)
    failures: list = field(default_factory=list)
    withdrawn: int = 0
    proved: set = field(default_factory=set)
    counts: dict = field(default_factory=dict)
    looks_dbm: dict = field(default_factory=dict)
    model: ReceiverModel = field(default_factory=ReceiverModel)
    first_baseline_s: float | None = None
    stop: str | None = None

    def thresholds(self):
        """Point, result and true threshold, wherever a threshold was both due and found."""
        return [
            (point, result, self.truths_dbm[point.id])
            for point in self.points.values()
            if point.purpose is Purpose.THRESHOLD
            and (result := self.results[point.id]).outcome is Outcome.THRESHOLD
        ]

    def errors_db(self, test=None):
        return [
            result.threshold_dbm - truth
            for point, result, truth in self.thresholds()
            if test in (None, point.test)
        ]

    def overshoot_db(self):
        return max(
            level - self.truths_dbm[point_id]
            for point_id, levels in (*self.levels_dbm.items(), *self.looks_dbm.items())
            for level in levels
            if self.points[point_id].wanted_dbm is not None
        )

    def note(self, event, now_s):
        match event:
            case events.BaselineTaken(baseline) if baseline.indicator == NEEDLE:
                self.first_baseline_s = self.first_baseline_s or now_s
            case events.DwellsTaken(point, dwells) if dwells[0].indicator == NEEDLE:
                for each in (each for each in dwells if not each.shift_hz):
                    if each.role is Role.DWELL:
                        self.counts[point.id] = each.reading.count
                        self.levels_dbm.setdefault(point.id, []).append(each.level_dbm)
                    elif each.role is Role.LOOK:
                        self.looks_dbm.setdefault(point.id, []).append(each.level_dbm)
            case events.ProofMade():
                self.proof_s += event.seconds
                self.proved.update(str(each.subject) for each in event.findings if each.passed)
            case events.BenchFailed(_, message):
                self.failures.append(message)
            case events.ResultsWithdrawn(point_ids):
                self.withdrawn += len(point_ids)


def run_trial(plan, receiver=None, seed=0, bench="sim", may_stop=False, **method):
    """With no calibration uncertainty. `method` replaces the plan's choices."""
    receiver = receiver or load_receiver("icao-1998")
    bench = load_bench(bench) if isinstance(bench, str) else bench
    chosen = plan.method.model_copy(update=method)
    formula = receiver.document["model"] == "formula"
    trial = Trial(
        {point.id: point for point in plan.points},
        {
            point.id: truth_dbm(receiver.model, point, bench.file.rig) if formula else math.nan
            for point in plan.points
        },
    )
    with wired(bench, receiver, seed, None) as wiring:

        class Counting:
            def perform(self, actions):
                trial.operator_steps += 1
                wiring.operator.perform(actions)

        rig = build_rig(bench, replace(wiring, operator=Counting()))
        rig.connect(with_meters=True)
        state = RunState(plan.points)

        def journal(event):
            trial.note(event, wiring.clock.now_s())
            state.apply(event)

        context = Context(rig, chosen, state, journal)
        trial.model = context.model
        try:
            Campaign(schedule(plan.points, rig.hand_work), context, Prover(rig, context)).run()
        except BenchFault as fault:
            if not may_stop:
                raise
            trial.stop = str(fault)
        trial.bench_s = wiring.clock.now_s()
    trial.results, trial.unproved = state.measured, set(state.unproved)
    trial.controls = control_dwells(state, plan.points, chosen)
    return trial
