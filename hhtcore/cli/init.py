"""`hht init`: writing the example config."""

from pathlib import Path

from hhtcore.config.loading import DEFAULT_CONFIG
from hhtcore.core.errors import InputError
from hhtcore.core.files import read_text, write_text
from hhtcore.core.machine import is_writable


def main(folder: Path) -> None:
    path = folder / DEFAULT_CONFIG
    if path.exists():
        raise InputError(f"{path} already exists. Edit it, or rename it and run `hht init` again.")
    if not is_writable(path.parent):
        raise InputError(
            f"cannot write to {path.parent.absolute()}. Name another folder: `hht init FOLDER`."
        )
    write_text(path, read_text(Path(__file__).with_name("starter.yaml")))
    where = "" if folder == Path() else f" in {folder}"
    print(f"Wrote {path}. Edit it, then run `hht check` and `hht run`{where}.")
