"""The HDF5 files of a study: preprocessed epochs, and what a method made of them."""

import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.core.files import atomic
from hhtcore.core.loading import load_object
from hhtcore.pursuit.book import Book
from hhtcore.recordings.epoched import ChannelUse, Drop, Epoched
from hhtcore.recordings.padding import Surroundings
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.hilbert import PARTS, Instantaneous
from hhtcore.spectra.spectrum import Spectrum
from hhtcore.storage.damage import damaged, not_whole, refuse_if_marked
from hhtcore.storage.hdf5_checksums import (
    FILE_FORMAT,
    READ_ERRORS,
    TEXT_CHECKSUM,
    CheckedFile,
    check_text,
    checksum_of,
    datasets_in,
    read_through,
    seal_text,
)

FORMAT_VERSION = 1
SAVED = "saved"
"""The kind of file that a result's `save` writes."""
SIGNAL_CHECKSUM, LABEL_CHECKSUM = "signal_checksum", "label_checksum"

Result = Decomposition | Book | Spectrum
Block = tuple[slice, slice]
"""Some epochs and some channels."""

_JSON_ATTRIBUTES = ("parameters", "versions", "input_files", "preprocessing", "counts", "notes")
_AXES = ("channels", "times", "events", "onsets", "stretches")
_NOT_SEEN_BY_METHODS = (
    *("channels", "times", "events", "onsets", "positions", "sources", "drop_log", "file_channels"),
    *("marker_onsets", "marker_durations", "marker_texts"),
)
"""Of a file of epochs. Any other dataset counts as part of the signals."""
_PER_SIGNAL = {
    "modes": ("imfs", "residue", "n_imfs", "sifts", "converged"),
    "atoms": ("atoms", "residue", "n_atoms"),
    "spectrum": ("energy",),
}
_CHUNK_VALUES = 65_536
_SMALL_CHUNK_VALUES = 16_384
"""Short signals share a chunk up to this size."""


class Skipped(InputError):
    """The file stands in for a recording that was left out. `cause` says why."""

    def __init__(self, path: str | Path, cause: str) -> None:
        super().__init__(f"{path} holds no result, as its recording was left out: {cause}")
        self.cause = cause


def open_to_write(raw: IO[bytes], mode: str) -> h5py.File:
    # HDF5 recovers badly from a full disk; through a Python file it becomes an OSError.
    return CheckedFile(raw, mode, libver=FILE_FORMAT)


def write_attributes(file: h5py.File, attributes: Mapping[str, Any]) -> None:
    for name, value in attributes.items():
        is_json = name in _JSON_ATTRIBUTES
        file.attrs[name] = json.dumps(value, sort_keys=True) if is_json else value


@contextmanager
def create_in(raw: IO[bytes], kind: str, attributes: Mapping[str, Any]) -> Iterator[h5py.File]:
    """A file that ends with its job, and so needs no checksums."""
    with h5py.File(raw, "w") as file:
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
    if not {"format_version", "kind"} <= set(file.attrs):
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
    """Reading a damaged part of the file raises `FileDamaged`."""
    refuse_if_marked(path)
    try:
        file = h5py.File(path, "r", locking=False)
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
            # The error may as well be another file's, or the caller's own.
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
    return tuple(file[name].asstr()[()])


def read_info(file: h5py.File) -> dict[str, Any]:
    """A file's attributes, with its channels, times, events, onsets and any stretches."""
    axes = {name: read_texts(file, name) for name in ("channels", "events")}
    numbers = {name: file[name][()] for name in ("times", "onsets", "stretches") if name in file}
    return read_attributes(file) | axes | numbers


