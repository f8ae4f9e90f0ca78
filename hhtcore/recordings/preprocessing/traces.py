"""Choosing a file's channels and usable samples, and noticing what is wrong with them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError, did_you_mean
from hhtcore.recordings.formats.events import PADDING_MARKER
from hhtcore.recordings.formats.reading import OpenFile, read_microvolts
from hhtcore.recordings.names import find_channel
from hhtcore.recordings.preprocessing.settings import BlinkRemoval, Crop, Preprocessing

_PLAUSIBLE_SPAN = (0.5, 5000.0)
"""µV peak to peak within a typical second."""
_FOREHEAD = ("Fp1", "Fp2", "Fpz")
_LEAST_PADDING = 4
"""Fewer zeros than this, over all channels, may well be signal."""


@dataclass(frozen=True, eq=False)
class Traces:
    data: Floats
    """In µV: the analysed channels, then `helpers`, then any that only the reference needs."""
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
    helpers: tuple[str, ...]
    """Channels that only the removal of blinks needs."""
    is_referenced: list[bool]
    """For the analysed channels and the helpers."""
    tested: list[int]
    """Rows in which gaps are sought."""
    eyes: list[int]
    to_clean: list[int]
    """Rows that show the blinks, and rows to remove them from."""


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


def _eye_channels(file: OpenFile, settings: BlinkRemoval | None) -> list[int]:
    if settings is None or settings.method == "modes":
        return []
    if settings.eye_channels:
        return _find(file, settings.eye_channels, "remove_blinks.eye_channels")
    names = [channel.name for channel in file.channels]
    kinds = file.raw.get_channel_types()
    eyes = [i for i, name in enumerate(names) if "eog" in name.lower() or kinds[i] == "eog"]
    if settings.method == "ica":  # the forehead often shows blinks better than the eye channels do
        eyes += [i for i, name in enumerate(names) if name in _FOREHEAD and i not in eyes]
    if not eyes:
        raise InputError(
            f"{file.path}: remove_blinks: {settings.method} needs eye channels. Name them in "
            f"remove_blinks.eye_channels, or use modes. Channels present: {', '.join(names)}."
        )
    return eyes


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
    eyes = _eye_channels(file, settings.remove_blinks)
    by_ica = settings.remove_blinks and settings.remove_blinks.method == "ica"
    used = list(dict.fromkeys(chosen + eyes + (eeg if by_ica else [])))
    picks = list(dict.fromkeys(used + reference))
    names = [file.channels[i].name for i in picks]
    data, sfreq = read_microvolts(file, picks, settings.unit, notes)
    n_trimmed = _padding(file, data, sfreq) if settings.gaps.padding else 0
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
    # A trigger channel is flat by nature, and a heartbeat can pass any limit for EEG.
    tested = [row for row, i in enumerate(picks) if i in eeg or i in eyes]
    to_clean = [i for i in used if i in eeg] or chosen
    return Traces(
        data=data,
        sfreq=sfreq,
        picks=picks,
        names=tuple(names[: len(chosen)]),
        reference=rows,
        span=span,
        n_trimmed=n_trimmed,
        helpers=tuple(names[len(chosen) : len(used)]),
        is_referenced=[i in chosen or i in eeg for i in used],
        tested=tested or list(range(len(picks))),
        eyes=[picks.index(i) for i in eyes],
        to_clean=[picks.index(i) for i in to_clean if by_ica or i not in eyes],
    )
