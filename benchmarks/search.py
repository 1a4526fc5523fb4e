"""The adaptive search beside the staircase, on the full campaign: python -m benchmarks.search"""

import argparse
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np

from harness import run_plan
from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.config.receiver import load_receiver
from harness.journal.run import read_run
from harness.runs.preview import preview
from procedures.model.points import Purpose, TestKind
from procedures.sm1140.deviation import MIN_SAMPLES
from scenarios.campaigns import Trial, changed_receiver, random_receiver, run_trial
from scenarios.files import records

SEARCHES = ("staircase", "adaptive")
RECEIVERS = ("icao-1998", "montreal", "abrupt", "101")


def receiver_named(name: str):
    if name == "abrupt":
        return changed_receiver(desensitisation={"flag_after_db": -8.0}, hysteresis_db=3.0)
    if name == "gentle":
        return changed_receiver(desensitisation={"order": 0.8, "flag_after_db": 30.0})
    return random_receiver(int(name)) if name.isdigit() else load_receiver(name)


def campaign(job: tuple[str, str, int, str]) -> Trial:
    search, name, seed, bench = job
    return run_trial(load_plan("sm1140", search=search), receiver_named(name), seed, bench)


def dwells_a_threshold(trials: list[Trial]) -> float:
    return float(np.mean([result.dwells for t in trials for _, result, _ in t.thresholds()]))


def coverage(trials: list[Trial], test: TestKind | None = None) -> float:
    held = [
        result.ci_low_dbm <= truth <= result.ci_high_dbm
        for trial in trials
        for point, result, truth in trial.thresholds()
        if test in (None, point.test)
    ]
    return 100 * float(np.mean(held))


def print_time(trials: dict[tuple[str, str], list[Trial]], names: list[str], bench: str) -> None:
    previews = {s: preview(load_plan("sm1140", search=s), load_bench(bench)) for s in SEARCHES}
    print("receiver   dwells a threshold     bench hours  ratio  estimate/actual  held %  over dB")
    for name in names:
        both = [trials[search, name] for search in SEARCHES]
        hours = [np.mean([trial.bench_s for trial in each]) / 3600 for each in both]
        guesses = [
            previews[s].bench_seconds / 3600 / h for s, h in zip(SEARCHES, hours, strict=True)
        ]
        print(
            f"{name:10} {dwells_a_threshold(both[0]):10.1f} {dwells_a_threshold(both[1]):7.2f}"
            f" {hours[0]:9.1f} {hours[1]:5.1f} {hours[1] / hours[0]:6.3f}"
            f" {guesses[0]:10.2f} {guesses[1]:5.2f} {coverage(both[1]):7.1f}"
            f" {max(trial.overshoot_db() for trial in both[1]):8.1f}"
        )
    steps = {trial.operator_steps for each in trials.values() for trial in each}
    print(f"operator steps {steps}, least possible {previews['adaptive'].least_operator_steps}")


def print_accuracy(pooled: dict[str, list[Trial]]) -> None:
    print("\ntest       mean error dB   scatter dB      interval holds %  (staircase, adaptive)")
    for test in (*TestKind, None):
        errors = [[e for trial in pooled[s] for e in trial.errors_db(test)] for s in SEARCHES]
        figures = [*map(np.mean, errors), *map(np.std, errors)]
        held = [coverage(pooled[search], test) for search in SEARCHES]
        print(f"{test or 'all':10}", *(f"{x:7.2f}" for x in figures), *(f"{x:7.1f}" for x in held))


def activity(record: dict, points: dict) -> str:
    """What the bench was doing in the time up to this record."""
    kind, point = record["type"], points.get(record.get("point_id"))
    if kind in ("proof", "call"):
        return "proofs"
    if kind in ("answer", "baseline", "control"):
        return {"answer": "operator", "baseline": "baselines", "control": "controls"}[kind]
    if point is None or kind not in ("dwell", "looks"):
        return "the rest"
    if point.is_check or point.purpose is Purpose.FLAG_CHECK:
        return "checks for the verdict" if point.is_check else "flag checks"
    if kind == "looks" or len(record["deflection_ua"]) < MIN_SAMPLES:
        return "glances"
    return "whole A1 dwells" if point.test is TestKind.A1 else "other whole dwells"


def print_profile(bench: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        run = run_plan("sm1140", bench=bench, out=Path(folder) / "run", report=False)
        points, journal = read_run(run.folder).points, records(run.folder)[1:]
    seconds: Counter[str] = Counter()
    for before, record in pairwise(journal):
        seconds[activity(record, points)] += record["bench_s"] - before["bench_s"]
    print(f"\nwhere the {seconds.total() / 3600:.2f} h of icao-1998's adaptive campaign go")
    for kind, spent_s in seconds.most_common():
        print(f"{100 * spent_s / seconds.total():5.1f} %  {kind}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--receivers", nargs="+", default=RECEIVERS)
    parser.add_argument("--bench", default="sim")
    options = parser.parse_args()
    jobs = [
        (search, name, 1000 * number + seed, options.bench)
        for search in SEARCHES
        for number, name in enumerate(options.receivers)
        for seed in range(options.seeds)
    ]
    trials: dict[tuple[str, str], list[Trial]] = {}
    with ProcessPoolExecutor() as pool:
        for (search, name, *_), trial in zip(jobs, pool.map(campaign, jobs), strict=True):
            trials.setdefault((search, name), []).append(trial)
    pooled = {s: [t for name in options.receivers for t in trials[s, name]] for s in SEARCHES}
    print_time(trials, options.receivers, options.bench)
    hours = [sum(trial.bench_s for trial in pooled[search]) for search in SEARCHES]
    dwells = [dwells_a_threshold(pooled[search]) for search in SEARCHES]
    print(f"all: {dwells[0]:.1f} and {dwells[1]:.2f} dwells, time ratio {hours[1] / hours[0]:.3f}")
    print_accuracy(pooled)
    print_profile(options.bench)


if __name__ == "__main__":
    main()
