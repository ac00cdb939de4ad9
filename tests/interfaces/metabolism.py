"""The models in COBRApy's wheel."""

from functools import cache
from importlib.resources import files

import cobra


@cache
def _read(name):
    return cobra.io.read_sbml_model(str(files("cobra.data") / f"{name}.xml.gz"))


def textbook():
    """The core metabolism of E. coli, on COBRApy's default solver."""
    return _read("textbook").copy()
