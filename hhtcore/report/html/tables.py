"""The report's tables of results."""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from hhtcore.config.titles import value_label
from hhtcore.core.messages import rounded
from hhtcore.detection.averaging import ALL_TRIALS
from hhtcore.report.answers import (
    F_COLUMNS,
    MEASURES,
    Answer,
    Quantity,
    carrier_note,
    row_title,
    tested_answers,
)
from hhtcore.report.courses import unadjusted_cluster_sentences
from hhtcore.report.design_wording import adjustment, f_statistic, region_sentences
from hhtcore.report.figures import registry
from hhtcore.report.figures.comparisons import QUALITY_MEASURES
from hhtcore.report.figures.panels import ONE_VARIANT_OF_EACH
from hhtcore.report.results import DatasetResults, StudyResults
from hhtcore.report.spoken_names import (
    CHOSEN_VARIANT,
    band_title,
    detector_title,
    estimator_title,
)
from hhtcore.report.totals import means
from hhtcore.report.wording import interval
from hhtcore.statistics.aperiodic import EXPONENT, OFFSET, PERIODIC
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.settings import NO_DECOMPOSITION
from hhtcore.statistics.spectrum_support import (
    CONFIRMED,
    METHOD_ONLY,
    NO_SUPPORT,
    SHARED_TEST_COLUMNS,
    SPECTRUM_ONLY,
)
from hhtcore.storage.parquet import read_frame

_DETECTOR_HEADINGS = {"detector": "Detector", "variant": "Variant", "trials": "Trials averaged"}
# fmt: off
_DETECTION_TABLES = {
    "Hits, false alarms and AUC": {
        "hit_rate": "Hits", "false_alarm_rate": "False alarms",
        "auc": "AUC", "auc_interval": "AUC, 95 % interval",
    },
    "Differences in AUC, paired by subject": {
        "control": "Matched control", "control_difference": "Gain over control",
        "control_difference_interval": "Interval", "best_baseline": "Best baseline",
        "auc_difference": "Gain over baseline", "auc_difference_interval": "Interval",
    },
    "Intervals of hits and false alarms": {
        "hit_rate_interval": "Hits, interval",
        "false_alarm_rate_interval": "False alarms, interval",
        "baseline": "Is a baseline", "n_subjects": "Subjects",
    },
    "Accuracy": {
        "balanced_accuracy": "Balanced accuracy",
        "balanced_accuracy_interval": "Accuracy, interval",
        "guess_accuracy": "Target guessed", "guess_accuracy_interval": "Guess, interval",
        "guess_chance": "Guess by chance",
    },
}
_TEST_HEADINGS = {
    "sides": "Test", "n": "n", "f": "F", "difference": "Difference", "interval": "95 % interval",
    "effect_size": "Effect size", "p": "p", "p_adjusted": "Corrected p",
    "n_tests": "Tests corrected together", "support": "Verdict",
}
# fmt: on
_FIT_MEASURES = {
    EXPONENT: Quantity("exponent", ""),
    OFFSET: Quantity("offset", "log10 µV²/Hz"),
    PERIODIC: Quantity("power above the fit", "dB"),
}
_VERDICTS = {
    CONFIRMED: "confirmed",
    METHOD_ONLY: "not confirmed",
    SPECTRUM_ONLY: "spectrum only",
    NO_SUPPORT: "not clear",
}


class HtmlTable(NamedTuple):
    title: str
    headings: list[str]
    is_numeric: list[bool]
    rows: list[list[str]]
    note: str = ""


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if 0.001 <= abs(value) < 1:
        return f"{value:.3f}"
    return f"{value:.0f}" if abs(value) >= 1000 else rounded(value, 3)


def _variant_cell(variant: str) -> str:
    if variant == CHOSEN_VARIANT:
        return "chosen in training"
    return row_title(variant)


_SPOKEN_COLUMNS = {
    "variant": _variant_cell,
    "detector": detector_title,
    "control": detector_title,
    "best_baseline": detector_title,
    "member": detector_title,
    "estimator": estimator_title,
    "support": _VERDICTS.get,
}
"""How the keys in these columns are put into words, in any table."""


