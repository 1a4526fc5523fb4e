"""Receivers that clear every ICAO limit by a known margin, and flaws to plant in them.

A flaw is stated in the Recommendation's own terms, and shares no code with the checks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.journal.run import read_run
from harness.reports.model.judged_run import judge_run
from harness.runs import runner
from harness.runs.preview import preview
from instruments.quantities import Carrier, Samples
from instruments.sim.formula_model import respond
from instruments.sim.scene import Scene
from scenarios.campaigns import changed_receiver, random_receiver, truth_dbm

B2_CHANNELS_MHZ = {
    "loc": (108.1, 109.1, 110.1, 111.9),
    "vor": (108.05, 108.2, 110.0, 112.0, 115.0, 117.9),
}
B1_CHANNELS_MHZ = {"loc": B2_CHANNELS_MHZ["loc"], "vor": (108.2, 109.0, 110.0, 112.0, 115.0, 117.9)}
CENTRING_SIGMA_UA = 2.25


def b2_limit_dbm(fm_hz):
    return float(np.interp(fm_hz / 1e6, (102, 104, 106, 107.9), (15, 10, 5, -10)))


def over_b2_db(scene):
    """Of a lone carrier in the FM band."""
    if len(scene.carriers) != 1 or scene.carriers[0].frequency_hz > 108e6:
        return -math.inf
    return scene.carriers[0].level_dbm - b2_limit_dbm(scene.carriers[0].frequency_hz)


def over_b1_db(scene):
    """Of two carriers whose product is on the channel, in dB a carrier (SM.1140 §1.2)."""
    if len(scene.carriers) != 2:
        return -math.inf
    f1, f2 = scene.carriers
    if 2 * f1.frequency_hz - f2.frequency_hz != scene.tuned.frequency_hz:
        return -math.inf
    g_db = 20 * math.log10(max(0.4, 108.1 - f1.frequency_hz / 1e6) / 0.4)
    return (2 * f1.level_dbm + f2.level_dbm) / 3 + 24 - g_db


@dataclass(frozen=True)
class Flaw:
    """`strength` is 1 in a scene that just trips. It shows on `wanted_mhz`, and perhaps others."""

    kind: str
    wanted_mhz: float
    effect: str  # noise, shift, flag or hidden flag
    strength: Callable[[Scene], float]
    about: str = ""
    test: str = "b2"


def spur(wanted_mhz, fm_mhz, width_khz, excess_db, kind="spur", effect="noise"):
    """On this channel alone. A modulated carrier is spread as a Gaussian of its rms deviation."""
    trip_dbm = b2_limit_dbm(fm_mhz * 1e6) - excess_db

    def strength(scene):
        total = 0.0
        for carrier in (
            scene.carriers if scene.tuned.frequency_hz == round(wanted_mhz * 1e6) else ()
        ):
            rms_khz = 13.4 * carrier.modulation.multiple if carrier.modulation else 0.0
            spread_khz = math.hypot(width_khz / 2.355, rms_khz)
            off = (carrier.frequency_hz / 1e3 - fm_mhz * 1e3) / spread_khz
            share = width_khz / 2.355 / spread_khz * math.exp(-(off**2) / 2)
            total += share * 10 ** ((carrier.level_dbm - trip_dbm) / 10)
        return total

    about = f"{fm_mhz:.3f} MHz, {width_khz:.0f} kHz wide, {excess_db:.1f} dB"
    return Flaw(kind, wanted_mhz, effect, strength, about)


def by_level(kind, wanted_mhz, effect, over_db, excess_db, slope):
    """Trips where `over_db` is -`excess_db`, on this channel alone."""

    def strength(scene):
        if scene.tuned.frequency_hz != round(wanted_mhz * 1e6):
            return 0.0
        return 10 ** min(slope * (over_db(scene) + excess_db) / 10, 6)

    return Flaw(kind, wanted_mhz, effect, strength, f"{excess_db:.1f} dB")


def hump(wanted_mhz, over_db, under_db, width_db):
    """Three times what trips at `under_db` below the limit, and gone again by the limit."""

    def strength(scene):
        on_channel = scene.tuned.frequency_hz == round(wanted_mhz * 1e6)
        return 3 * math.exp(-(min(abs(over_db(scene) + under_db) / width_db, 9) ** 2)) * on_channel

    return Flaw("hump", wanted_mhz, "noise", strength, f"{under_db:.1f} dB under, ±{width_db:.1f}")


def unequal_only(strong):
    def over_db(scene):
        levels_dbm = [carrier.level_dbm for carrier in scene.carriers]
        lopsided = len(levels_dbm) == 2 and levels_dbm[strong] - levels_dbm[1 - strong] > 6
        return over_b1_db(scene) if lopsided else -math.inf

    return over_db


def at_the_top_only(scene):
    low = len(scene.carriers) == 1 and scene.carriers[0].frequency_hz <= 102e6
    return over_b2_db(scene) if low else -math.inf


KINDS = (
    *("narrow spur", "wide spur", "image", "b1", "b2", "unequal", "top"),
    *("shift", "shifting spur", "flag", "hidden flag", "hump"),
)


def random_flaw(seed, kind=None):
    """Half of them break their limit by just 3 dB."""
    rng = np.random.default_rng([seed, 13])
    kind = kind or KINDS[seed % len(KINDS)]
    service = ("loc", "vor")[rng.integers(2)]
    b1_mhz, b2_mhz = (float(rng.choice(own[service])) for own in (B1_CHANNELS_MHZ, B2_CHANNELS_MHZ))
    excess_db = 3.0 if rng.random() < 0.5 else float(rng.uniform(3, 40))
    fm_mhz = float(rng.uniform(87.5, 107.9))
    either = [(b1_mhz, over_b1_db, 3.0), (b2_mhz, over_b2_db, float(rng.uniform(1, 4)))]
    wanted_mhz, over_db, slope = either[{"b1": 0, "b2": 1}.get(kind, rng.integers(2))]
    if kind == "image":  # of a 10.7 MHz IF, which lies under the band on the lowest channels
        b2_mhz = max(b2_mhz, {"loc": 109.1, "vor": 110.0}[service])
        return spur(b2_mhz, b2_mhz - 21.4, rng.uniform(25, 50), excess_db, kind)
    if kind.endswith("spur"):
        width_khz = rng.uniform(60, 1000) if kind == "wide spur" else rng.uniform(20, 40)
        effect = "shift" if kind == "shifting spur" else "noise"
        return spur(b2_mhz, fm_mhz, width_khz, excess_db, kind, effect)
    test = "b1" if over_db is over_b1_db else "b2"
    if kind == "hump":
        return replace(
            hump(wanted_mhz, over_db, rng.uniform(6, 22), rng.uniform(1.2, 4)), test=test
        )
    if kind == "unequal":
        over_db = unequal_only(rng.integers(2))
        return replace(by_level(kind, b1_mhz, "noise", over_db, excess_db, 3), test="b1")
    if kind == "top":
        return by_level(kind, b2_mhz, "noise", at_the_top_only, 3.0, 8)
    effect = "noise" if kind in ("b1", "b2") else kind
    return replace(by_level(kind, wanted_mhz, effect, over_db, excess_db, slope), test=test)


@dataclass(frozen=True)
class Specimen:
    """A formula receiver behind `pad_db` of loss for FM, with perhaps a flaw. `runner` takes it."""

    base: object
    pad_db: float = 0.0
    flaw: Flaw | None = None
    name = "specimen"

    @property
    def document(self):
        return self.base.document

    def build(self, seed):
        return _Built(self, self.base.build(seed))


class _Built:
    def __init__(self, specimen, inner):
        self._specimen, self._inner = specimen, inner

    def sample(self, scene, count, interval_s):
        flaw, pad_db = self._specimen.flaw, self._specimen.pad_db
        strength = flaw.strength(scene) if flaw else 0.0
        effect = flaw.effect if strength > 1e-4 else None
        carriers = [replace(c, level_dbm=c.level_dbm - pad_db) for c in scene.carriers]
        if effect == "noise" and scene.wanted:
            level_dbm = self._just_trips_dbm(scene) + 10 * math.log10(min(strength, 1e3))
            carriers.append(Carrier(scene.tuned.frequency_hz, level_dbm))
        samples = self._inner.sample(replace(scene, carriers=tuple(carriers)), count, interval_s)
        deflection_ua, flag = samples.deflection_ua, samples.flag
        if effect == "shift" and scene.wanted:
            deflection_ua = deflection_ua - min(7.5 * strength, 60)
        if effect == ("flag" if scene.wanted else "hidden flag") and strength > 1:
            flag = np.full(count, effect == "flag")
        return Samples(deflection_ua, flag, interval_s)

    def _just_trips_dbm(self, scene):
        """On the channel, by §4.2.12: variances add, and the interference's follows its power."""
        model, probe_dbm = self._specimen.base.model, scene.wanted.level_dbm - 20
        probe = (Carrier(scene.tuned.frequency_hz, probe_dbm),)
        quiet_ua, probed_ua = (
            respond(model, replace(scene, carriers=carriers)).sigma_ua for carriers in ((), probe)
        )
        if probed_ua <= quiet_ua:  # a mishap has left the needle at its stop already
            return probe_dbm
        needed_ua2 = (quiet_ua + CENTRING_SIGMA_UA) ** 2 - quiet_ua**2
        return probe_dbm + 10 * math.log10(needed_ua2 / (probed_ua**2 - quiet_ua**2))


