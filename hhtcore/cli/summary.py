"""The lines that a run ends with."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from hhtcore.cli.terminal import Terminal
from hhtcore.core.messages import counted, duration, listed, printable
from hhtcore.detection.missing_recordings import missing_recording_warnings
from hhtcore.pipeline.plan import Plan
from hhtcore.pipeline.staleness.due_jobs import due_jobs
from hhtcore.pipeline.tasks.comparing import CompareSpectrum
from hhtcore.pipeline.workers.execution import failure_in_log
from hhtcore.recordings.losses import loss_sentence
from hhtcore.recordings.notes import without_warnings
from hhtcore.storage import paths

_MOST_SHOWN = 3
"""At most this many failures, skipped jobs, warnings and notes of each kind are printed."""
_MOST_NAMES = 6
_NO_MESSAGE = (
    "A job ended without a message. On a cluster, it may have passed its limit of memory or time."
)


def _rows(plan: Plan, table: str, *columns: str) -> list[dict[str, Any]]:
    from hhtcore.storage.parquet import open_table  # slow to import, and a failed run needs none

    with open_table(Path(plan.root, paths.table(table))) as file:
        return file.read(list(columns), use_threads=False).to_pylist()


def _answer_line(plan: Plan, title: str, table: str, column: str) -> Iterator[str]:
    """Name the contrasts or detectors that a table holds, if it holds any."""
    if names := dict.fromkeys(row[column] for row in _rows(plan, table, column)):
        yield printable(f"{title}: {listed(names, _MOST_NAMES)}. See {paths.table(table)}.")


def _uneven_loss_lines(plan: Plan) -> Iterator[str]:
    """Warn of each contrast that lost epochs unevenly, or lost whole recordings."""
    from hhtcore.storage.hdf5 import Skipped  # slow to import, and a failed run needs neither
    from hhtcore.storage.shard_files import read_shard

    for job in plan.jobs.values():
        if not (isinstance(job.task, CompareSpectrum) and Path(job.output).exists()):
            continue
        try:
            tables = read_shard(job.output, [CompareSpectrum.LOSSES])
        except Skipped:  # the table `skipped` lists it
            continue
        of_dataset = f" of {job.wildcards['dataset']}" if len(plan.study.datasets) > 1 else ""
        for row in tables[CompareSpectrum.LOSSES].to_pylist():
            yield printable(f"Warning ({row['contrast']}{of_dataset}): {row['message']}")


def _detection_warning_lines(plan: Plan) -> Iterator[str]:
    """Warn of classes that lost epochs unevenly, and of detectors that lack recordings."""
    detection = _rows(plan, "detection", "dataset", "detector", "variant", "missing_recordings")
    if not detection:
        return
    # These are slow to import, and only a study with detectors needs them.
    from hhtcore.report.spoken_names import detector_label
    from hhtcore.statistics.uneven_losses import class_loss_warnings
    from hhtcore.storage.parquet import read_frame

    all_losses = read_frame(Path(plan.root, paths.table("class_losses")))
    for dataset, losses in all_losses.groupby("dataset", sort=False):
        warnings = class_loss_warnings(losses, "the targets", "the non-targets")
        warnings += missing_recording_warnings(
            (detector_label(row["detector"], row["variant"]), row["missing_recordings"])
            for row in detection
            if row["dataset"] == dataset
        )
        for warning in warnings:
            yield printable(f"Warning (detectors of {dataset}): {warning}")


def _classification_lines(plan: Plan) -> Iterator[str]:
    """Give each problem's control, its verdict on the decompositions, and all its warnings."""
    datasets = [dataset for dataset in plan.study.datasets if dataset.settings.classify]
    if not datasets:
        return
    # These are slow to import, and only a study with `classify` needs them.
    from hhtcore.report.class_answers import TABLE_NAMES, problems_in
    from hhtcore.report.class_wording import brief_sentences
    from hhtcore.storage.parquet import read_frame

    yield from _answer_line(plan, "Classification", "classification", "problem")
    tables = [read_frame(Path(plan.root, paths.table(name))) for name in TABLE_NAMES]
    for dataset in datasets:
        of_dataset = f" of {dataset.name}" if len(plan.study.datasets) > 1 else ""
        rows = (table[table["dataset"] == dataset.name] for table in tables)
        for answer in problems_in(*rows, is_simulated=dataset.settings.source == "simulated"):
            name = f"{answer.name}{of_dataset}"
            for line in brief_sentences(answer):
                yield printable(f"  {name}: {line}")
            for note in answer.notes():
                yield printable(f"Warning ({name}): {note}")


def _commonest(heading: str, entries: Iterable[tuple[str, str]], table: str) -> Iterator[str]:
    """Yield the commonest messages. Each entry is a message and the name of what it is about."""
    names: dict[str, dict[str, None]] = {}
    for message, name in entries:
        names.setdefault(message, {})[name] = None
    ranked = sorted(names, key=lambda message: -len(names[message]))
    for message in ranked[:_MOST_SHOWN]:
        yield f"{heading} ({listed(names[message], 2)}): {printable(message)}"
    if len(ranked) > _MOST_SHOWN:
        yield f"  ... and {len(ranked) - _MOST_SHOWN} more in {paths.table(table)}."


