"""A chain of rigid links that hangs between two hooks and rests on the floor: a sparse nonlinear program."""

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, NonlinearConstraint

import sparseipm

LINKS, LENGTH, FLOOR = 20, 1.5, -0.4
JOINTS = LINKS + 1

# The variables are every joint's x, and then every joint's y.
difference = sp.eye_array(LINKS, JOINTS, k=1) - sp.eye_array(LINKS, JOINTS)
weight = np.concatenate([np.zeros(JOINTS), np.full(JOINTS, 1 / JOINTS)])


def squared_lengths(joints):
    return sum((difference @ axis) ** 2 for axis in np.split(joints, 2))


def jacobian(joints):
    return sp.hstack([sp.diags_array(2 * difference @ axis) @ difference for axis in np.split(joints, 2)])


along = np.linspace(0, 1, JOINTS)
start = np.concatenate([along, -along * (1 - along)])
lower, upper = np.repeat([-np.inf, FLOOR], JOINTS), np.full(2 * JOINTS, np.inf)
hooks = [0, LINKS, JOINTS, JOINTS + LINKS]
lower[hooks] = upper[hooks] = start[hooks]

result = sparseipm.minimize(
    lambda joints: weight @ joints,
    start,
    jac=lambda joints: weight,
    bounds=Bounds(lower, upper),
    constraints=NonlinearConstraint(squared_lengths, (LENGTH / LINKS) ** 2, (LENGTH / LINKS) ** 2, jacobian),
)
resting = int((result.x[JOINTS:] < FLOOR + 1e-4).sum())
print(f"{result.outcome} after {result.nit} iterations")
print(f"The mean height is {result.fun:.4f}, and {resting} joints rest on the floor.")
