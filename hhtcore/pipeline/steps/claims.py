"""Test the source papers' claims on a study's results, and draw figures like the papers'."""

import json
from pathlib import Path

from hhtcore.core.files import write_text
from hhtcore.papers import gawedzki, pursuit, two_tones, vampol, zdornov, znaiko
from hhtcore.papers.claim_data import ClaimData
from hhtcore.pipeline.tasks.study import JudgeClaims
from hhtcore.plots.style import save_figure, style
from hhtcore.storage import paths
from hhtcore.storage.parquet import schema_of, write_table


def run(task: JudgeClaims) -> None:
    results = ClaimData(task.root)
    with style():
        papers = [gawedzki.rerun(results), two_tones.rerun()]
        papers += [paper.rerun(results) for paper in (znaiko, vampol, zdornov, pursuit)]

    folder = Path(task.root, paths.CLAIM_FIGURES)
    figures = {name: drawn for paper in papers for name, drawn in paper.figures.items()}
    for name, drawn in figures.items():
        save_figure(drawn.figure, folder / name)
    captions = {name: drawn.caption for name, drawn in figures.items()}
    write_text(folder / "captions.json", json.dumps(captions, indent=2))
    with write_table(Path(task.root, paths.table("claims")), schema_of("claims")) as table:
        for paper in papers:
            for row in paper.rows:
                table.add_row(row)
