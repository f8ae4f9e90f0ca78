"""What only a method shows, and how the method moves power between bands, in plain words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import counted, listed, rounded
from hhtcore.report.answers import HALF_OF_THE_EFFECT, NO_OVERALL_EFFECT, Answer
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import MOST_NAMED, capitalised, p_value, signed, signed_range
from hhtcore.statistics.spectrum_support import (
    CHANCE,
    METHOD_ONLY,
    SHOWN,
    SMALLEST_DIFFERENCE,
    SPILL,
    TAPER,
    TINY,
)

DOUBTS = {
    TINY: f"is under {SMALLEST_DIFFERENCE['power']} dB, which a filter's ripple alone can cause",
    SPILL: "may be only what the spectrum's taper spills in from neighbouring frequencies",
    TAPER: "disappears without the taper, which gives less weight to the ends of an epoch, so it "
    "may be a difference in timing",
    CHANCE: "does not pass the further correction over bands, so it may be chance",
    NO_OVERALL_EFFECT: "is that of a pair, which counts only after a significant overall test",
}
"""Why a difference in the spectrum does not count, although its corrected p is small."""

_FRACTIONS = {
    0.05: "a twentieth of that",
    0.1: "a tenth of that",
    0.2: "a fifth of that",
    0.25: "a quarter of that",
    1 / 3: "a third of that",
    0.5: "half of that",
    2 / 3: "two thirds of that",
    1: "as much",
}
_LARGEST_FRACTION = 1.25
_NOTABLE_LEAKAGE_SHARE = 1 / 3
"""Leakage is named as a cause if it gives this share of a method's excess over the spectrum."""
_NOTABLE_DB = 0.3


def _fraction(share: float) -> str:
    if share > _LARGEST_FRACTION:
        return f"{rounded(share)} times as much"
    return _FRACTIONS[min(_FRACTIONS, key=lambda fraction: abs(fraction - share))]


def _excludes_zero(responses: pd.DataFrame) -> pd.Series:
    return responses["response_low"] * responses["response_high"] > 0


def _cause(answer: Answer, test: Any) -> str:
    """Say why a variant's `test` may show what the spectrum does not."""
    power = answer.power
    shown_here = power[power["is_shown"] & (power["channel"] == test.channel)]
    changed_bands = shown_here[shown_here["band"] != test.band].set_index("band")["difference"]
    if changed_bands.empty:
        if test.spectrum_untapered / test.difference >= HALF_OF_THE_EFFECT:
            return (
                f"Without its taper, the spectrum gives {signed(test.spectrum_untapered)} dB. So "
                "the difference may lie at the ends of the epoch, where the taper gives less "
                "weight."
            )
        return "The result may be chance, or may come from the method."

    responses = answer.dataset.table("calibration", variant=[test.variant], band=[test.band])
    responses = responses[_excludes_zero(responses)].set_index("planted_band")
    source = test.leakage_band
    excess = test.difference - test.spectrum_difference
    is_leakage = test.leakage / excess >= _NOTABLE_LEAKAGE_SHARE
    if not (is_leakage and source in changed_bands and source in responses.index):
        changes = listed(f"{band} by {signed(size)} dB" for band, size in changed_bands.items())
        return (
            f"Other bands do differ there ({changes}), and a method can move power between bands."
        )
    share = responses["response"][source] / responses["planted"][source]
    if share < 0:
        leak = f"moves {test.band} the other way by about {_fraction(-share)}"
    else:
        leak = f"passes about {_fraction(share)} into {test.band}"
    return (
        f"{capitalised(source)} differs by {signed(changed_bands[source])} dB. In the "
        f"calibration, {variant_title(test.variant)} {leak}."
    )


def _doubt(test: Any) -> str:
    """Say why the spectrum does not confirm a difference that it has too."""
    difference = f"its difference of {signed(test.spectrum_difference)} dB"
    if pd.isna(test.spectrum_p_adjusted):
        return f"The spectrum does not confirm it: {difference} has no test."
    reason = DOUBTS.get(
        test.spectrum_verdict, f"has a corrected {p_value(test.spectrum_p_adjusted)}"
    )
    text = f"The spectrum does not confirm it: {difference} {reason}."
    if abs(test.leakage) >= _NOTABLE_DB and test.leakage * test.difference > 0:
        text += (
            f" The calibration expects {signed(test.leakage)} dB of the method's result to come "
            f"from other bands, mostly from {test.leakage_band}."
        )
    return text


