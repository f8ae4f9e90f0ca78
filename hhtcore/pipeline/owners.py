"""Which processes run studies in this folder, so that the lock of a dead one can be removed."""

import atexit
import json
import os
import socket
from pathlib import Path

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


def _is_surely_dead(record: Path) -> bool:
    """A process on another machine cannot be asked, and a cluster's jobs outlive their owner."""
    try:
        owner = json.loads(record.read_bytes())
    except (FileNotFoundError, ValueError):  # it has just ended, or says nothing sure
        return False
    if owner["host"] != socket.gethostname() or owner["is_on_cluster"]:
        return False
    started = _start_of(owner["pid"])
    return started is None or abs(started - owner["started"]) > 2  # another process has its id


def _records() -> list[Path]:
    return list(_FOLDER.glob("[!.]*.json"))


def all_owners_are_dead() -> bool:
    """False if there are none: a lock is then that of another workflow."""
    records = _records()
    return bool(records) and all(map(_is_surely_dead, records))


def forget_owners() -> None:
    for record in _records():
        record.unlink(missing_ok=True)


def become_owner(is_on_cluster: bool) -> None:
    pid, host = os.getpid(), socket.gethostname()
    record = (_FOLDER / f"{host}-{pid}.json").absolute()
    owner = {"host": host, "pid": pid, "started": _start_of(pid), "is_on_cluster": is_on_cluster}
    write_text(record, json.dumps(owner))
    atexit.register(record.unlink, missing_ok=True)
