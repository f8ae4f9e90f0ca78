"""The components of ERPs in plain words. The mean amplitude is the answer, and the rest follows."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hhtcore.core.messages import counted, listed, rounded
from hhtcore.erp.components import MEAN_AMPLITUDE
from hhtcore.erp.settings import Component
from hhtcore.report import design_wording as design
from hhtcore.report import erp_answers as verdicts
from hhtcore.report.erp_answers import (
    EFFECT,
    LATENCIES,
    QUANTITIES,
    SHIFTED,
    STRICTER_LIMIT,
    ErpAnswer,
    components_of,
    uncompared_components,
)
from hhtcore.report.erp_doubts import sides_of_other_sign
from hhtcore.report.erp_sides import ErpSides
from hhtcore.report.html.answers_text import note_sentences, unsaid_part
from hhtcore.report.html.wave_clusters_text import cluster_notes, cluster_sentences
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import (
    MOST_NAMED,
    from_to,
    milliseconds,
    p_value,
    signed,
    with_minus_sign,
)
from hhtcore.statistics.differences import P_LIMIT


def window_text(component: Component) -> str:
    return f"{milliseconds(component.tmin)} to {milliseconds(component.tmax)} ms"


def _quantity(answer: ErpAnswer, test: Any) -> str:
    name = f"the {QUANTITIES[test.measure].title} of {test.component}"
    if test.measure == MEAN_AMPLITUDE:
        name += f" ({window_text(answer.components[test.component])})"
    return f"{name} at {test.channel}"


def _size(test: Any) -> str:
    return f"{signed(test.difference, 3)} {QUANTITIES[test.measure].unit}"


def _claim(answer: ErpAnswer, test: Any) -> str:
    if answer.is_overall(test):
        return design.overall_claim(answer.contrast, _quantity(answer, test))
    pair = answer.pairs[test.pair]
    directions = ("more positive", "more negative")
    if test.measure in LATENCIES and not design.is_interaction(pair):
        directions = ("later", "earlier")
    unit = QUANTITIES[test.measure].unit
    return design.pair_claim(pair, _quantity(answer, test), test.difference, unit, directions)


def _measured(answer: ErpAnswer, test: Any) -> str:
    """State a difference without claiming it."""
    pair = answer.pairs[test.pair]
    value = design.tested_value(pair, _quantity(answer, test))
    sides = design.pair_sides(pair)
    if design.is_correlation(pair):
        sides = f"the slope {sides}"
    return f"for {value}, {sides} is {_size(test)}{design.adjustment(pair)}"


def _subjects(answer: ErpAnswer, test: Any) -> str:
    sizes = answer.sides(test).group_sizes
    if answer.contrast.groups and sum(sizes) == test.n:  # a subject may lack a latency
        return f"{listed(map(str, sizes))} subjects"
    return counted(int(test.n), "subject")


def _interval(test: Any) -> str:
    low, high = signed(test.difference_low, 3), signed(test.difference_high, 3)
    return f"{low} to {high} {QUANTITIES[test.measure].unit}"


def _statistics(answer: ErpAnswer, test: Any) -> str:
    if answer.is_overall(test):
        text = design.overall_statistics(answer.contrast, test)
    else:
        effect_size = with_minus_sign(f"{test.effect_size:z.2f}")
        estimate = "slope" if design.is_correlation(answer.contrast) else "difference"
        text = (
            f"95 % interval of the {estimate} {_interval(test)}; {_subjects(answer, test)}; "
            f"{design.effect_size_name(answer.pairs[test.pair])} = {effect_size}; "
            f"{design.corrected_p(test)}"
        )
    if test.measure != MEAN_AMPLITUDE:
        text += f"; {p_value(test.p_final)} corrected over the measures"
    return text


def _doubt(answer: ErpAnswer, test: Any) -> str:
    """Say why a significant test does not count as an effect."""
    verdict = answer.verdict(test)
    if answer.is_overall(test):
        test = answer.deciding_pair(test)
    if verdict == SHIFTED and (shift := answer.shift(test)):
        first, second = (
            f"{milliseconds(latency)} ms in {side.name}"
            for side, latency in zip(shift.sides, shift.latencies, strict=True)
        )
        return (
            f"A shift in latency can explain it: a wave of about the same height peaks near "
            f"{first} and near {second}. Use a window that holds both waves."
        )
    if verdict == verdicts.EARLY and (early := answer.early_difference(test)):
        unit = "µV per second" if early.is_drift else "µV"
        if design.is_correlation(answer.contrast):
            unit += f" and per unit of {answer.contrast.by}"
        return (
            f"The waves already {'drift apart' if early.is_drift else 'differ'} before the event "
            f"({signed(early.size)} {unit}), which can explain it. Check the baseline, the "
            "high-pass filter, and what precedes the event."
        )
    if verdict == verdicts.NO_WAVE:
        names = listed(side.name for side in answer.sides_without_wave(test))
        polarity = answer.components[test.component].polarity
        return f"The window has no clear {polarity} wave in {names}, so its latency may be noise."
    if verdict == verdicts.NOT_IN_AVERAGES:
        return "The grand averages do not show it. Noise moves the latency of a small wave."
    return unsaid_part(test.note, said=answer.amplitude_test(test).note)


def _headline(answer: ErpAnswer, test: Any) -> Iterator[str]:
    verdict, is_overall = answer.verdict(test), answer.is_overall(test)
    if verdict == verdicts.UNTESTED:
        opening = f"No test is possible with {_subjects(answer, test)}"
        if is_overall or math.isnan(test.difference):
            yield f"{opening} for {_quantity(answer, test)}."
        else:
            yield f"{opening}, but {_measured(answer, test)}."
        return
    statistics = _statistics(answer, test)
    if verdict == EFFECT:
        yield f"A clear effect: {_claim(answer, test)} ({statistics})."
    elif test.is_significant:
        yield (
            f"A difference that is not counted as an effect on amplitude: {_claim(answer, test)} "
            f"({statistics}). {_doubt(answer, test)}"
        )
    else:
        if is_overall:
            yield f"No clear effect: it stays open whether {_claim(answer, test)} ({statistics})."
        else:
            yield f"No clear effect: {_measured(answer, test)} ({statistics})."
        if test.p_final < P_LIMIT:
            yield f"The contrast names no component, so p must be below {STRICTER_LIMIT}."


def _by_name(sides: ErpSides, texts: Sequence[str]) -> str:
    if len(texts) > 1 and len(set(texts)) == 1:
        return f"{texts[0]} on each side" if sides.contrast else f"{texts[0]} in each condition"
    return listed(f"{text} in {side.name}" for side, text in zip(sides.each, texts, strict=True))


def _side_values(sides: ErpSides, component: str) -> Iterator[str]:
    """Give each side's mean amplitude, its trials and its measurement error."""
    if not sides.each:
        return
    means = [f"{signed(values.mean(), 3)} µV" for values in sides.by_side(component)]
    text = f"The mean amplitude is {_by_name(sides, means)}"
    if sides.contrast and design.adjustment(sides.contrast):
        text += ", without adjustment"
    yield f"{text}."
    if sides.contrast and design.is_correlation(sides.contrast):
        yield f"For these values, the subjects are split at the mean of {sides.contrast.by}."
    trials = [
        from_to(f"{counts.min():,.0f}", f"{counts.max():,.0f}")
        + (" trial" if counts.max() == 1 else " trials")
        for counts in sides.by_side(component, column="n_epochs")
    ]
    text = f"A subject has {_by_name(sides, trials)}."
    errors = [np.sqrt((e**2).mean()) for e in sides.by_side(component, column="standard_error")]
    if np.isfinite(errors).any():
        sizes = ["unknown" if np.isnan(error) else f"{rounded(error)} µV" for error in errors]
        text += f" The measurement error is {_by_name(sides, sizes)}."
    yield text


