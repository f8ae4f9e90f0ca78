"""The sentences of the methods paragraph on preprocessing.

Every preprocessing key must show in them; tests/recordings/test_every_key.py checks that. They are
kept apart from the preprocessing code, so that rewording one makes only the report run again.
"""

from collections.abc import Iterable, Iterator

import pandas as pd

from hhtcore.core.messages import counted, listed
from hhtcore.recordings.events.settings import EventSettings
from hhtcore.recordings.padding import LONGEST_PAD
from hhtcore.recordings.preprocessing.epoch_settings import Epochs
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.signal_settings import (
    HIGHPASS_ORDER,
    LOWPASS_ORDER,
    BlinkRemoval,
    Crop,
    Gaps,
)
from hhtcore.report.results import DatasetResults

_BLINK_METHODS = {
    "modes": "bridging the slow EMD modes over each blink",
    "regression": "regression on the eye channels",
    "ica": "independent component analysis",
}
_CONSECUTIVE_CODES = {
    True: "always counted as an event",
    False: "never counted as an event",
    "increasing": "counted as an event if it was higher",
}


def _settings_of(data: DatasetResults) -> Preprocessing:
    """Return a finished study's settings. The config of an earlier release lacks the later keys."""
    keys = {key: value for key, value in data.settings.items() if key in Preprocessing.model_fields}
    keys.setdefault("gaps", False)  # release 0.1.0 did not search for gaps
    return Preprocessing.model_validate(keys)


def _number_range(values: Iterable[float]) -> str:
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _file_sentences(settings: Preprocessing) -> Iterator[str]:
    if numeric := settings.numeric_files:
        yield f"Files of plain numbers were taken to be sampled at {numeric.sfreq:g} Hz."
        if numeric.variable:
            yield f"The samples in MATLAB files came from the variable {numeric.variable}."
        if numeric.channels_in:
            yield f"The {numeric.channels_in} of those files were read as channels."
        if numeric.channel_names:
            yield f"Channels without a name were called {listed(numeric.channel_names)}."
        if numeric.marker_column:
            yield f"The column {numeric.marker_column} was read as markers."
    if settings.xdf_stream:
        yield f"From XDF files, we read the stream {settings.xdf_stream}."
    if settings.unit:
        yield f"The values in the files were taken to be in {settings.unit.replace('u', 'µ')}."
    if settings.allow_truncated:
        yield "Any truncated file was read as far as it went."


def _channel_sentences(settings: Preprocessing, recordings: pd.DataFrame) -> Iterator[str]:
    n_channels = _number_range(recordings["n_channels"])
    if settings.channels:
        channels = listed(settings.channels)
    elif settings.interpolate_bads:
        channels = f"all {n_channels} EEG channels"
    else:
        channels = f"all {n_channels} good EEG channels"
    yield f"The analysis used {channels}, at {_number_range(recordings['sfreq'])} Hz."
    if settings.channel_types:
        types = listed(f"{name} to {kind}" for name, kind in settings.channel_types.items())
        yield f"We set the channel type of {types}."
    if settings.montage:
        yield f"Electrode positions came from MNE's montage {settings.montage}."


def _online_reference_sentences(settings: Preprocessing) -> Iterator[str]:
    if settings.add_reference:
        names = listed(settings.add_reference)
        yield f"The online reference, {names}, was included as a channel of zeros."


def _bad_channel_sentences(settings: Preprocessing, channels: pd.DataFrame) -> Iterator[str]:
    if isinstance(settings.bads, dict):
        yield "We listed bad channels for individual subjects or recordings."
    elif settings.bads:
        yield f"We marked {listed(settings.bads)} as bad in every recording."
    if settings.find_bads:
        yield (
            "We searched each recording for EEG channels that were flat, far smaller or larger "
            "than the others, unrelated to them, or noisy by MNE's local outlier factor."
        )
    bad = channels[channels["marked_bad_by"] != ""]
    if len(bad):
        n_interpolated = (bad["use"] == "interpolated").sum()
        yield (
            f"Over all recordings, {counted(len(bad), 'bad channel')} entered no reference, and "
            f"spherical splines were used to interpolate {n_interpolated or 'none'}."
        )


def _gap_sentences(gaps: Gaps, recordings: pd.DataFrame) -> Iterator[str]:
    tests = [name for name in Gaps.test_names() if getattr(gaps, name)]
    if not tests:
        return
    yield f"We searched for gaps, which are parts that are not EEG, by the tests {listed(tests)}."
    if gaps.flat:
        yield f"A channel counted as flat if it was constant for {gaps.flat_seconds:g} s."
    if gaps.bursts:
        yield f"A burst had to span over {gaps.burst_microvolts:g} µV. Large rhythms were kept."
    # In a file that holds epochs, gaps are counted only by the epochs that they spoil.
    n_gaps, n_epochs = recordings["n_gaps"].sum(), recordings["n_in_gaps"].sum()
    if n_gaps:
        yield (
            f"We left out {counted(n_gaps, 'gap')}, and processed each stretch between gaps by "
            "itself."
        )
    if n_epochs:
        yield f"We dropped {counted(n_epochs, 'epoch')} because of gaps."
    if not n_gaps and not n_epochs:
        yield "No gap had to be left out."


