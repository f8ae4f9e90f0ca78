"""One entry of the config's `datasets` section."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import ValidationInfo, field_validator, model_validator

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.core.option_types import one_of
from hhtcore.core.settings import Settings
from hhtcore.recordings.events.event import looks_like_artefact
from hhtcore.recordings.fields import Events, Text, Texts, as_list
from hhtcore.recordings.names import natural_key, same_event
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.recording import Recording
from hhtcore.recordings.simulation.settings import Simulation
from hhtcore.recordings.sources import catalogue
from hhtcore.recordings.sources.templates import label_pattern

Value = TypeVar("Value")

_SOURCES_WITH_PATHS = ("files", "bids", "urls", "physionet", "openneuro")
_SOURCES_OF_KEY = {
    "files": ("files",),
    "sheet": ("files",),
    "root": ("bids",),
    "urls": ("urls",),
    "project": ("physionet", "openneuro"),
    "version": ("physionet", "openneuro"),
    "pattern": ("physionet",),
    "simulation": ("simulated",),
    "labels": _SOURCES_WITH_PATHS,
    "sessions": _SOURCES_WITH_PATHS,
    "tasks": (*_SOURCES_WITH_PATHS, "eegmmidb"),
    "citation": (*_SOURCES_WITH_PATHS, "simulated"),
}
"""The keys that only some sources take."""
_SIMULATED_NUMBERS = range(1, 10_000)
_NUMBER_OR_RANGE = re.compile(r"(?:sub-|run-|s|r)?(?P<first>\d+)(?: *- *(?P<last>\d+))?")


def _valid_numbers(source: str | None, key: str | None) -> Collection[int] | None:
    """Return the subjects or the runs of a source that numbers them, or None for other sources."""
    if source == "eegmmidb":
        return catalogue.EEGMMIDB_SUBJECTS if key == "subjects" else catalogue.EEGMMIDB_RUNS
    if source == "gtn":
        return catalogue.gtn_catalogue() if key == "subjects" else range(1, 2)
    if source == "simulated":
        return _SIMULATED_NUMBERS
    return None


def _no_such_number(label: str, valid: Collection[int], what: str) -> InputError:
    if isinstance(valid, range) and len(valid) > 1:
        allowed = f"{min(valid)} to {max(valid)}"
    else:
        allowed = ", ".join(str(number) for number in valid)
    return InputError(f"there is no {what} '{label}'. Allowed: {allowed}, or all.")


def _parse_numbers(labels: Sequence[str], valid: Collection[int], what: str) -> list[int]:
    """Read ``7``, ``007``, ``S007``, ``sub-7`` and ranges such as ``1-4``."""
    chosen: set[int] = set()
    for label in labels:
        match = _NUMBER_OR_RANGE.fullmatch(label.lower())
        if not match:
            raise _no_such_number(label, valid, what)
        first, last = int(match["first"]), int(match["last"] or match["first"])
        if first not in valid or last not in valid or first > last:
            raise _no_such_number(label, valid, what)
        chosen.update(number for number in range(first, last + 1) if number in valid)
    return sorted(chosen)


def by_subject_number(by_label: Mapping[str, Value], source: str | None) -> dict[str, Value]:
    """If the source numbers its subjects, turn keys such as ``S007`` and ``1-4`` into numbers."""
    valid = _valid_numbers(source, "subjects")
    if valid is None:
        return dict(by_label)
    by_number = {}
    for label, value in by_label.items():
        for number in _parse_numbers([label], valid, f"{source} subject"):
            by_number[str(number)] = value
    return by_number


class Design(Settings):
    """Two classes of events for the detectors to tell apart."""

    target: Events
    """The events that the detectors should find, such as the rare stimuli of an oddball task."""
    nontarget: Events | None = None
    """The events to tell the targets from. Default: all other events that have epochs."""

    @property
    def events(self) -> tuple[str, ...]:
        return self.target + (self.nontarget or ())

    @model_validator(mode="after")
    def _check_classes_differ(self) -> Self:
        for name in self.nontarget or ():
            if any(same_event(name, target) for target in self.target):
                raise InputError(f"the event '{name}' is both a target and a nontarget.")
        return self


class _Origin(Settings):
    """The keys that say where a dataset's recordings come from, and which of them are used."""

    source: Annotated[
        Literal["eegmmidb", "gtn", "physionet", "openneuro", "urls", "files", "bids", "simulated"],
        one_of("source", catalogue.SOURCES),
    ]
    """Where the recordings come from.

    Your data: `files` or `bids`. Public data: `eegmmidb`, `gtn`, `physionet`, `openneuro` or
    `urls`. Data with known sources: `simulated`.
    """
    subjects: Texts | None = None
    """The subjects to use, such as `[P01, P02]`, or a range of numbers such as `1-4`.

    Default: `all`, which means four subjects for `simulated`.
    """
    runs: Texts | None = None
    """The runs to use, such as `[1, 2]`. Default: `all`, which means one run for `simulated`."""
    sessions: Texts | None = None
    """The sessions to use, such as `[pre, post]`. Default: `all`."""
    tasks: Texts | None = None
    """The tasks to use, such as `[rest]`. Default: `all`."""
    exclude: dict[Text, Text] | None = None
    """Subjects to leave out, each with a reason for the report, such as `{P07: fell asleep}`."""
    labels: Text | None = None
    """A template that finds the labels in each file's path, such as `"{subject}_{run}.vhdr"`.

    It can hold `{subject}`, `{session}`, `{task}` and `{run}`. Default: a BIDS name gives the
    labels, and a file with any other name counts as one subject.
    """
    root: Text | None = None
    """For the source `bids`: the dataset's top folder."""
    files: Texts | None = None
    """For the source `files`: files, folders, or patterns such as `data/*.edf`.

    In a pattern, `**` stands for any number of folders.
    """
    sheet: Text | None = None
    """For the source `files`, in place of the key `files`: a table with a row for each recording.

    It needs the column `file`. It may also have `subject`, `session`, `task`, `run`, `events` and
    `bads`.
    """
    urls: Text | None = None
    """For the source `urls`: a table of the files to download, with the columns `url` and `sha256`.

    It may also have `subject`, `session`, `task`, `run`, and `member` for the recording inside a
    zip archive. A `member` with `*`, such as `*.txt`, stands for every recording that it matches.
    """
    project: Text | None = None
    """For `physionet` and `openneuro`: the dataset's name, such as `eegmat` or `ds006018`."""
    version: Text | None = None
    """For `physionet` and `openneuro`: the dataset's version, such as `1.0.0`."""
    pattern: Texts | None = None
    """For `physionet`: patterns of the files to use, such as `*_1.edf`. Default: every EDF file."""
    simulation: Simulation | None = None
    """For the source `simulated`: what to simulate."""
    citation: Text | None = None
    """The publication that the report credits for the data, as free text.

    It is not for `eegmmidb` and `gtn`, whose publications are known.
    """

    @field_validator("subjects", "runs", "sessions", "tasks")
    @classmethod
    def _normalise_labels(cls, labels: tuple[str, ...] | None, info: ValidationInfo) -> Any:
        if labels is None or [label.lower() for label in labels] == ["all"]:
            return None
        source = info.data.get("source")
        valid = _valid_numbers(source, info.field_name)
        if valid is None or info.field_name in ("sessions", "tasks"):
            return tuple(sorted(set(labels), key=natural_key))
        what = f"{source} {str(info.field_name).removesuffix('s')}"
        return tuple(str(number) for number in _parse_numbers(labels, valid, what))

    @field_validator("exclude", mode="before")
    @classmethod
    def _add_missing_reasons(cls, excluded: Any) -> Any:
        if excluded in (None, [], {}):
            return None
        if isinstance(excluded, dict):
            reasons = excluded
        elif any(isinstance(subject, dict | list) for subject in as_list(excluded)):
            raise InputError(
                "give either a list of subjects, or one `subject: reason` per line with no dash "
                f"before it, got {excluded!r}."
            )
        else:
            reasons = dict.fromkeys(as_list(excluded))
        return {subject: reason or "no reason is given" for subject, reason in reasons.items()}

    @field_validator("exclude")
    @classmethod
    def _number_subjects(cls, reasons: dict[str, str] | None, info: ValidationInfo) -> Any:
        if reasons is None:
            return None
        return by_subject_number(reasons, info.data.get("source"))

    @field_validator("labels")
    @classmethod
    def _check_template(cls, template: str | None) -> str | None:
        if template:
            label_pattern(template)  # raises if the template is malformed
        return template

    @field_validator("citation")
    @classmethod
    def _tidy_citation(cls, citation: str | None) -> str | None:
        """Make it one line without a final full stop, as the report adds its own."""
        if citation is None:
            return None
        return " ".join(citation.split()).rstrip(". ") or None

    @field_validator("project", "version")
    @classmethod
    def _check_folder_name(cls, name: str | None) -> str | None:
        if name is None:
            return None
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]*", name):
            raise InputError(f"'{name}' must be spelt as in the project's address, with no slash.")
        return name.lower()

    @model_validator(mode="after")
    def _check_keys_fit_source(self) -> Self:
        for key, sources in _SOURCES_OF_KEY.items():
            if getattr(self, key) is not None and self.source not in sources:
                allowed = " or ".join(repr(source) for source in sources)
                raise InputError(f"the key '{key}' is for source {allowed}, not '{self.source}'.")
        if self.source == "files" and (self.files is None) == (self.sheet is None):
            raise InputError("source 'files' needs either 'files' (paths or globs) or 'sheet'.")
        for key in ("urls", "root", "project", "version"):
            if self.source in _SOURCES_OF_KEY[key] and getattr(self, key) is None:
                raise InputError(f"source '{self.source}' needs the key '{key}'.")
        if self.source == "openneuro" and not re.fullmatch(r"ds\d{6}", str(self.project)):
            raise InputError(f"project must be an id such as ds006018, got '{self.project}'.")
        return self


