"""Every public name has a full docstring. The examples run, and print what they show."""

import doctest
import inspect
import re
from enum import Enum
from importlib import import_module
from pathlib import Path

import pytest

import sparseipm
from tests.test_public_surface import MODULES as PUBLIC_MODULES

ROOT = Path(sparseipm.__file__).parents[1]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("sparseipm/**/*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = doctest.testmod(import_module(name))
    assert results.attempted and not results.failed


def public_objects():
    """Each public name, and the public methods of our own classes. A front end documents its own methods."""
    for module in (import_module(f"sparseipm{name}") for name in PUBLIC_MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}", value
            if inspect.isclass(value) and ".interfaces." not in module.__name__:
                for attribute, member in vars(value).items():
                    if inspect.isfunction(member) and not attribute.startswith("_"):
                        yield f"{module.__name__}.{name}.{attribute}", member


def missing_parts(value):
    text = inspect.cleandoc(value.__doc__ or "")
    sections = set(re.findall(r"^(\w[\w ]*)\n-{3,}$", text, re.MULTILINE))
    if "Examples" not in sections or ">>> " not in text:
        yield "Examples"
    if inspect.isclass(value) and ("__init__" not in vars(value) or issubclass(value, Enum)):
        names = getattr(value, "_fields", ())
    else:
        signature = inspect.signature(value)
        names = [name for name in signature.parameters if name != "self"]
        if inspect.isfunction(value) and signature.return_annotation not in (None, "None"):
            yield from {"Returns"} - sections
    if names and not sections & {"Parameters", "Attributes"}:
        yield "Parameters"
    yield from (name for name in names if not re.search(rf"\b{name}\b", text))


def test_every_public_name_is_documented_in_full():
    missing = {name: list(missing_parts(value)) for name, value in public_objects()}
    assert not {name: parts for name, parts in missing.items() if parts}


def test_the_reference_lists_every_public_name():
    page = (Path(__file__).parents[1] / "docs/reference.md").read_text(encoding="utf-8")
    listed = {f"sparseipm.{name}" for name in re.findall(r"`([\w.]+)`", page)}
    objects = dict(public_objects())
    shown = [value for name, value in objects.items() if name in listed]
    unlisted = [name for name, value in objects.items() if value not in shown]
    assert not [name for name in unlisted if name.rpartition(".")[0] not in listed]
