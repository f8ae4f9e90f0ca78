"""hhtcore against other tools: one thread, the same EEG, and the same work where they allow it."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import emd
import fast_vmdpy
import modewise
import numpy as np
import PyEMD
import pyemd_rs

import hhtcore
from benchmarks.common import SFREQ, SHARED, Row, best_times, duration, eeg, verdict
from hhtcore.core.arrays import Floats


def _compare(
    work: str, ours: Callable[[], Any], peers: dict[str, Callable[[], Any]], target: float
) -> Iterator[Row]:
    """Yield a row for each peer, fastest first. The target applies to the fastest peer."""
    ours()  # compiles the kernels
    our_seconds, *peer_seconds = best_times(ours, *peers.values())
    for rank, (seconds, name) in enumerate(sorted(zip(peer_seconds, peers, strict=True))):
        speed_up = seconds / our_seconds
        cells = [name, duration(seconds), duration(our_seconds), f"{speed_up:.1f}x"]
        if rank == 0:
            yield [work, *cells, f"{target}x", verdict(speed_up >= target)]
        else:
            yield ["", *cells, "", ""]


def _emd() -> Iterator[Row]:
    x, ten_sifts = eeg(8, 9600), {"stop_method": "fixed", "max_iters": 10}
    ours = partial(hhtcore.emd, x, stop="fixed", n_sifts=10, max_imfs=8, n_threads=1)
    peers: dict[str, Callable[[], Any]] = {
        "modewise": partial(modewise.emd, x, SFREQ, stop="fixed", siftings=10, max_imfs=8),
        "PyEMD": lambda: [PyEMD.EMD(FIXE=10)(row, max_imf=8) for row in x],
        "emd": lambda: [emd.sift.sift(row, max_imfs=8, imf_opts=ten_sifts) for row in x],
    }
    yield from _compare("EMD, 8 x 9600, 8 IMFs x 10 sifts", ours, peers, 18)
    many = eeg(64, 30 * 320).reshape(1920, 320)
    for imfs, limit in ("5 IMFs", {"max_imfs": 5}), ("all IMFs", {}):
        ours = partial(hhtcore.emd, many, stop="fixed", n_sifts=10, n_threads=1, **limit)
        peer = partial(modewise.emd, many, SFREQ, stop="fixed", siftings=10, **limit)
        yield from _compare(f"EMD, 1920 x 320, {imfs} x 10 sifts", ours, {"modewise": peer}, 25)
    epochs = eeg(25, 4 * 276).reshape(100, 276)
    yield from _compare(
        "EMD, a call for each of 100 signals of 276, default rule",
        lambda: [hhtcore.emd(epoch, n_threads=1) for epoch in epochs],
        {"modewise": lambda: [modewise.emd(epoch[None], SFREQ) for epoch in epochs]},
        5,
    )


def _memd() -> Iterator[Row]:
    hammersley = partial(hhtcore.memd, directions="hammersley", n_threads=1)
    for n_channels, n_times, n_directions, target in (
        (3, 4800, 64, 35),
        (16, 2400, 64, 70),
        (64, 1200, 128, 70),
    ):
        x = eeg(n_channels, n_times)
        fixed: dict[str, Any] = {"stop": "fixed", "max_imfs": 5}
        ours = partial(hammersley, x, n_directions=n_directions, **fixed)
        peer = partial(modewise.memd, x, SFREQ, num_directions=n_directions, **fixed)
        work = f"MEMD, {n_channels} x {n_times}, {n_directions} directions, 5 IMFs x 10 sifts"
        yield from _compare(work, ours, {"modewise": peer}, target)
    x = eeg(3, 1000)
    peers: dict[str, Callable[[], Any]] = {"modewise": partial(modewise.memd, x, SFREQ)}
    yield from _compare("MEMD, 3 x 1000, default stop rule", partial(hammersley, x), peers, 18)


def _ceemdan() -> Iterator[Row]:
    x = eeg(1, 9600)
    peers: dict[str, Callable[[], Any]] = {
        "modewise, 10 sifts": partial(modewise.ceemdan, x, SFREQ, trials=100, stop="fixed"),
        "pyemd-rs, its own stop rule": partial(pyemd_rs.ceemdan, x[0], 100, seed=0, parallel=False),
        "PyEMD, its own stop rule": lambda: PyEMD.CEEMDAN(100, parallel=False, seed=0)(x[0]),
    }
    ours = partial(hhtcore.ceemdan, x, n_trials=100, n_threads=1)
    yield from _compare("CEEMDAN, 9600 samples, 100 trials, 10 sifts", ours, peers, 10)


def _vmd() -> Iterator[Row]:
    """Both tools start from zero and never stop early, so they give the same modes."""
    warnings.filterwarnings("ignore", "Some signals reached max_iterations|Two modes of a signal")
    shared_options: dict[str, Any] = {"init": "zero", "tau": 0, "max_iterations": 100}
    for name, shape in (
        ("vmd", (1, 500)),
        ("vmd", (8, 9600)),
        ("mvmd", (3, 1000)),
        ("mvmd", (16, 9600)),
    ):
        x = eeg(*shape)
        x -= x.mean(axis=-1, keepdims=True)
        ours = partial(
            getattr(hhtcore, name), x, n_modes=5, threshold=0, n_threads=1, **shared_options
        )
        peer = partial(
            getattr(modewise, name), x, SFREQ, 5, 2000.0, tolerance=1e-300, **shared_options
        )
        work = f"{name.upper()}, {shape[0]} x {shape[1]}, 5 modes, 100 iterations"
        yield from _compare(work, ours, {"modewise": peer}, 3)


def _vmd_of_each(vmd: Callable[..., Any], x: Floats) -> list[Any]:
    """Call a function with vmdpy's arguments: alpha, tau, modes, DC, init and tolerance."""
    return [vmd(row, 2000.0, 0.0, 5, 0, 0, 1e-300) for row in x]


