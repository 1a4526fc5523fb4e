"""Switches, commands and notices in place of a person."""

import contextlib
import json
import sys
import time
from dataclasses import replace
from unittest import mock

import psutil
import pytest

from harness import BenchFault, InputError, audit_run, resume_run, run_plan
from harness.cli.watch import Terminal
from harness.config.bench import load_bench
from harness.config.plan import load_plan
from harness.runs import runner, station
from harness.runs.commands import CommandOperator
from harness.runs.guard import reserved
from harness.runs.preview import preview
from harness.runs.recorded_bench import recorded_bench
from harness.runs.station import build_rig, choose_receiver, wired
from instruments.quantities import Carrier, Channel, NavSignal, Programme, Service
from instruments.rig import hand_work
from instruments.rig.stimulus import Stimulus
from instruments.roles import Action
from instruments.sim.relays import Relays
from scenarios.command import navbench
from scenarios.files import FEW_POINTS, records, write_bench, write_plan

LOC = Channel(Service.LOC, 108_100_000)
BOX = {"driver": "mini-circuits-rc", "address": "TCPIP0::127.0.0.1::23::SOCKET"}
PATHS = [{"path": "main", "switch": {"a": 1}}, {"path": "a1", "switch": {"a": 2}}]
NOTE_ARGUMENTS = "import json, sys; open('told', 'a').write(json.dumps(sys.argv[1:]) + '\\n')"


def noting(*arguments):
    return [sys.executable, "-c", NOTE_ARGUMENTS, *arguments]


def told(folder):
    path = folder / "told"
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def switched(folder, positions, switch=BOX, **changes):
    changes = {"calibration": None} | changes
    return write_bench(folder, instruments={"switch": switch}, positions=positions, **changes)


def stimulus(channel=LOC, path="main"):
    return Stimulus(channel, NavSignal(channel, -86), (Carrier(100_000_000, -20),), path)


def test_sim_automatic_needs_nobody(tmp_path):
    assert preview(load_plan("sm1140"), load_bench("sim-automatic")).operator_steps == 0
    vor = {"service": "vor", "wanted_mhz": 117.9, "wanted_dbm": [-79], "test": "b2", "fm_mhz": [99]}
    plan = write_plan(tmp_path, [FEW_POINTS[0], FEW_POINTS[-1], vor])
    run = run_plan(plan, bench="sim-automatic", out=tmp_path / "run", report=False)
    assert (run.summary["complete"], run.summary["operator_steps"]) == (True, 0)
    steps = [text for step in records(run.folder, "step") for text in step["actions"]]
    assert "Tune the notches to 117.90 MHz." in steps
    assert audit_run(run.folder) == []
    assert navbench("replay", run.folder).status == 0


def test_a_person_is_called_only_for_what_is_left(tmp_path):
    """One call for each channel of the two, where two more would change the path."""
    points = [{"test": "a1", "fm_mhz": [108.1]}, {"test": "b2", "fm_mhz": [107.5]}]
    points += [
        each | {"wanted_mhz": 110.1} for each in (points[0] | {"fm_mhz": [110.1]}, points[1])
    ]
    plan = load_plan(write_plan(tmp_path, points))
    assert preview(plan, load_bench("sim")).operator_steps == 4 + 2 * 2  # a survey of each path
    laid_out = preview(plan, load_bench(switched(tmp_path, PATHS)))
    assert (laid_out.operator_steps, laid_out.least_operator_steps) == (2 + 4, 2 + 4)
    asked = [text for stage in laid_out.schedule_record() for text in stage["new_actions"]]
    assert not any("path" in text for text in asked)


RELAY_BENCHES = {
    "box": (BOX, "switch", [{"a": 1}, {"a": 2}], [{"b": 1}, {"b": 2}]),
    "11713": (
        {"driver": "11713", "address": "GPIB0::29::INSTR"},
        *("switch", [{"109": 0}, {"109": 1}], [{"101": 1}, {"102": 1}]),
    ),
    "34970a": (
        {"driver": "34970a", "address": "GPIB0::29::INSTR"},
        *("switch", [{"311": 1}, {"312": 1}], [{"221": 1}, {"223": 1}]),
    ),
    "cards of the output": (None, "output", [{"211": 1}, {"212": 1}], [{"221": 1}, {"223": 1}]),
}


