"""Compile the slowest kernels before the tests, whose processes would each compile all of them."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import hhtcore


def _noise(*shape):
    return np.random.default_rng(0).standard_normal((*shape, 64))


def _emd_and_pursuit():
    hhtcore.emd(_noise())
    hhtcore.matching_pursuit(_noise(), 64.0)


def _memd():
    hhtcore.memd(_noise(2))
    hhtcore.memd(_noise(8))  # many channels have a build of their own


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for compiling in [pool.submit(_emd_and_pursuit), pool.submit(_memd)]:
            compiling.result()
