"""Serves one run's live page on loopback. No path of a request ever names a file."""

import json
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs

from harness.errors import InputError
from harness.reports.live import LiveRun

LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Content-Security-Policy": "frame-ancestors 'none'",
}


class LiveServer(socketserver.ThreadingTCPServer):
    daemon_threads = True
    # On Windows, reusing an address means sharing it with whoever has it.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, live: LiveRun, port: int = 0) -> None:
        self.live = live
        try:
            super().__init__((LOOPBACK, port), _Handler)
        except OSError as error:
            raise InputError(
                f"--port {port}: cannot listen there ({error.strerror}). "
                "Choose another, or leave it out for a free one."
            ) from None

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.server_address[1]}/"


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    timeout = 30

    def handle(self) -> None:
        try:
            super().handle()
        except ConnectionError:
            self.close_connection = True  # a tab was closed

    def do_GET(self) -> None:
        # Another site can point its own name at loopback. Any port will do, for an SSH tunnel.
        host = self.headers.get("Host", "").lower().partition(":")[0]
        if host not in (LOOPBACK, "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN, explain=f"Open {self.server.url}")
            return
        live = self.server.live
        path, _, query = self.path.partition("?")
        if path == "/":
            self._send("text/html", live.page())
        elif path == "/state":
            self._send("application/json", json.dumps(live.state()))
        elif path == "/results":
            self._send("text/html", live.results())
        elif path == "/point" and (point := live.point(parse_qs(query).get("id", [""])[0])):
            self._send("application/json", json.dumps(point))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _send(self, kind: str, text: str) -> None:
        body = text.encode("utf-8")
        self.send_response(HTTPStatus.OK)
        sized = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | sized).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Log nothing, since the page polls every second and would fill the terminal."""