@pytest.mark.parametrize("kind", RELAY_BENCHES)
def test_switches_move_with_rf_off_and_again_after_losing_power(tmp_path, kind):
    switch, port, paths, notches = RELAY_BENCHES[kind]
    positions = [
        {"path": name, port: each} for name, each in zip(("main", "a1"), paths, strict=True)
    ]
    positions += [
        {"notch_mhz": mhz, port: each} for mhz, each in zip((108.1, 110.1), notches, strict=True)
    ]
    bench = load_bench(switched(tmp_path, positions, switch))
    other = Channel(Service.LOC, 110_100_000)
    with wired(bench, choose_receiver(bench, None), 0, None) as wiring:
        faults, world = [], wiring.world
        rig = build_rig(bench, wiring, faults.append)
        rig.connect()
        for channel, path in ((LOC, "main"), (LOC, "a1"), (LOC, "main"), (other, "main")):
            rig.measure(stimulus(channel, path), 1, 20, 0.05)
            assert (world.path, world.notch_hz) == (path, channel.frequency_hz)
        assert (world.relays.hot_throws, faults) == (0, [])
        wiring.links[port].device.twin.power_on()
        assert world.notch_hz != other.frequency_hz
        rig.measure(stimulus(other), 1, 20, 0.05)
        assert (world.notch_hz, len(faults), world.relays.hot_throws) == (other.frequency_hz, 1, 1)
        assert world.last_sampled.carriers[0].level_dbm == pytest.approx(-20, abs=0.1)


def test_a_position_that_holds_the_wrong_notch_fails_its_proof(tmp_path, monkeypatch):
    def bank(*channels_mhz):
        return [{"notch_mhz": mhz, "switch": {"b": n}} for n, mhz in enumerate(channels_mhz, 1)]

    as_wired = load_bench(switched(tmp_path, bank(108.1, 111.9))).file.positions
    monkeypatch.setattr(station, "Relays", lambda positions: Relays(as_wired))
    bench, b2 = switched(tmp_path, bank(108.1, 110.1)), FEW_POINTS[-1]
    plan = write_plan(tmp_path, [b2, b2 | {"wanted_mhz": 110.1}])
    with pytest.raises(BenchFault, match="proof still fails"):
        run_plan(plan, bench=bench, out=tmp_path / "run", report=False)
    assert [each["point_id"][:12] for each in records(tmp_path / "run", "result")] == [
        "loc_b2_108.1"
    ]
    assert navbench("check", plan, "--bench", bench, "--out", tmp_path / "check").status == 1


def test_a_channel_with_no_fixed_notch_is_refused_or_goes_to_the_tunable_one(tmp_path):
    fixed = [{"notch_mhz": 110.1, "switch": {"b": 1}}]
    plan = load_plan(write_plan(tmp_path, FEW_POINTS[-1:]))
    with pytest.raises(InputError, match=r"no notch_mhz = 108\.1"):
        preview(plan, load_bench(switched(tmp_path, fixed)))
    bench = load_bench(switched(tmp_path, [*fixed, {"notch_mhz": "other", "switch": {"b": 2}}]))
    (stage,) = preview(plan, bench).schedule_record()
    assert "Tune the notches to 108.10 MHz." in stage["new_actions"]


def test_each_position_is_calibrated_as_the_receiver_would_see_it(tmp_path):
    loads = [
        {"load": "receiver", "switch": {"c": 1}},
        {"load": "analyser", "switch": {"c": 2, "d": 1}},
        {"load": "power_meter", "switch": {"c": 2, "d": 2}, "extra_loss_db": 3},
    ]
    notches = [{"notch_mhz": 108.1, "switch": {"b": 1}}, {"notch_mhz": 110.1, "switch": {"b": 2}}]
    b2 = FEW_POINTS[-1]
    plan = write_plan(tmp_path, [FEW_POINTS[0], b2, b2 | {"wanted_mhz": 110.1}])
    bench = switched(tmp_path, [*PATHS, *loads, *notches])
    assert navbench("calibrate", plan, "--bench", bench, "--out", tmp_path / "c.toml").status == 0
    bench = switched(tmp_path, [*PATHS, *loads, *notches], calibration={"file": "c.toml"})
    curves = {(each.path, each.notch_mhz): each for each in load_bench(bench).calibration.curves}
    assert curves.keys() >= {("a1", None), ("f1", 108.1), ("f1", 110.1)}
    assert curves["f1", 110.1].gain_db[0] == pytest.approx(30 - 16 - 1.5, abs=0.1)


