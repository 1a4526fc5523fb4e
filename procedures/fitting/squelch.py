"""A receiver with a squelch has two thresholds at each point, and the worse is its limit."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from procedures.fitting.constants import Residual, Use
from procedures.judging.observations import Observation
from procedures.model.results import Outcome


@dataclass(frozen=True)
class Paired:
    """`kept` are all stated at `wanted_dbm`, and `originals` has each as it was, by its `id`."""

    wanted_dbm: float
    kept: list[Observation]
    originals: dict[int, Observation]
    left_out: list[Residual]
    notes: tuple[str, ...]


def worse_of_each(observations: Sequence[Observation], default_dbm: float) -> Paired:
    """Of the squelch, and the audio at the weakest wanted level: a squelch gains from no other."""
    levels_dbm = {each.point.wanted_dbm for each in observations}
    wanted_dbm = min((dbm for dbm in levels_dbm if dbm is not None), default=default_dbm)
    pairs: dict[str, dict[bool, list[Observation]]] = defaultdict(lambda: defaultdict(list))
    chosen, left_out = [], []
    for each in observations:
        if each.point.wanted_dbm not in (None, wanted_dbm):
            left_out.append(Residual(each, Use.OTHER_CONDITIONS))
        elif each.level_dbm is not None and (each.held or each.outcome is Outcome.THRESHOLD):
            key = replace(each.point, wanted_dbm=wanted_dbm).id
            pairs[key][each.point.wanted_dbm is None].append(each)
        else:
            chosen.append(each)
    for pair in pairs.values():
        worse, *better = sorted(pair.values(), key=_level_dbm)
        chosen += worse
        left_out += [Residual(each, Use.BETTER_THRESHOLD) for rows in better for each in rows]
    kept = [replace(each, point=replace(each.point, wanted_dbm=wanted_dbm)) for each in chosen]
    alone = [next(iter(pair)) for pair in pairs.values() if len(pair) == 1]
    return Paired(
        wanted_dbm,
        kept,
        {id(stated): each for stated, each in zip(kept, chosen, strict=True)},
        left_out,
        tuple(_notes(wanted_dbm, alone, len(pairs))),
    )


def _level_dbm(repeats: Sequence[Observation]) -> float:
    return fmean(each.crossing_dbm or 0.0 for each in repeats)


def _notes(wanted_dbm: float, alone_by_squelch: Sequence[bool], points: int) -> Iterator[str]:
    yield (
        f"each limit is the worse of the audio's, at a wanted level of {wanted_dbm:g} dBm, and the "
        "squelch's. A stronger wanted signal earns nothing."
    )
    for missing, by_squelch in (("squelch", False), ("audio", True)):
        if count := alone_by_squelch.count(by_squelch):
            yield (
                f"the {missing} gave no result at {count} of {points} points, and the receiver may "
                "be worse there."
            )
