"""What shows only in a process of its own: signals, pipes, encodings and imports."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import sparseipm
from sparseipm.cli import COMMANDS, main

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")

# The real solve, which at its second iteration says so and then waits for a line of input.
PAUSING = """
import sys
from sparseipm.cli import main, solve as command

def pausing(lp, callback, solve=command.solve, **options):
    def pause(iteration):
        if iteration.number == 2:
            print("paused", file=sys.stderr, flush=True)
            sys.stdin.readline()
        return callback(iteration)
    return solve(lp, callback=pause, **options)

command.solve = pausing
sys.exit(main())
"""


def start(*words, stdout=subprocess.PIPE, **environment):
    return subprocess.Popen(
        [sys.executable, *map(str, words)],
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        cwd=Path(sparseipm.__file__).parents[1],
        env=os.environ | environment,
        # A runner in the background passes on that it ignores Ctrl-C.
        preexec_fn=(lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) if os.name == "posix" else None,
    )


def interrupt_after(word, process):
    assert any(word in line for line in process.stderr)
    process.send_signal(signal.SIGINT)


@posix_only
def test_ctrl_c_reports_the_best_point(mix, tmp_path):
    flags = ("--no-presolve", "--json", "--solution", tmp_path / "best.sol")
    with start("-c", PAUSING, "solve", mix(), *flags) as process:
        interrupt_after("paused", process)
        assert "stopping" in process.stderr.readline()
        result = json.loads(process.communicate("\n")[0])
    assert (process.returncode, result["status"], result["iterations"]) == (130, "interrupted", 2)
    assert "chairs" in (tmp_path / "best.sol").read_text()


@posix_only
def test_a_second_ctrl_c_ends_at_once(mix):
    with start("-c", PAUSING, "solve", mix(), "--no-presolve", "--json") as process:
        interrupt_after("paused", process)
        interrupt_after("stopping", process)
        assert (process.wait(), process.stdout.read()) == (130, "")


@posix_only
def test_says_that_it_compiles_and_ctrl_c_then_ends_it(mix, tmp_path):
    nothing_compiled = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "SPARSEIPM_KERNELS": "none"}
    with start("-m", "sparseipm", "solve", mix(), **nothing_compiled) as process:
        interrupt_after("compiling", process)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130


@posix_only
def test_a_closed_pipe_loses_no_work(mix, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with start("-m", "sparseipm", "solve", mix(), "--solution", tmp_path / "x.sol", stdout=writer) as process:
        os.close(writer)
        assert "Error" not in process.communicate()[1]
    assert process.returncode == 0
    assert "optimal" in (tmp_path / "x.sol").read_text()


@posix_only
def test_a_solution_on_standard_output_keeps_the_log_that_it_is_added_to(mix, tmp_path):
    log = tmp_path / "log"
    log.write_text("yesterday\n")
    words = "-m", "sparseipm", "solve", mix(), "--quiet", "--solution", "/dev/stdout"
    with log.open("a") as file, start(*words, stdout=file) as process:
        process.communicate()
    starts = [line.split()[0] for line in log.read_text().splitlines()]
    assert starts == ["yesterday", "Status", "Objective", "#", "#", "tables", "chairs"]


@posix_only
def test_what_is_printed_later_does_not_overwrite_a_report_on_standard_output(mix, tmp_path):
    log, words = tmp_path / "log", ("-m", "sparseipm", "solve", mix(), "--report", "/dev/stdout")
    with log.open("w") as file, start(*words, stdout=file) as process:
        process.communicate()
    lines = log.read_text().splitlines()
    assert "Problem:    MIX" in lines and lines[-1].startswith("Written")


def test_an_ascii_terminal_and_no_needless_import(mix):
    path = mix(("MIX", "Möbel"))
    with start("-X", "importtime", "-m", "sparseipm", "solve", path, PYTHONIOENCODING="ascii") as process:
        out, err = process.communicate()
    assert process.returncode == 0
    assert "M\\xf6bel" in out
    imported = {line.rpartition("|")[2].strip() for line in err.splitlines()}
    assert "numba" in imported
    assert not imported & {"matplotlib", "scipy.optimize", "dask", "sparseipm.bench", "sparseipm.nlp"}


@pytest.mark.parametrize("name", COMMANDS)
def test_help(name, capsys):
    with pytest.raises(SystemExit) as stop:
        main([name, "--help"])
    assert stop.value.code == 0
    assert f"usage: sparseipm {name}" in capsys.readouterr().out


@pytest.mark.parametrize("words", [[], ["guess"], ["solve"], ["solve", "x", "--time", "1"]])
def test_bad_usage(words):
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert stop.value.code == 2
