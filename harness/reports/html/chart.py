"""A small scatter chart as inline SVG, which prints with no script. The page colours it."""

from collections.abc import Callable, Sequence

from markupsafe import Markup, escape

from harness.reports.model.chart import Chart, Limit, Mark, round_ticks
from harness.reports.text.words import Words

WIDTH = 360
_LEFT, _RIGHT, _TOP, _UNDER = 42, 352, 6, 36
_INSET = 14
_DODGE = 2.6
# Each series has a shape as well as a colour, for greyscale.
SHAPES = (
    "m-2.7 0a2.7 2.7 0 1 0 5.4 0a2.7 2.7 0 1 0-5.4 0z",
    "m-2.4-2.4h4.8v4.8h-4.8z",
    "m0-3.3l3.1 5.5h-6.2z",
    "m0-3.4l3.1 3.4l-3.1 3.4l-3.1-3.4z",
)

Scale = Callable[[float], float]


def _scale(values: Sequence[float], start: float, end: float) -> Scale:
    low, high = min(values), max(values)
    if low == high:
        return lambda _: (start + end) / 2
    return lambda value: round(start + (value - low) / (high - low) * (end - start), 1)


def svg(chart: Chart, words: Words) -> Markup:
    places = [place for limit in chart.limits for place in limit.line]
    places += [(mark.x, y) for mark in chart.marks for y in (mark.y, *(mark.span or ()))]
    xs, ys = [x for x, _ in places], [y for _, y in places]
    room = (max(ys) - min(ys)) / 20 + 0.5  # for an arrow
    y_ticks = round_ticks(min(ys) - room, max(ys) + room)
    to_x = _scale([*xs, *(x for x, _ in chart.x_ticks)], _LEFT + _INSET, _RIGHT - _INSET)
    to_y = _scale(y_ticks, chart.height - _UNDER, _TOP)
    middle = sum(chart.series) / len(chart.series)
    parts = [
        _axes(chart, [(to_y(y), words.number(y)) for y in y_ticks], to_x),
        *(_limit(limit, to_x, to_y) for limit in chart.limits),
        *(_mark(m, round(to_x(m.x) + (m.series - middle) * _DODGE, 1), to_y) for m in chart.marks),
    ]
    box = f"0 0 {WIDTH} {chart.height}"
    opening = f'<svg viewBox="{box}" role="img" aria-label="{escape(chart.title)}">'
    return Markup(f"{opening}{''.join(parts)}</svg>")


def _axes(chart: Chart, y_ticks: list[tuple[float, str]], to_x: Scale) -> str:
    bottom = chart.height - _UNDER
    x_ticks = [(to_x(x), label) for x, label in chart.x_ticks]
    grid = [f"M{_LEFT} {y}H{_RIGHT}" for y, _ in y_ticks]
    grid += [f"M{x} {_TOP}V{bottom}" for x, _ in x_ticks]
    texts = [(f'class="end" x="{_LEFT - 4}" y="{y + 3:.1f}"', label) for y, label in y_ticks]
    texts += [(f'x="{x}" y="{bottom + 13}"', label) for x, label in x_ticks]
    texts += [
        (f'x="{(_LEFT + _RIGHT) // 2}" y="{chart.height - 6}"', chart.x_label),
        (f'transform="translate(10 {(_TOP + bottom) // 2})rotate(-90)"', chart.y_label),
    ]
    return (
        f'<path class="grid" d="{"".join(grid)}"/>'
        f'<path class="frame" d="M{_LEFT} {_TOP}V{bottom}H{_RIGHT}"/>'
        + "".join(f"<text {place}>{escape(text)}</text>" for place, text in texts)
    )


def _limit(limit: Limit, to_x: Scale, to_y: Scale) -> str:
    line = " ".join(f"{to_x(x)},{to_y(y)}" for x, y in limit.line)
    return f'<g class="limit {limit.kind}"><polyline points="{line}"/></g>'


def _mark(mark: Mark, x: float, to_y: Scale) -> str:
    y, up = to_y(mark.y), -mark.arrow
    if mark.doubted:
        stroke = f"M{x} {y}m-5-5l10 10m0-10l-10 10"
    elif mark.span:
        stroke = f"M{x} {to_y(mark.span[0])}V{to_y(mark.span[1])}"
    else:
        stroke = f"M{x} {y}v{10 * up}m-2 {-3 * up}l2 {3 * up}l2 {-3 * up}"
    kind = "bound" if mark.arrow or mark.doubted else "value"
    return (
        f'<g class="s{mark.series} {kind}" data-point="{escape(mark.point_id)}">'
        f'<path class="stem" d="{stroke}"/><path d="M{x} {y}{SHAPES[mark.series]}"/></g>'
    )
