"""CPU time for counting GBAS messages through a driver, its twin and the traffic record.

The windows are those of a campaign: mostly short, with most of the bursts in long ones.
"""

import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray

from instruments.assembly import InstrumentSpec, build_driver
from instruments.clock import VirtualClock
from instruments.quantities import BURSTS_PER_S, Channel, Service
from instruments.rig.budget import Budget, SignalPath
from instruments.sim.bench import simulated_links
from instruments.sim.scene import Scene, SimReceiver
from instruments.sim.world import World
from instruments.transport.traffic import Recorder

WINDOWS = [(8, 0.0)] * 4 + [(8, 0.3), (8, 0.5), (8, 1.0), (480, 0.002)]  # bursts, share lost
COUNTERS = [("messages", "message-log", 850), ("output", "simtec", 20)]  # and rounds of windows


class LossyReceiver:
    def __init__(self) -> None:
        self.lost = 0.0
        self._rng = np.random.default_rng(0)

    def decode(self, scene: Scene, count: int) -> NDArray[np.bool_]:
        return self._rng.random(count) >= self.lost


def cost(spec: InstrumentSpec, rounds: int, record: Path) -> tuple[float, float]:
    """CPU time and bench time."""
    path, receiver = SignalPath(loss_db=10), LossyReceiver()
    world = World(Budget(f1=path, nav=path), cast(SimReceiver, receiver), VirtualClock())
    world.tune(Channel(Service.GBAS, 108_025_000))
    with closing(Recorder(record)) as recorder:
        link = recorder.link(spec.port, simulated_links([spec], world)[spec.port])
        counter = build_driver(spec, link, recorder.clock(world.clock))
        counter.connect()
        cpu_s = time.process_time()
        for bursts, receiver.lost in WINDOWS * rounds:
            counter.count_messages(bursts)
            recorder.flush()
        return time.process_time() - cpu_s, world.clock.now_s()


def main() -> None:
    print("driver        bursts  CPU s  bench/CPU  share counted  record bytes a burst")
    for port, name, rounds in COUNTERS:
        bursts = rounds * sum(size for size, _ in WINDOWS)
        with tempfile.TemporaryDirectory() as folder:
            record = Path(folder) / "traffic.jsonl.gz"
            cpu_s, bench_s = cost(InstrumentSpec(port, name), rounds, record)
            size = record.stat().st_size / bursts
        print(
            f"{name:12} {bursts:7} {cpu_s:6.1f} {bench_s / cpu_s:10.0f} "
            f"{bursts / BURSTS_PER_S / bench_s:14.2f} {size:21.1f}"
        )


if __name__ == "__main__":
    main()
