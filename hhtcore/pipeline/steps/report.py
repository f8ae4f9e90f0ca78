"""Write a study's report as one HTML file."""

from pathlib import Path

from hhtcore.core.files import write_text
from hhtcore.pipeline.tasks.study import WriteReport
from hhtcore.report.html.page import render
from hhtcore.report.results import StudyResults
from hhtcore.storage import paths


def run(task: WriteReport) -> None:
    write_text(Path(task.root, paths.REPORT), render(StudyResults(task.root)))
