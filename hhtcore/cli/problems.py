"""What `hht check` says of a dataset's `classify`."""

from collections import Counter
from collections.abc import Iterator

from hhtcore.classification.settings import CSP, FILTER_BANK
from hhtcore.classification.shared_channels import shared_channels
from hhtcore.cli.comparisons import SurveyedComparisons
from hhtcore.config.problems import ResolvedProblem
from hhtcore.config.study import ONLY_CONTROL
from hhtcore.config.validation_errors import errors_under
from hhtcore.core.errors import InputError
from hhtcore.core.messages import counted, listed
from hhtcore.statistics.conditions import check_one_class_each


def _classes_text(surveyed: SurveyedComparisons, problem: ResolvedProblem) -> str:
    question = problem.question
    subjects: dict[str, set[str]] = {name: set() for name in question.classes}
    n_epochs: Counter[str] = Counter()
    is_complete = True
    for recording in surveyed.dataset.recordings:
        membership = problem.memberships.get(recording.name)
        if not membership or recording.name in surveyed.errors:
            continue
        if recording.name in surveyed.usable:
            counts = surveyed.counts_in(recording.name, membership)
        else:
            counts, is_complete = [(list(membership), 0)], False
        for conditions, count in counts:
            for condition in conditions:
                name = question.class_of(recording.subject, condition)
                subjects[name].add(recording.subject)
                n_epochs[name] += count
    parts = []
    for name in question.classes:
        size = counted(len(subjects[name]), "subject")
        if is_complete:
            size += f", {counted(n_epochs[name], 'epoch')}"
        parts.append(f"{name} ({size})")
    return listed(parts)


def _channel_note(surveyed: SurveyedComparisons, problem: ResolvedProblem) -> str:
    """Raise an `InputError` if the recordings at hand lack the channels that the problem needs."""
    channels = {
        name: surveyed.usable[name].channels
        for name, membership in problem.memberships.items()
        if name in surveyed.usable
        and any(conditions for conditions, _ in surveyed.counts_in(name, membership))
    }
    return shared_channels(channels, problem.question.channels).note if channels else ""


def check_surveyed_problems(surveyed: SurveyedComparisons) -> None:
    for problem in surveyed.dataset.problems:
        with errors_under(f"classify.{problem.question.name}"):
            for name, membership in problem.memberships.items():
                if name in surveyed.usable:
                    counts = surveyed.counts_in(name, membership)
                    check_one_class_each(name, [conditions for conditions, _ in counts])
            _channel_note(surveyed, problem)


def problem_entries(surveyed: SurveyedComparisons) -> Iterator[tuple[str, str]]:
    """Yield a title and a text for each problem, and for each of its notes."""
    dataset = surveyed.dataset
    for problem in dataset.problems:
        settings, question = problem.settings, problem.question
        text = _classes_text(surveyed, problem)
        if settings.by:
            text += f", from the column {settings.by}, in {question.conditions[0]}"
        text += f"; split {settings.split}"
        for classifier in settings.classifiers:
            variants = [variant.name for variant in dataset.read_by(classifier)]
            text += f"; {classifier} on {listed([*variants, FILTER_BANK])}"
        if settings.shuffle_labels:
            text += "; with shuffled classes"
        yield f"classify {question.name}", text
        notes = list(question.notes)
        if CSP in settings.classifiers and not dataset.read_by(CSP):
            notes.append(ONLY_CONTROL)
        try:
            notes.append(_channel_note(surveyed, problem))
        except InputError as error:  # a dataset that is refused is described too
            notes.append(str(error))
        for note in filter(None, notes):
            yield f"Warning (classify {question.name})", note
