"""Opening BrainVision files, with the checks that the format itself lacks."""

import shutil
import tempfile
from pathlib import Path

import mne

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.headers import BrainVisionHeader
from hhtcore.recordings.names import is_stimulus

_OTHER_FILES = {
    b"PK\x03\x04": "a zip archive",
    b"\x1f\x8b\x08": "a gzip archive",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff\xe0": "an image",
    b"%PDF": "a PDF",
    b"0       ": "an EDF file",
}


def _check_samples(header: BrainVisionHeader, data: Path) -> None:
    size = data.stat().st_size
    if size == 0:
        raise InputError(f"{data}: the file is empty.")
    if header.entries.get("dataformat") != "BINARY":
        return
    with data.open("rb") as file:
        start = file.read(512)
    other = next((kind for magic, kind in _OTHER_FILES.items() if start.startswith(magic)), None)
    text = "".join(start.decode("utf-8", errors="replace").split())[:-1]
    if other or (text.isprintable() and "\ufffd" not in text and len(set(text)) > 8):
        raise InputError(f"{data}: holds {other or 'text'}, not EEG samples.")
    n_times, spare = divmod(size, header.frame_bytes)
    if spare:
        raise InputError(
            f"{data}: truncated or not EEG: its {size} bytes are not a whole number of samples "
            f"of {header.frame_bytes} bytes."
        )
    if "datapoints" in header.entries and n_times != header.number("DataPoints"):
        raise InputError(
            f"{data}: truncated or another recording's: it holds {n_times} samples, and "
            f"{header.path.name} lists {header.entries['datapoints']}."
        )


def _check_length(
    header: BrainVisionHeader, data: Path, end: float, marks: mne.Annotations
) -> None:
    """Where the header gives no length, markers past the end are the one sign of a cut."""
    late = marks.description[marks.onset > end + 1e-6]
    # Channel after channel in the file, a cut also shifts samples into the wrong channels.
    is_vectorized = header.entries.get("dataorientation") == "VECTORIZED"
    if "datapoints" not in header.entries and any(is_vectorized or is_stimulus(m) for m in late):
        raise InputError(
            f"{data}: truncated: it ends at {end:g} s, and its markers go on to "
            f"{marks.onset.max():g} s."
        )


def open_brainvision(
    header: BrainVisionHeader, notes: list[str]
) -> tuple[mne.io.BaseRaw, mne.Annotations | None]:
    """Return the signals and all markers, or None for those if the marker file is missing."""
    header.number("NumberOfChannels")
    data, markers = header.find("datafile"), header.find("markerfile")
    if data is None:
        raise InputError(f"{header.path}: its data file '{header.named('datafile')}' is missing.")
    for key, found in ("datafile", data), ("markerfile", markers):
        if found and header.named(key).lower() not in ("", found.name.lower()):
            notes.append(f"The header names {header.named(key)}; {found.name} was read instead.")
    _check_samples(header, data)
    with tempfile.TemporaryDirectory() as scratch:  # MNE insists on lower-case extensions
        overrides = {"data_fname": data.absolute(), "marker_fname": False}
        copy = shutil.copyfile(header.path, Path(scratch, "copy.vhdr"))
        raw = mne.io.read_raw_brainvision(copy, overrides=overrides)
        if markers is None:
            return raw, None
        if b"[marker infos]" not in markers.read_bytes().lower():
            notes.append(f"{markers.name} is not a BrainVision marker file.")
            return raw, None
        copy = shutil.copyfile(markers, Path(scratch, "copy.vmrk"))
        marks = mne.read_annotations(copy, sfreq=raw.info["sfreq"])
    _check_length(header, data, raw.n_times / raw.info["sfreq"], marks)
    return raw, marks
