"""Whether trials that are rebuilt from slow modes or atoms measure a component better."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from hhtcore.core.messages import counted, listed, rounded
from hhtcore.erp.components import MEAN_AMPLITUDE
from hhtcore.erp.error_ratios import GAIN, SHRINKS, SMALLEST_CHANGE, UNKNOWN, WORSE
from hhtcore.erp.settings import LOW_PASS
from hhtcore.report.rebuilt_erps import ErpPlace, rebuilt_title
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import (
    MOST_NAMED,
    from_to,
    milliseconds,
    percent,
    with_minus_sign,
)
from hhtcore.statistics.differences import FEWEST_SUBJECTS, P_LIMIT
from hhtcore.statistics.spectrum_support import METHOD_ONLY, SPECTRUM_ONLY

_SMALLEST_PEAK_CHANGE = 0.1
_SMALLEST_SHIFT = 0.05
"""As a share of the window's length."""


def _titles(variants: pd.Series) -> str:
    return listed(map(rebuilt_title, variants.unique()), MOST_NAMED)


def _percent(share: float) -> str:
    return with_minus_sign(f"{100 * share:z.0f}")


def _ratio(row: Any, name: str) -> str:
    """Write a column of a row of `erp_errors` with any interval, as "1.02 (0.97 to 1.08)"."""
    value, low, high = (getattr(row, name + end) for end in ("", "_low", "_high"))
    if math.isnan(high):
        return f"{value:.2f}"
    if math.isinf(high):
        return f"{value:.2f} (at least {low:.2f})"
    return f"{value:.2f} ({low:.2f} to {high:.2f})"


def _share(row: Any) -> str:
    text = f"{_percent(row.surviving_share)} %"
    low, high = _percent(row.surviving_share_low), _percent(row.surviving_share_high)
    if math.isnan(row.surviving_share_low) or low == high:
        return text
    return f"{text} ({low} to {high} %)"


def _headline(rows: pd.DataFrame, place: ErpPlace) -> Iterator[str]:
    """`rows` are those of the decompositions."""
    measuring = f"measuring the mean amplitude of {place.component} at {place.channel}"
    gains = rows[rows["verdict"] == GAIN]
    judged = rows[rows["verdict"] != UNKNOWN]
    if len(gains):
        verb = "beats" if len(gains) == 1 else "beat"
        yield (
            f"In {measuring}, {_titles(gains['variant'])} {verb} both a plain low-pass and the "
            "plain average."
        )
    elif judged.empty:
        yield f"It is unknown whether a decomposition beats a plain low-pass in {measuring}."
    else:
        which = "No decomposition"
        if len(judged) < len(rows):
            which = "No decomposition that could be judged"
        controls = "a plain low-pass"
        if (judged["net_low_pass_ratio_high"] < 1).any():
            controls = "both a plain low-pass and the plain average"
        yield f"{which} clearly beats {controls} in {measuring}."


def _errors(rows: pd.DataFrame, low_pass: pd.DataFrame) -> Iterator[str]:
    yield (
        "Each trial was rebuilt from its modes or atoms below "
        f"{rounded(rows['slow_fmax'].iloc[0], 3)} Hz, which is also the limit of the low-pass."
    )
    ratios = rows["plain_ratio"].dropna()
    if len(ratios):
        span = from_to(f"{ratios.min():.2f}", f"{ratios.max():.2f}")
        yield f"The measurement error was then {span} times that of the plain average."
    for row in low_pass.dropna(subset="plain_ratio").itertuples():
        yield f"With the low-pass, it was {_ratio(row, 'plain_ratio')} times that of the average."


def _survival(rows: pd.DataFrame, low_pass: pd.DataFrame) -> Iterator[str]:
    shares = rows["surviving_share"].dropna()
    if shares.empty:
        return
    span = from_to(_percent(shares.min()), _percent(shares.max()))
    text = f"Of a planted wave's mean amplitude, rebuilding kept {span} %"
    for row in low_pass.dropna(subset="surviving_share").itertuples():
        text += f", and the low-pass kept {_share(row)}"
    yield f"{text}."
    if candidates := list(rows.dropna(subset="net_low_pass_ratio").itertuples()):
        best = min(candidates, key=lambda row: (row.verdict != GAIN, row.net_low_pass_ratio))
        who = best.title if len(rows) == 1 else f"the best variant, {best.title},"
        yield (
            f"After each error is divided by the share that was kept, {who} has "
            f"{_ratio(best, 'net_low_pass_ratio')} times the error of the low-pass, in "
            f"{counted(best.n, 'subject')}."
        )
        if best.verdict not in (GAIN, UNKNOWN) and best.net_low_pass_ratio_high < 1:
            yield (
                f"A gain must be at least {percent(SMALLEST_CHANGE)} against the low-pass and the "
                "plain average, both before and after that division. It must also pass a "
                "correction for the number of variants."
            )


def _harms(rows: pd.DataFrame) -> Iterator[str]:
    shrinking = list(rows[rows["verdict"] == SHRINKS].itertuples())
    if shrinking:
        kept = listed((f"{row.title} keeps {_share(row)}" for row in shrinking), MOST_NAMED)
        yield f"A lower error that comes from a smaller wave is no gain: {kept}."
    if worse := _titles(rows.loc[rows["verdict"] == WORSE, "variant"]):
        yield f"For the size of the wave, the error is larger with {worse} than with the low-pass."


