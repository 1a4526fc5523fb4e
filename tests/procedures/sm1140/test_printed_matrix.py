"""Every frequency and level of SM.1140 §5.3 and §5.4, typed from the text."""

import numpy as np
import pytest

from instruments.quantities import Channel, Samples
from procedures.model.points import TestKind
from procedures.services.ils_vor.service import LOCALIZER, VOR
from procedures.sm1140.cuadros import cuadro
from procedures.sm1140.deviation import deviation_of
from scenarios.points import make_point
from tests.cuadros import PRINTED

A1, A2, B1, B1_OFFSET, B2 = TestKind


def hz(text):
    return [round(float(each.replace(",", ".")) * 1e6) for each in text.split()]


def both_sides(text):
    return sorted([0, *hz(text), *(-each for each in hz(text))])


@pytest.mark.parametrize(
    ("spec", "wanted"), [(LOCALIZER, "108,10 110,10 111,95"), (VOR, "108,20 112,00 117,95")]
)
def test_a1(spec, wanted):
    offsets = both_sides("0,05 0,10 0,15 0,20 0,30")
    assert list(spec.combinations(A1)) == [(f, (f + df,)) for f in hz(wanted) for df in offsets]


@pytest.mark.parametrize(
    ("spec", "test", "wanted", "fm"),
    [
        (LOCALIZER, A2, "108,10 108,15", "107,9 107,8"),
        (VOR, A2, "108,05 108,2", "107,9 107,8"),
        (
            *(LOCALIZER, B2, "108,1 109,1 110,1 111,9"),
            "107,9 107,8 107,7 107,5 107,3 107,0 106,0 105,0 104,0 102,0 100,0 98,0 93,0 88,0",
        ),
        (
            *(VOR, B2, "108,2 110,0 112,0 115,0 117,9"),
            "107,9 107,8 107,7 107,5 107,3 107,0 106,0 105,0 104,0 100,0 98,0 93,0 88,0",
        ),
    ],
)
def test_a2_and_b2(spec, test, wanted, fm):
    assert list(spec.combinations(test)) == [(f, (f1,)) for f in hz(wanted) for f1 in hz(fm)]


@pytest.mark.parametrize(("spec", "numbers"), [(LOCALIZER, (1, 2)), (VOR, (3, 4))])
def test_b1(spec, numbers):
    text = "".join(PRINTED[n] for n in numbers).replace("105,1 101,0", "105,5 101,0")
    rows = [hz(line)[:-1] for line in text.strip().splitlines()]
    assert list(spec.combinations(B1)) == [(row[-1], tuple(row[:-1])) for row in rows]
    assert {row.channel.service for n in numbers for row in cuadro(n)} == {spec.name}


def test_only_the_misprinted_row_is_marked_as_corrected():
    marked = [row.carriers_hz for n in (1, 2, 3, 4) for row in cuadro(n) if row.corrected]
    assert marked == [tuple(hz("105,5 101,0"))]


@pytest.mark.parametrize(
    ("spec", "cases", "offsets"),
    [
        (
            LOCALIZER,
            """105,5 102,9 108,10; 107,5 104,9 110,10; 107,9 103,9 111,90;
            106,5 104,5 102,9 108,10; 107,9 107,5 105,3 110,10; 107,9 107,5 103,5 111,90""",
            "0,05 0,10 0,15 0,20 0,30",
        ),
        (
            VOR,
            """105,7 103,2 108,20; 107,9 103,8 112,00; 107,9 97,9 117,90;
            106,5 105,30 103,6 108,20; 107,9 107,50 103,4 112,00; 107,9 107,50 97,5 117,90""",
            "0,05 0,10 0,15 0,20 0,25 0,30",
        ),
    ],
)
def test_b1_offset(spec, cases, offsets):
    assert list(spec.combinations(B1_OFFSET)) == [
        (wanted, (*upper, lowest + df))
        for *upper, lowest, wanted in map(hz, cases.split(";"))
        for df in both_sides(offsets)
    ]


def test_the_wanted_signals():
    assert (LOCALIZER.reference_dbm, LOCALIZER.wanted_dbm) == (-86, (-98, -86, -70, -55))
    assert (VOR.reference_dbm, VOR.wanted_dbm) == (-79, (-93, -79, -63, -48))
    assert LOCALIZER.wanted(108_100_000, -86).ddm == 0.093
    assert LOCALIZER.due_ua(LOCALIZER.wanted(108_100_000, -86)) == pytest.approx(90)
    assert VOR.wanted(108_200_000, -79).bearing_deg == 0


def test_the_channels():
    assert (LOCALIZER.band_mhz, VOR.band_mhz) == ((108.1, 111.95), (108.0, 117.95))
    localizers, vors = hz("108,1 108,15 110,3 111,95"), hz("108,0 108,05 108,2 111,85 112,1 117,95")
    assert [f for f in localizers + vors if LOCALIZER.has_channel(f)] == localizers
    assert [f for f in localizers + vors if VOR.has_channel(f)] == vors


def test_the_power_in_the_sidebands():
    """Two tones of depth 0.2, and two of 0.3, each add m² / 2."""
    ratios = [10 ** (spec.sidebands_db / 10) for spec in (LOCALIZER, VOR)]
    assert ratios == pytest.approx([1 + 0.2**2, 1 + 0.3**2])


@pytest.mark.parametrize(
    ("criterion", "test", "limit_ua"),
    [("two-sigma", B1, 4.5), ("7.5ua", B1, 7.5), ("do-196", B2, 7.5), ("do-196", B1, 15)],
)
def test_what_counts_as_interference(criterion, test, limit_ua):
    """§5.4.1.1 and its note 1, at 15 µA a degree."""
    point = make_point(Channel(VOR.signal, 108_200_000), test, -79, (107_900_000,))
    still = deviation_of(point.channel, Samples(np.zeros(50), np.zeros(50, bool), 0.05))
    assert VOR.rule(point, criterion).judge(still, still).limit == limit_ua
