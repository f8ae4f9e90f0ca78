"""One entry of the config's `datasets` section."""

import re
from collections.abc import Collection, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import ValidationInfo, field_validator, model_validator

from hhtcore.core.errors import InputError, unknown
from hhtcore.core.settings import Settings
from hhtcore.recordings.fields import Events, Text, Texts, one_of
from hhtcore.recordings.names import natural_key, same_event
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.simulation.settings import Simulation
from hhtcore.recordings.sources import catalogue

_SOURCE_OF_KEY = {
    "files": "files",
    "sheet": "files",
    "urls": "urls",
    "project": "physionet",
    "version": "physionet",
    "pattern": "physionet",
    "simulation": "simulated",
}


def _valid_numbers(source: str | None, key: str | None) -> Collection[int] | None:
    """The subjects or runs of a numbered source; None where they are free text."""
    if source == "eegmmidb":
        return catalogue.EEGMMIDB_SUBJECTS if key == "subjects" else catalogue.EEGMMIDB_RUNS
    if source == "gtn":
        return catalogue.gtn_catalogue() if key == "subjects" else range(1, 2)
    return range(1, 10_000) if source == "simulated" else None


def _numbers(labels: Sequence[str], valid: Collection[int], what: str) -> list[int]:
    """Read ``7``, ``007``, ``S007``, ``sub-7`` and ranges such as ``1-4``."""
    chosen: set[int] = set()
    for label in labels:
        match = re.fullmatch(r"(?:sub-|run-|s|r)?(\d+)(?: *- *(\d+))?", label.lower())
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if first not in valid or last not in valid or first > last:
            is_span = isinstance(valid, range) and len(valid) > 1
            allowed = f"{min(valid)} to {max(valid)}" if is_span else ", ".join(map(str, valid))
            raise InputError(f"there is no {what} '{label}'. Allowed: {allowed}, or all.")
        chosen.update(number for number in range(first, last + 1) if number in valid)
    return sorted(chosen)


class Design(Settings):
    """Two classes of events for the detectors to tell apart."""

    target: Events
    """Events of the class to detect."""
    nontarget: Events | None = None
    """Events of the other class. Default: all other epoched events."""

    @model_validator(mode="after")
    def _classes_differ(self) -> Self:
        for name in self.nontarget or ():
            if any(same_event(name, target) for target in self.target):
                raise InputError(f"the event '{name}' is both a target and a nontarget.")
        return self


class _Origin(Settings):
    source: Annotated[
        Literal["eegmmidb", "gtn", "physionet", "urls", "files", "simulated"],
        one_of("source", catalogue.SOURCES),
    ]
    """Where the recordings come from."""
    subjects: Texts | None = None
    """Subjects to use, or `all` (the default; four for `simulated`). `1-4` is a range."""
    runs: Texts | None = None
    """Runs to use, or `all` (the default; one for `simulated`)."""
    files: Texts | None = None
    """Source `files`: paths, folders or glob patterns; `**` spans folders."""
    sheet: Text | None = None
    """Source `files`: a table with the column `file`, and optionally `subject`, `run`, `events`."""
    urls: Text | None = None
    """Source `urls`: a table of `url` and `sha256`, and optionally `member`, `subject`, `run`."""
    project: Text | None = None
    """Source `physionet`: the project's short name, such as `eegmat`."""
    version: Text | None = None
    """Source `physionet`: the project's version, such as `1.0.0`."""
    pattern: Texts | None = None
    """Source `physionet`: glob patterns of the files to use. Default: every EDF file."""
    simulation: Simulation | None = None
    """Source `simulated`: the session to simulate."""

    @field_validator("subjects", "runs")
    @classmethod
    def _exist(cls, labels: tuple[str, ...] | None, info: ValidationInfo) -> Any:
        if labels is None or [label.lower() for label in labels] == ["all"]:
            return None
        source = info.data.get("source")
        valid = _valid_numbers(source, info.field_name)
        if valid is None:
            return tuple(sorted(set(labels), key=natural_key))
        what = f"{source} {str(info.field_name).removesuffix('s')}"
        return tuple(map(str, _numbers(labels, valid, what)))

    @field_validator("project", "version")
    @classmethod
    def _is_folder_name(cls, name: str | None) -> str | None:
        if name and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]*", name):
            raise InputError(f"'{name}' must be spelt as in the project's address, with no slash.")
        return name and name.lower()

    @model_validator(mode="after")
    def _keys_fit_the_source(self) -> Self:
        for key, source in _SOURCE_OF_KEY.items():
            if getattr(self, key) is not None and source != self.source:
                raise InputError(f"the key '{key}' is for source '{source}', not '{self.source}'.")
        if self.source == "files" and (self.files is None) == (self.sheet is None):
            raise InputError("source 'files' needs either 'files' (paths or globs) or 'sheet'.")
        for key in ("urls", "project", "version"):
            if _SOURCE_OF_KEY[key] == self.source and getattr(self, key) is None:
                raise InputError(f"source '{self.source}' needs the key '{key}'.")
        return self


class RecordingSettings(Preprocessing, _Origin):
    """Recordings from one source, and how they are preprocessed."""

    design: Design | None = None
    """Two classes of events to detect. Default for `gtn` and `simulated`: the picked digit."""

    @model_validator(mode="after")
    def _design_has_epochs(self) -> Self:
        if self.design is None:
            return self
        if self.epochs is None or not self.epochs.by_event:
            raise InputError("design needs epochs around events: give epochs.tmin and epochs.tmax.")
        cut = self.epochs.events
        for name in self.design.target + (self.design.nontarget or ()):
            if cut and not any(same_event(name, event) for event in cut):
                raise InputError(f"design must use epochs.events: {unknown('event', name, cut)}")
        return self

    @property
    def has_design(self) -> bool:
        """Whether the epochs fall into targets and non-targets."""
        has_classes = self.design is not None or self.source in ("gtn", "simulated")
        return has_classes and self.epochs is not None and self.epochs.by_event

    def preprocessing(self) -> Preprocessing:
        """Only the keys that change the preprocessed data."""
        keys = {key: getattr(self, key) for key in Preprocessing.model_fields}
        epochs = self.epochs
        if self.source == "gtn" and epochs and epochs.by_event and epochs.events is None:
            keys["epochs"] = epochs.model_copy(update={"events": catalogue.GTN_EVENTS})
        return Preprocessing(**keys)
