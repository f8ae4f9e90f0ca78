"""`hht export`, read back with the csv module and compared with the rows that went in."""

import codecs
import csv
import itertools
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from hhtcore.cli import export as command
from hhtcore.cli.main import main
from hhtcore.export.mode_features import FEATURES, feature_table
from hhtcore.export.wide_forms import foldable_tables
from hhtcore.storage.parquet import schema_of

FORMAT_1 = Path(__file__).parents[1] / "study/format_1"
OLD_TABLES = sorted(path.stem for path in FORMAT_1.glob("*.parquet"))


@pytest.fixture
def export(tmp_path, monkeypatch, capsys):
    """Gives the file's rows, or None if the command failed, and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*words, delimiter=","):
        status = main(["export", words[0], "-o", "out.csv", *map(str, words[1:])])
        text = "".join(capsys.readouterr())
        if status:
            return None, text
        with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file, delimiter=delimiter, strict=True)
        assert len({name.lower() for name in header}) == len(header) or "--wide" not in words
        if "--wide" in words:
            assert all(re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,63}", name) for name in header)
        return [dict(zip(header, row, strict=True)) for row in rows], text

    return run


def store(name, rows, people=None, study="results/s", group_size=7):
    """Small row groups, so that a recording's rows span several batches."""
    path = Path(study, "tables", f"{name}.parquet")
    path.parent.mkdir(parents=True, exist_ok=True)
    table = pa.Table.from_pylist(rows, schema_of(name, {"stop": "string"}, people))
    pq.write_table(table, path, row_group_size=group_size)
    return path


def means(**axes):
    """A row of `subject_means` for each combination, each with a value of its own."""
    axes = {
        "dataset": ["d"],
        "subject": ["01", "02"],
        "variant": ["emd_stop-fixed"],
        "condition": ["rest"],
        "channel": ["Cz"],
        "measure": ["power"],
        "band": ["alpha"],
    } | axes
    return [
        dict(zip(axes, values, strict=True)) | {"value": number - 0.25, "n_epochs": 5}
        for number, values in enumerate(itertools.product(*axes.values()))
    ]


def agrees(cell, value):
    if value is None or value != value:
        return cell == ""
    if isinstance(value, bool):
        return cell == str(value).upper()
    return type(value)(cell) == value if cell else value == ""


@pytest.mark.parametrize("name", OLD_TABLES)
def test_the_long_form_is_the_table(export, name):
    rows, _ = export(name, "--results", FORMAT_1)
    stored = pq.read_table(FORMAT_1 / f"{name}.parquet").to_pylist()
    for row, original in zip(rows, stored, strict=True):
        assert list(row) == list(original)
        assert all(agrees(row[key], value) for key, value in original.items())


@pytest.mark.parametrize("name", [name for name in OLD_TABLES if name in foldable_tables()])
def test_a_wide_form_holds_every_number_once(export, name):
    rows, _ = export(name, "--wide", "--results", FORMAT_1)
    stored = pq.read_table(FORMAT_1 / f"{name}.parquet")
    column = {
        "detection_subjects": "auc",
        "imf_counts": "n_imfs",
        "quality": "compute_time",
        "recovery": "correlation",
        "scores": "score",
        "erp": "peak_latency",
        "cleaning": "rms_after",
    }.get(name, "energy")
    cells = [cell for row in rows for key, cell in row.items() if key.startswith(f"{column}_")]
    values = [value for value in stored[column].to_pylist() if not math.isnan(value)]
    assert values and sorted(float(cell) for cell in cells if cell) == sorted(values)


def test_a_signal_table_has_a_row_per_epoch(export):
    rows, _ = export("modes", "--wide", "--results", FORMAT_1)
    by_epoch = {(row["recording"], int(row["epoch"])): row for row in rows}
    stored = pq.read_table(FORMAT_1 / "modes.parquet").to_pylist()
    assert len(rows) == len({(mode["recording"], mode["epoch"]) for mode in stored})
    for mode in stored:
        row = by_epoch[mode["recording"], mode["epoch"]]
        assert float(row[f"amplitude_{mode['channel']}_imf{mode['imf']}"]) == mode["amplitude"]


