"""Which recordings deserve a look: their gaps, bad channels, dropped epochs and power."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize

from hhtcore.core.messages import rounded
from hhtcore.plots.style import SHADES, plain
from hhtcore.report.figures.panels import Drawing, colour_bar, draw_cells, rows_figure, texts_of
from hhtcore.report.results import DatasetResults

_MOST_ROWS = 25


class _Column(NamedTuple):
    heading: str
    values: pd.Series
    """One for each recording."""
    white_up_to: float
    darkest_from: float

    @property
    def concern(self) -> pd.Series:
        """How dark each cell is, from 0 to 1."""
        excess = self.values.abs() - self.white_up_to
        return (excess / (self.darkest_from - self.white_up_to)).clip(0, 1)


def _columns(dataset: DatasetResults) -> list[_Column]:
    rows = dataset.recordings.set_index("recording")

    def count_by_recording(table: pd.DataFrame) -> pd.Series:
        return table["recording"].value_counts().reindex(rows.index, fill_value=0)

    n_dropped = rows["n_rejected"] + rows["n_in_gaps"]
    percent_dropped = 100 * n_dropped / (n_dropped + rows["n_epochs"])
    n_bad = count_by_recording(dataset.table("channels").query("marked_bad_by != ''"))
    warnings = dataset.table("warnings").drop_duplicates(["recording", "message"])
    sums = dataset.totals("quality", ["recording"], ["power"]).set_index("recording")
    power = (sums["power"] / sums["n_power"].where(sums["power"] > 0)).astype(float)
    decibels = 10 * np.log10(power / power.dropna().median()).reindex(rows.index)
    return [
        _Column("Gaps\n(s)", rows["gap_seconds"], white_up_to=0, darkest_from=30),
        _Column("Bad channels\n(number)", n_bad, white_up_to=0, darkest_from=5),
        _Column("Epochs dropped\n(%)", percent_dropped, white_up_to=0, darkest_from=50),
        _Column("Warnings\n(number)", count_by_recording(warnings), white_up_to=0, darkest_from=5),
        _Column(
            "Power against the\nmedian recording (dB)", decibels, white_up_to=5, darkest_from=15
        ),
    ]


def recording_quality(dataset: DatasetResults) -> Drawing | None:
    if dataset.recordings.empty:
        return None
    columns = _columns(dataset)
    values = pd.DataFrame({column.heading: column.values for column in columns}, dtype=float)
    concern = pd.DataFrame({column.heading: column.concern for column in columns}, dtype=float)
    concern = concern.fillna(0)
    worst = concern.max(axis=1).sort_values(ascending=False, kind="stable").index[:_MOST_ROWS]
    figure = rows_figure(list(worst))
    ax = figure.add_subplot()
    texts = texts_of(values.loc[worst], lambda value: rounded(round(value, 1), 3))
    draw_cells(ax, SHADES(concern.loc[worst].to_numpy()), texts, values.columns, may_slant=False)
    ax.set_yticks(range(len(worst)), map(plain, worst))
    ax.tick_params(axis="y", length=0)
    ax.xaxis.tick_top()
    bar = colour_bar([ax], SHADES, Normalize(0, 1), "")
    bar.set_ticks([0, 1], labels=["fine", "look"])
    remarks = []
    if len(values) > len(worst):
        remarks.append(f"These are the worst {len(worst)} of {len(values)} recordings.")
    return Drawing(figure, remarks=remarks)
