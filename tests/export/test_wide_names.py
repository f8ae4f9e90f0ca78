"""The names of a wide table's columns, for words in any script."""

import csv

from hhtcore.cli.main import main
from hhtcore.export.wide_names import ascii_codes
from tests.export.test_export import means, store


def exported(folder, rows, people=None):
    """The file's one row, and the code that it gives for each word."""
    store("subject_means", rows, people, study=folder)
    output = folder / "out.csv"
    words = ["export", "subject_means", "--wide", "--results", str(folder), "-o", str(output)]
    assert main(words) == 0
    with output.open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    return row, {row[name]: name.removeprefix("word_") for name in row if name.startswith("word_")}


def test_the_file_says_which_column_is_which(tmp_path):
    rows = means(subject=["01"], condition=["покой", "счёт", "rest"], band=["α", "beta"])
    row, codes = exported(tmp_path, [r | {"группа": "a"} for r in rows], {"группа": "string"})
    assert list(codes) == ["группа", "α", "покой", "счёт"]
    assert row[codes["группа"]] == "a"
    for long_row in rows:
        band, condition = (codes.get(long_row[key], long_row[key]) for key in ("band", "condition"))
        assert float(row[f"power_{band}_Cz_{condition}"]) == long_row["value"]

    _, alone = exported(tmp_path, means(subject=["01"], condition=["счёт"]))
    assert alone == {"счёт": codes["счёт"]}


def test_only_words_that_would_lose_their_meaning_get_a_code():
    latin = ["rest", "", "+", "été – Größe", "5 µV", "Hawaiʻi", "nº 1"]
    not_latin = ["休息", "Go левая", "α1", "↑", "आराम"]
    assert list(ascii_codes(latin + not_latin)) == not_latin


def test_a_key_beside_the_file_spells_out_the_names(tmp_path):
    def key():
        with (tmp_path / "out.key.csv").open(encoding="utf-8-sig") as file:
            return {row["column"]: row["meaning"] for row in csv.DictReader(file)}

    plain = means(subject=["01"], condition=["rest"])
    exported(tmp_path, plain)
    assert not (tmp_path / "out.key.csv").exists()
    rows = means(subject=["01"], condition=["покой", "Größe"], band=["α"])
    row, _ = exported(tmp_path, rows)
    assert list(key()) == list(row)
    by_meaning = {meaning: row[name] for name, meaning in key().items()}
    for long_row in rows:
        assert float(by_meaning[f"power, α, Cz, {long_row['condition']}"]) == long_row["value"]
    row, _ = exported(tmp_path, plain)
    assert list(key()) == list(row)
