"""The methods paragraph: what was done to a dataset, with which parameters, and whose work."""

import math
from collections.abc import Iterator

from hhtcore.core.messages import counted, listed
from hhtcore.detection.averaging import ALL_TRIALS
from hhtcore.report.html.analysis_text import method_sentences, statistics_sentences
from hhtcore.report.html.class_methods_text import class_method_sentences
from hhtcore.report.html.erp_methods_text import erp_method_sentences
from hhtcore.report.html.preprocessing_text import preprocessing_sentences
from hhtcore.report.html.rebuilt_text import rebuilt_method_sentences
from hhtcore.report.results import DatasetResults
from hhtcore.report.spoken_names import detector_title, estimator_phrase
from hhtcore.spectra.bands import named_bands

_FOLDS = {
    "subject": "The folds were split by subject.",
    "time": "The folds were split by time.",
    "within_subject": (
        "Each fold was a set of one subject's whole recordings, or a block of time if the "
        "recordings were too few. It was scored by a model of that subject's other epochs that did "
        "not overlap the fold."
    ),
    "across_sessions": (
        "Each fold was a set of one subject's sessions, and was scored by a model of that "
        "subject's other sessions."
    ),
}


def _exclusion_sentences(data: DatasetResults) -> Iterator[str]:
    skipped = data.table("skipped")
    excluded = skipped[skipped["step"] == "exclude"]
    if len(excluded):
        reasons = listed(f"{row.subject} ({row.cause})" for row in excluded.itertuples())
        yield f"We excluded {counted(len(excluded), 'subject')}: {reasons}."


def _band_phrase(name: str, low: float, high: float) -> str:
    if math.isinf(high):
        return f"{name} from {low:g} Hz"
    return f"{name} {low:g}–{high:g} Hz"


def _decomposition_sentences(data: DatasetResults) -> Iterator[str]:
    config = data.results.config
    if data.settings["methods"]:
        yield from method_sentences(data.settings["methods"])
        bands = named_bands(config["bands"])
        phrases = [_band_phrase(name, low, high) for name, (low, high) in bands.items()]
        yield f"The bands were {listed(phrases)}."
    if data.representative_variants("modes"):
        estimators = map(estimator_phrase, config["estimators"])
        yield f"The modes' frequencies came from {listed(estimators)}."


def _scoring_sentence(data: DatasetResults) -> str:
    detectors = listed(map(detector_title, sorted(set(data.detection["detector"]))))
    options = "default options"
    if data.results.config["detectors"]:
        options = "the options in config.yaml"
    sizes = set(data.detection["n_averaged"])
    averages = [str(size) for size in sorted(sizes) if size > 1]
    if ALL_TRIALS in sizes:
        averages.append("all")
    scored_on = "single trials"
    if averages:
        scored_on += f" and on averages of {listed(averages)} trials"
    return f"The detectors {detectors}, with {options}, were scored on {scored_on}."


def _detection_sentences(data: DatasetResults) -> Iterator[str]:
    rows = data.detection
    evaluation = data.results.config["evaluation"]
    if design := data.settings["design"]:
        nontargets = listed(design["nontarget"] or ["all other epochs"])
        yield f"The target class was {listed(design['target'])}, against {nontargets}."
    yield _scoring_sentence(data)
    yield f"Cross-validation used up to {evaluation['n_folds']} folds."
    yield _FOLDS[rows["split"].iloc[0]]
    yield "All fitting, and any choice of a variant or setting, was done inside the training folds."
    if rows["is_fusion"].any():
        members = listed(map(detector_title, sorted(set(data.table("fusion_weights")["member"]))))
        yield (
            f"Fusions summed standardised scores of {members}, with non-negative weights fitted "
            "to scores from a 3-fold validation inside the training folds."
        )
    if rows["auc_low"].notna().any():
        yield (
            "Intervals are 95 % Student's t intervals over subjects. From 10 subjects on they were "
            f"widened to those of {evaluation['n_bootstrap']:,} studentised bootstrap resamples "
            f"(seed {evaluation['seed']}), and for rates on few trials to the exact binomial ones."
        )
    if evaluation["shuffle_labels"]:
        yield "The labels were shuffled within each subject, as a control."


def _sentences(data: DatasetResults) -> Iterator[str]:
    noun = "simulated recording" if data.simulated else "recording"
    origin = f"“{data.source['title']}”"
    if citation := data.settings.get("citation"):
        origin += f" ({citation})"
    yield f"We analysed {counted(len(data.recordings), noun)} from {origin}."
    if data.recordings.empty:
        return
    yield from _exclusion_sentences(data)
    yield from preprocessing_sentences(data)
    yield from _decomposition_sentences(data)
    yield from statistics_sentences(data)
    yield from erp_method_sentences(data)
    yield from rebuilt_method_sentences(data)
    yield from class_method_sentences(data)
    if data.settings["cleaning"]:
        yield "Copies of the recordings, not used in the analysis, were rebuilt from chosen IMFs."
        yield from method_sentences(data.settings["cleaning"])
    if not data.detection.empty:
        yield from _detection_sentences(data)


def methods_paragraph(data: DatasetResults) -> str:
    return " ".join(_sentences(data))
