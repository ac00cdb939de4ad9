"""In the plain norm, the kernels take the steps that the papers state, computed here from scratch."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear

import sparseipm
from sparseipm.arrays import Csc
from sparseipm.lp.lp_newton.wolfe_kernels import Corral, admit, aim, settle
from sparseipm.lp.lp_newton.zonotope_kernels import LOWERED, PROJECTED, Zonotope, advance, oracle


def started(seed, ends):
    """M, and the state of a descent over the unit box with these ends of the zonotope in its corral."""
    rng = np.random.default_rng(seed)
    M = rng.normal(size=(5, 20))
    target = np.append(M[:-1] @ rng.random(20), M[-1].clip(0).sum())
    corral = Corral.empty(np.eye(5), target)
    sizes = np.abs(M).sum(axis=1) + np.abs(target)
    zonotope = Zonotope(
        Csc.of(sp.csc_array(M)), np.zeros(20), np.ones(20), sizes, np.zeros((7, 20)), np.zeros(5)
    )
    for end in ends:
        zonotope.normal[-1] = end
        oracle(zonotope, corral)
        admit(corral)
    aim(corral)
    settle(corral)
    return M, zonotope, corral


@pytest.mark.parametrize("seed", range(10))
def test_lp_newton_falls_to_the_hyperplane_at_the_projection(seed):
    M, zonotope, corral = started(seed, ends=[1.0])
    for _ in range(2):
        target = corral.target.copy()
        normal = target - M @ lsq_linear(M, target, (0, 1), method="bvls").x
        if normal @ normal > 1e-12:
            assert advance(zonotope, corral, False, 1000)[0] == LOWERED
            fall = normal @ normal / normal[-1]
            assert target[-1] - corral.target[-1] == pytest.approx(fall, rel=10 * PROJECTED)


@pytest.mark.parametrize("seed", range(10))
def test_the_improvement_falls_to_the_hyperplane_of_each_vertex_that_separates(seed):
    M, zonotope, corral = started(seed, ends=[1.0, -1.0])
    target, top = corral.target.copy(), corral.target[-1]
    for _ in range(10):
        kept = corral.points[corral.slots[: corral.held[0]]]
        normal = -sparseipm.min_norm_point(kept - target).point
        if normal @ normal < 1e-12:
            break
        vertex = M @ (normal @ M > 0)
        target[-1] -= max(normal @ (target - vertex), 0) / normal[-1]
        assert advance(zonotope, corral, True, 1)[1] == 1
        assert corral.target[-1] == pytest.approx(target[-1], abs=1e-9)
    assert target[-1] < top
