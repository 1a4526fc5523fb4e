"""Baselines (§4.2.12): taken once the receiver is at rest, shared, and checked again."""

from dataclasses import dataclass

from instruments.quantities import Samples
from instruments.rig.stimulus import Bench, ProofFailed, Stimulus
from procedures.measure.method import INTERVAL_S, MIN_SAMPLES, DwellSettings
from procedures.measure.service import NeedleSpec
from procedures.model.events import CampaignLog
from procedures.model.points import Point, mhz_text
from procedures.model.receiver_model import ReceiverModel
from procedures.sm1140.deviation import FLAG_S, DeviationSamples

RECOVERY_WAITS_S = (0, 5, 15, 30, 60, 120, 240)
SETTLING_TRIES = 4


@dataclass(frozen=True)
class Baseline:
    spec: NeedleSpec
    wanted_only: Stimulus
    dwell: DeviationSamples
    number: int
    taken_s: float


def noisiest_ua(two_sigma_ua: float) -> float:
    """The most that 50 correlated samples show by chance, with room for a digital step."""
    return 1.6 * two_sigma_ua + 0.6


def moved(dwell: DeviationSamples, baseline: DeviationSamples, allowed_ua: float) -> bool:
    """Whether the mean has shifted by more than the noise explains."""
    return abs(dwell.mean_shift_ua(baseline)) > allowed_ua + 0.75 * max(
        dwell.two_sigma_ua, baseline.two_sigma_ua
    )


def is_quieter(dwell: DeviationSamples, baseline: DeviationSamples) -> bool:
    """Enough to call for another baseline, which then settles it."""
    return baseline.two_sigma_ua > 1.5 * dwell.two_sigma_ua + 0.5


def _was_swollen(old: DeviationSamples, new: DeviationSamples) -> bool:
    """By enough to lift a threshold about 1 dB."""
    return _flag_has_gone(new, old) or old.two_sigma_ua > 1.25 * new.two_sigma_ua + 0.5


def _is_at_rest(dwell: DeviationSamples) -> bool:
    """A needle still on its way, or a dropout, makes one quarter unlike the others."""
    samples, size = dwell.samples, dwell.count // 4
    parts = [slice(start, start + size) for start in range(0, 4 * size, size)]
    quarters = [
        DeviationSamples(Samples(dwell.deflection_ua[at], samples.flag[at], INTERVAL_S))
        for at in parts
    ]
    typical_ua = sorted(quarter.two_sigma_ua for quarter in quarters)[2]
    steady_flag = dwell.flag_shown_s < FLAG_S or samples.flag.all()
    return bool(steady_flag) and dwell.two_sigma_ua <= 1.3 * typical_ua + 0.3


