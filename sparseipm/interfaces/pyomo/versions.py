"""The parts of Pyomo's solver interface that moved or changed between 6.9 and 6.11, under today's names."""

from importlib import import_module
from typing import Any

from pyomo.common.errors import InfeasibleConstraintException
from pyomo.version import version

from sparseipm.versions import release, require_version

require_version("pyomo", version, "6.9")

_FLAT = release(version) < (6, 9, 2)
_PACKAGE = "pyomo.contrib.solver" if _FLAT else "pyomo.contrib.solver.common"
_base, _results, _util = (import_module(f"{_PACKAGE}.{name}") for name in ("base", "results", "util"))
_loaders = import_module(f"{_PACKAGE}.{'solution' if _FLAT else 'solution_loader'}")
_forms = import_module("pyomo.repn.plugins.standard_form")

SolverBase: Any = _base.SolverBase
LegacySolverWrapper: Any = _base.LegacySolverWrapper
Availability: Any = SolverBase.Availability if _FLAT else _base.Availability
SolverFactory: Any = import_module(f"{_PACKAGE}.factory").SolverFactory
Results: Any = _results.Results
SolutionStatus: Any = _results.SolutionStatus
TerminationCondition: Any = _results.TerminationCondition
SolutionLoader: Any = getattr(_loaders, "SolutionLoader", None) or _loaders.SolutionLoaderBase
# RuntimeError replaces a class that is missing, or that takes no message, as those before 6.9.3 do.
_errors = _util if release(version) >= (6, 9, 3) else None
IncompatibleModelError: Any = getattr(_errors, "IncompatibleModelError", RuntimeError)
NoFeasibleSolutionError: Any = getattr(_util, "NoFeasibleSolutionError", RuntimeError)
NoOptimalSolutionError: Any = getattr(_util, "NoOptimalSolutionError", RuntimeError)
NoSolutionError: Any = getattr(_errors, "NoSolutionError", RuntimeError)
# The field of a result that holds the configuration.
CONFIGURATION = "solver_config" if "solver_config" in Results() else "solver_configuration"
# A row's `bound_type`. An equation has 0.
LOWER, UPPER = -1, 1


def mixed_form(model: Any) -> Any:
    """The model as a matrix whose rows are ≤, = or ≥, with the objective in its own sense."""
    formats = getattr(_forms, "StandardFormFormat", None)
    choice = {"format": formats.MIXED_STANDARD_FORM} if formats else {"mixed_form": True}
    try:
        return _forms.LinearStandardFormCompiler().write(model, set_sense=None, **choice)
    except NameError as error:
        if error.name != "InfeasibleError":  # which 6.9 and 6.10 raise, and do not define
            raise
        raise InfeasibleConstraintException("a constraint without variables is violated") from None
