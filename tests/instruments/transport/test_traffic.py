import gzip
import json
from pathlib import Path

import numpy as np
import pytest

from instruments.assembly import build_driver
from instruments.errors import BenchFault, TransientFault
from instruments.sim.bench import simulated_links
from instruments.sim.faults import Fault
from instruments.transport.link import BaseLink, Endpoint, LinkTimeout
from instruments.transport.traffic import Recorder, Replay, TrafficDiffers, TrafficEnded
from tests.instruments.twin_bench import LOC, make_world, spec

SAMPLE = Path(__file__).parents[2] / "samples" / "traffic-format-1.jsonl.gz"


def run(specs, links, clock, flush=lambda: None, level_dbm=-20):
    generator, output = (build_driver(s, links[s.port], clock) for s in specs)
    seen = [generator.connect(), output.connect()]
    output.tune(LOC)
    for _ in range(4):
        generator.set_level_dbm(level_dbm)
        try:
            seen.append(output.acquire(LOC.service, 50, 0.05).deflection_ua.tolist())
        except TransientFault as fault:
            seen.append((type(fault), str(fault)))
            output.connect()
        seen.append(clock.now_s())
        flush()
    return seen


def record(path, output="34970a", kind="late-reply", close=True):
    specs, world, recorder = (
        [spec("f1", "hp8657b"), spec("output", output)],
        make_world(),
        Recorder(path),
    )
    world.tune(LOC)
    fault = Fault(kind=kind, port="output", at_exchange=12 if output[:2] == "34" else 4)
    links = {
        p: recorder.link(p, link) for p, link in simulated_links(specs, world, [fault]).items()
    }
    seen = run(specs, links, recorder.clock(world.clock), recorder.flush)
    before_closing = path.read_bytes()
    recorder.close()
    if not close:
        path.write_bytes(before_closing)
    assert fault.fired
    return specs, seen


def replayed(path, specs, **changes):
    replay = Replay(path)
    seen = run(specs, {s.port: replay.link(s.port) for s in specs}, replay.clock(), **changes)
    assert replay.finished
    return seen


@pytest.mark.parametrize(
    ("output", "kind"),
    [
        ("34970a", "late-reply"),
        ("34465a-pair", "non-ascii"),
        ("nidaqmx", "overload"),
        ("simtec", "bad-parity"),
    ],
)
def test_a_replay_gives_the_same_samples_faults_and_times(tmp_path, output, kind):
    specs, seen = record(tmp_path / "t.gz", output, kind)
    assert replayed(tmp_path / "t.gz", specs) == seen
    assert any(isinstance(item, tuple) for item in seen)


def test_a_difference_names_both_sides_and_stays(tmp_path):
    specs, _ = record(tmp_path / "t.gz")
    replay = Replay(tmp_path / "t.gz")
    links = {s.port: replay.link(s.port) for s in specs}
    both = r"recorded write 'AP -20.0 DM\\n' on instruments.f1, replayed write 'AP -21.0 DM"
    with pytest.raises(TrafficDiffers, match=both):
        run(specs, links, replay.clock(), level_dbm=-21)
    with pytest.raises(TrafficDiffers, match=both):
        links["f1"].write(b"R2\n")


def test_a_killed_record_holds_all_that_was_flushed(tmp_path):
    specs, seen = record(tmp_path / "t.gz", close=False)
    assert replayed(tmp_path / "t.gz", specs) == seen


def test_a_record_torn_anywhere_just_ends(tmp_path):
    specs, _ = record(tmp_path / "t.gz", close=False)
    whole = (tmp_path / "t.gz").read_bytes()
    for length in np.linspace(0, len(whole) - 20, 12, dtype=int):
        for tail in (b"", bytes(50)):  # a power cut can leave zeros
            (tmp_path / "torn.gz").write_bytes(whole[:length] + tail)
            with pytest.raises(TrafficEnded):
                replayed(tmp_path / "torn.gz", specs)


def test_a_waveform_is_kept_by_its_digest(tmp_path):
    class Sink(BaseLink):
        def write(self, message):
            pass

    waveform = np.random.default_rng(0).bytes(1_000_000)
    recorder = Recorder(tmp_path / "t.gz")
    recorder.link("f1", Sink(Endpoint("f1"))).write(waveform)
    recorder.close()
    assert (tmp_path / "t.gz").stat().st_size < 1000
    Replay(tmp_path / "t.gz").link("f1").write(waveform)
    with pytest.raises(TrafficDiffers):
        Replay(tmp_path / "t.gz").link("f1").write(waveform[:-1] + b"?")


def test_a_record_is_never_overwritten_and_a_later_format_is_refused(tmp_path):
    header = json.dumps({"navbench": "traffic", "format": 2}) + "\n"
    (tmp_path / "t.gz").write_bytes(gzip.compress(header.encode()))
    with pytest.raises(FileExistsError):
        Recorder(tmp_path / "t.gz")
    with pytest.raises(BenchFault, match="later navbench"):
        Replay(tmp_path / "t.gz")


def test_format_1_still_opens():
    replay = Replay(SAMPLE)
    link, clock = replay.link("f1"), replay.clock()
    assert link.endpoint == Endpoint("f1", "GPIB0::7::INSTR", 2.0)
    link.open()
    link.write(b"*OPC?\n")
    assert link.read() == b"1\n"
    with pytest.raises(LinkTimeout, match="within 2 s"):
        link.read()
    assert clock.now_s() == 2.5
    assert replay.link("output").listen(clock, 1, 0.05) == [bytes.fromhex("06de00d8e0000d")]
    assert replay.finished
