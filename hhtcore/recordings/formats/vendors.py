"""Opening the amplifiers' own formats through MNE."""

import importlib.util
import re
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import mne
import numpy as np

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.mne_private import mne_gains
from hhtcore.recordings.formats.stored import Stored, in_one_unit
from hhtcore.recordings.formats.suffixes import FORMATS, format_of, looks_like_a_recording

_PACKAGES = {
    "ant": "antio",
    "curry": "curryreader",
    "nedf": "defusedxml",
    "mef": "pymef",
    "mff": "mffpy",
}
_READERS = {
    ".mff": "mff",
    ".raw": "egi",
    ".eeg": "nihon",
    ".lay": "persyst",
    ".cdt": "curry",
    ".dat": "curry",
    ".cnt": "ant",
    ".nedf": "nedf",
    ".mefd": "mef",
    ".ns3": "nsx",
    ".ds": "ctf",
    ".con": "kit",
    ".sqd": "kit",
}
_GDF_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}


def _open_gdf(path: Path) -> Stored:
    """MNE takes each unit that it does not know for volts, so the header's own are read."""
    raw = mne.io.read_raw_gdf(path, preload=True)
    n = len(raw.ch_names)
    with path.open("rb") as file:
        is_first_version = file.read(8) < b"GDF 1.9"
        file.seek(256 + 96 * n)
        block = file.read(8 * n)
    if is_first_version:
        units = [block[8 * i : 8 * i + 8].decode("latin-1").strip("\0 ") for i in range(n)]
    else:
        units = [_GDF_UNITS.get(code, "") for code in np.frombuffer(block[6 * n :], "<u2").tolist()]
    return Stored(path, raw, units, mne_gains(raw), raw.annotations)


def _bci2000_list(header: str, name: str, n: int) -> list[str] | None:
    match = re.search(rf" {name}= *{n} (.*)", header)
    return match[1].split()[:n] if match else None


def _open_bci2000(path: Path) -> Stored:
    """MNE gives the converter's counts, without the header's names, offsets and gains."""
    raw = mne.io.read_raw_bci2k(path, preload=True)
    with path.open("rb") as file:
        header = file.read(2**20).decode("latin-1")
    n = raw.get_channel_types().count("eeg")
    if names := _bci2000_list(header, "ChannelNames", n):
        raw.rename_channels(dict(zip(raw.ch_names, map(unquote, names), strict=False)))
    stored = in_one_unit(path, raw, "")
    if not (gains := _bci2000_list(header, "SourceChGain", n)):
        return stored
    offsets = np.array(_bci2000_list(header, "SourceChOffset", n) or ["0"] * n, float)
    numbers = [gain.rstrip("muVn") for gain in gains]
    scales = np.array(numbers, float)
    raw.apply_function(
        lambda x: (x - offsets[:, None]) * scales[:, None], "eeg", channel_wise=False
    )
    units = [
        g.removeprefix(x).replace("mu", "u") or "uV" for g, x in zip(gains, numbers, strict=True)
    ]
    return replace(stored, units=[*units, *stored.units[n:]])


def _open_neuroscan(path: Path, notes: list[str]) -> Stored:
    """Its header does not say how wide a sample is, and often miscounts them."""
    with path.open("rb") as file:
        n_channels = int.from_bytes(file.read(372)[370:], "little")
        file.seek(900 + 75 * n_channels)
        words = np.frombuffer(file.read(4 * 256 * n_channels), "<i2").astype(float)
    # The upper half of a 32-bit sample hardly moves.
    steps = np.abs(words[2 * n_channels :] - words[: -2 * n_channels])
    bits = 32 if steps[1::2].mean() < 0.05 * steps[::2].mean() else 16
    notes.append(
        f"The format does not state the width of a sample, which was found to be {bits} bits."
    )
    raw = mne.io.read_raw_cnt(
        path, data_format=f"int{bits}", recompute_n_samples=path.stat().st_size < 2e9
    )
    return in_one_unit(path, raw.set_montage(None))  # its positions are those of a diagram


def _open_ant(path: Path) -> Stored:
    """MNE also asks for the person's details, which crashes the library if a file has none."""
    import antio
    from antio import parser

    file = antio.read_cnt(path)
    names, units, *_ = parser.read_info(file)
    sfreq = file.get_sample_frequency()
    raw = mne.io.RawArray(parser.read_data(file), mne.create_info(names, sfreq, "eeg"))
    onsets, durations, texts, _, outages = parser.read_triggers(file)
    texts = ["BAD impedance" if text == "impedance" else text for text in texts]
    marks = mne.Annotations(np.divide(onsets, sfreq), np.divide(durations, sfreq), texts)
    for start in outages["start"]:
        stop = min((end for end in outages["stop"] if end >= start), default=raw.n_times)
        marks.append(start / sfreq, (stop - start) / sfreq, "BAD disconnection")
    return Stored(path, raw, units, [1.0] * len(units), marks)


def open_vendors_format(path: Path, notes: list[str]) -> Stored:
    suffix = format_of(path) or ""
    if not looks_like_a_recording(path):
        raise InputError(
            f"{path}: not a {FORMATS[suffix].title} recording. If it belongs to a header (.vhdr, "
            ".lay), name that."
        )
    start = b""
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(9)
    if suffix == ".gdf":
        return _open_gdf(path)
    if suffix == ".dat" and start.startswith((b"BCI2000", b"HeaderLen")):
        return _open_bci2000(path)
    if suffix == ".nxe":  # MNE gives its µV as volts
        return in_one_unit(path, mne.io.read_raw_eximia(path), "µV", states_types=True)
    if suffix == ".data":
        return in_one_unit(path, mne.io.read_raw_nicolet(path, "eeg"))
    if suffix == ".cnt" and start[:4] not in (b"RIFF", b"RF64"):
        return _open_neuroscan(path, notes)
    reader = _READERS[suffix]
    if reader in _PACKAGES and importlib.util.find_spec(_PACKAGES[reader]) is None:
        raise InputError(
            f"{path}: this format needs the package {_PACKAGES[reader]}. Install hhtcore with its "
            "extra `formats`."
        )
    if reader == "ant":
        return _open_ant(path)
    raw = getattr(mne.io, f"read_raw_{'egi' if reader == 'mff' else reader}")(path)
    # MNE types Nihon Kohden's channels by letters in their names, which makes FZ no EEG.
    return in_one_unit(path, raw, states_types=reader != "nihon")
