"""How a recording was made, in all that moves a measure without a change in the brain.

This module does not import MNE.
"""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Self

from hhtcore.core.messages import counted, listed

_SAME_WITHIN = 1.1
"""Cut-offs and rates within this factor count as equal, such as 0.5 Hz and 0.53 Hz."""
HIGHPASS_REACH = 2
"""An amplifier's first-order high-pass still takes 1 dB at this many times its cut-off."""
LOWPASS_REACH = 1.5
"""A second-order low-pass still takes about 1 dB at its cut-off divided by this."""
NOTCH_REACH = 10
"""An amplifier's notch can take power this many Hz away."""
_USABLE_SHARE_OF_RATE = 0.4
"""An amplifier's anti-aliasing filter begins to cut at about this share of the sampling rate."""
_LENGTH_FACTOR = 1.5
_MOST_NAMED = 6


@dataclass(frozen=True, kw_only=True)
class Setup:
    """Electrodes have their modern names, such as T7 for T3. Frequencies are in Hz."""

    channels: tuple[str, ...]
    interpolated: tuple[str, ...] = ()
    unusable: tuple[str, ...] = ()
    """The channels that are flat or marked bad, and were analysed as they are."""
    file_reference: str = ""
    """The file's reference, in words. It is empty if a new reference cancels it."""
    reference_electrodes: tuple[str, ...] = ()
    """The electrodes whose mean is the reference: the new one, or the file's own average."""
    version: str = ""
    """The parts of a BIDS name that state a way of recording or processing, such as acq-dry."""
    duration: float
    """The length of the file, in seconds."""
    sfreq: float
    """The file's sampling rate."""
    highpass: float | None = None
    """The high-pass that the file's header or `_eeg.json` states. `lowpass` is alike."""
    lowpass: float | None = None
    notch: float | None = None
    unread_filters: str = ""
    """What else the file says about its filters, in its own words."""
    new_sfreq: float | None = None
    """The key `resample`. The next two are the key `filter`."""
    new_highpass: float | None = None
    new_lowpass: float | None = None
    is_highpass_unsettled: bool = False
    """Whether `new_highpass` ran on the file's own epochs, which are too short for it."""

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        for name in "channels", "interpolated", "unusable", "reference_electrodes":
            fields[name] = tuple(fields.get(name, ()))
        return cls(**fields)

    @property
    def highest_frequency(self) -> float:
        """The frequency above which the config keeps nothing."""
        return min(self.new_lowpass or math.inf, (self.new_sfreq or math.inf) / 2)

    @property
    def remaining_highpass(self) -> float | None:
        """The file's high-pass, unless the config's own cuts all that it reaches."""
        if self.highpass and HIGHPASS_REACH * self.highpass > (self.new_highpass or 0):
            return self.highpass
        return None

    @property
    def remaining_lowpass(self) -> float | None:
        """The file's low-pass, unless the config's low-pass or new rate cuts all it reaches."""
        if self.lowpass and self.lowpass / LOWPASS_REACH < self.highest_frequency:
            return self.lowpass
        return None

    @property
    def remaining_notch(self) -> float | None:
        if self.notch and self.notch - NOTCH_REACH < self.highest_frequency:
            return self.notch
        return None

    def rate_cuts_below(self, fmax: float) -> bool:
        """Whether the file's rate weakens frequencies up to `fmax` that the config keeps."""
        return _USABLE_SHARE_OF_RATE * self.sfreq < min(fmax, self.highest_frequency)


def in_hertz(frequencies: Sequence[float | None]) -> list[str]:
    """Write each frequency. Those that are nearly equal get the same text."""
    texts: dict[float | None, str] = {None: "none stated"}
    lowest_alike = 0.0
    for frequency in sorted({value for value in frequencies if value}):
        if frequency > _SAME_WITHIN * lowest_alike:
            lowest_alike = frequency
        texts[frequency] = f"{lowest_alike:.4g} Hz"
    return [texts[frequency] for frequency in frequencies]


def tally(levels: Iterable[str]) -> str:
    """Write ``1 Hz in 3 recordings and 2 Hz in 1 recording``, from a text for each recording."""
    counts = Counter(levels).most_common()
    return listed((f"{level} in {counted(n, 'recording')}" for level, n in counts), _MOST_NAMED)


def reference_difference(setups: Sequence[Setup]) -> str:
    references = tally(setup.file_reference or "the new reference" for setup in setups)
    return (
        f"The references differ: {references}. "
        "Set reference to electrodes that all recordings have."
    )


def version_difference(setups: Sequence[Setup]) -> str:
    versions = tally(setup.version or "none" for setup in setups)
    return (
        f"The files' names state different ways of recording or processing: {versions}. Unless "
        "you mean to compare these ways, use recordings of one kind on all sides."
    )


