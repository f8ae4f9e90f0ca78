"""A contrast of the config, joined with each subject's group or covariate."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import pstdev

from hhtcore.core.errors import InputError, unknown_name_message
from hhtcore.recordings.names import find_channel, matching_channels
from hhtcore.statistics.settings import Contrast


@dataclass(frozen=True)
class ContrastQuestion:
    """A contrast, with everything from the table of participants that is needed to test it."""

    name: str
    contrast: Contrast
    covariate: Mapping[str, float]
    """Each subject's value in the column `by`. With `groups`, it is the group's code.

    The codes count down to 0 for the last group, so two groups have 1 and 0. A subject who lacks
    one of the `covariates` has no entry. Without `by`, the mapping is empty.
    """
    subjects_in_other_groups: tuple[str, ...] = ()
    """The subjects who are left out because they belong to a group that is not compared."""
    adjusted_for: Mapping[str, Mapping[str, float | str]] = field(default_factory=dict)
    """For each of the contrast's `covariates`: the subjects' numbers, or their categories."""
    incomplete: Mapping[str, float] = field(default_factory=dict)
    """Like `covariate`, for the subjects who are left out because they lack one of `covariates`."""
    pair: str = ""
    n_pairs: int = 1
    """For a result of `pairs`: its label, and the number of pairs that its contrast has."""

    @property
    def has_two_sides(self) -> bool:
        """Whether conditions or groups are compared. It is false for a correlation."""
        return bool(self.contrast.groups or not self.contrast.by)

    @property
    def span(self) -> float:
        """The factor that turns a test's `difference` into a change in the measure's unit.

        A correlation's `difference` is a slope, which is taken over 2 SD of the covariate.
        """
        if self.has_two_sides or not self.covariate:
            return 1.0
        return 2 * pstdev(self.covariate.values())

    def pairs(self) -> dict[str, "ContrastQuestion"]:
        """The contrast's comparisons of just two sides, by their label in the column `pair`."""
        if not self.contrast.has_pairs:
            return {"": self}
        contrasts = self.contrast.pairs()
        return {
            label: replace(self._narrowed_to(contrast), pair=label, n_pairs=len(contrasts))
            for label, contrast in contrasts.items()
        }

    def _narrowed_to(self, contrast: Contrast) -> "ContrastQuestion":
        """The question of a contrast that has two of this one's conditions or groups."""
        if not (self.contrast.groups and contrast.groups):
            return replace(self, contrast=contrast)
        first, second = (self.contrast.groups[::-1].index(group) for group in contrast.groups)
        new_codes: dict[float, float] = {first: 1.0, second: 0.0}

        def recoded(codes: Mapping[str, float]) -> dict[str, float]:
            return {name: new_codes[code] for name, code in codes.items() if code in new_codes}

        all_codes = {**self.covariate, **self.incomplete}
        others = [subject for subject, code in all_codes.items() if code not in new_codes]
        return replace(
            self,
            contrast=contrast,
            covariate=recoded(self.covariate),
            incomplete=recoded(self.incomplete),
            subjects_in_other_groups=(*self.subjects_in_other_groups, *others),
        )

    def adjusting_columns(self, subjects: Sequence[str]) -> dict[str, list[float | str]]:
        """For each of the contrast's `covariates`, its values in the order of `subjects`."""
        return {
            title: [values[subject] for subject in subjects]
            for title, values in self.adjusted_for.items()
        }

    def subjects_without_covariates(self) -> dict[str, list[str]]:
        """For each of the contrast's `covariates`, the subjects who are left out for lack of it."""
        return {
            title: [subject for subject in self.incomplete if subject not in values]
            for title, values in self.adjusted_for.items()
        }

    def with_bands(self, bands: tuple[str, ...] | None) -> "ContrastQuestion":
        """The same question, with other bands as the expected ones."""
        return replace(self, contrast=self.contrast.model_copy(update={"bands": bands}))

    def check_channels(self, present: list[str]) -> None:
        """Raise an `InputError` if the contrast names a channel that is not `present`."""
        for name in self.contrast.channels or ():
            if find_channel(name, present) is None:
                raise InputError(
                    f"contrasts.{self.name}.channels: "
                    f"{unknown_name_message('channel', name, present)}"
                )

    def _named_among(self, present: list[str]) -> set[str]:
        """The `present` channels that the contrast names. T3 means T7 only if T3 is not present."""
        names = self.contrast.channels
        if not names:
            return set(present)
        indices = [find_channel(name, present) for name in names]
        named = {present[index] for index in indices if index is not None}
        return named | {channel for channel in present if matching_channels(channel, names)}

    def are_expected(
        self, channels: Iterable[str], bands: Iterable[str], present: Sequence[str] = ()
    ) -> list[bool]:
        """For each test, whether the contrast expects its effect at the test's channel and band.

        A contrast that names none expects it everywhere. For a measure of the whole signal, whose
        `band` is empty, only the channel decides. `present` are the dataset's channels, if some of
        them have no test.
        """
        tests = list(zip(channels, bands, strict=True))
        all_channels = dict.fromkeys([*present, *(channel for channel, _ in tests)])
        named_channels = self._named_among(list(all_channels))
        named_bands = self.contrast.bands
        return [
            channel in named_channels and (not named_bands or not band or band in named_bands)
            for channel, band in tests
        ]

    def family(self, is_expected: bool, second: str = "bands") -> str:
        """The label, in the column `family`, of the tests that are corrected together."""
        if not (self.contrast.channels or self.contrast.bands):
            return f"all channels and {second}"
        if is_expected:
            return f"the named channels and {second}"
        return f"the other channels and {second}"

    def families(self, channels: Iterable[str], bands: Iterable[str]) -> list[str]:
        """The `family` of each test, given the tests' channels and bands."""
        return [self.family(is_expected) for is_expected in self.are_expected(channels, bands)]

    def subjects_among(self, subjects: Sequence[str]) -> list[str]:
        """The `subjects` that take part: all but those of a group that is not compared."""
        return [subject for subject in subjects if subject not in self.subjects_in_other_groups]
