"""Points, results, readings and findings as a journal stores them, and back."""

from dataclasses import fields, replace
from itertools import product
from typing import Any

import numpy as np

from harness.journal.file import Record
from instruments.notes import Note
from instruments.quantities import Channel, FmModulation, NavSignal, Programme, Samples, Service
from instruments.rig.stimulus import Stimulus
from procedures.model.findings import Estimate, Finding, Monitored, References, SetUp, Subject
from procedures.model.points import Point, Purpose, TestKind
from procedures.model.results import LimitResult, Outcome, Result
from procedures.services.registry import SERVICES

_PLAIN_POINT_KEYS = ("wanted_dbm", "offset_hz", "ddm", "clause", "reference_id", "expected_dbm")
_RIG_PRODUCT = "rig product"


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


def point_from(record: Record) -> Point:
    return Point(
        spec=SERVICES[record["service"]],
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


def fields_record(value: Any) -> Record:
    """The fields of a dataclass, without those that are None."""
    given = ((each.name, getattr(value, each.name)) for each in fields(value))
    return {k: list(v) if isinstance(v, tuple) else v for k, v in given if v is not None}


def fields_from(kind: Any, record: Record) -> Any:
    """The dataclass `kind`, from those keys of the record that are its fields."""
    given = ((each.name, record[each.name]) for each in fields(kind) if each.name in record)
    return kind(**{k: tuple(v) if isinstance(v, list) else v for k, v in given})


def result_record(result: Result) -> Record:
    record = fields_record(result)
    if result.holds is not None:
        record["holds"] = list(map(fields_record, result.holds))
    return record


def result_from(record: Record) -> Result:
    typed: Record = {"outcome": Outcome(record["outcome"]), "bounds": None}
    if "holds" in record:
        typed["holds"] = [fields_from(LimitResult, each) for each in record["holds"]]
    result: Result = fields_from(Result, record | typed)
    return result


def wanted_only_record(wanted_only: Stimulus) -> Record:
    wanted = wanted_only.wanted
    return {
        "service": wanted_only.channel.service,
        "wanted_hz": wanted_only.channel.frequency_hz,
        "wanted_dbm": wanted.level_dbm if wanted else None,
        "ddm": wanted.ddm if wanted else None,
        "path": wanted_only.path,
    }


def wanted_only_from(record: Record) -> Stimulus:
    channel = Channel(Service(record["service"]), record["wanted_hz"])
    level_dbm = record["wanted_dbm"]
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


def finding_record(finding: Finding) -> Record:
    note = finding.note
    return {
        "clause": str(finding.subject),
        "passed": finding.passed,
        "text": str(note),
        "code": note.code,
        "values": note.values,
    }


def finding_from(record: Record) -> Finding:
    note = Note.stored(record["text"], record.get("code", ""), record.get("values", {}))
    return Finding(Subject.of(record["clause"]), record["passed"], note)


def references_record(references: References) -> Record:
    """A pair of numbers under each name. Only a level has a second one, its standard error."""
    levels = {
        _name(key.set_up, f"{'clear ' * key.off_notches}{key.subject}"): [each.db, each.sigma_db]
        for key, each in references.levels.items()
    }
    others: dict[str, float | None] = {
        **{_name(key, "channel"): hz for key, hz in references.channels_hz.items()},
        **{_name(key, "calm"): ua for key, ua in references.two_sigma_ua.items()},
        **{_name(key, "by hand"): 0.0 for key in references.scale_proved_by_hand},
        _RIG_PRODUCT: references.rig_product_dbm,
    }
    return levels | {name: [each, 0.0] for name, each in others.items() if each is not None}


def references_from(record: Record) -> References:
    references = References(rig_product_dbm=record.get(_RIG_PRODUCT, [None])[0])
    set_ups = {
        _name(each, "").strip(): each
        for each in (SetUp(*own) for own in product(SERVICES, (False, True), (False, True)))
    }
    for name, (value, sigma_db) in record.items():
        if name == _RIG_PRODUCT:
            continue
        first, _, rest = name.partition(" ")
        what, _, path = rest.partition(" on ")
        set_up = replace(set_ups[first], path=path or None)
        match what:
            case "channel":
                references.channels_hz[set_up] = round(value)
            case "calm":
                references.two_sigma_ua[set_up] = value
            case "by hand":
                references.scale_proved_by_hand.add(set_up)
            case _:
                subject = what.removeprefix("clear ")
                key = Monitored(set_up, Subject.of(subject), off_notches=subject != what)
                references.levels[key] = Estimate(value, sigma_db)
    return references


def _name(set_up: SetUp, what: str) -> str:
    """A reference's key, such as `loc wanted signal on main` or `com-narrow-squelched path f1`."""
    receiver = set_up.service + "-narrow" * set_up.is_narrow + "-squelched" * set_up.is_squelched
    return f"{receiver} {what}" + (f" on {set_up.path}" if set_up.path else "")
