"""Linear and quadratic programs that once got a wrong answer or none. Right values are exact unless said."""

import numpy as np
import scipy.sparse as sp

from sparseipm import LinearProgram, QuadraticProgram

INF = np.inf


def small_units(u=1e-9):
    """Infeasible for any u: x + y <= u, with x, y >= u."""
    return LinearProgram([1, 1], [[1, 1]], row_upper=u, col_lower=u)


def border_ray(miss=1e-9):
    """Infeasible by less than the tolerance, with an improving ray, and so `infeasible`."""
    return LinearProgram([0, -1], [[1, 0], [1, 0]], [1, None], [None, 1 - miss])


def closed_plant(big=1e10, demand=30, capacity=None):
    """Infeasible: x <= big·y, y <= 0 and x >= demand. `optimal` is within the tolerance too."""
    A = [[1, -big], [1, 0], [0, 1]]
    return LinearProgram([-2, 866], A, [None, demand, None], [0, None, 0], 0, [capacity, 1])


def ridge():
    """A Q of rank one, plus 2⁻³¹·I. The optimum is -11811160067.125."""
    f = np.array([0, 0, 2, -2, -2.0])
    columns = [None, None, 0, None, -4], [None, None, 3, None, None]
    return QuadraticProgram(
        np.outer(f, f) + 2.0**-31 * np.eye(5), [0, 3, -2, 2, 0], [[0, 0, 1, 0, 3]], -7, None, *columns
    )


def near_targets(targets=(31250.4, 48720.9, 27315.3), excess=1):
    """Σ(x − d)², multiplied out, where Σx must pass Σd. The optimum is at x = d + excess/n."""
    d = np.array(targets)
    total = d.sum() + excess
    return QuadraticProgram(2 * np.eye(len(d)), -2 * d, np.ones((1, len(d))), total, total, offset=d @ d)


def kernel_regression(points=range(-12, 13, 3), pitch=0.4, degree=3, C=1e4):
    """The dual of support vector regression. The optimum is -18147.276101, by the primal and by HiGHS."""
    t = np.array(points, float)
    y, K = np.sin(pitch * t), (1 + np.outer(t, t)) ** degree
    balance = np.repeat([[1.0, -1.0]], len(t), axis=1)
    return QuadraticProgram(np.block([[K, -K], [-K, K]]), np.append(0.1 - y, 0.1 + y), balance, 0, 0, 0, C)


def single_precision_fit(M=((-0.8, 0.2, -1.7, 0.7), (1.1, -0.5, 0.4, 0.3)), y=(-0.4, -0.9)):
    """Nonnegative least squares from a singular float32 Gram matrix. The optimum is -y·y/2, to 1e-6."""
    M, y = np.array(M, np.float32), np.array(y, np.float32)
    return QuadraticProgram(M.T @ M, -M.T @ y)


def rounded_covariance(assets=200, days=60, seed=0):
    """Least variance, from a singular covariance saved to 8 decimals."""
    random = np.random.default_rng(seed)
    returns = 0.01 * random.normal(size=(days, assets)) + 0.01 * random.normal(size=(days, 1))
    return QuadraticProgram(2 * np.cov(returns.T).round(8), np.zeros(assets), np.ones((1, assets)), 1, 1)


def community_growth(glucose=(4.0, 8.0), shares=(0.5, 0.5), joint=0.57):
    """Two copies of COBRApy's iJO1366 grow nearly as fast as they can, with the least sum of squares."""
    from importlib.resources import files

    import cobra

    cell = cobra.io.read_sbml_model(str(files("cobra.data") / "iJO1366.xml.gz"))
    S = sp.csc_array(cobra.util.create_stoichiometric_matrix(cell, "lil"))
    growth = np.array([reaction.objective_coefficient for reaction in cell.reactions])
    lower, upper = (np.tile(side, (2, 1)) for side in np.array([r.bounds for r in cell.reactions]).T)
    lower[:, cell.reactions.index("EX_glc__D_e")] = np.negative(glucose)
    A = sp.vstack([sp.block_diag([S, S]), sp.csr_array(np.kron(shares, growth)[None])])
    zeros = np.zeros(2 * S.shape[0])
    rows = np.append(zeros, joint), np.append(zeros, INF)
    return QuadraticProgram(
        sp.diags(2.0 * np.tile(growth, 2)), np.zeros(A.shape[1]), A, *rows, lower.ravel(), upper.ravel()
    )