class RecordingSettings(Preprocessing, _Origin):
    """Recordings from one source, and how they are preprocessed."""

    design: Design | None = None
    """The two classes of events that the detectors learn to tell apart.

    Default: no detection. For `gtn` and `simulated`, the target is the digit that the subject
    picked.
    """

    @model_validator(mode="after")
    def _check_source_has_online_reference(self) -> Self:
        if self.add_reference and self.source == "simulated":
            raise InputError("add_reference needs real recordings: a simulation has no reference.")
        return self

    @model_validator(mode="after")
    def _check_design_has_epochs(self) -> Self:
        if self.design is None:
            return self
        if self.epochs is None or not self.epochs.by_event:
            raise InputError("design needs epochs around events: give epochs.tmin and epochs.tmax.")
        wanted = self.wanted_events
        for name in self.design.events:
            if wanted and not any(same_event(name, event) for event in wanted):
                raise InputError(
                    f"design must use epochs.events: {unknown_name_message('event', name, wanted)}"
                )
        return self

    @property
    def has_design(self) -> bool:
        """Whether the epochs fall into targets and non-targets."""
        has_classes = self.design is not None or self.source in ("gtn", "simulated")
        return has_classes and self.epochs is not None and self.epochs.by_event

    @property
    def class_events(self) -> tuple[str, ...]:
        """The events that later steps tell apart."""
        return self.design.events if self.design else ()

    def classes_of(self, recording: Recording) -> tuple[str, ...]:
        """Return `class_events` if preprocessing needs them to label this recording's epochs.

        A row of an events table has several names. If `epochs.events` does not choose among them,
        the classes do. Otherwise they are left out, so that changing them reruns no preprocessing.
        """
        has_table = any(file.role == "events" for file in recording.files)
        if has_table and not self.wanted_events:
            return self.class_events
        if self.wanted_events:
            return ()
        return tuple(filter(looks_like_artefact, self.class_events))  # or they would be gaps

    def preprocessing(self) -> Preprocessing:
        """Return only the keys that change the preprocessed data."""
        keys = {key: getattr(self, key) for key in Preprocessing.model_fields}
        if isinstance(self.bads, dict):  # each recording carries its part of these lists
            keys["bads"] = None
        epochs = self.epochs
        if self.source == "gtn" and epochs and epochs.by_event and epochs.events is None:
            keys["epochs"] = epochs.model_copy(update={"events": catalogue.GTN_EVENTS})
        return Preprocessing(**keys)
