"""The two facts that only private attributes of MNE hold. To guess either would be unsafe."""

import mne
import numpy as np


class UnsupportedMne(RuntimeError):
    """No `InputError`: the file is not at fault, so `on_error: skip` must not leave it out."""

    def __init__(self, fact: str, attribute: str) -> None:
        super().__init__(
            f"MNE {mne.__version__} no longer gives {fact} in `{attribute}`, so hhtcore cannot "
            "read this kind of file. Upgrade hhtcore, or install an earlier version of MNE."
        )


def mne_gains(raw: mne.io.BaseRaw) -> list[float]:
    """The factor that MNE applied to each channel of an EDF, BDF or GDF file, for its unit."""
    unsupported = UnsupportedMne("the factors of the channels' units", "_raw_extras")
    try:
        gains = [float(gain) for gain in raw._raw_extras[0]["units"]]
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise unsupported from error
    if len(gains) != len(raw.ch_names):
        raise unsupported
    return gains


def rate_of_events(epochs: mne.BaseEpochs) -> float:
    """Events count the samples of the recording, before any decimation."""
    try:
        return float(np.ravel(epochs._raw_sfreq)[0])
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise UnsupportedMne("the sampling rate of the epochs' events", "_raw_sfreq") from error
