"""More nonlinear programs, from estimation, finance, economics, process and network engineering.

`MODELS` gives each with the least objective that Ipopt reaches. The data are random, from fixed seeds.
`change` multiplies a load, a limit or a boundary value, for warm starts.
"""

import casadi as ca
import numpy as np
import scipy.sparse as sp

from benchmarks.problems.nonlinear_modelling import INF, Builder


def _matrix(A):
    return ca.DM(sp.csc_matrix(A))


def _lattice(side):
    """The incidence matrix of a square lattice: a row for each edge."""
    step, same = sp.eye_array(side - 1, side, k=1) - sp.eye_array(side - 1, side), sp.eye_array(side)
    return sp.vstack((sp.kron(same, step), sp.kron(step, same)))


def reactor(n=300, change=1.0):
    """Predictive control of a cooled tank reactor, by multiple shooting, in its own physical units."""
    b, h = Builder(), 3 / n
    c, heat = b.variable(n + 1, 0.8, 0, 1), b.variable(n + 1, 330, 300, 360)
    coolant = b.variable(n, 300, 280, 320)

    def rate(state):
        reaction = 7.2e10 * ca.exp(-8750 / state[:, 1]) * state[:, 0]
        warming = 350 - state[:, 1] + 209 * reaction + 2.09 * (coolant - state[:, 1])
        return ca.horzcat(1 - state[:, 0] - reaction, warming)

    state = ca.horzcat(c, heat)
    b.require(state[1:, :] - state[:-1, :] - h * rate(state[:-1, :] + h / 2 * rate(state[:-1, :])))
    b.require(ca.vertcat(c[0] - 0.877 * change, heat[0] - 324.5))
    return b.minimise(
        100 * ca.sumsqr(c - 0.5) + 0.01 * ca.sumsqr(heat - 350) + 0.01 * ca.sumsqr(coolant - 300)
    )


def robot_arm(n=200, change=1.0):
    """COPS: the least time in which a telescopic arm turns by 120°."""
    b, t = Builder(), np.linspace(0, 1, n + 1)
    length, turn = b.variable(n + 1, 4.5, 0, 5), b.variable(n + 1, 2 * np.pi / 3 * t**2, -np.pi, np.pi)
    tilt, duration = b.variable(n + 1, np.pi / 4, 0, np.pi), b.variable(1, 1, 0)
    inertia = ((5 - length) ** 3 + length**3) / 3
    for state, mass, first, last, guess in (
        (length, 5, 4.5 * change, 4.5, 0),
        (turn, inertia * ca.sin(tilt) ** 2, 0, 2 * np.pi / 3, 4 * np.pi / 3 * t),
        (tilt, inertia, np.pi / 4, np.pi / 4, 0),
    ):
        speed, force = b.variable(n + 1, guess), b.variable(n + 1, 0, -1, 1)
        b.trapezoid(state, speed, duration / n)
        b.trapezoid(speed, force / mass, duration / n)
        b.require(ca.vertcat(state[0] - first, state[n] - last, speed[0], speed[n]))
    return b.minimise(duration)


def vehicle(n=200):
    """A car steers round two obstacles, with little effort."""
    b, t, h = Builder(), np.linspace(0, 1, n + 1), 10 / n
    x, y, heading = b.variable(n + 1, 20 * t), b.variable(n + 1, 0, -4, 4), b.variable(n + 1)
    speed, push, steer = (
        b.variable(n + 1, 2, 0, 4),
        b.variable(n + 1, 0, -2, 2),
        b.variable(n + 1, 0, -0.5, 0.5),
    )
    rates = speed * ca.cos(heading), speed * ca.sin(heading), speed * ca.tan(steer) / 2.5, push
    for state, rate, last in zip((x, y, heading, speed), rates, (20, 0, 0, 0), strict=True):
        b.trapezoid(state, rate, h)
        b.require(ca.vertcat(state[0], state[n] - last))
    for across, along in ((6, -0.8), (14, 0.9)):
        b.require((x - across) ** 2 + (y - along) ** 2, 1.5**2, INF)
    return b.minimise(h * (ca.sumsqr(push) + 10 * ca.sumsqr(steer)))


def predator_prey(n=500):
    """The four rates of Lotka and Volterra's equations, fitted to noisy counts."""
    b, h, counts = Builder(), 10 / n, [np.array([1.0, 0.5])]
    for _ in range(n):
        prey, predators = counts[-1]
        counts.append(
            counts[-1] + h * np.array([prey * (1.2 - 0.8 * predators), predators * (0.6 * prey - 0.9)])
        )
    seen = np.array(counts) + 0.05 * np.random.default_rng(0).normal(size=(n + 1, 2))
    prey, predators, p = b.variable(n + 1, seen[:, 0]), b.variable(n + 1, seen[:, 1]), b.variable(4, 0.5, 0)
    b.trapezoid(prey, prey * (p[0] - p[1] * predators), h)
    b.trapezoid(predators, predators * (p[2] * prey - p[3]), h)
    return b.minimise(ca.sumsqr(ca.horzcat(prey, predators) - seen))


