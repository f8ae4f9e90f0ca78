"""Finding the files that are read together with a recording.

A *part* holds samples or markers, as the `.eeg` and `.vmrk` of a `.vhdr` do. A *table* describes
the recording, as `events.tsv` does. Most functions need only names, so they also work on the list
of files of a remote source.
"""

import fnmatch
import glob
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePath, PureWindowsPath
from typing import Literal

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.bids import entities_of, inheritance_folders
from hhtcore.recordings.formats.headers import read_brainvision_header, read_fif_outline
from hhtcore.recordings.formats.read_errors import unreadable_file_error
from hhtcore.recordings.formats.suffixes import FIF_FORMATS, FORMATS, format_of, stem_of

Role = Literal[
    "part", "events", "channels", "electrodes", "coordsystem", "eeg_json", "inherited_eeg_json"
]

_TABLE_ENDINGS: dict[Role, str] = {
    "events": "events.tsv",
    "channels": "channels.tsv",
    "electrodes": "electrodes.tsv",
    "coordsystem": "coordsystem.json",
    "eeg_json": "eeg.json",
}
_HYPNOGRAM = re.compile(r"(.+)[-_ ](?:hypnogram|sleepscoring)\.edf")


def is_hypnogram(path: PurePath) -> bool:
    return bool(_HYPNOGRAM.fullmatch(path.name.lower()))


class _Folder:
    """The names in one folder, indexed so that looking up thousands of recordings stays fast."""

    def __init__(self, names: Iterable[str]) -> None:
        self.by_lower_name = {name.lower(): name for name in sorted(names, reverse=True)}
        self.has_fdt = any(name.endswith(".fdt") for name in self.by_lower_name)
        self.tables: dict[tuple[Role, str], list[str]] = defaultdict(list)
        """The names of tables, by role and subject."""
        self.hypnograms: dict[str, list[str]] = defaultdict(list)
        """The names of hypnograms, by their night without its last letter (Sleep-EDF's scorer)."""
        for lower_name, name in self.by_lower_name.items():
            for role, ending in _TABLE_ENDINGS.items():
                if lower_name == ending or lower_name.endswith(f"_{ending}"):
                    subject = entities_of(PurePath(lower_name)).get("sub", "")
                    self.tables[role, subject].append(name)
            if match := _HYPNOGRAM.fullmatch(lower_name):
                night = match[1]
                self.hypnograms[night[:-1]].append(name)


class Folders:
    """The contents of folders, each listed only once.

    They are the folders of this machine or, if `paths` are given, the folders of those paths.
    """

    def __init__(self, paths: Iterable[PurePath] | None = None) -> None:
        self._is_on_disk = paths is None
        self._names_by_folder: dict[PurePath, list[str]] = defaultdict(list)
        for path in paths or ():
            self._names_by_folder[path.parent].append(path.name)
        self._indexed: dict[PurePath, _Folder] = {}

    def _names_in(self, folder: PurePath) -> list[str]:
        if not self._is_on_disk:
            return self._names_by_folder[folder]
        return os.listdir(folder) if os.access(folder, os.R_OK) else []

    def __getitem__(self, folder: PurePath) -> _Folder:
        if folder not in self._indexed:
            self._indexed[folder] = _Folder(self._names_in(folder))
        return self._indexed[folder]

    def beside(self, path: PurePath, names: Iterable[str]) -> list[PurePath]:
        """Return the files with these names in the folder of `path`, ignoring case."""
        present = self[path.parent].by_lower_name
        return [path.with_name(present[name.lower()]) for name in names if name.lower() in present]


def _table_applies(table_name: str, role: Role, recording_entities: dict[str, str]) -> bool:
    """Whether the recording has every entity of the table's name.

    The entity `space` is ignored, because only tables of positions have it.
    """
    for entity in table_name.lower().removesuffix(_TABLE_ENDINGS[role]).split("_")[:-1]:
        key, _, value = entity.partition("-")
        if key != "space" and recording_entities.get(key) != value:
            return False
    return True


def _specificity(table_name: str) -> int:
    """Count the entities of a table's name that select recordings."""
    n_entities = table_name.count("_")
    return n_entities - 1 if "space-" in table_name else n_entities


def _applicable_tables(path: PurePath, role: Role, folders: Folders) -> Iterator[PurePath]:
    """Follow BIDS's inheritance: the nearest tables come first, and of those the most specific."""
    stem = re.sub(r"_i?eeg$", "", stem_of(path), flags=re.IGNORECASE)
    yield from folders.beside(path, [f"{stem}_{_TABLE_ENDINGS[role]}"])
    entities = entities_of(PurePath(path.name.lower()))
    if "sub" not in entities:
        return
    for folder in inheritance_folders(path):
        tables = folders[folder].tables
        names = tables.get((role, entities["sub"]), []) + tables.get((role, ""), [])
        applicable = sorted(name for name in names if _table_applies(name, role, entities))
        yield from (folder / name for name in sorted(applicable, key=_specificity, reverse=True))


