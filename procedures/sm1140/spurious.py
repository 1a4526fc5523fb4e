"""§4.3.9: a spurious response that is found in a B2 test must not be given as a B2 result.

The clause does not say how to recognise one. navbench's test is `measure/moved_carrier.py`.
"""

from dataclasses import replace

from procedures.model.points import Point, Purpose, TestKind
from procedures.model.results import Level, Outcome, Result


def may_be_spurious(point: Point) -> bool:
    """Whether the clause applies: the point looks for a B2 threshold."""
    return point.test is TestKind.B2 and point.purpose is not Purpose.FLAG_CHECK


def spurious_result(result: Result, level_dbm: float) -> Result:
    """The result of a point that tripped on a spurious response. It has no B2 threshold."""
    return replace(result, outcome=Outcome.SPURIOUS, threshold_dbm=None, level_dbm=level_dbm)


def level_of_the_test(result: Result) -> Level:
    """A spurious response says only that the B2 threshold is over the last level that passed."""
    return (
        replace(result.level, at_most=None) if result.outcome is Outcome.SPURIOUS else result.level
    )
