"""A contrast in plain words. Only what the signal's own spectrum confirms is called an effect."""

import difflib
import itertools
import re
from collections.abc import Callable, Iterable, Iterator

import pandas as pd

from hhtcore.core.messages import counted, listed
from hhtcore.report.answers import MEASURES, Answer
from hhtcore.report.design_wording import adjustment, region_sentences
from hhtcore.report.html.leakage_text import method_only_sentences
from hhtcore.report.html.main_result_text import (
    design_sentences,
    main_sentences,
    pair_by_pair,
    pair_sentences,
)
from hhtcore.report.html.slope_text import background_origin, slope_sentences
from hhtcore.report.spoken_names import listed_variants
from hhtcore.report.wording import MOST_NAMED, from_to, signed_range
from hhtcore.spectra.bands import named_bands
from hhtcore.statistics.differences import P_LIMIT

_SENTENCE_END = re.compile(r"(?<=\.)(?<!\.\w\.) (?=[A-Z])")
"""A space after a full stop, but not after an abbreviation such as "e.g."."""
_EVOKED_BELOW = 13.0
"""A band that begins below this frequency, in Hz, can hold much of an evoked wave's power."""
_EVOKED_POWER = (
    "An evoked wave itself adds power at low frequencies, so a difference in that power is no "
    "separate finding."
)


def _decibels(rows: pd.DataFrame) -> str:
    return f"{signed_range(rows['difference'])} dB"


def _sizes(answer: Answer, rows: pd.DataFrame) -> str:
    """Give the range of some tests' differences or, for overall tests, of their effect sizes."""
    if not answer.pairs:
        return _decibels(rows)
    sizes = rows["effect_size"].dropna()
    if sizes.empty:
        return "no test"
    return f"{answer.effect_size_name} = {from_to(f'{sizes.min():.2f}', f'{sizes.max():.2f}')}"


def _by_the_only_variant(answer: Answer) -> Iterator[str]:
    rows, title = answer.by_variant, answer.only_variant
    sizes = _sizes(answer, rows)
    if rows.empty:
        yield f"{title} puts no power there."
    elif rows["p"].isna().all():
        yield f"{title} gives {sizes}."
    elif rows["is_confirmed"].any() and answer.main.is_shown:
        yield f"{title} finds it too ({sizes})."
    elif answer.main.is_shown:
        yield f"{title} does not find it ({sizes}), so it is not counted as an effect."
    elif not rows["is_significant"].any():
        yield f"{title} finds no clear difference there ({sizes})."


def _by_several_variants(answer: Answer) -> Iterator[str]:
    rows = answer.by_variant
    sizes = _sizes(answer, rows)
    agreeing, disagreeing = rows[rows["is_confirmed"]], rows[~rows["is_confirmed"]]
    if rows.empty:
        yield "No variant puts any power there."
    elif rows["p"].isna().all():
        yield f"The variants give {sizes}."
    elif not answer.main.is_shown:
        if not rows["is_significant"].any():
            yield f"No variant finds a clear difference there ({sizes})."
    elif agreeing.empty:
        yield f"No variant finds it ({sizes}), so it is not counted as an effect."
    elif len(rows) == 1:
        yield f"{listed_variants(rows['variant'])} finds it too ({sizes})."
    elif disagreeing.empty:
        all_variants = "Both variants" if len(rows) == 2 else f"All {len(rows)} variants"
        yield f"{all_variants} find it too ({sizes})."
    else:
        find = "finds" if len(agreeing) == 1 else "find"
        do = "does" if len(disagreeing) == 1 else "do"
        yield (
            f"{len(agreeing)} of {len(rows)} variants {find} it too ({_sizes(answer, agreeing)}). "
            f"{listed_variants(disagreeing['variant'])} {do} not ({_sizes(answer, disagreeing)})."
        )


def _in_unit(rows: pd.DataFrame, column: str) -> str:
    """Write the range of a column for the rows of one measure, with that measure's unit."""
    unit = MEASURES[rows["measure"].iloc[0]].unit
    return f"{signed_range(rows[column])} {unit}".strip()


def _expected_from_power(rows: pd.DataFrame) -> str:
    if rows["expected_from_power"].isna().all():
        return ""
    return f"; the calibration expects {_in_unit(rows, 'expected_from_power')} from power alone"


