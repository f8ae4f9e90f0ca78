"""Parts that the figures of a study share. Sizes are in inches."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure

from hhtcore.plots.style import INK, WIDTH, band_colours, method_colour, new_figure, plain
from hhtcore.report.results import DatasetResults

_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (6, 1.5, 1, 1.5)), (0, (2, 3)), (0, (9, 2)))
_CONDITION_COLOURS = ("#B2182B", "#2166AC", "#4D4D4D", "#E08214", "#762A83", "#1B7837", "#DE77AE")
_ROW_HEIGHT = 0.26
_CHARACTER_WIDTH = 0.07
_USUAL_LABEL_LENGTH = 36
"""A row's label with more characters than this makes the figure wider."""
_LONGEST_UPRIGHT_HEADINGS = 60
"""Column headings with more characters than this, all together, are slanted."""
_LUMINANCE_OF_RGB = (0.3, 0.59, 0.11)

ONE_VARIANT_OF_EACH = "One variant of each method is shown."


@dataclass(frozen=True)
class Drawing:
    """What a drawing function returns. The title and the caption are in `registry.py`."""

    figure: Figure
    words: Mapping[str, str] = field(default_factory=dict)
    """The values of the fields in the title and the caption."""
    remarks: Sequence[str] = ()
    """Sentences to add to the caption, which apply only to some studies."""


def set_title(figure: Figure, title: str, dataset: DatasetResults) -> None:
    figure.suptitle(plain(f"{title}: {dataset.title}"), wrap=True)


def rows_figure(labels: Sequence[str], *, n_blocks: int = 1, extra_height: float = 0) -> Figure:
    """Make a figure with room for one row per label, `n_blocks` times over."""
    longest = max(len(label) for label in labels)
    width = WIDTH + _CHARACTER_WIDTH * max(longest - _USUAL_LABEL_LENGTH, 0)
    block_height = 0.9 + _ROW_HEIGHT * len(labels)
    return new_figure(width, 0.5 + n_blocks * block_height + extra_height)


def label_rows(ax: Axes, labels: Iterable[str], colours: Sequence[str]) -> None:
    """Name the rows from the top down, each beside a square of its colour."""
    rows = np.arange(len(colours))
    ax.set_yticks(rows, [plain(label) for label in labels])
    ax.tick_params(axis="y", length=6, width=6)
    for tick, colour in zip(ax.yaxis.get_major_ticks(), colours, strict=False):
        tick.tick1line.set_markeredgecolor(colour)
    ax.set_ylim(len(rows) - 0.5, -0.5)


def blank_rows(ax: Axes, n_rows: int) -> None:
    """Line up a panel without labels with the labelled panel to its left."""
    ax.set(yticks=[], ylim=(n_rows - 0.5, -0.5))


def method_colours(rows: pd.DataFrame) -> list[str]:
    return [method_colour(method) for method in rows["method"]]


def grid_of(rows: pd.DataFrame, index: str, columns: str, values: str) -> pd.DataFrame:
    """Pivot a table, and keep the order of its rows."""
    return rows.pivot(index=index, columns=columns, values=values).reindex(rows[index].unique())


def condition_colours(dataset: DatasetResults, more_names: Iterable[str] = ()) -> dict[str, str]:
    """Give each condition its colour in all figures of a dataset. `more_names` get the next."""
    names = dict.fromkeys([*(dataset.settings.get("conditions") or ()), *more_names])
    return dict(zip(names, itertools.cycle(_CONDITION_COLOURS)))


def mark_bands(ax: Axes, columns: Iterable[str], dataset: DatasetResults) -> None:
    """Put a strip of the band's colour under each column that is a band."""
    colours = band_colours(dataset.results.config["bands"])
    ax.tick_params(axis="x", length=4, width=24)
    for tick, name in zip(ax.xaxis.get_major_ticks(), columns, strict=False):
        tick.tick1line.set_markeredgecolor(colours.get(name, "none"))


def colour_bar(
    axes: Sequence[Axes], cmap: Colormap | str, norm: Normalize, label: str, **options: Any
) -> Colorbar:
    scale = ScalarMappable(norm, cmap)
    return axes[0].figure.colorbar(scale, ax=axes, label=plain(label), fraction=0.03, **options)


def draw_cells(
    ax: Axes,
    colours: np.ndarray,
    texts: np.ndarray,
    headings: Iterable[Any],
    *,
    may_slant: bool = True,
) -> None:
    """Draw a table whose cells have RGBA `colours` (n_rows, n_columns, 4) and `texts`."""
    n_rows, n_columns = texts.shape
    ax.pcolormesh(
        np.arange(n_columns + 1) - 0.5, np.arange(n_rows + 1) - 0.5, colours, ec="white", lw=1
    )
    for (row, column), text in np.ndenumerate(texts):
        is_dark = colours[row, column, :3] @ _LUMINANCE_OF_RGB < 0.5
        ink = "white" if is_dark else INK
        ax.text(column, row, text, ha="center", va="center", size=8, color=ink, in_layout=False)
    labels = [plain(heading) for heading in headings]
    n_characters = sum(max(len(line) for line in label.split("\n")) for label in labels)
    if may_slant and n_characters > _LONGEST_UPRIGHT_HEADINGS:
        ax.set_xticks(range(n_columns), labels, rotation=35, ha="right")
    else:
        ax.set_xticks(range(n_columns), labels)
    ax.tick_params(axis="x", length=0)
    ax.spines[:].set_visible(False)
    blank_rows(ax, n_rows)


def texts_of(grid: pd.DataFrame, write: Callable[[float], str]) -> np.ndarray:
    """Write each number of a grid as a text. A missing number gives an empty text."""
    return grid.map(lambda value: "" if pd.isna(value) else write(value)).to_numpy()


def line_styles(colours: Iterable[str]) -> list[dict[str, Any]]:
    """Give the options of each line. Lines of one colour differ in their dashes."""
    dashes: dict[str, Any] = defaultdict(lambda: itertools.cycle(_DASHES))
    return [{"color": colour, "linestyle": next(dashes[colour])} for colour in colours]


def small_multiples(
    n_panels: int, *, xlabel: str, ylabel: str, extra_height: float = 0
) -> tuple[Figure, list[Axes]]:
    """Make panels with shared axes, up to three side by side."""
    n_columns = 2 if n_panels == 4 else min(n_panels, 3)
    n_rows = math.ceil(n_panels / n_columns)
    figure = new_figure(height=1.1 + 2.2 * n_rows + extra_height)
    grid = list(figure.subplots(n_rows, n_columns, sharex=True, sharey=True, squeeze=False).flat)
    axes, unused = grid[:n_panels], grid[n_panels:]
    for ax in unused:
        ax.remove()
    for ax in axes[-n_columns:]:
        ax.set_xlabel(xlabel)
        ax.tick_params(labelbottom=True)
    for ax in axes[::n_columns]:
        ax.set_ylabel(ylabel)
    return figure, axes


def limit_variants(
    dataset: DatasetResults, rows: pd.DataFrame, limit: int
) -> tuple[pd.DataFrame, list[str]]:
    """Keep one variant of each method if there are over `limit`. Also return caption remarks."""
    if rows["variant"].nunique() <= limit:
        return rows, []
    return rows[rows["variant"].isin(dataset.representative_variants())], [ONE_VARIANT_OF_EACH]
