"""The options that all sifting methods share."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypedDict

from hhtcore.core.options import Count, Default, OnlyWith, Positive, Range, Share
from hhtcore.sifting.kernels.rule import ENDS, ENVELOPES, STOP_RULES, SiftRule

StopRule = Literal[
    "rilling", "vampol", "sd", "cauchy", "cauchy_any", "cauchy_all", "s_number", "fixed"
]
Ends = Literal["extremum", "endpoint", "slope"]
Envelope = Literal["cubic", "pchip", "akima"]

_THRESHOLDS = {"vampol": 0.75, "sd": 0.2, "cauchy": 0.05, "cauchy_any": 0.05, "cauchy_all": 0.05}
OVER_SIFTS_FROM = {"sd": 2000, "rilling": 8000, "s_number": 8000, "vampol": 20_000}
"""The rules that sift more the longer the signal, and about the samples from which that shows."""
LENGTH_REMEDY = (
    "That makes more and narrower modes the longer the signal, and is slow. The stop rule 'fixed' "
    "does not depend on length."
)
_RILLING_ONLY = OnlyWith("stop", ("rilling",))


class SiftOptions(TypedDict, total=False):
    """See `hhtcore.emd` for their meaning."""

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
    """Equal sift counts keep same-index modes comparable from trial to trial."""

    stop: Annotated[StopRule, Default("fixed")]


def limits_of(options: Mapping[str, Any], *, multivariate: bool) -> dict[str, Any]:
    """Fill in the thresholds and the sift cap, whose defaults depend on the other options."""
    stop = options["stop"]
    tolerance = options.get("tolerance")
    usual = 0.075 if multivariate else 0.05
    default = 0.01 if multivariate and stop == "sd" else _THRESHOLDS.get(stop, usual)
    threshold = options.get("threshold") or default
    peak = threshold if stop == "vampol" else options.get("peak_threshold") or 10 * threshold
    # PCHIP and Akima envelopes have kinks, which long sifting turns into ever more modes.
    cap = 1000 if options["envelope"] == "cubic" else 50
    return {
        "threshold": threshold,
        "peak_threshold": peak,
        "tolerance": usual if tolerance is None else tolerance,
        "max_sifts": options["max_sifts"] or (options["n_sifts"] if stop == "fixed" else cap),
    }


def rule_from(options: SiftOptions, *, multivariate: bool) -> SiftRule:
    stop = options["stop"]
    return SiftRule(
        stop=STOP_RULES[stop],
        needs_amplitude=stop in ("rilling", "vampol"),
        needs_energies=stop in ("cauchy", "cauchy_any", "cauchy_all"),
        n_steps=options["s_number"] if stop == "s_number" else options["n_sifts"],
        min_extrema=options["min_extrema"],
        ends=ENDS[options["ends"]],
        envelope=ENVELOPES[options["envelope"]],
        **limits_of(options, multivariate=multivariate),
    )
