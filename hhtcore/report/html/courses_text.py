"""Time courses in plain words. Only what the signal's own spectrum confirms is called clear."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import counted, rounded
from hhtcore.report.answers import SPECTRUM, contrasts_of
from hhtcore.report.courses import ShownCourses, unadjusted_cluster_sentences
from hhtcore.report.design_wording import is_interaction, pair_title, region_sentences
from hhtcore.report.html.answers_text import note_sentences
from hhtcore.report.html.main_result_text import under_their_pairs
from hhtcore.report.spoken_names import listed_variants
from hhtcore.report.wording import p_value, signed, signed_range
from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.settings import NO_DECOMPOSITION, Contrast
from hhtcore.statistics.spectrum_support import CONFIRMED, METHOD_ONLY

_NOTABLE_BIAS = 2.0
"""In percentage points."""


def _change(of_spectrum: Any, by_variant: pd.DataFrame, is_padded: bool) -> str:
    """Describe one condition's change from its baseline. Without padding it gets no verdict."""
    change, condition = of_spectrum.change, of_spectrum.condition
    if math.isnan(change):
        return f"no value in {condition}, whose baseline has no power"
    details = []
    if not math.isnan(of_spectrum.low):
        details.append(f"95 % interval {signed(of_spectrum.low)} to {signed(of_spectrum.high)} %")
    details.append(counted(int(of_spectrum.n), "subject"))
    if not is_padded:
        return f"{signed(change)} % in {condition} ({'; '.join(details)})"

    by_variant = by_variant.dropna(subset="change")
    variants = listed_variants(by_variant["variant"]) if len(by_variant) == 1 else "the variants"
    if len(by_variant):
        details.append(f"{signed_range(by_variant['change'])} % with {variants}")
    significant = by_variant[by_variant["is_significant"]]
    direction = "rise" if change > 0 else "fall"
    if of_spectrum.is_significant and (significant["change"] * change > 0).any():
        verdict = f"a clear {direction}"
    elif of_spectrum.is_significant:
        verdict = f"a {direction} that no variant finds"
    else:
        verdict = "no clear change"
        if len(significant):
            titles = listed_variants(significant["variant"])
            details.append(f"the spectrum does not confirm the change found with {titles}")
    return f"{verdict} in {condition} ({signed(change)} %; {'; '.join(details)})"


def _from_baseline(courses: ShownCourses) -> Iterator[str]:
    start, end = courses.window
    if not courses.is_padded:
        yield (
            "No change from the baseline is judged. Without epochs.pad, the baseline contains a "
            "method's edge effects, and even steady noise seems to change. Set pad under epochs, "
            "such as pad: 1."
        )
    verb = "shows" if courses.is_padded else "gives"
    for (channel, band), rows in courses.changes.groupby(["channel", "band"], sort=False):
        is_spectrum = rows["variant"] == NO_DECOMPOSITION
        changes = []
        for of_spectrum in rows[is_spectrum].itertuples():
            by_variant = rows[~is_spectrum & (rows["condition"] == of_spectrum.condition)]
            changes.append(_change(of_spectrum, by_variant, courses.is_padded))
        if not changes:
            continue
        text = (
            f"For {band} power at {channel} from {start:g} to {end:g} s, against its baseline, "
            f"{SPECTRUM} {verb} {changes[0]}."
        )
        for change in changes[1:]:
            text += f" It {verb} {change}."
        yield text


def _few_trials(courses: ShownCourses) -> Iterator[str]:
    """Warn of a bias: dividing by the mean of n trials makes a ratio n / (n - 1) too large."""
    n_trials = courses.rows.groupby(["condition", "subject"])["n_epochs"].max()
    biases = (100 / (n_trials - 1).clip(lower=1)).groupby("condition").mean()
    if biases.max() >= _NOTABLE_BIAS:
        condition = biases.idxmax()
        yield (
            "With few trials, a change in per cent comes out too high: by up to about "
            f"{rounded(biases.max())} points with the {n_trials[condition].median():.0f} trials "
            f"that a typical subject has in {condition}. The numbers and figures include that "
            "bias, but the test that calls a change clear is free of it."
        )


def _where(cluster: Any) -> str:
    return f"{cluster.band} at {cluster.channel} around {cluster.start:g} to {cluster.end:g} s"


def _clearest(clusters: pd.DataFrame, column: str = "p") -> Any:
    return next(clusters.sort_values(column, kind="stable").itertuples())


