"""Holds one stimulus and keeps reading the receiver, for finding a bad cable."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from harness.config.bench import BenchConfig
from harness.config.receiver import SimulatedReceiver
from harness.errors import InputError
from harness.runs.guard import reserved, rf_off_on_exit
from harness.runs.sitting import Observer
from harness.runs.station import build_rig, wired
from instruments.errors import SettingRefused, TransientFault
from instruments.quantities import Carrier, FmModulation, NavSignal, Programme, to_hz
from instruments.rig.budget import FM_PORTS
from instruments.rig.levels import total_dbm
from instruments.rig.sources import Emission
from instruments.rig.stimulus import Stimulus
from instruments.roles import Operator
from procedures.model.points import TestKind
from procedures.services.ils_vor.needle_proof import Guidance
from procedures.services.registry import SERVICES, sm1140_services
from procedures.sm1140.deviation import INTERVAL_S, DeviationSamples, read_needle

SAMPLES = 20  # a reading each second
SETTLE_S = 1.5
CARRIER_BAND_MHZ = (76, 137)
TOP_OF_FM_BAND_MHZ = 107.9


@dataclass(frozen=True)
class Reading:
    """`elapsed_s` is None for the one that is taken before the FM carriers come on."""

    elapsed_s: float | None
    dwell: DeviationSamples


def stimulus_for(
    service: str,
    wanted_mhz: float | None,
    wanted_dbm: float | None,
    fm_mhz: Sequence[float],
    level_dbm: float | None,
    first_generator: str,
    path: str,
    modulated: bool,
) -> Stimulus:
    """From the options of `navbench hold`."""
    spec = SERVICES[_one_of("--service", service, sm1140_services())]
    idle_ports = FM_PORTS.index(_one_of("--generator", first_generator, FM_PORTS))
    on_a1 = _one_of("--path", path, ("main", "a1")) == "a1"
    if not all(map(math.isfinite, (wanted_mhz or 0, wanted_dbm or 0, level_dbm or 0, *fm_mhz))):
        raise InputError("Frequencies and levels must be plain numbers.")
    channel_hz = next(each for test in TestKind for each, _ in spec.combinations(test))
    if wanted_mhz is not None:
        low_mhz, high_mhz = spec.band_mhz
        if not (low_mhz <= wanted_mhz <= high_mhz and spec.has_channel(to_hz(wanted_mhz))):
            raise InputError(f"--wanted-mhz {wanted_mhz:g} is not a {spec.label} channel.")
        channel_hz = to_hz(wanted_mhz)
    if bool(fm_mhz) != (level_dbm is not None):
        raise InputError("--fm-mhz and --level-dbm go together. Add the other.")
    if not all(CARRIER_BAND_MHZ[0] <= mhz <= CARRIER_BAND_MHZ[1] for mhz in fm_mhz):
        raise InputError("--fm-mhz: give frequencies from {} to {} MHz.".format(*CARRIER_BAND_MHZ))
    if idle_ports + len(fm_mhz) > (1 if on_a1 else len(FM_PORTS)):
        ports = "The A1 path has f1 only" if on_a1 else "Carriers go to f1, f2 and f3 in order"
        raise InputError(f"{ports}. Give fewer --fm-mhz, or another --generator.")
    carriers = tuple(
        Carrier(
            to_hz(mhz),
            level_dbm or 0.0,
            FmModulation(Programme(stereo=number == 0)) if modulated else None,
        )
        for number, mhz in enumerate(fm_mhz, idle_ports)
    )
    wanted = spec.wanted(channel_hz, spec.reference_dbm if wanted_dbm is None else wanted_dbm)
    # Among the notches no calibration holds, and on a suspect bench they may be off tune.
    probing = not on_a1 and any(mhz > TOP_OF_FM_BAND_MHZ for mhz in fm_mhz)
    return Stimulus(
        wanted.channel, wanted, carriers, "a1" if on_a1 else "main", idle_ports, probing
    )


def _one_of(option: str, word: str, words: Sequence[str]) -> str:
    if word.lower() not in words:
        raise InputError(f"{option} {word}: use one of {', '.join(words)}.")
    return word.lower()


def due_text(wanted: NavSignal) -> str:
    spec = SERVICES[wanted.channel.service]
    assert isinstance(spec, Guidance)
    due_ua = abs(spec.due_ua(wanted))
    return f"At {spec.guidance_text(wanted)} the needle should be {due_ua:.0f} µA off centre."


def drives_for(bench: BenchConfig, stimulus: Stimulus) -> dict[str, Emission]:
    """What each generator will be set to. Refuses what a run would refuse."""
    rig = build_rig(bench)
    try:
        rig.require_possible(stimulus)
        if stimulus.probing:
            most_dbm = rig.level_range_dbm(stimulus)[1]
            if stimulus.carriers[0].level_dbm > most_dbm:
                raise SettingRefused(
                    f"over {math.floor(most_dbm)} dBm, a notch that is off tune could let too "
                    "much reach the receiver"
                )
    except SettingRefused as refusal:
        raise InputError(f"{bench.source} cannot hold that: {refusal}.") from None
    return rig.levels.drives(stimulus)


def longest_s(bench: BenchConfig, stimulus: Stimulus) -> float:
    """It ends before the duty limit would rest the carriers, which would look like a bad cable."""
    limits = bench.file.receiver
    if limits.max_duty == 1 or total_dbm(stimulus) <= limits.hot_dbm:
        return math.inf
    return limits.max_hot_s - 2 * (SETTLE_S + SAMPLES * INTERVAL_S)


def hold(
    bench: BenchConfig,
    receiver: SimulatedReceiver | None,
    stimulus: Stimulus,
    seconds: float,
    operator: Operator,
    observer: Observer,
    show: Callable[[Reading], None],
    on_fault: Callable[[TransientFault], None],
) -> None:
    seconds = min(seconds, longest_s(bench, stimulus))
    with reserved(bench), wired(bench, receiver, 0, operator) as wiring:
        rig = build_rig(bench, wiring, on_fault)

        def read(held: Stimulus, settle_s: float) -> DeviationSamples:
            return read_needle(rig, held, settle_s, SAMPLES)

        with rf_off_on_exit(rig, observer.rf_off):
            rig.connect()
            rig.arrange(rig.hand_work(stimulus))
            if stimulus.carriers:
                show(Reading(None, read(replace(stimulus, carriers=()), SETTLE_S)))
            dwell = read(stimulus, SETTLE_S)
            started_s = rig.now_s() - SAMPLES * INTERVAL_S  # not before a waveform's upload
            while True:
                show(Reading(elapsed_s := rig.now_s() - started_s, dwell))
                if elapsed_s >= seconds:
                    break
                dwell = read(stimulus, 0.0)
