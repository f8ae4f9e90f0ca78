"""Whether a difference is one of a rhythm or of the 1/f background, in plain words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hhtcore.core.messages import counted, listed
from hhtcore.recordings.preprocessing.signal_settings import Filter
from hhtcore.report.answers import Answer
from hhtcore.report.design_wording import f_statistic
from hhtcore.report.html.main_result_text import pair_by_pair
from hhtcore.report.wording import MOST_NAMED, p_value, signed, signed_range
from hhtcore.statistics.aperiodic import EXPONENT, OFFSET
from hhtcore.statistics.settings import Aperiodic
from hhtcore.statistics.slopes import LEVEL, MIXED, RHYTHM, SLOPE, UNCLEAR

_ORIGINS = {
    SLOPE: "comes from the 1/f slope, and not from a rhythm",
    LEVEL: "is shared by the whole spectrum, as after a change of gain, and is not due to a rhythm",
    RHYTHM: "lies above the 1/f background, as a difference in a rhythm does",
    MIXED: "lies partly in the 1/f background, and partly above it",
    UNCLEAR: "cannot be assigned to a rhythm or to the 1/f background",
}
_BACKGROUND_ORIGINS = {SLOPE: "from the 1/f slope", LEVEL: "shared by the whole spectrum"}
_MANY_BANDS = 3


def background_origin(tests: pd.DataFrame) -> str:
    """Say in a few words whether one band's differences come from the background, or give ""."""
    counts = tests["origin"].value_counts()
    for origin, words in _BACKGROUND_ORIGINS.items():
        if origin in counts:
            return words if counts[origin] == len(tests) else f"at {counts[origin]} of them {words}"
    return ""


def _shown_at_channel(answer: Answer) -> pd.DataFrame:
    power = answer.power
    return power[power["is_shown"] & (power["channel"] == answer.main.channel)].sort_index()


def _origins(answer: Answer) -> Iterator[str]:
    shown, channel = _shown_at_channel(answer), answer.main.channel
    for origin, rows in shown.groupby("origin", sort=False):
        yield f"At {channel}, the difference in {listed(rows['band'])} {_ORIGINS[str(origin)]}."
    outside_the_fit = shown[shown["origin"].isna()]
    if len(outside_the_fit):
        yield f"The 1/f fit does not cover {listed(outside_the_fit['band'])}."


def _numbers(test: Any) -> str:
    if pd.isna(test.difference):  # an overall test
        return f"{f_statistic(test)}; corrected {p_value(test.p_adjusted)}"
    return (
        f"{signed(test.difference)}; 95 % interval {signed(test.difference_low)} to "
        f"{signed(test.difference_high)}; corrected {p_value(test.p_adjusted)}"
    )


def _unconfirmed_exponent(test: Any) -> str:
    if not test.is_significant:
        return f"The 1/f exponent has no clear difference at {test.channel} ({_numbers(test)})."
    return (
        f"The 1/f fit is tilted at {test.channel} (exponent {_numbers(test)}), but this does not "
        "pass the further checks for a change of slope. Rhythms, an evoked wave, a shifted knee or "
        "chance can also tilt the fit."
    )


def _background(answer: Answer) -> Iterator[str]:
    tests, channel = answer.fit_tests.dropna(subset="p"), answer.main.channel
    for measure, title in (EXPONENT, "exponent"), (OFFSET, "offset"):
        rows = tests[tests["measure"] == measure]
        at_channel = next(rows[rows["channel"] == channel].itertuples(), None)
        elsewhere = rows[(rows["channel"] != channel) & rows["is_confirmed"]].sort_values("p")
        places = []
        if at_channel and at_channel.is_confirmed:
            places.append(f"at {channel} ({_numbers(at_channel)})")
        elif at_channel and measure == EXPONENT and not answer.overall:
            yield _unconfirmed_exponent(at_channel)
        if len(elsewhere):
            channels = listed(elsewhere["channel"], MOST_NAMED)
            places.append(f"at {channels} ({signed_range(elsewhere['difference'])})")
        if places:
            yield f"The 1/f {title} differs {', and '.join(places)}."


def _overall_exponent(answer: Answer) -> Iterator[str]:
    """Give the overall test of the exponent, which comes before any pair's difference."""
    tests = answer.fit_tests.dropna(subset="p")
    tests = tests[(tests["measure"] == EXPONENT) & (tests["channel"] == answer.main.channel)]
    for test in tests.itertuples():
        if test.is_confirmed:
            yield f"The 1/f exponent passes the overall test at {test.channel} ({_numbers(test)})."
        else:
            yield _unconfirmed_exponent(test)


def _poor_fits(answer: Answer) -> Iterator[str]:
    fits = answer.dataset.table("aperiodic_fits", condition=answer.contrast.used_conditions)
    poor, channel = fits[fits["is_poor"]], answer.main.channel
    if len(poor):
        subjects = listed(poor.loc[poor["channel"] == channel, "subject"].unique(), MOST_NAMED)
        at_channel = f"poor for {subjects}" if subjects else "not poor for any subject"
        yield (
            f"The 1/f fit is poor in {len(poor):,} of {counted(len(fits), 'fit')}. At {channel} it "
            f"is {at_channel}. The tests include poor fits, but not fits that failed. The table "
            "aperiodic_fits lists every fit."
        )


def _filter_caution(answer: Answer) -> Iterator[str]:
    """Warn if a filter bends the spectrum within the fitted range."""
    settings = answer.dataset.settings
    filters = Filter.model_validate(settings["filter"])
    caution = Aperiodic.model_validate(settings["aperiodic"]).caution(filters, settings["resample"])
    if caution:
        yield caution


def slope_sentences(answer: Answer) -> Iterator[str]:
    shown, channel = _shown_at_channel(answer), answer.main.channel
    if len(answer.fit_tests):
        yield from pair_by_pair(answer, _origins)
        if answer.pairs:
            yield from _overall_exponent(answer)
        yield from pair_by_pair(answer, _background)
        yield from _poor_fits(answer)
        yield from _filter_caution(answer)
    elif len(shown) >= _MANY_BANDS:
        yield (
            f"{len(shown)} bands differ at {channel}. That also happens when only the 1/f slope "
            "changes. Set aperiodic: true to tell a slope from a rhythm."
        )
