"""The key `find_bads`: comparing each EEG channel with the others, in windows of the recording.

Noise is found by MNE's local outlier factor. That alone also finds the channels with blinks or
strong alpha. So an outlier does not count as noisy if another channel shares its signal, or if that
signal is mostly alpha.
"""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np
from scipy.signal import detrend, periodogram

from hhtcore.core.arrays import Bools, Floats
from hhtcore.core.band_limits import MAINS_FREQUENCIES
from hhtcore.core.messages import counted
from hhtcore.recordings.channels.channel import Channel
from hhtcore.recordings.formats.stored import Stored
from hhtcore.recordings.notes import WarningNote
from hhtcore.recordings.preprocessing.signal_settings import Crop
from hhtcore.recordings.units import MICROVOLTS_PER, voltage_unit

BY_SEARCH = "find_bads"
"""The value of `marked_bad_by` for the channels that are found here."""

_WINDOW_SECONDS = 2.0
_MOST_WINDOWS = 60
_FEWEST_WINDOWS = 3
_FEWEST_CHANNELS = 8
"""In a sparser cap, good electrodes can be as unlike each other as a bad one is."""
_MOST_NEIGHBOURS = 20
_OUTLIER_FACTOR = 2.0
_SHARED_CORRELATION = 0.7
"""Two channels share a signal if they correlate by this much."""
_UNRELATED_CORRELATION = 0.2
_ALPHA_HZ = (7, 14)
_HUM_HZ = (45, np.inf)
_MAINS_HALF_WIDTH = 4
_SIZE_FACTOR = 10
"""A working electrode stays within this factor of the median channel's size."""
_BAD_SHARE = 0.2
"""A fault makes a channel bad if it shows in more than this share of the windows."""
_SUSPICIOUS_SHARE = 0.25
"""The tests take most channels to be good. With more bad channels than this, that is in doubt."""


def _window_spans(stored: Stored, sfreq: float, crop: Crop) -> list[slice]:
    """Spread windows evenly over the part that is kept. No window spans two of a file's epochs."""
    n_times = round(stored.duration * sfreq)
    width = max(round(_WINDOW_SECONDS * sfreq), 2)
    if stored.epochs:
        length = stored.epochs.n_times
        width = min(width, length)
        offsets = np.arange(0, length - width + 1, width)
        starts = np.add.outer(np.arange(0, n_times, length), offsets).ravel()
    else:
        stop = min(round((crop.tmax or stored.duration) * sfreq), n_times)
        starts = np.arange(round(crop.tmin * sfreq), stop - width + 1, width)
    chosen = np.linspace(0, len(starts) - 1, min(len(starts), _MOST_WINDOWS)).round().astype(int)
    return [slice(int(start), int(start) + width) for start in starts[chosen]]


def _read_windows(
    stored: Stored, channels: Sequence[Channel], picks: list[int], crop: Crop, unit: str | None
) -> Floats:
    """Return (n_windows, n_channels, n_times) in µV, without trends. A row with NaN is zero."""
    spans = _window_spans(stored, max(channels[i].sfreq for i in picks), crop)
    if not spans:
        return np.zeros((0, len(picks), 1))
    scales = [MICROVOLTS_PER[unit or voltage_unit(channels[i].unit) or "uV"] for i in picks]
    data = stored.values(picks, [], spans) * np.array(scales)[:, None]
    windows = data.reshape(len(picks), len(spans), -1).swapaxes(0, 1)
    windows[~np.isfinite(windows).all(axis=-1)] = 0
    # Without its first value, a constant row stays exactly zero.
    return detrend(windows - windows[..., :1], axis=-1)


def _without_common_hum(windows: Floats, sfreq: float) -> Floats:
    """Subtract the median channel's mains hum, through which a broken channel follows the rest."""
    n_times = windows.shape[-1]
    distances = np.abs(np.fft.rfftfreq(n_times, 1 / sfreq)[:, None] - MAINS_FREQUENCIES)
    is_mains = distances.min(axis=1) <= _MAINS_HALF_WIDTH
    spectrum = np.fft.rfft(np.median(windows, axis=1, keepdims=True))
    return windows - np.fft.irfft(spectrum * is_mains, n_times)


def _correlations(windows: Floats) -> Floats:
    """Return (n_windows, n_channels, n_channels), with zero for a channel and itself."""
    norms = np.linalg.norm(windows, axis=-1, keepdims=True)
    scaled = windows / np.where(norms > 0, norms, 1)
    return scaled @ scaled.swapaxes(1, 2) * (1 - np.eye(windows.shape[1]))


