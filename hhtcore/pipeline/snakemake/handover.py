"""The plan's jobs, handed to the processes that a cluster starts.

Each of those processes reads the Snakefile again. Planning a large study there would take longer
than many jobs do, and a config that was edited meanwhile would give another plan.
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
"""The environment variable that holds the file's name. The name is safe to pass through a shell."""
_FOLDER = Path(".snakemake/hhtcore")


def new_name() -> str:
    return f"jobs-{uuid.uuid4().hex}.sqlite"


def _outline(job: Job) -> Job:
    """Reduce a job to what a later job needs of it: its label and its files."""
    return replace(job, task=Task(), needs=[], after=[], recipe=Recipe({}, {}, {}))


def hand_over(name: str, root: str, jobs: list[Job]) -> None:
    """Write the jobs to a file, which is removed when this process ends.

    A job that starts after that makes its own plan.
    """
    path = (_FOLDER / name).absolute()
    outlines = {job: _outline(job) for job in jobs}
    # Thousands of jobs share each of a few lists of source files, which are stored once.
    codes = {f"code {id(job.recipe.code)}": job.recipe.code for job in jobs}
    entries: dict[str, object] = {"root": root, **codes}
    for job in jobs:
        detached = replace(
            job,
            needs=[outlines[need] for need in job.needs],
            after=[outlines[earlier] for earlier in job.after],
            recipe=job.recipe._replace(code={}),
        )
        entries[f"job {job.label}"] = detached, f"code {id(job.recipe.code)}"
    # The database is built in memory, as SQLite's locks are unreliable on network drives.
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
    """The jobs in the file of `hand_over`. Each is read when it is first asked for."""

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(
            f"{path.absolute().as_uri()}?immutable=1", uri=True, check_same_thread=False
        )
        atexit.register(self._database.close)
        self._jobs: dict[str, Job] = {}
        self.root: str = self._entry("root")

    @classmethod
    def if_any(cls) -> "HandedJobs | None":
        """Open the file that the environment names, if it exists."""
        path = _FOLDER / os.environ.get(VARIABLE, "")
        return cls(path) if path.is_file() else None

    def _entry(self, name: str) -> Any:
        query = "SELECT value FROM entries WHERE name = ?"
        row = self._database.execute(query, [os.fsencode(name)]).fetchone()
        return pickle.loads(row[0]) if row else None

    def get(self, label: str) -> Job | None:
        if label not in self._jobs and (entry := self._entry(f"job {label}")):
            job, code_entry = entry
            recipe = job.recipe._replace(code=self._entry(code_entry))
            self._jobs[label] = replace(job, recipe=recipe)
        return self._jobs.get(label)
