"""Small campaigns with a mishap drawn at random, beside the truth."""

from dataclasses import replace
from functools import cache

import numpy as np

from harness.config.bench import load_bench
from harness.config.plan import load_plan
from instruments.sim.mishaps import Mishap
from procedures.model.results import WITHSTOOD, Outcome
from scenarios.campaigns import random_receiver, run_trial

METERS = {"analyser": (), "power meter": ("analyser",), "no meter": ("analyser", "power_meter")}


@cache
def _plan():
    return load_plan("sm1140")


@cache
def _bench(name):
    return load_bench(name)


def bench_with(mishaps=(), meter="analyser", base="sim", **flaws):
    bench = _bench(base)
    simulation = bench.file.simulation.model_copy(update={"mishaps": tuple(mishaps), **flaws})
    specs = tuple(spec for spec in bench.specs if spec.port not in METERS[meter])
    return replace(
        bench, file=bench.file.model_copy(update={"simulation": simulation}), specs=specs
    )


def few_points(rng, channels=2, each=3):
    """A plan of points that share a few channels, on any path and at any wanted level."""
    plan = _plan()
    points = [p for p in plan.points if p.purpose == "threshold"]
    chosen = []
    for anchor in rng.choice(points, channels):
        alike = [
            p
            for p in points
            if (p.channel, p.wanted_only.path) == (anchor.channel, anchor.wanted_only.path)
        ]
        chosen += list(rng.choice(alike, each, replace=False))
    return type(plan)(plan.name, plan.method, tuple(dict.fromkeys(chosen)))


def random_mishap(rng, within_s):
    """A third are there from the start. Half are mended when the operator is called to."""

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    kind, where, size = one_of(
        (
            "loss",
            one_of("f1", "f2", "f3", "a1", "nav", "all"),
            one_of(1, 1, -1) * rng.uniform(3, 12),
        ),
        ("loss", one_of("f1", "nav", "all"), one_of(3, 3, 100)),
        ("missed-step", one_of("path", "notches", "receiver", "programme"), 0),
        ("programme", one_of("f1", "f2", "f3", "all"), one_of(0, 0.25, 0.5, 2)),
        ("notch", "", one_of(1, -1) * one_of(30, 100, 1000)),
        ("needle", "", one_of(0, 0.33, 0.5, 0.8, 1.5)),
        ("hum", "", rng.uniform(1, 6)),
        ("dropout", "", 0),
        one_of(("frequency", one_of("f1", "f2"), one_of(20, 200)), ("swapped", "f2-f3", 0)),
    )
    return Mishap(
        kind=kind,
        where=where,
        size=size,
        at_s=0 if rng.random() < 1 / 3 else rng.uniform(0, within_s),
        for_s=one_of(1, 3, 10, 60, None) if kind == "dropout" else None,
        mendable=bool(rng.random() < 0.5),
    )


def random_trial(seed, with_mishap=True, meter=None):
    rng = np.random.default_rng([seed, 11])
    plan, drawn = few_points(rng), list(METERS)[seed % len(METERS)]
    flaws = {
        "settling_time_constant_s": float(rng.choice([0.1, 0.16, 0.4, 1.2])),
        "warm_up_ua": float(rng.choice([0, 0, 6])),
        "deflection_gain": rng.uniform(0.96, 1.04),
    }
    base = "sim-arinc" if seed % 5 == 0 else "sim"
    mishaps = [random_mishap(rng, 900)] if with_mishap else []
    if base == "sim-arinc":  # a bus has no leads to pick up hum
        mishaps = [each for each in mishaps if each.kind != "hum"]
    bench = bench_with(mishaps, meter or drawn, base, **flaws)
    return (
        run_trial(plan, random_receiver(seed), seed, bench, may_stop=True),
        mishaps,
        meter or drawn,
    )


def unmarked_errors_db(trial):
    """By point: how far each result with no doubt is from the truth for what it claims."""
    errors = {}
    for point_id, result in trial.results.items():
        truth_dbm = trial.truths_dbm[point_id]
        if result.doubt or point_id in trial.unproved:
            continue
        if result.outcome is Outcome.THRESHOLD:
            errors[point_id] = result.estimate_dbm - truth_dbm
        elif result.outcome in WITHSTOOD:
            errors[point_id] = max(0.0, result.level_dbm - truth_dbm)
    return errors
