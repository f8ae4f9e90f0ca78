"""The measures of a pursuit's atoms."""

import numpy as np

from hhtcore.measures.band_power import as_density, band_rows, fourier_power
from hhtcore.measures.course_grid import CourseGrid
from hhtcore.measures.courses import courses_of_atoms
from hhtcore.measures.fit_quality import fit_quality, power_quality, recovery_rows
from hhtcore.measures.frequency_cells import cell_edges
from hhtcore.measures.rows import BandLimits, Measures, Rows, Signals
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.reconstruction import reconstruct
from hhtcore.pursuit.wigner import atom_band_energy
from hhtcore.spectra.bands import assign_band


def measure_atoms(
    book: Book, signals: Signals, bands: BandLimits, grid: CourseGrid | None = None
) -> Measures:
    """Measure a block of signals from their atoms. With a `grid`, time courses are included."""
    atoms = book.atoms
    numbers = np.arange(1, atoms.shape[-1] + 1)
    columns = {
        **{name: atoms[name] for name in atoms.dtype.names or ()},
        "atom": numbers,
        "position": atoms["position"] + signals.tmin,
        "band": assign_band(atoms["frequency"], bands),
    }
    by_band = atom_band_energy(book, list(bands.values()))
    placed_energy = atoms["energy"].sum(-1)
    signal_power = fourier_power(signals, bands)
    rows = [
        Rows("atoms", numbers <= book.n_atoms[..., None], columns),
        band_rows(by_band, placed_energy, signals, bands, estimator="", fourier_power=signal_power),
    ]
    if signals.sources and len(numbers):
        waveforms = np.stack([reconstruct(book, keep=[number - 1]) for number in numbers], axis=-2)
        rows += recovery_rows(waveforms, signals)
    edges = cell_edges(signals.sfreq)
    by_cell = atom_band_energy(book, np.column_stack([edges[:-1], edges[1:]]))
    return Measures(
        rows,
        as_density(by_cell, signals),
        spectra={"": by_cell.sum(axis=(0, 1))[None]},
        quality=fit_quality(reconstruct(book), book.residue, signals)
        | power_quality(placed_energy, signals),
        courses=courses_of_atoms(book, signals, bands, grid) if grid else None,
    )