def test_numbers_keep_every_bit_with_either_decimal_mark(export):
    numbers = [-1 / 3, 0.1 + 0.2, -5e-324, 1.7976931348623157e308, -2.0, 1e21, math.nan, None]
    long_rows = means(subject=list("abcdefgh"), condition=["1.5; b, c"])
    store("subject_means", [row | {"value": x} for row, x in zip(long_rows, numbers, strict=True)])
    rows, _ = export("subject_means")
    assert all(agrees(row["value"], x) for row, x in zip(rows, numbers, strict=True))
    commas, _ = export("subject_means", "--decimal-comma", delimiter=";")
    assert commas == [row | {"value": row["value"].replace(".", ",")} for row in rows]


def test_no_text_can_run_as_a_formula(export):
    risky = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t1", "\r1", "  =1", " \t1", "\n=1", "\xa0=1"]
    harmless = ["a=b", 'say "hi", twice', "two\nlines", " a", "001"]
    long_rows = [row | {"=age": -3} for row in means(subject=risky + harmless)]
    store("subject_means", long_rows, {"=age": "int64"})
    rows, _ = export("subject_means")
    expected = [f"'{text}" for text in risky] + harmless
    assert [row["subject"] for row in rows] == expected
    assert {row["'=age"] for row in rows} == {"-3"}
    assert [row["subject"] for row in export("subject_means", "--wide")[0]] == expected


@pytest.mark.parametrize(("last", "mark"), [("z", b""), ("Zoë", codecs.BOM_UTF8)])
def test_only_other_text_than_ascii_gets_a_byte_order_mark(export, tmp_path, last, mark):
    store("subject_means", means(subject=[*"abcdefghij", last]))
    assert export("subject_means")[0][-1]["subject"] == last
    assert Path("out.csv").read_bytes().startswith(mark + b'"dataset",')
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "results"]


def test_subject_means_have_a_row_per_subject(export):
    long_rows = means(
        variant=["stft", "mp_n-5"], condition=["eyes open", "task"], band=["alpha", ""]
    )
    long_rows = [
        row | {"Count quality": 1 if row["subject"] == "01" else None} for row in long_rows[:-1]
    ]
    store("subject_means", long_rows, {"Count quality": "int64"})
    first, second = export("subject_means", "--wide")[0]
    assert [first["Count_quality"], second["Count_quality"]] == ["1", ""]
    for row in long_rows:
        words = ["power", row["band"], "Cz", row["condition"], row["variant"]]
        name = re.sub("[ -]", "_", "_".join(word for word in words if word))
        assert float({"01": first, "02": second}[row["subject"]][name]) == row["value"]
    assert second["power_Cz_task_mp_n_5"] == "" and second["n_epochs_Cz_task_stft"] == "5"
    assert len(first) == 3 + 8 + 4

    rows, _ = export("subject_means", "--wide", "--variant", "stft")
    assert (rows[0]["variant"], rows[0]["power_alpha_Cz_eyes_open"]) == ("stft", "-0.25")


def test_times_are_named_with_their_sign_and_in_order(export):
    long_rows = means(subject=["01"], time=[0.5, -0.5, 0.0, 5.0])
    store("time_courses", [row | {"change": row["time"] * 2} for row in long_rows])
    (row,), _ = export("time_courses", "--wide")
    changes = [(name.split("_")[-1], cell) for name, cell in row.items() if "change" in name]
    assert changes == [("tm0p5", "-1"), ("t0", "0"), ("t0p5", "1"), ("t5", "10")]


def test_names_that_are_alike_or_long_stay_apart(export):
    conditions = ["a b", "a-b", "A_B", "休息", "任务", "x" * 70 + "1", "x" * 70 + "2"]
    long_rows = [
        row | {"Subject": "s", "by": "b", "2nd": "n"} for row in means(condition=conditions)
    ]
    store("subject_means", long_rows[:7], dict.fromkeys(["Subject", "by", "2nd"], "string"))
    (row,), text = export("subject_means", "--wide")
    cells = [float(cell) for name, cell in row.items() if name.startswith("power")]
    assert cells == [long_row["value"] for long_row in long_rows[:7]]
    assert (row["subject"], row["x_by"], row["x_2nd"]) == ("01", "b", "n") and "checksum" in text


