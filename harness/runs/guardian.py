"""The process that switches a real bench off when the navbench that was using it dies.

Its input is one line of JSON, and then a second line to dismiss it. The end of its input without
that line is the death. It holds a lock for each instrument, which the next navbench waits for.
"""

import contextlib
import datetime
import json
import os
import signal
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from harness.config.bench import bench_from
from harness.runs.commands import send_notice
from harness.runs.guard import GUARDIAN_LOG, GUARDIAN_S, READY
from harness.runs.station import build_rig, wired
from instruments.rig.rig import Rig
from instruments.rig.sources import OffReport

RETRY_MARGIN_S = 8  # for the last attempt to end in


def _switch_off(rig: Rig) -> str | None:
    """What came of it, or None if that is still not known when the time is up."""
    reports: list[OffReport] = []
    end_s = time.monotonic() + GUARDIAN_S

    def until_all_answer() -> None:
        reports.append(rig.all_off())
        while reports[-1].failed and time.monotonic() < end_s - RETRY_MARGIN_S:
            time.sleep(1)
            reports.append(rig.all_off())

    attempts = threading.Thread(target=until_all_answer, daemon=True)
    attempts.start()
    attempts.join(GUARDIAN_S)
    return None if attempts.is_alive() else str(reports[-1])


def main() -> None:
    # At a shutdown everything is asked to end, and the run must go first.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if number := getattr(signal, name, None):
            signal.signal(number, signal.SIG_IGN)
    order = json.loads(sys.stdin.buffer.readline())
    os.environ["PYTHONPATH"] = order["pythonpath"]  # a notice may be for another Python
    bench = bench_from(order["bench"], None, order["source"], allow_code=True)
    bench = replace(bench, may_run_commands=order["may_run_commands"])
    with wired(bench, None, 0, None) as wiring, contextlib.ExitStack() as locks:
        rig = build_rig(bench, wiring)
        for path in order["locks"]:
            locks.enter_context(FileLock(path, timeout=GUARDIAN_S, mode=0o666))
        os.write(1, READY)
        if sys.stdin.buffer.readline():
            return
        if outcome := _switch_off(rig):
            rig.close()
            locks.close()
        outcome = outcome or "Each generator was told RF off, but one hangs: CHECK THEM BY EYE."
        print(f"\nnavbench was killed. {outcome}", file=sys.stderr)
        if order["folder"]:
            folder = Path(order["folder"])
            now = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
            with (
                contextlib.suppress(OSError),
                (folder / GUARDIAN_LOG).open("a", encoding="utf-8") as log,
            ):
                log.write(f"{now} navbench was killed. {outcome}\n")
            send_notice(bench, "stopped", f"has stopped: it was killed. {outcome}", folder)


if __name__ == "__main__":
    try:
        main()
    except Exception as error:
        sys.exit(f"navbench's guardian: {error}")
