"""The figures that one job draws, and the file in which it lists them."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class FigureBatch:
    dataset: str
    name: str
    kinds: tuple[str, ...]
    """The names of entries of `hhtcore.report.figures.registry.FIGURES`."""
    listing: str
    """The path of the file that lists the figures which were drawn."""
