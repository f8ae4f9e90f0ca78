"""The gaps that a file declares, and what is said of all gaps."""

import re
from collections.abc import Iterator, Sequence

from hhtcore.core.messages import counted, listed
from hhtcore.recordings.events.event import PADDING_MARKER, PAUSE_MARKER, Marker
from hhtcore.recordings.preprocessing.gaps import Gap, gap_mask
from hhtcore.recordings.preprocessing.settings import Gaps

_TESTS = {
    "padding": re.compile(PADDING_MARKER),
    "pauses": re.compile(rf"{PAUSE_MARKER}|(New Segment|DC Correction)(/.*)?", re.IGNORECASE),
    "joins": re.compile(r"(bad[ _])?boundary|edge([ _].*)?|-99(\.0)?", re.IGNORECASE),
    "annotations": re.compile(r"BAD.*|(?i:bad([ _/-].*)?)", re.DOTALL),
}
_WORDS = {
    "padding": "padding",
    "flat": "flat",
    "saturation": "saturated",
    "bursts": "a burst beyond any EEG",
    "annotations": "annotated BAD",
    "pauses": "paused",
    "joins": "joined",
}


def gaps_in_markers(
    markers: Sequence[Marker], origin: float, n_times: int, sfreq: float, settings: Gaps
) -> list[Gap]:
    """`origin` is the time of sample 0."""
    gaps = set()
    for onset, duration, text in markers:
        test = next((test for test, pattern in _TESTS.items() if pattern.fullmatch(text)), None)
        if test is None or not getattr(settings, test):
            continue
        start = round((onset - origin) * sfreq + 1e-6)  # EEGLAB puts a join between two samples
        if test in ("pauses", "joins"):  # a join's duration is that of what was cut out
            if 0 < start < n_times:
                gaps.add(Gap(start, start, test))
            continue
        stop = max(round((onset + duration - origin) * sfreq), start + 1)
        if start < n_times and stop > 0:
            gaps.add(Gap(max(start, 0), min(stop, n_times), test))
    return sorted(gaps)


def describe_gaps(gaps: Sequence[Gap], origin: float, n_times: int, sfreq: float) -> Iterator[str]:
    """One sentence for each test that found something."""
    for test, word in _WORDS.items():
        own = [gap for gap in gaps if gap.test == test]
        if not own:
            continue
        first = f"{origin + min(gap.start for gap in own) / sfreq:.6g} s"
        if test in ("pauses", "joins"):
            times = f" and {counted(len(own) - 1, 'more time')}" if len(own) > 1 else ""
            said = f"The recording was {word} at {first}{times}, so its parts are kept apart"
        else:
            channels = listed(dict.fromkeys(gap.channel for gap in own if gap.channel), 3)
            where = f" ({channels})" if channels else ""
            seconds = gap_mask(own, n_times).sum() / sfreq
            said = f"Left out as {word}{where}: {seconds:.3g} s in all, first at {first}"
        yield f"{said}. The key gaps.{test} turns this off."
