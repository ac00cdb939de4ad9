"""Exit statuses, forms of output, and standard streams that cannot make a command lose its work."""

import json
import math
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

from sparseipm.errors import FormatWarning
from sparseipm.wording import escaped

SUCCESS, NO_ANSWER, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

_JSON_VERSION = 1


def print_table(lines: Mapping[str, object], label_width: int = 0) -> None:
    """Labels and values in two columns. A value that is a list takes a line for each item."""
    width = max(label_width, *map(len, lines)) + 2
    for label, value in lines.items():
        items = (escaped(str(item)) for item in (value if isinstance(value, list) else [value]))
        print(label.ljust(width) + ("\n" + " " * width).join(items), flush=True)


def print_json(kind: str, fields: Mapping[str, object]) -> None:
    """One object on one line. JSON has no NaN and no infinity, so a field with one becomes null."""
    finite = {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in fields.items()}
    print(json.dumps({"format": kind, "version": _JSON_VERSION} | finite, allow_nan=False), flush=True)


def tell(text: str) -> None:
    """One line on standard error."""
    print("sparseipm:", escaped(" ".join(text.strip().splitlines())), file=sys.stderr, flush=True)


@contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Show a warning as one line, without the place in our source."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", FormatWarning)
        warnings.showwarning = lambda message, *_place, **_more: tell(f"warning: {message}")
        yield


@contextmanager
def tolerant_streams() -> Iterator[None]:
    """Escape what the terminal cannot encode, and discard the output once a pipe's reader has closed it."""
    out: Any = _TolerantStream(sys.stdout)
    err: Any = _TolerantStream(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        try:
            yield
        finally:
            with suppress(OSError):
                out.flush()


class _TolerantStream:
    def __init__(self, stream: Any) -> None:
        # Python has None for a stream that was closed when it started.
        self._stream = open(os.devnull, "w") if stream is None else stream  # noqa: SIM115

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @property
    def buffer(self) -> "_TolerantStream":
        return _TolerantStream(self._stream.buffer)

    def write(self, text: Any) -> int:
        with self._discarding_after_failure():
            try:
                self._stream.write(text)
            except UnicodeEncodeError:
                encoding = self._stream.encoding
                self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        return len(text)

    def flush(self) -> None:
        with self._discarding_after_failure():
            self._stream.flush()

    @contextmanager
    def _discarding_after_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Otherwise what is still buffered fails again when the interpreter exits.
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if not isinstance(error, BrokenPipeError):
                raise
