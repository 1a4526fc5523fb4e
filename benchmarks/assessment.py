"""The UK plan with the 1998 receiver: python -m benchmarks.assessment FOLDER

FOLDER holds ofcom_TxParamsVHF.csv and xplane_nav_uk.dat.
"""

import argparse
import contextlib
import csv
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import psutil

from harness import assess
from harness.readers.stations.aero_list import read_aero_list
from harness.readers.stations.fm_list import read_fm_list
from procedures.assessment import geometry
from procedures.assessment.scene import Method, Scene
from procedures.assessment.study import Study
from procedures.assessment.transmitters import Transmitters
from procedures.criteria import sm1009, standards

SAMPLED_POINTS = 150
SAMPLED_CHANNELS = 8
WORLD_NAVAIDS, WORLD_OTHER_ROWS = 8000, 20_000
# On the approach to Heathrow.
PROPOSED = """name,frequency_mhz,latitude,longitude,site_height_m,antenna_height_m,erp_dbw
New,105.7,51.48,-0.35,30,50,33
"""
WIDTH_DEG = 10  # of the UK's list, so that copies lie side by side at the same density


def whole_command(fm: Path, aero: Path, more: tuple[str, ...]) -> None:
    with tempfile.TemporaryDirectory() as out:
        options = ["--fm", fm, "--aero", aero, "--out", out, *more]
        start_s, peak, cpu_s = time.perf_counter(), 0, {}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        child = psutil.Popen([sys.executable, "-m", "harness", "assess", *options], **quiet)
        while child.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [child, *child.children(recursive=True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
                cpu_s |= {process.pid: sum(process.cpu_times()[:2]) for process in family}
            time.sleep(0.05)
        elapsed_s = time.perf_counter() - start_s
        assert (Path(out) / "report.html").exists()
    print(
        f"Whole command {' '.join(more)}: {elapsed_s:.1f} s on the clock, "
        f"{sum(cpu_s.values()):.1f} s of CPU, {peak / 1e6:.0f} MB"
    )


def fast_path(stations, navaids):
    """All four mechanisms, at every height."""
    start_s = time.process_time()
    study = Study(Transmitters.of(stations), standards.icao_1998, Method())
    findings = list(study.assess(navaids))
    return study, findings, time.process_time() - start_s


def all_triples(scene: Scene, point: int, cut_off_first: bool) -> float:
    """The worst B1 margin at a point's minimum height, from every triple of stations in sight."""
    transmitters, b1, wanted_hz = scene.transmitters, scene.criteria.b1, scene.navaid.frequency_hz
    stations = np.argsort(transmitters.frequency_hz)
    paths = scene.paths(np.full(len(stations), point), stations, b1=True)
    hz = transmitters.frequency_hz[stations]
    level_dbm = paths.field_dbuv_m - sm1009.input_loss_db(hz)
    above = level_dbm > sm1009.cut_off_dbm(hz)
    excess_db = np.where(above, level_dbm - b1.frequency_term.db(wanted_hz, hz), -np.inf)
    sight_m = geometry.sight_height_m(paths.ground_km, transmitters.antenna_m[stations])
    kept = (sight_m <= max(0, scene.points.height_m[point])) | (paths.ground_km <= 3)
    kept &= above | (not cut_off_first)
    hz, excess_db = hz[kept].astype(np.int32), excess_db[kept]
    wanted_dbm = scene.wanted_dbuv_m(np.array([point]))[0] - sm1009.input_loss_db(wanted_hz)

    second, third = np.nonzero(hz[:, None] > hz)
    rest_hz = hz[second] - hz[third] - wanted_hz
    worst_db = -np.inf
    for first, stop in enumerate(np.searchsorted(second, np.arange(len(hz)), side="right")):
        offset_hz = np.abs(hz[first] + rest_hz[:stop])
        hit = np.flatnonzero(offset_hz <= 150_000)
        total_db = excess_db[first] + excess_db[second[hit]] + excess_db[third[hit]]
        total_db += 6 * (second[hit] != first) - 3 * b1.offset_corrections.held(
            offset_hz[hit] / 1e3
        )
        worst_db = max(worst_db, total_db.max(initial=-np.inf))
    return worst_db + b1.constant_db(2, wanted_dbm)


def against_all_triples(study: Study, findings, fast_s: float) -> None:
    points = [(found, point) for found in findings for point in range(len(found.points))]
    sample = random.Random(1).sample(points, SAMPLED_POINTS)
    for label, cut_off_first in (("in sight", False), ("in sight and above the cut-off", True)):
        times_s = []
        for found, point in sample:
            scene = Scene(study.job(found.navaid))
            start_s = time.process_time()
            worst_db = all_triples(scene, point, cut_off_first)
            times_s.append(time.process_time() - start_s)
            reported = [m.margin_db for m in found.margins if m.mechanism == "b1"]
            assert worst_db <= max(reported, default=-np.inf) + 1e-6
        total_s = np.mean(times_s) * len(points)
        error = np.std(times_s) / np.mean(times_s) / np.sqrt(len(times_s))
        print(
            f"All triples {label}, from {len(sample)} of {len(points):,} points: "
            f"{total_s:.0f} s ±{error:.0%}, {total_s / fast_s:.0f} times the fast path"
        )


def timed(fm: Path, aero: Path, **options):
    """`assess` with all its files: the result, the CPU time and the megabytes written."""
    with tempfile.TemporaryDirectory() as out:
        start_s = time.process_time()
        result = assess(fm, aero, out=out, most_remedies=10**6, **options)
        cpu_s = time.process_time() - start_s
        return result, cpu_s, sum(path.stat().st_size for path in Path(out).iterdir()) / 1e6


def ratios(label: str, plain, changed, **options):
    """Without remedies too, since they are much of a plain assessment's time."""
    for remedies in (True, False):
        _, plain_s, _ = timed(*plain, remedies=remedies)
        result, changed_s, megabytes = timed(*changed, remedies=remedies, **options)
        print(
            f"{label}, {'with' if remedies else 'without'} remedies: {changed_s:.1f} s against "
            f"{plain_s:.1f} s, {changed_s / plain_s:.2f} times; {megabytes:.1f} MB"
        )
    return result


def band_search(fm: Path, aero: Path, scratch: Path) -> None:
    path = scratch / "proposed.csv"
    path.write_text(PROPOSED, "utf-8")
    ratios("A single proposal", (fm, aero), (fm, aero), proposed=path)
    result = ratios("The band search", (fm, aero), (fm, aero), proposed=path, find_frequency=True)
    stations, navaids = read_fm_list(fm).stations, read_aero_list(aero).stations
    (new,) = read_fm_list(path).stations

    def worst_db(mhz: float, erp_dbw: float) -> float:
        one = replace(new, frequency_hz=round(mhz * 1e6), erp_dbw=erp_dbw, proposed=True)
        _, findings, _ = fast_path([*stations, one], navaids)
        return max(margin.margin_db for found in findings for margin in found.margins)

    # Channels of each mechanism that decides one, and the top of the band.
    deciding = {channel.mechanism: channel for channel in result.channels}.values()
    sample = {*deciding, *random.Random(1).sample(result.channels, SAMPLED_CHANNELS)}
    errors_db = []
    for channel in sample:
        mhz, highest_dbw = channel.frequency_mhz, channel.highest_erp_dbw
        errors_db.append(abs(channel.worst_margin_db - worst_db(mhz, new.erp_dbw)))
        assert highest_dbw is None or worst_db(mhz, highest_dbw) <= 0
        assert (
            highest_dbw == 60
            or worst_db(mhz, -20 if highest_dbw is None else highest_dbw + 0.1) > 0
        )
    print(
        f"On {len(sample)} channels, single proposals differ by at most {max(errors_db):.1g} dB, "
        "are clear at the highest e.r.p. and conflict 0.1 dB above it"
    )


def xplane_lines(aero: Path) -> tuple[list[str], list[list[str]]]:
    lines = aero.read_text("latin-1").splitlines()
    return lines[:3], [
        line.split(maxsplit=8) for line in lines[3:] if line.strip() not in ("", "99")
    ]


def save_xplane(path: Path, head: list[str], rows: list[list[str]]) -> Path:
    path.write_text("\n".join([*head, *map(" ".join, rows), "99\n"]), "utf-8")
    return path


def with_the_world(aero: Path, scratch: Path) -> Path:
    """As many VORs, localizers and other rows as X-Plane's whole list, all far from the UK."""
    (head, rows), rng = xplane_lines(aero), random.Random(1)
    more = []
    for n in range(WORLD_NAVAIDS + WORLD_OTHER_ROWS):
        code, _, _, *rest, ident, name = rng.choice(rows)
        place = f"{rng.uniform(-55, 65):.6f}", f"{(rng.uniform(40, 310) + 180) % 360 - 180:.6f}"
        more.append([code if n < WORLD_NAVAIDS else "12", *place, *rest, f"{ident}{n}", name])
    return save_xplane(scratch / "world.dat", head, rows + more)


def tiled(fm: Path, aero: Path, scratch: Path) -> tuple[Path, Path]:
    with fm.open(encoding="cp1252", newline="") as file:
        header, *stations = csv.reader(file)
    site, longitude = header.index("Site"), header.index("Long")
    with (scratch / "wide.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        for n, row in product(range(10), stations):
            moved = {site: f"{row[site]} {n}", longitude: float(row[longitude]) + WIDTH_DEG * n}
            writer.writerow(moved.get(at, cell) for at, cell in enumerate(row))
    head, rows = xplane_lines(aero)
    wide = [
        [code, latitude, f"{float(east) + WIDTH_DEG * n:.8f}", *rest, f"{ident}{n}", name]
        for n, (code, latitude, east, *rest, ident, name) in product(range(10), rows)
    ]
    return scratch / "wide.csv", save_xplane(scratch / "wide.dat", head, wide)


def search(fm: Path, aero: Path) -> None:
    stations, navaids = read_fm_list(fm).stations, read_aero_list(aero).stations
    study, findings, fast_s = fast_path(stations, navaids)
    print(
        f"The search, {len(stations):,} transmitters, {len(navaids)} navaids: {fast_s:.2f} s of CPU"
    )
    against_all_triples(study, findings, fast_s)


def main() -> None:
    parts = ("command", "search", "band", "world", "area")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=parts, action="append")
    arguments = parser.parse_args()
    chosen = arguments.only or parts
    plain = arguments.folder / "ofcom_TxParamsVHF.csv", arguments.folder / "xplane_nav_uk.dat"
    if "command" in chosen:
        for options in ((), ("--no-remedies",), ("--no-remedies", "--jobs", "2")):
            whole_command(*plain, options)
    if "search" in chosen:
        search(*plain)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if "band" in chosen:
            band_search(*plain, scratch)
        if "world" in chosen:
            ratios("With a world's navaids", plain, (plain[0], with_the_world(plain[1], scratch)))
        if "area" in chosen:
            wide = ratios("Ten times the area", plain, tiled(*plain, scratch))
            print(f"It has {sum(len(found.points) for found in wide.findings):,} test points")


if __name__ == "__main__":
    main()
