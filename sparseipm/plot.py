"""Pictures of a solve. They need matplotlib, the extra `plot`."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sparseipm.errors import InputError
from sparseipm.formats.streams.atomic import atomic_write
from sparseipm.result import Iteration

__all__ = ["convergence"]

# Beyond this many iterations, markers hide the line.
_MARKED_ITERATIONS = 60


def convergence(history: Sequence[Iteration], path: str | os.PathLike[str], *, title: str = "") -> None:
    """Draw the objective, its bound and the residuals of a solve against the iteration.

    Parameters
    ----------
    history : sequence of Iteration
        The `history` of a result of `solve` or `minimize`.
    path : str or path-like
        The picture. Its suffix, such as .png, .svg or .pdf, chooses the format.
    title : str
        Printed above the panels.

    Raises
    ------
    InputError
        If matplotlib is missing, the format is unknown, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile, sparseipm
    >>> from sparseipm.generate import production_plan
    >>> from sparseipm.plot import convergence
    >>> result = sparseipm.solve(production_plan(2))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     convergence(result.history, pathlib.Path(folder, "plan.svg"))
    """
    if not isinstance(history, Sequence) or not all(isinstance(record, Iteration) for record in history):
        raise InputError("history must be the list of iteration records that a result has as `history`")
    number, objective, bound, primal, dual, mu, potential = (
        np.array([getattr(record, name) for record in history], dtype=float)
        for name in ("number", "objective", "bound", "primal_residual", "dual_residual", "mu", "potential")
    )
    figure = new_figure(figsize=(11, 4.2))
    values, errors, *third = figure.subplots(1, 2 + int(np.isfinite(potential).any()), sharex=True)
    for axes in third:
        _draw(axes, "Potential", number, {"potential": potential})
    _draw(values, "Objective", number, {"objective": objective, "bound": bound})
    if np.isfinite(objective).any():
        # The first iterates are often many orders of magnitude from the last.
        scale = max(1.0, abs(objective[np.isfinite(objective)][-1]))
        if np.abs(values.get_ylim()).max() > 100 * scale:
            values.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(scale)))
            values.autoscale()
    with np.errstate(invalid="ignore", over="ignore"):
        gap = np.abs(objective - bound) / np.maximum(1.0, np.abs(objective))
        measures = {"primal residual": primal, "dual residual": dual, "relative gap": gap, "μ": mu}
        positive = {label: np.where(measure > 0, measure, np.nan) for label, measure in measures.items()}
    if _draw(errors, "Distance from optimality", number, positive):
        errors.set_yscale("log")
    figure.suptitle(title, parse_math=False)
    save_figure(figure, path)


def new_figure(**options: Any) -> Any:
    """A matplotlib `Figure`, made without pyplot so that it needs no display and leaves no global state."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("plots need matplotlib: pip install matplotlib") from None
    defaults: dict[str, Any] = {"layout": "constrained", "dpi": 120}
    return Figure(**defaults | options)


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that the path's suffix names, or PNG if it has none. It refuses what cannot be drawn."""
    known = sorted(new_figure().canvas.get_supported_filetypes().keys() - {"pgf"})  # which needs LaTeX
    suffix = Path(path).suffix.lower().removeprefix(".") or "png"
    if suffix not in known:
        raise InputError(f"{os.fspath(path)}: a plot's name must end in one of .{', .'.join(known)}")
    return suffix


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    """Write the figure. A failure leaves an old file whole."""
    picture = io.BytesIO()
    figure.savefig(picture, format=picture_format(path))
    with atomic_write(path) as file:
        file.write(picture.getvalue())


def _draw(axes: Any, title: str, number: Any, curves: dict[str, Any]) -> bool:
    """Plot the curves that have any values, and say whether there was one."""
    marker = "." if len(number) <= _MARKED_ITERATIONS else None
    for index, (label, curve) in enumerate(curves.items()):
        if np.isfinite(curve).any():
            axes.plot(number, curve, marker=marker, label=label, color=f"C{index}")
    axes.set(title=title, xlabel="iteration")
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axes.grid(alpha=0.3)
    if axes.lines:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=4, frameon=False, columnspacing=1)
    else:
        axes.text(0.5, 0.5, "nothing to draw", ha="center", transform=axes.transAxes)
    return bool(axes.lines)
