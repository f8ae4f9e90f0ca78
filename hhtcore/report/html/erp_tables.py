"""The report's table of the tests of ERP components."""

import math

import pandas as pd

from hhtcore.erp.components import MEAN_AMPLITUDE
from hhtcore.report.erp_answers import QUANTITIES, ErpAnswer, erp_answers_of
from hhtcore.report.html.tables import HtmlTable, table
from hhtcore.report.results import DatasetResults
from hhtcore.report.wording import signed
from hhtcore.statistics.differences import P_LIMIT
from hhtcore.statistics.spectrum_support import UNNAMED_P_LIMIT

_HEADINGS = {
    "component": "Component",
    "channel": "Channel",
    "title": "Measure",
    "pair": "Pair",
    "n": "n",
    "difference": "Difference",
    "interval": "95 % interval",
    "effect_size": "Effect size",
    "p": "p",
    "p_final": "Corrected p",
    "verdict": "Verdict",
}
_NOTE = (
    "The plain averages. Outside the named channels and components, only the mean amplitude is "
    "shown. The other measures are corrected further for being three. The limit of the corrected p "
    f"is {P_LIMIT} for the mean amplitude of a named component at the named channels, and "
    f"{UNNAMED_P_LIMIT} for all other rows."
)


def _tests_table(answer: ErpAnswer) -> HtmlTable:
    rows = answer.tests[answer.tests["is_expected"] | (answer.tests["measure"] == MEAN_AMPLITUDE)]
    ranks = {key: pd.factorize(rows[key])[0] for key in ("component", "channel", "measure")}
    order = pd.DataFrame({"is_unnamed": ~rows["is_expected"], **ranks}, rows.index)
    rows = rows.loc[order.sort_values(list(order), kind="stable").index]
    tests = list(rows.itertuples())
    rows = rows.assign(
        title=["{} ({})".format(*QUANTITIES[test.measure]) for test in tests],
        pair=[test.pair or ("overall" if answer.is_overall(test) else "") for test in tests],
        interval=[
            f"{signed(test.difference_low, 3)} to {signed(test.difference_high, 3)}"
            if not math.isnan(test.difference_low)
            else ""
            for test in tests
        ],
        verdict=[answer.verdict(test) for test in tests],
    )
    return table(f"ERP tests of {answer.name}", rows, _HEADINGS, _NOTE)


def erp_tables(dataset: DatasetResults) -> list[HtmlTable]:
    return [_tests_table(answer) for answer in erp_answers_of(dataset)]
