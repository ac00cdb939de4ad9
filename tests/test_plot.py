import math
import sys

import pytest

from sparseipm import InputError, Iteration, solve
from sparseipm.generate import production_plan
from sparseipm.plot import convergence

pytestmark = pytest.mark.filterwarnings("error")


def drawn(history, folder):
    """An SVG file has each of its texts in a comment."""
    convergence(history, folder / "plot.svg", title="costs in $ and $_")
    return (folder / "plot.svg").read_text(encoding="utf-8")


def test_a_linear_solve(tmp_path):
    picture = drawn(solve(production_plan(1)).history, tmp_path)
    for label in ("objective", "bound", "primal residual", "dual residual", "relative gap", "μ"):
        assert f"<!-- {label} -->" in picture


def test_what_a_method_lacks_is_left_out(tmp_path):
    history = [Iteration(k, 10.0 ** (6 - 3 * k), math.nan, 0.0, 0.1**k) for k in range(4)]
    picture = drawn([*history, Iteration(4, math.inf, math.inf, math.nan, math.inf)], tmp_path)
    assert "<!-- dual residual -->" in picture
    assert "<!-- bound -->" not in picture and "<!-- primal residual -->" not in picture


def test_no_iterations(tmp_path):
    assert "nothing to draw" in drawn([], tmp_path)


def test_bad_input(tmp_path):
    with pytest.raises(InputError, match="history"):
        convergence([1.0], tmp_path / "plot.png")
    with pytest.raises(InputError, match="must end in"):
        convergence([], tmp_path / "plot.doc")
    assert not list(tmp_path.iterdir())


def test_says_how_to_get_matplotlib(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(InputError, match="pip install"):
        convergence([], tmp_path / "plot.png")
