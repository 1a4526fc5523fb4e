from dataclasses import replace

import pytest

from instruments.quantities import Channel, Service, to_hz
from procedures.judging import ruling
from procedures.judging.requirements import Gap, Requirement
from procedures.judging.ruling import Part, part_of
from procedures.judging.verdict import icao_limit_dbm
from procedures.model.points import Mechanism, Purpose, TestKind
from procedures.model.results import Level, LimitResult, Outcome, Result
from procedures.services.registry import SERVICES
from scenarios.points import make_point, standard_points

LOC, VOR = Channel(Service.LOC, 108_100_000), Channel(Service.VOR, 108_200_000)


def limit_checks(service):
    return SERVICES[service].limit_checks(SERVICES[service].reference_dbm)


def judge(finished, complete=True, services=("loc", "vor"), proved=True):
    """With the evidence of each check taken as given."""
    outcomes = {point: result.outcome for point, result in finished if not result.doubt}

    def gaps(check):
        if check not in dict(finished):
            return (Gap.NOT_MEASURED,)
        return (Gap.NOT_CLEAR,) * (outcomes.get(check) != "clear") + (Gap.NO_PROOF,) * (not proved)

    checks = (check for service in services for check in limit_checks(service))
    required = [Requirement(check, gaps(check), (2, 3), 1, 4, 1.0) for check in checks]
    return ruling.judge(finished, complete, 1.0, services, required)


def point(test, *fm_mhz, wanted_dbm=-86.0, channel=LOC, modulated=None):
    carriers_hz = tuple(map(to_hz, fm_mhz))
    return make_point(channel, TestKind(test), wanted_dbm, carriers_hz, modulated=modulated)


def threshold(low_dbm, dbm, high_dbm):
    return Result(
        "", Outcome.THRESHOLD, threshold_dbm=dbm, ci_low_dbm=low_dbm, ci_high_dbm=high_dbm
    )


def ended(outcome, level_dbm=None):
    return Result("", Outcome(outcome), level_dbm=level_dbm)


def bracket(held_dbm, tripped_dbm):
    return Result("", Outcome.UNSTABLE, bounds=Level("between", None, held_dbm, tripped_dbm))


# Worked from SM.1140 §1.2 and SM.1009 §4.3: 20 log(4 / 0.4) = 20, 20 log(1.6 / 0.4) = 12.04.
@pytest.mark.parametrize(
    ("where", "icao_dbm", "planning_dbm"),
    [
        (point("b1", 107.9, 107.7), -24, -27),
        (point("b1", 104.1, 100.1), -4, (2 * 20 + 26.02 - 81) / 3),
        (point("b1", 107.9, 107.7, wanted_dbm=-71), -24, -22),
        (point("b1", 107.9, 107.7, wanted_dbm=-98), None, -31),
        (point("b1", 107.9, 107.7, wanted_dbm=None), None, None),
        (point("b1", 107.9, 107.8, 107.6), None, (1.94 - 87) / 3),
        (point("b1-offset", 107.9, 107.8), None, -22),
        (point("b2", 106.5), 5 - 15 * 0.5 / 1.9, -0.96),
        (point("b2", 88), 15, 15),
        (point("b2", 107.9, channel=VOR), None, -13),
        (point("b2", 107.9, channel=VOR, wanted_dbm=-79), -10, -13),
        (point("b2", 107.9, modulated=True), None, -13),
        (point("a2", 107.9, modulated=False), -10, -13),
        (point("a2", 107.9), None, -36),
        (point("a1", 108.05), None, -93),
        (point("a1", 108.4), None, None),
    ],
)
def test_limits(where, icao_dbm, planning_dbm):
    found = [icao_limit_dbm(where), where.spec.planning_limit_dbm(where)]
    assert found == pytest.approx([icao_dbm, planning_dbm], abs=0.01)


@pytest.mark.parametrize(
    ("fm_mhz", "result", "verdict"),
    [
        # The limit is +5 dBm on 106 MHz, and the level's uncertainty is 1 dB.
        (106, threshold(5.1, 7, 8), "pass"),
        (106, threshold(4.9, 7, 8), "inconclusive"),
        (106, threshold(5, 5, 7), "inconclusive"),
        (106, threshold(2, 4, 5.1), "inconclusive"),
        (106, threshold(2, 4, 4.9), "fail"),
        (106, threshold(13, 15, 16), "pass"),
        (106, ended("rig_limit", 6), "pass"),
        (106, ended("rig_limit", 5), "inconclusive"),
        (106, ended("plan_limit", -20), "inconclusive"),
        (106, ended("spurious", 7), "pass"),
        (106, ended("spurious", 6), "inconclusive"),
        (106, ended("spurious", -30), "fail"),
        (106, ended("below_min", -60), "fail"),
        (106, ended("below_min", 4), "inconclusive"),
        (106, ended("below_min", 10), "inconclusive"),
        (106, ended("no_baseline"), "inconclusive"),
        (106, ended("unstable"), "inconclusive"),
        (106, bracket(6, None), "pass"),
        (106, bracket(-10, None), "inconclusive"),
        (106, bracket(0, 10), "inconclusive"),
        (106, bracket(-10, 2), "fail"),
        (106, bracket(None, None), "inconclusive"),
        # It is +15 dBm on 98 MHz.
        (98, ended("above_max", 15), "pass"),
        (98, ended("skipped"), "not_judged"),
        (98, ended("rig_limit", 14), "inconclusive"),
        (98, threshold(13.5, 15, 15), "inconclusive"),
        (98, threshold(15, 15, 17), "inconclusive"),
        (98, threshold(11, 13, 14), "fail"),
    ],
)
def test_a_points_verdict(fm_mhz, result, verdict):
    where = point("b2", fm_mhz)
    assert judge([(where, result)]).icao[where.id].verdict == verdict


