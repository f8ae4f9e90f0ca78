"""When a sifted signal counts as an IMF. Each tile adds to sums, and a rule reads the sums."""

from hhtcore.compiled.jit import inlined, subroutine
from hhtcore.compiled.lanes import get, put, row_width, store, total, zero_row
from hhtcore.core.arrays import Floats
from hhtcore.sifting.kernels.extrema import FLAT, mark_signs, mark_turns
from hhtcore.sifting.kernels.rule import CAUCHY, CAUCHY_ANY, SD, SiftRule
from hhtcore.sifting.kernels.workspace import N_SUMS, Extrema, Layout, Scratch

_N_JUDGED, _N_OVER, _N_OVER_PEAK, _DEVIATION = range(N_SUMS)
_DECLINE = 0.55
"""One sift seldom lowers the share of samples over the threshold by more than this factor."""


@subroutine
def _squared_norms(
    a: Floats, b: Floats, weight: float, layout: Layout, start: int, stop: int, out: Floats
) -> None:
    """|a(t) - weight * b(t)|² over the channels."""
    for group in range(layout.n_groups):
        row = group * layout.stride + start
        for t in range(stop - start):
            difference = get(a, row + t) - weight * get(b, row + t)
            put(out, t, (get(out, t) if group else 0.0) + total(difference * difference))


@subroutine
def _channel_energies(
    h: Floats, sifted: Floats, layout: Layout, start: int, stop: int, out: Floats
) -> None:
    """Σ m² for each channel, followed by Σ h² for each channel."""
    for group in range(layout.n_groups):
        of_mean = of_signal = zero_row(h)
        for row in range(group * layout.stride + start, group * layout.stride + stop):
            value = get(h, row)
            mean = value - get(sifted, row)
            of_mean, of_signal = of_mean + mean * mean, of_signal + value * value
        store(out, group * row_width(h), of_mean)
        store(out, (layout.n_groups + group) * row_width(h), of_signal)


@inlined
def tally(
    h: Floats,
    sifted: Floats,
    layout: Layout,
    bounds: tuple[int, int, int],
    rule: SiftRule,
    scratch: Scratch,
    sums: Floats,
) -> None:
    """Write one tile's share of what the rule needs to know about m = h - sifted."""
    start, judged, stop = bounds
    if rule.needs_energies:
        _channel_energies(h, sifted, layout, start, stop, sums[N_SUMS:])
    elif rule.needs_amplitude:
        _squared_norms(h, sifted, 1.0, layout, start, judged, scratch.norms)
        n_over = n_over_peak = 0
        for t in range(judged - start):
            mean = get(scratch.norms, t)
            amplitude = get(scratch.amplitude, t) + FLAT
            limit, peak_limit = rule.threshold * amplitude, rule.peak_threshold * amplitude
            n_over += mean > limit * limit
            n_over_peak += mean > peak_limit * peak_limit
        sums[_N_JUDGED], sums[_N_OVER], sums[_N_OVER_PEAK] = judged - start, n_over, n_over_peak
    elif rule.stop == SD:
        _squared_norms(h, sifted, 1.0, layout, start, stop, scratch.norms)
        _squared_norms(h, h, 0.0, layout, start, stop, scratch.amplitude)
        deviation = 0.0
        for t in range(stop - start):
            if get(scratch.amplitude, t) > FLAT * FLAT:
                deviation += get(scratch.norms, t) / get(scratch.amplitude, t)
        sums[_DEVIATION] = deviation if h.ndim == 1 else deviation / layout.n_times


@subroutine
def _over_tiles(sums: Floats, column: int) -> float:
    result = 0.0
    for tile in range(len(sums)):
        result += sums[tile, column]
    return result


@subroutine
def mean_is_small(sums: Floats, n_times: int, rule: SiftRule) -> bool:
    """Rilling, with s = |m| / a: few samples have s over the threshold, and none over the peak's.

    Vampol's evaluating function is the case of equal thresholds.
    """
    n_over, n_over_peak = _over_tiles(sums, _N_OVER), _over_tiles(sums, _N_OVER_PEAK)
    return n_over_peak == 0 and n_over / n_times <= rule.tolerance


@subroutine
def samples_to_judge(sums: Floats, tile: int, rule: SiftRule) -> int:
    """Guess how many samples of each tile it takes to show that the next mean is not small.

    The amplitude of several channels is costly, and most sifts fail on a small part of it.
    """
    expected = _DECLINE * _over_tiles(sums, _N_OVER) / _over_tiles(sums, _N_JUDGED)
    return int(tile * rule.tolerance / expected) if expected > rule.tolerance else tile


@subroutine
def deviation_is_small(sums: Floats, rule: SiftRule) -> bool:
    """Huang: Σ m² / h², sample by sample, is under the threshold.

    Several channels take the mean, as their m never vanishes and the sum would never get there.
    """
    return _over_tiles(sums, _DEVIATION) < rule.threshold


@subroutine
def change_is_small(sums: Floats, rule: SiftRule) -> bool:
    """Cauchy: Σ m² / Σ h² is under the threshold, pooled or in any or all non-flat channels."""
    n_lanes = (sums.shape[1] - N_SUMS) // 2
    pooled_mean = pooled_signal = 0.0
    n_met = n_missed = 0
    for channel in range(N_SUMS, N_SUMS + n_lanes):
        of_mean, of_signal = _over_tiles(sums, channel), _over_tiles(sums, channel + n_lanes)
        pooled_mean, pooled_signal = pooled_mean + of_mean, pooled_signal + of_signal
        if of_signal > FLAT * FLAT:
            n_met += of_mean < rule.threshold * of_signal
            n_missed += of_mean >= rule.threshold * of_signal
    if rule.stop == CAUCHY:
        return pooled_mean < rule.threshold * pooled_signal
    return n_met > 0 if rule.stop == CAUCHY_ANY else n_missed == 0


@subroutine
def crossings_match(
    h: Floats, layout: Layout, directions: Floats, extrema: Extrema, zeros: Extrema, chunk: Floats
) -> int:
    """Test whether some projection has as many zero crossings as extrema, give or take one.

    Return 0 if none has. Otherwise one channel returns the sum of both counts, which the S-number
    rule wants unchanged, and several channels return 1.
    """
    mark_signs(h, layout, directions, 0, 0, layout.n_tiles, chunk, zeros)
    mark_turns(zeros, layout.n_times)
    for k in range(len(directions)):
        n_extrema = extrema.ranks[k, -1]
        n_crossings = zeros.ranks[k, -1]
        if n_extrema >= 3 and abs(n_extrema - n_crossings) <= 1:
            return n_extrema + n_crossings if h.ndim == 1 else 1
    return 0
