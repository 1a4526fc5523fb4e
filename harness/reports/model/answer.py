"""The verdict in words: what it covers, what failed, and what would settle the rest."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from harness.reports.model import basis
from harness.reports.model.judged_run import JudgedRun
from harness.reports.model.phrases import Listing, known_text, place_in_words, place_text
from harness.reports.model.vor_audio import has_audio
from harness.reports.text.words import Words
from procedures.judging.requirements import Gap, combination
from procedures.judging.ruling import Part, RunVerdict, part_of
from procedures.judging.verdict import Comparison, Verdict, badness

MAX_ON_FIRST_PAGE, MAX_LISTED = 6, 60
# The remedy for each of these gaps is one fixed sentence.
_GAPS_WITH_A_REMEDY = (
    *(Gap.UNCALIBRATED, Gap.EXTRAPOLATED, Gap.OLD_CALIBRATION, Gap.NOT_METERED),
    *(Gap.EASIER_CONDITIONS, Gap.SCAN_INCOMPLETE),
)
# The remedy for each of these cautions takes its figures from the caution.
_CAUTIONS_WITH_A_REMEDY = ("unproved", "never_proved", "not_proved", "not_metered", "rig_noise")
_REASONS_WITH_A_REMEDY = {
    *("rig_limit", "plan_limit", "input_limit", "no_baseline", "doubted", "needle_moved"),
    *("other_rule", *Gap),
}
SIGNS = {"pass": "✓", "fail": "✕", "inconclusive": "?", "partial": "…", "not_judged": "–"}


@dataclass(frozen=True)
class PartLine:
    """One kind of limit check: `made` of the `needed` have a result. `checks` set its verdict."""

    part: Part
    name: str
    verdict: Verdict
    made: int
    needed: int
    margin: str
    point_id: str
    checks: list[Comparison]

    def gist(self, words: Words) -> str:
        made = words("verdict.made", made=self.made, needed=self.needed)
        return "; ".join(filter(None, [made, self.margin])).replace("\xa0", " ")


def because(judged: JudgedRun, words: Words) -> str:
    ruling, verdict = judged.ruling, judged.ruling.verdict
    unsure = len(judged.undecided)
    key = "unproved" if verdict is Verdict.INCONCLUSIVE and not unsure else verdict.value
    sentences = [
        words(
            f"because.{key}",
            checks=len(ruling.limits),
            failed=len(judged.failed),
            unsure=unsure,
        )
    ]
    if ruling.judged:
        sentences += _scope(judged, words)
    sentences += [each.text(words) for each in judged.cautions if each.code == "easier"]
    wordings = (words.about(service) for service in ruling.services)
    sentences += [say("because.caveat") for say in wordings if say.has("because.caveat")]
    sentences += filter(None, [basis.procedure_text(judged.ruling.services, words)])
    return " ".join([*sentences, *[words("because.not_approval")] * (verdict is Verdict.PASS)])


def _scope(judged: JudgedRun, words: Words) -> list[str]:
    ruling = judged.ruling
    alone = len({point.channel for point in judged.run.points.values()}) == 1
    sentences = []
    for service in ruling.services:
        points = [each.point for each in ruling.judged if each.point.service == service]
        # Thresholds at other wanted levels can fail, but only the checks cover every limit.
        own = [point for point in points if point.is_check] or points
        own = [p for p in own if not p.wanted_only.squelched] or [
            p for p in points if not p.wanted_only.squelched
        ]
        named = [p for p in points if p.is_check or ruling.verdict is not Verdict.PASS]
        in_order = sorted({point.channel for point in named}, key=lambda c: c.frequency_hz)
        channels = list(map(words.channel, in_order))
        levels_dbm = sorted({point.wanted_dbm or point.spec.reference_dbm for point in own})
        if channels:
            key = "one_channel" if alone else "channels" if len(channels) < 4 else "many_channels"
            key = key if own else "no_wanted"
            said = {"channels": words.join(channels), "low": channels[0], "high": channels[-1]}
            said["level"] = " / ".join(map(words.number, levels_dbm))
            name = words(f"service.{service}")
            sentences.append(words(f"because.{key}", service=name, count=len(channels), **said))
        if rule := basis.criterion_text(points, judged.run.method, words):
            sentences.append(words("because.criterion", service=name, rule=rule))
    if any(map(has_audio, judged.measured)):
        sentences.append(words("because.audio_apart"))
    if len(ruling.services) == 1 and not alone:
        sentences.append(words("because.one_service"))
    return sentences


def remedies(judged: JudgedRun, words: Words) -> list[str]:
    """What to do to reach a pass. The list is empty if the run has passed or failed."""
    ruling, run = judged.ruling, judged.run
    if ruling.verdict in (Verdict.PASS, Verdict.FAIL):
        return []
    unsure = Counter(map(_reason, judged.undecided))
    if not run.complete:
        del unsure["doubted"]  # a result is in doubt until the next proof
    uncertainty_db = run.uncertainty_db
    lines = [words(f"remedy.{why}", count=n, db=uncertainty_db) for why, n in unsure.items()]
    gaps = {gap for each in ruling.requirements for gap in each.gaps}
    lines += [words(f"remedy.{gap}") for gap in _GAPS_WITH_A_REMEDY if gap in gaps]
    lines += [
        words(f"remedy.{c.code}", **c.values)
        for c in judged.cautions
        if c.code in _CAUTIONS_WITH_A_REMEDY
    ]
    if not run.complete:
        lines.append(words("remedy.unfinished"))
    elif Gap.NO_PROOF in gaps and not unsure:
        lines.append(words("remedy.no_proof"))
    planned = {combination(point) for point in run.points.values() if point.is_check}
    if lacking := sum(combination(point) not in planned for point in ruling.missing):
        key = "remedy.impossible" if run.header["rig"].get("impossible") else "remedy.missing"
        lines.append(words(key, count=lacking, needed=len(ruling.requirements)))
    return list(dict.fromkeys(lines))


def _reason(each: Comparison) -> str:
    word = each.margin.word
    return word if word in _REASONS_WITH_A_REMEDY else "marginal"


def what_text(judged: JudgedRun, each: Comparison, words: Words) -> str:
    """What tripped, or else why the point is undecided."""
    result = judged.run.results[each.point.id]
    if each.verdict is Verdict.INCONCLUSIVE:
        word = each.margin.word
        return words(f"outcome.{'straddles' if word == 'threshold' else word}")
    cause = each.cause or (each.hold.cause if each.hold else result.cause)
    if each.verdict is Verdict.PASS:
        return words("outcome.clear")
    if each.point.wanted_dbm is None and not each.point.spec.has_squelch:
        cause = "flag_hidden"
    elif not cause and each.margin.word == "spurious":
        cause = "spurious"
    return words(f"trip.{cause}") if cause else words(f"outcome.{each.margin.word}")


def sentence(judged: JudgedRun, each: Comparison, words: Words) -> str:
    """A sentence about one point that did not pass. It needs no table to be understood."""
    opening = f"{words(f'part.{part_of(each.point)}')}, {place_in_words(each, words)}"
    what = what_text(judged, each, words)
    level = known_text(each.margin.less(-each.limit_dbm), words)
    if not level or (each.hold is None and each.point.is_check):
        return f"{opening}: {what}".replace("\xa0", " ")
    margin = known_text(each.margin, words, "+.1f")
    key = "trip.sentence" if each.verdict is Verdict.FAIL else "trip.unsure"
    said = words(key, what=what, level=level, limit=each.limit_dbm, margin=margin)
    return f"{opening}: {said}".replace("\xa0", " ")


def listing(
    judged: JudgedRun,
    title: str,
    checks: Sequence[Comparison],
    words: Words,
    most: int | None = None,
) -> Listing:
    shown = checks[:most]
    rows: list[tuple[str, ...]] = [
        (
            words(f"part.{part_of(each.point)}"),
            place_text(each, words),
            known_text(each.margin.less(-each.limit_dbm), words) * _has_level(each),
            words.number(each.limit_dbm, ".1f") * _has_level(each),
            known_text(each.margin, words, "+.1f"),
            what_text(judged, each, words),
        )
        for each in shown
    ]
    head = ("column.check", "table.where", "column.threshold_dbm", "column.icao_limit_dbm")
    more = words("page.deciding_more", shown=len(shown), count=len(checks))
    return Listing(
        words(title),
        tuple(map(words, (*head, "column.icao_margin_db", "table.what"))),
        rows,
        more if len(checks) > len(shown) else "",
        tuple(each.point.id for each in shown),
    )


def _has_level(each: Comparison) -> bool:
    """Whether the check has one level. A whole scan has many."""
    return each.hold is not None or part_of(each.point) is not Part.SCAN


def part_lines(judged: JudgedRun, words: Words, service: str | None = None) -> list[PartLine]:
    ruling, lines = judged.ruling, []
    for part in ruling.parts:
        verdict, checks = ruling.part(part, service)
        required = ruling.requirements_of(part, service)
        needed, missing = len(required), sum(Gap.NOT_MEASURED in each.gaps for each in required)
        if not needed:  # this kind of check belongs to another service
            continue
        name = words(f"part.{part}")
        margin, point_id = _least_margin(ruling, part, checks, words)
        lines.append(
            PartLine(part, name, verdict, needed - missing, needed, margin, point_id, checks)
        )
    return lines


def _least_margin(
    ruling: RunVerdict, part: Part, checks: list[Comparison], words: Words
) -> tuple[str, str]:
    services = {each.point.service for each in checks}
    searched = [
        each
        for each in (*ruling.icao.values(), *ruling.flags.values())
        if each.point.id in ruling.settled
        and part_of(each.point) is part
        and each.point.service in services
    ]
    tripped = [
        c for c in (*checks, *searched) if (c.margin.value, c.margin.at_most) != (None, None)
    ]
    if tripped:
        worst = min(tripped, key=lambda each: badness(each)[1])
        margin, where = known_text(worst.margin, words, "+.1f"), place_in_words(worst, words)
        return words("verdict.least", margin=margin, where=where), worst.point.id
    own = [each for each in checks if each.point.is_check] or checks
    held_db = [each.margin.above for each in own if each.margin.above is not None]
    if held_db and len(held_db) < len(own):
        return words("verdict.held_unsure"), ""
    if not held_db:
        return "", ""
    key = "verdict.held" if min(held_db) >= 0 else "verdict.held_short"
    return words(key, db=abs(min(held_db))), ""


def channel_listing(judged: JudgedRun, words: Words) -> Listing:
    """How many of each channel's requirements are met."""
    ruling, rows = judged.ruling, []
    for channel in sorted({c.point.channel for c in ruling.limits.values()}, key=repr):
        cells = []
        for part in ruling.parts:
            own = [r.verdict for r in ruling.requirements_of(part) if r.point.channel == channel]
            worst = min(own, key=list(Verdict).index, default="")
            cells.append(
                worst and f"{SIGNS[worst]}\xa0{own.count(Verdict.PASS)}\xa0/\xa0{len(own)}"
            )
        name = f"{words(f'service.{channel.service}')} {words.channel(channel)}"
        rows.append((name, *cells))
    head = (words("column.wanted_mhz"), *(words(f"part.{part}") for part in ruling.parts))
    note = words("table.about_checks", db=judged.run.uncertainty_db)
    return Listing(words("table.by_channel"), head, rows, note)


def figures(judged: JudgedRun, words: Words) -> dict[str, object]:
    """The verdict's entries in `summary.json`."""
    ruling = judged.ruling
    return {
        "verdict_text": because(judged, words),
        "services": list(ruling.services),
        "limit_checks": len(ruling.limits),
        "needed_limit_checks": len(ruling.requirements),
        "requirements": {
            "needed": len(ruling.requirements),
            "met": sum(each.is_met for each in ruling.requirements),
            "lacking": dict(
                Counter(gap.value for each in ruling.requirements for gap in each.gaps)
            ),
        },
        "parts": {
            service: {
                line.part.value: {
                    "verdict": line.verdict.value,
                    "checks": line.made,
                    "needed": line.needed,
                }
                for line in part_lines(judged, words, service)
            }
            for service in ruling.services
        },
        "failures": [sentence(judged, each, words) for each in judged.failed],
        "remedies": remedies(judged, words),
    }
