"""Traces and maps as a few compressed bytes, at a chosen detail. `viewer.js` unpacks them.

The content is one line of JSON, and then arrays of bytes. The JSON tells where each array starts,
in its field `at`, and how its bytes turn into numbers.
"""

import base64
import json
import math
import zlib
from typing import Any, NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, ratio
from hhtcore.plots.signals import colour_limit

_AXIS_STEPS = 10_000
"""A position is stored as a whole number of these parts of its axis."""
_LARGEST_BYTE = 255


class Detail(NamedTuple):
    n_values: int
    """The most values of a trace. A longer one keeps only the extremes of neighbouring samples."""
    curve_steps: int
    """The steps from the lowest to the highest value of a trace that fills a panel."""
    mode_steps: int
    """The same for a mode, whose row is only some 30 pixels high."""
    n_frames: int
    n_freqs: int
    n_shades: int


DETAILS = (
    Detail(n_values=5120, curve_steps=255, mode_steps=255, n_frames=400, n_freqs=256, n_shades=63),
    Detail(n_values=2560, curve_steps=255, mode_steps=63, n_frames=200, n_freqs=100, n_shades=15),
    Detail(n_values=1000, curve_steps=127, mode_steps=31, n_frames=100, n_freqs=64, n_shades=15),
    Detail(n_values=500, curve_steps=127, mode_steps=31, n_frames=70, n_freqs=40, n_shades=15),
    Detail(n_values=250, curve_steps=63, mode_steps=15, n_frames=40, n_freqs=24, n_shades=7),
    Detail(n_values=100, curve_steps=31, mode_steps=15, n_frames=20, n_freqs=16, n_shades=7),
)
"""From the finest to the coarsest."""


class EnergyMap(NamedTuple):
    energy: Floats
    """Its shape is (n_freqs, n_frames)."""
    freq_edges: Floats
    fmax: float
    """The end of the frequency axis."""
    time_edges: Floats
    """In seconds from the first sample."""
    widths: Floats
    """Each frame's seconds outside gaps."""
    n_samples: int
    """The length of the time axis."""


def short(value: float, n_digits: int = 5) -> float:
    return float(f"{value:.{n_digits}g}")


def _group_starts(n_items: int, most_groups: int) -> np.ndarray:
    return np.arange(0, n_items, math.ceil(n_items / most_groups))


def _axis_steps(shares: Floats) -> list[int]:
    """Store positions from 0 to 1 by their differences, which repeat and so compress well."""
    return np.diff(np.rint(np.clip(shares, 0, 1) * _AXIS_STEPS), prepend=0).astype(int).tolist()


class Packer:
    """Collects arrays of bytes. Each method returns the entry of the JSON for what it added."""

    def __init__(self, detail: Detail, sfreq: float) -> None:
        self._detail, self._sfreq = detail, sfreq
        self._arrays: list[bytes] = []

    def _add(self, rows: np.ndarray) -> int:
        start = sum(map(len, self._arrays))
        self._arrays += [row.tobytes() for row in rows]
        return start

    def _rows(self, rows: Floats, n_steps: int, group_size: int) -> dict[str, Any]:
        lows, spans = rows.min(axis=1), np.ptp(rows, axis=1)
        steps_per_unit = ratio(n_steps, spans, empty=0)
        codes = np.rint((rows - lows[:, None]) * steps_per_unit[:, None]).astype(np.uint8)
        if group_size > 1:
            # Taking every n-th sample would make a fast mode look slow, and could miss a spike.
            starts = np.arange(0, rows.shape[1], group_size)
            extremes = [pick.reduceat(codes, starts, axis=1) for pick in (np.minimum, np.maximum)]
            codes = np.hstack(extremes)
        return {
            "at": self._add(np.diff(codes, prepend=np.uint8(0))),  # the differences wrap at 256
            "nSamples": rows.shape[1],
            "groupSize": group_size,
            "nSteps": n_steps,
            "lows": [short(low, 9) for low in lows],  # an offset can be far larger than the span
            "spans": [short(span) for span in spans],
        }

    def _group_size(self, n_samples: int) -> int:
        n_values = self._detail.n_values
        return 1 if n_samples <= n_values else math.ceil(2 * n_samples / n_values)

    def table(self, rows: Floats) -> dict[str, Any]:
        """Add rows of which every value is kept, at any detail."""
        return self._rows(rows, _LARGEST_BYTE, group_size=1)

    def modes(self, rows: Floats) -> dict[str, Any]:
        return self._rows(rows, self._detail.mode_steps, self._group_size(rows.shape[1]))

    def curve(self, values: Floats, positions: Floats | None = None) -> dict[str, Any]:
        """Add one trace. Values that are no samples in time need their `positions`, from 0 to 1."""
        group_size = self._group_size(len(values))
        entry = self._rows(values[None], self._detail.curve_steps, group_size)
        if positions is not None:
            starts = np.arange(0, len(values), group_size)
            centres = np.add.reduceat(positions, starts) / np.diff(starts, append=len(values))
            entry["positions"] = _axis_steps(centres)
        return entry

    def map(self, cells: EnergyMap) -> dict[str, Any]:
        """Add a map as shades of its power per Hz. Merged cells keep their energy."""
        n_freqs, n_frames = cells.energy.shape
        freq_starts = _group_starts(n_freqs, self._detail.n_freqs)
        frame_starts = _group_starts(n_frames, self._detail.n_frames)
        energy = np.add.reduceat(np.add.reduceat(cells.energy, frame_starts, axis=1), freq_starts)
        freq_edges = cells.freq_edges[np.append(freq_starts, n_freqs)]
        time_edges = cells.time_edges[np.append(frame_starts, n_frames)]
        areas = np.diff(freq_edges)[:, None] * np.add.reduceat(cells.widths, frame_starts)
        density = ratio(energy, areas, empty=0)
        top = colour_limit(density)
        shades = np.rint(self._detail.n_shades * np.sqrt(np.clip(density / top, 0, 1)))
        return {
            "at": self._add(shades.astype(np.uint8).reshape(1, -1)),
            "nSamples": cells.n_samples,
            "nShades": self._detail.n_shades,
            "top": short(top),
            "fmax": short(cells.fmax),
            "freqEdges": _axis_steps(freq_edges / cells.fmax),
            "timeEdges": _axis_steps((time_edges * self._sfreq + 0.5) / cells.n_samples),
            "isMerged": energy.size < cells.energy.size,
        }

    def finished(self, content: dict[str, Any]) -> str:
        """Compress the JSON and the arrays, and return them in Base64."""
        text = json.dumps(content, separators=(",", ":"), allow_nan=False)
        compressor = zlib.compressobj(level=4, strategy=zlib.Z_FILTERED)
        parts = []
        for part in f"{text}\n".encode(), *self._arrays:
            # A block of its own gives each row the codes that suit it. Slow modes need few bits.
            parts += [compressor.compress(part), compressor.flush(zlib.Z_BLOCK)]
        return base64.b64encode(b"".join([*parts, compressor.flush()])).decode()
