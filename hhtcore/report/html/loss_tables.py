"""The tables of kept and lost epochs, for each side of a contrast and each class of a design."""

import pandas as pd

from hhtcore.report.html.tables import HtmlTable, headings_for, table
from hhtcore.report.results import DatasetResults
from hhtcore.report.spoken_names import DROP_REASONS, class_names
from hhtcore.statistics.uneven_losses import KEPT, SKIPPED

_SKIPPED_NOTE = (
    "A skipped recording counts for every row that it could belong to. Its epochs are not counted."
)


def _loss_table(title: str, losses: pd.DataFrame, keys: list[str]) -> HtmlTable:
    """Give a row for each value of the `keys`, and a column for each cause of loss that occurs."""
    if losses.empty:
        return HtmlTable(title, [], [], [])
    is_skipped = losses["outcome"] == SKIPPED
    losses = losses.assign(n=losses["n_epochs"].mask(is_skipped, losses["n_recordings"]))
    rows = losses.pivot_table("n", keys, "outcome", aggfunc="sum", fill_value=0, sort=False)
    reasons = [outcome for outcome in rows if outcome not in (KEPT, SKIPPED)]
    rows = rows.reindex(columns=[KEPT, *reasons, SKIPPED], fill_value=0).astype(int)
    rows["lost"] = rows[reasons].sum(axis=1).astype(int)
    rows["share"] = (100 * rows["lost"] / (rows["lost"] + rows[KEPT])).round(1)
    headings = headings_for(*keys, KEPT, "lost") | {"share": "Lost (%)"}
    headings |= {reason: DROP_REASONS.get(reason, reason) for reason in reasons}
    if not is_skipped.any():
        return table(title, rows.reset_index(), headings)
    headings[SKIPPED] = "Recordings skipped"
    return table(title, rows.reset_index(), headings, _SKIPPED_NOTE)


def contrast_losses(dataset: DatasetResults) -> HtmlTable:
    losses = dataset.table("contrast_losses")
    return _loss_table("Epochs kept and lost, by side", losses, ["contrast", "side"])


def class_losses(dataset: DatasetResults) -> HtmlTable:
    losses = dataset.table("class_losses")
    target, nontarget = class_names(dataset.settings)
    losses["class"] = losses["is_target"].map({True: target, False: nontarget})
    return _loss_table("Epochs kept and lost, by class", losses, ["class"])
