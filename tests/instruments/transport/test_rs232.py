"""A 34970A on a pseudo-terminal, with the bench file's keys."""

import os
import threading
import time
from contextlib import closing, contextmanager, suppress

import pytest

from harness.config.bench import bench_from, load_bench
from harness.errors import InputError
from instruments.assembly import build_driver, real_links
from instruments.sim.stations import SocketStation
from scenarios.files import write_bench
from tests.instruments.twin_bench import LOC, device_of, on_twin


def bench_with(folder, base="sim", port="output", **keys):
    return load_bench(write_bench(folder, base, instruments={port: keys}))


def spec_of(bench, port="output"):
    return next(spec for spec in bench.specs if spec.port == port)


@contextmanager
def wired(folder, bytes_per_s=1e9, **keys):
    """The connected driver, its world, all that it sent, and the terminal's settings."""
    termios = pytest.importorskip("termios")
    twin_driver, world = on_twin("output", "34970a", connect=False)
    station, sent = SocketStation(device_of(twin_driver)), bytearray()
    ours, theirs = os.openpty()

    def serve():
        with suppress(OSError):  # the terminal was closed
            while data := os.read(ours, 4096):
                sent.extend(data)
                reply = station.feed(data).replace(b"\n", b"\r\n")
                for start in range(0, len(reply), 48):
                    time.sleep(os.write(ours, reply[start : start + 48]) / bytes_per_s)

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    spec = spec_of(bench_with(folder, address=f"ASRL{os.ttyname(theirs)}::INSTR", **keys))
    try:
        with closing(build_driver(spec, real_links([spec])["output"], world.clock)) as output:
            output.connect()
            flow, _, framing, _, speed, *_ = termios.tcgetattr(theirs)
            line = {
                "baud": next(n for n in (9600, 57600) if speed == getattr(termios, f"B{n}")),
                "stop_bits": 2 if framing & termios.CSTOPB else 1,
                "xon_xoff": bool(flow & termios.IXON),
                "rts_cts": bool(framing & termios.CRTSCTS),
            }
            yield output, world, sent, line
    finally:
        os.close(theirs)
        thread.join(5)
        os.close(ours)


def test_a_34970a_finishes_a_dwell_at_9600_baud_with_the_defaults(tmp_path):
    """Its 2,900 bytes take 3 s, which is longer than the timeout."""
    with wired(tmp_path, bytes_per_s=960) as (output, world, sent, line):
        world.tune(LOC)
        world.clock.sleep(5)
        samples = output.acquire(LOC.service, 50, 0.05)
    assert samples.deflection_ua == pytest.approx(world.receiver.given.deflection_ua, abs=1e-5)
    assert line == {"baud": 9600, "stop_bits": 1, "xon_xoff": True, "rts_cts": False}
    assert b":SYST:REM" in sent


def test_the_keys_reach_the_port(tmp_path):
    with wired(tmp_path, baud=57600, stop_bits=2, flow_control="RTS-CTS") as (*_, line):
        assert line == {"baud": 57600, "stop_bits": 2, "xon_xoff": False, "rts_cts": True}


def test_parity_reaches_pyserial_since_a_pseudo_terminal_has_none(tmp_path):
    spec = spec_of(bench_with(tmp_path, address="ASRLloop://::INSTR", data_bits=7, parity="even"))
    if os.name == "nt":
        pytest.skip("pyvisa-py puts COM before the name")
    with closing(real_links([spec])["output"]) as link:
        link.open()
        port = link._resource.visalib.sessions[link._resource.session].interface
        assert (port.bytesize, port.parity, port.xonxoff) == (7, "E", True)


def test_the_keys_are_kept_in_a_runs_record(tmp_path):
    bench = bench_with(tmp_path, address="ASRL3::INSTR", baud=57600, flow_control="none")
    rs232 = spec_of(bench_from(bench.document(), None, "journal")).full_rs232
    assert (rs232.baud, rs232.flow_control) == (57600, "none")


def test_a_driver_with_keys_of_the_same_names_keeps_them(tmp_path):
    spec = spec_of(bench_with(tmp_path, "sim-arinc", baud=115200, parity="ignore"))
    assert (spec.settings.baud, spec.settings.parity, spec.rs232.given) == (115200, "ignore", {})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"address": "GPIB0::9::INSTR", "baud": 57600}, "baud can be set only for an RS-232"),
        ({"address": "ASRL3::INSTR", "parity": "mark"}, r"output\.parity.*even"),
        ({"address": "ASRL3::INSTR", "baud": 96}, r"output\.baud"),
        ({"address": "ASRL3::INSTR", "baudrate": 9600}, r"baudrate.*baud"),
    ],
)
def test_a_wrong_key_is_named(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        bench_with(tmp_path, **keys)
