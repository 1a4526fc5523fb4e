"""What a swept analyser with a Gaussian filter shows of the rig's output."""

import math

import numpy as np
from scipy.special import erf

from instruments.quantities import Carrier, Channel, Floats, Service
from instruments.signals.spectrum import fm_density
from instruments.signals.vdb.pulse import SYMBOL_RATE_HZ
from instruments.sim.twins.twin import carriers_into
from instruments.sim.world import World

NOISE_FLOOR_DBM_PER_HZ = -155.0  # with no attenuation
NOISE_WIDTH = math.sqrt(math.pi / math.log(2)) / 2  # of the filter, over its 3 dB width
LOOKS_PER_SWEEP = 10  # independent readings in each point


def trace_dbm(
    world: World,
    rng: np.random.Generator,
    frequency_hz: Floats,
    resolution_hz: float,
    attenuation_db: float,
    peak: bool,
    sweeps: int,
) -> Floats:
    """`peak` is a peak detector held over the sweeps; otherwise power is averaged."""
    looks = LOOKS_PER_SWEEP * sweeps
    if peak:  # the largest of so many exponential draws
        scatter = -np.log1p(-(rng.random(len(frequency_hz)) ** (1 / looks)))
    else:
        scatter = rng.gamma(looks, 1 / looks, len(frequency_hz))
    width_hz = NOISE_WIDTH * resolution_hz
    density_mw = 10 ** ((NOISE_FLOOR_DBM_PER_HZ + attenuation_db) / 10)
    power_mw = (density_mw + _rig_noise_mw_per_hz(world, frequency_hz)) * width_hz * scatter
    point_hz = max(frequency_hz[1] - frequency_hz[0], 1e-3 * resolution_hz)
    for carrier in carriers_into(world, "analyser"):
        offsets_hz = frequency_hz - carrier.frequency_hz
        if carrier.modulation:
            share = _modulated_share(carrier, offsets_hz, width_hz)
            share = np.minimum(share * (1 + (scatter - 1) * (1 - share)), 1.0)
        else:
            spread_hz = math.hypot(width_hz, _own_width_hz(world, carrier))
            share = _line_share(offsets_hz, point_hz, spread_hz, peak) * width_hz / spread_hz
        power_mw = power_mw + 10 ** (carrier.level_dbm / 10) * share
    return np.asarray(10 * np.log10(power_mw))


def _own_width_hz(world: World, carrier: Carrier) -> float:
    """VDB bursts have no carrier: their power is spread as wide as their symbol rate."""
    wanted = world.output().wanted
    is_vdb = wanted is not None and wanted.channel == Channel(Service.GBAS, carrier.frequency_hz)
    return SYMBOL_RATE_HZ * is_vdb


def _rig_noise_mw_per_hz(world: World, frequency_hz: Floats) -> Floats:
    if world.load != "analyser":
        return np.zeros_like(frequency_hz)
    near_notch_hz = world.notch_hz + np.linspace(-400e3, 400e3, 81)
    grid_hz = np.union1d(np.linspace(frequency_hz[0], frequency_hz[-1], 41), near_notch_hz)
    noise_dbm = [world.noise_dbm_per_hz(round(hertz)) for hertz in grid_hz]
    return np.asarray(10 ** (np.interp(frequency_hz, grid_hz, noise_dbm) / 10))


def _line_share(offsets_hz: Floats, point_hz: float, width_hz: float, peak: bool) -> Floats:
    """The filter's response, at its highest in each point or averaged across it."""
    scale = math.sqrt(math.pi) / width_hz
    near, far = np.abs(offsets_hz) - point_hz / 2, np.abs(offsets_hz) + point_hz / 2
    if peak:
        return np.asarray(np.exp(-((scale * np.maximum(near, 0)) ** 2)))
    return np.asarray((erf(scale * far) - erf(scale * near)) * width_hz / (2 * point_hz))


def _modulated_share(carrier: Carrier, offsets_hz: Floats, width_hz: float) -> Floats:
    assert carrier.modulation
    step_hz = 500.0
    grid_hz = np.arange(-1e6, 1e6 + 1, step_hz)
    # Summed from the nearer tail, which keeps the precision of the faint skirts.
    below = np.cumsum(fm_density(carrier.modulation, grid_hz)) * step_hz
    edges_hz, side_hz = grid_hz + step_hz / 2, -np.abs(offsets_hz)
    upper, lower = (
        np.interp(side_hz + half, edges_hz, below) for half in (width_hz / 2, -width_hz / 2)
    )
    return np.asarray(upper - lower)
