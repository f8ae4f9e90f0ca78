"""A problem of `classify` in plain words. The control is the answer, and the variants follow."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from hhtcore.classification.settings import Problem
from hhtcore.core.messages import counted, listed, rounded
from hhtcore.report.class_answers import (
    ALONE,
    BETTER,
    CONTROL,
    UNION,
    UNTESTED,
    WORSE,
    ProblemAnswer,
    classifier_title,
)
from hhtcore.report.wording import MOST_NAMED, interval, p_value, percent, with_minus_sign
from hhtcore.statistics.differences import P_LIMIT

_NOTABLE_GAP = 0.05
"""Between the mean of the pooled hit rates and the balanced accuracy."""


def _task_sentences(answer: ProblemAnswer, problem: Problem) -> Iterator[str]:
    row = next(answer.rows.itertuples())
    classes = listed(f"{name} ({n:,})" for name, n in answer.rates(row)["n"].items())
    if answer.unit == "subject":
        of_condition = f" of {problem.condition}" if problem.condition else ""
        by = f"the column {problem.by}" if problem.by else "their conditions"
        yield (
            f"Subjects are classified and counted, each from the mean of its epochs{of_condition}."
        )
        yield f"By {by}, the {counted(row.n, 'subject')} are {classes}."
    else:
        yield (
            f"Epochs are classified and counted. The {counted(row.n, 'epoch')} of "
            f"{counted(row.n_subjects, 'subject')} are {classes}."
        )
    if row.split == "within_subject":
        yield (
            "The split is within subjects: each epoch was tested by a classifier that was trained "
            "on the same subject's other recordings or other times. The scores do not tell how "
            "well a new person would be classified."
        )
    else:
        yield "The split is across subjects: no fold trains and tests on the same subject."


def _score(row: Any) -> str:
    details = [f"chance {row.chance:.3f}"]
    if ends := interval(row.balanced_accuracy_low, row.balanced_accuracy_high):
        details.insert(0, f"95 % interval {ends}")
    if not math.isnan(row.auc):
        details.append(f"AUC {row.auc:.3f}")
    if not math.isnan(row.p):
        details.append(p_value(row.p))
    return f"a balanced accuracy of {row.balanced_accuracy:.3f} ({'; '.join(details)})"


def _for_classifier(answer: ProblemAnswer, row: Any) -> str:
    return f" with {classifier_title(row.classifier)}" if len(answer.controls) > 1 else ""


def _control_sentence(answer: ProblemAnswer, control: Any) -> str:
    if math.isnan(control.p):
        verdict = "No test against chance is possible"
    else:
        verdict = "Above chance" if control.is_above_chance else "Not clearly above chance"
    data = ""
    if answer.is_simulated:
        data += " on simulated data"
    if answer.is_shuffled:
        data += " with shuffled labels"
    text = (
        f"{verdict}{data}: the filter bank{_for_classifier(answer, control)}, which uses no "
        f"decomposition, has {_score(control)}."
    )
    if control.is_above_chance and control.balanced_accuracy_low <= control.chance:
        text += " The verdict follows p. The interval is more cautious, and includes chance."
    n_classifiers = len(answer.controls)
    if P_LIMIT / n_classifiers <= control.p < P_LIMIT:
        limit = rounded(P_LIMIT / n_classifiers)
        text += f" With {n_classifiers} classifiers, p must be below {limit}."
    return text


def _rate(share: float) -> str:
    """Give a rate near 0 or 1 a decimal, so that a few errors do not read as none."""
    return percent(share, 1 if 0 < min(share, 1 - share) < 0.01 else 0)


def _rates_sentence(answer: ProblemAnswer, control: Any) -> str:
    rates = listed(
        f"{name} ({_rate(rate.hit_rate)} hits, {_rate(rate.false_alarm_rate)} false alarms)"
        for name, rate in answer.rates(control).dropna().iterrows()
    )
    text = f"Over all {answer.unit}s, its rates are: {rates}."
    if abs(answer.rates(control)["hit_rate"].mean() - control.balanced_accuracy) > _NOTABLE_GAP:
        text += (
            " These rates and the confusion matrix mislead here, because subjects give unequal "
            "numbers of epochs to a class. Trust the balanced accuracy, which weighs them equally."
        )
    return text


def _gain(row: Any) -> str:
    text = f"{row.control_difference:+z.3f}"
    if ends := interval(row.corrected_low, row.corrected_high, "+"):
        text += f", interval {ends}"
    return with_minus_sign(text)


def _with_gains(rows: Sequence[Any]) -> str:
    return listed((f"{row.title} ({_gain(row)})" for row in rows), MOST_NAMED)


def _closest(rows: Sequence[Any]) -> str:
    row = rows[0]
    opening = f"The best of {len(rows)} is {row.title}, with" if rows[1:] else f"{row.title} has"
    return f"{opening} {row.balanced_accuracy:.3f} (difference {_gain(row)})."


def _with_verdict(rows: Sequence[Any], verdict: str) -> list[Any]:
    return [row for row in rows if row.verdict == verdict]


def _variant_sentences(rows: Sequence[Any]) -> Iterator[str]:
    if better := _with_verdict(rows, BETTER):
        yield f"Better than the filter bank: {_with_gains(better)}."
    elif len(_with_verdict(rows, UNTESTED)) == len(rows):
        yield f"The data are too few to compare a decomposition with it. {_closest(rows)}"
    else:
        yield f"No decomposition clearly beats the filter bank. {_closest(rows)}"
    if worse := _with_verdict(rows, WORSE):
        yield f"Clearly worse than the filter bank: {_with_gains(worse)}."


def _union_sentence(rows: Sequence[Any]) -> str:
    if better := _with_verdict(rows, BETTER):
        return f"A decomposition adds to what the filter bank holds: {_with_gains(better)}."
    if len(_with_verdict(rows, UNTESTED)) == len(rows):
        return f"The data are too few to tell whether a decomposition adds to it. {_closest(rows)}"
    return f"Adding a decomposition to the filter bank gives no clear gain. {_closest(rows)}"


def _others_above_chance(answer: ProblemAnswer, control: Any) -> Iterator[str]:
    """Where the control finds nothing, say whether another row does."""
    rows = [row for role in (ALONE, UNION) for row in answer.ranked(control.classifier, role)]
    tested = [row for row in rows if not math.isnan(row.p)]
    if control.is_above_chance or not tested:
        return
    limit = "a stricter limit that allows for the number of rows"
    if above := [row for row in tested if row.is_above_chance]:
        yield f"But {above[0].title} is above chance at {limit}, with {_score(above[0])}."
    else:
        where = _for_classifier(answer, control)
        yield f"No decomposition{where} is clearly above chance either, at {limit}."


def _shuffled_sentences(answer: ProblemAnswer) -> Iterator[str]:
    if answer.is_shuffled and answer.rows["is_above_chance"].any():
        yield (
            "With shuffled labels, a score above chance should happen in only about one check of "
            "20. Run the check with another `evaluation.seed`, and distrust the other problems if "
            "it happens again."
        )


def _best_sentences(answer: ProblemAnswer) -> Iterator[str]:
    if answer.n_comparisons > 1:
        yield (
            "A difference is in balanced accuracy, paired with the filter bank. Its 95 % interval "
            f"is widened to allow for {answer.n_comparisons} comparisons."
        )
    best = answer.best
    if len(answer.rows) > 1 and (best.role != CONTROL or len(answer.controls) > 1):
        yield (
            f"The highest score is {best.balanced_accuracy:.3f}, for {best.title}"
            f"{_for_classifier(answer, best)}. It is the best of {len(answer.rows)} rows and was "
            "picked after the test, so it is optimistic."
        )
    elif len(answer.ranked(best.classifier, ALONE)) > 1:
        yield "The best of several variants is picked after the test, so its score is optimistic."


def problem_sentences(answer: ProblemAnswer, problem: Problem) -> Iterator[str]:
    """Give the report's answer. The warnings stand right after the first score."""
    yield " ".join(_task_sentences(answer, problem))
    for number, control in enumerate(answer.controls):
        yield f"{_control_sentence(answer, control)} {_rates_sentence(answer, control)}"
        if number == 0:
            yield from _shuffled_sentences(answer)
            yield from (f"Caution: {note}" for note in answer.notes())
        yield from _others_above_chance(answer, control)
        if variants := answer.ranked(control.classifier, ALONE):
            yield " ".join(_variant_sentences(variants))
        if unions := answer.ranked(control.classifier, UNION):
            yield _union_sentence(unions)
    if closing := " ".join(_best_sentences(answer)):
        yield closing


def unscored_sentences(answer: ProblemAnswer | None, problem: Problem) -> Iterator[str]:
    """Name the classifiers of the config that have no answer."""
    scored = [control.classifier for control in answer.controls] if answer else []
    if unscored := [name for name in problem.classifiers if name not in scored]:
        yield (
            f"There is no answer for {listed(unscored)}, because the filter bank could not be "
            "scored. See what was skipped, under Data quality."
        )


def brief_sentences(answer: ProblemAnswer) -> Iterator[str]:
    """Give one line for each classifier, for the terminal."""
    for control in answer.controls:
        sentences = [f"{counted(control.n, answer.unit)}.", _control_sentence(answer, control)]
        sentences += _others_above_chance(answer, control)
        rows = [row for role in (ALONE, UNION) for row in answer.ranked(control.classifier, role)]
        if better := _with_verdict(rows, BETTER):
            titles = listed((row.title for row in better), MOST_NAMED)
            sentences.append(f"Better than the filter bank: {titles}.")
        elif len(_with_verdict(rows, UNTESTED)) < len(rows):
            sentences.append("No decomposition clearly beats it or adds to it.")
        yield " ".join(sentences)
