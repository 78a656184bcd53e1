"""A stand-in for SNAP's site, on loopback."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Site(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {}
        self.faults = []  # One for each coming request: a status, "cut" or "silence".
        self.encoding = None  # If set, the files are already in it, and no length is sent.
        self.requests = []  # (path, Authorization header)
        self.closing = threading.Event()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        site = self.server
        site.requests.append((self.path, self.headers["Authorization"]))
        fault = site.faults.pop(0) if site.faults else None
        content = site.files.get(self.path.partition("?")[0])
        if fault == "silence":
            site.closing.wait()
        elif isinstance(fault, int) or content is None:
            self.send_error(fault or 404)
        else:
            self.send_response(200)
            if site.encoding:
                self.send_header("Content-Encoding", site.encoding)
            else:
                self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content[: len(content) // 2] if fault == "cut" else content)

    def log_message(self, *details):
        pass


@contextmanager
def serving():
    with Site() as site:
        threading.Thread(target=site.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield site
        finally:
            site.closing.set()
            site.shutdown()
