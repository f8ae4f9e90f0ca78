"""Numbers and lists as they stand in warnings, errors and the terminal."""

from collections.abc import Iterable


def rounded(value: float, digits: int = 2) -> str:
    """Write `value` with `digits` significant digits, and without an exponent at everyday sizes."""
    shortened = float(f"{value:.{digits}g}")
    return f"{shortened:zg}"


def counted(n: int, noun: str) -> str:
    """Write a count with its noun, such as ``1 file`` or ``1,200 files``."""
    return f"{n:,} {noun}" if n == 1 else f"{n:,} {noun}s"


def duration(seconds: float) -> str:
    """Write a duration in seconds, minutes or hours, such as ``90 s`` or ``2.5 h``."""
    if seconds < 2 * 60:
        return f"{seconds:.0f} s"
    if seconds < 2 * 3600:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"


def printable(text: str) -> str:
    """Replace control characters by ``?``, so that text from a file cannot steer a terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def listed(items: Iterable[str], limit: int | None = None) -> str:
    """Write ``a, b and c``. With more items than `limit`, write ``a, b and 7 more``."""
    words = list(items)
    if limit and len(words) > limit:
        words[limit:] = [f"{len(words) - limit:,} more"]
    if not words:
        return ""
    head, last = ", ".join(words[:-1]), words[-1]
    if head and last:
        return f"{head} and {last}"
    return head or last
