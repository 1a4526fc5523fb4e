"""The rig against generators that note what they are told."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.config.bench import load_bench
from instruments.clock import VirtualClock
from instruments.errors import BenchFault, SettingRefused, TransientFault
from instruments.quantities import Carrier, Channel, NavSignal, Samples, Service
from instruments.rig.budget import Notches
from instruments.rig.levels import ReceiverLimits
from instruments.rig.rig import Instruments, Rig
from instruments.rig.stimulus import Stimulus

FIGURE_1 = load_bench("sim-atlantic-city").file.rig
STRONG = load_bench("sim").file.rig
CHANNEL = Channel(Service.LOC, 108_100_000)


class Source:
    level_range_dbm = (-140.0, 20.0)
    reads_back, needs_programme, by_hand = True, False, False

    def __init__(self, port, bench):
        self.port, self.bench = port, bench
        self.on, self.level_dbm, self.frequency_hz = False, -140.0, 100_000_000
        self.off_error = None

    def _told(self, what):
        self.bench.told.append((self.port, what))
        self.bench.watch()

    def connect(self):
        self.on = False
        return self.port

    def set_level_dbm(self, level_dbm):
        self.level_dbm = level_dbm
        self._told("level")

    def set_frequency_hz(self, frequency_hz):
        assert not self.on
        self.frequency_hz = frequency_hz
        self._told("frequency")

    def set_localizer(self, frequency_hz, ddm):
        self.set_frequency_hz(frequency_hz)

    def set_modulation(self, modulation):
        self._told("modulation")

    def rf_on(self):
        self.on = True
        self._told("on")

    def rf_off(self):
        if self.off_error:
            raise self.off_error
        self.on = False
        return True

    def verify(self):
        pass


class Bench:
    """Also the rig's receiver output and its operator."""

    tunes_receiver = False

    def __init__(self, budget=STRONG, **limits):
        self.budget, self.told, self.calls, self.faults = budget, [], [], []
        self.peak_mw, self.notch_hz, self.clock = 0.0, 0, VirtualClock()
        self.sources = {port: Source(port, self) for port in ("f1", "f2", "f3", "nav")}
        *generators, _ = self.sources.items()
        instruments = Instruments(dict(generators), self.sources["nav"], self)
        limits = ReceiverLimits(**{"max_duty": 1, **limits})
        self.rig = Rig(instruments, budget, budget, limits, self.clock, self)
        self.rig.connect()

    def arriving_dbm(self):
        return {
            port: source.level_dbm + self.budget.gain_db(port, source.frequency_hz, self.notch_hz)
            for port, source in self.sources.items()
            if source.on
        }

    def watch(self):
        self.peak_mw = max(
            self.peak_mw, sum(10 ** (dbm / 10) for dbm in self.arriving_dbm().values())
        )

    def connect(self):
        return "output"

    def acquire(self, service, count, interval_s):
        if self.faults:
            raise self.faults.pop()
        self.clock.sleep(count * interval_s)
        return Samples(np.zeros(count), np.zeros(count, bool), interval_s)

    def perform(self, actions):
        assert not any(source.on for source in self.sources.values())
        self.calls.append({action.target: action.value for action in actions})
        self.notch_hz = self.calls[-1].get("notches", self.notch_hz)

    def measure(self, *carriers, channel=CHANNEL):
        made = tuple(Carrier(round(mhz * 1e6), level_dbm) for mhz, level_dbm in carriers)
        return self.rig.measure(Stimulus(channel, NavSignal(channel, -86), made), 1.5, 50, 0.05)


def test_figure_1_delivers_12_5_dbm():
    reach_dbm = FIGURE_1.max_drive_dbm("f1") + FIGURE_1.gain_db("f1", 88_000_000, 108_100_000)
    assert reach_dbm == pytest.approx(8 + 22 - 5 - 1.5 - 5 - 6, abs=0.001)


def test_a_notch_rejects_18_db_and_is_200_khz_wide():
    notch = Notches(count=1)
    assert notch.loss_db(108e6, 108e6) == pytest.approx(18.5)
    assert notch.loss_db(108.1e6, 108e6) == pytest.approx(3.5, abs=0.07)


def test_carriers_arrive_equal_despite_the_notch():
    bench = Bench()
    bench.measure((107.9, -10), (107.5, -10), (88, -10))
    assert bench.arriving_dbm() == pytest.approx(
        {"f1": -10, "f2": -10, "f3": -10, "nav": -86}, abs=0.05
    )
    assert bench.sources["f1"].level_dbm - bench.sources["f3"].level_dbm > 2.5