def _which_is_larger(answer: ErpAnswer, test: Any) -> Iterator[str]:
    """Turn a sign into a size: a negative component is larger where it is more negative."""
    sides, component = answer.sides(test), answer.components[test.component]
    if answer.verdict(test) != EFFECT or answer.is_overall(test) or len(sides.each) != 2:
        return
    larger = sides.each[0 if component.sign * test.difference > 0 else 1]
    if larger.name not in [side.name for side in answer.sides_without_wave(test)]:
        where = "with" if design.is_correlation(answer.contrast) else "in"
        yield (
            f"{test.component} is a {component.polarity} wave, so it is larger {where} "
            f"{larger.name}."
        )


def _polarity(sides: ErpSides, name: str, component: Component) -> Iterator[str]:
    if opposite := sides_of_other_sign(sides, name, component):
        sign = "negative" if component.sign > 0 else "positive"
        yield (
            f"The polarity of {name} is {component.polarity}, but the mean amplitude is {sign} in "
            f"{listed(side.name for side in opposite)}. No {component.polarity} wave is clear "
            "in the window. Check the polarity, the window and the reference."
        )


def _other_values(sides: ErpSides, component: str, measure: str) -> str:
    """Give each side's mean of a measure other than the mean amplitude."""
    texts = []
    for values in sides.by_side(component, measure):
        if values.isna().all():
            texts.append("unknown")
        elif measure in LATENCIES:
            texts.append(f"{milliseconds(values.mean())} ms")
        else:
            texts.append(f"{signed(values.mean(), 3)} µV")
    text = f"The {QUANTITIES[measure].title} of {component} is {_by_name(sides, texts)}."
    if any(edges.eq(1).any() for edges in sides.by_side(component, measure, "is_on_edge")):
        text += " Some of these values are no local peak, but lie on the edge of the window."
    return text


