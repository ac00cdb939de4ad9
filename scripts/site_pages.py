"""MkDocs hooks that add what lies outside docs/ to the site: the README, the examples and the reference.

The pages link to those files by their paths in the repository, so that they also work as plain Markdown.
"""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
# Files that become pages, by their paths in the repository.
_PAGES = {"README.md": "index.md", "LICENSE": "licence.md", "netlib/README.md": "netlib.md"}
_LINK = re.compile(r"\]\(([\w./-]+)(#[\w-]+)?\)")
# A public name in the table of reference.md.
_NAME = re.compile(r"`([\w.]+)`")
# Classes that functions return, and that users never import.
_RETURNED = {"Conflict": "lp.conflict", "Ranges": "lp.sensitivity", "Violation": "lp.violation"}


def on_files(files: Files, config: Any) -> Files:
    pages = {page: (ROOT / source).read_text(encoding="utf-8") for source, page in _PAGES.items()}
    pages["examples/index.md"] = "# Examples\n\n"
    for path in sorted(ROOT.glob("examples/*.py")):
        code = path.read_text(encoding="utf-8")
        pages[f"examples/{path.stem}.md"] = f"# {path.name}\n\n```python\n{code}```\n"
        pages["examples/index.md"] += f"- [{path.name}]({path.stem}.md): {code.splitlines()[0][3:]}\n"
    for page, content in pages.items():
        files.append(File.generated(config, page, content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    name = page.file.src_uri
    if name.startswith("examples/"):
        return markdown
    folder = (ROOT / {page: source for source, page in _PAGES.items()}.get(name, f"docs/{name}")).parent
    markdown = _LINK.sub(lambda link: f"]({_on_site(folder / link[1])}{link[2] or ''})", markdown)
    return _with_docstrings(markdown) if name == "reference.md" else markdown


def _on_site(target: Path) -> str:
    path = target.resolve().relative_to(ROOT.resolve()).as_posix()
    if path.startswith("examples"):
        return "examples/index.md" if path == "examples" else path.removesuffix(".py") + ".md"
    return _PAGES.get(path, path.removeprefix("docs/"))


def _with_docstrings(markdown: str) -> str:
    """Link each name in the page's table to its docstring, which is added below."""
    prose, bar, table = markdown.partition("\n|")
    paths = {
        name: f"sparseipm.{_RETURNED[name]}.{name}" if name in _RETURNED else f"sparseipm.{name}"
        for name in _NAME.findall(table)
    }
    table = _NAME.sub(lambda name: f"[{name[0]}][{paths[name[1]]}]", table)
    # The members of a front end's classes belong to that front end, which documents them.
    blocks = [
        f"\n::: {path}\n" + ("    options: {members: false}\n" if ".interfaces." in path else "")
        for path in paths.values()
    ]
    return prose + bar + table + "".join(blocks)
