"""The solvers that a run measures: this one under some options, or a peer."""

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any, NamedTuple

import sparseipm
from sparseipm.bench.peers import PEERS, Outcome
from sparseipm.errors import InputError
from sparseipm.options import LP_METHODS, check_between, check_choice
from sparseipm.problem import LinearProgram

OURS = "sparseipm"


class Entrant(NamedTuple):
    name: str
    solver: str
    """OURS, or a key of PEERS."""
    options: dict[str, Any]
    """The arguments of `solve`. A peer has only `threads` and `time_limit`."""

    def prepare(self, lp: LinearProgram) -> Callable[[], Outcome]:
        """Put the model into the solver's own form. The call that this returns is what gets timed."""
        if self.solver != OURS:
            return PEERS[self.solver].prepare(lp, **self.options)
        solve = sparseipm.solve

        def run() -> Outcome:
            result = solve(lp, **self.options)
            return Outcome(
                str(result.status),
                result.objective,
                result.iterations,
                result.message,
                pivots=result.pivots,
                vertex=result.basis is not None,
                crossover_seconds=result.seconds.get("crossover"),
            )

        return run


def ours(name: str, *, time_limit: float, threads: int = 1, **options: Any) -> Entrant:
    check_choice("method", options.setdefault("method", LP_METHODS[0]), LP_METHODS)
    return Entrant(name, OURS, options | _limits(threads, time_limit))


def peer(name: str, *, time_limit: float, threads: int = 1) -> Entrant:
    check_choice("a peer", name, PEERS)
    return Entrant(name, name, _limits(threads, time_limit))


def installed_peers() -> list[str]:
    return [name for name, peer in PEERS.items() if all(map(find_spec, peer.modules))]


def require_installed(entrant: Entrant) -> None:
    """Refuse at once what would otherwise fail on every problem."""
    if entrant.options.get("linear_solver") == "cholmod":
        from sparseipm.linalg.cholesky.cholmod import require_cholmod

        require_cholmod()
    if entrant.solver != OURS and entrant.solver not in installed_peers():
        packages = " ".join(PEERS[entrant.solver].modules).replace("_", "-")
        raise InputError(f"the peer {entrant.name} is not installed: pip install {packages}")


def _limits(threads: int, time_limit: float) -> dict[str, Any]:
    # Only a finite limit tells a hang from a long solve.
    check_between("time_limit", time_limit, 0.0)
    return {"threads": threads, "time_limit": time_limit}