def _pairs(answer: ErpAnswer, test: Any) -> Iterator[str]:
    if not answer.is_overall(test) or not test.is_significant:
        return
    pairs = answer.pair_tests(test)
    for pair in pairs:
        title = design.pair_title(answer.pairs[pair.pair])
        if math.isnan(pair.p):
            yield f"For the pair {title}, no test is possible."
        elif not pair.is_significant:
            limit = f" at {STRICTER_LIMIT}" if pair.p_final < P_LIMIT else ""
            size = f"{_size(pair)} ({_brief(pair)})"
            yield f"The pair {title} has no clear difference{limit}: {size}."
        elif answer.verdict(pair) == EFFECT:
            yield f"The pair {title} differs clearly: {_size(pair)} ({_brief(pair)})."
        else:
            yield (
                f"The pair {title} differs by {_size(pair)} ({_brief(pair)}), which is not counted "
                f"as an effect. {_doubt(answer, pair)}"
            )
    if test.measure == MEAN_AMPLITUDE and not all(pair.is_significant for pair in pairs):
        yield design.ABOUT_PAIRS


def _brief(test: Any) -> str:
    return f"95 % interval {_interval(test)}; corrected {p_value(test.p_final)}"


def _size_and_p(answer: ErpAnswer, test: Any) -> str:
    p = f"corrected {p_value(test.p_final)}"
    if answer.is_overall(test):
        return p
    per_unit = " per unit" if design.is_correlation(answer.contrast) else ""
    return f"{_size(test)}{per_unit}, {p}"


def _places(answer: ErpAnswer, tests: Sequence[Any]) -> str:
    places = [f"{test.component} at {test.channel} ({_size_and_p(answer, test)})" for test in tests]
    return listed(places, 2 * MOST_NAMED)


def _more_amplitudes(answer: ErpAnswer, tests: Sequence[Any], where: str) -> Iterator[str]:
    """Sum up tests of mean amplitude that have no sentence of their own."""
    tests = [test for test in tests if not math.isnan(test.p)]
    effects = [test for test in tests if answer.verdict(test) == EFFECT]
    doubted = [test for test in tests if test.is_significant and answer.verdict(test) != EFFECT]
    if effects:
        yield f"{where}, there are clear effects on mean amplitude: {_places(answer, effects)}."
    if doubted:
        yield (
            f"{where}, these differences in mean amplitude may be a shift in latency or begin "
            f"before the event, so they are not counted as effects: {_places(answer, doubted)}."
        )
    if tests and not effects and not doubted:
        yield f"{where}, the mean amplitude has no clear effect ({counted(len(tests), 'test')})."


