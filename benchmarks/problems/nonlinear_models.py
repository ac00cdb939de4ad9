"""Sparse nonlinear programs of the kinds that people give to Ipopt: optimal control, shapes and power flow.

Those named after COPS (Dolan, Moré and Munson) are written from their equations. `MODELS` gives each with its
optimum, on which exact-Hessian Ipopt agrees to 1e-5 (camshape: with bound_relax_factor=0). `change`
multiplies a load or a boundary value, for warm starts.
"""

import re
from functools import partial

import casadi as ca
import numpy as np

from benchmarks.problems.nonlinear_modelling import INF, Builder
from sparseipm.bench.catalogue import local_copy


def rocket(n=400):
    """Goddard's rocket: the greatest final height. It has a singular arc."""
    b, t = Builder(), np.linspace(0, 1, n + 1)
    h, v = b.variable(n + 1, 1, 1), b.variable(n + 1, t * (1 - t), 0)
    m, thrust = b.variable(n + 1, 1 - 0.4 * t, 0.6, 1), b.variable(n + 1, 1.75, 0, 3.5)
    step = b.variable(1, 1 / n, 0)
    drag = 310 * v**2 * ca.exp(-500 * (h - 1))
    b.trapezoid(h, v, step)
    b.trapezoid(v, (thrust - drag) / m - 1 / h**2, step)
    b.trapezoid(m, -2 * thrust, step)
    b.require(ca.vertcat(h[0] - 1, v[0], m[0] - 1, m[n] - 0.6))
    return b.minimise(-h[n])


def catalyst(n=400):
    """The best mix of two catalysts along a reactor."""
    b = Builder()
    u, p, q = b.variable(n + 1, 0, 0, 1), b.variable(n + 1, 1), b.variable(n + 1, 0)
    b.trapezoid(p, u * (10 * q - p), 1 / n)
    b.trapezoid(q, u * (p - 10 * q) - (1 - u) * q, 1 / n)
    b.require(ca.vertcat(p[0] - 1, q[0]))
    return b.minimise(p[n] + q[n] - 1)


def chain(n=400):
    """A chain of length 4 hanging between heights 1 and 3."""
    b, t = Builder(), np.linspace(0, 1, n + 1)
    slope, height = b.variable(n + 1, 8 * (t - 0.25)), b.variable(n + 1, 8 * t * (t / 2 - 0.25) + 1)
    arc, weights = ca.sqrt(1 + slope**2), np.r_[0.5, np.ones(n - 1), 0.5] / n
    b.trapezoid(height, slope, 1 / n)
    b.require(ca.vertcat(height[0] - 1, height[n] - 3, ca.dot(weights, arc) - 4))
    return b.minimise(ca.dot(weights, height * arc))


def camshape(n=800):
    """The convex cam of greatest valve opening."""
    b, angle = Builder(), 2 * np.pi / (5 * (n + 1))
    inner = b.variable(n, 1.5, 1, 2)
    r = ca.vertcat(1, 1, inner, 2, inner[n - 1])
    b.require(2 * r[:-2] * r[2:] * np.cos(angle) - r[1:-1] * (r[:-2] + r[2:]), -INF, 0)
    b.require(r[2:-1] - r[1:-2], -1.5 * angle, 1.5 * angle)
    return b.minimise(-np.pi * ca.sum1(inner) / n)


def minimal_surface(n=50):
    """A soap film over a square obstacle. Bounds only."""
    b, h = Builder(), 1 / (n + 1)
    x, y = np.meshgrid(*[np.linspace(0, 1, n + 2)] * 2)
    start, edge = 1 - (2 * x - 1) ** 2, np.pad(np.zeros((n, n), bool), 1, constant_values=True)
    floor = 1.0 * ((abs(x - 0.5) <= 0.25) & (abs(y - 0.5) <= 0.25))
    bounds = np.where(edge, start, floor).ravel(), np.where(edge, start, INF).ravel()
    v = ca.reshape(b.variable(x.size, start.ravel(), *bounds), n + 2, n + 2)
    dx, dy = (v[1:, :] - v[:-1, :]) / h, (v[:, 1:] - v[:, :-1]) / h
    area = ca.sqrt(1 + dx[:, :-1] ** 2 + dy[:-1, :] ** 2) + ca.sqrt(1 + dx[:, 1:] ** 2 + dy[1:, :] ** 2)
    return b.minimise(h * h / 2 * ca.sum1(ca.vec(area)))


def steering(n=400, change=1.0):
    """The least time for a particle under constant thrust to reach a height and a speed."""
    b, t = Builder(), np.linspace(0, 1, n + 1)
    u, duration = b.variable(n + 1, 0, -np.pi / 2, np.pi / 2), b.variable(1, 1, 0)
    x, y, vx, vy = (b.variable(n + 1, start) for start in (0, 5 * t, 45 * t, 0))
    for state, rate in ((x, vx), (y, vy), (vx, 100 * ca.cos(u)), (vy, 100 * ca.sin(u))):
        b.trapezoid(state, rate, duration / n)
    b.require(ca.vertcat(x[0], y[0], vx[0], vy[0], y[n] - 5 * change, vx[n] - 45, vy[n]))
    return b.minimise(duration)


