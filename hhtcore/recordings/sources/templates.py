"""The key `labels`: a template that finds a recording's labels in its path."""

import functools
import re
from pathlib import PurePosixPath

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.recordings.formats.suffixes import stem_of

LABELS = ("subject", "session", "task", "run")
"""The kinds of label that a recording has."""
_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*?", "?": "[^/]"}


@functools.cache
def label_pattern(template: str) -> re.Pattern[str]:
    """Turn a template into a regular expression that matches the end of a path.

    ``{run:2}`` takes two characters, and ``*`` skips any number of characters.
    """
    pattern = ""
    seen = set()
    for piece in re.split(r"(\{[^{}]*\}|\*\*/|[*?])", template.replace("\\", "/")):
        field = re.fullmatch(r"\{ *(.*?)(?::([1-9]\d?))? *\}", piece)
        if not field:
            pattern += _WILDCARDS.get(piece, re.escape(piece))
            continue
        written_name, width = field.groups()
        name = written_name.lower()
        if name not in LABELS:
            raise InputError(unknown_name_message("label", written_name, LABELS))
        if name in seen:
            pattern += f"(?P={name})"  # A repeated label must have the same value each time.
        elif width:
            pattern += f"(?P<{name}>[^/]{{{width}}})"
        else:
            pattern += f"(?P<{name}>[^/]+)"
        seen.add(name)
    if not seen:
        raise InputError(
            f"'{template}' has no label in it. An example is '{{subject}}_{{run}}.edf'."
        )
    return re.compile(f"(?:.*/)?{pattern}", re.IGNORECASE)


def labels_from_template(path: PurePosixPath, template: str) -> dict[str, str]:
    """Return the labels that the template finds in a path. It may leave out the file's ending."""
    for candidate in path.with_name(stem_of(path)), path:
        if match := label_pattern(template).fullmatch(str(candidate)):
            return match.groupdict()
    raise InputError(f"labels: '{template}' does not fit the end of '{path}'.")
