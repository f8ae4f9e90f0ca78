"""Which recordings deserve a look: their gaps, bad channels, dropped epochs and power."""

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize

from hhtcore.core.messages import rounded
from hhtcore.plots.style import SHADES, CaptionedFigure, plain
from hhtcore.report.figures.panels import colour_bar, draw_cells, rows_figure, texts_of
from hhtcore.report.results import DatasetResults

_MOST_ROWS = 25
_SCALES = {
    "Gaps\n(s)": (0, 30),
    "Bad channels\n(number)": (0, 5),
    "Epochs dropped\n(%)": (0, 50),
    "Warnings\n(number)": (0, 5),
    "Power against the\nmedian recording (dB)": (5, 15),
}
"""Each column, with the sizes up to which its cells are white, and from which they are darkest."""


def troubles(data: DatasetResults) -> pd.DataFrame:
    """Recordings by the columns of `_SCALES`."""
    rows = data.recordings.set_index("recording")
    dropped = rows["n_rejected"] + rows["n_in_gaps"]
    bad = data.table("channels").query("marked_bad_by != ''")
    warned = data.table("warnings").drop_duplicates(["recording", "message"])
    sums = data.totals("quality", ["recording"], ["power"]).set_index("recording")
    power = (sums["power"] / sums["n_power"].where(sums["power"] > 0)).astype(float)
    columns = [
        rows["gap_seconds"],
        bad["recording"].value_counts().reindex(rows.index, fill_value=0),
        100 * dropped / (dropped + rows["n_epochs"]),
        warned["recording"].value_counts().reindex(rows.index, fill_value=0),
        10 * np.log10(power / power.dropna().median()).reindex(rows.index),
    ]
    return pd.DataFrame(dict(zip(_SCALES, columns, strict=True)), dtype=float)


def recording_quality(data: DatasetResults) -> CaptionedFigure | None:
    if data.recordings.empty:
        return None
    values = troubles(data)
    fine, worst = np.array(list(_SCALES.values())).T
    concern = ((values.abs() - fine) / (worst - fine)).clip(0, 1).fillna(0)
    order = concern.max(axis=1).sort_values(ascending=False, kind="stable").index[:_MOST_ROWS]
    figure = rows_figure(data, "Which recording to look at", list(order))
    ax = figure.add_subplot()
    texts = texts_of(values.loc[order], lambda value: rounded(round(value, 1), 3))
    draw_cells(ax, SHADES(concern.loc[order].to_numpy()), texts, values.columns, is_upright=True)
    ax.set_yticks(range(len(order)), map(plain, order))
    ax.tick_params(axis="y", length=0)
    ax.xaxis.tick_top()
    bar = colour_bar([ax], SHADES, Normalize(0, 1), "")
    bar.set_ticks([0, 1], labels=["fine", "look"])
    cut = f" These are the worst {len(order)} of {len(values)}." * (len(values) > len(order))
    return CaptionedFigure(
        figure,
        f"The worst recording comes first.{cut} A cell is darkest from 30 s of gaps, 5 bad "
        "channels, half of the epochs, 5 warnings, or 15 dB either way. The tables say why.",
    )
