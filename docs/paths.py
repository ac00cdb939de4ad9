"""Draw paths.png: every LP method's iterates across one polygon."""

from pathlib import Path

import numpy as np

import sparseipm
from sparseipm.plot import new_figure, save_figure

CORNERS = np.array([(0, 0), (6, 0), (8.5, 1.5), (10, 4), (10, 6), (8.5, 8), (6, 9), (2.5, 8.5), (0, 6)])
GAIN, START, BOUND = np.array([1.0, 2.0]), [5.5, 0.6], 40.0
TOL = 1e-4
# Each panel's options. The primal methods start at the same point; the others choose their own.
PANELS = {
    "affine-scaling": {"start": START},
    "karmarkar": {"start": START, "bound": BOUND},
    "path-following": {"start": START, "mu": 30.0},
    "potential-reduction": {"start": START, "bound": BOUND},
    "primal-dual": {},
    "lp-newton": {},
    "lp-newton-improved": {},
}


def polygon():
    """Maximise the gain within the corners. The two sides on the axes are the columns' lower bounds."""
    first, second = CORNERS[1:-1], CORNERS[2:]
    normals = (second - first) @ [[0, -1], [1, 0]]
    return sparseipm.LinearProgram(GAIN, normals, row_upper=(normals * first).sum(axis=1), maximize=True)


def draw_path(axes, lp, method, label, style, **options):
    result = sparseipm.solve(lp, method, tol=TOL, presolve=False, keep_iterates=True, **options)
    if result.status != "optimal":
        raise RuntimeError(f"{method}: {result.message}")
    points = np.array([record.x for record in result.history])
    axes.plot(*points.T, label=f"{result.iterations} {label}", **style)
    axes.plot(*points[0], "s", color="black", markersize=4, zorder=4)
    return result.x


def main():
    lp, figure = polygon(), new_figure(figsize=(10.5, 6.4), dpi=85)
    *panels, key = figure.subplots(2, 4).ravel()
    long = {"color": "C0", "marker": "o", "markersize": 4, "zorder": 3}
    short = {"color": "C1", "marker": ".", "markersize": 4, "linewidth": 0.8}
    for axes, (method, options) in zip(panels, PANELS.items(), strict=True):
        axes.fill(*CORNERS.T, facecolor="0.95", edgecolor="0.4")
        optimum = draw_path(axes, lp, method, "long steps" if options else "steps", long, **options)
        if options:
            draw_path(axes, lp, method, "short steps", short, step="short", **options)
        axes.plot(*optimum, "*", color="C3", markersize=12, zorder=2)
        axes.set(title=method, aspect="equal", xlim=(-0.5, 12), ylim=(-0.5, 11), xticks=[], yticks=[])
        axes.set_frame_on(False)
        axes.legend(loc="upper center", bbox_to_anchor=(0.45, 0.02), frameon=False, fontsize=9)
    key.plot([], "s", color="black", markersize=4, label="start")
    key.plot([], "*", color="C3", markersize=12, label="optimum")
    key.legend(loc="center", frameon=False)
    key.set_axis_off()
    save_figure(figure, Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()
