"""Matching Pursuit in plain NumPy, by brute force. Units are samples."""

import numpy as np


def gabor(time, scale, position, frequency, phase=0.0, amplitude=1.0):
    delay = time - position
    envelope = amplitude * np.exp(-np.pi * (delay / scale) ** 2)
    return envelope * np.cos(2 * np.pi * frequency * delay + phase)


def waves(book):
    """Every atom of a Gabor book, from the formula: (..., n_atoms, n_times)."""
    atoms, time = book.atoms[..., None], np.arange(book.residue.shape[-1]) / book.sfreq
    scale = np.where(atoms.scale > 0, atoms.scale, 1)
    return gabor(time, scale, atoms.position, atoms.frequency, atoms.phase, atoms.amplitude)


def explained(signal, scale, position, frequency, visible=1):
    """The energy of (n_channels, n_times) at the best phase, for one frequency or several."""
    time, frequency = np.arange(signal.shape[-1]), np.asarray(frequency)[..., None, None]
    basis = visible * gabor(time, scale, position, frequency, np.array([[0], [-np.pi / 2]]))
    values, vectors = np.linalg.eigh(basis @ basis.swapaxes(-1, -2))
    knee = 0.1 * values.sum(-1, keepdims=True)
    values = np.where(values < knee, (knee + values**2 / knee) / 2, values)
    return ((vectors.swapaxes(-1, -2) @ basis @ signal.T) ** 2 / values[..., None]).sum((-1, -2))


def best_on_grid(signal):
    """The (scale, position, frequency) that explain most, trying every atom of the grid."""
    n_times, candidates = signal.shape[-1], []
    time = np.arange(n_times)
    for size in 2 ** np.arange(2, (6 * n_times).bit_length()):
        scale, hop, freqs = size / 3, max(size // 8, 1), np.arange(size // 2 + 1) / size
        for index, position in enumerate(range((n_times - 1) % hop // 2, n_times, hop)):
            first, reach = position - index % 4 * hop, np.ceil(1.5 * scale)
            tile = (time >= first - reach) & (time <= first + 3 * hop + reach)
            energy = explained(signal, scale, position, freqs, tile)
            candidates.append((energy.max(), scale, position, freqs[energy.argmax()]))
    return max(candidates)[1:]


def waveform_step(signal, waveforms):
    """Return the best waveform's index and its scaled copy, trying every shift."""
    length, candidates = waveforms.shape[1], []
    for index, waveform in enumerate(waveforms):
        padded = np.pad(waveform, len(signal) - 1)
        copies = [padded[k : k + len(signal)] for k in range(len(signal) + length - 1)]
        least = max(copy @ copy for copy in copies) / 2
        candidates += [(index, c * (c @ signal) / (c @ c)) for c in copies if c @ c >= least]
    return max(candidates, key=lambda pair: pair[1] @ pair[1])
