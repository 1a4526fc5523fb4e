"""The tutorial's commands, in its order, on the files that `init` writes."""

import json
import re
import shlex
from importlib.metadata import version
from pathlib import Path

from scenarios.command import navbench

DOCS = Path(__file__).resolve().parents[1] / "docs"
BLOCKS = re.findall(r"```(\w*)\n(.*?)```", (DOCS / "tutorial.md").read_text("utf-8"), re.DOTALL)


def follow():
    """What each command printed, by its line in the tutorial."""
    printed = {}
    for kind, block in BLOCKS:
        if kind == "toml":
            with Path("bench.toml").open("a", encoding="utf-8") as bench:
                bench.write(block)
        for line in block.splitlines() if kind == "" else ():
            program, *arguments = shlex.split(line)
            outcome = navbench(*arguments, *["--simulate"] * ("--bench" in arguments))
            assert (program, outcome.status) == ("navbench", 0), f"{line}\n{outcome}"
            printed[line] = outcome.out
    return printed


def test_from_installing_to_a_report_to_sign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = follow()

    def said(start):
        return next(text for line, text in printed.items() if line.startswith(f"navbench {start}"))

    def verdict(name):
        return json.loads(Path(f"runs/{name}/summary.json").read_text("utf-8"))["verdict"]

    assert said("--version") == f"navbench {version('navbench')}\n"
    assert next(block for kind, block in BLOCKS if kind == "text") in said("run icao --out")
    assert [verdict(name) for name in ("practice", "older", "kx165")] == ["pass", "fail", "pass"]
    assert "Failed checks: 0" in said("check")
    assert "FLAG SHOWS" in said("hold")
    # After a change to the template or the drawing, copy the new one into docs/.
    assert Path("wiring.svg").read_text("utf-8") == (DOCS / "wiring.svg").read_text("utf-8")
    report = Path("runs/kx165/report.html").read_text("utf-8")
    assert all(text in report for text in ("KX 165, serial 1234", 'id="wiring"', 'id="signatures"'))


def test_the_files_of_init_pass_check_as_they_stand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    navbench("init")
    outcome = navbench("check", "plan.toml", "--bench", "bench.toml", "--simulate")
    assert (outcome.status, "ok     §4.2.5" in outcome.out) == (0, True), outcome
