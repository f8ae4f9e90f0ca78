"""Fetching the cached lists of projects' files again, when the user asks for that."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from hhtcore.core.errors import InputError

Contents = Mapping[str, object]
"""By path: what identifies the content of a file, such as its checksum."""


class Changes(NamedTuple):
    """The paths in which a new list differs from the old list."""

    added: list[str]
    removed: list[str]
    changed: list[str]


_REFRESHED: ContextVar[dict[str, Changes] | None] = ContextVar("refreshed", default=None)


@contextmanager
def refreshing_lists() -> Iterator[dict[str, Changes]]:
    """Refresh each project that is listed in the block. Yield the changes, by project."""
    refreshed: dict[str, Changes] = {}
    token = _REFRESHED.set(refreshed)
    try:
        yield refreshed
    finally:
        _REFRESHED.reset(token)


def refresh_if_asked(
    project: str, read_list: Callable[[], Contents], replace_list: Callable[[], object]
) -> None:
    """Within `refreshing_lists`, replace the project's cached list, once.

    `replace_list` must leave the cached list as it is if it fails.
    """
    refreshed = _REFRESHED.get()
    if refreshed is None or project in refreshed:
        return
    old = read_list()
    try:
        replace_list()
    except InputError as error:
        if not old:
            raise
        raise InputError(f"{error} The old list of the files of {project} is kept.") from error
    new = read_list()
    refreshed[project] = Changes(
        added=[path for path in new if path not in old],
        removed=[path for path in old if path not in new],
        changed=[path for path in new if path in old and new[path] != old[path]],
    )