def _other_measures(answer: ErpAnswer, component: str) -> Iterator[str]:
    unclear = []
    doubted: dict[str, list[str]] = defaultdict(list)
    for measure, quantity in QUANTITIES.items():
        if measure == MEAN_AMPLITUDE:
            continue
        test = answer.expected(component, measure)[0]
        verdict, sides = answer.verdict(test), answer.sides(test)
        if verdict == EFFECT:
            yield (
                f"A clear effect on {quantity.title}: {_claim(answer, test)} "
                f"({_statistics(answer, test)}). {_other_values(sides, component, measure)}"
            )
            if measure in LATENCIES and answer.verdict(answer.amplitude_test(test)) == SHIFTED:
                yield "The window cuts off a part of a wave, so the true shift may be larger."
            yield from _pairs(answer, test)
            if test.missing and test.missing != answer.amplitude_test(test).missing:
                yield f"That test left out these subjects: {test.missing}."
        elif test.is_significant:
            details = _size_and_p(answer, test)
            doubted[_doubt(answer, test)].append(f"{quantity.title} at {test.channel} ({details})")
        elif verdict == verdicts.NOT_CLEAR:
            unclear.append(f"{quantity.title} at {test.channel} ({_size_and_p(answer, test)})")
        elif sides.each:
            yield _other_values(sides, component, measure)
    for doubt, measures in doubted.items():
        yield f"Not counted as an effect: {component} differs in {listed(measures)}. {doubt}"
    if unclear:
        yield f"At {STRICTER_LIMIT}, {component} has no clear effect on {listed(unclear)}."
        if answer.verdict(answer.expected(component)[0]) == SHIFTED:
            yield "A latency cannot show a shift of a wave that has left the window."


def _cautions(answer: ErpAnswer) -> Iterator[str]:
    """Give the notes of the main tests, of their pairs, and of every test that shows an effect."""
    for subjects in dict.fromkeys(test.missing for test in answer.main_tests):
        if subjects:
            yield f"These subjects were left out: {subjects}."
    reported = [one for test in answer.main_tests for one in (test, *answer.pair_tests(test))]
    rows = answer.tests[answer.tests["is_expected"] | (answer.tests["measure"] == MEAN_AMPLITUDE)]
    reported += [test for test in rows.itertuples() if answer.verdict(test) == EFFECT]
    yield from note_sentences(answer.tests.loc[[test.Index for test in reported]])


def _component_sentences(answer: ErpAnswer, test: Any) -> Iterator[str]:
    sides = answer.sides(test)
    yield from _headline(answer, test)
    values = [*_side_values(sides, test.component)]
    values[1:1] = _which_is_larger(answer, test)
    if values:
        yield " ".join(values)
    yield from _polarity(sides, test.component, answer.components[test.component])
    yield from _pairs(answer, test)
    others = answer.expected(test.component)[1:]
    if n_others := sum(not math.isnan(other.p) for other in others):
        yield (
            f"For {test.component}, {test.channel} is the best of {n_others + 1} channels, so the "
            "size there may be overstated."
        )
    elif others and math.isnan(test.p):
        yield f"This is one of {len(others) + 1} channels. The table of ERP tests has the others."
    named = "named " if answer.contrast.channels else ""
    yield from _more_amplitudes(answer, others, f"At the other {named}channels")


def erp_sentences(answer: ErpAnswer) -> Iterator[str]:
    channels = dict.fromkeys(test.channel for test in answer.main_tests)
    for test in answer.main_tests:
        yield from _component_sentences(answer, test)
    yield from design.region_sentences(answer.dataset.settings, channels, "waveform")
    yield from _cautions(answer)
    for test in answer.main_tests:
        yield from _other_measures(answer, test.component)
    unnamed = answer.tests[~answer.tests["is_expected"]]
    unnamed = answer.ranked(unnamed[unnamed["measure"] == MEAN_AMPLITUDE])
    yield from _more_amplitudes(answer, unnamed, "Outside the named channels and components")
    for channel in channels:
        yield from cluster_sentences(answer, channel)
    yield from cluster_notes(answer)


def uncompared_sentences(dataset: DatasetResults) -> Iterator[str]:
    """Give the components' values in all conditions, if a condition is in no contrast."""
    components = components_of(dataset)
    for name, sides in uncompared_components(dataset).items():
        component = components[name]
        extreme = "highest" if component.sign > 0 else "lowest"
        counts = [len(side.subjects) for side in sides.each]
        subjects = counted(max(counts), "subject")
        if min(counts) < max(counts):
            subjects = f"{min(counts)} to {subjects}"
        yield (
            f"The window of {name} ({window_text(component)}) has its {extreme} value at "
            f"{sides.channel}. These are its values there, in {subjects} and without a test. "
            + " ".join(_side_values(sides, name))
        )
        latencies = [_other_values(sides, name, measure) for measure in LATENCIES]
        yield " ".join([*latencies, "The latency of a condition without the wave is only noise."])
        yield from _polarity(sides, name, component)
