"""The sources `files` and `bids`: globs, sample sheets and BIDS folders."""

import functools
import glob
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path, PurePath, PurePosixPath

from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.recordings.formats import suffixes
from hhtcore.recordings.formats.bids import NOT_RAW, is_bids_recording
from hhtcore.recordings.formats.headers import read_edf_header, read_fif_outline
from hhtcore.recordings.formats.sheets import check_filled, read_sheet
from hhtcore.recordings.formats.sidecars import (
    Folders,
    Role,
    is_hypnogram,
    named_inside,
    parts_on_disk,
    tables_of,
)
from hhtcore.recordings.formats.suffixes import format_of, stem_of
from hhtcore.recordings.recording import File, Locations
from hhtcore.recordings.settings import RecordingSettings
from hhtcore.recordings.sources.checksums import remembered, remembered_sha256
from hhtcore.recordings.sources.labels import (
    LABEL_COLUMNS,
    ListedRecording,
    labels_of_row,
    told_apart,
    with_labels,
)

_COLUMNS = {
    "file": ("path", "filename", "filepath"),
    **LABEL_COLUMNS,
    "events": ("events_file", "hypnogram"),
    "bads": ("bad_channels",),
}


def _first_match(written: str, bases: Sequence[Path]) -> tuple[Path, Path] | None:
    """The base and the file, which is also found by a path typed on Windows or macOS."""
    slashed = written.replace("\\", "/")
    spellings = [written, *(unicodedata.normalize(form, slashed) for form in ("NFC", "NFD"))]
    for base in bases:
        for spelling in spellings:
            path = base / os.path.expanduser(spelling)
            if os.path.exists(path) and suffixes.exists(path):
                return base, path.absolute()
    return None


def locate(written: str, bases: Sequence[Path], where: str) -> Path:
    """Find a file that the user named."""
    if match := _first_match(written, bases):
        return match[1]
    raise InputError(f"{where}: there is no file '{written}' in {' or '.join(map(str, bases))}.")


def bases_with(files: Iterable[str | None], bases: Sequence[Path]) -> set[Path]:
    """The bases in which `locate` finds these files."""
    return {match[0] for file in files if file and (match := _first_match(file, bases))}


def _has_wildcard(text: str) -> bool:
    return bool(re.search(r"[*?[]", text))


def _fixed_folder(pattern: str, base: Path) -> PurePosixPath:
    """The folder that all matches lie under."""
    if os.path.isdir(base / pattern):
        return PurePosixPath(pattern)
    folders = PurePosixPath(pattern).parents
    return next(folder for folder in folders if not _has_wildcard(str(folder)))


def _matches(pattern: str, base: Path) -> list[str]:
    if os.path.isdir(base / pattern):
        pattern = f"{glob.escape(pattern)}/**/*"
    stem, suffix = os.path.splitext(pattern)
    if re.fullmatch(r"\.[A-Za-z]+", suffix):
        pattern = stem + "." + "".join(f"[{c.lower()}{c.upper()}]" for c in suffix[1:])
    names = []
    for name in glob.glob(pattern, root_dir=base, recursive=True):
        kind = format_of(Path(name))
        is_inside = any(format_of(f) in suffixes.FOLDER_FORMATS for f in Path(name).parents)
        if is_inside or (kind in suffixes.FOLDER_FORMATS) != (base / name).is_dir():
            continue
        if suffixes.looks_like_a_recording(base / name) or kind == suffix.lower() == ".mat":
            names.append(name)
    return names


def _subject_below(folder: str, path: Path) -> str:
    """The stem, behind those of its folders below `folder` that it does not repeat."""
    stem = stem_of(path)
    between = Path(os.path.relpath(path.parent, folder)).parts
    return "/".join([*(name for name in between if name.lower() not in stem.lower()), stem])


