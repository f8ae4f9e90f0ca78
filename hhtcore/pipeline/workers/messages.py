"""Messages between the pool and a worker, over the worker's standard input and output.

Those two pipes are the only ones that a process can be given in the same way on every system.
"""

import pickle
from typing import IO

READY = b"The hhtcore worker is ready.\n"
"""A worker's first output. What comes before it was printed by something else as Python started."""
_LENGTH_BYTES = 8


def send(pipe: IO[bytes], message: object) -> None:
    content = pickle.dumps(message)
    pipe.write(len(content).to_bytes(_LENGTH_BYTES))
    pipe.write(content)
    pipe.flush()


def _read(pipe: IO[bytes], n_bytes: int) -> bytes:
    content = pipe.read(n_bytes)
    if len(content) < n_bytes:
        raise EOFError
    return content


def receive(pipe: IO[bytes]) -> bytes:
    """Return the next message, still pickled. Raise `EOFError` if the other process has ended."""
    return _read(pipe, int.from_bytes(_read(pipe, _LENGTH_BYTES)))
