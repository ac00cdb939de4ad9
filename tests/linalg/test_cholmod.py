"""What CHOLMOD's failures become."""

import sys
from types import ModuleType

import pytest

import sparseipm
from sparseipm.generate import production_plan
from sparseipm.linalg import cholmod
from tests.data import require_cholmod


@pytest.mark.parametrize("step", ["analysis", "factorize", "solve"])
def test_running_out_of_memory_is_our_error(step, monkeypatch):
    require_cholmod()
    from sksparse.cholmod import CholmodOutOfMemoryError

    def fail(*_):
        raise CholmodOutOfMemoryError("out of memory")

    def failing(interface):
        def make(*arguments):
            factor = interface(*arguments)
            setattr(factor, step, fail)
            return factor

        return fail if step == "analysis" else make

    monkeypatch.setattr(
        cholmod, "_INTERFACES", {name: failing(kind) for name, kind in cholmod._INTERFACES.items()}
    )
    with pytest.raises(sparseipm.TooLargeError, match="CHOLMOD ran out of memory"):
        sparseipm.solve(production_plan(2), linear_solver="cholmod")


def test_an_old_version_is_named(monkeypatch):
    old = ModuleType("sksparse")
    old.__version__, old.cholmod = "0.3.1", ModuleType("sksparse.cholmod")
    monkeypatch.setitem(sys.modules, "sksparse", old)
    monkeypatch.setitem(sys.modules, "sksparse.cholmod", old.cholmod)
    monkeypatch.setattr(cholmod, "why_unavailable", cholmod.why_unavailable.__wrapped__)
    with pytest.raises(sparseipm.InputError, match=r"0\.4 or 0\.5, and scikit-sparse 0\.3\.1 is installed"):
        sparseipm.solve(production_plan(2), linear_solver="cholmod")
