"""What the cautions on a test need to know of regions."""

import pandas as pd

from hhtcore.statistics.contrast_question import ContrastQuestion
from hhtcore.statistics.notes import with_caution
from hhtcore.statistics.regions import Regions, incomplete_region_notes, region_members


def regions_as_rows(regions: Regions) -> pd.DataFrame:
    rows = [(region, name) for region, names in regions.items() for name in names]
    return pd.DataFrame(rows, columns=["region", "channel"])


def regions_from_rows(rows: pd.DataFrame) -> Regions:
    by_region = rows.groupby("region", sort=False)["channel"]
    return {region: tuple(names) for region, names in by_region}


def with_regions_as_channels(parts: pd.DataFrame, regions: Regions) -> pd.DataFrame:
    """Add to each recording's `channels` the regions that it has."""
    if not regions:
        return parts
    channels = [[*names, *region_members(regions, list(names))] for names in parts["channels"]]
    return parts.assign(channels=pd.Series(channels, parts.index, object))


def with_incomplete_region_notes(
    tests: pd.DataFrame, question: ContrastQuestion, parts: pd.DataFrame, regions: Regions
) -> pd.DataFrame:
    """Name, in the `note` of a region's tests, the recordings that lack one of its channels.

    A subject who has other runs stays in the test, so `missing` does not show every such loss.
    `parts` has a row for each recording and used condition.
    """
    if question.contrast.by:
        parts = parts[parts["subject"].isin(list(question.covariate))]
    channels = dict(zip(parts["recording"], map(list, parts["channels"]), strict=True))
    # The row of `clusters` that says there is no cluster has no channel, and is about all.
    tested = tests.reindex(columns=["channel"])["channel"]
    for region, note in incomplete_region_notes(regions, channels).items():
        tests = with_caution(tests, note, where=(tested == region) | tested.isna())
    return tests
