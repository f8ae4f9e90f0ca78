"""A plug-in method that takes more memory than its job is expected to."""

import time

import numpy as np


def one_mode(x, sfreq):
    ballast = np.ones(1_000_000_000, np.uint8)
    time.sleep(5)  # Slurm looks once a second
    return x[..., None, :] * ballast[0]
