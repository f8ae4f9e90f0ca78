"""The part of the methods paragraph that describes the decompositions and the statistics."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from hhtcore.config.methods import METHODS
from hhtcore.config.titles import option_phrase, value_label
from hhtcore.core.messages import listed
from hhtcore.report.answers import contrasts_of
from hhtcore.report.courses import courses_of
from hhtcore.report.design_wording import regions_of
from hhtcore.report.html.references import short_citation
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import from_to
from hhtcore.sifting.options import stop_limits
from hhtcore.spectra.tapered import FRAME_SECONDS, SEGMENT_SECONDS
from hhtcore.statistics.aperiodic import FIT_SETTINGS, LEAST_R_SQUARED, MOST_ERROR
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.settings import Contrast
from hhtcore.statistics.spectrum_support import SMALLEST_DIFFERENCE, SPILL_FACTOR, UNNAMED_P_LIMIT

# fmt: off
_STOPPING_OPTIONS = {
    "stop", "threshold", "peak_threshold", "tolerance", "s_number", "n_sifts", "max_sifts",
    "max_iterations",
}
_UNMENTIONED_DEFAULTS = {
    "min_extrema": 3, "ends": "extremum", "differentiate": False, "directions": "spread",
    "refine": True, "max_frames": 256, "iterate_masks": False, "tau": 0,
}
"""The table of parameters has these values, and a reader of the text does not need them."""
# fmt: on
_OPTIONS_WITH_PHRASES = {"init", "iterate_masks"}
"""Each value of these options has a whole phrase."""
_NOISE_CLAUSES = {
    "paired_noise": "the trials formed pairs, in which one noise was added and subtracted",
    "shared_noise": (
        "the noise modes came from one pool for all signals of a length, from which each signal "
        "took its own random segments, signs and directions in time"
    ),
}
"""Each of these options gets a sentence of its own, if it is true."""
_RULES_NAMED_AFTER_PEOPLE = {"rilling", "vampol", "sd"}
"""Their titles, such as "Rilling's rule", take no article."""
_SINGULARS = {"events": "event", "runs": "run", "sessions": "session", "tasks": "task"}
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
_SPECTRUM_CHECK = (
    "Each test of power was repeated on a Fourier spectrum of the same epochs (Welch's method, "
    f"with segments of up to {SEGMENT_SECONDS:g} s and Tukey tapers).",
    "We report an effect only where that spectrum and a variant showed it in the same direction. "
    f"The spectrum's difference had to be {SMALLEST_DIFFERENCE['power']} dB or more, to remain "
    f"after {SPILL_FACTOR} times the taper's estimated spill was removed, and to pass Holm's "
    "correction "
    f"over bands. The limit was {P_LIMIT}, or {UNNAMED_P_LIMIT} for tests outside the channels and "
    "bands that a contrast named.",
)


def _either(words: Iterable[str]) -> str:
    return " or ".join(dict.fromkeys(words))


def _stop_rule(method: str, options: Mapping[str, Any]) -> str:
    stop = options["stop"]
    if stop == "fixed":
        return f"after {options.get('n_sifts', 10)} sifts"
    rule = option_phrase("stop", stop)
    if stop not in _RULES_NAMED_AFTER_PEOPLE:
        rule = f"the {rule}"
    if "envelope" not in options:
        return f"by {rule}"
    limits = stop_limits(options, multivariate=METHODS[method].multivariate)
    details = {
        "rilling": "thresholds {threshold:g} and {peak_threshold:g}, tolerance {tolerance:g}",
        "s_number": "S = {s_number}",
    }.get(stop, "threshold {threshold:g}")
    details += ", at most {max_sifts:,} sifts"
    return f"by {rule} ({details.format_map({**options, **limits})})"


def _iteration_rule(options: Mapping[str, Any]) -> str:
    return (
        f"until the modes' relative squared change was under {options['threshold']:g} "
        f"(at most {options['max_iterations']:,} times)"
    )


def _option_phrases(grid: list[dict[str, Any]]) -> Iterator[str]:
    """Put each option into words, with the values that it takes in a method's variants."""
    for key in _keys_of(grid):
        values = [options[key] for options in grid if options.get(key) is not None]
        is_default = all(value == _UNMENTIONED_DEFAULTS.get(key) for value in values)
        if key in _STOPPING_OPTIONS or key in _NOISE_CLAUSES or is_default:
            continue
        labels = [value_label(value) for value in values]
        if key in _OPTIONS_WITH_PHRASES:
            yield _either(option_phrase(key, text) for text in labels)
        elif key in _WORDING:
            yield _WORDING[key].format(_either(labels))
        else:
            yield option_phrase(key, _either(labels))


def _noise_sentences(title: str, grid: list[dict[str, Any]]) -> Iterator[str]:
    for key, clause in _NOISE_CLAUSES.items():
        is_set = [options.get(key, False) for options in grid]
        if all(is_set):
            yield f"In {title}, {clause}."
        elif any(is_set):
            yield f"In the {title} variants with {option_phrase(key, 'true')}, {clause}."