def _other_effects(answer: Answer) -> Iterator[str]:
    significant = answer.other_measures[answer.other_measures["is_significant"]]
    confirmed = [
        f"{MEASURES[str(measure)].title} ({_in_unit(rows, 'spectrum_difference')} in the spectrum)"
        for measure, rows in significant.groupby("measure", sort=False)
        if rows["is_confirmed"].any()
    ]
    if confirmed:
        yield (
            f"For {answer.place} there are effects on {listed(confirmed)}, after a further "
            "correction over the measures and variants."
        )


def _other_differences(answer: Answer) -> Iterator[str]:
    """Describe the significant differences in other measures that do not count as effects."""
    significant = answer.other_measures[answer.other_measures["is_significant"]]
    explained, unconfirmed = [], []
    for measure, rows in significant.groupby("measure", sort=False):
        title = MEASURES[str(measure)].title
        if rows["is_confirmed"].any():
            continue
        if rows["is_explained"].all():
            size = _in_unit(rows, "difference")
            explained.append(f"{title} ({size}{_expected_from_power(rows)})")
        else:
            rows = rows[~rows["is_explained"]]
            size = _in_unit(rows, "difference")
            variants = answer.only_variant or counted(len(rows), "variant")
            unconfirmed.append(f"{title} ({size} with {variants}{_expected_from_power(rows)})")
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


def _channels(answer: Answer, names: pd.Series) -> str:
    """List some channels, the clearest first, and then some regions."""
    is_region = names.isin(list(answer.regions))
    channels, regions = list(names[~is_region]), list(names[is_region])
    if len(channels) <= MOST_NAMED:
        return listed([*channels, *regions])
    text = f"{len(channels)} channels, most clearly {channels[0]}"
    return f"{text}, and at {listed(regions)}" if regions else text


def _places(answer: Answer, rows: pd.DataFrame) -> str:
    """List each band with its channels, its differences and any origin in the 1/f background."""
    places = []
    for band, of_band in rows.groupby("band", sort=False):
        details = _decibels(of_band)
        if origin := background_origin(of_band):
            details += f", {origin}"
        places.append(f"{band} at {_channels(answer, of_band['channel'])} ({details})")
    return "; ".join(places)


def _other_tests(answer: Answer) -> pd.DataFrame:
    return answer.power.drop(answer.main.Index).dropna(subset="p")


def _differences_elsewhere(answer: Answer) -> Iterator[str]:
    tests = _other_tests(answer)
    effects = tests[tests["is_confirmed"]]
    spectrum_only = tests[tests["is_shown"] & ~tests["is_confirmed"]]
    if len(effects):
        variants = answer.only_variant or "at least one variant"
        yield f"Elsewhere, the spectrum and {variants} show effects: {_places(answer, effects)}."
    if len(spectrum_only):
        yield (
            f"The spectrum also shows differences in {_places(answer, spectrum_only)}. No variant "
            "finds them, so they are not counted as effects."
        )


def _elsewhere(answer: Answer) -> Iterator[str]:
    sentences = list(pair_by_pair(answer, _differences_elsewhere))
    yield from sentences
    tests = _other_tests(answer)
    if len(tests) and not sentences:
        place = "channel, region or band" if answer.regions else "channel or band"
        n_tests = counted(len(tests), "overall test" if answer.pairs else "test")
        yield f"No other {place} has a clear effect ({n_tests})."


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


def _regions(answer: Answer) -> Iterator[str]:
    """Explain the region of the main test, and each region that has a difference."""
    channels = [answer.main.channel, *answer.power.loc[answer.power["is_shown"], "channel"]]
    yield from region_sentences(answer.dataset.settings, channels, "power")


def _evoked_power(answer: Answer) -> Iterator[str]:
    """Warn if a contrast that names a component also has a difference in a slow band."""
    if not answer.contrast.components:
        return
    bands = named_bands(answer.dataset.results.config["bands"])
    shown = answer.power.loc[answer.power["is_shown"], "band"]
    if any(low < _EVOKED_BELOW for name, (low, _) in bands.items() if name in set(shown)):
        yield _EVOKED_POWER


