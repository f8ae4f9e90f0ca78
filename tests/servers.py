"""A loopback HTTP server for download tests."""

import functools
import hashlib
import json
import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        path = unquote(urlsplit(self.path).path).lstrip("/")
        self.server.log.append(path)
        script = self.server.faults.get(path)
        fault = script.pop(0) if script else None
        if callable(fault):
            self._reply(*fault(self.headers))
        elif fault is None and Path(self.translate_path(self.path)).is_file():
            self._send_file(path)
        elif fault is None:
            self._reply(404, 0, b"", {})
        elif isinstance(fault, tuple):
            self._reply(fault[0], 0, b"", fault[1])
        elif isinstance(fault, int):
            self._reply(fault, 0, b"", {"Retry-After": "1"} if fault == 429 else {})
        elif fault != "hang up":
            body = Path(self.translate_path(self.path)).read_bytes()
            sent = body[::-1] if fault == "corrupt" else body[: len(body) // 2]
            headers = {"ETag": f'"{hashlib.md5(body).hexdigest()}"'}
            self._reply(200, None if fault == "cut" else len(body), sent, headers)
            if fault == "stall":
                self.server.closing.wait()

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.log.append("POST")
        if script := self.server.faults.get("POST"):
            self._reply(*script.pop(0)(self.headers))
            return
        body = json.dumps(self.server.answer(request["query"], self.headers["Host"])).encode()
        self._reply(200, len(body), body, {})

    def _send_file(self, path):
        """Send a file as S3 does: with its MD5 as the ETag, and from the requested byte."""
        body = Path(self.translate_path(self.path)).read_bytes()
        headers = {"ETag": f'"{hashlib.md5(body).hexdigest()}"'}
        if "Range" not in self.headers:
            self._reply(200, len(body), body, headers)
            return
        start = int(self.headers["Range"].removeprefix("bytes=").removesuffix("-"))
        self.server.log.append(f"{path} from {start}")
        headers["Content-Range"] = f"bytes {start}-{len(body) - 1}/{len(body)}"
        self._reply(206 if start < len(body) else 416, len(body[start:]), body[start:], headers)

    def _reply(self, status, length, body, headers):
        self.send_response_only(status)
        stated = {} if length is None else {"Content-Length": str(length)}
        for name, value in (stated | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        """Requests go to the server's `log`, not to the terminal."""


@contextmanager
def serve(folder, faults=None, log=None, answer=None):
    """Serve `folder` on a free loopback port, and yield its URL.

    Each requested path is added to `log`. `answer(query, host)` is the reply to a GraphQL query.
    `faults` maps a path to the faults of its next requests, in order. A fault is one of these:

    - an HTTP status, or a pair of a status and headers
    - "hang up": no reply
    - "drop": half the body, and then the connection is closed
    - "stall": half the body, and then silence
    - "cut": half the body, with no stated length
    - "corrupt": the body reversed
    - a function from the request's headers to the status, stated length, body and headers of the
      reply. Only this kind also serves for GraphQL queries, whose path is "POST".
    """
    handler = functools.partial(_Handler, directory=str(folder))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.faults = {path: list(script) for path, script in (faults or {}).items()}
        server.log = [] if log is None else log
        server.answer = answer
        server.closing = threading.Event()
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()


def reply(status, body=b"", headers=None):
    """Make a fault that gives this reply to any request."""
    return lambda _: (status, len(body), body, headers or {})


def copy_damaged(source, target):
    """Copy a file with the right size, but with one bit wrong."""
    content = bytearray(source.read_bytes())
    content[len(content) // 2] ^= 1
    target.write_bytes(content)
