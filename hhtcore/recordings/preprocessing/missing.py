"""Samples that a file stores as NaN or infinity. They are gaps, whatever the key `gaps` says."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.core.sample_spans import spans_of
from hhtcore.recordings.channels.channel import Channel
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.preprocessing.gaps import Gap, gap_mask

MISSING = "missing"
"""The `test` of such a gap, and the `reason` of an epoch that it costs."""
_MOST_MISSING = 0.5
"""A channel that lacks a larger share of its samples is broken, and not merely interrupted."""
_NOTABLE_LOSS = 0.05
"""The share of the recording that some channels may cost the others without a warning."""


def check_missing(
    path: Path, is_missing: Bools, channels: Sequence[Channel], sfreq: float, notes: list[str]
) -> None:
    """Refuse a channel that is mostly NaN, and warn if a few channels cost the others much time.

    `is_missing` is (n_channels, n_times).
    """
    names = np.array([channel.name for channel in channels])
    is_broken = is_missing.mean(axis=1) > _MOST_MISSING
    if is_broken.any():
        raise InputError(
            f"{path}: over half of the samples of {listed(names[is_broken], 3)} are NaN or "
            "infinite. Leave them out with `bads`, `channels` or `crop`, or check that the file is "
            "EEG."
        )
    only_in_some = is_missing & ~is_missing.all(axis=0)
    is_lost = only_in_some.any(axis=0)
    if is_lost.mean() > _NOTABLE_LOSS:
        notes.append(
            WarningNote(
                f"NaN in {listed(names[only_in_some.any(axis=1)], 3)} removes "
                f"{is_lost.sum() / sfreq:.3g} s from all channels. List a broken channel under "
                "`bads`."
            )
        )


def bridge_missing(data: Floats, channels: Sequence[Channel]) -> list[Gap]:
    """Return the gaps of NaN or infinity, and fill them in place with straight lines.

    No result uses the lines. They only let the other tests for gaps read the whole signal.
    """
    gaps = []
    for trace, channel in zip(data, channels, strict=True):
        is_finite = np.isfinite(trace)
        if is_finite.all():
            continue
        for start, stop in spans_of(~is_finite).tolist():
            gaps.append(Gap(start, stop, MISSING, channel.name))
        samples = np.arange(len(trace))
        trace[~is_finite] = np.interp(samples[~is_finite], samples[is_finite], trace[is_finite])
    return gaps


def without_bridges(gaps: Sequence[Gap], missing: Sequence[Gap], n_times: int) -> list[Gap]:
    """Leave out the gaps that are only the lines of `bridge_missing`, which may seem flat."""
    if not missing:
        return list(gaps)
    is_present = ~gap_mask(missing, n_times)
    n_line_ends = 2
    return [gap for gap in gaps if is_present[gap.start : gap.stop].sum() > n_line_ends]
