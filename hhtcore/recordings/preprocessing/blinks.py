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
from hhtcore.recordings.channels.channel import Position
from hhtcore.recordings.preprocessing.blink_components import (
    differences_from_a_blink,
    rows_of_cap,
)
from hhtcore.recordings.preprocessing.filters import apply_filter
from hhtcore.recordings.preprocessing.signal_settings import BY_MODES, BlinkRemoval, Filter

_FIT_FILTER = Filter(highpass=1)
"""Drift would dominate a fit. Models are fitted to filtered data, and applied to the real data."""
_FEWEST_COMPONENTS = 3
_MOST_COMPONENTS = 30
_RANK_TOLERANCE = 1e-8
"""A direction with less than this share of the largest variance holds only rounding errors."""
_DEFAULT_CORRELATION = 0.6


@dataclass(frozen=True, eq=False)
class BlinkData:
    """A continuous recording, and the role of each row in the removal of blinks."""

    data: Floats
    """(n_channels, n_times), in µV. It is cleaned in place."""
    sfreq: float
    stretches: Ints
    names: Sequence[str]
    positions: Sequence[Position | None]
    eeg_rows: list[int]
    """The rows to clean."""
    eye_rows: list[int]
    """The rows that show the blinks. A frontal EEG channel may be in both lists."""

    def as_raw(self, *, for_fitting: bool) -> mne.io.RawArray:
        """Return the EEG rows and then the eye rows, with the gaps cut out."""
        rows = self.eeg_rows + self.eye_rows
        parts = [self.data[rows, stretch] for stretch in slices_of(self.stretches, 0)]
        if for_fitting:
            parts = [apply_filter(part, self.sfreq, _FIT_FILTER) for part in parts]
        channel_types = ["eeg"] * len(self.eeg_rows) + ["eog"] * len(self.eye_rows)
        info = mne.create_info(len(rows), self.sfreq, channel_types)
        raw = mne.io.RawArray(1e-6 * np.hstack(parts), info)
        return raw.set_eeg_reference([])  # tells MNE that the data has its reference already

    def store_cleaned(self, raw: mne.io.RawArray) -> None:
        """Write the EEG rows of a cleaned copy from `as_raw` back into `data`."""
        good_samples = np.flatnonzero(mask_of(self.stretches, self.data.shape[1]))
        self.data[np.ix_(np.array(self.eeg_rows), good_samples)] = 1e6 * raw.get_data("eeg")

    @property
    def eye_names(self) -> str:
        return listed(self.names[row] for row in self.eye_rows)


def _remove_by_regression(recording: BlinkData) -> str:
    model = mne.preprocessing.EOGRegression().fit(recording.as_raw(for_fitting=True))
    recording.store_cleaned(model.apply(recording.as_raw(for_fitting=False)))
    return f"Blinks were removed by regression on {recording.eye_names}."


def _count_components(raw: mne.io.RawArray) -> int:
    """Return how many independent components to fit, which the rank of the EEG limits."""
    variances = np.linalg.eigvalsh(np.atleast_2d(np.cov(raw.get_data("eeg"))))
    rank = int((variances > _RANK_TOLERANCE * variances[-1]).sum())
    if rank < _FEWEST_COMPONENTS:
        raise InputError(
            f"remove_blinks: ica needs at least {_FEWEST_COMPONENTS} independent EEG channels, and "
            f"there are {rank}. Use modes or regression."
        )
    return min(rank, _MOST_COMPONENTS)


def _choose_blinks(
    recording: BlinkData, ica: mne.preprocessing.ICA, raw: mne.io.RawArray, candidates: list[int]
) -> tuple[list[int], list[str]]:
    """Return the candidates that are blinks, and sentences that say why the others are kept."""
    cap = rows_of_cap(
        [recording.positions[row] for row in recording.eeg_rows],
        [row in recording.eye_rows for row in recording.eeg_rows],
    )
    courses, maps = ica.get_sources(raw).get_data(), ica.get_components()
    blinks, sentences = [], []
    for component in candidates:
        differences = differences_from_a_blink(
            courses[component], recording.sfreq, maps[:, component], cap
        )
        if differences:
            sentences.append(
                f"A component that correlates with {recording.eye_names} was kept, because it is "
                f"not a blink: {listed(differences)}."
            )
        else:
            blinks.append(component)
    if blinks and not cap.can_judge_maps:
        sentences.append(
            "The scalp maps were not checked: that needs channels with positions, both at the "
            "front and behind it. The key montage gives positions."
        )
    return blinks, list(dict.fromkeys(sentences))


def _remove_by_ica(recording: BlinkData, settings: BlinkRemoval) -> str:
    filtered = recording.as_raw(for_fitting=True)
    n_components = _count_components(filtered)
    ica = mne.preprocessing.ICA(n_components, method="fastica", random_state=settings.seed or 0)
    with warnings.catch_warnings():  # the note reports it, where the study's reader will see it
        warnings.filterwarnings("ignore", "FastICA did not converge")
        ica.fit(filtered, picks="eeg")
    threshold = settings.threshold or _DEFAULT_CORRELATION
    candidates, _ = ica.find_bads_eog(filtered, measure="correlation", threshold=threshold)
    ica.exclude, remarks = _choose_blinks(recording, ica, filtered, candidates)
    if ica.exclude:
        recording.store_cleaned(ica.apply(recording.as_raw(for_fitting=False)))
        note = (
            f"Blinks were removed as {len(ica.exclude)} of {n_components} independent components, "
            f"found with {recording.eye_names}."
        )
    elif candidates:
        note = "No blinks were removed."
    else:
        note = (
            f"No blinks were removed: no independent component correlates with "
            f"{recording.eye_names} by {threshold:g}. See remove_blinks.threshold."
        )
    if ica.n_iter_ >= ica.max_iter:
        remarks.append("ICA did not converge.")
    return " ".join([note, *remarks])


def _remove_by_modes(recording: BlinkData, settings: BlinkRemoval) -> str:
    remove_in_place = load_object(BY_MODES)
    stretches = slices_of(recording.stretches, 0)
    options = settings.model_dump(include={"fmax", "threshold"}, exclude_none=True)
    n_blinks = {}
    for row in recording.eeg_rows:
        name, trace = recording.names[row], recording.data[row]
        n_blinks[name] = remove_in_place(trace, recording.sfreq, stretches, **options)
    worst_channel = max(n_blinks, key=lambda name: n_blinks[name])
    if not n_blinks[worst_channel]:
        return "No blinks were found. See remove_blinks.threshold."
    blinks = counted(n_blinks[worst_channel], "blink")
    return f"Blinks were removed from the slow modes. {worst_channel} had most: {blinks}."


def remove_blinks(recording: BlinkData, settings: BlinkRemoval) -> str:
    """Remove the blinks in place, and return a note that says what was done."""
    if not recording.eeg_rows:
        raise InputError("remove_blinks: all channels are eye channels, so none is left to clean.")
    if settings.method == "modes":
        return _remove_by_modes(recording, settings)
    with mne.use_log_level("error"):
        if settings.method == "regression":
            return _remove_by_regression(recording)
        return _remove_by_ica(recording, settings)
