"""A Netlib mirror on loopback, a peer that misbehaves on demand, and made-up records."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from sparseipm.bench.records import Record

SOUND, CRASH, HANG, HOG, RAISE, KILL_PARENT_ONCE, COMPILE = range(101, 108)

FAULTY_PIQP = f"""
import os, signal, time
from types import SimpleNamespace

class SparseSolver:
    def setup(self, P, c, *rest):
        self.result = SimpleNamespace(info=SimpleNamespace(primal_obj=c[0], iter=os.getpid()))

    def solve(self):
        cost, hoard = self.result.info.primal_obj, []
        print("chatter on standard output", flush=True)
        if cost == {CRASH}:
            os.kill(os.getpid(), signal.SIGKILL)
        if cost == {HANG}:
            time.sleep(600)
        if cost == {HOG}:
            hoard.append(b"x" * 600_000_000)
            time.sleep(600)
        if cost == {RAISE}:
            raise RuntimeError("planted")
        if cost == {KILL_PARENT_ONCE} and not os.path.exists(__file__ + ".killed"):
            open(__file__ + ".killed", "w").close()
            os.kill(os.getppid(), signal.SIGKILL)
            os._exit(1)
        if cost == {COMPILE} and not hasattr(SparseSolver, "compiled"):
            import numba
            SparseSolver.compiled = numba.njit(lambda: 1)()
            return SimpleNamespace(name="the solve that compiled")
        return SimpleNamespace(name="PIQP_SOLVED")
"""


def write_problem(path, cost=SOUND):
    """min cost·x over x ≥ 1, whose optimum is the cost. The faulty peer takes that as its orders."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"NAME\nROWS\n N obj\n G r\nCOLUMNS\n x obj {cost} r 1\nRHS\n rhs r 1\nENDATA\n")
    return str(path)


def record(problem="p", **fields):
    usual = {"entrant": "e", "status": "optimal", "objective": 1.0, "error": 1e-10, "iterations": 20}
    return Record(problem=problem, **usual | {"seconds": 0.05, "expected_status": "optimal"} | fields)


@pytest.fixture
def faulty_peer(tmp_path, monkeypatch):
    """Workers import this in place of PIQP. It reports its process number as its iteration count."""
    folder = tmp_path / "faulty"
    folder.mkdir()
    (folder / "piqp.py").write_text(FAULTY_PIQP)
    monkeypatch.syspath_prepend(folder)
    return folder


class Mirror(BaseHTTPRequestHandler):
    def do_GET(self):
        server, start = self.server, int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.requests.append((self.path, start))
        if self.path not in server.files:
            return self.send_error(404)
        start *= server.ranges
        data = server.files[self.path][start:]
        if start and not data:
            return self.send_error(416)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data[: server.cut_after])

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """An empty cache, and the only site that it can be filled from."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.files, server.requests, server.cut_after, server.ranges = {}, [], None, True
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.setenv("SPARSEIPM_MIRROR", server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()