def _usage_lines(plan: Plan) -> Iterator[str]:
    """Say how many recordings and epochs were used, and how many epochs were not."""
    counts = "n_epochs", "n_gaps"
    recordings = _rows(plan, "recordings", "dataset", "subject", "simulated", *counts)
    total = {name: sum(row[name] for row in recordings) for name in (*counts, "simulated")}

    used = counted(len(recordings), "recording")
    if 0 < total["simulated"] < len(recordings):
        used += f" ({total['simulated']:,} simulated)"
    elif total["simulated"]:
        used += " (simulated)"
    if len(plan.study.datasets) > 1:
        used += f" in {len(plan.study.datasets)} datasets"
    else:
        used += f" of {counted(len({row['subject'] for row in recordings}), 'subject')}"
    yield f"Used {used}, with {counted(total['n_epochs'], 'epoch')}."

    drops = _rows(plan, "drop_log", "dataset", "recording", "onset", "event", "reason")
    lost_epochs = {tuple(row.values()): row["reason"] for row in drops}  # one row for each channel
    sentences = [loss_sentence(Counter(lost_epochs.values()), total["n_epochs"])]
    if lost_epochs:
        sentences.append(f"See {paths.table('drop_log')}.")
    if total["n_gaps"]:
        sentences.append(f"Found {counted(total['n_gaps'], 'gap')} in the recordings.")
    yield " ".join(sentences)


def _problem_lines(plan: Plan) -> Iterator[str]:
    """Say what was skipped and what was warned of."""
    skipped = _rows(plan, "skipped", "subject", "recording", "step", "cause")
    warned = _rows(plan, "warnings", "dataset", "recording", "message")
    if not skipped and not warned:
        yield "Nothing was skipped, and no method gave a warning."
    causes = ((row["cause"], row["recording"] or row["subject"] or row["step"]) for row in skipped)
    yield from _commonest("Skipped", causes, "skipped")
    for row in warned:
        if row["recording"] is None:
            yield f"Warning ({row['dataset']}): {printable(row['message'])}"
    messages = ((row["message"], row["recording"]) for row in warned if row["recording"])
    yield from _commonest("Warning", messages, "warnings")


def _note_lines(plan: Plan) -> Iterator[str]:
    for dataset in plan.study.datasets:
        for note in dataset.listing.notes:
            yield f"Note ({dataset.name}): {printable(note)}"
    warnings = {row["message"] for row in _rows(plan, "warnings", "message")}
    notes = [
        (note, row["recording"])
        for row in _rows(plan, "recordings", "recording", "notes")
        for note in without_warnings(row["notes"].splitlines(), warnings)
    ]
    yield from _commonest("Note", notes, "recordings")


def _success_lines(plan: Plan, terminal: Terminal, folder: Path) -> Iterator[str]:
    if terminal.n_finished:
        yield f"Done in {duration(terminal.seconds)}."
    else:
        yield "Nothing to be done: the results that you asked for are up to date."
    due_rules = {job.rule for job in due_jobs(plan)}
    if "aggregate_comparisons" not in due_rules:
        yield from _answer_line(plan, "Contrasts", "contrasts", "contrast")
        yield from _uneven_loss_lines(plan)
        yield from _classification_lines(plan)
    if "aggregate_detection" not in due_rules:
        yield from _answer_line(plan, "Detectors", "detection", "detector")
        yield from _detection_warning_lines(plan)
    if due_rules.isdisjoint({"aggregate", "describe"}):
        yield from _usage_lines(plan)
        yield from _problem_lines(plan)
        yield from _note_lines(plan)

    report = plan.jobs["report"].output
    if "report" not in due_rules:
        yield f"The report is {folder / report}"
        return
    table_rules = {"aggregate", "aggregate_detection", "aggregate_comparisons", "describe"}
    if due_rules.isdisjoint(table_rules):
        yield f"The tables are in {folder / plan.root / 'tables'}"
    state = "is out of date" if Path(report).exists() else "is not made yet"
    yield f"The report {state}. To make it, use `hht run` with no target."


def _failure_lines(terminal: Terminal, folder: Path) -> Iterator[str]:
    logs = [log for job_logs in terminal.failed_logs.values() for log in job_logs]
    causes = {}
    for log in logs:
        if cause := failure_in_log(log):
            causes[log] = printable(cause)
    if not causes:
        yield from list(dict.fromkeys(terminal.errors))[:_MOST_SHOWN]
        causes = dict.fromkeys(logs, _NO_MESSAGE)
    if len(causes) > _MOST_SHOWN:
        yield f"{len(causes):,} jobs failed. These are the first {_MOST_SHOWN}:"
    for log, cause in list(causes.items())[:_MOST_SHOWN]:
        yield cause
        yield f"  Its log is {folder / log}"


def closing_lines(terminal: Terminal, folder: Path, has_succeeded: bool) -> list[str]:
    """Return what to print at the end of a run. `folder` is the run's working directory."""
    with contextlib.chdir(folder):
        if has_succeeded and terminal.forced_jobs:
            return list(_success_lines(terminal.forced_jobs.plan, terminal, folder))
        return list(_failure_lines(terminal, folder))
