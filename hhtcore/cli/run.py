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
from hhtcore.core.machine import (
    allow_unknown_user,
    do_without_home,
    refuse_windows,
    require_writable,
)
from hhtcore.pipeline.rules import RULES
from hhtcore.pipeline.snakemake.lock_owners import forget_owners
from hhtcore.pipeline.workers.pool import POOL

_CONFIG_FLAGS = ("--configfile", "--configfiles")
_FLAGS_THAT_SET_CORES = ("--cores", "-c", "--jobs", "-j", "--profile", "--executor")
_FOLDER_OUTPUT = re.compile(r"results/[^/]+/(figures|cleaned(/[^/]+){3})(?=/)")
"""The start of a path inside a folder that is one output of a job."""
_ENDINGS: dict[int, str] = {signal.SIGINT: "Interrupted", signal.SIGTERM: "Stopped by SIGTERM"}


def workflow_folder() -> Path:
    """Find the workflow: inside an installed package, or beside the package in a checkout."""
    installed = PACKAGE / "workflow"
    return installed if installed.is_dir() else PACKAGE.parent / "workflow"


def _readable(config: str) -> str:
    """Return a path under which Snakemake can read a config. It reads only UTF-8."""
    path = Path(config)
    read_config(path)  # so that an invalid file gets our message, and not Snakemake's
    is_utf16 = b"\0" in path.read_bytes()
    return str(readable_copy(path)) if is_utf16 else config


def _split_at_equals(options: list[str]) -> list[str]:
    """Turn each ``--flag=value`` into two words."""
    words = []
    for option in options:
        words += option.split("=", 1) if option.startswith("--") else [option]
    return words


def snakemake_arguments(options: list[str]) -> list[str]:
    """Turn the options of `hht run` into Snakemake's command line."""
    workflow = workflow_folder()
    words: list[str] = []
    flag = ""
    for word in _split_at_equals(options):
        shipped_profile = workflow / "profiles" / word
        if word.startswith("-"):
            flag = word
        elif flag in _CONFIG_FLAGS:
            word = _readable(word)
        elif flag == "--profile" and shipped_profile.is_dir() and not os.path.exists(word):
            word = str(shipped_profile)
        words.append(word)
    cores = (
        [] if any(word.startswith(_FLAGS_THAT_SET_CORES) for word in words) else ["--cores", "all"]
    )
    return [*cores, "--snakefile", str(workflow / "Snakefile"), *words]


def _parse(words: list[str]) -> tuple[ArgumentParser, Namespace]:
    """Let Snakemake parse its command line, without printing which profile it uses."""
    remarks = io.StringIO()
    try:
        with contextlib.redirect_stderr(remarks):
            return snakemake_cli.parse_args(words)
    except SystemExit as error:
        if error.code:  # argparse gives its message only as text, after 100 lines of usage
            raise InputError(remarks.getvalue().rpartition("error: ")[2].strip()) from error
        raise
    except (WorkflowError, snakemake_cli.CliException) as error:
        raise InputError(format_exception_to_string(error)) from error


def _output_named(target: str, folder: Path) -> str:
    """Return Snakemake's name for a target: a relative path, or the folder that holds a figure."""
    if os.path.isabs(target):
        target = os.path.relpath(os.path.realpath(target), os.path.realpath(folder))
    target = os.path.normpath(target)
    inside = _FOLDER_OUTPUT.match(target)
    return inside[0] if inside else target


def _settle_targets(arguments: Namespace) -> None:
    """Rewrite the targets in `arguments` into forms that Snakemake accepts."""
    targets = [_output_named(target, arguments.directory or Path()) for target in arguments.targets]
    arguments.targets = targets
    if any(target in RULES and RULES[target].wildcards for target in targets):
        # Snakemake refuses a rule with wildcards as a target, but accepts it after --until.
        arguments.until = [*(arguments.until or ()), *targets]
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
        """Set our handlers. This must be repeated once Snakemake's scheduler has set its own."""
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


def _finish(terminal: Terminal, folder: Path, has_succeeded: bool) -> int:
    """Print the closing lines of a run that was to run jobs, and return the exit status."""
    if has_succeeded and terminal.forced_jobs:
        with contextlib.chdir(folder):
            message = terminal.forced_jobs.left_out_message()
        if message:
            print(message, file=sys.stderr)
            return 1
    for line in closing_lines(terminal, folder, has_succeeded):
        print(line, file=sys.stderr)
    return 0 if has_succeeded else 1


def main(options: list[str]) -> int:
    refuse_windows()
    allow_unknown_user()
    is_verbose = "--verbose" in options
    if is_verbose:  # a second one goes on to Snakemake, and asks for its debugging output
        options = options.copy()
        options.remove("--verbose")
    parser, arguments = _parse(snakemake_arguments(options))
    folder = Path(arguments.directory or "")
    if not arguments.configfile and not (folder / DEFAULT_CONFIG).exists():
        read_config(DEFAULT_CONFIG)  # so that a missing or invalid file gets our message
    _settle_targets(arguments)

    is_dry = arguments.dryrun or arguments.executor == "dryrun"
    require_writable(folder / ".snakemake")  # Snakemake writes there even in a dry run
    do_without_home(folder)
    signals = _Signals()
    terminal = Terminal(is_brief=not (is_verbose or is_dry), on_first_job=signals.listen)
    with signals, terminal, contextlib.suppress(KeyboardInterrupt):
        has_succeeded = snakemake_cli.args_to_api(arguments, parser)
    if signals.received:
        number = signals.received[0]
        print(f"{_ENDINGS[number]}. To continue, run the same command again.", file=sys.stderr)
        return 128 + number
    if arguments.unlock and has_succeeded:
        with contextlib.chdir(folder):
            forget_owners()
    if terminal.has_started and not is_dry:
        return _finish(terminal, folder, has_succeeded)
    return 0 if has_succeeded else 1
