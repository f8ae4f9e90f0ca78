"""Empirical mode decomposition of each channel, and of several channels together."""

from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from hhtcore.core.arrays import as_signal
from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Count
from hhtcore.core.options import checked
from hhtcore.sifting.decompose import decompose
from hhtcore.sifting.directions import DirectionSet, direction_vectors
from hhtcore.sifting.options import SiftOptions
from hhtcore.sifting.result import Decomposition
from hhtcore.sifting.sifter import ONE_DIRECTION


@checked
def emd(x: ArrayLike, **options: Unpack[SiftOptions]) -> Decomposition:
    """Compute the empirical mode decomposition (EMD) of each signal.

    A sift subtracts m(t), the mean of the envelopes through the maxima and through the minima; a(t)
    is half their distance. Sifting repeats until the sifted signal h(t) meets the stop rule. Then
    h(t) is the first intrinsic mode function (IMF). It is subtracted from the signal, and the next
    IMF is sifted from the residue.

    Parameters
    ----------
    x : array, shape (..., n_times)
        The signals, in any unit. Leading axes are a batch.
    stop : {"rilling", "vampol", "sd", "cauchy", "cauchy_any", "cauchy_all", "s_number", "fixed"}
        The rule that decides when a sifted signal is an IMF.

        - ``"rilling"``: ``abs(m) / a`` exceeds `threshold` on at most a share `tolerance` of the
          samples and `peak_threshold` on none, and the counts of extrema and zero crossings differ
          by at most one.
        - ``"vampol"``: ``abs(m) / a`` exceeds `threshold` nowhere.
        - ``"sd"``: ``sum(m**2 / h**2)`` is under `threshold`. `memd` takes the mean.
        - ``"cauchy"``: ``sum(m**2) / sum(h**2)`` is under `threshold`. In `memd`,
          the sums
          run over all channels, while ``"cauchy_any"`` and ``"cauchy_all"`` test each channel.
        - ``"s_number"``: the counts of extrema and zero crossings differ by at most one, and stay
          the same, for `s_number` sifts in a row.
        - ``"fixed"``: after `n_sifts` sifts. Use this rule for whole recordings, because the rules
          that test every sample sift a long signal too often.
    threshold : float, optional
        Sifting stops when the stop rule's measure, which has no unit, is below this value. The
        default is 0.05 for `rilling` and the `cauchy` rules, 0.75 for `vampol` and 0.2 for `sd`.
        Methods that sift channels together, such as `memd`, use 0.075 for `rilling` and 0.01 for
        `sd`.
    peak_threshold : float, optional
        For the stop rule `rilling`: at no sample may the envelopes' mean, divided by their
        amplitude, exceed this value. The default is ten times `threshold`.
    tolerance : float, optional
        For the stop rule `rilling`: the share of samples, from 0 to 1, that may exceed `threshold`.
        The default is 0.05, or 0.075 for methods that sift channels together, such as `memd`.
    s_number : int
        For the stop rule `s_number`: for this many sifts in a row, the counts of extrema and of
        zero crossings must stay the same and differ by at most one.
    n_sifts : int
        For the stop rule `fixed`: the number of sifts for each mode.
    max_sifts : int, optional
        The largest number of sifts for one mode, with any stop rule. The default is 1000 for the
        cubic envelope and 50 for the other envelopes. For the stop rule `fixed` it is `n_sifts`.

        A mode that reaches this limit is kept and flagged as not converged, with a warning.
    max_imfs : int, optional
        The largest number of modes to take from a signal. By default, all modes are taken.
    min_extrema : int
        The decomposition ends when the residue has fewer extrema than this.
    residual_energy : float, optional
        The decomposition ends when the residue has at most this share of the signal's variance:
        0.05 means 5 %. By default there is no such limit.
    reconstruction_error : float, optional
        The decomposition ends when the sum of the modes differs from the signal (minus its mean) by
        at most this relative RMS error: 0.1 means 10 %. By default there is no such limit.
    ends : {"extremum", "endpoint", "slope"}
        How the envelopes are continued to the signal's ends. `extremum` mirrors the extrema about
        the outermost extremum, `endpoint` mirrors them about the end of the signal, and `slope`
        follows the line through the two outermost maxima or minima.
    envelope : {"cubic", "pchip", "akima"}
        The curve through the extrema. `cubic` is a not-a-knot cubic spline, `pchip` never
        overshoots the extrema, and `akima` overshoots less than `cubic`.
    differentiate : bool
        If true, a signal with too few extrema for any mode is differentiated and sifted again. The
        modes of its derivative are then integrated.
    n_threads : int, optional
        The number of threads, by default numba's count. The result does not depend on it.

    Returns
    -------
    d : Decomposition
        The modes, fastest first, and the residue, in the unit of `x`.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and
    non-stationary time series analysis. Proceedings of the Royal Society A 454:903–995.
    doi:10.1098/rspa.1998.0193

    Rilling, Flandrin and Gonçalves (2003). On empirical mode decomposition and its algorithms.
    IEEE-EURASIP Workshop on Nonlinear Signal and Image Processing.

    Examples
    --------
    Two tones, of amplitudes 1 and 2, become two modes.

    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> x = np.cos(2 * np.pi * 30 * t) + 2 * np.cos(2 * np.pi * 5 * t)
    >>> d = hhtcore.emd(x, max_imfs=2)
    >>> (np.sqrt(2) * d.imfs.std(axis=-1)).round(1).tolist()
    [1.0, 2.0]
    """
    return decompose(as_signal(x), ONE_DIRECTION, options)


