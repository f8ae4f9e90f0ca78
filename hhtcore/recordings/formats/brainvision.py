"""Opening BrainVision files, with the checks that the format itself lacks."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import Any

import mne
import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.headers import BrainVisionHeader, read_brainvision_header
from hhtcore.recordings.formats.read_errors import truncation_note
from hhtcore.recordings.formats.stored import Stored
from hhtcore.recordings.names import is_stimulus
from hhtcore.recordings.notes import WarningNote

_FILE_TYPE_BY_FIRST_BYTES = {
    b"PK\x03\x04": "a zip archive",
    b"\x1f\x8b\x08": "a gzip archive",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff\xe0": "an image",
    b"%PDF": "a PDF",
    b"0       ": "an EDF file",
}
_SAMPLE_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_MIN_DIFFERENT_CHARACTERS = 9
"""Text has at least so many different characters. A flat signal can look like text with fewer."""
_SAMPLES_TO_JUDGE_BYTE_ORDER = 100_000
_UNIT_FIELD = 3
"""A channel's entry in the header is ``name,reference,resolution,unit``."""


def _byte_count(header: BrainVisionHeader, key: str) -> int:
    """Return the number of bytes that an optional entry gives, or 0 if there is no such entry."""
    if header.entries.get(key.lower(), "") in ("", "0"):
        return 0
    return int(header.number(key))


def _check_header(header: BrainVisionHeader) -> None:
    header.number("NumberOfChannels")  # This refuses a file that is no header at all.
    data_type = header.entries.get("datatype", "TIMEDOMAIN")
    if data_type.upper() != "TIMEDOMAIN":
        content = "frequency-domain data" if "FREQ" in data_type.upper() else "complex numbers"
        raise InputError(
            f"{header.path}: holds {content} (DataType={data_type}), not voltages over time. "
            "Export the signals from before that transform."
        )
    for key in "ChannelOffset", "SegmentHeaderSize":
        if _byte_count(header, key):
            raise InputError(f"{header.path}: data with a {key} cannot be read. Export it again.")


def _sample_bytes(header: BrainVisionHeader, data_file: Path) -> int:
    """Count the bytes of the data file that are samples."""
    extra_bytes = _byte_count(header, "DataOffset") + _byte_count(header, "TrailerSize")
    return data_file.stat().st_size - extra_bytes


def _is_text(first_bytes: bytes) -> bool:
    characters = "".join(first_bytes.decode("utf-8", errors="replace").split())
    characters = characters[:-1]  # The last character may be cut in two.
    is_readable = characters.isprintable() and "\ufffd" not in characters
    return is_readable and len(set(characters)) >= _MIN_DIFFERENT_CHARACTERS


def _check_holds_samples(header: BrainVisionHeader, data_file: Path) -> None:
    """Refuse a data file of another type, whose bytes would otherwise be read as samples."""
    with data_file.open("rb") as file:
        file.seek(_byte_count(header, "DataOffset"))
        first_bytes = file.read(512)
    for signature, file_type in _FILE_TYPE_BY_FIRST_BYTES.items():
        if first_bytes.startswith(signature):
            raise InputError(f"{data_file}: holds {file_type}, not EEG samples.")
    if _is_text(first_bytes):
        raise InputError(f"{data_file}: holds text, not EEG samples.")


def _truncation_by_size(header: BrainVisionHeader, data_file: Path) -> str | None:
    """Say how the size of the data file shows that it is truncated, or return None."""
    size = _sample_bytes(header, data_file)
    n_times, spare_bytes = divmod(size, header.frame_bytes)
    if spare_bytes:
        return f"its {size} bytes are not a whole number of samples of {header.frame_bytes} bytes"
    if "datapoints" not in header.entries or n_times == header.number("DataPoints"):
        return None
    cause = (
        f"it holds {n_times} samples, and {header.path.name} lists {header.entries['datapoints']}"
    )
    if n_times > header.number("DataPoints"):
        raise InputError(f"{data_file}: probably another recording's data: {cause}.")
    return cause


def _is_vectorized(header: BrainVisionHeader) -> bool:
    """Whether the file holds one whole channel after another."""
    return header.entries.get("dataorientation") == "VECTORIZED"


def _truncation_by_markers(
    header: BrainVisionHeader, duration: float, markers: mne.Annotations
) -> str | None:
    """Say how markers past the end show that the file is truncated, or return None.

    They are the only sign of truncation if the header does not give the number of samples.
    """
    if "datapoints" in header.entries:
        return None
    late_markers = markers.description[markers.onset > duration + 1e-6]
    if any(_is_vectorized(header) or is_stimulus(text) for text in late_markers):
        return f"it ends at {duration:g} s, and its markers go on to {markers.onset.max():g} s"
    return None


def _exponent_spread(floats: np.ndarray) -> float:
    """Return the standard deviation of the exponents of 32-bit floats, ignoring zeros."""
    floats = floats[:_SAMPLES_TO_JUDGE_BYTE_ORDER]
    exponents = floats.view("<u4") >> 23 & 0xFF
    return float(np.std(exponents, where=floats != 0))