def heating(side=40):
    """Distributed control of a semilinear elliptic equation, with bounds on the state and the source."""
    b, h = Builder(), 1 / (side + 1)
    x, y = (axis.ravel() for axis in np.meshgrid(*[h * np.arange(1, side + 1)] * 2))
    second = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    state, source = b.variable(side**2, 0, -INF, 0.185), b.variable(side**2, 3, 1.5, 4.5)
    b.require(_matrix(sp.kronsum(second, second)) @ state + h * h * (state**3 - state - source))
    wanted = 1 + 2 * (x * (x - 1) + y * (y - 1))
    return b.minimise(h * h / 2 * (ca.sumsqr(state - wanted) + 1e-3 * ca.sumsqr(source)))


def logistic(samples=2000, features=400):
    """Logistic regression with an L1 penalty, whose weights are split into two signs."""
    b, random = Builder(), np.random.default_rng(0)
    X = random.normal(size=(samples, features)) * (random.random((samples, features)) < 0.02)
    truth = 3 * random.normal(size=features) * (random.random(features) < 0.2)
    labels = np.sign(X @ truth + random.logistic(size=samples))
    plus, minus = b.variable(features, 0, 0), b.variable(features, 0, 0)
    margins = _matrix(labels[:, None] * X) @ (plus - minus)
    return b.minimise(ca.sum1(ca.log1p(ca.exp(-margins))) + ca.sum1(plus + minus))


def portfolio(n=1000, factors=10, change=1.0):
    """The greatest return after market impact, under a cap on a factor model's variance."""
    b, random = Builder(), np.random.default_rng(0)
    weights, exposure = b.variable(n, 1 / n, 0, 0.05), b.variable(factors)
    b.require(exposure - ca.DM(0.05 * random.normal(0.3, 1, (factors, n))) @ weights)
    b.require(ca.sum1(weights), 1, 1)
    b.require(
        ca.sumsqr(exposure) + ca.dot(random.uniform(0.01, 0.1, n), weights**2), -INF, (0.03 * change) ** 2
    )
    return b.minimise(0.1 * ca.sum1(weights**1.5) - ca.dot(random.normal(0.05, 0.03, n), weights))


def trip_matrix(n=50):
    """The trips between zones of greatest entropy, for given totals and a given mean distance."""
    b, random = Builder(), np.random.default_rng(0)
    places, totals = random.random((n, 2)), random.uniform(50, 500, n)
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    trips = ca.reshape(b.variable(n * n, 1, 0), n, n)
    b.require(ca.sum2(trips) - totals)
    b.require((ca.sum1(trips).T - totals[::-1])[1:])
    b.require(ca.dot(ca.DM(distance), trips) - 0.3 * totals.sum())
    return b.minimise(ca.dot(trips, ca.log(trips) - 1))


def growth(n=300, change=1.0):
    """Ramsey's model: the savings that give the greatest discounted utility."""
    b = Builder()
    capital, spent, saved = b.variable(n + 1, 3, 0.1), b.variable(n, 1, 0.01), b.variable(n, 0.3, 0)
    b.require(spent + saved - capital[:-1] ** 0.33 * 1.002 ** np.arange(n), -INF, 0)
    b.require(ca.vertcat(capital[0] - change, capital[1:] - 0.95 * capital[:-1] - saved))
    b.require(capital[n], 5, INF)
    return b.minimise(-ca.dot(0.985 ** np.arange(n), ca.log(spent)))


def gas_network(side=20, change=1.0):
    """The cheapest supply through a lattice of pipes, each of which loses pressure with its flow squared."""
    b, random, n, pipes = Builder(), np.random.default_rng(0), side * side, _lattice(side)
    flow, squared_pressure = b.variable(pipes.shape[0]), b.variable(n, 25, 16, 36)
    wells = sp.eye_array(n, format="csc")[:, random.choice(n, n // 10, replace=False)]
    supply = b.variable(n // 10, 1, 0, 30)
    b.require(_matrix(pipes.T) @ flow + _matrix(wells) @ supply - change * random.uniform(0.5, 1.5, n))
    loss = random.uniform(0.2, 0.6, pipes.shape[0]) * flow * ca.sqrt(flow**2 + 0.01)
    b.require(_matrix(pipes) @ squared_pressure + loss)
    return b.minimise(ca.dot(random.uniform(1, 3, n // 10), supply) + 0.01 * ca.sumsqr(supply))


def denoising(side=50):
    """Smoothed total variation on a noisy image, with pixels from 0 to 1."""
    b, x = Builder(), np.linspace(-1, 1, side)
    image = (x[:, None] ** 2 + x**2 < 0.4).ravel() + 0.2 * np.random.default_rng(0).normal(size=side**2)
    pixels = b.variable(side**2, 0.5, 0, 1)
    edges = _matrix(_lattice(side)) @ pixels
    return b.minimise(ca.sumsqr(pixels - image) / 2 + 0.15 * ca.sum1(ca.sqrt(edges**2 + 1e-3)))


MODELS = {
    "reactor": (reactor, 1316.1212),
    "robot-arm": (robot_arm, 9.141397),
    "vehicle": (vehicle, 7.307288),
    "predator-prey": (predator_prey, 4.669786),
    "heating": (heating, 0.055936697),
    "logistic": (logistic, 921.23662),
    "portfolio": (portfolio, -0.095552103),
    "trip-matrix": (trip_matrix, 20275.067),
    "growth": (growth, -33.824899),
    "gas-network": (gas_network, 706.8522),
    "denoising": (denoising, 84.455872),
}
