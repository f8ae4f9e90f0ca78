"""Each variant's power by band, beside the power in the signal's own periodogram."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from hhtcore.core.messages import rounded
from hhtcore.plots.style import INK, PALE_SHADES
from hhtcore.report.figures.panels import (
    Drawing,
    colour_bar,
    draw_cells,
    grid_of,
    label_rows,
    mark_bands,
    method_colours,
    rows_figure,
    texts_of,
)
from hhtcore.report.results import DatasetResults
from hhtcore.report.spoken_names import band_title

_SIGNAL = "The signal's periodogram"
_TOTAL, _RESIDUE, _BALANCE = "all\nfrequencies", "residue", "lost or\ngained"
_RESIDUE_REMARK = "The residue, which is what a method leaves over, is in no band."
_SPECTRUM_BALANCE_REMARK = (
    "A variant's power at all frequencies should be near the signal's power, in the top row. The "
    "last column is what is lost (−) or gained."
)
_BALANCE_REMARK = (
    "A variant's power at all frequencies and in its residue should sum to the signal's power, in "
    "the top row. The last column is what is lost (−) or gained, because components overlap and "
    "samples with a negative frequency are not counted."
)
_MEAN_REMARK = (
    "The periodogram counts an epoch's mean as power at 0 Hz, while sifting leaves the mean in the "
    "residue."
)


def _by_band(dataset: DatasetResults, column: str) -> pd.DataFrame:
    grid = grid_of(dataset.bands, "label", "band", column)
    return grid.reindex(columns=list(dataset.results.band_limits))


def _with_signal_and_balance(dataset: DatasetResults, power: pd.DataFrame) -> pd.DataFrame:
    """Add a first row for the periodogram, and three columns that account for all the power."""
    rows = dataset.bands
    series = rows.drop_duplicates("label").set_index("label")
    quality = dataset.quality.set_index("variant").reindex(series["variant"]).set_axis(series.index)
    # The table `quality` has the total of a variant's first estimator alone.
    is_first_estimator = series["estimator"].isin(["", dataset.results.config["estimators"][0]])
    is_only_estimator = ~series["variant"].duplicated(keep=False)
    total = quality["placed_power"].where(is_first_estimator | is_only_estimator)
    balance = total + quality["residue_power"].fillna(0) - quality["power"]
    power = power.assign(**{_TOTAL: total, _RESIDUE: quality["residue_power"], _BALANCE: balance})

    with_most_signals = series["n"].idxmax()
    periodogram = rows[rows["label"] == with_most_signals].set_index("band")["fourier_power"]
    signal = pd.DataFrame([periodogram], [_SIGNAL]).reindex(columns=power.columns)
    signal[_TOTAL] = quality["power"][with_most_signals]
    return pd.concat([signal, power])


def _power_text(value: float) -> str:
    return rounded(value, 3) if abs(value) >= 0.01 else "<0.01"


def _draw_grid(
    ax: Axes, dataset: DatasetResults, grid: pd.DataFrame, texts: np.ndarray, unit: str
) -> None:
    n_bands, bands = len(dataset.results.band_limits), dataset.results.config["bands"]
    headings = [band_title(band, bands) for band in grid.columns[:n_bands]]
    sizes = grid.fillna(0).abs().to_numpy(float)
    norm = Normalize(0, sizes.max() or 1)
    draw_cells(ax, PALE_SHADES(norm(sizes)), texts, [*headings, *grid.columns[n_bands:]])
    mark_bands(ax, grid.columns, dataset)
    colour_bar([ax], PALE_SHADES, norm, unit)


def _remarks(dataset: DatasetResults, has_periodogram: bool) -> list[str]:
    """Explain only what the dataset's methods have: a spectrum has no residue and is not sifted."""
    kinds = set(dataset.variants["kind"])
    if kinds == {"spectrum"}:
        return [_SPECTRUM_BALANCE_REMARK] if has_periodogram else []
    remarks = [_RESIDUE_REMARK]
    if has_periodogram:
        remarks.append(_BALANCE_REMARK)
    if has_periodogram and "modes" in kinds:
        remarks.append(_MEAN_REMARK)
    return remarks


def band_power(dataset: DatasetResults) -> Drawing | None:
    if dataset.bands.empty:
        return None
    power = _by_band(dataset, "power")
    colours = method_colours(dataset.bands.drop_duplicates("label"))
    has_periodogram = dataset.bands["fourier_power"].notna().any()  # release 0.1.0 took none
    if has_periodogram:
        power = _with_signal_and_balance(dataset, power)
        colours.insert(0, INK)
        shares = power / (power.loc[_SIGNAL, _TOTAL] or np.nan)
        shares_title = "Share of the signal's power (%)"
    else:
        shares = _by_band(dataset, "share")
        shares_title = "Share of the method's energy (%)"
    percents = 100 * shares

    figure = rows_figure(list(power.index), n_blocks=2, extra_height=0.6)
    absolute, relative = figure.subplots(2)
    _draw_grid(absolute, dataset, power, texts_of(power, _power_text), "µV²")
    _draw_grid(relative, dataset, percents, texts_of(percents, "{:z.0f}".format), "%")
    for ax, title in (absolute, "Power (µV²)"), (relative, shares_title):
        ax.set_title(title)
        label_rows(ax, power.index, colours)
        if has_periodogram:
            ax.axhline(0.5, color=INK, lw=0.8)
            ax.axvline(len(dataset.results.band_limits) - 0.5, color=INK, lw=0.8)
    return Drawing(figure, remarks=_remarks(dataset, has_periodogram))
