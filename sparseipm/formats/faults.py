"""The errors and warnings of the readers and writers."""

import os
from functools import cache
from typing import Any

from sparseipm.errors import FormatError, InputError

# A message quotes this much of a name: enough to find it, and short enough for one line.
_SHOWN_CHARACTERS = 60


class Fault(Exception):
    """What a reader raises. It becomes a `FormatError` where the file's name is known."""

    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = int(line), cause

    def error(self, name: str) -> FormatError:
        return FormatError(located(name, self.line, self.cause))


class Remarks:
    """The warnings about one file: the first of each kind, and how many more there are like it."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[int, str]] = {}
        self._counts: dict[str, int] = {}

    def add(self, line: int, template: str, *names: str, count: int = 1) -> None:
        """The template is the kind; each `{}` in it takes a name."""
        if template not in self._first:
            self._first[template] = int(line), template.format(*map(quoted, names))
        self._counts[template] = self._counts.get(template, 0) + count

    def extend(self, other: "Remarks") -> None:
        self._first |= other._first
        self._counts |= other._counts

    def messages(self, name: str) -> list[str]:
        messages = []
        for kind, (line, cause) in sorted(self._first.items(), key=lambda item: item[1]):
            more = self._counts[kind] - 1
            messages.append(located(name, line, cause + (f" ({more:,} more like it)" if more else "")))
        return messages


def located(name: str, line: int, cause: str) -> str:
    """Line 0 stands for the file as a whole."""
    name = name if name.isprintable() else repr(name)
    return f"{name}, line {line}: {cause}" if line else f"{name}: {cause}"


def quoted(word: str) -> str:
    """A piece of a file, made safe and short for a message."""
    return repr(word if len(word) <= _SHOWN_CHARACTERS else word[:_SHOWN_CHARACTERS] + "...")


def unsupported(line: int, content: str, spelling: str) -> Fault:
    return Fault(
        line, f"{content} ({spelling}) are not supported: only linear and quadratic programs can be read"
    )


def path_text(path: Any, argument: str = "path") -> str:
    """A path argument as a string."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{argument} must be a file's path, not {type(path).__name__}")
    text = os.fsdecode(path)
    if not text or "\0" in text:
        raise InputError(f"{argument} must be a file's path, not {quoted(text)}")
    return text


def file_error(name: str, action: str, error: OSError) -> OSError:
    """The error with a one-line message, as a class that is both its own `OSError` and an `InputError`."""
    kind = type(error) if type(error).__module__ == "builtins" else OSError
    return _file_error(kind, error.errno, f"cannot {action} it: {error.strerror or error}", name)


def _file_error(kind: Any, number: int | None, cause: str, name: str) -> OSError:
    error = _also_input_error(kind)()
    error.errno, error.strerror, error.filename = number, cause, name
    return error


@cache
def _also_input_error(kind: type[OSError]) -> type[OSError]:
    members = {
        "__module__": __name__,
        "__str__": lambda self: located(self.filename, 0, self.strerror),
        # The class has no importable name, yet the error must cross between processes.
        "__reduce__": lambda self: (_file_error, (kind, self.errno, self.strerror, self.filename)),
    }
    return type(kind.__name__, (kind, InputError), members)
