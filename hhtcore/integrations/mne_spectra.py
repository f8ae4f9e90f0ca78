"""Spectra and Wigner maps as MNE's objects, which hold power spectral density."""

from typing import Any

import mne
import numpy as np
from mne.time_frequency import (
    AverageTFRArray,
    EpochsSpectrumArray,
    EpochsTFRArray,
    RawTFRArray,
    SpectrumArray,
)

from hhtcore.core.arrays import Floats


def as_spectrum(template: Any, density: Floats, freqs: Floats) -> Any:
    """Wrap a density of shape ([n_epochs,] n_channels, n_freqs), with the template's details."""
    if not isinstance(template, mne.BaseEpochs):
        return SpectrumArray(density, template.info, freqs.copy())
    spectrum = EpochsSpectrumArray(
        density, template.info, freqs.copy(), template.events, template.event_id
    )
    spectrum.selection = template.selection
    spectrum.drop_log = template.drop_log
    with mne.use_log_level("warning"):
        spectrum.metadata = template.metadata
    return spectrum


def as_tfr(template: Any, density: Floats, freqs: Floats, times: Floats, method: str) -> Any:
    """Wrap a density of shape ([n_epochs,] n_channels, n_freqs, n_frames) as a time-frequency map.

    `times` are counted from the template's first sample.
    """
    # MNE crops and decimates by the rate in `info`, so that must be the rate of the frames.
    if len(times) > 1:
        frame_rate = 1 / np.quantile(np.diff(times), 0.5, method="higher")
    else:
        frame_rate = template.info["sfreq"]
    info = mne.Info({**template.info, "sfreq": float(frame_rate)})
    arguments = (info, density, template.times[0] + times, freqs.copy())
    if isinstance(template, mne.Evoked):
        return AverageTFRArray(
            *arguments, nave=template.nave, comment=template.comment, method=method
        )
    if isinstance(template, mne.BaseEpochs):
        return EpochsTFRArray(
            *arguments,
            method=method,
            events=template.events,
            event_id=template.event_id,
            selection=template.selection,
            drop_log=template.drop_log,
            metadata=template.metadata,
        )
    return RawTFRArray(*arguments, method=method)
