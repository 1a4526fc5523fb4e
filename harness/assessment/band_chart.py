"""A search over channels as inline SVG, which prints with no script."""

from collections.abc import Sequence
from itertools import pairwise

from markupsafe import Markup, escape

from harness.reports.model.chart import round_ticks
from procedures.assessment.channels import Channel
from procedures.assessment.proposal import LOWEST_ERP_DBW

_WIDTH, _LEFT, _RIGHT, _PANEL, _GAP = 760, 46, 752, 120, 22


def band_chart(channels: Sequence[Channel], erp_dbw: float | None) -> Markup:
    """Each channel's worst margin, and under it the highest e.r.p. if `erp_dbw` is proposed."""
    mhz = [channel.frequency_mhz for channel in channels]
    step = min(b - a for a, b in pairwise(mhz))
    scale = (_RIGHT - _LEFT) / (mhz[-1] - mhz[0] + 2 * step)

    def to_x(value: float) -> float:
        return round(_LEFT + (value - mhz[0] + step) * scale, 1)

    spacing = 1 if mhz[-1] - mhz[0] > 5 else 0.5
    ticks = [
        n * spacing for n in range(300) if mhz[0] - step <= n * spacing <= mhz[-1] + step + 1e-6
    ]
    grid = [(to_x(tick), f"{tick:g}") for tick in ticks]
    margins = [(to_x(c.frequency_mhz), c.worst_margin_db, c.clear) for c in channels]
    parts = [_panel(6, "Worst margin, dB", margins, 0.0, 0.0, grid, 0.8 * step * scale)]
    if erp_dbw is not None:
        powers = [(to_x(c.frequency_mhz), c.highest_erp_dbw, c.clear) for c in channels]
        label, top = "Highest e.r.p., dBW", 6 + _PANEL + _GAP
        parts.append(_panel(top, label, powers, LOWEST_ERP_DBW, erp_dbw, grid, 0.8 * step * scale))
    height = len(parts) * (_PANEL + _GAP) + 16
    parts.append(f'<text x="{(_LEFT + _RIGHT) // 2}" y="{height - 3}">Channel, MHz</text>')
    name = escape(channels[0].station)
    opening = f'<svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{name}">'
    return Markup(f"{opening}{''.join(parts)}</svg>")


def _panel(
    top: int,
    label: str,
    bars: Sequence[tuple[float, float | None, bool]],
    base: float,
    line: float,
    grid: Sequence[tuple[float, str]],
    width: float,
) -> str:
    values = [base, line, *(value for _, value, _ in bars if value is not None)]
    ticks, bottom = round_ticks(min(values), max(values), most=5), top + _PANEL

    def to_y(value: float) -> float:
        return round(bottom - (value - ticks[0]) / (ticks[-1] - ticks[0]) * _PANEL, 1)

    rules = [f"M{_LEFT} {to_y(tick)}H{_RIGHT}" for tick in ticks]
    rules += [f"M{x} {top}V{bottom}" for x, _ in grid]
    parts = [f'<path class="grid" d="{"".join(rules)}"/>']
    for kind, wanted in (("clear", True), ("conflict", False)):
        own = (
            f"M{x} {to_y(base)}V{to_y(v)}"
            for x, v, clear in bars
            if v is not None and clear == wanted
        )
        parts.append(f'<path class="{kind}" stroke-width="{width:.1f}" d="{"".join(own)}"/>')
    parts.append(f'<path class="frame" d="M{_LEFT} {top}V{bottom}H{_RIGHT}"/>')
    parts.append(f'<path class="limit icao" d="M{_LEFT} {to_y(line)}H{_RIGHT}"/>')
    parts += [f'<text x="{x}" y="{bottom + 12}">{text}</text>' for x, text in grid]
    parts += [
        f'<text class="end" x="{_LEFT - 4}" y="{to_y(tick) + 3:.1f}">{tick:g}</text>'.replace(
            ">-", ">−"
        )
        for tick in ticks
    ]
    return (
        "".join(parts)
        + f'<text transform="translate(12 {top + _PANEL // 2})rotate(-90)">{label}</text>'
    )
