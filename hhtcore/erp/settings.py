"""The `erp` section of a study."""

from typing import Annotated, Literal

from hhtcore.core.option_types import Number, one_of
from hhtcore.core.settings import Settings


class Erp(Settings):
    """The wave that `tables/erp.parquet` measures in each average."""

    tmin: Number = 0.25
    """The start of the time window in which the wave is measured, in seconds from the event."""
    tmax: Number = 0.65
    """The end of the time window in which the wave is measured, in seconds from the event."""
    polarity: Annotated[
        Literal["positive", "negative"], one_of("polarity", ["positive", "negative"])
    ] = "positive"
    """The sign of the wave: `positive`, as for the P300, or `negative`, as for the N400."""
