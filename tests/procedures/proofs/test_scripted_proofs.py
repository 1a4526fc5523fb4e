"""Rules of the proofs that a campaign on a sound simulated bench never reaches."""

import json

import pytest

import harness
from scenarios.files import records, write_bench, write_plan

B2 = {"test": "b2", "fm_mhz": [107.9], "wanted_dbm": [-86, -70]}
TWO, THREE = [106.5, 104.9], [106.5, 104.5, 102.9]


def stopped_before_the_closing_proof(tmp_path, points, edit, keep_results=True):
    folder = harness.run_plan(write_plan(tmp_path, points), out=tmp_path / "r", report=False).folder
    journal = records(folder)
    kinds = [each["type"] for each in journal]
    del journal[
        kinds.index("proving", kinds.index("proof")) if keep_results else kinds.index("proof") + 1 :
    ]
    edit(journal)
    lines = "".join(json.dumps(each) + "\n" for each in journal)
    (folder / "journal.jsonl").write_text(lines, "utf-8")
    return folder


@pytest.mark.parametrize(("change_db", "withdrawn"), [(0, 0), (5, 2)])
def test_unproved_thresholds_go_if_the_flag_drops_elsewhere_after_the_break(
    tmp_path, change_db, withdrawn
):
    """The meter reads every level right, and the thresholds can be found again."""

    def less_sensitive(journal):
        journal[0]["receiver"]["loc"]["sensitivity_dbm"] += change_db

    folder = stopped_before_the_closing_proof(tmp_path, [B2], less_sensitive)
    assert harness.resume_run(folder, report=False).summary["withdrawn"] == withdrawn


def test_a_level_that_was_only_withstood_is_measured_again_after_a_break(tmp_path):
    held = {"test": "b2", "fm_mhz": [88.0], "wanted_dbm": [-70]}
    folder = stopped_before_the_closing_proof(tmp_path, [B2, held], lambda journal: None)
    harness.resume_run(folder, report=False)
    (withdrawn,) = records(folder, "withdrawn")
    assert withdrawn["point_ids"] == ["loc_b2_108.1_-70dBm_88.0_cw"]


@pytest.mark.parametrize(("fm_mhz", "is_doubted"), [(TWO, False), (THREE, True)])
def test_three_carriers_make_a_rig_product_6_db_stronger_than_two(tmp_path, fm_mhz, is_doubted):
    """At this threshold, two carriers put a product 3 dB under the allowed -110 dBm."""
    point = {"test": "b1", "fm_mhz": fm_mhz}

    def with_a_product(journal):
        threshold_dbm = harness.load_run(tmp_path / "r").results.threshold_dbm[0]
        journal[-1]["anchors"]["rig product"] = [-113 - 3 * threshold_dbm, 0.0]

    folder = stopped_before_the_closing_proof(tmp_path, [point], with_a_product, keep_results=False)
    (doubt,) = harness.resume_run(folder, report=False).results.doubt
    assert (doubt is not None and "4.3.3" in doubt) == is_doubted


def test_a_fault_that_is_mended_leaves_nothing_behind_in_later_gbas_points(tmp_path):
    """A count with no interference, taken while the receiver was down, must go too."""
    dropout = [{"kind": "dropout", "at_s": 450, "mendable": True}]
    bench = write_bench(tmp_path, "sim-gbas", simulation={"mishaps": dropout})
    point = {"service": "gbas", "test": "b1", "fm_mhz": TWO, "wanted_dbm": [-72]}
    run = harness.run_plan(write_plan(tmp_path, [point]), bench=bench, out=tmp_path / "r")
    assert run.summary["failed_proofs"]
    assert run.results.threshold_dbm[0] == pytest.approx(-6, abs=1)
