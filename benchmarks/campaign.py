"""Speed, memory and scaling of simulated runs: python -m benchmarks.campaign [--speed]

With --speed, only how much faster than the bench each search runs.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from harness.journal import file as journal
from harness.journal.file import JournalReader, JournalWriter

NAVBENCH = ("-m", "harness")


class Cost(NamedTuple):
    clock_s: float
    cpu_s: float
    peak_mb: float


def measure(*arguments: object, poll_s: float = 0.05) -> Cost:
    """Of one Python process."""
    started_s, cpu_s, peak_mb = time.perf_counter(), 0.0, 0.0
    command = [sys.executable, *map(str, arguments)]
    child = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while child.poll() is None:
        try:
            peak_mb = max(peak_mb, child.memory_info().rss / 1e6)
            cpu_s = sum(child.cpu_times()[:2])
        except psutil.Error:
            break
        time.sleep(poll_s)
    if child.wait():
        sys.exit(f"{command} failed")
    return Cost(time.perf_counter() - started_s, cpu_s, peak_mb)


def run(folder: Path, *arguments: object) -> Cost:
    cost = measure(*NAVBENCH, "run", *arguments, "--out", folder)
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    print(
        f"{folder.name:10} {summary['points']:6} points {summary['dwells']:6} dwells "
        f"{summary['bench_seconds'] / 3600:5.1f} h on the bench {cost.clock_s:6.1f} s on the clock "
        f"{cost.cpu_s:6.1f} s of CPU {cost.peak_mb:4.0f} MB "
        f"{summary['bench_seconds'] / cost.cpu_s:6.0f} times faster than the bench, by CPU time",
        flush=True,
    )
    return cost


def start_up() -> None:
    commands = {
        "navbench --help": (*NAVBENCH, "--help"),
        "import typer, rich": ("-c", "import typer, rich.console"),
        "import pandas": ("-c", "import pandas"),
    }
    times = {
        name: statistics.median(measure(*c, poll_s=0.005).clock_s for _ in range(9))
        for name, c in commands.items()
    }
    for name, seconds in times.items():
        print(f"{name:20} {seconds:5.2f} s, ratio {seconds / times['import typer, rich']:.2f}")


def journal_cost(source: Path, folder: Path) -> None:
    dwells = [record for record in JournalReader(source).new_records() if record["type"] == "dwell"]
    for sync in (True, False):
        (own := folder / f"sync-{sync}").mkdir()
        journal.create(own, {})
        writer, started_s = JournalWriter(own), time.perf_counter()
        for record in dwells:
            writer.append(record, sync)
        each_ms = 1000 * (time.perf_counter() - started_s) / len(dwells)
        writer.close()
        print(f"journal: {each_ms:.3f} ms a dwell {'with' if sync else 'without'} the sync")


def levels_plan(folder: Path, count: int) -> Path:
    def levels(lowest_dbm: int) -> list[float]:
        return [round(lowest_dbm + 43 * n / (count - 1), 1) for n in range(count)]

    path = folder / f"levels-{count}.toml"
    text = f"flag_checks = false\nloc.wanted_dbm = {levels(-98)}\nvor.wanted_dbm = {levels(-93)}\n"
    path.write_text(text, encoding="utf-8")
    return path


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run(folder / "adaptive", "sm1140")
        run(folder / "quick", "quick")
        run(folder / "staircase", "sm1140", "--search", "staircase")
        if "--speed" in sys.argv:
            return
        start_up()
        journal_cost(folder / "adaptive", folder)
        once, tenfold = (run(folder / f"{n}-levels", levels_plan(folder, n)) for n in (4, 40))
        print(
            f"ten times the plan: {tenfold.cpu_s / once.cpu_s:.1f} times the time, "
            f"{tenfold.peak_mb / once.peak_mb:.1f} times the memory"
        )


if __name__ == "__main__":
    main()
