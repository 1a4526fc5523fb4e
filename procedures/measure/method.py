"""How a campaign measures: the choices that SM.1140 leaves to the engineer."""

from typing import Literal

from pydantic import Field, field_validator

from instruments.settings import Settings
from procedures.model.points import Point, TestKind
from procedures.sm1140.deviation import MIN_SAMPLES, SOFT_SAMPLES
from procedures.sm1140.rig import MAX_LEVEL_DBM

MAX_SAMPLES = 3200  # chosen: 160 s in one dwell

CriterionName = Literal["two-sigma", "7.5ua", "do-196"]
SearchName = Literal["adaptive", "staircase"]


class DwellSettings(Settings):
    """Each is a least value. A slow or noisy needle gets more samples and more time."""

    samples: int = Field(MIN_SAMPLES, le=MAX_SAMPLES)
    a1_samples: int = Field(SOFT_SAMPLES[0], le=MAX_SAMPLES)
    baseline_samples: int = Field(200, le=MAX_SAMPLES)
    settle_s: float = Field(0.35, ge=0, le=600)
    baseline_settle_s: float = Field(3.0, ge=0, le=600)
    baseline_life_s: float = Field(1800.0, ge=10)

    @field_validator("samples", "a1_samples", "baseline_samples")
    @classmethod
    def _enough(cls, count: int) -> int:
        if count < MIN_SAMPLES:
            raise ValueError(f"SM.1140 §4.2.13 needs at least {MIN_SAMPLES} samples; raise it")
        return count

    def count(self, point: Point) -> int:
        return self.a1_samples if point.test is TestKind.A1 else self.samples


class AudioSettings(Settings):
    """How a COM receiver's audio is judged, and whether a VOR's is where there is a meter.

    SM.1009 §4.1.3 gives only the 6 dB of (S+N)/N. It gives no
    modulation depth, so the default of `am_depth` is UNVERIFIED.
    """

    measure: Literal["sn", "sinad"] = "sn"
    weighting: Literal["none", "psophometric"] = "none"
    threshold_db: float = Field(6.0, ge=6, le=20)
    am_depth: float = Field(0.3, ge=0.1, le=0.9)
    may_mute: bool = False
    vor: bool = True


class Method(Settings):
    search: SearchName = "adaptive"
    criterion: CriterionName = "two-sigma"
    expect: Literal["icao-1998", "montreal"] = "icao-1998"
    expect_offset_db: float = Field(0.0, ge=-60, le=60)
    max_dbm: int = Field(MAX_LEVEL_DBM, ge=-60, le=30)
    precision_db: float | None = Field(None, ge=0.6, le=10)
    significant_db: float = Field(2.0, gt=0, le=30)
    flag_step_db: int = Field(5, ge=1, le=10)
    proof_interval_s: float = Field(1200.0, ge=60, le=14_400)
    most_messages: int = Field(12_000, ge=3_000, le=1_000_000)  # in one dwell of a GBAS check
    dwell: DwellSettings = DwellSettings()
    audio: AudioSettings = AudioSettings()
