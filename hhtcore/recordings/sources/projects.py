"""What PhysioNet and OpenNeuro have in common: a project is known by the list of its files."""

import functools
import hashlib
from collections.abc import Iterable, Mapping
from pathlib import PurePosixPath

from hhtcore.core.secrets import without_secrets
from hhtcore.recordings.formats.sidecars import Folders, Role, files_with_roles, parts_by_name
from hhtcore.recordings.recording import File
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.labels import ListedRecording, with_labels


def mirror_tag(mirror: str | None) -> str:
    """Return a short text that stands for the mirror in the name of a cached list of files.

    Each mirror has a list of its own, so that a partial mirror never hides files of the project.
    """
    return hashlib.sha256(without_secrets(mirror or "").encode()).hexdigest()[:8]


def project_entries(
    chosen_paths: Iterable[str],
    sizes: Mapping[str, int | None],
    dataset: RecordingSettings,
    checksums: Mapping[str, str] | None = None,
) -> list[ListedRecording]:
    """Make the entries of the chosen recordings. `sizes` has every file of the project, by path.

    Give `checksums` only if every mirror lists them, as a change of mirror must repeat no job.
    """
    folders = Folders(PurePosixPath(path) for path in sizes)

    def listed_file(path: str, role: Role) -> File:
        checksum = checksums[path] if checksums else None
        return File(location=path, role=role, size=sizes[path], listed_sha256=checksum)

    def find_files(main_file: PurePosixPath) -> tuple[File, ...]:
        others = files_with_roles(main_file, folders, dataset.events.file)
        sidecars = (listed_file(str(path), role) for path, role in others.items())
        return listed_file(str(main_file), "part"), *sidecars

    paths = sorted(PurePosixPath(path) for path in chosen_paths)
    parts = {part for path in paths for part in parts_by_name(path, folders)}
    return [
        with_labels(ListedRecording(path, functools.partial(find_files, path)), dataset.labels)
        for path in paths
        if path not in parts
    ]