@checked
def memd(
    x: ArrayLike,
    *,
    n_directions: Count | None = None,
    directions: DirectionSet | np.ndarray = "spread",
    **options: Unpack[SiftOptions],
) -> Decomposition:
    """Compute the multivariate EMD (MEMD) of two or more channels.

    All channels get the same number of modes, and mode k has the same time scale in each. The
    channels are projected on many directions. For each direction, envelopes pass through the values
    of all channels at the extrema of the projection. The m(t) and a(t) of `emd` are means over the
    directions.

    Parameters
    ----------
    x : array, shape (..., n_channels, n_times)
        The signals, with all channels in one unit. Leading axes are a batch.
    n_directions : int, optional
        The number of directions on which the channels are projected. The default is 64, or twice
        the number of channels if that is more.
    directions : {"spread", "hammersley", "halton", "uniform"} or array
        The set of directions. `spread` covers all topographies evenly, for any number of channels.
        `hammersley` is the set of Rehman and Mandic's code, `halton` is similar, and `uniform` has
        evenly spaced angles. You can also give an array of shape (n_directions, n_channels).
    **options
        The options of `emd`. Here, Rilling's rule does not count zero crossings.

    Returns
    -------
    d : Decomposition
        The modes, fastest first, and the residue, in the unit of `x`.

    References
    ----------
    Rehman and Mandic (2010). Multivariate empirical mode decomposition. Proceedings of the Royal
    Society A 466:1291–1302. doi:10.1098/rspa.2009.0502

    Examples
    --------
    The slow tone is the second mode of both channels.

    >>> import numpy as np
    >>> import hhtcore
    >>> t = np.arange(1000) / 250
    >>> fast, slow = 2 * np.pi * 30 * t, np.cos(2 * np.pi * 5 * t)
    >>> x = [np.cos(fast) + slow, np.sin(fast) + 2 * slow]
    >>> d = hhtcore.memd(x)
    >>> (np.sqrt(2) * d.imfs[:, 1].std(axis=-1)).round(1).tolist()
    [1.0, 2.0]
    """
    signals = as_signal(x, multichannel=True)
    n_channels = signals.shape[-2]
    if n_channels < 2:
        raise InputError(f"memd needs at least 2 channels, got {n_channels}. Use emd for one.")
    return decompose(signals, direction_vectors(directions, n_directions, n_channels), options)
