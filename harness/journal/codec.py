"""Values to journal records and back."""

from typing import Any

import numpy as np

from harness.journal.file import Record
from instruments.quantities import Channel, FmModulation, NavSignal, Programme, Samples, Service
from instruments.rig.stimulus import Stimulus
from procedures.measure.indicator import Taken, Tally
from procedures.model.events import Look
from procedures.model.points import LimitResult, Outcome, Point, Purpose, Result, TestKind
from procedures.services import SERVICES


def point_record(point: Point) -> Record:
    return {
        "id": point.id,
        "service": point.service,
        "wanted_hz": point.wanted_hz,
        **{key: getattr(point, key) for key in _PLAIN_POINT_KEYS},
        "test": point.test,
        "purpose": point.purpose,
        "carriers_hz": point.carriers_hz,
        "modulations": [
            each and [each.programme.stereo, each.programme.preemphasis_us, each.multiple]
            for each in point.modulations
        ],
        **({"offsets_db": point.offsets_db} if point.offsets_db else {}),
    }


_PLAIN_POINT_KEYS = ("wanted_dbm", "offset_hz", "ddm", "clause", "reference_id", "expected_dbm")


def point_from(record: Record) -> Point:
    return Point(
        spec=SERVICES[Service(record["service"])],
        wanted_hz=record["wanted_hz"],
        test=TestKind(record["test"]),
        purpose=Purpose(record["purpose"]),
        carriers_hz=tuple(record["carriers_hz"]),
        modulations=tuple(
            each and FmModulation(Programme(each[0], each[1]), each[2])
            for each in record["modulations"]
        ),
        offsets_db=tuple(record.get("offsets_db", ())),
        **{key: record[key] for key in _PLAIN_POINT_KEYS},
    )


def result_record(result: Result) -> Record:
    record = _given(result)
    if result.holds is not None:
        record["holds"] = [_given(hold) for hold in result.holds]
    return record


def _given(value: object) -> Record:
    return {
        key: list(each) if isinstance(each, tuple) else each
        for key, each in vars(value).items()
        if each is not None
    }


def result_from(record: Record) -> Result:
    values: dict[str, Any] = {k: v for k, v in record.items() if k in Result.__dataclass_fields__}
    values["outcome"] = Outcome(record["outcome"])
    if "pair" in values:
        values["pair"] = tuple(values["pair"])
    if "holds" in values:
        values["holds"] = tuple(map(_hold_from, values["holds"]))
    return Result(**values)


def _hold_from(record: Record) -> LimitResult:
    values: Record = {k: tuple(v) if isinstance(v, list) else v for k, v in record.items()}
    return LimitResult(**values)


def look_record(look: Look) -> Record:
    carrier = look.carrier
    return {
        "fm_hz": carrier.frequency_hz,
        "level_dbm": carrier.level_dbm,
        "deviation_khz": carrier.modulation.deviation_khz if carrier.modulation else 0,
        **samples_record(look.samples),
    }


def taken_record(taken: Taken) -> Record:
    own = {key: value for key, value in _given(taken).items() if key != "tally"}
    tally = _given(taken.tally)
    return {key: value for key, value in (own | tally).items() if value or key == "level_dbm"}


def taken_from(record: Record) -> Taken:
    values: Record = {k: tuple(v) if isinstance(v, list) else v for k, v in record.items()}
    tally = Tally(**{key: values.pop(key) for key in Tally.__dataclass_fields__ if key in values})
    return Taken(tally=tally, **values)


def quiet_record(quiet: Stimulus) -> Record:
    return {
        "service": quiet.channel.service,
        "wanted_hz": quiet.channel.frequency_hz,
        "wanted_dbm": quiet.wanted.level_dbm if quiet.wanted else None,
        "ddm": quiet.wanted.ddm if quiet.wanted else None,
        "path": quiet.path,
    }


def quiet_from(record: Record) -> Stimulus:
    channel, level_dbm = _channel(record), record["wanted_dbm"]
    wanted = None if level_dbm is None else NavSignal(channel, level_dbm, record["ddm"])
    return Stimulus(channel, wanted, (), record["path"])


def samples_record(samples: Samples) -> Record:
    """`flag` has a digit for each sample, and is left out where the flag never showed."""
    record = {"interval_s": samples.interval_s, "deflection_ua": samples.deflection_ua.tolist()}
    if samples.flag.any():
        record["flag"] = (samples.flag.astype(np.uint8) + ord("0")).tobytes().decode()
    if samples.monitor_dbm is not None:
        record["monitor_dbm"] = samples.monitor_dbm
    return record


def samples_from(record: Record) -> Samples:
    deflection_ua = np.array(record["deflection_ua"], dtype=float)
    digits = record.get("flag", "0" * len(deflection_ua))
    flag = np.frombuffer(digits.encode(), np.uint8) == ord("1")
    return Samples(deflection_ua, flag, record["interval_s"], record.get("monitor_dbm"))


def _channel(record: Record) -> Channel:
    return Channel(Service(record["service"]), record["wanted_hz"])
