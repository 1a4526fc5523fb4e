"""A test matrix for a service that SM.1140 does not cover, modelled on that Recommendation's."""

from collections.abc import Sequence
from dataclasses import dataclass

from instruments.quantities import to_hz
from procedures.model.points import Combinations, TestKind
from procedures.sm1140.frequencies import both_sides_hz, each_with_each


@dataclass(frozen=True)
class OwnMatrix:
    """A service's frequencies. A B1 row is the channel, then every carrier but the lowest."""

    a1_wanted_mhz: tuple[float, ...]
    a2_mhz: tuple[tuple[float, float], ...]
    b1_mhz: tuple[tuple[float, ...], ...]
    b1_offset_mhz: tuple[tuple[float, ...], ...]
    b2_wanted_mhz: tuple[float, ...]
    b2_fm_mhz: tuple[float, ...]

    def combinations(self, test: TestKind) -> Combinations:
        """The offsets are those of SM.1009's tables."""
        match test:
            case TestKind.A1:
                for wanted_hz in map(to_hz, self.a1_wanted_mhz):
                    for offset_hz in both_sides_hz((50, 100, 150, 200)):
                        yield wanted_hz, (wanted_hz + offset_hz,)
            case TestKind.A2:
                yield from ((to_hz(wanted), (to_hz(fm),)) for wanted, fm in self.a2_mhz)
            case TestKind.B1:
                yield from (_on_channel(row_mhz, 0) for row_mhz in self.b1_mhz)
            case TestKind.B1_OFFSET:
                for row_mhz in self.b1_offset_mhz:
                    yield from (_on_channel(row_mhz, hz) for hz in both_sides_hz((50, 100, 150)))
            case TestKind.B2:
                yield from each_with_each(self.b2_wanted_mhz, self.b2_fm_mhz)


def _on_channel(row_mhz: Sequence[float], offset_hz: int) -> tuple[int, tuple[int, ...]]:
    wanted_hz, *upper_hz = map(to_hz, row_mhz)
    return wanted_hz, (*upper_hz, upper_hz[0] + upper_hz[-1] - wanted_hz + offset_hz)
