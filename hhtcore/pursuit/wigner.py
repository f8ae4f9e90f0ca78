"""The energy of atoms over time and frequency, in closed form and without cross terms.

An atom of energy E has the Wigner distribution 2E·exp(-2π((t-u)/s)² - 2π(s(f-f₀))²): a Gaussian
in time, of deviation s/(2√π), times one in frequency, of deviation 1/(2√π·s).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from hhtcore.core.arrays import Floats, Ints, ratio
from hhtcore.core.band_limits import Bands, resolve_bands
from hhtcore.core.errors import InputError
from hhtcore.core.inputs import inherited_info, require_type
from hhtcore.core.loading import load_object
from hhtcore.core.option_types import Count, NonNegative, Positive
from hhtcore.core.options import checked
from hhtcore.core.results import BaseResult
from hhtcore.core.threads import blocks
from hhtcore.pursuit.book import Book
from hhtcore.pursuit.kernels.gaussians import add_gaussians
from hhtcore.pursuit.waveforms import describe_waveforms

_SPREAD = 1 / (2 * math.sqrt(math.pi))
"""An atom's standard deviation is ``_SPREAD * scale`` in seconds, and ``_SPREAD / scale`` in Hz."""
_NEGLIGIBLE_OVERLAP = 1e-17
_MAX_TIMES = 1024
_ATOMS_AT_ONCE = 1024


@dataclass(frozen=True, eq=False, repr=False)
class WignerMap(BaseResult):
    """Energy per second and per Hz on a regular grid of cells, as `wigner_map` returns it.

    Attributes
    ----------
    density : array, shape (..., n_freqs, n_times)
        The mean over each cell, in the signal's unit squared per Hz.
    freqs : array, shape (n_freqs,)
        The cells' centres in Hz.
    times : array, shape (n_times,)
        The cells' centres in seconds from the first sample.
    sfreq : float or None
        The signal's sampling rate in Hz, if it is known.
    channels : tuple of str or None
        The channels' names, if they are known.
    unit : str or None
        The signal's unit, such as "µV" or "V", if it is known and the same in all channels.
    info : mapping
        What else is known of the signal; see `Decomposition`.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> book = hhtcore.matching_pursuit(x, 250, n_atoms=1)
    >>> hhtcore.wigner_map(book, n_freqs=50, n_times=100)
    <WignerMap: 50 frequencies by 100 times, sfreq 250 Hz>
    """

    density: Floats
    freqs: Floats
    times: Floats
    info: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def sfreq(self) -> float | None:
        """The signal's sampling rate in Hz, or None if it is not known."""
        return self.info.get("sfreq")

    def __repr__(self) -> str:
        contents = f"{len(self.freqs)} frequencies by {len(self.times)} times"
        return self._summary(contents, self.density.shape[:-2], self.sfreq)

    def plot(self, **options: Any) -> Any:
        """Return the figure of `plot_wigner`, with its options."""
        return load_object("hhtcore.plots.signals:plot_wigner")(self, **options)


def wigner_density(atoms: Book | np.ndarray, time: ArrayLike, frequency: ArrayLike) -> Floats:
    """Evaluate each atom's own Wigner distribution.

    For an atom of energy E it is ``2 * E * exp(-2 * pi * (((time - u) / s)**2 + (s * (frequency -
    f))**2))``. Unlike `wigner_map`, this takes no account of the signal's ends, 0 Hz or Nyquist.

    Parameters
    ----------
    atoms : Book or record array, shape (..., n_atoms)
        A result or its `atoms`.
    time : float or array
        Seconds from the first sample. It broadcasts with the atoms.
    frequency : float or array
        In Hz. It broadcasts with the atoms and `time`.

    Returns
    -------
    density : array, of the broadcast shape
        In the signal's unit squared per Hz. An atom's peak is twice its energy.

    References
    ----------
    Mallat and Zhang (1993). Matching pursuits with time-frequency dictionaries. IEEE Transactions
    on Signal Processing 41:3397–3415. doi:10.1109/78.258082

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> book = hhtcore.matching_pursuit(x, 250, n_atoms=1)
    >>> (hhtcore.wigner_density(book, 2.0, 10.0) / book.atoms.energy).round(2).tolist()
    [2.0]
    """
    if isinstance(atoms, Book):
        atoms = atoms.atoms
    scale = _scales(atoms)
    delay = np.subtract(time, atoms["position"])
    detuning = np.subtract(frequency, atoms["frequency"])
    exponent = -2 * np.pi * ((delay / scale) ** 2 + (detuning * scale) ** 2)
    return 2 * atoms["energy"] * np.exp(exponent)


