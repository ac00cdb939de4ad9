"""Dolan and Moré's performance profiles."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from sparseipm.bench.records import Record
from sparseipm.bench.tables import ACCURACY
from sparseipm.plot import new_figure, save_figure
from sparseipm.wording import counted

# A clock's resolution must not make a ratio infinite.
_LEAST_SECONDS = 1e-6
_STYLES = ("-", "--", "-.", ":")


def performance_ratios(runs: Mapping[str, Mapping[str, Record]]) -> dict[str, Any]:
    """Each entrant's times over the best, sorted, on the problems that all ran. A miss is infinite."""
    problems = sorted(set.intersection(*(set(records) for records in runs.values())))
    seconds = np.array([[_seconds(records[problem]) for problem in problems] for records in runs.values()])
    best = seconds.min(axis=0)
    return dict(zip(runs, np.sort(seconds / np.where(np.isfinite(best), best, 1.0)), strict=True))


def draw_profile(runs: Mapping[str, Mapping[str, Record]], path: str | os.PathLike[str]) -> None:
    """For each entrant, the share of the problems that it solves within a factor of the fastest."""
    ratios = performance_ratios(runs)
    end = 1.3 * max(float(values[np.isfinite(values)].max(initial=1.6)) for values in ratios.values())
    figure = new_figure(figsize=(7, 4.5))
    axes = figure.subplots()
    for index, (name, values) in enumerate(ratios.items()):
        finite = values[np.isfinite(values)]
        shares = np.r_[0 : finite.size + 1, finite.size] / max(values.size, 1)
        style = _STYLES[index % len(_STYLES)]
        # A label that starts with an underscore is hidden, and dollars would start a formula.
        axes.step(np.r_[1, finite, end], shares, style, where="post", label=" " + name.replace("$", r"\$"))
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, end), ylim=(0, 1.02), xlabel="time, as a multiple of the fastest")
    axes.set(ylabel=f"share of the {counted(values.size, 'problem')} solved")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    save_figure(figure, path)


def _seconds(record: Record) -> float:
    return max(record.seconds, _LEAST_SECONDS) if record.solved(ACCURACY) and record.seconds else np.inf
