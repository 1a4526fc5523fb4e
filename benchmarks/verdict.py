"""Verdicts on random receivers: python -m benchmarks.verdict [--flawed 300] [--sound 100]

A flawed receiver is run only on the channel of its flaw, and only for that test, B1 or B2. If
nothing stops it there, that counts as a false pass, whatever the rest of the plan might have found.
"""

import argparse
import math
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

from harness import BenchFault, run_plan
from scenarios.flaws import KINDS, Specimen, random_flaw, sound_receiver, verdict_run


def judged(plan: str, specimen: Specimen, seed: int, **only: object) -> tuple[str, float]:
    """The verdict, or `stopped` if a proof ended the run; and the bench time."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            judged = verdict_run(Path(folder), plan, specimen, seed, **only)
        except BenchFault:
            return "stopped", math.nan
    return judged.ruling.verdict.value, judged.run.bench_s


def flawed(seed: int, plans: list[str], kind: str | None) -> dict[str, str]:
    flaw = random_flaw(seed, kind)
    specimen = replace(sound_receiver(seed, flaw.wanted_mhz), flaw=flaw)
    verdicts = {}
    for plan in plans:
        verdict, _ = judged(plan, specimen, seed, wanted_mhz=flaw.wanted_mhz, test=flaw.test)
        verdicts[plan] = "FALSE PASS" if verdict == "partial" else verdict
        print(f"  flawed {seed}, {plan}: {verdicts[plan]}; {flaw.kind}, {flaw.about}", flush=True)
    return verdicts


def sound(seed: int, plans: list[str]) -> dict[str, tuple[str, float]]:
    specimen, found = sound_receiver(seed), {}
    for plan in plans:
        found[plan] = verdict, bench_s = judged(plan, specimen, seed)
        print(f"  sound {seed}, {plan}: {verdict}, {bench_s:.0f} s", flush=True)
    return found


def bench_times() -> None:
    for channel_mhz in (None, 108.1, 108.2, 117.9):
        with tempfile.TemporaryDirectory() as folder:
            run = run_plan("icao", wanted_mhz=channel_mhz, out=folder, report=False)
        where = f"{channel_mhz} MHz" if channel_mhz else "every channel"
        print(f"icao on {where}: {run.summary['bench_seconds'] / 60:.1f} min of bench time")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flawed", type=int, default=300)
    parser.add_argument("--sound", type=int, default=100)
    parser.add_argument("--plans", nargs="+", default=["icao", "quick"])
    parser.add_argument("--kind", choices=KINDS, help="only this kind of flaw")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--no-times", action="store_true")
    given = parser.parse_args()
    first, plans = given.first_seed, given.plans
    with ProcessPoolExecutor(given.jobs) as pool:
        seeds = range(first, first + given.flawed)
        bad = list(pool.map(partial(flawed, plans=plans, kind=given.kind), seeds))
        for plan in plans * bool(bad):
            print(f"{len(bad)} flawed, {plan}: {dict(Counter(v[plan] for v in bad))}", flush=True)
        good = list(pool.map(partial(sound, plans=plans), range(first, first + given.sound)))
    missed = any("FALSE PASS" in verdicts.values() for verdicts in bad)
    for plan in plans * bool(good):
        verdicts, hours = (
            Counter(each[plan][0] for each in good),
            [g[plan][1] / 3600 for g in good if g[plan][0] != "stopped"],
        )
        print(f"{len(good)} sound, {plan}: {dict(verdicts)}")
        if plan == "icao":
            print(f"  bench time: median {median(hours):.2f} h, longest {max(hours):.2f} h")
        missed |= verdicts["fail"] > 0 or verdicts["pass"] < 0.95 * len(good)
    if not given.no_times:
        bench_times()
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
