"""Matching the labels of pandas objects along a program's rows, or along its columns."""

import sys
import warnings
from collections.abc import Iterable
from typing import Any

from sparseipm.errors import InputError, InputWarning

Labels = tuple[str, ...]

_LABELS_SHOWN = 5
_MATRICES = ("A", "Q")


def has_labels(*values: Any) -> bool:
    """Whether any is a pandas object. If pandas was never imported, none is."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and any(isinstance(value, pandas.Series | pandas.DataFrame) for value in values)


def align(kind: str, arguments: dict[str, Any], names: Any) -> tuple[dict[str, Any], Any]:
    """The arguments, with their rows or columns (`kind`) in one order; and the names in that order.

    The order is that of `names`, if these are the labels; and else that of the first labelled argument.
    """
    arguments = {key: value if key in _MATRICES else _as_series(value) for key, value in arguments.items()}
    axes = {key: int(key in _MATRICES and kind == "column") for key in arguments}
    labels = {
        key: tuple(map(str, value.axes[axes[key]].tolist()))
        for key, value in arguments.items()
        if has_labels(value) and value.ndim == 1 + (key in _MATRICES)
    }
    if not labels:
        return arguments, names
    # Labels 0, 1, 2, … are pandas' default. They are matched only with the same numbers, reordered.
    chosen = {key: own for key, own in labels.items() if not _is_default(own)}
    source, order = next(iter((chosen or labels).items()))
    labels = {key: own for key, own in labels.items() if key in chosen or set(own) == set(order)}
    source, order = next(iter(labels.items()))
    given = tuple(map(str, names)) if isinstance(names, Iterable) and hasattr(names, "__len__") else ()
    by_names = bool(chosen) and len(given) == len(order) and not set(given).isdisjoint(order)
    if by_names and set(given) != set(order):
        _mismatch(kind, source, order, f"the {kind} names", given)
    elif by_names:
        source, order = f"the {kind} names", given

    moved = []
    for key, own in labels.items():
        if own == order:
            continue
        if len(own) == len(order) == len(set(own)) and set(own) == set(order):
            place = {label: index for index, label in enumerate(own)}
            arguments[key] = arguments[key].take([place[label] for label in order], axis=axes[key])
            moved.append(key)
        else:
            _mismatch(kind, key, own, source, order)
    plain = [key for key, value in arguments.items() if key not in labels and _has_entries(value)]
    if moved and plain and not by_names:
        warn(
            f"the {kind} labels of {moved[0]} and {source} are in different orders, and {plain[0]} has none: "
            f"it is taken in the order of {source}"
        )
    return arguments, order if names is None and not _is_default(order) else names


def rows_like_columns(matrix: Any) -> Any:
    """A square table with its rows in the order of its columns, if they have the same labels."""
    if has_labels(matrix) and matrix.ndim == 2:
        rows, columns = matrix.axes
        if rows.is_unique and len(rows) == len(columns) and set(rows) == set(columns):
            return matrix.loc[columns]
    return matrix


def _as_series(value: Any) -> Any:
    """A table of one column or one row stands for a vector."""
    if has_labels(value) and value.ndim == 2 and 1 in value.shape:
        return value.iloc[:, 0] if value.shape[1] == 1 else value.iloc[0]
    return value


def _is_default(labels: Labels) -> bool:
    return all(label == str(index) for index, label in enumerate(labels))


def _has_entries(value: Any) -> bool:
    """Whether it is a vector or a matrix, and not one value for all."""
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def _mismatch(kind: str, key: str, own: Labels, source: str, order: Labels) -> None:
    parts = [
        f"{_listed(extra)} only in {holder}"
        for holder, labels, others in ((key, own, set(order)), (source, order, set(own)))
        if (extra := [label for label in labels if label not in others])
    ]
    cause = f"the {kind} labels of {key} and {source} differ ({'; '.join(parts) or 'some are repeated'})"
    if len(own) != len(order):
        raise InputError(cause)
    warn(f"{cause}, so they are matched by position")


def _listed(labels: list[str]) -> str:
    more = len(labels) - _LABELS_SHOWN
    return ", ".join(map(repr, labels[:_LABELS_SHOWN])) + (f" and {more:,} more" if more > 0 else "")


def warn(message: str) -> None:
    """At the first caller outside this package, be it of the constructor or of `solve`."""
    frame: Any = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("sparseipm."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
