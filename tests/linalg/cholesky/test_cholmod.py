"""CHOLMOD on our own arrays, and what its failures become."""

import ctypes
import sys
from types import ModuleType

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import LinearConstraint

import sparseipm
from sparseipm.generate import production_plan
from sparseipm.linalg.cholesky import choice, cholmod, cholmod_library, scikit_sparse
from sparseipm.options import Options
from tests.data import data_path, require_cholmod
from tests.linalg.cholesky.test_native import PATTERNS, analysed, factorize, solve
from tests.linalg.ordering.test_analysis import grid
from tests.lp.driver.test_resources import scattered

PRIMAL_METHODS = ["affine-scaling", "karmarkar", "path-following", "potential-reduction"]


@pytest.fixture(params=["simplicial", "supernodal"])
def code(request, monkeypatch):
    """Makes that code the cheaper one."""
    require_cholmod()
    monkeypatch.setattr(cholmod, "SUPERNODAL_DENSITY", 0.0 if request.param == "supernodal" else np.inf)
    monkeypatch.setattr("sparseipm.costs.simplicial_work", lambda *_: np.inf)
    return request.param


def assert_solves(factorization, values, matrix):
    expected = np.random.default_rng(1).normal(size=matrix.shape[0])
    assert factorize(factorization, values)
    x = solve(factorization, matrix @ expected)
    np.testing.assert_allclose(x, expected, atol=1e-11)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", PATTERNS)
def test_our_kernels_solve_with_its_factor(code, name, threads):
    structure, values, matrix = analysed(PATTERNS[name](), 0.0)
    assert (cholmod.choose_storage(structure).supernodal is None) == (code == "simplicial")
    factorization = cholmod.cholmod_factorization(structure, threads)
    assert not factorization.solves_in_python
    for scale in (1.0, 3.0):
        assert_solves(factorization, scale * values, scale * matrix)


@pytest.mark.parametrize("zeros", [0, 30, 10**6])
@pytest.mark.parametrize("seed", range(10))
def test_forests_with_any_merging_of_supernodes(code, seed, zeros, monkeypatch):
    monkeypatch.setattr(cholmod, "ZEROS_PER_SUPERNODE", zeros)
    nodes = 1 + 70 * seed
    pattern = sp.random_array((nodes, nodes), density=0.2 * (1 + seed) / nodes, rng=seed)
    structure, values, matrix = analysed(pattern, 0.0)
    assert_solves(cholmod.cholmod_factorization(structure, 1), values, matrix)


@pytest.mark.parametrize("place", [0, -1])
@pytest.mark.parametrize("bad", [-1e3, np.nan, np.inf])
def test_a_refusal_is_silent_and_leaves_no_trace(code, bad, place, capfd):
    structure, values, matrix = analysed(grid(30), 0.0)
    factorization, spoilt = cholmod.cholmod_factorization(structure, 1), values.copy()
    spoilt[place] = bad
    assert not factorize(factorization, 0.0 * values)
    assert not factorize(factorization, spoilt)
    assert_solves(factorization, values, matrix)
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr() == ("", "")


def test_kernels_call_the_simplicial_code_without_python(monkeypatch):
    require_cholmod()
    for method in ("factorize", "solve"):
        monkeypatch.setattr(cholmod.SimplicialFactorization, method, lambda _: pytest.fail("Python ran"))
    assert sparseipm.solve(production_plan(3), linear_solver="cholmod").status == "optimal"


def test_a_version_with_an_unknown_layout_goes_through_scikit_sparse(monkeypatch):
    require_cholmod()
    monkeypatch.setattr(cholmod_library, "VERSIONS", ())
    monkeypatch.setattr(cholmod, "library", cholmod_library.library.__wrapped__)
    structure, values, matrix = analysed(grid(30), 0.0)
    factorization = cholmod.cholmod_factorization(structure, 1)
    assert factorization.solves_in_python
    assert_solves(factorization, values, matrix)


@pytest.mark.parametrize("method", PRIMAL_METHODS)
def test_auto_gives_it_the_primal_methods(method):
    require_cholmod()
    assert sparseipm.solve(scattered(150), method, max_iterations=3).linear_solver == "cholmod"


