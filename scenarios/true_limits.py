"""A profile's GBAS and COM limits beside the simulator's truth, off the matrix as well as on it."""

import math

from instruments.quantities import Service, to_hz
from instruments.sim.formula_truth import true_com_dbm, true_gbas_dbm, true_squelch_dbm
from instruments.sim.scene import Scene
from procedures.model.points import TestKind
from procedures.services.registry import SERVICES
from procedures.sm1140.matrix import point_of

A1, _, B1, B1_OFFSET, B2 = TestKind
CHANNELS_MHZ = {
    Service.GBAS: (108.025, 108.1, 109.5, 111.95, 112.0, 114.5, 117.95),
    Service.COM: (118.0, 118.008333, 120.5, 123.008333, 125.0, 128.0, 136.975),
}
FM_MHZ = (107.9, 107.7, 107.2, 106.5, 105.0, 103.0, 100.0, 96.0, 91.0, 88.0)
SIDEBANDS_HZ = 300_000


def true_dbm(model, point):
    """For COM, the worse of the audio and the squelch."""

    def scenes(with_wanted):
        def scene_at(level_dbm):
            each = point.stimulus(level_dbm)
            wanted = each.wanted if with_wanted else None
            return Scene(point.channel, wanted, each.carriers, squelched=not with_wanted)

        return scene_at

    if not point.spec.has_squelch:
        return true_gbas_dbm(model, scenes(True))
    return min(true_com_dbm(model, scenes(True)), true_squelch_dbm(model, scenes(False)))


def cases(wanted_hz, fm_mhz):
    fm_hz = [to_hz(mhz) for mhz in fm_mhz]
    for khz in (-200, -100, -50, 0, 150):
        yield A1, (wanted_hz + 1000 * khz,)
    yield from ((B2, (hz,)) for hz in fm_hz)
    for f1_hz in (hz for hz in fm_hz if wanted_hz - hz > SIDEBANDS_HZ):
        for test, off_hz in ((B1, 0), (B1_OFFSET, 100_000)):
            for upper_hz in ((f1_hz,), (f1_hz, f1_hz - 1_300_000)):
                lowest_hz = upper_hz[0] + upper_hz[-1] - wanted_hz + off_hz
                if 87_500_000 <= lowest_hz < upper_hz[-1] - SIDEBANDS_HZ:
                    yield test, (*upper_hz, lowest_hz)


def excesses_db(profile, model, service, wanted_dbm, channels_mhz=None, fm_mhz=FM_MHZ):
    """Each test, with the limit less the truth: over zero, the profile flatters the receiver.

    Where overload and not the product sets a B1 truth, the limit is the power sum of B2's.
    """
    for wanted_hz in map(to_hz, channels_mhz or CHANNELS_MHZ[service]):
        criteria = profile.criteria(service, wanted_hz)
        for test, carriers_hz in cases(wanted_hz, fm_mhz):
            point = point_of(SERVICES[service], wanted_hz, test, wanted_dbm, carriers_hz)
            if test is A1:
                limit_dbm = wanted_dbm - criteria.a1_ratio_db(point.offset_hz)
            else:
                each_dbm = (criteria.b2_limit_dbm(wanted_hz, wanted_dbm, hz) for hz in carriers_hz)
                limit_dbm = -10 * math.log10(sum(10 ** (-dbm / 10) for dbm in each_dbm))
            if len(carriers_hz) > 1:
                b1_dbm = criteria.b1_equisignal_dbm(wanted_hz, wanted_dbm, carriers_hz)
                limit_dbm = min(limit_dbm, b1_dbm)
            if (truth_dbm := true_dbm(model, point)) < 15:
                yield point, limit_dbm - truth_dbm
