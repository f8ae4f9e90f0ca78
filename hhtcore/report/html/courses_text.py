"""Time courses in plain words. Only what the signal's own spectrum confirms is called clear."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import counted, listed, rounded
from hhtcore.report.answers import SPECTRUM, contrasts_of, named_family
from hhtcore.report.courses import ShownCourses
from hhtcore.report.html.phrases import note_sentences, signed, span, titles, verb_for
from hhtcore.report.wording import p_value
from hhtcore.statistics.referee import CONFIRMED, METHOD_ONLY
from hhtcore.statistics.settings import NO_DECOMPOSITION

_NOTABLE_BIAS = 2.0
"""In percentage points."""


def _change(row: Any, by_variant: pd.DataFrame, is_padded: bool) -> str:
    if math.isnan(row.change):
        return f"no value in {row.condition}, whose baseline has no power"
    details = [f"{signed(row.change)} %"]
    if not math.isnan(row.low):
        details.append(f"95 % interval {signed(row.low)} to {signed(row.high)} %")
    details.append(counted(int(row.n), "subject"))
    if not is_padded:
        return f"{details[0]} in {row.condition} ({'; '.join(details[1:])})"
    by_variant = by_variant.dropna(subset="change")
    if len(by_variant):
        details.append(f"{span(by_variant['change'])} % by the variants")
    found = by_variant[by_variant["is_found"]]
    way = "rise" if row.change > 0 else "fall"
    verdict = "no clear change"
    if row.is_found and (found["change"] * row.change > 0).any():
        verdict = f"a clear {way}"
    elif row.is_found:
        verdict = f"a {way} that no variant finds"
    elif len(found):
        details.append(f"the spectrum does not confirm the change with {titles(found)}")
    return f"{verdict} in {row.condition} ({'; '.join(details)})"


def _from_baseline(courses: ShownCourses) -> Iterator[str]:
    start, end = courses.window
    if not courses.is_padded:
        yield (
            "no change from the baseline is judged, because without epochs.pad the baseline holds "
            "the methods' edge effects, and even steady noise seems to change. Set pad under "
            "epochs, such as pad: 1"
        )
    for (channel, band), rows in courses.changes.groupby(["channel", "band"], sort=False):
        is_spectrum = rows["variant"] == NO_DECOMPOSITION
        changes = [
            _change(
                row, rows[~is_spectrum & (rows["condition"] == row.condition)], courses.is_padded
            )
            for row in rows[is_spectrum].itertuples()
        ]
        yield (
            f"for {band} power at {channel} from {start:g} to {end:g} s, against its baseline, "
            f"{SPECTRUM} {'shows' if courses.is_padded else 'gives'} {listed(changes)}"
        )


def _few_trials(courses: ShownCourses) -> Iterator[str]:
    """The mean of n exponential values, in a denominator, makes a ratio n / (n - 1) too large."""
    counts = courses.rows.groupby(["condition", "subject"])["n_epochs"].max()
    biases = (100 / (counts - 1).clip(lower=1)).groupby("condition").mean()
    if biases.max() >= _NOTABLE_BIAS:
        condition = biases.idxmax()
        yield (
            f"few trials bias a per-cent change upwards, by up to about {rounded(biases.max())} "
            f"points with the {counts[condition].median():.0f} trials that a typical subject has "
            f"in {condition}. The numbers and figures hold that bias, but a change is called clear "
            "only by a test that is free of it"
        )


def _where(cluster: Any) -> str:
    return f"{cluster.band} at {cluster.channel} around {cluster.start:g} to {cluster.end:g} s"


def _clearest(clusters: pd.DataFrame, column: str = "p") -> Any:
    return next(clusters.sort_values(column, kind="stable").itertuples())


def _clusters(name: str, rows: pd.DataFrame, of_spectrum: pd.DataFrame) -> Iterator[str]:
    """`rows` and `of_spectrum` are those of the family that the contrast asks for."""
    confirmed = rows[rows["support"] == CONFIRMED]
    shown = of_spectrum[of_spectrum["is_shown"]]
    if len(confirmed):
        best = _clearest(confirmed, "spectrum_p")
        # The variants' clusters that overlap one cluster of the spectrum all have its difference.
        finding = confirmed[confirmed["spectrum_difference"] == best.spectrum_difference]
        where = _where(_clearest(shown[shown["difference"] == best.spectrum_difference]))
        yield (
            f"the time courses of {name} differ, most clearly in {where}"
            f": by {signed(best.spectrum_difference)} percentage points in {SPECTRUM} (cluster "
            f"test, corrected {p_value(best.spectrum_p)}; found too by "
            f"{finding['variant'].nunique()} of {counted(rows['variant'].nunique(), 'variant')})"
        )
    elif len(shown):
        best = _clearest(shown)
        yield (
            f"in the time courses of {name}, only {SPECTRUM} has a cluster, in {_where(best)} "
            f"({signed(best.difference)} percentage points; corrected {p_value(best.p)})"
        )
    elif rows["p"].isna().all():
        yield f"cluster test of {name}: {' '.join(rows['note'].unique()).removesuffix('.')}"
        return
    else:
        yield f"the cluster tests show no clear difference in the time courses of {name}"
    if len(unconfirmed := rows[rows["support"] == METHOD_ONLY]):
        best = _clearest(unconfirmed)
        yield (
            f"for {name}, {titles(unconfirmed)} {verb_for(unconfirmed, 'has', 'have')} clusters "
            f"that the spectrum does not confirm, such as {_where(best)} with "
            f"{variant_title(best.variant)}. A method can move a change from one band to another"
        )
    yield from note_sentences(rows[rows["p"].notna()])


def course_sentences(courses: ShownCourses) -> Iterator[str]:
    yield from _from_baseline(courses)
    yield from _few_trials(courses)
    of_spectrum = courses.data.table("spectrum_clusters")
    for name, contrast in contrasts_of(courses.data).items():
        rows, shown = (
            table[(table["contrast"] == name) & (table["family"] == named_family(contrast))]
            for table in (courses.clusters, of_spectrum)
        )
        if len(rows):
            yield from _clusters(name, rows, shown)
