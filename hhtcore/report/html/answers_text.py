"""A contrast in plain words. Only what the signal's own spectrum confirms is called an effect."""

import math
from collections.abc import Iterator

import pandas as pd

from hhtcore.core.messages import counted, listed, rounded
from hhtcore.report.answers import MEASURES, SPECTRUM, Answer
from hhtcore.report.html.leakage_text import DOUBTS, method_only_sentences
from hhtcore.report.html.phrases import MOST_NAMED, note_sentences, signed, span, titles, verb_for
from hhtcore.report.html.slope_text import origin_of, slope_sentences
from hhtcore.report.wording import p_value
from hhtcore.statistics.settings import ALL_EPOCHS

_NOTABLE_SHARE = 0.2
_EFFECT_SIZES = {"paired t": "Cohen's dz", "Welch t": "Hedges's g", "Pearson r": "r"}


def _quantity(answer: Answer) -> str:
    what = "{1} power at {0}".format(*answer.place)
    first, *second = answer.contrast.used_conditions
    if not answer.contrast.by or first == ALL_EPOCHS:
        return what
    if second:
        return f"the difference in {what}, {first} minus {second[0]},"
    return f"{what} in {first}"


def _claim(answer: Answer) -> str:
    main, contrast = answer.main, answer.contrast
    way = "higher" if main.difference > 0 else "lower"
    claim = f"{_quantity(answer)} is {rounded(abs(main.difference), 3)} dB {way}"
    if not contrast.by:
        return "{} in {} than in {}".format(claim, *contrast.used_conditions)
    if contrast.groups:
        return "{} where {} is {} than where it is {}".format(claim, contrast.by, *contrast.groups)
    return f"{claim} for each unit more of {contrast.by}"


def _subjects(answer: Answer) -> str:
    if answer.contrast.groups:
        return "{} and {} subjects".format(*answer.subject_values().count())
    return counted(int(answer.main.n), "subject")


def _statistics(answer: Answer) -> str:
    main = answer.main
    p = p_value(main.p)
    if main.n_tests > 1:
        p += f", and {p_value(main.p_adjusted)} corrected over {counted(int(main.n_tests), 'test')}"
    size = f"{main.effect_size:z.2f}".replace("-", "−")
    return (
        f"95 % interval of the difference {signed(main.difference_low, 3)} to "
        f"{signed(main.difference_high, 3)} dB; {_subjects(answer)}; "
        f"{_EFFECT_SIZES[main.test]} = {size}; {p}"
    )


def _result(answer: Answer) -> Iterator[str]:
    main = answer.main
    measured = (
        f"{SPECTRUM} gives {signed(main.difference, 3)} dB for "
        f"{_quantity(answer).removesuffix(',')}, {answer.sides}"
    )
    if math.isnan(main.p):
        yield f"no test is possible with {_subjects(answer)}; {measured}"
    elif main.is_confirmed:
        yield f"a clear effect: in {SPECTRUM}, {_claim(answer)} ({_statistics(answer)})"
    elif main.is_shown:
        yield f"only {SPECTRUM} shows a difference: {_claim(answer)} ({_statistics(answer)})"
    else:
        yield f"no clear effect: {measured} ({_statistics(answer)})"
        if main.spectrum_verdict in DOUBTS:
            yield f"p is small, but that difference {DOUBTS[main.spectrum_verdict]}"


def _taper(answer: Answer) -> Iterator[str]:
    main = answer.main
    gap = abs(main.spectrum_untapered - main.difference)
    if main.is_shown and gap > _NOTABLE_SHARE * abs(main.difference):
        yield (
            "the spectrum's taper weighs the ends of an epoch less; with all times counted alike, "
            f"the difference is {signed(main.spectrum_untapered, 3)} dB"
        )


def _variants(answer: Answer) -> Iterator[str]:
    """What the variants make of the main test. Results of a method alone are told later."""
    rows, main = answer.by_variant, answer.main
    if rows.empty:
        yield "no variant puts any power there"
        return
    sizes = f"{span(rows['difference'])} dB"
    confirming, others = rows[rows["is_confirmed"]], rows[~rows["is_confirmed"]]
    if rows["p"].isna().all():
        yield f"the variants give {sizes}"
    elif not main.is_shown:
        if not rows["is_found"].any():
            yield f"no variant finds a clear difference there ({sizes})"
    elif confirming.empty:
        yield f"no variant finds that ({sizes}), so it is not counted as an effect"
    elif len(rows) == 1:
        yield f"{titles(rows)} finds it too ({sizes})"
    elif others.empty:
        everyone = "both" if len(rows) == 2 else f"all {len(rows)}"
        yield f"{everyone} variants find it too ({sizes})"
    else:
        yield (
            f"{len(confirming)} of {len(rows)} variants find it too "
            f"({span(confirming['difference'])} dB); {titles(others)} "
            f"{verb_for(others, 'does', 'do')} not ({span(others['difference'])} dB)"
        )


