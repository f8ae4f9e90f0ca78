"""Bring one recording into the cache, by download or by simulation."""

from hhtcore.pipeline.tasks.recordings import Fetch
from hhtcore.recordings.sources.fetch import fetch, write_record


def run(task: Fetch) -> None:
    write_record(task.output, fetch(task.recording, task.locations))
