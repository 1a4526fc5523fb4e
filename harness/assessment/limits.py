"""How much is allowed, and by which clause, for every system of the Recommendations."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from harness.assessment.receiver import load_receiver
from harness.errors import InputError
from harness.readers.stations.assessment_tables import read_loran_curve
from instruments.quantities import to_hz
from procedures.assessment.mechanisms import A1_SAFETY_UP_TO_HZ
from procedures.criteria import icao, m589, m1830, sm1009
from procedures.criteria.limit import FIELD_UNIT, Limit
from procedures.criteria.sm1009 import Criteria
from procedures.criteria.standards import STANDARDS

_BANDS_MHZ = {"loc": (108, 112), "vor": (108, 118), "gbas": (108, 118), "com": (117.975, 137)}
_QUANTITIES = {
    "a1": "A1: highest level of the emission at the receiver input",
    "a2": "A2: highest FM level at the receiver input",
    "b1": "B1: highest equal level of each FM signal at the receiver input",
    "b2": "B2: highest FM level at the receiver input",
}
_CARRIER_COUNTS = {"a1": (1, 2, 3), "a2": (1,), "b1": (2, 3), "b2": (1,)}


def fm_limit(
    service: str,
    mechanism: str,
    frequency_mhz: float,
    fm_mhz: float | Sequence[float],
    *,
    wanted_dbm: float | None = None,
    wanted_dbuv_m: float | None = None,
    receiver: str | Path = "icao-1998",
) -> Limit:
    """For a `loc`, `vor`, `gbas` or `com` receiver on `frequency_mhz` (SM.1009, M.1841).

    B1 takes two or three FM frequencies. A1 takes those, or the frequency of the emission itself.
    The wanted signal is at its minimum unless stated.
    """
    service = _one_of("service", service, _BANDS_MHZ)
    mechanism = _one_of("mechanism", mechanism, _QUANTITIES)
    wanted_hz = to_hz(_within(f"{service} frequency in MHz", frequency_mhz, *_BANDS_MHZ[service]))
    carriers_hz = _carriers_hz(mechanism, fm_mhz)
    if str(receiver).casefold() == "montreal" and not STANDARDS[service].has_montreal:
        raise InputError(
            f"{service} has one receiver, the Recommendation's. Name none, or a profile."
        )
    criteria = load_receiver(receiver)(service, wanted_hz)
    if STANDARDS[service].minimum_field_dbuv_m is not None:
        level_dbm, wanted = _wanted(service, wanted_hz, wanted_dbm, wanted_dbuv_m)
    elif criteria.measured_dbm is None:
        fixed = _com(criteria, mechanism, wanted_hz, carriers_hz)
        return replace(fixed, notes=(*fixed.notes, *criteria.notes))
    else:
        level_dbm, wanted = _as_measured(criteria.measured_dbm, wanted_dbm, wanted_dbuv_m)
    answer = {"a1": _a1, "a2": _a2, "b1": _b1, "b2": _b2}[mechanism]
    limit = _no_value(criteria, mechanism, wanted_hz, carriers_hz) or answer(
        criteria, wanted_hz, level_dbm, carriers_hz
    )
    notes = (*limit.notes, wanted, f"Receiver: {criteria.name}.", *criteria.notes)
    return replace(limit, notes=notes, simulated=criteria.simulated)


def decca_limit(
    offset_hz: float, wanted_dbuv_m: float, *, channel: str = "6f", pulse: bool = False
) -> Limit:
    """For a carrier or line `offset_hz` from a Decca frequency (M.589). 6f is the strictest."""
    channel = _one_of("channel", channel.replace(",", "."), m589.DECCA_CHANNELS)
    _within("offset in Hz", offset_hz, -60_000, 60_000)
    return m589.decca(offset_hz, _field(wanted_dbuv_m), channel, pulse)


def loran_c_limit(
    frequency_khz: float,
    wanted_dbuv_m: float = m589.LORAN_LOWEST_DBUV_M,
    *,
    gri: float | None = None,
    fsk: bool = False,
    curve: str | Path | None = None,
) -> Limit:
    """For a signal on `frequency_khz` (M.589). `gri` is in tens of µs, as chains are named.

    `curve` is a table of `frequency_khz` and `unwanted_to_wanted_db`, from Fig. 1 or Fig. 2.
    """
    _within("frequency in kHz", frequency_khz, 70, 130)
    gri_s = None if gri is None else 1e-5 * _within("GRI in tens of µs", gri, 4000, 9999)
    table = None if curve is None else read_loran_curve(Path(curve))
    return m589.loran_c(frequency_khz, _field(wanted_dbuv_m), gri_s, fsk, table)


def dvbt_limit(
    system: str,
    offset_mhz: float,
    *,
    mask: str = "non-critical",
    combined: bool = False,
    cross_polarised: bool = False,
) -> Limit:
    """For a system at 645-862 MHz (M.1830). The offset is DVB-T's centre less the system's."""
    system, mask = _one_of("system", system, m1830.SYSTEMS), _one_of("mask", mask, m1830.MASKS)
    _within("offset in MHz", offset_mhz, -400, 400)
    return m1830.dvbt(system, offset_mhz, mask, combined, cross_polarised)


def _one_of(name: str, word: str, words: Collection[str]) -> str:
    if word.casefold() not in words:
        raise InputError(f"{word!r} is not a {name}. Use one of: {', '.join(words)}.")
    return word.casefold()


def _within(name: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise InputError(f"The {name} is {value:g}. Give one from {low:g} to {high:g}.")
    return value


def _field(dbuv_m: float) -> float:
    return _within(f"wanted field in {FIELD_UNIT}", dbuv_m, 0, 140)


def _carriers_hz(mechanism: str, fm_mhz: float | Sequence[float]) -> list[int]:
    stated_mhz = [fm_mhz] if isinstance(fm_mhz, int | float) else list(fm_mhz)
    counts = _CARRIER_COUNTS[mechanism]
    if len(stated_mhz) not in counts:
        wanted = " or ".join(map(str, counts))
        raise InputError(f"{mechanism} takes {wanted} FM frequencies, not {len(stated_mhz)}.")
    highest_mhz = 137 if mechanism == "a1" and len(stated_mhz) == 1 else 108
    hz = sorted(to_hz(_within("FM frequency in MHz", f, 87, highest_mhz)) for f in stated_mhz)
    if len(hz) > 1 and hz[0] == hz[1]:
        raise InputError("The two lowest FM frequencies are the same. Give different ones.")
    return hz[::-1]


def _wanted(
    service: str, wanted_hz: int, level_dbm: float | None, field_dbuv_m: float | None
) -> tuple[float, str]:
    if level_dbm is not None and field_dbuv_m is not None:
        raise InputError("The wanted signal is given as both a level and a field. Keep one.")
    if level_dbm is not None:
        _within("wanted level in dBm", level_dbm, -130, 10)
        return level_dbm, f"Wanted signal: {level_dbm:g} dBm."
    minimum = STANDARDS[service].minimum_field_dbuv_m or 0.0
    field = minimum if field_dbuv_m is None else _field(field_dbuv_m)
    level_dbm = field - float(sm1009.input_loss_db(wanted_hz))
    source = "the minimum field, " if field_dbuv_m is None else ""
    return (
        level_dbm,
        f"Wanted signal: {source}{field:g} {FIELD_UNIT}, or {level_dbm:g} dBm (eq. 3).",
    )


def _as_measured(
    measured_dbm: float, level_dbm: float | None, field_dbuv_m: float | None
) -> tuple[float, str]:
    if field_dbuv_m is not None:
        raise InputError("SM.1009 has no model of this antenna. Give the wanted level in dBm.")
    if level_dbm is not None and _within("wanted level in dBm", level_dbm, -130, 10) < measured_dbm:
        return level_dbm, (
            f"Wanted signal: {level_dbm:g} dBm. That is under the {measured_dbm:g} dBm measured, "
            "and the receiver's own noise may make the limit lower still."
        )
    return measured_dbm, f"Wanted signal: {measured_dbm:g} dBm, as measured, or any stronger."


def _as_field(criteria: Criteria, level_dbm: float, frequencies_hz: Sequence[int]) -> list[str]:
    if STANDARDS[criteria.service].minimum_field_dbuv_m is None:
        return []
    fields = (
        f"{level_dbm + sm1009.input_loss_db(hz):.1f} {FIELD_UNIT} at {hz / 1e6:g} MHz"
        for hz in frequencies_hz
    )
    return [f"As a field strength: {', '.join(fields)} (eq. 2, 3)."]


def _none(mechanism: str, clause: str, reason: str) -> Limit:
    return Limit(_QUANTITIES[mechanism], None, "dBm", clause, (reason,))


def _beyond(mechanism: str, clause: str, offset_hz: int, last_khz: float) -> Limit:
    reason = (
        f"The offset of {offset_hz / 1e3:g} kHz is outside the table: {mechanism.upper()} need "
        f"not be considered beyond {last_khz:g} kHz."
    )
    return _none(mechanism, clause, reason)


def _a1(criteria: Criteria, wanted_hz: int, wanted_dbm: float, carriers_hz: list[int]) -> Limit:
    emission_hz = carriers_hz[0] if len(carriers_hz) == 1 else sm1009.product_hz(carriers_hz)
    offset_hz = abs(emission_hz - wanted_hz)
    if (ratio_db := criteria.a1_ratio_db(offset_hz)) is None:
        return _beyond("a1", criteria.a1_clause, offset_hz, criteria.a1.last)
    value = wanted_dbm - ratio_db
    notes = _as_field(criteria, value, [emission_hz])
    if offset_hz <= A1_SAFETY_UP_TO_HZ:
        notes.append(f"An assessment keeps 3 dB more in hand (Annex 2): {value - 3:.1f} dBm.")
    limit = Limit(_QUANTITIES["a1"], value, "dBm", criteria.a1_clause, tuple(notes), ratio_db)
    return replace(limit, is_bound=criteria.a1.rests_on_bound(offset_hz / 1e3))


def _a2(criteria: Criteria, wanted_hz: int, wanted_dbm: float, carriers_hz: list[int]) -> Limit:
    offset_hz, clause = abs(wanted_hz - carriers_hz[0]), criteria.a2_clause
    if offset_hz / 1e3 < criteria.a2.first:
        reason = (
            f"The offset of {offset_hz / 1e3:g} kHz is outside the table, which starts at "
            f"{criteria.a2.first:g} kHz. Closer in, the limit is stricter than there."
        )
        return _none("a2", clause, reason)
    if (ratio_db := criteria.a2_ratio_db(offset_hz)) is None:
        return _beyond("a2", clause, offset_hz, criteria.a2.last)
    value = wanted_dbm - ratio_db
    notes = _as_field(criteria, value, carriers_hz)
    if (standard_db := sm1009.A2_RATIOS.at(offset_hz / 1e3)) not in (None, ratio_db):
        notes.append(f"SM.1009 Table 3 allows {wanted_dbm - (standard_db or 0.0):.1f} dBm.")
    limit = Limit(_QUANTITIES["a2"], value, "dBm", clause, tuple(notes), ratio_db)
    return replace(limit, is_bound=criteria.a2.rests_on_bound(offset_hz / 1e3))


def _b1(criteria: Criteria, wanted_hz: int, wanted_dbm: float, carriers_hz: list[int]) -> Limit:
    product_hz, clause = sm1009.product_hz(carriers_hz), criteria.b1.clause(len(carriers_hz))
    if (value := criteria.b1_equisignal_dbm(wanted_hz, wanted_dbm, carriers_hz)) is None:
        last_khz = criteria.b1.offset_corrections.last
        return _beyond("b1", clause, abs(product_hz - wanted_hz), last_khz)
    notes = [f"The product is on {product_hz / 1e6:g} MHz."]
    notes += _as_field(criteria, value, carriers_hz)
    if criteria.name == "icao-1998" and len(carriers_hz) == 2 and product_hz == wanted_hz:
        notes.append(
            "This is the planning limit. The immunity that ICAO asks for is "
            f"{icao.b1_two_signal_dbm(carriers_hz[0]):.1f} dBm (SM.1140 §1.2), at a wanted "
            f"level of {criteria.b1.reference_dbm:g} dBm."
        )
    is_bound = len(carriers_hz) in criteria.b1.bounds
    is_bound |= criteria.b1.offset_corrections.rests_on_bound(abs(product_hz - wanted_hz) / 1e3)
    return Limit(_QUANTITIES["b1"], value, "dBm", clause, tuple(notes), is_bound=is_bound)


def _b2(criteria: Criteria, wanted_hz: int, wanted_dbm: float, carriers_hz: list[int]) -> Limit:
    value = criteria.b2_limit_dbm(wanted_hz, wanted_dbm, carriers_hz[0])
    rule = criteria.b2_rule(wanted_hz, wanted_dbm, carriers_hz[0])
    notes = _as_field(criteria, value, carriers_hz)
    if criteria.name == "icao-1998":
        notes.append(
            "This is the planning limit. The immunity that ICAO asks for is taken as "
            f"{icao.b2_dbm(carriers_hz[0]):.1f} dBm."
        )
    is_bound = rule.levels.rests_on_bound(carriers_hz[0] / 1e6)
    is_bound |= bool(rule.fall_slope) and wanted_dbm < rule.reference_dbm
    return Limit(_QUANTITIES["b2"], value, "dBm", rule.clause, tuple(notes), is_bound=is_bound)


def _no_value(
    criteria: Criteria, mechanism: str, wanted_hz: int, carriers_hz: list[int]
) -> Limit | None:
    """Only COM has tests with no limit."""
    clause = "SM.1009 Annex 1 §4.4"
    test = "b1_three" if mechanism == "b1" and len(carriers_hz) == 3 else mechanism
    if test == "a2" and test in criteria.unstated:
        return _none("a2", clause, "A2 cannot occur on any COM channel.")
    if test != "b2" and wanted_hz > sm1009.COM_HIGHEST_PRODUCT_HZ:
        return _none(mechanism, clause, f"{mechanism.upper()} cannot occur above 128.5 MHz.")
    if test in criteria.unstated:
        return _none(mechanism, clause, "For COM, only B2 and B1 with two signals have a value.")
    return None


def _com(criteria: Criteria, mechanism: str, wanted_hz: int, carriers_hz: list[int]) -> Limit:
    """The Recommendation's receiver, whose limits hold whatever the wanted level."""
    if none := _no_value(criteria, mechanism, wanted_hz, carriers_hz):
        return none
    if mechanism == "b2":
        return Limit(_QUANTITIES["b2"], sm1009.COM_LIMIT_DBM, "dBm", criteria.b2[0].clause)
    if criteria.b1_equisignal_dbm(wanted_hz, 0.0, carriers_hz) is None:
        product_mhz = sm1009.product_hz(carriers_hz) / 1e6
        reason = f"The product is on {product_mhz:g} MHz, more than 200 kHz from the channel."
        return _none("b1", "SM.1009 Annex 1 §4.4", reason)
    return Limit(_QUANTITIES["b1"], sm1009.COM_LIMIT_DBM, "dBm", criteria.b1.clause_two)
