"""Opening EDF and BDF files."""

import functools
import io
from pathlib import Path

import edfio
import mne

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.headers import EdfHeader, read_edf_header
from hhtcore.recordings.formats.mne_private import mne_gains
from hhtcore.recordings.formats.read_errors import truncation_note
from hhtcore.recordings.formats.stored import Stored
from hhtcore.recordings.formats.suffixes import format_of

_MISREAD_MICRO_SIGNS = ("Âµ", "Î¼", "\x83\xca")
"""How µ reads in Latin-1, if it was written in UTF-8 (two ways) or in Shift JIS."""


def _with_micro_sign(unit: str) -> str:
    for misread in _MISREAD_MICRO_SIGNS:
        unit = unit.replace(misread, "µ")
    return unit


def _read(path: Path, header: EdfHeader, include: list[str] | None = None) -> mne.io.BaseRaw:
    is_bdf = format_of(path) == ".bdf"
    read_raw = mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf

    def read(encoding: str) -> mne.io.BaseRaw:
        source: Path | io.BytesIO = path
        if header.repaired:
            source = io.BytesIO(header.repaired + path.read_bytes()[len(header.repaired) :])
        return read_raw(
            source,
            include=include,
            exclude_after_unique=True,
            # In an EDF file's trigger channel, MNE would round a scaled 0.9999 down to 0.
            stim_channel="auto" if is_bdf else None,
            preload=bool(header.repaired),
            encoding=encoding,
        )

    try:
        return read("utf8")
    except Exception as error:  # MNE wraps the decoding error in a plain Exception.
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
        return read("latin1")


def open_edf(path: Path, allow_truncated: bool, notes: list[str]) -> Stored:
    header = read_edf_header(path)
    if not header.rates:
        raise InputError(
            f"{path}: holds no signals. If it is a hypnogram, give it as a recording's events."
        )
    if header.n_stored < max(header.n_listed, 1):
        cause = (
            f"it holds {header.n_stored} of the {header.n_listed} data records that its header "
            "lists"
        )
        notes.append(truncation_note(path, cause, header.duration, allow_truncated))
    elif 0 <= header.n_listed < header.n_stored:
        notes.append(
            f"The header lists {header.n_listed} data records; all {header.n_stored} were read."
        )
    read_with_edfio = edfio.read_bdf if format_of(path) == ".bdf" else edfio.read_edf
    if header.may_have_gaps and not read_with_edfio(path).is_continuous:
        raise InputError(f"{path}: the recording has gaps (EDF+D). Export each part on its own.")
    raw = _read(path, header)
    return Stored(
        path,
        raw,
        units=[_with_micro_sign(unit) for unit in header.units],
        gains=mne_gains(raw),
        annotations=raw.annotations,
        channel_rates=header.rates,
        prefiltering=header.prefiltering,
        reopen=functools.partial(_read, path, header),
    )
