"""A recording before it is read: what it is, and where its files are."""

from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict

from hhtcore.recordings.epoched import Exclusion
from hhtcore.recordings.events.trial_filter import TrialFilter
from hhtcore.recordings.formats.sidecars import Role
from hhtcore.recordings.preprocessing.settings import Preprocessing
from hhtcore.recordings.setups import Setup
from hhtcore.recordings.simulation.settings import Simulation


@dataclass(frozen=True)
class Locations:
    """Where files are looked for. These places never change a recording's content."""

    bases: tuple[Path, ...]
    """Folders that relative paths are tried against, in order."""
    cache: Path
    mirror: str | None = None
    """An absolute folder or a URL that replaces the public sources."""


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class File(_Frozen):
    location: str
    """An absolute path (`files`, `bids`), a URL (`urls`), or a path below the source's base."""
    sha256: str | None = None
    """None if the source publishes its checksums separately, or if a local file cannot be read."""
    role: Role = "part"
    size: int | None = None
    listed_sha256: str | None = None
    """From a project's list. A copy in the cache may be older, until it is fetched again."""


class Recording(_Frozen):
    """One run of one subject."""

    name: str
    """It is unique in its dataset, safe as a file name, and independent of other recordings."""
    subject: str
    run: str
    source: str
    files: tuple[File, ...]
    """The file to open, and then the files that belong with it."""
    session: str = ""
    task: str = ""
    bads: tuple[str, ...] = ()
    """The bad channels from a sample sheet, and from the config's lists by subject."""
    target: str | None = None
    """The event that this subject attended to, if the source knows it."""
    meanings: dict[str, tuple[str, ...]] = {}
    """The event codes behind each word that the source defines, such as ``left_fist``."""
    project: str | None = None
    """PhysioNet's or OpenNeuro's ``name/version``."""
    member: str | None = None
    """The file to open inside a zip archive."""
    simulation: Simulation | None = None
    trial_filters: dict[str, TrialFilter] = {}
    """By name: the recording's conditions that have `where` or `followed_by`."""

    @property
    def is_local(self) -> bool:
        return self.source in ("files", "bids")

    def meaning_of(self, name: str) -> str | None:
        """Return the key of `meanings` that `name` spells, or None."""
        word = name.strip().lower().replace(" ", "_")
        return word if word in self.meanings else None

    def adapt_settings(self, settings: Preprocessing) -> Preprocessing:
        """Add this recording's bad channels and event meanings to its dataset's settings."""
        new_names: dict[str, str] = {}
        for name in settings.wanted_events:
            meaning = self.meaning_of(name)
            if meaning is not None:
                new_names |= dict.fromkeys(self.meanings[meaning], name)
        events = settings.events
        if new_names:
            events = events.model_copy(update={"rename": new_names | (events.rename or {})})
        dataset_bads = settings.bads if isinstance(settings.bads, tuple) else ()
        bads = tuple(dict.fromkeys(dataset_bads + self.bads)) or None
        return settings.model_copy(update={"bads": bads, "events": events})

    def identity(self) -> dict[str, Any]:
        """Return all that decides the recording's content, and nothing about where it is kept."""
        if self.simulation:
            settings = self.simulation.model_dump(mode="json")
            return {"simulation": settings, "path": self.files[0].location}
        if self.project:
            known = {
                file.location: file.listed_sha256 or file.size or "listed" for file in self.files
            }
            return {"project": self.project, "files": known}
        files = {_file_name(file): file.sha256 for file in self.files}
        return {"files": files, "member": self.member}


def _file_name(file: File) -> str:
    """Return the last part of the path. A URL's query is left out, as it may hold a token."""
    is_url = "://" in file.location
    return PurePath(urlsplit(file.location).path if is_url else file.location).name


class LocalFiles(_Frozen):
    """A recording's files on this machine."""

    main: Path
    sidecars: tuple[Path, ...] = ()
    """The data and marker files that a header names, and the `tables`."""
    tables: dict[Role, Path] = {}
    checksums: dict[str, str] = {}
    """The SHA-256 of each file, by its name."""
    notes: tuple[str, ...] = ()


class Survey(_Frozen):
    """What a recording's headers and events say, under a dataset's settings."""

    error: str | None = None
    """The error that would stop the recording's preprocessing. The other fields are then empty."""
    channels: tuple[str, ...] = ()
    n_read: int = 0
    """The number of channels that are read, including those that only a reference needs."""
    sfreq: float = 0
    """The file's sampling rate, before resampling."""
    duration: float = 0
    n_times: int = 0
    """The number of samples in an epoch, after resampling."""
    epochs: dict[str, int] = {}
    """The number of epochs by event. Rejection and gaps in the signal may still lower it."""
    exclusions: tuple[Exclusion, ...] = ()
    """Those of the `epochs` that `where` or `followed_by` keeps out of a condition."""
    absent_in_trials: dict[str, tuple[str, ...]] = {}
    """By condition with trials here: the values and following events that it names in vain."""
    events: dict[str, int] = {}
    absent: tuple[str, ...] = ()
    """The names under `epochs.events` that the recording lacks."""
    is_epoched: bool = False
    setup: Setup | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """The messages of those notes that are warnings."""
