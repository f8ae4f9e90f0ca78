"""The tables of the report. Each is a frame whose column names are its headings."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from hhtcore.config.titles import label, variant_title
from hhtcore.core.messages import rounded
from hhtcore.report.answers import MEASURES, SPECTRUM_ROW, Answer, answers_of
from hhtcore.report.figures.comparisons import QUALITY
from hhtcore.report.results import DatasetResults
from hhtcore.report.totals import means
from hhtcore.report.wording import interval
from hhtcore.statistics.aperiodic import EXPONENT, OFFSET, PERIODIC
from hhtcore.statistics.differences import ALPHA

_WHICH = {"detector": "Detector", "variant": "Variant", "trials": "Trials"}
# fmt: off
_DETECTION = {
    "Every detector and size of average": {
        "hit_rate": "Hits", "false_alarm_rate": "False alarms",
        "auc": "AUC", "auc_ends": "AUC, 95 % interval",
    },
    "Differences in AUC, paired by subject": {
        "control": "Matched control", "control_difference": "Over control",
        "control_difference_ends": "Interval", "best_baseline": "Best baseline",
        "auc_difference": "Over it", "auc_difference_ends": "Interval",
    },
    "Intervals of the rates": {
        "hit_rate_ends": "Hits, interval", "false_alarm_rate_ends": "False alarms, interval",
        "baseline": "Baseline", "n_subjects": "Subjects",
    },
    "Accuracy and guesses": {
        "balanced_accuracy": "Balanced accuracy", "balanced_accuracy_ends": "Accuracy, interval",
        "guess_accuracy": "Target guessed", "guess_accuracy_ends": "Guess, interval",
        "guess_chance": "Guess by chance",
    },
}
_TESTS = {
    "variant": "Variant", "title": "Measure", "n": "n", "difference": "Difference",
    "ends": "95 % interval", "effect_size": "Effect size", "p": "p", "p_adjusted": "Corrected p",
    "n_tests": "Tests in family",
}
_TESTED = ("measure", "n", "difference", "effect_size", "p", "p_adjusted", "n_tests")
_CHECKS = {
    "support": "Support", "leakage": "Leakage (dB)", "expected_from_power": "Expected from power",
}
_FIT_MEASURES = {
    EXPONENT: ("exponent", ""), OFFSET: ("offset", "log10 µV²/Hz"),
    PERIODIC: ("power above the fit", "dB"),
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
    if headings.get("variant") == "Variant":
        rows = rows.assign(variant=rows["variant"].map(variant_title, na_action="ignore"))
    cells = {name: [_cell(value) for value in rows[name].tolist()] for name in headings}
    kept = [name for name in headings if any(cells[name])]
    return HtmlTable(
        title,
        [headings[name] for name in kept],
        [rows[name].dtype.kind in "iuf" for name in kept],
        [list(row) for row in zip(*(cells[name] for name in kept), strict=True)],
    )


def as_named(*names: str) -> dict[str, str]:
    return {name: name.replace("_", " ").capitalize() for name in names}


def _detection(data: DatasetResults) -> list[HtmlTable]:
    rows = data.detection.sort_values("n_averaged", key=lambda n: n.where(n > 0), kind="stable")
    rows["trials"] = [str(size or "all") for size in rows["n_averaged"]]
    for name in [key.removesuffix("_low") for key in rows if key.endswith("_low")]:
        rows[f"{name}_ends"] = list(map(interval, rows[f"{name}_low"], rows[f"{name}_high"]))
        rows[name] = rows[name].round(3)
    return [table(title, rows, _WHICH | headings) for title, headings in _DETECTION.items()]


def _repetitions(data: DatasetResults) -> HtmlTable:
    rows = data.repetitions.merge(data.leading[["detector", "variant"]])
    rows = rows.sort_values("detector", kind="stable")
    rows["ends"] = list(map(interval, rows["accuracy_low"], rows["accuracy_high"]))
    headings = as_named("detector") | {"n_repetitions": "Repetitions", "accuracy": "Right choices"}
    headings |= {"ends": "95 % interval", "chance": "Chance"}
    headings |= {"n_subjects": "Subjects", "n_choices": "Choices"}
    return table("Right choices by repetitions", rows, headings)


def _weights(data: DatasetResults) -> HtmlTable:
    rows = data.table("fusion_weights").sort_values(["detector", "weight"], ascending=[True, False])
    rows["variant"] = rows["member_variant"].where(rows["member_variant"] != "none")
    headings = as_named("detector", "member", "variant", "weight", "least_weight", "most_weight")
    return table("Weights of a fusion's members, over the folds", rows.round(3), headings)


def _with_ends(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    ends = zip(rows[f"{column}_low"], rows[f"{column}_high"], strict=True)
    texts = ["" if pd.isna(low) else f"{_cell(low)} to {_cell(high)}" for low, high in ends]
    return rows.assign(ends=texts)


def _titled(rows: pd.DataFrame, measures: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
    named = rows["measure"].map(measures)
    return rows.assign(title=[f"{title} ({unit})" if unit else title for title, unit in named])


def _tests(answer: Answer) -> HtmlTable:
    of_spectrum = answer.at_place(answer.spectrum)[[*_TESTED, "difference_low", "difference_high"]]
    rows = pd.concat([of_spectrum.assign(variant=SPECTRUM_ROW), answer.at_place(answer.tests)])
    rows = _with_ends(_titled(rows.dropna(subset="difference"), MEASURES), "difference")
    title = "{0}: every variant and measure for {2} at {1}".format(answer.name, *answer.place)
    return table(title, rows.astype({"n": int, "n_tests": int}), _TESTS | _CHECKS)


def _fit_tests(answer: Answer) -> HtmlTable:
    rows = answer.fit_tests[answer.fit_tests["channel"] == answer.main.channel]
    rows = _with_ends(_titled(rows, _FIT_MEASURES), "difference")
    headings = {"title": "Measure", "band": "Band"} | _TESTS | as_named("support")
    del headings["variant"]
    return table(f"{answer.name}: the 1/f fit at {answer.main.channel}", rows, headings)


def answer_tables(data: DatasetResults) -> list[HtmlTable]:
    answers = [answer for answer in answers_of(data) if len(answer.candidates)]
    tests = [make(answer) for answer in answers for make in (_tests, _fit_tests)]
    found = data.in_variant_order(data.table("clusters"))
    found = found[found["p"] < ALPHA]
    headings = as_named("contrast", "variant", "channel", "band")
    headings |= {"start": "From (s)", "end": "To (s)", "p": "Corrected p", "n": "n"}
    headings |= as_named("support")
    return [*tests, table(f"Clusters with p < {ALPHA}", found, headings)]


def calibration_tables(data: DatasetResults) -> list[HtmlTable]:
    of_power = data.table("calibration").assign(measure="power")
    rows = data.in_variant_order(pd.concat([of_power, data.table("mode_calibration")]))
    units = MEASURES | {"mode_amplitude": ("mode amplitude", "dB")}
    headings = as_named("variant") | {"planted_band": "Raised band", "title": "Measure"}
    headings |= as_named("band", "response") | {"ends": "95 % interval", "n_signals": "Signals"}
    rows = _with_ends(_titled(rows[rows["variant"].isin(data.leads())], units), "response")
    return [table("Responses, by one variant of each method", rows, headings)]


def comparison_tables(data: DatasetResults) -> dict[str, list[HtmlTable]]:
    """The numbers behind the figures, by section."""
    alike = {"group": "Length and rate"}
    counts = as_named("variant") | alike | as_named("mean", "fewest", "most")
    modes = as_named("variant", "estimator") | alike | {"imf": "IMF", "n": "Signals"}
    modes |= {
        "weighted_frequency": "Weighted frequency (Hz)",
        "mean_frequency": "Mean frequency (Hz)",
    }
    modes |= {"band": "Commonest band", "band_share": "Share in it", "energy": "Energy (µV²·s)"}
    bands = as_named("variant", "estimator", "band", "share")
    bands |= {"power": "Power (µV²)", "fourier_power": "In the periodogram (µV²)"}
    quality = data.quality.assign(**{n: data.quality[n] * f for n, (_, f) in QUALITY.items()})
    measures = {name: heading.replace("\n", " ") for name, (heading, _) in QUALITY.items()}
    measures |= as_named("converged_share", "reconstruction_error")
    keys = ["variant", "recording"]
    cleaned = data.totals("cleaning", keys, ["rms_before", "rms_after", "removed_share"])
    removed = {"rms_before": "RMS before (µV)", "rms_after": "RMS after (µV)"}
    removed = as_named(*keys) | removed | as_named("removed_share")
    return {
        "modes": [
            table("IMF counts", data.count_summary, counts),
            table("Each IMF", data.modes, modes | as_named("sifts")),
        ],
        "bands": [table("Band power", data.bands, bands)],
        "settings": [table("Quality measures", quality, as_named("variant") | measures)],
        "detection": [*_detection(data), _repetitions(data), _weights(data)],
        "cleaning": [table("Cleaning, as means over channels", means(cleaned, keys), removed)],
    }


def variants_table(data: DatasetResults) -> HtmlTable:
    rows = data.table("variants")
    rows["title"] = rows["variant"].map(variant_title)
    rows["options"] = [
        ", ".join(f"{k} {label(v)}" for k, v in json.loads(text).items() if v is not None)
        for text in rows["parameters"]
    ]
    return table(
        "Each variant's parameters",
        rows,
        {"title": "Variant", "variant": "Name in files", "options": "Options"},
    )
