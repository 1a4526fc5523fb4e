"""The model that every mechanism shares: threshold = known part + a table's entry + slopes."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from instruments.quantities import Floats
from procedures.fitting.censored import regress
from procedures.fitting.constants import Basis, Constant, Residual, Use
from procedures.judging.observations import Z95, Observation


@dataclass(frozen=True)
class Datum:
    """`level_dbm` is a threshold or, by `use`, a level that this mechanism is known to stand."""

    observation: Observation
    use: Use
    level_dbm: float

    @property
    def is_bound(self) -> bool:
        return self.use is not Use.THRESHOLD

    @property
    def wanted_dbm(self) -> float:
        return self.observation.point.wanted_dbm or 0.0

    @property
    def surely_stood_dbm(self) -> float:
        """The highest of many noisy thresholds would flatter, so their scatter comes off."""
        each = self.observation
        return (each.crossing_dbm or 0.0) - (0.0 if each.held else each.scatter_db)


@dataclass(frozen=True)
class Slope:
    """`assumed` stands in where the data give no value, or none within `useful` at 95 %."""

    assumed: float
    useful: float = math.inf


@dataclass(frozen=True)
class Equation:
    """threshold = `known_db` + the entry for `node` (none: 0) + Σ factor × slope."""

    datum: Datum
    node: Hashable | None
    factors: Mapping[Hashable, float] = field(default_factory=dict)
    known_db: float = 0.0


@dataclass(frozen=True)
class Solution:
    """Uncertainties are from the scatter alone."""

    constants: dict[Hashable, Constant]
    residuals: list[Residual]
    log_likelihood: float


def solve(equations: Sequence[Equation], slopes: Mapping[Hashable, Slope]) -> Solution:
    """A node with no threshold, only bounds, gets the bound that they prove."""
    nodes = list(dict.fromkeys(e.node for e in equations if not e.datum.is_bound))
    usable = [e for e in equations if e.node is None or e.node in nodes]
    free = _independent([e for e in usable if not e.datum.is_bound], nodes, slopes)
    while True:
        constants, log_likelihood = _estimate(usable, free, slopes)
        vague = [
            name
            for name in free
            if name in slopes and (constants[name].uncertainty or 0) > slopes[name].useful
        ]
        if not vague:
            break
        free.remove(vague[-1])
    bounds: dict[Hashable, float] = {}
    for each in equations:
        if each.node is not None and each.node not in nodes:
            proven = each.datum.surely_stood_dbm - _without_node_db(each, constants)
            bounds[each.node] = max(proven, bounds.get(each.node, -math.inf))
    residuals = [
        Residual(e.datum.observation, e.datum.use, _fitted_dbm(e, constants)) for e in equations
    ]
    constants |= {node: Constant(value, None, Basis.BOUND) for node, value in bounds.items()}
    return Solution(constants, residuals, log_likelihood)


def with_calibration(constant: Constant, calibration_db: float) -> Constant:
    if constant.uncertainty is None:
        return constant
    return Constant(constant.value, math.hypot(constant.uncertainty, calibration_db))


def _design(equations: Sequence[Equation], names: Sequence[Hashable]) -> Floats:
    rows = [[e.factors.get(name, e.node == name) for name in names] for e in equations]
    return np.array(rows, dtype=float).reshape(len(equations), len(names))


def _independent(
    thresholds: Sequence[Equation], nodes: Sequence[Hashable], slopes: Mapping[Hashable, Slope]
) -> list[Hashable]:
    """The nodes, then each slope that the thresholds can tell from those before it."""
    names: list[Hashable] = [node for node in nodes if node is not None]

    def determine(columns: Sequence[Hashable]) -> bool:
        return bool(np.linalg.matrix_rank(_design(thresholds, columns), tol=1e-6) == len(columns))

    if not thresholds or not slopes:
        return names
    if determine([*names, *slopes]):
        return [*names, *slopes]
    for name in slopes:
        if determine([*names, name]):
            names.append(name)
    return names


def _estimate(
    equations: Sequence[Equation], free: Sequence[Hashable], slopes: Mapping[Hashable, Slope]
) -> tuple[dict[Hashable, Constant], float]:
    constants = {
        name: Constant(slope.assumed, None, Basis.ASSUMED)
        for name, slope in slopes.items()
        if name not in free
    }
    if not free:
        return constants, 0.0
    is_bound = np.array([e.datum.is_bound for e in equations])
    sigma_db = np.array([e.datum.observation.scatter_db / Z95 for e in equations])
    # A bound is a threshold that went unseen. Any other scatter for it would bias the fit.
    sigma_db[is_bound] = np.median(sigma_db[~is_bound])
    fit = regress(
        _design(equations, free),
        np.array([e.datum.level_dbm - _without_node_db(e, constants) for e in equations]),
        sigma_db,
        is_bound,
    )
    for name, value, error in zip(free, fit.coefficients, fit.standard_errors, strict=True):
        constants[name] = Constant(float(value), Z95 * float(error))
    return constants, fit.log_likelihood


def _without_node_db(equation: Equation, constants: Mapping[Hashable, Constant]) -> float:
    return equation.known_db + sum(
        factor * constants[name].value
        for name, factor in equation.factors.items()
        if name in constants
    )


def _fitted_dbm(equation: Equation, constants: Mapping[Hashable, Constant]) -> float | None:
    if equation.node is None:
        return _without_node_db(equation, constants)
    entry = constants.get(equation.node)
    return None if entry is None else entry.value + _without_node_db(equation, constants)
