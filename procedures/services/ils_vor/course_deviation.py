"""The indicator of a localizer or VOR receiver: its course deviation current and its flag."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from instruments.notes import Note
from instruments.rig.stimulus import Bench, Stimulus
from procedures.measure.context import Context
from procedures.measure.dwell_length import dwell_samples, needed_samples
from procedures.measure.indicator import Cost, Effort, Indicator
from procedures.measure.method import MAX_SAMPLES, DwellSettings, Method
from procedures.model.dwell import Criterion, Decision, Dwell
from procedures.model.points import Point, TestKind
from procedures.model.receiver_model import ReceiverModel
from procedures.model.results import Result
from procedures.services.ils_vor.limit_rules import limit_rule
from procedures.sm1140.deviation import (
    DEVIATION_CHANGE_UA,
    INTERVAL_S,
    MIN_SAMPLES,
    NEEDLE,
    TWO_SIGMA_RISE_UA,
    DeviationSamples,
    read_needle,
)
from procedures.sm1140.thresholds import FLAG_S
from procedures.uncertainty.correlation import Correlation
from procedures.uncertainty.flag_scatter import FlagScatter
from procedures.uncertainty.habits import Habits
from procedures.uncertainty.interval import Crossing, crossing_of_needle

# Chosen: the wait before a reading, as a share of the needle's settling time.
_SMALL_STEP_SHARE = 0.4  # a small step up leaves little to settle
_LOOK_SHARE, _FIRST_LOOK_SHARE = 0.15, 0.6  # a look decides nothing, so it need not wait long
_LOOK_SAMPLES = (8, 20)  # chosen: the fewest and the most
STAIRCASE_SETTLE_S = 1.5  # chosen: the least wait of the literal staircase
TRAFFIC_S = 0.12  # chosen, for a forecast: what the commands and the fetch add to each reading
ASSUMED_SETTLING_S = 0.9  # chosen, for a forecast: the settling time of the simulated receivers
_NEARLY = 0.7  # chosen: of the limit. A non-monotonic response may have been due to trip there

Needle = Dwell[DeviationSamples]


def noisiest_ua(two_sigma_ua: float) -> float:
    """The highest 2σ that 50 correlated samples show by chance, with room for a digital step."""
    return 1.6 * two_sigma_ua + 0.6


def has_moved(now: DeviationSamples, baseline: DeviationSamples, allowed_ua: float) -> bool:
    """Whether the mean has shifted by `allowed_ua` more than the noise explains."""
    noise_ua = 0.75 * max(now.two_sigma_ua, baseline.two_sigma_ua)
    return abs(now.mean_shift_ua(baseline)) > allowed_ua + noise_ua


def is_quieter(now: DeviationSamples, baseline: DeviationSamples) -> bool:
    """Whether the baseline is so much noisier than this reading that it must be taken again."""
    return baseline.two_sigma_ua > 1.5 * now.two_sigma_ua + 0.5


def flag_has_gone(now: DeviationSamples, baseline: DeviationSamples) -> bool:
    return bool(baseline.samples.flag.all() and not now.samples.flag.any())


@dataclass(frozen=True)
class CourseDeviation(Indicator[DeviationSamples]):
    """Judges each dwell by `rule`. `prepared` sets the lengths and the waits for this receiver."""

    name = NEEDLE
    reading_type = DeviationSamples
    needs_a_sign_of_the_carrier = True

    point: Point
    rule: Criterion[DeviationSamples]
    least_samples: int = MIN_SAMPLES  # as the plan asks
    model: ReceiverModel = field(default_factory=ReceiverModel)
    dwell_samples: int = MIN_SAMPLES
    look_samples: int = _LOOK_SAMPLES[0]
    control_samples: int = MIN_SAMPLES
    small_step_settle_s: float = 0.0

    @property
    def correlation(self) -> Correlation:
        return self.model.part(Correlation, self.point.service)

    def prepared(self, point: Point, context: Context) -> Self:
        settings, model = context.method.dwell, context.model
        settle_s = max(settings.settle_s, model.settling_s)
        small_step_s = max(settings.settle_s, _SMALL_STEP_SHARE * model.settling_s)
        if context.method.search == "staircase":
            settle_s = small_step_s = max(settle_s, STAIRCASE_SETTLE_S)
        needed, (fewest, most) = needed_samples(point, context), _LOOK_SAMPLES
        return replace(
            self,
            model=model,
            dwell_samples=dwell_samples(point, context),
            look_samples=min(max(needed // 7, fewest), most),
            control_samples=max(settings.samples, needed),
            small_step_settle_s=small_step_s,
            settle_s=settle_s,
            lag_s=None,
        )

    def settling_s(self, effort: Effort, is_small_step: bool) -> float:
        if effort is Effort.LOOK:
            return (_LOOK_SHARE if is_small_step else _FIRST_LOOK_SHARE) * self.settle_s
        return self.small_step_settle_s if is_small_step else self.settle_s

    def lengthened(self, factor: float) -> Self:
        return replace(self, dwell_samples=min(round(self.dwell_samples * factor), MAX_SAMPLES))

    def read(
        self,
        bench: Bench,
        stimulus: Stimulus,
        settle_s: float,
        effort: Effort,
        baseline: DeviationSamples | None,
    ) -> DeviationSamples:
        counts = {
            Effort.LOOK: self.look_samples,
            Effort.CONTROL: self.control_samples,
            Effort.BASELINE: max(self.dwell_samples, DwellSettings().baseline_samples),
        }
        return read_needle(bench, stimulus, settle_s, counts.get(effort, self.dwell_samples))

    def judge(self, reading: DeviationSamples, baseline: DeviationSamples) -> Decision:
        return self.rule.judge(reading, baseline)

    def decide(
        self, readings: Sequence[DeviationSamples], baseline: DeviationSamples
    ) -> Decision | None:
        return limit_rule(self.point).decide(readings, baseline)

    def with_model(self, model: ReceiverModel) -> Self:
        return replace(self, model=model)

    def at_a_limit(self) -> Self:
        return replace(self, rule=limit_rule(self.point))

    def is_whole(self, reading: DeviationSamples) -> bool:
        return reading.count >= self.least_samples and reading.samples.interval_s == INTERVAL_S

    def baseline_fault(
        self, reading: DeviationSamples, first: DeviationSamples | None
    ) -> Note | None:
        """The mean may drift, as it does in a warm-up. The flag and the noise may not change."""
        if first is None:
            return None
        if self.point.wanted_dbm is None:
            is_stuck = reading.flag_hidden_s > FLAG_S >= first.flag_hidden_s
            return (
                Note("flag_stays_hidden", "its flag stays hidden with no signal")
                if is_stuck
                else None
            )
        if first.flag_shown_s >= FLAG_S:
            return None
        if reading.flag_shown_s >= FLAG_S:
            return Note("flag_shows", "its flag shows")
        if reading.two_sigma_ua > noisiest_ua(first.two_sigma_ua):
            text = "2σ is {now:.1f} µA and was {before:.1f} µA"
            return Note("noisier", text, now=reading.two_sigma_ua, before=first.two_sigma_ua)
        return None

    def was_contaminated(self, old: DeviationSamples, new: DeviationSamples) -> bool:
        """It was, if it was noisy enough to raise a threshold by about 1 dB (§4.3.1)."""
        is_noisier = old.two_sigma_ua > 1.25 * new.two_sigma_ua + 0.5
        return self.point.wanted_dbm is not None and (is_noisier or flag_has_gone(new, old))

    def is_disturbed(self, first_dwell: Needle) -> bool:
        decision, reading = first_dwell.decision, first_dwell.reading
        if decision.value is None:
            return False
        # 10 dB under its threshold, a linear mechanism already shows a tenth of its power.
        share = 0.2 if self.point.test in (TestKind.A1, TestKind.A2) else 0.02
        allowed_ua2 = noisiest_ua(decision.baseline_value) ** 2
        allowed_ua2 += share * (decision.limit**2 - decision.baseline_value**2)
        baseline = first_dwell.baseline.reading
        less_noisy = reading.count >= MIN_SAMPLES and is_quieter(reading, baseline)
        return decision.value**2 > allowed_ua2 or has_moved(reading, baseline, 1.0) or less_noisy

    def crossing(
        self, dwells: Sequence[Needle], looks: Sequence[Needle], tripping: Needle
    ) -> Crossing:
        return crossing_of_needle(
            dwells,
            tripping,
            self.model.part(Habits).slopes(self.point.test),
            self.correlation,
            tripping.baseline.reading.count,
            self.model.part_of_proofs(FlagScatter),
        )

    def learn(self, dwells: Sequence[Needle], point: Point, model: ReceiverModel) -> None:
        if dwells and point.wanted_dbm is not None:
            readings = [each.reading for each in dwells]
            model.update(point.id, lambda: model.part(Correlation, point.service).learn(readings))

    def completed(
        self, result: Result, dwells: Sequence[Needle], crossing: Crossing | None
    ) -> Result:
        if crossing:
            result = replace(result, pair=(dwells[-2].number, dwells[-1].number))
        if crossing and self.model.is_non_monotonic and result.ci_low_dbm is not None:
            near_dbm = [
                each.level_dbm - 1 for each in dwells if each.decision.shows_effect(_NEARLY)
            ]
            result = replace(result, ci_low_dbm=min([result.ci_low_dbm, *near_dbm]))
        if self.point.wanted_dbm is None:
            return result
        if crossing:
            model, test = self.model, self.point.test
            model.update(self.point.id, lambda: model.part(Habits).learn(test, crossing))
            shift_ua = dwells[-1].reading.mean_shift_ua(dwells[-1].baseline.reading)
            result = replace(result, mean_shift_ua=round(shift_ua, 2))
        # A steady shift of the needle does not change 2σ, so the levels that show one are kept.
        passing = [(d.level_dbm, d.reading, d.baseline.reading) for d in dwells if not d.tripped]
        changed_dbm = (
            dbm for dbm, now, base in passing if now.excursion_ua(base) > DEVIATION_CHANGE_UA
        )
        shifted_dbm = (
            dbm for dbm, now, base in passing if abs(now.mean_shift_ua(base)) > TWO_SIGMA_RISE_UA
        )
        return replace(
            result,
            older_rule_dbm=min(changed_dbm, default=None),
            mean_shift_dbm=min(shifted_dbm, default=None),
        )

    def columns(self, reading: DeviationSamples, baseline: DeviationSamples) -> dict[str, Any]:
        return {
            "two_sigma_ua": round(reading.two_sigma_ua, 3),
            "mean_shift_ua": round(reading.mean_shift_ua(baseline), 3),
            "excursion_ua": round(reading.excursion_ua(baseline), 3),
        }

    def cost(self, point: Point, method: Method) -> Cost:
        settings = method.dwell
        settle_s = max(settings.settle_s, STAIRCASE_SETTLE_S * (method.search == "staircase"))
        baseline_s = settings.baseline_settle_s + settings.baseline_samples * INTERVAL_S
        recheck_s = 1.5 * ASSUMED_SETTLING_S + MIN_SAMPLES * INTERVAL_S
        return Cost(
            look_s=ASSUMED_SETTLING_S + TRAFFIC_S,
            dwell_s=settle_s + settings.count(point) * INTERVAL_S + TRAFFIC_S,
            baseline_s=baseline_s + recheck_s + 2 * TRAFFIC_S,
        )