def test_it_is_the_default_for_normal_equations_unless_it_adds_over_half(monkeypatch):
    require_cholmod()
    rng = np.random.default_rng(0)
    A = rng.random((10, 2000))
    wide = sparseipm.LinearProgram(rng.random(2000), A, A.sum(axis=1), A.sum(axis=1))
    bordered = sparseipm.QuadraticProgram([[2, 1], [1, 2]], [-1, -3], [[1, 1]], row_upper=1)

    def chosen(lp, threads=1, *, slow_blas=False):
        monkeypatch.setattr(Options, "thread_count", threads)
        monkeypatch.setattr(choice, "lacks_avx512", lambda: slow_blas)
        return sparseipm.solve(lp, "primal-dual", max_iterations=1).linear_solver

    monkeypatch.setattr(choice.native, "uses_avx512", lambda: True)
    assert chosen(wide) == chosen(production_plan(2)) == chosen(scattered(3000)) == "cholmod"
    assert chosen(scattered(3000), threads=16) == chosen(scattered(3000), slow_blas=True) == "native"
    assert chosen(bordered) == "native"


def test_it_is_the_default_for_the_normal_equations_of_minimize():
    require_cholmod()
    rows = LinearConstraint(sp.eye_array(600, 601) + sp.eye_array(600, 601, k=1), 1.0, 1.0)
    result = sparseipm.minimize(
        lambda x: (x**4).sum(), np.ones(601), jac=lambda x: 4 * x**3, constraints=rows
    )
    assert result.success
    assert "cholmod" in result.linear_solver


@pytest.mark.parametrize("name", ["afiro", "adlittle", "blend", "sc205", "share2b", "scsd1", "brandy"])
def test_it_is_the_default_on_typical_netlib_problems(name):
    require_cholmod()
    lp = sparseipm.read(next(data_path("netlib").glob(f"{name}.*")))
    result = sparseipm.solve(lp, "primal-dual")
    assert (result.status, result.linear_solver) == ("optimal", "cholmod")


def test_auto_without_it(monkeypatch):
    monkeypatch.setattr(choice, "cholmod_available", lambda: False)
    monkeypatch.setattr(choice, "ALLOWED_SHARE", 1e9)
    for method in ("primal-dual", "karmarkar"):
        assert sparseipm.solve(production_plan(2), method).linear_solver == "native"


def test_running_out_of_workspace_is_our_error(code, monkeypatch):
    monkeypatch.setattr(cholmod_library.library(), "cholmod_allocate_work", lambda *_: 0)
    monkeypatch.setattr(cholmod_library.library(False), "cholmod_super_numeric", lambda *_: 0)
    with pytest.raises(sparseipm.TooLargeError, match="CHOLMOD ran out of memory"):
        sparseipm.solve(production_plan(2), "primal-dual", "cholmod")


@pytest.mark.parametrize("step", ["analysis", "factorize", "solve"])
def test_scikit_sparse_running_out_of_memory_is_our_error(step, monkeypatch):
    require_cholmod()
    from sksparse.cholmod import CholmodOutOfMemoryError

    def fail(*_):
        raise CholmodOutOfMemoryError("out of memory")

    def failing(interface):
        def make(*arguments):
            factor = interface(*arguments)
            setattr(factor, step, fail)
            return factor

        return fail if step == "analysis" else make

    interfaces = {name: failing(kind) for name, kind in scikit_sparse.INTERFACES.items()}
    monkeypatch.setattr(scikit_sparse, "INTERFACES", interfaces)
    monkeypatch.setattr(cholmod, "library", lambda: None)
    with pytest.raises(sparseipm.TooLargeError, match="CHOLMOD ran out of memory"):
        sparseipm.solve(production_plan(2), "primal-dual", "cholmod")


def test_an_old_version_is_named(monkeypatch):
    old = ModuleType("sksparse")
    old.__version__, old.cholmod = "0.3.1", ModuleType("sksparse.cholmod")
    monkeypatch.setitem(sys.modules, "sksparse", old)
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", old.cholmod)
    monkeypatch.setattr(cholmod, "why_unavailable", cholmod.why_unavailable.__wrapped__)
    with pytest.raises(sparseipm.InputError, match=r"0\.4 or 0\.5, and scikit-sparse 0\.3\.1 is installed"):
        sparseipm.solve(production_plan(2), linear_solver="cholmod")
