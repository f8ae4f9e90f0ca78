"""Removing blinks from a continuous, filtered recording."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np

from hhtcore.core.arrays import Floats, Ints
from hhtcore.core.errors import InputError
from hhtcore.core.loading import load_object
from hhtcore.core.messages import counted, listed
from hhtcore.core.sample_spans import mask_of, slices_of
from hhtcore.recordings.preprocessing.filters import apply_filter
from hhtcore.recordings.preprocessing.settings import BY_MODES, BlinkRemoval, Filter

_FIT_FILTER = Filter(highpass=1)
"""Drift would decide a fit, so models are fitted without it and then applied to the data."""
_MOST_COMPONENTS = 30


@dataclass(frozen=True, eq=False)
class Continuous:
    data: Floats
    """(n_channels, n_times), in µV. It is cleaned in place."""
    sfreq: float
    stretches: Ints
    names: Sequence[str]
    eeg: list[int]
    """The rows to clean."""
    eyes: list[int]
    """The rows that show the blinks. Frontal EEG channels may be among both."""

    def raw(self, for_fitting: bool) -> mne.io.RawArray:
        """The good samples of the rows `eeg`, and then of `eyes`."""
        rows = self.eeg + self.eyes
        parts = [self.data[rows, piece] for piece in slices_of(self.stretches, 0)]
        if for_fitting:
            parts = [apply_filter(part, self.sfreq, _FIT_FILTER) for part in parts]
        kinds = ["eeg"] * len(self.eeg) + ["eog"] * len(self.eyes)
        raw = mne.io.RawArray(
            1e-6 * np.hstack(parts), mne.create_info(len(rows), self.sfreq, kinds)
        )
        return raw.set_eeg_reference([])  # it has its reference already

    def replace_with(self, raw: mne.io.RawArray) -> None:
        good = np.flatnonzero(mask_of(self.stretches, self.data.shape[1]))
        self.data[np.ix_(np.array(self.eeg), good)] = 1e6 * raw.get_data("eeg")

    @property
    def eye_names(self) -> str:
        return listed(self.names[row] for row in self.eyes)


def _by_regression(recording: Continuous) -> str:
    model = mne.preprocessing.EOGRegression().fit(recording.raw(for_fitting=True))
    recording.replace_with(model.apply(recording.raw(for_fitting=False)))
    return f"Blinks were removed by regression on {recording.eye_names}."


def _by_ica(recording: Continuous, settings: BlinkRemoval) -> str:
    fitted = recording.raw(for_fitting=True)
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(fitted.get_data("eeg"))))
    rank = int((variances > 1e-8 * variances[-1]).sum())
    if rank < 3:
        raise InputError(
            f"remove_blinks: ica needs at least 3 independent EEG channels, and there are {rank}. "
            "Use modes or regression."
        )
    n_components = min(rank, _MOST_COMPONENTS)
    ica = mne.preprocessing.ICA(n_components, method="fastica", random_state=settings.seed or 0)
    with warnings.catch_warnings():  # the note says it, where a study's reader will see it
        warnings.filterwarnings("ignore", "FastICA did not converge")
        ica.fit(fitted, picks="eeg")
    caution = " ICA did not converge." * (ica.n_iter_ >= ica.max_iter)
    limit = settings.threshold or 0.6
    ica.exclude, _ = ica.find_bads_eog(fitted, measure="correlation", threshold=limit)
    if not ica.exclude:
        return (
            f"No blinks were removed: no independent component correlates with "
            f"{recording.eye_names} by {limit:g}. See remove_blinks.threshold.{caution}"
        )
    recording.replace_with(ica.apply(recording.raw(for_fitting=False)))
    return (
        f"Blinks were removed as {len(ica.exclude)} of {n_components} independent components, "
        f"found with {recording.eye_names}.{caution}"
    )


def _by_modes(recording: Continuous, settings: BlinkRemoval) -> str:
    remove = load_object(BY_MODES)
    pieces = slices_of(recording.stretches, 0)
    options = settings.model_dump(include={"fmax", "threshold"}, exclude_none=True)
    counts = {
        recording.names[row]: remove(recording.data[row], recording.sfreq, pieces, **options)
        for row in recording.eeg
    }
    most = max(counts, key=lambda name: counts[name])
    if not counts[most]:
        return "No blinks were found. See remove_blinks.threshold."
    blinks = counted(counts[most], "blink")
    return f"Blinks were removed from the slow modes. {most} had most: {blinks}."


def remove_blinks(recording: Continuous, settings: BlinkRemoval) -> str:
    """Return a note of what was done."""
    if not recording.eeg:
        raise InputError("remove_blinks: no channel is left to clean but the eye channels.")
    if settings.method == "modes":
        return _by_modes(recording, settings)
    with mne.use_log_level("error"):
        if settings.method == "regression":
            return _by_regression(recording)
        return _by_ica(recording, settings)