def test_long_variants_get_short_names_that_the_file_explains(export):
    variants = [f"memd_{'option-1_' * 6}n-{n}" for n in (16, 64)]
    store("subject_means", means(variant=variants))
    row = export("subject_means", "--wide")[0][0]
    assert [row["variant_v1"], row["variant_v2"]] == variants
    assert row["power_alpha_Cz_rest_v2"] == "0.75"


def test_rows_that_collide_are_refused_and_the_old_file_stays(export):
    Path("out.csv").write_text("old")
    store("subject_means", means() + means()[1:])
    rows, text = export("subject_means", "--wide")
    assert rows is None and re.search("share one cell .*subject 02", text)
    first, second = means(subject=["01"], band=["alpha", "beta"])
    store("subject_means", [first, second | {"n_epochs": 6}])
    assert "share one cell" in export("subject_means", "--wide")[1]
    assert Path("out.csv").read_text() == "old"


@pytest.fixture
def modes(export):
    """Recording b is flat, and so is one signal of a. Returns the modes by their keys."""
    n_imfs = {"a": [3, 0, 1, 2], "b": [0, 0, 0, 0], "c": [5, 2, 4, 1]}
    random = np.random.default_rng(0)
    signals, modes_by_key = [], {}
    for recording, counts in n_imfs.items():
        for (epoch, channel), n in zip(
            itertools.product([0, 1], ["Fz", "Cz"]), counts, strict=True
        ):
            signal = {"dataset": "d", "recording": recording, "variant": "emd", "epoch": epoch}
            signal |= {"channel": channel, "condition": f"c{epoch}", "age": ord(recording)}
            signals.append(signal | {"n_imfs": n})
            for estimator, imf in itertools.product(["hilbert", "fourier"], range(1, n + 1)):
                values = {name: random.normal() for name in FEATURES}
                mode = signal | {"imf": imf, "estimator": estimator} | values
                modes_by_key[estimator, recording, epoch, channel, imf] = mode
    store("imf_counts", signals, {"age": "int64"}, group_size=3)
    store("modes", list(modes_by_key.values()), {"age": "int64"})
    return modes_by_key


@pytest.mark.parametrize(
    ("words", "estimator"), [([], "hilbert"), (["--estimator", "fourier"], "fourier")]
)
def test_features_have_a_row_per_signal_and_slot(export, modes, words, estimator):
    rows, text = export("features", "--slots", 3, *words)
    keys = [(r["recording"], int(r["epoch"]), r["channel"], int(r["imf"])) for r in rows]
    assert keys == list(itertools.product("abc", [0, 1], ["Fz", "Cz"], [1, 2, 3]))
    for key, row in zip(keys, rows, strict=True):
        mode = modes.get((estimator, *key), {})
        assert all(agrees(row[name], mode.get(name)) for name in FEATURES)
        assert (row["condition"], row["age"]) == (f"c{key[1]}", str(ord(key[0])))
        assert row["estimator"] == estimator
    assert "Left out 3 of 18 IMFs" in text and "5 slots would hold all" in text


@pytest.mark.parametrize("wide", [False, True])
def test_the_feature_table_says_whether_imfs_were_left_out(modes, wide):
    folder = Path("results/s")
    assert "3 of 18 IMFs" in feature_table(folder, {}, n_slots=3, wide=wide).left_out
    assert feature_table(folder, {}, n_slots=5, wide=wide).left_out == ""


def test_wide_features_have_a_fixed_width(export, modes):
    rows, text = export("features", "--wide")
    assert [row["age"] + row["condition"] for row in rows] == [
        f"{age}c{epoch}" for age in (97, 98, 99) for epoch in (0, 1)
    ]
    assert [row["n_imfs_Fz"] for row in rows] == list("310054") and "No IMF lies beyond" in text
    for row, channel, imf in itertools.product(rows, ["Fz", "Cz"], range(1, 9)):
        mode = modes.get(("hilbert", row["recording"], int(row["epoch"]), channel, imf), {})
        assert all(agrees(row[f"{name}_{channel}_imf{imf}"], mode.get(name)) for name in FEATURES)


def test_tables_of_two_runs_give_no_features_and_leave_no_file(export, modes, tmp_path):
    store("modes", [mode for key, mode in modes.items() if key[-1] != 5], {"age": "int64"})
    rows, text = export("features")
    assert rows is None and "disagree on d/c/emd" in text
    assert [path.name for path in tmp_path.iterdir()] == ["results"]


