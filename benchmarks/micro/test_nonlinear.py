import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import Bounds, NonlinearConstraint

import sparseipm

SIZE = 5000
TARGET = 2 * np.sin(np.arange(SIZE))
WEIGHTS = np.linspace(1, 10, SIZE)
FAMILIES = {
    "free": {},
    "bounds": {"bounds": Bounds(-1, 1)},
    "ball": {
        "constraints": NonlinearConstraint(
            lambda x: x @ x,
            -np.inf,
            SIZE,
            jac=lambda x: 2 * x[None, :],
            hess=lambda x, multipliers: 2 * multipliers[0] * sp.eye_array(SIZE),
        )
    },
}


def gradient(x):
    return WEIGHTS * np.sinh(x - TARGET)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("method", ["lbfgs", "extended-secant", "newton"])
def test_minimize(warm, method, family):
    """Σ wᵢ cosh(xᵢ − tᵢ), whose minimum is known, or simple to check, in each family."""
    result = warm(
        sparseipm.minimize,
        lambda x: WEIGHTS @ np.cosh(x - TARGET),
        np.zeros(SIZE),
        method=method,
        jac=gradient,
        hess=(lambda x: sp.diags_array(WEIGHTS * np.cosh(x - TARGET))) if method == "newton" else None,
        threads=1,
        **FAMILIES[family],
    )
    x = result.x
    assert result.success
    if family == "ball":
        assert x @ x == pytest.approx(SIZE)
        assert gradient(x) == pytest.approx((gradient(x) @ x) / SIZE * x, abs=1e-4)
    else:
        assert x == pytest.approx(TARGET.clip(-1, 1) if family == "bounds" else TARGET, abs=5e-3)