def write_epochs(
    path: str | Path, epochs: Epoched, attributes: Mapping[str, Any], **per_epoch: np.ndarray
) -> None:
    own = {
        "sfreq": epochs.sfreq,
        "unit": "µV",
        "counts": dict(epochs.counts),
        "notes": epochs.notes,
    }
    onsets, durations, texts = list(zip(*epochs.annotations, strict=True)) or [(), (), ()]
    with create(path, "epochs", {**attributes, **own}) as file:
        file.update(data=epochs.data, times=epochs.times, onsets=epochs.onsets, **per_epoch)
        file.update({f"sources/{name}": source for name, source in epochs.sources.items()})
        file.update(positions=epochs.positions, marker_onsets=onsets, marker_durations=durations)
        words = {"channels": epochs.channels, "events": epochs.events, "marker_texts": texts}
        for name, values in words.items():
            file.create_dataset(name, data=np.array(values, dtype=h5py.string_dtype()))
        if epochs.stretches is not None:
            file["stretches"] = epochs.stretches
        if epochs.surroundings:
            group = file.create_group("surroundings")
            for name, value in vars(epochs.surroundings).items():
                if np.ndim(value):
                    file[f"surroundings/{name}"] = value
                else:
                    group.attrs[name] = value
        _write_log(file, "drop_log", epochs.drops)
        _write_log(file, "file_channels", epochs.channel_uses)
        _write_content_checksums(file)


def _write_content_checksums(file: h5py.File) -> None:
    """They tell whether epochs that were made again are the same: to a method, and altogether."""
    names = datasets_in(file)
    labels = [name for name in names if name.partition("/")[0] in _NOT_SEEN_BY_METHODS]
    around = file["surroundings"].attrs if "surroundings" in file else {}
    numbers = {name: float(value) for name, value in around.items()}
    numbers["sfreq"] = float(file.attrs["sfreq"])
    signals = [name for name in names if name not in labels]
    file.attrs[SIGNAL_CHECKSUM] = checksum_of(file, signals, numbers)
    file.attrs[LABEL_CHECKSUM] = checksum_of(file, labels)


def _write_log(file: h5py.File, name: str, rows: Sequence[Drop] | Sequence[ChannelUse]) -> None:
    if not rows:
        return
    for column, values in zip(rows[0]._fields, zip(*rows, strict=True), strict=True):
        kind = h5py.string_dtype() if isinstance(values[0], str) else float
        file.create_dataset(f"{name}/{column}", data=np.array(values, dtype=kind))


def read_logs(file: h5py.File) -> dict[str, dict[str, list[Any]]]:
    """The recording's rows of the tables `drop_log` and `channels`, by column."""
    return {
        table: {
            name: (column.asstr() if column.dtype == object else column)[()].tolist()
            for name, column in file[group].items()
        }
        for table, group in (("drop_log", "drop_log"), ("channels", "file_channels"))
        if group in file
    }


def read_surroundings(file: h5py.File) -> Surroundings | None:
    """Its signal is read as needed, while the file is open."""
    if "surroundings" not in file:
        return None
    group = file["surroundings"]
    arrays = {name: group[name][()] for name in ("stretches", "starts", "baselines")}
    scalars = {name: value.item() for name, value in group.attrs.items()}
    return Surroundings(group["signal"], **arrays, **scalars)


