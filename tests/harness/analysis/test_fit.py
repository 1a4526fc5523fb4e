import json
import shutil
from pathlib import Path

import pytest

from harness.analysis.fit import fit_receiver
from harness.config.profile import read_profile
from harness.errors import InputError
from scenarios.command import navbench
from scenarios.true_constants import RECEIVERS, constant_errors_db, k_db

EXAMPLES = Path(__file__).resolve().parents[3] / "configs" / "examples"


@pytest.mark.parametrize(
    ("run", "receiver", "kinds"), [("icao", "icao-1998", 4), ("montreal", "montreal", 2)]
)
def test_a_simulated_receiver_is_recovered_within_1_db_a_signal(runs, run, receiver, kinds):
    fit = fit_receiver(runs / run)
    errors = list(constant_errors_db(fit, receiver))
    assert len({name for name, _, _ in errors}) == kinds
    # The notches cut the sidebands, so overload comes first and A2 is only bounded.
    assert "A2 ratio" not in {name for name, _, _ in errors}
    for name, error_db, _ in errors:
        assert abs(error_db) <= 1, name
    b1 = fit.result.services[0].b1
    assert (b1.edge_mhz is None) == RECEIVERS[receiver].tuned
    assert b1.slope_db.value == pytest.approx(RECEIVERS[receiver].slope_db, abs=1)


def test_limit_and_assess_take_the_profile(runs, tmp_path):
    shutil.copy(runs / "icao" / "journal.jsonl", tmp_path)
    outcome = navbench("fit", tmp_path)
    assert outcome.status == 0
    assert "Montreal" in outcome.out
    assert "not determined" in outcome.out
    assert (tmp_path / "profile-residuals.png").read_bytes().startswith(b"\x89PNG")
    profile = tmp_path / "profile.toml"
    assert read_profile(profile).simulated

    carriers = ("--fm-mhz", 107.9, "--fm-mhz", 107.7, "--frequency-mhz", 108.1, "--wanted-dbm", -86)
    limit = json.loads(
        navbench("limit", "loc", "b1", *carriers, "--receiver", profile, "--json").out
    )
    assert limit["value"] == pytest.approx(-k_db(RECEIVERS["icao-1998"], "loc", 2, -86) / 3, abs=1)
    assert limit["simulated"]
    lists = ("--fm", EXAMPLES / "fm.csv", "--aero", EXAMPLES / "aero.csv")
    assessed = navbench("assess", *lists, "--receiver", profile, "--out", tmp_path / "study")
    assert assessed.status == 0
    assert "SIMULATED" in assessed.out


def test_a_profile_is_not_overwritten(runs, tmp_path):
    profile = tmp_path / "mine.toml"
    profile.write_text("# mine", encoding="utf-8")
    outcome = navbench("fit", runs / "again", "--out", profile)
    assert outcome.status == 2
    assert "--overwrite" in outcome.err
    assert list(tmp_path.iterdir()) == [profile]
    assert profile.read_text(encoding="utf-8") == "# mine"

    name = r"=1+1 $\frac$ [bold]<script>"
    assert (
        navbench("fit", runs / "again", "--out", profile, "--overwrite", "--name", name).status == 0
    )
    assert read_profile(profile).name == name
    residuals = (tmp_path / "mine-residuals.csv").read_text(encoding="utf-8")
    assert residuals.splitlines()[1].startswith("'=1+1")


def test_runs_of_one_receiver_are_pooled(runs):
    def slope(*names):
        fit = fit_receiver(*(runs / name for name in names))
        assert len(fit.receivers) == 1
        return fit.result.services[0].b1.slope_db

    assert slope("icao", "again").uncertainty < 0.85 * slope("again").uncertainty
    assert slope("again", "again") == slope("again")


def test_several_receivers_give_an_envelope_even_under_one_name(runs, tmp_path):
    journal = (runs / "montreal" / "journal.jsonl").read_bytes()
    renamed = journal.replace(b'"receiver_name":"montreal"', b'"receiver_name":"icao-1998"')
    assert renamed != journal
    (tmp_path / "journal.jsonl").write_bytes(renamed)
    for other in (runs / "montreal", tmp_path):
        fit = fit_receiver(runs / "icao", runs / "again", other)
        assert [len(each.sources) for each in fit.receivers] == [2, 1]
        worst, montreal = (each.services[0].b1 for each in (fit.result, fit.receivers[1]))
        assert worst.k_db[2].value == pytest.approx(montreal.k_db[2].value, abs=0.02)
    assert any("separate receivers" in caution for caution in fit.cautions)
    assert len(fit_receiver(runs / "icao", tmp_path, pool=True).receivers) == 1


def test_a_constant_that_is_not_determined_has_no_value(runs):
    constants = fit_receiver(runs / "again").constants.set_index("constant")
    assert constants.basis["level_slope"] == "not_determined"
    assert constants.value.isna()["level_slope"]
    assert (constants.montreal["k_two_db"], constants.icao_1998["k_two_db"]) == (140, 78)


def test_a_run_with_no_result_is_an_error(runs, tmp_path):
    header = (runs / "again" / "journal.jsonl").read_bytes().splitlines(keepends=True)[0]
    (tmp_path / "journal.jsonl").write_bytes(header)
    with pytest.raises(InputError, match="no point"):
        fit_receiver(tmp_path)