def electrodes_difference(setups: Sequence[Setup]) -> str:
    sets = [set(setup.reference_electrodes) for setup in setups]
    sizes = sorted({len(electrodes) for electrodes in sets})
    size_text = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 2 else listed(map(str, sizes))
    unshared = sorted(set.union(*sets) - set.intersection(*sets))
    return (
        f"The references are averages of different electrodes, {size_text} in number: only some "
        f"include {listed(unshared, _MOST_NAMED)}. Under reference, list electrodes that are "
        "good in all recordings."
    )


def _rounded_up(frequency: float) -> float:
    return math.ceil(round(100 * frequency, 6)) / 100


def highpass_difference(setups: Sequence[Setup]) -> str:
    highest = max(setup.highpass or 0 for setup in setups)
    cutoffs = tally(in_hertz([setup.highpass for setup in setups]))
    return (
        f"The files' high-pass filters differ: {cutoffs}. "
        f"Set filter.highpass to {_rounded_up(HIGHPASS_REACH * highest):g} or more."
    )


def lowpass_difference(setups: Sequence[Setup]) -> str:
    lowest = min(setup.lowpass or math.inf for setup in setups)
    cutoffs = tally(in_hertz([setup.lowpass for setup in setups]))
    return (
        f"The files' low-pass filters differ: {cutoffs}. "
        f"Set filter.lowpass to {math.floor(lowest / LOWPASS_REACH)} or less."
    )


def rate_difference(setups: Sequence[Setup]) -> str:
    lowest = min(setup.sfreq for setup in setups)
    rates = tally(in_hertz([setup.sfreq for setup in setups]))
    advice = f"Set resample to {lowest:g} or less"
    usable = _USABLE_SHARE_OF_RATE * lowest
    if any(usable < (setup.new_lowpass or math.inf) for setup in setups):
        advice += f", and filter.lowpass to {math.floor(usable)} or less"
    return f"The files' sampling rates differ: {rates}. {advice}."


def notch_difference(setups: Sequence[Setup]) -> str:
    lowest = min(setup.notch or math.inf for setup in setups)
    notches = tally(in_hertz([setup.notch for setup in setups]))
    return (
        f"The files' notch filters differ: {notches}. "
        f"Set filter.lowpass to {math.floor(lowest - NOTCH_REACH)} or less."
    )


def unread_filters_difference(setups: Sequence[Setup]) -> str:
    texts = tally(
        f"'{setup.unread_filters}'" if setup.unread_filters else "nothing" for setup in setups
    )
    return (
        f"The files say different things about their filters, which could not be read as "
        f"cut-offs: {texts}. Trust only the bands that all these filters pass."
    )


def _differ(levels: Iterable[object]) -> bool:
    return len(set(levels)) > 1


def _rates_still_differ(setups: Sequence[Setup]) -> bool:
    """Resampling does not bring back the frequencies that a file's own rate has weakened."""
    new_rates = [setup.new_sfreq or setup.sfreq for setup in setups]
    cutting_rates = [setup.sfreq if setup.rate_cuts_below(math.inf) else None for setup in setups]
    return _differ(in_hertz(new_rates)) or _differ(in_hertz(cutting_rates))


def differences(by_recording: Mapping[str, Setup], is_cut: bool) -> Iterator[str]:
    """Describe each difference that the config leaves, with the setting that removes it.

    `is_cut` says whether the recordings are cut into epochs, which makes their lengths equal.
    """
    setups = list(by_recording.values())
    if len(setups) < 2:
        return
    if _differ(setup.file_reference for setup in setups):
        yield reference_difference(setups)
    electrodes = [setup.reference_electrodes for setup in setups]
    if all(electrodes) and _differ(electrodes):
        yield electrodes_difference(setups)
    if _differ(in_hertz([setup.remaining_highpass for setup in setups])):
        yield highpass_difference(setups)
    if _differ(in_hertz([setup.remaining_lowpass for setup in setups])):
        yield lowpass_difference(setups)
    if _differ(in_hertz([setup.remaining_notch for setup in setups])):
        yield notch_difference(setups)
    if _differ(setup.unread_filters for setup in setups):
        yield unread_filters_difference(setups)
    if _rates_still_differ(setups):
        yield rate_difference(setups)
    durations = sorted(setup.duration for setup in setups)
    if not is_cut and durations[-1] > _LENGTH_FACTOR * durations[0]:
        yield (
            f"The lengths differ, from {durations[0]:.6g} to {durations[-1]:.6g} s. "
            "Set epochs.length or crop."
        )
    if _differ(setup.interpolated for setup in setups):
        names = [
            f"{name} ({', '.join(setup.interpolated)})"
            for name, setup in by_recording.items()
            if setup.interpolated
        ]
        yield (
            f"The interpolated channels differ: {listed(names, _MOST_NAMED)}. "
            "List them under bads for all recordings, or leave them out of channels."
        )
