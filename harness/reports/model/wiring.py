"""A bench's wiring, with the level at each stage: as text for a terminal, and as SVG."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from html import escape

from harness.journal.file import Record
from harness.reports.text.words import Words
from instruments.rig.budget import FM_PORTS, Budget, PathGains, PathName
from instruments.rig.calibration import CalibratedGains, Calibration
from procedures.model.points import Point

DEFAULT_FM_HZ = 98_000_000
_READERS = ("output", "messages", "audio")


@dataclass(frozen=True)
class Box:
    """One block of the diagram. `level` is the level at its output, or empty."""

    title: str
    detail: str = ""
    level: str = ""


@dataclass(frozen=True)
class Chain:
    """The blocks from one generator to the combiner."""

    generator: Box
    amplifier: Box | None
    losses: Box
    arriving_dbm: float


@dataclass(frozen=True)
class Diagram:
    notched: list[Chain]
    notches: Box | None
    direct: list[Chain]
    loads: list[Box]
    monitor: Box | None
    readers: list[Box]
    notes: list[str]


def diagram(
    bench: Record,
    calibration: Record | None,
    points: Collection[Point],
    top_dbm: float,
    words: Words,
) -> Diagram:
    """Build the diagram from a journal's header, so that no driver is loaded to draw it."""
    budget = Budget.model_validate(bench["rig"])
    gains: PathGains = budget
    if calibration:
        gains = CalibratedGains(Calibration.model_validate(calibration), budget, extrapolate=True)
    first = next(iter(points))
    channel_hz, wanted_dbm = first.wanted_hz, first.spec.reference_dbm
    if first.spec.reference_is_a_choice:
        own_dbm = (p.wanted_dbm for p in points if p.spec is first.spec and p.wanted_dbm)
        wanted_dbm = min(own_dbm, default=wanted_dbm)
    own = (point for point in points if point.wanted_hz == channel_hz)
    fm_hz = min((hz for p in own for hz in p.carriers_hz if hz < channel_hz), default=DEFAULT_FM_HZ)
    top_dbm = min(top_dbm, bench["receiver"]["max_input_dbm"])
    notch_db = budget.notches.loss_db(fm_hz, channel_hz)

    def chain(path: PathName, frequency_hz: int, level_dbm: float) -> Chain:
        port = "f1" if path == "a1" else path
        instrument, amplifier = bench["instruments"][port], budget.path(path).amplifier
        gain_db = gains.gain_db(path, frequency_hz, channel_hz)
        most_dbm = min(gains.max_drive_dbm(path), instrument.get("max_level_dbm", math.inf))
        drive_dbm = min(level_dbm - gain_db, most_dbm)
        amplified_dbm = drive_dbm + (amplifier.gain_db if amplifier else 0.0)
        reduced_dbm = drive_dbm + gain_db + notch_db * (path in FM_PORTS)
        title = words("wiring.a1") if path == "a1" else port

        def stage(name: str, before_dbm: float, after_dbm: float) -> Box:
            change = f"{_db(after_dbm - before_dbm, words)} dB"
            return Box(words(f"wiring.{name}"), change, _db(after_dbm, words))

        return Chain(
            Box(title, _driver(instrument), _db(drive_dbm, words)),
            stage("amplifier", drive_dbm, amplified_dbm) if amplifier else None,
            stage("losses", amplified_dbm, reduced_dbm),
            drive_dbm + gain_db,
        )

    notched = [chain(path, fm_hz, top_dbm) for path in FM_PORTS if budget.has(path)]
    arriving = " / ".join(dict.fromkeys(_db(each.arriving_dbm, words) for each in notched))
    title = words("wiring.notches", count=budget.notches.count)
    instruments = bench["instruments"]
    coupled_dbm = notched[0].arriving_dbm - (budget.monitor.coupling_db if budget.monitor else 0)
    return Diagram(
        notched,
        Box(title, f"{_db(-notch_db, words)} dB", arriving) if budget.notches.count else None,
        [chain("a1", channel_hz, top_dbm) for _ in range(budget.has("a1"))]
        + [chain("nav", channel_hz, wanted_dbm)],
        [
            Box(words("wiring.receiver")),
            *(
                Box(words(f"wiring.{port}"), _driver(instruments[port]))
                for port in ("analyser", "power_meter")
                if port in instruments
            ),
        ],
        Box("monitor", _driver(instruments["monitor"]), _db(coupled_dbm, words))
        if budget.monitor
        else None,
        [Box(port, _driver(instruments[port])) for port in _READERS if port in instruments],
        [
            words.about(first.service)(
                "wiring.levels",
                top=top_dbm,
                fm=words.mhz(fm_hz),
                channel=words.channel(first.channel),
                source=words("wiring.calibrated" if calibration else "wiring.budgeted"),
            ),
            words("wiring.lumped"),
            *_who_changes(bench, budget, words),
        ],
    )


def _db(value: float, words: Words) -> str:
    return words.number(value, "+.1f")


def _driver(instrument: Record) -> str:
    """The driver's name. A user's own driver is named by its class."""
    return str(instrument["driver"]).rpartition(":")[2][:18]


def _who_changes(bench: Record, budget: Budget, words: Words) -> list[str]:
    meters = bench["instruments"].keys() & {"analyser", "power_meter"}
    changes = []
    for target, key, needed in (
        ("path", "path", budget.has("a1")),
        ("notches", "notch_mhz", budget.notches.count),
        ("load", "load", meters),
    ):
        positions = [position for position in bench.get("positions", ()) if key in position]
        doers = [port for port in bench["instruments"] if any(port in each for each in positions)]
        if not positions or any(position[key] == "other" for position in positions):
            commanded = target in bench.get("commands", ())
            doers.append(words("wiring.command" if commanded else "wiring.hand"))
        if needed:
            changes.append(words(f"wiring.by_{target}", who=", ".join(doers)))
    return [" ".join(changes)] if changes else []