def _from_big_endian(values: np.ndarray) -> np.ndarray:
    """Swap the bytes of samples whose header says UseBigEndianOrder.

    The format applies that key only to integers, but some programs also apply it to floats. Floats
    that are read in the wrong byte order have exponents all over their range.
    """
    swapped = values.byteswap()
    if values.dtype.kind != "f" or _exponent_spread(swapped) <= _exponent_spread(values):
        return swapped
    return values


def _convert_for_mne(header: BrainVisionHeader, data_file: Path, scratch: Path) -> dict[str, Any]:
    """Write a plain copy of samples that MNE would misread or refuse.

    Return the `overrides` that make MNE read the copy, or nothing if no copy is needed.
    """
    sample_type = _SAMPLE_TYPES.get(header.entries.get("binaryformat", ""))
    is_big_endian = header.entries.get("usebigendianorder", "").upper() == "YES"
    size = _sample_bytes(header, data_file)
    has_extra_bytes = size != data_file.stat().st_size
    if sample_type is None or not (is_big_endian or sample_type == "u2" or has_extra_bytes):
        return {}
    dtype = np.dtype(f"<{sample_type}")
    offset = _byte_count(header, "DataOffset")
    values = np.fromfile(data_file, dtype, count=size // dtype.itemsize, offset=offset)
    if is_big_endian:
        values = _from_big_endian(values)
    binary_format = "IEEE_FLOAT_32" if dtype.kind == "f" else "INT_32"
    copy = scratch / "plain.eeg"
    values.astype(f"<{_SAMPLE_TYPES[binary_format]}").tofile(copy)
    return {"data_fname": copy, "binary_format": binary_format}


def _read_signals(header: BrainVisionHeader, data_file: Path, scratch: Path) -> mne.io.BaseRaw:
    header_copy = scratch / f"copy{header.path.suffix.lower()}"  # MNE insists on lower case.
    header_text = re.sub(r"(?i)Codepage=\S+", "Codepage=UTF-8", header.text)
    header_copy.write_text(header_text, "utf-8", newline="")
    converted = _convert_for_mne(header, data_file, scratch)
    overrides = {"data_fname": data_file.absolute(), "marker_fname": False} | converted
    # A converted copy is deleted with the scratch folder, so it is loaded at once.
    return mne.io.read_raw_brainvision(header_copy, overrides=overrides, preload=bool(converted))


def _read_markers(
    path: Path, sfreq: float, scratch: Path, notes: list[str]
) -> mne.Annotations | None:
    if b"[marker infos]" not in path.read_bytes().lower():
        notes.append(f"{path.name} is not a BrainVision marker file.")
        return None
    return mne.read_annotations(shutil.copyfile(path, scratch / "copy.vmrk"), sfreq=sfreq)


def _note_unexpected_names(header: BrainVisionHeader, notes: list[str]) -> None:
    """Note the signs that the three files were renamed, or that the header is a copy."""
    for key in "datafile", "markerfile":
        used_file = header.find_file(key)
        if used_file is None:
            continue
        stated_name = header.stated_name(key)
        same_stem = header.file_with_same_stem(key)
        if stated_name and stated_name.lower() != used_file.name.lower():
            notes.append(f"The header names {stated_name}; {used_file.name} was read instead.")
        elif same_stem and same_stem.name.lower() != used_file.name.lower():
            notes.append(
                WarningNote(
                    f"{header.path.name} names {used_file.name}, which was read, although "
                    f"{same_stem.name} exists. If the header is a copy, correct the names in it."
                )
            )


def _channel_unit(header: BrainVisionHeader, channel: int) -> str:
    fields = header.entries[f"ch{channel + 1}"].split(",")
    unit = fields[_UNIT_FIELD] if len(fields) > _UNIT_FIELD else ""
    # "Âµ" is UTF-8's "µ", read in a code page. The format's default unit is µV.
    return unit.replace("Â", "") or "µV"


def open_brainvision(path: Path, allow_truncated: bool, notes: list[str]) -> Stored:
    header = read_brainvision_header(path)
    _check_header(header)
    data_file = header.find_file("datafile")
    marker_file = header.find_file("markerfile")
    if data_file is None:
        raise InputError(f"{path}: its data file '{header.stated_name('datafile')}' is missing.")
    _note_unexpected_names(header, notes)
    if _sample_bytes(header, data_file) <= 0:
        raise InputError(f"{data_file}: the file is empty.")
    truncation = None
    if header.entries.get("dataformat") == "BINARY":
        _check_holds_samples(header, data_file)
        truncation = _truncation_by_size(header, data_file)
    with tempfile.TemporaryDirectory() as scratch:
        raw = _read_signals(header, data_file, Path(scratch))
        sfreq = raw.info["sfreq"]
        markers = _read_markers(marker_file, sfreq, Path(scratch), notes) if marker_file else None
    duration = raw.n_times / sfreq
    if markers and not truncation:
        truncation = _truncation_by_markers(header, duration, markers)
    if truncation:
        # In a vectorized file, truncation also shifts samples into the wrong channels.
        usable_seconds = 0 if _is_vectorized(header) else duration
        notes.append(truncation_note(data_file, truncation, usable_seconds, allow_truncated))
    units = [_channel_unit(header, channel) for channel in range(len(raw.ch_names))]
    gains = [channel["range"] for channel in raw.info["chs"]]
    return Stored(path, raw, units, gains, markers)
