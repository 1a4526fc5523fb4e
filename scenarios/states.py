"""The state of a run, made from readings that a test writes by hand."""

from dataclasses import replace

import numpy as np

from instruments.quantities import Samples
from procedures.measure.method import Method
from procedures.measure.service import indicator_of
from procedures.model import events
from procedures.model.dwell import Baseline, BaselineRole, Dwell, Role
from procedures.model.state import RunState
from procedures.sm1140.deviation import NEEDLE, DeviationSamples


def needle(wobble_ua=0.0, shift_ua=0.0, count=50, is_bearing=False):
    """Samples that alternate about `shift_ua`, so that their 2σ is about twice `wobble_ua`."""
    deflection_ua = shift_ua + wobble_ua * np.resize([1.0, -1.0], count)
    return DeviationSamples(Samples(deflection_ua, np.zeros(count, bool), 0.05), is_bearing)


def dwells_of(point, steps, baseline):
    """`steps` are each a level and a reading. The dwells are numbered from 1."""
    reference = Baseline(NEEDLE, BaselineRole.REFERENCE, point.wanted_only, baseline)
    indicator = indicator_of(point, Method())
    return [
        Dwell(NEEDLE, indicator, Role.DWELL, level_dbm, reading, reference, number=number)
        for number, (level_dbm, reading) in enumerate(steps, 1)
    ]


def state_of(*finished, expected_dbm=100.0):
    """Each of `finished` is a point, its dwells and its result, which is taken as proved."""
    state = RunState(point for point, _, _ in finished)
    for point, dwells, result in finished:
        state.apply(events.PointBegan(point, expected_dbm))
        state.apply(events.DwellsTaken(point, dwells))
        state.apply(events.PointEnded(replace(result, point_id=point.id)))
    state.apply(events.ResultsProved(list(state.unproved)))
    return state