def test_an_earlier_release_gives_the_features_that_it_has(export):
    rows, text = export("features", "--results", FORMAT_1)
    stored = pq.read_table(FORMAT_1 / "modes.parquet")["amplitude"].to_pylist()
    assert sorted(float(row["amplitude"]) for row in rows if row["amplitude"]) == sorted(stored)
    assert re.search("earlier release .* lacks .*condition, energy_share", text)


def test_a_table_that_is_already_wide_says_so(export):
    rows, text = export("detection", "--wide", "--results", FORMAT_1)
    assert rows == export("detection", "--results", FORMAT_1)[0] and "already wide" in text


def test_a_table_without_rows_gives_its_header(export):
    store("subject_means", [])
    assert export("subject_means")[0] == export("subject_means", "--wide")[0] == []
    assert Path("out.csv").read_text().startswith('"dataset","subject"')


def test_datasets_and_variants_are_selected(export):
    store("subject_means", means(dataset=["a", "b"], subject=["01"], variant=["x", "y", "z"]))
    rows, _ = export("subject_means", "--dataset", "b", "--variant", "x", "z")
    assert [row["dataset"] + row["variant"] for row in rows] == ["bx", "bz"]


def test_which_study_is_meant(export):
    def chosen(*words):
        rows, text = export("subject_means", *words)
        return rows[0]["dataset"] if rows else text

    assert "hht run" in chosen()
    store("subject_means", means(dataset=["one"]), study="results/one")
    Path("config").mkdir()
    Path("config/config.yaml").write_text("study: two")
    assert chosen() == "one"
    assert "results/two holds no tables" in chosen("--configfile", "config/config.yaml")
    store("subject_means", means(dataset=["two"]), study="results/two")
    store("subject_means", means(dataset=["far"]), study="far/results/two")
    assert (chosen(), chosen("-d", "far")) == ("two", "far")
    assert chosen("--config", "study=one") == chosen("--results", "results/one") == "one"
    Path("other.yaml").write_text("study: one")
    assert chosen("--configfile", "other.yaml") == "one"
    shutil.rmtree("config")
    assert "results/one and results/two" in chosen()


def test_it_warns_past_excels_limits(export, monkeypatch):
    store("subject_means", means(channel=[f"E{n}" for n in range(8200)]), group_size=None)
    assert re.search("Warning: Excel .* 16,384 of .* columns", export("subject_means", "--wide")[1])
    store("subject_means", means())
    monkeypatch.setattr(command, "_EXCEL_ROWS", 3)
    assert "Warning" not in export("subject_means")[1]
    monkeypatch.setattr(command, "_EXCEL_ROWS", 2)  # the header is a row too
    assert "first 2 of the file's 3 rows" in export("subject_means")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["mode"], "Did you mean 'modes'"),
        (["modes", "-o", "modes.parquet"], "--output must end in .csv"),
        (["modes", "--slots", "3"], "--slots applies only to features"),
        (["features", "--slots", "0"], "--slots must be from 1"),
        (["features", "--estimator", "teager"], "no rows of 'teager'. It has hilbert"),
        (["modes", "--variant", "vmd"], "variant: the table modes has no rows of 'vmd'"),
        (["recordings", "--variant", "emd"], "variant: the table recordings has no such column"),
        (["roc", "--wide"], "roc has no wide form"),
        (["contrasts"], "has no table contrasts.*earlier release.*It has imf_counts"),
        (["modes", "--configfile", "c.yaml"], "either --results, or --configfile"),
    ],
)
def test_mistakes_get_one_line(export, tmp_path, words, message):
    rows, text = export(*words, "--results", FORMAT_1)
    (line,) = text.splitlines()
    assert rows is None and re.search(message, line) and not list(tmp_path.iterdir())


def test_a_damaged_or_newer_table_is_refused(export):
    path = store("subject_means", means())
    pq.write_table(pq.read_table(path).replace_schema_metadata({"format_version": "2"}), path)
    assert "Upgrade hhtcore" in export("subject_means")[1]
    path.write_bytes(path.read_bytes()[:-20])
    assert "not a whole Parquet file" in export("subject_means")[1]
