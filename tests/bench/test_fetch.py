import gzip
import socket

import pytest

import sparseipm
from sparseipm.bench import fetch as fetching
from sparseipm.bench.catalogue import catalogue
from sparseipm.bench.fetch import fetch
from tests.data import data_path

PACKED = "25fv47 adlittle afiro boeing2 forplan itest6 kb2 ken-07 pilot4 qual".split()  # noqa: SIM905
ENTRIES = {entry.name: entry for entry in catalogue()}
AFIRO, KB2 = ENTRIES["afiro"], ENTRIES["kb2"]


def packed(name):
    return data_path(f"packed/{name}").read_bytes()


def failures(*entries, site=None):
    return [entry.name for entry in fetch(entries, site, print)]


def cached_files():
    return sorted(path.name for path in AFIRO.cached.parent.iterdir())


def test_fetches_each_file_once(mirror):
    entries = [ENTRIES[name] for name in PACKED]
    for entry in entries:
        data = packed(entry.name)
        mirror.files[f"/{entry.source}"] = gzip.compress(data) if entry.source.endswith(".gz") else data
    assert failures(*entries) == failures(*entries) == []
    assert len(mirror.requests) == len(entries)
    assert all(entry.matches(sparseipm.read(entry.cached)) for entry in entries)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: None,
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:400] + bytes([data[400] ^ 1]) + data[401:],
        lambda data: b"<html>Moved</html>",
        lambda data: packed("adlittle"),
    ],
    ids=["missing", "empty", "cut", "corrupt", "page", "other problem"],
)
def test_a_bad_file_stays_out_and_costs_no_other(mirror, damage):
    mirror.files["/data/kb2"] = packed("kb2")
    if (data := damage(packed("afiro"))) is not None:
        mirror.files["/data/afiro"] = data
    assert failures(AFIRO, KB2) == ["afiro"]
    assert cached_files() == ["kb2.mps.gz"]


@pytest.mark.parametrize("ranges", [True, False])
def test_resumes_a_broken_transfer(mirror, ranges):
    mirror.files["/data/kb2"], mirror.cut_after, mirror.ranges = packed("kb2"), 500, ranges
    assert failures(KB2) == ["kb2"]
    assert not KB2.cached.exists()
    mirror.cut_after = None
    assert failures(KB2) == []
    assert mirror.requests[-1] == ("/data/kb2", 1500 if ranges else 500)
    assert cached_files() == ["kb2.mps.gz"]


@pytest.mark.parametrize(("name", "size"), [(".afiro.part", 100), (".afiro.part", 9999), ("afiro.mps.gz", 9)])
def test_repairs_what_is_damaged_in_the_cache(mirror, name, size):
    mirror.files["/data/afiro"] = packed("afiro")
    AFIRO.cached.parent.mkdir(parents=True)
    AFIRO.cached.with_name(name).write_bytes(b"x" * size)
    assert failures(AFIRO) == []
    assert AFIRO.matches(sparseipm.read(AFIRO.cached))


def test_stops_an_endless_download(mirror, monkeypatch):
    mirror.files["/data/afiro"] = packed("afiro")
    monkeypatch.setattr(fetching, "MAX_BYTES", 100)
    assert failures(AFIRO) == ["afiro"]


def test_a_folder_can_be_the_mirror(mirror, tmp_path):
    (tmp_path / "data/kennington").mkdir(parents=True)
    (tmp_path / "data/kennington/ken-07").write_bytes(packed("ken-07"))
    assert failures(AFIRO, ENTRIES["ken-07"], site=tmp_path.as_uri()) == ["afiro"]


def test_gives_up_at_once_on_a_silent_site(mirror, capsys):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert failures(AFIRO, KB2, site=f"http://127.0.0.1:{deaf.getsockname()[1]}") == ["afiro", "kb2"]
    assert capsys.readouterr().out.count("cannot reach") == 1


@pytest.mark.parametrize(
    "site", ["", "mirror", "http://", "http://127.0.0.1:port", "http://[", "file:///a b"]
)
def test_refuses_what_is_no_url(mirror, site):
    with pytest.raises(sparseipm.InputError, match="mirror must be"):
        failures(AFIRO, site=site)
