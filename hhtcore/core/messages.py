"""Numbers and lists as they stand in warnings, errors and the terminal."""

from collections.abc import Iterable


def rounded(value: float, digits: int = 2) -> str:
    """So many significant digits, without an exponent for everyday sizes."""
    return f"{float(f'{value:.{digits}g}'):zg}"


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}" if n == 1 else f"{n:,} {noun}s"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def printable(text: str) -> str:
    """Text for one line of a terminal, which control characters from a file must not reach."""
    return "".join(character if character.isprintable() else "?" for character in text)


def listed(items: Iterable[str], limit: int | None = None) -> str:
    """``a, b and c``, or past the `limit` ``a, b and 7 more``."""
    words = list(items)
    if limit and len(words) > limit:
        words[limit:] = [f"{len(words) - limit:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
