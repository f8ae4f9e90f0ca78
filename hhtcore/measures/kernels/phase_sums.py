"""The sums behind what a mode's instantaneous amplitude and frequency say of it."""

from hhtcore.compiled.jit import kernel
from hhtcore.compiled.lanes import get, put
from hhtcore.core.arrays import Floats, Ints

N_SUMS = 6
AMPLITUDE, FREQUENCY, N_NEGATIVE, POWER, MOMENT, SECOND_MOMENT = range(N_SUMS)
"""Power is amplitude²/2 where the frequency is not negative. The moments are those of its Hz."""


@kernel
def sum_phases(
    amplitudes: Floats,
    frequencies: Floats,
    resolution: float,
    limits: Floats,
    first_spans: Ints,
    sums: Floats,
    by_cell: Floats,
    by_span: Floats,
) -> None:
    """For modes (n, n_times), fill `sums`, and add their power to two rows of zeros each.

    Cells are `resolution` wide, and the last holds all above. Span i ends before ``limits[i]``,
    the last of which is infinite. `first_spans` has the span in which each cell starts.
    """
    top = by_cell.shape[1] - 1.0
    for row in range(len(amplitudes)):
        lengths, hertz, cells, spans = amplitudes[row], frequencies[row], by_cell[row], by_span[row]
        of_amplitude = of_frequency = of_power = moment = second_moment = 0.0
        n_negative = 0
        for t in range(len(hertz)):
            amplitude, frequency = get(lengths, t), get(hertz, t)
            of_amplitude += amplitude
            of_frequency += frequency
            if not frequency >= 0:
                n_negative += 1
                continue
            power = amplitude * amplitude / 2
            of_power += power
            moment += power * frequency
            second_moment += power * frequency * frequency
            cell = int(min(frequency / resolution, top))
            span = get(first_spans, cell)
            while span + 1 < len(limits) and frequency >= get(limits, span):
                span += 1
            put(cells, cell, get(cells, cell) + power)
            put(spans, span, get(spans, span) + power)
        sums[row, AMPLITUDE], sums[row, FREQUENCY] = of_amplitude, of_frequency
        sums[row, N_NEGATIVE], sums[row, POWER] = n_negative, of_power
        sums[row, MOMENT], sums[row, SECOND_MOMENT] = moment, second_moment
