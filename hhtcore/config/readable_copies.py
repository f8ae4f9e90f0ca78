"""UTF-8 copies of configs. Snakemake opens a config before the workflow, and reads only UTF-8."""

import hashlib
import os
from pathlib import Path

from hhtcore.core.files import atomic, read_text, write_text

_FOLDER = Path(".snakemake/hhtcore/configs")


def _note_beside(copy: Path) -> Path:
    return copy.with_name(f"{copy.name}.original")


def readable_copy(config: Path) -> Path:
    """Each config has its own folder, as two configs may share a name."""
    original = os.fsencode(config.absolute())
    copy = _FOLDER / hashlib.sha256(original).hexdigest()[:12] / config.name
    write_text(copy, read_text(config))
    with atomic(_note_beside(copy)) as partial:
        partial.write_bytes(original)
    return copy


def original_of(config: Path) -> Path:
    """The config that this is a copy of, where its relative paths start; or else itself."""
    if config.parent.parent.name == _FOLDER.name and _note_beside(config).is_file():
        return Path(os.fsdecode(_note_beside(config).read_bytes()))
    return config
