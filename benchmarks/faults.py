"""Runs with random faults and kills: python -m benchmarks.faults [--runs 200] [--served 20]

In process, a kill cuts the journal at a random byte, as a power cut may, and a witness inside
the simulator compares every dwell with what the receiver really got. Against `sim serve`, the
process is really killed, and the server says which generators are on.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from harness import BenchFault, audit_run
from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.config.receiver import load_receiver
from harness.journal.run import read_run
from harness.runs import runner
from harness.runs.preview import preview
from instruments.sim.faults import random_faults
from scenarios.campaigns import truth_dbm
from scenarios.command import navbench
from scenarios.files import FEW_POINTS, records, write_bench, write_plan
from scenarios.hazards import Witness, wrong_results
from scenarios.served import serving, spawn, wait_until

BENCHES = ("sim", "sim-arinc", "sim-atlantic-city", "sim-modern")
POINTS = [point | {"wanted_dbm": [-86, -70]} for point in FEW_POINTS]
RECEIVER = load_receiver("icao-1998")


def faults(base: str, rng: np.random.Generator) -> list[dict]:
    specs = [s for s in load_bench(base).specs if s.port not in ("analyser", "power_meter")]
    return [fault.model_dump() for fault in random_faults(specs, rng, 5, 80)]


def tally(folder: Path, kept: list[dict], witness: Witness, base: str) -> Counter[str]:
    run, after = read_run(folder), records(folder, "result")
    budget = load_bench(base).file.rig
    truths_dbm = {key: truth_dbm(RECEIVER.model, p, budget) for key, p in run.points.items()}
    return Counter(
        {
            "runs": 1,
            "thresholds": len(run.results),
            "repeated dwells": len(run.events_of("fault")),
            "WRONG thresholds": len(wrong_results(run, witness, truths_dbm) + audit_run(folder)),
            "LOST points": len(run.points) - len(after) + sum(r not in after for r in kept),
        }
    )


def in_process(seed: int) -> Counter[str]:
    rng, base, counts = np.random.default_rng(seed), BENCHES[seed % 4], Counter[str]()
    with tempfile.TemporaryDirectory() as scratch, Witness().watching() as witness:
        home, kept = Path(scratch), []
        folder, plan = home / "run", load_plan(write_plan(home, POINTS))
        for sitting in range(30):
            simulation = {"faults": faults(base, rng)}
            if sitting == 0 and rng.random() < 0.2:
                simulation["disk_full_after_bytes"] = int(rng.integers(500, 40_000))
            bench = write_bench(home, base, simulation=simulation)
            start = (folder / "journal.jsonl").stat().st_size if sitting else 0
            try:
                if sitting:
                    runner.resume(folder, observer=witness)
                else:
                    laid_out = preview(plan, load_bench(bench))
                    runner.start(folder, laid_out, RECEIVER, "x", seed, observer=witness)
            except BenchFault:
                counts["clear stops"] += 1
            counts["generators LEFT ON"] += len(witness.left_on())
            if sitting < 2:
                counts["kills"] += 1
                cut(folder, start, rng, witness)
            kept += records(folder, "result")
            if sitting >= 2 and read_run(folder).complete:
                break
        counts.update(tally(folder, kept, witness, base))
    return counts


def cut(folder: Path, start: int, rng: np.random.Generator, witness: Witness) -> None:
    path = folder / "journal.jsonl"
    whole = path.read_bytes()
    start = max(start, whole.index(b"\n") + 1)
    path.write_bytes(whole[: rng.integers(start, len(whole) + 1)])
    last_number = read_run(folder).last_number
    witness.false_dwells = {number for number in witness.false_dwells if number <= last_number}


def served(seed: int) -> Counter[str]:
    rng, base, counts = np.random.default_rng([seed, 1]), BENCHES[seed % 2], Counter[str]()
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        folder, address = home / "run", home / "served.toml"
        # Short timeouts, since here a late reply is waited for in real time.
        quick = {port: {"timeout_s": 0.5} for port in ("f1", "f2", "f3", "nav", "output")}
        bench = write_bench(home, base, instruments=quick, simulation={"faults": faults(base, rng)})
        with serving(address, "--bench", bench, "--seed", seed) as outputs_on:
            with spawn("run", write_plan(home, POINTS), "--bench", address, "--out", folder) as run:
                wait_until((folder / "journal.jsonl").exists, run)
                time.sleep(rng.uniform(0, 0.8))
                counts["kills"] += run.poll() is None
                run.kill()
            kept = records(folder, "result")
            if navbench("off", folder).status == 0:
                counts["generators LEFT ON"] += len(outputs_on())
            stopped = navbench("resume", folder).status != 0
            counts["generators LEFT ON"] += len(outputs_on())
        if stopped:
            # A tripped protection waits for a person, who here restarts the instruments.
            counts["clear stops"] += 1
            address.unlink()
            with serving(address, "--bench", write_bench(home, base, instruments=quick)):
                navbench("resume", folder, "--new-addresses")
        counts.update(tally(folder, kept, Witness(), base))
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--served", type=int, default=20)
    options = parser.parse_args()
    failures = 0
    with ProcessPoolExecutor() as pool:
        for job, count in ((in_process, options.runs), (served, options.served)):
            total: Counter[str] = Counter()
            for seed, counts in enumerate(pool.map(job, range(count))):
                total.update(counts)
                if bad := {key: n for key, n in counts.items() if n and key != key.lower()}:
                    failures += 1
                    print(f"seed {seed}: {bad}")
            print(f"{job.__name__}: {dict(total)}")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
