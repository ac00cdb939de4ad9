import pytest

import sparseipm


@pytest.fixture
def start(tmp_path):
    def write(text):
        (tmp_path / "start.sol").write_text(text)
        return tmp_path / "start.sol"

    return write


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("affine-scaling", {"step": "short", "alpha": 0.9}),
        ("affine-scaling", {"fraction": 0.4}),
        ("karmarkar", {"step": "short", "alpha": 0.25, "bound": 18}),
        ("path-following", {"step": "short", "gamma": 0.4, "mu": 2}),
        ("path-following", {"reduction": 0.7}),
        ("potential-reduction", {"nu": 1, "bound": 1e6}),
    ],
)
def test_the_flags_are_the_python_options(command, mix, start, method, options):
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    run = command(
        "solve", mix(), "--json", "--method", method, "--start", start("chairs 2\ntables 1"), *flags
    )
    result = sparseipm.solve(sparseipm.read(mix()), method, start=[1, 2], **options)
    assert run.status == 0
    assert (run.json["iterations"], run.json["objective"]) == (result.iterations, result.objective)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tables 1", "there is no value for column 'chairs'"),
        ("tables 1\nchairs 1\nstools 1", "the problem has no column 'stools'"),
        ("tables 1\nchairs one", "expected a name and a value"),
        ("tables 4\nchairs 1", "start is not interior: column tables"),
        ("tables 3\nchairs 5", "start is not feasible: row wood is 11"),
    ],
)
def test_a_bad_start(command, mix, start, text, message):
    run = command("solve", mix(), "-q", "--method", "karmarkar", "--start", start(text))
    assert run.status == 2
    assert message in run.err[-1]


@pytest.mark.parametrize("words", [("solve",), ("bench", "--out", "run.jsonl")])
def test_an_option_of_another_method_is_refused_before_any_file_is_read(command, words):
    run = command(*words, "missing.mps", "--step", "short")
    assert run.status == 2
    assert "method 'auto' has no option 'step'" in run.err[-1]


@pytest.mark.parametrize("method", ["affine-scaling", "karmarkar", "path-following", "potential-reduction"])
def test_a_plot_of_each_method(command, mix, tmp_path, method):
    pytest.importorskip("matplotlib")
    assert command("solve", mix(), "-q", "--method", method, "--plot", tmp_path / "plot.svg").status == 0
    picture = (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert "relative gap" in picture
    assert ("<!-- Potential -->" in picture) == (method in ("karmarkar", "potential-reduction"))
