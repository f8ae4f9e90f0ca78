"""Opening the formats of amplifier makers through MNE."""

import importlib.util
import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import mne
import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.mne_private import mne_gains
from hhtcore.recordings.formats.stored import Stored, stored_in_one_unit
from hhtcore.recordings.formats.suffixes import (
    BCI2000_SIGNATURES,
    FORMATS,
    first_bytes_of,
    format_of,
    looks_like_a_recording,
)
from hhtcore.recordings.notes import WarningNote


class _Reader(NamedTuple):
    """A reader of MNE whose result needs no correction."""

    function: str
    """Its name in `mne.io`."""
    package: str | None = None
    """The optional package that it needs."""
    states_types: bool = True
    """Whether it takes the types of the channels from the file."""


_READERS = {
    ".mff": _Reader("read_raw_egi", package="mffpy"),
    ".raw": _Reader("read_raw_egi"),
    # MNE guesses the types of these channels from letters in their names, and takes FZ for no EEG.
    ".eeg": _Reader("read_raw_nihon", states_types=False),
    ".lay": _Reader("read_raw_persyst"),
    ".cdt": _Reader("read_raw_curry", package="curryreader"),
    ".dat": _Reader("read_raw_curry", package="curryreader"),
    ".nedf": _Reader("read_raw_nedf", package="defusedxml"),
    ".mefd": _Reader("read_raw_mef", package="pymef"),
    ".ns3": _Reader("read_raw_nsx"),
    ".ds": _Reader("read_raw_ctf"),
    ".con": _Reader("read_raw_kit"),
    ".sqd": _Reader("read_raw_kit"),
}
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_ANT_SIGNATURES = (b"RIFF", b"RF64")
_MAX_BCI2000_HEADER_BYTES = 2**20

# The layout of a Neuroscan header, in bytes.
_NEUROSCAN_N_CHANNELS_AT = 370
_NEUROSCAN_N_SAMPLES_AT = 864
_NEUROSCAN_FILE_HEADER = 900
_NEUROSCAN_CHANNEL_HEADER = 75

_COMPARED_SECONDS = 2
_LARGEST_STEP_RATIO = 5
"""If the steps between samples grow or shrink by this factor, the signal has ended."""


def _require_package(path: Path, package: str) -> None:
    if importlib.util.find_spec(package) is None:
        raise InputError(
            f"{path}: this format needs the package {package}. Install hhtcore with its "
            "extra `formats`."
        )


def _open_gdf(path: Path) -> Stored:
    """Open a GDF file. The units come from its header, as MNE takes an unknown unit for volts."""
    raw = mne.io.read_raw_gdf(path, preload=True)
    n_channels = len(raw.ch_names)
    with path.open("rb") as file:
        is_version_1 = file.read(8) < b"GDF 1.9"
        file.seek(256 + 96 * n_channels)  # As in EDF, the units follow the labels and transducers.
        unit_bytes = file.read(8 * n_channels)
    if is_version_1:  # Each unit is a text of 8 bytes.
        fields = [unit_bytes[8 * i : 8 * i + 8] for i in range(n_channels)]
        units = [field.decode("latin-1").strip("\0 ") for field in fields]
    else:  # Unused texts of 6 bytes come first, and then codes of 2 bytes.
        codes = np.frombuffer(unit_bytes[6 * n_channels :], "<u2").tolist()
        units = [_GDF_UNITS.get(code, "") for code in codes]
    return Stored(path, raw, units, mne_gains(raw), raw.annotations)


def _read_bci2000_header(path: Path) -> str:
    with path.open("rb") as file:
        header = file.read(_MAX_BCI2000_HEADER_BYTES).decode("latin-1")
    # MNE would wait for ever for the rest of a header that is cut off.
    stated_length = re.search(r"HeaderLen\s*=\s*(\d+)", header)
    if stated_length and int(stated_length[1]) > path.stat().st_size:
        raise InputError(f"{path}: truncated: the file ends inside its header.")
    return header


def _bci2000_values(header: str, parameter: str, n_channels: int) -> list[str] | None:
    """Return the values of a parameter that has one value per channel."""
    match = re.search(rf" {parameter}= *{n_channels} (.*)", header)
    return match[1].split()[:n_channels] if match else None


def _open_bci2000(path: Path) -> Stored:
    """Open a BCI2000 file, and apply the header's names, offsets and gains, which MNE ignores."""
    header = _read_bci2000_header(path)
    raw = mne.io.read_raw_bci2k(path, preload=True)
    n_eeg = raw.get_channel_types().count("eeg")
    if names := _bci2000_values(header, "ChannelNames", n_eeg):
        raw.rename_channels(dict(zip(raw.ch_names, map(unquote, names), strict=False)))
    stored = stored_in_one_unit(path, raw, unit="")
    gain_texts = _bci2000_values(header, "SourceChGain", n_eeg)
    if not gain_texts:
        return stored
    offsets = np.array(_bci2000_values(header, "SourceChOffset", n_eeg) or ["0"] * n_eeg, float)
    numbers, units = [], []
    for text in gain_texts:  # For example 0.1, 0.1muV or 0.0001mV.
        number = text.rstrip("muVn")
        numbers.append(number)
        units.append(text.removeprefix(number).replace("mu", "u") or "uV")
    gains = np.array(numbers, float)
    raw.apply_function(lambda x: (x - offsets[:, None]) * gains[:, None], "eeg", channel_wise=False)
    return replace(stored, units=[*units, *stored.units[n_eeg:]])


