"""EMD of a complex signal, or of two channels read as its real and imaginary parts."""

from collections.abc import Callable
from typing import Annotated, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Bools, Floats, Ints, as_signal, ratio
from hhtcore.core.errors import InputError
from hhtcore.core.options import Range, checked
from hhtcore.sifting.decompose import decompose
from hhtcore.sifting.directions import uniform
from hhtcore.sifting.options import SiftOptions
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import ONE_DIRECTION

_NEAR_EMPTY = 0.05
"""A mode is near-empty if its RMS radius is below this share of that of a mode close to it."""
_N_SPARE = 3
"""How many near-empty modes in a row `max_imfs` can pass over."""


def _on_pairs(x: ArrayLike, method: Callable[[Floats], Decomposition]) -> Decomposition:
    given = np.asanyarray(x)
    if not np.iscomplexobj(given):
        pairs = as_signal(given, multichannel=True)
        if pairs.shape[-2] != 2:
            raise InputError(
                f"This method needs 2 channels, got {pairs.shape[-2]}. Use memd for more."
            )
        return method(pairs)
    result = method(as_signal(np.stack([given.real, given.imag], axis=-2)))
    return Decomposition(
        result.imfs[..., 0, :, :] + 1j * result.imfs[..., 1, :, :],
        result.residue[..., 0, :] + 1j * result.residue[..., 1, :],
        result.n_imfs[..., 0],
        result.sifts[..., 0, :],
        result.converged[..., 0, :],
    )