def as_text(drawing: Diagram) -> list[str]:
    """The diagram as ASCII lines, which every console and log can show."""

    def box(each: Box | None) -> str:
        if each is None:
            return ""
        return f"[{f'{each.title} {each.detail}'.strip()}]{f'-({each.level})' * bool(each.level)}"

    chains = drawing.notched + drawing.direct
    cells = [[box(each.generator), box(each.amplifier), box(each.losses)] for each in chains]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    rows = ["-".join(map(lambda c, w: c.ljust(w, "-"), row, widths)) + "-+" for row in cells]
    trunk = len(rows[0])
    notches = ["|", box(drawing.notches), "|"] if drawing.notches else []
    receiver, *meters = drawing.loads
    readers = " ".join(map(box, drawing.readers))
    ends = ["|", f"{readers}<--{box(receiver)}", *(f"or {box(m)}" for m in meters)]
    if drawing.monitor:
        ends = ["|", f"{box(drawing.monitor)}<--[coupler]", *ends]
    split = len(drawing.notched)
    lines = [*rows[:split], *notches, *rows[split:], *ends]
    return [line.rjust(trunk) for line in lines]


_WIDTH, _ROW, _BOX_WIDTH, _BOX_HEIGHT = 760, 42, 84, 30
_COLUMNS = (2, 128, 254, 400, 560, 674)  # generator, amplifier, losses, notches, load, output
_FIRST_JOIN, _LAST_JOIN = 386, 536


def as_svg(drawing: Diagram, title: str) -> str:
    """The diagram as SVG, for a file of its own or for a page."""
    wires: list[str] = []
    boxes: list[str] = []

    def put(each: Box | None, column: int, y: float) -> None:
        if each is None:
            return
        x = _COLUMNS[column]
        middle, lines = x + _BOX_WIDTH / 2, [each.title, *filter(None, [each.detail])]
        boxes.append(
            f'<rect x="{x}" y="{y - _BOX_HEIGHT / 2}" width="{_BOX_WIDTH}" height="{_BOX_HEIGHT}" '
            'rx="3" fill="#f5f6f8" stroke="#535c68"/>'
        )
        for number, line in enumerate(lines):
            at_y = y + 3 + 11 * number - 5.5 * (len(lines) - 1)
            boxes.append(_text(middle, at_y, line, "font-weight:600" * (number == 0)))
        for number, level in enumerate(each.level.split(" / ")[::-1] if each.level else ()):
            boxes.append(_text(x + _BOX_WIDTH + 21, y - 4 - 10 * number, level, "fill:#00588a"))

    chains = drawing.notched + drawing.direct
    ys = [_ROW * (number + 0.5) for number in range(len(chains))]
    for number, (chain, y) in enumerate(zip(chains, ys, strict=True)):
        notched = number < len(drawing.notched)
        wires.append(f"M{_COLUMNS[0]} {y}H{_FIRST_JOIN if notched else _LAST_JOIN}")
        for column, each in enumerate((chain.generator, chain.amplifier, chain.losses)):
            put(each, column, y)
    last_notched_y = ys[len(drawing.notched) - 1]
    trunk_y = (ys[0] + last_notched_y) / 2
    wires.append(f"M{_FIRST_JOIN} {ys[0]}V{last_notched_y}M{_FIRST_JOIN} {trunk_y}H{_COLUMNS[5]}")
    wires.append(f"M{_LAST_JOIN} {trunk_y}V{ys[-1]}")
    put(drawing.notches, 3, trunk_y)
    reader_ys = [trunk_y + _ROW * number for number in range(len(drawing.readers))]
    wires += [f"M{_COLUMNS[5] - 12} {trunk_y}V{y}H{_COLUMNS[5]}" for y in reader_ys[1:]]
    for reader, y in zip(drawing.readers, reader_ys, strict=True):
        put(reader, 5, y)
    load_ys = [trunk_y + _ROW * number for number in range(len(drawing.loads))]
    for load, y in zip(drawing.loads, load_ys, strict=True):
        put(load, 4, y)
    moved = "".join(f"M{_LAST_JOIN + 16} {trunk_y}V{y}H{_COLUMNS[4]}" for y in load_ys[1:])
    if drawing.monitor:
        ys.append(max(ys[-1], load_ys[-1]) + _ROW)
        wires.append(f"M{_LAST_JOIN + 8} {trunk_y}V{ys[-1]}H{_COLUMNS[4]}")
        put(drawing.monitor, 4, ys[-1])
    height = max(ys[-1], load_ys[-1], reader_ys[-1]) + _ROW / 2
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {height:g}" role="img" '
        'font-family="Segoe UI, Arial, sans-serif" font-size="9" text-anchor="middle">\n'
        f'<title>{escape(title)}</title>\n<rect width="100%" height="100%" fill="#fff"/>\n'
        f'<path d="{"".join(wires)}" fill="none" stroke="#1b2129"/>\n'
        f'<path d="{moved}" fill="none" stroke="#1b2129" stroke-dasharray="3 2"/>\n'
        + "\n".join(boxes)
        + "\n</svg>\n"
    )


def _text(x: float, y: float, text: str, style: str) -> str:
    return f'<text x="{x:g}" y="{y:g}" style="{style}">{escape(text)}</text>'
