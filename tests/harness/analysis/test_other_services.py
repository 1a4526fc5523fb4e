"""`compare` and `fit` on short GBAS and COM runs."""

import pytest

from harness import compare_runs, fit_receiver, run_plan
from harness.config.profile import read_profile
from harness.config.receiver import load_receiver
from harness.errors import InputError
from harness.readers.thresholds.table import read_thresholds
from instruments.quantities import Service
from scenarios.command import navbench
from scenarios.true_limits import true_dbm

POINT = '[[points]]\nservice = "{}"\ntest = "{}"\nwanted_mhz = {}\nfm_mhz = {}\n'
GBAS = POINT.format("gbas", "b2", 108.1, [107.9]) + POINT.format("gbas", "a1", 108.1, [108.1])
COM = POINT.format("com", "b2", 118.01, [107.9]) + POINT.format("com", "a1", 118.01, [118.108333])
STRICT = "[com]\nsquelch = false\n" + POINT.format("com", "b2", 118.01, [107.9])


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("services")
    plans = {"gbas": GBAS, "com": COM, "com-strict": "[audio]\nthreshold_db = 12\n" + STRICT}
    for name, plan in plans.items():
        service, path = name.partition("-")[0], folder / f"{name}.toml"
        path.write_text(f'services = ["{service}"]\n{plan}', "utf-8")
        run_plan(path, bench=f"sim-{service}", receiver="montreal", out=folder / name, report=False)
    return folder


@pytest.mark.parametrize(("service", "points"), [("gbas", 2), ("com", 4)])
@pytest.mark.parametrize("table", ["results.csv", "tables"])
def test_the_files_of_a_run_read_back_as_its_own_service(runs, service, points, table):
    comparison = compare_runs(runs / service, runs / service / table)
    assert list(comparison.points.status) == ["agrees"] * points
    assert not comparison.unused_rows


def test_unlike_runs_are_refused_or_named(runs):
    with pytest.raises(InputError, match=r"no service in common.*GBAS.*COM"):
        compare_runs(runs / "gbas", runs / "com" / "results.csv")
    pair = runs / "com", runs / "com-strict"
    for cautions in (compare_runs(*pair).cautions, fit_receiver(*pair, pool=True).cautions):
        assert any("audio settings differ" in each and "12 dB" in each for each in cautions)
    assert len(fit_receiver(*pair).receivers) == 2


def test_runs_of_one_box_make_one_profile_that_is_near_the_truth(runs, tmp_path):
    result = navbench("fit", str(runs / "gbas"), str(runs / "com"), "--out", str(tmp_path))
    assert all(
        text in result.out for text in ("pooled", "B2 under 112, at 107.9", "navbench's own")
    )
    profile = read_profile(tmp_path / "profile.toml")
    assert (profile.simulated, profile.loc, profile.com.wanted_dbm) == (True, None, -87)
    model = load_receiver("montreal").model
    for fit in fit_receiver(runs / "gbas", runs / "com").result.services:
        for point in (r.observation.point for r in fit.residuals if r.observation.point.wanted_dbm):
            criteria = profile.criteria(fit.service, point.wanted_hz)
            limit_dbm = criteria.b2_limit_dbm(point.wanted_hz, point.wanted_dbm, 107_900_000)
            if point.test == "a1":
                limit_dbm = point.wanted_dbm - criteria.a1_ratio_db(point.offset_hz)
            assert limit_dbm == pytest.approx(true_dbm(model, point), abs=1)


@pytest.mark.parametrize(
    ("title", "heading", "mhz", "service"),
    [
        ("B2", "fGBAS", 108.1, Service.GBAS),
        ("B2 of the VDB receiver", "Wanted", 108.1, Service.GBAS),
        ("B2 of a NAV/COM", "Wanted", 108.1, Service.LOC),
        ("B2 of a GBAS unit", "floc", 108.1, Service.LOC),
        ("B2", "Wanted", 118.01, Service.COM),
    ],
)
def test_a_table_names_its_service(tmp_path, title, heading, mhz, service):
    path = tmp_path / "lab.csv"
    path.write_text(f"{title};;\n{heading};f1;Threshold at -72 dBm\n{mhz};107.9;-4\n", "utf-8")
    (reading,) = read_thresholds([path]).readings.values()
    assert reading.point.service == service
