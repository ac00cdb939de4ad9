"""Nested dissection by METIS: slower than minimum degree, and better on grids and networks."""

import subprocess
import sys
from functools import cache
from importlib.util import find_spec

import numpy as np

from sparseipm.arrays import Indices
from sparseipm.errors import OutOfTime
from sparseipm.linalg.ordering.graph import Graph

# It reads the number of nodes and the graph, and writes the order, all as 64-bit integers.
_CHILD = """
import sys
sys.path[:] = sys.argv[1:]
import numpy, pymetis
data = numpy.frombuffer(bytearray(sys.stdin.buffer.read()), numpy.int64)
adjacency = pymetis.CSRAdjacency(*numpy.split(data[1:], [data[0] + 1]))
sys.stdout.buffer.write(numpy.asarray(pymetis.nested_dissection(adjacency=adjacency)[0], numpy.int64).data)
"""


@cache
def metis_available() -> bool:
    """Whether pymetis is installed. It has no wheels for some platforms."""
    return find_spec("pymetis") is not None


def nested_dissection(graph: Graph, seconds: float | None = None) -> Indices:
    """The nodes in their order of elimination; or `OutOfTime`, if that takes longer than `seconds`.

    METIS cannot be interrupted, so under a limit it runs in a child process, which finds the same order.
    """
    if seconds is not None and (order := _in_child(graph, seconds)) is not None:
        return order
    import pymetis

    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    return np.asarray(pymetis.nested_dissection(adjacency=adjacency)[0]).astype(np.uint32)


def _in_child(graph: Graph, seconds: float) -> Indices | None:
    """None where no child can run, as in a frozen application, whose executable is not Python."""
    if getattr(sys, "frozen", False) or not sys.executable:
        return None
    nodes = graph.nodes
    data = np.concatenate(([nodes], graph.indptr, graph.indices), dtype=np.int64).tobytes()
    command = [sys.executable, "-P", "-c", _CHILD, *map(str, sys.path)]
    try:
        output = subprocess.run(command, input=data, capture_output=True, timeout=seconds, check=True).stdout
    except subprocess.TimeoutExpired:
        raise OutOfTime from None
    except (OSError, subprocess.CalledProcessError):
        return None
    return np.frombuffer(output, np.int64).astype(np.uint32) if len(output) == 8 * nodes else None