CARRIERS = st.lists(
    st.tuples(st.sampled_from([88, 100, 107.5, 107.9]), st.floats(-5, 22)), max_size=3
)


@given(st.lists(st.tuples(CARRIERS, st.sampled_from([108.1, 111.9])), min_size=2, max_size=6))
def test_no_sequence_passes_a_limit_even_on_the_way(steps):
    bench = Bench(max_input_dbm=15)
    for carriers, wanted_mhz in steps:
        told = len(bench.told)
        try:
            bench.measure(*carriers, channel=Channel(Service.LOC, round(wanted_mhz * 1e6)))
        except SettingRefused:
            assert len(bench.told) == told
        assert all(source.level_dbm <= 8 for source in bench.sources.values())
    assert bench.peak_mw <= 10**1.5 * (1 + 1e-9)


def test_levels_that_swap_go_down_first():
    bench = Bench(max_input_dbm=15)
    bench.measure((100, 0), (90, 14))
    bench.measure((100, 14), (90, 0))
    assert 10 * math.log10(bench.peak_mw) < 14.3


def test_the_limit_counts_all_carriers():
    stimulus = Stimulus(CHANNEL, None, (Carrier(90_000_000, 0),) * 3)
    top_dbm = Bench(max_input_dbm=15).rig.level_range_dbm(stimulus)[1]
    assert top_dbm == pytest.approx(15 - 4.77, abs=0.06)


def test_only_what_changes_is_sent():
    bench = Bench()
    bench.measure((100, -10), (90, -10))
    bench.told.clear()
    bench.measure((100, -10), (90, -9))
    assert bench.told == [("f2", "level")]
    assert len(bench.calls) == 1


@pytest.mark.parametrize("error", [TransientFault("gone"), RuntimeError(), KeyboardInterrupt()])
def test_every_generator_is_told_off_whatever_happens_to_the_first(error):
    bench = Bench()
    bench.measure((100, 0), (95, 0), (90, 0))
    bench.sources["f1"].off_error = error
    report = bench.rig.all_off()
    assert list(bench.arriving_dbm()) == list(report.failed) == ["f1"]
    assert "SWITCH f1 OFF BY HAND" in str(report)


def test_silence_is_graver_from_a_generator_that_could_answer():
    bench = Bench()
    for port in ("f1", "f2"):
        bench.sources[port].rf_off = lambda: False
    bench.sources["f2"].reads_back = False
    report = bench.rig.all_off()
    assert (list(report.failed), report.unconfirmed) == (["f1"], ["f2"])


def test_a_passing_fault_repeats_the_dwell_and_a_lasting_one_stops():
    bench = Bench()
    bench.faults = [TransientFault("garbled")] * 2
    assert len(bench.measure((100, 0)).flag) == 50
    assert bench.arriving_dbm().keys() == {"f1", "nav"}
    bench.faults = [TransientFault("garbled")] * 20
    with pytest.raises(BenchFault, match=r"garbled\. Repeats did not help"):
        bench.measure((100, 0))


@pytest.mark.parametrize(("level_dbm", "share"), [(12, 0.25), (5, 1.0)])
def test_the_duty_limit_rests_a_hot_receiver(level_dbm, share):
    bench = Bench(max_duty=0.25, max_hot_s=20)
    ends_s = []
    for _ in range(200):
        bench.measure((100, level_dbm))
        ends_s.append(bench.clock.now_s())
    assert 200 * 4 / ends_s[-1] == pytest.approx(share, rel=0.03)
    assert share == 1 or min(np.subtract(ends_s[6:], ends_s[:-6])) > 24


def test_a_generator_that_drops_out_during_a_reading_has_the_reading_repeated():
    bench, readings = Bench(), []
    f1, acquire = bench.sources["f1"], bench.acquire

    def drop_out_once(*arguments):
        readings.append(f1.on)
        f1.on = len(readings) > 1
        return acquire(*arguments)

    def verify():
        if readings == [True] and not f1.on:
            readings.append("noticed")
            raise TransientFault("f1 has switched itself off")

    bench.acquire, f1.verify = drop_out_once, verify
    bench.measure((107.9, -10))
    assert readings == [True, "noticed", True]
