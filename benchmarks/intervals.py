"""How often an interval holds the truth on unlike receivers: python -m benchmarks.intervals"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from harness.config.plan import load_plan
from procedures.model.points import Purpose, TestKind
from scenarios.campaigns import awkward_receiver, changed_receiver, run_trial
from scenarios.mishaps import bench_with

TOO_HIGH_DB = 4
TUNED_ON = {
    "icao-1998": {},
    "narrow": {"bandwidth_hz": 0.3, "poles": 2},
    "clicks": {"clicks_per_s": 1.0, "poles": 2},
    "flicker": {"flicker_db": 3.0, "flag_sigma_ua": 3.0},
    "hump": {"hump_db": 15.0},
    "abrupt": {"desensitisation": {"flag_after_db": -8.0}, "hysteresis_db": 3.0},
}


def some_points(seed, each):
    """Of each test, at uneven wanted levels, which spread the truth between the 1 dB steps."""
    rng, plan = np.random.default_rng(seed), load_plan("sm1140")
    points = [
        p for p in plan.points if p.purpose is Purpose.THRESHOLD and p.wanted_hz < 111_000_000
    ]
    levels_dbm = {
        dbm: round(dbm + rng.uniform(0, 3), 1) for dbm in sorted({p.wanted_dbm for p in points})
    }
    chosen = []
    for test in TestKind:
        own = [point for point in points if point.test is test]
        chosen += list(rng.choice(own, min(each, len(own)), replace=False))
    uneven = (replace(point, wanted_dbm=levels_dbm[point.wanted_dbm]) for point in chosen)
    return replace(plan, points=tuple(uneven), checks=())


def measure(job):
    name, seed, each = job
    receiver = awkward_receiver(int(name)) if name.isdigit() else changed_receiver(**TUNED_ON[name])
    trial = run_trial(
        some_points(seed, each), receiver, seed, bench_with(meter="power meter"), True
    )
    rows = [
        (
            name,
            point.test,
            result.ci_low_dbm <= truth <= result.ci_high_dbm,
            result.threshold_dbm - truth,
            result.estimate_dbm - truth,
            result.scatter_db,
        )
        for point, result, truth in trial.thresholds()
    ]
    return rows, trial.bench_s, trial.failures


def line(label, rows):
    _, _, held, errors_db, estimates_db, scatters_db = map(np.array, zip(*rows, strict=True))
    return (
        f"{label:10} {len(rows):6} {100 * held.mean():7.1f} {(errors_db > TOO_HIGH_DB).sum():9}"
        f" {errors_db.mean():11.2f} {estimates_db.mean():9.2f} {scatters_db.mean():8.2f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    drawn = [str(seed) for seed in range(901, 907)]
    parser.add_argument("--receivers", nargs="+", default=[*TUNED_ON, *drawn])
    parser.add_argument("--each", type=int, default=64, help="points of each test in a run")
    parser.add_argument("--runs", type=int, default=1)
    options = parser.parse_args()
    jobs = [
        (name, 100 * number + run, options.each)
        for number, name in enumerate(options.receivers)
        for run in range(options.runs)
    ]
    with ProcessPoolExecutor() as pool:
        done = list(pool.map(measure, jobs))
    rows = [row for own, _, _ in done for row in own]
    print("           points  held %  too high  mean error  estimate  scatter")
    for name in options.receivers:
        own = [each for job, each in zip(jobs, done, strict=True) if job[0] == name]
        hours, failed = sum(each[1] for each in own) / 3600, [f for each in own for f in each[2]]
        print(line(name, [row for row in rows if row[0] == name]), f"{hours:5.1f} h", *failed[:1])
    for test in TestKind:
        print(line(test, [row for row in rows if row[1] is test]))
    print(line("all", rows))


if __name__ == "__main__":
    main()
