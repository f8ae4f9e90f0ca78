"""Every criterion can give every verdict."""

import numpy as np
import pytest

from hhtcore.papers import criteria
from hhtcore.papers.verdicts import FAILS, HOLDS, IN_PART, Claim

FREQUENCIES = [[[22, 11, 5, 3]], [[22, 11, 5, 1]], [[40, 20, 10, 5]]]
SHARES = [[0.8], [0.5], [0.49]]
CORRELATIONS = [[0.8], [0.6], [0.59]]
# For each claim: measurements with which it holds, holds in part, and does not hold.
NUMBERS = {
    "IMAGERY_FREQUENCIES": FREQUENCIES,
    "REST_FREQUENCIES": FREQUENCIES,
    "CUE_AMPLITUDE": [[[3, 2], [0, 0.01]], [[3, 1.9], [0, 0]], [[3, 3], [0.02, 0.5]]],
    "CUE_FREQUENCY": [[[0.95, 1.05]], [[1, 1.2]], [[0.8, 1.2]]],
    "TONE_RATIO": [[1.6], [1.25], [np.inf]],
    "TONE_AMPLITUDE": [[0, 0.9], [0, 0.7], [0.1, 0.7]],
    "MAINS_MODE": SHARES,
    "ALPHA_MODE": SHARES,
    "SLOW_MODES": [[0.8, 0.9], [0.1, 0.9], [0.4, 0.4]],
    "SURVIVES_NOISE": CORRELATIONS,
    "SURVIVES_TONES": CORRELATIONS,
    "EQUAL_COUNTS": [[0, 0.5], [0, 0], [0.1, 0]],
    "DIRECTION_COUNTS": [[[7, 6, 7, 6, 6, 6]], [[4, 4.5]], [[4, 7]]],
    "THRESHOLD_COUNTS": [[[6, 6, 7, 9, 13]], [[4, 5, 5, 6, 7]], [[5, 5, 5, 5, 5]]],
    "EYE_BAND": [[0.05, 0.1], [0.05, 0.5], [0.5, 0.5]],
    "BLINKS": [[[1, 1], [2, 8]], [[3, 3], [2, 8]], [[3, 9], [2, 8]]],
    "ONE_ATOM": [[0.95], [0.8], [0.79]],
    "PEAK_DENSITY": SHARES,
    "MAINS_FILTER": SHARES,
    "SINGLE_TRIALS": [[0.65, 0.3], [0.6, 0.3], [1, 1]],
    "AVERAGES": [[11 / 13, 0.3], [0.7, 0.3], [0.9, 0.85]],
}


CLAIM_NAMES = [name for name, value in vars(criteria).items() if isinstance(value, Claim)]


@pytest.mark.parametrize("name", CLAIM_NAMES)
def test_each_verdict_can_be_reached(name):
    claim = getattr(criteria, name)
    verdicts = [claim.row("", *map(np.array, numbers))["verdict"] for numbers in NUMBERS[name]]
    assert verdicts == [HOLDS, IN_PART, FAILS]
