"""A threshold that another mechanism set is only a lower bound on that of the test."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from procedures.judging.verdict import Check, Level, Verdict, known
from procedures.sm1140.comparisons import Measured


def shown(measured: Measured) -> Level:
    """What a point says of the mechanism under test."""
    return replace(known(measured.result), at_least=measured.is_bound)


def icao_as_bounds(checks: Mapping[str, Check], measured: Iterable[Measured]) -> dict[str, Check]:
    """Interference under ICAO's level fails whatever its cause, so only a pass becomes a bound."""
    bounded = {each.point.id for each in measured if each.is_bound}
    return {
        key: _at_least(check) if key in bounded and check.verdict is Verdict.PASS else check
        for key, check in checks.items()
    }


def planning_as_bounds(
    checks: Mapping[str, Check], measured: Iterable[Measured]
) -> dict[str, Check]:
    """SM.1009 has a limit for each mechanism, which a bound can meet but cannot miss."""
    bounded = {each.point.id for each in measured if each.is_bound}
    return {key: _at_least(check) if key in bounded else check for key, check in checks.items()}


def _at_least(check: Check) -> Check:
    verdict = Verdict.INCONCLUSIVE if check.verdict is Verdict.FAIL else check.verdict
    return replace(check, verdict=verdict, margin=replace(check.margin, at_least=True))
