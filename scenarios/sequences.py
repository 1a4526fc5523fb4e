"""A whole story, drawn at random: a receiver, a plan, a bench, a mishap, a break and a resume."""

import contextlib
import json
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
import tomli_w

import harness
from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.config.receiver import load_receiver
from harness.runs import runner
from harness.runs.preview import preview
from harness.runs.sitting import Observer
from scenarios.files import write_bench
from scenarios.flaws import B1_CHANNELS_MHZ, B2_CHANNELS_MHZ, random_flaw, sound_receiver
from scenarios.gbas_com import with_a_spur
from scenarios.mishaps import random_mishap

MOST_RESUMES = 3


@dataclass(frozen=True)
class Ending:
    """`verdicts` has that of each sitting, or `refused`. `passable` says that the plan and the
    bench allow a pass.
    """

    verdicts: list
    passable: bool
    about: str


class _Break(Observer):
    """Ctrl-C after so many results, or else just before the next proof."""

    def __init__(self, results, before_a_proof):
        self._results, self._kind = results, "proving" if before_a_proof else "result"

    def notice(self, run, record):
        self._results -= record["type"] == "result"
        if self._results <= 0 and record["type"] == self._kind:
            raise KeyboardInterrupt


def _receiver(seed, rng, flawed):
    """The receiver, the service that its flaw is in, and the flaw in words."""
    if (service := {0: "gbas", 1: "com"}.get(seed % 25)) is not None:
        if not flawed:
            return load_receiver("icao-1998"), service, "sound"
        return with_a_spur(service, seed, rng.uniform(3, 15))[0], service, "spur"
    flaw = random_flaw(seed)
    is_loc = flaw.wanted_mhz in (*B1_CHANNELS_MHZ["loc"], *B2_CHANNELS_MHZ["loc"])
    receiver = replace(sound_receiver(seed), flaw=flaw if flawed else None)
    about = f"{flaw.kind} on {flaw.wanted_mhz} MHz, {flaw.about}" if flawed else "sound"
    return receiver, "loc" if is_loc else "vor", about


def _plan(rng, service):
    """The plan's keys, the options, and whether they ask for all that a pass needs."""
    keys = {"services": [service], "matrix": False, "limit_checks": True}
    options = {"search": "staircase"} if rng.random() < 0.15 else {}
    if service in ("loc", "vor"):
        keys["criterion"] = str(rng.choice(["two-sigma", "two-sigma", "7.5ua", "do-196"]))
        keys["preemphasis_us"] = 75 if rng.random() < 0.1 else 50
        keys["proof_interval_s"] = float(rng.choice([1200, 1200, 120, 14_400]))
        if rng.random() < 0.2:  # with thresholds beside the checks
            reference_dbm = {"loc": -86, "vor": -79}[service]
            keys |= {"matrix": True, "tests": ["b1", "b2"], "flag_checks": False}
            keys[service] = {"wanted_dbm": [reference_dbm]}
    elif service == "com" and rng.random() < 0.4:
        return keys, options | {"wanted_dbm": [-75.0]}, False
    narrowings = [
        ({"max_dbm": 10}, {}),
        ({}, {"tests": ["b1"]}),
        ({}, {"tests": ["b2"]}),
        ({"services": [service, "gbas" if service == "com" else "com"]}, {}),
    ]
    if rng.random() < 0.12:
        more_keys, more_options = narrowings[rng.integers(len(narrowings))]
        return keys | more_keys, options | more_options, False
    return keys, options, True


def _bench(rng, service):
    """A built-in bench, changes to it, and whether it can still give a pass."""
    base = str(rng.choice(["sim", "sim", "sim-arinc", "sim-modern"]))
    base = base if service in ("loc", "vor") else f"sim-{service}"
    chances = {"analyser": 0.3, "power_meter": 0.2, "f3": 0.3, "f2": 0.03}
    lacking = {port for port, chance in chances.items() if rng.random() < chance}
    lacking |= {"f3"} if "f2" in lacking else set()
    changes = {
        "instruments": dict.fromkeys(lacking),
        "rig": dict.fromkeys(lacking & {"f2", "f3"}),
        "simulation": {"calibrated": bool(rng.random() > 0.04)},
    }
    has_meter = not lacking >= {"analyser", "power_meter"}
    return base, changes, has_meter and "f2" not in lacking and changes["simulation"]["calibrated"]


def _mishaps(rng, base):
    """One of any kind, a large loss that only a later proof can see, or losses within tolerance."""
    kind, at_s = rng.integers(4), float(rng.uniform(150, 3000))
    if kind == 0:
        return [{"kind": "loss", "where": "f1", "size": float(rng.uniform(10, 40)), "at_s": at_s}]
    if kind == 1:
        signs = {"f1": 1, "f2": 1, "nav": -1}
        return [
            {"kind": "loss", "where": path, "size": sign * float(rng.uniform(0, 1.45))}
            for path, sign in signs.items()
        ]
    mishap = random_mishap(rng, 3000)
    has_no_leads = mishap.kind == "hum" and base == "sim-arinc"
    return [] if has_no_leads else [mishap.model_dump(exclude_none=True)]


def play(seed, home, flawed):
    """Run, stop, and resume to the end. The operator mends the bench at most breaks."""
    rng = np.random.default_rng([seed, 19])
    receiver, service, about = _receiver(seed, rng, flawed)
    keys, options, asks_all = _plan(rng, service)
    base, changes, is_equipped = _bench(rng, service)
    mishaps = _mishaps(rng, base)
    about = f"{about}; {service}, {keys}, {options}; {base}, {changes}; {json.dumps(mishaps)}"

    def bench_file(mishaps):
        simulation = changes["simulation"] | {"mishaps": mishaps}
        return write_bench(home, base, **changes | {"simulation": simulation})

    (home / "plan.toml").write_text(tomli_w.dumps(keys), "utf-8")
    folder, verdicts = home / "run", []
    try:
        laid_out = preview(
            load_plan(home / "plan.toml", **options), load_bench(bench_file(mishaps))
        )
    except harness.InputError:
        return Ending(["refused"], False, about)
    observer = _Break(rng.integers(1, len(laid_out.plan.everything)), rng.random() < 0.6)
    for sitting in range(1 + MOST_RESUMES):
        with (
            contextlib.suppress(KeyboardInterrupt, harness.BenchFault),
            mock.patch("harness.runs.runner.receiver_from", return_value=receiver),
        ):
            if sitting:
                runner.resume(folder, bench_file(mishaps))
            else:
                runner.start(folder, laid_out, receiver, receiver.name, seed, None, observer)
        summary = harness.load_run(folder).summary
        verdicts.append(summary["verdict"])
        if summary["complete"]:
            break
        mishaps = mishaps if sitting == 0 and rng.random() < 0.25 else []
    return Ending(verdicts, asks_all and is_equipped, about)
