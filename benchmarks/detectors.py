"""GBAS and COM on unlike receivers: python -m benchmarks.detectors [--only PART]"""

import argparse
import tempfile
import time
from bisect import bisect
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from harness import run_plan
from procedures.model.points import TestKind
from scenarios.gbas_com import (
    RANDOM_RECEIVERS,
    mishap_trial,
    random_trial,
    verdict_of,
    with_a_spur,
    worst_margin_db,
)
from scenarios.mishaps import unmarked_errors_db

SERVICES = ("gbas", "com")
WRONG_DB = 3


def thresholds(service, seed):
    trial = random_trial(service, seed, 5, may_stop=True)
    if trial.failures:
        print(
            f"  {service} {seed}: {len(trial.failures)} failed proofs; {trial.stop or 'it went on'}"
        )
    if trial.stop:
        return []
    return [
        (
            "squelch" if point.wanted_dbm is None else service,
            point.test,
            result.ci_low_dbm <= truth <= result.ci_high_dbm,
            result.threshold_dbm - truth,
            result.estimate_dbm - truth,
            result.scatter_db,
        )
        for point, result, truth in trial.thresholds()
    ]


def intervals(pool, seeds, services):
    many = range(seeds.start, seeds.start + 3 * len(seeds))
    rows = [r for s in services for own in pool.map(partial(thresholds, s), many) for r in own]
    print("                   count  held %  mean error  of estimate  worst  half-width")
    for kind in (*SERVICES, "squelch"):
        for test in (None, *TestKind):
            if own := [row[2:] for row in rows if row[0] == kind and test in (None, row[1])]:
                held, errors_db, estimates_db, widths_db = map(np.array, zip(*own, strict=True))
                print(
                    f"{kind:8} {test or 'all':9} {len(own):5} {100 * held.mean():7.1f} "
                    f"{errors_db.mean():11.2f} {estimates_db.mean():12.2f} "
                    f"{errors_db[np.abs(errors_db).argmax()]:+6.1f} {widths_db.mean():11.2f}"
                )


def search_seconds(seed):
    """Of the thresholds alone, without the proofs and the operator."""
    trials = (random_trial("gbas", seed, 3, search=name) for name in ("adaptive", "staircase"))
    return [each.bench_s - each.proof_s - 90 * each.operator_steps for each in trials]


def search(pool, seeds, services):
    adaptive_s, staircase_s = np.array(list(pool.map(search_seconds, seeds))).T
    shares = adaptive_s / staircase_s
    print(
        f"GBAS search: {adaptive_s.sum() / staircase_s.sum():.3f} of the staircase's bench time; "
        f"{shares.min():.2f} to {shares.max():.2f} by receiver"
    )


def mishap(service, with_mishap, seed):
    trial, drawn, meter = mishap_trial(service, seed, with_mishap)
    wrong = {k: round(db, 1) for k, db in unmarked_errors_db(trial).items() if abs(db) > WRONG_DB}
    if wrong or (not with_mishap and trial.failures):
        print(f"  {service} {seed}, {meter}:", *[drawn] * with_mishap, wrong or trial.failures)
    doubted = any(result.doubt for result in trial.results.values())
    return (
        meter,
        "WRONG" if wrong else "stopped" if trial.stop else "doubted" if doubted else "right",
    )


def mishaps(pool, seeds, services):
    for service in services:
        for with_mishap, share in ((True, 3), (False, 1)):
            many = range(seeds.start * share, seeds.stop * share)
            ends = Counter(pool.map(partial(mishap, service, with_mishap), many))
            print(f"{service}, {'mishaps' if with_mishap else 'sound'}: {sorted(ends.items())}")


def random_verdict(service, seed):
    receiver = RANDOM_RECEIVERS[service](seed)
    margin_db = worst_margin_db(service, receiver)
    kind = ("3 dB short", "just short", "just over", "3 dB over")[bisect((-3, 0, 3), margin_db)]
    verdict = verdict_of(service, receiver, seed)
    if verdict != {"3 dB short": "fail", "3 dB over": "pass"}.get(kind, verdict):
        print(f"  {service} {seed}: {margin_db:+.1f} dB, {verdict}")
    return kind, verdict


def spur_verdict(service, seed):
    """Only the scan that should find it is run, so `partial` is a false pass."""
    receiver, scan = with_a_spur(service, seed)
    return verdict_of(service, receiver, seed, id=scan.id)


def verdicts(pool, seeds, services):
    for service in services:
        ends = Counter(pool.map(partial(random_verdict, service), seeds))
        print(f"{service}, by the worst true margin: {sorted(ends.items())}")


def spurs(pool, seeds, services):
    for service in services:
        ends = Counter(pool.map(partial(spur_verdict, service), seeds))
        print(f"{service}, a response 3 dB under the limit: {dict(ends)}")


def campaign(job):
    service, receiver, seed = job
    with tempfile.TemporaryDirectory() as folder:
        started_s = time.process_time()
        run = run_plan(service, bench=f"sim-{service}", receiver=receiver, seed=seed, out=folder)
        return run.summary["verdict"], run.summary["bench_seconds"], time.process_time() - started_s


def campaigns(pool, seeds, services):
    for service in services:
        for receiver in ("icao-1998", "montreal"):
            runs = pool.map(campaign, [(service, receiver, seed) for seed in seeds[::5]])
            verdicts, bench_s, cpu_s = zip(*runs, strict=True)
            print(
                f"{service}, {receiver}: {dict(Counter(verdicts))}; "
                f"{np.mean(bench_s) / 3600:.1f} h of bench time, at most {max(cpu_s):.0f} s of CPU"
            )


PARTS = {each.__name__: each for each in (intervals, search, mishaps, verdicts, spurs, campaigns)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, nargs="+", default=list(PARTS))
    parser.add_argument("--services", choices=SERVICES, nargs="+", default=SERVICES)
    parser.add_argument("--receivers", type=int, default=25)
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    with ProcessPoolExecutor(given.jobs) as pool:
        for name in given.only:
            PARTS[name](
                pool, range(given.first_seed, given.first_seed + given.receivers), given.services
            )


if __name__ == "__main__":
    main()