@pytest.mark.parametrize(
    ("positions", "said"),
    [
        (PATHS[:1], 'no path = "a1"'),
        ([PATHS[0], {"path": "a1", "switch": {"a": 1}}], "differ in no relay"),
        ([PATHS[0], {"path": "a1", "switch": {"a": 3}}], "takes 1 to 2, not 3"),
        ([PATHS[0], {"path": "a1", "switch": {"e": 2}}], "no relay 'e'"),
        ([PATHS[0], {"path": "a1", "switch2": {"a": 2}}], "instruments.switch2 is missing"),
        ([*PATHS, {"notch_mhz": 108.1, "switch": {"a": 1}}], "both use switch.a"),
        ([*PATHS, {"load": "receiver", "switch": {"b": 1}}], 'no load = "analyser"'),
        ([*PATHS, {"notch_mhz": 108.1e6, "switch": {"b": 1}}], "between 80 and 140"),
        ([*PATHS, {"switch": {"b": 1}}], "exactly one of"),
        ([], "uses instruments.switch"),
    ],
)
def test_positions_that_cannot_work_are_refused(tmp_path, positions, said):
    with pytest.raises(InputError, match=said):
        load_bench(switched(tmp_path, positions))


def real_bench(folder, **changes):
    return load_bench(write_bench(folder, simulation=None, calibration=None, **changes))


def test_a_command_gets_its_values_as_arguments_and_no_shell_reads_them(tmp_path):
    commands = {
        "notches": noting("{mhz}", "--hz={hz}", "$HOME; *", '{"a": 1}'),
        "receiver": noting("{service}", "{mhz}"),
        "programme": noting("{port}", "{mode}", "{preemphasis_us}", "{volts}"),
        "nav": noting("{rf}", "{level_dbm}", "{ddm}"),
        "path": noting("{path}"),
    }
    CommandOperator(real_bench(tmp_path, commands=commands)).perform(
        [
            hand_work.tune_notches(108_150_000),
            hand_work.tune_receiver(LOC),
            hand_work.supply_programme("f2", Programme(stereo=False)),
            hand_work.set_nav(NavSignal(LOC, -57, 0.093)),
            hand_work.set_nav(None),
            hand_work.connect_path("a1"),
        ]
    )
    assert told(tmp_path) == [
        ["108.150", "--hz=108150000", "$HOME; *", '{"a": 1}'],
        ["loc", "108.100"],
        ["f2", "mono", "50", "0.427"],
        ["on", "-57.0", "0.093"],
        ["off", "", ""],
        ["a1"],
    ]


@pytest.mark.parametrize(
    ("code", "timeout_s", "said"),
    [
        ("raise SystemExit('the motor stalled')", 60, "status 1: the motor stalled"),
        ("import time; time.sleep(60)", 0.1, "did not end within"),
    ],
)
def test_a_command_that_fails_is_a_fault_that_names_its_step(tmp_path, code, timeout_s, said):
    commands = {"notches": [sys.executable, "-c", code], "timeout_s": timeout_s}
    with pytest.raises(BenchFault, match=f"commands.notches.*{said}.*Tune the notches"):
        CommandOperator(real_bench(tmp_path, commands=commands)).perform(
            [hand_work.tune_notches(108_100_000)]
        )


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("notch.exe {mhz}", "must be a list"),
        (["notch", "{frequency}"], r"use \{mhz\}, \{hz\}"),
        (["{mhz}"], "name of a program"),
        (["./no-such-program"], "there is no program"),
        (["./tune.bat"], "to a shell"),
    ],
)
def test_a_command_that_cannot_run_is_refused_before_any_rf(tmp_path, command, said):
    (tmp_path / "tune.bat").touch(0o755)
    with (
        pytest.raises(InputError, match=said),
        reserved(real_bench(tmp_path, commands={"notches": command})),
    ):
        pass