def _outliers(window: Floats, is_live: Bools) -> Bools:
    """Return for each channel of (n_channels, n_times) whether MNE finds it to be an outlier."""
    n_live = int(is_live.sum())
    is_outlier = np.zeros(len(window), bool)
    with mne.use_log_level("error"):
        raw = mne.io.RawArray(window[is_live], mne.create_info(n_live, 1, "eeg"))
        _, scores = mne.preprocessing.find_bad_channels_lof(
            raw, n_neighbors=min(_MOST_NEIGHBOURS, n_live // 2), return_scores=True
        )
    is_outlier[is_live] = np.abs(scores) > _OUTLIER_FACTOR
    return is_outlier


def _is_mostly_in(band: tuple[float, float], windows: Floats, sfreq: float) -> Bools:
    """Return for each window and channel whether over half of its power lies in the band."""
    frequencies, power = periodogram(windows, sfreq, window="hann")
    is_in_band = (frequencies >= band[0]) & (frequencies <= band[1])
    return np.asarray(power[..., is_in_band].sum(axis=-1) > power.sum(axis=-1) / 2)


def _is_noisy(windows: Floats, is_live: Bools, correlations: Floats, sfreq: float) -> Bools:
    """Return for each window and channel whether it is an outlier that no brain or eye explains."""
    is_outlier = np.array([_outliers(*pair) for pair in zip(windows, is_live, strict=True)])
    # Several loose electrodes pick up the same mains hum, which does not make them good.
    is_witness = ~(is_outlier & _is_mostly_in(_HUM_HZ, windows, sfreq))
    is_shared = np.abs(correlations * is_witness[:, None, :]).max(axis=-1) > _SHARED_CORRELATION
    return is_outlier & ~is_shared & ~_is_mostly_in(_ALPHA_HZ, windows, sfreq)


def _is_unrelated(correlations: Floats) -> Bools:
    """Find the channels that follow no other channel, if that is unusual in this recording."""
    # Slow noise correlates with anything by chance, but with a sign that changes between windows.
    closest = np.abs(correlations.mean(axis=0)).max(axis=1)
    return (closest < _UNRELATED_CORRELATION) & (np.median(closest) > _SHARED_CORRELATION)


def _faults(windows: Floats, sfreq: float, *, can_compare: bool) -> dict[int, str]:
    """Return the fault of each bad channel, by its row. The first fault in the list counts."""

    def is_often(in_window: Bools) -> Bools:
        return in_window.mean(axis=0) > _BAD_SHARE

    sizes = windows.std(axis=-1)
    tests = {"is flat or missing": is_often(sizes == 0)}
    if can_compare:
        ratios = sizes / np.median(sizes, axis=1, keepdims=True)
        is_live = ratios > 1 / _SIZE_FACTOR
        windows = _without_common_hum(windows, sfreq)
        correlations = _correlations(windows)
        tests |= {
            "is far smaller than the EEG": is_often(~is_live),
            "is far larger than the EEG": np.median(ratios, axis=0) > _SIZE_FACTOR,
            "is noisy": is_often(_is_noisy(windows, is_live, correlations, sfreq)),
            "is unrelated to the other channels": _is_unrelated(correlations),
        }
    faults: dict[int, str] = {}
    for fault, is_bad in tests.items():
        for row in np.flatnonzero(is_bad).tolist():
            faults.setdefault(row, fault)
    return dict(sorted(faults.items()))


def _search(windows: Floats, sfreq: float, notes: list[str]) -> dict[int, str] | None:
    """Return the faults by row, or None if the recording does not allow a search."""
    n_channels = windows.shape[1]
    # If most channels are flat at once, that is a gap, and no fault of the electrodes.
    windows = windows[(windows.std(axis=-1) > 0).mean(axis=1) > 0.5]
    if len(windows) < _FEWEST_WINDOWS:
        notes.append(
            WarningNote(
                "find_bads could not judge the channels: the recording is too short, or most of "
                "its channels are flat. List bad channels under `bads`."
            )
        )
        return None
    can_compare = n_channels >= _FEWEST_CHANNELS
    if not can_compare:
        notes.append(
            WarningNote(
                f"find_bads has too few channels to judge: it needs {_FEWEST_CHANNELS} good EEG "
                f"channels, and the file has {n_channels}. Only flat channels were looked for. "
                "List other bad channels under `bads`."
            )
        )
    faults = _faults(windows, sfreq, can_compare=can_compare)
    return faults if faults or can_compare else None


def with_found_bads(
    stored: Stored, channels: list[Channel], crop: Crop, unit: str | None, notes: list[str]
) -> list[Channel]:
    """Search all good EEG channels, and return the channels with the bad ones marked."""
    picks = [
        i
        for i, channel in enumerate(channels)
        if channel.is_good_eeg and not channel.is_online_reference
    ]
    if not picks:
        notes.append(WarningNote("find_bads has no good EEG channel to judge."))
        return channels
    sfreq = max(channels[i].sfreq for i in picks)
    faults = _search(_read_windows(stored, channels, picks, crop, unit), sfreq, notes)
    if faults is None:
        return channels

    result = list(channels)
    for row, fault in faults.items():
        result[picks[row]] = replace(channels[picks[row]], marked_bad_by=BY_SEARCH, fault=fault)
    found = "; ".join(f"{channels[picks[row]].name} {fault}" for row, fault in faults.items())
    finding = f"find_bads found {counted(len(faults), 'bad channel')} among {len(picks)}"
    if any(channel.kind == "eeg" and channel.marked_bad_by for channel in channels):
        finding += " that were not yet marked bad"
    if len(faults) > _SUSPICIOUS_SHARE * len(picks):
        notes.append(WarningNote(f"{finding}, so the rest may be bad too: {found}."))
    else:
        notes.append(f"{finding}: {found}." if faults else f"{finding}.")
    return result
