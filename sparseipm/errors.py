"""What sparseipm raises, and warns of."""


class InputError(ValueError):
    """An argument is wrong. The message names it."""


class FormatError(InputError):
    """A file cannot be read. The message names the file, the line and the cause."""


class TooLargeError(InputError):
    """A problem passes a stated limit, or the machine's memory. The message gives the figure."""


class NotConvexError(InputError):
    """A quadratic objective is not convex, or not concave if it is maximised."""


class OutOfTime(Exception):
    """The time limit passed during set-up. The drivers turn this into a status, so users never see it."""


class InputWarning(UserWarning):
    """An argument or an attribute was taken as it stands, but is probably not what was meant."""


class FormatWarning(UserWarning):
    """A file was read, by a rule that other readers may not share."""
