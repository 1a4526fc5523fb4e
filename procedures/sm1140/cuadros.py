"""§5.3.4.1 and §5.4.4.1: the rows of Cuadros 1-4, for B1 with the product on the channel."""

from dataclasses import dataclass

from instruments.quantities import Channel, Service, to_hz

# For each wanted frequency, every carrier but the lowest, which follows from the product.
_UPPER_CARRIERS_MHZ: dict[int, dict[float, list[tuple[float, ...]]]] = {
    1: {
        108.1: [(107.9,), (107.5,), (106.5,), (103.5,), (98.1,)],
        109.1: [(107.9,), (104.5,)],
        110.1: [(107.9,), (105.5,), (100.1,)],
        111.9: [(107.9,), (105.3,), (101.9,)],
    },
    2: {
        108.1: [
            (107.9, 107.5),
            (107.5, 106.5),
            (107.1, 105.5),
            (106.5, 104.5),
            (104.5, 100.5),
            (101.5, 95.3),
        ],
        109.1: [(107.9, 107.5), (106.5, 103.5)],
        110.1: [
            (107.9, 107.5),
            (107.9, 105.3),
            (107.5, 104.5),
            (106.5, 102.5),
            (104.5, 98.5),
            (99.5, 98.7),
        ],
        111.9: [(107.9, 107.5), (107.5, 105.5), (105.5, 101.5), (101.5, 100.3)],
    },
    3: {
        108.2: [(107.9,), (107.5,), (106.5,), (103.7,), (101.7,), (98.3,)],
        109.0: [(107.5,), (104.5,)],
        110.0: [(107.9,), (105.5,)],
        112.0: [(107.9,), (105.5,), (102.1,)],
        115.0: [(107.9,), (102.1,)],
        117.9: [(107.9,), (104.5,)],
    },
    4: {
        108.2: [(107.9, 107.7), (107.7, 106.9), (106.5, 105.3), (103.5, 99.3), (99.5, 97.5)],
        109.0: [(107.5, 106.3), (104.5, 100.3)],
        112.0: [(107.9, 107.5), (107.5, 103.3), (103.5, 99.5)],
        115.0: [(107.9, 107.5), (102.1, 101.1)],
        117.9: [(107.9, 107.5), (103.5, 102.7)],
    },
}
CUADRO_SERVICE = {1: Service.LOC, 2: Service.LOC, 3: Service.VOR, 4: Service.VOR}


@dataclass(frozen=True)
class CuadroRow:
    channel: Channel
    carriers_hz: tuple[int, ...]

    @property
    def corrected(self) -> bool:
        """Cuadro 3 prints this row's f1 as 105,1, which puts the product on 109.2 MHz."""
        return self == CuadroRow(Channel(Service.VOR, 110_000_000), (105_500_000, 101_000_000))


def cuadro(number: int) -> list[CuadroRow]:
    rows = []
    for wanted_mhz, uppers_mhz in _UPPER_CARRIERS_MHZ[number].items():
        channel = Channel(CUADRO_SERVICE[number], to_hz(wanted_mhz))
        for upper_mhz in uppers_mhz:
            upper_hz = tuple(map(to_hz, upper_mhz))
            lowest_hz = upper_hz[0] + upper_hz[-1] - channel.frequency_hz
            rows.append(CuadroRow(channel, (*upper_hz, lowest_hz)))
    return rows
