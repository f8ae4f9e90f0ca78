"""The report's tables of recordings, and of all that was left out or gave a warning."""

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import listed
from hhtcore.recordings.notes import without_warnings
from hhtcore.report.html.tables import HtmlTable, headings_for, table
from hhtcore.report.results import DatasetResults
from hhtcore.report.spoken_names import DROP_REASONS
from hhtcore.report.totals import means

_MOST_NAMES = 5
_MOST_TALLIED = 6
_EPOCH_KEYS = ["onset", "event"]


def _listed_names(names: pd.Series) -> str:
    return listed(names.dropna().unique(), _MOST_NAMES)


def _listed_titles(variants: pd.Series) -> str:
    return _listed_names(variants.map(variant_title, na_action="ignore"))


_RECORDINGS = {"n_recordings": ("recording", "nunique"), "which": ("recording", _listed_names)}
"""Aggregates a group of rows into the number and the names of its recordings."""
_RECORDINGS_HEADINGS = {"n_recordings": "Recordings", "which": "Which"}


def _blank_zeros(rows: pd.DataFrame) -> pd.DataFrame:
    """Show no count of recordings for a message that is about the whole dataset."""
    return rows.assign(n_recordings=rows["n_recordings"].where(rows["n_recordings"] > 0))


def _excluded(dataset: DatasetResults) -> HtmlTable:
    rows = dataset.table("skipped", step=["exclude"])
    return table("Excluded by the config", rows, {"subject": "Subject", "cause": "Reason"})


def _skipped(dataset: DatasetResults) -> HtmlTable:
    keys = ["recording", "step", "cause"]
    rows = dataset.table("skipped").query("step != 'exclude'")
    groups = rows.groupby(keys, dropna=False, sort=False, as_index=False)
    rows = groups.agg(variants=("variant", _listed_titles))
    return table("Skipped", rows, headings_for(*keys, "variants"))


def _warnings(dataset: DatasetResults) -> HtmlTable:
    groups = dataset.table("warnings").groupby("message", as_index=False)
    rows = _blank_zeros(groups.agg(variants=("variant", _listed_titles), **_RECORDINGS))
    return table("Warnings", rows, headings_for("message", "variants") | _RECORDINGS_HEADINGS)


def _tally(drops: pd.DataFrame, column: str) -> str:
    """Count the dropped epochs by a column, commonest first, such as "Fp1 (12) and Fp2 (3)"."""
    values = drops[drops[column] != ""].drop_duplicates([*_EPOCH_KEYS, column])[column]
    return listed((f"{name} ({n})" for name, n in values.value_counts().items()), _MOST_TALLIED)


def _drop_log(dataset: DatasetResults) -> HtmlTable:
    n_kept = dataset.recordings.set_index("recording")["n_epochs"]
    log = dataset.table("drop_log")
    log["reason"] = log["reason"].replace(DROP_REASONS)
    headings = {"recording": "Recording", "n_dropped": "Epochs dropped", "share": "Share (%)"}
    headings |= {"reason": "Why", "event": "By event", "channel": "By channel"}
    records = []
    for recording, drops in log.groupby("recording", sort=False):
        n_dropped = len(drops.drop_duplicates(_EPOCH_KEYS))
        share = n_dropped / (n_dropped + n_kept[recording])
        tallies = [_tally(drops, column) for column in ("reason", "event", "channel")]
        records.append((recording, n_dropped, round(100 * share), *tallies))
    rows = pd.DataFrame(records, columns=list(headings))
    return table("Drop log", rows.sort_values("share", ascending=False, kind="stable"), headings)


def _channels(dataset: DatasetResults) -> HtmlTable:
    rows = dataset.table("channels")
    is_bad = rows["marked_bad_by"] != ""
    rows["reason"] = rows["reason"].mask(is_bad, "marked bad by " + rows["marked_bad_by"])
    keys = ["channel", "type", "reason", "use"]
    groups = rows[is_bad | (rows["type"] != "eeg")].groupby(keys, sort=False, as_index=False)
    headings = headings_for(*keys) | _RECORDINGS_HEADINGS
    return table("Channels that are bad, or not EEG", groups.agg(**_RECORDINGS), headings)