def _measure(rows: pd.DataFrame, details: str) -> str:
    """`details` may hold `{size}`, `{spectrum}` and `{expected}`, which get the measure's unit."""
    title, unit = MEASURES[rows["measure"].iloc[0]]
    columns = {"size": "difference", "spectrum": "spectrum_difference"}
    columns["expected"] = "expected_from_power"
    sizes = {key: f"{span(rows[column])} {unit}".strip() for key, column in columns.items()}
    return f"{title} ({details.format_map(sizes)})"


def _other_measures(answer: Answer) -> Iterator[str]:
    rows, place = answer.other_measures, "{1} at {0}".format(*answer.place)
    confirmed, explained, unconfirmed = [], [], []
    for _, of_measure in rows[rows["is_found"]].groupby("measure", sort=False):
        expects = ""
        if of_measure["expected_from_power"].notna().any():
            expects = "; the calibration expects {expected} from power alone"
        if of_measure["is_confirmed"].any():
            confirmed.append(_measure(of_measure, "{spectrum} in the spectrum"))
        elif of_measure["is_explained"].all():
            explained.append(_measure(of_measure, "{size}" + expects))
        else:
            left = of_measure[~of_measure["is_explained"]]
            variants = counted(len(left), "variant")
            unconfirmed.append(_measure(left, f"{{size}} with {variants}{expects}"))
    if confirmed:
        yield (
            f"for {place} there are effects on {listed(confirmed)}, after a further "
            "correction over the measures and variants"
        )
    if explained:
        yield f"for {place}, differences of power can explain those in {listed(explained)}"
    if unconfirmed:
        yield (
            f"for {place}, some methods also show differences in {listed(unconfirmed)}. The "
            "spectrum does not confirm them, and a change of power can move these measures too"
        )


def _places(rows: pd.DataFrame) -> str:
    """Each band with its channels, its sizes and, if the 1/f fit tells it, its origin."""
    parts = []
    for band, of_band in rows.groupby("band", sort=False):
        channels = listed(of_band["channel"])
        if len(of_band) > MOST_NAMED:
            channels = f"{len(of_band)} channels, most clearly {of_band['channel'].iloc[0]}"
        details = filter(None, [f"{span(of_band['difference'])} dB", origin_of(of_band)])
        parts.append(f"{band} at {channels} ({', '.join(details)})")
    return "; ".join(parts)


def _elsewhere(answer: Answer) -> Iterator[str]:
    others = answer.power.drop(answer.main.Index).dropna(subset="p")
    effects = others[others["is_confirmed"]]
    unmatched = others[others["is_shown"] & ~others["is_confirmed"]]
    if len(effects):
        yield f"elsewhere, the spectrum and at least one variant show effects: {_places(effects)}"
    elif len(others):
        yield f"no other channel or band has a clear effect ({counted(len(others), 'test')})"
    if len(unmatched):
        yield f"the spectrum, but no variant, also shows differences in {_places(unmatched)}"


def _cautions(rows: pd.DataFrame) -> Iterator[str]:
    for missing in filter(None, rows["missing"].unique()):
        yield f"left out: {missing}"
    yield from note_sentences(rows)


def contrast_sentences(answer: Answer) -> Iterator[str]:
    if answer.candidates.empty:
        yield "no variant gave a value of power to compare"
        yield from _cautions(answer.tests[answer.tests["is_named"]])
        return
    yield from _result(answer)
    yield from _taper(answer)
    yield from _variants(answer)
    if (n_named := answer.candidates["p"].count()) > 1:
        yield f"this is the clearest of {n_named} tests of power, which flatters its size"
    yield from slope_sentences(answer)
    yield from _elsewhere(answer)
    yield from method_only_sentences(answer)
    yield from _other_measures(answer)
    yield from _cautions(answer.by_variant)
