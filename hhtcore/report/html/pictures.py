"""The report's figures, as data URIs within a budget of bytes."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from PIL import Image

_REDUCTION = 2
"""A figure is shown at half the resolution of its file."""


class Picture(NamedTuple):
    uri: str
    width: int
    height: int


def _picture(png: bytes, width: int, height: int) -> Picture:
    return Picture(f"data:image/png;base64,{base64.b64encode(png).decode()}", width, height)


def _as_it_is(path: Path) -> Picture:
    with Image.open(path) as image:
        return _picture(path.read_bytes(), image.width // _REDUCTION, image.height // _REDUCTION)


def _reduced(path: Path) -> Picture:
    """Encode a figure at the resolution at which it is shown. A palette keeps it sharp."""
    with Image.open(path) as image:
        reduced = (
            image.convert("RGB")
            .reduce(_REDUCTION)
            .quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        )
    content = io.BytesIO()
    reduced.save(content, "png")
    return _picture(content.getvalue(), *reduced.size)


def pictures_within(
    files: Mapping[str, Path], n_bytes: int, n_spare_bytes: int
) -> dict[str, Picture]:
    """Encode the figures in their order, until one of them does not fit into `n_bytes`.

    Reducing a figure takes time, and leaves a fifth of its bytes. So the files are taken as they
    are if all of them fit into `n_spare_bytes`, which nothing else needs.
    """
    n_encoded_bytes = sum(path.stat().st_size for path in files.values()) * 4 / 3
    encode = _as_it_is if n_encoded_bytes < n_spare_bytes else _reduced
    pictures = {}
    for name, path in files.items():
        picture = encode(path)
        n_bytes -= len(picture.uri)
        if n_bytes < 0:
            break
        pictures[name] = picture
    return pictures
