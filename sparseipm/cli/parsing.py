"""Handles the usual mistakes on a command line: a missing command, or a mistyped word."""

import argparse
import os
from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import Any, NoReturn

from sparseipm.wording import escaped

_OWN_FLAGS = ("-h", "--help", "-v", "--version")


def with_command(words: list[str], commands: Collection[str]) -> list[str]:
    """`sparseipm model.mps` means `sparseipm solve model.mps`."""
    if not words or words[0] in (*commands, *_OWN_FLAGS):
        return words
    if words[0].startswith("-") and words[0] != "-":
        names_a_file = len(words) > 1 and not set(words) & set(commands)
    else:
        names_a_file = os.path.exists(words[0]) or not words[0].isalpha()
    return ["solve", *words] if names_a_file else words


class Parser(argparse.ArgumentParser):
    """Its errors name the nearest flag or choice to a mistyped one."""

    def __init__(self, **options: Any) -> None:
        # Abbreviations are off, since every new flag would break somebody's.
        super().__init__(allow_abbrev=False, **options)
        self._words: Sequence[str] = ()

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuse unknown words here, so that a command's own parser, which knows its flags, reports them."""
        self._words = args or ()
        arguments, unknown = super().parse_known_args(args, namespace)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return arguments, unknown

    def error(self, message: str) -> NoReturn:
        nearest = self._nearest(message)
        super().error(escaped(message) + (f". Did you mean {nearest}?" if nearest else ""))

    def _nearest(self, message: str) -> str | None:
        flags = {flag.lstrip("-"): flag for action in self._actions for flag in action.option_strings}
        choices = [str(choice) for action in self._actions for choice in action.choices or ()]
        for word in self._words:
            flag, _, value = word.partition("=")
            if f"invalid choice: {value or word!r}" in message:
                return next(iter(get_close_matches(value or word, choices, 1)), None)
        for word in self._words:
            flag = word.partition("=")[0]
            if flag.startswith("-") and flag not in flags.values() and len(stem := flag.lstrip("-")) > 1:
                begun = [name for name in flags if name.startswith(stem)]
                if matches := begun or get_close_matches(stem, flags, 1):
                    return flags[matches[0]]
        return None
