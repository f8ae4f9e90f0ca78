"""Finding a recording's `Setup` in its file."""

from collections.abc import Sequence

from hhtcore.recordings.channels.average_reference import averaged_channels
from hhtcore.recordings.channels.choice import ChannelChoice
from hhtcore.recordings.channels.description import pieces_in_microvolts
from hhtcore.recordings.formats.bids import VERSION_ENTITIES, entities_of
from hhtcore.recordings.formats.eeg_json import OWN_AVERAGE
from hhtcore.recordings.formats.filter_text import StatedFilters, filters_in_edf, narrowest
from hhtcore.recordings.formats.reading import OpenFile
from hhtcore.recordings.names import modern_name
from hhtcore.recordings.preprocessing.filters import is_too_short_to_settle
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.setups import Setup

_LINKED_EARS = "linked ears (-LE)"
_UNNAMED = "an unnamed electrode (-REF or no suffix)"
"""A label with any other reference, such as C3-M2, keeps it in its name, and is another channel."""


def _names(file: OpenFile, picks: Sequence[int]) -> tuple[str, ...]:
    return tuple(sorted(modern_name(file.channels[i].name) for i in picks))


def _in_file(file: OpenFile, picks: Sequence[int]) -> list[int]:
    return [i for i in picks if file.channels[i].is_in_file]


def _references_in_labels(file: OpenFile, picks: Sequence[int]) -> list[str]:
    labels = [
        file.stored.raw.ch_names[i] for i in _in_file(file, picks) if file.channels[i].kind == "eeg"
    ]
    are_linked = {label.strip().lower().endswith("-le") for label in labels}
    return sorted(_LINKED_EARS if is_linked else _UNNAMED for is_linked in are_linked)


def _reference(file: OpenFile, choice: ChannelChoice) -> tuple[str, list[int]]:
    """Return the `file_reference`, and the channels whose mean is the reference."""
    stated = _references_in_labels(file, choice.analysed + choice.reference)
    if choice.reference:
        # A new reference cancels the old one only if all channels share the old one.
        return " with ".join(stated) if len(stated) > 1 else "", choice.reference
    units = [channel.unit for channel in file.channels]
    averaged = averaged_channels(
        file.channels, lambda picks: pieces_in_microvolts(file.stored, picks, units)
    )
    if averaged:
        return OWN_AVERAGE, averaged
    if file.stated.reference and _LINKED_EARS not in stated:
        stated = [file.stated.reference]
    online = [i for i, channel in enumerate(file.channels) if channel.is_online_reference]
    return " with ".join(_names(file, online) or stated or [_UNNAMED]), []


def _stated_filters(file: OpenFile, picks: list[int]) -> StatedFilters:
    """Return the filters of the picked channels, from the header and `_eeg.json`."""
    stored = file.stored
    if stored.prefiltering is None:
        # If no filter is stated, MNE gives 0 and half the rate.
        info = stored.raw.info
        in_header = [StatedFilters(float(info["highpass"]), float(info["lowpass"]))]
    else:  # MNE reads no time constants, and mixes in the filters of an EMG channel
        in_header = [filters_in_edf(stored.prefiltering[i]) for i in picks]
    return narrowest([*in_header, file.stated.filters])


def _version(file: OpenFile) -> str:
    entities = entities_of(file.path)
    return "_".join(f"{key}-{entities[key]}" for key in VERSION_ENTITIES if key in entities)


def setup_of(
    file: OpenFile, choice: ChannelChoice, settings: Preprocessing, flat: Sequence[int] = ()
) -> Setup:
    """`flat` are the channels without a signal, which are known only once the file is read."""
    sfreq = float(max(file.channels[i].sfreq for i in choice.analysed))
    file_reference, reference = _reference(file, choice)
    filters = _stated_filters(file, _in_file(file, choice.analysed))
    unusable = [i for i in choice.analysed if i in flat or file.channels[i].marked_bad_by]
    epochs = file.stored.epochs
    is_unsettled = epochs is not None and is_too_short_to_settle(
        epochs.n_times / sfreq, settings.filter
    )
    return Setup(
        channels=_names(file, choice.analysed),
        interpolated=_names(file, [i for i in choice.interpolated if i in choice.analysed]),
        unusable=_names(file, [i for i in unusable if i not in choice.interpolated]),
        file_reference=file_reference,
        reference_electrodes=_names(file, reference),
        version=_version(file),
        duration=float(file.stored.duration),
        sfreq=sfreq,
        highpass=filters.highpass or None,
        # FIF rounds the default, half the rate, to single precision.
        lowpass=filters.lowpass if 0 < filters.lowpass < 0.999 * sfreq / 2 else None,
        notch=filters.notch or None,
        unread_filters="; ".join(filters.unread),
        new_sfreq=settings.resample,
        new_highpass=settings.filter.highpass,
        new_lowpass=settings.filter.lowpass,
        is_highpass_unsettled=is_unsettled,
    )
