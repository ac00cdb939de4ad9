"""Vectorised nonlinear programs of any size, as the objects that cyipopt takes.

Each has `x0`, the bounds `lb` and `ub`, and the constraints' bounds `cl` and `cu`.
"""

import numpy as np


class ChainedEquations:
    """The point nearest to a wave, in a quartic norm, that meets n/2 − 1 overlapping nonlinear equations."""

    def __init__(self, n):
        self.n, self.m = n, (n - 1) // 2
        self._target = 1.0 + 0.5 * np.sin(np.arange(n))
        self._links = [slice(k, 2 * self.m + k, 2) for k in range(3)]
        self.x0 = np.where(np.arange(n) % 2, 0.5, 2.0)
        self.lb, self.ub = np.full(n, -np.inf), np.full(n, np.inf)
        self.cl = self.cu = np.zeros(self.m)

    def objective(self, x):
        square = (x - self._target) ** 2
        return (square + square * square).sum() + (np.diff(x) ** 2).sum()

    def gradient(self, x):
        miss = x - self._target
        return miss * (2.0 + 4.0 * miss * miss) - 2.0 * np.diff(np.diff(x), prepend=0.0, append=0.0)

    def constraints(self, x):
        a, b, c = (x[link] for link in self._links)
        return 3.0 * b * b * b + 2.0 * c + 4.0 * b - a * np.exp(a - b) + np.sin(b - c) - 8.0

    def jacobianstructure(self):
        first = 2 * np.arange(self.m)
        return np.tile(np.arange(self.m), 3), np.concatenate((first, first + 1, first + 2))

    def jacobian(self, x):
        a, b, c = (x[link] for link in self._links)
        growth, wave = np.exp(a - b), np.cos(b - c)
        return np.concatenate((-(1.0 + a) * growth, 9.0 * b * b + 4.0 + a * growth + wave, 2.0 - wave))


class DenseConstraints:
    """n bounded activities of diminishing returns share three resources, each a dense row."""

    def __init__(self, n):
        random = np.random.default_rng(0)
        self.n, self.m = n, 3
        self._value, self._use = random.uniform(0.5, 3.0, n), random.uniform(0.5, 1.5, (3, n))
        self.x0, self.lb, self.ub = np.full(n, 0.5), np.zeros(n), np.ones(n)
        self.cl, self.cu = n * np.array([0.4, -np.inf, -np.inf]), n * np.array([0.4, 0.25, 0.38])

    def objective(self, x):
        return (0.5 * x * x - self._value * np.log1p(x)).sum()

    def gradient(self, x):
        return x - self._value / (1.0 + x)

    def constraints(self, x):
        return np.array([self._use[0] @ x, self._use[1] @ (x * x), self._use[2] @ x])

    def jacobianstructure(self):
        return np.divmod(np.arange(3 * self.n), self.n)

    def jacobian(self, x):
        return np.concatenate((self._use[0], 2.0 * self._use[1] * x, self._use[2]))


class OptimalControl:
    """A damped pendulum that must follow a swing with too little torque, in Euler steps of fixed length.

    The variables are the angles, the speeds and the torques. The first angle and speed are fixed.
    """

    STEP, FRICTION, EFFORT = 0.1, 0.5, 0.1

    def __init__(self, n):
        self._steps = steps = (n - 2) // 3
        self.n, self.m = 3 * steps + 2, 2 * steps
        self._swing = np.sin(0.05 * np.arange(steps + 1))
        self.x0 = np.zeros(self.n)
        self.ub = np.append(np.full(2 * steps + 2, np.inf), np.full(steps, 0.6))
        self.ub[[0, steps + 1]] = 0.0
        self.lb = -self.ub
        self.cl = self.cu = np.zeros(self.m)

    def _split(self, x):
        return np.split(x, [self._steps + 1, 2 * self._steps + 2])

    def objective(self, x):
        angle, speed, torque = self._split(x)
        return ((angle - self._swing) ** 2).sum() + self.EFFORT * (speed @ speed + torque @ torque)

    def gradient(self, x):
        angle, speed, torque = self._split(x)
        return 2.0 * np.concatenate((angle - self._swing, self.EFFORT * speed, self.EFFORT * torque))

    def constraints(self, x):
        angle, speed, torque = self._split(x)
        force = torque - np.sin(angle[:-1]) - self.FRICTION * speed[:-1]
        return np.concatenate((np.diff(angle) - self.STEP * speed[:-1], np.diff(speed) - self.STEP * force))

    def jacobianstructure(self):
        angle = np.arange(self._steps)
        speed, second = angle + self._steps + 1, angle + self._steps
        columns = angle + 1, angle, speed, speed + 1, speed, speed + self._steps + 1, angle
        return np.concatenate([angle] * 3 + [second] * 4), np.concatenate(columns)

    def jacobian(self, x):
        constants = np.repeat(
            [1.0, -1.0, -self.STEP, 1.0, self.STEP * self.FRICTION - 1.0, -self.STEP], self._steps
        )
        return np.concatenate((constants, self.STEP * np.cos(x[: self._steps])))


class DoubleWells:
    """Nonconvex: a chain of tilted double wells, whose pairs must stay outside a circle."""

    def __init__(self, n):
        self.n, self.m = n, n // 2
        self._tilt = 1.0 + 0.5 * np.cos(np.arange(n))
        self.x0, self.lb, self.ub = np.full(n, 0.3), np.full(n, -0.1), np.full(n, 1.2)
        self.cl, self.cu = np.full(self.m, 2.45), np.full(self.m, np.inf)

    def objective(self, x):
        return ((x * x - 1.0) ** 2 - self._tilt * x).sum() + 0.5 * (np.diff(x) ** 2).sum()

    def gradient(self, x):
        return 4.0 * x * (x * x - 1.0) - self._tilt - np.diff(np.diff(x), prepend=0.0, append=0.0)

    def constraints(self, x):
        return x[0 : 2 * self.m : 2] ** 2 + x[1::2] ** 2

    def jacobianstructure(self):
        return np.arange(2 * self.m) // 2, np.arange(2 * self.m)

    def jacobian(self, x):
        return 2.0 * x[: 2 * self.m]


PROBLEMS = {
    "chained-equations": ChainedEquations,
    "dense-constraints": DenseConstraints,
    "optimal-control": OptimalControl,
    "double-wells": DoubleWells,
}