@cache
def _laid_out(plan, wanted_mhz, test=None):
    """Without the tests that have no ICAO limit, which cannot change a verdict."""
    tests = [test] if test else ["a2", "b1", "b2"]
    chosen = load_plan(plan, tests=tests, wanted_mhz=wanted_mhz and [wanted_mhz])
    limited = tuple(point for point in chosen.points if point.spec.limit_dbm(point) is not None)
    return preview(replace(chosen, points=limited), load_bench("sim"))


def sound_receiver(seed, wanted_mhz=None):
    """Its least true margin is 3 to 4 dB for one in two, and up to 12 dB otherwise.

    One in eight each has a needle that is slow, noisy, behind two poles, or moved by clicks.
    """
    rng = np.random.default_rng([seed, 14])
    needles = [
        {"bandwidth_hz": rng.uniform(0.15, 0.4)},
        {"output_noise_ua": rng.uniform(1, 2.5)},
        {"poles": 2, "bandwidth_hz": rng.uniform(0.3, 2)},
        {"clicks_per_s": rng.uniform(1, 8)},
    ]
    document = random_receiver(seed).document | {"spurs": []}
    base = changed_receiver(**document | [*needles, {}, {}, {}, {}][rng.integers(8)])
    laid_out = _laid_out("icao", wanted_mhz)
    checks = [p for p in laid_out.plan.checks if p.wanted_dbm and p.purpose == "limit"]
    # The limit has a corner at 102 MHz, where the VOR matrix has no point.
    checks += [replace(p, carriers_hz=(102_000_000,)) for p in checks if p.carriers_hz == (100e6,)]
    least_db = min(
        truth_dbm(base.model, point, laid_out.bench.file.rig) - point.spec.limit_dbm(point)
        for point in checks
    )
    margin_db = rng.uniform(3, 4) if rng.random() < 0.5 else rng.uniform(4, 12)
    return Specimen(base, margin_db - least_db)


def verdict_run(folder, plan, specimen, seed=0, wanted_mhz=None, test=None):
    """A real run on `sim`, with its verdict."""
    runner.start(folder, _laid_out(plan, wanted_mhz, test), specimen, specimen.name, seed)
    return judge_run(read_run(folder))
