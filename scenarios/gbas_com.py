"""GBAS and COM campaigns held in memory, beside the truth."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from harness.config.plan import load_plan
from harness.journal.run import read_run
from harness.reports.model.judged_run import judge_run
from harness.runs import runner
from harness.runs.preview import preview
from instruments.errors import BenchFault
from instruments.sim.mishaps import Mishap
from procedures.measure.method import AudioSettings
from procedures.model.points import Purpose, TestKind
from scenarios.campaigns import changed_receiver, run_trial, truth_dbm
from scenarios.mishaps import METERS, bench_with, random_mishap
from scenarios.unlike_receivers import random_com_receiver, random_gbas_receiver

RANDOM_RECEIVERS = {"gbas": random_gbas_receiver, "com": random_com_receiver}
plan_of = cache(load_plan)


def some_points(service, seed, each, squelch=True, channels=None):
    """Of each test, at an uneven wanted level, which spreads the truth between the 1 dB steps."""
    rng, plan = np.random.default_rng([seed, 16]), plan_of(service)
    points = [point for point in plan.points if squelch or point.wanted_dbm]
    if channels:
        kept_hz = rng.choice([point.wanted_hz for point in points], channels)
        points = [point for point in points if point.wanted_hz in kept_hz]
    over_db, chosen = round(rng.uniform(0, 3), 1), []
    for test in TestKind:
        own = [point for point in points if point.test is test]
        chosen += list(rng.choice(own, min(each, len(own)), replace=False))
    uneven = (replace(p, wanted_dbm=p.wanted_dbm and p.wanted_dbm + over_db) for p in chosen)
    return replace(plan, points=tuple(uneven), checks=())


def _audio_for(service, receiver):
    """A receiver with a gate is measured as its user would have to."""
    own = receiver.document[service]
    return AudioSettings(may_mute=bool(own.get("gate_db") or own.get("gate_without_tone")))


def random_trial(service, seed, each, may_stop=False, **method):
    receiver = RANDOM_RECEIVERS[service](seed)
    audio = _audio_for(service, receiver)
    plan = some_points(service, seed, each, squelch=not audio.may_mute)
    bench = bench_with(meter="power meter", base=f"sim-{service}")
    return run_trial(plan, receiver, seed, bench, may_stop, audio=audio, **method)


def mishap_trial(service, seed, with_mishap=True):
    """On a bench with an analyser, a power meter or neither."""
    rng, meter = np.random.default_rng([seed, 1611]), list(METERS)[seed % len(METERS)]
    mishap = random_mishap(rng, {"gbas": 2500, "com": 900}[service])
    while mishap.kind in ("needle", "hum", "programme") or mishap.where == "programme":
        mishap = random_mishap(rng, {"gbas": 2500, "com": 900}[service])
    if service == "com" and rng.random() < 0.2:
        kind, where = (("audio", ""), ("missed-step", "squelch"))[rng.integers(2)]
        mishap = Mishap(kind=kind, where=where, at_s=mishap.at_s, mendable=mishap.mendable)
    bench = bench_with([mishap] * with_mishap, meter, f"sim-{service}")
    receiver = RANDOM_RECEIVERS[service](seed, awkward=False)
    plan = some_points(service, seed, 2, channels=1)
    return run_trial(plan, receiver, seed, bench, may_stop=True), mishap, meter


def verdict_of(service, receiver, seed, **only):
    """Of the checks alone. `only` keeps those of one purpose, or on one channel."""
    checks = [
        point
        for point in plan_of(service).checks
        if all(getattr(point, key) == value for key, value in only.items())
    ]
    method = plan_of(service).method.model_copy(update={"audio": _audio_for(service, receiver)})
    plan = replace(plan_of(service), method=method, points=(), checks=tuple(checks))
    with tempfile.TemporaryDirectory() as folder:
        laid_out = preview(plan, bench_with(base=f"sim-{service}"))
        try:
            runner.start(Path(folder), laid_out, receiver, receiver.name, seed)
        except BenchFault:
            return "stopped"
        return judge_run(read_run(Path(folder))).ruling.verdict.value


def worst_margin_db(service, receiver):
    """The truth, over the checks that are not scans."""
    budget = bench_with(base=f"sim-{service}").file.rig
    return min(
        truth_dbm(receiver.model, point, budget) - point.spec.limit_dbm(point)
        for point in plan_of(service).checks
        if point.purpose is Purpose.LIMIT
    )


def with_a_spur(service, seed, under_db=3.0):
    """`icao-1998` with the narrowest response that a scan must find, anywhere; and that scan."""
    rng = np.random.default_rng([seed, 439])
    scan = rng.choice([p for p in plan_of(service).checks if p.purpose is Purpose.SCAN])
    fm_hz = int(rng.integers(88_100_000, 107_800_000))
    point, budget = replace(scan, carriers_hz=(fm_hz,)), bench_with(base=f"sim-{service}").file.rig
    spur = {
        "offset_mhz": (fm_hz - scan.wanted_hz) / 1e6,
        "bandwidth_khz": {"gbas": 8.0, "com": 7.0}[service],
    }

    def receiver(rejection_db):
        return changed_receiver(**{service: {"spurs": [spur | {"rejection_db": rejection_db}]}})

    due_dbm = point.spec.limit_dbm(point) - under_db
    rejection_db = 40 + due_dbm - truth_dbm(receiver(40).model, point, budget)
    return receiver(rejection_db), scan
