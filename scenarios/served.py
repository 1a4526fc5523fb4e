"""`navbench` in other processes, with a served bench between them."""

import contextlib
import subprocess
import sys
import threading
import time

from harness.config.bench import load_bench
from instruments.sim.remote import RemoteSimulation
from scenarios.files import write_bench


def spawn(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "harness", *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    )


def wait_until(condition, process, timeout_s=120):
    deadline_s = time.monotonic() + timeout_s
    while not condition():
        assert process.poll() is None, process.communicate()[1]
        assert time.monotonic() < deadline_s
        time.sleep(0.005)


@contextlib.contextmanager
def serving(path, *arguments):
    """Yields a function that lists the generators with RF on."""
    with spawn("sim", "serve", "--out", path, *arguments) as server:
        try:
            wait_until(path.exists, server)
            control = load_bench(path).file.simulation.control
            with contextlib.closing(RemoteSimulation(control)) as remote:
                yield remote.outputs_on
        finally:
            server.kill()


@contextlib.contextmanager
def serving_as_real(path, **changes):
    """The bench `sim` in real time, in a file that does not say that it is simulated."""
    served = path.with_name("served.toml")
    with serving(served) as outputs_on:
        write_bench(path.parent, served, path.name, simulation=None, calibration=None, **changes)
        ended = threading.Event()

        def keep_time():
            control = load_bench(served).file.simulation.control
            with contextlib.closing(RemoteSimulation(control)) as remote:
                while not ended.wait(0.05):
                    remote.sleep(0.06)

        (clock := threading.Thread(target=keep_time)).start()
        try:
            yield outputs_on
        finally:
            ended.set()
            clock.join()
