"""`python -m sparseipm`."""

import sys

from sparseipm.cli import main

if __name__ == "__main__":
    sys.exit(main())