def _peaks(rows: pd.DataFrame, place: ErpPlace) -> Iterator[str]:
    """Name the clear changes of the planted wave's peak, which a mean amplitude can hide."""
    window = place.dataset.settings["components"][place.component]
    is_resized = (rows["peak_share_high"] < 1) | (rows["peak_share_low"] > 1)
    is_resized &= (rows["peak_share"] - 1).abs() >= _SMALLEST_PEAK_CHANGE
    sizes = [
        f"{_percent(row.peak_share)} % with {row.title}" for row in rows[is_resized].itertuples()
    ]
    if sizes:
        yield f"The planted wave's peak came out at {listed(sizes, MOST_NAMED)}."
    is_moved = rows["peak_shift_low"] * rows["peak_shift_high"] > 0
    is_moved &= rows["peak_shift"].abs() >= _SMALLEST_SHIFT * (window["tmax"] - window["tmin"])
    shifts = [
        f"{milliseconds(abs(row.peak_shift))} ms {'late' if row.peak_shift > 0 else 'early'} with "
        f"{row.title}"
        for row in rows[is_moved].itertuples()
    ]
    if shifts:
        yield f"The planted wave peaked {listed(shifts, MOST_NAMED)}."


def _unknowns(rows: pd.DataFrame, dataset: DatasetResults) -> Iterator[str]:
    if dataset.results.config.get("calibration") is False:
        yield (
            "With `calibration: false` no wave was planted, so it is unknown how much of a wave "
            "survives. A lower error may come from a smaller wave."
        )
    elif unplanted := _titles(rows.loc[rows["surviving_share_high"].isna(), "variant"]):
        yield f"It is unknown how much of a wave survives with {unplanted}."
    is_short = (rows["n"] < FEWEST_SUBJECTS) & (rows["verdict"] == UNKNOWN)
    if is_short.any():
        which = "" if is_short.all() else f" for {_titles(rows.loc[is_short, 'variant'])}"
        yield f"Errors can be compared in fewer than {FEWEST_SUBJECTS} subjects{which}."


def _disagreements(place: ErpPlace) -> Iterator[str]:
    """Name the tests of mean amplitude that come out otherwise than on the plain average."""
    tests = place.dataset.table(
        "contrasts", component=[place.component], channel=[place.channel], measure=[MEAN_AMPLITUDE]
    )
    for (name, pair), rows in tests.fillna({"pair": ""}).groupby(["contrast", "pair"], sort=False):
        contrast = f"{name} ({pair})" if pair else name
        if extra := _titles(rows.loc[rows["support"] == METHOD_ONLY, "variant"]):
            yield (
                f"In the contrast {contrast}, the corrected p is below {P_LIMIT} with {extra}, but "
                "the plain average does not confirm it. Do not report it as an effect."
            )
        if lost := _titles(rows.loc[rows["support"] == SPECTRUM_ONLY, "variant"]):
            yield (
                f"In the contrast {contrast}, the corrected p is below {P_LIMIT} on the plain "
                f"average, but not with {lost}."
            )


def _left_out(rows: pd.DataFrame, dataset: DatasetResults) -> Iterator[str]:
    variants = dataset.variants
    is_spectrum = variants["kind"] == "spectrum"
    if spectra := _titles(variants.loc[is_spectrum, "variant"]):
        yield f"A trial is rebuilt from modes or atoms, so these variants cannot serve: {spectra}."
    is_absent = ~is_spectrum & ~variants["variant"].isin(rows["variant"])
    skipped = dataset.table("skipped")
    failed = skipped.loc[skipped["step"].isin(["decompose", "compare_rebuilt"]), "variant"]
    is_compared = failed.isin(rows["variant"])
    is_of_spectrum = failed.isin(variants.loc[is_spectrum, "variant"])
    absent = pd.concat([variants.loc[is_absent, "variant"], failed[~is_compared & ~is_of_spectrum]])
    if len(absent):
        yield f"Left out, for having no result here: {_titles(absent)}. See the table skipped."
    if is_compared.any():
        yield (
            f"Some recordings have no result with {_titles(failed[is_compared])}. The plain "
            "average and the low-pass were then compared on the remaining recordings."
        )


def rebuilt_sentences(dataset: DatasetResults, component: str, channel: str) -> Iterator[str]:
    """Say whether any decomposition measures a component at a channel better than a low-pass."""
    place = ErpPlace(dataset, component, channel)
    all_rows = place.error_rows()
    is_low_pass = all_rows["variant"] == LOW_PASS
    rows, low_pass = all_rows[~is_low_pass], all_rows[is_low_pass]
    if rows.empty:
        opening = f"{component} at {channel} was not measured on rebuilt trials."
        yield " ".join([opening, *_left_out(rows, dataset)])
        return
    paragraphs = (
        [*_headline(rows, place), *_unknowns(rows, dataset)],
        [*_errors(rows, low_pass), *_survival(rows, low_pass)],
        [*_harms(rows), *_peaks(all_rows, place)],
        [*_disagreements(place)],
        [*_left_out(rows, dataset)],
    )
    yield from (" ".join(sentences) for sentences in paragraphs if sentences)


def rebuilt_method_sentences(dataset: DatasetResults) -> Iterator[str]:
    rows = dataset.table("erp_errors") if dataset.settings.get("components") else None
    if rows is None or rows.empty:
        return
    limits = [
        f"{rounded(row.slow_fmax, 3)} Hz for {row.component}"
        for row in rows.drop_duplicates("component").itertuples()
    ]
    yield (
        f"Each trial was also rebuilt from its modes or atoms below {listed(limits)}. The control "
        "was a fourth-order Butterworth low-pass at the same limit, run forward and backward."
    )
    if rows["surviving_share"].notna().any():
        yield (
            "A raised cosine that filled the window was added to a sample of the trials, and each "
            "measurement error was divided by the surviving share of that wave's mean amplitude."
        )
