"""Which of a study's tables the latest run has not made yet.

When a run starts, it marks each job that writes tables and is due. The job removes its mark when
it ends. The marks lie outside ``work/``, so they are still there in a copy of only the results.
"""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from hhtcore.core.files import write_text
from hhtcore.core.messages import listed

_FOLDER = "outdated"


def mark_outdated(root: str, rule: str, outputs: Sequence[str]) -> None:
    names = [Path(output).name.removesuffix(".parquet") for output in outputs]
    write_text(Path(root, _FOLDER, f"{rule}.txt"), "".join(f"{name}\n" for name in names))


def mark_current(root: str, rule: str) -> None:
    Path(root, _FOLDER, f"{rule}.txt").unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # the folder is not there, or other marks are left
        Path(root, _FOLDER).rmdir()


def outdated_names(root: Path) -> list[str]:
    """Return the names of the outdated tables, and the file names of other outdated outputs."""
    marks = sorted(Path(root, _FOLDER).glob("[!.]*.txt"))
    return [name for mark in marks for name in mark.read_text(encoding="utf-8").split()]


def unfinished_warning(root: Path) -> str:
    """Return a warning that lists the outdated tables, or "" if the latest run made all tables."""
    names = outdated_names(root)
    if not names:
        return ""
    return (
        f"The study in {root} is unfinished: its latest run failed, was stopped, or was asked for "
        f"only a part. These are out of date or missing, and may not fit the rest: {listed(names)}."
        " Run the study again."
    )
