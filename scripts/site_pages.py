"""MkDocs hooks that add what lies outside docs/ to the site: the README, the examples and the reference.

The pages link to those files by their paths in the repository, so that they also work as plain Markdown.
"""

import re
from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
# Files that become pages, by their paths in the repository.
_PAGES = {"README.md": "index.md", "LICENSE": "licence.md", "netlib/README.md": "netlib.md"}
_LINK = re.compile(r"\]\(([\w./-]+)(#[\w-]+)?\)")
# A public name in the table of reference.md.
_NAME = re.compile(r"`([\w.]+)`")
# In a docstring: names with their type; and an entry within an entry, which Markdown would run together.
_TYPED = re.compile(r"^([\w, ]+) : (.*)", re.MULTILINE)
_NESTED_ENTRY = re.compile(r"^(\w.*)\n    ", re.MULTILINE)
# Whole programs would fill the list of search results.
_NOT_SEARCHED = "---\nsearch: {exclude: true}\n---\n"
# Classes that functions return, and that users never import.
_RETURNED = {"Conflict": "lp.conflict", "Ranges": "lp.sensitivity", "Violation": "lp.violation"}


def on_files(files: Files, config: Any) -> Files:
    pages = {page: (ROOT / source).read_text(encoding="utf-8") for source, page in _PAGES.items()}
    pages["examples/index.md"] = "# Examples\n\n"
    for path in sorted(ROOT.glob("examples/*.py")):
        code = path.read_text(encoding="utf-8")
        pages[f"examples/{path.stem}.md"] = f"{_NOT_SEARCHED}# {path.name}\n\n```python\n{code}```\n"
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
    return prose + bar + table + "".join(map(_directive, paths.values()))


def _directive(path: str) -> str:
    # A front end documents the members of its own classes. The label tells apart classes of the same name.
    _, in_front_end, label = path.partition(".interfaces.")
    return f"\n::: {path}\n" + (
        f"    options: {{members: false, toc_label: {label}}}\n" if in_front_end else ""
    )


class NumpydocEntries(griffe.Extension):
    """Corrects how Griffe shows the parameters and results of a numpydoc docstring."""

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        if not (obj.docstring and obj.docstring.parser):
            return
        # Griffe reads types as Python, which turns the choice "extended-secant" into a subtraction.
        types = {
            name: kind for names, kind in _TYPED.findall(obj.docstring.value) for name in names.split(", ")
        }
        for section in obj.docstring.parsed:
            if section.kind.value not in ("parameters", "returns"):
                continue
            for entry in section.value:
                entry.description = _NESTED_ENTRY.sub(r"\n- `\1` – ", entry.description)
                if section.kind.value == "parameters":
                    # The signature has the defaults. Griffe would give `lower, upper` the first one twice.
                    entry.annotation, entry.value = types.get(entry.name), None
