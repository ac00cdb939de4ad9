"""Every operator of a .nl file, against the same expression in CasADi."""

import numpy as np
import pytest

from tests.formats.nl.models import function, nl, read

ca = pytest.importorskip("casadi")

UNARY = {13: ca.floor, 14: ca.ceil, 15: ca.fabs, 16: lambda a: -a, 37: ca.tanh, 38: ca.tan, 39: ca.sqrt}
UNARY |= {
    40: ca.sinh,
    41: ca.sin,
    42: ca.log10,
    43: ca.log,
    44: ca.exp,
    45: ca.cosh,
    46: ca.cos,
    47: ca.atanh,
}
UNARY |= {49: ca.atan, 50: ca.asinh, 51: ca.asin, 52: ca.acosh, 53: ca.acos}
BINARY = {0: ca.plus, 1: ca.minus, 2: ca.times, 3: ca.rdivide, 4: ca.fmod, 5: ca.power, 48: ca.atan2}
BINARY |= {6: lambda a, b: ca.fmax(a - b, 0), 55: lambda a, b: ca.sign(a / b) * ca.floor(ca.fabs(a / b))}
BINARY |= {22: ca.lt, 23: ca.le, 24: ca.eq, 28: ca.ge, 29: ca.gt, 30: ca.ne}
# The operands are a = xy and b = x + y², so that the chain rule is tested too.
A, B = "o2 v0 v1", "o0 v0 o5 v1 n2"
P, Q = f"o22 {A} n0", f"o22 {B} n1"
CASES = {
    **{f"o{code} {A}": lambda a, b, f=f: f(a) for code, f in UNARY.items()},
    **{f"o{code} {A} {B}": f for code, f in BINARY.items()},
    **{f"o{code} {A} {A}": lambda a, b, f=BINARY[code]: f(a, a) for code in (2, 22, 23, 24, 28, 29, 30)},
    **{f"o5 {A} n{p}": lambda a, b, p=p: a**p for p in (0, 1, 2, 3, 4, 5, -1, -2, 0.5, 2.5)},
    f"o5 n2.5 {A}": lambda a, b: 2.5**a,
    f"o3 n2 {A}": lambda a, b: 2 / a,
    f"o3 {A} n4": lambda a, b: a / 4,
    f"o11 3 {A} {B} n0.5": lambda a, b: ca.fmin(ca.fmin(a, b), 0.5),
    f"o12 3 n0.5 {A} {B}": lambda a, b: ca.fmax(ca.fmax(a, b), 0.5),
    f"o54 3 {A} n2 {B}": lambda a, b: a + 2 + b,
    f"o35 {P} {B} o43 {A}": lambda a, b: ca.if_else(a < 0, b, ca.log(a)),
    f"o20 {P} {Q}": lambda a, b: ca.logic_or(a < 0, b < 1),
    f"o21 {P} {Q}": lambda a, b: ca.logic_and(a < 0, b < 1),
    f"o34 {P}": lambda a, b: a >= 0,
    f"o70 2 {P} {Q}": lambda a, b: ca.logic_and(a < 0, b < 1),
    f"o71 2 {P} {Q}": lambda a, b: ca.logic_or(a < 0, b < 1),
    f"o72 {P} {Q} n1": lambda a, b: ca.logic_or(a >= 0, b < 1),
    f"o73 {P} {Q}": lambda a, b: ca.eq(a < 0, b < 1),
}


@pytest.mark.parametrize("expression", CASES)
def test_operator(expression):
    nlp, x, compared = read(function(f"o2 o41 v0 {expression}")), ca.SX.sym("x", 2), 0
    f = ca.sin(x[0]) * CASES[expression](x[0] * x[1], x[0] + x[1] ** 2)
    reference = ca.Function("f", [x], [f, *ca.hessian(f, x)])
    for point in np.random.default_rng(1).uniform(-2, 2, (12, 2)):
        value, hessian, gradient = (part.full() for part in reference(point))
        if np.isnan(value):
            assert np.isnan(nlp.objective(point))
            continue
        assert nlp.objective(point) == pytest.approx(value.item(), rel=1e-12)
        assert nlp.gradient(point) == pytest.approx(gradient.ravel(), rel=1e-10)
        assert nlp.hessian(point).toarray() == pytest.approx(hessian, rel=1e-9)
        compared += 1
    assert compared


@pytest.mark.parametrize(("power", "slope", "curvature"), [(3, 0, 0), (2.5, 0, 0), (1.5, 0, np.inf)])
def test_powers_at_zero(power, slope, curvature):
    nlp = read(function(f"o5 v0 n{power}", 1))
    assert (nlp.gradient([0.0])[0], nlp.hessian([0.0])[0, 0]) == (slope, curvature)


def test_a_comparison_does_not_hide_an_undefined_operand():
    assert np.isnan(read(function("o12 2 n1 o43 v0", 1)).objective([-1.0]))


def test_defined_variables_that_share_each_other():
    """v(k+1) = v(k)·v(k) would take 2ᵏ steps if it were expanded."""
    depth = 40
    body = "|".join(f"V{k + 1} 0 0|o2|v{k}|v{k}" for k in range(depth))
    nlp = read(nl(f"{body}|O0 0|v{depth}|b|3", 1, defined=depth))
    assert (nlp.objective([1.0]), nlp.gradient([1.0])[0]) == (1, 2.0**depth)
    assert nlp.hessian([1.0])[0, 0] == pytest.approx(2.0**depth * (2.0**depth - 1))
