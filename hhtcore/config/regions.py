"""Checking a dataset's regions, as far as that needs no file."""

from collections.abc import Sequence

from hhtcore.config.model import DatasetSettings
from hhtcore.core.errors import InputError, did_you_mean
from hhtcore.core.messages import listed
from hhtcore.recordings.names import find_channel
from hhtcore.statistics.regions import check_region_names


def _same_names(names: Sequence[str]) -> tuple[str, str] | None:
    """Return the first two names that would mean the same channel, such as T3 and t7."""
    for index, name in enumerate(names):
        for earlier in names[:index]:
            if find_channel(name, [earlier]) is not None:
                return earlier, name
    return None


def check_region_settings(settings: DatasetSettings) -> None:
    regions = settings.regions or {}
    if same := _same_names(list(regions)):
        raise InputError(f"regions: {same[0]} and {same[1]} count as the same name. Rename one.")
    for region, names in regions.items():
        if same := _same_names(names):
            raise InputError(
                f"regions.{region}: {same[0]} and {same[1]} are the same channel. List it once."
            )
        for name in names:
            if name in regions and name != region:
                raise InputError(
                    f"regions.{region}: {name} is also the name of a region. List only channels, "
                    "and give each region a name that no channel has."
                )
            if settings.channels and find_channel(name, settings.channels) is None:
                raise InputError(
                    f"regions.{region}: {name} is not among the dataset's `channels` "
                    f"({listed(settings.channels)}).{did_you_mean(name, settings.channels)} Add it "
                    "there, or take it out of the region."
                )
        check_region_names({region: names}, [*names, *(settings.channels or ())])


def unused_region_warnings(settings: DatasetSettings) -> list[str]:
    users = settings.conditions, settings.contrasts, settings.components
    if not settings.regions or any(users) or settings.time_course or settings.aperiodic:
        return []
    return [
        "regions has no effect, as only the tables of comparisons have regions. Add conditions or "
        "contrasts."
    ]
