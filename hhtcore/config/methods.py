"""The one table of methods. Adding a method takes a function and an entry here.

This file must hold only data, as it is left out of the checksums of every job's code. A job depends
on just the entries that it uses, so a new entry reruns nothing.
"""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["modes", "atoms", "spectrum"]


@dataclass(frozen=True, kw_only=True)
class Method:
    """What the workflow and the report must know of one method."""

    function: str
    """The function, as ``module:name``. Its keyword options are the options in a config."""
    kind: Kind
    """The kind of result that the function returns."""
    title: str
    """The method's short name, for a sentence or an axis."""
    description: str
    """The method's full name, for the report's methods text."""
    citation: str = ""
    """The paper, as ``Authors (year). Title. Journal. doi``."""
    colour: str
    """The method's colour in every figure."""
    cost: float
    """CPU microseconds per sample and channel, roughly, at default options and ten sifts a mode.

    For `mvmd` it is the cost of a single channel, as all channels share the iterations.
    """
    kernels: str | None = None
    """The name of the method whose compiled code this method runs."""
    headline: str | None = None
    """The option that a variant's name shows even at its default."""
    channels: tuple[int, int | None] | None = None
    """The fewest and the most channels that the method takes together. The most may be None.

    The field is None for a method that takes each channel alone.
    """
    multivariate: bool = False
    """Whether the method sifts channels as one vector. The stop rules then have other defaults."""
    is_variational: bool = False
    """Whether the method fits a set number of modes by iteration, and does not sift."""
    n_cells: int = 0
    """About how many frequencies a frame of the method's map has, at a resolution of 1 Hz."""
    is_map: bool = False
    """Whether the spectrum runs over time, so that `epochs.pad` applies to it as to modes."""
    holds_trials: bool = False
    """Whether the noise of all trials is kept in a temporary folder, which may use memory."""


_HUANG = (
    "Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear"
    " and non-stationary time series analysis. Proceedings of the Royal Society A 454:903–995. "
    "doi:10.1098/rspa.1998.0193"
)
_MALLAT = (
    "Mallat and Zhang (1993). Matching pursuits with time-frequency dictionaries. IEEE "
    "Transactions on Signal Processing 41:3397–3415. doi:10.1109/78.258082"
)

