"""Notes: sentences that tell the user what was assumed or left out while a recording was read.

Each function that may have something to tell takes a list `notes`, and appends to it.
"""

from collections.abc import Iterable
from typing import Self


class WarningNote(str):
    """A note that casts doubt on the results, and so also belongs in the table `warnings`."""

    message: str

    def __new__(cls, message: str) -> Self:
        note = super().__new__(cls, f"Warning: {message}")
        note.message = message
        return note


def note_texts(notes: Iterable[str]) -> tuple[str, ...]:
    """Return all notes as plain text, without repeats."""
    return tuple(dict.fromkeys(str(note) for note in notes))


def warning_messages(notes: Iterable[str]) -> tuple[str, ...]:
    """Return the messages of the notes that are warnings, without repeats."""
    return tuple(dict.fromkeys(note.message for note in notes if isinstance(note, WarningNote)))


def without_warnings(notes: Iterable[str], warnings: Iterable[str]) -> list[str]:
    """Return the stored notes that are not among the messages `warnings`."""
    warning_texts = {WarningNote(message) for message in warnings}
    return [note for note in notes if note not in warning_texts]
