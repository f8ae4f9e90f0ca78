"""The command line's arguments. Each command's module is imported only when it runs."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from hhtcore.core.errors import InputError
from hhtcore.core.loading import load_object
from hhtcore.version import __version__


def _describe_run(run: argparse.ArgumentParser) -> None:
    """Only for --help: Snakemake reads the arguments."""
    run.usage = "hht run [TARGET ...] [options]"
    run.epilog = "Any other option goes to Snakemake: see `snakemake --help`."
    add = run.add_argument
    add("target", nargs="*", metavar="TARGET", help="fetch, tables, a rule or a file; default: all")
    add("--configfile", metavar="FILE", help="default: config/config.yaml")
    add("--config", metavar="KEY=VALUE", help="override keys; put it after any target")
    add("-c", "--cores", metavar="N", help="default: all")
    add("--profile", metavar="NAME", help="workstation, slurm, cluster, or your own")
    add("-d", "--directory", metavar="DIR", help="keep results and downloads there")
    add("-n", "--dry-run", action="store_true", help="list the jobs; `hht check` says why")
    add("-k", "--keep-going", action="store_true", help="finish what a failure leaves possible")
    add("-F", "--forceall", action="store_true", help="run every job again")
    add("--verbose", action="store_true", help="show Snakemake's own output")


def _describe_export(export: argparse.ArgumentParser) -> None:
    add = export.add_argument
    add("table", metavar="TABLE", help="such as contrasts, subject_means, bands, or features")
    add("-o", "--output", type=Path, required=True, metavar="FILE.csv", help="replaced if there")
    add("--wide", action="store_true", help="a row for each subject, or for each epoch")
    add("--decimal-comma", action="store_true", help="write 0,5 and separate cells by ;")
    for key in "dataset", "variant":
        add(f"--{key}", nargs="+", action="extend", metavar="NAME", help="default: all")
    add("--slots", type=int, metavar="N", help="features: IMFs per signal; default: 8")
    add("--estimator", metavar="NAME", help="features: default: the study's first")
    _describe_study(export)


def _describe_study(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group(
        "the study", "Default: that of config/config.yaml, or else the only one under results/."
    ).add_argument
    add("--configfile", type=Path, metavar="FILE", help="the study's config")
    add("--config", nargs="+", default=[], metavar="KEY=VALUE", help="as given to `hht run`")
    add("-d", "--directory", type=Path, default=Path(), metavar="DIR", help="as for `hht run`")
    add("--results", type=Path, metavar="DIR", help="the study's folder, such as results/my-study")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="hht", description="Decompose EEG studies.")
    parser.add_argument("--version", action="version", version=f"hhtcore {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary)

    init = command("init", "Write a commented study to config/config.yaml.")
    init.add_argument("folder", nargs="?", type=Path, default=Path(), help="default: here")

    _describe_run(command("run", "Run the study, or whatever of it is not current."))

    check = command("check", "Validate a config, estimate its cost, and say what will rerun.")
    check.add_argument("file", nargs="?", type=Path, help="default: config/config.yaml")
    check.add_argument("--configfile", type=Path, help="the same as FILE")
    check.add_argument("--config", nargs="+", default=[], metavar="KEY=VALUE", help="overrides")
    check.add_argument(
        "-d", "--directory", type=Path, default=Path(), metavar="DIR", help="as for `hht run`"
    )

    _describe_export(command("export", "Write a study's table as CSV for R, SPSS or Excel."))

    _describe_study(command("verify", "Check every file of a study against its checksums."))

    inspect = command("inspect", "List a recording's channels and events, or a result's contents.")
    inspect.add_argument("file", type=Path)

    decompose = command("decompose", "Decompose one recording into an HDF5 file, with no config.")
    decompose.add_argument("file", type=Path, help="in any EEG format that MNE reads")
    decompose.add_argument("-m", "--method", default="emd", help="default: emd")
    decompose.add_argument(
        "--set",
        dest="options",
        nargs="+",
        action="extend",
        default=[],
        metavar="OPTION=VALUE",
        help="options of the method, such as stop=cauchy",
    )
    decompose.add_argument("--channels", nargs="+", help="default: all EEG channels")
    for edge in ("highpass", "lowpass", "notch"):
        decompose.add_argument(f"--{edge}", type=float, metavar="HZ")
    decompose.add_argument("--resample", type=float, metavar="HZ")
    decompose.add_argument("--unit", help="V, mV, uV or nV, if the file's unit is missing or wrong")
    decompose.add_argument("-o", "--output", type=Path, help="default: <file>_<variant>.h5, here")
    decompose.add_argument("--force", action="store_true", help="replace an earlier result")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["run"] and not {"-h", "--help"} & set(words):
        arguments = {"command": "run", "options": words[1:]}
    else:
        arguments = vars(_parser().parse_args(words))
    try:
        return load_object(f"hhtcore.cli.{arguments.pop('command')}:main")(**arguments) or 0
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
