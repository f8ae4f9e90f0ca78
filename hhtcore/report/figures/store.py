"""A folder of rendered figures that outlasts its job, so that no figure is rendered twice.

A figure's files are named after its `figure_checksum`. A third file holds their own checksums.
"""

from collections.abc import Collection
from pathlib import Path

from matplotlib.figure import Figure

from hhtcore.core.files import sha256, write_text
from hhtcore.plots.style import save_figure
from hhtcore.report.figures.checksum import figure_checksum

SUFFIXES = (".png", ".svg")
_SEAL = ".sha256"


class FigureStore:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def _file_checksums(self, checksum: str) -> str:
        return " ".join(sha256(self.folder / f"{checksum}{suffix}") for suffix in SUFFIXES)

    def holds(self, checksum: str) -> bool:
        """Whether this figure's files are there, with every byte as it was written."""
        if not all((self.folder / f"{checksum}{end}").is_file() for end in (*SUFFIXES, _SEAL)):
            return False
        seal = (self.folder / f"{checksum}{_SEAL}").read_bytes()
        return seal == self._file_checksums(checksum).encode()

    def add(self, figure: Figure) -> str:
        """Render a figure unless its files are there already. Return its checksum."""
        checksum = figure_checksum(figure)
        if not self.holds(checksum):
            save_figure(figure, self.folder / checksum)
            write_text(self.folder / f"{checksum}{_SEAL}", self._file_checksums(checksum))
        return checksum

    def keep_only(self, checksums: Collection[str]) -> None:
        for file in self.folder.glob("*"):
            if file.stem not in checksums:
                file.unlink()
