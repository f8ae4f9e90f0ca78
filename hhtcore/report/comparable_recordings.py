"""Which recordings' IMFs compare. A longer signal has more, and a faster rate shifts them all."""

import pandas as pd

_LENGTH_FACTOR = 1.5
"""Twice the length adds one IMF, so this much adds about half of one."""


def alike_groups(recordings: pd.DataFrame) -> dict[str, str]:
    """Name each recording's group of one rate and like length. All are "" if there is only one."""
    groups: list[pd.DataFrame] = []
    for _, rest in recordings.sort_values("duration").groupby("sfreq"):
        while len(rest):
            is_alike = rest["duration"] <= _LENGTH_FACTOR * rest["duration"].iloc[0]
            groups.append(rest[is_alike])
            rest = rest[~is_alike]
    names: dict[str, str] = {}
    for group in groups:
        lengths = "–".join(dict.fromkeys(f"{s:.4g}" for s in group["duration"].iloc[[0, -1]]))
        name = f"{lengths} s at {group['sfreq'].iloc[0]:g} Hz" if len(groups) > 1 else ""
        names |= dict.fromkeys(group["recording"], name)
    return names
