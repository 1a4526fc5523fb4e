"""Runs a bench file's commands: for the steps that they do, and for notices."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from harness.config.automation import PLACEHOLDER, PLACEHOLDERS, Command
from harness.config.bench import BenchConfig
from harness.errors import InputError
from harness.journal.background import Background
from instruments.errors import BenchFault
from instruments.quantities import Channel, NavSignal, Programme
from instruments.roles import Action, Operator

LAST_WORDS_BYTES = 300


def due_commands(bench: BenchConfig) -> dict[str, Command]:
    """By their place in the file. A simulated bench moves nothing real, so it has notices only."""
    file = bench.file
    steps = {} if file.simulation else file.commands.given()
    return {f"commands.{name}": command for name, command in steps.items()} | {
        f"notices.{name}": command for name, command in file.notices.given().items()
    }


def require_programs(bench: BenchConfig) -> None:
    """Before any RF, and not at three in the morning."""
    for place, command in due_commands(bench).items():
        _program(bench, place, command)


def _folder(bench: BenchConfig) -> Path:
    return folder if (folder := Path(bench.source).parent).is_dir() else Path()


def _program(bench: BenchConfig, place: str, command: Command) -> str:
    """A name with a folder in it starts from the bench file's; a bare one is sought on the PATH."""
    name = command[0]
    in_folder = os.path.dirname(name)  # noqa: PTH120, since Path drops a leading ./
    found = shutil.which(str(_folder(bench).resolve() / name) if in_folder else name)
    if found is None:
        raise InputError(
            f"{bench.source}: {place}: there is no program {name!r}. Give its path, "
            'or name what runs it, as in ["python", "step.py"].'
        )
    if found.lower().endswith((".bat", ".cmd")):
        raise InputError(
            f"{bench.source}: {place}: Windows would pass {name} and its arguments to a shell. "
            "Use a program, or a Python or PowerShell script."
        )
    return str(Path(found).absolute())


def _wait_for(command: list[str], folder: Path, said: IO[bytes], timeout_s: float) -> int:
    """If it is given up, so is whatever it started: a motor must not move on into a resume."""
    with subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=said,
        stderr=subprocess.STDOUT,
        start_new_session=True,
    ) as process:
        try:
            return process.wait(timeout_s)
        except BaseException:
            with contextlib.suppress(OSError):
                if sys.platform == "win32":
                    subprocess.run(
                        ["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True
                    )
                else:
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            raise


def _run(bench: BenchConfig, place: str, values: Mapping[str, object], timeout_s: float) -> None:
    if not bench.may_run_commands:
        raise BenchFault(f"{place} comes from a journal, and was not allowed to run.")
    command = due_commands(bench)[place]
    arguments = [
        PLACEHOLDER.sub(lambda found: str(values[found[1]]).replace("\0", ""), argument)
        for argument in command[1:]
    ]
    # A file and not a pipe, which something that the command leaves running would hold open.
    with tempfile.TemporaryFile() as said:
        try:
            status = _wait_for(
                [_program(bench, place, command), *arguments], _folder(bench), said, timeout_s
            )
            trouble = f"ended with status {status}" if status else ""
        except subprocess.TimeoutExpired:
            trouble = f"did not end within its timeout_s of {timeout_s:g}"
        except (OSError, ValueError, InputError) as error:
            trouble = f"could not be started ({error})"
        if trouble:
            said.seek(max(0, said.seek(0, os.SEEK_END) - LAST_WORDS_BYTES))
            last = said.read().decode("utf-8", "replace").strip().rpartition("\n")[2]
            raise BenchFault(f"{place} ({command[0]}) {trouble}{f': {last}' * bool(last)}")


def _values(action: Action) -> dict[str, object]:
    kind, _, port = action.target.partition(":")
    match action.value:
        case Channel() as channel:
            return {"service": channel.service.value, "channel": channel.dial_mhz} | _frequency(
                channel.frequency_hz
            )
        case int(frequency_hz):
            return _frequency(frequency_hz)
        case Programme() as programme:
            return {
                "port": port,
                "mode": "stereo" if programme.stereo else "mono",
                "preemphasis_us": programme.preemphasis_us,
                "volts": f"{programme.deviation_khz / 75:.3f}",
            }
        case NavSignal() as wanted:
            return _values(Action(kind, wanted.channel, "")) | {
                "rf": "on",
                "level_dbm": f"{wanted.level_dbm:.1f}",
                "ddm": f"{wanted.ddm:.3f}",
                "bearing_deg": f"{wanted.bearing_deg:.1f}",
            }
        case None:
            return {**dict.fromkeys(PLACEHOLDERS[kind], ""), "rf": "off"}
    return {kind: action.value}


def _frequency(frequency_hz: int) -> dict[str, object]:
    return {"hz": frequency_hz, "mhz": f"{frequency_hz / 1e6:.3f}"}


@dataclass(frozen=True)
class CommandOperator:
    bench: BenchConfig

    def perform(self, actions: Sequence[Action]) -> None:
        for action in actions:
            place = f"commands.{action.target.partition(':')[0]}"
            try:
                _run(self.bench, place, _values(action), self.bench.file.commands.timeout_s)
            except BenchFault as fault:
                raise BenchFault(f"{str(fault).rstrip('.')}. Its step was: {action.text}") from None


def send_notice(bench: BenchConfig, event: str, message: str, folder: Path) -> None:
    """One that fails is reported, and stops nothing."""
    if (place := f"notices.{event}") in due_commands(bench):
        simulated = "SIMULATED " * (bench.file.simulation is not None)
        text = f"{simulated}navbench run {folder.name} {' '.join(message.split())}"
        values = {"event": event, "message": text, "folder": folder.resolve()}
        try:
            _run(bench, place, values, bench.file.notices.timeout_s)
        except BenchFault as fault:
            print(f"Warning: {str(fault)!a}", file=sys.stderr)


@dataclass(frozen=True)
class _Summoned:
    person: Operator
    bench: BenchConfig
    folder: Path
    background: Background

    def perform(self, actions: Sequence[Action]) -> None:
        message = f"needs you: {' '.join(action.text for action in actions)}"
        self.background.post(
            lambda: send_notice(self.bench, "needs_operator", message, self.folder)
        )
        self.person.perform(actions)


@contextlib.contextmanager
def with_notices(bench: BenchConfig, folder: Path, person: Operator) -> Iterator[Operator]:
    """Around a sitting, so that RF is off when its end is told. Yields the operator to call."""
    background = Background()
    event, message = "finished", "has finished."
    try:
        yield _Summoned(person, bench, folder, background)
    except BaseException as error:
        reason = "interrupted" if isinstance(error, KeyboardInterrupt) else str(error)
        event, message = "stopped", f"has stopped: {reason}"
        raise
    finally:
        background.post(lambda: send_notice(bench, event, message, folder))
        background.finish()