@checked
def wigner_map(
    book: Book,
    *,
    fmin: NonNegative = 0.0,
    fmax: Positive | None = None,
    n_freqs: Count = 256,
    n_times: Count | None = None,
) -> WignerMap:
    """Sum the atoms' Wigner distributions into a time-frequency map without cross terms.

    Each `wigner_density` is averaged over each cell, mirrored at 0 Hz and Nyquist, and rescaled if
    an end of the signal cuts its atom. So from 0 Hz to Nyquist, the map integrates to the atoms'
    energy on any grid. The residue is left out.

    Parameters
    ----------
    book : Book
        A pursuit's result, whose atoms have shape (..., n_atoms).
    fmin : float
        The map's lower limit in Hz.
    fmax : float, optional
        The map's upper limit in Hz; by default half the sampling rate.
    n_freqs : int
        The number of cells along frequency.
    n_times : int, optional
        The number of cells along time; by default one per sample, up to 1024.

    Returns
    -------
    wigner : WignerMap
        Its `density` has shape (..., n_freqs, n_times).

    References
    ----------
    Mallat and Zhang (1993). Matching pursuits with time-frequency dictionaries. IEEE Transactions
    on Signal Processing 41:3397–3415. doi:10.1109/78.258082

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> book = hhtcore.matching_pursuit(x, 250, n_atoms=1)
    >>> wigner = hhtcore.wigner_map(book, fmin=0.5, fmax=30.5, n_freqs=30)
    >>> float(wigner.freqs[wigner.density.sum(axis=-1).argmax()])
    10.0
    """
    require_type("book", book, Book)
    fmax = fmax or book.sfreq / 2
    if fmin >= fmax:
        raise InputError(f"fmin must be below fmax ({fmax:g} Hz), got {fmin:g}.")
    n_samples = book.residue.shape[-1]
    atoms = np.asarray(book.atoms)
    n_times = n_times or min(n_samples, _MAX_TIMES)
    freq_edges, height = np.linspace(fmin, fmax, n_freqs + 1, retstep=True)
    time_edges, width = np.linspace(-0.5, n_samples - 0.5, n_times + 1, retstep=True)
    time_edges, width = time_edges / book.sfreq, width / book.sfreq
    waveform_shares = _waveform_shares(book, freq_edges)
    density = np.zeros((*atoms.shape[:-1], n_freqs, n_times))
    for index in np.ndindex(atoms.shape[:-1]):
        for block in blocks(atoms.shape[-1], _ATOMS_AT_ONCE):
            block_atoms = atoms[index][block]
            shares = np.maximum(
                np.diff(_shares_below(block_atoms, freq_edges, book.sfreq, waveform_shares)), 0
            )
            by_freq = shares * block_atoms["energy"][:, None] / (width * height)
            density[index] += np.einsum("af,at->ft", by_freq, _time_shares(block_atoms, time_edges))
    info = inherited_info(book, book.sfreq)
    freqs = (freq_edges[:-1] + freq_edges[1:]) / 2
    times = (time_edges[:-1] + time_edges[1:]) / 2
    return WignerMap(density, freqs, times, info)


def atom_band_energy(book: Book, edges: Bands | ArrayLike = "standard") -> Floats:
    """Sum the atoms' energy within each band.

    This is the integral of `wigner_map` over the band. It gives each band its share of an atom's
    Fourier spectrum, also for an atom of under a cycle. The residue is left out.

    Parameters
    ----------
    book : Book
        A pursuit's result, whose atoms have shape (..., n_atoms).
    edges : str, mapping or array, shape (n_bands, 2)
        The name of a preset in `BAND_PRESETS`, or each band's (low, high) in Hz, by its name or as
        a row. An upper limit may be infinite.

    Returns
    -------
    energy : array, shape (..., n_bands)
        In the order of `edges`, and in the signal's unit squared times seconds.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = 6 * np.exp(-np.pi * ((t - 2) / 0.5) ** 2) * np.cos(2 * np.pi * 10 * t)
    >>> book = hhtcore.matching_pursuit(x, 250, n_atoms=1)
    >>> hhtcore.atom_band_energy(book, "standard").round(1).tolist()
    [0.0, 0.0, 6.4, 0.0, 0.0]
    """
    require_type("book", book, Book)
    if isinstance(edges, str | Mapping):
        edges = np.reshape(list(resolve_bands(edges).values()), (-1, 2))
    edges = np.asarray(edges, dtype=np.float64)
    if edges.ndim != 2 or edges.shape[1] != 2 or not np.all(edges[:, 0] <= edges[:, 1]):
        raise InputError(f"edges must be pairs (low, high) in Hz, got {edges.tolist()}.")
    return _energy_between(book, edges).sum(-2)


