"""The ERP tutorial's config gives the sentences that the tutorial quotes."""

import re
from functools import partial
from types import SimpleNamespace

import yaml

from hhtcore.report.erp_answers import erp_answers_of
from hhtcore.report.html.erp_text import erp_sentences
from tests.docs.pages import ROOT, code_blocks
from tests.pipeline.trials import comparisons_from
from tests.report.erp_datasets import rows_among

PAGE = ROOT / "docs/erp.md"


def test_the_quoted_sentences_are_those_of_the_report(tmp_path):
    config = yaml.safe_load(code_blocks(PAGE, "yaml")[0])
    tables = comparisons_from(tmp_path, config | {"cache": str(tmp_path / "cache")})
    settings = config["datasets"]["simulated"]
    dataset = SimpleNamespace(settings=settings, table=partial(rows_among, tables))
    sentences = list(erp_sentences(erp_answers_of(dataset)[0]))
    quotes = re.findall(r"(?:^> .*\n)+", PAGE.read_text(), re.MULTILINE)
    quotes = [" ".join(line[2:] for line in quote.splitlines()) for quote in quotes]
    assert quotes[:2] == sentences[:2] and set(quotes) <= set(sentences)
