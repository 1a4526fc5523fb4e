"""One sitting at the bench: from connecting to RF off, with everything journalled."""

import contextlib
import datetime
import itertools
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

from harness.config.bench import BenchConfig
from harness.errors import InputError
from harness.journal.codec import record_of
from harness.journal.file import JournalWriter, Record, StorageFault
from harness.journal.notes import with_notes
from harness.journal.revision import REVISION
from harness.journal.run import RunRecord
from harness.runs.guard import rf_off_on_exit
from harness.runs.station import Wiring, build_rig
from instruments.errors import BenchFault
from instruments.notes import Note
from instruments.rig.rig import Rig
from instruments.rig.sources import OffReport
from instruments.roles import Action
from instruments.transport.traffic import Recorder
from procedures.measure.campaign import Campaign
from procedures.measure.context import Context
from procedures.measure.schedule import schedule
from procedures.proofs.prover import Prover


class Observer:
    """Hears of each record once the journal has it."""

    def notice(self, run: RunRecord, record: Record) -> None:
        pass

    def rf_off(self, report: OffReport) -> None:
        pass


def now_text() -> str:
    return datetime.datetime.now().astimezone().isoformat(timespec="seconds")


def _sentence(error: BaseException) -> str:
    """The error's `Note`, if it has one, so that the journal keeps its code."""
    return error.args[0] if error.args and isinstance(error.args[0], Note) else str(error)


def traffic_path(folder: Path, sitting: int) -> Path:
    return folder / "traffic" / f"sitting-{sitting:03d}.jsonl.gz"


def conduct(run: RunRecord, rig: Rig, journal: Callable[[Record], None]) -> None:
    """Measure what the run still lacks. `journal` must store each record and give it to `run`."""
    context = Context(
        rig, run.method, run, lambda event: journal(record_of(event)), run.uncertainty_db
    )
    stages = schedule(list(run.points.values()), rig.hand_work)
    Campaign(stages, context, Prover(rig, context)).run()


class Sitting:
    def __init__(
        self, folder: Path, run: RunRecord, bench: BenchConfig, wiring: Wiring, observer: Observer
    ) -> None:
        self._folder = folder
        self._run = run
        self._bench = bench
        self._wiring = wiring
        self._observer = observer
        self._origin_s = wiring.clock.now_s() - run.bench_s
        numbers = itertools.count(len(run.events_of("sitting")) + 1)
        self._number = next(n for n in numbers if not os.path.lexists(traffic_path(folder, n)))
        self._traffic_path = traffic_path(folder, self._number)
        self._off: OffReport | None = None

    def work(self, new_baseline: bool = False) -> None:
        simulation = self._bench.file.simulation
        room_bytes = simulation.disk_full_after_bytes if simulation else None
        self._journal = JournalWriter(self._folder, room_bytes, in_background=not simulation)
        self._recorder: Recorder | None = None
        reason = "finished"
        try:
            self._emit(
                {
                    "type": "sitting",
                    "time": now_text(),
                    "version": version("navbench"),
                    "revision": REVISION,
                    "traffic": self._number,
                    "new_baseline": new_baseline,
                    "addresses": {spec.port: spec.address for spec in self._bench.specs},
                    "adapters": {
                        spec.port: spec.adapter for spec in self._bench.specs if spec.adapter
                    },
                }
            )
            self._measure()
        except BaseException as error:
            reason = "interrupted" if isinstance(error, KeyboardInterrupt) else _sentence(error)
            raise
        finally:
            self._close(reason)

    def perform(self, actions: Sequence[Action]) -> None:
        """Stands between the rig and the operator, to journal each call."""
        self._emit({"type": "call", "time": now_text(), "actions": [a.text for a in actions]})
        self._wiring.operator.perform(actions)
        self._emit({"type": "answer", "took_s": round(self._bench_s() - self._run.bench_s, 2)})

    def _measure(self) -> None:
        try:
            self._recorder = recorder = Recorder(self._journal.beside(self._traffic_path))
        except OSError as error:
            raise StorageFault(self._traffic_path, error) from None
        wiring = replace(
            self._wiring,
            links={port: recorder.link(port, link) for port, link in self._wiring.links.items()},
            clock=recorder.clock(self._wiring.clock),
            operator=self,
        )
        rig = build_rig(
            self._bench,
            wiring,
            lambda fault: self._emit({"type": "fault", "message": str(fault)}),
            lambda done: self._emit({"type": "step", "actions": [each.text for each in done]}),
        )
        with rf_off_on_exit(rig, self._note_off):
            identities = rig.connect(with_meters=True)
            self._refuse_other_instruments(identities)
            self._emit({"type": "connected", "identities": identities})
            conduct(self._run, rig, self._emit)

    def _refuse_other_instruments(self, identities: dict[str, str]) -> None:
        for port, before in self._run.identities.items():
            if identities[port] != before:
                raise InputError(
                    f"{self._folder}: instruments.{port} was {before!r} and is now "
                    f"{identities[port]!r}. Put it back, or start a new run."
                )

    def _note_off(self, report: OffReport) -> None:
        self._off = report
        self._observer.rf_off(report)

    def _bench_s(self) -> float:
        return round(self._wiring.clock.now_s() - self._origin_s, 2)

    def _emit(self, record: Record) -> None:
        record = with_notes(record | {"bench_s": self._bench_s()})
        if self._recorder:
            self._recorder.flush()  # first, so that the traffic covers all of the journal
        # A record that is not synced goes to disk with the next dwell, and could be made again.
        self._journal.append(record, sync=record["type"] not in ("begin", "answer", "looks"))
        self._run.absorb(record)
        self._observer.notice(self._run, record)

    def _close(self, reason: str) -> None:
        """A full disk must not hide why the sitting ended."""
        stop = {"type": "stop", "time": now_text(), "reason": reason}
        with contextlib.suppress(BenchFault, OSError):
            self._emit(stop | {"rf_off": vars(self._off) if self._off else None})
        with contextlib.suppress(BenchFault):
            if self._recorder:
                self._recorder.close()
        self._journal.close()
        if reason == "finished" and self._off and self._off.failed:
            raise BenchFault(f"Every point is measured, but RF may still be on. {self._off}")
