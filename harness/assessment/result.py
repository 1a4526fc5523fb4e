"""A finished assessment."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import groupby
from pathlib import Path

from harness.assessment import changes
from harness.assessment.changes import Difference
from harness.assessment.wording import SIMULATED, UNPROTECTED, channels_text, counted
from harness.errors import InputError
from harness.readers.stations.listing import Remark
from procedures.assessment import terms
from procedures.assessment.cases import Case, Change
from procedures.assessment.channels import Channel
from procedures.assessment.proposal import Allowance
from procedures.assessment.remedies import TABLE_1, TABLE_1_FLOOR
from procedures.assessment.stations import Margin, Navaid, PowerSum
from procedures.assessment.study import Findings, Study

CLEAR, CONFLICT, INCOMPLETE = "clear", "conflict", "incomplete"
NORTH_AMERICAN_SUPPRESSION_DB = 80  # SM.1009 Annex 1 §3.3.4


@dataclass(frozen=True, eq=False)
class Assessment:
    """`remarks` account for the rows of the lists that were not used, or used with a doubt.

    `gaps` say why it is incomplete, and `changes` is None without a file of accepted cases. The
    fields from `study` on serve the reports, and may change between releases.
    """

    receiver: str
    simulated: bool
    allowances: tuple[Allowance, ...]
    gaps: tuple[str, ...]
    cases: tuple[Case, ...] = field(repr=False)
    channels: tuple[Channel, ...] = field(repr=False)
    changes: tuple[Difference, ...] | None = field(repr=False)
    remarks: tuple[Remark, ...] = field(repr=False)
    stand_ins: tuple[str, ...] = field(repr=False)
    study: Study = field(repr=False)
    findings: tuple[Findings, ...] = field(repr=False)  # of the navaids that have a margin
    navaids: tuple[Navaid, ...] = field(repr=False)  # those asked for
    inputs: Mapping[str, Path] = field(repr=False)
    list_cautions: tuple[str, ...] = field(repr=False)
    date: datetime = field(repr=False, default_factory=lambda: datetime.now().astimezone())

    @cached_property
    def margins(self) -> tuple[Margin, ...]:
        """Every incompatibility, and each navaid's worst margin for each mechanism."""
        return tuple(margin for found in self.findings for margin in found.margins)

    @cached_property
    def incompatibilities(self) -> tuple[Margin, ...]:
        """Worst first."""
        positive = (margin for margin in self.margins if margin.incompatible)
        return tuple(sorted(positive, key=lambda margin: -margin.margin_db))

    @property
    def power_sums(self) -> tuple[PowerSum, ...]:
        return tuple(total for found in self.findings for total in found.power_sums)

    @property
    def result(self) -> str:
        """`clear`, `conflict` or `incomplete`. A conflict stands whatever else is missing."""
        open_cases = any(case.status != changes.ACCEPTED for case in self.cases)
        if open_cases or any(total.margin_db > 0 for total in self.power_sums):
            return CONFLICT
        return INCOMPLETE if self.gaps else CLEAR

    def explain(self, margin: Margin | str) -> tuple[terms.Term, ...]:
        """A margin, or its `margin_id`, term by term."""
        wanted = margin if isinstance(margin, str) else margin.margin_id
        for found in self.findings:
            if own := [m for m in found.margins if m.margin_id == wanted]:
                return terms.explain(self.study.job(found.navaid), own)[0]
        raise InputError(f"{wanted}: no such margin. Take one from the id column of margins.csv.")


def verdict(assessment: Assessment) -> str:
    cases, total = assessment.cases, counted(len(assessment.findings), "navaid")
    added = " added" if assessment.allowances else ""
    if assessment.result == INCOMPLETE:
        if not assessment.findings:
            return "Incomplete: nothing assessed"
        conflict = "new conflict" if cases else "conflict"
        return f"Incomplete: what could be assessed, at {total}, shows no {conflict}"
    if assessment.result == CLEAR:
        if cases:
            return f"No new or worse case at {total}, with {len(cases):,} accepted"
        return f"No potential incompatibility{added} at {total}"
    if all(case.status == changes.ACCEPTED for case in cases):
        return f"In conflict by power sums alone, at {total}"
    found = assessment.incompatibilities
    number = counted(len(found), "potential incompatibility", "potential incompatibilities")
    sites = counted(len({case.site for case in cases}), "site")
    return (
        f"In conflict: {counted(len(cases), 'case')} at {sites}, with {number}{added} at "
        f"{len({case.aero_id for case in cases})} of {total}"
    )


def cautions(assessment: Assessment) -> list[str]:
    """What a reader of the verdict must not miss."""
    lines = [SIMULATED] if assessment.simulated else []
    lines += [f"Incomplete: {gap}" for gap in assessment.gaps]
    if over := sum(total.margin_db > 0 for total in assessment.power_sums):
        lines.append(f"Above zero: {counted(over, 'power sum')}. See power_sums.csv.")
    lines += assessment.list_cautions
    if excluded := sum(len(navaid.excluded_points) for navaid in assessment.navaids):
        lines.append(f"Excluded on request (Annex 3 §2.2): {counted(excluded, 'test point')}.")
    return lines + [UNPROTECTED] * bool(assessment.channels)


def findings_text(assessment: Assessment) -> Iterator[str]:
    """What the cases come to, and what was counted but not assessed."""
    if assessment.changes is not None:
        count = Counter(change.status for change in assessment.changes)
        new, worse = count[changes.NEW], count[changes.WORSE]
        others = (changes.EXCLUDED, changes.NOT_ASSESSED)
        unseen = "".join(f", {count[status]:,} {status}" for status in others if count[status])
        yield (
            f"Against the accepted cases: {new:,} new, {worse:,} worse, {count[changes.GONE]:,} "
            f"gone, {len(assessment.cases) - new - worse:,} no worse{unseen}. See changes.csv."
        )
    if assumed := [case for case in assessment.cases if case.rests_on in (TABLE_1, TABLE_1_FLOOR)]:
        floor = sum(case.rests_on == TABLE_1_FLOOR for case in assumed)
        needs_db = [
            r.value for case in assumed for r in case.remedies if r.change is Change.SUPPRESSION
        ]
        cleared = sum(db <= NORTH_AMERICAN_SUPPRESSION_DB for db in needs_db)
        yield (
            "Resting on Table 1's suppression, not a measured one: "
            f"{counted(len(assumed), 'A1 case')}, {floor:,} of them on its floor for stations "
            f"under 1 kW. The 80 dB of §3.3.4 (--suppression-db 80) would clear {cleared:,}, "
            "though above 38 dBW it asks less than Table 1."
        )
    if 0 < (searched := sum(case.searched for case in assessment.cases)) < len(assessment.cases):
        yield (
            f"A cut or a move was looked for in the worst {searched:,} cases only. "
            "--most-remedies raises that, and takes longer."
        )
    if idle := len(assessment.navaids) - len(assessment.findings):
        which = "proposed" if assessment.allowances else "FM"
        yield f"With no {which} station in range, and so not shown: {counted(idle, 'navaid')}."


def searches(assessment: Assessment) -> list[tuple[str, list[Channel]]]:
    """Each station's or navaid's channels, after a sentence on them."""
    each = (list(run) for _, run in groupby(assessment.channels, lambda channel: channel.station))
    return [(channels_text(channels), channels) for channels in each]
