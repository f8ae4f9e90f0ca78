"""Reading the headers of EDF, BrainVision and FIF files, without importing MNE."""

import gzip
import io
import os
import re
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePath, PureWindowsPath
from typing import Literal, NamedTuple

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.suffixes import format_of

_EDF_BLOCK = 256
"""An EDF header has so many bytes for the file, and then as many for each signal."""
# The fields of the signals, as (offset, width) in bytes per signal.
_EDF_LABEL = (0, 16)
_EDF_UNIT = (96, 8)
_EDF_PREFILTERING = (136, 80)
_EDF_SAMPLES_PER_RECORD = (216, 8)


@dataclass(frozen=True)
class EdfHeader:
    """The header of an EDF or BDF file. Annotation channels are left out."""

    units: tuple[str, ...]
    prefiltering: tuple[str, ...]
    rates: tuple[float, ...]
    record_seconds: float
    n_listed: int
    """The number of data records that the header lists; -1 if the file was never finished."""
    n_stored: int
    """The number of whole data records in the file."""
    may_have_gaps: bool
    start: str
    """The date and time, as ``dd.mm.yyhh.mm.ss``. It only aligns a hypnogram, and is not kept."""
    repaired: bytes | None
    """If the labels are padded with NUL: the header with spaces in place of every NUL."""

    @property
    def duration(self) -> float:
        return self.n_stored * self.record_seconds


def _edf_text(header_bytes: bytes) -> str:
    return header_bytes.decode("latin-1").replace("\0", " ")


def _signal_field(signal_bytes: bytes, n_signals: int, field: tuple[int, int]) -> list[str]:
    """Return one field of every signal. EDF stores all labels, later all units, and so on."""
    offset, width = field
    starts = [offset * n_signals + i * width for i in range(n_signals)]
    return [_edf_text(signal_bytes[start : start + width]).strip() for start in starts]


