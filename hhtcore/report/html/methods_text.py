"""The methods paragraph: what was done to a dataset, with which parameters, and whose work."""

from collections.abc import Iterator, Mapping
from typing import Any

from hhtcore.core.messages import counted, listed
from hhtcore.report.html.analysis_text import method_sentences, statistics_sentences
from hhtcore.report.results import DatasetResults
from hhtcore.spectra.bands import with_gaps

_ESTIMATORS = {
    "hilbert": "the Hilbert transform",
    "normalized": "the normalised Hilbert transform",
    "quadrature": "direct quadrature",
    "fourier": "their Fourier spectra",
}
_BLINK_METHODS = {
    "modes": "bridging the slow EMD modes over each blink",
    "regression": "regression on the eye channels",
    "ica": "independent component analysis",
}
_FOLDS = {
    "subject": "split by subject",
    "time": "split by time",
    "within_subject": "each a set of one subject's whole recordings or, if these were too few, a "
    "block of time, scored by a model of that subject's other epochs that did not overlap it",
    "across_sessions": "each a set of one subject's sessions, scored by a model of that subject's "
    "other sessions",
}


def _span(values: Any) -> str:
    low, high = min(values), max(values)
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _continuous(settings: Mapping[str, Any]) -> Iterator[str]:
    if reference := settings["reference"]:
        yield f"re-referenced to {'the average' if reference == ['average'] else listed(reference)}"
    for key, kind, order in ("highpass", "high", 4), ("lowpass", "low", 8):
        if edge := settings["filter"][key]:
            design = f"zero-phase Butterworth, order {order} each way"
            yield f"{kind}-pass filtered at {edge:g} Hz ({design})"
    if notch := settings["filter"]["notch"]:
        yield f"notch filtered at {listed(f'{frequency:g}' for frequency in notch)} Hz"
    if settings["resample"]:
        yield f"resampled to {settings['resample']:g} Hz"
    if blinks := settings.get("remove_blinks"):
        yield f"cleared of blinks by {_BLINK_METHODS[blinks['method']]}"
    start, end = settings["crop"]["tmin"], settings["crop"]["tmax"]
    if start or end:
        yield f"cropped from {start:g} s to {f'{end:g} s' if end else 'the end'}"


def _left_out(data: DatasetResults) -> Iterator[str]:
    skipped = data.table("skipped")
    excluded = skipped[skipped["step"] == "exclude"]
    if len(excluded):
        reasons = listed(f"{row.subject} ({row.cause})" for row in excluded.itertuples())
        yield f"We excluded {counted(len(excluded), 'subject')}: {reasons}."
    bad = data.table("channels").query("marked_bad_by != ''")
    if len(bad):
        n_interpolated = (bad["use"] == "interpolated").sum()
        yield (
            f"Over all recordings, {counted(len(bad), 'bad channel')} entered no reference, and "
            f"{n_interpolated} of them were interpolated by spherical splines."
        )


def _gaps(data: DatasetResults) -> Iterator[str]:
    tests = [name for name, is_on in data.settings.get("gaps", {}).items() if is_on is True]
    if tests and not data.simulated:
        n_gaps = data.recordings["n_gaps"].sum()
        yield f"The tests for broken stretches ({listed(tests)}) found {counted(n_gaps, 'gap')}."
        if n_gaps:
            yield "Gaps were left out, and each stretch between them was processed by itself."


def _epochs(epochs: Mapping[str, Any] | None, are_stored: bool) -> Iterator[str]:
    if not epochs:
        yield (
            "The files' own epochs were used."
            if are_stored
            else "Each recording was analysed whole."
        )
        return
    if epochs["length"]:
        overlap = (
            f"overlapped by {epochs['overlap']:g} s" if epochs["overlap"] else "did not overlap"
        )
        yield f"Epochs were {epochs['length']:g} s long and {overlap}."
        if epochs["events"]:
            yield f"They were cut from the periods marked {listed(epochs['events'])}."
    else:
        events = listed(epochs["events"] or ["each stimulus"])
        yield f"Epochs ran from {epochs['tmin']:g} to {epochs['tmax']:g} s around {events}."
    if epochs["baseline"]:
        start, end = ("the epoch's edge" if t is None else f"{t:g} s" for t in epochs["baseline"])
        yield f"The mean from {start} to {end} was subtracted."
    if epochs["reject"]:
        yield f"Epochs spanning over {epochs['reject']:g} µV on any channel were rejected."
    if epochs["clip"]:
        yield f"Voltages were clipped at ±{epochs['clip']:g} µV."
    if pad := epochs.get("pad"):
        seen = "the whole recording" if pad == "all" else f"{pad:g} s more on each side"
        yield f"Sifting and time-frequency maps were computed on {seen}, and then cut to the epoch."


def _detection(data: DatasetResults) -> Iterator[str]:
    rows = data.detection
    evaluation = data.results.config["evaluation"]
    if design := data.settings["design"]:
        others = listed(design["nontarget"] or ["all other events"])
        yield f"The target class was {listed(design['target'])}, against {others}."
    sizes = sorted(set(rows["n_averaged"]) - {1}, key=lambda size: size or float("inf"))
    averages = (
        f" and on averages of {listed(str(n or 'all') for n in sizes)} trials" if sizes else ""
    )
    scored = sorted(set(rows["detector"]))
    options = (
        "the options in config.yaml" if data.results.config["detectors"] else "default options"
    )
    yield f"The detectors {listed(scored)}, with {options}, were scored on single trials{averages}."
    yield (
        f"Cross-validation used up to {evaluation['n_folds']} folds, "
        f"{_FOLDS[rows['split'].iloc[0]]}; all fitting and any choice of variant or setting was "
        "done inside the training folds."
    )
    if rows["is_fusion"].any():
        members = listed(sorted(set(data.table("fusion_weights")["member"])))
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
    rows = data.recordings
    settings = data.settings
    config = data.results.config
    kind = "simulated recording" if data.simulated else "recording"
    yield f"We analysed {counted(len(rows), kind)} from “{data.source['title']}”."
    if rows.empty:
        return
    channels = listed(settings["channels"] or [f"all {_span(rows['n_channels'])} EEG channels"])
    yield f"The analysis used {channels}, at {_span(rows['sfreq'])} Hz."
    yield from _left_out(data)
    yield from _gaps(data)
    if steps := listed(_continuous(settings)):
        yield f"The signals were {steps}."
    yield from _epochs(settings["epochs"], rows["n_epochs"].max() > 1)
    if settings["methods"]:
        yield from method_sentences(settings["methods"])
        bands = with_gaps(config["bands"]).items()
        limits = (
            f"{name} {low:g}–{high:g} Hz".replace(f"{low:g}–inf", f"from {low:g}")
            for name, (low, high) in bands
            if not name.startswith("gap ")
        )
        yield f"The bands were {listed(limits)}."
    if data.leads("modes"):
        estimators = (_ESTIMATORS.get(name, name) for name in config["estimators"])
        yield f"The modes' frequencies came from {listed(estimators)}."
    yield from statistics_sentences(data)
    if settings["cleaning"]:
        yield "Copies of the recordings, not used in the analysis, were rebuilt from chosen IMFs."
        yield from method_sentences(settings["cleaning"])
    if not data.detection.empty:
        yield from _detection(data)


def methods_paragraph(data: DatasetResults) -> str:
    return " ".join(_sentences(data))