def test_only_a_person_mends(tmp_path):
    bench = load_bench("sim-automatic")
    with wired(bench, choose_receiver(bench, None), 0, None) as wiring:
        asked = []
        person = type("Person", (), {"perform": staticmethod(asked.extend)})
        rig = build_rig(bench, replace(wiring, operator=person))
        rig.connect()
        rig.arrange([Action("mend", "f1", "Mend it."), *rig.hand_work(stimulus())])
    assert [action.target for action in asked] == ["mend"]


def test_notices_and_the_say_that_a_journals_commands_need(tmp_path):
    notices = dict.fromkeys(
        ("needs_operator", "stopped", "finished"), noting("{event}", "{message}")
    )
    bench = write_bench(
        tmp_path,
        notices=notices,
        commands={"notches": noting("a simulated bench moves nothing")},
        simulation={"disk_full_after_bytes": 3000},
    )
    folder = tmp_path / "run"
    stopped = navbench(
        "run", write_plan(tmp_path, FEW_POINTS[-1:]), "--bench", bench, "--out", folder
    )
    assert f"navbench resume {folder} --allow-commands" in stopped.err
    (_, call), *_, (event, why) = before = told(tmp_path)
    assert call.startswith("SIMULATED navbench run run needs you: Connect")
    assert "notches to" not in call
    assert (event, "Free some space" in why) == ("stopped", True)

    write_bench(tmp_path, notices=notices)
    assert "other steps have commands" in navbench("resume", folder, "--bench", bench).err
    write_bench(tmp_path, notices=notices, commands={"notches": noting("mended")})
    refused = navbench("resume", folder)
    assert (refused.status, "notices.finished" in refused.err) == (2, True)
    with pytest.raises(InputError, match="--allow-commands"):
        resume_run(folder)
    for command in ("replay", "off"):
        assert navbench(command, folder).status == 0
    assert not recorded_bench(folder).may_run_commands
    assert told(tmp_path) == before

    assert resume_run(folder, allow_commands=True, report=False).summary["complete"]
    assert told(tmp_path)[-1] == ["finished", "SIMULATED navbench run run has finished."]
    assert all(len(each) == 2 for each in told(tmp_path))


def test_a_notice_that_fails_stops_nothing(tmp_path, capsys):
    bench = write_bench(tmp_path, notices={"needs_operator": [sys.executable, "-c", "1 / 0"]})
    plan = write_plan(tmp_path, FEW_POINTS[-1:])
    assert run_plan(plan, bench=bench, out=tmp_path / "run", report=False).summary["complete"]
    assert "notices.needs_operator" in capsys.readouterr().err


def test_the_operator_is_sent_away_only_once_the_calls_of_a_proof_are_over(tmp_path, capsys):
    laid_out = preview(load_plan(write_plan(tmp_path, FEW_POINTS[-1:])), load_bench("sim"))

    class Watched(Terminal):
        def notice(self, run, record):
            if record["type"] == "call":  # a simulated bench has its own operator
                with mock.patch("builtins.input"):
                    self.perform([])
            super().notice(run, record)

    model = choose_receiver(laid_out.bench, None)
    runner.start(tmp_path / "run", laid_out, model, "x", 0, None, Watched())
    before, _, after = capsys.readouterr().err.partition("That was the last call.")
    assert (before.count("needs you"), "needs you" in after, bool(after)) == (3, False, True)


def test_a_command_that_is_given_up_takes_its_children_with_it(tmp_path):
    motor = "subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(600)'])"
    code = f"import subprocess, sys; child = {motor}; "
    code += "open('pid', 'w').write(str(child.pid)); child.wait()"
    commands = {"notches": [sys.executable, "-c", code], "timeout_s": 3}
    with pytest.raises(BenchFault, match="did not end within"):
        CommandOperator(real_bench(tmp_path, commands=commands)).perform(
            [hand_work.tune_notches(108_100_000)]
        )
    with contextlib.suppress(psutil.NoSuchProcess):
        motor = psutil.Process(int((tmp_path / "pid").read_text("ascii")))
        time.sleep(0.5)
        assert motor.status() == psutil.STATUS_ZOMBIE
