"""Everything that weakens a run's results, or calls for more work."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from harness.journal.file import Record
from harness.journal.run import RunRecord
from harness.journal.values import finding_from
from harness.reports.text.words import TERMINAL, Words
from instruments.notes import Note
from procedures.judging.partners import Measured
from procedures.judging.ruling import RunVerdict
from procedures.model.points import Mechanism, Purpose
from procedures.proofs.table import assumptions

_WEAK_OUTCOMES = (
    *("rig_limit", "plan_limit", "no_baseline", "below_min", "unstable", "spurious"),
    *("not_reached", "between", "below_start", "not_measured"),
)
_ALL_PATHS = Note("all_paths", "all")
_GRAVE = {"simulated", "unfinished", "coverage", "rejudged", "audit", "flag_hidden", "easier"}


@dataclass(frozen=True)
class Caution:
    code: str
    values: dict[str, Any] = field(default_factory=dict)

    @property
    def grave(self) -> bool:
        return self.code in _GRAVE

    def text(self, words: Words) -> str:
        said = dict(self.values)
        for key in said.keys() & {"rule", "own_rule"}:
            said[key] = words(f"criterion.{said[key]}")
        if "clause" in said:
            said["clause"] = words.clause(said["clause"])
        if service := said.get("service"):
            words, said["service"] = words.about(service), words(f"service.{service}")
        if conditions := said.get("conditions"):
            said["conditions"] = words.join(words(f"condition.{k}", **v) for k, v in conditions)
        return words(f"caution.{self.code}", **said)

    def __str__(self) -> str:
        return self.text(TERMINAL)


def rig_cautions(rig: Record, days_since: int = 0) -> Iterator[Caution]:
    """The cautions about the rig, which are known before a run starts."""
    for finding in map(finding_from, rig["findings"]):
        if not finding.passed:
            yield Caution("rig", {"clause": str(finding.subject), "text": finding.note})
    for code in ("uncalibrated", "extrapolated", "unproved"):
        if rig[code]:
            yield Caution(
                code, {"paths": _ALL_PATHS if "all" in rig[code] else ", ".join(rig[code])}
            )
    if reasons := rig.get("impossible"):
        yield Caution("impossible", {"reason": reasons[0]})
    if rig["age_days"] is not None and rig["age_days"] + days_since > rig["max_age_days"]:
        days = rig["age_days"] + days_since
        yield Caution("old_calibration", {"days": days, "allowed": rig["max_age_days"]})


def cautions(
    run: RunRecord,
    measured: Sequence[Measured],
    audit_faults: Sequence[Note],
    ruling: RunVerdict,
    criterion: str,
) -> list[Caution]:
    return [
        *_run_cautions(run, audit_faults, ruling, criterion),
        *rig_cautions(run.header["rig"], days_to_last_sitting(run)),
        *_point_cautions(run, measured, criterion),
        *_mechanism_cautions(run, measured, criterion),
    ]


def hid_the_flag(each: Measured) -> bool:
    """Whether interference hid the flag in a flag check, even at the rig's lowest level."""
    found = each.result.level
    return each.point.purpose is Purpose.FLAG_CHECK and found.tripped_at is not None


def _run_cautions(
    run: RunRecord, audit_faults: Sequence[Note], ruling: RunVerdict, criterion: str
) -> Iterator[Caution]:
    if run.simulated:
        yield Caution("simulated")
    if not run.complete:
        yield Caution("unfinished", {"done": len(run.results), "planned": len(run.points)})
    elif ruling.missing:
        counts = {"missing": len(ruling.missing), "needed": len(ruling.requirements)}
        yield Caution("coverage", counts)
    held_db = (each.margin.above for each in ruling.limits.values() if each.margin.word == "clear")
    if count := sum(db is not None and db < run.uncertainty_db - 0.01 for db in held_db):
        yield Caution("no_guard", {"count": count})
    if audit_faults:
        yield Caution("audit", {"count": len(audit_faults), "first": audit_faults[0]})
    if criterion != run.method.criterion:
        yield Caution("rejudged", {"rule": criterion, "own_rule": run.method.criterion})
    elif criterion != "two-sigma":
        yield Caution("criterion", {"rule": criterion})
    if any(each.get("modulation") == "arb" for each in run.header["bench"]["instruments"].values()):
        yield Caution("own_signal")
    if any(sitting["new_baseline"] for sitting in run.events_of("sitting")):
        yield Caution("new_baseline")


def _point_cautions(run: RunRecord, measured: Sequence[Measured], criterion: str) -> list[Caution]:
    results = [each.result for each in measured]
    outcomes = Counter(result.level.word for result in results)
    counts = {word: outcomes[word] for word in _WEAK_OUTCOMES} | {
        "older_rule": sum(
            r.older_rule_dbm is not None for r in results if criterion == "two-sigma"
        ),
        "mean_shift": sum(r.mean_shift_dbm is not None for r in results),
        "precision": sum(r.precision_missed for r in results),
        "faults": len(run.events_of("fault")),
    }
    shared = {"precision": run.method.precision_db, "limit": run.method.significant_db}
    found = [Caution(code, {"count": count, **shared}) for code, count in counts.items() if count]
    if hidden := [each.result for each in measured if hid_the_flag(each)]:
        lowest_dbm = min(result.threshold_dbm or result.level_dbm or 0 for result in hidden)
        found.append(Caution("flag_hidden", {"count": len(hidden), "level": lowest_dbm}))
    repeats: dict[str | None, dict[str, None]] = {}
    for point in (each.point for each in measured if each.repeat_needed):
        repeats.setdefault(point.clause, {})[f"{point.service} {point.test}".upper()] = None
    return found + [
        Caution("spot_check", {"clause": clause, "tests": ", ".join(tests), **shared})
        for clause, tests in repeats.items()
    ]


def _mechanism_cautions(
    run: RunRecord, measured: Sequence[Measured], criterion: str
) -> Iterator[Caution]:
    weakest = [
        each
        for each in measured
        if each.point.spec.is_in_sm1140
        if (wanted_dbm := each.point.wanted_dbm) and wanted_dbm <= min(each.point.spec.wanted_dbm)
    ]
    counts = {
        "bounds": sum(each.is_bound for each in measured),
        "cause_unknown": sum(m.limited_by == "unknown" and not m.result.doubt for m in measured),
        "notches": run.has_notches * sum(m.point.mechanism is Mechanism.A2 for m in measured),
        "rough_deviation": any(each.note.code == "width" for each in assumptions(run))
        * sum(m.point.modulated and bool(m.point.offset_hz) for m in measured),
        "lowest_level": len(weakest),
        "lowest_older_rule": sum(
            criterion != "two-sigma" or m.result.older_rule_dbm is not None for m in weakest
        ),
    }
    return (Caution(code, {"count": count}) for code, count in counts.items() if count)


def days_to_last_sitting(run: RunRecord) -> int:
    times = [record["time"] for record in (run.header, *run.events_of("sitting"))]
    return (
        datetime.datetime.fromisoformat(times[-1]) - datetime.datetime.fromisoformat(times[0])
    ).days
