import pytest

from harness.reports.model.tables import cell_value
from instruments.quantities import Channel, Service
from procedures.judging.partners import Measured
from procedures.model.points import TestKind
from procedures.model.results import Level, Outcome, Result
from scenarios.points import make_point
from tests.cuadros import PRINTED
from tests.harness.reports.runs import csv_rows

FREQUENCIES = ("f1_mhz", "f2_mhz", "f3_mhz", "wanted_mhz")


def frequencies(row):
    return [float(row[column]) for column in FREQUENCIES if row.get(column)]


@pytest.mark.parametrize(("number", "count"), [(1, 13), (2, 18), (3, 17), (4, 14)])
def test_a_cuadro_has_the_printed_rows_in_order(quick, number, count):
    rows = csv_rows(quick / "tables" / f"cuadro{number}.csv")
    lines = PRINTED[number].replace(",", ".").strip().splitlines()
    assert len(rows) == count
    for row, line in zip(rows, lines, strict=True):
        *printed_mhz, delta_f3 = map(float, line.split())
        misprinted = printed_mhz == [105.1, 101.0, 110.0]
        assert frequencies(row) == ([105.5, 101.0, 110.0] if misprinted else printed_mhz)
        assert ("105,1" in row["note"]) == misprinted
        # The printed figure is cut short, or rounded to four digits.
        assert float(row["delta_f3"]) == pytest.approx(delta_f3, abs=0.011, rel=0.001)


@pytest.mark.parametrize(("number", "level"), [(1, -86), (2, -86), (3, -79), (4, -79)])
def test_a_cuadro_holds_each_points_own_result(quick, number, level):
    results = {
        tuple(frequencies(row)): row
        for row in csv_rows(quick / "results.csv")
        if (row["test"], row["purpose"]) == ("b1", "threshold")
    }
    for row in csv_rows(quick / "tables" / f"cuadro{number}.csv"):
        own = results[tuple(frequencies(row))]
        cells = {key: text for key, text in row.items() if key.startswith("threshold") and text}
        assert cells == {f"threshold_dbm_at_{level}": own["threshold_dbm"] or ">15"}


def test_a_protection_ratio_is_the_wanted_level_less_the_threshold(quick):
    rows = csv_rows(quick / "tables" / "a1_loc.csv")
    assert len(rows) == 33
    for row in rows:
        threshold_dbm = float(row["threshold_dbm_at_-86"])
        assert float(row["protection_ratio_db_at_-86"]) == -86 - threshold_dbm


def test_an_offset_difference_is_from_the_centre_of_its_case(quick):
    case = csv_rows(quick / "tables" / "b1_offset_loc.csv")[:11]
    centre = next(row for row in case if row["offset_khz"] == "0")
    assert centre["f2_mhz"] == "102.9"
    for row in case:
        above_db = float(row["threshold_dbm_at_-86"]) - float(centre["threshold_dbm_at_-86"])
        assert float(row["difference_db_at_-86"]) == above_db


@pytest.mark.parametrize(
    ("result", "threshold", "ratio"),
    [
        (Result("", Outcome.THRESHOLD, threshold_dbm=-20), -20, -66),
        (Result("", Outcome.ABOVE_MAX, level_dbm=15), ">15", "<-101"),
        (Result("", Outcome.RIG_LIMIT, level_dbm=12), ">12 rig_limit", "<-98 rig_limit"),
        (Result("", Outcome.SPURIOUS, level_dbm=4), "spurious", "spurious"),
        (Result("", Outcome.BELOW_MIN, level_dbm=-99), "below_min", "below_min"),
        (
            Result("", Outcome.UNSTABLE, bounds=Level("not_reached", above=-9)),
            ">-9 not_reached",
            "not_reached",
        ),
        (
            Result("", Outcome.UNSTABLE, bounds=Level("between", above=-9, at_most=0)),
            ">-9 <=0 between",
            "between",
        ),
    ],
)
def test_only_a_threshold_is_a_number(result, threshold, ratio):
    point = make_point(Channel(Service.LOC, 108_100_000), TestKind.A2, -86, (107_900_000,))
    assert cell_value(Measured(point, result), "threshold_dbm") == threshold
    assert cell_value(Measured(point, result), "protection_ratio_db") == ratio
