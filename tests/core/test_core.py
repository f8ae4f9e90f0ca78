import io
import sys

import pytest

from hhtcore.core.files import atomic, safe_name
from hhtcore.core.progress import progress


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(path) as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_safe_names_stay_distinct_and_inside_their_folder():
    texts = ["a b", "a/b", "a{b", "..", "", "-rf", "x" * 300, "x" * 301, "é"]
    names = list(map(safe_name, texts))
    assert len(set(names)) == len(texts)
    assert (names[0], names[-1]) == ("a b", "é")
    assert all(
        name[0].isalnum() and len(name) < 100 and not set(name) & set("/{") for name in names
    )


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_only(monkeypatch, is_terminal):
    stream, clock = io.StringIO(), iter(range(0, 1000, 10))
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr("tqdm.std.time", lambda: next(clock))
    with progress("Sifting", 4) as advance:
        advance(2)
    assert ("Sifting:  50%" in stream.getvalue()) == is_terminal
