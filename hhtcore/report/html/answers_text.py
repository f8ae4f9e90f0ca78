"""A contrast in plain words. Only what the signal's own spectrum confirms is called an effect."""

import difflib
import itertools
import math
import re
from collections.abc import Iterator

import pandas as pd

from hhtcore.core.messages import counted, listed, rounded
from hhtcore.report.answers import MEASURES, SPECTRUM, Answer
from hhtcore.report.html.leakage_text import DOUBTS, method_only_sentences
from hhtcore.report.html.slope_text import background_origin, slope_sentences
from hhtcore.report.spoken_names import group_title, listed_variants
from hhtcore.report.wording import MOST_NAMED, p_value, signed, signed_range, with_minus_sign
from hhtcore.statistics.settings import ALL_EPOCHS

_SENTENCE_END = re.compile(r"(?<=\.)(?<!\.\w\.) (?=[A-Z])")
"""A space after a full stop, but not after an abbreviation such as "e.g."."""
_NOTABLE_TAPER_SHARE = 0.2
"""The taper is mentioned if it changes a difference by more than this share."""


def _quantity(answer: Answer) -> str:
    """Name the value that each subject has in the test."""
    conditions = answer.contrast.used_conditions
    if not answer.contrast.by or conditions[0] == ALL_EPOCHS:
        return answer.power_at_place
    if len(conditions) == 2:
        return f"the difference in {answer.power_at_place} ({conditions[0]} minus {conditions[1]})"
    return f"{answer.power_at_place} in {conditions[0]}"


def _claim(answer: Answer) -> str:
    difference, contrast = answer.main.difference, answer.contrast
    direction = "higher" if difference > 0 else "lower"
    claim = f"{_quantity(answer)} is {rounded(abs(difference), 3)} dB {direction}"
    if answer.is_correlation:
        return f"{claim} for each added unit of {contrast.by}"
    if contrast.groups:
        first, second = (group_title(contrast.by, group) for group in contrast.groups)
        return f"{claim} in {first} than in {second}"
    first, second = contrast.used_conditions
    return f"{claim} in {first} than in {second}"


def _subjects(answer: Answer) -> str:
    if answer.contrast.groups:
        n_first, n_second = answer.subject_values().count()
        return f"{n_first} and {n_second} subjects"
    return counted(int(answer.main.n), "subject")


def _statistics(answer: Answer) -> str:
    main = answer.main
    p = p_value(main.p)
    if main.n_tests > 1:
        p += f", and {p_value(main.p_adjusted)} corrected over {counted(int(main.n_tests), 'test')}"
    effect_size = with_minus_sign(f"{main.effect_size:z.2f}")
    return (
        f"95 % interval of the difference {signed(main.difference_low, 3)} to "
        f"{signed(main.difference_high, 3)} dB; {_subjects(answer)}; "
        f"{answer.effect_size_name} = {effect_size}; {p}"
    )


def _sides(answer: Answer) -> str:
    contrast = answer.contrast
    if contrast.groups:
        return " minus ".join(group_title(contrast.by, group) for group in contrast.groups)
    if answer.is_correlation:
        return answer.sides
    return " minus ".join(contrast.used_conditions)


def _main_result(answer: Answer) -> Iterator[str]:
    main = answer.main
    measured = f"{SPECTRUM} gives {signed(main.difference, 3)} dB for {_quantity(answer)}"
    measured += f", {_sides(answer)}"
    if math.isnan(main.p):
        yield f"No test is possible with {_subjects(answer)}, but {measured}."
    elif main.is_confirmed:
        yield f"A clear effect: in {SPECTRUM}, {_claim(answer)} ({_statistics(answer)})."
    elif main.is_shown:
        yield f"Only {SPECTRUM} shows a difference: {_claim(answer)} ({_statistics(answer)})."
    else:
        yield f"No clear effect: {measured} ({_statistics(answer)})."
        if main.spectrum_verdict in DOUBTS:
            yield f"The p value is small, but the difference {DOUBTS[main.spectrum_verdict]}."


