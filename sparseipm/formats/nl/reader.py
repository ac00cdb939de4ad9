"""From a .nl file to the simplest kind of program that holds it."""

import os

import numpy as np

from sparseipm.arrays import Csc
from sparseipm.errors import InputError, NotConvexError, TooLargeError
from sparseipm.expressions.program import NonlinearProgram
from sparseipm.formats.faults import Fault, Remarks
from sparseipm.formats.nl.header import INTEGERS, LINES, read_header, refusal
from sparseipm.formats.nl.records import Binary, Text
from sparseipm.formats.nl.segments import Segments
from sparseipm.formats.streams.sink import plain_stem
from sparseipm.formats.streams.source import load
from sparseipm.options import Options
from sparseipm.problem import LinearProgram, program


def read_nl(data: bytes, remarks: Remarks, *, relax_integrality: bool = False) -> NonlinearProgram:
    """The file as it stands, even if it is linear."""
    header = read_header(data)
    for line, content in header.unsupported:
        if not (relax_integrality and content == INTEGERS):
            raise refusal(line, content)
    body = data.split(b"\n", LINES)[-1]
    records = (
        Text(body) if header.byte_order is None else Binary(data, len(data) - len(body), header.byte_order)
    )
    return Segments(header, records).program(remarks)


def read_names(nlp: NonlinearProgram, path: str, remarks: Remarks) -> None:
    """Take the names from STUB.col and STUB.row, where those exist. The objectives' follow the rows'."""
    for attribute, suffix, count in (
        ("col_names", ".col", len(nlp.x0)),
        ("row_names", ".row", len(nlp.row_lower)),
    ):
        if not os.path.isfile(file := plain_stem(path) + suffix):
            continue
        try:
            names = load(file).decode().rstrip("\n").split("\n")
        except (Fault, InputError):
            names = []
        # AMPL can add the names of defined variables too.
        if len(names) >= count and all(names[:count]):
            setattr(nlp, attribute, tuple(names[:count]))
        else:
            remarks.add(
                0, f"{{}} cannot be read as {count:,} names, so it is ignored", os.path.basename(file)
            )


def simplest(nlp: NonlinearProgram) -> LinearProgram | NonlinearProgram:
    """A linear or convex quadratic program, if the model is one: its data are the derivatives at zero."""
    *row_degrees, degree = nlp._degrees.tolist()
    zero = np.zeros(len(nlp.x0))
    if degree > 2 or max(row_degrees, default=0) > 1:
        return nlp
    try:
        constants = nlp.constraints(zero)
        if not np.isfinite(constants).all():
            raise InputError(f"the constant of constraint {np.isfinite(constants).argmin()} is not finite")
        lp = program(
            nlp.hessian(zero) if degree == 2 else None,
            nlp.gradient(zero),
            nlp.jacobian(zero),
            nlp.row_lower - constants,
            nlp.row_upper - constants,
            nlp.col_lower,
            nlp.col_upper,
            nlp.objective(zero),
            nlp.maximize,
            name=nlp.name,
            row_names=nlp.row_names,
            col_names=nlp.col_names,
        )
    except TooLargeError:  # a limited-memory method needs no Q
        return nlp
    except InputError as error:
        raise Fault(0, f"a constant expression is undefined or overflows: {error}") from None
    return lp if degree < 2 or _is_convex(lp) else nlp


def _is_convex(qp: LinearProgram) -> bool:
    from sparseipm.lp.form.convexity import require_convex

    Q = qp.Q  # type: ignore[attr-defined]
    try:
        with np.errstate(all="ignore"):
            if Q.nnz:
                require_convex(qp, Csc.of(-Q if qp.maximize else Q), Options())
    except NotConvexError:
        return False
    return True
