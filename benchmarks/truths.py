"""How often the report is wrong, and how often it finds what was planted, with every method."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import SHARED, Row, verdict
from hhtcore.config.methods import METHODS
from hhtcore.config.titles import variant_title
from tests.truths.planted import BANDS, CHANGED_BANDS, resting_takes, simulated_takes
from tests.truths.pool import DESIGNS, Pool, Said

_SECONDS = 40
_N_SIMULATED = 24
_N_STUDIES = {"two takes": 40, "one take": 10, "groups": 20}
"""The studies of each design, for each truth. Every second study names a band and a channel."""
_WAVES = np.hanning(64) * np.cos(2 * np.pi * np.outer([0, 2, 6, 10, 20, 40], np.arange(64) / 128))
_METHODS = dict.fromkeys(METHODS) | {
    "emd": {"stop": ["fixed", "rilling"]},
    "eemd": {"n_trials": 20},
    "ceemdan": {"n_trials": 20},
    "waveform_mp": {"waveforms": _WAVES.tolist()},
}


def _outcome(said: Said, truth: str) -> dict[str, bool]:
    power = said.answer.power
    origins = set(power.loc[power["is_confirmed"], "origin"])
    tests = said.answer.tests.query("measure == 'power' and band not in @CHANGED_BANDS[@truth]")
    outcome = {
        "is_false": bool(said.effects - CHANGED_BANDS[truth]),
        "would_be_false": tests["is_found"].any(),
        "is_found": bool(said.effects & CHANGED_BANDS[truth]),
        "claims_other_measures": said.claims_other_measures,
        "says_slope": "slope" in origins,
        "says_rhythm": "rhythm" in origins,
    }
    in_band = said.answer.tests.query("measure == 'power' and band == @truth")
    return outcome | in_band.groupby("variant")["is_confirmed"].any().to_dict()


def outcomes(pool: Pool) -> pd.DataFrame:
    rows = []
    for truth in CHANGED_BANDS:
        for design in DESIGNS:
            for number in range(_N_STUDIES[design]):
                band = list(BANDS)[number // 2 % len(BANDS)]
                named = {"bands": [band], "channels": ["O1"]} if number % 2 else {}
                said = pool.study(truth, design, len(rows), **named)
                rows.append({"truth": truth, "design": design, **_outcome(said, truth)})
    return pd.DataFrame(rows)


def _rate(name: str, flags: pd.Series, least: float = 0, most: float = 1) -> Row:
    """The row for the share of true `flags`. Up to two standard errors above `most` is allowed."""
    share = flags.astype(bool).mean()
    value = f"{100 * share:.1f} % of {len(flags)}"
    if (least, most) == (0, 1):
        return [name, value, "", ""]
    is_met = least <= share <= most + 2 * np.sqrt(most * (1 - most) / len(flags))
    target = f"at least {100 * least:g} %" if least else f"about {100 * most:g} % or less"
    return [name, value, target, verdict(is_met)]


def rates(pool: Pool, studies: pd.DataFrame) -> Iterator[Row]:
    has_unchanged = studies[studies["truth"] != "slope"]
    for truth, rows in has_unchanged.groupby("truth", sort=False):
        yield _rate(f"an effect in an unchanged band, truth {truth}", rows["is_false"], most=0.05)
    for design, rows in has_unchanged.groupby("design", sort=False):
        yield _rate(f"the same over all truths, {design}", rows["is_false"], most=0.05)
    yield _rate("some variant has p < 0.05 in such a band", has_unchanged["would_be_false"])
    nothing = studies.query("truth == 'nothing' and design != 'one take'")
    yield _rate("effects on other measures, with none", nothing["claims_other_measures"], most=0.05)
    paired = studies[studies["design"] == "two takes"]
    raised, slope = paired[paired["truth"].isin(BANDS)], paired[paired["truth"] == "slope"]
    for truth, rows in raised.groupby("truth", sort=False):
        yield _rate(f"3 dB in {truth} is found", rows["is_found"], least=0.9)
    yield _rate("a changed slope is called one", slope["says_slope"], least=0.9)
    yield _rate("a changed slope is called a rhythm", slope["says_rhythm"], most=0.05)
    one_band = studies[studies["truth"].isin([*BANDS, "muscle", "mains"])]
    yield _rate("one changed band is called a slope", one_band["says_slope"], most=0.05)
    for variant in pool.variants:
        responses = pool.responses.query("variant == @variant and measure == 'power'")
        is_same = responses["band"] == responses["planted_band"]
        raised_band = responses["response"][is_same]
        other_bands = responses["response"][~is_same]
        by_band = raised[variant].astype(bool).groupby(raised["truth"]).mean()
        value = (
            f"finds {100 * by_band.mean():.0f} % ({by_band.idxmin()} {100 * by_band.min():.0f} %); "
            f"{raised_band.min():.1f} to {raised_band.max():.1f} dB in the raised band, "
            f"{other_bands.min():+.1f} to {other_bands.max():+.1f} in others"
        )
        yield [f"{variant_title(variant)} alone", value, "", ""]


def _rows_of(source: str) -> list[Row]:
    if source == "Simulated":
        takes = [simulated_takes(subject, _SECONDS) for subject in range(_N_SIMULATED)]
    else:
        takes = resting_takes(SHARED, _SECONDS)
    with tempfile.TemporaryDirectory() as folder:
        pool = Pool(Path(folder), takes, CHANGED_BANDS, _METHODS)
    return [[f"{source}: {name}", *cells] for name, *cells in rates(pool, outcomes(pool))]


def rows() -> Iterator[Row]:
    with ProcessPoolExecutor(2) as processes:  # nothing here is timed
        for source_rows in processes.map(_rows_of, ["Simulated", "eegmat"]):
            yield from source_rows
