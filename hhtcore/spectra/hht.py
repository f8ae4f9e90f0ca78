"""The Hilbert-Huang transform as one method, so that a grid can sweep it like any spectrum."""

from typing import Unpack

from numpy.typing import ArrayLike

from hhtcore.core.arrays import as_signal
from hhtcore.core.options import Count, Positive, checked
from hhtcore.sifting.decompose import decompose
from hhtcore.sifting.options import SiftOptions
from hhtcore.sifting.sifter import ONE_DIRECTION
from hhtcore.spectra.hilbert import Estimator
from hhtcore.spectra.huang import hilbert_spectrum
from hhtcore.spectra.spectrum import Spectrum


@checked
def hht(
    x: ArrayLike,
    sfreq: float,
    *,
    estimator: Estimator = "hilbert",
    resolution: Positive = 0.5,
    fmax: Positive | None = None,
    max_frames: Count = 256,
    **options: Unpack[SiftOptions],
) -> Spectrum:
    """The `hilbert_spectrum` of the `emd` of `x`. Its options are theirs."""
    return hilbert_spectrum(
        decompose(as_signal(x), ONE_DIRECTION, options).imfs,
        sfreq,
        estimator=estimator,
        resolution=resolution,
        fmax=fmax,
        max_frames=max_frames,
    )
