"""`hht run`: Snakemake, with the packaged workflow and its profiles."""

import contextlib
import io
import os
import re
import signal
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any, Self

from snakemake import cli as snakemake_cli
from snakemake.exceptions import format_exception_to_string
from snakemake_interface_common.exceptions import WorkflowError

from hhtcore.cli.summary import closing_lines
from hhtcore.cli.terminal import Terminal
from hhtcore.config.loading import DEFAULT_CONFIG, read_config
from hhtcore.config.readable_copies import readable_copy
from hhtcore.core.code import PACKAGE
from hhtcore.core.errors import InputError
from hhtcore.pipeline.rules import RULES
from hhtcore.pipeline.snakemake.lock_owners import forget_owners
from hhtcore.pipeline.workers.pool import POOL

_NAMES_CONFIG = ("--configfile", "--configfiles")
_DECIDES_CORES = ("--cores", "-c", "--jobs", "-j", "--profile", "--executor")
_FOLDER_OUTPUT = re.compile(r"results/[^/]+/(figures|cleaned(/[^/]+){3})(?=/)")
_ENDINGS: dict[int, str] = {signal.SIGINT: "Interrupted", signal.SIGTERM: "Stopped by SIGTERM"}


def workflow_folder() -> Path:
    """It lies inside an installed package, and beside the package in a checkout."""
    return next(p / "workflow" for p in (PACKAGE, PACKAGE.parent) if (p / "workflow").is_dir())


def _readable(config: str) -> str:
    """Snakemake opens a config before the workflow does, and fails on anything but UTF-8."""
    path = Path(config)
    read_config(path)
    if b"\0" not in path.read_bytes():
        return config
    return str(readable_copy(path))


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


class _Signals:
    """Ends the running jobs on Ctrl-C or SIGTERM. Snakemake would wait for them."""

    def __init__(self) -> None:
        self.received: list[int] = []
        self._previous = {number: signal.getsignal(number) for number in _ENDINGS}

    def _end(self, number: int, _: Any) -> None:
        self.received.append(number)
        POOL.interrupt()
        raise KeyboardInterrupt

    def listen(self) -> None:
        """Called again once Snakemake's scheduler has set a handler of its own."""
        for number, previous in self._previous.items():
            if previous is not signal.SIG_IGN:
                signal.signal(number, self._end)

    def __enter__(self) -> Self:
        self.listen()
        return self

    def __exit__(self, *_: object) -> None:
        for number, previous in self._previous.items():
            signal.signal(number, previous)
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
    signals = _Signals()
    terminal = Terminal(is_brief=not (is_verbose or is_dry), on_first_job=signals.listen)
    with signals, terminal, contextlib.suppress(KeyboardInterrupt):
        has_succeeded = snakemake_cli.args_to_api(arguments, parser)
    if signals.received:
        number = signals.received[0]
        print(f"{_ENDINGS[number]}. The same command goes on from here.", file=sys.stderr)
        return 128 + number
    if arguments.unlock and has_succeeded:
        with contextlib.chdir(folder):
            forget_owners()
    if has_succeeded and terminal.has_started and not is_dry:
        with contextlib.chdir(folder):
            undone = terminal.undone()
        if undone:
            print(undone, file=sys.stderr)
            return 1
    if terminal.has_started and not is_dry:
        for line in closing_lines(terminal, folder, has_succeeded):
            print(line, file=sys.stderr)
    return 0 if has_succeeded else 1
