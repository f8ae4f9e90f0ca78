"""How the report writes numbers: shares, p values, differences, ranges and intervals."""

import math
from collections.abc import Iterable

from hhtcore.core.messages import rounded

MOST_NAMED = 3
"""How many variants, channels or subjects a sentence names before it says "and 5 more"."""


def percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:.{digits}f} %"


def p_value(p: float) -> str:
    """Write a p value. One just below 0.05 gets more digits, so that it does not read as 0.05."""
    if p < 0.001:
        return "p < 0.001"
    if 0.0495 <= p < 0.05:
        return f"p = {math.floor(p * 1e4) / 1e4}"
    return f"p = {rounded(p)}"


def with_minus_sign(number: str) -> str:
    """Put a typographic minus in place of the hyphen, for a sentence."""
    return number.replace("-", "−")


def signed(value: float, digits: int = 2) -> str:
    """Write a difference with its sign, such as "+2.5" or "−0.3"."""
    text = with_minus_sign(rounded(value, digits))
    return f"+{text}" if value > 0 else text


def milliseconds(seconds: float) -> str:
    """Write a time in whole milliseconds, without the unit."""
    return with_minus_sign(f"{1000 * seconds:z.0f}")


def from_to(low: str, high: str, joiner: str = " to ") -> str:
    """Write a range, or one value if both ends read the same."""
    return low if low == high else f"{low}{joiner}{high}"


def signed_range(values: Iterable[float]) -> str:
    """Write the lowest and highest of some differences, such as "−1 to +2". NaN is left out."""
    known = [value for value in values if not math.isnan(value)] or [math.nan]
    return from_to(signed(min(known)), signed(max(known)))


def interval(low: float, high: float, sign: str = "") -> str:
    """Write an interval, or "" if its ends are NaN. Give `sign` as "+" for a difference."""
    if math.isnan(low):
        return ""
    return f"{low:{sign}z.3f} to {high:{sign}z.3f}"


def capitalised(text: str) -> str:
    """Raise the first letter. `str.capitalize` would also lower the others, as in "SMR"."""
    return text[:1].upper() + text[1:]
