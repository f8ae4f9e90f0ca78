"""Listing the recordings of the key `files`: paths, folders and patterns with wildcards."""

import glob
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted
from hhtcore.recordings.formats.bids import NON_RAW_FOLDERS
from hhtcore.recordings.formats.placeholders import fetching_hint
from hhtcore.recordings.formats.sidecars import Folders
from hhtcore.recordings.formats.suffixes import (
    FOLDER_FORMATS,
    format_advice,
    format_of,
    is_archive,
    looks_like_a_recording,
    may_hold_samples,
    stem_of,
)
from hhtcore.recordings.sources.labels import ListedRecording, with_distinct_labels, with_labels
from hhtcore.recordings.sources.local import LocalSource, describe_bases, file_exists


class _Matches(NamedTuple):
    """The files that one pattern matches."""

    written_paths: dict[Path, str]
    """By absolute path: the path as the user would write it."""
    top_folder: Path | None
    """The folder before the first wildcard. None if the pattern is simply the path of a file."""


def _top_folder(pattern: str, base: Path) -> PurePosixPath:
    """Return the deepest folder of the pattern that has no wildcard."""
    if os.path.isdir(base / pattern):
        return PurePosixPath(pattern)
    folders = PurePosixPath(pattern).parents
    return next(folder for folder in folders if not re.search(r"[*?[]", str(folder)))


def _glob_recordings(pattern: str, base: Path, with_numeric: bool) -> list[str]:
    """Return the matches that may be recordings. A folder matches everything below it."""
    if os.path.isdir(base / pattern):
        pattern = f"{glob.escape(pattern)}/**/*"
    stem, pattern_suffix = os.path.splitext(pattern)
    if re.fullmatch(r"\.[A-Za-z]+", pattern_suffix):
        in_any_case = "".join(f"[{char.lower()}{char.upper()}]" for char in pattern_suffix[1:])
        pattern = f"{stem}.{in_any_case}"
    names, archives = [], []
    for name in glob.glob(pattern, root_dir=base, recursive=True):
        suffix = format_of(Path(name))
        is_inside_recording = any(format_of(up) in FOLDER_FORMATS for up in Path(name).parents)
        should_be_folder = suffix in FOLDER_FORMATS
        if is_inside_recording or should_be_folder != (base / name).is_dir():
            continue
        # A MATLAB file may hold anything, so it counts only if the pattern asks for that ending.
        is_requested_mat = suffix == ".mat" and pattern_suffix.lower() == ".mat"
        # Nor can a file be told by its first bytes before it is fetched.
        is_requested_placeholder = suffix == pattern_suffix.lower() and fetching_hint(base / name)
        is_requested = is_requested_mat or is_requested_placeholder
        is_numeric = with_numeric and may_hold_samples(Path(name))
        if looks_like_a_recording(base / name) or is_requested or is_numeric:
            names.append(name)
        elif with_numeric and is_archive(Path(name)):
            archives.append(name)
    # Beside other recordings, an archive or an XDF file is most likely what they were made from.
    without_xdf = [name for name in names if format_of(Path(name)) != ".xdf"]
    return without_xdf or names or archives


def _is_bids_root(folder: Path, folders: Folders) -> bool:
    names = folders[folder].by_lower_name
    return "dataset_description.json" in names or any(name.startswith("sub-") for name in names)


def _is_in_non_raw_folder(path: Path, pattern: str, top_folder: Path, folders: Folders) -> bool:
    """Whether a file lies in a BIDS folder such as derivatives, which the pattern does not name."""
    for folder in path.parents:
        if folder == top_folder:
            break
        is_non_raw = folder.name in NON_RAW_FOLDERS and _is_bids_root(folder.parent, folders)
        if is_non_raw and folder.name not in PurePosixPath(pattern).parts:
            return True
    return False


def _advice(pattern: str, bases: Sequence[Path]) -> str:
    """Return advice for a pattern without matches. For a folder, its commonest ending decides."""
    endings: Counter[str] = Counter()
    for base in bases:
        if os.path.isdir(base / pattern):
            endings.update(path.suffix for path in (base / pattern).rglob("*.*"))
    if not endings:
        return format_advice(Path(pattern))
    commonest_ending, _ = endings.most_common(1)[0]
    return format_advice(Path(f"example{commonest_ending}"))


def _match(pattern: str, source: LocalSource) -> _Matches:
    """Match a pattern in the first base in which it matches anything."""
    for base in source.bases:
        # Brackets in the name of a file are no wildcard.
        if file_exists(base / pattern) or fetching_hint(base / pattern):
            source.used_bases.add(base)
            return _Matches({(base / pattern).absolute(): pattern}, top_folder=None)
        names = _glob_recordings(pattern, base, bool(source.dataset.numeric_files))
        if not names:
            continue
        source.used_bases.add(base)
        top_folder = (base / _top_folder(pattern, base)).absolute()
        all_files = {(base / name).absolute(): name for name in names}
        raw_files = {
            path: name
            for path, name in all_files.items()
            if not _is_in_non_raw_folder(path, pattern, top_folder, source.folders)
        }
        if n_skipped := len(all_files) - len(raw_files):
            source.notes.append(
                "Passed over in BIDS's derivatives/, sourcedata/ and the like: "
                f"{counted(n_skipped, 'file')}. Name such a folder to use it."
            )
        return _Matches(raw_files, top_folder)
    raise InputError(
        f"files: '{pattern}' matches no recording in {describe_bases(source.bases)}. "
        f"{'' if source.dataset.numeric_files else _advice(pattern, source.bases)}".strip()
    )


def _guess_subject(path: Path, top_folder: str) -> str:
    """Return the file's stem, behind the folders that a wildcard stood for.

    Such a folder may name the person, as in ``anna/rest``. It is left out if the stem repeats it.
    """
    stem = stem_of(path)
    folders = Path(os.path.relpath(path.parent, top_folder)).parts
    informative_folders = [name for name in folders if name.lower() not in stem.lower()]
    return "/".join([*informative_folders, stem])


def entries_from_globs(patterns: Sequence[str], source: LocalSource) -> list[ListedRecording]:
    written_paths: dict[Path, str] = {}
    named_in_full: list[Path] = []
    top_folders: list[str] = []
    for pattern in sorted(map(os.path.expanduser, patterns)):
        matches = _match(pattern, source)
        written_paths |= matches.written_paths
        if matches.top_folder is None:
            named_in_full.extend(matches.written_paths)
        else:
            top_folders.append(os.path.normpath(matches.top_folder))
    common_folder = os.path.commonpath(top_folders) if top_folders else ""

    named_entries, matched_entries = [], []
    for path in source.recordings_among(written_paths, named_in_full):
        if is_archive(path) and source.dataset.numeric_files:
            members = source.entries_in_archive(written_paths[path], path)
            named_entries += [with_labels(member, source.dataset.labels) for member in members]
            continue
        entry = with_labels(source.entry(written_paths[path], path), source.dataset.labels)
        if path in named_in_full:
            named_entries.append(entry)
        else:
            subject = _guess_subject(path, common_folder)
            matched_entries.append(replace(entry, guessed={"subject": subject}))
    if not named_entries and not matched_entries:
        raise InputError(" ".join(["files: no match is a recording.", *source.notes]))
    return with_distinct_labels(named_entries) + matched_entries