def _method_only(answer: Answer, tests: pd.DataFrame) -> str:
    """Describe the first of one band's `tests` that the spectrum does not confirm."""
    test = next(tests.itertuples())
    text = (
        f"{variant_title(test.variant)} shows {signed(test.difference)} dB in {test.band} at "
        f"{test.channel}"
    )
    if len(tests) > 1:
        text += f", one of {len(tests)} unconfirmed results in {test.band}"
    in_spectrum = f"{signed(test.spectrum_difference)} dB"
    if pd.isna(test.spectrum_difference):
        return f"{text}. The spectrum has no power there."
    if test.spectrum_verdict == SHOWN:
        return f"{text}. The spectrum shows the opposite ({in_spectrum})."
    if test.spectrum_difference / test.difference >= HALF_OF_THE_EFFECT:
        return f"{text}. {_doubt(test)}"
    if test.spectrum_verdict == SPILL:
        in_spectrum += ", no more than its taper spills in"
    return f"{text}. The spectrum does not show this ({in_spectrum}). {_cause(answer, test)}"


def method_only_sentences(answer: Answer) -> Iterator[str]:
    """Describe a few bands: first the main test's, then those where a variant strays most."""
    tests = answer.tests
    tests = tests[(tests["measure"] == "power") & (tests["support"] == METHOD_ONLY)]
    tests = tests.assign(
        is_main=tests.index.isin(answer.by_variant.index),
        excess=(tests["difference"] - tests["spectrum_difference"]).abs(),
    )
    tests = tests.sort_values(["is_main", "excess"], ascending=False, kind="stable")
    further_places = []
    for number, (band, of_band) in enumerate(tests.groupby("band", sort=False)):
        if number < MOST_NAMED:
            yield _method_only(answer, of_band)
        else:
            further_places.append(f"{band} at {listed(of_band['channel'].unique(), MOST_NAMED)}")
    if further_places:
        yield f"The spectrum also does not confirm results in {'; '.join(further_places)}."


def _largest_leak(responses: pd.DataFrame) -> str:
    """Describe one variant's largest clear response outside the raised band."""
    leaks = responses[(responses["band"] != responses["planted_band"]) & _excludes_zero(responses)]
    leaks = leaks[leaks["response"].abs() >= _NOTABLE_DB]
    if leaks.empty:
        return f"It reports no clear change of {_NOTABLE_DB} dB or more in another band"
    largest = leaks.loc[leaks["response"].abs().idxmax()]
    return (
        f"Its largest clear change in another band is {signed(largest['response'])} dB in "
        f"{largest['band']}, when {largest['planted_band']} rises"
    )


def calibration_sentences(dataset: DatasetResults) -> Iterator[str]:
    """Describe the calibration of one variant of each method."""
    rows = dataset.table("calibration", variant=dataset.representative_variants())
    rows = dataset.in_variant_order(rows).dropna(subset="response")
    filtered_out = dataset.filtered_out_bands  # almost any power is a large change there
    rows = rows[~rows["band"].isin(filtered_out) & ~rows["planted_band"].isin(filtered_out)]
    if len(rows) and filtered_out:
        yield f"This summary leaves out {listed(filtered_out)}, which the filter mostly removes."
    for variant, responses in rows.groupby("variant", sort=False):
        in_raised_band = responses[responses["band"] == responses["planted_band"]]
        if in_raised_band.empty:
            continue
        first = responses.iloc[0]
        sample = counted(int(first["n_signals"]), "excerpt" if first["is_excerpt"] else "signal")
        yield (
            f"When one band rises by {first['planted']:g} dB, {variant_title(str(variant))} "
            f"reports {signed_range(in_raised_band['response'])} dB in that band. "
            f"{_largest_leak(responses)} (measured on {sample})."
        )
