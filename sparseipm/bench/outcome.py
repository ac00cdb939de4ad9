"""The answer of one solve, in the same form for every solver."""

from typing import NamedTuple


class Outcome(NamedTuple):
    """What any solver reports, with the status in our words."""

    status: str
    objective: float
    iterations: int
    message: str
    pivots: int = 0
    vertex: bool = False
    """Whether it ended with a basis."""
    crossover_seconds: float | None = None
    method: str | None = None
    """The method of ours that gave the answer."""
