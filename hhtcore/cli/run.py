"""`hht run`: Snakemake, with the packaged workflow and its profiles."""

import contextlib
import io
import os
import re
import signal
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from snakemake import cli as snakemake_cli
from snakemake.exceptions import format_exception_to_string
from snakemake_interface_common.exceptions import WorkflowError

from hhtcore.cli.summary import closing_lines
from hhtcore.cli.terminal import Terminal
from hhtcore.config.loading import DEFAULT_CONFIG, read_config
from hhtcore.core.code import PACKAGE
from hhtcore.core.errors import InputError
from hhtcore.core.files import read_text, write_text
from hhtcore.pipeline.pool import POOL
from hhtcore.pipeline.rules import RULES

_NAMES_CONFIG = ("--configfile", "--configfiles")
_DECIDES_CORES = ("--cores", "-c", "--jobs", "-j", "--profile", "--executor")
_FOLDER_OUTPUT = re.compile(r"results/[^/]+/(figures|cleaned(/[^/]+){3})(?=/)")
_INTERRUPTED = 130


def workflow_folder() -> Path:
    """It lies inside an installed package, and beside the package in a checkout."""
    return next(p / "workflow" for p in (PACKAGE, PACKAGE.parent) if (p / "workflow").is_dir())


def _readable(config: str) -> str:
    """Snakemake opens a config before the workflow does, and fails on anything but UTF-8."""
    path = Path(config)
    read_config(path)
    if b"\0" not in path.read_bytes():
        return config
    copy = Path(".snakemake/hhtcore", path.name)
    write_text(copy, read_text(path))
    return str(copy)


def snakemake_arguments(options: list[str]) -> list[str]:
    workflow = workflow_folder()
    words: list[str] = []
    flag = ""
    for word in (w for o in options for w in (o.split("=", 1) if o.startswith("--") else [o])):
        shipped = workflow / "profiles" / word
        if word.startswith("-"):
            flag = word
        elif flag in _NAMES_CONFIG:
            word = _readable(word)
        elif flag == "--profile" and shipped.is_dir() and not os.path.exists(word):
            word = str(shipped)
        words.append(word)
    cores = [] if any(word.startswith(_DECIDES_CORES) for word in words) else ["--cores", "all"]
    return [*cores, "--snakefile", str(workflow / "Snakefile"), *words]


def _parse(words: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Parse without the line that announces the workflow's own profile."""
    remarks = io.StringIO()
    try:
        with contextlib.redirect_stderr(remarks):
            return snakemake_cli.parse_args(words)
    except SystemExit as error:
        if error.code:  # argparse puts its complaint after a usage of a hundred lines
            raise InputError(remarks.getvalue().rpartition("error: ")[2].strip()) from error
        raise
    except (WorkflowError, snakemake_cli.CliException) as error:
        raise InputError(format_exception_to_string(error)) from error


def _output_named(target: str, folder: Path) -> str:
    """Snakemake knows a result only by its relative path, and a figure only by its folder."""
    if os.path.isabs(target):
        target = os.path.relpath(os.path.realpath(target), os.path.realpath(folder))
    target = os.path.normpath(target)
    inside = _FOLDER_OUTPUT.match(target)
    return inside[0] if inside else target


def _settle_targets(arguments: Namespace) -> None:
    targets = [_output_named(target, arguments.directory or Path()) for target in arguments.targets]
    arguments.targets = targets
    if any(target in RULES and RULES[target].wildcards for target in targets):
        arguments.until = [*(arguments.until or ()), *targets]  # Snakemake takes no other way
        arguments.targets = []


@contextlib.contextmanager
def _ending_jobs_on_interrupt() -> Iterator[list[int]]:
    """Snakemake waits for its running jobs, which the signal may not have reached."""
    received: list[int] = []

    def interrupt(number: int, _: Any) -> None:
        received.append(number)
        POOL.interrupt()
        raise KeyboardInterrupt

    previous = signal.getsignal(signal.SIGINT)
    if previous is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield received
    finally:
        signal.signal(signal.SIGINT, previous)
        POOL.close()


def main(options: list[str]) -> int:
    is_verbose = "--verbose" in options
    if is_verbose:  # a second one goes on to Snakemake, and asks for its debugging output
        options = options.copy()
        options.remove("--verbose")
    parser, arguments = _parse(snakemake_arguments(options))
    folder = Path(arguments.directory or "")
    if not arguments.configfile and not (folder / DEFAULT_CONFIG).exists():
        read_config(DEFAULT_CONFIG)
    _settle_targets(arguments)

    is_dry = arguments.dryrun or arguments.executor == "dryrun"
    terminal = Terminal(is_brief=not (is_verbose or is_dry))
    with (
        _ending_jobs_on_interrupt() as interrupts,
        terminal,
        contextlib.suppress(KeyboardInterrupt),
    ):
        has_succeeded = snakemake_cli.args_to_api(arguments, parser)
    if interrupts:
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        return _INTERRUPTED
    if terminal.has_started and not is_dry:
        for line in closing_lines(terminal, folder, has_succeeded):
            print(line, file=sys.stderr)
    return 0 if has_succeeded else 1
