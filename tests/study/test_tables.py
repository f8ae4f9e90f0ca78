"""A table's declaration is all that the workflow, the exports and the manual need to know of it."""

import json
from pathlib import Path

import pyarrow as pa
import pytest

import hhtcore
from hhtcore.export.wide_forms import wide_table
from hhtcore.pipeline.snakemake.rule_files import RuleFiles
from hhtcore.pipeline.steps import measure
from hhtcore.storage.schemas import KEYS, TABLES
from hhtcore.storage.tables.declaration import RESULT_KEYS, Column, Table, WideForm
from tests.docs import reference
from tests.pipeline.running import tables_from
from tests.pipeline.trials import study_of, write_trials
from tests.signals import pink

PEAKS = Table(
    name="peaks",
    rule="aggregate",
    rows="channel",
    keys=(*RESULT_KEYS, "channel"),
    columns=(Column("height", "float64", "The height of the peak, in µV"),),
    wide=WideForm(folded=("channel", "variant")),
)


def test_a_new_table_needs_only_its_declaration_and_its_rows(tmp_path, monkeypatch):
    measure_result = measure.measure_result

    def with_peaks(*arguments):
        tables, arrays = measure_result(*arguments)
        return tables | {"peaks": pa.table({"channel": ["Cz", "Pz"], "height": [3, 4]})}, arrays

    monkeypatch.setitem(TABLES, "peaks", PEAKS)
    monkeypatch.setattr(measure, "measure_result", with_peaks)
    write_trials(tmp_path / "7_1_raw.fif", pink(1, 2, 400), ["start"])
    rows = tables_from(tmp_path, study_of(["fourier"]))["peaks"]
    assert rows[["subject", "method", "channel", "height"]].to_numpy().tolist() == [
        ["7", "fourier", "Cz", 3],
        ["7", "fourier", "Pz", 4],
    ]

    root = tmp_path / "results/study"
    receipt = json.loads((root / "work/receipts/aggregate.json").read_text())
    assert "results/study/tables/peaks.parquet" in receipt["files"]
    assert RuleFiles("aggregate").outputs("tables")["peaks"] == "<study>/tables/peaks.parquet"
    assert hhtcore.open_study(root).table("peaks", channel="Pz")["height"].tolist() == [4]
    (wide_row,) = wide_table(root, "peaks", {}).whole().to_pylist()
    assert (wide_row["height_Cz"], wide_row["height_Pz"]) == (3, 4)
    assert "The height of the peak" in reference.tables()


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_declaration_names_only_columns_that_exist(table):
    assert table.keys == tuple(key.name for key in KEYS if key.name in table.keys)
    names = [*table.keys, *(column.name for column in table.columns)]
    assert len(set(names)) == len(names)
    if table.wide:
        assert {*table.wide.folded, *table.wide.row_labels, *table.wide.depends_only_on} <= {*names}


def test_the_tables_of_the_first_release_are_marked():
    release = json.loads((Path(__file__).parents[1] / "release/0.1.0.json").read_text())
    assert {name for name in TABLES if TABLES[name].in_first_release} == set(release["columns"])


def test_a_rule_file_lists_all_outputs_in_any_order():
    files = RuleFiles("decompose_and_measure")
    assert list(files.outputs("example", "measures")) == ["measures", "example"]
    with pytest.raises(ValueError, match=r"decompose_and_measure writes .*example"):
        files.outputs("measures")
