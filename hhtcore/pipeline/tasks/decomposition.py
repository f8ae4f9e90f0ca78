"""The tasks that run a method."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hhtcore.config.entries import plugin_entry
from hhtcore.config.methods import METHODS
from hhtcore.pipeline.tasks import Task
from hhtcore.plugins.plugin import Plugin
from hhtcore.plugins.signatures import kind_returned

FEW_CHANNELS, MANY_CHANNELS = 2, 5
"""The kernels that sift channels together have one build for up to four, and one for more."""


@dataclass(frozen=True, kw_only=True)
class Compile(Task):
    step = "compile"
    output: str
    function: str
    n_channels: int = FEW_CHANNELS


@dataclass(frozen=True, kw_only=True)
class Reusable(Task):
    """A task whose step can take its earlier outputs over, if its epochs are the same."""

    previous: tuple[str, ...] = field(default=(), compare=False)
    """Those outputs, if it made them with the same settings and code."""


@dataclass(frozen=True, kw_only=True)
class Decompose(Reusable):
    step = "decompose"
    output: str
    epochs: str
    method: str
    variant: str
    options: Mapping[str, Any]
    plugin: Plugin | None = None
    dtype: str = "float64"
    compress: bool = False
    estimators: tuple[str, ...] = ()
    """Those to apply to the modes of padded epochs, before the padding is cut off."""
    n_threads: int = field(default=1, compare=False)
    # What follows is the part of the method's entry in the table that the step reads.
    function: str = field(init=False)
    kind: str = field(init=False)
    joins_channels: bool = field(init=False)
    takes_padding: bool = field(init=False)
    warm_up: str | None = field(init=False, compare=False)
    """A function that loads the same kernels."""

    def __post_init__(self) -> None:
        if self.plugin:
            entry = plugin_entry(self.method, kind_returned(self.plugin.load()))
        else:
            entry = METHODS[self.method]
        vars(self).update(
            function=entry.function,
            kind=entry.kind,
            joins_channels=entry.channels is not None,
            takes_padding=entry.kind == "modes" or entry.is_map,
            warm_up=entry.kernels and METHODS[entry.kernels].function,
        )

    def channels_to_compile(self, n_channels: int) -> int:
        """A small number of channels that takes the same build of the kernels."""
        if self.warm_up != METHODS["memd"].function:
            return FEW_CHANNELS
        n_sifted = n_channels + self.options.get("n_noise_channels", 0)
        return MANY_CHANNELS if n_sifted >= MANY_CHANNELS else FEW_CHANNELS