def _butterworth_phrase(kind: str, cutoff: float, order: int) -> str:
    return f"{kind} filtered at {cutoff:g} Hz (zero-phase Butterworth, order {order} each way)"


def _blink_phrase(blinks: BlinkRemoval) -> str:
    options = []
    if blinks.eye_channels:
        options.append(f"with {listed(blinks.eye_channels)} as eye channels")
    if blinks.threshold and blinks.method == "ica":
        options.append(
            f"removing blink-like components that correlated by over {blinks.threshold:g}"
        )
    elif blinks.threshold:
        options.append(f"blinks of over {blinks.threshold:g} robust standard deviations")
    if blinks.fmax:
        options.append(f"modes below {blinks.fmax:g} Hz")
    if blinks.seed is not None:
        options.append(f"seed {blinks.seed}")
    phrase = f"cleared of blinks by {_BLINK_METHODS[blinks.method]}"
    return f"{phrase} ({'; '.join(options)})" if options else phrase


def _signal_phrases(settings: Preprocessing) -> Iterator[str]:
    """Yield a phrase for each step that changed the signal, in the order of the steps."""
    if settings.has_average_reference:
        yield "re-referenced to the average"
    elif settings.reference:
        yield f"re-referenced to {listed(settings.reference)}"
    if settings.filter.highpass:
        yield _butterworth_phrase("high-pass", settings.filter.highpass, HIGHPASS_ORDER)
    if settings.filter.lowpass:
        yield _butterworth_phrase("low-pass", settings.filter.lowpass, LOWPASS_ORDER)
    if settings.filter.notch:
        notches = listed(f"{frequency:g}" for frequency in settings.filter.notch)
        yield f"notch filtered at {notches} Hz"
    if settings.resample:
        yield f"resampled to {settings.resample:g} Hz"
    if settings.remove_blinks:
        yield _blink_phrase(settings.remove_blinks)
    if settings.crop != Crop():
        end = "the end" if settings.crop.tmax is None else f"{settings.crop.tmax:g} s"
        yield f"cropped from {settings.crop.tmin:g} s to {end}"


def _event_sentences(events: EventSettings) -> Iterator[str]:
    if events.file:
        yield f"Events were read from the files {events.file}."
    if events.column:
        yield f"Events were named by the column {events.column} of the events table."
    if events.channel:
        yield f"Triggers were read from {listed(events.channel)}."
    if events.mask:
        yield f"Trigger codes were masked with {events.mask:#x}."
    if events.consecutive is not None:
        how = _CONSECUTIVE_CODES[events.consecutive]
        yield f"A trigger code that directly followed another code {how}."
    if events.rename:
        changes = listed(f"{old} to {new}" for old, new in events.rename.items())
        yield f"We renamed the events {changes}."
    if events.shift:
        direction = "later" if events.shift > 0 else "earlier"
        yield f"Every event was moved {1000 * abs(events.shift):g} ms {direction}."


def _cutting_sentences(epochs: Epochs) -> Iterator[str]:
    if epochs.length is None:
        events = listed(epochs.events) if epochs.events else "each stimulus"
        yield f"Epochs ran from {epochs.tmin:g} to {epochs.tmax:g} s around {events}."
        return
    overlap = f"overlapped by {epochs.overlap:g} s" if epochs.overlap else "did not overlap"
    yield f"Epochs were {epochs.length:g} s long and {overlap}."
    if epochs.events:
        yield f"They were cut from the periods marked {listed(epochs.events)}."


def _epoch_sentences(epochs: Epochs) -> Iterator[str]:
    yield from _cutting_sentences(epochs)
    if epochs.baseline:
        start_time, end_time = epochs.baseline
        start = "the epoch's start" if start_time is None else f"{start_time:g} s"
        end = "the epoch's end" if end_time is None else f"{end_time:g} s"
        yield f"The mean from {start} to {end} was subtracted as the baseline."
    if epochs.reject:
        yield f"Epochs spanning over {epochs.reject:g} µV on any analysed channel were rejected."
    if epochs.clip:
        yield f"Voltages were clipped at ±{epochs.clip:g} µV."
    if epochs.pad == "all":
        yield (
            f"Sifting used the whole recording, and time-frequency maps used {LONGEST_PAD:g} s "
            "more on each side of an epoch. The results were then cut to the epoch."
        )
    elif epochs.pad:
        yield (
            f"Sifting and time-frequency maps used {epochs.pad:g} s more on each side of an epoch. "
            "The results were then cut to the epoch."
        )


def preprocessing_sentences(data: DatasetResults) -> Iterator[str]:
    """Yield the sentences on all that was done before the decompositions."""
    settings = _settings_of(data)
    yield from _file_sentences(settings)
    yield from _channel_sentences(settings, data.recordings)
    yield from _online_reference_sentences(settings)
    yield from _bad_channel_sentences(settings, data.table("channels"))
    if not data.simulated:  # a simulation is not searched for gaps
        yield from _gap_sentences(settings.gaps, data.recordings)
    if steps := listed(_signal_phrases(settings)):
        yield f"The signals were {steps}."
    yield from _event_sentences(settings.events)
    if settings.epochs:
        yield from _epoch_sentences(settings.epochs)
    elif data.recordings["n_epochs"].max() > 1:
        yield "The epochs were used as the files held them."
    else:
        yield "Each recording was analysed whole."
