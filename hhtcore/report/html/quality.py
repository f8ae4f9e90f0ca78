"""The report's tables of recordings, and of all that was left out or warned of."""

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import listed
from hhtcore.recordings.epoched import WARNING
from hhtcore.report.html.tables import HtmlTable, as_named, table
from hhtcore.report.results import DatasetResults
from hhtcore.report.totals import means

_WHERE = {"n_recordings": "Recordings", "which": "Which"}
_DROP_REASONS = {
    "amplitude": "Over the limit",
    "outside": "Past an end",
    "padding": "In padding",
    "flat": "Flat",
    "saturation": "Saturated",
    "bursts": "In a burst",
    "annotations": "Annotated BAD",
    "pauses": "Across a pause",
    "joins": "Across a join",
}


def _names(values: pd.Series) -> str:
    return listed(values.dropna().unique(), 5)


def _titles(variants: pd.Series) -> str:
    return _names(variants.map(variant_title, na_action="ignore"))


_SPREAD = {"n_recordings": ("recording", "nunique"), "which": ("recording", _names)}


def _tally(rows: pd.DataFrame, column: str, limit: int = 6) -> str:
    """Such as ``Fp1 (12), Fp2 (3)``: the epochs of each value, the commonest first."""
    own = rows[rows[column] != ""].drop_duplicates(["onset", "event", column])
    return listed((f"{name} ({n})" for name, n in own[column].value_counts().items()), limit)


def _drop_log(data: DatasetResults) -> HtmlTable:
    kept = data.recordings.set_index("recording")["n_epochs"]
    log = data.table("drop_log")
    log["reason"] = log["reason"].map(_DROP_REASONS)
    rows = []
    for recording, own in log.groupby("recording", sort=False):
        n_dropped = len(own.drop_duplicates(["onset", "event"]))
        share = n_dropped / (n_dropped + kept[recording])
        tallies = (_tally(own, column) for column in ("reason", "event", "channel"))
        rows.append((recording, n_dropped, round(100 * share), *tallies))
    headings = ["Recording", "Epochs dropped", "Share (%)", "Why", "By event", "By channel"]
    frame = pd.DataFrame(rows, columns=headings).sort_values(
        "Share (%)", ascending=False, kind="stable"
    )
    return table("Drop log", frame, dict(zip(headings, headings, strict=True)))


def _channels(data: DatasetResults) -> HtmlTable:
    rows = data.table("channels")
    is_bad = rows["marked_bad_by"] != ""
    rows["reason"] = rows["reason"].mask(is_bad, "marked bad by " + rows["marked_bad_by"])
    keys = ["channel", "type", "reason", "use"]
    odd = rows[is_bad | (rows["type"] != "eeg")].groupby(keys, sort=False, as_index=False)
    return table("Channels that are bad, or not EEG", odd.agg(**_SPREAD), as_named(*keys) | _WHERE)


def _notes(data: DatasetResults) -> HtmlTable:
    """Those that are warnings stand among the warnings."""
    of_dataset = data.results.provenance.get("notes", {}).get(data.name, ())
    pairs = [(None, note) for note in of_dataset] + [
        (row.recording, note)
        for row in data.recordings.itertuples()
        for note in row.notes.splitlines()
        if not note.startswith(WARNING)
    ]
    notes = pd.DataFrame(pairs, columns=["recording", "note"]).groupby("note", as_index=False)
    return table("Notes", _blank_zeros(notes.agg(**_SPREAD)), as_named("note") | _WHERE)


def _blank_zeros(rows: pd.DataFrame) -> pd.DataFrame:
    """What is said of a whole dataset is of no one recording."""
    return rows.assign(n_recordings=rows["n_recordings"].where(rows["n_recordings"] > 0))


def problem_tables(data: DatasetResults) -> list[HtmlTable]:
    """What was left out, did not converge, gave a warning or has a note, with repeats merged."""
    keys = ["recording", "step", "cause"]
    left_out = data.table("skipped")
    is_excluded = left_out["step"] == "exclude"
    skipped = left_out[~is_excluded].groupby(keys, dropna=False, sort=False, as_index=False)
    capped = data.unconverged.groupby("variant", sort=False, as_index=False)
    warned = data.table("warnings").groupby("message", as_index=False)
    return [
        table(
            "Excluded by the config",
            left_out[is_excluded],
            {"subject": "Subject", "cause": "Reason"},
        ),
        table("Skipped", skipped.agg(variants=("variant", _titles)), as_named(*keys, "variants")),
        table(
            "Warnings",
            _blank_zeros(warned.agg(variants=("variant", _titles), **_SPREAD)),
            as_named("message", "variants") | _WHERE,
        ),
        _drop_log(data),
        _channels(data),
        table(
            "IMFs that did not converge",
            capped.agg(n=("n", "sum"), **_SPREAD),
            as_named("variant") | {"n": "IMFs"} | _WHERE,
        ),
        _notes(data),
    ]


def quality_counts(data: DatasetResults) -> dict[str, int]:
    rows = data.recordings
    steps = data.table("skipped")["step"]
    return {
        "Recordings used": len(rows),
        "Recordings left out": (steps == "preprocess").sum(),
        "Later jobs skipped": (~steps.isin(["preprocess", "exclude"])).sum(),
        "Recordings trimmed of padding": (rows["n_trimmed"] > 0).sum(),
        "Gaps left out": rows["n_gaps"].sum(),
        "Seconds in gaps": round(rows["gap_seconds"].sum()),
        "Epochs in gaps": rows["n_in_gaps"].sum(),
        "Epochs kept": rows["n_epochs"].sum(),
        "Epochs rejected": rows["n_rejected"].sum(),
        "Epochs past an end": rows["n_outside"].sum(),
        "IMFs not converged": data.unconverged["n"].sum(),
    }


def recordings_table(data: DatasetResults) -> HtmlTable:
    """One row per recording. Its first cell is the recording's name."""
    rows = data.recordings.set_index("recording", drop=False)
    headings = as_named("recording", "subject", "session", "task", "run") | {"sfreq": "Rate (Hz)"}
    headings |= {"n_channels": "Channels", "n_epochs": "Epochs", "duration": "Epoch (s)"}
    if leads := data.leads("modes"):
        keys = ["recording", "variant"]
        variant = leads[0]
        counts = data.totals("imf_counts", keys, ["n_imfs"], lambda r: r[r["variant"] == variant])
        rows["n_imfs"] = means(counts, keys).set_index("recording")["n_imfs"]
        headings["n_imfs"] = f"Mean IMFs, {variant_title(variant)}"
    rows["energy_share"] = data.energy_shares
    return table("Recordings", rows, headings | as_named("energy_share"))


def losses_table(data: DatasetResults) -> HtmlTable:
    rows = data.recordings.set_index("recording", drop=False)
    headings = as_named("recording") | {"n_trimmed": "Samples trimmed"}
    headings |= {"n_rejected": "Rejected", "n_outside": "Past an end"}
    if rows["n_gaps"].any():
        headings |= {"n_gaps": "Gaps", "gap_seconds": "Gaps (s)", "n_in_gaps": "Epochs in gaps"}
    if data.leads("modes"):
        capped = data.unconverged.groupby("recording")["n"].sum()
        rows["capped"] = capped.reindex(rows.index, fill_value=0).astype(int)
        headings["capped"] = "IMFs not converged"
    return table("What each recording lost", rows, headings | as_named("notes"))
