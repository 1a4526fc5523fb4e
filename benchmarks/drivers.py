"""CPU time for one dwell's traffic through drivers and twins, against the bench time it stands for.

The receiver is a constant-cost stand-in, and the RF path is included.
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from instruments.assembly import InstrumentSpec, build_driver
from instruments.clock import Clock, VirtualClock
from instruments.quantities import Channel, Samples, Service
from instruments.rig.budget import Budget, SignalPath
from instruments.sim.bench import simulated_links
from instruments.sim.scene import Scene
from instruments.sim.world import World
from instruments.transport.traffic import Recorder

DWELLS = 2000
CHANNEL = Channel(Service.LOC, 108_100_000)
BENCHES = [("hp8657b", "34970a"), ("hp8657b", "simtec"), ("sma100b", "34970a")]


class NoisyReceiver:
    def __init__(self) -> None:
        self._rng = np.random.default_rng(0)

    def sample(self, scene: Scene, count: int, interval_s: float) -> Samples:
        return Samples(self._rng.normal(90, 1, count), np.zeros(count, bool), interval_s)


def dwell_s(generator: str, output_name: str, recorder: Recorder | None) -> tuple[float, float]:
    """CPU time and bench time."""
    path = SignalPath(loss_db=10)
    world = World(Budget(f1=path, f2=path, f3=path, nav=path), NoisyReceiver(), VirtualClock())
    world.tune(CHANNEL)
    specs = [InstrumentSpec(port, generator) for port in ("f1", "f2", "f3")]
    specs += [InstrumentSpec("nav", "sma100b"), InstrumentSpec("output", output_name)]
    links = simulated_links(specs, world)
    clock: Clock = world.clock
    if recorder:
        links = {port: recorder.link(port, link) for port, link in links.items()}
        clock = recorder.clock(clock)
    *sources, output = (build_driver(spec, links[spec.port], clock) for spec in specs)
    output.connect()
    for source in sources:
        source.connect()
    sources[-1].set_localizer(CHANNEL.frequency_hz, 0.093)
    for source in sources:
        source.rf_on()
    cpu_s, bench_s = time.process_time(), clock.now_s()
    for dwell in range(DWELLS):
        for source in sources[:3]:
            source.set_level_dbm(dwell % 30 - 40)
        for source in sources:
            source.verify()
        output.acquire(CHANNEL.service, 50, 0.05)
        for source in sources:
            if source.reads_back:
                source.verify()
        if recorder:
            recorder.flush()
    return (time.process_time() - cpu_s) / DWELLS, (clock.now_s() - bench_s) / DWELLS


def main() -> None:
    print("generators output    CPU ms  bench/CPU  recorded ms  record bytes")
    for generator, output in BENCHES:
        cpu_s, bench_s = dwell_s(generator, output, None)
        with tempfile.TemporaryDirectory() as folder:
            record = Path(folder) / "traffic.jsonl.gz"
            recorder = Recorder(record)
            recorded_s, _ = dwell_s(generator, output, recorder)
            recorder.close()
            size = record.stat().st_size / DWELLS
        print(
            f"{generator:10} {output:8} {cpu_s * 1e3:7.2f} {bench_s / cpu_s:10.0f} "
            f"{recorded_s * 1e3:12.2f} {size:13.0f}"
        )


if __name__ == "__main__":
    main()
