"""The workflow's steps applied to one file, outside any study."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from hhtcore.config.grids import Variant, expand
from hhtcore.config.loading import validate
from hhtcore.config.study import METHOD_GRIDS, plugin_method_grid
from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted
from hhtcore.core.threads import thread_count
from hhtcore.core.warn import warn_the_caller
from hhtcore.pipeline.steps import decompose, preprocess
from hhtcore.pipeline.tasks.decomposition import Decompose
from hhtcore.recordings.epoched import Drop, Epoched
from hhtcore.recordings.preprocessing.chain import read_epoched
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.storage import hdf5

_MOST_VARIANTS = 500
"""A grid is refused here. This limit only keeps a huge grid from being expanded first."""


def one_variant(where: str, method: str, options: Mapping[str, Any]) -> Variant:
    """Check a method's options as a config would. `where` names the options in an error."""
    section = {method: dict(options)}
    variants = expand(
        where, section, METHOD_GRIDS, _MOST_VARIANTS, [Path.cwd()], plugin_method_grid
    )
    if len(variants) > 1:
        raise InputError(f"{where}: give one value for each option. A grid needs a study.")
    return variants[0]


@dataclass(frozen=True, eq=False, repr=False)
class PreprocessedRecording:
    """One file's epochs, as `read_recording` returns them. A whole recording is one epoch.

    Attributes
    ----------
    path : Path
        The file that was read.
    data : array, shape (n_epochs, n_channels, n_times)
        The signal in µV. It is zero in gaps.
    sfreq : float
        The sampling rate in Hz.
    channels : tuple of str
        The name of each channel.
    times : array, shape (n_times,)
        The time of each sample, in seconds from the epoch's event.
    events : tuple of str
        Each epoch's event, or empty text if it has none.
    onsets : array, shape (n_epochs,)
        Each epoch's time zero, in seconds from the start of the file.
    stretches : array, shape (n_stretches, 2), or None
        For a whole recording with gaps, the samples at which its good stretches start and stop.
    notes : tuple of str
        What was assumed or left out when the file was read, one sentence each.
    warnings : tuple of str
        The notes that cast doubt on the results.
    drop_log : DataFrame
        The epochs that were left out, and why.
    """

    path: Path
    data: Floats
    sfreq: float
    channels: tuple[str, ...]
    times: Floats
    events: tuple[str, ...]
    onsets: Floats
    stretches: Ints | None
    notes: tuple[str, ...]
    drop_log: pd.DataFrame
    warnings: tuple[str, ...] = ()
    _source: tuple[Epoched, Preprocessing, Mapping[str, str]] = field(kw_only=True)

    def __repr__(self) -> str:
        n_epochs, n_channels, n_times = self.data.shape
        size = f"{counted(n_epochs, 'epoch')} x {counted(n_channels, 'channel')} x {n_times:,}"
        remarks = f"{len(self.drop_log)} in drop_log, {counted(len(self.notes), 'note')}"
        return f"<{self.path.name}: {size} samples at {self.sfreq:g} Hz, in µV; {remarks}>"

    def decompose(self, method: str = "emd", **options: Any) -> hdf5.Result:
        """Run a method as a study would: with any padding, and never across a gap.

        Parameters
        ----------
        method : str
            A name that `methods` takes in a config, such as "memd", "mp" or "cwt".
        **options
            The method's options, with one value each.

        Returns
        -------
        result : Decomposition, Book or Spectrum
            The method's result. Its arrays start with the axes (n_epochs, n_channels).
        """
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder, "result.h5")
            write_decomposition(self, one_variant("method", method, options), output)
            return hdf5.load(output)


def preprocess_file(path: Path, keys: Mapping[str, Any]) -> PreprocessedRecording:
    """Read one file, with `keys` as a dataset's preprocessing keys in a config."""
    settings = validate(Preprocessing, keys)
    if isinstance(settings.bads, dict):
        raise InputError("bads: give one list of channels, as a single file has no subjects.")
    epochs, checksums = read_epoched(path, settings)
    return PreprocessedRecording(
        path=path,
        data=epochs.data,
        sfreq=epochs.sfreq,
        channels=epochs.channels,
        times=epochs.times,
        events=epochs.events,
        onsets=epochs.onsets,
        stretches=epochs.stretches,
        notes=epochs.notes,
        warnings=epochs.warnings,
        drop_log=pd.DataFrame(list(epochs.drops), columns=list(Drop._fields)),
        _source=(epochs, settings, checksums),
    )


def write_decomposition(recording: PreprocessedRecording, variant: Variant, output: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        epochs_file = Path(folder, "epochs.h5")
        epochs, settings, checksums = recording._source
        labels = {"recording": recording.path.stem}
        preprocess.store_epochs(epochs_file, epochs, settings, checksums, labels)
        task = Decompose(
            output=str(output),
            epochs=str(epochs_file),
            method=variant.method,
            variant=variant.name,
            options=variant.options,
            plugin=variant.plugin,
            n_threads=thread_count(None),
        )
        decompose.run(task)


def read_recording(path: str | Path, **keys: Any) -> PreprocessedRecording:
    """Read, filter and epoch one EEG file exactly as a study would.

    Anything that a study would list in its table `warnings` is given as a Python warning. The
    result's `notes` also say what else was assumed or left out.

    Parameters
    ----------
    path : str or Path
        A file in any EEG format that MNE reads, or in XDF. A text, `.mat` or `.npy` file of plain
        numbers needs its rate, as in ``numeric_files={"sfreq": 256}``.
    **keys
        The preprocessing keys of a dataset in the config, such as `channels`, `reference`,
        `filter`, `resample`, `remove_blinks` and `epochs`.

    Returns
    -------
    recording : PreprocessedRecording
        The epochs. Their `data` have the shape (n_epochs, n_channels, n_times), and are in µV.

    Examples
    --------
    >>> import mne
    >>> import numpy as np
    >>> import hhtcore
    >>> volts = 2e-5 * np.random.default_rng(0).standard_normal((2, 2000))
    >>> info = mne.create_info(["Cz", "Pz"], 100, "eeg")
    >>> _ = mne.io.RawArray(volts, info, verbose=False).save("noise_raw.fif", verbose=False)
    >>> recording = hhtcore.read_recording(
    ...     "noise_raw.fif", channels=["Pz"], filter={"highpass": 1}, epochs={"length": 4}
    ... )
    >>> recording.data.shape
    (5, 1, 400)
    >>> recording.decompose("emd", max_imfs=3).imfs.shape
    (5, 1, 3, 400)
    """
    recording = preprocess_file(Path(path), keys)
    for message in recording.warnings:
        warn_the_caller(f"{path}: {message}")
    return recording
