"""The analysis as a sequence of steps."""

import numpy as np
import scipy.sparse as sp

from sparseipm.arrays import Csc
from sparseipm.linalg.newton import planning
from sparseipm.options import Options
from tests.linalg.newton.test_newton import random_matrix


def test_each_expensive_step_is_announced_before_it_runs(monkeypatch):
    events = []
    for name in ("minimum_degree", "nested_dissection"):
        step = getattr(planning, name)
        monkeypatch.setattr(planning, name, lambda *a, name=name, step=step: events.append(name) or step(*a))
    monkeypatch.setattr(planning, "DISSECTION_PATIENCE", 1e9)
    A = Csc.of(random_matrix(np.random.default_rng(0), 900, 2000, 0.004))
    plan = planning.finish(planning.analysis_steps(A, 900, None, None, Options()), events.append)
    assert {"minimum_degree", "nested_dissection"} == set(events[1::2])
    assert all(forecast.step > 0.0 and forecast.iteration > 0.0 for forecast in events[::2])
    whole = planning.choose_plan(A, 900, None, None, Options())
    assert np.array_equal(plan.elimination.order, whole.elimination.order)


def test_a_small_system_has_no_pause():
    assert not list(planning.analysis_steps(Csc.of(sp.eye_array(5, format="csc")), 5, None, None, Options()))