def _keys_of(grid: list[dict[str, Any]]) -> list[str]:
    return list(dict.fromkeys(key for options in grid for key in options))


def _plugin_sentence(name: str, grid: list[dict[str, Any]]) -> str:
    phrases = []
    for key in _keys_of(grid):
        labels = [value_label(options[key]) for options in grid if key in options]
        phrases.append(f"{key} {_either(labels)}")
    if phrases:
        return f"We used the function {name} with {listed(phrases)}."
    return f"We used the function {name}."


def method_sentences(section: Mapping[str, list[dict[str, Any]]]) -> Iterator[str]:
    """Describe each method. `section` has, by method, the options of each of its variants."""
    for number, (name, grid) in enumerate(section.items(), start=1):
        if name not in METHODS:
            yield _plugin_sentence(name, grid)
            continue
        method = METHODS[name]
        is_last_of_several = number > 1 and number == len(section)
        opening = "We also used" if is_last_of_several else "We used"
        text = f"{opening} {method.description}"
        if method.citation:
            text += f" ({short_citation(method.citation)})"
        if phrases := listed(_option_phrases(grid)):
            text += f" with {phrases}"
        if rules := _either(_stop_rule(name, options) for options in grid if "stop" in options):
            text += f", and ended each mode's sifting {rules}"
        if method.is_variational:
            text += f", and iterated {_either(map(_iteration_rule, grid))}"
        yield f"{text}."
        yield from _noise_sentences(method.title, grid)
        if any(options.get("iterate_masks") for options in grid):
            yield (
                "Iteration moved each mask to the frequency of its mode (Fabus et al., 2021, "
                "doi:10.1152/jn.00315.2021)."
            )


def _following(rule: Mapping[str, Any]) -> str:
    text = f"followed by event {_either(rule['events'])}"
    if rule["within"]:
        text += f" within {rule['within']:g} s and"
    text += " before the next stimulus"
    if rule["before"]:
        text += f" or event {_either(rule['before'])}"
    return text


def _condition(name: str, selection: Mapping[str, Any]) -> str:
    parts = [
        f"{_SINGULARS[key]} {_either(map(str, values))}"
        for key, values in selection.items()
        if values and key in _SINGULARS
    ]
    for column, values in (selection.get("where") or {}).items():
        parts.append(f"{column} = {_either(values)}")
    if rule := selection.get("followed_by"):
        parts.append(_following(rule))
    return f"{name} ({', '.join(parts) or 'all epochs'})"


def _test_of_two_sides(contrast: Contrast) -> str:
    """Name the test that a contrast of two sides has, and that each pair of a larger one has."""
    if not contrast.by:
        return "paired t-tests"
    if not contrast.covariates:
        return "Welch's t-tests" if contrast.groups else f"Pearson's correlation with {contrast.by}"
    covariates = listed(contrast.covariates)
    if contrast.groups:
        return f"t-tests of the group's coefficient in a least-squares model with {covariates}"
    return f"the partial correlation with {contrast.by}, adjusted for {covariates}"


def _overall_test(contrast: Contrast) -> str:
    conditions, groups = contrast.used_conditions, contrast.groups
    corrected = "with the Greenhouse–Geisser correction"
    adjusted = f", adjusted for {listed(contrast.covariates)}" if contrast.covariates else ""
    if not contrast.by:
        return f"We compared {listed(conditions)} by repeated-measures ANOVAs {corrected}"
    between = f"{contrast.by} ({listed(groups)})" if groups else contrast.by
    if len(conditions) > 2:
        model = "ANOVAs" if groups and not adjusted else "ANCOVAs"
        return (
            f"We tested the interaction of the condition ({listed(conditions)}) with {between} by "
            f"mixed {model} {corrected}{adjusted}"
        )
    model = f"ANCOVAs{adjusted}" if adjusted else "Welch's ANOVAs"
    return (
        f"For {' minus '.join(conditions)}, we compared the subjects whose {contrast.by} is "
        f"{_either(groups or ())} by {model}"
    )


def _test(contrast: Contrast) -> str:
    if contrast.has_pairs:
        return _overall_test(contrast)
    conditions, test = " minus ".join(contrast.used_conditions), _test_of_two_sides(contrast)
    if not contrast.by:
        return f"We compared {' with '.join(contrast.used_conditions)} by {test}"
    if contrast.groups:
        first, second = contrast.groups
        return (
            f"For {conditions}, we compared the subjects whose {contrast.by} is {first} with those "
            f"whose {contrast.by} is {second} by {test}"
        )
    return f"For {conditions}, we took {test}"


def _pairs(contrast: Contrast) -> str:
    levels = "groups" if contrast.groups else "conditions"
    pairs = f"Each pair of {levels} was then tested"
    if contrast.by and len(contrast.used_conditions) > 2:
        pairs = "The difference within each pair of conditions was then tested"
        if contrast.groups:
            pairs += " between each pair of groups"
    return (
        f"{pairs} by {_test_of_two_sides(contrast)}, with the same correction over the tests of "
        "all pairs. A pair counted only if the overall test was significant."
    )