def _unconverged(dataset: DatasetResults) -> HtmlTable:
    groups = dataset.unconverged.groupby("variant", sort=False, as_index=False)
    headings = {"variant": "Variant", "n": "IMFs"} | _RECORDINGS_HEADINGS
    return table("IMFs that did not converge", groups.agg(n=("n", "sum"), **_RECORDINGS), headings)


def _notes(dataset: DatasetResults) -> HtmlTable:
    dataset_notes = dataset.results.provenance.get("notes", {}).get(dataset.name, ())
    notes: list[tuple[str | None, str]] = [(None, note) for note in dataset_notes]
    warnings = set(dataset.table("warnings")["message"])  # they have a table of their own
    for row in dataset.recordings.itertuples():
        for note in without_warnings(row.notes.splitlines(), warnings):
            notes.append((row.recording, note))
    groups = pd.DataFrame(notes, columns=["recording", "note"]).groupby("note", as_index=False)
    rows = _blank_zeros(groups.agg(**_RECORDINGS))
    return table("Notes", rows, headings_for("note") | _RECORDINGS_HEADINGS)


def problem_tables(dataset: DatasetResults) -> list[HtmlTable]:
    """List what was left out, did not converge, gave a warning or has a note. Repeats merge."""
    makers = _excluded, _skipped, _warnings, _drop_log, _channels, _unconverged, _notes
    return [make(dataset) for make in makers]


def quality_counts(dataset: DatasetResults) -> dict[str, int]:
    rows = dataset.recordings
    steps = dataset.table("skipped")["step"]
    counts = {
        "Recordings used": len(rows),
        "Recordings left out": (steps == "preprocess").sum(),
        "Jobs skipped after preprocessing": (~steps.isin(["preprocess", "exclude"])).sum(),
        "Recordings trimmed of padding": (rows["n_trimmed"] > 0).sum(),
        "Gaps left out": rows["n_gaps"].sum(),
        "Seconds in gaps": round(rows["gap_seconds"].sum()),
        "Epochs in gaps": rows["n_in_gaps"].sum(),
        "Epochs kept": rows["n_epochs"].sum(),
        "Epochs rejected": rows["n_rejected"].sum(),
        "Epochs past a recording's end": rows["n_outside"].sum(),
    }
    if dataset.representative_variants("modes"):
        counts["IMFs not converged"] = dataset.unconverged["n"].sum()
    return counts


def recordings_table(dataset: DatasetResults) -> HtmlTable:
    """Describe each recording. The page links a row's first cell, its name, to its picture."""
    rows = dataset.recordings.set_index("recording", drop=False)
    headings = headings_for("recording", "subject", "session", "task", "run")
    headings |= {"sfreq": "Rate (Hz)", "n_channels": "Channels"}
    headings |= {"n_epochs": "Epochs", "duration": "Epoch (s)"}
    if variants := dataset.representative_variants("modes"):
        keys, variant = ["recording", "variant"], variants[0]
        sums = dataset.totals(
            "imf_counts", keys, ["n_imfs"], lambda batch: batch[batch["variant"] == variant]
        )
        rows["n_imfs"] = means(sums, keys).set_index("recording")["n_imfs"]
        headings["n_imfs"] = f"Mean IMFs, {variant_title(variant)}"
    rows["energy_share"] = dataset.energy_shares
    return table("Recordings", rows, headings | headings_for("energy_share"))


def losses_table(dataset: DatasetResults) -> HtmlTable:
    rows = dataset.recordings.set_index("recording", drop=False)
    headings = {"recording": "Recording", "n_trimmed": "Samples trimmed"}
    headings |= {"n_rejected": "Rejected", "n_outside": "Past an end"}
    if rows["n_gaps"].any():
        headings |= {"n_gaps": "Gaps", "gap_seconds": "Gaps (s)"}
    if rows["n_gaps"].any() or rows["n_in_gaps"].any():  # a file of epochs counts no gaps
        headings["n_in_gaps"] = "Epochs in gaps"
    if dataset.representative_variants("modes"):
        n_unconverged = dataset.unconverged.groupby("recording")["n"].sum()
        rows["n_unconverged"] = n_unconverged.reindex(rows.index, fill_value=0).astype(int)
        headings["n_unconverged"] = "IMFs not converged"
    return table("What each recording lost", rows, headings | headings_for("notes"))