def read_edf_header(path: Path) -> EdfHeader:
    with path.open("rb") as file:
        file_bytes = file.read(_EDF_BLOCK)
        file_text = _edf_text(file_bytes)
        try:
            n_records = int(file_text[236:244])
            record_seconds = float(file_text[244:252])
            n_signals = int(file_text[252:256])
            signal_bytes = file.read(_EDF_BLOCK * max(n_signals, 0))
            counts = _signal_field(signal_bytes, n_signals, _EDF_SAMPLES_PER_RECORD)
            samples_per_record = [int(count) for count in counts]
        except ValueError as error:
            raise InputError(
                f"{path}: not an EDF or BDF file, or cut inside its header."
            ) from error
    is_bdf = file_text.startswith("\xff")
    if is_bdf != (format_of(path) == ".bdf"):
        kind = "BDF" if is_bdf else "EDF"
        raise InputError(f"{path}: holds {kind} data; rename it to end in .{kind.lower()}.")
    bytes_per_sample = 3 if is_bdf else 2
    record_bytes = sum(samples_per_record) * bytes_per_sample
    if record_bytes <= 0:
        raise InputError(f"{path}: holds no signals.")

    labels = _signal_field(signal_bytes, n_signals, _EDF_LABEL)
    units = _signal_field(signal_bytes, n_signals, _EDF_UNIT)
    prefiltering = _signal_field(signal_bytes, n_signals, _EDF_PREFILTERING)
    signals = []
    if record_seconds > 0:  # A file of annotations alone may have records of no duration.
        signals = [i for i, label in enumerate(labels) if not label.endswith("DF Annotations")]
    repaired = None
    if b"\0" in signal_bytes[: _EDF_LABEL[1] * n_signals]:
        repaired = (file_bytes + signal_bytes).replace(b"\0", b" ")
    data_bytes = path.stat().st_size - _EDF_BLOCK * (n_signals + 1)
    return EdfHeader(
        units=tuple(units[i] for i in signals),
        prefiltering=tuple(prefiltering[i] for i in signals),
        rates=tuple(samples_per_record[i] / record_seconds for i in signals),
        record_seconds=record_seconds,
        n_listed=n_records,
        n_stored=max(data_bytes // record_bytes, 0),
        may_have_gaps=file_text[192:197] in ("EDF+D", "BDF+D"),
        start=file_text[168:184],
        repaired=repaired,
    )


def _file_beside(path: Path, name: str) -> Path | None:
    """Find the file `name` in the folder of `path`, ignoring case as Windows does."""
    if os.path.isfile(path.parent / name):
        return path.parent / name
    if not os.access(path.parent, os.R_OK):
        return None
    matches = [entry for entry in os.listdir(path.parent) if entry.lower() == name.lower()]
    return path.parent / min(matches) if matches else None


@dataclass(frozen=True)
class BrainVisionHeader:
    """A `.vhdr` or `.ahdr` file. The `key` of a file that it names is datafile or markerfile."""

    path: Path
    text: str
    """The text before the section [Comment], without NUL padding."""
    entries: dict[str, str]
    """The values by lower-case key. Ch1, Ch2 and so on come only from [Channel Infos]."""

    def stated_name(self, key: str) -> str:
        """Return the file name that the header states, without the recording computer's folder."""
        name = PureWindowsPath(self.entries.get(key, "")).name
        return name.replace("$b", self.path.stem)  # In this format, $b means the header's stem.

    def file_with_same_stem(self, key: str) -> Path | None:
        """Find the data or marker file that is named like the header itself."""
        if key == "datafile":
            usual_suffix = ".eeg"
        elif format_of(self.path) == ".ahdr":
            usual_suffix = ".amrk"
        else:
            usual_suffix = ".vmrk"
        suffix = PurePath(self.stated_name(key)).suffix or usual_suffix
        return _file_beside(self.path, self.path.stem + suffix)

    def find_file(self, key: str) -> Path | None:
        """Find the file that the header names, even if all three files were renamed together."""
        name = self.stated_name(key)
        stated_file = _file_beside(self.path, name) if name else None
        return stated_file or self.file_with_same_stem(key)

    def number(self, key: str) -> float:
        """Return an entry that must be a positive number."""
        text = self.entries.get(key.lower(), "")
        if not re.fullmatch(r"\d+\.?\d*([eE][+-]?\d+)?", text) or not float(text):
            raise InputError(f"{self.path}: not a valid BrainVision header: {key} is '{text}'.")
        return float(text)

    @property
    def frame_bytes(self) -> int:
        """The number of bytes that hold one sample of every channel."""
        bytes_per_sample = 2 if self.entries.get("binaryformat", "").endswith("16") else 4
        n_channels = int(self.number("NumberOfChannels"))
        if format_of(self.path) == ".ahdr":
            n_channels += 1  # Its data file has one channel more than the header lists.
        return bytes_per_sample * n_channels


_MAX_BRAINVISION_HEADER_BYTES = 2**20
_SECTION_OR_ENTRY = re.compile(r"^(?:\[(.*)\]|(\w+) *=([^\r\n]*))", re.MULTILINE)


def read_brainvision_header(path: Path) -> BrainVisionHeader:
    with path.open("rb") as file:
        content = file.read(_MAX_BRAINVISION_HEADER_BYTES)
    content = content.replace(b"\0", b"").partition(b"[Comment]")[0]
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:  # Older files are in the code page of Windows.
        text = content.decode("cp1252", errors="replace")
    entries = {}
    section = ""
    for section_title, key, value in _SECTION_OR_ENTRY.findall(text):
        if section_title:
            section = section_title.lower()
        # The section [Coordinates] also has the keys Ch1, Ch2 and so on.
        is_channel_key = re.fullmatch(r"ch\d+", key.lower())
        if key and (section == "channel infos" or not is_channel_key):
            entries[key.lower()] = value.strip()
    return BrainVisionHeader(path, text, entries)


FifContent = Literal["raw", "epochs", "other", "unknown"]


class FifOutline(NamedTuple):
    content: FifContent
    """``other`` is a whole FIF file without a recording. ``unknown`` is no whole FIF file."""
    next_part: str
    """The name of the file in which a split recording continues; empty if there is none."""


# The kinds of tag that are read.
_FILE_ID = 100
_BLOCK_START = 104
_REFERENCE_ROLE = 115
_REFERENCE_NAME = 118

_ROLE_NEXT_FILE = 2
_CONTENT_OF_BLOCK: dict[int, FifContent] = {102: "raw", 112: "raw", 119: "raw", 373: "epochs"}
_TAG_HEADER = struct.Struct(">iiii")
"""A tag's kind, its type, its size, and the position of the next tag (negative at the last)."""
_MAX_NAME_BYTES = 4096


def open_fif_bytes(path: Path) -> gzip.GzipFile | io.BufferedReader:
    """Open a `.fif` or `.fif.gz` file for reading its uncompressed bytes."""
    return gzip.GzipFile(path, "rb") if path.suffix.lower() == ".gz" else path.open("rb")


def read_fif_outline(path: Path) -> FifOutline:
    """Find out what a FIF file holds, by stepping from tag to tag without reading the samples."""
    content: FifContent = "other"
    next_part = ""
    role = 0
    with open_fif_bytes(path) as file:
        try:
            if int.from_bytes(file.read(4)) != _FILE_ID:
                return FifOutline("unknown", "")
            file.seek(0)
            while len(tag_header := file.read(_TAG_HEADER.size)) == _TAG_HEADER.size:
                kind, _, size, next_position = _TAG_HEADER.unpack(tag_header)
                tag_end = file.tell() + max(size, 0)
                if kind == _BLOCK_START:
                    content = _CONTENT_OF_BLOCK.get(int.from_bytes(file.read(4)), content)
                elif kind == _REFERENCE_ROLE:
                    role = int.from_bytes(file.read(4))
                elif kind == _REFERENCE_NAME and role == _ROLE_NEXT_FILE:
                    name = file.read(min(size, _MAX_NAME_BYTES)).decode("latin-1").rstrip("\0")
                    next_part = PureWindowsPath(name).name
                if next_position < 0:
                    return FifOutline(content, next_part)
                file.seek(max(next_position, tag_end))
        except (gzip.BadGzipFile, zlib.error, EOFError):  # Reading the recording reports this.
            return FifOutline("unknown", "")
    # The file ends before its last tag, so a recording may have been cut off.
    return FifOutline("unknown" if content == "other" else content, next_part)