def _one_sided(x: Any) -> Any:
    """The part of `x` at positive frequencies. Nyquist belongs half to each side."""
    n_times = x.shape[-1]
    weights = (np.fft.fftfreq(n_times) > 0).astype(float)
    if n_times % 2 == 0:
        weights[n_times // 2] = 0.5
    return np.fft.ifft(np.fft.fft(x) * weights)


def _is_near_empty(radii: Floats) -> Bools:
    """For RMS radii (..., n_modes), fastest first.

    A mode is compared with all faster modes, but with only the next few slower ones. Otherwise
    a large drift would make every rhythm near-empty.
    """
    n_modes = radii.shape[-1]
    last_compared = np.minimum(np.arange(n_modes) + _N_SPARE, n_modes - 1)
    return radii < _NEAR_EMPTY * np.maximum.accumulate(radii, axis=-1)[..., last_compared]


def _kept(modes: Any, order: Ints, n_kept: int) -> Ints:
    """The first `n_kept` of `order`. Near-empty modes get only the places that are left over."""
    radii = np.take_along_axis(np.sqrt((abs(modes) ** 2).mean(axis=-1)), order, axis=-1)
    places = np.argsort(_is_near_empty(radii), axis=-1, kind="stable")[..., :n_kept]
    return np.take_along_axis(order, np.sort(places, axis=-1), axis=-1)


def _by_rotation(pairs: Floats, options: SiftOptions) -> Decomposition:
    centred = pairs - pairs[..., :1]
    # The transform would wrap a trend around and ring, so a signal without extrema is left alone.
    has_modes = decompose(centred, ONE_DIRECTION, {**options, "max_imfs": 1}).n_imfs.any(axis=-1)
    z = (centred[..., 0, :] + 1j * centred[..., 1, :]) * np.expand_dims(has_modes, -1)
    sides = np.stack([_one_sided(z).real, _one_sided(z.conj()).real], axis=-2)
    sides *= np.ptp(sides, axis=-1, keepdims=True) > 1e-10 * np.abs(z).max(-1)[..., None, None]
    max_imfs = options["max_imfs"]
    if max_imfs:
        options = {**options, "max_imfs": max_imfs + _N_SPARE}
    parts = decompose(sides, ONE_DIRECTION, options)

    turning = 2 * _one_sided(parts.imfs)
    modes = np.concatenate([turning[..., 0, :, :], turning[..., 1, :, :].conj()], axis=-2)
    speed = ratio(abs(np.diff(modes)).sum(-1), abs(modes).sum(-1), empty=-1)
    counts = np.minimum(parts.n_imfs.sum(axis=-1), max_imfs or modes.shape[-2])
    order = np.argsort(-speed, axis=-1, kind="stable")
    n_kept = counts.max(initial=0)
    order = _kept(modes, order, n_kept) if max_imfs else order[..., :n_kept]
    modes = np.take_along_axis(modes, order[..., None], axis=-2)
    imfs = np.stack([modes.real, modes.imag], axis=-3)

    def per_channel(values: Any) -> Any:
        merged = np.take_along_axis(values.reshape(speed.shape), order, axis=-1)
        return np.stack([merged, merged], axis=-2)

    n_imfs = np.stack([counts, counts], axis=-1)
    flags = per_channel(parts.sifts), per_channel(parts.converged)
    return Decomposition(imfs, pairs - imfs.sum(axis=-2), n_imfs, *flags)


@checked
def complex_emd(x: ArrayLike, **options: Unpack[SiftOptions]) -> Decomposition:
    """Compute the complex EMD, in which each mode turns one way.

    Positive and negative frequencies are sifted apart, and the modes of both senses are merged by
    speed. Each sense can give near-empty modes, with under 5 % of the radius of a faster mode or of
    one of the next three. `max_imfs` keeps the fastest modes that are not near-empty, and gives
    near-empty modes only the places that are left.

    Parameters
    ----------
    x : real array, shape (..., 2, n_times), or complex array, shape (..., n_times)
        Two channels in one unit, or the complex signal of which they are the two parts.
    **options
        Those of `emd`.

    Returns
    -------
    d : Decomposition
        The modes, fastest first, and the residue. They are complex if `x` is.

    References
    ----------
    Tanaka and Mandic (2007). Complex empirical mode decomposition. IEEE Signal Processing Letters
    14:101–104. doi:10.1109/LSP.2006.882107

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> z = np.exp(-2j * np.pi * 20 * t) + 2 * np.exp(2j * np.pi * 3 * t)
    >>> d = hhtcore.complex_emd(z, stop="fixed", max_imfs=2)
    >>> np.median(abs(d.imfs), axis=-1).round(1).tolist()
    [1.0, 2.0]
    """
    return _on_pairs(x, lambda pairs: _by_rotation(pairs, options))


@checked
def rotation_invariant_emd(x: ArrayLike, **options: Unpack[SiftOptions]) -> Decomposition:
    """Compute the rotation-invariant EMD of a complex signal.

    Its complex envelopes pass through the extrema of the imaginary part. Despite its name, it is
    therefore blind to an oscillation in the real part alone.

    Parameters
    ----------
    x : real array, shape (..., 2, n_times), or complex array, shape (..., n_times)
        Two channels in one unit, or the complex signal of which they are the two parts.
    **options
        Those of `emd`.

    Returns
    -------
    d : Decomposition
        The modes, fastest first, and the residue. They are complex if `x` is.

    References
    ----------
    Altaf, Gautama, Tanaka and Mandic (2007). Rotation invariant complex empirical mode
    decomposition. IEEE International Conference on Acoustics, Speech and Signal Processing.

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> z = np.exp(2j * np.pi * 10 * t) + 2 * np.exp(2j * np.pi * 2 * t)
    >>> d = hhtcore.rotation_invariant_emd(z, stop="fixed", max_imfs=2)
    >>> np.median(abs(d.imfs), axis=-1).round(1).tolist()
    [1.0, 2.0]
    """
    return _on_pairs(x, lambda pairs: decompose(pairs, np.array([[0.0, 1.0]]), options))


@checked
def bivariate_emd(
    x: ArrayLike, *, n_directions: Annotated[int, Range(2)] = 16, **options: Unpack[SiftOptions]
) -> Decomposition:
    """Compute the bivariate EMD, which parts fast rotations from slow ones.

    Envelopes pass through the extrema of the signal's projections on lines in the plane.

    Parameters
    ----------
    x : real array, shape (..., 2, n_times), or complex array, shape (..., n_times)
        Two channels in one unit, or the complex signal of which they are the two parts.
    n_directions : int
        The number of lines, at equal angles in the plane, to project the two channels on.
    **options
        Those of `emd`.

    Returns
    -------
    d : Decomposition
        The modes, fastest first, and the residue. They are complex if `x` is.

    References
    ----------
    Rilling, Flandrin, Gonçalves and Lilly (2007). Bivariate empirical mode decomposition. IEEE
    Signal Processing Letters 14:936–939. doi:10.1109/LSP.2007.904710

    Examples
    --------
    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> z = np.exp(2j * np.pi * 20 * t) + 2 * np.exp(2j * np.pi * 3 * t)
    >>> d = hhtcore.bivariate_emd(z, stop="fixed", max_imfs=2)
    >>> np.median(abs(d.imfs), axis=-1).round(1).tolist()
    [1.0, 2.0]
    """
    return _on_pairs(x, lambda pairs: decompose(pairs, uniform(n_directions, 2), options))