def clear(check):
    limit_dbm = check.spec.limit_dbm(check)
    hold = LimitResult(check.carriers_hz[0], check.modulated, limit_dbm, held_dbm=limit_dbm + 1)
    holds = () if check.purpose == "scan" else (hold,)
    return Result(check.id, Outcome.CLEAR, guard_db=1.0, holds=holds)


CLEAR = [(check, clear(check)) for service in ("loc", "vor") for check in limit_checks(service)]
HELD_EVERYWHERE = [
    (each, ended("above_max", 15))
    for service in SERVICES
    for test in TestKind
    for each in standard_points(service, test, [SERVICES[service].reference_dbm])
]


def test_only_a_finished_run_of_every_check_on_a_proved_bench_passes():
    assert judge(CLEAR).verdict == "pass"
    assert judge(CLEAR, complete=False).verdict == "partial"
    assert judge(CLEAR, proved=False).verdict == "inconclusive"
    for part in set(Part) - {Part.SQUELCH}:
        one = next(each for each in CLEAR if part_of(each[0]) is part)
        assert judge([each for each in CLEAR if each is not one]).verdict == "partial"


def test_thresholds_alone_are_partial_as_an_older_run_is():
    assert judge(HELD_EVERYWHERE).verdict == "partial"
    assert judge(HELD_EVERYWHERE, proved=False).verdict == "partial"
    assert judge(HELD_EVERYWHERE[:5]).verdict == "not_judged"


def test_a_service_passes_alone_only_if_the_plan_has_no_other():
    localizer = [each for each in CLEAR if each[0].service == "loc"]
    assert judge(localizer, services=[Service.LOC]).verdict == "pass"
    assert judge(localizer).verdict == "partial"


NO_WANTED = replace(point("b2", 106, wanted_dbm=None), purpose=Purpose.FLAG_CHECK)
NEEDLE_OFF = replace(threshold(8, 9, 10), older_rule_dbm=2, mean_shift_dbm=0)


@pytest.mark.parametrize(
    ("where", "result", "verdict"),
    [
        (point("a1", 108.125), threshold(-121, -120, -119), "pass"),
        (point("b2", 93), ended("skipped"), "pass"),
        # The check has shown the limit of +5 dBm to be met; only a trip can gainsay it.
        (point("b2", 106), threshold(4.5, 7, 8), "pass"),
        (point("b2", 106), threshold(3, 5, 6), "inconclusive"),
        (point("b2", 106), threshold(2, 3, 4), "fail"),
        (point("b2", 106), ended("spurious", -30), "fail"),
        (point("b2", 106), ended("unstable"), "inconclusive"),
        (point("b2", 106), replace(threshold(8, 9, 10), doubt="f1 was low"), "inconclusive"),
        (point("b2", 106, wanted_dbm=-70), NEEDLE_OFF, "inconclusive"),
        (NO_WANTED, threshold(-3, -2, -1), "fail"),
        (NO_WANTED, threshold(9, 10, 11), "pass"),
        # No check is made on 90 MHz.
        (point("b2", 90), ended("rig_limit", 12), "inconclusive"),
    ],
)
def test_one_point_against_checks_that_are_all_clear(where, result, verdict):
    assert judge([*CLEAR, (where, result)]).verdict == verdict


@pytest.mark.parametrize("outcome", ["marginal", "rig_limit", "plan_limit", "input_limit"])
@pytest.mark.parametrize("at", [0, -1])
def test_a_check_that_is_not_clear_is_inconclusive(outcome, at):
    finished = list(CLEAR)
    finished[at] = finished[at][0], replace(finished[at][1], outcome=Outcome(outcome))
    assert judge(finished).verdict == "inconclusive"


@pytest.mark.parametrize("outcome", ["clear", "tripped"])
def test_a_doubted_check_neither_passes_nor_fails(outcome):
    (check, result), *rest = CLEAR
    doubted = replace(result, outcome=Outcome(outcome), doubt="f1 was low")
    assert judge([(check, doubted), *rest]).verdict == "inconclusive"


def test_a_failure_needs_neither_a_finished_run_nor_a_proved_bench():
    unsure = (point("b2", 90), ended("rig_limit", 12))
    failed = (point("b2", 91), threshold(0, 1, 2))
    assert judge([unsure, failed], complete=False, proved=False).verdict == "fail"


def test_the_worst_margin_is_a_measured_one_with_any_lower_bound_beside_it():
    finished = [
        (point("b2", 107.9), threshold(-8, -6, -5)),
        (point("b2", 106), threshold(6, 8, 9)),
        (point("b2", 98), ended("rig_limit", 12)),
    ]
    standing = judge(finished).against_icao(Mechanism.B2)
    assert (standing.worst.margin.value, standing.worst.margin.interval) == (3, (1, 4))
    assert (standing.least_bound.margin.value, standing.least_bound.margin.above) == (None, -3)


def test_a_spurious_response_breaks_the_icao_limit_and_is_no_b2_result_for_planning():
    where = point("b2", 105.0)
    judged = judge([(where, ended("spurious", -20))])
    assert judged.icao[where.id].verdict == "fail"
    assert judged.planning[where.id].verdict == "inconclusive"
