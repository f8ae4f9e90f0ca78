"""The sentences that the report computes from a dataset's tables, by topic and in order."""

from collections.abc import Iterable
from typing import NamedTuple

from hhtcore.classification.settings import Problem
from hhtcore.report.answers import Answer, answers_of
from hhtcore.report.class_answers import problems_of
from hhtcore.report.class_wording import problem_sentences, unscored_sentences
from hhtcore.report.courses import courses_of
from hhtcore.report.erp_answers import ErpAnswer, erp_answers_of
from hhtcore.report.html import diagnostics_text
from hhtcore.report.html.answers_text import contrast_sentences
from hhtcore.report.html.courses_text import course_sentences
from hhtcore.report.html.detection_text import detection_sentences
from hhtcore.report.html.erp_text import erp_sentences, uncompared_sentences
from hhtcore.report.html.leakage_text import calibration_sentences
from hhtcore.report.html.rebuilt_text import rebuilt_sentences
from hhtcore.report.rebuilt_erps import shown_places
from hhtcore.report.results import DatasetResults

_DIAGNOSTICS = {
    "Data": diagnostics_text.extent_sentences,
    "Lost epochs": diagnostics_text.loss_sentences,
    "Gaps": diagnostics_text.gap_sentences,
    "Outlier": diagnostics_text.outlier_sentences,
    "IMF counts": diagnostics_text.imf_count_sentences,
    "Modes and bands": diagnostics_text.mode_band_sentences,
    "Sifting": diagnostics_text.sifting_sentences,
    "Variational modes": diagnostics_text.variational_sentences,
}


class Finding(NamedTuple):
    topic: str
    sentence: str


def _under(topic: str, sentences: Iterable[str]) -> list[Finding]:
    return [Finding(topic, sentence) for sentence in sentences]


def _contrast_findings(bands: Answer, erps: ErpAnswer | None) -> list[Finding]:
    """A contrast that names a component begins with its ERPs, and any other with band power."""
    name = bands.name
    if erps is None:
        return _under(name, contrast_sentences(bands))
    about_erps = list(erp_sentences(erps))
    if erps.contrast.components:
        return _under(name, about_erps) + _under(f"{name}: power", contrast_sentences(bands))
    return _under(name, contrast_sentences(bands)) + _under(f"{name}: ERPs", about_erps)


def _problem_findings(dataset: DatasetResults) -> list[Finding]:
    findings = []
    answer_of = {answer.name: answer for answer in problems_of(dataset)}
    for name, section in (dataset.settings.get("classify") or {}).items():
        problem, answer = Problem.model_validate(section), answer_of.get(name)
        topic = f"{name}: classification"
        if answer:
            findings += _under(topic, problem_sentences(answer, problem))
        findings += _under(topic, unscored_sentences(answer, problem))
    return findings


def answers(dataset: DatasetResults) -> list[Finding]:
    """Answer what the config asks: its contrasts, time course, classification and detection."""
    findings = []
    erp_answers = {answer.name: answer for answer in erp_answers_of(dataset)}
    for answer in answers_of(dataset):
        findings += _contrast_findings(answer, erp_answers.get(answer.name))
    findings += _under("ERPs of all conditions", uncompared_sentences(dataset))
    for place in shown_places(dataset):
        findings += _under(f"{place.component} from slow parts", rebuilt_sentences(*place))
    if courses := courses_of(dataset):
        findings += _under("Time course", course_sentences(courses))
    findings += _problem_findings(dataset)
    return findings + _under("Detection", detection_sentences(dataset))


def calibration_findings(dataset: DatasetResults) -> list[Finding]:
    return _under("Responses", calibration_sentences(dataset))


def diagnostics(dataset: DatasetResults) -> list[Finding]:
    """Describe the data and the modes."""
    findings = []
    for topic, sentences_of in _DIAGNOSTICS.items():
        findings += _under(topic, sentences_of(dataset))
    return findings