def _confirmed_cluster(name: str, of_variants: pd.DataFrame, shown: pd.DataFrame) -> str:
    confirmed = of_variants[of_variants["support"] == CONFIRMED]
    best = _clearest(confirmed, "spectrum_p")
    # The variants' clusters that overlap one cluster of the spectrum all have its difference.
    overlapping = confirmed[confirmed["spectrum_difference"] == best.spectrum_difference]
    where = _where(_clearest(shown[shown["difference"] == best.spectrum_difference]))
    n_variants = of_variants["variant"].nunique()
    if n_variants == 1:
        finders = variant_title(best.variant)
    else:
        finders = f"{overlapping['variant'].nunique()} of {n_variants} variants"
    return (
        f"The time courses of {name} differ, most clearly in {where}: by "
        f"{signed(best.spectrum_difference)} percentage points in {SPECTRUM} (cluster test, "
        f"corrected {p_value(best.spectrum_p)}; also found by {finders})."
    )


def _clusters(name: str, of_variants: pd.DataFrame, of_spectrum: pd.DataFrame) -> Iterator[str]:
    """Describe the clusters in the channels and bands that the contrast `name` asks about."""
    shown = of_spectrum[of_spectrum["is_shown"]]
    if (of_variants["support"] == CONFIRMED).any():
        yield _confirmed_cluster(name, of_variants, shown)
    elif len(shown):
        best = _clearest(shown)
        yield (
            f"In the time courses of {name}, only {SPECTRUM} has a cluster, in {_where(best)} "
            f"({signed(best.difference)} percentage points; corrected {p_value(best.p)})."
        )
    elif of_variants["p"].isna().all():
        yield f"Cluster test of {name}: {' '.join(of_variants['note'].unique())}"
        return
    else:
        yield f"The cluster tests show no clear difference in the time courses of {name}."
    unconfirmed = of_variants[of_variants["support"] == METHOD_ONLY]
    if len(unconfirmed):
        best = _clearest(unconfirmed)
        if unconfirmed["variant"].nunique() == 1:
            have, example = "has", _where(best)
        else:
            have, example = "have", f"{_where(best)} with {variant_title(best.variant)}"
        yield (
            f"For {name}, {listed_variants(unconfirmed['variant'])} {have} clusters that the "
            f"spectrum does not confirm, such as {example}. A method can move a change from one "
            "band to another."
        )


def _clusters_of_pairs(
    name: str, contrast: Contrast, of_variants: pd.DataFrame, of_spectrum: pd.DataFrame
) -> Iterator[str]:
    text = f"For {name}, each pair has its own cluster test, corrected over the pairs."
    if is_interaction(contrast):
        text += " Each pair compares a difference between two conditions across two groups."
    yield text
    texts = []
    for label, pair in contrast.pairs().items():
        rows = [clusters[clusters["pair"] == label] for clusters in (of_variants, of_spectrum)]
        texts.append((pair_title(pair), " ".join(_clusters(name, *rows))))
    yield from under_their_pairs(texts)


def _expected_clusters(clusters: pd.DataFrame, question: ContrastQuestion) -> pd.DataFrame:
    # A row that says "no cluster" has no channel or band, so only its family's label places it.
    is_expected = clusters["family"] == question.family(is_expected=True)
    return clusters[is_expected & (clusters["contrast"] == question.name)]


def course_sentences(courses: ShownCourses) -> Iterator[str]:
    yield from _from_baseline(courses)
    yield from region_sentences(courses.dataset.settings, courses.channels, "power")
    yield from _few_trials(courses)
    spectrum_clusters = courses.dataset.table("spectrum_clusters")
    for name, contrast in contrasts_of(courses.dataset).items():
        question = ContrastQuestion(name, contrast, {})
        of_variants = _expected_clusters(courses.clusters, question)
        if of_variants.empty:
            continue
        of_spectrum = _expected_clusters(spectrum_clusters, question)
        if contrast.has_pairs:
            yield from _clusters_of_pairs(name, contrast, of_variants, of_spectrum)
        else:
            yield from _clusters(name, of_variants, of_spectrum)
        yield from note_sentences(of_variants[of_variants["p"].notna()])
        if of_variants["p"].isna().all() and of_spectrum["is_shown"].any():
            yield from unadjusted_cluster_sentences(courses.dataset, of_spectrum)