def _after_a_component(answer: Answer) -> Iterator[str]:
    """Describe band power in short, for a contrast that asks about an ERP and names no band."""
    tests = answer.candidates.dropna(subset="p")
    if tests.empty:
        return

    def effects_of(pair: Answer) -> Iterator[str]:
        effects = pair.power[pair.power["is_expected"] & pair.power["is_confirmed"]]
        if len(effects):
            yield (
                f"For {pair.whole_difference}{adjustment(pair.contrast)}, band power has effects: "
                f"{_places(pair, effects)}."
            )

    effects = [text for pair in answer.tested_pairs for text in effects_of(pair)]
    yield from effects
    if effects:
        yield _EVOKED_POWER
        channels = tests.loc[tests["is_confirmed"], "channel"]
        yield from region_sentences(answer.dataset.settings, channels, "power")
        yield from _filtered_bands(answer)
        yield from _all_cautions(answer)
    else:
        channels = listed(tests["channel"].unique()) if answer.contrast.channels else "any channel"
        yield f"Band power has no clear effect at {channels} ({counted(len(tests), 'test')})."
    yield "For a full answer about band power, name bands in the contrast."


def _in_one_pair(answer: Answer, sentences_of: Callable[[Answer], Iterable[str]]) -> Iterator[str]:
    """Describe results that are no effects. One pair is enough to show what they are like."""
    sentences = list(pair_by_pair(answer, sentences_of))
    if answer.pairs and len(sentences) > 1:
        yield f"{sentences[0]} Other pairs have such results too."
    else:
        yield from sentences


def _unconfirmed_overall_test(answer: Answer) -> Iterator[str]:
    significant = answer.by_variant[answer.by_variant["is_significant"]]
    if answer.pairs and len(significant) and not answer.main.p_adjusted < P_LIMIT:
        yield (
            f"The overall test is significant with {listed_variants(significant['variant'])}, but "
            "the spectrum does not confirm that."
        )


def unsaid_part(note: str, said: str) -> str:
    """Give the sentences of a note that the text `said` does not hold."""
    return " ".join(part for part in _SENTENCE_END.split(note) if part not in said)


def _all_cautions(answer: Answer) -> Iterator[str]:
    """Give the cautions of the main test, and then those that only some of its pairs have."""
    rows = answer.by_variant
    yield from _cautions(rows)
    if not answer.pairs:
        return
    if any(pair.main.n > answer.main.n for pair in answer.tested_pairs):
        yield "A pair also has the subjects who lack only a condition outside that pair."
    said = " ".join(rows["note"].dropna().unique())

    def further_cautions(pair: Answer) -> Iterator[str]:
        notes = pair.by_variant["note"].map(
            lambda note: unsaid_part(note, said), na_action="ignore"
        )
        return note_sentences(pair.by_variant.assign(note=notes))

    yield from pair_by_pair(answer, further_cautions)


def contrast_sentences(answer: Answer) -> Iterator[str]:
    asks_only_for_erps = answer.contrast.components and not answer.contrast.bands
    if asks_only_for_erps:
        yield from _after_a_component(answer)
        return
    if answer.candidates.empty:
        yield "There is no value of power to compare."
        yield from _cautions(answer.tests[answer.tests["is_expected"]])
        return
    yield from main_sentences(answer)
    if answer.pairs and pd.isna(answer.main.p):  # then nothing says where the pairs differ most
        yield from _cautions(answer.by_variant)
        return
    if answer.only_variant:
        yield from _by_the_only_variant(answer)
    else:
        yield from _by_several_variants(answer)
    yield from _unconfirmed_overall_test(answer)
    yield from pair_sentences(answer)
    yield from design_sentences(answer)
    yield from _evoked_power(answer)
    n_tests = answer.candidates["p"].count()
    if n_tests > 1:
        yield f"This result is the best of {n_tests} tests of power, so its size may be overstated."
    yield from slope_sentences(answer)
    yield from _elsewhere(answer)
    yield from _regions(answer)
    yield from _in_one_pair(answer, method_only_sentences)
    yield from pair_by_pair(answer, _other_effects)
    yield from _in_one_pair(answer, _other_differences)
    yield from _filtered_bands(answer)
    yield from _all_cautions(answer)
