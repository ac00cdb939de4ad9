import bz2
import codecs
import errno
import gzip
import io
import lzma
import pickle

import pytest

import sparseipm
from sparseipm import FormatError, InputError, TooLargeError
from sparseipm.formats.streams import compression
from tests.formats.programs import LP, MPS, assert_same, bakery, read_text

pytestmark = pytest.mark.filterwarnings("error")

SAVERS = {
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8", "utf-8-sig", "latin-1", "utf-32")
    },
    **{name: lambda text, name=name: text.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be")},
    "big-endian mark": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "ideographic spaces": lambda text: text.replace(" ", "\u3000").encode(),
    "a zero-width space": lambda text: text.replace("bread", "bread\u200b", 1).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in two members": lambda text: gzip.compress(text[:50].encode()) + gzip.compress(text[50:].encode()),
    "gzip twice": lambda text: gzip.compress(gzip.compress(text.encode())),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("sample", [MPS, LP], ids=["mps", "lp"])
@pytest.mark.parametrize("saver", SAVERS)
def test_bytes_are_known_by_content(sample, saver, tmp_path):
    path = tmp_path / "model.txt"
    path.write_bytes(SAVERS[saver](sample.replace("cake", "pâté")))
    expected = bakery()
    expected.col_names = ("bread", "pâté", "waste")
    assert_same(sparseipm.read(path), expected)


def test_text_stream_is_read_and_left_open():
    stream = io.StringIO(MPS)
    assert_same(sparseipm.read(stream), bakery())
    assert not stream.closed


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_damaged_compression(module):
    data = module.compress(MPS.encode())
    for damaged in (data[:-9], data[:40] + bytes(20) + data[60:]):
        with pytest.raises(FormatError, match="compressed data is damaged or cut short"):
            read_text(damaged)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "line 1: the file is empty"),
        (b"\n<html>\n", "line 2: this is not MPS .* it starts with '<html>'"),
        (b"PK\x03\x04", "zip archive"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (MPS.encode("utf-16")[:-1], "UTF-16 text is damaged"),
    ],
    ids=["empty", "html", "zip", "png", "utf-16"],
)
def test_other_files_are_named(data, message):
    with pytest.raises(FormatError, match=message):
        read_text(data)


def test_format_can_be_forced():
    with pytest.raises(FormatError, match="there is no ENDATA"):
        read_text(LP, format="mps")


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_limit_on_the_text(compress, monkeypatch):
    monkeypatch.setattr(compression, "MAX_TEXT_BYTES", 5000)
    with pytest.raises(TooLargeError, match="longer than 5,000 bytes"):
        read_text(compress(b" " * 5001))


def test_limit_stops_an_endless_stream(monkeypatch):
    class Endless:
        def read(self, size):
            return b"\n" * 100

    monkeypatch.setattr(compression, "MAX_TEXT_BYTES", 5000)
    with pytest.raises(TooLargeError):
        sparseipm.read(Endless())


def test_missing_file_is_both_kinds_of_error(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        sparseipm.read(tmp_path / "absent.mps")
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert isinstance(error, InputError)
        assert isinstance(error, FileNotFoundError)
        assert error.errno == errno.ENOENT
        assert str(error) == f"{tmp_path / 'absent.mps'}: cannot read it: No such file or directory"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"source": 0}, "source must"),
        ({"source": "a\0b"}, "source must"),
        ({"source": "."}, "cannot read it"),
        ({"source": "a.mps", "format": "xml"}, "format must"),
        ({"source": "a.mps", "maximize": "no"}, "maximize must"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        sparseipm.read(**arguments)
