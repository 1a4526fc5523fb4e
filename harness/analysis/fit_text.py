"""A fit in the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.text import Text

from harness.analysis.compare_text import grid, warnings
from harness.analysis.fit import Fit
from harness.analysis.fit_rows import ConstantRow, constant_rows
from procedures.criteria.standards import STANDARDS, icao_1998
from procedures.fitting.constants import Basis, ServiceFit, Use
from procedures.fitting.notes import NAMES
from procedures.fitting.receiver import mechanism, residual_rms_db
from procedures.model.points import TestKind

_LABELS = {
    "ratio_db": "ratio at {at:g} kHz, dB",
    "k_two_db": "K, 2 signals, dB",
    "k_three_db": "K, 3 signals, dB",
    "slope_db": "slope, dB a decade",
    "floor_mhz": "flat within, MHz",
    "reference_dbm": "Nref, dBm",
    "level_slope": "Lc, dB a dB",
    "equal_dbm": "two signals, channel {at:.3f}, dBm",
    "correction_db": "at {at:g} kHz, dB",
    "spur_limit_dbm": "spurious, {at:g} MHz under, dBm",
    "limit_dbm": "at {at:g} MHz, dBm",
}
_LOWER_IS_BETTER = ("ratio_db", "k_two_db", "k_three_db")


def describe(fit: Fit) -> Iterator[RenderableType]:
    several = len(fit.receivers) > 1
    headings = (
        [*(str(n + 1) for n in range(len(fit.receivers))), "envelope"] if several else ["fit"]
    )
    for heading, receiver in zip(headings, fit.receivers, strict=False):
        paths = ", ".join(str(source.path) for source in receiver.sources)
        pooled = ", pooled" * (len(receiver.sources) > 1)
        label = f"{heading}: " * several
        yield f"{label}{receiver.name}{' (SIMULATED)' * receiver.simulated}, from {paths}{pooled}"
    services = [each.service for each in fit.result.services if not each.is_empty]
    for service in services:
        fits = [receiver.of(service) for receiver in fit.shown]
        yield Text(f"\n{service.upper()}{' (SIMULATED)' * fit.simulated}", "bold")
        own = [at for at, receiver in enumerate(fit.shown) if fits[at] in receiver.services]
        yield _constants([fits[at] for at in own], [headings[at] for at in own])
        for heading, each in zip(headings, fits[: len(fit.receivers)], strict=False):
            yield from (f"{heading}: " * several + line for line in _quality(each))
    with_s = (STANDARDS[s].title for s in services if icao_1998(s).b1.planning_margin_db)
    titles = " and ".join(dict.fromkeys(with_s))
    margin = f" The {titles} values are without S = 3 dB; B2's are on the lowest channel tested."
    yield (
        "\n± is at 95 % and includes the calibration; < and > are bounds. K compares only within "
        f"one form.{margin * bool(titles)}"
    )
    yield from warnings(fit.cautions, fit.unused_rows)


def _constants(fits: Sequence[ServiceFit], headings: Sequence[str]) -> RenderableType:
    columns = [{(row.test, row.key, row.at): row for row in constant_rows(fit)} for fit in fits]
    standard = STANDARDS[fits[-1].service]
    shown = slice(not standard.has_montreal, None)
    table = grid([""], [*headings, *("Montreal", standard.title)[shown]])
    for key, row in columns[-1].items():
        if row.key == "k_two_db":
            forms = ("channel", "band edge" * (row.standards[-1] is not None))
            table.add_row("B1 form", *map(_form_text, fits), *forms[shown])
        own_key, name = row.key.removeprefix("upper_"), NAMES[row.test]
        if row.test is TestKind.B2 and own_key != "spur_limit_dbm":
            name = standard.b2_names[own_key != row.key].removesuffix(" MHz")
            name += "," * (len(standard.b2_names) > 1)
        table.add_row(
            f"{name} {_LABELS[own_key].format(at=row.at)}",
            *(_value_text(column[key]) if key in column else "" for column in columns),
            *("" if value is None else f"{round(value, 1):g}" for value in row.standards[shown]),
        )
    return table


def _form_text(fit: ServiceFit) -> str:
    if fit.b1 is None:
        return ""
    if not fit.b1.slope_db.value:
        return "flat"
    form = "channel" if fit.b1.edge_mhz is None else "band edge"
    return form if fit.b1.form_known else f"{form} assumed"


def _value_text(row: ConstantRow) -> str:
    constant, digits = row.constant, 2 if row.key.endswith("level_slope") else 1
    if constant.basis is Basis.ASSUMED:
        return "not determined"
    text = f"{round(constant.value, digits) + 0:.{digits}f}"
    if constant.basis is Basis.BOUND:
        return f"{'<' if row.key in _LOWER_IS_BETTER else '>'}{text}"
    if not constant.uncertainty:
        return text
    return f"{text} ±{max(constant.uncertainty, 10**-digits):.{digits}f}"


def _quality(fit: ServiceFit) -> Iterator[str]:
    if not fit.residuals:
        return
    spreads = []
    for test in TestKind:
        own = [each for each in fit.residuals if mechanism(each.observation.point) is test]
        if (rms_db := residual_rms_db(own)) is not None:
            spreads.append(f"{NAMES[test]} {rms_db:.1f}")
    uses = Counter(each.use for each in fit.residuals)
    used = [uses.pop(use, 0) for use in (Use.THRESHOLD, Use.WITHSTOOD, Use.DESENSITISED)]
    reasons = (f"{n} {use.removeprefix('left_out_').replace('_', ' ')}" for use, n in uses.items())
    yield (
        f"{used[0]:,} thresholds; as bounds, {used[1]:,} that held and {used[2]:,} near B2. "
        f"Left out: {', '.join(reasons) or 'none'}."
    )
    if spreads:
        yield f"Residuals, dB rms: {', '.join(spreads)}."
