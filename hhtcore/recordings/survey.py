"""What preprocessing will make of a recording, as far as its headers and events tell."""

from collections import Counter
from collections.abc import Mapping, Sequence

from hhtcore.core.errors import InputError
from hhtcore.recordings.channels.choice import choose_channels
from hhtcore.recordings.events.event import count_events
from hhtcore.recordings.events.selection import matching_events
from hhtcore.recordings.events.trial_filter import TrialFilter
from hhtcore.recordings.notes import note_texts, warning_messages
from hhtcore.recordings.preprocessing.epoching import place_epochs
from hhtcore.recordings.preprocessing.filters import check_edges
from hhtcore.recordings.preprocessing.gap_marks import gaps_in_markers
from hhtcore.recordings.preprocessing.opening import open_for_epochs
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.preprocessing.stored_epochs import place_stored_epochs
from hhtcore.recordings.preprocessing.timeline import timeline_of
from hhtcore.recordings.preprocessing.traces import FileSpan
from hhtcore.recordings.preprocessing.trial_selection import CutEpochs, select_trials
from hhtcore.recordings.recording import LocalFiles, Survey
from hhtcore.recordings.setup_reading import setup_of


def _survey(
    files: LocalFiles,
    settings: Preprocessing,
    classes: Sequence[str],
    filters: Mapping[str, TrialFilter],
) -> Survey:
    notes = list(files.notes)
    file = open_for_epochs(files, settings, classes, notes)
    choice = choose_channels(file.path, file.channels, settings, notes)
    sfreq = max(file.channels[i].sfreq for i in choice.picks)
    try:
        check_edges(settings.filter, sfreq)
        if file.stored.epochs:
            windows = place_stored_epochs(file, settings, classes, notes)
        else:
            whole_file = FileSpan(0, round(file.stored.duration * sfreq), sfreq)
            gaps = gaps_in_markers(file.marks, whole_file, settings.gaps)
            timeline = timeline_of(whole_file, gaps, settings, notes)
            windows = place_epochs(timeline, file.events, settings.epochs, classes, notes)
        cut = CutEpochs(windows.places, windows.sfreq)
        selection = select_trials(file, cut, settings.epochs, classes, filters, notes)
    except InputError as error:
        raise InputError(f"{files.main}: {error}") from error
    events = file.events or []
    return Survey(
        channels=tuple(file.channels[i].name for i in choice.analysed),
        n_read=len(choice.picks),
        sfreq=sfreq,
        duration=file.stored.duration,
        n_times=windows.n_times,
        epochs=Counter(windows.events),
        exclusions=selection.exclusions,
        absent_in_trials=selection.absent,
        events=count_events(events),
        absent=tuple(name for name in settings.wanted_events if not matching_events(events, name)),
        is_epoched=file.stored.epochs is not None,
        setup=setup_of(file, choice, settings),
        notes=note_texts(notes),
        warnings=warning_messages(notes),
    )


def survey(
    files: LocalFiles,
    settings: Preprocessing,
    classes: Sequence[str],
    filters: Mapping[str, TrialFilter] | None = None,
) -> Survey:
    """Survey a recording. An error that would stop its preprocessing is returned in the survey."""
    try:
        return _survey(files, settings, classes, filters or {})
    except InputError as error:
        return Survey(error=str(error))
