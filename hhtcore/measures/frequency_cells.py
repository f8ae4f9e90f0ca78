"""The frequency *cells* that all spectra are reported in: equal intervals from 0 Hz upwards."""

import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.spectra.cells import rebinned

CELL_WIDTH = 0.5
"""The width of a cell, in Hz."""


def cell_edges(sfreq: float) -> Floats:
    """The edges of the cells from 0 Hz to the Nyquist frequency."""
    return CELL_WIDTH * np.arange(np.ceil(sfreq / 2 / CELL_WIDTH) + 1)


def cell_centres(n_cells: int) -> Floats:
    """The centres of the first `n_cells` cells, in Hz."""
    return CELL_WIDTH * (0.5 + np.arange(n_cells))


def energy_by_cell(marginal: Floats, edges: Floats, sfreq: float) -> Floats:
    """Distribute the energy (..., n_freqs) of bins with the given `edges` over the cells."""
    return rebinned(marginal[..., None], edges, cell_edges(sfreq))[..., 0]
