"""The count from a text log. Any 8 slots in a row hold just one slot of each letter."""

import os
import re
import socket
import threading
import time
import tomllib
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from instruments.assembly import InstrumentSpec, build_driver, driver_class, real_links
from instruments.clock import RealClock
from instruments.drivers.message_log import MessageLog
from instruments.errors import BenchFault, TransientFault
from instruments.quantities import Count
from instruments.sim.bench import simulated_links
from instruments.sim.connections import HAS_TERMINALS
from instruments.transport.traffic import Recorder, Replay
from tests.instruments.bursts import counter_on, lose
from tests.instruments.sim.test_server import served
from tests.instruments.twin_bench import device_of, make_world, on_twin, spec

MANUAL = (Path(__file__).parents[3] / "docs" / "gbas-counting.md").read_text(encoding="utf-8")
LETTERED = {}
PLAIN = {"good": "OK", "example": "OK"}
NUMBERED = {"good": r"(?P<sequence>\d+) OK", "example": "0001 OK"}
PAIRED = {"good": "(?P<slot>[A-H]) MT[13]", "example": ["A MT1", "A MT3"]}
PLAIN_PAIR = {"good": "OK", "example": ["OK", "OK"]}
FORMATS = [LETTERED, PLAIN, NUMBERED, PAIRED, PLAIN_PAIR]
LINES = ["{0} OK\r\n", "OK\r\n", "{1} OK\n", "{0} MT1\r{0} MT3\r", "OK\nOK\n"]
CABLES = ["socket", *["terminal"] * HAS_TERMINALS]


def log(form, lost=(), slots=100, delay_s=lambda slot: 0.02, ppm=0):
    line = LINES[FORMATS.index(form)]
    return [
        (
            (slot + 1) / 16 * (1 + ppm * 1e-6) + delay_s(slot),
            line.format("ABCDEFGH"[slot % 8], slot).encode(),
        )
        for slot in range(slots)
        if slot not in lost
    ]


def count(form, pieces, bursts=32, start_s=1.0, **settings):
    return counter_on(MessageLog, pieces, start_s, **form, **settings).count_messages(bursts)


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("lost_letters", [(), (3,), (0, 1, 2, 7), range(7), range(8)])
def test_no_phase_latency_or_jitter_makes_or_hides_a_failure(form, lost_letters):
    rng = np.random.default_rng(1)
    lost = {slot for slot in range(60) if slot % 8 in lost_letters}
    for _ in range(12):
        least_s = rng.uniform(0, 0.2)
        pieces = log(form, lost, 60, lambda _, s=least_s: s + rng.uniform(0, 0.02))
        assert count(form, pieces, 8, rng.uniform(0.5, 1)) == Count(8, len(lost_letters))


@pytest.mark.parametrize("form", [LETTERED, PLAIN])
@pytest.mark.parametrize("ppm", [-100, 100])
def test_a_long_count_outlasts_the_drift_of_the_clocks(form, ppm):
    assert count(form, log(form, {700}, 5200, ppm=ppm), 5003) == Count(5003, 1)


@pytest.mark.parametrize("form", [LETTERED, PLAIN])
def test_windows_in_a_row_count_each_burst_at_most_once_and_none_from_before(form):
    seen = []
    for lost in range(60):
        counter = counter_on(MessageLog, log(form, {lost}, delay_s=lambda _: 0.23), 1.0, **form)
        seen.append([counter.count_messages(8).failed for _ in range(2)])
    first = [failed for failed, _ in seen]
    assert sum(first) == 8
    assert not any(first[:16])  # these began before the call
    assert max(map(sum, seen)) == 1


def test_slot_letters_bear_jitter_of_several_slots():
    rng = np.random.default_rng(2)
    for _ in range(100):
        pieces = log(LETTERED, range(0, 50, 2), 50, lambda _: rng.uniform(0, 0.18))
        assert count(LETTERED, pieces, 8, rng.uniform(0.5, 1)) == Count(8, 4)


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("held_s", [0.03, 0.07, 0.16, 0.4, 0.5, 1.5])
def test_a_hold_up_anywhere_gives_the_true_count_or_a_fault(form, held_s):
    counted = 0
    for from_s in np.arange(1.0, 2.5, 0.037):
        pieces = [
            (from_s + held_s if from_s < at_s < from_s + held_s else at_s, data)
            for at_s, data in log(form)
        ]
        if held_s > 1 and from_s < 1.4:
            continue  # the whole window is silent
        try:
            assert count(form, pieces, 16) == Count(16, 0), from_s
            counted += 1
        except TransientFault:
            pass
    assert counted == 41 or held_s > 0.2 or form not in (LETTERED, PAIRED)
    assert counted > 20 or held_s != 0.16


