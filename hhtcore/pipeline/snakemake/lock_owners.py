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


def _start_of(pid: int) -> float | None:
    """Seconds from the machine's start, as the clock may be set anew. None for a dead process."""
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return None
        return process.create_time() - psutil.boot_time()
    except psutil.NoSuchProcess:
        return None


class _Owner(NamedTuple):
    host: str
    pid: int
    started: float
    root: str
    is_on_cluster: bool

    @property
    def is_here(self) -> bool:
        """A process on another machine cannot be asked."""
        return self.host == socket.gethostname()

    @property
    def is_alive(self) -> bool:
        started = _start_of(self.pid)
        return started is not None and abs(started - self.started) < 2  # or its id was reused


def _records() -> list[Path]:
    return list(_FOLDER.glob("[!.]*.json"))


def _owners() -> Iterator[_Owner]:
    for record in _records():
        with contextlib.suppress(FileNotFoundError):  # it has just ended
            yield _Owner(*json.loads(record.read_bytes()))


def all_owners_are_dead() -> bool:
    """False without any, as a lock is then another workflow's. A cluster's jobs may live on."""
    owners = list(_owners())
    return bool(owners) and all(
        owner.is_here and not (owner.is_alive or owner.is_on_cluster) for owner in owners
    )


def is_running(root: str) -> bool:
    """Whether another process on this machine runs that study."""
    others = (owner for owner in _owners() if owner.root == root and owner.pid != os.getpid())
    return any(owner.is_here and owner.is_alive for owner in others)


def forget_owners() -> None:
    for record in _records():
        record.unlink(missing_ok=True)


def become_owner(root: str, is_on_cluster: bool) -> None:
    pid, host = os.getpid(), socket.gethostname()
    record = (_FOLDER / f"{uuid.uuid4().hex}.json").absolute()
    write_text(record, json.dumps(_Owner(host, pid, _start_of(pid) or 0, root, is_on_cluster)))
    atexit.register(record.unlink, missing_ok=True)
