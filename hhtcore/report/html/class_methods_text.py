"""The sentences about `classify` in the methods paragraph."""

from collections.abc import Iterator

from hhtcore.classification.settings import CSP, FEATURES
from hhtcore.core.messages import listed
from hhtcore.report.class_answers import ProblemAnswer, problems_of
from hhtcore.report.results import DatasetResults
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.spectrum_support import UNNAMED_P_LIMIT

_CLASSIFIERS = {
    FEATURES: (
        "The classifier “features” read measures of the size, frequency and shape of each band in "
        "each channel. These were standardised, and classified by a support vector machine with a "
        "Gaussian kernel (C = 10) or, above 2,000 training examples, by a ridge classifier on an "
        "approximation of that kernel."
    ),
    CSP: (
        "The classifier “csp” used common spatial patterns of each band (Blankertz et al., 2008), "
        "and linear discriminant analysis with shrinkage."
    ),
}


def classifiers_of(dataset: DatasetResults) -> list[str]:
    names = (name for answer in problems_of(dataset) for name in answer.rows["classifier"])
    return list(dict.fromkeys(names))


def _problem_sentence(answer: ProblemAnswer) -> str:
    row = next(answer.rows.itertuples())
    split = "across subjects"
    if row.split == "within_subject":
        split = "within subjects, by run or by blocks of time"
    shuffled = ", and with shuffled labels as a check" if answer.is_shuffled else ""
    return (
        f"For “{answer.name}”, we classified {row.n:,} {answer.unit}s into "
        f"{listed(answer.counts(row).index)}, with folds split {split}{shuffled}."
    )


def class_method_sentences(dataset: DatasetResults) -> Iterator[str]:
    answers = problems_of(dataset)
    if not answers:
        return
    yield from map(_problem_sentence, answers)
    if any(answer.unit == "subject" for answer in answers):
        yield "A subject was classified from the mean of its epochs' inputs."
    for name in classifiers_of(dataset):
        yield _CLASSIFIERS.get(name, f"The classifier {name} was a plug-in.")
    if any(answer.n_comparisons for answer in answers):
        yield (
            "Each classifier read a decomposition, a fixed filter bank (the control), and both "
            "together. A mode counted for each band by its share of energy there, and an atom by "
            "its frequency."
        )
    else:
        yield "The bands came from a fixed filter bank."
    n_folds = dataset.results.config["evaluation"]["n_folds"]
    yield (
        f"Cross-validation used up to {n_folds} folds, and all fitting was done inside the "
        "training folds. In the balanced accuracy, each class and each subject counted equally. "
        "Its p value came from permuting the labels of whole subjects, runs or stretches of time."
    )
    yield (
        f"The controls of a problem shared a limit of p < {P_LIMIT} (Bonferroni). Where a control "
        f"missed it, the other rows shared a limit of {UNNAMED_P_LIMIT}. Differences from the "
        "control were paired, and their 95 % intervals were widened for the number of comparisons."
    )
