"""Refuses a model that has a component which neither route would solve."""

from typing import Any

from pyomo import core
from pyomo.core.kernel.base import _kernel_ctype_backmap
from pyomo.dae import ContinuousSet
from pyomo.network import Port

from sparseipm.interfaces.pyomo.versions import IncompatibleModelError

# These are solved, or state nothing about the optimum by themselves.
_KNOWN = {
    *(core.Block, core.Constraint, core.Objective, core.Var, core.Param, core.Expression, core.Suffix),
    *(core.Set, core.SetOf, core.RangeSet, ContinuousSet, Port, core.Connector),
    *(core.BooleanVar, core.BuildAction, core.BuildCheck, core.ExternalFunction),
}
# The transformations that turn a component into known ones.
_REMEDIES = {
    "Arc": "network.expand_arcs",
    "Complementarity": "mpec.simple_nonlinear",
    "DerivativeVar": "dae.collocation",
    "Integral": "dae.collocation",
}


def require_known_components(model: Any) -> None:
    """Raise `IncompatibleModelError`, with the name of the first active component that is not known."""
    for block in model.block_data_objects(active=True, descend_into=True):
        for ctype in block.collect_ctypes(active=None, descend_into=False):
            kind = _kernel_ctype_backmap.get(ctype, ctype)
            if kind is core.Suffix:
                _refuse_sos_suffix(block, ctype)
            elif kind not in _KNOWN:
                for component in block.component_data_objects(ctype, active=True, descend_into=False):
                    remedy = _REMEDIES.get(kind.__name__)
                    hint = f". Apply a transformation such as {remedy!r} first" if remedy else ""
                    raise IncompatibleModelError(
                        f"sparseipm cannot solve a model with the {kind.__name__} {component.name!r}{hint}"
                    )


def _refuse_sos_suffix(block: Any, ctype: Any) -> None:
    """AMPL's solvers take special ordered sets from a suffix too."""
    for suffix in block.component_objects(ctype, active=True, descend_into=False):
        if suffix.local_name == "sosno" and len(suffix):
            raise IncompatibleModelError("sparseipm cannot solve special ordered sets (the suffix 'sosno')")
