"""The solvers that a run measures: this one under some options, or a peer."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import sparseipm
from sparseipm.bench.outcome import Outcome
from sparseipm.bench.peers import PEERS
from sparseipm.errors import InputError
from sparseipm.expressions.methods import NONLINEAR_METHODS, nonlinear_options
from sparseipm.options import LP_METHODS, Options, check_between, check_choice
from sparseipm.problem import LinearProgram

OURS = "sparseipm"


class Entrant(NamedTuple):
    name: str
    solver: str
    """OURS, or a key of PEERS."""
    options: dict[str, Any]
    """The arguments of `solve`. A peer has only `threads`, `time_limit` and perhaps `tol`."""

    @property
    def takes_nl(self) -> bool:
        """Whether it solves .nl files only, and as nonlinear programs even if they are linear."""
        return (
            self.options.get("method") in NONLINEAR_METHODS
            if self.solver == OURS
            else PEERS[self.solver].takes_nl
        )

    def prepare(self, problem: Any) -> Callable[[], Outcome]:
        """Put the model into the solver's own form. The call that this returns is what gets timed."""
        if self.solver != OURS:
            if not (self.takes_nl or isinstance(problem, LinearProgram)):
                raise InputError(f"{self.solver} cannot solve a nonlinear program")
            return PEERS[self.solver].prepare(problem, **self.options)
        if isinstance(problem, LinearProgram):
            solve = partial(sparseipm.solve, problem, relax_integrality=True, **self.options)
        else:
            from sparseipm.expressions.results import solve_nonlinear

            solve = partial(solve_nonlinear, problem, **nonlinear_options(self.options))

        def run() -> Outcome:
            result = solve()
            return Outcome(
                str(result.status),
                result.objective,
                result.iterations,
                result.message,
                pivots=result.pivots,
                vertex=result.basis is not None,
                crossover_seconds=result.seconds.get("crossover"),
                method=result.method,
            )

        return run


def ours(name: str, *, time_limit: float, threads: int = 1, **options: Any) -> Entrant:
    method = options.setdefault("method", LP_METHODS[0])
    check_choice("method", method, (*LP_METHODS, *NONLINEAR_METHODS))
    if method in NONLINEAR_METHODS and options.get("crossover"):
        raise InputError(f"crossover is for linear programs, and {method} is a nonlinear method")
    return Entrant(name, OURS, options | _limits(threads, time_limit))


def peer(name: str, *, time_limit: float, threads: int = 1, tol: float = Options.tol) -> Entrant:
    check_choice("a peer", name, PEERS)
    tolerance = {"tol": tol} if PEERS[name].takes_tolerance else {}
    return Entrant(name, name, _limits(threads, time_limit) | tolerance)


def is_installed(name: str) -> bool:
    return all(map(find_spec, PEERS[name].modules))


def installed_peers(*, nl: bool = False) -> list[str]:
    """Those that `--peers all` means: the general ones, and with `nl` those for .nl files too."""
    wanted = (name for name, peer in PEERS.items() if not peer.by_name_only and (nl or not peer.takes_nl))
    return [name for name in wanted if is_installed(name)]


def require_installed(entrant: Entrant) -> None:
    """Refuse at once what would otherwise fail on every problem."""
    if entrant.options.get("linear_solver") == "cholmod":
        from sparseipm.linalg.cholesky.cholmod import require_cholmod

        require_cholmod()
    if entrant.solver != OURS and not is_installed(entrant.solver):
        packages = " ".join(PEERS[entrant.solver].modules).replace("_", "-")
        raise InputError(f"the peer {entrant.name} is not installed: pip install {packages}")


def _limits(threads: int, time_limit: float) -> dict[str, Any]:
    # The limit must be finite, or a hang could not be told from a long solve.
    check_between("time_limit", time_limit, 0.0)
    return {"threads": threads, "time_limit": time_limit}
