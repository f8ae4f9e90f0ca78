"""The tasks that run a method."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from hhtcore.config.methods import METHODS
from hhtcore.config.plugin_entry import plugin_entry
from hhtcore.pipeline.tasks import Task
from hhtcore.plugins.plugin import Plugin
from hhtcore.plugins.signatures import kind_returned

FEW_CHANNELS, MANY_CHANNELS = 2, 5
"""The kernels that sift channels together have one build for up to four channels, and one for more.

`MANY_CHANNELS` is ``NARROW + 1`` of `hhtcore.compiled.lanes`, which planning cannot import, as that
module loads numba. A test compares the two.
"""


@dataclass(frozen=True, kw_only=True)
class Compile(Task):
    step = "compile"
    output: str
    function: str
    n_channels: int = FEW_CHANNELS


@dataclass(frozen=True, kw_only=True)
class Reusable(Task):
    """A task whose step can reuse its earlier outputs, if the new epochs are the same."""

    previous: tuple[str, ...] = field(default=(), compare=False)
    """The earlier outputs, if they were made with the same settings and code."""


@dataclass(frozen=True, kw_only=True)
class Decompose(Reusable):
    step = "decompose"
    output: str
    """The result's file. If the result is not kept: the folder in which a large result waits."""
    epochs: str
    method: str
    variant: str
    options: Mapping[str, Any]
    plugin: Plugin | None = None
    dtype: str = "float64"
    compress: bool = False
    estimators: tuple[str, ...] = ()
    """The estimators to apply to the modes of padded epochs, before the padding is cut off."""
    n_threads: int = field(default=1, compare=False)
    # The remaining fields are copied from the method's entry in `METHODS`.
    function: str = field(init=False)
    kind: str = field(init=False)
    joins_channels: bool = field(init=False)
    takes_padding: bool = field(init=False)
    warm_up: str | None = field(init=False, compare=False)
    """A method that uses the same kernels. The step calls it first, to load the kernels."""

    def __post_init__(self) -> None:
        if self.plugin:
            entry = plugin_entry(self.method, kind_returned(self.plugin.load()))
        else:
            entry = METHODS[self.method]
        vars(self).update(  # a frozen dataclass refuses plain assignment
            function=entry.function,
            kind=entry.kind,
            joins_channels=entry.channels is not None,
            takes_padding=entry.kind == "modes" or entry.is_map,
            warm_up=METHODS[entry.kernels].function if entry.kernels else None,
        )

    def with_threads(self, n_threads: int) -> Self:
        if n_threads == self.n_threads:  # a copy would load any plug-in
            return self
        return replace(self, n_threads=n_threads)

    def channels_to_compile(self, n_channels: int) -> int:
        """Return a small number of channels that uses the same build of the kernels."""
        if self.warm_up != METHODS["memd"].function:
            return FEW_CHANNELS
        n_sifted = n_channels + self.options.get("n_noise_channels", 0)
        return MANY_CHANNELS if n_sifted >= MANY_CHANNELS else FEW_CHANNELS
