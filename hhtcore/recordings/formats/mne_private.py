"""Reading two facts that MNE keeps only in private attributes, and that are unsafe to guess."""

import mne
import numpy as np


class UnsupportedMne(RuntimeError):
    """The installed MNE lacks a private attribute that a reader needs.

    This is no `InputError`: the file is not at fault, so `on_error: skip` must not leave it out.
    """

    def __init__(self, fact: str, attribute: str) -> None:
        super().__init__(
            f"MNE {mne.__version__} no longer gives {fact} in `{attribute}`, so hhtcore cannot "
            "read this kind of file. Upgrade hhtcore, or install an earlier version of MNE."
        )


def mne_gains(raw: mne.io.BaseRaw) -> list[float]:
    """Return the factors by which MNE scaled the channels of an EDF, BDF or GDF file to volts."""
    unsupported = UnsupportedMne("the factors of the channels' units", "_raw_extras")
    try:
        gains = [float(gain) for gain in raw._raw_extras[0]["units"]]
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise unsupported from error
    if len(gains) != len(raw.ch_names):
        raise unsupported
    return gains


def rate_of_events(epochs: mne.BaseEpochs) -> float:
    """Return the sampling rate that the events count in, which is the rate before decimation."""
    try:
        return float(np.ravel(epochs._raw_sfreq)[0])
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise UnsupportedMne("the sampling rate of the epochs' events", "_raw_sfreq") from error
