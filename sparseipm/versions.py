"""The versions of the libraries that sparseipm works with."""

import re


def release(version: str) -> tuple[int, ...]:
    """The leading numbers of a version such as "6.9.2.dev0", for comparing."""
    numbers = re.match(r"[\d.]*", version)
    return tuple(int(part) for part in numbers[0].split(".") if part) if numbers else ()


def require_version(package: str, installed: str, minimum: str) -> None:
    """Raise `ImportError`, with the remedy, if the installed version is too old."""
    if release(installed) < release(minimum):
        raise ImportError(
            f"sparseipm needs {package} {minimum} or later, and {installed} is installed: "
            f'pip install --upgrade "{package}>={minimum}"'
        )
