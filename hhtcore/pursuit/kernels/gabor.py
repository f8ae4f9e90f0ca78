"""One Gabor atom: its samples, and how much of a signal it explains at its best phase.

Inside the kernels an atom is the tuple (scale, position, frequency), in samples and cycles per
sample. `signal` is (n_channels, n_times). `cos` and `sin` are scratch, NARROW longer than it.
"""

import math

from hhtcore.compiled.jit import optimised_alone, subroutine
from hhtcore.compiled.lanes import NARROW, load, splat, store, total
from hhtcore.core.arrays import Floats
from hhtcore.pursuit.book import REACH

Atom = tuple[float, float, float]
Symmetric = tuple[float, float, float]
"""The entries (cos·cos, cos·sin, sin·sin) of a symmetric 2 x 2 matrix."""

WEAK = 0.1
"""The share of an envelope's energy under which a phase counts as cancelling itself."""
_RESTART = 512  # samples; the rounding error of the recurrence grows with their square


@subroutine
def _sample_run(atom: Atom, start: int, stop: int, cos: Floats, sin: Floats) -> None:
    """g(t) = exp(-π(t/s)² + 2πift) by products: g(t + 4)/g(t) shrinks by a constant factor."""
    scale, position, frequency = atom
    rate = math.pi / (scale * scale)
    time = start - position
    omega = 2 * math.pi * frequency
    turn = complex(math.cos(omega), math.sin(omega))
    value = math.exp(-rate * time * time) * complex(math.cos(omega * time), math.sin(omega * time))
    growth, decay = math.exp(-rate * (2 * time + 1)), math.exp(-2 * rate)
    leap = growth**4 * decay**6
    for lane in range(NARROW):  # lanes are built in memory, and `cos` is still free
        cos[start + lane] = leap
        leap *= decay**4
    leaps = load(cos, start, NARROW)
    for lane in range(NARROW):
        cos[start + lane], sin[start + lane] = value.real, value.imag
        value *= growth * turn
        growth *= decay
    turn = (turn * turn) * (turn * turn)
    decay = math.exp(-32 * rate)
    real, imag = load(cos, start, NARROW), load(sin, start, NARROW)
    by_real, by_imag = leaps * turn.real, leaps * turn.imag
    for t in range(start + NARROW, stop, NARROW):
        real, imag = real * by_real - imag * by_imag, real * by_imag + imag * by_real
        by_real, by_imag = by_real * decay, by_imag * decay
        store(cos, t, real)
        store(sin, t, imag)


@subroutine
def sample(atom: Atom, n_times: int, cos: Floats, sin: Floats) -> tuple[int, int]:
    """Write the atom at phases 0 and -π/2 to `cos` and `sin`. Return the span that it covers."""
    scale, position, _ = atom
    start = max(math.ceil(position - REACH * scale), 0)
    stop = min(math.floor(position + REACH * scale) + 1, n_times)
    for first in range(start, stop, _RESTART):
        _sample_run(atom, first, min(first + _RESTART, stop), cos, sin)
    return start, stop


@subroutine
def gram(cos: Floats, sin: Floats, start: int, stop: int) -> Symmetric:
    """The products of `cos` and `sin` with each other."""
    cc = cs = ss = splat(0.0, NARROW)
    whole = stop - (stop - start) % NARROW
    for t in range(start, whole, NARROW):
        c, s = load(cos, t, NARROW), load(sin, t, NARROW)
        cc, cs, ss = cc + c * c, cs + c * s, ss + s * s
    a, b, d = total(cc), total(cs), total(ss)
    for t in range(whole, stop):
        a, b, d = a + cos[t] * cos[t], b + cos[t] * sin[t], d + sin[t] * sin[t]
    return a, b, d


@subroutine
def products(
    signal: Floats, channel: int, cos: Floats, sin: Floats, start: int, stop: int
) -> tuple[float, float]:
    """The products of one channel with `cos` and with `sin`."""
    xc = xs = splat(0.0, NARROW)
    whole = stop - (stop - start) % NARROW
    for t in range(start, whole, NARROW):
        x = load(signal, channel * signal.shape[1] + t, NARROW)
        xc, xs = xc + x * load(cos, t, NARROW), xs + x * load(sin, t, NARROW)
    c, s = total(xc), total(xs)
    for t in range(whole, stop):
        c, s = c + signal[channel, t] * cos[t], s + signal[channel, t] * sin[t]
    return c, s


@subroutine
def damped_inverse(matrix: Symmetric) -> Symmetric:
    """Invert a Gram matrix after lifting an eigenvalue λ < k = WEAK·trace to (k + λ²/k)/2.

    Near 0 Hz and Nyquist one phase all but cancels, and fitting it would take a huge amplitude.
    The lift is smooth, and leaves every other atom exact.
    """
    cc, cs, ss = matrix
    trace = cc + ss
    gap = math.sqrt((cc - ss) ** 2 + 4 * cs * cs)
    weak = (trace - gap) / 2
    knee = WEAK * trace
    if weak < knee:  # add a multiple of the weak eigenvector's projector
        lift = (knee - weak) ** 2 / (2 * knee * gap)
        strong = trace - weak
        cc, cs, ss = cc + lift * (strong - cc), cs - lift * cs, ss + lift * (strong - ss)
    inverse = 1 / (cc * ss - cs * cs)
    return ss * inverse, -cs * inverse, cc * inverse


@subroutine
def quadratic(matrix: Symmetric, c: float, s: float) -> float:
    """(c, s)·matrix·(c, s)."""
    return matrix[0] * c * c + 2 * matrix[1] * c * s + matrix[2] * s * s


@optimised_alone  # which keeps the released results' bits on Intel's processors with AVX2
def explained(atom: Atom, signal: Floats, cos: Floats, sin: Floats) -> float:
    """The energy p·G⁻¹·p at the best phase, from products p and Gram matrix G, over channels."""
    start, stop = sample(atom, signal.shape[1], cos, sin)
    inverse = damped_inverse(gram(cos, sin, start, stop))
    energy = 0.0
    for channel in range(signal.shape[0]):
        c, s = products(signal, channel, cos, sin, start, stop)
        energy += quadratic(inverse, c, s)
    return energy


@subroutine
def best_mix(matrix: Symmetric, c: float, s: float) -> tuple[float, float]:
    """The weights of `cos` and `sin`: along G⁻¹·p, and sized to leave an orthogonal residue."""
    cc, cs, ss = damped_inverse(matrix)
    a, b = cc * c + cs * s, cs * c + ss * s
    norm = quadratic(matrix, a, b)
    size = (a * c + b * s) / norm if norm > 0 else 0.0
    return size * a, size * b
