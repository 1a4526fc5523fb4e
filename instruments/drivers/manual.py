"""A navigation generator with no remote control, such as the Collins 479S-6A."""

from pydantic import Field

from instruments.drivers.base import Source, SourceSettings
from instruments.notes import Note


class ManualSettings(SourceSettings):
    model: str = Field("navigation generator", min_length=1, max_length=80)
    min_level_dbm: float = Field(-120.0, ge=-150, le=0)
    max_level_dbm: float = Field(0.0, ge=-50, le=36)


class ManualNav(Source[ManualSettings]):
    """Checks ranges and does no I/O. The rig asks the operator for each setting."""

    Settings = ManualSettings
    LINK = "none"

    by_hand = True
    reads_back = False

    def connect(self) -> str:
        return Note("set_by_hand", "{model} (set by hand)", model=self.settings.model)

    def set_localizer(self, frequency_hz: int, ddm: float) -> None:
        self.require_frequency(frequency_hz)
        self.require_within("a DDM", ddm, -0.4, 0.4, "DDM")

    def set_vor(self, frequency_hz: int, bearing_deg: float) -> None:
        self.require_frequency(frequency_hz)
        self.require_within("a bearing", bearing_deg, -360, 360, "degrees")

    def set_level_dbm(self, level_dbm: float) -> None:
        self.require_level(level_dbm)

    def rf_on(self) -> None:
        pass

    def rf_off(self) -> bool:
        return False

    def verify(self) -> None:
        pass
