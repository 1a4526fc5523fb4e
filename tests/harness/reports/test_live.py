import contextlib
import http.client
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from harness.reports.live import LiveRun
from harness.reports.server import LiveServer
from harness.reports.text.words import Words
from scenarios.command import navbench
from tests.browser import open_page
from tests.harness.reports.runs import HOSTILE_NAME, copy_run, journal_lines

AT_FIRST_CALL = 4  # header, sitting, connected, call


def append(folder, *lines):
    with (folder / "journal.jsonl").open("ab") as file:
        file.writelines(lines)


@contextlib.contextmanager
def serving(folder):
    with LiveServer(LiveRun(folder, Words())) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def ask(server, path, method="GET", host=None):
    with contextlib.closing(http.client.HTTPConnection(*server.server_address)) as connection:
        connection.request(method, path, headers={} if host is None else {"Host": host})
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def test_the_page_follows_a_run(failing, tmp_path):
    lines = journal_lines(failing)
    with (
        serving(copy_run(failing, tmp_path, AT_FIRST_CALL)) as server,
        open_page(server.url) as page,
    ):
        page.locator(".waiting", has_text="Tune the notches to 108.10 MHz").wait_for()
        assert page.locator("#receiver").inner_text() == HOSTILE_NAME
        append(tmp_path, *lines[AT_FIRST_CALL:40])
        page.locator(".running").wait_for()
        page.locator("#latest .trace").wait_for()
        assert "min" in page.locator("#left").inner_text()
        append(tmp_path, *lines[40:])
        page.locator(".finished").wait_for()
        page.locator("#verdict.fail").wait_for()
        page.locator("#cautions", has_not_text="UNFINISHED").wait_for()
        assert page.locator("#plots figure").count() == 4
        page.locator("td.level[data-point]").first.click()
        page.locator("dialog .trace").wait_for()


def test_only_the_runs_page_and_data_are_served(rig_limited, tmp_path):
    copy_run(rig_limited, tmp_path)
    (tmp_path / "notes.txt").write_text("private")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with serving(tmp_path) as server:
        assert server.server_address[0] == "127.0.0.1"
        assert ask(server, "/point?id=vor_b2_112.0_-79dBm_107.9_cw")[0] == 200
        assert ask(server, "/", host="localhost:8000")[0] == 200
        for path in (
            "/notes.txt",
            "/journal.jsonl",
            "/../notes.txt",
            "/point?id=notes.txt",
            "/point",
        ):
            assert ask(server, path)[0] == 404
        for host in ("example.org", "localhost.example.org", ""):
            assert ask(server, "/state", host=host)[0] == 403
        assert ask(server, "/state", method="POST")[0] == 501
        busy = navbench("view", tmp_path, "--port", server.server_address[1])
        assert (busy.status, "cannot listen" in busy.err) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_folder_with_no_run_is_refused(tmp_path):
    done = navbench("view", tmp_path)
    assert (done.status, "Name the folder of a run" in done.err) == (2, True)


def test_silence_is_shown_but_a_waiting_operator_is_not_silence(rig_limited, tmp_path):
    now_s = [time.time() + 3600]
    live = LiveRun(copy_run(rig_limited, tmp_path, AT_FIRST_CALL), Words(), lambda: now_s[0])
    assert live.state()["status"] == "waiting"
    append(tmp_path, *journal_lines(rig_limited)[AT_FIRST_CALL:20])
    assert live.state()["status"] == "running"
    now_s[0] += 600
    assert live.state()["status"] == "silent"
    assert "Nothing has been written for 10 min" in live.state()["html"]


def test_a_stop_gives_its_reason_and_any_rf_left_on(rig_limited, tmp_path):
    live = LiveRun(copy_run(rig_limited, tmp_path, 20), Words())
    off = {"confirmed": [], "unconfirmed": [], "failed": {"f2": "no answer"}}
    stop = {"type": "stop", "time": "", "reason": "f2 <timed> out", "rf_off": off, "bench_s": 9}
    append(tmp_path, json.dumps(stop).encode() + b"\n")
    state = live.state()
    assert state["status"] == "stopped"
    assert "f2 &lt;timed&gt; out" in state["html"]
    assert "RF MAY STILL BE ON: f2" in state["html"]


def test_half_a_line_is_awaited_and_damage_stays_shown(rig_limited, tmp_path):
    lines = journal_lines(rig_limited)
    live = LiveRun(copy_run(rig_limited, tmp_path, 20), Words())
    for part in (lines[20][:30], lines[20][30:]):
        append(tmp_path, part)
        assert live.state()["status"] == "running"
    for more in (b'{"type": "dwell"}\n', lines[21], b""):
        append(tmp_path, more)
        assert live.state()["status"] == "damaged"


def test_a_new_run_in_the_same_folder_is_followed(rig_limited, failing, tmp_path):
    live = LiveRun(copy_run(rig_limited, tmp_path, 20), Words())
    (tmp_path / "journal.jsonl").unlink()
    assert live.state()["status"] == "damaged"
    copy_run(failing, tmp_path)
    assert live.state()["status"] == "finished"
    assert "FLAG HIDDEN" in live.results()


def test_several_readers_see_each_record_once(rig_limited, tmp_path):
    readers = 4
    live = LiveRun(copy_run(rig_limited, tmp_path, 1), Words())
    with ThreadPoolExecutor(readers) as pool:
        for line in journal_lines(rig_limited)[1:]:
            append(tmp_path, line)
            states = [pool.submit(live.state) for _ in range(readers)]
            assert "damaged" not in {state.result()["status"] for state in states}
    assert "13 of 13 points" in live.state()["html"]
    assert live.results() == LiveRun(rig_limited, Words()).results()
