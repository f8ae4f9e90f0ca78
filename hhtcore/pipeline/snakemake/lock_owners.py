"""Which processes run studies in this folder, so that the lock of a dead one can be removed."""

import atexit
import contextlib
import json
import os
import socket
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

from hhtcore.core.files import write_text

_FOLDER = Path(".snakemake/hhtcore/owners")
_SAME_START_SECONDS = 2
"""A process with an owner's id that started this much earlier or later has only reused the id."""


def _start_of(pid: int) -> float | None:
    """Return when a process started, or None if it is dead.

    The time is in seconds since the machine started, as the clock may be changed during a run.
    """
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return None
        return process.create_time() - psutil.boot_time()
    except psutil.NoSuchProcess:
        return None


class _Owner(NamedTuple):
    """A process that runs the study in `root`. Its record holds these fields in this order."""

    host: str
    pid: int
    started: float
    root: str
    is_on_cluster: bool

    @property
    def is_here(self) -> bool:
        """Whether it is on this machine. Only then can `is_alive` tell anything."""
        return self.host == socket.gethostname()

    @property
    def is_alive(self) -> bool:
        started = _start_of(self.pid)
        return started is not None and abs(started - self.started) < _SAME_START_SECONDS


def _records() -> list[Path]:
    return list(_FOLDER.glob("[!.]*.json"))


def _owners() -> Iterator[_Owner]:
    for record in _records():
        with contextlib.suppress(FileNotFoundError):  # the owner has just ended
            yield _Owner(*json.loads(record.read_bytes()))


def all_owners_are_dead() -> bool:
    """Whether the folder's lock was left by runs of hhtcore that have all been killed.

    Without any owner, a lock belongs to another workflow. A run on a cluster never counts as dead,
    as its jobs may still be running.
    """
    owners = list(_owners())
    return bool(owners) and all(
        owner.is_here and not (owner.is_alive or owner.is_on_cluster) for owner in owners
    )


def is_running(root: str) -> bool:
    """Whether another process on this machine runs that study."""
    return any(
        owner.root == root and owner.pid != os.getpid() and owner.is_here and owner.is_alive
        for owner in _owners()
    )


def forget_owners() -> None:
    for record in _records():
        record.unlink(missing_ok=True)


def become_owner(root: str, is_on_cluster: bool) -> None:
    """Record that this process runs the study in `root`, until the process ends."""
    pid, host = os.getpid(), socket.gethostname()
    record = (_FOLDER / f"{uuid.uuid4().hex}.json").absolute()
    write_text(record, json.dumps(_Owner(host, pid, _start_of(pid) or 0, root, is_on_cluster)))
    atexit.register(record.unlink, missing_ok=True)
