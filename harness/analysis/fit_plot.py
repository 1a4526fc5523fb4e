"""The residuals of a fit: a panel for each service and mechanism."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from harness.analysis.fit_profile import FittedReceiver
from instruments.quantities import Service
from procedures.fitting.constants import Residual, Use
from procedures.fitting.notes import NAMES
from procedures.fitting.receiver import mechanism
from procedures.model.points import Point, TestKind
from procedures.services.registry import SERVICES

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_SPAN_DB = 4.0
_X_LABELS = {TestKind.B1: "Δf³ (MHz³)", TestKind.B2: "FM frequency (MHz)"}


def write_residual_plot(path: Path, receivers: Sequence[FittedReceiver]) -> None:
    panels: dict[tuple[str, TestKind], dict[int, list[Residual]]] = {}
    for index, receiver in enumerate(receivers):
        for each in (r for fit in receiver.services for r in fit.residuals if r.db is not None):
            point = each.observation.point
            panels.setdefault((point.service, mechanism(point)), {}).setdefault(index, []).append(
                each
            )
    services = [s for s in Service if any(key[0] == s for key in panels)] or [Service.LOC]
    tests = [test for test in TestKind if any(key[1] is test for key in panels)] or [TestKind.B1]
    size = (max(4.6 * len(services), 7), 2.2 * len(tests) + 1.2)
    figure = Figure(figsize=size, layout="constrained")
    rows = figure.subplots(len(tests), len(services), squeeze=False)
    for row, test in zip(rows, tests, strict=True):
        for axes, service in zip(row, services, strict=True):
            axes.set_title(f"{service.upper()} {NAMES[test]}", fontsize=10, loc="left")
            _draw(axes, test, panels.get((service, test), {}))
    simulated = any(receiver.simulated for receiver in receivers)
    title = f"Residuals: measured less fitted{' (SIMULATED)' * simulated}"
    if worst := [service.label for service in services if not SERVICES[service].is_in_sm1140]:
        title += f"\nFor {' and '.join(worst)}, the profile follows the lowest threshold"
    figure.suptitle(title)
    keys = [
        Line2D([], [], color=_colour(index), marker="o", ls="", label=_label(receiver.name))
        for index, receiver in enumerate(receivers)
    ]
    bound = "a bound: the truth is higher (those far under the fit are off the scale)"
    keys.append(Line2D([], [], color="#555555", marker="^", mfc="none", ls="", label=bound))
    figure.legend(handles=keys, loc="outside lower center", frameon=False, fontsize=9)
    figure.savefig(path, format="png", dpi=100)


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _label(name: str) -> str:
    """A dollar sign would start a formula, and a leading underscore would hide the entry."""
    return " " + name[:70].replace("$", r"\$")


def _x(point: Point, test: TestKind) -> float:
    if test is TestKind.B1:
        return point.delta_f3 or 0.0
    return point.carriers_hz[0] / 1e6 if test is TestKind.B2 else (point.offset_hz or 0) / 1e3


def _draw(axes: Axes, test: TestKind, by_receiver: dict[int, list[Residual]]) -> None:
    span_db = _SPAN_DB
    for index, residuals in by_receiver.items():
        for is_bound in (True, False):
            own = [each for each in residuals if (each.use is not Use.THRESHOLD) == is_bound]
            errors_db = [each.db or 0.0 for each in own]
            span_db = max([span_db, *(0.5 + (db if is_bound else abs(db)) for db in errors_db)])
            axes.plot(
                [_x(each.observation.point, test) for each in own],
                errors_db,
                "^" if is_bound else "o",
                color=_colour(index),
                mfc="none" if is_bound else _colour(index),
                markersize=4,
                alpha=0.6,
            )
    if test is TestKind.B1 and by_receiver:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
        low, high = axes.get_xlim()
        axes.set_xlim(min(low, high / 100), high)  # so that two decades are labelled
    if not by_receiver:
        axes.text(0.5, 0.7, "no threshold fitted", ha="center", transform=axes.transAxes)
        axes.set_xticks([])
    axes.axhline(0, color="black", lw=0.8)
    axes.set(xlabel=_X_LABELS.get(test, "Offset (kHz)"), ylabel="dB", ylim=(-span_db, span_db))
    axes.grid(alpha=0.3)
