"""How each variant responds when one band is raised."""

import math

import matplotlib as mpl
import numpy as np
from matplotlib.colors import Normalize
from matplotlib.patches import Rectangle

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import listed
from hhtcore.plots.style import INK, SIGNED, CaptionedFigure, plain
from hhtcore.report.figures.panels import at_most, colour_bar, draw_cells, texts_of, titled
from hhtcore.report.results import DatasetResults
from hhtcore.spectra.bands import named_bands

_MOST_VARIANTS = 12
_LARGEST_ERROR = 3.0


def calibration(data: DatasetResults) -> CaptionedFigure | None:
    rows = data.in_variant_order(data.table("calibration"))
    if rows.empty:
        return None
    rows, remark = at_most(data, rows, _MOST_VARIANTS)
    bands, planted = list(named_bands(data.results.config["bands"])), rows["planted"].iloc[0]
    variants = rows.groupby("variant", sort=False)
    n_columns = min(len(variants), 2 if len(bands) > 6 or len(variants) == 4 else 3)
    n_rows = math.ceil(len(variants) / n_columns)
    title = f"What each method reports when one band rises by {planted:g} dB"
    figure = titled(data, title, 0.6 + n_rows * (0.9 + 0.28 * len(bands)))
    axes = list(figure.subplots(n_rows, n_columns, squeeze=False).flat)
    norm = Normalize(-_LARGEST_ERROR, _LARGEST_ERROR, clip=True)
    for number, (variant, responses) in enumerate(variants):
        ax = axes[number]
        cells = responses.set_index(["planted_band", "band"])
        reported, low, high = (
            cells[name].unstack().reindex(index=bands, columns=bands)
            for name in ("response", "response_low", "response_high")
        )
        right = planted * np.eye(len(bands))
        errors = (reported - right).where((low > right) | (high < right), 0)
        colours = mpl.colormaps[SIGNED](norm(errors.to_numpy(float)))
        draw_cells(ax, colours, texts_of(reported, "{:z.1f}".format), bands)
        for place in np.arange(len(bands)) - 0.5:
            ax.add_patch(Rectangle((place, place), 1, 1, fill=False, ec=INK, lw=0.8, clip_on=False))
        ax.set_title(plain(variant_title(str(variant))), size=8.5)
        ax.set_xlabel("Reported band")
        if number % n_columns == 0:
            ax.set_yticks(range(len(bands)), map(plain, bands))
            ax.set_ylabel("Raised band")
    for ax in axes[len(variants) :]:
        ax.remove()
    colour_bar(axes[: len(variants)], SIGNED, norm, "Error (dB)")
    if len(cut := rows.loc[rows["is_excerpt"], "variant"].unique()):
        remark += (
            f" To save time, {listed(map(variant_title, cut), 3)} got excerpts of the epochs, and "
            "may respond otherwise to whole ones."
        )
    return CaptionedFigure(
        figure,
        f"The reported change in dB, on a sample of this study's epochs. A faithful method has "
        f"{planted:g} in the framed cells, and 0 in all others. Red is too much and blue is too "
        "little; a cell stays pale if its 95 % interval holds the right value. In an empty cell "
        f"the method puts no power.{remark}",
    )
