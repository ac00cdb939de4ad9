import json
from typing import NamedTuple

import pytest

from sparseipm.cli import main

# Maximising gives 18 at (2, 6), and minimising gives 0.
MIX = """\
NAME MIX
OBJSENSE
    MAX
ROWS
 N profit
 L wood
 L labour
COLUMNS
    tables profit 3 wood 2
    tables labour 1
    chairs profit 2 wood 1
    chairs labour 1
RHS
    rhs wood 10 labour 8
BOUNDS
 UP bnd tables 4
ENDATA
"""


class Run(NamedTuple):
    status: int
    out: str
    err: list[str]

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def command(capsys):
    """Run the command line in this process."""

    def run(*words):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return Run(status, out, [line for line in err.splitlines() if "compiling" not in line])

    return run


@pytest.fixture
def mix(tmp_path):
    """Write the small problem, with each (old, new) replacement made in its text."""

    def write(*replacements):
        text = MIX
        for old, new in replacements:
            text = text.replace(old, new)
        (tmp_path / "mix.mps").write_text(text, encoding="utf-8")
        return tmp_path / "mix.mps"

    return write