def atom_energy_over_time(book: Book, edges: Floats, limits: Ints) -> Floats:
    """Return `atom_band_energy` as (..., n_bands, n_frames), between the samples in `limits`."""
    limits_with_ends = np.concatenate([[0], limits, [book.residue.shape[-1]]])
    shares = _time_shares(np.asarray(book.atoms), (limits_with_ends - 0.5) / book.sfreq)[..., 1:-1]
    return np.einsum("...ab,...at->...bt", _energy_between(book, edges), shares)


def _energy_between(book: Book, edges: Floats) -> Floats:
    """Return (..., n_atoms, n_bands): each atom's energy in each row (low, high) of `edges`."""
    freqs, indices = np.unique(edges.ravel(), return_inverse=True)
    low_index, high_index = indices[::2], indices[1::2]
    atoms = np.asarray(book.atoms)
    below = _shares_below(atoms, freqs, book.sfreq, _waveform_shares(book, freqs))
    shares = np.maximum(below[..., high_index] - below[..., low_index], 0)
    return shares * atoms["energy"][..., None]


def _scales(atoms: np.ndarray) -> Floats:
    """Return the atoms' scales, with 1 in place of the zeros that pad a book."""
    return np.where(atoms["scale"] > 0, atoms["scale"], 1.0)


def _time_shares(atoms: np.ndarray, limits: Floats) -> Floats:
    """Return each atom's share of energy between successive `limits`. The shares sum to one."""
    before = ndtr((limits - atoms["position"][..., None]) / (_SPREAD * _scales(atoms)[..., None]))
    return np.diff(before) / (before[..., -1:] - before[..., :1])


def _shares_below(
    atoms: np.ndarray, freqs: Floats, sfreq: float, waveform_shares: Floats | None
) -> Floats:
    """Return the share of each atom's energy that lies below each frequency.

    A real atom has a Gaussian at its frequency and mirror images beyond 0 Hz and Nyquist. Where
    they overlap they interfere, which takes a slow, biphasic atom's energy away from 0 Hz.
    """
    if waveform_shares is not None:
        return waveform_shares[atoms["waveform"]]
    nyquist = sfreq / 2
    limits = np.clip(np.append(freqs, nyquist), 0, nyquist)  # the last limit gives the total
    centres = atoms["frequency"].ravel()
    phases, positions = atoms["phase"].ravel(), atoms["position"].ravel()
    scales = _scales(atoms).ravel()
    ones = np.ones(len(centres))

    def interference(mirror: float) -> Floats:
        overlap = np.exp(-2 * np.pi * (scales * (centres - mirror)) ** 2)
        cosine = np.cos(2 * phases - 4 * np.pi * mirror * positions)
        return cosine * overlap * (overlap > _NEGLIGIBLE_OVERLAP)

    gaussians = [
        (ones, centres - sfreq),
        (ones, centres.copy()),  # the kernel needs a contiguous array that is not read-only
        (ones, centres + sfreq),
        (interference(0), np.zeros(len(centres))),
        (2 * interference(nyquist), np.full(len(centres), nyquist)),
    ]
    below = np.zeros((len(centres), len(limits)))
    for weights, means in gaussians:
        add_gaussians(weights, means, _SPREAD / scales, limits, below)
    return ratio(below[:, :-1], below[:, -1:], empty=0).reshape(*atoms.shape, len(freqs))


def _waveform_shares(book: Book, freqs: Floats) -> Floats | None:
    """Return each waveform's share of energy below each frequency, or None for Gabor atoms."""
    if book.waveforms is None:
        return None
    spectra = describe_waveforms(book.waveforms).spectra
    grid = np.linspace(0, book.sfreq / 2, spectra.shape[-1])
    running = np.pad(np.cumsum(spectra[:, :-1] + spectra[:, 1:], -1), ((0, 0), (1, 0)))
    return np.array([np.interp(freqs, grid, row / row[-1]) for row in running])
