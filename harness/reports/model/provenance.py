"""Where a run's results came from: plan, instruments, calibration, times and operator steps."""

from importlib.metadata import version
from itertools import pairwise

from harness.journal.file import Record
from harness.journal.forecast import duration_text
from harness.journal.run import RunRecord
from harness.reports.model.basis import rule_text
from harness.reports.model.judged_run import JudgedRun
from harness.reports.model.phrases import Listing, time_text
from harness.reports.text.words import Words
from procedures.model.findings import Kind, Subject
from procedures.proofs.table import assumptions


def provenance(judged: JudgedRun, words: Words, checksum: str | None) -> list[Listing]:
    run = judged.run
    facts = _facts(judged, words) | {"journal": checksum}
    rows: list[tuple[str, ...]] = [
        (words(f"origin.{k}"), text) for k, text in facts.items() if text
    ]
    listings = [
        Listing(words("origin.run"), (), rows),
        _instruments(run, words),
        _findings(judged, words),
        _assumptions(run, words),
        _sittings(run, words),
        _operator_steps(run, words),
    ]
    return [listing for listing in listings if listing.rows]


def _facts(judged: JudgedRun, words: Words) -> dict[str, str | None]:
    run, header, method = judged.run, judged.run.header, judged.run.method
    model, calibration = header["receiver"], header["calibration"]
    preemphases_us = {
        first.programme.preemphasis_us
        for point in run.points.values()
        if (first := point.modulations[0]) and not point.reference_id
    }
    return {
        "receiver": run.receiver_name,
        "model": model and words("origin.model_text", name=model["name"], seed=str(header["seed"])),
        "bench": " · ".join(dict.fromkeys([header["bench"]["name"], header["bench_source"]])),
        "plan": words(
            "origin.plan_text",
            name=header["plan"]["name"],
            done=len(run.results),
            planned=len(run.points),
            dwells=str(run.dwell_count),
        ),
        "method": words(
            "origin.method_text",
            rule=rule_text(run, method.criterion, words),
            search=words(f"search.{method.search}"),
            top=method.max_dbm,
        ),
        "dwell": words("origin.dwell_text", **method.dwell.model_dump()),
        "programme": words.join(words("origin.programme_text", us=us) for us in preemphases_us),
        "calibration": _calibration_text(calibration, header["rig"], words),
        "uncertainty": words("origin.uncertainty_text", db=header["rig"]["uncertainty_db"]),
        "time": words(
            "origin.time_text",
            total=duration_text(run.bench_s),
            operator=duration_text(run.operator_s),
        ),
        "audit": words("origin.audit_text", count=len(judged.audit_faults)),
        "software": words(
            "origin.software_text",
            measured=words.join(
                dict.fromkeys(each["version"] for each in (header, *run.events_of("sitting")))
            ),
            reported=version("navbench"),
        ),
    }


def _calibration_text(calibration: Record | None, rig: Record, words: Words) -> str:
    if not calibration:
        return words("page.none" if rig["uncalibrated"] else "origin.exact")
    paths = ", ".join(dict.fromkeys(curve["path"] for curve in calibration["curves"]))
    simulated = words("page.simulated") * calibration["simulated"]
    return " · ".join(filter(None, [calibration["date"], paths, calibration["source"], simulated]))


def _head(words: Words, *keys: str) -> tuple[str, ...]:
    return tuple(words(f"origin.{key}") for key in keys)


def _instruments(run: RunRecord, words: Words) -> Listing:
    identities = run.identities
    rows: list[tuple[str, ...]] = [
        (port, spec["driver"], spec.get("address") or "", words.recorded(identities.get(port, "")))
        for port, spec in run.header["bench"]["instruments"].items()
        if port in identities or not identities  # an earlier release did not open the meters
    ]
    head = _head(words, "role", "driver", "address", "identity")
    return Listing(words("origin.instruments"), head, rows)


def _findings(judged: JudgedRun, words: Words) -> Listing:
    run = judged.run
    is_biased = any(caution.code == "rig_noise" for caution in judged.cautions)
    rows: list[tuple[str, ...]] = [
        (
            str(each.subject),
            words.recorded(each.note),
            words("origin.flatters")
            if is_biased and each.passed and each.note.code == "main_noise"
            else words("page.yes" if each.passed else "page.no"),
        )
        for each in run.rig_findings
    ]
    return Listing(
        words("origin.rig"), (words("column.clause"), *_head(words, "finding", "met")), rows
    )


def _assumptions(run: RunRecord, words: Words) -> Listing:
    statuses = {True: "proved", False: "disproved", None: "not_proved"}
    rows: list[tuple[str, ...]] = [
        (
            _subject_text(each.subject, words),
            words(f"proof.{statuses[each.passed]}"),
            words.recorded(each.note),
        )
        for each in assumptions(run)
    ]
    head = tuple(words(f"proof.{key}") for key in ("assumption", "standing", "evidence"))
    proofs = [each for each in run.events_of("proof") if each["passed"]]
    return Listing(words("proof.title", count=len(proofs)), head, rows)


def _subject_text(subject: Subject, words: Words) -> str:
    service = subject.service and words(f"service.{subject.service}")
    text = words(f"proof.{subject.kind.name.lower()}", service=service, path=subject.path)
    return f"{text} ({subject.path})" if subject.kind is Kind.RIG_NOISE and subject.path else text


def stop_text(stop: Record, words: Words) -> str:
    if stop["reason"] in ("finished", "interrupted"):
        return words(f"origin.{stop['reason']}")
    return words("origin.stopped", reason=stop["reason"])


def _sittings(run: RunRecord, words: Words) -> Listing:
    rows: list[tuple[str, ...]] = []
    for event in run.events:
        if event["type"] in ("sitting", "fault", "failed", "withdrawn", "irregular", "stop"):
            stopped = event["type"] == "stop"
            said = event | {"count": len(event.get("point_ids", ()))}
            text = stop_text(event, words) if stopped else words(f"origin.{event['type']}", **said)
            when = time_text(event["time"]) if "time" in event else ""
            rows.append((when, duration_text(event["bench_s"]), text))
    return Listing(words("origin.sittings"), _head(words, "when", "bench_time", "event"), rows)


def _operator_steps(run: RunRecord, words: Words) -> Listing:
    rows: list[tuple[str, ...]] = [
        (
            time_text(call["time"]),
            duration_text(call["bench_s"]),
            " ".join(map(words.recorded, call["actions"])),
            duration_text(after["took_s"]) if "took_s" in after else "",
        )
        for call, after in pairwise([*run.events, {}])
        if call["type"] == "call"
    ]
    head = _head(words, "when", "bench_time", "asked", "took")
    return Listing(words("origin.operator"), head, rows)
