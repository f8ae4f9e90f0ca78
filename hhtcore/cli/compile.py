"""`hht compile`: compile every kernel ahead of its first use, as when an image is built."""

from collections.abc import Callable
from functools import partial

import numpy as np

from hhtcore.compiled.jit import folders_in_use
from hhtcore.compiled.lanes import NARROW
from hhtcore.core.arrays import Floats
from hhtcore.core.code import PACKAGE, read_module
from hhtcore.core.errors import InputError
from hhtcore.measures.estimates import from_phase
from hhtcore.measures.mode_shapes import shape_features
from hhtcore.measures.rows import Signals
from hhtcore.pursuit.matching import matching_pursuit
from hhtcore.pursuit.wigner import wigner_map
from hhtcore.sifting.assisted import ceemdan, na_memd
from hhtcore.sifting.emd import emd, memd
from hhtcore.sifting.quality import is_imf
from hhtcore.sifting.variational import mvmd, vmd
from hhtcore.spectra.fourier import fourier_spectrum
from hhtcore.spectra.hilbert import hilbert

_SFREQ = 64.0
_LONG = 100_000
"""Threads share each sift of a signal of this length, with kernels of their own."""


def _noise(*shape: int) -> Floats:
    return np.random.default_rng(0).standard_normal(shape)


def _one_channel() -> None:
    for envelope in "cubic", "pchip":
        emd(_noise(64), envelope=envelope)
        emd(_noise(_LONG), envelope=envelope, stop="fixed", max_imfs=1, n_threads=2)
    ceemdan(_noise(64), n_trials=2)


def _several_channels(n_channels: int) -> None:
    memd(_noise(n_channels, 64))
    memd(_noise(n_channels, _LONG), stop="fixed", n_sifts=1, max_imfs=1, n_threads=2)
    na_memd(_noise(n_channels - 1, 64), n_noise_channels=1)


def _others() -> None:
    wigner_map(matching_pursuit(_noise(64), _SFREQ))
    vmd(_noise(64))
    mvmd(_noise(2, 64))
    modes = _noise(1, 1, 1, 64)
    is_imf(modes)
    shape_features(modes, fourier_spectrum(modes, _SFREQ), _SFREQ)
    from_phase(hilbert(modes, _SFREQ, estimator="normalized"), 64, Signals(modes[0], _SFREQ), {})


EXERCISES: dict[str, Callable[[], None]] = {
    "EMD": _one_channel,
    f"MEMD of up to {NARROW} channels": partial(_several_channels, NARROW),
    "MEMD of more channels": partial(_several_channels, NARROW + 1),
    "Matching Pursuit, VMD and the measures": _others,
}
"""Together they call every kernel, with each kind of arguments that needs a build of its own."""


def main() -> None:
    for path in PACKAGE.rglob("*.py"):  # this stores their outlines
        module = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        if path.parent != PACKAGE:
            read_module(module.removesuffix(".__init__"))
    for title, exercise in EXERCISES.items():
        print(f"Compiling {title} ...", flush=True)
        exercise()
    if not (folders := folders_in_use()):
        raise InputError("no folder took the compiled code, so nothing was kept.")
    print(f"The compiled code is in {' and '.join(sorted(map(str, folders)))}")
