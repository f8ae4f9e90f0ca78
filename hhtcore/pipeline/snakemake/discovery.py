"""Finding the config that a Snakemake command means."""

import inspect
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote_from_bytes, unquote_to_bytes

from hhtcore.config.loading import DEFAULT_CONFIG
from hhtcore.config.readable_copies import original_of
from hhtcore.config.study import Study, load_study

_START_FOLDER = "HHT_START_FOLDER"


def _start_folder(workflow: Any) -> Path:
    """Where the user started Snakemake, before `--directory` changed folder."""
    if not workflow.is_main_process and _START_FOLDER in os.environ:
        return Path(os.fsdecode(unquote_to_bytes(os.environ[_START_FOLDER])))
    folder = Path(workflow.workdir_init)
    # Only the object that is reading the Snakefile remembers it, and the workflow has no link back.
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        handler = getattr(frame.f_locals.get("self"), "_workdir_handler", None)
        folder = getattr(handler, "olddir", None) or folder
    # Jobs on a cluster get it through a shell, so it is quoted down to harmless characters.
    os.environ[_START_FOLDER] = quote_from_bytes(os.fsencode(folder))
    workflow.register_envvars(_START_FOLDER)
    return folder


def find_study(workflow: Any, config: dict[str, Any], project: Path) -> Study:
    """`config` is the Snakefile's, and `project` the folder that holds `workflow/`."""
    files = [original_of(Path(file)) for file in workflow.overwrite_configfiles]
    changes = workflow.config_settings.config or {}
    start = _start_folder(workflow)
    is_module = not workflow.modifier.is_main_snakefile()
    is_from_parent = is_module or not (files or "datasets" in changes)
    if "datasets" in config and is_from_parent:
        return load_study([], config, *(file.absolute().parent for file in files), start)
    if not files:
        found = (folder / DEFAULT_CONFIG for folder in (Path(), start, project))
        files = [next(filter(Path.exists, found), DEFAULT_CONFIG)]
    return load_study(files, changes, start)
