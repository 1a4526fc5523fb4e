"""Predicts a threshold from those already measured.

A Gaussian process models the measured threshold less the one that SM.1009 expects. Its covariance
assumes that this difference is similar for points with a similar wanted level, offset, and place
on the skirt of the front-end filter. Each new threshold updates it.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from instruments.quantities import Floats, Service
from procedures.model.points import Point, TestKind
from procedures.sm1140.matrix import second_product_hz

_WINDOW = 640  # chosen: the most points that a process keeps, which bounds the computing time
_RECENT = 24  # chosen: the number of past errors that scale the standard deviation


@dataclass(frozen=True)
class Prediction:
    level_dbm: float
    sigma_db: float


def _features(point: Point, expected_dbm: float) -> Floats:
    three_mhz = np.array((point.carriers_hz[0], *point.carriers_hz[-2:])) / 1e6
    from_edge_db = 20 * np.log10(np.maximum(0.4, 108.1 - three_mhz) / 0.4)
    from_channel_db = 20 * np.log10(np.maximum(0.7, point.wanted_hz / 1e6 - three_mhz))
    first = point.modulations[0]
    second_hz = second_product_hz(point)
    second_khz = 300.0 if second_hz is None else abs(second_hz) / 1e3
    offset_khz = abs(point.offset_hz or 0) / 1e3
    return np.array(
        [
            list(Service).index(point.channel.service),  # `_covariance_db2` relies on this order
            point.wanted_hz / 1e6,
            (point.wanted_dbm or 0.0) - point.spec.reference_dbm,  # column 2
            from_edge_db.mean(),  # column 3
            from_channel_db.mean(),  # column 4
            offset_khz,  # column 5
            min(offset_khz, second_khz) - offset_khz,  # column 6: a second product is nearer
            len(point.carriers_hz) == 3,
            first.programme.preemphasis_us if first else 0,
            from_edge_db[0],
            expected_dbm,  # column 10
        ]
    )


def _covariance_db2(known: Floats, new: Floats, offset_db: float) -> Floats:
    """The covariance of `new` with each row of `known`. Each term is a chosen size, squared."""
    gap = known - new
    services, channel, _, edge, tuned, offset, second, three, modulation, top, expected = gap.T
    service, modulation = services == 0, modulation == 0

    def near(difference: Floats, scale: float) -> Floats:
        return np.exp(-0.5 * (difference / scale) ** 2)

    def along(column: int, centre: float) -> Floats:
        product: Floats = (known[:, column] - centre) * (new[column] - centre)
        return product

    level = near(gap[:, 2], 22)
    skirt = near(edge, 6) * near(tuned, 12)
    off_channel = near(offset, 70) * np.tanh(known[:, 5] / 150) * math.tanh(new[5] / 150)
    case = (channel == 0) * (top == 0) * (three == 0) * modulation
    row = case * near(offset, 45) * near(second, 45) * near(edge, 1.5)
    covariance: Floats = (
        9**2
        + 2**2 * service
        + 1.5**2 * modulation
        + 0.4**2 * (channel == 0)
        + 0.7**2 * (three == 0)
        + (0.15**2 + 0.03**2 * service) * along(2, 0)
        + 1.5**2 * level
        + 0.4**2 * (along(3, 10) + along(4, 10))
        + 0.15**2 * along(10, -10)
        + 1.5**2 * near(expected, 8)
        + skirt * (1.2**2 + 0.5**2 * level)
        + offset_db**2 * off_channel * (0.4 + 0.6 * modulation)
        + (offset_db / 4) ** 2 * off_channel * modulation * (level + service + skirt + case)
        + (offset_db / 100) ** 2 * along(6, 0) * near(second, 80)
        + row * (0.5**2 + 0.3**2 * level)
    )
    return covariance


class _GaussianProcess:
    """The model for one kind of test, kept as the inverse of its covariance's Cholesky factor."""

    def __init__(self, offset_db: float) -> None:
        self._offset_db = offset_db
        self._seen: list[tuple[Floats, float, float]] = []
        self._features = np.zeros((_WINDOW, 11))
        self._whitener = np.zeros((_WINDOW, _WINDOW))
        self._whitened = np.zeros(_WINDOW)
        self._squared_errors: deque[float] = deque([1.0] * 4, maxlen=_RECENT)
        self._conditioned: dict[bytes, tuple[Floats, float, float]] = {}  # since the last point

    def predict(self, features: Floats) -> tuple[float, float]:
        """The mean, and the standard deviation scaled by the errors of recent predictions."""
        _, mean_db, variance = self._condition(features)
        scale = math.sqrt(sum(self._squared_errors) / len(self._squared_errors))
        return mean_db, math.sqrt(variance) * max(scale, 0.6)

    def add(self, features: Floats, difference_db: float, noise_db: float) -> None:
        if len(self._seen) == _WINDOW:
            kept, self._seen = self._seen[_WINDOW // 2 :], []
            self._conditioned.clear()
            for earlier in kept:
                self._append(*earlier)
        self._squared_errors.append(min(self._append(features, difference_db, noise_db) ** 2, 12.0))

    def _append(self, features: Floats, difference_db: float, noise_db: float) -> float:
        count = len(self._seen)
        weights, mean_db, variance = self._condition(features)
        # A point more than 4σ from its prediction may be an outlier, so it gets less weight.
        scale_db = max(math.sqrt(variance + noise_db**2), abs(difference_db - mean_db) / 4)
        self._whitener[count, :count] = -(weights @ self._whitener[:count, :count]) / scale_db
        self._whitener[count, count] = 1 / scale_db
        self._whitened[count] = (difference_db - mean_db) / scale_db
        self._features[count] = features
        self._seen.append((features, difference_db, noise_db))
        self._conditioned.clear()
        return float(self._whitened[count])

    def _condition(self, features: Floats) -> tuple[Floats, float, float]:
        """The weights, mean and variance here. They are cached, since `add` follows `predict`."""
        count, key = len(self._seen), features.tobytes()
        if key in self._conditioned:
            return self._conditioned[key]
        rows = np.vstack((self._features[:count], features))
        covariance = _covariance_db2(rows, features, self._offset_db)
        weights = self._whitener[:count, :count] @ covariance[:-1]
        variance = max(float(covariance[-1] - weights @ weights), 0.01)
        self._conditioned = {key: (weights, float(weights @ self._whitened[:count]), variance)}
        return self._conditioned[key]


class Predictor:
    def __init__(self) -> None:
        b1 = _GaussianProcess(offset_db=5.0)
        self._processes = {
            TestKind.A1: _GaussianProcess(offset_db=9.0),
            TestKind.A2: _GaussianProcess(offset_db=6.0),
            TestKind.B1: b1,
            TestKind.B1_OFFSET: b1,
            TestKind.B2: _GaussianProcess(offset_db=0.0),
        }

    def predict(self, point: Point, expected_dbm: float) -> Prediction:
        mean_db, sigma_db = self._processes[point.test].predict(_features(point, expected_dbm))
        return Prediction(expected_dbm + mean_db, sigma_db)

    def add(self, point: Point, expected_dbm: float, level_dbm: float, noise_db: float) -> None:
        features = _features(point, expected_dbm)
        self._processes[point.test].add(features, level_dbm - expected_dbm, noise_db)
