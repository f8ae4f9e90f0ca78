"""The command line's arguments. Each command's module is imported only when it runs."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.loading import load_object
from hhtcore.version import __version__

_CONFIG_HELP = "the config (default: config/config.yaml)"
_DIRECTORY_HELP = "the folder that holds results/, as for `hht run`"
_CLOSED_PIPE_STATUS = 141
"""What a shell reports after SIGPIPE. On Windows, `signal` lacks that name."""


def _add_run_arguments(run: argparse.ArgumentParser) -> None:
    """Declare the commonest options for --help. Snakemake is what parses them."""
    run.usage = "hht run [TARGET ...] [options]"
    run.epilog = "Any other option is passed to Snakemake: see `snakemake --help`."
    add = run.add_argument
    add(
        "target",
        nargs="*",
        metavar="TARGET",
        help="what to make: fetch (only the downloads), tables, a rule or a file (default: all)",
    )
    add("--configfile", metavar="FILE", help=_CONFIG_HELP)
    add("--config", metavar="KEY=VALUE", help="change keys of the config; put it after TARGET")
    add("-c", "--cores", metavar="N", help="the number of CPU cores to use (default: all)")
    add("--profile", metavar="NAME", help="where to run: workstation, slurm, cluster or a folder")
    add("-d", "--directory", metavar="DIR", help="keep the results and downloads in this folder")
    add("-n", "--dry-run", action="store_true", help="only list the jobs that would run")
    add("-k", "--keep-going", action="store_true", help="if a job fails, go on with the other jobs")
    add("-F", "--forceall", action="store_true", help="run every job again")
    add("--verbose", action="store_true", help="show Snakemake's own output")


def _add_check_arguments(check: argparse.ArgumentParser) -> None:
    add = check.add_argument
    add("file", nargs="?", type=Path, metavar="FILE", help=_CONFIG_HELP)
    add("--configfile", type=Path, metavar="FILE", help="another way to give FILE")
    add("--config", nargs="+", default=[], metavar="KEY=VALUE", help="change keys of the config")
    add("-d", "--directory", type=Path, default=Path(), metavar="DIR", help=_DIRECTORY_HELP)
    add(
        "--refresh",
        dest="command",  # cli/refresh.py then runs the check
        action="store_const",
        const="refresh",
        default="check",
        help="fetch the lists of files of OpenNeuro and PhysioNet datasets again",
    )


def _add_study_arguments(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group(
        "choosing the study",
        "By default, the study of config/config.yaml is used. If that study has no tables, the "
        "only study under results/ is used.",
    ).add_argument
    add("--configfile", type=Path, metavar="FILE", help="the study's config")
    add(
        "--config",
        nargs="+",
        default=[],
        metavar="KEY=VALUE",
        help="the changes that you gave to `hht run`, such as study=pilot",
    )
    add("-d", "--directory", type=Path, default=Path(), metavar="DIR", help=_DIRECTORY_HELP)
    add("--results", type=Path, metavar="DIR", help="the study's folder, such as results/my-study")


def _add_export_arguments(export: argparse.ArgumentParser) -> None:
    add = export.add_argument
    add(
        "table",
        metavar="TABLE",
        help="the table to write, such as contrasts, subject_means, bands or features",
    )
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE.csv",
        help="the file to write; an existing file is replaced",
    )
    add(
        "--wide",
        action="store_true",
        help="write one row for each subject or epoch, and one column for each measure",
    )
    add(
        "--decimal-comma",
        action="store_true",
        help="write 0,5 in place of 0.5, and separate the cells with semicolons",
    )
    for key in "dataset", "variant":
        add(
            f"--{key}",
            nargs="+",
            action="extend",
            metavar="NAME",
            help=f"write only these {key}s (default: all)",
        )
    add(
        "--slots",
        type=int,
        metavar="N",
        help="for features: the number of IMFs to describe in each signal (default: 8)",
    )
    add(
        "--estimator",
        metavar="NAME",
        help="for features: the frequency estimator (default: the first in the config)",
    )
    _add_study_arguments(export)


def _add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for text, .mat, .npy and XDF files").add_argument
    add("--sfreq", type=float, metavar="HZ", help="the sampling rate of a file of plain numbers")
    add("--variable", metavar="NAME", help="the array with the samples, in a .mat file")
    add("--channels-in", choices=["columns", "rows"], help="where a table has its channels")
    add("--channel-names", nargs="+", metavar="NAME", help="for a table without a header")
    add("--xdf-stream", metavar="NAME", help="the stream to read from an XDF file")


def _add_decompose_arguments(decompose: argparse.ArgumentParser) -> None:
    add = decompose.add_argument
    add("file", type=Path, metavar="FILE", help="a recording, in any EEG format that MNE reads")
    add("-m", "--method", default="emd", help="such as emd, memd or mp (default: emd)")
    add(
        "--set",
        dest="options",
        nargs="+",
        action="extend",
        default=[],
        metavar="OPTION=VALUE",
        help="options of the method, such as stop=cauchy",
    )
    add("--channels", nargs="+", metavar="NAME", help="the channels to use (default: all EEG)")
    add("--highpass", type=float, metavar="HZ", help="filter out the frequencies below this one")
    add("--lowpass", type=float, metavar="HZ", help="filter out the frequencies above this one")
    add("--notch", type=float, metavar="HZ", help="filter out line noise at this frequency")
    add("--resample", type=float, metavar="HZ", help="change the sampling rate to this one")
    add("--unit", help="V, mV, uV or nV, if the file's unit is missing or wrong")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="FILE.h5",
        help="the file to write (default: <file>_<variant>.h5 in the current folder)",
    )
    add("--force", action="store_true", help="replace the output file if it exists")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hht",
        description="Decompose EEG studies with EMD, multivariate EMD and Matching Pursuit.",
        epilog="To begin, use init, then check, then run. `hht COMMAND --help` lists the options.",
    )
    parser.add_argument("--version", action="version", version=f"hhtcore {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    init = command("init", "Write an example config to config/config.yaml.")
    init.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="FOLDER",
        help="the folder for the new study (default: the current folder)",
    )
    check = command("check", "Check a config, estimate its cost, and say which jobs will run.")
    _add_check_arguments(check)
    run = command("run", "Run the study. Results that are up to date are not computed again.")
    _add_run_arguments(run)
    export = command("export", "Write a table of a study as CSV, for R, SPSS or Excel.")
    _add_export_arguments(export)
    verify = command("verify", "Check that no file of a study is damaged or missing.")
    _add_study_arguments(verify)
    inspect = command("inspect", "List a recording's channels and events, or a result's contents.")
    inspect.add_argument(
        "file", type=Path, metavar="FILE", help="a recording, or a result (.h5 or .parquet)"
    )
    decompose = command("decompose", "Decompose one recording into an HDF5 file, with no config.")
    _add_decompose_arguments(decompose)
    _add_reading_arguments(inspect)
    _add_reading_arguments(decompose)
    command("compile", "Compile all methods now, as when you build a container image.")
    return parser


def _discard_further_output() -> None:
    """Without this, Python would report the closed pipe when it flushes the output at exit."""
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def _escape_what_cannot_be_printed() -> None:
    """Output to a file may use a code page, as on Windows, that lacks the letters of a name."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    asks_for_help = "-h" in words or "--help" in words
    if words[:1] == ["run"] and not asks_for_help:
        arguments = {"command": "run", "options": words[1:]}
    else:
        arguments = vars(_parser().parse_args(words))
    _escape_what_cannot_be_printed()
    try:
        command = load_object(f"hhtcore.cli.{arguments.pop('command')}:main")
        status = command(**arguments) or 0
        print(end="", flush=True)  # so that a closed pipe is noticed here
    except BrokenPipeError:  # the reader has all that it wants, as in `hht inspect FILE | head`
        _discard_further_output()
        return _CLOSED_PIPE_STATUS
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    return status
