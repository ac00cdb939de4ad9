"""The manual's Python blocks and the examples run, and its links lead somewhere."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([\w./-]+)(?:#[\w-]+)?\)")
SECTION_LINK = re.compile(r"\]\(([\w./-]*)#([\w-]+)\)")


def by_name(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@by_name([page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))])
def test_python_blocks_run_in_order(path):
    text, namespace = path.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        # The blank lines make a traceback give the page's own line numbers.
        exec(compile("\n" * text.count("\n", 0, block.start(1)) + block[1], path, "exec"), namespace)


@by_name(PAGES)
def test_links(path):
    prose = re.sub(r"```.*?```|`[^`]*`", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    assert not [target for target in LINK.findall(prose) if not (path.parent / target).exists()]


@by_name(PAGES)
def test_links_to_sections(path):
    for page, anchor in SECTION_LINK.findall(path.read_text(encoding="utf-8")):
        text = (path.parent / (page or path.name)).read_text(encoding="utf-8").lower()
        headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert {ROOT / target for target in LINK.findall(PAGES[0].read_text(encoding="utf-8"))} >= set(PAGES[1:])


@by_name(sorted(ROOT.glob("examples/*.py")))
def test_example(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert "optimal" in capsys.readouterr().out
