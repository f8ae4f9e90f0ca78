"""A component's measurement error on rebuilt trials, and how much of a planted wave they keep."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hhtcore.core.messages import rounded
from hhtcore.erp.error_ratios import GAIN
from hhtcore.erp.settings import LOW_PASS
from hhtcore.plots.style import GREY
from hhtcore.report.figures.panels import (
    Drawing,
    blank_rows,
    label_rows,
    method_colours,
    rows_figure,
)
from hhtcore.report.rebuilt_erps import ErpPlace

_LABEL_BY_COLUMN = {
    "plain_ratio": "Measurement error\n(plain average = 1)",
    "surviving_share": "Share of a planted wave\nthat is kept",
    "net_low_pass_ratio": "Error divided by that share\n(low-pass = 1)",
}
_NARROWEST = 0.8, 1.2
"""An axis shows at least this range, so that a change of one per cent does not look large."""
_WIDEST = -0.5, 4.0


def _draw_estimates(ax: Axes, rows: pd.DataFrame, column: str) -> None:
    estimates = rows[[column, f"{column}_low", f"{column}_high"]].to_numpy(float)
    known = np.clip(estimates[~np.isnan(estimates)], *_WIDEST)
    left, right = min(known.min(), _NARROWEST[0]), max(known.max(), _NARROWEST[1])
    margin = 0.05 * (right - left)
    ax.axvline(1, color=GREY, lw=0.8)
    for number, colour in enumerate(method_colours(rows)):
        value, low, high = estimates[number]
        ax.plot(np.clip([low, high], left - margin, right + margin), [number] * 2, color=colour)
        marker = ">" if value > right else "o"
        fill = colour if rows["verdict"].iloc[number] == GAIN else "white"
        ax.plot(np.clip(value, left, right), number, marker, color=colour, mfc=fill, ms=5)
    ax.set(xlim=(left - margin, right + margin), xlabel=_LABEL_BY_COLUMN[column])


def rebuilt_errors(place: ErpPlace) -> Drawing | None:
    rows = place.error_rows()
    is_low_pass = rows["variant"] == LOW_PASS
    if rows.loc[~is_low_pass, "plain_ratio"].isna().all():
        return None
    labels = rows["title"].mask(is_low_pass, "Low-pass").tolist()
    columns = [column for column in _LABEL_BY_COLUMN if rows[column].notna().any()]
    figure = rows_figure(labels, extra_height=0.3)
    axes = figure.subplots(1, len(columns), squeeze=False)[0]
    for ax, column in zip(axes, columns, strict=True):
        _draw_estimates(ax, rows, column)
    label_rows(axes[0], labels, method_colours(rows))
    for ax in axes[1:]:
        blank_rows(ax, len(rows))
    words = {
        "component": place.component,
        "channel": place.channel,
        "fmax": rounded(rows["slow_fmax"].iloc[0], 3),
    }
    remarks = ["It is unknown how much of a wave is kept, so a lower error need not be a gain."]
    if "surviving_share" in columns:
        remarks = [
            "A lower error is no gain if the wave shrinks as much. Filled dots mark a clear gain."
        ]
    return Drawing(figure, words, remarks)
