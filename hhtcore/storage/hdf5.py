"""The HDF5 files of a study: preprocessed epochs, and what a method made of them."""

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.core.files import atomic
from hhtcore.core.loading import load_object
from hhtcore.pursuit.book import Book
from hhtcore.recordings.epoched import BandChange, ChannelUse, Drop, Epoched, Exclusion
from hhtcore.recordings.padding import EpochPadding
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import INSTANTANEOUS_ARRAYS, Instantaneous
from hhtcore.spectra.spectrum import Spectrum
from hhtcore.storage.damage import damaged, not_whole, refuse_if_marked
from hhtcore.storage.hdf5_access import QuickFile, read_whole
from hhtcore.storage.hdf5_checksums import (
    FILE_FORMAT,
    READ_ERRORS,
    TEXT_CHECKSUM,
    CheckedFile,
    check_text,
    checksum_of,
    read_through,
    seal_text,
)

FORMAT_VERSION = 1
SAVED = "saved"
"""The kind of file that a result's `save` writes."""
SIGNAL_CHECKSUM, LABEL_CHECKSUM = "signal_checksum", "label_checksum"

Result = Decomposition | Book | Spectrum
Block = tuple[slice, slice]
"""A slice of the epochs and a slice of the channels."""

_JSON_ATTRIBUTES = ("parameters", "versions", "input_files", "preprocessing", "counts", "notes")
_AXES = ("channels", "times", "events", "onsets", "stretches")
_LABEL_DATASETS = (
    "channels",
    "times",
    "events",
    "onsets",
    "positions",
    "sources",
    "drop_log",
    "exclusions",
    "file_channels",
    "band_changes",
    "marker_onsets",
    "marker_durations",
    "marker_texts",
)
"""The datasets and groups in a file of epochs that no method sees. All others count as signals."""
_LOG_GROUPS = {"drop_log": "drop_log", "channels": "file_channels", "band_changes": "band_changes"}
"""By table: the group in a file of epochs that holds the recording's rows of that table."""
_ARRAYS_BY_KIND = {
    "modes": ("imfs", "residue", "n_imfs", "sifts", "converged"),
    "atoms": ("atoms", "residue", "n_atoms"),
    "spectrum": ("energy",),
}
"""For each kind of result: its arrays that start with the axes (n_epochs, n_channels)."""
_CHUNK_VALUES = 65_536
_SMALL_CHUNK_VALUES = 16_384
"""Short signals share a chunk up to this size."""


class Skipped(InputError):
    """A file holds no result, because its recording was left out. `cause` says why."""

    def __init__(self, path: str | Path, cause: str) -> None:
        super().__init__(f"{path} holds no result, as its recording was left out: {cause}")
        self.cause = cause


def open_to_write(raw: IO[bytes], mode: str) -> AbstractContextManager[h5py.File]:
    return CheckedFile.writing(raw, mode, libver=FILE_FORMAT)


