"""The sifting options in the form that the kernels read."""

from typing import NamedTuple

RILLING, VAMPOL, SD, CAUCHY, CAUCHY_ANY, CAUCHY_ALL, S_NUMBER, FIXED = range(8)
EXTREMUM, ENDPOINT, SLOPE = range(3)
CUBIC, PCHIP, AKIMA = range(3)

STOP_RULES = {
    "rilling": RILLING,
    "vampol": VAMPOL,
    "sd": SD,
    "cauchy": CAUCHY,
    "cauchy_any": CAUCHY_ANY,
    "cauchy_all": CAUCHY_ALL,
    "s_number": S_NUMBER,
    "fixed": FIXED,
}
ENDS = {"extremum": EXTREMUM, "endpoint": ENDPOINT, "slope": SLOPE}
ENVELOPES = {"cubic": CUBIC, "pchip": PCHIP, "akima": AKIMA}


class SiftRule(NamedTuple):
    """How to sift one IMF, as plain numbers."""

    stop: int
    needs_amplitude: bool
    """The rule sets the envelopes' mean against their distance, as Rilling's and Vampol's do."""
    needs_energies: bool
    """The rule sets the mean's energy against the signal's, as the Cauchy rules do."""
    threshold: float
    peak_threshold: float
    tolerance: float
    n_steps: int
    max_sifts: int
    min_extrema: int
    ends: int
    envelope: int
