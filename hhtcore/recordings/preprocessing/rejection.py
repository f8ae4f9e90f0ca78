"""Rejecting and clipping epochs by their amplitude, and counting all that was dropped."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.epoched import Drop
from hhtcore.recordings.preprocessing.epoching import Windows
from hhtcore.recordings.preprocessing.settings import Epochs


def _none_left(spans: Floats, channels: Sequence[str], epochs: Epochs) -> InputError:
    counts = Counter(channels[i] for i in np.nonzero(spans > (epochs.reject or 0))[1].tolist())
    worst = listed((f"{name} in {n}" for name, n in counts.most_common()), 5)
    advice = epochs.volts_hint or "List a broken channel under `bads`, or raise the limit."
    return InputError(
        f"all {len(spans)} epochs were rejected: epochs.reject is {epochs.reject:g} µV, and the "
        f"quietest spans {spans.max(axis=1).min():.3g} µV peak to peak. Over the limit: {worst}. "
        + advice
    )


def rejected(
    data: Floats, windows: Windows, channels: Sequence[str], epochs: Epochs | None
) -> tuple[Floats, Windows, Bools]:
    """Return the epochs that pass, clipped; their windows; and which ones they were."""
    keep = np.ones(len(data), dtype=bool)
    if epochs and epochs.reject:
        spans = np.ptp(data, axis=-1)
        keep = (spans <= epochs.reject).all(axis=1)
        if not keep.any():
            raise _none_left(spans, channels, epochs)
        drops = [
            windows.drop(i, "amplitude", channels[channel], float(spans[i, channel]))
            for i, channel in np.argwhere(spans > epochs.reject)
        ]
        windows = windows.only(keep, drops)
        data = data if keep.all() else data[keep]
    if epochs and epochs.clip:
        data = data.clip(-epochs.clip, epochs.clip)
    return data, windows, keep


def drop_counts(drops: Sequence[Drop]) -> dict[str, int]:
    """An epoch counts once, however many of its channels were over the limit."""
    reasons = Counter(reason for _, _, reason in {drop[:3] for drop in drops})
    n_rejected, n_outside = reasons.pop("amplitude", 0), reasons.pop("outside", 0)
    return {"n_outside": n_outside, "n_rejected": n_rejected, "n_in_gaps": reasons.total()}