def _regions(dataset: DatasetResults) -> Iterator[str]:
    regions = [
        f"{name} ({', '.join(names)})" for name, names in regions_of(dataset.settings).items()
    ]
    if regions:
        which = "the region" if len(regions) == 1 else "each of the regions"
        yield (
            f"For {which} {listed(regions)}, the power of its channels was averaged before the "
            "conversion to decibels. A region was then treated as one more channel. A recording "
            "that lacked one of a region's channels was left out of that region."
        )


def _covariates(contrasts: Iterable[Contrast]) -> Iterator[str]:
    if any(contrast.covariates for contrast in contrasts):
        yield (
            "A covariate of numbers entered a model as a linear term, and a covariate of texts as "
            "categories. A subject who lacked a covariate was left out of that contrast."
        )


def _correction(contrast: Contrast) -> str:
    correction = {
        "fdr": "the false discovery rate (Benjamini and Hochberg, 1995)",
        "bonferroni": "multiple tests by Bonferroni's method",
    }[contrast.correction]
    if not (contrast.channels or contrast.bands):
        return f"corrected for {correction} over all channels and bands"
    bands = listed(contrast.bands or ["all bands"])
    channels = listed(contrast.channels or ["all channels"])
    named = f"{bands} at {channels}"
    return f"corrected for {correction} over {named}, and separately over all other tests"


def _calibration(dataset: DatasetResults) -> Iterator[str]:
    rows = dataset.table("calibration")
    if len(rows):
        counts = from_to(str(rows["n_signals"].min()), str(rows["n_signals"].max()))
        yield (
            f"Each variant was calibrated by raising each band by {rows['planted'].iloc[0]:g} dB "
            f"in {counts} of the study's signals, and analysing them again."
        )


def _aperiodic(dataset: DatasetResults) -> Iterator[str]:
    fits = dataset.table("aperiodic_fits")
    if len(fits):
        narrowest, widest = FIT_SETTINGS["peak_width_limits"]
        yield (
            f"Each subject's mean spectrum was fitted from {fits['fmin'].iloc[0]:g} to "
            f"{fits['fmax'].iloc[0]:g} Hz with specparam (Donoghue et al., 2020): a 1/f background "
            f"without a knee, and up to {FIT_SETTINGS['max_n_peaks']} peaks of {narrowest} to "
            f"{widest} Hz. Of {len(fits):,} fits, {fits['is_poor'].sum():,} failed or had an R² "
            f"under {LEAST_R_SQUARED} or a mean error over {MOST_ERROR}."
        )


def _time_courses(dataset: DatasetResults) -> Iterator[str]:
    courses = courses_of(dataset)
    if not courses:
        return
    start, end = courses.baseline
    yield (
        "Band power over time was averaged over each subject's trials, and expressed as its change "
        f"in per cent from the mean between {start:g} and {end:g} s."
    )
    if courses.clusters["p"].isna().all():
        return
    n_permutations = dataset.settings["time_course"]["n_permutations"]
    yield (
        "These courses were compared by cluster permutation tests (Maris and Oostenveld, 2007), "
        f"with a threshold of p < 0.05 and up to {n_permutations:,} permutations."
    )
    contrasts = contrasts_of(dataset).values()
    if any(contrast.groups for contrast in contrasts):
        yield "For groups, we took the larger p of that test and of a wild bootstrap."
    if any(contrast.has_pairs for contrast in contrasts):
        yield (
            "With three or more conditions or groups, each pair had its own cluster test, with "
            "Bonferroni's correction over the pairs, and more permutations if that needed them."
        )
    if any(contrast.covariates and contrast.groups for contrast in contrasts):
        yield "The cluster tests were not adjusted for covariates."
    yield (
        "A cluster counted only if it overlapped a cluster of the same sign in the spectrogram of "
        f"the same epochs (Hann tapers of up to {FRAME_SECONDS:g} s)."
    )


def statistics_sentences(dataset: DatasetResults) -> Iterator[str]:
    if conditions := dataset.settings.get("conditions"):
        described = [_condition(name, selection) for name, selection in conditions.items()]
        yield f"The conditions were {listed(described)}."
    if contrasts := contrasts_of(dataset):
        yield (
            "Each subject gave one value per condition, channel, band and measure; for power, that "
            "was the mean power of its epochs, converted to decibels."
        )
        if not dataset.settings.get("epochs") and dataset.recordings["subject"].duplicated().any():
            yield "Within a condition, a subject's recordings were weighted by their usable time."
        yield from _regions(dataset)
        for contrast in contrasts.values():
            yield f"{_test(contrast)}, {_correction(contrast)}."
            if contrast.has_pairs:
                yield _pairs(contrast)
        yield from _covariates(contrasts.values())
        has_pairs = any(contrast.has_pairs for contrast in contrasts.values())
        tests = "All tests of a difference or correlation" if has_pairs else "All tests"
        yield f"{tests} were two-sided, and each variant and measure was corrected separately."
        yield from _SPECTRUM_CHECK
        if has_pairs:
            yield "An overall test counted only if one of its pairs passed these checks."
    yield from _calibration(dataset)
    yield from _aperiodic(dataset)
    yield from _time_courses(dataset)
