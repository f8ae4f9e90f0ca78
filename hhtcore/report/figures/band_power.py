"""Each method's power by band, beside that of the signal's own periodogram."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from hhtcore.core.messages import rounded
from hhtcore.plots.style import INK, PALE_SHADES, CaptionedFigure
from hhtcore.report.figures.panels import (
    colour_bar,
    colours_of,
    draw_cells,
    grid_of,
    label_rows,
    mark_bands,
    rows_figure,
    texts_of,
)
from hhtcore.report.results import DatasetResults

SIGNAL = "The signal's periodogram"
_ACCOUNT = ["placed", "residue", "lost or\ngained"]


def power_grid(data: DatasetResults) -> pd.DataFrame:
    """Mean µV² by series and band and, where the tables have it, what became of the rest."""
    rows = data.bands
    grid = grid_of(rows, "label", "band", "power").reindex(columns=data.results.bands)
    if rows["fourier_power"].isna().all():  # tables of release 0.1.0
        return grid
    series = rows.drop_duplicates("label").set_index("label")
    quality = data.quality.set_index("variant").reindex(series["variant"]).set_axis(series.index)
    is_first = series["estimator"].isin(["", data.results.config["estimators"][0]])
    placed = quality["placed_power"].where(is_first | ~series["variant"].duplicated(keep=False))
    change = placed + quality["residue_power"].fillna(0) - quality["power"]
    grid[_ACCOUNT] = np.column_stack([placed, quality["residue_power"], change])
    fullest = rows[rows["label"] == series["n"].idxmax()].set_index("band")["fourier_power"]
    signal = pd.DataFrame([fullest], [SIGNAL]).reindex(columns=grid.columns)
    signal[_ACCOUNT[0]] = quality["power"][series["n"].idxmax()]
    return pd.concat([signal, grid])


def _power(value: float) -> str:
    return rounded(value, 3) if abs(value) >= 0.01 else "<0.01"


def _draw(ax: Axes, grid: pd.DataFrame, texts: np.ndarray, n_bands: int, unit: str) -> None:
    values = grid.fillna(0).abs().to_numpy(float)
    norm = Normalize(0, values.max() or 1)
    draw_cells(ax, PALE_SHADES(norm(values)), texts, grid.columns)
    colour_bar([ax], PALE_SHADES, norm, unit)
    if grid.index[0] == SIGNAL:
        ax.axhline(0.5, color=INK, lw=0.8)
        ax.axvline(n_bands - 0.5, color=INK, lw=0.8)


def band_power(data: DatasetResults) -> CaptionedFigure | None:
    if data.bands.empty:
        return None
    grid, n_bands = power_grid(data), len(data.results.bands)
    colours = colours_of(data.bands.drop_duplicates("label"))
    if has_signal := grid.index[0] == SIGNAL:
        colours.insert(0, INK)
        shares, whole = grid / (grid.loc[SIGNAL, _ACCOUNT[0]] or np.nan), "signal's power"
    else:
        shares = grid_of(data.bands, "label", "band", "share").reindex(columns=grid.columns)
        whole = "method's energy"
    figure = rows_figure(data, "Power by frequency band", list(grid.index), n_blocks=2)
    figure.set_figheight(figure.get_figheight() + 0.6)
    absolute, relative = figure.subplots(2)
    _draw(absolute, grid, texts_of(grid, _power), n_bands, "µV²")
    _draw(relative, 100 * shares, texts_of(100 * shares, "{:z.0f}".format), n_bands, "%")
    for ax, title in (absolute, "Power (µV²)"), (relative, f"Share of the {whole} (%)"):
        ax.set_title(title)
        label_rows(ax, grid.index, colours)
        mark_bands(ax, grid.columns, data)
    account = (
        " What is placed and what is in the residue should sum to the signal's power, at the top. "
        "The last column is what is lost (−) or gained: modes overlap, and samples with a "
        "negative frequency are placed nowhere. The periodogram counts an epoch's mean as 0 Hz, "
        "where sifting leaves it in the residue."
    )
    return CaptionedFigure(
        figure, "Means over signals. A residue is in no band." + account * has_signal
    )
