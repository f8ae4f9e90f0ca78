"""The options with which `hht inspect` and `hht decompose` say what a file does not state."""

from typing import Any

from hhtcore.core.errors import InputError


def reading_keys(
    sfreq: float | None = None, xdf_stream: str | None = None, **table_options: Any
) -> dict[str, Any]:
    """Turn the options into the keys of a dataset."""
    given = {key: value for key, value in table_options.items() if value is not None}
    if sfreq is None and given:
        raise InputError(f"--{next(iter(given)).replace('_', '-')} also needs --sfreq.")
    numeric_files = None if sfreq is None else {"sfreq": sfreq, **given}
    return {"numeric_files": numeric_files, "xdf_stream": xdf_stream}
