"""The options that all sifting methods share."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypedDict

from hhtcore.core.errors import InputError
from hhtcore.core.option_types import Count, Positive, Range, Share
from hhtcore.core.options import CheckTogether, Default, OnlyWith, UnlistedAtDefault
from hhtcore.sifting.kernels.rule import ENDS, ENVELOPES, STOP_RULES, SiftRule

StopRule = Literal[
    "rilling", "vampol", "sd", "cauchy", "cauchy_any", "cauchy_all", "s_number", "fixed"
]
Ends = Literal["extremum", "endpoint", "slope"]
Envelope = Literal["cubic", "pchip", "akima"]

_THRESHOLDS = {"vampol": 0.75, "sd": 0.2, "cauchy": 0.05, "cauchy_any": 0.05, "cauchy_all": 0.05}
"""The default thresholds of the stop rules other than Rilling's."""
_MULTIVARIATE_SD_THRESHOLD = 0.01
_RILLING_LIMIT = 0.05
_MULTIVARIATE_RILLING_LIMIT = 0.075
"""For Rilling's rule, `threshold` and `tolerance` have the same default."""
_PEAK_FACTOR = 10
"""By default, `peak_threshold` is this multiple of `threshold`."""
_MAX_CUBIC_SIFTS = 1000
_MAX_OTHER_SIFTS = 50
"""PCHIP and Akima envelopes have kinks, which long sifting turns into ever more modes."""

OVER_SIFTS_FROM = {"sd": 2000, "rilling": 8000, "s_number": 8000, "vampol": 20_000}
"""The stop rules that sift long signals too often, and from about how many samples they do so."""
LENGTH_REMEDY = (
    "That makes more and narrower modes the longer the signal, and is slow. The stop rule 'fixed' "
    "does not depend on length."
)
_RILLING_ONLY = OnlyWith("stop", ("rilling",))


class SiftOptions(TypedDict, total=False):
    """The options of every sifting method. The docstring of `hhtcore.emd` describes each option."""

    stop: Annotated[StopRule, Default("rilling")]
    threshold: Annotated[Positive | None, OnlyWith("stop", ("rilling", *_THRESHOLDS))]
    peak_threshold: Annotated[Positive | None, _RILLING_ONLY]
    tolerance: Annotated[Annotated[float, Range(0, 1)] | None, _RILLING_ONLY]
    s_number: Annotated[Count, Default(4), OnlyWith("stop", ("s_number",))]
    n_sifts: Annotated[Count, Default(10), OnlyWith("stop", ("fixed",))]
    max_sifts: Count | None
    max_imfs: Count | None
    min_extrema: Annotated[int, Range(3), Default(3)]
    residual_energy: Share | None
    reconstruction_error: Share | None
    ends: Annotated[Ends, Default("extremum")]
    envelope: Annotated[Envelope, Default("cubic")]
    differentiate: Annotated[bool, Default(False)]
    n_threads: Count | None


class EnsembleOptions(SiftOptions, total=False):
    """The options of EEMD and CEEMDAN. A fixed number of sifts keeps the trials comparable."""

    stop: Annotated[StopRule, Default("fixed")]


def _check_pairs(options: Mapping[str, Any]) -> None:
    n_trials = options["n_trials"]
    if options["paired_noise"] and n_trials % 2:
        raise InputError(
            f"n_trials must be even with paired_noise, as a pair is two trials, got {n_trials}. "
            f"Use {n_trials + 1}."
        )


PairedNoise = Annotated[bool, UnlistedAtDefault(), CheckTogether(_check_pairs)]
SharedNoise = Annotated[bool, UnlistedAtDefault()]


def stop_limits(options: Mapping[str, Any], *, multivariate: bool) -> dict[str, Any]:
    """Return the thresholds and `max_sifts`, whose defaults depend on the other options."""
    stop = options["stop"]
    rilling_limit = _MULTIVARIATE_RILLING_LIMIT if multivariate else _RILLING_LIMIT

    threshold = options.get("threshold")
    if threshold is None:
        if multivariate and stop == "sd":
            threshold = _MULTIVARIATE_SD_THRESHOLD
        else:
            threshold = _THRESHOLDS.get(stop, rilling_limit)

    if stop == "vampol":
        peak_threshold = threshold
    else:
        peak_threshold = options.get("peak_threshold") or _PEAK_FACTOR * threshold

    tolerance = options.get("tolerance")
    if tolerance is None:
        tolerance = rilling_limit

    max_sifts = options["max_sifts"]
    if max_sifts is None:
        if stop == "fixed":
            max_sifts = options["n_sifts"]
        elif options["envelope"] == "cubic":
            max_sifts = _MAX_CUBIC_SIFTS
        else:
            max_sifts = _MAX_OTHER_SIFTS

    return {
        "threshold": threshold,
        "peak_threshold": peak_threshold,
        "tolerance": tolerance,
        "max_sifts": max_sifts,
    }


def rule_from(options: SiftOptions, *, multivariate: bool) -> SiftRule:
    """Translate the options into the numbers that the kernels read."""
    stop = options["stop"]
    return SiftRule(
        stop=STOP_RULES[stop],
        needs_amplitude=stop in ("rilling", "vampol"),
        needs_energies=stop in ("cauchy", "cauchy_any", "cauchy_all"),
        n_steps=options["s_number"] if stop == "s_number" else options["n_sifts"],
        min_extrema=options["min_extrema"],
        ends=ENDS[options["ends"]],
        envelope=ENVELOPES[options["envelope"]],
        **stop_limits(options, multivariate=multivariate),
    )
