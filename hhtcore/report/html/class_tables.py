"""The report's tables of `classify`."""

from collections.abc import Iterator

import pandas as pd

from hhtcore.report.class_answers import ProblemAnswer, problems_of
from hhtcore.report.html.tables import HtmlTable, table
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import interval

_SCORE_HEADINGS = {
    "label": "Input",
    "balanced_accuracy": "Balanced accuracy",
    "interval": "95 % interval",
    "auc": "AUC",
    "p": "p",
    "is_above_chance": "Above chance",
    "control_difference": "Gain over control",
    "corrected_interval": "Widened interval",
    "verdict": "Against control",
}
_RATE_HEADINGS = {
    "label": "Input",
    "name": "Class",
    "n": "n",
    "hit_rate": "Hits",
    "false_alarm_rate": "False alarms",
}
_RATE_NOTE = (
    "Hits: the share of a class that gets its own name. False alarms: the share of another class "
    "that gets this name, as a mean over the other classes."
)


def _problem_tables(answer: ProblemAnswer) -> Iterator[HtmlTable]:
    name = f"{answer.name} (shuffled labels)" if answer.is_shuffled else answer.name
    rows = list(answer.rows.itertuples())
    scores = answer.rows.assign(
        interval=[interval(row.balanced_accuracy_low, row.balanced_accuracy_high) for row in rows],
        corrected_interval=[interval(row.corrected_low, row.corrected_high, "+") for row in rows],
    )
    note = (
        f"Chance is {answer.chance:.3f}. The p values are not corrected, but the column “Above "
        "chance” allows for the number of rows. So does the widened interval of a gain."
    )
    yield table(f"Scores of {name}", scores, _SCORE_HEADINGS, note)
    rates = pd.concat(answer.rates(row).assign(label=row.label) for row in rows)
    rates = rates.reset_index(names="name")
    yield table(f"Hits and false alarms of {name}", rates, _RATE_HEADINGS, _RATE_NOTE)


def class_tables(dataset: DatasetResults) -> list[HtmlTable]:
    return [content for answer in problems_of(dataset) for content in _problem_tables(answer)]
