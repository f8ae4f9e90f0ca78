"""Shares, p values and intervals as the report writes them."""

import math

from hhtcore.core.messages import rounded


def percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:.{digits}f} %"


def p_value(p: float) -> str:
    """With as many digits as tell on which side of 0.05 it lies."""
    if p < 0.001:
        return "p < 0.001"
    return f"p = {math.floor(p * 1e4) / 1e4 if 0.0495 <= p < 0.05 else rounded(p)}"


def interval(low: float, high: float, sign: str = "") -> str:
    """Empty if there is none. `sign` is "+" for a difference."""
    return "" if math.isnan(low) else f"{low:{sign}z.3f} to {high:{sign}z.3f}"
