"""Small versions of the benchmark's models. `python -m benchmarks.nonlinear_suite` runs them whole."""

import pytest

from sparseipm.interfaces.cyipopt import solve
from tests.nlp.programs import each_method

pytest.importorskip("casadi")
from benchmarks import nonlinear_applications as applications
from benchmarks import nonlinear_models as models
from benchmarks.nonlinear_modelling import Callbacks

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
