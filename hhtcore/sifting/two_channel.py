"""EMD of a complex signal, or of two channels read as its real and imaginary parts."""

from collections.abc import Callable
from typing import Annotated, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Bools, Floats, Ints, as_signal, ratio
from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Range
from hhtcore.core.options import checked
from hhtcore.sifting.decompose import decompose
from hhtcore.sifting.directions import uniform
from hhtcore.sifting.options import SiftOptions
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import ONE_DIRECTION

_NEAR_EMPTY = 0.05
"""A mode is near-empty if its RMS radius is below this share of that of a mode close to it."""
_N_SPARE = 3
"""With `max_imfs`, this many more modes are sifted, so that near-empty modes can be passed over."""
_NEGLIGIBLE = 1e-10
"""A sense of rotation whose range is below this share of the signal's peak is rounding noise."""


def _on_pairs(x: ArrayLike, method: Callable[[Floats], Decomposition]) -> Decomposition:
    """Apply a method for two channels to `x`. A complex `x` gives a complex result."""
    array = np.asanyarray(x)
    if not np.iscomplexobj(array):
        pairs = as_signal(array, multichannel=True)
        if pairs.shape[-2] != 2:
            raise InputError(
                f"This method needs 2 channels, got {pairs.shape[-2]}. Use memd for more."
            )
        return method(pairs)
    result = method(as_signal(np.stack([array.real, array.imag], axis=-2)))
    return Decomposition(
        result.imfs[..., 0, :, :] + 1j * result.imfs[..., 1, :, :],
        result.residue[..., 0, :] + 1j * result.residue[..., 1, :],
        result.n_imfs[..., 0],
        result.sifts[..., 0, :],
        result.converged[..., 0, :],
    )


def _one_sided(x: Any) -> Any:
    """Return the part of `x` at positive frequencies. Nyquist counts half to each side."""
    n_times = x.shape[-1]
    weights = (np.fft.fftfreq(n_times) > 0).astype(float)
    if n_times % 2 == 0:
        weights[n_times // 2] = 0.5
    return np.fft.ifft(np.fft.fft(x) * weights)


def _is_near_empty(radii: Floats) -> Bools:
    """Tell which modes are near-empty, from their RMS radii (..., n_modes), fastest first.

    A mode is compared with all faster modes, but with only the next few slower modes. Otherwise
    a large drift would make every rhythm near-empty.
    """
    n_modes = radii.shape[-1]
    last_compared = np.minimum(np.arange(n_modes) + _N_SPARE, n_modes - 1)
    return radii < _NEAR_EMPTY * np.maximum.accumulate(radii, axis=-1)[..., last_compared]


def _choose_modes(modes: Any, order: Ints, n_kept: int) -> Ints:
    """Return `n_kept` of the indices in `order`, still in that order.

    The first modes that are not near-empty are chosen. Near-empty modes fill any places left.
    """
    radii = np.take_along_axis(np.sqrt((abs(modes) ** 2).mean(axis=-1)), order, axis=-1)
    places = np.argsort(_is_near_empty(radii), axis=-1, kind="stable")[..., :n_kept]
    return np.take_along_axis(order, np.sort(places, axis=-1), axis=-1)


def _split_by_sense(pairs: Floats, options: SiftOptions) -> Floats:
    """Return (..., 2, n_times): the real parts of the forward and of the backward rotation."""
    centred = pairs - pairs[..., :1]
    # The FFT would wrap a trend around and ring, so a signal without extrema is set to zero.
    has_modes = decompose(centred, ONE_DIRECTION, {**options, "max_imfs": 1}).n_imfs.any(axis=-1)
    z = (centred[..., 0, :] + 1j * centred[..., 1, :]) * np.expand_dims(has_modes, -1)
    senses = np.stack([_one_sided(z).real, _one_sided(z.conj()).real], axis=-2)
    peaks = np.abs(z).max(-1)[..., None, None]
    is_present = np.ptp(senses, axis=-1, keepdims=True) > _NEGLIGIBLE * peaks
    return senses * is_present


def _by_rotation(pairs: Floats, options: SiftOptions) -> Decomposition:
    """Sift each sense of rotation by itself, and merge the modes of both, fastest first."""
    senses = _split_by_sense(pairs, options)
    max_imfs = options["max_imfs"]
    if max_imfs:
        options = {**options, "max_imfs": max_imfs + _N_SPARE}
    by_sense = decompose(senses, ONE_DIRECTION, options)

    analytic = 2 * _one_sided(by_sense.imfs)
    forward, backward = analytic[..., 0, :, :], analytic[..., 1, :, :].conj()
    modes = np.concatenate([forward, backward], axis=-2)
    # The modes of zeros that pad a result get a speed of -1, and so come last.
    speed = ratio(abs(np.diff(modes)).sum(-1), abs(modes).sum(-1), empty=-1)
    fastest_first = np.argsort(-speed, axis=-1, kind="stable")
    counts = np.minimum(by_sense.n_imfs.sum(axis=-1), max_imfs or modes.shape[-2])
    n_kept = counts.max(initial=0)
    kept = _choose_modes(modes, fastest_first, n_kept) if max_imfs else fastest_first[..., :n_kept]
    modes = np.take_along_axis(modes, kept[..., None], axis=-2)
    imfs = np.stack([modes.real, modes.imag], axis=-3)

    def for_both_channels(values_by_sense: Any) -> Any:
        merged = np.take_along_axis(values_by_sense.reshape(speed.shape), kept, axis=-1)
        return np.stack([merged, merged], axis=-2)

    return Decomposition(
        imfs=imfs,
        residue=pairs - imfs.sum(axis=-2),
        n_imfs=np.stack([counts, counts], axis=-1),
        sifts=for_both_channels(by_sense.sifts),
        converged=for_both_channels(by_sense.converged),
    )


@checked
def complex_emd(x: ArrayLike, **options: Unpack[SiftOptions]) -> Decomposition:
    """Compute the complex EMD, in which each mode turns one way.

    Positive and negative frequencies, the two senses of rotation, are sifted separately. The modes
    of both senses are then sorted by speed.

    Each sense can give near-empty modes, whose radius is under 5 % of the radius of any faster mode
    or of one of the next three slower modes. `max_imfs` keeps the fastest modes that are not
    near-empty, and fills any places left with near-empty modes. So the result with ``max_imfs=2``
    can differ from the first two modes of the result without `max_imfs`.

    Parameters
    ----------
    x : real array, shape (..., 2, n_times), or complex array, shape (..., n_times)
        Two channels in the same unit, or one complex signal that stands for two channels.
    **options
        The options of `emd`.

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
        Two channels in the same unit, or one complex signal that stands for two channels.
    **options
        The options of `emd`.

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
    """Compute the bivariate EMD, which separates fast rotations from slow rotations.

    Envelopes pass through the extrema of the signal's projections on lines in the plane.

    Parameters
    ----------
    x : real array, shape (..., 2, n_times), or complex array, shape (..., n_times)
        Two channels in the same unit, or one complex signal that stands for two channels.
    n_directions : int
        The number of directions on which the two channels are projected, at equal angles.
    **options
        The options of `emd`.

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
