"""Opening MNE's FIF files, continuous or epoched."""

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mne

from hhtcore.core.errors import InputError
from hhtcore.recordings.formats.headers import open_fif_bytes, read_fif_outline
from hhtcore.recordings.formats.mne_private import rate_of_events
from hhtcore.recordings.formats.stored import (
    Stored,
    StoredEpochs,
    joined_epochs,
    stored_in_one_unit,
)


def _read(read: Callable[..., Any], path: Path) -> Any:
    if path.name.endswith((".fif", ".fif.gz")):
        return read(path)
    # MNE refuses an upper-case name, but takes an open file.
    with open_fif_bytes(path) as file:
        return read(file, preload=True)


def _metadata_cells(epochs: mne.BaseEpochs) -> list[tuple[tuple[str, str], ...]]:
    if epochs.metadata is None:
        return []
    texts = epochs.metadata.astype("string").fillna("n/a")
    titles = [str(title) for title in texts.columns]
    return [tuple(zip(titles, row, strict=True)) for row in texts.to_numpy().tolist()]


def _open_epochs(path: Path) -> Stored:
    epochs = _read(mne.read_epochs, path)
    name_by_code = {code: name for name, code in epochs.event_id.items()}
    samples, _, codes = epochs.events.T
    stored_epochs = StoredEpochs(
        n_times=len(epochs.times),
        tmin=epochs.tmin,
        names=[name_by_code[code] for code in codes],
        onsets=samples / rate_of_events(epochs),
        codes=codes.astype(str).tolist(),
        cells=_metadata_cells(epochs),
    )
    return stored_in_one_unit(path, joined_epochs(epochs), states_types=True, epochs=stored_epochs)


def open_fif(path: Path, notes: list[str]) -> Stored:
    content = read_fif_outline(path).content
    if content == "epochs":
        return _open_epochs(path)
    if content == "other":
        raise InputError(f"{path}: holds neither a continuous recording nor epochs.")
    raw = _read(mne.io.read_raw_fif, path)
    # FIF text is Latin-1. MNE writes other letters as in "&#381;", and does not convert them back.
    escaped = {text for text in raw.annotations.description if "&#" in text}
    raw.annotations.rename({text: html.unescape(text) for text in escaped})
    if not all(projector["active"] for projector in raw.info["projs"]):
        notes.append(
            "The file's projectors were not applied. For that, save it after `apply_proj()`."
        )
    return stored_in_one_unit(path, raw, states_types=True)