def _taper(answer: Answer) -> Iterator[str]:
    main = answer.main
    change = abs(main.spectrum_untapered - main.difference)
    if main.is_shown and change > _NOTABLE_TAPER_SHARE * abs(main.difference):
        yield (
            "The spectrum's taper gives less weight to the ends of an epoch. With equal weight for "
            f"all times, the difference is {signed(main.spectrum_untapered, 3)} dB."
        )


def _decibels(rows: pd.DataFrame) -> str:
    return f"{signed_range(rows['difference'])} dB"


def _by_the_only_variant(answer: Answer) -> Iterator[str]:
    rows, title = answer.by_variant, answer.only_variant
    if rows.empty:
        yield f"{title} puts no power there."
    elif rows["p"].isna().all():
        yield f"{title} gives {_decibels(rows)}."
    elif rows["is_confirmed"].any() and answer.main.is_shown:
        yield f"{title} finds it too ({_decibels(rows)})."
    elif answer.main.is_shown:
        yield f"{title} does not find it ({_decibels(rows)}), so it is not counted as an effect."
    elif not rows["is_significant"].any():
        yield f"{title} finds no clear difference there ({_decibels(rows)})."


def _by_several_variants(answer: Answer) -> Iterator[str]:
    rows = answer.by_variant
    agreeing, disagreeing = rows[rows["is_confirmed"]], rows[~rows["is_confirmed"]]
    if rows.empty:
        yield "No variant puts any power there."
    elif rows["p"].isna().all():
        yield f"The variants give {_decibels(rows)}."
    elif not answer.main.is_shown:
        if not rows["is_significant"].any():
            yield f"No variant finds a clear difference there ({_decibels(rows)})."
    elif agreeing.empty:
        yield f"No variant finds it ({_decibels(rows)}), so it is not counted as an effect."
    elif len(rows) == 1:
        yield f"{listed_variants(rows['variant'])} finds it too ({_decibels(rows)})."
    elif disagreeing.empty:
        all_variants = "Both variants" if len(rows) == 2 else f"All {len(rows)} variants"
        yield f"{all_variants} find it too ({_decibels(rows)})."
    else:
        find = "finds" if len(agreeing) == 1 else "find"
        do = "does" if len(disagreeing) == 1 else "do"
        yield (
            f"{len(agreeing)} of {len(rows)} variants {find} it too ({_decibels(agreeing)}). "
            f"{listed_variants(disagreeing['variant'])} {do} not ({_decibels(disagreeing)})."
        )


def _in_unit(rows: pd.DataFrame, column: str) -> str:
    """Write the range of a column for the rows of one measure, with that measure's unit."""
    unit = MEASURES[rows["measure"].iloc[0]].unit
    return f"{signed_range(rows[column])} {unit}".strip()


def _expected_from_power(rows: pd.DataFrame) -> str:
    if rows["expected_from_power"].isna().all():
        return ""
    return f"; the calibration expects {_in_unit(rows, 'expected_from_power')} from power alone"


def _other_measures(answer: Answer) -> Iterator[str]:
    significant = answer.other_measures[answer.other_measures["is_significant"]]
    confirmed, explained, unconfirmed = [], [], []
    for measure, rows in significant.groupby("measure", sort=False):
        title = MEASURES[str(measure)].title
        if rows["is_confirmed"].any():
            confirmed.append(f"{title} ({_in_unit(rows, 'spectrum_difference')} in the spectrum)")
        elif rows["is_explained"].all():
            size = _in_unit(rows, "difference")
            explained.append(f"{title} ({size}{_expected_from_power(rows)})")
        else:
            rows = rows[~rows["is_explained"]]
            size = _in_unit(rows, "difference")
            variants = answer.only_variant or counted(len(rows), "variant")
            unconfirmed.append(f"{title} ({size} with {variants}{_expected_from_power(rows)})")
    if confirmed:
        yield (
            f"For {answer.place} there are effects on {listed(confirmed)}, after a further "
            "correction over the measures and variants."
        )
    if explained:
        yield (
            f"For {answer.place}, differences of power can explain the differences in "
            f"{listed(explained)}."
        )
    if unconfirmed:
        yield (
            f"For {answer.place}, there are also differences in {listed(unconfirmed)}. They "
            "are not counted as effects, because the spectrum either does not show them or has no "
            "such measure. A change of power can move these measures too."
        )


