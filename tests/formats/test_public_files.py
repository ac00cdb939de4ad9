import gzip

import pytest

import sparseipm
from tests.data import data_path, references
from tests.formats.programs import assert_same, read_by_highs, read_text

pytestmark = pytest.mark.filterwarnings("ignore::sparseipm.FormatWarning")

# The tables of references call these refused, as they are not linear. The answers are HiGHS's, or
# PIQP's where HiGHS does not read the quadratic section.
QUADRATIC = {
    **{
        f"formats/highs/2821{end}.mps": ("optimal", -6.0)
        for end in ("", "-duplicate", "-qmatrix", "-quadobj", "-summation")
    },
    **{
        f"formats/highs/qjh{end}": ("optimal", -5.25)
        for end in (".lp", ".mps", "_qmatrix.mps", "_quadobj.mps")
    },
    **{f"formats/highs/qjh_uncon{end}": ("optimal", -5.5) for end in (".lp", ".mps")},
    "formats/highs/qjh_quadobj_qmatrix.mps": ("optimal", -2.75),
    "formats/highs/2894.mps": ("optimal", 23.63327888),
    "formats/highs/atwood0.mps": ("optimal", 0.04163470765),
    "formats/highs/primal1.mps": ("optimal", -0.03501296573),
    "formats/highs/qpinfeasible.lp": ("infeasible", None),
    "formats/highs/qpunbounded.lp": ("unbounded", None),
    "formats/coin-sample/share2qp.mps": ("optimal", -400.92357736),
    "formats/qpsreader/qp-example.qps": ("optimal", 8.371875),
    "dialects/lp_quad.lp": ("optimal", -1.0),
    "dialects/qmatrix.mps": ("optimal", -3.0),
    "dialects/quadobj.mps": ("optimal", -3.0),
}


@pytest.mark.parametrize(("file", "status", "objective"), references("dialects") + references("formats"))
def test_reference_result(file, status, objective):
    path = data_path(file)
    if file in QUADRATIC:
        status, objective = QUADRATIC[file]
    if status == "refused":
        with pytest.raises(sparseipm.FormatError, match=rf"{path.name}, line \d+: [^\n]+$"):
            sparseipm.read(path)
        return
    result = sparseipm.solve(sparseipm.read(path))
    assert result.status == status
    if status == "optimal":
        assert result.objective == pytest.approx(objective, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("file", [case.values[0] for case in references("netlib")])
def test_netlib_reads_as_in_highs(file, tmp_path):
    plain = tmp_path / "plain.mps"
    plain.write_bytes(gzip.decompress(data_path(file).read_bytes()))
    assert_same(sparseipm.read(data_path(file)), read_by_highs(plain))


def test_greenbea_has_several_sets_of_bounds():
    with pytest.warns(sparseipm.FormatWarning, match="only the first BOUNDS set counts: '85BOUND'"):
        lp = sparseipm.read(data_path("infeasible/greenbea.mps.gz"))
    assert lp.col_upper[lp.col_names.index("DFY...VE")] == float("inf")


@pytest.mark.parametrize(
    "twin",
    [f"netlib/{name}" for name in ("25fv47", "adlittle", "afiro", "boeing2", "forplan", "kb2", "pilot4")]
    + ["infeasible/itest6", "infeasible/qual", "kennington/ken-07"],
)
def test_packed_file_equals_its_twin(twin):
    packed = data_path("packed/" + twin.split("/")[1]).read_bytes()
    expected = sparseipm.read(data_path(f"{twin}.mps.gz"))
    assert_same(read_text(packed), expected)
    assert_same(read_text(gzip.compress(packed.replace(b"\n", b"\r\n"))), expected)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("name", ["boeing1", "e226", "forplan", "pilot4", "standgub"])
def test_netlib_round_trip(name, suffix, tmp_path):
    lp = sparseipm.read(data_path(f"netlib/{name}.mps.gz"))
    sparseipm.write(lp, tmp_path / f"copy.{suffix}")
    assert_same(sparseipm.read(tmp_path / f"copy.{suffix}"), lp)
