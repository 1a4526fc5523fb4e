"""§5.3.2 to §5.3.5 (localizer) and §5.4.2 to §5.4.5 (VOR): the frequencies of each test."""

from collections.abc import Sequence
from dataclasses import dataclass

from instruments.quantities import to_hz
from procedures.model.points import Combinations, TestKind
from procedures.sm1140.cuadros import cuadro

A1_OFFSETS_KHZ = (50, 100, 150, 200, 300)  # §5.3.2 b and §5.4.2 b, on both sides and at 0
A2_FM_MHZ = (107.9, 107.8)  # §5.3.3 c and §5.4.3 c
# §5.3.5 c and §5.4.5 c. Only the localizer has 102.0 MHz between these two lists.
_B2_UPPER_MHZ = (107.9, 107.8, 107.7, 107.5, 107.3, 107.0, 106.0, 105.0, 104.0)
_B2_LOWER_MHZ = (100.0, 98.0, 93.0, 88.0)


@dataclass(frozen=True)
class Frequencies:
    a1_wanted_mhz: tuple[float, ...]
    a2_wanted_mhz: tuple[float, ...]
    cuadros: tuple[int, ...]
    b1_offset_cases_mhz: tuple[tuple[float, ...], ...]  # wanted, then the carriers at Δf = 0
    b1_offsets_khz: tuple[int, ...]
    b2_wanted_mhz: tuple[float, ...]
    b2_fm_mhz: tuple[float, ...]

    def combinations(self, test: TestKind) -> Combinations:
        """Wanted frequency and carriers, in the Recommendation's order."""
        match test:
            case TestKind.A1:
                for wanted_hz in map(to_hz, self.a1_wanted_mhz):
                    for offset_hz in both_sides_hz(A1_OFFSETS_KHZ):
                        yield wanted_hz, (wanted_hz + offset_hz,)
            case TestKind.A2:
                yield from each_with_each(self.a2_wanted_mhz, A2_FM_MHZ)
            case TestKind.B1:
                for number in self.cuadros:
                    yield from ((r.channel.frequency_hz, r.carriers_hz) for r in cuadro(number))
            case TestKind.B1_OFFSET:
                for case_mhz in self.b1_offset_cases_mhz:
                    wanted_hz, *upper_hz, lowest_hz = map(to_hz, case_mhz)
                    for offset_hz in both_sides_hz(self.b1_offsets_khz):
                        yield wanted_hz, (*upper_hz, lowest_hz + offset_hz)
            case TestKind.B2:
                yield from each_with_each(self.b2_wanted_mhz, self.b2_fm_mhz)


def each_with_each(wanted_mhz: Sequence[float], fm_mhz: Sequence[float]) -> Combinations:
    return ((to_hz(wanted), (to_hz(fm),)) for wanted in wanted_mhz for fm in fm_mhz)


def both_sides_hz(offsets_khz: Sequence[int]) -> list[int]:
    return sorted([0, *(sign * 1000 * khz for khz in offsets_khz for sign in (-1, 1))])


LOCALIZER_FREQUENCIES = Frequencies(
    a1_wanted_mhz=(108.1, 110.1, 111.95),
    a2_wanted_mhz=(108.1, 108.15),
    cuadros=(1, 2),
    b1_offset_cases_mhz=(
        (108.1, 105.5, 102.9),
        (110.1, 107.5, 104.9),
        (111.9, 107.9, 103.9),
        (108.1, 106.5, 104.5, 102.9),
        (110.1, 107.9, 107.5, 105.3),
        (111.9, 107.9, 107.5, 103.5),
    ),
    b1_offsets_khz=(50, 100, 150, 200, 300),
    b2_wanted_mhz=(108.1, 109.1, 110.1, 111.9),
    b2_fm_mhz=(*_B2_UPPER_MHZ, 102.0, *_B2_LOWER_MHZ),
)
VOR_FREQUENCIES = Frequencies(
    a1_wanted_mhz=(108.2, 112.0, 117.95),
    a2_wanted_mhz=(108.05, 108.2),
    cuadros=(3, 4),
    b1_offset_cases_mhz=(
        (108.2, 105.7, 103.2),
        (112.0, 107.9, 103.8),
        (117.9, 107.9, 97.9),
        (108.2, 106.5, 105.3, 103.6),
        (112.0, 107.9, 107.5, 103.4),
        (117.9, 107.9, 107.5, 97.5),
    ),
    b1_offsets_khz=(50, 100, 150, 200, 250, 300),
    b2_wanted_mhz=(108.2, 110.0, 112.0, 115.0, 117.9),
    b2_fm_mhz=(*_B2_UPPER_MHZ, *_B2_LOWER_MHZ),
)
