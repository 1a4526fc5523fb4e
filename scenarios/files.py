"""Plan and bench files for tests, and the outputs of a run."""

import csv
import json

import tomli_w

from harness.config.toml_file import locate, read_toml

# One point of each kind on one channel.
FEW_POINTS = [
    {"test": "a1", "fm_mhz": [108.1]},
    {"test": "a2", "fm_mhz": [107.9]},
    {"test": "b1", "fm_mhz": [106.5, 104.9]},
    {"test": "b1", "fm_mhz": [106.5, 104.5, 102.9]},
    {"test": "b1-offset", "fm_mhz": [105.5, 103.0]},
    {"test": "b2", "fm_mhz": [107.5]},
]


def _merged(base, changes):
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merged(base[key], value) if both_tables else value
    return {key: value for key, value in merged.items() if value is not None}


def write_bench(folder, base="sim", name="bench.toml", **changes):
    """A built-in bench with changes; None removes a key."""
    path = folder / name
    document = _merged(read_toml(locate(base, "benches")), changes)
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return path


def write_receiver(folder, base="icao-1998", **changes):
    path = folder / "receiver.toml"
    document = _merged(read_toml(locate(base, "receivers")), changes)
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return path


def write_plan(folder, points=FEW_POINTS, **keys):
    path = folder / "plan.toml"
    shared = {"service": "loc", "wanted_mhz": 108.1, "wanted_dbm": [-86]}
    document = keys | {"points": [shared | point for point in points]}
    path.write_text(tomli_w.dumps(document), encoding="utf-8")
    return path


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def records(folder, kind=None):
    """The journal's whole lines."""
    found = []
    for line in (folder / "journal.jsonl").read_bytes().splitlines():
        try:
            found.append(json.loads(line))
        except ValueError:
            continue
    return [record for record in found if kind in (None, record["type"])]
