"""A run as CSV."""

import csv
import io
import json
import re
from collections.abc import Iterable
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from sparseipm.bench.records import Record
from sparseipm.formats.streams.atomic import atomic_write
from sparseipm.wording import escaped

# The letters that a spreadsheet accepts within a number, a date, a time or a truth value.
_VALUE_WORD = re.compile(
    r"[etz]|[ap]m?|true|false|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?",
    re.IGNORECASE,
)


def write_csv(records: Iterable[Record], path: Path) -> None:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(field.name for field in fields(Record))
    writer.writerows([_cell(value) for value in asdict(record).values()] for record in records)
    with atomic_write(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def as_text(text: str) -> str:
    """With a leading apostrophe if a spreadsheet would take it for a formula, a number or a date."""
    words = re.findall(r"[^\W\d_]+", text)
    plain = not text or (text[0].isalnum() and not all(map(_VALUE_WORD.fullmatch, words)))
    return text if plain else f"'{text}"


def _cell(value: Any) -> Any:
    if isinstance(value, dict | list):
        return json.dumps(value)
    return as_text(escaped(value)) if isinstance(value, str) else value
