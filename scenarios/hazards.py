"""Runs on a faulty simulated bench, watched from inside the simulator."""

import contextlib
from dataclasses import dataclass, field
from unittest import mock

import pytest

from harness.runs import station
from harness.runs.sitting import Observer


@dataclass
class Witness(Observer):
    """Notes each dwell for which the receiver did not get what the journal says it got."""

    worlds: list = field(default_factory=list)
    false_dwells: set = field(default_factory=set)
    reports: list = field(default_factory=list)
    faults: int = 0

    @contextlib.contextmanager
    def watching(self):
        build_world = station.build_world

        def keep(*arguments):
            self.worlds.append(build_world(*arguments))
            return self.worlds[-1]

        with mock.patch.object(station, "build_world", keep):
            yield self

    def notice(self, run, record):
        self.faults += record["type"] == "fault"
        if record["type"] == "dwell":
            asked = run.points[record["point_id"]].stimulus(record["level_dbm"], record["shift_hz"])
            if not _is_delivered(asked, self.worlds[-1].last_sampled):
                self.false_dwells.add(record["number"])

    def rf_off(self, report):
        self.reports.append(report)

    def left_on(self):
        """Generators that are on, although the user was not told to switch them off by hand."""
        report = self.reports[-1]
        return set(self.worlds[-1].emissions) - {*report.failed, *report.by_hand}


def _is_delivered(asked, scene):
    def levels(signals):
        return [each.level_dbm for each in signals if each]

    return (
        scene.tuned == asked.channel
        and [(c.frequency_hz, c.modulation) for c in scene.carriers]
        == [(c.frequency_hz, c.modulation) for c in asked.carriers]
        and levels([scene.wanted, *scene.carriers])
        == pytest.approx(levels([asked.wanted, *asked.carriers]), abs=0.2)
    )


def wrong_results(run, witness, truths_dbm, tolerance_db=4.0):
    """Results that rest on a false dwell, or lie further from the truth than noise goes."""
    wrong = []
    for point_id, result in run.results.items():
        found_dbm = result.threshold_dbm
        off = found_dbm is None or abs(found_dbm - 0.5 - truths_dbm[point_id]) > tolerance_db
        if off or witness.false_dwells & set(result.pair):
            wrong.append((point_id, result))
    return wrong
