"""Calibrations: the file that `calibrate` writes, and losses measured some other way."""

import datetime
from pathlib import Path
from typing import Any, Self, get_args

import tomli_w
from pydantic import Field, model_validator

from harness.config.toml_file import read_toml, validate
from harness.errors import InputError
from harness.files import write_text
from harness.readers.rf.touchstone import read_s21
from harness.readers.tables.table_file import Column, read_table
from instruments.rig.budget import PathName
from instruments.rig.calibration import Calibration, GainCurve
from instruments.settings import Settings

_COLUMNS = (
    Column("frequency_mhz", ("freq_mhz", "f_mhz", "frecuencia_mhz")),
    Column("loss_db", ("perdida_db",), required=False),
    Column("gain_db", ("s21_db", "ganancia_db"), required=False),
    Column("path", required=False),
    Column("notch_mhz", required=False),
    Column(
        "remarks",
        ("remark", "note", "notes", "comment", "comments"),
        required=False,
        may_repeat=True,
    ),
)

_Curves = dict[tuple[str, float | None], list[tuple[float, float]]]


class LossFile(Settings):
    """`path` and `notch_mhz` stand in for columns that the file lacks."""

    file: str
    path: PathName | None = None
    notch_mhz: float | None = Field(None, ge=80, le=140)


class CalibrationSource(Settings):
    """A bench file's `[calibration]`."""

    file: str | None = None
    losses: tuple[LossFile, ...] = ()
    date: datetime.date | None = None
    uncertainty_db: float | None = Field(None, ge=0, le=10)
    max_age_days: int = Field(90, ge=1)
    extrapolate: bool = False

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        stated = self.date is not None, self.uncertainty_db is not None
        if self.file and (self.losses or any(stated)):
            raise ValueError("a calibration file has its own losses, date and uncertainty_db")
        if self.losses and not all(stated):
            raise ValueError("with losses, add the date measured and their uncertainty_db")
        return self


def load_calibration(source: CalibrationSource, bench_path: Path) -> Calibration | None:
    """File names are relative to the bench file."""
    if source.file:
        path = bench_path.parent / source.file
        return validate(Calibration, read_toml(path), path)
    if not source.losses:
        return None
    curves: list[GainCurve] = []
    for losses in source.losses:
        path = bench_path.parent / losses.file
        for (name, notch_mhz), points in _read_losses(path, losses).items():
            frequency_mhz, gain_db = zip(*sorted(set(points)), strict=True)
            curve = {
                "path": name,
                "notch_mhz": notch_mhz,
                "frequency_mhz": frequency_mhz,
                "gain_db": gain_db,
            }
            curves.append(validate(GainCurve, curve, f"{path}, path {name}"))
            validate(Calibration, _document(source, curves), path)
    return Calibration.model_validate(_document(source, curves))


def _document(source: CalibrationSource, curves: list[GainCurve]) -> dict[str, Any]:
    return {
        "date": source.date,
        "uncertainty_db": source.uncertainty_db,
        "source": ", ".join(dict.fromkeys(losses.file for losses in source.losses)),
        "curves": curves,
    }


def _read_losses(path: Path, losses: LossFile) -> _Curves:
    if path.suffix.lower() in (".s2p", ".ts"):
        if losses.path is None:
            raise InputError(f'{path}: add path = "f1", or another, beside it in the bench file.')
        return {(losses.path, losses.notch_mhz): read_s21(path)}
    table = read_table(path, _COLUMNS)
    if ("loss_db" in table.columns) == ("gain_db" in table.columns) or not table.rows:
        raise InputError(f"{path}: it needs rows with either a loss_db or a gain_db column.")
    curves: _Curves = {}
    for row in table.rows:
        name = row.text("path").lower() or losses.path
        if name is None:
            raise row.error("path is empty. Fill it in, here or in the bench file.")
        if name not in get_args(PathName):
            raise row.error(f"path = {name[:60]!r}. Use one of: {', '.join(get_args(PathName))}.")
        notch_mhz = row.optional_number("notch_mhz", 80, 140) or losses.notch_mhz
        if "gain_db" in table.columns:
            gain_db = row.number("gain_db", -150, 70)
        else:
            gain_db = -row.number("loss_db", -70, 150)
        point = (row.number("frequency_mhz", 10, 1000), gain_db)
        curves.setdefault((name, notch_mhz), []).append(point)
    return curves


def write_calibration(path: Path, calibration: Calibration) -> None:
    write_text(path, tomli_w.dumps(calibration.model_dump(exclude_none=True)))
