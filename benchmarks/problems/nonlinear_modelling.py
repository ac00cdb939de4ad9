"""Stating a nonlinear program in CasADi, and handing it to a solver that takes cyipopt's objects."""

from typing import NamedTuple

import casadi as ca
import numpy as np

INF = np.inf


class Model(NamedTuple):
    nlp: dict
    x0: np.ndarray
    lbx: np.ndarray
    ubx: np.ndarray
    lbg: np.ndarray
    ubg: np.ndarray


class Builder:
    """Gathers variables and constraints with their bounds."""

    def __init__(self):
        self._variables, self._rows = [], []

    def variable(self, size, start=0.0, lower=-INF, upper=INF):
        x = ca.SX.sym(f"v{len(self._variables)}", size)
        self._variables.append((x, *(np.broadcast_to(v, size) for v in (start, lower, upper))))
        return x

    def require(self, g, lower=0.0, upper=0.0):
        g = ca.vec(g)
        self._rows.append((g, *(np.broadcast_to(v, g.numel()) for v in (lower, upper))))

    def trapezoid(self, state, rate, h):
        self.require(state[1:] - state[:-1] - 0.5 * h * (rate[1:] + rate[:-1]))

    def minimise(self, f):
        x, *x_data = zip(*self._variables, strict=True)
        g, *g_data = zip(*(self._rows or [(ca.SX(0, 1), [], [])]), strict=True)
        data = [np.concatenate(parts).astype(float) for parts in x_data + g_data]
        return Model({"x": ca.vertcat(*x), "f": f, "g": ca.vertcat(*g)}, *data)


class Callbacks:
    """A model as an object for cyipopt, or for `sparseipm.interfaces.cyipopt.solve`."""

    def __init__(self, model):
        x, f, g = (model.nlp[key] for key in "xfg")
        y, factor = ca.SX.sym("y", g.numel()), ca.SX.sym("factor")
        J, H = ca.jacobian(g, x), ca.tril(ca.hessian(factor * f + ca.dot(y, g), x)[0])
        value = _compiled([x], f)
        self.objective = lambda x: value(x)[0]
        self.gradient = _compiled([x], ca.densify(ca.gradient(f, x)))
        self.constraints, self.jacobian = _compiled([x], ca.densify(g)), _compiled([x], J)
        self.hessian = _compiled([x, y, factor], H)
        self.jacobianstructure, self.hessianstructure = J.sparsity().get_triplet, H.sparsity().get_triplet


def _compiled(inputs, output):
    """A function from arrays to the output's nonzeros, without CasADi's slow conversions."""
    function = ca.Function("f", inputs, [output])
    buffer, run = function.buffer()

    def call(*values, _keep=function):
        values, out = [np.array(v, float, ndmin=1) for v in values], np.empty(output.nnz())
        for k, v in enumerate(values):
            buffer.set_arg(k, memoryview(v))
        buffer.set_res(0, memoryview(out))
        run()
        return out

    return call
