import csv
import json
from pathlib import Path

from scenarios.command import navbench

LISTS = Path(__file__).parents[2] / "samples" / "lists"
FM_HEADER = "name,frequency_mhz,latitude,longitude,site_height_m,antenna_height_m,erp_dbw\n"


def run(*options, fm="fm.csv", aero="aero.csv"):
    return navbench("assess", "--fm", fm, "--aero", aero, "--out", "out", *options)


def rows(name="margins.csv"):
    with Path("out", name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def summary():
    return json.loads(Path("out/assessment.json").read_bytes())


def margin_db(margin_id):
    return next(float(row["margin_db"]) for row in rows() if row["id"] == margin_id)


def write(name, text, mode="w"):
    with Path(name).open(mode, encoding="utf-8") as file:
        file.write(text)


def edit(name, old, new):
    text = Path(name).read_text("utf-8")
    assert old in text
    write(name, text.replace(old, new))
