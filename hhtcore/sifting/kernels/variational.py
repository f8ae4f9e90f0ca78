"""The iteration of variational mode decomposition.

Every step of it multiplies the signal's spectrum by a real number at each frequency. So a mode is
held as that *gain*, and the signal enters only by its power, summed over any channels.
All rows are padded to whole lanes, with no power in the padding.
"""

from hhtcore.compiled.jit import kernel, subroutine
from hhtcore.compiled.lanes import load, ramp, splat, store, total
from hhtcore.compiled.processor import WIDTH
from hhtcore.core.arrays import Floats

_TINY = 1e-300


@subroutine
def _update_mode(
    gain: Floats, unclaimed: Floats, power: Floats, spacing: float, centre: float, alpha: float
) -> tuple[float, float]:
    """Filter what the other modes leave: g = (1 - Σ others + λ/2) / (1 + α (f - centre)²).

    Return the mode's new centre, Σ f g² P / Σ g² P, and the energy of its change over its own.
    """
    energy = moment = change = splat(0.0, WIDTH)
    bins = ramp(WIDTH)
    for i in range(0, len(power), WIDTH):
        old = load(gain, i, WIDTH)
        offered = load(unclaimed, i, WIDTH) + old
        distance = bins * spacing - centre
        new = offered / (1.0 + alpha * distance * distance)
        store(gain, i, new)
        store(unclaimed, i, offered - new)
        held = new * new * load(power, i, WIDTH)
        energy += held
        moment += held * distance
        change += (new - old) * (new - old) * load(power, i, WIDTH)
        bins += WIDTH
    own = total(energy) + _TINY
    return centre + total(moment) / own, total(change) / own


@subroutine
def _ascend(multiplier: Floats, unclaimed: Floats, tau: float) -> None:
    """λ += τ (1 - Σ gains). `multiplier` is λ/2, and `unclaimed` is 1 - Σ gains + λ/2."""
    for i in range(0, len(multiplier), WIDTH):
        step = 0.5 * tau * (load(unclaimed, i, WIDTH) - load(multiplier, i, WIDTH))
        store(multiplier, i, load(multiplier, i, WIDTH) + step)
        store(unclaimed, i, load(unclaimed, i, WIDTH) + step)


@kernel
def fit_gains(
    power: Floats,
    spacing: float,
    centres: Floats,
    gains: Floats,
    scratch: Floats,
    alpha: float,
    tau: float,
    threshold: float,
    max_iterations: int,
) -> tuple[int, bool]:
    """Update `centres`, and `gains` from zero. Return the iterations, and whether they settled.

    `power` has its bins `spacing` cycles per sample apart. `scratch` is two rows like it.
    """
    unclaimed, multiplier = scratch[0], scratch[1]
    for i in range(len(power)):
        unclaimed[i] = 1.0
        multiplier[i] = 0.0
    for iteration in range(1, max_iterations + 1):
        change = 0.0
        for k in range(len(centres)):
            centres[k], own = _update_mode(gains[k], unclaimed, power, spacing, centres[k], alpha)
            change += own
        if change < threshold:
            return iteration, True
        if tau > 0:
            _ascend(multiplier, unclaimed, tau)
    return max_iterations, False