def _neuroscan_sample_bits(path: Path) -> int:
    """Tell from the first samples whether they have 16 or 32 bits. The header does not say."""
    with path.open("rb") as file:
        file.seek(_NEUROSCAN_N_CHANNELS_AT)
        n_channels = int.from_bytes(file.read(2), "little")
        file.seek(_NEUROSCAN_FILE_HEADER + _NEUROSCAN_CHANNEL_HEADER * n_channels)
        words = np.frombuffer(file.read(4 * 256 * n_channels), "<i2").astype(float)
    # Read as words of 16 bits, every second word is the upper half of a sample of 32 bits. That
    # half hardly changes from one sample of a channel to the next.
    words_per_frame = 2 * n_channels
    steps = np.abs(words[words_per_frame:] - words[:-words_per_frame])
    return 32 if steps[1::2].mean() < 0.05 * steps[::2].mean() else 16


def _usual_step(data: Floats) -> float:
    return float(np.median(np.abs(np.diff(data)).mean(axis=1)))


def _signal_ends_at(raw: mne.io.BaseRaw, end: int) -> bool:
    """Whether the values from the sample `end` on are unlike the signal before it."""
    n_compared = round(_COMPARED_SECONDS * raw.info["sfreq"])
    before = raw.get_data(start=max(end - n_compared, 0), stop=end)
    after = raw.get_data(start=end - 1, stop=min(end + n_compared, raw.n_times))
    step_before = _usual_step(before)
    if _usual_step(after) > _LARGEST_STEP_RATIO * step_before > 0:
        return True
    # The first step is left out here, because it may be a jump to a constant filling.
    return after.shape[1] > 2 and _LARGEST_STEP_RATIO * _usual_step(after[:, 1:]) < step_before


def _has_bytes_after_samples(path: Path, raw: mne.io.BaseRaw, notes: list[str]) -> bool:
    """Whether a Neuroscan file, read up to its table of events, has other bytes after its samples.

    Some programs miscount the samples. Others count rightly, and put more data before that table.
    """
    with path.open("rb") as file:
        file.seek(_NEUROSCAN_N_SAMPLES_AT)
        n_listed = int.from_bytes(file.read(4), "little")
    if not 1 < n_listed < raw.n_times:
        return False
    listed = f"header lists {n_listed:,} samples, and the file has room for {raw.n_times:,}."
    has_later_events = (raw.annotations.onset * raw.info["sfreq"] > n_listed).any()
    signal_ends = _signal_ends_at(raw, n_listed)
    if signal_ends and not has_later_events:
        notes.append(f"The {listed} The rest is unlike the signal, and was left out.")
        return True
    is_far_too_low = n_listed < raw.info["sfreq"]
    if not signal_ends and (has_later_events or is_far_too_low):
        notes.append(f"The {listed} The signal goes on, so all were read.")
    else:
        notes.append(
            WarningNote(
                f"the {listed} All were read. If the rest is not EEG, set crop.tmax to "
                f"{(n_listed - 1) / raw.info['sfreq']:g}."
            )
        )
    return False


def _open_neuroscan(path: Path, notes: list[str]) -> Stored:
    bits = _neuroscan_sample_bits(path)
    notes.append(
        f"The format does not state the width of a sample, which was found to be {bits} bits."
    )
    # The header often miscounts the samples. MNE can count them anew in a file below 2 GB.
    can_recount = path.stat().st_size < 2e9
    raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}", recompute_n_samples=can_recount)
    if _has_bytes_after_samples(path, raw, notes):
        raw = mne.io.read_raw_cnt(path, data_format=f"int{bits}", recompute_n_samples=False)
    raw.set_montage(None)  # The file's positions are those of a diagram, not of a head.
    return stored_in_one_unit(path, raw)


def _open_ant(path: Path) -> Stored:
    """Open an ANT Neuro file with antio.

    MNE's reader also asks for the person's details, which crashes antio if the file has none.
    """
    _require_package(path, "antio")
    import antio
    from antio import parser

    file = antio.read_cnt(path)
    names, units, *_ = parser.read_info(file)
    sfreq = file.get_sample_frequency()
    raw = mne.io.RawArray(parser.read_data(file), mne.create_info(names, sfreq, "eeg"))
    onsets, durations, texts, _, disconnections = parser.read_triggers(file)
    texts = ["BAD impedance" if text == "impedance" else text for text in texts]
    markers = mne.Annotations(np.divide(onsets, sfreq), np.divide(durations, sfreq), texts)
    for start in disconnections["start"]:
        stop = min((end for end in disconnections["stop"] if end >= start), default=raw.n_times)
        markers.append(start / sfreq, (stop - start) / sfreq, "BAD disconnection")
    return Stored(path, raw, units, gains=[1.0] * len(units), annotations=markers)


def open_vendor_format(path: Path, notes: list[str]) -> Stored:
    suffix = format_of(path) or ""
    if not looks_like_a_recording(path):
        raise InputError(
            f"{path}: not a recording in the {FORMATS[suffix].title} format. If it belongs to a "
            "header (.vhdr, .lay), name the header instead."
        )
    if suffix == ".gdf":
        return _open_gdf(path)
    if suffix == ".dat" and first_bytes_of(path).startswith(BCI2000_SIGNATURES):
        return _open_bci2000(path)
    if suffix == ".nxe":  # MNE calls the values volts, but they are µV.
        return stored_in_one_unit(path, mne.io.read_raw_eximia(path), unit="µV", states_types=True)
    if suffix == ".data":
        return stored_in_one_unit(path, mne.io.read_raw_nicolet(path, "eeg"))
    if suffix == ".cnt":
        is_ant = first_bytes_of(path).startswith(_ANT_SIGNATURES)
        return _open_ant(path) if is_ant else _open_neuroscan(path, notes)
    reader = _READERS[suffix]
    if reader.package:
        _require_package(path, reader.package)
    raw = getattr(mne.io, reader.function)(path)
    return stored_in_one_unit(path, raw, states_types=reader.states_types)