def table(title: str, rows: pd.DataFrame, headings: Mapping[str, str], note: str = "") -> HtmlTable:
    """Show the columns that `headings` names, except those that are empty."""
    cells = {}
    for column in headings:
        values = rows[column]
        if column in _SPOKEN_COLUMNS:
            values = values.map(_SPOKEN_COLUMNS[column], na_action="ignore")
        texts = [_cell(value) for value in values.tolist()]
        if any(texts):
            cells[column] = texts
    return HtmlTable(
        title,
        headings=[headings[column] for column in cells],
        is_numeric=[rows[column].dtype.kind in "iuf" for column in cells],
        rows=pd.DataFrame(cells).to_numpy().tolist(),
        note=note,
    )


def headings_for(*columns: str) -> dict[str, str]:
    """Make each column's name its heading, as "Energy share" for `energy_share`."""
    return {column: column.replace("_", " ").capitalize() for column in columns}


def _with_interval(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    ends = zip(rows[f"{column}_low"], rows[f"{column}_high"], strict=True)
    texts = ["" if pd.isna(low) else f"{_cell(low)} to {_cell(high)}" for low, high in ends]
    return rows.assign(interval=texts)


def _with_measure_titles(rows: pd.DataFrame, measures: Mapping[str, Quantity]) -> pd.DataFrame:
    quantities = [measures[name] for name in rows["measure"]]
    titles = [f"{title} ({unit})" if unit else title for title, unit in quantities]
    return rows.assign(measure=titles)


def _with_pairs(answer: Answer, rows_of: Callable[[Answer], pd.DataFrame]) -> pd.DataFrame:
    """Give an answer's rows and then those of its pairs, with the texts `sides` and `f`."""
    rows = rows_of(answer)
    if not answer.pairs:
        return rows.assign(sides="", f="")
    statistics = ["" if pd.isna(row.p) else f_statistic(row) for row in rows.itertuples()]
    parts = [rows.assign(sides="overall", f=statistics)]
    for pair in answer.tested_pairs:
        parts.append(rows_of(pair).assign(sides=pair.whole_difference, f=""))
    return pd.concat(parts)


def _design_notes(answer: Answer) -> list[str]:
    notes = list(region_sentences(answer.dataset.settings, [answer.main.channel], "power"))
    if answer.pairs:
        of_pairs = f", and that of a pair is {answer.pairs[0].effect_size_name}"
        notes.append(f"The effect size of an overall test is {answer.effect_size_name}{of_pairs}.")
    if adjusted := adjustment(answer.contrast):
        notes.append(f"All tests and differences are{adjusted.removeprefix(',')}.")
    return notes


def _tests_at_place(answer: Answer) -> pd.DataFrame:
    of_spectrum = answer.at_place(answer.spectrum)[["measure", *SHARED_TEST_COLUMNS, *F_COLUMNS]]
    rows = pd.concat([of_spectrum.assign(variant=NO_DECOMPOSITION), answer.at_place(answer.tests)])
    return answer.with_values(rows).astype({"n": int, "n_tests": int})


def _contrast_tests(answer: Answer) -> HtmlTable:
    rows = _with_pairs(answer, _tests_at_place)
    note = " ".join([*_design_notes(answer), carrier_note(rows)]).strip()
    rows = _with_interval(_with_measure_titles(rows, MEASURES), "difference")
    headings = headings_for("variant", "measure") | _TEST_HEADINGS
    headings["leakage"] = "Expected from other bands (dB)"
    headings["expected_from_power"] = "Expected from power"
    return table(f"{answer.name}: every measure for {answer.place}", rows, headings, note)


def _fit_tests(answer: Answer) -> HtmlTable:
    channel = answer.main.channel
    rows = _with_pairs(answer, lambda part: part.fit_tests[part.fit_tests["channel"] == channel])
    rows = _with_interval(_with_measure_titles(rows, _FIT_MEASURES), "difference")
    headings = headings_for("measure", "band") | _TEST_HEADINGS
    note = " ".join(_design_notes(answer))
    return table(f"{answer.name}: the 1/f fit at {channel}", rows, headings, note)


def _clusters(dataset: DatasetResults) -> HtmlTable:
    rows = dataset.in_variant_order(dataset.table("clusters"))
    headings = headings_for("contrast", "pair", "variant", "channel", "band")
    headings |= {"start": "From (s)", "end": "To (s)", "p": "Corrected p", "n": "n"}
    headings["support"] = "Verdict"
    rows = rows[rows["p"] < P_LIMIT]
    note = " ".join(unadjusted_cluster_sentences(dataset, rows))
    return table(f"Clusters with p < {P_LIMIT}", rows, headings, note)


def contrast_tables(dataset: DatasetResults) -> list[HtmlTable]:
    tables = []
    for answer in tested_answers(dataset):
        tables += [_contrast_tests(answer), _fit_tests(answer)]
    return [*tables, _clusters(dataset)]


def _blank_without_decomposition(variants: pd.Series) -> pd.Series:
    return variants.where(variants != NO_DECOMPOSITION)


def _detection_scores(dataset: DatasetResults) -> list[HtmlTable]:
    rows = dataset.detection.sort_values(
        "n_averaged", key=lambda sizes: sizes.where(sizes != ALL_TRIALS), kind="stable"
    )
    rows["trials"] = ["all" if size == ALL_TRIALS else str(size) for size in rows["n_averaged"]]
    rows["variant"] = _blank_without_decomposition(rows["variant"])
    for column in [column for column in rows if f"{column}_low" in rows]:
        lows, highs = rows[f"{column}_low"], rows[f"{column}_high"]
        rows[f"{column}_interval"] = list(map(interval, lows, highs))
        rows[column] = rows[column].round(3)
    return [
        table(title, rows, _DETECTOR_HEADINGS | headings, " ".join(dataset.unfair_comparisons))
        for title, headings in _DETECTION_TABLES.items()
    ]


def _repetitions(dataset: DatasetResults) -> HtmlTable:
    rows = dataset.repetitions.merge(dataset.ranked_detectors[["detector", "variant"]])
    rows = rows.sort_values("detector", kind="stable")
    rows["interval"] = list(map(interval, rows["accuracy_low"], rows["accuracy_high"]))
    headings = {"detector": "Detector", "n_repetitions": "Repetitions", "accuracy": "Right choices"}
    headings |= {"interval": "95 % interval", "chance": "Chance"}
    headings |= {"n_subjects": "Subjects", "n_choices": "Choices"}
    return table("Right choices by repetitions", rows, headings)


def _fusion_weights(dataset: DatasetResults) -> HtmlTable:
    rows = dataset.table("fusion_weights")
    rows = rows.sort_values(["detector", "weight"], ascending=[True, False])
    rows["variant"] = _blank_without_decomposition(rows["member_variant"])
    headings = headings_for("detector", "member", "variant") | {"weight": "Mean weight"}
    headings |= {"least_weight": "Lowest in a fold", "most_weight": "Highest in a fold"}
    return table("Weights of the detectors within a fusion", rows.round(3), headings)


def _calibration(dataset: DatasetResults) -> HtmlTable:
    of_power = dataset.table("calibration").assign(measure="power")
    rows = dataset.in_variant_order(pd.concat([of_power, dataset.table("mode_calibration")]))
    rows = rows[rows["variant"].isin(dataset.representative_variants())]
    note = carrier_note(rows)
    if not dataset.variants["is_representative"].all():
        note = f"{ONE_VARIANT_OF_EACH} {note}".strip()
    measures = MEASURES | {"mode_amplitude": Quantity("mode amplitude", "dB")}
    rows = _with_interval(_with_measure_titles(rows, measures), "response")
    headings = {"variant": "Variant", "planted_band": "Raised band"}
    headings |= headings_for("measure", "band", "response")
    headings |= {"interval": "95 % interval", "n_signals": "Signals"}
    return table("Responses to a raised band", rows, headings, note)


def _with_band_titles(dataset: DatasetResults, rows: pd.DataFrame) -> pd.DataFrame:
    bands = dataset.results.config["bands"]
    return rows.assign(band=[band_title(band, bands) for band in rows["band"]])


def _imf_counts(dataset: DatasetResults) -> HtmlTable:
    headings = {"variant": "Variant", "group": "Length and rate"}
    headings |= headings_for("mean", "fewest", "most")
    return table("IMF counts", dataset.count_summary, headings)


def _each_imf(dataset: DatasetResults) -> HtmlTable:
    headings = headings_for("variant", "estimator") | {
        "group": "Length and rate",
        "imf": "IMF",
        "n": "Signals",
        "weighted_frequency": "Weighted frequency (Hz)",
        "mean_frequency": "Mean frequency (Hz)",
        "band": "Commonest band",
        "band_share": "Share of signals in it",
        "energy": "Energy (µV²·s)",
        "sifts": "Sifts",
    }
    return table("Each IMF", _with_band_titles(dataset, dataset.modes), headings)


def _band_power(dataset: DatasetResults) -> HtmlTable:
    headings = headings_for("variant", "estimator", "band", "share")
    headings |= {"power": "Power (µV²)", "fourier_power": "In the periodogram (µV²)"}
    return table("Band power", _with_band_titles(dataset, dataset.bands), headings)


def _quality_measures(dataset: DatasetResults) -> HtmlTable:
    rows, headings = dataset.quality.copy(), headings_for("variant")
    for column, measure in QUALITY_MEASURES.items():
        rows[column] *= measure.factor
        headings[column] = measure.heading.replace("\n", " ")
    headings |= headings_for("converged_share", "reconstruction_error")
    return table("Quality measures", rows, headings)


def _cleaning(dataset: DatasetResults) -> HtmlTable:
    keys = ["variant", "recording"]
    sums = dataset.totals("cleaning", keys, ["rms_before", "rms_after", "removed_share"])
    headings = headings_for(*keys)
    headings |= {"rms_before": "RMS before (µV)", "rms_after": "RMS after (µV)"}
    headings |= headings_for("removed_share")
    return table("Cleaning, as means over channels", means(sums, keys), headings)


def tables_by_section(dataset: DatasetResults) -> dict[registry.Section, list[HtmlTable]]:
    """Give the numbers behind a dataset's figures. A section needs no table."""
    return {
        registry.CONTRASTS: contrast_tables(dataset),
        registry.DETECTION: [
            *_detection_scores(dataset),
            _repetitions(dataset),
            _fusion_weights(dataset),
        ],
        registry.CALIBRATION: [_calibration(dataset)],
        registry.MODES: [_imf_counts(dataset), _each_imf(dataset)],
        registry.BANDS: [_band_power(dataset)],
        registry.QUALITY_AND_COST: [_quality_measures(dataset)],
        registry.CLEANING: [_cleaning(dataset)],
    }


def _options_text(parameters: str) -> str:
    options = json.loads(parameters).items()
    return ", ".join(f"{key} {value_label(value)}" for key, value in options if value is not None)


def variants_table(dataset: DatasetResults) -> HtmlTable:
    rows = dataset.table("variants")
    rows = rows.assign(name=rows["variant"], options=rows["parameters"].map(_options_text))
    headings = {"variant": "Variant", "name": "Name in files", "options": "Options"}
    return table("Each variant's parameters", rows, headings)


def detectors_table(dataset: DatasetResults) -> HtmlTable:
    """Pair each detector's spoken name with its name in the config and the result files."""
    controls = dataset.detection.groupby("detector")["control"].first()
    names = sorted({*controls.index, *dataset.table("fusion_weights")["member"]})
    rows = pd.DataFrame({"detector": names, "name": names})
    rows["control"] = rows["name"].map(controls)
    headings = {"detector": "Detector", "name": "Name in the config", "control": "Matched control"}
    return table("Each detector's name in the config", rows, headings)


def claims_table(results: StudyResults) -> HtmlTable:
    rows = read_frame(results.table_path("claims"))
    headings = headings_for("claim", "verdict", "published", "measured", "criterion", "source")
    return table("Claims", rows, headings)
