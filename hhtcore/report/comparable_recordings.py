"""Groups of recordings whose IMFs can be compared.

A longer signal has more IMFs, and a higher sampling rate shifts the numbers of all IMFs.
"""

import pandas as pd

from hhtcore.report.wording import from_to

_LENGTH_FACTOR = 1.5
"""The longest epoch of a group over its shortest. This factor adds about half an IMF."""


def _group_name(group: pd.DataFrame) -> str:
    shortest, longest = group["duration"].min(), group["duration"].max()
    lengths = from_to(f"{shortest:.4g}", f"{longest:.4g}", joiner="–")
    return f"{lengths} s at {group['sfreq'].iloc[0]:g} Hz"


def comparable_groups(recordings: pd.DataFrame) -> dict[str, str]:
    """Map each recording to the name of its group, such as "60–61 s at 160 Hz".

    A group has one sampling rate and similar lengths. If there is only one group, its name is "".
    """
    groups: list[pd.DataFrame] = []
    for _, ungrouped in recordings.sort_values("duration").groupby("sfreq"):
        while len(ungrouped):
            is_similar = ungrouped["duration"] <= _LENGTH_FACTOR * ungrouped["duration"].iloc[0]
            groups.append(ungrouped[is_similar])
            ungrouped = ungrouped[~is_similar]
    names: dict[str, str] = {}
    for group in groups:
        name = _group_name(group) if len(groups) > 1 else ""
        names |= dict.fromkeys(group["recording"], name)
    return names
