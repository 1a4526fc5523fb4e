"""Drivers on their twins, around a receiver whose output the test dictates."""

import numpy as np

from instruments.assembly import InstrumentSpec, build_driver, driver_class
from instruments.clock import VirtualClock
from instruments.quantities import Channel, NavSignal, Samples, Service
from instruments.rig.budget import Budget, Notches, SignalPath
from instruments.roles import SETTERS
from instruments.sim.bench import simulated_links
from instruments.sim.scene import SILENCE
from instruments.sim.world import World

LOC = Channel(Service.LOC, 108_100_000)
VOR = Channel(Service.VOR, 108_200_000)
GBAS = Channel(Service.GBAS, 108_025_000)
COM = Channel(Service.COM, 123_008_333)
PATH_LOSS_DB = 10.0


class ScriptedReceiver:
    """A steady deflection with seeded noise. `given` is what it last put out."""

    def __init__(self, mean_ua=90.0, sigma_ua=3.0):
        self.mean_ua, self.sigma_ua = mean_ua, sigma_ua
        self.flagged = slice(0)
        self.given = None
        self._rng = np.random.default_rng(0)

    def sample(self, scene, count, interval_s):
        flag = np.zeros(count, bool)
        flag[self.flagged] = True
        self.given = Samples(self._rng.normal(self.mean_ua, self.sigma_ua, count), flag, interval_s)
        return self.given

    def sound(self, scene, seconds):
        return SILENCE


def make_world():
    path = SignalPath(loss_db=PATH_LOSS_DB)
    budget = Budget(f1=path, f2=path, f3=path, nav=path, notches=Notches(count=0))
    return World(budget, ScriptedReceiver(), VirtualClock())


def spec(port, driver, timeout_s=2.0, **settings):
    model = driver_class(driver, port).Settings(**settings)
    return InstrumentSpec(port, driver, timeout_s=timeout_s, settings=model)


def on_twin(port, driver, faults=(), connect=True, **settings):
    """The driver and its world."""
    world, described = make_world(), spec(port, driver, **settings)
    link = simulated_links([described], world, faults)[port]
    instrument = build_driver(described, link, world.clock)
    if connect:
        instrument.connect()
    return instrument, world


def set_wanted(generator, channel=None):
    """Sets a localizer if it can, or else COM. Returns the signal that is due at -20 dBm."""
    channel = channel or (LOC if hasattr(generator, "set_localizer") else COM)
    values = {LOC: {"ddm": 0.093}, VOR: {"bearing_deg": 5}, GBAS: {}, COM: {"am_depth": 0.3}}
    getattr(generator, SETTERS[channel.service])(channel.frequency_hz, *values[channel].values())
    return NavSignal(channel, -20, **values[channel])


def device_of(instrument):
    return getattr(instrument.link, "links", [instrument.link])[0].device


def tell(instrument, message):
    """Send the twin a message behind the driver's back, and return its reply."""
    return device_of(instrument).twin.handle(f"{message}\n".encode()).decode().strip()
