"""The first sentences about band power: the main test and, after an overall test, its pairs."""

import math
from collections.abc import Callable, Iterable, Iterator

from hhtcore.core.messages import counted, listed
from hhtcore.report import design_wording
from hhtcore.report.answers import SPECTRUM, Answer
from hhtcore.report.html.leakage_text import DOUBTS
from hhtcore.report.wording import signed, with_minus_sign
from hhtcore.statistics.differences import FEWEST_SUBJECTS, P_LIMIT

_NOTABLE_TAPER_SHARE = 0.2
"""The taper is mentioned if it changes a difference by more than this share."""
_MOST_PAIRS = 6
"""With more pairs than this, only those that differ get a sentence."""


def under_their_pairs(texts: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Put each text under its pair's title. Pairs with the same text share it."""
    titles_of: dict[str, list[str]] = {}
    for title, text in texts:
        if text:
            titles_of.setdefault(text, []).append(title)
    for text, titles in titles_of.items():
        joiner = " and " if len(titles) == 2 else "; "  # a title may hold a comma
        yield f"In the {'pair' if len(titles) == 1 else 'pairs'} {joiner.join(titles)}: {text}"


def pair_by_pair(answer: Answer, sentences_of: Callable[[Answer], Iterable[str]]) -> Iterable[str]:
    """Give the sentences of each of an answer's pairs or, if it has two sides, its own."""
    if not answer.pairs:
        return sentences_of(answer)
    return under_their_pairs(
        (pair.whole_difference, " ".join(sentences_of(pair))) for pair in answer.tested_pairs
    )


def _subjects(answer: Answer) -> str:
    if answer.contrast.groups and not answer.pairs:
        return f"{listed(map(str, answer.subject_values().count()))} subjects"
    return counted(int(answer.main.n), "subject")


def _statistics(answer: Answer) -> str:
    main = answer.main
    if answer.pairs:
        return design_wording.overall_statistics(answer.contrast, main)
    effect_size = with_minus_sign(f"{main.effect_size:z.2f}")
    return (
        f"95 % interval of the difference {signed(main.difference_low, 3)} to "
        f"{signed(main.difference_high, 3)} dB; {_subjects(answer)}; "
        f"{answer.effect_size_name} = {effect_size}; {design_wording.corrected_p(main)}"
    )


def _claim(answer: Answer) -> str:
    contrast, quantity = answer.contrast, answer.power_at_place
    if answer.pairs:
        claim = design_wording.overall_claim(contrast, quantity)
    else:
        claim = design_wording.pair_claim(contrast, quantity, answer.main.difference, "dB")
    return f"{claim} ({_statistics(answer)})"


def _measured(answer: Answer) -> str:
    """Give a difference without any claim that it is real."""
    contrast = answer.contrast
    value = design_wording.tested_value(contrast, answer.power_at_place)
    return (
        f"{SPECTRUM} gives {signed(answer.main.difference, 3)} dB for {value}, "
        f"{design_wording.pair_sides(contrast)}{design_wording.adjustment(contrast)}"
    )


def _two_sides(answer: Answer) -> Iterator[str]:
    main = answer.main
    if math.isnan(main.p):
        yield f"No test is possible with {_subjects(answer)}, but {_measured(answer)}."
    elif main.is_confirmed:
        yield f"A clear effect: in {SPECTRUM}, {_claim(answer)}."
    elif main.is_shown:
        yield f"Only {SPECTRUM} shows a difference: {_claim(answer)}."
    else:
        yield f"No clear effect: {_measured(answer)} ({_statistics(answer)})."
        if main.spectrum_verdict in DOUBTS:
            yield f"The p value is small, but the difference {DOUBTS[main.spectrum_verdict]}."


def _overall(answer: Answer) -> Iterator[str]:
    main = answer.main
    claim = design_wording.overall_claim(answer.contrast, answer.power_at_place)
    if math.isnan(main.p):
        yield f"No test of whether {claim} is possible with {_subjects(answer)}."
        if answer.contrast.groups:
            sizes = answer.subject_values().count()
            if small := [f"{name} has {n}" for name, n in sizes.items() if n < FEWEST_SUBJECTS]:
                yield f"Each group needs {FEWEST_SUBJECTS} subjects, but {listed(small)}."
        yield (
            "Without an overall test, no pair counts as an effect, however much it differs. To "
            "test two of the conditions or groups, give them a contrast of their own."
        )
    elif main.is_confirmed:
        yield f"A clear effect: in {SPECTRUM}, {_claim(answer)}."
    elif main.is_shown:
        yield f"Only {SPECTRUM} shows a difference: {_claim(answer)}."
    else:
        yield f"No clear effect: {SPECTRUM} leaves open whether {_claim(answer)}."
        if main.p_adjusted < P_LIMIT:
            yield (
                "The p value is small, but no pair passes both its correction and the spectrum's "
                "checks."
            )


def _taper(answer: Answer) -> Iterator[str]:
    main = answer.main
    change = abs(main.spectrum_untapered - main.difference)
    if main.is_shown and change > _NOTABLE_TAPER_SHARE * abs(main.difference):
        yield (
            "The spectrum's taper gives less weight to the ends of an epoch. With equal weight for "
            f"all times, the difference is {signed(main.spectrum_untapered, 3)} dB."
        )


def main_sentences(answer: Answer) -> Iterator[str]:
    if answer.pairs:
        yield from _overall(answer)
    else:
        yield from _two_sides(answer)
        yield from _taper(answer)


def _pair(pair: Answer) -> Iterator[str]:
    main, name = pair.main, f"The pair {pair.whole_difference}"
    size = f"{signed(main.difference, 3)} dB{design_wording.adjustment(pair.contrast)}"
    if math.isnan(main.p):
        yield f"{name} has no test ({size}; {_subjects(pair)})."
    elif main.is_confirmed:
        yield f"{name} is a clear effect: {_claim(pair)}."
    elif main.is_shown:
        yield f"{name} differs only in the spectrum, and is not counted: {_claim(pair)}."
    else:
        yield f"{name} has no clear difference ({size}; {_statistics(pair)})."
        if main.spectrum_verdict in DOUBTS:
            yield f"Its p value is small, but the difference {DOUBTS[main.spectrum_verdict]}."
    yield from _taper(pair)


def pair_sentences(answer: Answer) -> Iterator[str]:
    """Describe the pairs of an overall test at its place, as the spectrum has them."""
    if not answer.pairs:
        return
    pairs = answer.tested_pairs
    if len(pairs) > _MOST_PAIRS:
        pairs = [pair for pair in pairs if pair.main.is_shown]
    for pair in pairs:
        yield " ".join(_pair(pair))
    if n_others := len(answer.tested_pairs) - len(pairs):
        others = counted(n_others, "other pair" if pairs else "pair")
        yield f"The table lists {others} without a clear difference."
    if answer.tested_pairs:
        yield design_wording.ABOUT_PAIRS


def design_sentences(answer: Answer) -> Iterator[str]:
    """Say what the further numbers of an answer mean, if its design makes that hard to see."""
    contrast = answer.contrast
    is_between_groups = design_wording.is_interaction(contrast) and contrast.groups
    if is_between_groups and (answer.pairs or contrast.covariates):
        yield (
            "This is an interaction, so each difference here is a difference of differences. It "
            "does not tell whether the groups differ in any one condition, or on average."
        )
    if contrast.covariates:
        yield f"Every difference in this answer is adjusted for {listed(contrast.covariates)}."