class Baselines:
    """Each is compared with the first under its conditions, even across a failed proof or a break.

    `thrown_out` is the number of one that proved swollen, until the campaign takes it.
    """

    def __init__(
        self,
        bench: Bench,
        settings: DwellSettings,
        experience: ReceiverModel,
        log: CampaignLog,
        earlier: Baseline | None,
    ) -> None:
        self._bench = bench
        self._settings = settings
        self._experience = experience
        self._log = log
        self._first = earlier
        self.current: Baseline | None = None
        self.thrown_out: int | None = None

    def for_point(self, point: Point) -> Baseline:
        first, current = self._first, self.current
        if first is None or first.wanted_only != point.wanted_only:
            self.close()
            self._first = self._take(point.needle, point.wanted_only)
            return self._first
        if current and self._bench.now_s() - current.taken_s < self._settings.baseline_life_s:
            return current
        self._await_recovery(first)
        return self._renew(current or first)

    def close(self) -> None:
        """Before conditions change. A new baseline could not show that it is itself disturbed."""
        if current := self.current:
            dwell, _ = self._await_recovery(current)
            if is_quieter(dwell, current.dwell) or _flag_has_gone(dwell, current.dwell):
                self._renew(current)
        self._first = self.current = None

    def still_holds(self, baseline: Baseline) -> bool:
        """Check the receiver again. False if it had to recover, or has a new baseline."""
        dwell, waited = self._await_recovery(baseline)
        changed = moved(dwell, baseline.dwell, 0.5) or is_quieter(dwell, baseline.dwell)
        if baseline.wanted_only.wanted and changed:
            self._renew(baseline)
            return False
        return not waited

    def _renew(self, old: Baseline) -> Baseline:
        new = self._take(old.spec, old.wanted_only)
        if old.wanted_only.wanted and _was_swollen(old.dwell, new.dwell):
            self.thrown_out, self._first = self.thrown_out or old.number, new
        return new

    def _take(self, spec: NeedleSpec, quiet: Stimulus) -> Baseline:
        for attempt in range(1, SETTLING_TRIES + 1):
            dwell = self._measure(spec, quiet, self._settings.baseline_samples)
            flagged = dwell.flag_shown_s >= FLAG_S
            sound = (
                _is_at_rest(dwell) and not (flagged and attempt == 1) and not self._trouble(dwell)
            )
            if sound or quiet.wanted is None or attempt == SETTLING_TRIES:
                break
            self._log.baseline(quiet, dwell, "rejected")
        if trouble := self._trouble(dwell):
            raise not_back(quiet, trouble)
        if quiet.wanted and not flagged and (misreading := spec.misreading(quiet.wanted, dwell)):
            raise ProofFailed(f"{spec.name} scale", *misreading)
        number = self._log.baseline(quiet, dwell, "reference")
        self.current = Baseline(spec, quiet, dwell, number, self._bench.now_s())
        return self.current

    def _await_recovery(self, old: Baseline) -> tuple[DeviationSamples, bool]:
        trouble = None
        for wait_s in RECOVERY_WAITS_S:
            if trouble:
                self._log.waiting(f"for the receiver: with no interference, {trouble}", wait_s)
                self._bench.rest(wait_s)
            dwell = self._measure(old.spec, old.wanted_only, MIN_SAMPLES)
            trouble = self._trouble(dwell)
            self._log.baseline(old.wanted_only, dwell, "rejected" if trouble else "check")
            if not trouble:
                return dwell, wait_s > 0
        raise not_back(old.wanted_only, trouble)

    def _trouble(self, dwell: DeviationSamples) -> str | None:
        """Against the first under these conditions. The mean may drift, as in a warm-up."""
        if self._first is None:
            return None
        first = self._first.dwell
        if self._first.wanted_only.wanted is None:
            lost = dwell.flag_hidden_s > FLAG_S >= first.flag_hidden_s
            return "its flag stays hidden with no signal" if lost else None
        if first.flag_shown_s >= FLAG_S:
            return None
        if dwell.flag_shown_s >= FLAG_S:
            return "its flag shows"
        if dwell.two_sigma_ua > noisiest_ua(first.two_sigma_ua):
            return f"2σ is {dwell.two_sigma_ua:.1f} µA and was {first.two_sigma_ua:.1f} µA"
        return None

    def _measure(self, spec: NeedleSpec, quiet: Stimulus, count: int) -> DeviationSamples:
        settings = self._settings
        least_s = settings.baseline_settle_s if count > MIN_SAMPLES else settings.settle_s
        settle_s = max(least_s, 1.5 * self._experience.settling_s)
        return spec.read(self._bench.measure(quiet, settle_s, count, INTERVAL_S))


def _flag_has_gone(dwell: DeviationSamples, baseline: DeviationSamples) -> bool:
    return bool(baseline.samples.flag.all() and not dwell.samples.flag.any())


def not_back(quiet: Stimulus, trouble: str | None) -> ProofFailed:
    return ProofFailed(
        "baseline",
        f"the receiver back at its baseline on {mhz_text(quiet.channel.frequency_hz)} MHz",
        f"that with no interference {trouble}",
        "the wanted signal, the notches, and the receiver, which may need to cool or restart. If "
        "it has changed for good, resume with --new-baseline",
    )
