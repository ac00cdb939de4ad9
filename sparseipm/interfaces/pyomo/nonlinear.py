"""Nonlinear Pyomo models. Pyomo writes the model as a .nl file in memory, and our reader reads that."""

import io
from typing import Any

from pyomo.core import Constraint, Objective
from pyomo.repn.plugins.nl_writer import NLWriter

from sparseipm.expressions.program import NonlinearProgram
from sparseipm.formats.faults import Fault, Remarks
from sparseipm.formats.nl.reader import read_nl
from sparseipm.interfaces.pyomo.versions import IncompatibleModelError


def is_nonlinear(model: Any) -> bool:
    """Whether an active objective or constraint is."""
    parts = (
        *(each.expr for each in model.component_data_objects(Objective, active=True)),
        *(each.body for each in model.component_data_objects(Constraint, active=True)),
    )
    return any(
        hasattr(part, "polynomial_degree") and part.polynomial_degree() not in (0, 1) for part in parts
    )


def nonlinear_form(model: Any) -> tuple[NonlinearProgram, Any]:
    """The program, and Pyomo's lists of its `variables`, `constraints` and `objectives`."""
    text = io.StringIO()
    written = NLWriter().write(model, text, linear_presolve=False, scale_model=False)
    try:
        return read_nl(text.getvalue().encode(), Remarks(), relax_integrality=True), written
    except Fault as fault:
        raise IncompatibleModelError(f"sparseipm cannot solve this model: {fault.cause}") from None
