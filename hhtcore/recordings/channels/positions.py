"""Where electrodes lie: on a sphere, and on a flat drawing of the head."""

import functools
from collections.abc import Mapping, Sequence

import mne
import numpy as np

from hhtcore.core.arrays import Floats
from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.recordings.channels.channel import Position

_MODERN_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_FEWEST_FOR_A_SPHERE = 8
_LARGEST_DEVIATION = np.radians(35)
"""If electrodes typically lie farther from their standard places, the file's axes are different."""
_NO_POSITION = (np.nan, np.nan, np.nan)


def _centred(points: Floats) -> Floats:
    """Move (n_points, 3) so that the sphere that fits them best is at the origin. Scale is lost."""
    scaled = points / np.abs(points).max()
    # On a sphere, |p|² = 2 p · centre + constant, which is linear in the four unknowns.
    terms = np.column_stack([2 * scaled, np.ones(len(points))])
    solution, _, rank, _ = np.linalg.lstsq(terms, (scaled**2).sum(axis=1), rcond=1e-2)
    if rank < terms.shape[1]:  # points in one plane do not fix a centre
        return scaled
    return scaled - solution[:3]


def on_sphere(points: Mapping[str, Floats], *, is_centred: bool = False) -> dict[str, Position]:
    """Return each point's direction from the centre of the sphere that fits the points.

    Files write zero or NaN for an unknown position, so such points are left out.
    """
    known = {
        name: point for name, point in points.items() if np.isfinite(point).all() and np.any(point)
    }
    n_distinct = len({tuple(point) for point in known.values()})
    if len(known) > 1 and n_distinct == 1:  # a placeholder for all channels
        return {}
    xyz = np.reshape(list(known.values()), (-1, 3))
    if len(xyz) >= _FEWEST_FOR_A_SPHERE and not is_centred:
        xyz = _centred(xyz)
    directions = xyz / np.linalg.norm(xyz, axis=1, keepdims=True)
    return {name: (x, y, z) for name, (x, y, z) in zip(known, directions.tolist(), strict=True)}


@functools.cache
def _montage_positions(montage: str) -> dict[str, Position]:
    """Return the positions of one of MNE's montages, by lower-case label."""
    builtin = {name.lower(): name for name in mne.channels.get_builtin_montages()}
    # MNE has renamed the montages that most scripts and papers call `standard_1020` and so on.
    for name in [name for name in builtin if name.startswith("colin27_")]:
        builtin.setdefault(name.replace("colin27_", "standard_"), builtin[name])
    if montage.lower() not in builtin:
        raise InputError(unknown_name_message("montage", montage, builtin.values()))
    points = mne.channels.make_standard_montage(builtin[montage.lower()]).get_positions()["ch_pos"]
    by_label = {label.lower(): point for label, point in points.items()}
    return on_sphere(by_label, is_centred=montage.lower().startswith("spherical"))


def position_in(montage: str, name: str) -> Position | None:
    """Return an electrode's position in one of MNE's montages, or None if it is not there."""
    positions = _montage_positions(montage)
    return positions.get(name.lower()) or positions.get(_MODERN_NAMES.get(name, "").lower())


def standard_position(name: str) -> Position | None:
    """Return an electrode's position in the 10-05 system, or None if it is not there."""
    return position_in("spherical_1005", _MODERN_NAMES.get(name, name))


def positions_agree(stated: Sequence[Position | None], standard: Sequence[Position | None]) -> bool:
    """Whether stated positions lie near the standard positions, or too few can be compared."""
    cosines = [np.dot(a, b) for a, b in zip(stated, standard, strict=True) if a and b]
    return len(cosines) < _FEWEST_FOR_A_SPHERE or np.median(cosines) > np.cos(_LARGEST_DEVIATION)


def flat_positions(positions: Sequence[Position | None]) -> Floats:
    """Project positions onto a flat head with the nose up, as (n_channels, 2).

    The radius grows with the angle from the top of the head, and is 1 at the equator.
    """
    x, y, z = np.reshape([position or _NO_POSITION for position in positions], (-1, 3)).T
    radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2)
    azimuth = np.arctan2(y, x)
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])


def scalp_positions(channels: Sequence[str]) -> Floats:
    """Return the flat positions of 10-05 electrodes, and NaN for any other name."""
    return flat_positions([standard_position(name) for name in channels])
