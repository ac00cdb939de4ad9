"""What sparseipm raises, and warns of."""


class InputError(ValueError):
    """An argument is wrong. The message names it.

    Examples
    --------
    >>> import sparseipm
    >>> sparseipm.solve(sparseipm.LinearProgram([1]), tol=2)
    Traceback (most recent call last):
    sparseipm.errors.InputError: tol must be a number above 0 and below 1, not 2
    """


class FormatError(InputError):
    """A file cannot be read. The message names the file, the line and the cause.

    Examples
    --------
    >>> import io, sparseipm
    >>> sparseipm.read(io.StringIO("ROWS\\n X cost\\nENDATA\\n"))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    sparseipm.errors.FormatError: ...
    """


class TooLargeError(InputError):
    """A problem passes a stated limit, or the machine's memory. The message gives the figure.

    Examples
    --------
    >>> import numpy as np, sparseipm
    >>> lp = sparseipm.LinearProgram([1], np.ones((501, 1)), row_lower=1)
    >>> sparseipm.solve(lp, "lp-newton")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    sparseipm.errors.TooLargeError: this method is dense in the rows and takes at most 500, ...
    """


class NotConvexError(InputError):
    """A quadratic objective is not convex, or not concave if it is maximised.

    `minimize` finds a local minimum of such a problem.

    Examples
    --------
    >>> import sparseipm
    >>> sparseipm.solve(sparseipm.QuadraticProgram([[-1]], [0], col_upper=1))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    sparseipm.errors.NotConvexError: ...
    """


class OutOfTime(Exception):
    """The time limit passed during set-up. The drivers turn this into a status, so users never see it."""


class InputWarning(UserWarning):
    """An argument or an attribute was accepted, but is probably not what was meant.

    Examples
    --------
    >>> import warnings, sparseipm
    >>> with warnings.catch_warnings(action="error", category=sparseipm.InputWarning):
    ...     sparseipm.LinearProgram([1]).maximise = True  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    sparseipm.errors.InputWarning: a LinearProgram has no attribute 'maximise', ...
    """


class FormatWarning(UserWarning):
    """A file was read by a rule that other readers may not share, or written with changed names.

    Examples
    --------
    >>> import warnings, sparseipm
    >>> lp = sparseipm.LinearProgram([1], col_names=["two words"])
    >>> with warnings.catch_warnings(action="error", category=sparseipm.FormatWarning):
    ...     sparseipm.write(lp, "model.lp")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    sparseipm.errors.FormatWarning: ...
    """
