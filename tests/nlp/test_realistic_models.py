"""Small versions of the benchmark's models. `python -m benchmarks.races.nonlinear_suite` runs them whole."""

import pickle
from functools import partial

import numpy as np
import pytest

from sparseipm.interfaces.cyipopt import solve
from tests.nlp.programs import each_method

ca = pytest.importorskip("casadi")
from benchmarks.problems import nonlinear_applications as applications  # noqa: E402
from benchmarks.problems import nonlinear_models as models  # noqa: E402
from benchmarks.problems.nonlinear_modelling import Builder, Callbacks  # noqa: E402

# Each with its optimum by Ipopt, and what it tests.
MODELS = {
    "no interior, and a singular arc": (lambda: models.rocket(100), -1.012832),
    "a Hessian with no diagonal": (lambda: models.catalyst(100), -0.0480694),
    "a thin feasible set": (lambda: models.camshape(200), -4.278500),
    "free variables without curvature": (lambda: models.steering(150), 0.5545818),
    "power flow": (lambda: models.synthetic_grid(10), 55436.558),
    "curvatures of many sizes": (applications.growth, -33.824899),
}


@each_method
@pytest.mark.parametrize("name", MODELS)
def test_the_optimum_is_reached(name, method):
    build, optimum = MODELS[name]
    model = build()
    result = solve(
        Callbacks(model), *model[1:], method=method, max_iterations=80 if method == "newton" else 500
    )
    assert result.success
    assert result.fun == pytest.approx(optimum, rel=2e-6)


def test_false_negative_curvature_is_unlearnt():
    """While the constraints' first Hessians are kept, this takes about 500 steps."""
    model = models.steering(1200)
    assert solve(Callbacks(model), *model[1:], max_iterations=100).success


@each_method
def test_a_beam_between_walls(method):
    """The iterates hug the wrong bounds unless mu rises, and the last steps meet their rows only roughly."""
    b, n = Builder(), 500
    guess, weights = 0.05 * np.cos(np.linspace(0, 1, n + 1)), np.r_[0.5, np.ones(n - 1), 0.5] / n
    angle, height = b.variable(n + 1, guess, -1, 1), b.variable(n + 1, guess, -0.05, 0.05)
    bending = b.variable(n + 1)
    b.trapezoid(height, ca.sin(angle), 1 / n)
    b.trapezoid(angle, bending, 1 / n)
    b.require(ca.vertcat(height[0], height[n], angle[0], angle[n]))
    model = b.minimise(ca.dot(weights, bending**2 + 350 * ca.cos(angle)))
    result = solve(
        Callbacks(model), *model[1:], method=method, max_iterations=40 if method == "newton" else 150
    )
    assert result.success
    assert result.fun == pytest.approx(344.8762, rel=1e-6)


@pytest.mark.parametrize("method", ["lbfgs", "extended-secant"])
def test_partitioned_updating_is_reported_and_can_be_turned_off(method):
    model = models.synthetic_grid(5)
    run = partial(solve, Callbacks(model), *model[1:], method=method)
    usual, plain = run(), run(partitioned=False, max_iterations=40)
    assert (usual.hessian_model, plain.hessian_model) == ("partitioned", "limited-memory")
    assert usual.partitioned_steps > plain.partitioned_steps == 0

    stored = pickle.loads(pickle.dumps(usual))
    assert run(warm_start=stored).x.tolist() == run(warm_start=usual).x.tolist()
    assert run(warm_start=stored).partitioned_steps > 0
    assert run(warm_start=stored, partitioned=False, max_iterations=20).partitioned_steps == 0
