"""The tables of the report. Each is a frame whose column names are its headings."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from hhtcore.config.titles import label, variant_title
from hhtcore.core.words import interval, listed, rounded
from hhtcore.report.figures.comparisons import QUALITY
from hhtcore.report.results import DatasetResults
from hhtcore.report.totals import means

# fmt: off
_DETECTION = {
    "detector": "Detector", "variant": "Variant", "trials": "Trials",
    "hit_rate": "Hits", "false_alarm_rate": "False alarms",
    "auc": "AUC", "auc_ends": "AUC, 95 % interval",
    "auc_difference": "Over best baseline", "auc_difference_ends": "Paired interval",
    "balanced_accuracy": "Balanced accuracy", "balanced_accuracy_ends": "Accuracy, interval",
    "guess_accuracy": "Target guessed", "guess_accuracy_ends": "Guess, interval",
    "guess_chance": "Guess by chance",
    "hit_rate_ends": "Hits, interval", "false_alarm_rate_ends": "False alarms, interval",
    "baseline": "Baseline", "best_baseline": "Best baseline", "n_subjects": "Subjects",
}
# fmt: on


class HtmlTable(NamedTuple):
    title: str
    headings: list[str]
    is_numeric: list[bool]
    rows: list[list[str]]


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if 0.001 <= abs(value) < 1:
            return f"{value:.3f}"
        return f"{value:.0f}" if abs(value) >= 1000 else rounded(value, 3)
    return str(value)


def table(title: str, rows: pd.DataFrame, headings: Mapping[str, str]) -> HtmlTable:
    """Show the columns that `headings` names, but for those with nothing in them."""
    cells = {name: [_cell(value) for value in rows[name].tolist()] for name in headings}
    kept = [name for name in headings if any(cells[name])]
    return HtmlTable(
        title,
        [headings[name] for name in kept],
        [rows[name].dtype.kind in "iuf" for name in kept],
        [list(row) for row in zip(*(cells[name] for name in kept), strict=True)],
    )


def _as_named(*names: str) -> dict[str, str]:
    return {name: name.replace("_", " ").capitalize() for name in names}


def _detection(data: DatasetResults) -> HtmlTable:
    rows = data.detection.sort_values("n_averaged", key=lambda n: n.where(n > 0), kind="stable")
    rows["trials"] = [str(size or "all") for size in rows["n_averaged"]]
    for name in (key.removesuffix("_ends") for key in _DETECTION if key.endswith("_ends")):
        rows[f"{name}_ends"] = list(map(interval, rows[f"{name}_low"], rows[f"{name}_high"]))
        rows[name] = rows[name].round(3)
    return table("Every detector and size of average", rows, _DETECTION)


def comparison_tables(data: DatasetResults) -> dict[str, list[HtmlTable]]:
    """The numbers behind the figures, by section."""
    alike = {"group": "Length and rate"}
    counts = _as_named("variant") | alike | _as_named("mean", "fewest", "most")
    modes = _as_named("variant", "estimator") | alike | {"imf": "IMF", "n": "Signals"}
    modes |= {
        "weighted_frequency": "Weighted frequency (Hz)",
        "mean_frequency": "Mean frequency (Hz)",
    }
    modes |= {"band": "Commonest band", "band_share": "Share in it", "energy": "Energy (µV²·s)"}
    bands = _as_named("variant", "estimator", "band", "share")
    bands |= {"power": "Power (µV²)", "fourier_power": "In the periodogram (µV²)"}
    quality = data.quality.assign(**{n: data.quality[n] * f for n, (_, f) in QUALITY.items()})
    measures = {name: heading.replace("\n", " ") for name, (heading, _) in QUALITY.items()}
    measures |= _as_named("converged_share", "reconstruction_error")
    keys = ["variant", "recording"]
    cleaned = data.totals("cleaning", keys, ["rms_before", "rms_after", "removed_share"])
    removed = {"rms_before": "RMS before (µV)", "rms_after": "RMS after (µV)"}
    removed = _as_named(*keys) | removed | _as_named("removed_share")
    return {
        "modes": [
            table("IMF counts", data.count_summary, counts),
            table("Each IMF", data.modes, modes | _as_named("sifts")),
        ],
        "bands": [table("Band power", data.bands, bands)],
        "settings": [table("Quality measures", quality, _as_named("variant") | measures)],
        "detection": [_detection(data)],
        "cleaning": [table("Cleaning, as means over channels", means(cleaned, keys), removed)],
    }


def _names(values: pd.Series) -> str:
    return listed(values.dropna().unique(), 5)


def problem_tables(data: DatasetResults) -> list[HtmlTable]:
    """What was skipped, did not converge, gave a warning or has a note, with repeats merged."""
    keys = ["recording", "step", "cause"]
    skipped = data.table("skipped").groupby(keys, dropna=False, sort=False, as_index=False)
    spread = {"n_recordings": ("recording", "nunique"), "which": ("recording", _names)}
    where = {"n_recordings": "Recordings", "which": "Which"}
    capped = data.unconverged.groupby("variant", sort=False, as_index=False)
    warned = data.table("warnings").groupby("message", as_index=False)
    notes = pd.DataFrame(
        [
            (row.recording, note)
            for row in data.recordings.itertuples()
            for note in row.notes.splitlines()
        ],
        columns=["recording", "note"],
    )
    return [
        table("Skipped", skipped.agg(variants=("variant", _names)), _as_named(*keys, "variants")),
        table(
            "IMFs that did not converge",
            capped.agg(n=("n", "sum"), **spread),
            _as_named("variant") | {"n": "IMFs"} | where,
        ),
        table(
            "Warnings",
            warned.agg(variants=("variant", _names), **spread),
            _as_named("message", "variants") | where,
        ),
        table(
            "Notes", notes.groupby("note", as_index=False).agg(**spread), _as_named("note") | where
        ),
    ]


def quality_counts(data: DatasetResults) -> dict[str, int]:
    rows = data.recordings
    steps = data.table("skipped")["step"]
    return {
        "Recordings used": len(rows),
        "Recordings left out": (steps == "preprocess").sum(),
        "Later jobs skipped": (steps != "preprocess").sum(),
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
    headings = _as_named("recording", "subject", "run") | {"sfreq": "Rate (Hz)"}
    headings |= {"n_channels": "Channels", "n_epochs": "Epochs", "duration": "Epoch (s)"}
    headings |= {
        "n_trimmed": "Samples trimmed",
        "n_rejected": "Rejected",
        "n_outside": "Past an end",
    }
    if rows["n_gaps"].any():
        headings |= {"n_gaps": "Gaps", "gap_seconds": "Gaps (s)", "n_in_gaps": "Epochs in gaps"}
    if leads := data.leads("modes"):
        keys = ["recording", "variant"]
        variant = leads[0]
        counts = data.totals("imf_counts", keys, ["n_imfs"], lambda r: r[r["variant"] == variant])
        rows["n_imfs"] = means(counts, keys).set_index("recording")["n_imfs"]
        capped = data.unconverged.groupby("recording")["n"].sum()
        rows["capped"] = capped.reindex(rows.index, fill_value=0).astype(int)
        headings |= {
            "n_imfs": f"Mean IMFs, {variant_title(variant)}",
            "capped": "IMFs not converged",
        }
    rows["energy_share"] = data.energy_shares
    return table("Recordings", rows, headings | _as_named("energy_share", "notes"))


def variants_table(data: DatasetResults) -> HtmlTable:
    rows = data.table("variants")
    rows["title"] = rows["variant"].map(variant_title)
    rows["options"] = [
        ", ".join(f"{k} {label(v)}" for k, v in json.loads(text).items() if v is not None)
        for text in rows["parameters"]
    ]
    return table("Each variant's parameters", rows, _as_named("variant", "title", "options"))