def read_epochs(path: str | Path) -> Epoched:
    with open_file(path) as file:
        info = read_info(file)
        markers = (file[name][()].tolist() for name in ("marker_onsets", "marker_durations"))
        return Epoched(
            data=file["data"][()],
            tmin=float(info["times"][0]),
            positions=file["positions"][()],
            annotations=tuple(zip(*markers, read_texts(file, "marker_texts"), strict=True)),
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
            target.create_dataset(name, data=source[name][()], dtype=source[name].dtype)


def _new_dataset(file: h5py.File, name: str, values: np.ndarray, compress: bool) -> None:
    """Its third axis can grow, as a later block may hold more IMFs or atoms."""
    n_epochs = len(file["events"])
    n_channels = len(file["channels"])
    tail = values.shape[2:]
    row = tuple(min(max(size, 1), _CHUNK_VALUES) for size in tail)
    if name == "imfs" or name.startswith("instantaneous/"):
        row = (1, row[1])
    # A whole chunk is checked for any value of it, and later steps read epoch by epoch.
    n_signals = max(_SMALL_CHUNK_VALUES // math.prod(row), 1)
    channels_in_chunk = min(n_signals, n_channels)
    epochs_in_chunk = min(n_signals // channels_in_chunk, max(min(n_epochs, len(values)), 1))
    file.create_dataset(
        name,
        (n_epochs, n_channels, *tail),
        values.dtype,
        maxshape=(None,) * values.ndim,
        chunks=(epochs_in_chunk, channels_in_chunk, *row),
        fillvalue=True if name == "converged" else None,
        **({"compression": "gzip", "compression_opts": 1, "shuffle": True} if compress else {}),
    )


def write_block(
    file: h5py.File, block: Block, result: Result, dtype: str = "float64", compress: bool = False
) -> None:
    """Store the result for one block of a file whose axes are already written."""
    arrays = {name: getattr(result, name) for name in _PER_SIGNAL[file.attrs["kind"]]}
    if isinstance(result, Decomposition) and dtype != "float64":
        arrays["imfs"] = result.imfs.astype(dtype)
        rounding = result.imfs.sum(axis=-2) - arrays["imfs"].sum(axis=-2, dtype=float)
        arrays["residue"] = result.residue + rounding
    for estimator, h in result.info.get("instantaneous", {}).items():
        for name in PARTS:
            arrays[f"instantaneous/{estimator}/{name}"] = getattr(h, name).astype(dtype, copy=False)
    if isinstance(result, Spectrum):
        arrays["energy"] = result.energy.astype(dtype, copy=False)
        if "freqs" not in file:
            file.update(freqs=result.freqs, edges=result.edges, frame_times=result.times)
            file["frame_widths"] = result.widths
    if isinstance(result, Book) and result.waveforms is not None and "waveforms" not in file:
        file["waveforms"] = result.waveforms
    for name, array in arrays.items():
        values = np.asarray(array).view(
            np.dtype(array.dtype.descr) if array.dtype.names else array.dtype
        )
        if name not in file:
            _new_dataset(file, name, values, compress)
        if values.ndim > 2 and values.shape[2] > file[name].shape[2]:
            file[name].resize(values.shape[2], axis=2)
        if values.size:
            file[name][(*block, *map(slice, values.shape[2:]))] = values


def _frame_widths(file: h5py.File) -> np.ndarray:
    """Files of release 0.1 hold none, so they follow from the frames' times."""
    if "frame_widths" in file:
        return file["frame_widths"][()]
    times = file["frame_times"][()]
    sample = 1 / file.attrs["sfreq"]
    if file.attrs.get("method") == "stft":
        inner = (times[:-1] + times[1:] + sample) / 2
    else:  # equal frames but for the last, and the first is centred on half their width
        inner = (2 * times[0] + sample) * np.arange(1, len(times))
    return np.diff(inner, prepend=0, append=len(file["times"]) * sample)


def read_block(
    file: h5py.File,
    block: Block = (slice(None), slice(None)),
    info: Mapping[str, Any] | None = None,
) -> Result:
    kind = file.attrs["kind"]
    if kind not in _PER_SIGNAL:
        raise InputError(f"{file.filename} holds {kind}, not a decomposition.")
    arrays = {name: file[name][block] for name in _PER_SIGNAL[kind]}
    arrays = {k: v.astype(float) if v.dtype == np.float32 else v for k, v in arrays.items()}
    info = dict(info or {})
    if "stretches" in file:
        info["stretches"] = file["stretches"][()]
    if "instantaneous" in file:
        info["instantaneous"] = {
            estimator: Instantaneous(*(group[name][block].astype(float) for name in PARTS))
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
    """Read a result from a study's decomposition file, or from one that a result's ``save`` wrote.

    Parameters
    ----------
    path : str or Path
        The HDF5 file.

    Returns
    -------
    result : Decomposition, Book, Spectrum, Instantaneous or WignerMap
        A saved result comes back as it was. A study's has the leading axes (n_epochs, n_channels)
        and is in µV, and its `info` holds ``times``, ``events``, ``onsets``, ``parameters`` and the
        file's provenance.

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
        if file.attrs["kind"] == SAVED:  # by name, as no job reads such a file
            return load_object("hhtcore.storage.saving:read_saved")(file)
        return read_block(file, info=read_info(file))
