"""Rejecting and clipping epochs by their amplitude, and counting the epochs that were dropped."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.epoched import Drop
from hhtcore.recordings.preprocessing.epoch_settings import Epochs
from hhtcore.recordings.preprocessing.epoching import Windows


def _all_rejected(peak_to_peak: Floats, channels: Sequence[str], epochs: Epochs) -> InputError:
    assert epochs.reject is not None
    _, rows_over_limit = np.nonzero(peak_to_peak > epochs.reject)
    counts = Counter(channels[row] for row in rows_over_limit.tolist())
    worst_channels = listed((f"{name} in {n}" for name, n in counts.most_common()), limit=5)
    quietest = peak_to_peak.max(axis=1).min()
    advice = epochs.volts_hint or "List a broken channel under `bads`, or raise the limit."
    return InputError(
        f"all {len(peak_to_peak)} epochs were rejected: epochs.reject is {epochs.reject:g} µV, and "
        f"the quietest spans {quietest:.3g} µV peak to peak. Over the limit: {worst_channels}. "
        f"{advice}"
    )


def reject_and_clip(
    data: Floats, windows: Windows, channels: Sequence[str], epochs: Epochs | None
) -> tuple[Floats, Windows, Bools]:
    """Return the kept epochs after clipping, their windows, and which epochs were kept."""
    is_kept = np.ones(len(data), dtype=bool)
    if epochs and epochs.reject:
        peak_to_peak = np.ptp(data, axis=-1)
        is_kept = (peak_to_peak <= epochs.reject).all(axis=1)
        if not is_kept.any():
            raise _all_rejected(peak_to_peak, channels, epochs)
        drops = [
            windows.drop_entry(epoch, "amplitude", channels[row], float(peak_to_peak[epoch, row]))
            for epoch, row in np.argwhere(peak_to_peak > epochs.reject)
        ]
        windows = windows.select(is_kept, drops)
        if not is_kept.all():  # indexing would copy all the data
            data = data[is_kept]
    if epochs and epochs.clip:
        data = data.clip(-epochs.clip, epochs.clip)
    return data, windows, is_kept


def drop_counts(drops: Sequence[Drop]) -> dict[str, int]:
    """Count the dropped epochs by cause. An epoch counts once, even if several channels failed."""
    dropped_epochs = {(drop.onset, drop.event, drop.reason) for drop in drops}
    by_reason = Counter(reason for _, _, reason in dropped_epochs)
    n_outside, n_rejected = by_reason["outside"], by_reason["amplitude"]
    n_in_gaps = len(dropped_epochs) - n_outside - n_rejected
    return {"n_outside": n_outside, "n_rejected": n_rejected, "n_in_gaps": n_in_gaps}