def test_uneven_delay_without_slot_letters_gives_no_false_failure():
    rng = np.random.default_rng(3)
    faults = 0
    for most_s in np.linspace(0.02, 0.15, 150):
        pieces = log(PLAIN, delay_s=lambda _, s=most_s: rng.uniform(0, s))
        try:
            assert count(PLAIN, pieces, 16) == Count(16, 0)
        except TransientFault as fault:
            assert "needs a log with slot letters" in str(fault)
            faults += 1
    assert 50 < faults < 145


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("twice", [28, 29, 30, 35])
def test_a_duplicate_does_not_hide_a_lost_burst(form, twice):
    pieces = log(form, {30})
    pieces.insert(twice, pieces[twice])
    if form in (PLAIN, PLAIN_PAIR):
        with pytest.raises(TransientFault, match=r"more messages than can|or a duplicate"):
            count(form, pieces)
    else:
        assert count(form, pieces) == Count(32, 1)


@pytest.mark.parametrize(("lost", "runs"), [((), 0), ((28, 29, 30), 1), ((25, 28, 29, 33), 3)])
def test_failures_side_by_side_are_one_run(lost, runs):
    assert count(LETTERED, log(LETTERED, set(lost))).runs == runs


def test_one_block_twice_does_not_stand_for_the_other():
    pieces = log(PAIRED)
    pieces[30] = pieces[30][0], b"G MT1\rG MT1\r"
    assert count(PAIRED, pieces) == Count(32, 1)


@pytest.mark.parametrize(
    ("form", "line", "cause"),
    [
        (PLAIN, "OK\nOK\n", "more messages than can have been sent"),
        (LETTERED, "{0} OK\n{0} OK\n", "repeats its lines"),
        (LETTERED, "A OK\n", "not the SSID"),
        (LETTERED, "\xf8\x80\xfe", "no line end.*baud"),
        ({"good": r"(?P<slot>\w) \d", "example": "A 1"}, "{0} 1\n{0} 3\n", "every line of one"),
        ({"good": r"(?P<slot>\w) \d", "example": "A 1"}, "X 1\n", "names no slot"),
        (PLAIN | {"bad": "CRC"}, "OK\nCRC\n", "a bad message, and yet"),
    ],
)
def test_a_log_that_is_not_as_described_is_a_fault(form, line, cause):
    pieces = [(k / 16, line.format("ABCDEFGH"[k % 8]).encode("latin-1")) for k in range(100)]
    with pytest.raises(TransientFault, match=rf"instruments\.messages at COM3 .*{cause}"):
        count(form, pieces)


def test_a_skipped_letter_is_no_lost_burst():
    pieces = [(k / 16, b"%c OK\n" % (65 + (k + (k > 30)) % 8)) for k in range(100)]
    with pytest.raises(TransientFault, match="skipped a slot letter"):
        count(LETTERED, pieces)


@pytest.mark.parametrize("torn", [b"G O", b"G\r\n", b"OK\r\n", b"G \0OK\r\n"])
def test_a_torn_line_is_a_fault_and_no_failure(torn):
    pieces = log(LETTERED)
    pieces[30] = pieces[30][0], torn
    with pytest.raises(TransientFault, match="matches none of good, bad and ignore"):
        count(LETTERED, pieces)


@pytest.mark.parametrize("start_s", np.arange(1, 1.07, 0.004))
def test_lines_may_come_a_byte_at_a_time_after_a_stale_buffer(start_s):
    pieces = [
        (at_s + place * 0.004, bytes([byte]))
        for at_s, line in log(LETTERED, {30})
        for place, byte in enumerate(line)
    ]
    pieces.append((start_s + 0.002, b"K\r\n" + b"C OK\r\n" * 40 + b"D O"))
    pieces.sort(key=lambda piece: piece[0])
    assert count(LETTERED, pieces, start_s=start_s) == Count(32, 1)


def test_bad_lines_and_others_are_passed_over():
    pieces = log(LETTERED)
    pieces[30] = pieces[30][0], b"G CRC\r\n# 41 C\r\n\r\n"
    assert count(LETTERED, pieces, bad=". CRC", ignore="#.*") == Count(32, 1)


def test_a_line_too_slow_for_the_log_is_refused():
    with pytest.raises(BenchFault, match="at 1200 baud: they take over 2489"):
        counter_on(MessageLog, [], baud=1200, **PAIRED)  # 14 bytes, 16 a second, 90 % full
    counter_on(MessageLog, [], address="socket://127.0.0.1:1", baud=1200, **PAIRED)
    chatty = [(at_s, line + b"#" * 60 + b"\n") for at_s, line in log(LETTERED)]
    with pytest.raises(BenchFault, match="at 9600 baud"):
        count(LETTERED, chatty, baud=9600, ignore="#+")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"good": "(OK"}, "not a regular expression"),
        ({"ignore": "*"}, "not a regular expression"),
        ({"good": "OK"}, "must match the whole of the example"),
        ({"good": "(?P<slt>.) OK"}, "group named slt"),
        ({"good": ". (?P<slot>OK)"}, "slot must be A to H"),
        ({"good": ". (?P<sequence>OK)"}, "must be a number"),
        ({"good": "(?P<sequence>(?P<slot>.)) OK"}, "overlap"),
        ({"bad": ".*"}, "bad matches the good example"),
        ({"example": []}, "at least 1"),
    ],
)
def test_a_bad_format_is_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        MessageLog.Settings(**settings)


