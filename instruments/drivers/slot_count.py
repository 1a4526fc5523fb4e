"""Counting failed bursts from what a receiver passes on. docs/gbas-counting.md has the method.

Each message is put in its slot, and the window is a run of slots well inside the time listened to.
The clock alone chooses that run, so neither a failure nor a late message can move its edges.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instruments.clock import Clock
from instruments.errors import SettingRefused, TransientFault
from instruments.quantities import BURSTS_PER_S, Count, Floats
from instruments.transport.link import Capture, Link

SLOT_MS = 1000 / BURSTS_PER_S
SLOTS_PER_FRAME = 8
LONGEST_WINDOW = 480  # over which clocks 100 ppm apart slip by a twentieth of a slot
FULLEST_LINK = 0.9
BITS_PER_BYTE = 10
# In slots, from the mean arrival: within this a message is on time. Later ones are in doubt.
ON_TIME = 0.3
ON_TIME_SHARE = 0.9  # of those that were not held up
CATCHING_UP = 0.7  # in slots: a message that was held up has the next this close behind it

Integers = NDArray[np.int64]


class Heard(NamedTuple):
    """When the messages came. `slots` are those of the good ones, from 0, if they name them."""

    good_ms: list[int]
    slots: list[int]
    bad_ms: list[int]


class Unsound(Exception):
    """What a stream did that keeps it from being counted."""


@dataclass(frozen=True)
class SlotCounter:
    """`parse` is given times from the start of listening, and leaves out what is stale.

    `per_burst` good messages make a good burst. `remedy` is what to check if they do not fit.
    """

    link: Link
    clock: Clock
    parse: Callable[[Capture], Heard]
    per_burst: int
    max_latency_s: float
    baud: int
    remedy: str

    def count(self, bursts: int) -> Count:
        if bursts < 1:
            raise SettingRefused(f"{self.link.endpoint.name} cannot count {bursts} bursts")
        parts = math.ceil(bursts / LONGEST_WINDOW)
        try:
            failed = np.concatenate([self._failed((bursts + i) // parts) for i in range(parts)])
        except Unsound as cause:
            raise TransientFault(
                f"{self.link.endpoint} {cause}, so failures cannot be counted. "
                f"If it recurs, {self.remedy}"
            ) from None
        runs = int(failed[0]) + int(np.count_nonzero(failed[1:] > failed[:-1]))
        return Count(bursts, int(np.count_nonzero(failed)), runs)

    def require_room(self, bytes_per_s: float) -> None:
        """A full serial line drops messages, and they would be taken for failures."""
        baud = bytes_per_s * BITS_PER_BYTE / FULLEST_LINK
        if baud > self.baud and not self.link.endpoint.address.lower().startswith("socket:"):
            raise SettingRefused(
                f"{self.link.endpoint} cannot carry {BURSTS_PER_S} bursts a second at {self.baud} "
                f"baud: they take over {baud:.0f}. Raise the rate at both ends, and set baud to it"
            )

    def _failed(self, bursts: int) -> NDArray[np.bool_]:
        """A burst is not called lost until its messages have had time to come."""
        listened_s = self.max_latency_s + (bursts + 1) / BURSTS_PER_S
        capture = self.link.capture(self.clock, listened_s)
        self.require_room(sum(map(len, capture.chunks)) / listened_s)
        with suppress(Unsound):  # it may have ended in the middle of a hold-up
            if self._good(capture, bursts)[:bursts].all():
                return np.zeros(bursts, np.bool_)
        capture = self._longer(capture, self.max_latency_s + 1 / BURSTS_PER_S)
        good = self._good(capture, bursts)
        if _stops_dead(good):  # as a link that hangs does. What it held will then come too late
            good = self._good(self._longer(capture, self.link.endpoint.timeout_s), bursts)
        return ~good[:bursts]

    def _longer(self, capture: Capture, duration_s: float) -> Capture:
        more = self.link.capture(self.clock, duration_s, fresh=False)
        return Capture(capture.chunks + more.chunks, capture.times_ms + more.times_ms)

    def _good(self, capture: Capture, bursts: int) -> NDArray[np.bool_]:
        """For each slot of the window, and then whether anything came after it."""
        start_ms = capture.times_ms[0]
        heard = self.parse(Capture(capture.chunks, [ms - start_ms for ms in capture.times_ms]))
        if not heard.good_ms:
            return np.zeros(bursts + 1, np.bool_)
        times = np.array(heard.good_ms) / SLOT_MS
        latency = self.max_latency_s * BURSTS_PER_S
        if heard.slots:
            places = _by_letter(times, np.array(heard.slots), self.per_burst)
        else:
            places = _by_arrival(times, self.per_burst)
        delays = times - places
        soonest = float(delays.min())
        if delays.max() - soonest > latency - 1:  # the burst itself takes a slot
            raise Unsound("held messages up for longer than max_latency_s allows")
        places -= math.ceil(latency - soonest)
        messages = np.bincount(places[places >= 0], minlength=bursts + 1)
        good: NDArray[np.bool_] = messages[: bursts + 1] == self.per_burst
        good[bursts] = places[-1] >= bursts
        if good[:bursts].all():
            if any(2 * latency < ms / SLOT_MS < latency + bursts - 1 for ms in heard.bad_ms):
                raise Unsound("gave a bad message, and yet good ones for every burst")
        elif heard.slots:
            _require_no_skip(delays, places)
        return good


def _stops_dead(good: NDArray[np.bool_]) -> bool:
    """Whether the only failures are the last bursts, with nothing after them."""
    count = np.count_nonzero(good)
    return bool(0 < count < len(good) - 1 and good[:count].all())


def _centre(values: Floats, period: float) -> float:
    """The mean of values that wrap."""
    turn = complex(np.exp(values * (math.tau * 1j / period)).sum())
    return math.atan2(turn.imag, turn.real) * period / math.tau


def _by_letter(times: Floats, slots: Integers, per_burst: int) -> Integers:
    """The letter gives the slot, and the time of arrival need only give the frame."""
    delays = times - slots
    frames = np.rint((delays - _centre(delays, SLOTS_PER_FRAME)) / SLOTS_PER_FRAME)
    places: Integers = slots + SLOTS_PER_FRAME * frames.astype(np.int64)
    if (places[1:] < places[:-1]).any():
        raise Unsound("gave slots out of order, or a quarter of a second late")
    if (places[per_burst:] == places[:-per_burst]).any():
        raise Unsound("gave more messages for one slot than were sent in it")
    return places


def _by_arrival(times: Floats, per_burst: int) -> Integers:
    """Each message takes the latest slot that its arrival, and those after it, leave it."""
    times = times - _centre(times, 1.0)
    latest = np.floor(times + ON_TIME).astype(np.int64)
    on_time = times - latest <= ON_TIME
    places = latest.copy()
    for turn in range(per_burst):
        own = places[turn::per_burst]
        steps = np.arange(len(own))
        own[:] = np.minimum.accumulate((own - steps)[::-1])[::-1] + steps
    held = np.flatnonzero(places < latest)
    if held.size:
        if (times[held + per_burst] - times[held] > CATCHING_UP).any():
            raise Unsound("gave more messages than can have been sent")
        ahead = held[np.diff(held, prepend=-2) > 1]  # the first of each bunch
        if (on_time[ahead] & (latest[ahead] - places[ahead] == 1)).any():
            raise Unsound("gave a message that is either one slot late or a duplicate")
        on_time[held] = on_time[held + per_burst] = True
    if on_time.mean() < ON_TIME_SHARE:
        raise Unsound("gave messages too unevenly to tell their slots")
    return places


def _require_no_skip(delays: Floats, places: Integers) -> None:
    """A receiver that letters slots by its own clock skips one now and then, with none lost.

    Its steady delay then seems to fall by a slot. Jitter must not pass for that, or the counts
    with a failure would be the ones thrown away.
    """
    if np.ptp(delays) < 1 - ON_TIME:
        return
    for gap in map(int, np.flatnonzero(np.diff(places) == 2) + 1):
        before, after = delays[:gap], delays[gap:]
        steady = min(gap, len(after)) >= 3 and max(np.ptp(before), np.ptp(after)) < 2 * ON_TIME
        if steady and before.mean() - after.mean() > 1 - ON_TIME / 2:
            raise Unsound("skipped a slot letter where no time passed")
