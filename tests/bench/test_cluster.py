import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from importlib.util import find_spec

import pytest

from sparseipm.cli import main
from tests.bench.support import CRASH, KILL_PARENT_ONCE, SOUND, write_problem
from tests.data import unavailable

PATIENCE_SECONDS = 120


@pytest.fixture(autouse=True)
def _dask(tmp_path, monkeypatch):
    if not find_spec("distributed"):
        unavailable("Dask is not installed")
    monkeypatch.chdir(tmp_path)


def bench(tmp_path, costs, *flags):
    """The statuses, as the lines of the file have them."""
    for index, cost in enumerate(costs):
        write_problem(tmp_path / f"set/p{index}.mps", cost)
    assert main(["bench", "set", "--out", "run.jsonl", "--peers", "piqp", *flags]) == 0
    lines = map(json.loads, (tmp_path / "run.jsonl").read_text().splitlines())
    return sorted((line["problem"], line["entrant"], line["status"]) for line in lines)


def expected(costs):
    return [
        (f"p{index}", entrant, "crashed" if (entrant, cost) == ("piqp", CRASH) else "optimal")
        for index, cost in enumerate(costs)
        for entrant in ("auto", "piqp")
    ]


def test_local_workers(tmp_path, faulty_peer):
    costs = [SOUND, SOUND, SOUND, SOUND, CRASH]
    assert bench(tmp_path, costs, "--workers", "2") == expected(costs)


def test_a_killed_worker_loses_and_repeats_nothing(tmp_path, faulty_peer):
    # The cluster has another folder, where the problems' relative paths lead nowhere.
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": str(folder)}
    with ExitStack() as stack:

        def start(*words):
            loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            command = [sys.executable, "-m", "dask", *words, *loopback]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, env=environment))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", "address.json")
        deadline, file = time.monotonic() + PATIENCE_SECONDS, folder / "address.json"
        while not (file.exists() and file.read_text().endswith("}")) and time.monotonic() < deadline:
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        costs = [SOUND, SOUND, SOUND, KILL_PARENT_ONCE, SOUND, SOUND, SOUND]
        assert bench(tmp_path, costs, "--scheduler", address) == expected(costs)
        assert {worker.poll() for worker in workers} == {None, -9}
