"""Orders the points so that the operator is called as seldom as possible."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from instruments.rig.stimulus import Stimulus
from instruments.roles import Action
from procedures.model.points import Point, Purpose, TestKind

HandWork = Callable[[Stimulus], tuple[Action, ...]]


@dataclass(frozen=True)
class Stage:
    """Points that need no operator once `actions` are done."""

    actions: tuple[Action, ...]
    points: tuple[Point, ...]


def _agree(done: Iterable[Action], needed: Iterable[Action]) -> bool:
    values = {action.target: action.value for action in done}
    return all(values.get(action.target, action.value) == action.value for action in needed)


def _order(point: Point) -> tuple[object, ...]:
    """A sort key that keeps together the points that share a baseline, and similar points.

    B2 runs downward in frequency, as the stop of §5.3.5 c needs.
    """
    above_reference_db = 999.0
    if point.wanted_dbm is not None:
        above_reference_db = point.wanted_dbm - point.spec.reference_dbm
    return (
        point.service,
        point.wanted_hz,
        point.test is TestKind.A1,
        point.wanted_only.squelched,
        above_reference_db < 0,
        abs(above_reference_db),
        -abs(point.ddm),
        point.ddm,
        point.purpose is Purpose.SCAN,
        point.is_check,
        point.purpose is Purpose.SPOT_CHECK,
        point.test,
        len(point.carriers_hz),
        0 if point.test is TestKind.A1 else -point.carriers_hz[0],
        abs(point.offset_hz or 0),
        point.id,
    )


def _by_a_person(hand_work: HandWork) -> HandWork:
    return lambda stimulus: tuple(each for each in hand_work(stimulus) if not each.automatic)


def schedule(points: Sequence[Point], hand_work: HandWork) -> list[Stage]:
    """Group the points into stages. Those that differ only in automatic actions share one call.

    Each stage has one service, so that its proofs cover all of its points.
    """
    stages = []
    for visit in _stages(points, _by_a_person(hand_work)):
        for stage in _stages(visit.points, hand_work):
            actions = {action.target: action for action in (*visit.actions, *stage.actions)}
            for _, own in groupby(stage.points, lambda point: point.service):
                stages.append(Stage(tuple(actions.values()), tuple(own)))
    return stages


def _stages(points: Sequence[Point], hand_work: HandWork) -> list[Stage]:
    """Put each point in the first stage whose actions do not contradict its own."""
    stages: list[tuple[dict[str, Action], list[Point]]] = []
    known: dict[tuple[Action, ...], int] = {}
    for point in sorted(points, key=lambda p: (p.purpose is Purpose.SPOT_CHECK, _order(p))):
        needed = hand_work(point.stimulus(0))
        if needed not in known:
            fitting = (n for n, (done, _) in enumerate(stages) if _agree(done.values(), needed))
            known[needed] = next(fitting, len(stages))
            if known[needed] == len(stages):
                stages.append(({}, []))
            stages[known[needed]][0].update((action.target, action) for action in needed)
        stages[known[needed]][1].append(point)
    return [Stage(tuple(done.values()), tuple(sorted(own, key=_order))) for done, own in stages]


def calls(stages: Sequence[Stage]) -> list[list[Action]]:
    """For each stage, the operator's actions that the earlier stages have not already done."""
    done: dict[str, Action] = {}
    due = []
    for stage in stages:
        new = [action for action in stage.actions if done.get(action.target) != action]
        due.append([action for action in new if not action.automatic])
        done.update((action.target, action) for action in stage.actions)
    return due


def least_operator_steps(points: Sequence[Point], hand_work: HandWork) -> int:
    """A lower bound on the calls: the size of a set of points of which no two can share one."""
    needs = dict.fromkeys(_by_a_person(hand_work)(point.stimulus(0)) for point in points)
    conflicting: list[tuple[Action, ...]] = []
    for needed in sorted(needs, key=len, reverse=True):
        if needed and not any(_agree(other, needed) for other in conflicting):
            conflicting.append(needed)
    return len(conflicting)
