"""A stand-in for PhysioNet on loopback, which can break its connections."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class FileServer(ThreadingHTTPServer):
    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.root = root
        self.requests = []  # (path, first byte)
        self.takes_ranges = True
        self.cut_after = None  # bytes in each answer
        self.fails_from = {}  # path: the byte from which it has only errors to give
        self.gate = None  # an event that the second half of each signal file waits for


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.lstrip("/")
        first = int(self.headers.get("Range", "bytes=0-")[6:-1]) if server.takes_ranges else 0
        server.requests.append((name, first))
        if not (server.root / name).is_file():
            return self.send_error(404)
        data = (server.root / name).read_bytes()
        if first >= len(data) > 0:
            return self.send_error(416)
        if first + 1 >= server.fails_from.get(name, len(data) + 2):
            return self.send_error(503)
        self.send_response(206 if first else 200)
        if first:
            self.send_header("Content-Range", f"bytes {first}-{len(data) - 1}/{len(data)}")
        self.send_header("Content-Length", str(len(data) - first))
        self.end_headers()
        body = data[: server.fails_from.get(name)][first:][: server.cut_after]
        with contextlib.suppress(ConnectionError):
            self.wfile.write(body[: len(body) // 2])
            if server.gate and name.endswith(".dat"):
                server.gate.wait(60)
            self.wfile.write(body[len(body) // 2 :])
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
