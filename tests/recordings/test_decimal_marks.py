"""A participants table's `1.200` is read as the table means it, or refused."""

import pytest

from hhtcore.core.errors import InputError
from hhtcore.recordings.sources.participants import read_participants, typed_column


def read_scores(folder, delimiter, ages, cells):
    rows = [("subject", "age", "score"), *zip("12", ages.split(), cells.split(), strict=True)]
    lines = (delimiter.join(f'"{cell}"' for cell in row) for row in rows)
    (folder / "people.csv").write_text("\n".join(lines))
    texts = read_participants(folder / "people.csv", ["1", "2"], ["score"], [])["score"]
    return typed_column(list(texts.values()))


@pytest.mark.parametrize(
    ("delimiter", "ages", "cells"),
    [
        (";", "23,5 31", "1.200 980"),
        (";", "23 31", "1.200 980"),
        ("\t", "23,5 31", "1.200 980"),
        (",", "23.5 31", "1.200 0,5"),
        (",", "23.5 31", "1,200 980"),
        (",", "23 31", "1,200 980"),
        (";", "23.5 31", "1,200 980"),
        (";", "23.5 31,5", "1.200 980"),
    ],
)
def test_a_mark_that_may_separate_thousands_is_refused(tmp_path, delimiter, ages, cells):
    with pytest.raises(InputError, match=r"people.csv, line 2: the score '1.200'.*Write 1200 for"):
        read_scores(tmp_path, delimiter, ages, cells)


@pytest.mark.parametrize(
    ("delimiter", "ages", "cells", "expected"),
    [
        (",", "23 31", "1.200 2", [1.2, 2]),
        (";", "23.5 31", "1.200 2", [1.2, 2]),
        (";", "23,5 31", "1.200 0.980", [1.2, 0.98]),
        (";", "23,5 31", "1,200 2", [1.2, 2]),
        ("\t", "23 31", "1,200 0,980", [1.2, 0.98]),
        (";", "23,5 31", "1.2000 1200", [1.2, 1200]),
        (";", "23,5 31", "1.200 other", ["1.200", "other"]),
    ],
)
def test_the_tables_decimal_mark_is_read(tmp_path, delimiter, ages, cells, expected):
    assert read_scores(tmp_path, delimiter, ages, cells) == expected