def _find_hypnogram(path: PurePath, folders: Folders) -> PurePath | None:
    stem = stem_of(path).lower()
    night = re.sub(r"[-_ ]psg$", "", stem)
    candidates = folders[path.parent].hypnograms.get(night[:-1], [])
    names = [name for name in candidates if name.lower().startswith(night)]
    is_psg = night != stem
    if not names and is_psg and night.endswith("0"):
        # Sleep-EDF pairs SC4001E0-PSG with SC4001EC-Hypnogram, where C names the scorer.
        names = [name for name in candidates if name[len(night) - 1].isalpha()]
    return path.with_name(names[0]) if len(names) == 1 else None


def _find_by_pattern(path: PurePath, pattern: str, folders: Folders) -> PurePath:
    """Find the one file that the config's `events.file` names for this recording."""
    wanted = PurePath(pattern.replace("{stem}", glob.escape(stem_of(path))))
    folder = type(path)(os.path.normpath(path.parent / wanted.parent))
    present = folders[folder].by_lower_name
    names = fnmatch.filter(present.keys() - {path.name.lower()}, wanted.name.lower())
    if len(names) != 1:
        raise InputError(
            f"events.file: '{pattern}' must match one file beside {path}, and matches {len(names)}."
        )
    return folder / present[names[0]]


def tables_of(
    path: PurePath, folders: Folders, events_pattern: str | None = None
) -> dict[PurePath, Role]:
    """Find the tables that describe a recording. `events_pattern` is the key `events.file`."""
    tables = {role: next(_applicable_tables(path, role, folders), None) for role in _TABLE_ENDINGS}
    # A table replaces those above it, but a JSON file adds to them.
    json_files = list(dict.fromkeys(_applicable_tables(path, "eeg_json", folders)))
    if len(json_files) > 1:
        tables["inherited_eeg_json"] = json_files[-1]
    if events_pattern:
        tables["events"] = _find_by_pattern(path, events_pattern, folders)
    elif not tables["events"]:
        tables["events"] = _find_hypnogram(path, folders)
    if not tables["electrodes"]:
        del tables["coordsystem"]
    return {table: role for role, table in tables.items() if table}


def _fif_part_name(path: PurePath, number: int) -> str:
    """Return the name that MNE or BIDS gives a later part of a split FIF file, counted from 1."""
    stem = stem_of(path)
    if "_split-01" in stem:
        return path.name.replace("_split-01", f"_split-{number + 1:02}")
    return f"{stem}-{number}{path.name[len(stem) :]}"


def parts_by_name(path: PurePath, folders: Folders) -> list[PurePath]:
    """Find a recording's other parts, as far as their names can tell."""
    suffix = format_of(path)
    if suffix is None:
        return []
    parts = folders.beside(path, [stem_of(path) + ending for ending in FORMATS[suffix].parts])
    if suffix in FIF_FORMATS:
        while next_part := folders.beside(path, [_fif_part_name(path, len(parts) + 1)]):
            parts += next_part
    return parts


def _eeglab_data_name(path: Path) -> str:
    import pymatreader  # It is slow to import.

    try:
        content = pymatreader.read_mat(path, variable_names=["EEG", "data"])
        data = content.get("EEG", content).get("data")
    except Exception as error:
        raise unreadable_file_error(path, error) from error
    return PureWindowsPath(data).name if isinstance(data, str) else ""


def stated_part_name(path: Path) -> str:
    """Read the name of the data file from an EEGLAB or Persyst file, or of the next part from FIF.

    The name is empty if the file states none.
    """
    if format_of(path) == ".set":
        return _eeglab_data_name(path)
    if format_of(path) == ".lay":
        match = re.search(r"^file *=(.*)", path.read_text("latin-1"), re.IGNORECASE | re.MULTILINE)
        return PureWindowsPath(match[1].strip()).name if match else ""
    return read_fif_outline(path).next_part


def _later_fif_parts(
    path: Path, folders: Folders, read_part_name: Callable[[Path], str]
) -> list[Path]:
    parts = [path]
    while True:
        next_part = folders.beside(path, [read_part_name(parts[-1])])
        if not next_part or next_part[0] in parts:
            return parts[1:]
        parts.append(Path(next_part[0]))


def parts_on_disk(
    path: Path, folders: Folders, read_part_name: Callable[[Path], str] = stated_part_name
) -> list[Path]:
    """Find a recording's other parts on this machine. The names in its header come first."""
    suffix = format_of(path)
    if suffix is None or not (path.is_file() and os.access(path, os.R_OK)):
        return []
    if suffix in (".vhdr", ".ahdr"):
        header = read_brainvision_header(path)
        files = [header.find_file("datafile"), header.find_file("markerfile")]
        return [file for file in files if file]
    if suffix in FIF_FORMATS:
        return _later_fif_parts(path, folders, read_part_name)
    parts = []
    # An EEGLAB file is slow to read, so it is asked only if its folder has a data file at all.
    if suffix == ".lay" or (suffix == ".set" and folders[path.parent].has_fdt):
        parts = folders.beside(path, [read_part_name(path)])
    return [Path(part) for part in parts or parts_by_name(path, folders)]


def files_with_roles(
    path: PurePath, folders: Folders, events_pattern: str | None = None
) -> dict[PurePath, Role]:
    """Find a recording's other parts and then its tables, by their names alone."""
    roles: dict[PurePath, Role] = dict.fromkeys(parts_by_name(path, folders), "part")
    return roles | tables_of(path, folders, events_pattern)
