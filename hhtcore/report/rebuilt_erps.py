"""What the table `erp_errors` holds for the components and channels that the report shows."""

from typing import NamedTuple

import pandas as pd

from hhtcore.config.titles import variant_title
from hhtcore.erp.settings import LOW_PASS
from hhtcore.report.erp_answers import erp_answers_of, uncompared_components
from hhtcore.report.results import DatasetResults


class ErpPlace(NamedTuple):
    dataset: DatasetResults
    component: str
    channel: str

    def error_rows(self) -> pd.DataFrame:
        """Give the rows of `erp_errors` with a `title`. The low-pass comes first."""
        rows = self.dataset.table("erp_errors", component=[self.component], channel=[self.channel])
        rows = self.dataset.in_variant_order(rows)
        return rows.assign(title=list(map(rebuilt_title, rows["variant"])))


def rebuilt_title(variant: str) -> str:
    return "the low-pass" if variant == LOW_PASS else variant_title(variant)


def shown_places(dataset: DatasetResults) -> list[ErpPlace]:
    """Give each component at each channel at which the report describes its plain average."""
    tests = [test for answer in erp_answers_of(dataset) for test in answer.main_tests]
    places = dict.fromkeys((test.component, test.channel) for test in tests)
    tested = {test.component for test in tests}
    for name, sides in uncompared_components(dataset).items():
        if name not in tested:
            places[name, sides.channel] = None
    return [ErpPlace(dataset, component, channel) for component, channel in places]