def cart_pole(n=200, guess=1.0, change=1.0):
    """A swing-up of least effort. With guess=0 the start is all zeros."""
    b, t, h = Builder(), guess * np.linspace(0, 1, n + 1), 2 / n
    x, angle, u = b.variable(n + 1, t, -2, 2), b.variable(n + 1, np.pi * t), b.variable(n + 1, 0, -20, 20)
    v, w, s, c = b.variable(n + 1), b.variable(n + 1), ca.sin(angle), ca.cos(angle)
    mass = 1 + 0.3 * s**2
    dv = (0.15 * s * w**2 + u + 0.3 * 9.81 * c * s) / mass
    dw = -(0.15 * c * s * w**2 + u * c + 1.3 * 9.81 * s) / (0.5 * mass)
    for state, rate, last in ((x, v, change), (angle, w, np.pi), (v, dv, 0), (w, dw, 0)):
        b.trapezoid(state, rate, h)
        b.require(ca.vertcat(state[0], state[n] - last))
    return b.minimise(h * ca.dot(np.r_[0.5, np.ones(n - 1), 0.5], u**2))


def power_flow(bus, gen, cost, branch, base=100.0):
    """AC optimal power flow in polar form, from tables in MATPOWER's layout, with a flat start."""
    cost, gen, branch = cost[gen[:, 7] > 0], gen[gen[:, 7] > 0], branch[branch[:, 10] > 0]
    b, n, number = Builder(), len(bus), {label: k for k, label in enumerate(bus[:, 0])}
    at, i, j = ([number[label] for label in column] for column in (gen[:, 0], branch[:, 0], branch[:, 1]))
    free = np.where(bus[:, 1] == 3, 0, INF)
    angle, v = b.variable(n, 0, -free, free), b.variable(n, 1, bus[:, 12], bus[:, 11])
    p, q = (b.variable(len(gen), 0, gen[:, k + 1] / base, gen[:, k] / base) for k in (8, 3))
    series = 1 / (branch[:, 2] + 1j * branch[:, 3])
    tap = np.where(branch[:, 8] == 0, 1, branch[:, 8]) * np.exp(1j * np.radians(branch[:, 9]))
    own = series + 0.5j * branch[:, 4]

    def gather(where, values):
        return ca.DM(ca.Sparsity.triplet(n, len(where), where, list(range(len(where)))), 1) @ values

    real = gather(at, p) - (bus[:, 2] + v**2 * bus[:, 4]) / base
    reactive = gather(at, q) - (bus[:, 3] - v**2 * bus[:, 5]) / base
    for near, far, y1, y2 in ((i, j, own / abs(tap) ** 2, -series / tap.conj()), (j, i, own, -series / tap)):
        both, d = v[near] * v[far], angle[near] - angle[far]
        flow_p = v[near] ** 2 * y1.real + both * (ca.cos(d) * y2.real + ca.sin(d) * y2.imag)
        flow_q = -(v[near] ** 2) * y1.imag + both * (ca.sin(d) * y2.real - ca.cos(d) * y2.imag)
        real, reactive = real - gather(near, flow_p), reactive - gather(near, flow_q)
        b.require(flow_p**2 + flow_q**2, -INF, (branch[:, 5] / base) ** 2)
    b.require(ca.vertcat(real, reactive))
    b.require(angle[i] - angle[j], np.radians(branch[:, 11]), np.radians(branch[:, 12]))
    return b.minimise(ca.sum1((base * p) ** 2 * cost[:, 4] + base * p * cost[:, 5] + cost[:, 6]))


def synthetic_grid(side=20, change=1.0):
    """Power flow on a lattice with a generator at every fifth bus."""
    rng, n = np.random.default_rng(0), side * side
    index = np.arange(n).reshape(side, side)
    ends = np.c_[
        np.r_[index[:, :-1].ravel(), index[:-1].ravel()], np.r_[index[:, 1:].ravel(), index[1:].ravel()]
    ]
    bus, gen, cost, branch = (np.zeros(s) for s in ((n, 13), (n // 5, 10), (n // 5, 7), (len(ends), 13)))
    bus[:, 0], bus[0, 1], bus[:, 2], bus[:, 11:] = np.arange(n), 3, rng.uniform(10, 40, n), (1.06, 0.94)
    bus[:, 2] *= change
    bus[:, 3] = 0.3 * bus[:, 2]
    gen[:, 0], gen[:, [3, 4, 7, 8]] = rng.choice(n, len(gen), replace=False), (150, -150, 1, 300)
    cost[:, 4], cost[:, 5] = rng.uniform(0, 0.02, len(gen)), rng.uniform(10, 50, len(gen))
    branch[:, :2], branch[:, 3] = ends, 10 ** rng.uniform(-2.5, -1, len(ends))
    branch[:, 2], branch[:, [4, 5, 10, 11, 12]] = 0.15 * branch[:, 3], (0.02, 120, 1, -30, 30)
    return power_flow(bus, gen, cost, branch)


def matpower_file(name):
    """Power flow on a case file of PGLib-OPF, from SPARSEIPM_DATA."""
    if not (path := local_copy(f"grids/{name}")):
        raise FileNotFoundError(f"set SPARSEIPM_DATA to a folder that holds grids/{name}")
    text = re.sub("%.*", "", path.read_text())
    tables = (re.search(rf"mpc\.{t} = \[(.*?)\]", text, re.S)[1] for t in ("bus", "gen", "gencost", "branch"))
    return power_flow(*(np.loadtxt(table.replace(";", "").splitlines(), ndmin=2) for table in tables))


MODELS = {
    "rocket": (rocket, -1.0128366),
    "catalyst": (catalyst, -0.04805654),
    "chain": (chain, 5.0686217),
    "camshape": (camshape, -4.274274),
    "minimal-surface": (minimal_surface, 2.4772566),
    "steering": (steering, 0.55457241),
    "cart-pole": (cart_pole, 58.830379),
    "cart-pole-large": (partial(cart_pole, 4000), 58.807725),
    "synthetic-grid": (synthetic_grid, 230875.087),
    "grid-118": (partial(matpower_file, "case118_ieee.m"), 97213.607),
    "grid-179": (partial(matpower_file, "case179_goc.m"), 754266.42),
}
