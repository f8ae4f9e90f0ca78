"""The warning for detectors that were scored on fewer recordings than the others."""

from collections.abc import Iterable, Iterator

from hhtcore.core.messages import counted, listed

_MOST_NAMED = 6


def missing_recording_warnings(detectors: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Each of the `detectors` is a name with its `missing_recordings` in the table `detection`."""
    by_missing: dict[str, dict[str, None]] = {}
    for name, missing in detectors:
        if missing:
            by_missing.setdefault(missing, {})[name] = None
    for missing, names in by_missing.items():
        recordings = missing.splitlines()
        yield (
            f"A decomposition failed, so the scores of {listed(names, _MOST_NAMED)} lack "
            f"{counted(len(recordings), 'recording')} that other detectors have: "
            f"{listed(recordings, _MOST_NAMED)}. The comparison with a control or a baseline is "
            "therefore not fair. Leave out what is missing, and run the study again."
        )