class LocalSource:
    """One dataset's recordings on this machine."""

    def __init__(self, dataset: RecordingSettings, locations: Locations, notes: list[str]) -> None:
        self._dataset = dataset
        self._locations = locations
        self._notes = notes
        self.used_bases: set[Path] = set()
        """Those in which recordings, or their tables of events, were found."""
        self._folders = Folders()
        self._parts = functools.cache(self._find_parts)

    def _named_inside(self, path: Path) -> str:
        try:
            return remembered(path, self._locations.cache / "parts", named_inside)
        except InputError:  # preprocessing reports the cause, for this recording alone
            return ""

    def _find_parts(self, main: Path) -> list[Path]:
        return parts_on_disk(main, self._folders, self._named_inside)

    def _files(self, main: Path, events: Path | None) -> tuple[File, ...]:
        pattern = None if events else self._dataset.events.file
        tables = {role: path for path, role in tables_of(main, self._folders, pattern).items()}
        if events:
            tables["events"] = events
        roles: list[tuple[Role, PurePath]] = [("part", p) for p in [main, *self._parts(main)]]
        cache = self._locations.cache
        return tuple(
            File(location=str(path), sha256=remembered_sha256(Path(path), cache), role=role)
            for role, path in [*roles, *tables.items()]
        )

    def _entry(self, written: str, main: Path, events: Path | None = None) -> ListedRecording:
        return ListedRecording(PurePosixPath(written), functools.partial(self._files, main, events))

    def _is_derived(self, path: Path, pattern: str, fixed: Path) -> bool:
        """Whether it lies in a BIDS dataset's other folders, which the pattern does not name."""
        for folder in path.parents:
            if folder == fixed:
                break
            if folder.name in NOT_RAW and folder.name not in PurePosixPath(pattern).parts:
                names = self._folders[folder.parent].by_lower
                if any(n.startswith("sub-") or n == "dataset_description.json" for n in names):
                    return True
        return False

    def _why_no_recording(self, path: Path, converted: set[Path]) -> str | None:
        kind = format_of(path)
        if re.fullmatch(r"sub-.*_(physio|stim)", stem_of(path)):
            return "being no EEG in BIDS"
        if kind not in suffixes.EXCHANGE_FORMATS:
            is_converted = path.with_name(stem_of(path)) in converted
            return "having a converted copy" if is_converted else None
        if not os.access(path, os.R_OK):
            return None
        if kind.startswith(".fif"):
            content = remembered(
                path, self._locations.cache / "contents", lambda p: read_fif_outline(p).content
            )
            return "holding no recording" if content == "other" else None
        try:
            is_empty = kind == ".edf" and not read_edf_header(path).rates
        except InputError:  # preprocessing reports the cause, for this recording alone
            return None
        return "holding only annotations" if is_empty else None

    def _recordings_among(self, paths: Iterable[Path], in_full: Sequence[Path] = ()) -> list[Path]:
        """Without those that are part of another, or no recording. Those named `in_full` stay."""
        paths = list(paths)
        parts = {part for path in paths for part in self._parts(path)}
        converted = {
            path.with_name(stem_of(path))
            for path in paths
            if format_of(path) in suffixes.EXCHANGE_FORMATS and not is_hypnogram(path)
        }
        kept = []
        passed_over: dict[str, list[str]] = {}
        for path in (path for path in paths if path not in parts):
            cause = None if path in in_full else self._why_no_recording(path, converted)
            if cause is None:
                kept.append(path)
            elif not is_hypnogram(path):
                passed_over.setdefault(cause, []).append(path.name)
        for cause, names in passed_over.items():
            self._notes.append(f"Passed over for {cause}: {listed(sorted(names), 3)}.")
        return kept

    def _found(self, pattern: str) -> tuple[dict[Path, str], Path | None]:
        """Each match with its path as written, and the fixed folder; None for a single file."""
        for base in self._locations.bases:
            if os.path.exists(base / pattern) and suffixes.exists(base / pattern):
                self.used_bases.add(base)
                return {(base / pattern).absolute(): pattern}, None  # brackets are then no pattern
            if names := _matches(pattern, base):
                self.used_bases.add(base)
                fixed = (base / _fixed_folder(pattern, base)).absolute()
                found = {(base / name).absolute(): name for name in names}
                raw = {p: n for p, n in found.items() if not self._is_derived(p, pattern, fixed)}
                if len(raw) < len(found):
                    self._notes.append(
                        f"Passed over in BIDS's derivatives/, sourcedata/ and the like: "
                        f"{counted(len(found) - len(raw), 'file')}. Name such a folder to use it."
                    )
                return raw, fixed
        raise InputError(
            f"files: '{pattern}' matches no recording in "
            f"{' or '.join(map(str, self._locations.bases))}. {self._advice(pattern)}"
        )

    def _advice(self, pattern: str) -> str:
        """A folder of tables gets the advice for tables."""
        folders = [
            base / pattern for base in self._locations.bases if os.path.isdir(base / pattern)
        ]
        endings = Counter(path.suffix for folder in folders for path in folder.rglob("*.*"))
        return suffixes.what_is_read(
            Path(f"any{endings.most_common(1)[0][0]}" if endings else pattern)
        )

    def from_globs(self, patterns: Sequence[str]) -> list[ListedRecording]:
        """A file's subject has the folders that a wildcard stood for, as they may be its name."""
        written: dict[Path, str] = {}
        single: list[Path] = []
        fixed: list[Path] = []
        for pattern in sorted(map(os.path.expanduser, patterns)):
            found, folder = self._found(pattern)
            written |= found
            single += found if folder is None else []
            fixed += [Path(os.path.normpath(folder))] if folder else []
        top = os.path.commonpath(fixed) if fixed else ""
        listed_singly, matched = [], []
        for path in self._recordings_among(written, single):
            entry = with_labels(self._entry(written[path], path), self._dataset.labels)
            if path in single:
                listed_singly.append(entry)
            else:
                matched.append(replace(entry, guessed={"subject": _subject_below(top, path)}))
        if not listed_singly and not matched:
            raise InputError(" ".join(["files: no match is a recording.", *self._notes]))
        return told_apart(listed_singly) + matched

    def from_sheet(self, name: str) -> list[ListedRecording]:
        sheet = locate(name, self._locations.bases, "sheet")
        bases = list(dict.fromkeys([sheet.parent, *self._locations.bases]))
        entries: dict[Path, ListedRecording] = {}
        rows = read_sheet(sheet, _COLUMNS, 1, self._notes, loose=("session", "task", "bads"))
        for row in rows:
            written, table, bads = (row.cells[key] for key in ("file", "events", "bads"))
            if not written:
                raise InputError(f"{row.where}: the file is missing.")
            main = locate(written, bases, row.where)
            if main in entries:
                raise InputError(f"{row.where}: '{written}' is listed twice.")
            events = locate(table, bases, row.where) if table.lower() not in ("", "n/a") else None
            if events and events.suffix.lower() not in (".tsv", ".csv", ".txt", ".edf"):
                raise InputError(f"{row.where}: events must be a .tsv, .csv, .txt or .edf file.")
            # What lies beside the sheet is found from the sheet's own place.
            self.used_bases |= bases_with([written, table], bases) - {sheet.parent}
            entry = self._entry(
                unicodedata.normalize("NFC", written.replace("\\", "/")), main, events
            )
            entry = replace(entry, given=labels_of_row(row), bads=_channel_list(bads))
            entries[main] = with_labels(entry, self._dataset.labels)
        check_filled(rows, "subject")
        if not entries:
            raise InputError(f"{sheet}: lists no recordings.")
        return told_apart(list(entries.values()))

    def from_bids(self, name: str) -> list[ListedRecording]:
        bases = self._locations.bases
        roots = [(base / os.path.expanduser(name)).absolute() for base in bases]
        root = next((root for root in roots if os.path.isdir(root)), None)
        if root is None:
            raise InputError(
                f"root: there is no folder '{name}' in {' or '.join(map(str, bases))}."
            )
        self.used_bases.add(bases[roots.index(root)])
        found = [*root.glob("sub-*/eeg/sub-*"), *root.glob("sub-*/ses-*/eeg/sub-*")]
        paths = self._recordings_among(p for p in found if is_bids_recording(p.relative_to(root)))
        if not paths:
            raise InputError(
                f"root: {root} holds no recording like sub-01/eeg/sub-01_task-rest_eeg.edf. Name "
                "the folder that holds the subjects, or use the source `files`."
            )
        entries = (self._entry(path.relative_to(root).as_posix(), path) for path in paths)
        return [with_labels(entry, self._dataset.labels) for entry in entries]


def _channel_list(cell: str) -> tuple[str, ...]:
    """``T7, Fp1``, ``T7;Fp1``, ``T7 Fp1`` or ``['T7', 'Fp1']``."""
    text = re.sub(r"[][\"']", "", cell)
    if text.strip().lower() in ("n/a", "na", "none", "-"):
        return ()
    has_separator = re.search(r"[,;|]", text) or text.upper().startswith("EEG ")
    names = re.split(r"[,;|]", text) if has_separator else text.split()
    return tuple(name.strip() for name in names if name.strip())
