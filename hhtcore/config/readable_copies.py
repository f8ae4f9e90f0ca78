"""UTF-8 copies of configs. Snakemake opens a config before the workflow, and reads only UTF-8."""

import hashlib
import os
from pathlib import Path

from hhtcore.core.files import atomic, read_text, write_text

_FOLDER = Path(".snakemake/hhtcore/configs")


def _note_beside(copy: Path) -> Path:
    """Return the file that holds the path of the copy's original."""
    return copy.with_name(f"{copy.name}.original")


def readable_copy(config: Path) -> Path:
    """Write a UTF-8 copy of a config, and return the copy's path."""
    original = os.fsencode(config.absolute())
    # Each copy gets a folder of its own, as two configs may have the same file name.
    copy = _FOLDER / hashlib.sha256(original).hexdigest()[:12] / config.name
    write_text(copy, read_text(config))
    with atomic(_note_beside(copy)) as partial:
        partial.write_bytes(original)
    return copy


def original_of(config: Path) -> Path:
    """Return the original of a copy, or the config itself if it is no copy."""
    if config.parent.parent.name == _FOLDER.name and _note_beside(config).is_file():
        return Path(os.fsdecode(_note_beside(config).read_bytes()))
    return config
