"""The sentences of the methods text on decompositions and statistics."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from hhtcore.config.methods import METHODS
from hhtcore.config.titles import label, phrase
from hhtcore.core.messages import listed
from hhtcore.report.answers import contrasts_of
from hhtcore.report.courses import courses_of
from hhtcore.report.html.references import short_citation
from hhtcore.report.results import DatasetResults
from hhtcore.sifting.options import limits_of
from hhtcore.spectra.tapered import FRAME_SECONDS, SEGMENT_SECONDS
from hhtcore.statistics.aperiodic import FIT_SETTINGS, LEAST_R_SQUARED, MOST_ERROR
from hhtcore.statistics.differences import ALPHA
from hhtcore.statistics.referee import SMALLEST, SPILL_FACTOR, UNNAMED_ALPHA
from hhtcore.statistics.settings import Contrast

_OF_THE_RULE = {"stop", "threshold", "peak_threshold", "tolerance", "s_number"}
_OF_THE_RULE |= {"n_sifts", "max_sifts", "max_iterations"}
_UNSAID = {"min_extrema": 3, "ends": "extremum", "differentiate": False, "directions": "spread"}
_UNSAID |= {"refine": True, "max_frames": 256, "iterate_masks": False, "tau": 0}
"""Defaults that the table of parameters has, and a reader of the text does not need."""
_IN_WORDS = {"init", "iterate_masks"}
"""Options of which each value has a phrase of its own."""
_WORDING = {
    "envelope": "{} envelopes",
    "noise": "added noise of {} standard deviations",
    "n_noise_channels": "{} noise channels",
    "n_phases": "{} mask phases",
    "alpha": "a bandwidth penalty α of {} (for frequencies in cycles per sample)",
    "tau": "a multiplier step τ of {}",
    "n_voices": "{} frequencies per octave",
    "n_levels": "{} levels",
    "window": "a window of {} s",
    "overlap": "an overlap of {}",
    "resolution": "a resolution of {} Hz",
    "wavelet": "the {} wavelet",
}
_GROUP_CLUSTERS = "For groups, p was the larger of that and the p of a wild bootstrap. "
_REFEREE = (
    "Each test of power was repeated on a Fourier spectrum of the same epochs (Welch's method, "
    f"with segments of up to {SEGMENT_SECONDS:g} s and Tukey tapers).",
    "We report an effect only where that spectrum and a variant showed it in the same direction. "
    f"The spectrum's difference had to be {SMALLEST['power']} dB or more, to remain after "
    f"{SPILL_FACTOR} times the taper's estimated spill was removed, and to pass Holm's correction "
    f"over bands, at {ALPHA} in the named family and at {UNNAMED_ALPHA} outside it.",
)


def _either(words: Iterable[str]) -> str:
    return " or ".join(dict.fromkeys(words))


def _stop_rule(method: str, point: Mapping[str, Any]) -> str:
    stop = point["stop"]
    if stop == "fixed":
        return f"after {point.get('n_sifts', 10)} sifts"
    rule = phrase("stop", stop)
    rule = rule if "'" in rule else f"the {rule}"
    if "envelope" not in point:
        return f"by {rule}"
    limits = limits_of(point, multivariate=METHODS[method].multivariate)
    details = {
        "rilling": "thresholds {threshold:g} and {peak_threshold:g}, tolerance {tolerance:g}",
        "s_number": "S = {s_number}",
    }.get(stop, "threshold {threshold:g}")
    details += ", at most {max_sifts:,} sifts"
    return f"by {rule} ({details.format_map({**point, **limits})})"


def _iteration_rule(point: Mapping[str, Any]) -> str:
    return (
        f"until the modes' relative squared change was under {point['threshold']:g} "
        f"(at most {point['max_iterations']:,} times)"
    )


def _options(points: list[dict[str, Any]]) -> Iterator[str]:
    for key in dict.fromkeys(key for point in points for key in point if key not in _OF_THE_RULE):
        values = [point[key] for point in points if point.get(key) is not None]
        if any(value != _UNSAID.get(key) for value in values):
            either = _either(map(label, values))
            if key in _IN_WORDS:
                yield _either(phrase(key, label(value)) for value in values)
            else:
                yield _WORDING[key].format(either) if key in _WORDING else phrase(key, either)


def _of_plugin(name: str, points: list[dict[str, Any]]) -> str:
    keys = dict.fromkeys(key for point in points for key in point)
    options = listed(f"{k} {_either(label(own[k]) for own in points if k in own)}" for k in keys)
    return f"We used the function {name}{options and ' with '}{options}."


def method_sentences(section: Mapping[str, list[dict[str, Any]]]) -> Iterator[str]:
    """One for each method, with the values that its options took."""
    for number, (name, points) in enumerate(section.items()):
        if name not in METHODS:
            yield _of_plugin(name, points)
            continue
        method = METHODS[name]
        text = f"We {'also ' * (number == len(section) - 1 > 0)}used {method.description}"
        if method.citation:
            text += f" ({short_citation(method.citation)})"
        if options := listed(_options(points)):
            text += f" with {options}"
        if rules := _either(_stop_rule(name, point) for point in points if "stop" in point):
            text += f", and ended each mode's sifting {rules}"
        if method.is_variational:
            text += f", and iterated {_either(map(_iteration_rule, points))}"
        yield f"{text}."
        if any(point.get("iterate_masks") for point in points):
            yield (
                "Iteration moved each mask to the frequency of its mode (Fabus et al., 2021, "
                "doi:10.1152/jn.00315.2021)."
            )


def _condition(name: str, keys: Mapping[str, Any]) -> str:
    parts = [f"{key[:-1]} {_either(map(str, values))}" for key, values in keys.items() if values]
    return f"{name} ({', '.join(parts) or 'all epochs'})"


def _test(contrast: Contrast) -> str:
    used = " minus ".join(contrast.used_conditions)
    if not contrast.by:
        return f"We compared {' with '.join(contrast.used_conditions)} by paired t-tests"
    if contrast.groups:
        groups = (
            f"{contrast.by} is {contrast.groups[0]} with those in whom it is {contrast.groups[1]}"
        )
        return f"For {used}, we compared the subjects in whom {groups} by Welch's t-tests"
    return f"For {used}, we took Pearson's correlation with {contrast.by}"


def _correction(contrast: Contrast) -> str:
    how = {
        "fdr": "the false discovery rate (Benjamini and Hochberg, 1995)",
        "bonferroni": "multiple tests by Bonferroni's method",
    }[contrast.correction]
    if not (contrast.channels or contrast.bands):
        return f"corrected for {how} over all channels and bands"
    bands = listed(contrast.bands or ["all bands"])
    channels = listed(contrast.channels or ["all channels"])
    return f"corrected for {how} over {bands} at {channels}, and separately over the rest"


def _calibration(data: DatasetResults) -> Iterator[str]:
    rows = data.table("calibration")
    if len(rows):
        counts = " to ".join(dict.fromkeys(map(str, rows["n_signals"].agg(["min", "max"]))))
        yield (
            f"Each variant was calibrated by raising each band by {rows['planted'].iloc[0]:g} dB "
            f"in {counts} of the study's signals, and decomposing them again."
        )


def _aperiodic(data: DatasetResults) -> Iterator[str]:
    fits = data.table("aperiodic_fits")
    if len(fits):
        narrowest, widest = FIT_SETTINGS["peak_width_limits"]
        yield (
            f"Each subject's mean spectrum was fitted from {fits['fmin'].iloc[0]:g} to "
            f"{fits['fmax'].iloc[0]:g} Hz with specparam (Donoghue et al., 2020): a 1/f background "
            f"without a knee, and up to {FIT_SETTINGS['max_n_peaks']} peaks of {narrowest} to "
            f"{widest} Hz. Of {len(fits):,} fits, {fits['is_poor'].sum():,} failed or had an R² "
            f"under {LEAST_R_SQUARED} or a mean error over {MOST_ERROR}."
        )


def statistics_sentences(data: DatasetResults) -> Iterator[str]:
    if conditions := data.settings.get("conditions"):
        yield f"The conditions were {listed(_condition(*own) for own in conditions.items())}."
    if contrasts := contrasts_of(data):
        yield (
            "Each subject gave one value per condition, channel, band and measure; for power, that "
            "was its mean over epochs in decibels."
        )
        for contrast in contrasts.values():
            yield f"{_test(contrast)}, {_correction(contrast)}."
        yield "All tests were two-sided, and each variant and measure was corrected by itself."
        yield from _REFEREE
    yield from _calibration(data)
    yield from _aperiodic(data)
    if courses := courses_of(data):
        yield (
            "Band power over time was averaged over each subject's trials, and expressed as its "
            "change in per cent from the mean between {:g} and {:g} s.".format(*courses.baseline)
        )
        if courses.clusters["p"].notna().any():
            has_groups = any(contrast.groups for contrast in contrasts.values())
            most = data.settings["time_course"]["n_permutations"]
            yield (
                "These courses were compared by cluster permutation tests (Maris and Oostenveld, "
                f"2007), with a threshold of p < 0.05 and up to {most:,} permutations. "
                f"{_GROUP_CLUSTERS if has_groups else ''}A "
                "cluster counted only if it overlapped one of the same sign in the spectrogram of "
                f"the same epochs (Hann tapers of up to {FRAME_SECONDS:g} s)."
            )
