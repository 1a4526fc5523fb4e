"""`limited_by` against the simulator's truth: python -m benchmarks.mechanism [RECEIVER...]"""

import argparse
from collections import Counter
from dataclasses import replace

from benchmarks.search import receiver_named
from harness.config.bench import load_bench
from harness.config.plan import load_plan
from instruments.sim.waveform.receiver import WaveformReceiver
from scenarios.campaigns import run_trial
from scenarios.mechanisms import labelled, score, true_limit, true_limit_by_listening

# The method was set on the first four and on random receiver 1.
RECEIVERS = ("icao-1998", "montreal", "abrupt", "gentle", "waveform", "201", "202", "203")
PLANS = {"sm1140": None, "without B2": ["a1", "b1", "b1-offset"]}


def measure(name: str, tests: list[str] | None) -> tuple[Counter[str], Counter[str], int]:
    """Scores with the control dwells and without them, and their number."""
    receiver, budget = receiver_named(name), load_bench("sim").file.rig
    plan = load_plan("sm1140", tests=tests or [])
    points = [point for point in plan.points if point.wanted_dbm and point.purpose == "threshold"]
    points = [p for p in points if p.wanted_dbm in (-98, -79, -70, -48)]  # one of each rank
    if name == "waveform":  # which is slow
        points = [p for p in points if p.wanted_hz in (108_100_000, 112_000_000)]
    trial = run_trial(replace(plan, points=tuple(points)), receiver)
    measured = labelled(trial)
    truths = {
        each.point.id: true_limit_by_listening(
            WaveformReceiver(receiver.model), each.point, each.result.estimate_dbm, budget
        )
        if name == "waveform"
        else true_limit(receiver.model, each.point, budget)
        for each in measured
    }
    controls = sum(map(len, trial.controls.values()))
    return score(measured, truths), score(labelled(trial, controls=False), truths), controls


def shares(counts: Counter[str]) -> str:
    words = ("right", "unknown", "wrong")
    return " ".join(f"{100 * counts[word] / counts.total():5.1f}" for word in words)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("receivers", nargs="*", default=RECEIVERS)
    receivers = parser.parse_args().receivers
    print(
        "SIMULATED. Thresholds; % right, unknown and wrong; control dwells; the same without them"
    )
    for plan, tests in PLANS.items():
        pooled, pooled_bare = Counter[str](), Counter[str]()
        for name in receivers:
            counts, bare, controls = measure(name, tests)
            pooled, pooled_bare = pooled + counts, pooled_bare + bare
            figures = f"{counts.total():6} {shares(counts)} {controls:5} {shares(bare)}"
            print(f"{plan:11}{name:10}{figures}", flush=True)
        print(
            f"{plan:11}{'all':10}{pooled.total():6} {shares(pooled)} {'':5} {shares(pooled_bare)}"
        )


if __name__ == "__main__":
    main()
