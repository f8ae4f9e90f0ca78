"""What all figures share: colours, fonts, plain text, and how they are saved."""

import functools
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter
from PIL import Image

from hhtcore.config.methods import METHODS
from hhtcore.core.files import atomic
from hhtcore.spectra.bands import Bands, named_bands, with_gaps

INK, GREY, FAINT = "#1A1A1A", "#808080", "#DDDDDD"
WIDTH = 10.0
"""Inches across a full-width figure."""
SHADES = LinearSegmentedColormap.from_list(
    "shades", ["white", *mpl.colormaps["magma_r"]([step / 8 for step in range(1, 9)])]
)
"""The colour map for amounts. It is white at zero, and keeps its order when printed in grey."""

PALE_SHADES = LinearSegmentedColormap.from_list("pale", SHADES(np.linspace(0, 0.45, 32)))
"""The pale part of `SHADES`, for cells that hold text."""
SIGNED = "RdBu_r"
"""The colour map for differences."""
DPI = 300

BLUE, SKY, GREEN, ORANGE, WINE = "#0072B2", "#56B4E9", "#009E73", "#D55E00", "#882255"
OLIVE, PINK = "#B5B53C", "#CC79A7"
"""Colours for lines that stand for no method of the study."""

# fmt: off
_RC: Any = {
    "font.size": 9, "axes.titlesize": 9.5, "figure.titlesize": 11, "figure.titleweight": "bold",
    "xtick.labelsize": 8, "ytick.labelsize": 8, "legend.fontsize": 8, "legend.frameon": False,
    "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True,
    "axes.titley": 1.0, "axes.formatter.useoffset": False,
    "grid.color": FAINT, "grid.linewidth": 0.6, "lines.linewidth": 1.2, "lines.markersize": 4.5,
    "figure.constrained_layout.w_pad": 0.1, "figure.constrained_layout.h_pad": 0.05,
    "figure.dpi": 120, "svg.fonttype": "none", "svg.hashsalt": "hhtcore",
}
# fmt: on


def method_colour(method: str) -> str:
    """Give a method's colour in every figure. A plug-in's colour follows from its name."""
    if method in METHODS:
        return METHODS[method].colour
    if method == "none":  # no decomposition
        return GREY
    if method == "best":  # a choice among methods
        return INK
    fraction = zlib.crc32(method.encode()) / 2**32
    return to_hex(mpl.colormaps["cividis"](fraction * 0.8))


def band_colours(bands: Bands) -> dict[str, str]:
    """Give each band's colour, in the order of frequency, from dark to light.

    A range of frequencies between the bands is grey.
    """
    named = named_bands(bands)
    shades = mpl.colormaps["viridis"](np.linspace(0.1, 0.95, len(named)))
    colours = dict.fromkeys(with_gaps(bands), "#B0B0B0")
    return colours | dict(zip(named, map(to_hex, shades), strict=True))


@contextmanager
def style() -> Iterator[None]:
    """Apply hhtcore's style in a block or a decorated function, and then restore the user's."""
    with matplotlib.style.context(["default", _RC]):
        yield


@functools.cache
def _glyphs() -> frozenset[int]:
    return frozenset(get_font(findfont("DejaVu Sans:bold")).get_charmap()) | {ord("\n")}


def plain(text: object) -> str:
    """Make a user's text show as it is: `$` starts no formula, and `_` hides no legend entry.

    A character that the font lacks is shown by its code.
    """
    shown = ""
    for character in str(text):
        code = ord(character)
        shown += character if code in _glyphs() else f"[U+{code:04X}]"
    if shown.startswith("_"):
        shown = "\N{ZERO WIDTH SPACE}" + shown
    return shown.replace("$", r"\$")


def mode_colours(n_modes: int) -> list[str]:
    """Give colours from dark for the fastest mode to light for the slowest."""
    return [to_hex(shade) for shade in mpl.colormaps["plasma"](np.linspace(0, 0.85, n_modes))]


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({plain(unit)})" if unit else name


def squared(unit: str) -> str:
    return plain(f"{unit}²" if unit.isalpha() else f"({unit})²")


def density_label(unit: str | None) -> str:
    return f"{squared(unit)}/Hz" if unit else "Power per Hz"


class CaptionedFigure(NamedTuple):
    figure: Figure
    caption: str


class _Figure(Figure):
    """A figure that shows in a notebook without pyplot."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def new_figure(width: float = WIDTH, height: float = 4.0, title: str = "") -> Figure:
    """Make an empty figure of this size in inches. Call this, and draw, inside `style`."""
    figure = _Figure(figsize=(width, height), layout="constrained")
    FigureCanvasAgg(figure)
    if title:
        figure.suptitle(plain(title), wrap=True)
    return figure


def axes_or_new(ax: Axes | None, width: float, height: float) -> tuple[Figure, Axes]:
    """Give the user's axes, or those of a new figure, together with their top-level figure."""
    ax = ax or new_figure(width, height).add_subplot()
    return ax.figure.figure, ax


def log_scale(axis: Axis, *, steps: tuple[float, ...] = (1.0,)) -> None:
    """Make an axis logarithmic, with plain numbers at these multiples of each power of ten."""
    if axis is axis.axes.xaxis:
        axis.axes.set_xscale("log")
    else:
        axis.axes.set_yscale("log")
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())


@contextmanager
def laid_out(figure: Figure) -> Iterator[None]:
    """Compute the layout once for the block. That is slow, and each save would repeat it."""
    engine = figure.get_layout_engine()
    with style():
        if engine:
            engine.execute(figure)
        figure.set_layout_engine(None)
        try:
            yield
        finally:
            figure.set_layout_engine(engine)


def _pin_empty_labels(figure: Figure) -> None:
    """Keep matplotlib from measuring all tick labels, at every pass, to place an empty label."""
    for ax in figure.axes:
        for axis in ax.xaxis, ax.yaxis:
            if not axis.get_label_text():
                axis.set_label_coords(0, 0)


def _opaque_image(figure: Figure) -> Image.Image:
    screen_dpi, screen_canvas = figure.dpi, figure.canvas
    canvas = FigureCanvasAgg(figure)
    figure.set_dpi(DPI)
    try:
        canvas.draw()
    finally:
        figure.set_dpi(screen_dpi)
        # A figure lives until the next garbage collection, and must not hold the pixels so long.
        figure.set_canvas(screen_canvas)
    pixels = canvas.buffer_rgba()
    height, width, _ = pixels.shape
    return Image.frombytes("RGB", (width, height), pixels, "raw", "RGBX")


def save_figure(figure: Figure, path_without_suffix: str | Path) -> None:
    """Write a PNG and an SVG file. Neither holds a date, so equal figures give equal bytes."""
    _pin_empty_labels(figure)
    with laid_out(figure):
        with atomic(f"{path_without_suffix}.png") as partial_path:
            # Without an alpha channel and at this level, packing takes 40 % less time than
            # matplotlib's, and the file is 8 % larger.
            _opaque_image(figure).save(partial_path, "png", dpi=(DPI, DPI), compress_level=3)
        with atomic(f"{path_without_suffix}.svg") as partial_path:
            figure.savefig(partial_path, format="svg", dpi=DPI, metadata={"Date": None})
