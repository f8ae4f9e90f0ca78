"""Vampol: the number of IMFs with EMD and MEMD, by directions and by threshold."""

from typing import Any

import numpy as np
import pandas as pd

from hhtcore.papers import criteria
from hhtcore.papers.claim_data import ClaimData
from hhtcore.papers.findings import Findings, comma_separated
from hhtcore.plots.signals import plot_modes
from hhtcore.plots.style import CaptionedFigure, new_figure
from hhtcore.report.wording import percent

_DATASET = "sweeps"
_BEST_OPTIONS = {"stop": "vampol", "threshold": 0.75, "n_directions": 64}
"""The thesis's best configuration. Each sweep changes one of its options."""


def unequal_counts(counts: pd.DataFrame) -> pd.Series:
    """For each recording and epoch of `imf_counts`, whether its channels' counts differ."""
    return counts.groupby(["recording", "epoch"], sort=False).n_imfs.nunique() > 1


def _counts(results: ClaimData, method: str, **options: Any) -> pd.DataFrame:
    variant = results.variant(_DATASET, method, **options)
    return results.rows("imf_counts", _DATASET, variant=variant)


def _sweep(results: ClaimData, option: str, values: Any) -> tuple[str, np.ndarray]:
    """The mean number of MEMD's IMFs for each value of an option, as text and as numbers."""
    tables = [_counts(results, "memd", **_BEST_OPTIONS | {option: value}) for value in values]
    means = np.array([table.n_imfs.mean() for table in tables])
    return f"{comma_separated(means)} IMFs at {comma_separated(values, 'g')}", means


def _side_by_side_figure(results: ClaimData, name: str, epoch: int) -> CaptionedFigure:
    figure = new_figure(12, 9, f"EMD beside MEMD ({name}, epoch {epoch})")
    by_method = {
        "EMD": results.decompositions(_DATASET, "emd")[name],
        "MEMD": results.decompositions(_DATASET, "memd", **_BEST_OPTIONS)[name],
    }
    channels = by_method["EMD"].info["channels"][:3]
    axes = figure.subplots(2, len(channels), squeeze=False)
    for (method, modes), row in zip(by_method.items(), axes, strict=True):
        for index, (channel, ax) in enumerate(zip(channels, row, strict=True)):
            plot_modes(modes, epoch=epoch, channel=index, ax=ax)
            ax.set_title(f"{method}, {channel}: {modes.n_imfs[epoch, index]} IMFs")
    return CaptionedFigure(
        figure,
        "One unfiltered epoch decomposed channel by channel (above) and jointly (below), each "
        "trace on its own scale. It is the first in which EMD's counts differ, if there is one.",
    )


def rerun(results: ClaimData) -> Findings:
    emd_differs = unequal_counts(_counts(results, "emd"))
    memd_differs = unequal_counts(_counts(results, "memd", **_BEST_OPTIONS))
    text = (
        f"Counts differ in {percent(memd_differs.mean())} of {len(memd_differs)} epochs with MEMD, "
        f"which cannot do otherwise, and in {percent(emd_differs.mean())} with EMD"
    )
    rows = [
        criteria.EQUAL_COUNTS.row(text, memd_differs.mean(), emd_differs.mean()),
        criteria.DIRECTION_COUNTS.row(*_sweep(results, "n_directions", criteria.DIRECTIONS)),
        criteria.THRESHOLD_COUNTS.row(*_sweep(results, "threshold", criteria.COUNT_BY_THRESHOLD)),
    ]
    # The figure shows the first epoch in which EMD's counts differ, or else the first epoch.
    name, epoch = emd_differs[emd_differs.index.isin(memd_differs.index)].idxmax()
    return Findings(rows, {"emd_beside_memd": _side_by_side_figure(results, name, int(epoch))})