def write_attributes(file: h5py.File, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        is_json = name in _JSON_ATTRIBUTES
        file.attrs[name] = json.dumps(value, sort_keys=True) if is_json else value


@contextmanager
def create_in(raw: IO[bytes], kind: str, attributes: Mapping[str, Any]) -> Iterator[h5py.File]:
    """Yield a new file within `raw`. It lasts only as long as its job, so it gets no checksums."""
    with QuickFile.writing(raw, "w") as file:
        write_attributes(file, {"format_version": FORMAT_VERSION, "kind": kind, **attributes})
        yield file


@contextmanager
def create(path: str | Path, kind: str, attributes: Mapping[str, Any]) -> Iterator[h5py.File]:
    """Yield a new file, which appears under `path` only when it is complete."""
    with atomic(path) as partial, partial.open("w+b") as raw, open_to_write(raw, "w") as file:
        write_attributes(file, {"format_version": FORMAT_VERSION, "kind": kind, **attributes})
        yield file
        seal_text(file)


def _check_header(path: str | Path, file: h5py.File) -> None:
    if "format_version" not in file.attrs or "kind" not in file.attrs:
        raise InputError(f"{path} was not written by hhtcore: it has no format_version.")
    if (version := file.attrs["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this hhtcore reads up to "
            f"{FORMAT_VERSION}. Upgrade hhtcore."
        )
    check_text(file)
    if file.attrs["kind"] == "skipped":
        raise Skipped(path, file.attrs["cause"])


@contextmanager
def open_file(path: str | Path) -> Iterator[h5py.File]:
    """Open a file to read it. Reading a damaged part of the file raises `FileDamaged`."""
    refuse_if_marked(path)
    try:
        file = QuickFile(path, "r", locking=False)
    except FileNotFoundError as error:
        raise InputError(f"{path} does not exist.") from error
    except OSError as error:
        if error.errno:  # the system's error, such as a lack of permission, and not HDF5's
            raise InputError(f"{path} cannot be read: {os.strerror(error.errno)}.") from error
        raise not_whole(path, "HDF5") from error
    with file:
        try:
            _check_header(path, file)
            yield file
        except InputError:
            raise
        except READ_ERRORS:
            # The error could also come from another file or from the caller, so this file is
            # called damaged only if reading all of it fails too.
            try:
                check_text(file)
                read_through(file)
            except READ_ERRORS as error:
                raise damaged(path, error) from error
            raise


def write_skipped(path: str | Path, cause: str) -> None:
    with create(path, "skipped", {"cause": cause}):
        pass


def read_attributes(file: h5py.File) -> dict[str, Any]:
    return {
        name: json.loads(value) if name in _JSON_ATTRIBUTES else np.asarray(value).tolist()
        for name, value in file.attrs.items()
        if name != TEXT_CHECKSUM
    }


def read_texts(file: h5py.File, name: str) -> tuple[str, ...]:
    return tuple(_read_column(file, name))


def _as_texts(texts: Sequence[str]) -> np.ndarray:
    return np.array([text.encode() for text in texts], dtype=h5py.string_dtype())


def write_texts(file: h5py.File, name: str, texts: Sequence[str]) -> None:
    file.create_dataset(name, data=_as_texts(texts))


def read_info(file: h5py.File) -> dict[str, Any]:
    """Return a file's attributes, with its channels, times, events, onsets and any stretches."""
    labels = {name: read_texts(file, name) for name in ("channels", "events")}
    present = [name for name in ("times", "onsets", "stretches") if name in file]
    numbers = {name: read_whole(file, name) for name in present}
    return read_attributes(file) | labels | numbers


def _log_columns(
    group: str, rows: Sequence[Drop | ChannelUse | BandChange | Exclusion]
) -> dict[str, np.ndarray]:
    """Return the rows of a table as the datasets of a group, with one for each column."""
    columns = {}
    for column in rows[0]._fields if rows else ():
        values = [getattr(row, column) for row in rows]
        is_text = isinstance(values[0], str)
        columns[f"{group}/{column}"] = _as_texts(values) if is_text else np.array(values, float)
    return columns


def _datasets_of(epochs: Epoched) -> dict[str, Any]:
    """Return the datasets of a file of epochs by path, but for those of the padding."""
    datasets = {
        "data": epochs.data,
        "times": epochs.times,
        "onsets": epochs.onsets,
        **{f"sources/{name}": source for name, source in epochs.sources.items()},
        "positions": epochs.positions,
        "marker_onsets": [onset for onset, _, _ in epochs.annotations],
        "marker_durations": [duration for _, duration, _ in epochs.annotations],
        "channels": _as_texts(epochs.channels),
        "events": _as_texts(epochs.events),
        "marker_texts": _as_texts([text for _, _, text in epochs.annotations]),
        **_log_columns(_LOG_GROUPS["drop_log"], epochs.drops),
        **_log_columns(_LOG_GROUPS["channels"], epochs.channel_uses),
        **_log_columns(_LOG_GROUPS["band_changes"], epochs.band_changes),
        **_log_columns("exclusions", epochs.exclusions),
    }
    if epochs.stretches is not None:
        datasets["stretches"] = epochs.stretches
    return datasets


def _content_checksums(datasets: Mapping[str, Any], scalars: Mapping[str, Any]) -> dict[str, str]:
    """Return the checksums that tell whether new epochs have the same signals and labels."""
    labels, signals = {}, {}
    for name in sorted(datasets, key=lambda path: path.split("/")):
        if name.partition("/")[0] in _LABEL_DATASETS:
            labels[name] = np.asarray(datasets[name])
        else:
            signals[name] = np.asarray(datasets[name])
    numbers = {name: float(value) for name, value in scalars.items()}
    return {SIGNAL_CHECKSUM: checksum_of(signals, numbers), LABEL_CHECKSUM: checksum_of(labels)}


def write_epochs(
    path: str | Path, epochs: Epoched, attributes: Mapping[str, Any], **per_epoch: np.ndarray
) -> None:
    """Write a file of epochs. Each array in `per_epoch` becomes one more dataset."""
    all_attributes = {
        **attributes,
        "sfreq": epochs.sfreq,
        "unit": "µV",
        "counts": dict(epochs.counts),
        "notes": epochs.notes,
        "reading_warnings": epochs.warnings,
    }
    if epochs.setup:
        all_attributes["setup"] = epochs.setup.to_json()
    datasets = _datasets_of(epochs) | per_epoch
    padding_scalars = {}
    for name, value in vars(epochs.padding).items() if epochs.padding else ():
        if np.ndim(value):
            datasets[f"surroundings/{name}"] = value
        else:
            padding_scalars[name] = value
    all_attributes |= _content_checksums(datasets, {"sfreq": epochs.sfreq, **padding_scalars})
    with create(path, "epochs", all_attributes) as file:
        for name, values in datasets.items():
            file.create_dataset(name, data=values)
        if padding_scalars:
            file["surroundings"].attrs.update(padding_scalars)


def _read_column(file: h5py.File, name: str) -> list[Any]:
    values = read_whole(file, name)
    if values.dtype.kind in "OS":
        return [text.decode() for text in values]
    return values.tolist()


def read_log(file: h5py.File, group: str) -> dict[str, list[Any]]:
    """Return the columns that `_log_columns` made. There are none if there was no row."""
    if group not in file:
        return {}
    return {name: _read_column(file, f"{group}/{name}") for name in file[group]}


def read_logs(file: h5py.File) -> dict[str, dict[str, list[Any]]]:
    """Return the recording's rows of the tables in `_LOG_GROUPS`, by table and column."""
    return {table: read_log(file, group) for table, group in _LOG_GROUPS.items() if group in file}


def read_exclusions(file: h5py.File) -> list[Exclusion]:
    if "exclusions" not in file:
        return []
    columns = [_read_column(file, f"exclusions/{name}") for name in Exclusion._fields]
    return [Exclusion(*row) for row in zip(*columns, strict=True)]


def read_padding(file: h5py.File) -> EpochPadding | None:
    """Return the signal around the epochs, if any. It is read later, so keep the file open."""
    if "surroundings" not in file:
        return None
    group = file["surroundings"]
    arrays = {name: group[name][()] for name in ("stretches", "starts", "baselines")}
    scalars = {name: value.item() for name, value in group.attrs.items()}
    return EpochPadding(group["signal"], **arrays, **scalars)


def read_epochs(path: str | Path) -> Epoched:
    with open_file(path) as file:
        info = read_info(file)
        annotations = zip(
            file["marker_onsets"][()].tolist(),
            file["marker_durations"][()].tolist(),
            read_texts(file, "marker_texts"),
            strict=True,
        )
        return Epoched(
            data=file["data"][()],
            tmin=float(info["times"][0]),
            positions=file["positions"][()],
            annotations=tuple(annotations),
            notes=tuple(info["notes"]),
            stretches=info.get("stretches"),
            sources={name: source[()] for name, source in file.get("sources", {}).items()},
            **{name: info[name] for name in ("sfreq", "channels", "events", "onsets", "counts")},
        )


def copy_axes(source: h5py.File, target: h5py.File) -> None:
    for name in _AXES:
        if name in target:
            del target[name]
        if name in source:
            target.create_dataset(name, data=read_whole(source, name))


def as_plain_array(array: np.ndarray) -> np.ndarray:
    """Return a view that h5py can store. A record array becomes a plain structured array."""
    dtype = np.dtype(array.dtype.descr) if array.dtype.names else array.dtype
    return np.asarray(array).view(dtype)


def _create_result_dataset(
    file: h5py.File, name: str, first_block: np.ndarray, compress: bool
) -> h5py.Dataset:
    """Create a dataset whose third axis can grow, as a later block may have more IMFs or atoms."""
    n_epochs = len(file["events"])
    n_channels = len(file["channels"])
    signal_shape = first_block.shape[2:]
    signal_chunk = tuple(min(max(size, 1), _CHUNK_VALUES) for size in signal_shape)
    if name == "imfs" or name.startswith("instantaneous/"):
        signal_chunk = (1, signal_chunk[1])  # one mode at a time
    # Reading any value checks its whole chunk, and later steps read epoch by epoch. So a chunk
    # takes all channels of an epoch before it takes a second epoch.
    signals_in_chunk = max(_SMALL_CHUNK_VALUES // math.prod(signal_chunk), 1)
    channels_in_chunk = min(signals_in_chunk, n_channels)
    epochs_in_block = max(min(n_epochs, len(first_block)), 1)
    epochs_in_chunk = min(signals_in_chunk // channels_in_chunk, epochs_in_block)
    compression = {}
    if compress:
        compression = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    return file.create_dataset(
        name,
        (n_epochs, n_channels, *signal_shape),
        first_block.dtype,
        maxshape=(None,) * first_block.ndim,
        chunks=(epochs_in_chunk, channels_in_chunk, *signal_chunk),
        fillvalue=True if name == "converged" else None,
        **compression,
    )


def _arrays_to_store(result: Result, kind: str, dtype: str) -> dict[str, np.ndarray]:
    arrays = {name: getattr(result, name) for name in _ARRAYS_BY_KIND[kind]}
    if isinstance(result, Decomposition) and dtype != "float64":
        arrays["imfs"] = result.imfs.astype(dtype)
        # The residue takes up the rounding, so that the parts still sum to the signal.
        rounding = result.imfs.sum(axis=-2) - arrays["imfs"].sum(axis=-2, dtype=float)
        arrays["residue"] = result.residue + rounding
    for estimator, instantaneous in result.info.get("instantaneous", {}).items():
        for part in INSTANTANEOUS_ARRAYS:
            values = getattr(instantaneous, part)
            arrays[f"instantaneous/{estimator}/{part}"] = values.astype(dtype, copy=False)
    if isinstance(result, Spectrum):
        arrays["energy"] = result.energy.astype(dtype, copy=False)
    return arrays


def write_block(
    file: h5py.File, block: Block, result: Result, dtype: str = "float64", compress: bool = False
) -> None:
    """Store the result for one block of a file whose axes are already written."""
    if isinstance(result, Spectrum) and "freqs" not in file:
        file.update(freqs=result.freqs, edges=result.edges, frame_times=result.times)
        file["frame_widths"] = result.widths
    if isinstance(result, Book) and result.waveforms is not None and "waveforms" not in file:
        file["waveforms"] = result.waveforms
    for name, array in _arrays_to_store(result, file.attrs["kind"], dtype).items():
        values = as_plain_array(array)
        dataset = (
            file[name] if name in file else _create_result_dataset(file, name, values, compress)
        )
        if values.ndim > 2 and values.shape[2] > dataset.shape[2]:
            dataset.resize(values.shape[2], axis=2)
        if values.size:
            within_signal = [slice(size) for size in values.shape[2:]]
            dataset[(*block, *within_signal)] = values


def _frame_widths(file: h5py.File) -> np.ndarray:
    """Return the widths of a spectrum's frames. For release 0.1, they follow from the times."""
    if "frame_widths" in file:
        return file["frame_widths"][()]
    times = file["frame_times"][()]
    sample_seconds = 1 / file.attrs["sfreq"]
    if file.attrs.get("method") == "stft":
        borders = (times[:-1] + times[1:] + sample_seconds) / 2
    else:  # all frames but the last are equally wide, and the first is centred on half that width
        borders = (2 * times[0] + sample_seconds) * np.arange(1, len(times))
    return np.diff(borders, prepend=0, append=len(file["times"]) * sample_seconds)


def read_block(
    file: h5py.File,
    block: Block = (slice(None), slice(None)),
    info: Mapping[str, Any] | None = None,
) -> Result:
    """Read a block of a study's result, or by default all of it. The result gets this `info`."""
    kind = file.attrs["kind"]
    if kind not in _ARRAYS_BY_KIND:
        raise InputError(f"{file.filename} holds {kind}, not a decomposition.")
    arrays = {}
    for name in _ARRAYS_BY_KIND[kind]:
        values = file[name][block]
        arrays[name] = values.astype(float) if values.dtype == np.float32 else values
    info = dict(info or {})
    if "stretches" in file:
        info["stretches"] = file["stretches"][()]
    if "instantaneous" in file:
        info["instantaneous"] = {
            estimator: Instantaneous(
                *(group[name][block].astype(float) for name in INSTANTANEOUS_ARRAYS)
            )
            for estimator, group in file["instantaneous"].items()
        }
    if kind == "modes":
        return Decomposition(**arrays, info=info)
    if kind == "atoms":
        waveforms = file["waveforms"][()] if "waveforms" in file else None
        return Book(**arrays, sfreq=float(file.attrs["sfreq"]), waveforms=waveforms, info=info)
    freqs, edges, times = (file[name][()] for name in ("freqs", "edges", "frame_times"))
    return Spectrum(arrays["energy"], freqs, edges, times, info, _frame_widths(file))


def load(path: str | Path) -> Any:
    """Read a result from a study's decomposition file, or from a file that ``save`` wrote.

    Parameters
    ----------
    path : str or Path
        The HDF5 file.

    Returns
    -------
    result : Decomposition, Book, Spectrum, Instantaneous or WignerMap
        A result that `save` wrote comes back as it was. A study's result is in µV, and its arrays
        start with the axes (n_epochs, n_channels). Its `info` holds ``channels``, ``times``,
        ``events``, ``onsets``, ``parameters``, and what the result was made from.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = np.cos(2 * np.pi * 30 * t) + 2 * np.cos(2 * np.pi * 5 * t)
    >>> hhtcore.emd(x, max_imfs=2).save("modes.h5")
    >>> hhtcore.load("modes.h5")
    <Decomposition: 2 IMFs of 1000 samples>
    """
    with open_file(path) as file:
        if file.attrs["kind"] == SAVED:  # loaded by name, so that no job depends on that code
            return load_object("hhtcore.storage.saving:read_saved")(file)
        return read_block(file, info=read_info(file))
