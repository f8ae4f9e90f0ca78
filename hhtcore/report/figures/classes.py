"""The figures of `classify`: scores beside the control, confusion matrices and features."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hhtcore.plots.style import GREY, INK, PALE_SHADES, method_colour, new_figure, plain
from hhtcore.report.class_answers import BETTER, CONTROL, UNION, WORSE, ProblemAnswer
from hhtcore.report.figures.panels import (
    Drawing,
    blank_rows,
    draw_cells,
    label_rows,
    method_colours,
    rows_figure,
    texts_of,
)

_MOST_FEATURES = 12
_TITLE_WIDTH = 50


def _words(answer: ProblemAnswer) -> dict[str, str]:
    shuffled = " (shuffled labels)" if answer.is_shuffled else ""
    return {"problem": answer.name + shuffled, "unit": answer.unit}


def _draw_dots(
    ax: Axes, rows: pd.DataFrame, columns: tuple[str, str, str], is_filled: pd.Series
) -> None:
    """Draw each row's value and interval. The `columns` are the value and the interval's ends."""
    for y, row in enumerate(rows.itertuples()):
        value, low, high = (getattr(row, column) for column in columns)
        colour = method_colour(row.method)
        ax.plot([low, high], [y, y], color=colour)
        marker = "D" if row.role == UNION else "o"
        ax.plot(value, y, marker, color=colour, mfc=colour if is_filled.iloc[y] else "white")
        if y % 2 == 0:
            ax.axhspan(y - 0.5, y + 0.5, color="#F4F4F4", linewidth=0, zorder=-1)
    blank_rows(ax, len(rows))


def scores(answer: ProblemAnswer) -> Drawing:
    rows = answer.rows
    figure = rows_figure(list(rows["label"]), extra_height=0.3)
    left, *right = figure.subplots(1, 2 if answer.n_comparisons else 1, squeeze=False)[0]
    columns = ("balanced_accuracy", "balanced_accuracy_low", "balanced_accuracy_high")
    _draw_dots(left, rows, columns, rows["is_above_chance"])
    left.axvline(answer.chance, color=INK, lw=0.8, ls="--")
    for control in answer.controls:
        span = rows.index[rows["classifier"] == control.classifier]
        left.vlines(control.balanced_accuracy, span[0] - 0.5, span[-1] + 0.5, GREY, lw=0.8)
    left.set_xlabel(f"Balanced accuracy ({answer.chance:.2f} is chance)")
    left.set_xlim(right=1.02)
    label_rows(left, rows["label"], method_colours(rows))
    remarks = []
    for ax in right:
        columns = ("control_difference", "corrected_low", "corrected_high")
        _draw_dots(ax, rows, columns, rows["verdict"].isin([BETTER, WORSE]))
        ax.axvline(0, color=GREY, lw=0.8)
        ax.set_xlabel("Difference from the filter bank")
        ax.xaxis.set_major_locator(MaxNLocator(5))
        remarks.append(
            "Right: the paired difference from the filter bank. Its interval is widened for the "
            "number of comparisons, and a filled mark is a clear difference. A diamond reads both "
            "a variant and the filter bank."
        )
    return Drawing(figure, _words(answer), remarks)


def _panel_title(row: Any) -> str:
    return plain(textwrap.fill(row.label, _TITLE_WIDTH))


def _choice_remarks(answer: ProblemAnswer, rows: list[Any]) -> list[str]:
    is_one_of_several = any(
        row.role != CONTROL and answer.ranked(row.classifier, row.role)[1:] for row in rows
    )
    return ["Of the variants, only the best is shown."] if is_one_of_several else []


def confusion(answer: ProblemAnswer) -> Drawing:
    rows = answer.shown_rows
    n_columns = min(len(rows), 2)
    n_lines = math.ceil(len(rows) / n_columns)
    n_classes = len(answer.counts(rows[0]))
    figure = new_figure(height=0.5 + n_lines * (1.6 + 0.35 * n_classes))
    for number, row in enumerate(rows, 1):
        ax, counts = figure.add_subplot(n_lines, n_columns, number), answer.counts(row)
        shares = counts.div(counts.sum(axis=1).clip(lower=1), axis=0).to_numpy()
        draw_cells(ax, PALE_SHADES(shares), texts_of(counts, "{:,}".format), counts.columns)
        ax.set_yticks(range(len(counts)), [plain(name) for name in counts.index])
        ax.tick_params(axis="y", length=0)
        if n_classes * max(map(len, counts.columns)) > _TITLE_WIDTH:
            for label in ax.get_xticklabels():
                label.set(rotation=30, ha="right")
        ax.set(title=_panel_title(row), xlabel="Predicted class", ylabel="True class")
    return Drawing(figure, _words(answer), _choice_remarks(answer, rows))


def features(answer: ProblemAnswer) -> Drawing | None:
    rows = [row for row in answer.shown_rows if len(answer.important_features(row))]
    if not rows:
        return None
    n_columns = min(len(rows), 2)
    n_lines = math.ceil(len(rows) / n_columns)
    figure = new_figure(height=0.5 + n_lines * (0.9 + 0.2 * _MOST_FEATURES))
    for number, row in enumerate(rows, 1):
        ax = figure.add_subplot(n_lines, n_columns, number)
        values = answer.important_features(row).head(_MOST_FEATURES)
        ys = np.arange(len(values))
        ax.barh(ys, values, color=method_colour(row.method))
        ax.set_yticks(ys, [plain(name.replace("_", " ")) for name in values.index])
        ax.set(title=_panel_title(row), xlabel="Loss of balanced accuracy")
        ax.set_ylim(_MOST_FEATURES - 0.5, -0.5)
        ax.xaxis.set_major_locator(MaxNLocator(4))
    remarks = _choice_remarks(answer, rows)
    if not all(row.is_above_chance for row in answer.shown_rows):
        remarks.append("A classifier that is not clearly above chance is left out.")
    return Drawing(figure, _words(answer), remarks)