@pytest.mark.parametrize(
    "form",
    [
        *FORMATS,
        {"good": r'\{"n":(?P<sequence>\d\d),"ts":(?P<slot>[1-8])}', "example": '{"n":07,"ts":3}'},
        {"good": r"slot (?P<slot>0\d)", "example": "slot 08", "setup_lines": "LOG ON"},
    ],
)
def test_the_twin_speaks_the_format(form):
    counter, world = on_twin("messages", "message-log", **form)
    lose(world, lambda slots: slots % 4 == 1)
    for bursts, pause_s in ((8, 0), (480, 0), (8, 3.21), (16, 0)):
        assert counter.count_messages(bursts) == Count(bursts, bursts // 4)
        world.clock.sleep(pause_s)
    device_of(counter).twin.power_on()
    assert counter.count_messages(8).failed == (8 if "setup_lines" in form else 2)


def test_a_count_is_replayed(tmp_path):
    world, described = make_world(), spec("messages", "message-log")
    lose(world, lambda slots: slots % 8 == 0)

    def counts(link, clock):
        counter = build_driver(described, link, clock)
        counter.connect()
        return [counter.count_messages(bursts) for bursts in (8, 40)]

    with closing(Recorder(tmp_path / "traffic")) as recorder:
        link = recorder.link("messages", simulated_links([described], world)["messages"])
        recorded = counts(link, recorder.clock(world.clock))
    replay = Replay(tmp_path / "traffic")
    assert counts(replay.link("messages"), replay.clock()) == recorded
    assert recorded == [Count(8, 1), Count(40, 5)]
    assert replay.finished


@pytest.mark.parametrize("cable", CABLES)
def test_the_served_twin(cable):
    specs = [spec("messages", "message-log", setup_lines="LOG ON", **PLAIN)]
    with served(specs, terminals=cable == "terminal") as (drivers, remote, world):
        lose(world, lambda slots: slots % 8 == 2)
        drivers["messages"].connect()
        for pause_s in (0, 7.3):
            remote.sleep(pause_s)
            assert drivers["messages"].count_messages(8) == Count(8, 1)


def far_end(cable, stack):
    """An address, and what gives the function that sends to it once it has been opened."""
    if cable == "socket":
        server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        address = f"socket://127.0.0.1:{server.getsockname()[1]}"
        return address, lambda: stack.enter_context(server.accept()[0]).sendall
    ours, theirs = os.openpty()
    stack.callback(os.close, ours)
    stack.callback(os.close, theirs)
    return os.ttyname(theirs), lambda: lambda data: os.write(ours, data)


@pytest.mark.parametrize("cable", CABLES)
def test_in_real_time(cable):
    done = threading.Event()

    def receiver(send):
        start_s, slot = time.perf_counter(), 0
        while not done.wait(start_s + slot / 16 - time.perf_counter()):
            if slot % 8 != 5:
                send(b"%c OK\r\n" % (65 + slot % 8))
            slot += 1

    with ExitStack() as stack:
        address, accept = far_end(cable, stack)
        described = InstrumentSpec("messages", "message-log", address)
        counter = build_driver(described, real_links([described])["messages"], RealClock())
        stack.callback(counter.close)
        counter.connect()
        send = accept()
        send(b"C OK\r\n" * 100 + b"D O")
        thread = threading.Thread(target=receiver, args=[send])
        thread.start()
        stack.callback(thread.join)
        stack.callback(done.set)
        for _ in range(5):  # as the rig does, should this computer be busy
            try:
                assert counter.count_messages(8) == Count(8, 1)
                return
            except TransientFault as fault:
                last = fault
        raise last


def test_the_bench_entry_in_the_manual_works():
    table = tomllib.loads(re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1])
    entry = table["instruments"]["messages"]
    del entry["address"]
    counter, world = on_twin("messages", **entry)
    lose(world, lambda slots: slots % 8 == 0)
    assert counter.count_messages(24) == Count(24, 3)


def test_the_driver_in_the_manual_works(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1], encoding="utf-8")
    pieces = [(k / 16, bytes([k % 8 | 128 * (k != 30)])) for k in range(100) if k != 40]
    counter = counter_on(driver_class(f"{file}:AcmeVdb", "messages"), pieces, 1.0)
    assert counter.count_messages(32) == Count(32, 2)
