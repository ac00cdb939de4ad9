"""The solver protocol of AMPL: in this process, and as Pyomo's `asl` solver runs our executable."""

import os
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

import sparseipm
from tests.formats.nl.models import FURNITURE, HS71, binary, function


@pytest.fixture
def answer(command, tmp_path):
    """Solve a file, and return the lines of the .sol file."""

    def run(content, *words, name="stub"):
        (tmp_path / "stub.nl").write_bytes(content if isinstance(content, bytes) else content.encode())
        done = command(tmp_path / name, "-AMPL", *words)
        lines = (tmp_path / "stub.sol").read_text().splitlines()
        assert (done.status, done.out.splitlines()[-1]) == (0, lines[0])
        return lines

    return run


def code(lines):
    (line,) = (line for line in lines if line.startswith("objno 0 "))
    return int(line.split()[-1])


@pytest.mark.parametrize(("content", "name"), [(FURNITURE, "stub"), (binary(FURNITURE), "stub.nl")])
def test_the_layout_of_the_answer(answer, content, name):
    message, *lines = answer(content, name=name)
    assert message.startswith(f"sparseipm {sparseipm.__version__}: optimal; objective 19;")
    expected = "|Options|3|1|1|0|2|2|2|2|1.0|1.0|2.0|6.0|objno 0 0"
    assert lines == expected.split("|")


def test_a_bound_tolerance_is_repeated(answer):
    lines = answer(FURNITURE.replace("g3 1 1 0", "g3 1 3 0 1e-07"))
    assert lines[2:12] == ["Options", "5", "1", "3", "0", "2", "2", "2", "2", "1e-07"]


def test_options_from_the_environment_and_the_command(answer, monkeypatch):
    monkeypatch.setenv("sparseipm_options", "max_iter 1 hessian_approximation=limited-memory")
    lines = answer(HS71)
    assert code(lines) == 400 and "1 iteration (lbfgs)" in lines[0]
    assert code(answer(HS71, "max_iter=100")) == 0
    assert code(answer(HS71, "max_iter=100", "max_wall_time=0")) == 401
    assert "(newton)" in answer(FURNITURE, "method=newton")[0]


INTEGER = FURNITURE.replace("0 0 0 1\n0 0 0 0 0", "0 0 0 1\n0 1 0 0 0")


@pytest.mark.parametrize(
    ("content", "words", "message"),
    [
        (INTEGER, [], "integer variables are not supported"),
        (HS71, ["max_itr=3"], "no option 'max_itr'"),
        (FURNITURE, ["tol=much"], "tol must be a number"),
        (HS71.replace("o54", "o74"), [], "alldiff"),
        (function("o43 v0"), [], "at the starting point"),
    ],
    ids=["integer", "option", "value", "operator", "start"],
)
def test_a_refusal_reaches_the_client(answer, content, words, message):
    lines = answer(content, *words)
    assert (code(lines), lines[8], lines[10]) == (500, "0", "0")
    assert message in lines[0]


def test_a_relaxation_on_request(answer):
    assert code(answer(INTEGER, "relax_integrality=1")) == 0


def test_without_a_problem_there_is_no_answer(command, tmp_path):
    (tmp_path / "junk.nl").write_text("junk")
    for name in ("absent", "junk"):
        assert command(tmp_path / name, "-AMPL").status == 2
    assert command("-AMPL").status == 2
    assert not list(tmp_path.glob("*.sol"))


@pytest.fixture
def asl(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(sparseipm.__file__).parents[1]), prepend=os.pathsep)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return pyo.SolverFactory("asl:sparseipm")


def model(nonlinear, sense=pyo.maximize):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=1), pyo.Var(bounds=(None, 3), initialize=1)
    m.use = pyo.Expression(expr=m.x**2 + m.y**2 if nonlinear else 2 * m.x + m.y)
    m.gain = pyo.Objective(expr=-int(sense) * (m.x + 2 * m.y), sense=sense)
    m.limit = pyo.Constraint(expr=m.use <= 25)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize(
    ("nonlinear", "sense", "expected"),
    [
        (False, pyo.minimize, [11, -0.5]),
        (True, pyo.maximize, [4, 0.125]),
    ],
)
def test_pyomo_gets_values_and_duals(asl, nonlinear, sense, expected):
    m = model(nonlinear, sense)
    pyo.assert_optimal_termination(asl.solve(m, options={"max_iter": 100}))
    assert [m.x.value, m.dual[m.limit]] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("nonlinear", "status"), [(False, "infeasible"), (True, "infeasible"), (False, "unbounded")]
)
def test_pyomo_learns_that_there_is_no_optimum(asl, nonlinear, status):
    m = model(nonlinear)
    if status == "infeasible":
        m.more = pyo.Constraint(expr=m.x + 2 * m.y >= 30)
    else:
        m.limit.deactivate()
    assert asl.solve(m, load_solutions=False).solver.termination_condition == status
