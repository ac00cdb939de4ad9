"""Damaged files give a program or one of our errors. Set SPARSEIPM_FUZZ_ROUNDS for a longer run."""

import os
import random
import re
import warnings

import pytest

import sparseipm
from sparseipm import FormatError, FormatWarning
from sparseipm.formats.mps import packed, scanner
from tests.data import data_path
from tests.formats.nl.models import FURNITURE, HS71, binary
from tests.formats.programs import LP, MPS, assert_same, read_text

ROUNDS = int(os.environ.get("SPARSEIPM_FUZZ_ROUNDS", "500"))
WORDS = [
    *re.findall(rb"\S+", (MPS + LP).encode()),
    *b"$ * \\ : [ ] ^ . - -> = >= 0 -1 1e308 -1e308 1e999 1e30 nan inf -inf free bin semi st".split(),
    *b"FR BV FX LI SC OBJNAME QUADOBJ 99999999999 \xff \xc2\xa0 \xef\xbb\xbf \xe2\x80\xa8 \x00 \x1c".split(),
    *(b"", b" " * 14, b"\n", b"\r", b"\t", b"9" * 400, b'\n\\ sparseipm 1 ["helper", "waste", "range"]\n'),
]


def damaged(data, chance):
    for _ in range(chance.choice([1, 1, 2, 3, 8])):
        pieces = re.split(chance.choice([rb"(?<=\n)", rb"(\s+)", rb"(?s)(.)"]), data)
        at, other = chance.randrange(len(pieces)), chance.randrange(len(pieces))
        match chance.randrange(6):
            case 0:
                del pieces[at : at + chance.choice([1, 1, 2, 9])]
            case 1:
                pieces.insert(at, pieces[other])
            case 2:
                pieces[at], pieces[other] = pieces[other], pieces[at]
            case 3:
                pieces[at] = bytes([chance.choice([chance.randrange(256), chance.randrange(32, 127)])])
            case _:
                pieces[at] = chance.choice(WORDS)
        data = b"".join(pieces)
    return data


@pytest.mark.parametrize("format", ["mps", "fixed", "lp", "packed"])
def test_damaged_files(format, monkeypatch, tmp_path):
    if format == "packed":
        sample = data_path("packed/kb2").read_bytes()
        # Else the checksums would stop nearly all damage before the rules see it.
        monkeypatch.setattr(packed._Stream, "_verify", lambda stream, text: stream._checksums.clear())
    else:
        sample = {"mps": MPS, "fixed": MPS.replace("flour", "fl ur"), "lp": LP}[format].encode()
    monkeypatch.setattr(scanner, "INTERPRETED_BYTES", 0)
    chance, accepted = random.Random(format), 0
    for _ in range(ROUNDS):
        data = damaged(sample, chance)
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", FormatWarning)
            try:
                lp = read_text(data, format=chance.choice([None] * 12 + ["mps", "lp", "packed"]))
            except FormatError as error:
                assert str(error).isprintable(), data
                continue
            accepted += 1
            if accepted % 5 == 0:
                sparseipm.write(lp, tmp_path / "copy.lp")
                assert_same(sparseipm.read(tmp_path / "copy.lp"), lp)
    assert 0 < accepted < ROUNDS


@pytest.mark.parametrize(
    "sample", [HS71.encode(), binary(HS71), FURNITURE.encode()], ids=["nl", "binary", "linear"]
)
def test_damaged_nl_files(sample):
    chance, accepted = random.Random(sample), 0
    for _ in range(ROUNDS):
        data = damaged(sample, chance)
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", FormatWarning)
            try:
                problem = read_text(data, format=chance.choice([None, "nl"]))
            except FormatError as error:
                assert str(error).isprintable(), data
                continue
        accepted += 1
        if isinstance(problem, sparseipm.NonlinearProgram):  # the kernels trust the graph's indices
            assert problem.hessian(problem.x0, 1.0).shape == (len(problem.x0),) * 2
    assert 0 < accepted < ROUNDS
