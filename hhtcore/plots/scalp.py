"""One value per electrode, on a head seen from above."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError
from hhtcore.plots.style import INK, SHADES, SIGNED, axes_or_new, plain, style

_FEWEST_FOR_SURFACE = 16
_REACH = 0.25
"""How far from the nearest electrode the surface is drawn, in head radii, on a dense cap."""


def _surface(values: Floats, points: Floats, radius: float) -> Floats:
    """Interpolate between electrodes by inverse distance, which cannot overshoot their values."""
    steps = np.linspace(-radius, radius, 192)
    x, y = np.meshgrid(steps, steps)
    squared_distances = (x[..., None] - points[:, 0]) ** 2 + (y[..., None] - points[:, 1]) ** 2
    weights = (squared_distances + 0.01) ** -3
    between_electrodes = np.linalg.norm(points - points[:, None], axis=-1)
    to_nearest_neighbour = np.sort(between_electrodes)[:, 1]
    spacing = np.median(to_nearest_neighbour)
    is_near = squared_distances.min(axis=-1) < max(_REACH, 0.9 * spacing) ** 2
    return np.where(is_near, weights @ values / weights.sum(axis=-1), np.nan)


@style()
def plot_scalp(
    values: ArrayLike,
    positions: ArrayLike,
    *,
    label: str = "",
    limits: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw one value per electrode on a head seen from above, nose up.

    Channels with no position or value are left out. With fewer than 16 channels, each is drawn as
    a disc, because so few cannot support a surface between them.

    Parameters
    ----------
    values : array, shape (n_channels,)
        The values, in any unit.
    positions : list of str, or array, shape (n_channels, 2)
        Channel names of the 10-05 system, or points with the head's outline at radius 1.
    label : str
        The colour bar's label, which should name the values and their unit.
    limits : (float, float), optional
        The ends of the colour scale. By default it starts at zero, or is centred on zero if a value
        is negative.
    ax : matplotlib.axes.Axes, optional
        The axes to draw into; by default those of a new figure.

    Returns
    -------
    figure : matplotlib.figure.Figure
        It shows in a notebook, and its ``savefig`` writes a file.

    Examples
    --------
    >>> import hhtcore
    >>> figure = hhtcore.plot_scalp([2, 5, 9], ["Fz", "Cz", "Pz"], label="P300 (µV)")
    >>> figure.savefig("scalp.png")
    """
    values, points = np.asarray(values, dtype=float), np.asarray(positions)
    if points.dtype.kind in "UO":
        # Only names need MNE, which is slow to import.
        from hhtcore.recordings.channels.positions import scalp_positions
        from hhtcore.recordings.names import channel_name

        points = scalp_positions([channel_name(name) for name in points])
    if values.ndim != 1 or points.shape != (len(values), 2):
        raise InputError(
            "values and positions must have shapes (n_channels,) and (n_channels, 2), "
            f"got {values.shape} and {points.shape}."
        )
    is_known = np.isfinite(points).all(axis=1) & np.isfinite(values)
    if not is_known.any():
        raise InputError("no channel has both a value and a known position.")
    values = values[is_known]
    points = points[is_known]

    if limits:
        low, high = limits
    else:
        high = np.abs(values).max() or 1.0
        low = -high if values.min() < 0 else 0.0
    norm = Normalize(low, high)
    cmap = SIGNED if low < 0 else SHADES
    radius = max(1.0, np.hypot(*points.T).max() + 0.05)
    figure, ax = axes_or_new(ax, 4, 3.2)
    is_dense = len(values) >= _FEWEST_FOR_SURFACE
    if is_dense:
        extent = (-radius, radius, -radius, radius)
        surface = _surface(values, points, radius)
        image = ax.imshow(surface, cmap, norm, origin="lower", extent=extent)
        image.set_clip_path(Circle((0, 0), radius, transform=ax.transData))
    x, y = points.T
    size = 9 if is_dense else 170
    discs = ax.scatter(x, y, size, values, cmap=cmap, norm=norm, ec=INK, lw=0.5, zorder=3)
    ax.add_patch(Circle((0, 0), 1, fill=False, color=INK))
    ax.plot([-0.12, 0, 0.12], [0.99, 1.13, 0.99], color=INK, linewidth=1)  # the nose
    ax.set(xlim=(-radius - 0.1, radius + 0.1), ylim=(-radius - 0.1, radius + 0.15), aspect=1)
    ax.set_axis_off()
    bar = ax.inset_axes((1.02, 0.1, 0.045, 0.8))
    ax.figure.colorbar(discs, cax=bar, label=plain(label), ticks=MaxNLocator(4))
    return figure
