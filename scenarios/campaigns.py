"""Campaigns held in memory, beside the truth that only the simulator knows."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from harness.config.bench import load_bench
from harness.config.receiver import load_receiver, receiver_from
from harness.runs.log import RecordLog
from harness.runs.station import build_rig, wired
from instruments.errors import BenchFault
from instruments.rig.budget import THERMAL_NOISE_DBM_PER_HZ, power_sum_db
from instruments.sim.formula_model import true_threshold_dbm
from instruments.sim.formula_truth import true_com_dbm, true_gbas_dbm, true_squelch_dbm
from instruments.sim.scene import Scene
from procedures.measure import audit
from procedures.measure.campaign import Campaign, Earlier
from procedures.measure.schedule import schedule
from procedures.model.points import Outcome, Purpose
from procedures.model.receiver_model import ReceiverModel
from procedures.proofs.prover import Prover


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
    glances_dbm: dict = field(default_factory=dict)
    experience: ReceiverModel = field(default_factory=ReceiverModel)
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
            for point_id, levels in (*self.levels_dbm.items(), *self.glances_dbm.items())
            for level in levels
            if self.points[point_id].wanted_dbm is not None
        )


class _Log(RecordLog):
    def __init__(self, trial, clock):
        super().__init__(lambda record: None, 0)
        self._trial = trial
        self._clock = clock
        self._baselines = {}

    def baseline(self, quiet, dwell, role):
        self._trial.first_baseline_s = self._trial.first_baseline_s or self._clock.now_s()
        number = super().baseline(quiet, dwell, role)
        self._baselines[number] = dwell
        return number

    def control(self, point, level_dbm, dwell, baseline_number):
        control = audit.Trial(0, level_dbm, dwell, self._baselines[baseline_number])
        self._trial.controls.setdefault(point.id, []).append(control)

    def dwell(self, point, level_dbm, shift_hz, *rest):
        if not shift_hz:
            self._trial.counts[point.id] = rest[0].count
            self._trial.levels_dbm.setdefault(point.id, []).append(level_dbm)
        return super().dwell(point, level_dbm, shift_hz, *rest)

    def result(self, point, result):
        self._trial.results[point.id] = result
        self._trial.unproved.add(point.id)

    def proof(self, proof):
        self._trial.proof_s += proof.seconds
        self._trial.proved.update(each.clause for each in proof.findings if each.passed)

    def proved(self, point_ids):
        self._trial.unproved -= set(point_ids)

    def looks(self, point, looks):
        on_frequency = (
            each.carrier for each in looks if each.carrier.frequency_hz == point.carriers_hz[0]
        )
        self._trial.glances_dbm.setdefault(point.id, []).extend(
            each.level_dbm for each in on_frequency
        )

    def failed(self, failure):
        self._trial.failures.append(str(failure))

    def withdraw(self, point_ids, reason):
        self._trial.withdrawn += len(point_ids)
        for point_id in point_ids:
            del self._trial.results[point_id]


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
        log = _Log(trial, wiring.clock)
        stages = schedule(plan.points, rig.hand_work)
        experience = trial.experience
        proofs = Prover(rig, chosen, experience, log, {})
        try:
            Campaign(stages, chosen, rig, proofs, experience, log, 0.0, Earlier()).run()
        except BenchFault as fault:
            if not may_stop:
                raise
            trial.stop = str(fault)
        trial.bench_s = wiring.clock.now_s()
    return trial
