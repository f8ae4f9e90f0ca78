"""Gather a study's figures in one folder, as PNG and SVG."""

from pathlib import Path

from hhtcore.pipeline.tasks.study import DrawFigures
from hhtcore.report.figures.gallery import save_gallery
from hhtcore.report.results import StudyResults
from hhtcore.storage import paths


def run(task: DrawFigures) -> None:
    save_gallery(StudyResults(task.root), Path(task.root, paths.FIGURES), task.batches)
