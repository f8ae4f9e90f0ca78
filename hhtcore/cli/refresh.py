"""`hht check --refresh`: the same check, with newly fetched lists of the projects' files."""

from typing import Any

from hhtcore.cli import check
from hhtcore.core.messages import counted, listed, printable
from hhtcore.recordings.sources.refresh import Changes, refreshing_lists


def _print_changes(project: str, changes: Changes) -> None:
    print(
        f"\nThe list of {project} was fetched again: {counted(len(changes.added), 'file')} added, "
        f"{len(changes.removed):,} removed and {len(changes.changed):,} changed."
    )
    if changes.changed:
        print(
            f"Warning: the content of {printable(listed(changes.changed, 3))} has changed. The "
            "next `hht run` fetches such a file again, and replaces its results. For a file of "
            "OpenNeuro that kept its size, use `hht run --forceall`."
        )


def main(**arguments: Any) -> None:
    with refreshing_lists() as refreshed:
        try:
            check.main(**arguments)
        finally:  # A new list stays even if the check then fails, so its changes must be told now.
            for project, changes in refreshed.items():
                _print_changes(project, changes)
    if not refreshed:
        print("\nThere was no list to refresh: no dataset has the source openneuro or physionet.")
