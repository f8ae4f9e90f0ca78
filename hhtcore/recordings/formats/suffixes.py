"""The supported formats, and how their files are recognised without importing MNE."""

import re
from pathlib import Path, PurePath
from typing import NamedTuple


class FileFormat(NamedTuple):
    title: str
    parts: tuple[str, ...] = ()
    """The endings of the other files of a recording, which have the same folder and stem."""


FORMATS = {
    ".edf": FileFormat("EDF"),
    ".bdf": FileFormat("BDF"),
    ".vhdr": FileFormat("BrainVision", (".eeg", ".dat", ".vmrk")),
    ".fif": FileFormat("FIF"),
    ".fif.gz": FileFormat("FIF"),
    ".set": FileFormat("EEGLAB", (".fdt",)),
    ".ahdr": FileFormat("BrainVision", (".eeg", ".amrk")),
    ".gdf": FileFormat("GDF"),
    ".cnt": FileFormat("Neuroscan or ANT Neuro", (".evt", ".seg")),
    ".mff": FileFormat("EGI"),
    ".raw": FileFormat("EGI"),
    ".eeg": FileFormat("Nihon Kohden", (".21e", ".pnt", ".log")),
    ".data": FileFormat("Nicolet", (".head",)),
    ".lay": FileFormat("Persyst", (".dat",)),
    ".cdt": FileFormat("Curry", (".cdt.dpa", ".cdt.dpo", ".cdt.cef", ".cdt.ceo")),
    ".dat": FileFormat("Curry or BCI2000", (".dap", ".rs3", ".cef", ".ceo")),
    ".nxe": FileFormat("eXimia"),
    ".nedf": FileFormat("Neuroelectrics"),
    ".mat": FileFormat("FieldTrip"),
    ".mefd": FileFormat("MEF"),
    ".ns3": FileFormat("Blackrock"),
    ".ds": FileFormat("CTF"),
    ".con": FileFormat("KIT"),
    ".sqd": FileFormat("KIT"),
    ".xdf": FileFormat("XDF"),
}
EXCHANGE_FORMATS = (".edf", ".bdf", ".vhdr", ".fif", ".fif.gz", ".set")
"""The formats into which people convert the files of an amplifier."""
FIF_FORMATS = (".fif", ".fif.gz")
FOLDER_FORMATS = (".mff", ".mefd", ".ds")
"""The formats in which a recording is a folder."""
_AMBIGUOUS_SUFFIXES = (".eeg", ".dat", ".data", ".raw", ".mat")
"""Many files with these endings are not recordings, or are only a part of a recording."""

BCI2000_SIGNATURES = (b"BCI2000", b"HeaderLen")
_NIHON_KOHDEN_SIGNATURES = (b"EEG-1", b"EEG-2", b"QI-403", b"DAE-2100")
_EGI_VERSIONS = range(2, 8)

NUMERIC_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".npy", ".mat")
"""The files that the key `numeric_files` reads."""
_NOT_SAMPLES = re.compile(
    r"(readme|licen[cs]e|changes|sha\d+sums|md5sums)\b.*|participants"
    r"|(.*_)?(events|channels|electrodes|scans|sessions)",
    re.IGNORECASE,
)
"""The stems of the texts and tables that lie beside recordings."""
HOW_TO_READ_NUMBERS = """A table of numbers does not state its sampling rate. Give it with \
--sfreq, or add these lines to the dataset in the config, with your rate in Hz:
    numeric_files:
      sfreq: 250"""


def format_of(path: PurePath) -> str | None:
    """Return the key of `FORMATS` that the name ends with, ignoring case."""
    name = path.name.lower()
    return next((suffix for suffix in FORMATS if name.endswith(suffix)), None)


def stem_of(path: PurePath) -> str:
    """Return the name without its ending, which may have two parts as `.fif.gz` has."""
    ending = format_of(path) or path.suffix
    return path.name[: len(path.name) - len(ending)]


def has_recording_suffix(path: PurePath) -> bool:
    """Whether the ending alone shows that the file is a recording."""
    return format_of(path) not in (None, *_AMBIGUOUS_SUFFIXES)


def has_numeric_suffix(path: PurePath) -> bool:
    return path.suffix.lower() in NUMERIC_SUFFIXES


def may_hold_samples(path: PurePath) -> bool:
    """Whether `numeric_files` takes a file that the user did not name in full."""
    return has_numeric_suffix(path) and not _NOT_SAMPLES.fullmatch(path.stem)


def is_archive(path: PurePath) -> bool:
    return path.suffix.lower() == ".zip"


def is_file_or_recording_folder(path: Path) -> bool:
    return path.is_file() or (format_of(path) in FOLDER_FORMATS and path.is_dir())


def first_bytes_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(32)


def looks_like_a_recording(path: Path) -> bool:
    """Judge by the ending or, if that is ambiguous, by the first bytes or a header file."""
    suffix = format_of(path)
    if suffix not in _AMBIGUOUS_SUFFIXES:
        return suffix is not None
    if not path.is_file():
        return False
    first_bytes = first_bytes_of(path)
    if suffix == ".eeg":
        return first_bytes.startswith(_NIHON_KOHDEN_SIGNATURES)
    if suffix == ".raw":
        return int.from_bytes(first_bytes[:4]) in _EGI_VERSIONS
    if suffix == ".dat":
        return first_bytes.startswith(BCI2000_SIGNATURES) or path.with_suffix(".dap").exists()
    return suffix == ".data" and path.with_suffix(".head").exists()


def format_advice(path: PurePath) -> str:
    """Return advice for a file or a pattern whose ending is not that of a recording."""
    if path.suffix.lower() in NUMERIC_SUFFIXES:
        return HOW_TO_READ_NUMBERS
    if path.suffix.lower() in (".xlsx", ".xls"):
        return f"Save the sheet as CSV. {HOW_TO_READ_NUMBERS}"
    if path.suffix.lower() == ".zip":
        return f"Unpack the archive, unless it holds tables of numbers. {HOW_TO_READ_NUMBERS}"
    if path.suffix.lower() == ".rec":
        return "If it is EDF, rename it to end in .edf."
    return f"Files with these endings are read: {', '.join(FORMATS)}."
