"""Draw a few figures of one dataset. The step `figures` gathers them."""

from hhtcore.pipeline.tasks.study import DrawBatch
from hhtcore.report.figures.gallery import save_batch
from hhtcore.report.results import DatasetResults, StudyResults


def run(task: DrawBatch) -> None:
    save_batch(DatasetResults(StudyResults(task.root), task.batch.dataset), task.batch)
