"""The Hessian models and their Newton steps, against dense algebra."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint

import sparseipm
from sparseipm.arrays import Csc
from sparseipm.nlp.form import Form, scales_at
from sparseipm.nlp.functions.arguments import read_bounds, read_constraints, read_objective
from sparseipm.nlp.functions.problem import Problem
from sparseipm.nlp.hessians import limited_memory, scaling
from sparseipm.nlp.hessians.exact import ExactHessian
from sparseipm.nlp.hessians.extended_secant import ExtendedSecant, bordered_inverse
from sparseipm.nlp.hessians.lbfgs import Lbfgs
from sparseipm.nlp.hessians.limited_memory import Memory
from sparseipm.nlp.hessians.model import Usage
from sparseipm.nlp.hessians.partitioned import RowHessians
from sparseipm.nlp.hessians.routes import CompactRoute, InverseRoute
from sparseipm.nlp.unit import Unit
from sparseipm.options import Options
from tests.nlp.programs import each_method, shell

N = 12
SHIFT = np.array([0.0, 1e-3, 0.0, 1e-2])
MODELS = {
    "lbfgs": lambda form, memory: Lbfgs(form, Options(), Usage(), Memory.empty(form.n, memory)),
    "extended-secant": lambda form, memory: ExtendedSecant(
        form, Options(), Usage(), Memory.empty(form.n, memory), 0.0
    ),
}
each_model = pytest.mark.parametrize("kind", MODELS)
seeds = pytest.mark.parametrize("seed", range(3))


def form_of(n=N, bounds=None, constraints=(), hessian=None):
    box = read_bounds(bounds, n)
    objective = read_objective(np.sum, (), np.ones_like, lambda x: hessian, None, box)
    problem = Problem(objective, read_constraints(constraints, box), box, np.zeros(n))
    return Form(problem, scales_at(problem, problem.start, unit := Unit(problem)), unit)


def positive_definite(random, n=N):
    """Its eigenvalues are so close that no pair needs damping."""
    Q = np.linalg.qr(random.normal(size=(n, n)))[0]
    return Q @ np.diag(random.uniform(1.0, 2.5, n)) @ Q.T


def teach(model, random, count, noise=0.0):
    """Give the model pairs from a quadratic, or from near one. Returns them as rows."""
    S = random.normal(size=(count, model.form.n))
    Y = S @ positive_definite(random, model.form.n) + noise * random.normal(size=S.shape)
    for s, y in zip(S, Y, strict=True):
        model.add(s, y, s)
    return S, Y


def inverse_of(model):
    columns = np.eye(model.form.n)
    model.apply_inverse(columns)
    return columns.T


def matrix_of(model):
    return np.array([model.apply(column) for column in np.eye(model.form.size)]).T


@pytest.mark.parametrize(("count", "n"), [(0, N), (1, N), (4, N), (11, N), (6, 600)])
def test_the_two_loop_recursion_is_dense_bfgs_on_the_last_pairs(count, n):
    model = MODELS["lbfgs"](form_of(n), 4)
    S, Y = teach(model, np.random.default_rng(count), count, noise=0.2)
    H = np.diag(1 / model.first_matrix)
    for s, y in zip(S[-4:], Y[-4:], strict=True):
        V = np.eye(n) - np.outer(y, s) / (s @ y)
        H = V.T @ H @ V + np.outer(s, s) / (s @ y)
    np.testing.assert_allclose(inverse_of(model), H, atol=1e-12)


@each_model
@seeds
def test_the_compact_form_is_the_inverse_of_the_recursion(kind, seed):
    model = MODELS[kind](form_of(), 5)
    teach(model, np.random.default_rng(seed), 7, noise=0.05)
    np.testing.assert_allclose(matrix_of(model) @ inverse_of(model), np.eye(N), atol=1e-11)


def constrained_form(random, hessian=None):
    lower, upper = np.full(N, -np.inf), np.full(N, np.inf)
    lower[:3], upper[2:4] = -1.0, 2.0
    rows = LinearConstraint(random.normal(size=(4, N)), [1, 2, -1, -np.inf], [1, 2, 1, 3])
    form = form_of(N, Bounds(lower, upper), rows, hessian)
    point = form.start(form.problem.start)
    A = np.zeros((form.m, form.size))
    A[point.A.indices, np.arange(form.size).repeat(np.diff(point.A.indptr))] = point.A.data
    return (
        form,
        point,
        A,
        np.bincount(form.bounds.variable, 10.0 ** random.uniform(-3, 3, len(point.gap)), form.size),
    )


def dense_step(B, A, f, g):
    return np.linalg.solve(np.block([[-B, A.T], [A, np.diag(SHIFT)]]), np.concatenate((f, g)))


@each_model
@seeds
def test_both_routes_give_the_newton_step(kind, seed, monkeypatch):
    random = np.random.default_rng(seed)
    form, point, A, diagonal = constrained_form(random)
    model = MODELS[kind](form, 5)
    teach(model, random, 7, noise=0.05)
    f, g = random.normal(size=form.size), random.normal(size=form.m)
    step = dense_step(matrix_of(model) + np.diag(diagonal), A, f, g)
    plain = dense_step(np.diag(diagonal + np.pad(model.first_matrix, (0, form.size - N))), A, f, g)
    for route in (InverseRoute, CompactRoute):
        monkeypatch.setattr(
            limited_memory, "inverse_is_cheaper", lambda *_, route=route: route is InverseRoute
        )
        assert model.factorize(point, diagonal, SHIFT)
        assert isinstance(model._route, route)
        np.testing.assert_allclose(np.concatenate(model.solve_once(f, g)), step, rtol=1e-7, atol=1e-9)
        np.testing.assert_allclose(np.concatenate(model.solve_diagonal(f, g)), plain, rtol=1e-7, atol=1e-9)


@seeds
@pytest.mark.parametrize("convex", [True, False])
def test_an_exact_hessian_is_shifted_only_where_it_is_not_convex(seed, convex):
    random = np.random.default_rng(seed)
    hessian = positive_definite(random) - (0.0 if convex else 2.0 * np.eye(N))
    form, point, A, diagonal = constrained_form(random, hessian)
    model = ExactHessian(form, Options(), Usage())
    assert model.factorize(point, diagonal, SHIFT)
    assert (model.diagonal == diagonal).all() == convex
    B = np.pad(form.objective_scale * hessian, (0, form.size - N)) + np.diag(model.diagonal)
    along = np.linalg.svd(A)[2][form.m :]
    assert np.linalg.eigvalsh(along @ B @ along.T).min() > 0.0
    f, g = random.normal(size=form.size), random.normal(size=form.m)
    np.testing.assert_allclose(
        np.concatenate(model.solve(f, g)), dense_step(B, A, f, g), rtol=1e-7, atol=1e-9
    )


@seeds
def test_damping_keeps_the_curvature_positive(seed):
    random, model = np.random.default_rng(seed), MODELS["lbfgs"](form_of(), 5)
    teach(model, random, 2)
    for factor in (-1.0, 0.0, -30.0, 1e-3, -0.1, -2.0):
        s, B = random.normal(size=N), matrix_of(model)
        model.add(s, factor * B @ s, s)
        newest = model.pairs.steps[-1]
        stored_s, stored_y = model.pairs.vectors[newest : newest + 2] * model.pairs.scale ** [[-1], [1]]
        assert stored_s / np.linalg.norm(stored_s) == pytest.approx(s / np.linalg.norm(s))
        assert stored_s @ stored_y == pytest.approx(limited_memory.LEAST_CURVATURE * stored_s @ B @ stored_s)
        assert np.linalg.eigvalsh(inverse_of(model)).min() > 0.0


@seeds
def test_the_extended_formula_meets_every_secant_equation(seed):
    model = MODELS["extended-secant"](form_of(), 4)
    S, Y = (rows[-4:].T for rows in teach(model, np.random.default_rng(seed), 6, noise=0.05))
    H, K = inverse_of(model), np.linalg.inv(S.T @ Y)
    L = np.eye(N) - Y @ K @ S.T
    np.testing.assert_allclose(H @ Y, S, atol=1e-12)
    np.testing.assert_allclose(H, L.T @ (L / model.first_matrix[:, None]) + S @ K @ S.T, atol=1e-12)
    assert np.abs(H - H.T).max() > 1e-4


@pytest.mark.parametrize("sizing", [0.0, 0.3, 1.0])
def test_the_sizing_factor(sizing):
    s, y, g = np.array([[1.0, 2.0, 0.0], [2.0, 3.0, 1.0], [1.0, 1.0, 1.0]])
    model = ExtendedSecant(form_of(3), Options(), Usage(), Memory.empty(3, 2), sizing)
    model.add(s, y, g)
    scale = model.pairs.scale
    s, y, g = s * scale, y / scale, g / scale
    assert 1 / model.sigma == pytest.approx((1 - sizing) * (s @ y) / (y @ y) + sizing * (s @ g) / (g @ y))


def test_the_older_of_dependent_pairs_is_dropped():
    random = np.random.default_rng(0)
    S = random.normal(size=(5, N))
    S[4] = S[1] - 2 * S[3]
    Y = S @ positive_definite(random)
    kept, K = bordered_inverse(S @ Y.T)
    assert kept.tolist() == [4, 3, 2, 0]
    np.testing.assert_allclose(K @ S[kept] @ Y[kept].T, np.eye(4), atol=1e-12)
    model = MODELS["extended-secant"](form_of(), 5)
    for s, y in zip(S, Y, strict=True):
        model.add(s, y, s)
    assert len(model.kept) == 4
    np.testing.assert_allclose(inverse_of(model) @ Y.T, S.T, atol=1e-12)


@seeds
@pytest.mark.parametrize(
    ("kind", "memory", "exact_search"),
    [("extended-secant", 6, False), ("extended-secant", 2, True), ("lbfgs", 2, True)],
)
def test_finite_termination_on_a_quadratic(kind, memory, exact_search, seed, monkeypatch):
    """n steps with exact searches; or, with n pairs, n steps of any length and then one full step."""
    # The theorem is for a first matrix of one shape.
    monkeypatch.setattr(scaling, "CURVATURE_RANGE", (1.0, 1.0))
    n, random = 6, np.random.default_rng(seed)
    Q, x, model = positive_definite(random, n), random.normal(size=n), MODELS[kind](form_of(n), memory)
    for _ in range(n):
        assert np.abs(x).max() > 1e-9
        s = -inverse_of(model) @ Q @ x
        s *= -(x @ Q @ s) / (s @ Q @ s) if exact_search else 1.0
        x = x + s
        model.add(s, Q @ s, Q @ x)
    if not exact_search:
        x = x - inverse_of(model) @ Q @ x
    assert np.abs(x).max() < 1e-11


@each_method
@pytest.mark.parametrize("angle", [0.01, 0.1, 0.3])
def test_steps_are_full_near_the_solution_of_maratos_example(method, angle):
    """From the circle, the full Newton step raises both the objective and the violation."""
    result = sparseipm.minimize(
        lambda x: 2 * (x @ x - 1) - x[0],
        [np.cos(angle), np.sin(angle)],
        method=method,
        jac=lambda x: 4 * x - [1, 0],
        hess=lambda x: 4 * np.eye(2),
        constraints=shell(1, 1),
    )
    assert result.success
    assert result.x == pytest.approx([1, 0], abs=1e-7)
    assert result.multipliers == pytest.approx([1.5])
    assert result.nit <= 5
    assert [record.step for record in result.history[1:]] == pytest.approx([1.0] * result.nit)


def test_the_first_matrix_is_the_hessian_of_a_separable_function():
    curvatures, model = 10.0 ** np.linspace(-1, 1, N), MODELS["lbfgs"](form_of(), 5)
    s = np.random.default_rng(0).normal(size=N)
    model.add(s, curvatures * s, s)
    np.testing.assert_allclose(model.first_matrix, curvatures)


@seeds
def test_each_short_row_learns_its_own_hessian(seed):
    random, rows = np.random.default_rng(seed), 5
    pattern = np.array([random.permutation(N) < 4 for _ in range(rows)])
    hessians = random.normal(size=(rows, N, N)) * pattern[:, None] * pattern[:, :, None]
    hessians += hessians.transpose(0, 2, 1)
    learner = RowHessians(Csc.of(sp.csc_array(pattern)), rows, np.ones(pattern.sum(), bool))
    for s in random.normal(size=(4, N)):
        learner.learn(s, (hessians @ s).T[pattern.T])
    y = random.normal(size=rows)
    lower = sp.csc_array(learner.hessian(y)[::-1], shape=(N, N)).toarray()
    np.testing.assert_allclose(lower, -np.tril(np.tensordot(y, hessians, 1)), atol=1e-8)
