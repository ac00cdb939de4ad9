import sys

import numpy as np
import pytest

from sparseipm import InputError, LinearProgram
from sparseipm.bench import runner
from sparseipm.bench.entrants import is_installed, ours, peer
from sparseipm.bench.peers import PEERS
from sparseipm.bench.problems import find_problems
from sparseipm.bench.records import read_run
from tests.bench.support import COMPILE, CRASH, HANG, HOG, RAISE, SOUND, write_problem
from tests.data import unavailable


def problems_of(folder, costs):
    return find_problems([write_problem(folder / f"p{i}.mps", cost) for i, cost in enumerate(costs)], print)


@pytest.mark.skipif(sys.platform != "linux", reason="memory is watched through /proc")
def test_a_fault_costs_its_own_solve_alone(tmp_path, faulty_peer):
    problems = problems_of(tmp_path, [SOUND, RAISE, "garbage", COMPILE, CRASH, HOG, HANG, SOUND])
    entrants = [peer("piqp", time_limit=60.0)]
    runner.run(problems[:6], entrants, tmp_path / "a.jsonl", print, memory_limit=5e8, repeat=1)
    sound, raised, garbage, compiled, crashed, hog = read_run(tmp_path / "a.jsonl")
    assert (sound.status, sound.objective, len(sound.busy_seconds)) == ("optimal", SOUND, 1)
    assert (raised.status, raised.message) == ("crashed", "RuntimeError: planted")
    assert garbage.status == "refused" and "p2.mps, line 6" in garbage.message
    # The solve that compiled was discarded, and one process served so far.
    assert (compiled.status, compiled.iterations) == ("optimal", sound.iterations)
    assert crashed.status == "crashed" and "signal 9" in crashed.message
    assert hog.status == "out_of_memory"

    entrants = [peer("piqp", time_limit=0.5), ours("ours", time_limit=60.0)]
    records = runner.run(problems[6:], entrants, tmp_path / "b.jsonl", print)
    assert [record.status for record in records] == ["time_limit", "optimal", "optimal", "optimal"]
    assert records[1].objective == pytest.approx(HANG)


def test_resuming_measures_only_what_is_missing(tmp_path):
    problems, out, measured = problems_of(tmp_path, [1, 2]), tmp_path / "run.jsonl", []

    def executor(tasks, _):
        for task in tasks:
            for entrant in task.entrants:
                measured.append(f"{task.problem.name}{entrant.name}")
                if len(measured) == 2:
                    raise KeyboardInterrupt
                yield task, entrant, {"status": "optimal"}

    def resume(names, tol=1e-8, **options):
        entrants = [ours(name, time_limit=1.0, tol=tol) for name in names]
        return len(runner.run(problems, entrants, out, print, resume=True, executor=executor, **options))

    with pytest.raises(KeyboardInterrupt):
        resume("a")
    assert len(read_run(out)) == 1
    assert (resume("a"), resume("ab"), resume("ab"), resume("ab", redo="b")) == (2, 4, 4, 4)
    assert measured == ["p0a", "p1a", "p1a", "p0b", "p1b", "p0b", "p1b"]
    with pytest.raises(InputError, match="tol=1e-08, not 1e-06"):
        resume("a", tol=1e-6)
    write_problem(problems[0].path, 3)
    with pytest.raises(InputError, match="p0 is not the file"):
        resume("a")


@pytest.mark.parametrize("name", [name for name in PEERS if not PEERS[name].takes_nl])
def test_peers_solve_the_problem_as_stated(name):
    if not is_installed(name):
        unavailable(f"{name} is not installed")
    # Every kind of row and bound, a constant, and a maximum: at (1.5, 2.5, 1.5, 2).
    A = [[1, 1, 0, 0], [-1, 1, 0, 0], [1, 0, -1, 0], [1, 1, 1, 1]]
    rows = [-np.inf, 1, 0, -np.inf], [4, 2, 0, np.inf]
    lp = LinearProgram([1, 3, 1, 1], A, *rows, [-np.inf, 0, 0, 2], [np.inf, 2.5, np.inf, 2], 10, True)
    outcome = peer(name, time_limit=60.0).prepare(lp)()
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(22.5, rel=1e-6))