# The first colour of each family is from the palette of Okabe and Ito; its relatives differ in
# lightness. Reports list methods in this order.
METHODS = {
    "emd": Method(
        function="hhtcore.sifting.emd:emd",
        kind="modes",
        title="EMD",
        description="empirical mode decomposition",
        citation=_HUANG,
        colour="#0072B2",
        cost=0.8,
        kernels="emd",
        headline="stop",
    ),
    "memd": Method(
        function="hhtcore.sifting.emd:memd",
        kind="modes",
        title="MEMD",
        description="multivariate EMD",
        citation=(
            "Rehman and Mandic (2010). Multivariate empirical mode decomposition. Proceedings of "
            "the Royal Society A 466:1291–1302. doi:10.1098/rspa.2009.0502"
        ),
        colour="#D55E00",
        cost=7,
        kernels="memd",
        headline="n_directions",
        channels=(2, None),
        multivariate=True,
    ),
    "eemd": Method(
        function="hhtcore.sifting.assisted:eemd",
        kind="modes",
        title="EEMD",
        description="ensemble EMD",
        citation=(
            "Wu and Huang (2009). Ensemble empirical mode decomposition: a noise-assisted data "
            "analysis method. Advances in Adaptive Data Analysis 1:1–41. "
            "doi:10.1142/S1793536909000047"
        ),
        colour="#56B4E9",
        cost=35,
        kernels="emd",
    ),
    "ceemdan": Method(
        function="hhtcore.sifting.assisted:ceemdan",
        kind="modes",
        title="CEEMDAN",
        description="improved complete ensemble EMD",
        citation=(
            "Colominas, Schlotthauer and Torres (2014). Improved complete ensemble EMD: a "
            "suitable tool for biomedical signal processing. Biomedical Signal Processing and "
            "Control 14:19–29. doi:10.1016/j.bspc.2014.06.009"
        ),
        colour="#332288",
        cost=60,
        kernels="emd",
        holds_trials=True,
    ),
    "masked_emd": Method(
        function="hhtcore.sifting.masked:masked_emd",
        kind="modes",
        title="Masked EMD",
        description="masked EMD",
        citation=(
            "Deering and Kaiser (2005). The use of a masking signal to improve empirical mode "
            "decomposition. IEEE International Conference on Acoustics, Speech and Signal "
            "Processing 4:485–488. doi:10.1109/ICASSP.2005.1416051"
        ),
        colour="#8C8CE0",
        cost=3,
        kernels="emd",
    ),
    "na_memd": Method(
        function="hhtcore.sifting.assisted:na_memd",
        kind="modes",
        title="NA-MEMD",
        description="noise-assisted multivariate EMD",
        citation=(
            "Rehman and Mandic (2011). Filter bank property of multivariate empirical mode "
            "decomposition. IEEE Transactions on Signal Processing 59:2421–2426. "
            "doi:10.1109/TSP.2011.2106779"
        ),
        colour="#E69F00",
        cost=18,
        kernels="memd",
        channels=(1, None),
        multivariate=True,
    ),
    "complex_emd": Method(
        function="hhtcore.sifting.two_channel:complex_emd",
        kind="modes",
        title="Complex EMD",
        description="complex EMD",
        citation=(
            "Tanaka and Mandic (2007). Complex empirical mode decomposition. IEEE Signal "
            "Processing Letters 14:101–104. doi:10.1109/LSP.2006.882107"
        ),
        colour="#7F3300",
        cost=3,
        kernels="emd",
        channels=(2, 2),
    ),
    "rotation_invariant_emd": Method(
        function="hhtcore.sifting.two_channel:rotation_invariant_emd",
        kind="modes",
        title="Rotation-invariant EMD",
        description="rotation-invariant EMD",
        citation=(
            "Altaf, Gautama, Tanaka and Mandic (2007). Rotation invariant complex empirical mode "
            "decomposition. IEEE International Conference on Acoustics, Speech and Signal "
            "Processing"
        ),
        colour="#F2A07B",
        cost=3,
        kernels="memd",
        channels=(2, 2),
        multivariate=True,
    ),
    "bivariate_emd": Method(
        function="hhtcore.sifting.two_channel:bivariate_emd",
        kind="modes",
        title="Bivariate EMD",
        description="bivariate EMD",
        citation=(
            "Rilling, Flandrin, Gonçalves and Lilly (2007). Bivariate empirical mode "
            "decomposition. IEEE Signal Processing Letters 14:936–939. "
            "doi:10.1109/LSP.2007.904710"
        ),
        colour="#A67C00",
        cost=25,
        kernels="memd",
        channels=(2, 2),
        multivariate=True,
    ),
    "vmd": Method(
        function="hhtcore.sifting.variational:vmd",
        kind="modes",
        title="VMD",
        description="variational mode decomposition",
        citation=(
            "Dragomiretskiy and Zosso (2014). Variational mode decomposition. IEEE Transactions "
            "on Signal Processing 62:531–544. doi:10.1109/TSP.2013.2288675"
        ),
        colour="#E0344B",
        cost=1,
        kernels="vmd",
        headline="n_modes",
        is_variational=True,
    ),
    "mvmd": Method(
        function="hhtcore.sifting.variational:mvmd",
        kind="modes",
        title="MVMD",
        description="multivariate variational mode decomposition",
        citation=(
            "Rehman and Aftab (2019). Multivariate variational mode decomposition. IEEE "
            "Transactions on Signal Processing 67:6039–6052. doi:10.1109/TSP.2019.2951223"
        ),
        colour="#8F0F1F",
        cost=1,
        kernels="vmd",
        headline="n_modes",
        channels=(1, None),
        is_variational=True,
    ),
    "mp": Method(
        function="hhtcore.pursuit.matching:matching_pursuit",
        kind="atoms",
        title="Matching Pursuit",
        description="Matching Pursuit on a Gabor dictionary",
        citation=_MALLAT,
        colour="#009E73",
        cost=4,
        kernels="mp",
        headline="n_atoms",
    ),
    "multichannel_mp": Method(
        function="hhtcore.pursuit.matching:multichannel_pursuit",
        kind="atoms",
        title="Multichannel Matching Pursuit",
        description="multichannel Matching Pursuit",
        citation=_MALLAT,
        colour="#00573F",
        cost=4,
        kernels="mp",
        headline="n_atoms",
        channels=(1, None),
    ),
    "waveform_mp": Method(
        function="hhtcore.pursuit.waveforms:waveform_pursuit",
        kind="atoms",
        title="Waveform Matching Pursuit",
        description="Matching Pursuit on given waveforms",
        citation=_MALLAT,
        colour="#6FCFB0",
        cost=10,
        headline="n_atoms",
    ),
    "hht": Method(
        function="hhtcore.spectra.hht:hht",
        kind="spectrum",
        is_map=True,
        title="Hilbert-Huang spectrum",
        description="the Hilbert-Huang spectrum",
        citation=_HUANG,
        colour="#00405E",
        cost=3,
        kernels="emd",
        n_cells=130,
    ),
    "fourier": Method(
        function="hhtcore.spectra.fourier:fourier_spectrum",
        kind="spectrum",
        title="Periodogram",
        description="the periodogram",
        colour="#882255",
        cost=0.1,
    ),
    "welch": Method(
        function="hhtcore.spectra.fourier:welch",
        kind="spectrum",
        title="Welch's spectrum",
        description="Welch's spectrum",
        citation=(
            "Welch (1967). The use of fast Fourier transform for the estimation of power spectra."
            " IEEE Transactions on Audio and Electroacoustics 15:70–73. "
            "doi:10.1109/TAU.1967.1161901"
        ),
        colour="#CC79A7",
        cost=0.1,
    ),
    "stft": Method(
        function="hhtcore.spectra.fourier:stft",
        kind="spectrum",
        is_map=True,
        title="STFT",
        description="the short-time Fourier transform",
        colour="#AA4499",
        cost=0.2,
    ),
    "cwt": Method(
        function="hhtcore.spectra.continuous:cwt",
        kind="spectrum",
        is_map=True,
        title="CWT",
        description="the continuous wavelet transform",
        colour="#B5B53C",
        cost=5,
        headline="wavelet",
        n_cells=64,
    ),
    "dwt": Method(
        function="hhtcore.spectra.discrete:dwt",
        kind="spectrum",
        is_map=True,
        title="DWT",
        description="the discrete wavelet transform",
        colour="#66661F",
        cost=0.2,
        headline="wavelet",
    ),
}
