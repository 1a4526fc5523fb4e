"""How often the gate of `compare` errs, and how near `fit` comes. Every result is simulated.

python -m benchmarks.analysis [--keep DIR] [PLAN...]      runs already in DIR are used again
"""

import argparse
import logging
import random
import tempfile
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import tomli_w

from harness import run_plan
from harness.analysis.fit import fit_receiver
from harness.analysis.fit_profile import profile_of
from harness.analysis.sources import TABLE_UNCERTAINTY_DB, load_sources
from harness.config.receiver import load_receiver
from instruments.quantities import Service
from procedures.judging.agreement import Status, agree
from procedures.judging.observations import Z95, Findings, Observation
from procedures.model.points import Purpose, TestKind
from scenarios.true_constants import constant_errors_db
from scenarios.true_limits import excesses_db
from scenarios.unlike_receivers import random_com_receiver, random_gbas_receiver

SEEDS = {"quick": 12, "sm1140": 6}
RECEIVERS = ("icao-1998", "montreal")
DRAWS = 5
UNLIKE = 8
REPEATS = 4
OWN_MATRICES = {
    "gbas": (random_gbas_receiver, (-72.0, -84.5)),
    # An awkward one may have a gate, and would need a plan of its own.
    "com": (lambda seed: random_com_receiver(seed, awkward=False), (-87.0,)),
}


def run(folder: Path, plan: str, receiver: str | Path, seed: int) -> Path:
    out = folder / f"{plan}-{Path(receiver).stem}-{seed}"
    if not out.exists():
        bench = f"sim-{plan}" if plan in OWN_MATRICES else "sim"
        run_plan(plan, bench=bench, receiver=receiver, seed=seed, out=out, report=False)
    return out


def moved(each: Observation, by_db: float) -> Observation:
    if each.estimate_dbm is None or each.level_dbm is None:
        return each
    return replace(each, level_dbm=each.level_dbm + by_db, estimate_dbm=each.estimate_dbm + by_db)


def shifted(findings: Findings, by_db: float, group: tuple[str, TestKind] | None) -> Findings:
    observations = {
        key: moved(each, by_db) if group in (None, (each.point.service, each.point.test)) else each
        for key, each in findings.observations.items()
    }
    return replace(findings, observations=observations)


def share(outcomes: list[bool]) -> str:
    return f"{sum(outcomes):,} of {len(outcomes):,} ({100 * np.mean(outcomes):.1f} %)"


def gate(pairs: list[tuple[Findings, Findings]], services: tuple[str, str]) -> None:
    honest = [agree(*pair) for pair in pairs]
    print(f"  false alarms: {share([each.differs for each in honest])}")
    marked = [each.count(Status.BEYOND, Status.DIFFERS) > 0 for each in honest]
    print(f"  pairs with a point beyond its 95 % intervals: {share(marked)}")

    draw = random.Random(0)
    miscalibrated = [
        agree(
            a, shifted(b, draw.gauss(0, np.hypot(a.calibration_db, b.calibration_db) / Z95), None)
        )
        for a, b in pairs * DRAWS
    ]
    print(f"  with errors of calibration: {share([m.differs for m in miscalibrated])}")

    measured = {each.point.test for each in pairs[0][0].observations.values()}
    for test in (each for each in TestKind if each in measured):
        caught = [
            agree(a, shifted(b, by_db, (service, test))).differs
            for a, b in pairs
            for service, by_db in zip(services, (2, -2), strict=True)
        ]
        print(f"  2 dB in {test} of one service, caught: {share(caught)}")
    caught = [
        abs(pair.difference_db + by_db) > pair.allowed_db
        for each in honest
        for pair in each.pairs.values()
        if pair.both_thresholds and pair.point.purpose is Purpose.THRESHOLD
        for by_db in (-8, 8)
    ]
    print(f"  8 dB in one point, caught: {share(caught)}")


def recovery(runs: dict[str, list[Path]]) -> None:
    errors: dict[str, list[tuple[float, bool]]] = {}
    for receiver, folders in runs.items():
        for folder in folders:
            for name, error_db, uncertainty_db in constant_errors_db(
                fit_receiver(folder), receiver
            ):
                errors.setdefault(name, []).append((error_db, abs(error_db) <= uncertainty_db))
    for name, found in errors.items():
        errors_db, covered = np.array([each[0] for each in found]), [each[1] for each in found]
        print(
            f"  {name}: mean {errors_db.mean():+.2f}, worst {np.abs(errors_db).max():.2f} dB a "
            f"signal; within 1 dB {share(list(np.abs(errors_db) <= 1))}; "
            f"within its interval {share(covered)}"
        )


def pairs_of(runs: list[Path]) -> list[tuple[Findings, Findings]]:
    sources = load_sources(runs, TABLE_UNCERTAINTY_DB, None)
    return [(a.findings, b.findings) for a, b in combinations(sources, 2)]


def needles(folder: Path, plan: str) -> None:
    seeds = SEEDS[plan]
    runs = {each: [run(folder, plan, each, n + 1) for n in range(seeds)] for each in RECEIVERS}
    print(f"{plan}, {seeds} seeds of each receiver (SIMULATED)")
    gate([pair for own in runs.values() for pair in pairs_of(own)], ("loc", "vor"))
    recovery(runs)


def stated(table: dict) -> dict:
    """TOML has no null."""
    return {k: stated(v) if isinstance(v, dict) else v for k, v in table.items() if v is not None}


def own_matrix(folder: Path, plan: str) -> None:
    make, levels_dbm = OWN_MATRICES[plan]
    receivers = [*RECEIVERS, *(folder / f"unlike-{plan}-{seed}.toml" for seed in range(UNLIKE))]
    for seed, path in enumerate(receivers[len(RECEIVERS) :]):
        Path(path).write_text(tomli_w.dumps(stated(make(seed).document)), "utf-8")
    found: dict[tuple[float, TestKind], list[float]] = {}
    for receiver in receivers:
        profile = profile_of(fit_receiver(run(folder, plan, receiver, 1)).result)
        for dbm in levels_dbm:
            for point, db in excesses_db(
                profile, load_receiver(receiver).model, Service(plan), dbm
            ):
                found.setdefault((dbm, point.test), []).append(db)
    print(f"{plan}, limit less truth on {len(receivers)} receivers (SIMULATED)")
    for (dbm, test), own in found.items():
        print(
            f"  {test} at {dbm:g} dBm: mean {np.mean(own):+.1f}, highest {max(own):+.1f} dB; "
            f"over 0.5 dB {share([db > 0.5 for db in own])}"
        )
    print(f"{plan}, {REPEATS} seeds of montreal")
    gate(pairs_of([run(folder, plan, "montreal", n + 1) for n in range(REPEATS)]), (plan, plan))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("plans", nargs="*", metavar="PLAN", default=[*SEEDS, *OWN_MATRICES])
    options = parser.parse_args()
    logging.getLogger("navbench").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for plan in options.plans:
            (needles if plan in SEEDS else own_matrix)(folder, plan)


if __name__ == "__main__":
    main()
