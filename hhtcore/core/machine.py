"""What a run needs of its machine, and what it does without a home folder to write to."""

import getpass
import os
import sys
from pathlib import Path

from hhtcore.core.errors import InputError

_SPARE_CACHE = Path(".snakemake/hhtcore/cache")
"""It lies in the project, which lasts from run to run and which a cluster's nodes share."""


def refuse_windows() -> None:
    if sys.platform == "win32":
        raise InputError(
            "running a study has not been tried on Windows, so hhtcore does not start one there. "
            "Use Linux in WSL: run `wsl --install` in PowerShell, open the Linux terminal, and "
            "install hhtcore in it."
        )


def is_writable(folder: Path) -> bool:
    """Whether files can be made in a folder. The folder itself may still have to be made."""
    folder = folder.absolute()
    nearest = next((path for path in (folder, *folder.parents) if os.path.exists(path)), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


def require_writable(*folders: Path) -> None:
    """Refuse a run that cannot write to one of these folders of its project."""
    for folder in folders:
        if not is_writable(folder):
            raise InputError(
                f"cannot write to {folder.absolute()}, which a run needs. Get permission to write "
                "there, or keep the results in another folder with --directory FOLDER."
            )


def _base_folder(variable: str, default: str) -> Path | None:
    """Return the user's folder for caches or for settings, or None if the user has no home."""
    folder = Path(os.environ.get(variable) or os.path.expanduser(default))
    return folder if folder.is_absolute() else None


def _can_use(base: Path | None, *programs: str) -> bool:
    return base is not None and all(is_writable(base / name) for name in programs)


def allow_unknown_user() -> None:
    """Let Snakemake run for a user without a name or a home folder, as in many containers."""
    if _base_folder("XDG_CONFIG_HOME", "~/.config") is None:
        os.environ["XDG_CONFIG_HOME"] = os.devnull  # Snakemake looks for profiles there
    try:
        getpass.getuser()
    except (KeyError, OSError):
        os.environ["LOGNAME"] = "unknown"  # Snakemake writes the name into its log


def do_without_home(project: Path) -> None:
    """Move the libraries' caches into the project, if their usual folders cannot be written to.

    This sets environment variables, so it also holds for the workers and for a cluster's jobs.
    """
    allow_unknown_user()
    spare = (project / _SPARE_CACHE).absolute()
    caches = _base_folder("XDG_CACHE_HOME", "~/.cache")
    if not _can_use(caches, "snakemake", "matplotlib", "fontconfig"):
        os.environ["XDG_CACHE_HOME"] = str(spare)
    if not _can_use(_base_folder("XDG_CONFIG_HOME", "~/.config"), "matplotlib"):
        # Each worker would otherwise warn, and list the fonts again in a temporary folder.
        os.environ.setdefault("MPLCONFIGDIR", str(spare / "matplotlib"))
