"""What the run itself showed of its bench: for the requirements of a pass, and as cautions."""

from collections.abc import Iterator

from harness.journal.run import RunRecord
from harness.reports.model.cautions import Caution, days_to_last_sitting
from harness.reports.model.services import is_read_by_needle
from procedures.judging.requirements import BenchFacts
from procedures.judging.ruling import RunVerdict
from procedures.judging.verdict import Verdict
from procedures.model.dwell import BaselineRole
from procedures.model.findings import Kind, Subject
from procedures.model.points import Mechanism
from procedures.model.results import Outcome
from procedures.proofs.rig_budget import (
    CARRIER_TO_NOISE_DB_HZ,
    MAX_NOISE_BIAS_DB,
    noise_bias_db,
    quiet_enough_dbm_per_hz,
)
from procedures.proofs.table import assumptions
from procedures.sm1140.deviation import TWO_SIGMA_RISE_UA

_NEGLIGIBLE_DB = 6  # chosen: under the noise that would disturb a receiver by itself


def bench_facts(run: RunRecord) -> BenchFacts:
    rig, monitor = run.header["rig"], run.header["bench"]["rig"].get("monitor", {})
    noises = (each.get("idle") for each in _main_noise_figures(run))
    age_days = rig["age_days"]
    return BenchFacts(
        rig["uncertainty_db"],
        rig["uncalibrated"],
        rig["extrapolated"],
        age_days is not None and age_days + days_to_last_sitting(run) > rig["max_age_days"],
        next(noises, None),
        monitor.get("floor_dbm", 0.0),
        assumptions(run),
    )


def _main_noise_figures(run: RunRecord) -> list[dict[str, float]]:
    return [each.note.values for each in run.rig_findings if each.note.code == "main_noise"]


def bench_cautions(run: RunRecord, bench: BenchFacts, ruling: RunVerdict) -> Iterator[Caution]:
    proved = {each.subject: each.passed for each in bench.assumptions}
    product_is_low = proved.get(Subject(Kind.RIG_PRODUCT))
    lacking = dict.fromkeys(subject for each in ruling.requirements for subject in each.unproved)
    if run.never_proved:
        yield Caution("never_proved")
    elif lacking:
        yield Caution("not_proved", {"subjects": ", ".join(map(str, lacking))})
    if (
        not run.never_proved
        and run.complete
        and proved.get(Subject(Kind.LEVEL, path="nav")) is None
    ):
        yield Caution("not_metered")
    if not product_is_low and _b1_tripped(run):
        yield Caution("rig_product" if product_is_low is False else "product_unchecked")
    yield from _noise_cautions(run, bench)


def noise_that_harms(run: RunRecord, bench: BenchFacts, ruling: RunVerdict) -> Iterator[Caution]:
    """Warn where rig noise may have caused a failure. Only a needle's limit allows for noise."""
    found = (bench.measured_noise_dbm_per_hz, *(each["found"] for each in _main_noise_figures(run)))
    noises = [each for each in found if each is not None]
    for service in ruling.services:
        wanted_dbm = [
            point.wanted_dbm or point.spec.reference_dbm
            for each in ruling.judged
            if (point := each.point).service == service
            and not is_read_by_needle([point], run.method)
            if each.verdict is Verdict.FAIL or each.margin.word in ("marginal", "threshold")
            if each.verdict is not Verdict.PASS
        ]
        if noises and wanted_dbm:
            aim = min(wanted_dbm) - CARRIER_TO_NOISE_DB_HZ - _NEGLIGIBLE_DB
            if max(noises) > aim:
                yield Caution("noise_harms", {"service": service, "noise": max(noises), "aim": aim})


def _b1_tripped(run: RunRecord) -> bool:
    """Whether any two-signal B1 point tripped at or under its limit."""
    for point_id, result in run.results.items():
        point = run.points[point_id]
        if point.mechanism is Mechanism.B1_TWO:
            found_dbm, limit_dbm = result.threshold_dbm, point.spec.limit_dbm(point) or 0.0
            is_under = found_dbm is not None and found_dbm <= limit_dbm
            if is_under or result.outcome in (Outcome.TRIPPED, Outcome.MARGINAL):
                return True
    return False


def _noise_cautions(run: RunRecord, bench: BenchFacts) -> Iterator[Caution]:
    """Warn of a noisy baseline, which widens the 2σ limit even if the rig meets §4.3.1."""
    judged = {
        point.wanted_only: point.spec.reference_dbm
        for point in run.points.values()
        if point.wanted_dbm == point.spec.reference_dbm and point.wanted_only.path == "main"
    }
    baselines = [
        (each.reading.two_sigma_ua, judged[each.wanted_only])
        for each in run.baselines
        if each.role is BaselineRole.REFERENCE and each.wanted_only in judged
        if not each.reading.flag_share
    ]
    noise = bench.noise_dbm_per_hz(max(baselines)[0]) if baselines else None
    if noise is None:
        return
    bias_db, wanted_dbm = max((noise_bias_db(noise, dbm, ua), dbm) for ua, dbm in baselines)
    if bias_db > MAX_NOISE_BIAS_DB:
        aim = quiet_enough_dbm_per_hz(wanted_dbm)
        yield Caution("rig_noise", {"noise": noise, "db": bias_db, "aim": aim})
    elif (two_sigma_ua := max(baselines)[0]) > TWO_SIGMA_RISE_UA:
        yield Caution("restless", {"two_sigma": two_sigma_ua})
