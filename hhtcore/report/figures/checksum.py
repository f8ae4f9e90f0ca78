"""A checksum of all that decides a figure's files, taken before the figure is rendered.

A pickle of a figure holds every number, text and setting in it, wherever they came from. So no list
of what a figure depends on is needed.
"""

import hashlib
import io
import pickle
from types import FunctionType
from typing import Any

import matplotlib as mpl
import PIL
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import TransformNode

from hhtcore.core.code import module_digests, text_digest
from hhtcore.core.loaded_sources import LOADED
from hhtcore.plots.style import save_figure


class _RepeatablePickler(pickle.Pickler):
    """Leaves out what differs from one process to the next. Its output is never loaded."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._texts: dict[str, str] = {}
        self.modules: set[str] = set()
        """The modules of the functions and classes, of which a pickle holds only the names."""

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:  # otherwise it would matter whether equal texts are one object
            return self._texts.setdefault(value, value)
        return None

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType):
            self.modules.add(value.__module__)
        elif isinstance(value, TransformNode):
            # A transform lists the transforms that use it, by their addresses in memory.
            return type(value), (), {**vars(value), "_parents": None}
        elif value is Path.unit_rectangle():
            # All figures share it, and drawing a bar changes how finely it bends on polar axes.
            return Path.unit_rectangle, ()
        return NotImplemented


def _running_code(modules: set[str]) -> dict[str, str]:
    """Give the checksums of these modules and their imports, as this process has loaded them."""
    digests = module_digests(*modules)
    for module in digests.keys() & LOADED.keys():
        if source := LOADED[module][-1]:  # its file may have been edited since
            digests[module] = text_digest(source.content)
    return digests


def figure_checksum(figure: Figure) -> str:
    """Give a checksum that two figures share only if `save_figure` writes the same files."""
    content = io.BytesIO()
    pickler = _RepeatablePickler(content)
    pickler.dump([figure, save_figure])
    code = _running_code({name for name in pickler.modules if name.startswith("hhtcore.")})
    content.write(repr([code, mpl.__version__, PIL.__version__]).encode())
    return hashlib.sha256(content.getbuffer()).hexdigest()[:32]
