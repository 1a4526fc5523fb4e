"""What every page about a run starts with. It needs no verdict, so it is quick to make."""

from dataclasses import dataclass

from harness.journal.forecast import duration_text
from harness.journal.run import RunRecord
from harness.reports.model.phrases import time_text
from harness.reports.model.services import is_read_by_needle
from harness.reports.text.words import Words, catalogue


@dataclass(frozen=True)
class Heading:
    """The head of a page. `point_words` are for the script that draws a point's readings."""

    words: Words
    receiver: str
    simulated: bool
    started: str
    facts: str
    draws_needle: bool
    point_words: dict[str, str]


def heading_of(run: RunRecord, words: Words) -> Heading:
    draws_needle = is_read_by_needle(run.points.values(), run.method)
    sections = ["point", *["needle"] * draws_needle]
    return Heading(
        words,
        run.receiver_name,
        run.simulated,
        time_text(run.header["time"]),
        _facts_text(run, words),
        draws_needle,
        {key: words(f"{each}.{key}") for each in sections for key in catalogue()[each]},
    )


def _facts_text(run: RunRecord, words: Words) -> str:
    checks = sum(run.points[point_id].is_check for point_id in run.results)
    points = len(run.results) - checks
    work = [words("page.point_count", count=points)] * bool(points or not checks)
    work += [words("page.check_count", count=checks)] * bool(checks)
    return words(
        "page.facts",
        plan=run.header["plan"]["name"],
        bench=run.header["bench"]["name"],
        started=time_text(run.header["time"]),
        work=words.join(work),
        time=duration_text(run.bench_s),
    )
