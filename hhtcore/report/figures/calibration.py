"""How each variant responds when the power of one band is raised."""

import math

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle

from hhtcore.config.titles import variant_title
from hhtcore.plots.style import INK, SIGNED, new_figure, plain
from hhtcore.report.figures.panels import Drawing, colour_bar, draw_cells, limit_variants, texts_of
from hhtcore.report.results import DatasetResults
from hhtcore.report.spoken_names import listed_variants
from hhtcore.spectra.bands import named_bands

_MOST_VARIANTS = 12
_MOST_BANDS_IN_NARROW_PANEL = 6
_DARKEST_ERROR_DB = 3.0


def _draw_responses(ax: Axes, responses: pd.DataFrame, bands: list[str], norm: Normalize) -> None:
    """Draw one variant's table, with a row for each raised band."""
    cells = responses.set_index(["planted_band", "band"])

    def grid(column: str) -> pd.DataFrame:
        return cells[column].unstack().reindex(index=bands, columns=bands)

    reported = grid("response")
    faithful = responses["planted"].iloc[0] * np.eye(len(bands))
    is_clearly_wrong = (grid("response_low") > faithful) | (grid("response_high") < faithful)
    errors = (reported - faithful).where(is_clearly_wrong, 0)
    colours = mpl.colormaps[SIGNED](norm(errors.to_numpy(float)))
    draw_cells(ax, colours, texts_of(reported, "{:z.1f}".format), bands)
    for corner in np.arange(len(bands)) - 0.5:
        ax.add_patch(Rectangle((corner, corner), 1, 1, fill=False, ec=INK, lw=0.8, clip_on=False))


def calibration(dataset: DatasetResults) -> Drawing | None:
    rows = dataset.in_variant_order(dataset.table("calibration"))
    if rows.empty:
        return None
    rows, remarks = limit_variants(dataset, rows, _MOST_VARIANTS)
    bands = list(named_bands(dataset.results.config["bands"]))
    variants = rows.groupby("variant", sort=False)
    n_panels = len(variants)
    most_columns = 2 if len(bands) > _MOST_BANDS_IN_NARROW_PANEL or n_panels == 4 else 3
    n_columns = min(n_panels, most_columns)
    n_rows = math.ceil(n_panels / n_columns)
    figure = new_figure(height=0.6 + n_rows * (0.9 + 0.28 * len(bands)))
    axes = list(figure.subplots(n_rows, n_columns, squeeze=False).flat)
    norm = Normalize(-_DARKEST_ERROR_DB, _DARKEST_ERROR_DB, clip=True)
    for number, (variant, responses) in enumerate(variants):
        ax = axes[number]
        _draw_responses(ax, responses, bands, norm)
        ax.set_title(plain(variant_title(str(variant))), size=8.5)
        ax.set_xlabel("Reported band")
        if number % n_columns == 0:
            ax.set_yticks(range(len(bands)), map(plain, bands))
            ax.set_ylabel("Raised band")
    for ax in axes[n_panels:]:
        ax.remove()
    colour_bar(axes[:n_panels], SIGNED, norm, "Error (dB)")
    if on_excerpts := listed_variants(rows.loc[rows["is_excerpt"], "variant"]):
        remarks.append(
            f"To save time, only excerpts of the epochs were used for {on_excerpts}. Whole epochs "
            "may give different responses."
        )
    return Drawing(figure, {"planted": f"{rows['planted'].iloc[0]:g}"}, remarks)
