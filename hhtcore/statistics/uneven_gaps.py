"""Whether the gaps in uncut recordings take much more time from one side of a contrast."""

import numpy as np
import pandas as pd

from hhtcore.core.messages import listed

_LEAST_GAP = 0.1
_LARGE_GAP = 0.25
"""The sides' shares of lost time count as uneven from here, however much the recordings vary."""
_STANDARD_ERRORS = 2


def uneven_gaps_warning(recordings: pd.DataFrame) -> str:
    """Return a warning, or "". Each row has a recording's `side` and its `lost_share` of time."""
    sides = recordings.groupby("side")["lost_share"].agg(["mean", "sem"])
    if len(sides) < 2:
        return ""
    sides = sides.sort_values("mean", ascending=False, kind="stable")
    gap = sides["mean"].iloc[0] - sides["mean"].iloc[-1]
    error = np.hypot(sides["sem"].iloc[0], sides["sem"].iloc[-1])
    if not (gap >= _LARGE_GAP or (gap >= _LEAST_GAP and gap >= _STANDARD_ERRORS * error)):
        return ""
    parts = [f"{100 * share:.0f} % in {side}" for side, share in sides["mean"].items()]
    return (
        f"Time was lost to gaps unevenly: {listed(parts)}. The time that remains may not be "
        "typical, which can make or hide a difference. See gap_seconds in the table recordings."
    )
