"""What `hht check` says of a dataset's regions."""

from collections.abc import Iterator, Sequence

from hhtcore.cli.comparisons import SurveyedComparisons
from hhtcore.core.messages import listed
from hhtcore.statistics.regions import (
    check_region_names,
    check_regions_have_values,
    incomplete_region_notes,
    region_members,
)


def _compared_channels(survey: SurveyedComparisons) -> tuple[dict[str, Sequence[str]], bool]:
    """Return the channels of each compared recording that is known, and whether all are known."""
    dataset, settings = survey.dataset, survey.dataset.settings
    channels: dict[str, Sequence[str]] = {}
    are_all_known = True
    for recording in dataset.recordings:
        name = recording.name
        if name in survey.errors or not dataset.comparisons.memberships[name]:
            continue
        if name in survey.usable:
            channels[name] = survey.usable[name].channels
        elif recording.simulation:
            simulated = [*recording.simulation.channels, *(settings.add_reference or ())]
            channels[name] = settings.channels or simulated
        else:
            are_all_known = False
    return channels, are_all_known


def check_surveyed_regions(survey: SurveyedComparisons) -> None:
    """Refuse a region only if the recordings that are not at hand cannot make it work."""
    regions = survey.dataset.settings.regions or {}
    by_recording, are_all_known = _compared_channels(survey)
    distinct = dict.fromkeys(map(tuple, by_recording.values()))
    channels = list(dict.fromkeys(name for names in distinct for name in names))
    check_region_names(regions, channels)
    if are_all_known and channels:
        complete = [region for names in distinct for region in region_members(regions, names)]
        check_regions_have_values(regions, [*channels, *complete])


def region_entries(survey: SurveyedComparisons) -> Iterator[tuple[str, str]]:
    """Yield a title and a text for each region, and a warning if some recordings lack it."""
    regions = survey.dataset.settings.regions or {}
    for region, names in regions.items():
        yield f"region {region}", listed(names)
    channels, _ = _compared_channels(survey)
    for note in incomplete_region_notes(regions, channels).values():
        yield "Warning", note
