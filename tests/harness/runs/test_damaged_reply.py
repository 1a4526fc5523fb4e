"""A reply that is damaged into other numbers must cost a repeated dwell, and nothing else."""

import pytest

from harness import run_plan
from instruments.sim.twins.keysight_34970a import Keysight34970aTwin
from scenarios.files import records, write_plan


@pytest.mark.parametrize("lost_bytes", [1, 4])
def test_a_scan_that_loses_its_head_is_taken_again(tmp_path, monkeypatch, lost_bytes):
    fetch, replies = Keysight34970aTwin._fetch, []

    def damaged(twin, argument):
        replies.append(fetch(twin, argument))
        return replies[-1][lost_bytes if len(replies) == 8 else 0 :]

    monkeypatch.setattr(Keysight34970aTwin, "_fetch", damaged)
    plan = write_plan(tmp_path, [{"test": "b1", "fm_mhz": [106.5, 104.9]}])
    run = run_plan(plan, out=tmp_path / "run", report=False)
    assert (run.summary["complete"], run.summary["faults"]) == (True, 1)
    kept_ua = [ua for record in records(run.folder) for ua in record.get("deflection_ua", [])]
    assert 0 < max(map(abs, kept_ua)) < 1000
