"""Words for a contrast's design, whatever it measures: its sides, tests, covariates and regions.

A `quantity` is what a subject has in one condition, such as "alpha power at Pz". A `test` is a row
of the table `contrasts`. A `pair` is a contrast of two sides, or a correlation.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from hhtcore.core.messages import counted, listed, rounded
from hhtcore.report.spoken_names import group_title
from hhtcore.report.wording import p_value
from hhtcore.statistics.settings import ALL_EPOCHS, Contrast

ABOUT_PAIRS = (
    "A pair without a clear difference may still differ. The pairs were not tested against each "
    "other."
)


def has_overall_test(contrast: Contrast) -> bool:
    """Whether the contrast has three or more conditions or groups, and so has pairs."""
    return contrast.has_pairs


def is_correlation(contrast: Contrast) -> bool:
    return bool(contrast.by and not contrast.groups)


def is_interaction(contrast: Contrast) -> bool:
    """Whether differences between conditions are compared between groups, or correlated."""
    return bool(contrast.by and contrast.conditions)


def adjustment(contrast: Contrast) -> str:
    """Give words to append, such as ", adjusted for age and sex", or "" without covariates."""
    return f", adjusted for {listed(contrast.covariates)}" if contrast.covariates else ""


def effect_size_name(contrast: Contrast) -> str:
    if has_overall_test(contrast):
        return "partial η²"
    if is_correlation(contrast):
        return "partial r" if adjustment(contrast) else "Pearson's r"
    if contrast.groups:
        return "Hedges's g of the adjusted difference" if adjustment(contrast) else "Hedges's g"
    return "Cohen's dz"


def _group_titles(contrast: Contrast) -> list[str]:
    return [group_title(contrast.by, group) for group in contrast.groups or ()]


def tested_value(contrast: Contrast, quantity: str) -> str:
    """Name the value that each subject has in a test of one or two conditions."""
    conditions = contrast.used_conditions
    if not contrast.by or conditions[0] == ALL_EPOCHS:
        return quantity
    if len(conditions) == 2:
        return f"the difference in {quantity} ({conditions[0]} minus {conditions[1]})"
    return f"{quantity} in {conditions[0]}"


def pair_sides(pair: Contrast) -> str:
    """Say which difference of the `tested_value` is taken, such as "task minus rest"."""
    if is_correlation(pair):
        return f"per unit of {pair.by}"
    return " minus ".join(_group_titles(pair) or pair.used_conditions)


def pair_title(pair: Contrast) -> str:
    """Name a pair among the others, such as "task − rest" or "(task − rest), site A − B"."""
    conditions = " − ".join(pair.used_conditions)
    if not pair.by:
        return conditions
    between = f"{pair.by} {' − '.join(pair.groups)}" if pair.groups else f"per unit of {pair.by}"
    return f"({conditions}), {between}" if pair.conditions else between


def pair_claim(
    pair: Contrast,
    quantity: str,
    difference: float,
    unit: str,
    directions: tuple[str, str] = ("higher", "lower"),
) -> str:
    """State a difference, such as "alpha power at Pz is 3 dB lower in task than in rest"."""
    direction = directions[0] if difference > 0 else directions[1]
    claim = f"{tested_value(pair, quantity)} is {rounded(abs(difference), 3)} {unit} {direction}"
    if is_correlation(pair):
        return f"{claim} for each added unit of {pair.by}{adjustment(pair)}"
    first, second = _group_titles(pair) or pair.used_conditions
    return f"{claim} in {first} than in {second}{adjustment(pair)}"


def _groups(contrast: Contrast) -> str:
    names = [f"“{group}”" for group in contrast.groups or ()]
    return f"{'among' if len(names) > 2 else 'between'} {contrast.by} {listed(names)}"


def overall_claim(contrast: Contrast, quantity: str) -> str:
    """State what a significant overall test shows. It can also follow the word "whether"."""
    conditions = contrast.used_conditions
    if not contrast.by:
        return f"{quantity} differs among {listed(conditions)}"
    if len(conditions) > 2:
        value, ending = f"the differences in {quantity} among {listed(conditions)}", ""
    else:
        value, ending = tested_value(contrast, quantity), "s"
    relation = f"differ{ending} {_groups(contrast)}"
    if is_correlation(contrast):
        relation = f"depend{ending} on {contrast.by}"
    return f"{value} {relation}{adjustment(contrast)}"


def corrected_p(test: Any) -> str:
    """Write a test's p and, if it has a family, its corrected p."""
    if test.n_tests <= 1:
        return p_value(test.p)
    family = counted(int(test.n_tests), "test")
    return f"{p_value(test.p)}, and {p_value(test.p_adjusted)} corrected over {family}"


def f_statistic(test: Any) -> str:
    """Write such as "F(1.62, 11.3) = 8.25". Corrected degrees of freedom are not whole."""
    df, df_error = (f"{round(value, 2):g}" for value in (test.df, test.df_error))
    return f"F({df}, {df_error}) = {rounded(test.statistic, 3)}"


def overall_statistics(contrast: Contrast, test: Any) -> str:
    """Give the name and the numbers of an overall test that has a p, to stand in brackets."""
    name = test.test
    if len(contrast.used_conditions) > 2:
        name += " with the Greenhouse–Geisser correction"
    return (
        f"{name}: {f_statistic(test)}; {counted(int(test.n), 'subject')}; "
        f"{effect_size_name(contrast)} = {test.effect_size:z.2f}; {corrected_p(test)}"
    )


def regions_of(settings: Mapping[str, Any]) -> dict[str, list[str]]:
    """Each region's channels, from a dataset's settings. Earlier releases had no regions."""
    return dict(settings.get("regions") or {})


def region_sentences(
    settings: Mapping[str, Any], channels: Iterable[str], averaged: str
) -> Iterator[str]:
    """Explain the regions among some values of `channel`. `averaged` is such as "power"."""
    regions = regions_of(settings)
    for name in dict.fromkeys(channels):
        if name in regions:
            yield f"The region {name} is the mean {averaged} of {listed(regions[name])}."
