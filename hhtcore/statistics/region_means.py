"""The measures of regions in one recording, from the measures of their channels."""

from collections.abc import Mapping, Sequence

import pandas as pd

from hhtcore.statistics.regions import Regions, check_region_names, region_members
from hhtcore.statistics.subject_means import ConditionRows

_Members = Mapping[str, list[str]]
"""Each region's channels, as the recording spells them."""

_AVERAGED = (
    *("power", "fourier_power", "untapered", "spill_below", "spill_above"),  # all in µV²
    *("carrier_amplitude", "carrier_frequency", "n_imfs"),
)


def _means_over_channels(
    rows: pd.DataFrame, members: _Members, keys: list[str], columns: Sequence[str]
) -> pd.DataFrame:
    present = [name for name in columns if name in rows]
    means = {
        region: rows[rows["channel"].isin(names)].groupby(keys, sort=False)[present].mean()
        for region, names in members.items()
    }
    return pd.concat(means, names=["channel"]).reset_index()


def _band_rows(bands: pd.DataFrame, members: _Members) -> pd.DataFrame:
    """A region's `share` is its power over its total power, and not a mean of shares."""
    sums = bands.groupby(["epoch", "channel"])[["power", "share"]].transform("sum")
    total = (sums["power"] / sums["share"]).fillna(0)  # a flat signal has no share
    rows = _means_over_channels(
        bands.assign(total=total), members, ["epoch", "band"], [*_AVERAGED, "total"]
    )
    return rows.assign(share=rows["power"] / rows["total"]).drop(columns="total")


def region_rows(blocks: Sequence[ConditionRows], regions: Regions) -> ConditionRows | None:
    """Return the rows of the regions that one recording has, or None if it has none.

    `blocks` together hold each of the recording's epochs in one condition, at every channel.
    """
    if not regions:
        return None
    density = pd.concat([block.density for block in blocks]).groupby(level=0, sort=False).sum()
    channels = density.index.tolist()
    check_region_names(regions, channels)
    members = {
        region: [channels[index] for index in indices]
        for region, indices in region_members(regions, channels).items()
    }
    if not members:
        return None
    bands = pd.concat([block.bands for block in blocks], ignore_index=True)
    counts = [block.imf_counts for block in blocks if block.imf_counts is not None]
    imf_counts = None
    if counts:
        imf_counts = _means_over_channels(pd.concat(counts), members, ["epoch"], _AVERAGED)
    densities = [density.loc[names].mean() for names in members.values()]
    return blocks[0]._replace(
        bands=_band_rows(bands, members),
        imf_counts=imf_counts,
        density=pd.DataFrame(densities, list(members)),
        n_epochs=bands["epoch"].nunique(),
    )
