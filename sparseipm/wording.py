"""How counts and users' names appear in output."""


def counted(count: int, noun: str, plural: str = "") -> str:
    """As in "1 row" and "1,200 rows"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def dimensions(rows: int, columns: int, nonzeros: int) -> str:
    """As in "1 row, 2 columns, 2 nonzeros"."""
    return f"{counted(rows, 'row')}, {counted(columns, 'column')}, {counted(nonzeros, 'nonzero')}"


def escaped(text: str) -> str:
    """The text with each control character as its escape, so that it cannot move the cursor or end a line."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
