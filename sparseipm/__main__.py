"""The process behind `sparseipm` and `python -m sparseipm`."""

import gc
import sys

from sparseipm.cli import main

# Importing Numba and compiling make several hundred thousand objects that live to the end. Searching them
# for cycles, as often as Python does by default and once more at exit, is a fifth of a short command's time.
_OBJECTS_BETWEEN_COLLECTIONS = 300_000


def run() -> int:
    """Run the command line, in a process that is about to end."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(run())
