"""A model that stands in for another, and the way back to that one."""

from typing import NamedTuple, Protocol

from sparseipm.arrays import Floats, Model


class Reduction(Protocol):
    """A reduced model, and the way back from it to the user's."""

    @property
    def model(self) -> Model: ...

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]: ...

    def restore_farkas(self, y: Floats) -> Floats: ...

    def restore_ray(self, d: Floats) -> Floats: ...


class Unreduced(NamedTuple):
    """The identity, for a model that was not presolved."""

    model: Model

    def restore(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return x, y

    def restore_farkas(self, y: Floats) -> Floats:
        return y

    def restore_ray(self, d: Floats) -> Floats:
        return d
