"""The lines that a run ends with."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from hhtcore.cli.terminal import Terminal
from hhtcore.core.messages import counted, duration, listed, printable
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from hhtcore.pipeline.workers.execution import ERROR
from hhtcore.recordings.epoched import WARNING
from hhtcore.storage import paths

_SHOWN = 3
"""How many failures, skipped jobs, warnings and notes are spelt out."""


def _rows(plan: Plan, table: str, *columns: str) -> list[dict[str, Any]]:
    from hhtcore.storage.parquet import open_table  # slow to import, and a failed run needs none

    with open_table(Path(plan.root, paths.table(table))) as file:
        return file.read(list(columns), use_threads=False).to_pylist()


def _commonest(heading: str, entries: Iterable[tuple[str, str]], table: str) -> Iterator[str]:
    """`entries` are pairs of a message and what it is about."""
    about: dict[str, dict[str, None]] = {}
    for message, subject in entries:
        about.setdefault(message, {})[subject] = None
    ranked = Counter({message: len(subjects) for message, subjects in about.items()})
    for message, _ in ranked.most_common(_SHOWN):
        yield f"{heading} ({listed(about[message], 2)}): {printable(message)}"
    if len(about) > _SHOWN:
        yield f"  ... and {len(about) - _SHOWN} more in {paths.table(table)}."


def _contents(plan: Plan) -> Iterator[str]:
    counts = "n_epochs", "n_rejected", "n_outside", "n_in_gaps", "n_gaps"
    used = _rows(
        plan, "recordings", "dataset", "subject", "recording", "simulated", "notes", *counts
    )
    skipped = _rows(plan, "skipped", "subject", "recording", "step", "cause")
    warned = _rows(plan, "warnings", "dataset", "recording", "message")
    n_epochs, n_rejected, n_outside, n_in_gaps, n_gaps = (
        sum(row[name] for row in used) for name in counts
    )
    n_simulated = sum(row["simulated"] for row in used)
    n_subjects = len({(row["dataset"], row["subject"]) for row in used})
    n_datasets = len(plan.study.datasets)

    extent = counted(len(used), "recording")
    if n_simulated:
        extent += " (simulated)" if n_simulated == len(used) else f" ({n_simulated} simulated)"
    extent += (
        f" in {n_datasets} datasets" if n_datasets > 1 else f" of {counted(n_subjects, 'subject')}"
    )
    yield f"Used {extent}, with {counted(n_epochs, 'epoch')}."
    gaps = f" and {n_in_gaps:,} at {counted(n_gaps, 'gap')}" if n_gaps else ""
    yield f"Rejected {counted(n_rejected, 'epoch')}, and left out {n_outside:,} past an end{gaps}."
    if not skipped and not warned:
        yield "Nothing was skipped, and no method gave a warning."
    causes = ((row["cause"], row["recording"] or row["subject"] or row["step"]) for row in skipped)
    yield from _commonest("Skipped", causes, "skipped")
    for row in warned:
        if row["recording"] is None:
            yield f"Warning ({row['dataset']}): {printable(row['message'])}"
    messages = ((row["message"], row["recording"]) for row in warned if row["recording"])
    yield from _commonest("Warning", messages, "warnings")
    for dataset in plan.study.datasets:
        yield from (f"Note ({dataset.name}): {printable(note)}" for note in dataset.listing.notes)
    notes = ((note, row["recording"]) for row in used for note in row["notes"].splitlines())
    yield from _commonest("Note", (n for n in notes if not n[0].startswith(WARNING)), "recordings")


def _success(plan: Plan, terminal: Terminal, folder: Path) -> Iterator[str]:
    if terminal.n_finished:
        yield f"Done in {duration(terminal.seconds)}."
    else:
        yield "Nothing to be done: all that was asked for is current."
    due = {job.rule for job in due_jobs(plan)}
    if not due & {"aggregate", "describe"}:
        yield from _contents(plan)
    report = plan.jobs["report"].output
    if "report" not in due:
        yield f"The report is {folder / report}"
        return
    if not due & {"aggregate", "aggregate_detection", "aggregate_comparisons", "describe"}:
        yield f"The tables are in {folder / plan.root / 'tables'}"
    state = "is out of date" if Path(report).exists() else "is not made yet"
    yield f"The report {state}: run again with no target."


def _cause(log: str) -> str | None:
    """The entry that a failed job's log ends with. A job that failed with its group has none."""
    text = Path(log).read_text(encoding="utf-8", errors="replace") if Path(log).is_file() else ""
    _, found, cause = f"\n{text}".rpartition(f"\n{ERROR}")
    return printable(ERROR + cause.strip()) if found else None


def _failure(terminal: Terminal, folder: Path) -> Iterator[str]:
    causes = {log: _cause(log) for logs in terminal.failures.values() for log in logs}
    known = {log: cause for log, cause in causes.items() if cause}
    if not known:
        yield from list(dict.fromkeys(terminal.errors))[:_SHOWN]
        unknown = (
            "A job ended without a message. A scheduler may have ended it for its memory or time."
        )
        known = dict.fromkeys(causes, unknown)
    if len(known) > _SHOWN:
        yield f"{len(known)} jobs failed. The first {_SHOWN}:"
    for log, cause in list(known.items())[:_SHOWN]:
        yield cause
        yield f"  Its log is {folder / log}"


def closing_lines(terminal: Terminal, folder: Path, has_succeeded: bool) -> list[str]:
    """`folder` is the run's working directory."""
    with contextlib.chdir(folder):
        if has_succeeded and terminal.plan:
            return list(_success(terminal.plan, terminal, folder))
        return list(_failure(terminal, folder))
