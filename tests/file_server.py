"""A stand-in for PhysioNet on loopback, which can break its connections."""

import contextlib
import math
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class FileServer(ThreadingHTTPServer):
    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.root = root
        self.requests = []  # paths
        self.fails_from = {}  # path: the byte at which its connection breaks
        self.failures_left = math.inf
        self.statuses = {}  # path: the error that it gives


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.lstrip("/")
        server.requests.append(name)
        if name in server.statuses or not (server.root / name).is_file():
            return self.send_error(server.statuses.get(name, 404))
        data = (server.root / name).read_bytes()
        self.send_response(200)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        if name in server.fails_from and server.failures_left:
            server.failures_left -= 1
            data = data[: server.fails_from[name]]
        with contextlib.suppress(ConnectionError):
            self.wfile.write(data)
        return None

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(root, monkeypatch):
    root.mkdir(exist_ok=True)
    with FileServer(root) as server:
        monkeypatch.setenv("VIGIL_PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr("edge.sources.download.RETRY_PAUSES_S", (0, 0))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
