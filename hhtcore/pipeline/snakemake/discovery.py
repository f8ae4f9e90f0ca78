"""Finding the config that a Snakemake command means."""

import inspect
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote_from_bytes, unquote_to_bytes

from hhtcore.config.loading import DEFAULT_CONFIG
from hhtcore.config.readable_copies import original_of
from hhtcore.config.study import Study, load_study
from hhtcore.pipeline.snakemake.workflow_settings import is_module

_START_FOLDER = "HHT_START_FOLDER"


def _start_folder(workflow: Any) -> Path:
    """Return the folder in which the user started Snakemake, before `--directory` left it."""
    if not workflow.is_main_process and _START_FOLDER in os.environ:
        return Path(os.fsdecode(unquote_to_bytes(os.environ[_START_FOLDER])))
    folder = Path(workflow.workdir_init)
    # Only the object that is reading the Snakefile remembers that folder. The workflow has no link
    # to that object, so it is looked for among the callers.
    frame = inspect.currentframe()
    while frame is not None:
        handler = getattr(frame.f_locals.get("self"), "_workdir_handler", None)
        folder = getattr(handler, "olddir", None) or folder
        frame = frame.f_back
    # Jobs on a cluster get the folder through a shell, so special characters are escaped.
    os.environ[_START_FOLDER] = quote_from_bytes(os.fsencode(folder))
    workflow.register_envvars(_START_FOLDER)
    return folder


def find_study(workflow: Any, config: dict[str, Any], project: Path) -> Study:
    """Load the study that a parent workflow passes in, or else that of the config files.

    `config` is the Snakefile's variable, and `project` is the folder that holds `workflow/`.
    """
    files = [original_of(Path(file)) for file in workflow.overwrite_configfiles]
    changes = workflow.config_settings.config or {}
    start = _start_folder(workflow)
    is_on_command_line = bool(files) or "datasets" in changes
    is_from_parent = is_module(workflow) or not is_on_command_line
    if "datasets" in config and is_from_parent:
        return load_study([], config, *(file.absolute().parent for file in files), start)
    if not files:
        candidates = (folder / DEFAULT_CONFIG for folder in (Path(), start, project))
        files = [next((path for path in candidates if path.exists()), DEFAULT_CONFIG)]
    return load_study(files, changes, start)
