"""Finding the results folder that `hht export` or `hht verify` is to read."""

import unicodedata
from pathlib import Path

from hhtcore.config.loading import assignments, default_config_for, read_config
from hhtcore.config.model import Config
from hhtcore.core.errors import InputError
from hhtcore.core.messages import listed
from hhtcore.storage.reading import table_files


def _named_folder(path: Path, changes: list[str], directory: Path) -> Path:
    """Return a config's results folder. Only `study` is read, so no recording need be at hand."""
    content = assignments(changes)
    if "study" not in content:
        content = read_config(path)
    name = str(content.get("study", Config.model_fields["study"].default))
    return directory / "results" / unicodedata.normalize("NFC", name)


def _advice(folders: list[Path], directory: Path) -> str:
    if not folders:
        return (
            f"No study has tables under {directory / 'results'}. Make them with `hht run`, or name "
            "a study's folder with --results."
        )
    return f"Choose a folder with --results. These have tables: {listed(map(str, folders))}."


def find_results(
    results: Path | None, configfile: Path | None, changes: list[str], directory: Path
) -> Path:
    """Return the folder of `--results`, or else of the config, or else of the only study."""
    finished = [path for path in sorted((directory / "results").glob("*")) if table_files(path)]
    if results:
        if configfile or changes:
            raise InputError("give either --results, or --configfile and --config, not both.")
        for folder in directory / results, results:
            if table_files(folder):
                return folder
        cause = "holds no tables" if results.exists() else "does not exist"
        raise InputError(f"--results: {results} {cause}. {_advice(finished, directory)}")

    path = configfile or default_config_for(directory)
    is_named = bool(configfile or changes)
    if is_named or path.exists():
        folder = _named_folder(path, changes, directory)
        if table_files(folder):
            return folder
        if is_named:
            raise InputError(f"{folder} holds no tables. {_advice(finished, directory)}")
    if not finished:
        raise InputError(f"there are no results yet. {_advice(finished, directory)}")
    if len(finished) > 1:
        raise InputError(f"it is not clear which study you mean. {_advice(finished, directory)}")
    return finished[0]
