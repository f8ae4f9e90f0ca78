"""A recording's preview: the numbers from which the page's script draws its example signal."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hhtcore.core.arrays import Floats, Ints, ratio
from hhtcore.core.sample_spans import mask_of
from hhtcore.plots.signals import MARKED_ATOMS, cell_edges, map_of_one_signal, upper_frequency
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.reconstruction import reconstruct
from hhtcore.report.figures.examples import HILBERT_FRAMES, ExampleSignal
from hhtcore.report.html.packing import Detail, EnergyMap, Packer, short
from hhtcore.sifting.result import Decomposition
from hhtcore.spectra.huang import hilbert_spectrum
from hhtcore.spectra.spectrum import Spectrum

_SMALLEST_SHARE = 1e-10
"""A spectrum is drawn down to this share of its peak."""
_SMALLEST_DENSITY = 1e-12
"""A flat channel is drawn at this value, as zero has no logarithm."""


class _Modes(NamedTuple):
    rows: Floats
    """The IMFs, and then the residue."""
    map: EnergyMap | None
    """None if all that is shown lies in a gap."""

    def packed(self, packer: Packer) -> dict[str, Any]:
        return {"modes": packer.modes(self.rows), "map": self.map and packer.map(self.map)}


class _Atoms(NamedTuple):
    fit: Floats
    map: EnergyMap
    marks: list[list[float]]
    """The time and the frequency of the first atoms."""

    def packed(self, packer: Packer) -> dict[str, Any]:
        return {"fit": packer.curve(self.fit), "map": packer.map(self.map), "marks": self.marks}


class _MapOnly(NamedTuple):
    map: EnergyMap

    def packed(self, packer: Packer) -> dict[str, Any]:
        return {"map": packer.map(self.map)}


class _Line(NamedTuple):
    """A spectrum with a single frame."""

    freqs: Floats
    density: Floats
    fmax: float

    def packed(self, packer: Packer) -> dict[str, Any]:
        # On a linear scale, an offset or slow waves would hide everything else.
        floor = max(self.density.max() * _SMALLEST_SHARE, _SMALLEST_DENSITY)
        decibels = 10 * np.log10(np.maximum(self.density, floor))
        line = packer.curve(decibels, positions=self.freqs / self.fmax)
        return {"line": line, "fmax": short(self.fmax)}


def _cells_to_show(spectrum: Spectrum) -> tuple[Floats, Floats, float]:
    """Give the energy and the edges of the cells below the end of the axis, and that end."""
    energy = spectrum.energy[0, 0]
    fmax = upper_frequency(energy.sum(axis=-1), spectrum.edges)
    n_cells = max(int(np.searchsorted(spectrum.edges, fmax)), 1)
    return energy[:n_cells], spectrum.edges[: n_cells + 1], fmax


def _map_of(spectrum: Spectrum, n_samples: int) -> EnergyMap:
    energy, edges, fmax = _cells_to_show(spectrum)
    return EnergyMap(energy, edges, fmax, cell_edges(spectrum.times), spectrum.widths, n_samples)


class Preview:
    """A recording's example, and its results for some variants. `packed` may be called again."""

    def __init__(self, signal: ExampleSignal, variants: list[str]) -> None:
        self._signal = signal
        n_shown = len(signal.times)
        self._stretches: Ints = np.array([[0, signal.n_times]])
        if signal.stretches is not None:
            self._stretches = signal.stretches
        clipped = np.minimum(self._stretches, n_shown)
        self._shown_stretches = clipped[clipped[:, 0] < clipped[:, 1]]
        self._is_signal = mask_of(self._shown_stretches, n_shown)
        self._electrodes = self._read_electrodes()
        self._results = [self._read(variant) for variant in variants]

    def _bridged(self, rows: Floats) -> Floats:
        """Replace the zeros in gaps, which would widen a scale. The page covers the gaps."""
        known = np.flatnonzero(self._is_signal)
        if len(known) in (0, len(self._is_signal)):
            return rows
        nearest = np.searchsorted((known[:-1] + known[1:]) / 2, np.arange(len(self._is_signal)))
        return rows[..., known[nearest]]

    def _read(self, variant: str) -> _Modes | _Atoms | _MapOnly | _Line | None:
        result = self._signal.result(variant)
        if result is None:
            return None
        if isinstance(result, Decomposition):
            return self._modes(result)
        if isinstance(result, Book):
            return self._atoms(result)
        if len(result.times) > 1:
            return _MapOnly(_map_of(result, self._signal.n_times))
        energy, edges, fmax = _cells_to_show(result)
        return _Line(
            result.freqs[: len(energy)], ratio(energy[:, 0], np.diff(edges), empty=0), fmax
        )

    def _modes(self, result: Decomposition) -> _Modes:
        imfs = result.imfs[0, 0, : result.n_imfs[0, 0]]
        rows = self._bridged(np.vstack([imfs, result.residue[0, 0]]))
        if not self._is_signal.any():
            return _Modes(rows, None)
        if self._signal.stretches is not None:
            result = replace(result, info={**result.info, "stretches": self._shown_stretches})
        spectrum = hilbert_spectrum(result, max_frames=HILBERT_FRAMES)
        return _Modes(rows, _map_of(spectrum, len(self._signal.times)))

    def _atoms(self, book: Book) -> _Atoms:
        atoms, wigner, fmax = map_of_one_signal(book, (0, 0))
        freq_edges, time_edges = cell_edges(wigner.freqs), cell_edges(wigner.times)
        widths = np.diff(time_edges)
        energy = wigner.density * np.diff(freq_edges)[:, None] * widths
        marked = atoms[:MARKED_ATOMS]
        return _Atoms(
            fit=self._bridged(reconstruct(book)[0, 0, self._signal.shown]),
            map=EnergyMap(energy, freq_edges, fmax, time_edges, widths, self._signal.n_times),
            marks=np.c_[marked["position"], marked["frequency"]].round(3).tolist(),
        )

    def _read_electrodes(self) -> Floats | None:
        """Give the rows x, y and RMS outside gaps, of the channels that have a position."""
        signal = self._signal
        has_position = np.isfinite(signal.positions).all(axis=1)
        if not has_position.any() or not self._is_signal.any():
            return None
        rms = signal.all_channels[has_position][:, self._is_signal].std(axis=-1)
        return np.vstack([signal.positions[has_position].T, rms])

    def _gaps(self, n_drawn: int) -> list[list[int]]:
        """Give the samples at which each gap starts and ends. Both are equal at a mere join."""
        spans = np.r_[0, self._stretches.ravel(), self._signal.n_times].reshape(-1, 2).tolist()
        return [[start, stop] for start, stop in spans if stop > 0 and start < n_drawn]

    def packed(self, detail: Detail, n_variants: int) -> str:
        """Encode the signal and the first `n_variants` results. A skipped result is null."""
        signal = self._signal
        packer = Packer(detail, signal.sfreq)
        results = [result and result.packed(packer) for result in self._results[:n_variants]]
        maps = [result["map"] for result in results if result and result.get("map")]
        n_drawn = max([len(signal.times), *(entry["nSamples"] for entry in maps)])
        content = {
            "channel": signal.channel,
            "sfreq": signal.sfreq,
            "onset": round(signal.onset, 3),
            "start": float(signal.times[0]),
            "nSamples": signal.n_times,
            "gaps": self._gaps(n_drawn),
            "signal": packer.curve(self._bridged(signal.trace)),
            "scalp": None if self._electrodes is None else packer.table(self._electrodes),
            "results": results,
        }
        return packer.finished(content)
