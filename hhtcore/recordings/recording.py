"""A recording before it is read: what it is, and where its files are."""

from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from pydantic import BaseModel, ConfigDict

from hhtcore.recordings.simulation.settings import Simulation


@dataclass(frozen=True)
class Locations:
    """Where files are looked for. None of it changes a recording's content."""

    bases: tuple[Path, ...]
    """Folders that relative paths are tried against, in order."""
    cache: Path
    mirror: str | None = None
    """An absolute folder or a URL that replaces the public sources."""


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class File(_Frozen):
    location: str
    """An absolute path (`files`), a URL (`urls`), or else a path below the source's base."""
    sha256: str | None = None
    """None if the source publishes it separately, or a local file cannot be read."""


class Recording(_Frozen):
    """One subject's run."""

    name: str
    """Unique in its dataset, safe as a file name, and independent of the other recordings."""
    subject: str
    run: str
    source: str
    files: tuple[File, ...]
    """The file to open, then those that belong with it."""
    target: str | None = None
    """The event that this subject attended to, where the source knows it."""
    project: str | None = None
    """PhysioNet's ``name/version``."""
    member: str | None = None
    """The file to open inside a zip archive."""
    simulation: Simulation | None = None

    def identity(self) -> dict[str, Any]:
        """Everything that decides the recording's content, and nothing about where it is kept."""
        if self.simulation:
            settings = self.simulation.model_dump(mode="json")
            return {"simulation": settings, "path": self.files[0].location}
        if self.project:
            return {"project": self.project, "path": self.files[0].location}
        files = {PurePath(file.location).name: file.sha256 for file in self.files}
        return {"files": files, "member": self.member}


class LocalFiles(_Frozen):
    """A recording's files on this machine."""

    main: Path
    sidecars: tuple[Path, ...] = ()
    """The data and markers behind a header, and a table of events."""
    checksums: dict[str, str] = {}
    """SHA-256 by file name."""
