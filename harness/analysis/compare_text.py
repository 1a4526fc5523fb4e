"""A comparison in the terminal."""

from collections.abc import Iterator, Sequence
from string import ascii_uppercase

from rich import box
from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from harness.analysis.compare import Comparison
from procedures.judging.agreement import Agreement, PointPair, Status
from procedures.judging.observations import Observation
from procedures.model.points import Point, Purpose, mhz_text
from procedures.model.results import Outcome

SHOWN_WHOLE = 130
SHOWN_MARKED = 25
SHOWN_UNUSED = 30
_MARKS = {Status.BEYOND: " *", Status.DIFFERS: " **"}


def grid(left: Sequence[str], right: Sequence[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in left:
        table.add_column(heading, overflow="fold")
    for heading in right:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def warnings(cautions: Sequence[str], unused: Sequence[str]) -> Iterator[Text]:
    for caution in cautions:
        yield Text(f"! {caution}", "yellow")
    for line in unused[:SHOWN_UNUSED]:
        yield Text(f"! Not used: {line}", "yellow")
    if len(unused) > SHOWN_UNUSED:
        yield Text(f"! Not used: {len(unused) - SHOWN_UNUSED:,} more.", "yellow")


def describe(comparison: Comparison, every_point: bool) -> Iterator[RenderableType]:
    for index, source in enumerate(comparison.sources):
        points = len(source.findings.observations)
        named = f"{source.receiver}, " if source.criterion else ""
        yield (
            f"{_letter(index)}: {source.path} ({named}{'SIMULATED, ' * source.simulated}"
            f"{points:,} points, calibration ±{source.findings.calibration_db:g} dB)"
        )
    yield from _points(comparison, every_point)
    yield from _shifts(comparison)
    yield ""
    yield from warnings(comparison.cautions, comparison.unused_rows)
    for index, agreement in enumerate(comparison.agreements, start=1):
        yield from _conclusion(_letter(index), agreement)


def _letter(index: int) -> str:
    return ascii_uppercase[index] if index < len(ascii_uppercase) else f"#{index + 1}"


def _severity(pair: PointPair | None) -> float:
    if pair is None or pair.status not in _MARKS:
        return 0.0
    return (
        abs(pair.difference_db) / pair.allowed_db if pair.difference_db and pair.allowed_db else 99
    )


def _points(comparison: Comparison, every_point: bool) -> Iterator[RenderableType]:
    agreements, reference = comparison.agreements, comparison.sources[0].findings.observations
    keys = [key for key in reference if any(key in each.pairs for each in agreements)]
    heading = "Thresholds in dBm"
    if not every_point and len(keys) > SHOWN_WHOLE:
        worst = {key: max(_severity(each.pairs.get(key)) for each in agreements) for key in keys}
        marked = sorted(filter(worst.get, keys), key=lambda key: -worst[key])
        keys = marked[:SHOWN_MARKED]
        heading += (
            f": {len(keys)} of the {len(marked):,} marked points, worst first (--all for all)"
        )
    if not keys:
        return
    others = [_letter(index + 1) for index in range(len(agreements))]
    columns = [name for letter in others for name in (letter, f"{letter} - A")]
    table = grid(["test", "wanted", "FM MHz"], ["A", *columns])
    for key in keys:
        cells = [_level_text(reference[key])]
        for source, agreement in zip(comparison.sources[1:], agreements, strict=True):
            cells.append(_level_text(source.findings.observations.get(key)))
            cells.append(_difference_text(agreement.pairs.get(key)))
        table.add_row(*_point_texts(reference[key].point), *cells)
    yield Text(f"\n{heading}", "bold")
    yield table
    yield "* beyond the 95 % intervals, as 1 point in 20 may be by chance; ** a difference."
    if any(reference[key].estimate_dbm is not None for key in keys):
        yield "Between two runs, differences are of the estimates between the 1 dB steps."


def _point_texts(point: Point) -> tuple[str, str, str]:
    level = "off" if point.wanted_dbm is None else f"{point.wanted_dbm:g}"
    carriers = " ".join(map(mhz_text, point.carriers_hz))
    carriers += " cw" * (point.test == "a2" and not point.modulated)
    test = f"{point.service} {point.test}" + " spot" * (point.purpose is Purpose.SPOT_CHECK)
    return test, f"{mhz_text(point.wanted_hz)} {level}", carriers


def _level_text(each: Observation | None) -> str:
    if each is None:
        return ""
    if each.level_dbm is None:
        return each.outcome.value
    if each.outcome is Outcome.SPURIOUS:
        return f"{each.level_dbm:g} spur"
    if each.is_bound:
        return f"≥{each.level_dbm:g} {each.limited_by}"
    return f"{'>' * each.held}{'<' * (each.outcome is Outcome.BELOW_MIN)}{each.level_dbm:g}"


def _difference_text(pair: PointPair | None) -> str:
    if pair is None:
        return ""
    text = "" if pair.difference_db is None else f"{round(pair.difference_db, 1) + 0:+.1f}"
    if pair.at_least:
        text = f"{'>' if (pair.difference_db or 0) > 0 else '<'}{text}"
    return text + _MARKS.get(pair.status, "").ljust(3, "\u00a0")


def _shifts(comparison: Comparison) -> Iterator[RenderableType]:
    table = grid(["", "test"], ["points", "mean", "allowed", ""])
    for index, agreement in enumerate(comparison.agreements, start=1):
        for shift in agreement.shifts:
            table.add_row(
                *(f"{_letter(index)} - A", str(shift.group), f"{shift.points:,}"),
                *(f"{round(shift.shift_db, 2) + 0:+.2f}", f"±{shift.allowed_db:.2f}"),
                "**" * shift.differs,
            )
    if table.rows:
        yield Text("\nMean difference of each test, in dB", "bold")
        yield table


def _conclusion(letter: str, agreement: Agreement) -> Iterator[RenderableType]:
    beyond = agreement.count(Status.BEYOND, Status.DIFFERS)
    yield (
        f"{letter} against A: {agreement.compared:,} points compared, {beyond:,} beyond their "
        f"intervals, {agreement.count(Status.BOUNDED):,} consistent with a bound. Not compared: "
        f"{agreement.only_in_reference:,} only in A, {agreement.only_in_other:,} only in {letter}, "
        f"{agreement.count(Status.NOT_COMPARED):,} skipped or with no level."
    )
    if not agreement.differs:
        yield Text(f"{letter} agrees with A on the points compared.", "bold green")
        return
    count = agreement.count(Status.DIFFERS)
    where = [str(shift.group) for shift in agreement.shifts if shift.differs]
    where += [f"{count:,} single point{'s' * (count > 1)}"] * (count > 0)
    yield Text(f"{letter} DIFFERS from A: {', '.join(where)}.", "bold red")
