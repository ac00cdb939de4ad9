"""The names, arguments, defaults and flags that users' programs rely on, as listed in public_surface.txt.

After a deliberate addition, `python -m tests.test_public_surface` rewrites the list. A line may be added to
it, but one that was released must stay.
"""

import argparse
import inspect
from enum import Enum
from importlib import import_module
from pathlib import Path

import sparseipm
from sparseipm.cli import COMMANDS

LIST = Path(__file__).with_name("public_surface.txt")
MODULES = ["", ".generate", ".plot", ".formats", ".formats.basis", ".formats.solution"]
MODULES += [
    f".interfaces.{name}"
    for name in ("casadi", "cvxpy", "cyipopt", "linopy", "optlang", "pulp", "pyomo", "qpsolvers", "scipy")
]


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        kind = place if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else parameter.kind.description
        yield f"{name}({kind}: {parameter.name}{default})"


def members(name, value):
    yield name
    if not inspect.isclass(value):
        yield from parameters(name, value)
    elif issubclass(value, Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in value)
    elif issubclass(value, Exception):
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-3])
    elif ".interfaces." in name:  # the rest of a solver class belongs to its front end
        if "__init__" in vars(value):
            yield from parameters(name, value)
    else:
        yield from parameters(name, value)
        yield from (f"{name}.{attribute}" for attribute in vars(value) if not attribute.startswith("_"))


def flags(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                yield from flags(f"{name} {word}", inner)
        else:
            for flag in action.option_strings or [action.metavar]:
                yield f"{name} {flag}"
                yield from (f"{name} {flag} {choice}" for choice in action.choices or ())


def surface():
    for module in (import_module(f"sparseipm{name}") for name in MODULES):
        for name in module.__all__:
            value = getattr(module, name)
            if module is not sparseipm and value is getattr(sparseipm, name, None):
                yield f"{module.__name__}.{name}"
            else:
                yield from members(f"{module.__name__}.{name}", value)
    yield from (f"sparseipm.LinearProgram.{name}" for name in vars(sparseipm.LinearProgram([1])))
    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"sparseipm.cli.{command}").add_arguments(parser)
        yield f"$ sparseipm {command}"
        yield from flags(f"$ sparseipm {command}", parser)


def test_the_surface_is_the_listed_one():
    listed, found = set(LIST.read_text(encoding="utf-8").splitlines()), set(surface())
    assert not listed - found, "these are gone or changed, which breaks users' programs"
    assert not found - listed, "if these are to be public, run `python -m tests.test_public_surface`"


if __name__ == "__main__":
    LIST.write_text("".join(f"{line}\n" for line in sorted(set(surface()))), encoding="utf-8")
