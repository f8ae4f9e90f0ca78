"""A file as its format's reader gives it, before anything is decided about it."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.mne_private import UnsupportedMne

# MNE's remarks on dates, people, montages and file names: private, or no matter for the samples.
_IRRELEVANT = re.compile(
    r"patient|date|naming conv|DataPoints|filter|pass|coordinate|position|montage|head radius"
    r"|preload|number of records|unknown types|multiple events|fiducial|FieldTrip|layout"
    r"|chronologically|no event information",
    re.IGNORECASE,
)


@contextmanager
def through_mne(path: Path, notes: list[str]) -> Iterator[None]:
    """Turn MNE's warnings into notes, and its failures into a message that names the file."""
    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            yield
        except (InputError, MemoryError, UnsupportedMne):
            raise
        except Exception as error:  # the parsers raise all kinds on a damaged file
            cause = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
            raise InputError(f"{path}: cannot be read: {cause or type(error).__name__}") from error
    for warning in caught:
        text = " ".join(str(warning.message).split())
        if warning.category is RuntimeWarning and not _IRRELEVANT.search(text):
            notes.append(text)


@dataclass(frozen=True, eq=False)
class StoredEpochs:
    """The epochs of a file that was cut before. Its `raw` holds them end to end."""

    n_times: int
    tmin: float
    names: Sequence[str]
    onsets: Floats
    codes: Sequence[str] = ()
    """The numbers behind the names, where the file has both."""


@dataclass(frozen=True, eq=False)
class Stored:
    path: Path
    raw: mne.io.BaseRaw
    units: Sequence[str]
    """As the file states them."""
    gains: Sequence[float]
    """What MNE multiplies the file's values by."""
    annotations: mne.Annotations | None
    """None if they are kept in a file that is missing."""
    states_types: bool = False
    """Whether MNE's types of channel come from the file, and are not its guesses."""
    own_rates: Sequence[float] | None = None
    reopen: Callable[[list[str]], mne.io.BaseRaw] | None = None
    """Where the rates differ: open some channels alone, as MNE adopts the fastest rate."""
    epochs: StoredEpochs | None = None

    @property
    def rates(self) -> Sequence[float]:
        return self.own_rates or [self.raw.info["sfreq"]] * len(self.units)

    @property
    def duration(self) -> float:
        return self.raw.n_times / self.raw.info["sfreq"]

    def values(
        self, picks: Sequence[int], notes: list[str], spans: Sequence[slice] = (slice(None),)
    ) -> Floats:
        """The channels in the file's own units, at the highest of their rates."""
        labels = [self.raw.ch_names[i] for i in picks]
        with through_mne(self.path, notes):
            raw = self.raw
            if self.reopen and len(set(self.rates)) > 1:
                raw = self.reopen(labels)
                if len({self.rates[i] for i in picks}) > 1:
                    raw.load_data()  # or the slower ones are interpolated piece by piece
            rows = [raw.ch_names.index(label) for label in labels]
            parts = [raw.get_data(rows, *span.indices(raw.n_times)[:2]) for span in spans]
        data = parts[0] if len(parts) == 1 else np.hstack(parts)
        data /= np.array([self.gains[i] for i in picks])[:, None]
        return data


def in_one_unit(
    path: Path,
    raw: mne.io.BaseRaw,
    unit: str = "V",
    gain: float = 1.0,
    *,
    states_types: bool = False,
    epochs: StoredEpochs | None = None,
) -> Stored:
    """For formats with one unit. Trigger channels hold bare numbers."""
    is_trigger = [kind == "stim" and unit == "V" for kind in raw.get_channel_types()]
    units = ["" if bare else unit for bare in is_trigger]
    return Stored(
        path, raw, units, [gain] * len(units), raw.annotations, states_types, epochs=epochs
    )


def end_to_end(epochs: mne.BaseEpochs) -> mne.io.RawArray:
    return mne.io.RawArray(np.hstack(epochs.get_data(copy=False)), epochs.info)


def note_truncation(path: Path, cause: str, seconds: float, is_allowed: bool) -> str:
    """Refuse a file that ends early, unless `allow_truncated` is set."""
    if is_allowed and seconds:
        return f"The file is truncated: {cause}. The {seconds:g} s that it holds were read."
    remedy = f" Set `allow_truncated: true` to read its {seconds:g} s." if seconds else ""
    raise InputError(f"{path}: truncated: {cause}.{remedy}")
