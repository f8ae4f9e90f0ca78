"""Whether a contrast is one of a rhythm or of the 1/f background, in plain words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hhtcore.core.messages import counted, listed
from hhtcore.recordings.preprocessing.settings import Filter
from hhtcore.report.answers import Answer
from hhtcore.report.html.phrases import MOST_NAMED, signed, span
from hhtcore.report.wording import p_value
from hhtcore.statistics.aperiodic import EXPONENT, OFFSET
from hhtcore.statistics.settings import Aperiodic
from hhtcore.statistics.slopes import LEVEL, MIXED, RHYTHM, SLOPE, UNCLEAR

_ORIGINS = {
    SLOPE: "comes from the 1/f slope, and not from a rhythm",
    LEVEL: "is shared by the whole spectrum, as after a change of gain, and is not a rhythm's own",
    RHYTHM: "lies above the 1/f background, as that of a rhythm does",
    MIXED: "lies partly in the 1/f background, and partly above it",
    UNCLEAR: "cannot be assigned to a rhythm or to the 1/f background",
}
_SHORT = {SLOPE: "from the 1/f slope", LEVEL: "shared by the whole spectrum"}
_MANY_BANDS = 3


def origin_of(rows: pd.DataFrame) -> str:
    """A few words, if some of one band's differences are those of the background."""
    counts = rows["origin"].value_counts()
    for origin, words in _SHORT.items():
        if origin in counts:
            return words if counts[origin] == len(rows) else f"at {counts[origin]} of them {words}"
    return ""


def _origins(shown: pd.DataFrame, channel: str) -> Iterator[str]:
    for origin, rows in shown.groupby("origin", sort=False):
        yield f"at {channel}, the difference in {listed(rows['band'])} {_ORIGINS[str(origin)]}"
    if len(outside := shown[shown["origin"].isna()]):
        yield f"the 1/f fit does not cover {listed(outside['band'])}"


def _numbers(row: Any) -> str:
    return (
        f"{signed(row.difference)}; 95 % interval {signed(row.difference_low)} to "
        f"{signed(row.difference_high)}; corrected {p_value(row.p_adjusted)}"
    )


def _unconfirmed_exponent(row: Any) -> str:
    if not row.is_found:
        return f"the 1/f exponent has no clear difference at {row.channel} ({_numbers(row)})"
    return (
        f"the fit is tilted at {row.channel} (exponent {_numbers(row)}), but that does not pass "
        "the further checks for a change of slope. Rhythms, an evoked wave, a moved knee or chance "
        "can tilt the fit too"
    )


def _background(answer: Answer) -> Iterator[str]:
    tests, channel = answer.fit_tests.dropna(subset="p"), answer.main.channel
    for measure, title in (EXPONENT, "exponent"), (OFFSET, "offset"):
        rows = tests[tests["measure"] == measure]
        here = next(rows[rows["channel"] == channel].itertuples(), None)
        others = rows[(rows["channel"] != channel) & rows["is_confirmed"]].sort_values("p")
        places = []
        if here and here.is_confirmed:
            places.append(f"at {channel} ({_numbers(here)})")
        elif here and measure == EXPONENT:
            yield _unconfirmed_exponent(here)
        if len(others):
            channels = listed(others["channel"], MOST_NAMED)
            places.append(f"at {channels} ({span(others['difference'])})")
        if places:
            yield f"the 1/f {title} differs {', and '.join(places)}"


def _poor_fits(answer: Answer) -> Iterator[str]:
    fits = answer.data.table("aperiodic_fits", condition=answer.contrast.used_conditions)
    poor = fits[fits["is_poor"]]
    if len(poor):
        subjects = poor.loc[poor["channel"] == answer.main.channel, "subject"].unique()
        yield (
            f"the 1/f fit is poor in {len(poor):,} of {counted(len(fits), 'fit')}, and at "
            f"{answer.main.channel} in {listed(subjects, MOST_NAMED) or 'no subject'}. Poor fits "
            "stay in the tests, unless they failed. The table aperiodic_fits lists them"
        )


def _bent_spectrum(answer: Answer) -> Iterator[str]:
    settings = answer.data.settings
    filters = Filter.model_validate(settings["filter"])
    caution = Aperiodic.model_validate(settings["aperiodic"]).caution(filters, settings["resample"])
    if caution:
        yield caution.removesuffix(".")


def slope_sentences(answer: Answer) -> Iterator[str]:
    power, channel = answer.power, answer.main.channel
    shown = power[power["is_shown"] & (power["channel"] == channel)].sort_index()
    if len(answer.fit_tests):
        yield from _origins(shown, channel)
        yield from _background(answer)
        yield from _poor_fits(answer)
        yield from _bent_spectrum(answer)
    elif len(shown) >= _MANY_BANDS:
        yield (
            f"{len(shown)} bands differ at {channel}, as they also do when only the 1/f slope "
            "changes. Set aperiodic: true to tell a slope from a rhythm"
        )
