"""Choosing a file's channels and usable samples, and noticing what is wrong with them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError, did_you_mean
from hhtcore.recordings.formats.events import PADDING_MARKER
from hhtcore.recordings.formats.reading import OpenFile, read_microvolts
from hhtcore.recordings.names import find_channel
from hhtcore.recordings.preprocessing.settings import Crop, Preprocessing

_PLAUSIBLE_SPAN = (0.5, 5000.0)
"""µV peak to peak within a typical second."""
_LEAST_PADDING = 4
"""Fewer zeros than this, over all channels, may well be signal."""


@dataclass(frozen=True, eq=False)
class Traces:
    data: Floats
    """In µV: first the analysed channels, then any that only the reference needs."""
    sfreq: float
    picks: list[int]
    """The file's channel behind each row."""
    names: tuple[str, ...]
    """The analysed channels."""
    reference: list[int]
    """Rows whose mean is the new reference."""
    span: slice
    """The file's samples that `data` holds."""
    n_trimmed: int


def _find(file: OpenFile, wanted: Sequence[str], key: str) -> list[int]:
    names = [channel.name for channel in file.channels]
    picks = []
    for name in wanted:
        if (index := find_channel(name, names)) is None:
            raise InputError(
                f"{file.path}: {key}: there is no channel '{name}'.{did_you_mean(name, names)} "
                f"Channels present: {', '.join(names)}."
            )
        picks.append(index)
    return list(dict.fromkeys(picks))


def _count_final_zeros(data: Floats) -> int:
    return data.shape[1] - len(np.trim_zeros(np.asarray(data.any(axis=0)), "b"))


def _padding(file: OpenFile, data: Floats, sfreq: float) -> int:
    """Count final samples that are marked as filling, or zero on every EEG channel."""
    n_times = data.shape[1]
    for onset, duration, name in file.markers or ():
        if name == PADDING_MARKER and onset > 0 and (onset + duration) * sfreq > n_times - 1.5:
            return max(n_times - round(onset * sfreq), 0)
    n_zeros = _count_final_zeros(data)
    if not n_zeros:
        return 0
    eeg = [i for i, channel in enumerate(file.channels) if channel.is_eeg]
    for rate in {file.channels[i].sfreq for i in eeg}:
        picks = [i for i in eeg if file.channels[i].sfreq == rate]
        tail, _ = read_microvolts(file, picks, None, [], last=n_zeros / sfreq)
        n_zeros = min(n_zeros, round(_count_final_zeros(tail) * sfreq / rate))
    n_values = n_zeros * max(len(eeg), len(data))
    return n_zeros if n_zeros < n_times and n_values >= _LEAST_PADDING else 0


def _finite_span(file: OpenFile, data: Floats, picks: list[int], sfreq: float, crop: Crop) -> slice:
    """The longest finite stretch that holds the cropped part."""
    bad = np.flatnonzero(~np.isfinite(data).all(axis=0))
    first = round(crop.tmin * sfreq)
    if first >= data.shape[1] - 1:
        raise InputError(
            f"{file.path}: nothing is left after crop.tmin ({crop.tmin:g} s); the recording "
            f"lasts {data.shape[1] / sfreq:g} s."
        )
    stop = int(bad[bad >= first].min(initial=data.shape[1]))
    if stop < min(round((crop.tmax or data.shape[1] / sfreq) * sfreq), data.shape[1]):
        name = file.channels[picks[int(np.isfinite(data[:, stop]).argmin())]].name
        raise InputError(
            f"{file.path}: channel {name} holds NaN or infinity at {stop / sfreq:g} s (sample "
            f"{stop}). Leave it out with `channels` or `crop`, or check that the file is EEG."
        )
    return slice(int(bad[bad < first].max(initial=-1)) + 1, stop)


def _note_amplitude(data: Floats, sfreq: float, notes: list[str]) -> None:
    size = min(max(round(sfreq), 2), data.shape[1])
    seconds = data[:, : data.shape[1] // size * size].reshape(len(data), -1, size)
    span = float(np.median(np.ptp(seconds, axis=-1)))
    if span and not _PLAUSIBLE_SPAN[0] <= span <= _PLAUSIBLE_SPAN[1]:
        notes.append(
            f"The amplitude is implausible for EEG: {span:.3g} µV peak to peak in a typical "
            "second. If the file's unit is wrong, set `unit`."
        )


def load_traces(file: OpenFile, settings: Preprocessing, notes: list[str]) -> Traces:
    eeg = [i for i, channel in enumerate(file.channels) if channel.is_eeg]
    chosen = _find(file, settings.channels, "channels") if settings.channels else eeg
    is_average = settings.reference == ("average",)
    reference = eeg if is_average else _find(file, settings.reference or (), "reference")
    if not chosen or (is_average and len(eeg) < 2):
        raise InputError(
            f"{file.path}: too few EEG channels ({len(eeg)}); name them in `channels` and "
            f"`reference`. Channels present: {', '.join(c.name for c in file.channels)}."
        )
    picks = list(dict.fromkeys(chosen + reference))
    names = [file.channels[i].name for i in picks]
    data, sfreq = read_microvolts(file, picks, settings.unit, notes)
    n_trimmed = _padding(file, data, sfreq)
    span = _finite_span(file, data[:, : data.shape[1] - n_trimmed], picks, sfreq, settings.crop)
    data = data[:, span]
    is_flat = np.ptp(data, axis=1) == 0
    flat = ", ".join(np.array(names)[is_flat])
    rows = [row for row in map(picks.index, reference) if not (is_average and is_flat[row])]
    if is_flat.all() or (reference and not rows):
        raise InputError(f"{file.path}: every channel used is flat: {flat}.")
    if flat:
        notes.append(f"Flat{', so left out of the average' if is_average else ''}: {flat}.")
    if len(rows) == 1 and rows[0] < len(chosen):
        notes.append(f"{names[rows[0]]} is the reference, so it is zero throughout.")
    _note_amplitude(data, sfreq, notes)
    return Traces(data, sfreq, picks, tuple(names[: len(chosen)]), rows, span, n_trimmed)
