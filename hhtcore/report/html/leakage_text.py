"""What only a method shows, and how the method moves power between bands, in plain words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.core.messages import counted, listed, rounded
from hhtcore.report.answers import Answer
from hhtcore.report.html.phrases import MOST_NAMED, signed, span
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import p_value
from hhtcore.statistics.referee import CHANCE, METHOD_ONLY, SHOWN, SMALLEST, SPILL, TAPER, TINY

DOUBTS = {
    TINY: f"is under {SMALLEST['power']} dB, which a filter's ripple alone can make",
    SPILL: "may be only what the spectrum's taper spills in from neighbouring frequencies",
    TAPER: "is gone without the taper, which weighs an epoch's ends less, so it may be timing",
    CHANCE: "does not pass the further correction over bands, so it may be chance",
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
_LARGE_PART = 1 / 3
_NOTABLE_DB = 0.3


def _fraction(share: float) -> str:
    if share > 1.25:
        return f"{rounded(share)} times as much"
    return _FRACTIONS[min(_FRACTIONS, key=lambda fraction: abs(fraction - share))]


def _is_sure(responses: pd.DataFrame) -> pd.Series:
    return responses["response_low"] * responses["response_high"] > 0


def _cause(answer: Answer, row: Any) -> str:
    """Why a method shows what the spectrum does not."""
    power = answer.power
    changed = power[power["is_shown"] & (power["channel"] == row.channel)]
    changed = changed[changed["band"] != row.band].set_index("band")["difference"]
    if changed.empty and row.spectrum_untapered / row.difference >= 0.5:
        return (
            f"Without its taper it gives {signed(row.spectrum_untapered)} dB, so the difference "
            "may lie at the ends of the epoch, which the taper weighs less"
        )
    if changed.empty:
        return "It may be chance, or come from the method"
    responses = answer.data.table("calibration", variant=[row.variant], band=[row.band])
    responses = responses[_is_sure(responses)].set_index("planted_band")
    is_explained = row.leakage / (row.difference - row.spectrum_difference) >= _LARGE_PART
    if not (is_explained and row.leakage_band in changed and row.leakage_band in responses.index):
        sizes = listed(f"{band} by {signed(size)} dB" for band, size in changed.items())
        return f"Other bands do differ there ({sizes}), and a method can move that between bands"
    source, title = row.leakage_band, variant_title(row.variant)
    share = responses["response"][source] / responses["planted"][source]
    passes = f"passes about {_fraction(share)} into {row.band}"
    if share < 0:
        passes = f"moves {row.band} the other way by about {_fraction(-share)}"
    band = source[0].upper() + source[1:]
    return f"{band} differs by {signed(changed[source])} dB, and {title} {passes}"


def _doubt(row: Any) -> str:
    """About a difference that the spectrum has too, but not clearly."""
    if pd.isna(row.spectrum_p_adjusted):
        return "has no test"
    text = DOUBTS.get(row.spectrum_verdict, f"has a corrected {p_value(row.spectrum_p_adjusted)}")
    if abs(row.leakage) >= _NOTABLE_DB and row.leakage * row.difference > 0:
        text += (
            f". The calibration expects {signed(row.leakage)} dB of the method's result to come "
            f"from other bands, most of it from {row.leakage_band}"
        )
    return text


def _method_only(answer: Answer, rows: pd.DataFrame) -> str:
    """`rows` are one band's, and the first is the one to tell."""
    row = next(rows.itertuples())
    place = f"{row.band} at {row.channel}"
    text = f"{variant_title(row.variant)} shows {signed(row.difference)} dB in {place}"
    if len(rows) > 1:
        text += f", one of {len(rows)} such results in {row.band}"
    in_spectrum = f"{signed(row.spectrum_difference)} dB"
    if pd.isna(row.spectrum_difference):
        return f"{text}. The spectrum has no power there"
    if row.spectrum_verdict == SHOWN:
        return f"{text}. The spectrum shows the opposite ({in_spectrum})"
    if row.spectrum_difference / row.difference >= 0.5:
        return f"{text}. The spectrum does not confirm it: its {in_spectrum} {_doubt(row)}"
    if row.spectrum_verdict == SPILL:
        in_spectrum += ", no more than its taper spills in"
    return f"{text}. The spectrum does not ({in_spectrum}). {_cause(answer, row)}"


def method_only_sentences(answer: Answer) -> Iterator[str]:
    """One for each of a few bands: first the main test's, then where a method strays most."""
    tests = answer.tests
    rows = tests[(tests["measure"] == "power") & (tests["support"] == METHOD_ONLY)]
    rows = rows.assign(
        is_main=rows.index.isin(answer.by_variant.index),
        excess=(rows["difference"] - rows["spectrum_difference"]).abs(),
    )
    rows = rows.sort_values(["is_main", "excess"], ascending=False, kind="stable")
    bands = list(rows["band"].unique())
    for band in bands[:MOST_NAMED]:
        yield _method_only(answer, rows[rows["band"] == band])
    rest = rows[rows["band"].isin(bands[MOST_NAMED:])].groupby("band", sort=False)["channel"]
    places = [f"{band} at {listed(channels.unique(), MOST_NAMED)}" for band, channels in rest]
    if places:
        yield f"the spectrum also does not confirm what some methods show in {'; '.join(places)}"


def calibration_sentences(data: DatasetResults) -> Iterator[str]:
    """One for each method."""
    rows = data.in_variant_order(data.table("calibration", variant=data.leads()))
    for variant, responses in rows.dropna(subset="response").groupby("variant", sort=False):
        is_same = responses["band"] == responses["planted_band"]
        if not is_same.any():
            continue
        first = responses.iloc[0]
        text = (
            f"when one band rises by {first['planted']:g} dB, {variant_title(str(variant))} "
            f"reports {span(responses['response'][is_same])} dB in that band"
        )
        leaks = responses[~is_same & _is_sure(responses)]
        leaks = leaks[leaks["response"].abs() >= _NOTABLE_DB]
        if len(leaks):
            worst = leaks.loc[leaks["response"].abs().idxmax()]
            text += (
                f". Its largest clear change in another band is {signed(worst['response'])} dB in "
                f"{worst['band']}, when {worst['planted_band']} rises"
            )
        else:
            text += f", and no clear change of {_NOTABLE_DB} dB or more in another band"
        kind = "excerpt" if first["is_excerpt"] else "signal"
        yield f"{text} ({counted(int(first['n_signals']), kind)})"
