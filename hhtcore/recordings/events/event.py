"""One event of a recording, and counting events by name."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from hhtcore.recordings.names import event_name, is_stimulus, natural_key

Marker = tuple[float, float, str]
"""The onset in seconds from the start of the file, the duration in seconds, and the name."""

FILLING_MARKER = "BAD_ACQ_SKIP"
"""How MNE and `write_recording` mark the samples that fill up an EDF file's last record."""
PAUSE_MARKER = "BioSemi pause"
GAP_MARKER_PATTERNS = {
    "padding": re.compile(FILLING_MARKER),
    "pauses": re.compile(rf"{PAUSE_MARKER}|(New Segment|DC Correction)(/.*)?", re.IGNORECASE),
    "joins": re.compile(r"(bad[ _])?boundary|edge([ _].*)?|-99(\.0)?", re.IGNORECASE),
    "annotations": re.compile(r"BAD.*|(?i:bad([ _/-].*)?)", re.DOTALL),
}
"""By the key under `gaps`. A marker belongs to the first pattern that it fits."""

_SLEEP_STAGE = "sleep stage "
"""EDF+ writes this before each stage of a hypnogram."""


class Event(NamedTuple):
    onset: float
    duration: float
    name: str
    aliases: tuple[str, ...] = ()
    """Other names that select the event, such as a table's `value` beside its `trial_type`."""
    is_stimulus: bool = True
    """Whether the event gets an epoch if the config lists no events."""
    cells: tuple[tuple[str, str], ...] = ()
    """The event's row of the events table, as pairs of a title and a cell."""

    @property
    def names(self) -> tuple[str, ...]:
        """The name, and then the aliases."""
        return self.name, *self.aliases

    @property
    def marker(self) -> Marker:
        return self.onset, self.duration, self.name


def looks_like_artefact(name: str) -> bool:
    """Whether a marker of this name makes a gap of the time that it covers, as ``BAD`` does."""
    fitting = [test for test, pattern in GAP_MARKER_PATTERNS.items() if pattern.fullmatch(name)]
    return fitting == ["annotations"]


def named_event(onset: float, duration: float, text: str, *alias_texts: str) -> Event:
    """Make an event from the texts in a file. ``Sleep stage W`` also gets the alias ``W``."""
    name = event_name(text)
    if name.lower().startswith(_SLEEP_STAGE):
        alias_texts += (name[len(_SLEEP_STAGE) :],)
    distinct_aliases = dict.fromkeys(event_name(alias) for alias in alias_texts)
    aliases = tuple(alias for alias in distinct_aliases if alias != name)
    return Event(onset, duration, name, aliases, is_stimulus(name))


def _display_name(event: Event) -> str:
    """Return ``name = first alias``, unless that alias is only a part of the name."""
    if event.aliases and event.aliases[0] not in event.name.split("/"):
        return f"{event.name} = {event.aliases[0]}"
    return event.name


def count_events(events: Iterable[Event]) -> dict[str, int]:
    """Count the events by name and first alias, such as ``stimulus = 11``."""
    counts = Counter(_display_name(event) for event in events)
    return {name: counts[name] for name in sorted(counts, key=natural_key)}


def listed_counts(counts: dict[str, int], limit: int = 40) -> str:
    """Return text such as ``S1 (20), S2 (80)``, with at most `limit` names."""
    parts = [f"{name} ({n:,})" for name, n in counts.items()][:limit]
    if len(counts) > limit:
        parts.append(f"and {len(counts) - limit:,} more")
    return ", ".join(parts) or "none"
