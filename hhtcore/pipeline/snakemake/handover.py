"""The plan's jobs, handed to the processes that a cluster starts.

Each of those reads the Snakefile again. Planning a large study there would cost more than many a
job, and a config that was edited meanwhile would give another plan.
"""

import atexit
import os
import pickle
import sqlite3
import uuid
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from hhtcore.pipeline.jobs import Job
from hhtcore.pipeline.recipes import Recipe
from hhtcore.pipeline.tasks import Task

VARIABLE = "HHT_HANDOVER"
"""In the environment: the name of the file, which has only characters that no shell minds."""
_FOLDER = Path(".snakemake/hhtcore")


def new_name() -> str:
    return f"jobs-{uuid.uuid4().hex}.sqlite"


def _outline(job: Job) -> Job:
    """As much of a job as a later one needs: its label and its files."""
    return replace(job, task=Task(), needs=[], after=[], recipe=Recipe({}, {}, {}))


def hand_over(name: str, root: str, jobs: list[Job]) -> None:
    """The file is removed when this process ends. A job that starts later makes its own plan."""
    path = (_FOLDER / name).absolute()
    outlines = {job: _outline(job) for job in jobs}
    # Thousands of jobs share each of a few lists of source files, which are stored once.
    codes = {f"code {id(job.recipe.code)}": job.recipe.code for job in jobs}
    entries: dict[str, object] = {"root": root, **codes}
    for job in jobs:
        alone = replace(
            job,
            needs=[outlines[other] for other in job.needs],
            after=[outlines[other] for other in job.after],
            recipe=job.recipe._replace(code={}),
        )
        entries[f"job {job.label}"] = alone, f"code {id(job.recipe.code)}"
    # In memory first, as SQLite's locks are not to be trusted on a network's file system.
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE TABLE entries (name BLOB PRIMARY KEY, value BLOB)")
        rows = ((os.fsencode(key), pickle.dumps(value)) for key, value in entries.items())
        database.executemany("INSERT INTO entries VALUES (?, ?)", rows)
        database.commit()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)  # a mirror's address may hold a password
        path.write_bytes(database.serialize())
    atexit.register(path.unlink, missing_ok=True)


class HandedJobs:
    """Reads each job when it is first asked for."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(
            f"{path.absolute().as_uri()}?immutable=1", uri=True, check_same_thread=False
        )
        atexit.register(self._database.close)
        self._read: dict[str, Job] = {}
        self.root: str = self._entry("root")

    @classmethod
    def if_any(cls) -> "HandedJobs | None":
        path = _FOLDER / os.environ.get(VARIABLE, "")
        return cls(path) if path.is_file() else None

    def _entry(self, name: str) -> Any:
        query = "SELECT value FROM entries WHERE name = ?"
        row = self._database.execute(query, [os.fsencode(name)]).fetchone()
        return row and pickle.loads(row[0])

    def get(self, label: str) -> Job | None:
        if label not in self._read and (entry := self._entry(f"job {label}")):
            job, code = entry
            self._read[label] = replace(job, recipe=job.recipe._replace(code=self._entry(code)))
        return self._read.get(label)