def _places(rows: pd.DataFrame) -> str:
    """List each band with its channels, its differences and any origin in the 1/f background."""
    places = []
    for band, of_band in rows.groupby("band", sort=False):
        channels = listed(of_band["channel"])
        if len(of_band) > MOST_NAMED:
            channels = f"{len(of_band)} channels, most clearly {of_band['channel'].iloc[0]}"
        details = _decibels(of_band)
        if origin := background_origin(of_band):
            details += f", {origin}"
        places.append(f"{band} at {channels} ({details})")
    return "; ".join(places)


def _elsewhere(answer: Answer) -> Iterator[str]:
    tests = answer.power.drop(answer.main.Index).dropna(subset="p")
    effects = tests[tests["is_confirmed"]]
    spectrum_only = tests[tests["is_shown"] & ~tests["is_confirmed"]]
    if len(effects):
        variants = answer.only_variant or "at least one variant"
        yield f"Elsewhere, the spectrum and {variants} show effects: {_places(effects)}."
    elif len(tests) and spectrum_only.empty:
        yield f"No other channel or band has a clear effect ({counted(len(tests), 'test')})."
    if len(spectrum_only):
        yield (
            f"The spectrum also shows differences in {_places(spectrum_only)}. No variant finds "
            "them, so they are not counted as effects."
        )


def note_sentences(rows: pd.DataFrame) -> Iterator[str]:
    """Give each sentence in the `note` of some tests once, with its variants unless all have it.

    A note may join several cautions, of which another variant has only some. The notes are aligned
    like two versions of a text. So a full stop inside a name cannot lose or move a part of a note.
    """
    sentences: list[str] = []
    variants_of: list[dict[str, None]] = []
    for variant, note in rows[["variant", "note"]].dropna().drop_duplicates().to_numpy():
        new = [sentence for sentence in _SENTENCE_END.split(note) if sentence]
        steps = difflib.SequenceMatcher(None, sentences, new, autojunk=False).get_opcodes()
        for kind, start, stop, new_start, new_stop in reversed(steps):
            if kind == "equal":
                for known in variants_of[start:stop]:
                    known[variant] = None
            else:
                sentences[stop:stop] = new[new_start:new_stop]
                variants_of[stop:stop] = [{variant: None} for _ in range(new_start, new_stop)]
    pairs = zip(sentences, variants_of, strict=True)
    for variants, alike in itertools.groupby(pairs, lambda pair: list(pair[1])):
        text = " ".join(sentence for sentence, _ in alike)
        if len(variants) == rows["variant"].nunique():
            yield text
        else:
            yield f"{text} This applies to {listed_variants(variants)}."


def _filtered_bands(answer: Answer) -> Iterator[str]:
    """Warn if the main test, or any difference that the spectrum shows, is in a filtered band."""
    reported = {answer.main.band, *answer.power.loc[answer.power["is_shown"], "band"]}
    bands = [band for band in answer.dataset.filtered_out_bands if band in reported]
    if bands:
        yield (
            f"The dataset's filter removes most of {listed(bands)}, so a result there describes "
            "only what the filter left."
        )


def _cautions(rows: pd.DataFrame) -> Iterator[str]:
    for subjects in rows["missing"].unique():
        if subjects:
            yield f"These subjects were left out: {subjects}."
    yield from note_sentences(rows)


def contrast_sentences(answer: Answer) -> Iterator[str]:
    if answer.candidates.empty:
        yield "There is no value of power to compare."
        yield from _cautions(answer.tests[answer.tests["is_expected"]])
        return
    yield from _main_result(answer)
    yield from _taper(answer)
    if answer.only_variant:
        yield from _by_the_only_variant(answer)
    else:
        yield from _by_several_variants(answer)
    n_tests = answer.candidates["p"].count()
    if n_tests > 1:
        yield f"This result is the best of {n_tests} tests of power, so its size may be overstated."
    yield from slope_sentences(answer)
    yield from _elsewhere(answer)
    yield from method_only_sentences(answer)
    yield from _other_measures(answer)
    yield from _filtered_bands(answer)
    yield from _cautions(answer.by_variant)
