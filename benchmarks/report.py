"""What the report of a full campaign costs. Every result is simulated.

python -m benchmarks.report [DIR ...]    time, memory and size; by default of two new campaigns
python -m benchmarks.report --seeds N    the verdicts of the built-in receivers

The exit status is 1 if a report takes 1 GB of memory or its page is 15 MB.
"""

import argparse
import logging
import multiprocessing
import shutil
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import psutil

from harness import run_plan
from harness.journal.file import FILE_NAME
from harness.journal.run import read_run
from harness.reports.live import LiveRun
from harness.reports.outputs import write_outputs
from harness.reports.text.words import Words

MOST_MEMORY_MB = 1000
MOST_PAGE_MB = 15


def cpu_s(work: Callable[[], object]) -> float:
    started_s = time.process_time()
    work()
    return time.process_time() - started_s


def cost(folder: Path) -> bool:
    """Run in a process of its own, so that the peak is the report's."""
    process, resident, done = psutil.Process(), [0], threading.Event()

    def watch() -> None:
        while not done.wait(0.02):
            resident.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    report_s = cpu_s(lambda: write_outputs(folder))
    done.set()
    read_s = cpu_s(lambda: read_run(folder))
    live = LiveRun(folder, Words())
    live.state()
    poll_s, rebuild_s = cpu_s(lambda: [live.state() for _ in range(50)]) / 50, cpu_s(live.results)
    peak_mb, page_mb = max(resident) / 1e6, (folder / "report.html").stat().st_size / 1e6
    run = read_run(folder)
    print(
        f"{run.method.search}, {run.dwell_count:,} dwells: every output in {report_s:.1f} s of CPU "
        f"({report_s / read_s:.1f} times reading the journal), peak {peak_mb:.0f} MB, "
        f"page {page_mb:.1f} MB. Live view: {poll_s * 1e3:.1f} ms a poll, "
        f"{rebuild_s:.1f} s for tables and plots.",
        flush=True,
    )
    return peak_mb < MOST_MEMORY_MB and page_mb < MOST_PAGE_MB


def costs(runs: list[Path], scratch: Path) -> bool:
    runs = runs or [
        run_plan("sm1140", search=search, out=scratch / search, report=False).folder
        for search in ("adaptive", "staircase")
    ]
    within = []
    for run in runs:
        shutil.copy(run / FILE_NAME, scratch)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            within.append(pool.apply(cost, (scratch,)))
    return all(within)


def verdicts(seeds: int, scratch: Path) -> None:
    for plan in ("quick", "sm1140"):
        for receiver in ("icao-1998", "montreal"):
            found: Counter[str] = Counter()
            for seed in range(seeds):
                run = run_plan(
                    plan, receiver=receiver, seed=seed, out=scratch / "run", report=False
                )
                found[run.summary["verdict"]] += 1
                shutil.rmtree(run.folder)
            print(plan, receiver, dict(found), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", type=Path)
    parser.add_argument("--seeds", type=int)
    arguments = parser.parse_args()
    logging.getLogger("navbench").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.seeds:
            verdicts(arguments.seeds, Path(scratch))
        elif not costs(arguments.runs, Path(scratch)):
            sys.exit(1)


if __name__ == "__main__":
    main()
