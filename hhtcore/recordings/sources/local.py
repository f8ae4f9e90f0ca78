"""Finding the user's files on this machine, for globs, sample sheets and BIDS folders alike."""

import functools
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.recordings.formats.headers import read_edf_header, read_fif_outline
from hhtcore.recordings.formats.placeholders import fetching_hint
from hhtcore.recordings.formats.sidecars import (
    Folders,
    Role,
    is_hypnogram,
    parts_on_disk,
    stated_part_name,
    tables_of,
)
from hhtcore.recordings.formats.suffixes import (
    EXCHANGE_FORMATS,
    FIF_FORMATS,
    format_of,
    is_file_or_recording_folder,
    stem_of,
)
from hhtcore.recordings.recording import File, Locations
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.archives import matching_members
from hhtcore.recordings.sources.labels import ListedRecording
from hhtcore.recordings.sources.memos import memoized, memoized_sha256


class _Located(NamedTuple):
    base: Path
    path: Path


def file_exists(path: Path) -> bool:
    """Whether a path that the user wrote is a file, or a recording in the form of a folder."""
    # Unlike the methods of Path, os.path.exists does not raise for a name that is too long.
    return os.path.exists(path) and is_file_or_recording_folder(path)


def _search_bases(written_path: str, bases: Sequence[Path]) -> _Located | None:
    """Find a file in the first base that has it, even if its path was typed on Windows or macOS."""
    with_slashes = written_path.replace("\\", "/")
    spellings = [
        written_path,
        unicodedata.normalize("NFC", with_slashes),
        unicodedata.normalize("NFD", with_slashes),
    ]
    for base in bases:
        for spelling in spellings:
            path = base / os.path.expanduser(spelling)
            if file_exists(path) or fetching_hint(path):  # Reading a placeholder gives the hint.
                return _Located(base, path.absolute())
    return None


def describe_bases(bases: Sequence[Path]) -> str:
    return " or ".join(map(str, bases))


def locate(written_path: str, bases: Sequence[Path], where: str) -> Path:
    """Find a file that the user named. `where` is the key or the line that names it."""
    if located := _search_bases(written_path, bases):
        return located.path
    raise InputError(f"{where}: there is no file '{written_path}' in {describe_bases(bases)}.")


def bases_containing(written_paths: Iterable[str | None], bases: Sequence[Path]) -> set[Path]:
    """Return the bases in which `locate` finds these files."""
    used_bases = set()
    for written_path in written_paths:
        if written_path and (located := _search_bases(written_path, bases)):
            used_bases.add(located.base)
    return used_bases


def _fif_content(path: Path) -> str:
    return read_fif_outline(path).content


class LocalSource:
    """What is learnt about one dataset's files while its recordings are listed."""

    def __init__(self, dataset: RecordingSettings, locations: Locations, notes: list[str]) -> None:
        self.dataset = dataset
        self.bases = locations.bases
        self.notes = notes
        self.folders = Folders()
        self.used_bases: set[Path] = set()
        """The bases in which recordings, or their tables of events, were found."""
        self._cache = locations.cache
        self._parts_by_recording: dict[Path, list[Path]] = {}

    def entry(
        self, written_path: str, main_file: Path, events_table: Path | None = None
    ) -> ListedRecording:
        """Make the entry of one recording, as yet without labels."""
        find_files = functools.partial(self._find_files, main_file, events_table)
        return ListedRecording(PurePosixPath(written_path), find_files)

    def entries_in_archive(self, written_path: str, archive: Path) -> list[ListedRecording]:
        """Make an entry for each recording in a zip archive."""
        file = self._file(archive, "part")
        entries = []
        for member, size in matching_members(archive, "*", with_numeric=True).items():
            find_files = functools.partial(tuple, [file.model_copy(update={"size": size})])
            path = PurePosixPath(written_path, member)
            entries.append(ListedRecording(path, find_files, member=member))
        return entries

    def recordings_among(
        self, paths: Iterable[Path], named_in_full: Sequence[Path] = ()
    ) -> list[Path]:
        """Leave out the files that are part of another recording, or are no recording.

        A file that the user `named_in_full` is left out only if it is part of another.
        """
        paths = list(paths)
        parts = {part for path in paths for part in self._parts_of(path)}
        converted_stems = {
            path.with_name(stem_of(path))
            for path in paths
            if format_of(path) in EXCHANGE_FORMATS and not is_hypnogram(path)
        }
        recordings = []
        names_by_reason = defaultdict(list)
        for path in paths:
            if path in parts:
                continue
            reason = None if path in named_in_full else self._reason_to_skip(path, converted_stems)
            if reason is None:
                recordings.append(path)
            elif not is_hypnogram(path):
                names_by_reason[reason].append(path.name)
        for reason, names in names_by_reason.items():
            self.notes.append(f"Passed over for {reason}: {listed(sorted(names), 3)}.")
        return recordings

    def _reason_to_skip(self, path: Path, converted_stems: set[Path]) -> str | None:
        """Say why a file is no recording, in words that follow "Passed over for"."""
        suffix = format_of(path)
        if re.fullmatch(r"sub-.*_(physio|stim)", stem_of(path)):
            return "being no EEG in BIDS"
        if suffix not in EXCHANGE_FORMATS:
            is_converted = path.with_name(stem_of(path)) in converted_stems
            return "having a converted copy" if is_converted else None
        if not os.access(path, os.R_OK):
            return None
        if suffix in FIF_FORMATS:
            content = memoized(path, self._cache / "contents", _fif_content)
            return "holding no recording" if content == "other" else None
        try:
            has_no_signals = suffix == ".edf" and not read_edf_header(path).rates
        except InputError:  # Preprocessing reports the cause, and fails only this recording.
            return None
        return "holding only annotations" if has_no_signals else None

    def _read_part_name(self, path: Path) -> str:
        try:
            return memoized(path, self._cache / "parts", stated_part_name)
        except InputError:  # Preprocessing reports the cause, and fails only this recording.
            return ""

    def _parts_of(self, main_file: Path) -> list[Path]:
        if main_file not in self._parts_by_recording:
            parts = parts_on_disk(main_file, self.folders, self._read_part_name)
            self._parts_by_recording[main_file] = parts
        return self._parts_by_recording[main_file]

    def _find_files(self, main_file: Path, events_table: Path | None) -> tuple[File, ...]:
        """Return all the files of a recording, with their checksums."""
        events_pattern = None if events_table else self.dataset.events.file
        roles = tables_of(main_file, self.folders, events_pattern)
        tables = {role: path for path, role in roles.items()}
        if events_table:
            tables["events"] = events_table
        parts = [self._file(path, "part") for path in (main_file, *self._parts_of(main_file))]
        return (*parts, *(self._file(path, role) for role, path in tables.items()))

    def _file(self, path: PurePath, role: Role) -> File:
        return File(location=str(path), sha256=memoized_sha256(Path(path), self._cache), role=role)
