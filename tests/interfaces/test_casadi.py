"""`nlpsol`, beside CasADi's own solver."""

import numpy as np
import pytest

from sparseipm.errors import InputError
from tests.nlp.programs import each_method

ca = pytest.importorskip("casadi")
from sparseipm.interfaces.casadi import nlpsol  # noqa: E402

QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
INPUTS = {
    "x0": [1, 5, 5, 1],
    "p": [1, 40],
    "lbx": 1,
    "ubx": [5, 4.5, 5, 5],
    "lbg": [25, 0],
    "ubg": [ca.inf, 0],
}


def hs71(kind=ca.SX):
    x, p = kind.sym("x", 4), kind.sym("p", 2)
    g = ca.vertcat(x[0] * x[1] * x[2] * x[3], ca.sumsqr(x) - p[1])
    return {"x": x, "p": p, "f": x[0] * x[3] * ca.sum1(x[:3]) + p[0] * x[2], "g": g}


@each_method
@pytest.mark.parametrize("kind", [ca.SX, ca.MX])
def test_keys_shapes_and_signs_are_casadis(kind, method):
    solver = nlpsol(hs71(kind), method=method)
    ours, theirs = solver(**INPUTS), ca.nlpsol("s", "ipopt", hs71(kind), QUIET)(**INPUTS)
    assert list(ours) == list(theirs)
    for key, expected in theirs.items():
        assert ours[key].full() == pytest.approx(expected.full(), abs=1e-5), key
    assert solver.stats()["return_status"] == "Solve_Succeeded"
    assert (solver.stats()["result"].nhev > 0) == (method == "newton")


def test_a_function_a_matrix_and_no_constraints():
    X, target = ca.MX.sym("X", 2, 3), np.arange(6.0).reshape(2, 3)
    nlp = {"x": X, "f": ca.sumsqr(X - target)}
    function = ca.Function("nlp", [X, ca.MX(0, 1)], [nlp["f"], ca.MX(0, 1)])
    for solver in (nlpsol(nlp), nlpsol(function, expand=True)):
        out = solver(x0=np.ones((2, 3)), ubx=target - [[0, 1, 0]] + [[1, 0, 1]])
        assert out["x"].full().ravel() == pytest.approx((target - [[0, 1, 0]]).ravel("F"), abs=1e-6)
        assert out["g"].shape == out["lam_p"].shape == (0, 1)


def test_ipopts_options():
    solver = nlpsol(hs71(), **QUIET, **{"ipopt.max_iter": 2, "hessian_approximation": "limited-memory"})
    solver(**INPUTS)
    stats = solver.stats()
    assert (stats["success"], stats["iter_count"], stats["result"].method) == (False, 2, "lbfgs")
    assert stats["return_status"] == "Maximum_Iterations_Exceeded"
    with pytest.raises(RuntimeError, match="iteration limit"):
        nlpsol(hs71(), max_iter=2, error_on_fail=True)(**INPUTS)


@each_method
def test_multipliers_start_it_warm(method):
    solver = nlpsol(hs71(), method=method)
    first, cold = solver(**INPUTS), solver.stats()["iter_count"]
    changed = INPUTS | {"p": [1, 40.01]}
    warm = solver(**changed | {"x0": first["x"], "lam_x0": first["lam_x"], "lam_g0": first["lam_g"]})
    assert solver.stats()["iter_count"] <= cold / 2
    assert warm["x"].full() == pytest.approx(solver(**changed)["x"].full(), abs=1e-6)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"x": 1}, "no input 'x'"),
        ({"lbg": [1, 2, 3]}, "lbg must have 2"),
        ({"p": ca.MX.sym("q", 2)}, "numeric"),
    ],
)
def test_bad_inputs(inputs, message):
    with pytest.raises(InputError, match=message):
        nlpsol(hs71())(**INPUTS | inputs)


@pytest.mark.filterwarnings("error")
def test_ipopts_choice_of_library_is_ignored():
    solver = nlpsol(hs71(), ipopt={"linear_solver": "ma57", "warm_start_init_point": "yes"})
    solver(**INPUTS)
    assert solver.stats()["success"]


def test_discrete_variables_are_refused_unless_relaxed():
    x = ca.SX.sym("x")
    nlp = {"x": x, "f": (x - 0.5) ** 2}
    with pytest.raises(InputError, match=r"discrete: .* integer variables"):
        nlpsol(nlp, discrete=[True])
    for options in ({"discrete": [False]}, {"discrete": [True], "relax_integrality": True}):
        assert float(nlpsol(nlp, **options)()["x"]) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"iteration_callback": print}, "no option 'iteration_callback'"),
        ({"ipopt": {"max_itr": 3}}, "Did you mean 'max_iter'"),
        ({"ipopt.obj_scaling_factor": -1}, "to maximise, negate"),
        ({"ipopt": {"nlp_upper_bound_inf": 10}}, "no option 'nlp_upper_bound_inf'"),
    ],
)
def test_an_unknown_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        nlpsol(hs71(), **options)