def _vmd_against_vmdpy_successors() -> Iterator[Row]:
    """vmdrs-py has no option for the number of iterations, and stops after 499."""
    functions = {"fast-vmdpy": fast_vmdpy.VMD}
    if find_spec("vmdrs_py"):
        functions["vmdrs-py"] = import_module("vmdrs_py").VMD
    for shape in (1, 500), (8, 9600):
        x = eeg(*shape)
        x -= x.mean(axis=-1, keepdims=True)
        options: dict[str, Any] = {"init": "zero", "threshold": 0, "max_iterations": 499}
        ours = partial(hhtcore.vmd, x, n_modes=5, n_threads=1, **options)
        peers: dict[str, Callable[[], Any]] = {
            name: partial(_vmd_of_each, function, x) for name, function in functions.items()
        }
        peers["fast-vmdpy"]()  # compiles its kernel
        work = f"VMD, {shape[0]} x {shape[1]}, 5 modes, 499 iterations"
        yield from _compare(work, ours, peers, 3)


def _pursuit() -> Iterator[Row]:
    """Compare with a stored run of empi, in *yardsticks*: the time of 1000 FFTs of 1024 samples."""
    stored = SHARED / "reference/pursuit.npz"
    if not stored.exists():
        yield ["MP, 20 atoms, 1024 samples", "skipped: no stored result of empi", *[""] * 5]
        return
    reference = np.load(stored)
    x, block = reference["x"], np.random.default_rng(0).standard_normal((1000, 1024))
    pursue = partial(hhtcore.matching_pursuit, x, 1000.0, n_atoms=20, n_threads=1)
    atoms = pursue().atoms[..., None]
    seconds, yardstick = best_times(pursue, lambda: np.fft.rfft(block))

    # The share explained is taken from the atoms' formula, not from the residue that is returned.
    lag = np.arange(x.shape[1]) / 1000 - atoms["position"]
    waves = np.exp(-np.pi * (lag / atoms["scale"]) ** 2) * atoms["amplitude"]
    waves *= np.cos(2 * np.pi * atoms["frequency"] * lag + atoms["phase"])
    explained = np.mean(1 - ((x - waves.sum(axis=1)) ** 2).sum(axis=1) / (x**2).sum(axis=1))
    cost = seconds / len(x) / yardstick
    yield [
        "MP, 20 atoms, 1024 samples",
        "empi refined, as recorded",
        # Recorded by the same measure. The file's `explained_refined` sums the atoms' energies.
        "37 yardsticks, explains 0.9970",
        f"{cost:.1f} yardsticks, explains {explained:.4f}",
        f"{37 / cost:.1f}x",
        "12 yardsticks, 0.9970",
        verdict(cost <= 12 and explained >= 0.9970),
    ]


def rows() -> Iterator[Row]:
    warnings.filterwarnings("ignore", "The .* directions span")  # Hammersley is used for equal work
    warnings.filterwarnings("ignore", module="emd")
    for section in (_emd, _memd, _ceemdan, _vmd, _vmd_against_vmdpy_successors, _pursuit):
        yield from section()
