"""Finding recordings that hold the same samples, and so would be counted twice."""

import hashlib
import os
import struct
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from hhtcore.core.messages import listed
from hhtcore.recordings.formats.suffixes import format_of
from hhtcore.recordings.recording import Recording
from hhtcore.recordings.sources.memos import memoized

_HEADER_FORMATS = (".vhdr", ".ahdr", ".set", ".lay")
"""The formats whose samples may be in a second file. A renamed copy has another header."""
_MARKER_ENDINGS = (".vmrk", ".amrk")
_EDF_HEADER_SIZE = slice(184, 192)
"""Where an EDF or BDF header states its own length."""
_FIF_TAG = struct.Struct(">iiii")
"""A tag's kind, its type, its size, and the position of the next tag."""
_FIF_SAMPLE_TAGS = (300, 302)
"""The kinds of tag that hold a buffer of continuous samples, or epochs."""
_PROBE_BYTES = 4096
_BLOCK_BYTES = 2**20
_MOST_NAMED = 6


def _checksum_of_data_file(recording: Recording, path: PurePosixPath) -> Hashable:
    """Return the known checksum of the file that holds the samples, or None."""
    main_file, *other_parts = (file for file in recording.files if file.role == "part")
    data_file = main_file
    if format_of(path) in _HEADER_FORMATS:
        data_files = [
            file for file in other_parts if not file.location.lower().endswith(_MARKER_ENDINGS)
        ]
        data_file = data_files[0] if data_files else main_file
    return (data_file.sha256, recording.member) if data_file.sha256 else None


def _edf_samples(file: BinaryIO, n_bytes: int) -> Iterator[range]:
    stated_size = file.read(_EDF_HEADER_SIZE.stop)[_EDF_HEADER_SIZE].strip(b" \0")
    if stated_size.isdigit():
        yield range(int(stated_size), n_bytes)


def _fif_samples(file: BinaryIO, n_bytes: int) -> Iterator[range]:
    position = 0
    while position + _FIF_TAG.size <= n_bytes:
        file.seek(position)
        kind, _, size, next_position = _FIF_TAG.unpack(file.read(_FIF_TAG.size))
        start = position + _FIF_TAG.size
        if kind in _FIF_SAMPLE_TAGS:
            yield range(start, start + size)
        if size <= 0 and kind == 0:  # Not FIF, or a damaged file that was filled with zeros.
            return
        position = max(next_position, start + max(size, 0))


_SAMPLE_FINDERS = {".edf": _edf_samples, ".bdf": _edf_samples, ".fif": _fif_samples}
"""For formats with header and samples in one file: a function that finds the samples' bytes."""


def _samples_checksum(path: Path, only_probe: bool = False) -> str:
    """Hash the samples without the header. The text is empty if the file has no samples.

    A probe takes the size and the middle of the first stretch, and tells most files apart quickly.
    """
    digest, n_hashed = hashlib.sha256(), 0
    with path.open("rb") as file:
        for stretch in _SAMPLE_FINDERS[str(format_of(path))](file, path.stat().st_size):
            if only_probe:
                file.seek(stretch.start + len(stretch) // 2)
                piece = file.read(min(_PROBE_BYTES, len(stretch) // 2))
                return f"{len(stretch)} {hashlib.sha256(piece).hexdigest()}"
            for start in stretch[::_BLOCK_BYTES]:
                file.seek(start)
                block = file.read(min(_BLOCK_BYTES, stretch.stop - start))
                digest.update(block)
                n_hashed += len(block)
    return digest.hexdigest() if n_hashed else ""


def _alike(
    paths: Sequence[PurePosixPath], key: Callable[[PurePosixPath], Hashable]
) -> list[list[PurePosixPath]]:
    """Return each group of two or more paths that have the same key, unless the key is empty."""
    paths_by_key = defaultdict(list)
    for path in paths:
        paths_by_key[key(path)].append(path)
    return [group for value, group in paths_by_key.items() if value and len(group) > 1]


def _copies(
    recordings: Mapping[PurePosixPath, Recording], cache: Path
) -> list[list[PurePosixPath]]:
    # Anonymising a file or saving it again changes only its header, so that is left out.
    local_files = {}
    for path, recording in recordings.items():
        file = Path(recording.files[0].location)
        if recording.is_local and format_of(file) in _SAMPLE_FINDERS and os.access(file, os.R_OK):
            local_files[path] = file

    def probe(path: PurePosixPath) -> str:
        return _samples_checksum(local_files[path], only_probe=True)

    def checksum(path: PurePosixPath) -> str:
        return memoized(local_files[path], cache / "samples", _samples_checksum)

    others = [path for path in recordings if path not in local_files]
    groups = _alike(others, lambda path: _checksum_of_data_file(recordings[path], path))
    for suspects in _alike(list(local_files), probe):
        groups += _alike(suspects, checksum)
    return groups


def copy_warnings(recordings: Mapping[PurePosixPath, Recording], cache: Path) -> Iterator[str]:
    """Warn of each set of copies. The keys of `recordings` are the paths as the user wrote them."""
    for paths in _copies(recordings, cache):
        yield (
            f"{listed(map(str, paths), _MOST_NAMED)} hold the same samples: they are copies of one "
            f"recording, which counts {len(paths)} times in every result. Keep one of them, or "
            "leave the others' subjects out with `exclude`."
        )
